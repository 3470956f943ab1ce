"""The public gradient, against differences, the MMSE matrix and a plain integral."""

import numpy as np
import pytest

import pgsvd
from pgsvd import information_gradient
from pgsvd.channels import rayleigh

from ..reference import scalar_information

ACCURACY = 0.003  # bits, of one value
SHAPES = [("qpsk", 1, 1), ("bpsk", 1, 4), ("qpsk", 2, 3), ("8psk", 2, 2), ("16qam", 2, 2)]
TALL = [("qpsk", 5, 1), ("qpsk", 3, 2), ("4pam", 40, 2)]


def slope(function, h, step, length):
    return (function(h + length * step) - function(h - length * step)) / (2 * length)


@pytest.mark.parametrize("samples", [None, 64])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(("name", "rows", "size"), SHAPES)
def test_the_gradient_is_that_of_the_value_itself(name, rows, size, real, samples):
    h, step = rayleigh(rows, size, samples=2, seed=rows + size)
    h = h.real if real else h
    gradient = information_gradient(h, name, 0.4, samples)[1]
    measured = slope(lambda x: information_gradient(x, name, 0.4, samples)[0], h, step, 1e-5)
    assert np.vdot(gradient, step).real == pytest.approx(measured, abs=1e-5)


@pytest.mark.parametrize("gain", [0.1, 1, 3])
@pytest.mark.parametrize(("name", "rows", "size"), SHAPES + TALL)
def test_value_and_gradient_match_the_information_and_the_mmse(name, rows, size, gain):
    h = gain * rayleigh(rows, size, seed=7) / rows**0.5
    bits, gradient = information_gradient(h, name, noise=0.5)
    assert bits == pytest.approx(pgsvd.mutual_information(h, name, 0.5), abs=2 * ACCURACY)
    formula = 2 * np.log2(np.e) * h @ pgsvd.mmse_matrix(h, name, 0.5) / 0.5
    # An error of the value that changes over a third of an e-fold of the amplitude:
    assert abs(gradient - formula).max() < 2 * 3 * ACCURACY / min(gain, 1)


@pytest.mark.parametrize("name", ["qpsk", "16qam"])
def test_one_symbol_matches_a_plain_integral(name):
    gains = np.array([0.2, 1, 2.5])
    bits, gradient = information_gradient(1j * gains[:, None, None], name)
    exact = np.vectorize(lambda gain: scalar_information(gain, name))
    assert np.allclose(bits, exact(gains), atol=1e-4)
    assert np.allclose(gradient.ravel(), 1j * slope(exact, gains, 1, 1e-3), atol=1e-3)


@pytest.mark.parametrize("rows", [2, 4])
def test_a_stack_of_any_shape_gives_what_each_channel_does(rows, monkeypatch):
    monkeypatch.setattr("pgsvd.kernel.information.NODES_AT_ONCE", 4 * 128)
    h = rayleigh(rows, 2, samples=6).reshape(2, 3, rows, 2)
    h[0, 0], h[0, 1, :, 0], h[1, 2] = 0, 0, 1e6 * h[1, 2]
    bits, gradient = information_gradient(h, "qpsk", samples=128)
    assert (bits.shape, gradient.shape) == ((2, 3), h.shape)
    assert (bits[0, 0], bits[1, 2]) == (0, 4) and not gradient[0, 0].any()
    for index in np.ndindex(2, 3):
        alone, its_gradient = information_gradient(h[index], "qpsk", samples=128)
        assert np.shape(alone) == () and alone == pytest.approx(bits[index], abs=1e-12)
        assert np.allclose(its_gradient, gradient[index], atol=1e-12)


def test_physical_units_scale_only_the_gradient():
    h = rayleigh(3, 2)
    bits, gradient = information_gradient(h, "qpsk", samples=256)
    small = information_gradient(1e-6 * h, "qpsk", noise=1e-12, samples=256)
    assert small[0] == pytest.approx(bits) and np.allclose(1e-6 * small[1], gradient)


def test_a_tall_channel_has_no_jump_where_its_first_entry_changes_sign():
    h = rayleigh(3, 2, samples=1).repeat(2, axis=0)
    h[:, 0, 0] = 1e-9, -1e-9
    assert np.ptp(information_gradient(h, "qpsk", samples=32)[0]) < 1e-8


def test_a_large_group_with_a_real_gram_matrix_is_summed_by_rails():
    h = rayleigh(3, 1) * np.array([4, 2, 1, 0.3])
    bits, gradient = information_gradient(h, "16qam")
    assert bits == pytest.approx(pgsvd.mutual_information(h, "16qam"), abs=2 * ACCURACY)
    measured = slope(lambda x: pgsvd.mutual_information(x, "16qam"), h, h, 1e-3)
    assert np.vdot(gradient, h).real == pytest.approx(measured, abs=6 * ACCURACY)
    with pytest.raises(ValueError, match="group size of at most 3"):
        information_gradient([h, rayleigh(3, 4)], "16qam")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([[np.nan]], "qpsk"), "NaN"),
        ((np.zeros((0, 2, 2)), "qpsk"), "empty"),
        ((1, "qpsk", 0), "noise"),
        ((1, "qpsk", 1, 3), "samples"),
        ((1e20, "qpsk"), "same units"),
        ((np.ones((2, 64)), "qpsk"), "above the limit"),
    ],
)
def test_bad_input_names_its_cause(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        information_gradient(*arguments)


@pytest.mark.parametrize(
    "channel",
    [
        lambda t: [[t, 1], [0, 1j], [0, 1]],
        lambda t: [[1, t], [1j, 0], [1, 0]],
        lambda t: [[1, 1], [1j, 1j + t], [2, 2]],
        lambda t: [[1, t, 0.5], [1j, 1j * t, 0], [1, 0, -1], [0, 0, 1j]],
    ],
)
def test_the_value_does_not_jump_where_a_tall_channel_loses_rank(channel):
    at = [pgsvd.information_gradient(channel(t), "qpsk")[0] for t in (-1e-9, 0, 1e-9, 1e-9j)]
    assert np.ptp(at) < 1e-7
    ends = [pgsvd.information_gradient(channel(t), "qpsk")[0] for t in (-1e-6, 1e-6)]
    gradient = pgsvd.information_gradient(channel(0), "qpsk")[1]
    slope = np.vdot(gradient, np.subtract(channel(1), channel(0))).real
    assert np.diff(ends)[0] / 2e-6 == pytest.approx(slope, abs=0.01)  # the error of the nodes
