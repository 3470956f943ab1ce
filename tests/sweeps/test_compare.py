"""One judge for all methods, a user's own among them."""

import inspect
import warnings

import joblib
import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link
from pgsvd.designs import given
from pgsvd.sweeps import tasks

from ..cases import FREE_PORT, seeds
from ..judge import true_channels
from ..noise_cases import KINDS, channel, eve_of
from ..reference import jammed, monte_carlo_rate

LINKS = [rayleigh_link(3, 2, 1, seed=seed) for seed in range(3)]
FADING = pgsvd.Wiretap(rayleigh(2, 4, seed=1), pgsvd.KroneckerEve(np.eye(4), np.eye(2)))
# PG-GSVD keeps its pairs in several tests, and one test is about that warning.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:Its group size holds")


def mrt(link, points, power):
    return pgsvd.baseline_precoder(link, "mrt", power=power)


def test_the_same_matrices_get_the_same_rate_whoever_returns_them():
    def copy(link, points, power):
        found = pgsvd.design(link, "qpsk", power=power, artificial_noise=True)
        return found.precoder, found.noise_covariance

    methods = {"default": {"artificial_noise": True}, "copy": copy, "mrt": "mrt", "mine": mrt}
    result = pgsvd.compare(FADING, "qpsk", 10, methods=methods)
    assert result.rates[0] == result.rates[1] > result.rates[2] == result.rates[3]
    assert result.rates[0] == pgsvd.secrecy_rate(FADING, result.points[0])
    assert result.points[0].noise_power > 0


def test_a_methods_own_seed_and_bound_do_not_reach_the_judge():
    methods = {"a": "mrt", "b": {"method": "mrt", "seed": 5, "eve_bound": "jensen"}}
    assert np.ptp(pgsvd.compare(FADING, "qpsk", -5, methods=methods).rates) == 0


@pytest.mark.parametrize("seed", seeds(32))
def test_a_plain_simulation_agrees(seed):
    rng, kind = np.random.default_rng([seed, 33]), KINDS[seed % len(KINDS)]
    n_tx = int(rng.integers(2, 5))
    n_bob, n_eve = (n_tx, 1) if kind == "any" else (int(n) for n in rng.integers(1, n_tx + 1, 2))
    eve = eve_of(kind, rng, (n_eve, n_tx), 0, 0.5, lambda: 3)
    link, name = pgsvd.Wiretap(channel(rng, n_bob, n_tx, 0), eve), ("bpsk", "qpsk")[seed % 3 > 0]
    methods = [{"artificial_noise": "joint"}] + ["pg-gsvd", "slnr"] * (kind != "any")
    result = pgsvd.compare(link, name, rng.uniform(-5, 15), methods=dict(enumerate(methods)))
    if kind == "sampled":
        link = link.against(pgsvd.SampledEve(eve.samples[len(eve.samples) // 2 :]))
    for found in result.points:
        at_bob, truths = jammed(link.h_bob, 1, found.noise_covariance) @ found.precoder, []
        for h in true_channels(link, found, rng):
            if h.ndim == 3:
                h = np.vstack([true_channels(link, found, rng)[0] for _ in range(7)])[:4000]
            at_eve = jammed(h, 1, found.noise_covariance) @ found.precoder
            truths.append(monte_carlo_rate(at_bob, at_eve, name, trials=4000))
        truth, error = min(truths)
        margin = 4 * np.hypot(error, found.rate_error) + 1e-3
        assert found.rate - margin <= max(truth, 0)
        # For a set of Eves without end, the one who was tried need not be the worst.
        assert kind in ("ball", "any") or truth <= found.rate_upper + margin


def test_no_method_sees_the_samples_of_the_judge():
    samples, seen = rayleigh(1, 4, samples=10, seed=2), []

    def spy(link, points, power):
        seen.append(link.eve.samples)
        return mrt(link, points, power)

    link = FADING.against(pgsvd.SampledEve(samples))
    found = pgsvd.compare(link, "bpsk", 0, methods=[spy]).points[0]
    assert np.array_equal(seen, [samples[:5]])
    assert found.rate == pgsvd.secrecy_rate(link.against(pgsvd.SampledEve(samples[5:])), found)


def test_one_judge_shrinks_the_lead_that_unlike_bounds_show():
    links = [pgsvd.Wiretap(rayleigh(2, 4, seed=seed), FADING.eve) for seed in range(6)]
    methods = ["pg-gsvd", "regularized"]
    with pytest.warns(UserWarning, match="different bounds.*compare"):
        paper, ours = pgsvd.sweep(links, "qpsk", 10, method=methods).mean()
    fair_paper, fair_ours = pgsvd.compare(links, "qpsk", 10, methods=methods, group_size=2).mean()
    assert 1 < fair_ours / fair_paper < 0.85 * ours / paper
    pgsvd.sweep(links[0], "qpsk", 10, method=methods, eve_bound="mean-gram")
    pgsvd.sweep(LINKS, "qpsk", 10, method=methods)


def test_a_method_that_its_group_size_holds_back_is_named():
    task = rayleigh_link(8, 6, 6, seed=0), "qpsk", [-30, 30]
    with pytest.warns(UserWarning, match="holds 'paper' back at 1 of 2 points") as caught:
        pgsvd.compare(*task, methods={"paper": "pg-gsvd", "ours": "regularized"})
    assert len(caught) == 1
    with warnings.catch_warnings(action="error"):
        pgsvd.compare(*task, methods=["pg-gsvd", "regularized"], group_size=2)
        pgsvd.compare(*task, methods={"paper": {"method": "pg-gsvd", "group_size": 4}})


def vandal(link, points, power):
    link.h_bob.flags.writeable = True
    link.h_bob[:] = points[:] = 0
    return np.eye(3)


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        (lambda: 1 / 0, r"raised ZeroDivisionError.*in line \d+"),
        (lambda: exit(), "raised (SystemExit|NameError)"),
        (lambda: None, "It is a NoneType"),
        (lambda: np.full((3, 2), np.nan), "NaN"),
        (lambda: np.ones((2, 3)) / 9, "2 rows but the link has 3"),
        (lambda: 2 * np.eye(3), "power 12, and 6 is allowed"),
        (lambda: (np.eye(3), 2 * np.eye(3)), "power 9, and 6 is allowed"),
        (lambda: (np.eye(3), np.diag([1, 1, -1])), "not positive semidefinite"),
        (lambda: (np.eye(3), np.eye(2)), "noise_covariance has shape"),
    ],
)
@pytest.mark.parametrize("cached", [False, True])
def test_a_faulty_method_fails_its_own_point_by_name(body, cause, cached, tmp_path):
    def faulty(link, points, power):
        return body()

    options = {"power": 6, "cache": tmp_path if cached else None}
    with pytest.warns(UserWarning, match=f"1 of 3 points failed.*'faulty' .*{cause}"):
        result = pgsvd.compare(LINKS[0], "qpsk", methods=[faulty, vandal, "mrt"], **options)
    assert result.rates.mask.tolist() == [True, False, False]
    assert (
        result.rates[2]
        == pgsvd.design(rayleigh_link(3, 2, 1, seed=0), "qpsk", power=6, method=mrt).rate
    )


def test_a_function_runs_anew_and_only_its_rating_is_cached(tmp_path, monkeypatch):
    scale, ratings, rate = [1], [], given.secrecy_rate
    monkeypatch.setattr(given, "secrecy_rate", lambda *a, **k: ratings.append(1) or rate(*a, **k))

    def edited(link, points, power):
        return scale[0] * mrt(link, points, power)

    def rates():
        return pgsvd.compare(LINKS, "qpsk", 0, methods=[edited, "stacked"], cache=tmp_path).rates

    first = rates()
    monkeypatch.setattr(tasks, "secrecy_rate", None)
    assert np.array_equal(rates(), first) and len(ratings) == 3
    scale[0] = 0.5
    assert (rates()[:, 0] != first[:, 0]).all() and len(ratings) == 6
    assert not np.array_equal(
        pgsvd.sweep(LINKS, "qpsk", 0, method="stacked", cache=tmp_path).rates, first[:, 1]
    )


@pytest.mark.wide
@pytest.mark.parametrize("backend", ["loky", "dask"])
def test_a_function_from_a_notebook_runs_on_workers(backend, tmp_path):
    names = {"__name__": "__main__", "pgsvd": pgsvd}
    exec(inspect.getsource(mrt), names)
    call = {"links": LINKS[:2], "constellation": "bpsk", "snr_db": 0, "methods": [names["mrt"]]}
    if backend == "dask":
        from distributed import Client

        with (
            Client(n_workers=1, dashboard_address=FREE_PORT),
            joblib.parallel_config(backend="dask"),
        ):
            remote = pgsvd.compare(**call, cache=tmp_path)
    else:
        remote = pgsvd.compare(**call, n_jobs=2)
    assert np.allclose(remote.rates, pgsvd.compare(**call).rates, rtol=1e-9)


@pytest.mark.wide
@pytest.mark.parametrize("name", ["mrt", "zf", "slnr", "isotropic", mrt])
@pytest.mark.parametrize("snr_db", [15, -15, 40])
def test_a_baseline_gets_the_best_share_of_even_noise(name, snr_db):
    found = pgsvd.design(FADING, "qpsk", snr_db, method=name, artificial_noise=True)
    plain = pgsvd.design(FADING, "qpsk", snr_db, method=name)
    even = (np.eye(4) - np.linalg.pinv(FADING.h_bob) @ FADING.h_bob) * plain.power / 2
    best = max(
        pgsvd.secrecy_rate(
            FADING, (1 - s) ** 0.5 * plain.precoder, "qpsk", noise_covariance=s * even
        )
        for s in (0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.97, 0.99, 0.999, 0.9999)
    )
    assert found.rate >= 0.98 * best - 4 * best.error
    assert found.signal_power + found.noise_power <= found.power * (1 + 1e-15)
    assert np.allclose(found.noise_covariance * plain.power, found.noise_power * even)


def test_a_function_may_cover_its_signal_against_an_eve_anywhere():
    link = pgsvd.Wiretap(10 * np.eye(2), pgsvd.AnyEve(1))
    found = pgsvd.design(link, "16qam", power=3, method=lambda *_: (np.eye(2), 0.1 * np.eye(2)))
    assert found.eve_rate == pytest.approx(np.log2(11)) and found.rate > 2


def test_settings_and_records_say_how_each_rate_was_made():
    methods = {
        "paper": "pg-gsvd",
        "big": {"method": "pg-gsvd", "group_size": 3},
        7: mrt,
        "ours": {},
    }
    result = pgsvd.compare(LINKS[0], "bpsk", [0], methods=methods, starts=2, seed=4)
    options = result.settings["methods"]
    assert result.settings["version"] == pgsvd.__version__
    assert [(o["method"], o["group_size"]) for o in options.values()] == [
        ("pg-gsvd", 2),
        ("pg-gsvd", 3),
        ("mrt", None),
        ("regularized", None),
    ]
    assert all((o["starts"], o["seed"], o["mixing"]) == (2, 4, "auto") for o in options.values())
    rows = result.records()
    assert [row["method"] for row in rows] == list(methods)
    assert [row["group_size"] for row in rows] == [2, 3, 2, result.points[3, 0].group_size]
    assert {(row["version"], row["mixing"]) for row in rows} == {(pgsvd.__version__, "auto")}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": {"a": "mtr"}}, "Unknown method 'mtr'"),
        ({"methods": {"a": {"groups": 2}}}, "Unknown option 'groups'"),
        ({"methods": {"a": {"power": 2}}}, "Unknown option 'power'"),
        ({"methods": {}}, "empty"),
        ({"methods": ["zf", "mrt", "zf"]}, "'zf' twice"),
        ({"methods": ["zf"], "truth": LINKS[:2]}, "one true link for each"),
        ({"methods": ["zf"], "truth": LINKS[0]}, "one true link for each"),
        ({"methods": ["zf"], "links": LINKS[0], "truth": FADING}, "same N_t"),
        ({"methods": [lambda *_: 0, lambda *_: 0]}, "share a name"),
        ({"methods": ["zf"], "method": "zf"}, "methods="),
        ({"methods": ["zf"], "links": {1: LINKS, 2: LINKS[:2]}}, "same number"),
        (
            {"methods": ["zf"], "links": FADING.against(pgsvd.SampledEve(np.ones((3, 1, 4))))},
            "no sample",
        ),
    ],
)
def test_mistakes_are_refused_at_once(options, message):
    with pytest.raises(ValueError, match=message):
        pgsvd.compare(**{"links": LINKS, "constellation": "qpsk", "snr_db": 0} | options)


def test_an_outage_without_a_confidence_is_the_plain_share():
    link = pgsvd.Wiretap(10, pgsvd.KroneckerEve(1e-4, 1))
    assert pgsvd.secrecy_outage(link, 1, "bpsk", 0.5, confidence=None) == 0
    assert pgsvd.secrecy_outage(link, 1, "bpsk", 0.5) > 1e-3
