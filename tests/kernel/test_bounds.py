"""The particle bounds against the exact kernel."""

from itertools import product

import numpy as np
import pytest

import pgsvd
from pgsvd.kernel.particles import _chances, _survivors, log_mass
from pgsvd.kernel.posterior import Posterior

from ..reference import gaussian, scalar_information

CASES = [("bpsk", 7), ("qpsk", 4), ("8psk", 2), ("16qam", 2), ("32qam", 1), ("64qam", 1)]
CASES += [("4pam", 3), ("128qam", 1), ("3psk", 4), ([1, 3j, -1 - 3j], 4)]
GAINS = [0, 1e-3, 0.3, 1, 2, 5, 30, 1e3, 1e6]


@pytest.mark.wide
@pytest.mark.parametrize("first", range(0, 200, 20))
def test_the_exact_value_lies_between_the_bounds(first):
    for seed in range(first, first + 20):
        rng, (name, size) = np.random.default_rng(seed), CASES[seed % len(CASES)]
        gains = rng.choice(GAINS, size) if seed % 3 else rng.choice(GAINS)
        h = gains * gaussian(rng, rng.integers(1, 5), size)
        exact = pgsvd.mutual_information(h, name)
        found = pgsvd.information_bounds(
            h, name, particles=int(rng.choice([2, 3, 8])), seed=seed, trials=300
        )
        margin = 4.5 * found.error + 0.003 * min(
            exact, 1
        )  # 400 comparisons, and the kernel's error
        assert found.lower - margin <= exact <= found.upper + margin, seed
        assert (
            0 <= found.lower <= found.upper <= size * np.log2(len(pgsvd.constellation_points(name)))
        )


@pytest.mark.wide
@pytest.mark.parametrize("name", ["qpsk", "16qam"])
@pytest.mark.parametrize("turn", [1, 1j**0.3])
def test_many_blocks_give_the_sum_over_orthogonal_symbols(name, turn):
    rng = np.random.default_rng(0)
    gains = rng.uniform(0.3, 4, 37)
    h = np.linalg.qr(gaussian(rng, 40, 37))[0] * gains
    found = pgsvd.information_bounds(
        3 * h, turn * pgsvd.constellation_points(name), noise=9, particles=32
    )
    exact = sum(scalar_information(gain, name) for gain in gains)
    assert found.lower - 4 * found.error <= exact <= found.upper + 4 * found.error
    assert found.upper - found.lower < 0.02 * exact


def test_a_dense_channel_across_blocks_matches_the_kernel():
    h = 0.5 * np.random.default_rng(0).standard_normal((6, 10))  # 20 real symbols, in two blocks
    exact = pgsvd.mutual_information(h, "qpsk")
    for points in ("qpsk", 1j**0.3 * pgsvd.constellation_points("qpsk")):
        found = pgsvd.information_bounds(h, points, particles=64, trials=2000)
        assert found.lower - 4 * found.error - 0.01 <= exact <= found.upper + 4 * found.error + 0.01
        assert found.upper - found.lower < 0.02 * exact


def test_more_particles_close_the_gap():
    h = 0.4 * gaussian(np.random.default_rng(0), 16, 24)
    few, many = (pgsvd.information_bounds(h, "qpsk", particles=n, trials=100) for n in (4, 256))
    assert many.upper - many.lower < (few.upper - few.lower) / 4


def test_the_stated_error_is_the_real_scatter():
    h = 0.4 * gaussian(np.random.default_rng(0), 8, 12)
    found = [
        pgsvd.information_bounds(h, "qpsk", seed=s, particles=16, trials=100) for s in range(40)
    ]
    assert 0.5 < np.std([own.lower for own in found]) / np.mean([own.error for own in found]) < 1.5


def test_survival_is_fair_and_holding_a_child_conditions_on_it():
    logs, chances, kept = np.log([5, 0.1, 1, 0.02, 0.7, 0.3]), np.empty(6), np.empty(8, np.int64)
    _chances(logs, chances, 3)

    def sets(held):
        found = np.zeros((20_000, 6), bool)
        for row, uniform in zip(found, (np.arange(20_000) + 0.5) / 20_000, strict=True):
            count, place = _survivors(chances, held, uniform, kept)
            assert (np.diff(kept[:count]) > 0).all() and (held < 0 or kept[place] == held)
            row[kept[:count]] = True
        return found

    free = sets(-1)
    assert np.allclose(free.mean(axis=0), chances, atol=1e-3)
    for held in range(6):
        assert np.allclose(sets(held).mean(axis=0), free[free[:, held]].mean(axis=0), atol=5e-3)


@pytest.mark.parametrize("particles", [2, 3, 5])
def test_one_filter_is_unbiased_for_the_mass_and_the_held_one_for_its_inverse(particles):
    rng, vectors = np.random.default_rng(particles), np.array(list(product([0, 1], repeat=6)))
    own = Posterior(0.8 * gaussian(rng, 1, 6), pgsvd.constellation_points("bpsk"))
    lower, signals = own._panels.swapaxes(1, 2).reshape(-1, 6)[:6], own.values[vectors, 0]
    errors = (signals - rng.standard_normal(6)) @ lower.T
    logs = ((signals**2).sum(axis=1) - (errors**2).sum(axis=1)) / 2
    posterior, stop = np.exp(logs) / np.exp(logs).sum(), np.zeros(1, bool)
    for hold, power in [(False, 1), (True, -1)]:
        ratios = []
        for sent in rng.choice(64, 20_000, p=posterior):
            given = own._panels, own.values, vectors[sent], errors[sent], rng.random(6)
            ratios.append(
                (np.exp(log_mass(*given, particles, hold, stop)) * posterior[sent]) ** power
            )
        assert np.mean(ratios) == pytest.approx(1, abs=4 * np.std(ratios) / 20_000**0.5)
