"""Quadrature rules for an average over noise of variance ½ in each real dimension."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.special import ndtri, roots_hermite

from .._support import checks
from .._support.arrays import Array, read_only


@dataclass(frozen=True)
class Nodes:
    """Noise nodes in d real dimensions."""

    points: Array  # (sets, N, d); channel i of a batch uses set i modulo sets
    weights: Array  # (N,), summing to 1
    far: float = 90.0  # pairs beyond this squared distance, worth about exp(−far/4), may be dropped


@dataclass(frozen=True)
class Grid:
    """Cells of the received line or plane. Each point spreads over `width` of them on each axis."""

    step: float
    width: int


GRID_DIMENSIONS = 2  # the most real dimensions that a grid serves
LARGE_GROUP = 256  # vectors; from here on a grid or pruning saves most of the work
FINE_GRID = Grid(0.25, 40)
COARSE_GRID = Grid(0.5, 16)  # for the search, where an error costs rate only to second order
MAX_SAMPLES = 2**22


def _gaussian_sobol(dimensions: int, count: int, rng: np.random.Generator) -> Array:
    from scipy.stats import qmc  # it would double the time of `import pgsvd`

    sequence = qmc.Sobol(dimensions, bits=30, rng=rng)
    uniform = sequence.random_base2((count - 1).bit_length())[:count]
    return ndtri(uniform + 2.0**-31) / np.sqrt(2)  # the half step keeps 0 out


def _sobol(dimensions: int, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    points = _gaussian_sobol(dimensions, count, rng)
    points -= points.mean(axis=0)
    if count >= 4 * dimensions:
        # With exact first and second moments, the rule is exact to first order in the SNR.
        values, vectors = np.linalg.eigh(2 * points.T @ points / count)
        points = points @ (vectors / np.sqrt(values)) @ vectors.T
    return points, np.full(count, 1 / count)


def _hermite_plane(count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    order = int(np.clip(np.sqrt(count), 2, 128))
    roots, line = roots_hermite(order)
    grid = (roots[:, None] + 1j * roots).ravel()
    weights = np.outer(line, line).ravel()
    keep = np.abs(grid) ** 2 < min(10 + order / 4, 26)  # the corners weigh next to nothing
    grid = grid[keep]
    weights = weights[keep] / weights[keep].sum()
    grid = grid / np.sqrt(weights @ np.abs(grid) ** 2)
    # A random rotation keeps the grid from lining up with the constellation.
    return (grid * np.exp(2j * np.pi * rng.random())).view(float).reshape(-1, 2), weights


def _hermite_line(count: int) -> tuple[Array, Array]:
    roots, weights = roots_hermite(min(count, 128))
    keep = roots**2 < 26
    return roots[keep, None], weights[keep] / weights[keep].sum()


@lru_cache(maxsize=32)
def noise_nodes(dimensions: int, count: int, seed: int) -> Nodes:
    """Return a rule of at most `count` nodes, with mean 0, for `dimensions` real dimensions.

    One or two take a Gauss–Hermite rule; more take scrambled Sobol points.
    """
    rng = np.random.default_rng(seed)
    if dimensions > 2:
        points, weights = _sobol(dimensions, count, rng)
    elif dimensions == 2:
        points, weights = _hermite_plane(count, rng)
    else:
        points, weights = _hermite_line(count)
    return Nodes(read_only(points[None]), read_only(weights))


def noise_rule(dimensions: int, vectors: int, samples: int | None, *, mmse: bool) -> Nodes | Grid:
    """Choose how to average over the noise: see book/numerics.ipynb#how-the-kernel-computes-it."""
    if samples is None and dimensions <= GRID_DIMENSIONS:
        return noise_nodes(dimensions, 64**2, 0) if mmse else FINE_GRID
    if samples is None:  # large groups get fewer nodes, as each costs more
        samples = 2**15 if vectors <= 256 else 2**13 if vectors <= 1024 else 2**12
    return noise_nodes(dimensions, checks.integer(samples, "samples", 16, MAX_SAMPLES), 0)


def replicate_size(vectors: int) -> int:
    """Count the nodes of one replicate, for a reported rate. A large group gets fewer here too."""
    if vectors <= 256:
        return 512
    return 256 if vectors <= 1024 else 128


def search_nodes(dimensions: int, vectors: int, groups: int, seed: int, *, quick: bool) -> Nodes:
    """Return as few nodes as a search needs. Its error costs rate only to second order.

    Each node costs more in a group of many `vectors`, and the errors of many `groups` average out.
    A `quick` search only compares initial points, and is refined afterwards.
    """
    flat = dimensions <= GRID_DIMENSIONS
    few_groups = groups <= 2
    if quick and few_groups:
        count = 256
    elif quick:
        count = 128 if vectors <= 64 else 64
    elif vectors <= 64:
        count = 1024 if flat else 512
    elif vectors <= 256 and few_groups:
        count = 1024
    else:
        count = 256 if flat or few_groups else 128
    nodes = noise_nodes(dimensions, count, seed)
    return pruned(nodes) if quick or vectors > LARGE_GROUP else nodes


def pruned(nodes: Nodes) -> Nodes:
    """Let a search drop pairs that are worth under exp(−10), which are most of a large group's."""
    return replace(nodes, far=40.0)


def zero_node(dimensions: int) -> Nodes:
    """Return the one node n = 0, on which the kernel gives book/bounds.ipynb#equation-jensen."""
    return Nodes(read_only(np.zeros((1, 1, dimensions))), read_only(np.ones(1)))


class Replicates:
    """Independent, unbiased rules, joined so that one call of the kernel serves them all.

    Adjusting the moments of each small Sobol rule would bias it. Instead the first and second
    moments serve as control variates, fitted once over all the replicates.

    The `nodes` serve only for the integrand, `by_node`: their weights add up to 1 for each
    replicate, and their mean is not 0.
    """

    COUNT = 16

    def __init__(self, dimensions: int, count: int, seed: int) -> None:
        rng = np.random.default_rng(seed)
        points = np.vstack([_gaussian_sobol(dimensions, count, rng) for _ in range(self.COUNT)])
        i, j = np.triu_indices(dimensions)
        self._controls = np.hstack([points, points[:, i] * points[:, j] - (i == j) / 2])
        self.nodes = Nodes(read_only(points[None]), read_only(np.full(len(points), 1 / count)))

    def estimates(self, by_node: Array) -> Array:
        """Return each replicate's estimate of the mean of an integrand."""
        centred = self._controls - self._controls.mean(axis=0)
        fit = np.linalg.solve(centred.T @ centred, centred.T @ (by_node - by_node.mean()))
        by_node = by_node - self._controls @ fit
        return (by_node * self.nodes.weights).reshape(self.COUNT, -1).sum(axis=1)


replicates = lru_cache(maxsize=16)(Replicates)
