"""Frames arrive whether the error lies in the estimate or in the truth, and at any gain."""

import warnings

import numpy as np
import pytest
from scipy.stats import binom

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link, steering

from ..cases import seeds

RARE = 1e-4  # the chance that a count of lost frames fails a test by luck


def six_paths(n_tx, n_bob):
    rays = (steering(n_bob, 20 * p - 50) @ steering(n_tx, 47 - 19 * p).T for p in range(6))
    return sum(4.0**-p * ray for p, ray in enumerate(rays))


def lost_frames(code, channels, rng):
    message, lost = rng.bytes(code.message_bytes), 0
    for channel in channels:
        x = code.encode(message, insecure_seed=int(rng.integers(2**31)))
        try:
            assert code.decode(channel @ x + rayleigh(len(channel), code.uses, seed=rng)) == message
        except pgsvd.DecodingError:
            lost += 1
    return lost


@pytest.mark.wide
@pytest.mark.parametrize(
    ("true", "variance", "snr_db", "floor"),
    [
        (np.ones((2, 8)), 0.01, 25, 10.6),
        (six_paths(16, 4), 0.01, 25, 20.5),
        (six_paths(32, 8), 0.001, 30, 36.5),
    ],
)
def test_the_floors_for_a_noisy_estimate(true, variance, snr_db, floor):
    rng, eve = np.random.default_rng(0), rayleigh(1, true.shape[1], seed=1)
    rates, lost = [], 0
    for _ in range(max(len(seeds(30)) // 10, 1)):
        link = pgsvd.Wiretap(true + variance**0.5 * rayleigh(*true.shape, seed=rng), eve)
        with warnings.catch_warnings(action="error"):
            code = pgsvd.design_code(link, "16qam", snr_db, uses=1024, bob_error=variance)
        rates.append(code.rate)
        lost += lost_frames(code, [true] * 5, rng)
    assert np.mean(rates) >= 0.98 * floor
    assert lost <= binom.isf(RARE, 5 * len(rates), 0.004)


CHANNELS = {
    "line of sight": lambda rng: steering(2, rng.uniform(-60, 60)) @ steering(8, 20).T,
    "few paths": lambda rng: six_paths(8, 4),
    "rayleigh": lambda rng: rayleigh(4, 4, seed=rng),
}


@pytest.mark.wide
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("error_in", ["estimate", "truth"])
@pytest.mark.parametrize("kind", CHANNELS)
def test_no_more_frames_are_lost_than_planned(kind, error_in):
    """The designs trust the estimate, so the code alone must protect the frames."""
    rng, lost, frames, frame_loss = np.random.default_rng(1), 0, 0, 0.02
    for seed in seeds(40):
        given, variance = CHANNELS[kind](rng), [0.01, 0.001][seed % 2]
        others = given + variance**0.5 * rayleigh(*given.shape, samples=8, seed=rng)
        estimate, truths = (others[0], [given] * 8) if error_in == "estimate" else (given, others)
        link = pgsvd.Wiretap(estimate, rayleigh(1, given.shape[1], seed=rng))
        found = pgsvd.design(link, "16qam", 20, method="stacked")
        code = pgsvd.WiretapCode(link, found, 512, bob_error=variance, frame_loss=frame_loss)
        lost, frames = lost + lost_frames(code, truths, rng), frames + len(truths)
    assert lost <= max(binom.isf(RARE, frames, frame_loss), 8 * (error_in == "estimate"))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_weak_direction_keeps_its_frame_loss_against_an_eve_anywhere():
    """A design that trusts that direction leaves little room, so its frames are longer."""
    rng, link = np.random.default_rng(0), pgsvd.Wiretap(rayleigh(4, 4, seed=1), pgsvd.AnyEve(1))
    trusting = pgsvd.design(link, "16qam", 30, method="stacked")
    codes = [
        pgsvd.WiretapCode(link, trusting, 2048, bob_error=0.01),
        pgsvd.design_code(link, "16qam", 30, uses=1024, bob_error=0.01),
    ]
    truths = link.h_bob + 0.1 * rayleigh(4, 4, samples=10 * len(seeds(25)), seed=rng)
    for code in codes:
        assert lost_frames(code, truths, rng) <= binom.isf(RARE, len(truths), 0.004)


def delivered(link, found, error):
    try:
        return pgsvd.WiretapCode(link, found, 1024, bob_error=error).rate
    except ValueError as error:
        assert "Nothing is left" in str(error)
        return 0


@pytest.mark.wide
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("link", "power"),
    [
        (pgsvd.Wiretap(np.tile([1, 0.05], (8, 1)), [10, 0]), 1000),
        (pgsvd.Wiretap(six_paths(8, 4), rayleigh(1, 8, seed=1)), 1000),
        (pgsvd.Wiretap(np.ones((1, 16)), 0.9 * np.ones(16) + 0.1 * rayleigh(1, 16)), 300),
        (rayleigh_link(4, 3, 2, seed=131), 3),
    ],
)
def test_a_larger_error_never_raises_the_rate(link, power):
    found = pgsvd.design(link, "16qam", power=power)
    rates = [
        delivered(link, found, error) for error in (0, 1e-5, 1e-4, 1e-3, 3e-3, 0.01, 0.03, 0.1)
    ]
    assert 0 < rates[0] < pgsvd.secrecy_capacity(link, power=power).upper
    # The planning is a simulation, and the code's laws are rounded to 0.4%.
    assert (rates <= 1.005 * np.minimum.accumulate(rates)).all()


def test_a_design_that_leans_on_noise_is_named():
    link = pgsvd.Wiretap(np.ones((2, 8)) + 0.1 * rayleigh(2, 8), rayleigh(1, 8, seed=1))
    with pytest.warns(UserWarning, match="no stronger than the noise.*design_code"):
        pgsvd.WiretapCode(link, pgsvd.design(link, "16qam", 25), 1024, bob_error=0.01)
    link = rayleigh_link(8, 4, 2, seed=1)
    with warnings.catch_warnings(action="error"):
        pgsvd.WiretapCode(link, pgsvd.design(link, "16qam", 25), 1024, bob_error=0.01)


@pytest.fixture(scope="module")
def with_pilots(small):
    code = pgsvd.WiretapCode(small, pgsvd.design(small, "16qam", 15), 1024, bob_error=1e-3)
    return code, small.h_bob @ code.encode(b"gain", insecure_seed=0) + rayleigh(3, 1024)


@pytest.mark.parametrize("gain_db", [-60, -20, -1, 1, 20, 60])
def test_any_common_gain_decodes(with_pilots, gain_db):
    code, y = with_pilots
    assert code.decode(10 ** (gain_db / 20) * np.exp(1j * gain_db) * y) == b"gain"


def test_integer_samples_decode_in_physical_units(small):
    link = pgsvd.Wiretap(1e-5 * small.h_bob, 1e-5 * small.h_eve, 4e-13, 4e-13)
    code = pgsvd.WiretapCode(link, pgsvd.design(link, "qpsk", power=0.1), 512, bob_error=1e-13)
    y = link.h_bob @ code.encode(b"int16", insecure_seed=0) + 4e-13**0.5 * rayleigh(3, 512)
    assert code.decode(np.round(y * 30_000 / abs(y).max())) == b"int16"


def turning(cycles):
    return lambda y: y * np.exp(2j * np.pi * cycles * np.arange(y.shape[1]))


@pytest.mark.parametrize("gain", [1, 1e-3j])
@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda y: 0 * y, "no signal"),
        (lambda y: rayleigh(*y.shape, seed=5), "no signal"),
        (lambda y: np.roll(y, 1, axis=1), "pilots come 1 use late"),
        (lambda y: np.roll(y, 300, axis=1), "pilots come 300 uses late"),
        (lambda y: np.roll(y, -3, axis=1), "pilots come 3 uses early"),
        (turning(0.003), "drift in phase, by about 0.00(2[6-9]|3)"),
        (turning(-0.2), "drift in phase, by about -0.2 "),
        (
            lambda y: y + 2 * rayleigh(*y.shape, seed=5),
            r"level over the noise is [5-8]\.\d dB below",
        ),
        (lambda y: y * (np.arange(y.shape[1]) < 500), "check that both ends"),
    ],
)
def test_the_error_says_what_the_pilots_show(with_pilots, fault, message, gain):
    code, y = with_pilots
    with pytest.raises(pgsvd.DecodingError, match=message):
        code.decode(gain * fault(y))


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        (lambda y: 0 * y, "no signal"),
        (lambda y: rayleigh(*y.shape, seed=5), "no signal"),
        (lambda y: 10 * y, r"level of y is (19\.\d|20\.\d) dB above.*bob_error"),
        (lambda y: y / 100, r"level of y is (39\.\d|40\.\d) dB below"),
        (lambda y: np.roll(y, 1, axis=1), "no delay or frequency offset"),
    ],
)
def test_the_error_says_what_the_level_shows(small, fault, message):
    code = pgsvd.WiretapCode(small, pgsvd.design(small, "16qam", 15, method="stacked"), 1024)
    y = small.h_bob @ code.encode(b"", insecure_seed=0) + rayleigh(3, 1024)
    with pytest.raises(pgsvd.DecodingError, match=message):
        code.decode(fault(y))


def test_more_noise_in_the_link_covers_a_channel_that_fades_as_a_whole():
    rng, bob = np.random.default_rng(0), np.ones((1, 16))
    link = pgsvd.Wiretap(bob, rayleigh(1, 16, seed=1), 1 / 0.8**2, 1)
    code = pgsvd.WiretapCode(link, pgsvd.design(link, "16qam", power=3), 1024, bob_error=0.04)
    assert lost_frames(code, [0.8 * bob] * 30, rng) <= 2
