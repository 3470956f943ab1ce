import pickle

import numpy as np
import pytest

import pgsvd
from pgsvd.rating.group_sums import coupling_loss, information_sum

from ..reference import gaussian, monte_carlo_rate, scalar_information


def test_any_precoder_matches_monte_carlo(small):
    precoder = gaussian(np.random.default_rng(0), 4, 4) / 2
    link = pgsvd.Wiretap(small.h_bob, small.h_eve, noise_bob=0.5, noise_eve=2)
    rate = pgsvd.secrecy_rate(link, precoder, "qpsk")
    expected, error = monte_carlo_rate(
        small.h_bob @ precoder / 0.5**0.5, small.h_eve @ precoder / 2**0.5, "qpsk"
    )
    assert rate == pytest.approx(expected, abs=4 * error)
    assert rate.kind == "exact"
    assert pickle.loads(pickle.dumps(rate)).error == rate.error


@pytest.mark.wide
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
@pytest.mark.parametrize("snr_db", [-30, 0, 60])
def test_groups_are_found_in_any_column_order(large, snr_db, dtype):
    found = pgsvd.design(large, "qpsk", snr_db, method="pg-gsvd")
    shuffled = found.precoder[:, np.random.default_rng(0).permutation(64)].astype(dtype)
    rate = pgsvd.secrecy_rate(large, shuffled, "qpsk")
    assert rate == pytest.approx(
        found.rate, abs=1e-4 * found.rate + 4 * np.hypot(rate.error, found.rate_error)
    )


def test_a_large_group_at_eve_gives_a_marked_bound():
    link = pgsvd.Wiretap(np.eye(20), np.full((1, 20), 0.1))
    rate = pgsvd.secrecy_rate(link, np.eye(20), "bpsk")
    assert rate.kind == "lower bound"
    assert rate.bob == pytest.approx(20 * scalar_information(1, "bpsk"), abs=20 * 1e-4)
    assert rate.eve >= 0.5 * np.log2(1 + 2 * 0.2) - 4 * rate.error  # the sum is nearly Gaussian


@pytest.mark.parametrize("coupling", [1e-6, 1e-2, 0.3, 3])
def test_coupling_loss_covers_what_coupling_costs(coupling):
    h = np.diag([2.0, 1, 1]) + coupling * gaussian(np.random.default_rng(1), 3, 3)
    apart = pgsvd.mutual_information(h[:, :2], "qpsk") + pgsvd.mutual_information(h[:, 2:], "qpsk")
    loss = coupling_loss(h, ((0, 1), (2,)), [False, False], apart)
    assert apart - loss <= pgsvd.mutual_information(h, "qpsk") + 0.003
    assert loss < 50 * coupling


@pytest.mark.parametrize("coupling", [1e-6, 1e-2, 0.3, 3])
def test_coupling_loss_covers_what_the_rails_leak_into_each_other(coupling):
    h = np.array([[2, 1, 0], [0, 1, -1]]) + coupling * gaussian(np.random.default_rng(1), 2, 3)
    apart = pgsvd.mutual_information(np.vstack([h.real, h.imag]), "qpsk")
    loss = coupling_loss(h, ((0, 1, 2),), [True], apart)
    assert apart - loss - 0.006 <= pgsvd.mutual_information(h, "qpsk") <= apart + 0.006
    assert loss < 50 * coupling


def test_a_stronger_eve_gives_zero():
    assert pgsvd.secrecy_rate(pgsvd.Wiretap(1, 2), 1, "qpsk") == 0


def test_bad_precoders(large):
    with pytest.raises(ValueError, match="particles"):
        pgsvd.secrecy_rate(large, np.eye(64), "qpsk", particles=10**9)
    with pytest.raises(ValueError, match="3 rows"):
        pgsvd.secrecy_rate(large, np.eye(3), "qpsk")


@pytest.mark.wide
@pytest.mark.parametrize("size", [1, 2, 4, 5])
@pytest.mark.parametrize("gain", [0.05, 1, 2, 3, 4.5, 6])
@pytest.mark.parametrize("split", [False, True])
def test_estimates_are_unbiased_and_their_error_covers_the_truth(size, gain, split):
    points, exact = pgsvd.constellation_points("qpsk"), size * scalar_information(gain, "qpsk")
    h = gain * np.eye(size, dtype=complex)
    values, errors = np.transpose(
        [information_sum(h, [range(size)], [split], points, s) for s in range(8)]
    )
    assert abs(values.mean() - exact) < 1.5 * errors.mean()


@pytest.mark.parametrize("scenario", ["suburban-macro", "urban-micro"])
@pytest.mark.parametrize("snr_db", [-10, 20, 50])
@pytest.mark.parametrize("seed", [2, 4, 6])
def test_groups_are_found_on_badly_conditioned_channels(scenario, snr_db, seed):
    link = pgsvd.Wiretap(*(pgsvd.channels.scm(24, 32, scenario, seed=seed + i) for i in (0, 1)))
    found = pgsvd.design(link, "bpsk", snr_db, method="pg-gsvd")
    rate = pgsvd.secrecy_rate(link, found.precoder, "bpsk", eve_bound="mean-gram")
    assert rate >= found.rate - 0.02


@pytest.mark.parametrize(("size", "coupling"), [(64, 5e-6), (16, 1e-4), (16, 1e-5), (24, 3e-4)])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("coupled", ["bob", "eve"])
def test_slight_coupling_leaves_the_truth_in_the_interval(size, coupling, seed, coupled):
    """To first order only the diagonal counts, and the second order is under 1e-4 bit."""
    turned = np.eye(size) + coupling * pgsvd.channels.rayleigh(size, size, seed=1)
    bob, eve = (
        (turned, np.eye(size))
        if coupled == "bob"
        else (np.eye(size), turned / 100 + 0.99 * np.eye(size))
    )
    truth = sum(
        pgsvd.mutual_information(2 * b, "qpsk") - pgsvd.mutual_information(1.5 * e, "qpsk")
        for b, e in zip(np.linalg.norm(bob, axis=0), np.linalg.norm(eve, axis=0), strict=True)
    )
    rate = pgsvd.secrecy_rate(pgsvd.Wiretap(2 * bob, 1.5 * eve), np.eye(size), "qpsk", seed=seed)
    assert rate - 4 * rate.error <= truth <= rate.upper + 4 * rate.error
    assert rate.upper - rate < 0.05 * truth


@pytest.mark.wide
@pytest.mark.parametrize("symbols", [2, 14])
def test_the_error_includes_the_scatter_of_a_few_samples(symbols):
    precoder = gaussian(np.random.default_rng(0), 2, symbols) / symbols**0.5
    eves = [pgsvd.channels.rayleigh(1, 2, samples=10, seed=seed) for seed in range(20)]
    links = [pgsvd.Wiretap([[0, 0]], pgsvd.SampledEve(own)) for own in eves]
    rates = [pgsvd.secrecy_rate(link, precoder, "bpsk") for link in links]
    scatter = np.std([rate.eve for rate in rates], ddof=1)
    assert scatter == pytest.approx(np.mean([rate.error for rate in rates]), rel=4 / np.sqrt(38))
