"""A code's random bits and leakage, against the formulas of the appendix."""

import numpy as np
import pytest

import pgsvd

from .. import plain_leakage as plain
from ..uneven_link import (
    ANTENNAS,
    BOB_AMPLITUDE,
    EVE_AMPLITUDE,
    eve_channels,
    fixed_design,
    link_against,
)

USES, LEAKAGE = 512, 1e-9
WHOLE_BYTES = 16  # bits: the random bits are rounded up to a byte, and the message down
FINE_GRID = 0.25  # bits that a grid of ρ in steps of 2% can cost
COARSE_GRID = 0.005  # the share of the bits that steps of 21% can cost, for a fading Eve
SEARCHED = 0.002  # the share by which they follow a search for the factor c, or the ball's t

POINTS = {
    "qpsk": "qpsk",
    "real": "4pam",
    "peaked": [0.4, -0.4, 1 + 1j, -1 - 1j],
    "real and peaked": [0.3, -0.3, 0.9, -0.9, 1.5, -1.5, 6, -6],
}
RADIOS = {
    "ideal": {},
    "distortion": {"distortion": 0.01},
    "analog noise": {"distortion": 0.003, "transmitter_noise": 0.02},
    "pilots": {"bob_error": 1e-4 * BOB_AMPLITUDE**2},
    "all": {"distortion": 0.003, "transmitter_noise": 0.01, "bob_error": 1e-4 * BOB_AMPLITUDE**2},
}
SIGNALS = [
    ("qpsk", "none", "ideal"),
    ("qpsk", "everywhere", "pilots"),
    ("real", "null space", "all"),
    ("peaked", "none", "distortion"),
    ("real and peaked", "null space", "ideal"),
    ("qpsk", "null space", "distortion"),
    ("qpsk", "none", "analog noise"),
    ("real", "none", "ideal"),
]
each_signal = pytest.mark.parametrize(("points", "noise", "radio"), SIGNALS)
some_signals = pytest.mark.parametrize(("points", "noise", "radio"), SIGNALS[:5])


def code_and_frame(eve, points, noise, radio, outage=None):
    design, errors = fixed_design(POINTS[points], noise), RADIOS[radio]
    code = pgsvd.WiretapCode(link_against(eve), design, USES, LEAKAGE, outage=outage, **errors)
    frame = plain.frame_of(code, errors.get("distortion", 0), errors.get("transmitter_noise", 0))
    assert (frame.pilots > 0) == ("bob_error" in errors)
    assert (frame.factor > 1) == ("peaked" in points)
    return code, frame


def check_worst_case(code, frame, eves, searched=False):
    """The code has the bits that the target needs, and states the leakage that its bits give."""
    bits = code.hash.random_bits
    margin = FINE_GRID + SEARCHED * bits * (searched or frame.factor > 1)
    for_target = max(plain.random_bits(frame, eve, LEAKAGE) for eve in eves)
    for_stated = max(plain.random_bits(frame, eve, code.leakage) for eve in eves)
    assert for_target - margin <= bits <= for_target + margin + WHOLE_BYTES
    assert bits == pytest.approx(for_stated, abs=margin)
    assert code.leakage <= LEAKAGE


@each_signal
def test_a_known_eve(points, noise, radio):
    h = eve_channels(2, seed=1)
    code, frame = code_and_frame(h, points, noise, radio)
    check_worst_case(code, frame, [plain.known_eve(frame, h)])


def test_a_known_eve_with_more_antennas_than_alice():
    h = 0.2 * eve_channels(ANTENNAS + 3, seed=1)
    code, frame = code_and_frame(h, "qpsk", "null space", "all")
    check_worst_case(code, frame, [plain.known_eve(frame, h)])


def test_an_eve_of_rank_one_needs_no_more_bits_than_her_one_antenna():
    row, spread = eve_channels(1, seed=1), np.array([[0.5], [0.5j], [-0.5], [0.5]])
    one, four = (code_and_frame(h, "qpsk", "none", "distortion")[0] for h in (row, spread @ row))
    assert one.hash.random_bits == four.hash.random_bits


@each_signal
def test_a_ball(points, noise, radio):
    estimate, radius = eve_channels(2, seed=1), 0.15 * EVE_AMPLITUDE
    code, frame = code_and_frame(pgsvd.BoundedEve(estimate, radius), points, noise, radio)
    check_worst_case(code, frame, [plain.ball(frame, estimate, radius)], searched=True)

    errors = [estimate, estimate @ frame.precoder @ frame.precoder.conj().T]
    left, _, right = np.linalg.svd([*errors, *eve_channels(5, 2, seed=2)], full_matrices=False)
    on_the_edge = estimate + radius * left @ right
    assert plain.random_bits_of_each(frame, on_the_edge, LEAKAGE).max() <= code.hash.random_bits


@some_signals
def test_several_eves(points, noise, radio):
    """The loudest is neither the first nor the last, and has not the most antennas."""
    channels = [eve_channels(1, seed=1), eve_channels(2, seed=2), 0.2 * eve_channels(3, seed=3)]
    code, frame = code_and_frame(pgsvd.SeveralEves(channels), points, noise, radio)
    check_worst_case(code, frame, [plain.known_eve(frame, h) for h in channels])


@pytest.mark.filterwarnings("ignore::UserWarning")  # of an ideal transmitter against her
@pytest.mark.parametrize(
    ("antennas", "points", "radio"),
    [
        (1, "qpsk", "ideal"),
        (2, "qpsk", "analog noise"),
        (2, "qpsk", "all"),
        (2, "real", "pilots"),
        (1, "real", "all"),
        (1, "peaked", "analog noise"),
        (1, "real and peaked", "ideal"),
    ],
)
def test_any_eve(antennas, points, radio):
    code, frame = code_and_frame(pgsvd.AnyEve(antennas), points, "everywhere", radio)
    check_worst_case(code, frame, [plain.any_eve(frame, antennas)])


def check_order_statistic(code, needs, outage):
    needed = np.sort(needs)[-plain.covering_rank(len(needs), outage)]
    most = (1 + COARSE_GRID) * needed + WHOLE_BYTES
    assert (1 - SEARCHED) * needed <= code.hash.random_bits <= most


@some_signals
def test_a_sampled_eve(points, noise, radio):
    samples = eve_channels(40, 2, seed=1) * np.geomspace(0.1, 1, 40)[:, None, None]
    code, frame = code_and_frame(pgsvd.SampledEve(samples), points, noise, radio, outage=0.4)
    check_order_statistic(code, plain.random_bits_of_each(frame, samples, LEAKAGE), 0.4)


@pytest.mark.parametrize(("draws", "outage", "rank"), [(15, 0.5, 1), (100, 0.2, 6), (400, 0.05, 5)])
def test_the_order_statistic_keeps_its_margin_of_confidence(draws, outage, rank):
    """The loudest samples lie so far apart that the code's bits name one of them."""
    amplitudes = np.random.default_rng(0).permutation(2 * 0.93 ** np.minimum(np.arange(draws), 40))
    samples = amplitudes[:, None, None] * eve_channels(2, seed=1)
    code, frame = code_and_frame(pgsvd.SampledEve(samples), "qpsk", "none", "ideal", outage)
    needs = plain.random_bits_of_each(frame, samples, LEAKAGE)
    assert plain.covering_rank(draws, outage) == rank
    assert (needs > code.hash.random_bits).sum() == rank - 1
    check_order_statistic(code, needs, outage)


@some_signals
def test_a_kronecker_eve(points, noise, radio):
    """The code's draws are its own, so it is judged on fresh ones.

    It takes the 8th largest need of 40 draws, which a fifth of all Eves exceed on average.
    """
    mean, receive = 0.5 * eve_channels(2, seed=1), np.array([[1, 0], [0.6j, 0.5]])
    transmit = 0.2 * eve_channels(ANTENNAS, seed=2)
    eve = pgsvd.KroneckerEve(transmit.conj().T @ transmit, receive @ receive.conj().T, mean)
    code, frame = code_and_frame(eve, points, noise, radio, outage=0.5)
    fresh = mean + receive @ (eve_channels(100, 2, seed=3) / EVE_AMPLITUDE) @ transmit
    needs = plain.random_bits_of_each(frame, fresh, LEAKAGE)
    assert 0 < np.mean(needs > code.hash.random_bits) <= 0.5
