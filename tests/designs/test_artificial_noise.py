import numpy as np
import pytest
from scipy.linalg import null_space

import pgsvd
from pgsvd.channels import rayleigh

from ..reference import ergodic_rate, jammed, monte_carlo_rate, scalar_information


def white_link(n_tx, n_bob, n_eve):
    eve = pgsvd.KroneckerEve(np.eye(n_tx), np.eye(n_eve))
    return pgsvd.Wiretap(rayleigh(n_bob, n_tx, seed=1), eve)


@pytest.mark.wide
@pytest.mark.parametrize("snr_db", [-20, 0, 10, 60])
@pytest.mark.parametrize("n_eve", [1, 3, 8])
def test_the_search_is_never_worse(snr_db, n_eve):
    link = white_link(6, 3, n_eve)
    none, leftover, search = (
        pgsvd.design(link, "bpsk", snr_db, artificial_noise=rule)
        for rule in (False, "leftover", True)
    )
    for other in (none, leftover):
        assert search.rate >= other.rate - 4 * np.hypot(search.rate_error, other.rate_error)
    assert leftover.noise_power + leftover.signal_power == pytest.approx(leftover.power)
    assert abs(link.h_bob @ search.noise_covariance).max() <= 1e-12 * search.power
    assert not none.noise_covariance.any()


def test_leftover_noise_leaves_the_papers_precoder_alone():
    none, leftover = (
        pgsvd.design(white_link(6, 3, 3), "bpsk", 20, method="pg-gsvd", artificial_noise=rule)
        for rule in (False, "leftover")
    )
    assert np.array_equal(leftover.precoder, none.precoder)
    assert leftover.noise_power > 0


def test_noise_blinds_a_small_eve():
    assert pgsvd.design(white_link(6, 3, 1), "bpsk", 40, artificial_noise=True).rate > 0.99 * 6


def test_a_known_eve_can_be_jammed(small):
    found = pgsvd.design(small, "qpsk", 20, method="gsvd", artificial_noise=True)
    at_eve = jammed(small.h_eve, 1, found.noise_covariance) @ found.precoder
    rate, error = monte_carlo_rate(small.h_bob @ found.precoder, at_eve, "qpsk")
    assert found.rate <= rate + 4 * error + 1e-3


def test_noise_that_bob_hears_is_charged_to_him():
    rate = pgsvd.secrecy_rate(pgsvd.Wiretap(1, 0), 2, "qpsk", noise_covariance=3)
    assert rate == pytest.approx(scalar_information(1, "qpsk"), abs=1e-5)


@pytest.mark.parametrize(("n_eve", "overstates"), [(1, False), (40, True)])
def test_the_approximation_needs_a_small_eve(n_eve, overstates):
    link = white_link(32, 1, n_eve)
    null, beam = null_space(link.h_bob), 0.5 * link.h_bob.conj().T / np.linalg.norm(link.h_bob)
    noise = 100 * null @ null.conj().T
    guess = pgsvd.large_array_approximation(link, beam, "qpsk", noise)
    truth = pgsvd.secrecy_rate(link, beam, "qpsk", noise_covariance=noise)
    assert guess.kind == "approximation"
    assert guess.eve == pytest.approx(2 * 0.25 * n_eve / 3101 / np.log(2), rel=0.01)
    assert guess > truth + 1 if overstates else abs(guess - truth) < 0.01


def test_no_null_space_is_said_clearly():
    with pytest.raises(ValueError, match="Bob has no null space"):
        pgsvd.design(white_link(2, 2, 1), "qpsk", 0, artificial_noise=True)


@pytest.mark.parametrize("snr_db", [100, 150, 170, 200])
@pytest.mark.parametrize("rule", ["leftover", "search"])
def test_the_rate_holds_for_the_covariance_as_it_is_rounded(small, snr_db, rule):
    found = pgsvd.design(small, "bpsk", snr_db, method="pg-gsvd", artificial_noise=rule)
    rate = pgsvd.secrecy_rate(
        small, found.precoder, "bpsk", noise_covariance=found.noise_covariance
    )
    assert found.rate <= rate + 1e-3


@pytest.mark.parametrize("scenario", ["urban-micro", "suburban-macro"])
def test_rates_on_scm_drops_hold_in_simulation(scenario):
    samples = pgsvd.channels.scm(3, 4, scenario, samples=1000, seed=1)
    link = pgsvd.Wiretap(pgsvd.channels.scm(3, 4, scenario, seed=4), pgsvd.SampledEve(samples))
    options = {"method": "pg-gsvd", "eve_bound": "jensen", "artificial_noise": "leftover"}
    found = pgsvd.design(link, "qpsk", 30, **options)
    rate, error = ergodic_rate(link.h_bob, np.tile(samples, (6, 1, 1)), found, "qpsk")
    assert 0 < found.rate <= rate + 4 * np.hypot(error, found.rate_error) + 1e-3
