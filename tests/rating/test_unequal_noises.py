"""Rates and outages against closed forms, with path loss and a different noise at each receiver."""

from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq

import pgsvd

from ..plain_leakage import binomial_at_most
from ..reference import scalar_information

NOISE_BOB, NOISE_EVE, POWER = 4e-13, 9e-12, 0.02  # watts
BOB, EVE = 1.2e-5j, 1.5e-5  # amplitudes
ACCURACY = 1e-3  # bits, of the kernel for one symbol
PRECODER = np.sqrt(POWER)

LAGUERRE = np.polynomial.laguerre.laggauss(10)  # nodes and weights for an exponential power
# Each Eve, and the amplitudes of her channel with their chances. A worst case has only one.
EVES = {
    "known": (EVE, [EVE], [1]),
    "ball": (pgsvd.BoundedEve(0.7j * EVE, 0.3 * EVE), [EVE], [1]),
    "several": (pgsvd.SeveralEves([[[EVE / 2]], [[0.6 * EVE], [0.8j * EVE]], [[0]]]), [EVE], [1]),
    "kronecker": (pgsvd.KroneckerEve(EVE**2 / 4, 4.0), EVE * np.sqrt(LAGUERRE[0]), LAGUERRE[1]),
    "sampled": (
        pgsvd.SampledEve(np.tile([EVE / 2, 1.5j * EVE], 500)[:, None, None]),
        [EVE / 2, 1.5 * EVE],
        [0.5, 0.5],
    ),
}


def link_against(eve):
    return pgsvd.Wiretap(BOB, eve, NOISE_BOB, NOISE_EVE)


def snr(amplitude, noise, jamming, power=POWER):
    gain = abs(amplitude) ** 2
    return gain * power / (noise + gain * jamming)


@cache
def information(amplitude, noise, jamming, power=POWER):
    return scalar_information(np.sqrt(snr(amplitude, noise, jamming, power)), "qpsk")


def eves_information(kind, jamming, power=POWER):
    _, amplitudes, chances = EVES[kind]
    return np.dot(chances, [information(h, NOISE_EVE, jamming, power) for h in amplitudes])


@pytest.mark.parametrize("jamming", [0, 0.2 * POWER])
@pytest.mark.parametrize("kind", EVES)
def test_both_terms_of_the_secrecy_rate(kind, jamming):
    link = link_against(EVES[kind][0])
    rate = pgsvd.secrecy_rate(link, PRECODER, "qpsk", noise_covariance=jamming)
    bob, eve = information(BOB, NOISE_BOB, jamming), eves_information(kind, jamming)
    assert rate.bob == pytest.approx(bob, abs=ACCURACY)
    assert (rate.eve, rate) == pytest.approx((eve, bob - eve), abs=ACCURACY + 4 * rate.error)
    assert rate.error < 0.02


@pytest.mark.parametrize("jamming", [0, 0.2 * POWER])
@pytest.mark.parametrize("kind", EVES)
def test_the_log_det_bound_is_the_gaussian_information(kind, jamming):
    eve, amplitudes, chances = EVES[kind]
    rate = pgsvd.secrecy_rate(
        link_against(eve), PRECODER, "qpsk", noise_covariance=jamming, eve_bound="log-det"
    )
    gaussian = np.dot(chances, np.log2(1 + snr(np.array(amplitudes), NOISE_EVE, jamming)))
    assert rate.eve == pytest.approx(gaussian, abs=ACCURACY + 4 * rate.error)


@pytest.mark.parametrize("kind", EVES)
def test_a_design_states_no_more_than_its_true_rate(kind):
    design = pgsvd.design(link_against(EVES[kind][0]), "qpsk", power=POWER)
    power = abs(design.precoder.item()) ** 2
    truth = information(BOB, NOISE_BOB, 0, power) - eves_information(kind, 0, power)
    assert 0.9 * truth < design.rate <= truth + ACCURACY + 4 * design.rate_error


@pytest.mark.parametrize("antennas", [1, 2])
def test_any_eve_takes_the_symbols_that_stand_highest_above_the_noise(antennas):
    jamming = POWER * np.array([0.8, 0.4, 0.9, 0.6])
    link = pgsvd.Wiretap(BOB * np.eye(4), pgsvd.AnyEve(antennas), NOISE_BOB, NOISE_EVE)
    rate = pgsvd.secrecy_rate(link, PRECODER * np.eye(4), "qpsk", noise_covariance=np.diag(jamming))
    bob = sum(information(BOB, NOISE_BOB, each) for each in jamming)
    eve = np.log2(1 + POWER / np.sort(jamming)[:antennas]).sum()
    assert (rate.bob, rate.eve, rate) == pytest.approx((bob, eve, bob - eve), abs=4 * ACCURACY)


@pytest.mark.parametrize("jamming", [0, 0.2 * POWER])
@pytest.mark.parametrize("rate", [0.5, 1.1])
def test_the_outage_of_a_rayleigh_eve(rate, jamming):
    """Her power is exponential, and she is too good above the one that leaves just `rate`."""
    allowed, draws = information(BOB, NOISE_BOB, jamming) - rate, 5000
    edge = brentq(lambda ratio: information(ratio * EVE, NOISE_EVE, jamming) - allowed, 0, 10)
    exact, link = np.exp(-(edge**2)), link_against(EVES["kronecker"][0])
    bound = pgsvd.secrecy_outage(
        link, PRECODER, "qpsk", rate, noise_covariance=jamming, draws=draws, confidence=1 - 1e-5
    )
    assert exact <= bound <= exact + 9 * np.sqrt(exact / draws) + 20 / draws


@pytest.mark.parametrize("confidence", [0.9, 0.999])
@pytest.mark.parametrize("loud", [0, 7])
def test_the_outage_is_the_upper_confidence_limit_of_its_count(loud, confidence):
    """At that limit, so few loud samples have just the chance 1 − confidence."""
    samples = np.where(np.arange(200) < loud, 10 * EVE, EVE / 10)[:, None, None]
    link = link_against(pgsvd.SampledEve(samples))
    bound = pgsvd.secrecy_outage(link, PRECODER, "qpsk", 1, confidence=confidence)
    assert binomial_at_most(loud, 200, bound) == pytest.approx(1 - confidence)


@pytest.mark.parametrize("kind", ["known", "ball", "several"])
def test_a_fixed_eves_outage_jumps_at_the_secrecy_rate(kind):
    link, jamming = link_against(EVES[kind][0]), 0.2 * POWER
    edge = information(BOB, NOISE_BOB, jamming) - eves_information(kind, jamming)
    outages = [
        pgsvd.secrecy_outage(link, PRECODER, "qpsk", rate, noise_covariance=jamming)
        for rate in (edge - 0.01, edge + 0.01)
    ]
    assert outages == [0, 1]
