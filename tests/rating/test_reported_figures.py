"""A standard error is the scatter that it claims, and no figure changes on its way to the user."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2, ttest_1samp

import pgsvd
from pgsvd.channels import rayleigh
from pgsvd.kernel import bounds
from pgsvd.rating import rates, receivers
from pgsvd.rating.leakage import Leakage

from ..reference import gaussian

FIGURES = ("rate", "rate_upper", "rate_error", "bob_rate", "eve_rate")


def assert_scatter_is_the_error(values, errors):
    """With 300 runs or more, an error in nats for one in bits fails."""
    low, high = chi2.interval(0.9999, len(values) - 1)
    assert low < (len(values) - 1) * np.var(values, ddof=1) / np.mean(np.square(errors)) < high


def test_the_error_of_the_plain_simulation():
    runs = [pgsvd.simulate_information([[0.7]], "qpsk", trials=200, seed=s) for s in range(400)]
    assert_scatter_is_the_error(*np.transpose(runs))


def test_the_error_of_the_particle_bounds():
    """The trials scatter so much that the allowance for unseen errors is negligible."""
    tables = np.random.default_rng(0).normal([20, 25, 0, 40], [3, 3, 1, 0], (400, 100, 4))
    found = [bounds._bounds(table) for table in tables]
    for end in ("lower", "upper"):
        assert_scatter_is_the_error([getattr(x, end) for x in found], [x.error for x in found])


@pytest.mark.parametrize("name", ["bpsk", "4pam", "qpsk", "8psk"])
def test_the_particle_bounds_hold_the_exact_value_for_real_and_complex_points(name):
    found = pgsvd.information_bounds(0.8j * np.eye(6), name, particles=16, trials=200)
    exact = 6 * pgsvd.mutual_information([[0.8]], name)
    assert found.lower - 4 * found.error <= exact <= found.upper + 4 * found.error


def test_a_designs_error_has_both_receivers_parts(monkeypatch):
    monkeypatch.setattr(rates, "grouped_bounds", lambda *_: pgsvd.Bounds(3, 3, 0.03))
    monkeypatch.setattr(rates, "leakage_bound", lambda *_, **__: Leakage(1, 0.04, "mean-gram"))
    d = pgsvd.design(pgsvd.Wiretap(np.eye(2), [[1, 0]]), "qpsk", 0, method="gsvd")
    assert (d.rate, d.rate_error) == pytest.approx((2, 0.05))


@pytest.mark.parametrize("count", [64, 1000])
def test_particles_on_a_list_of_samples_add_the_error_of_the_list(monkeypatch, count):
    """64 picks with the deviation 0.8 miss the list's mean by 0.1, and that the true mean."""
    monkeypatch.setattr(receivers, "mean_particle_bounds", lambda *_: pgsvd.Bounds(1, 1.5, 0.1))
    link = pgsvd.Wiretap(30 * np.eye(20), pgsvd.SampledEve(rayleigh(8, 20, samples=count, seed=1)))
    rate = pgsvd.secrecy_rate(link, np.eye(20), "qpsk", trials=64)
    assert rate.eve == 1.5
    assert rate.error == pytest.approx(0.8 * np.sqrt(1 / 64 + 1 / count), rel=1e-3)


@pytest.mark.parametrize("eve_bound", ["mean-gram", "jensen", "log-det"])
def test_the_error_of_each_bound_on_a_list_of_samples(eve_bound):
    eves = [pgsvd.SampledEve(0.3 * rayleigh(2, 2, samples=30, seed=s)) for s in range(40)]
    links = [pgsvd.Wiretap([[0, 0]], eve) for eve in eves]
    found = [pgsvd.secrecy_rate(link, [1, 1j], "bpsk", eve_bound=eve_bound) for link in links]
    assert_scatter_is_the_error([x.eve for x in found], [x.error for x in found])


def test_the_mean_gram_matrix_of_a_rician_eve_is_that_of_her_realisations():
    rng = np.random.default_rng(0)
    transmit, receive = (x @ x.conj().T for x in (gaussian(rng, 3, 3), gaussian(rng, 2, 2)))
    eve = pgsvd.KroneckerEve(transmit, receive, mean=3 * gaussian(rng, 2, 3))
    h = eve.draws(20_000, rng)
    grams = h.conj().swapaxes(1, 2) @ h
    gap = eve.mean_factor.conj().T @ eve.mean_factor - grams.mean(axis=0)
    assert (abs(gap) < 5 * grams.std(axis=0) / np.sqrt(len(h))).all()


@pytest.mark.parametrize("eve_bound", ["mean-gram", "jensen", "log-det"])
def test_the_interval_under_a_named_bound_holds_the_exact_rate(eve_bound):
    link = pgsvd.Wiretap(3 * np.eye(2), [[1, 0.8]])
    named, exact = (
        pgsvd.secrecy_rate(link, np.eye(2), "bpsk", eve_bound=x) for x in (eve_bound, None)
    )
    assert named < exact < named.upper


@pytest.mark.parametrize("method", ["mrt", "stacked"])
@pytest.mark.parametrize("eve_gain", [0.1, 30])
def test_a_design_carries_every_figure_of_its_last_evaluation(method, eve_gain):
    """Against the stronger Eve, the baseline's rate is clipped to 0."""
    link = pgsvd.Wiretap(rayleigh(2, 2, seed=1), pgsvd.KroneckerEve(eve_gain * np.eye(2), 1))
    designs = [pgsvd.compare(link, "bpsk", 0, methods=[method]).points.item()]
    if method == "mrt":
        designs.append(pgsvd.design(link, "bpsk", 0, method=method))
    for d in designs:
        rate = pgsvd.secrecy_rate(link, d)
        for name in FIGURES:
            assert getattr(d, name) == pytest.approx(getattr(rate, name), abs=1e-12), name


def test_each_end_of_a_summary_is_students_for_that_end_of_the_rates():
    lower, gaps = np.random.default_rng(0).uniform(
        [[[5, 1]], [[0, 0]]], [[[6, 2]], [[3, 1]]], (2, 8, 2)
    )
    like = pgsvd.design(pgsvd.Wiretap(2, 1), "bpsk", 0, method="mrt")
    points = np.vectorize(lambda rate, gap: replace(like, rate=rate, rate_gap=gap))(lower, gaps)
    result = pgsvd.Sweep({"link": list(range(8)), "method": ["a", "b"]}, points)
    upper = lower + gaps
    for row, least, most in [
        (result.summary()[0], lower[:, 0], upper[:, 0]),
        (result.summary(against="b")[0], lower[:, 0] - upper[:, 1], upper[:, 0] - lower[:, 1]),
    ]:
        assert row["low"] == pytest.approx(ttest_1samp(least, 0).confidence_interval().low)
        assert row["high"] == pytest.approx(ttest_1samp(most, 0).confidence_interval().high)


def test_samples_that_only_the_true_links_share_widen_the_interval():
    eve = pgsvd.SampledEve(0.5 * rayleigh(1, 1, samples=20, seed=1))
    estimates = [pgsvd.Wiretap(2 + i / 1000, 0.5 + i / 10) for i in range(4)]
    truth = [link.against(eve) for link in estimates]
    result = pgsvd.compare(estimates, "bpsk", power=1, methods=["mrt"], truth=truth)
    (row,) = result.summary()
    assert row["high"] - row["mean"] >= 1.95 * result.values("rate_error").mean()


@pytest.mark.parametrize("suffix", [".npz", ".mat"])
def test_a_saved_design_keeps_a_figure_of_0_and_every_bit_of_a_digest(tmp_path, suffix):
    eve = pgsvd.SampledEve(rayleigh(1, 1, samples=5, seed=2))
    d = pgsvd.design(pgsvd.Wiretap(2, eve), "bpsk", 0, method="mrt")
    d = replace(d, rate_gap=0.0, received_snr_db=0.0, seconds=0.0)
    pgsvd.save_design(d, tmp_path / f"d{suffix}")
    loaded = pgsvd.load_design(tmp_path / f"d{suffix}")
    assert (loaded.rate_upper, loaded.received_snr_db, loaded.seconds) == (d.rate, 0, 0)
    assert loaded._seen_samples.tolist() == eve.sample_digests.tolist()
