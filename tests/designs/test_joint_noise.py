"""Shaped and joint noise: the rates to reach, the advice, and samples of Eve."""

import re

import numpy as np
import pytest

import pgsvd
from pgsvd.channels import rayleigh, steering
from pgsvd.coding.carrying_over import evaluated, realigned
from pgsvd.coding.modem.streams import effective_channel

from ..cases import seeds
from ..judge import overstatement
from ..reference import gaussian, jammed


def fading(n_tx, n_bob, n_eve, gain=1, correlation=0):
    transmit = gain**2 * correlation ** abs(np.subtract.outer(range(n_tx), range(n_tx)))
    return pgsvd.Wiretap(rayleigh(n_bob, n_tx, seed=1), pgsvd.KroneckerEve(transmit, np.eye(n_eve)))


def several(n_tx, n_bob, n_eve, count, gain=1):
    eves = pgsvd.SeveralEves(gain * rayleigh(n_eve, n_tx, samples=count, seed=2))
    return pgsvd.Wiretap(rayleigh(n_bob, n_tx, seed=1), eves)


def protected_zone():
    eves = [3 * steering(8, angle).T for angle in range(-90, 91, 10) if angle]
    return pgsvd.Wiretap(steering(8, 0).T, pgsvd.SeveralEves(eves))


# A separate implementation, which was not kept, reached these rates, and so does release 0.5.0.
# Each is a floor, within 2%.
IN_NULL_SPACE = [
    (protected_zone(), "16qam", 13, 6.0),
    (several(16, 2, 2, 60, gain=25), "16qam", 15, 13.0),
    (several(8, 1, 1, 20), "16qam", 22, 6.7),
    (fading(16, 2, 2, gain=10), "16qam", 10, 9.7),
]
ANYWHERE = [
    (fading(4, 3, 2, gain=3), "qpsk", 15, 5.6),
    (fading(8, 8, 2, gain=10), "qpsk", 20, 15.5),
    (fading(8, 7, 3, gain=10), "16qam", 20, 28.2),
    (fading(16, 12, 8, gain=3, correlation=0.9), "64qam", 10, 46.1),
    (fading(64, 48, 16), "16qam", 10, 235.6),
    (fading(64, 48, 32), "16qam", 20, 194.9),
]
FLOORS = [(True, *row) for row in IN_NULL_SPACE]
FLOORS += [("joint", *row) for row in IN_NULL_SPACE + ANYWHERE]


@pytest.mark.wide
@pytest.mark.parametrize(("noise", "link", "name", "snr_db", "floor"), FLOORS, ids=str)
def test_the_floors_for_noise(noise, link, name, snr_db, floor):
    found = pgsvd.design(link, name, snr_db, artificial_noise=noise)
    assert found.rate >= 0.98 * floor
    assert link.shape[0] > 16 or overstatement(link, found) < 5


@pytest.mark.wide
@pytest.mark.parametrize(
    ("shape", "radius", "name", "floor"),
    [
        ((16, 12, 1), 0.5, "64qam", 70.0),
        ((8, 6, 2), 0.5, "16qam", 20.9),
        ((64, 48, 8), 1, "16qam", 222.5),
    ],
)
def test_the_floors_for_a_ball(shape, radius, name, floor):
    """A separate implementation, which was not kept, reached these, and so does release 0.5.0."""
    ball = pgsvd.BoundedEve(rayleigh(shape[2], shape[0], seed=2), radius)
    link = pgsvd.Wiretap(rayleigh(shape[1], shape[0], seed=1), ball)
    assert pgsvd.design(link, name, 10).rate >= 0.98 * floor


@pytest.mark.parametrize("seed", seeds(60))
def test_no_eve_in_a_ball_passes_the_bound_of_its_strongest_subchannels(seed):
    rng = np.random.default_rng(seed)
    n_tx = rng.integers(2, 7)
    n_eve, radius = rng.integers(1, n_tx + 2), 10 ** rng.uniform(-2, 0.5)
    estimate = gaussian(rng, n_eve, n_tx) * (seed % 5 > 0)
    precoder = gaussian(rng, n_tx, n_tx) * 10 ** rng.uniform(-1, 0, n_tx)
    jamming = gaussian(rng, n_tx, rng.integers(n_tx + 1))
    noise = jamming @ jamming.conj().T
    link = pgsvd.Wiretap(np.zeros(n_tx), pgsvd.BoundedEve(estimate, radius), 1, 3)
    sent = {"noise_covariance": noise, "eve_bound": "log-det"}
    bound = pgsvd.secrecy_rate(link, precoder, "256qam", **sent).eve

    best, most = np.zeros_like(estimate), 0
    for reach in np.geomspace(3, 0.01, 30):
        tries = best + reach * gaussian(rng, 50, n_eve, n_tx)
        left, _, right = np.linalg.svd(tries, full_matrices=False)
        heard = jammed(estimate + radius * left @ right, 3, noise) @ precoder
        bits = np.log2(1 + np.linalg.svdvals(heard) ** 2).sum(axis=1)
        if bits.max() > most:
            best, most = (left @ right)[bits.argmax()], bits.max()
    assert 0.5 * bound < most <= bound * (1 + 1e-9)


def test_errors_name_the_noise_that_would_do():
    square = fading(2, 2, 1)
    with pytest.raises(ValueError, match="no null space.*artificial_noise='joint'"):
        pgsvd.design(square, "qpsk", 0, artificial_noise=True)
    with pytest.raises(ValueError, match="paper's noise.*method='regularized'"):
        pgsvd.design(square, "qpsk", 0, method="pg-gsvd", artificial_noise="joint")


@pytest.mark.parametrize(
    ("link", "noise"),
    [(fading(8, 4, 2), False), (several(6, 2, 1, 12), False), (fading(6, 5, 3, gain=1.5), True)],
)
def test_advice_on_noise_comes_true(link, noise):
    held = pgsvd.design(link, "16qam", 15, method="stacked", artificial_noise=noise)
    hoped = float(re.search(r"to (\S+) or more. Pass artificial_noise='joint'", held.advice)[1])
    freed = pgsvd.design(link, "16qam", 15, method="stacked", artificial_noise="joint")
    assert freed.rate > 0.97 * hoped > 1.1 * held.rate
    assert not freed.advice


def test_there_is_no_advice_on_noise_where_eve_is_faint():
    assert not pgsvd.design(fading(8, 4, 2, gain=0.01), "16qam", 5).advice


@pytest.mark.parametrize(
    ("link", "options", "advice"),
    [
        (fading(8, 7, 3, gain=10), {}, "Try artificial_noise='joint'"),
        (fading(4, 3, 2, gain=10), {"method": "gsvd"}, "'regularized' and artificial_noise"),
        (fading(2, 2, 4, gain=10), {"artificial_noise": "joint"}, "more antennas at Alice"),
        (pgsvd.Wiretap(1, 2), {}, "at least as well as Bob"),
        (pgsvd.Wiretap(0, 2), {}, "channel is 0"),
        (pgsvd.Wiretap([1, 1], [30, 0]), {"method": "mrt"}, "Try method='regularized'"),
        (fading(4, 3, 2), {"power": 0, "artificial_noise": "joint"}, "power is 0"),
        (pgsvd.Wiretap(np.eye(2), pgsvd.AnyEve(1)), {"power": 0}, "power is 0"),
    ],
)
def test_a_rate_of_0_comes_with_advice(link, options, advice):
    found = pgsvd.design(link, "qpsk", **{"power": 10} | options)
    assert found.rate == 0
    assert advice in found.advice


@pytest.mark.wide
@pytest.mark.parametrize("seed", seeds(12)[::3])
@pytest.mark.parametrize("count", [20, 256])
def test_shaped_noise_does_not_fit_the_accidents_of_the_samples(count, seed):
    """Even noise is best against this Eve, so any gain on the samples is an accident."""
    law = fading(16, 2, 2, gain=3)
    link = law.against(pgsvd.SampledEve(3 * rayleigh(2, 16, samples=count, seed=seed)))
    fitted, honest = (
        pgsvd.design(own, "16qam", 10, method="stacked", artificial_noise="joint")
        for own in (link, law)
    )
    fresh = pgsvd.secrecy_rate(law, fitted, eve_bound="log-det")
    assert fresh > 0.98 * honest.rate - 4 * np.hypot(fresh.error, honest.rate_error)
    assert fitted.rate < 1.02 * fresh + 4 * np.hypot(fitted.rate_error, fresh.error)
    assert ("Pass 236 more" in fitted.advice) == (count == 20)


def test_design_code_tries_joint_noise_unless_it_is_told_otherwise():
    link, options = fading(4, 4, 1, gain=10), {"uses": 512, "outage": 0.1, "method": "stacked"}
    code = pgsvd.design_code(link, "qpsk", 25, **options)
    assert code.design.noise_power > 0
    assert code.decode(link.h_bob @ code.encode(b"jammed")) == b"jammed"
    with pytest.raises(ValueError, match="Nothing is left.*artificial_noise='joint'"):
        pgsvd.design_code(link, "qpsk", 25, artificial_noise=False, **options)


@pytest.mark.parametrize("name", ["16qam", "8psk"])
def test_a_design_for_a_noisier_bob_carries_over_with_its_groups_apart(name):
    link = several(4, 4, 2, 3, gain=3)
    assumed = pgsvd.Wiretap(link.h_bob, link.eve, 3, 1)
    found = pgsvd.design(assumed, name, 15, artificial_noise="joint", eve_bound="log-det")
    moved = realigned(found, assumed, link)
    assert np.allclose(*(own.precoder @ own.precoder.conj().T for own in (found, moved)))
    assert (
        effective_channel(link, moved).streams()[1]
        < 1e-9
        < effective_channel(link, found).streams()[1]
    )
    assert found.rate < evaluated(link, moved).rate
    assert overstatement(link, evaluated(link, moved)) < 5
