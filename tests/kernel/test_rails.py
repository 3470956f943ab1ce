"""The grid, and the split into rails, against sums that use neither."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pgsvd
from pgsvd.kernel.alphabets import alphabet, pam_levels
from pgsvd.kernel.evaluation import evaluate
from pgsvd.kernel.nodes import FINE_GRID, noise_nodes
from pgsvd.rating.group_sums import GRID_RESOLUTION

from ..reference import (
    POINTS,
    gaussian,
    monte_carlo_information,
    monte_carlo_mmse,
    scalar_information,
    textbook_information,
)

GAINS = [0, 1e-5, 1e-3, 0.1, 1, 3, 10, 60, 1e3, 1e6, 1e10]


@settings(max_examples=40)
@given(st.sampled_from([("bpsk", 4), ("qpsk", 2), ("8psk", 1)]), st.integers(0, 10**6))
def test_the_grid_matches_the_formula_in_a_plane(case, seed):
    rng = np.random.default_rng(seed)
    h = gaussian(rng, 1, case[1]) * rng.choice(GAINS[:-1], case[1])
    axis = np.arange(-5, 5.01, 0.125)
    nodes = (axis[:, None] + 1j * axis).reshape(-1, 1)
    exact = textbook_information(h, case[0], nodes, np.exp(-(abs(nodes[:, 0]) ** 2)))
    assert pgsvd.mutual_information(h, case[0]) == pytest.approx(exact, abs=GRID_RESOLUTION)


@pytest.mark.parametrize("gain", [1e-3, 0.5, 7, 40, 1e10])
def test_superposed_qpsk_is_one_large_qam(gain):
    row = np.array([4, 2, 1]) / 21**0.5
    exact = scalar_information(min(gain, 1e3), "64qam")
    assert pgsvd.mutual_information(gain * row, "qpsk") == pytest.approx(exact, rel=1e-5)
    both = pgsvd.mutual_information(gain * np.kron([[0.6, 0.8], [-0.8, 0.6]], row), "qpsk")
    assert both == pytest.approx(2 * exact, rel=1e-5)


@settings(max_examples=60)
@given(st.integers(1, 3), st.integers(1, 4), st.booleans(), st.integers(0, 10**6))
def test_gradients_match_finite_differences(rows, size, split, seed):
    rng = np.random.default_rng(seed)
    h = gaussian(rng, rows if split else 1, size) * rng.choice(GAINS[:-2], size)
    step = 1e-5 * gaussian(rng, *h.shape)
    stack = np.array([h, h + step, h - step])
    rule = FINE_GRID if len(h) < 3 else noise_nodes(3, 64, 0)
    symbols = alphabet(pgsvd.constellation_points("16qam" if split else "qpsk"), size, split=split)
    found = evaluate(stack.real if split else stack, symbols, rule, derivatives=True)
    slope = np.vdot(found.gradient[0], step).real
    assert slope == pytest.approx((found.value[1] - found.value[2]) / 2, rel=1e-4, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "rows", "size"), [("qpsk", 1, 3), ("qpsk", 3, 4), ("16qam", 2, 2)]
)
def test_a_real_gram_matrix_is_noticed_behind_any_rotation(name, rows, size):
    rng = np.random.default_rng(rows)
    h = np.linalg.qr(gaussian(rng, 4, rows))[0] @ rng.standard_normal((rows, size))
    value, error = monte_carlo_information(h, name)
    assert pgsvd.mutual_information(h, name) == pytest.approx(value, abs=4 * error + 0.003)
    assert np.allclose(pgsvd.mmse_matrix(h, name), monte_carlo_mmse(h, name), atol=4 / 40_000**0.5)
    wide = np.pad(h, [(0, 0), (0, {"qpsk": 8, "16qam": 4}[name] - size)])  # too many to sum whole
    assert pgsvd.mutual_information(wide, name) == pytest.approx(value, abs=4 * error + 0.003)


def test_a_slightly_complex_gram_matrix_is_not_taken_for_real():
    merged, apart = (pgsvd.mutual_information([1e8, 1e8 + gap], "qpsk") for gap in (0, 100j))
    assert (merged, apart) == pytest.approx((3, 4), abs=1e-4)


def test_only_square_grids_have_rails():
    shuffled = np.random.default_rng(0).permutation(POINTS["16qam"])
    assert np.allclose(pam_levels(pgsvd.constellation_points(shuffled)) * 10**0.5, [-3, -1, 1, 3])
    for other in [
        "bpsk",
        "4pam",
        "16psk",
        "32qam",
        [1, 1j, -1, -1j],
        [2 + 1j, 2 - 1j, -2 + 1j, -2 - 1j],
    ]:
        assert pam_levels(pgsvd.constellation_points(other)) is None
