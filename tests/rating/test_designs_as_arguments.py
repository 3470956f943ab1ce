"""A rating takes a whole design, so that its artificial noise cannot be forgotten."""

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh

BOB = rayleigh(2, 8, seed=1)


@pytest.fixture(scope="module")
def jamming():
    link = pgsvd.Wiretap(BOB, pgsvd.KroneckerEve(4 * np.eye(8), np.eye(2)), 0.5, 2)
    return link, pgsvd.design(link, "qpsk", 15, artificial_noise=True, method="stacked")


def test_a_design_brings_its_noise_and_its_constellation(jamming):
    link, found = jamming
    parts, noise = (found.precoder, "qpsk"), {"noise_covariance": found.noise_covariance}
    rate = pgsvd.secrecy_rate(link, found)
    assert rate == pytest.approx(pgsvd.secrecy_rate(link, *parts, **noise), abs=1e-9)
    assert rate > pgsvd.secrecy_rate(link, *parts) + 1

    target = 0.7 * found.rate
    outage = pgsvd.secrecy_outage(link, found, rate=target)
    assert outage == pgsvd.secrecy_outage(link, found, "qpsk", target, **noise)
    assert outage == pgsvd.secrecy_outage(link, *parts, target, **noise)
    assert outage < pgsvd.secrecy_outage(link, *parts, target) / 2


def test_an_outage_is_not_counted_on_the_samples_that_the_design_saw():
    samples = rayleigh(1, 64, samples=240, seed=2)
    seen, unseen, both = (
        pgsvd.Wiretap(rayleigh(2, 64, seed=1), pgsvd.SampledEve(part))
        for part in (samples[:40], samples[40:], samples)
    )
    found = pgsvd.design(seen, "qpsk", 10, method="stacked")
    target = 0.9 * found.rate
    with pytest.warns(UserWarning, match="held back"):
        flattered = pgsvd.secrecy_outage(seen, found, rate=target)
    honest = pgsvd.secrecy_outage(unseen, found, rate=target)
    assert pgsvd.secrecy_outage(both, found, rate=target) == honest > 2 * flattered


def test_what_is_missing_or_given_twice_is_named(jamming):
    link, found = jamming
    with pytest.raises(ValueError, match="constellation is missing"):
        pgsvd.secrecy_rate(link, found.precoder)
    with pytest.raises(ValueError, match="Pass rate="):
        pgsvd.secrecy_outage(link, found, 3.0)
    with pytest.raises(ValueError, match="its own artificial noise"):
        pgsvd.secrecy_rate(link, found, noise_covariance=np.eye(8))
