"""A point that is listed twice is twice as likely, in the kernel, the ratings and the designs."""

from itertools import product

import numpy as np
import pytest
from scipy.special import logsumexp

import pgsvd
from pgsvd.channels import rayleigh, rayleigh_link

from ..reference import gaussian, qam

LEVELS = np.array([-3, -1, -1, -1, 1, 1, 1, 3])
TABLES = {
    "zero twice": np.array([-1, 0, 0, 1]),
    "each twice": np.repeat(qam(2), 2),
    "each four times": np.repeat(qam(2), 4),
    "inner ring twice": np.r_[qam(2), qam(2), 3, 3j, -3, -3j],
    "one of three": np.array([1, 1, -2]),
    "shaped square": np.add.outer(LEVELS, 1j * LEVELS).ravel(),
}


def simulated(h, table, trials=8000):
    """Sum over the distinct vectors, each with its probability. Return bits, and their error."""
    rng = np.random.default_rng(0)
    points, counts = np.unique(table / np.sqrt(np.mean(abs(table) ** 2)), return_counts=True)
    picks = np.array(list(product(range(len(points)), repeat=h.shape[1])))
    images, chances = points[picks] @ h.T, (counts / len(table))[picks].prod(axis=1)
    noise = gaussian(rng, trials, len(h))
    y = images[rng.choice(len(picks), trials, p=chances)] + noise
    density = logsumexp(-(abs(y[:, None] - images) ** 2).sum(axis=2), b=chances, axis=1)
    bits = (-(abs(noise) ** 2).sum(axis=1) - density) / np.log(2)
    return bits.mean(), bits.std() / np.sqrt(trials)


def test_the_information_ends_at_the_entropy():
    table = TABLES["zero twice"]
    assert pgsvd.mutual_information(100, table) == pytest.approx(1.5, abs=1e-4)
    assert pgsvd.rate_ceiling(pgsvd.Wiretap(100, 0), table, power=1) == 1.5
    assert pgsvd.design(pgsvd.Wiretap(100, 0), table, power=1).rate == pytest.approx(1.5, abs=1e-3)


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("shape", [(1, 1), (2, 2)])
def test_each_estimate_agrees_with_a_weighted_sum(name, shape):
    h, table = 2 * rayleigh(*shape, seed=1), TABLES[name]
    bits, error = simulated(h, table)
    for value in (
        pgsvd.mutual_information(h, table, samples=512),
        pgsvd.information_gradient(h, table, samples=512)[0],
        pgsvd.secrecy_rate(pgsvd.Wiretap(h, 0 * h), np.eye(shape[1]), table),
    ):
        assert value == pytest.approx(bits, abs=4 * error + 0.01)
    bounds = pgsvd.information_bounds(h, table)
    margin = 4 * np.hypot(error, bounds.error)
    assert bounds.lower - margin < bits < bounds.upper + margin


@pytest.mark.wide
@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("method", ["regularized", "gsvd", "zf"])
def test_a_designs_rate_is_achieved(name, method):
    link, table = rayleigh_link(2, 2, 1, seed=1), TABLES[name]
    found = pgsvd.design(link, table, 8, method=method)
    bob, eve = (simulated(h @ found.precoder, table) for h in (link.h_bob, link.h_eve))
    assert (
        0 < found.rate <= bob[0] - eve[0] + 4 * np.linalg.norm([bob[1], eve[1], found.rate_error])
    )


def test_coordinates_get_the_line_that_converts_them(small):
    pairs = np.c_[qam(4).real, qam(4).imag]
    with pytest.raises(ValueError, match=r"p\[:, 0\] \+ 1j \* p\[:, 1\]"):
        pgsvd.constellation_points(pairs)
    with pytest.raises(ValueError, match=r"p\[0\] \+ 1j \* p\[1\]"):
        pgsvd.constellation_points(pairs.T)
    with pytest.warns(UserWarning, match=r"p\[:, 0\] \+ 1j"):
        pgsvd.sweep(small, np.array([[1, -1], [-1, 1], [2, -2]]), 0, method="gsvd")
    with pytest.raises(ValueError, match="two or more distinct"):
        pgsvd.constellation_points([1, 1, 1])
