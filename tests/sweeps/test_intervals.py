"""Through `compare` itself: intervals that hold the truth, true links, and fair means."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RUNS = 100  # so that a true coverage of 95% shows as under 90% once in a hundred seeds
EVE_GAIN = 0.2  # her mean power gain


def full(link, points, power):
    return np.sqrt(power)


def half(link, points, power):
    return np.sqrt(power / 2)


@pytest.fixture(scope="module")
def bpsk():
    """BPSK's mutual information against the SNR, by Gauss–Hermite quadrature."""
    nodes, weights = np.polynomial.hermite.hermgauss(100)
    roots = np.linspace(0, 6, 300)[:, None]
    bits = 1 - np.logaddexp(0, -4 * roots * (roots + nodes)) @ weights / np.sqrt(np.pi) / np.log(2)
    return lambda snr: CubicSpline(roots[:, 0], bits)(np.sqrt(snr))


@pytest.mark.wide
@pytest.mark.parametrize("kind", ["instantaneous", "kronecker", "sampled"])
def test_the_intervals_of_means_and_leads_cover_the_truth(kind, bpsk):
    """Bob's gains scatter so little that the error of a shared Eve would dominate."""
    low, high = 2.0, 2.05

    def truth(power):
        bob = quad(lambda gain: bpsk(power * gain), low, high)[0] / (high - low)
        if kind == "instantaneous":
            return bob - bpsk(power * EVE_GAIN)
        return bob - quad(lambda x: bpsk(power * EVE_GAIN * x) * np.exp(-x), 0, 40)[0]

    covered, mean, lead = [], truth(1), truth(1) - truth(0.5)
    for run in range(RUNS):
        rng = np.random.default_rng([run, 40])
        eve = {
            "instantaneous": np.sqrt(EVE_GAIN),
            "kronecker": pgsvd.KroneckerEve(EVE_GAIN, 1),
            "sampled": pgsvd.SampledEve(np.sqrt(EVE_GAIN) * rayleigh(1, 1, samples=200, seed=rng)),
        }[kind]
        links = [pgsvd.Wiretap(np.sqrt(gain), eve) for gain in rng.uniform(low, high, 5)]
        result = pgsvd.compare(links, "bpsk", power=1, methods=[full, half], seed=run)
        rows = [(result.summary()[0], mean), (result.summary(against="half")[0], lead)]
        covered.append([row["low"] <= true <= row["high"] for row, true in rows])
        assert np.isclose(result.band()[0][0], result.summary()[0]["low"])
    print(kind, np.mean(covered, axis=0))
    assert (np.mean(covered, axis=0) >= 0.9).all()


def test_each_link_has_its_own_seed_which_all_methods_share():
    eve = pgsvd.KroneckerEve(np.eye(2), 1)
    links = [pgsvd.Wiretap(2 * rayleigh(2, 2, seed=seed), eve) for seed in range(3)]
    result = pgsvd.compare(links, "bpsk", 0, methods=["stacked", "slnr"], seed=5)
    for (i, _), d in np.ndenumerate(result.points):
        assert d.rate == pgsvd.secrecy_rate(links[i], d, seed=5 + 2**32 * i)


def test_a_method_gains_nothing_by_failing_on_weak_links():
    def picky(link, points, power):
        assert abs(link.h_bob) > 1.5
        return full(link, points, power)

    links = [pgsvd.Wiretap(gain, 0.5) for gain in (0.6, 1, 2, 3)]
    with pytest.warns(UserWarning, match="4 of 16 points failed"):
        result = pgsvd.compare(links, "qpsk", [0, 3], methods=[full, picky])
    for show in (pgsvd.Sweep.summary, pgsvd.plotting.plot_sweep):
        with pytest.warns(UserWarning, match="'picky' failed at 4 points.*on_common_links"):
            show(result)
    plt.close("all")
    rows = result.on_common_links().select(snr_db=0).summary()
    assert rows[0]["mean"] == rows[1]["mean"] and [row["count"] for row in rows] == [2, 2]


@pytest.mark.parametrize("form", [lambda x: x[0], list, lambda x: {"a": x, "b": x[::-1]}])
def test_methods_see_the_estimates_and_are_evaluated_on_the_truth(form, tmp_path):
    estimates = [rayleigh_link(3, 2, 1, seed=seed) for seed in (0, 1)]
    truth = [pgsvd.Wiretap(x.h_bob, x.h_eve + 0.3) for x in estimates]
    task = {"constellation": "qpsk", "snr_db": 10, "methods": ["stacked", "null-space"]}
    trusted = pgsvd.compare(form(estimates), **task, cache=tmp_path)
    result = pgsvd.compare(form(estimates), **task, truth=form(truth), cache=tmp_path)
    assert (result.rates < trusted.rates - 0.02).all()
    for d, same in zip(result.points.flat, trusted.points.flat, strict=True):
        assert np.array_equal(d.precoder, same.precoder)
    assert result.rates.flat[0] == pgsvd.secrecy_rate(truth[0], result.points.flat[0])
    pgsvd.save_sweep(result, tmp_path / "all.npz")
    assert np.array_equal(
        pgsvd.load_sweep(tmp_path / "all.npz")._truth.flat[0].h_eve, truth[0].h_eve
    )


def test_samples_that_the_truth_shares_are_held_back_and_others_are_all_used():
    samples, seen = 0.3 * rayleigh(1, 1, samples=20, seed=0), []

    def spy(link, points, power):
        seen.append(len(link.eve.samples))
        return full(link, points, power)

    link = pgsvd.Wiretap(2, pgsvd.SampledEve(samples[:10]))
    for true, unseen in [(samples[:10], samples[5:10]), (samples[10:], samples[10:])]:
        truth = pgsvd.Wiretap(3, pgsvd.SampledEve(true))
        d = pgsvd.compare(link, "bpsk", 0, methods=[spy], truth=truth).points[0]
        assert d.rate == pgsvd.secrecy_rate(truth.against(pgsvd.SampledEve(unseen)), d)
    assert seen == [5, 10]


def test_links_that_share_an_eve_share_her_samples_in_memory(tmp_path, monkeypatch):
    eve = pgsvd.SampledEve(rayleigh(1, 2, samples=20, seed=9))
    links = [pgsvd.Wiretap(rayleigh(1, 2, seed=seed), eve) for seed in range(6)]
    made, plain = [], pgsvd.SampledEve.__init__
    monkeypatch.setattr(pgsvd.SampledEve, "__init__", lambda *x, **y: made.append(plain(*x, **y)))
    result = pgsvd.compare(links, "bpsk", [0, 5], methods=["mrt"])
    assert len(made) <= 3, "her halves, and no more for more links"
    pgsvd.save_sweep(result, tmp_path / "all.npz")
    made.clear()
    loaded = pgsvd.load_sweep(tmp_path / "all.npz")
    assert len(made) == 1 and loaded.summary() == result.summary()


@pytest.mark.parametrize("method", ["mrt", "slnr"])
def test_the_best_share_of_noise_keeps_its_rate_at_any_snr(method):
    link = pgsvd.Wiretap(rayleigh(1, 4, seed=1), 0.5 * rayleigh(4, 4, seed=11))
    rates = pgsvd.sweep(link, "qpsk", [50, 60, 70, 90], method=method, artificial_noise=True).rates
    assert rates.min() > 0.95 * rates[0] > 1


@pytest.mark.parametrize(
    "codebook", [np.kron(np.eye(2), [[1], [1j], [-1], [-1j]]), 1j * np.ones((8, 2))]
)
def test_a_codebook_of_vectors_does_not_pass_for_constellations(codebook):
    with pytest.warns(UserWarning) as caught:
        pgsvd.compare(pgsvd.Wiretap(2, 1), codebook, 0, methods=["mrt"])
    assert "spatial modulation" in str(caught[0].message)
