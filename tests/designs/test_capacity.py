import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import eigvalsh

import pgsvd
from pgsvd.channels import rayleigh_link
from pgsvd.designs.capacity import GAP

from ..reference import gaussian


def gaussian_rate(link, covariance):
    bob, eve = (
        np.linalg.slogdet(np.eye(len(h)) + h @ covariance @ h.conj().T / noise)[1]
        for h, noise in [(link.h_bob, link.noise_bob), (link.h_eve, link.noise_eve)]
    )
    return (bob - eve) / np.log(2)


def test_the_example_of_loyka_and_charalambous():
    link = pgsvd.Wiretap([[0.77, -0.30], [-0.32, -0.64]], [[0.54, -0.11], [-0.93, -1.71]])
    found = pgsvd.secrecy_capacity(link, power=10.0)
    assert (found.lower, found.upper) == pytest.approx((1.03552, 1.03552), abs=5e-6 + 2 * GAP)


@pytest.mark.parametrize("power", [1e-3, 1, 1e4])
def test_one_antenna_at_bob_has_a_closed_form(power):
    link = rayleigh_link(4, 1, 3, seed=0)
    bob, eve = (np.eye(4) + power * h.conj().T @ h for h in (link.h_bob, link.h_eve))
    exact = np.log2(eigvalsh(bob, eve)[-1])
    found = pgsvd.secrecy_capacity(link, power)
    assert (found.lower, found.upper) == pytest.approx((exact, exact), rel=2 * GAP)


@settings(max_examples=150)
@given(st.tuples(*[st.integers(1, 6)] * 3), st.integers(-40, 70), st.integers(0, 10**6))
def test_the_bounds_meet_and_hold_when_stopped_early(shape, snr_db, seed):
    rng = np.random.default_rng(seed)
    link = pgsvd.Wiretap(
        gaussian(rng, shape[1], shape[0]), gaussian(rng, shape[2], shape[0]), 0.5, 2
    )
    found = pgsvd.secrecy_capacity(link, snr_db=snr_db)
    assert 0 <= found.lower <= found.upper <= found.lower + 1e-3
    assert found.covariance.trace().real <= link.power(snr_db)
    assert found.lower == pytest.approx(gaussian_rate(link, found.covariance), abs=1e-6)
    for steps in (0, 1, 3):
        assert (
            pgsvd.secrecy_capacity(link, snr_db=snr_db, max_iterations=steps).upper >= found.lower
        )


@pytest.mark.parametrize(("bob", "eve", "power"), [(1, 2, 5), (1, 1, 5), (0, 0, 5), (2, 1, 0)])
def test_hopeless_links(bob, eve, power):
    h = gaussian(np.random.default_rng(0), 2, 3)
    found = pgsvd.secrecy_capacity(pgsvd.Wiretap(bob * h, eve * h), power)
    assert found.lower == 0 <= found.upper < 1e-9


def test_a_fading_eve_is_refused(correlated):
    with pytest.raises(ValueError, match="instantaneous CSI only"):
        pgsvd.secrecy_capacity(correlated, 1)


@pytest.mark.parametrize("seed", range(6))
def test_the_bounds_stay_in_order_at_extreme_snr(seed):
    link = rayleigh_link(4, 4, 3, seed=seed)
    found = pgsvd.secrecy_capacity(pgsvd.Wiretap(link.h_bob, 1e-10 * link.h_eve), snr_db=200)
    assert found.lower <= found.upper
    assert (
        pgsvd.secrecy_capacity(pgsvd.Wiretap(link.h_eve / 2, link.h_eve), snr_db=200).lower < 1e-6
    )


def test_a_capacity_prints_its_power_and_its_snr(small):
    assert "power=20, which is snr_db=8.2" in repr(pgsvd.secrecy_capacity(small, 20))
    assert "power=300, which is snr_db=20.0" in repr(pgsvd.secrecy_capacity(small, snr_db=20))
    assert repr(pgsvd.secrecy_capacity(small, power=0)).endswith("at power=0)")
