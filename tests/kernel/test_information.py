import subprocess
import sys
from itertools import product

import numpy as np
import pytest

import pgsvd
from pgsvd import mmse_matrix, mutual_information

from ..reference import (
    POINTS,
    gaussian,
    monte_carlo_information,
    monte_carlo_mmse,
    scalar_information,
    textbook_information,
)

TURN = np.exp(0.3j)  # it changes no information, and hides the rails from the package


def test_bpsk_carries_half_a_bit_at_the_published_point():
    assert mutual_information(1, "bpsk", noise=2 / 10**0.0187) == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "16qam", "64qam"])
def test_one_symbol_is_within_1e_4(name):
    for gain in 10 ** (np.arange(-20, 36, 2.5) / 20):
        expected = scalar_information(gain, name)
        for points, samples in product((name, TURN * POINTS[name]), (None, 4096)):
            found = mutual_information(gain * 1j**0.3, points, samples=samples)
            assert found == pytest.approx(expected, abs=1e-4)


def test_one_8psk_symbol_is_within_1e_4():
    axis = np.arange(-5, 5.01, 0.1)
    nodes = (axis[:, None] + 1j * axis).reshape(-1, 1)
    for gain in (0.5, 2, 4, 6):
        exact = textbook_information(
            np.array([[gain]]), "8psk", nodes, np.exp(-(abs(nodes[:, 0]) ** 2))
        )
        assert mutual_information(gain, "8psk") == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize(("name", "size"), [("bpsk", 8), ("qpsk", 2), ("qpsk", 4), ("16qam", 2)])
@pytest.mark.parametrize("level", [0.3, 1, 2, 3, 6])
def test_256_vectors_are_within_0_003(name, size, level):
    rng = np.random.default_rng(size)
    gains = level * rng.uniform(0.5, 1.2, size)
    h = np.linalg.qr(gaussian(rng, size, size))[0] * gains
    expected = sum(scalar_information(gain, name) for gain in gains)
    for points in (name, TURN * POINTS[name]):
        assert mutual_information(h, points) == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("strong", [30, 60, 1e3, 1e6])
def test_a_strong_symbol_adds_its_full_bits(strong):
    h = gaussian(np.random.default_rng(1), 3, 4)
    expected = 2 + mutual_information(h[:, [0, 1, 3]], "qpsk")
    assert mutual_information(h * [1, 1, strong, 1], "qpsk") == pytest.approx(expected, abs=0.003)


def test_limits_of_the_gain():
    assert mutual_information(np.zeros((2, 3)), "qpsk") == 0
    assert mutual_information(1e-9 * np.eye(2), "qpsk") == pytest.approx(
        2e-18 / np.log(2), abs=1e-24
    )
    assert mutual_information([[1e6, 1e6]], "bpsk") == pytest.approx(1.5)
    assert np.allclose(mmse_matrix(np.zeros((1, 2)), "16qam"), np.eye(2))


@pytest.mark.parametrize(("name", "shape"), [("8psk", (3, 2)), ("bpsk", (2, 4)), ("qpsk", (1, 3))])
def test_against_monte_carlo(name, shape):
    h = gaussian(np.random.default_rng(3), *shape)
    value, error = monte_carlo_information(h, name)
    assert mutual_information(2 * h, name, noise=4) == pytest.approx(value, abs=4 * error)
    assert np.allclose(mmse_matrix(2 * h, name, noise=4), monte_carlo_mmse(h, name), atol=0.015)
    simulated, spread = pgsvd.simulate_information(h, name)
    assert simulated == pytest.approx(value, abs=4 * np.hypot(error, spread))


@pytest.mark.parametrize("points", [[1, 3j, -1 - 3j], [0, 1, -1, 1j, -1j], [1, 2 + 1j, -3 - 1j]])
def test_points_without_symmetry(points):
    h = gaussian(np.random.default_rng(4), 2, 2)
    value, error = pgsvd.simulate_information(h, points, trials=100_000)
    assert mutual_information(h, points) == pytest.approx(value, abs=4 * error)


@pytest.mark.parametrize("name", POINTS)
def test_mmse_matrix_gives_the_gradient(name):
    rng = np.random.default_rng(5)
    h, step = gaussian(rng, 2, 1 if name == "64qam" else 2), 1e-4
    direction = gaussian(rng, *h.shape)
    up, down = (mutual_information(h + sign * step * direction, name) for sign in (1, -1))
    slope = 2 * np.vdot(h @ mmse_matrix(h, name), direction).real / np.log(2)
    assert slope == pytest.approx((up - down) / (2 * step), abs=0.003)


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_4096_vectors_fit_in_a_gigabyte():
    script = (
        "import numpy, pgsvd; points = 1j**0.3 * pgsvd.constellation_points('16qam');"
        "print(pgsvd.mutual_information(2 * numpy.eye(3), points));"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    value, kilobytes = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert float(value) == pytest.approx(3 * scalar_information(2, "16qam"), abs=0.005)
    assert int(kilobytes) < 1e6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.exp(1j * np.arange(8)), "16qam"), "4,294,967,296 symbol vectors.*at most 3"),
        ((np.ones((2, 8)), "16qam"), "65,536 symbol vectors.*at most 7"),
        (([[np.nan]], "qpsk"), "NaN"),
        ((1, "qpsk", 0), "positive"),
        ((1, "qpsk", 1, 0), "samples"),
        ((1, "qpsk", 1, 10**9), "at most"),
        ((1e200, "qpsk"), "same units"),
        ((np.ones((2, 2, 2)), "qpsk"), "two axes"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        mutual_information(*arguments)


@pytest.mark.parametrize("function", [mutual_information, mmse_matrix])
def test_a_group_that_is_too_large_gets_remedies_that_fit(function):
    h = gaussian(np.random.default_rng(0), 2, 5)
    with pytest.raises(ValueError, match=r"group_size=3.*vstack\(\[h.real, h.imag\]\)"):
        function(h, "16qam")
    assert np.isfinite(function(np.vstack([h.real, h.imag]), "16qam", samples=16)).all()
    with pytest.raises(ValueError, match=r"group_size=4\) fit at every receiver.$"):
        function(h, "8psk")


def test_keeping_the_rails_apart_never_lowers_the_information():
    for seed in range(4):
        h = 2 * gaussian(np.random.default_rng(seed), 2, 2)
        apart = mutual_information(np.vstack([h.real, h.imag]), "16qam")
        assert apart >= mutual_information(h, "16qam") - 2 * 0.003


@pytest.mark.parametrize(
    ("shape", "snr_db"), [((4, 2, 2), 10), ((8, 4, 4), 30), ((5, 3, 5), 10), ((5, 3, 5), 30)]
)
def test_groups_of_the_advised_size_fit_at_bob_and_at_eve(shape, snr_db):
    link = pgsvd.channels.rayleigh_link(*shape, seed=1)
    design = pgsvd.design(link, "16qam", snr_db, group_size=3)
    for channel in (link.h_bob, link.h_eve):
        for group in design.groups:
            heard = channel @ design.precoder[:, group]
            error = mmse_matrix(heard, "16qam", samples=256)
            # No estimate does worse than the best linear one. The margin is for the few nodes.
            linear = np.linalg.inv(np.eye(len(group)) + heard.conj().T @ heard)
            assert 0 <= error.trace().real <= 1.1 * linear.trace().real


@pytest.mark.parametrize(
    ("name", "snr_db"),
    {
        "qpsk": 4.07,
        "8psk": 8.098,
        "16qam": 10.156,
        "16psk": 12.688,
        "64qam": 15.425,
        "256qam": 20.469,
    }.items(),
)
def test_published_snrs_for_four_fifths_of_the_bits(name, snr_db):
    """The values are from TUe-ICTLab/Binary-Labeling-for-2D-and-4D-constellations."""
    wanted = 0.8 * np.log2(len(pgsvd.constellation_points(name)))
    margin = 0.015 if name == "qpsk" else 0.01  # that one is given to two decimals only
    below, above = (
        pgsvd.mutual_information(10 ** ((snr_db + db) / 20), name) for db in (-margin, margin)
    )
    assert below < wanted < above
