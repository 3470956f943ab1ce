"""Starting blocks for the solvers. V = I is a stationary point, so none starts there."""

from collections.abc import Iterator

import numpy as np

from .._support.arrays import Array, adjoint, complex_normal, energy
from ..kernel.gaussian import gaussian_rates
from ..kernel.stacks import ladder
from .objective import Blocks, GroupBatch, KnownEveProblem, Objective, total


def random_blocks(
    problem: KnownEveProblem, rng: np.random.Generator, shape: tuple[int, ...]
) -> Array:
    return rng.standard_normal(shape) if problem.real else complex_normal(rng, shape)


def _orthonormal_rows(rows: Array) -> Array:
    """Orthonormalise in order, so that the first row keeps its direction."""
    return adjoint(np.linalg.qr(adjoint(rows))[0])


def _stacked(
    batch: GroupBatch, problem: KnownEveProblem, shares: Array, rng: np.random.Generator
) -> Array:
    """Deal each group's symbols to its subchannels by `shares`, and stack those that meet."""
    count, rows = shares.shape
    dealt = np.zeros((count, rows), dtype=int)
    for _ in range(batch.size):
        dealt[np.arange(count), (shares / (dealt + 0.5)).argmax(axis=1)] += 1
    mixing = random_blocks(problem, rng, (count, rows, batch.size))
    for group, row in np.argwhere(dealt):
        first = dealt[group, :row].sum()
        size = dealt[group, row]
        mixing[group, row] *= 0.0 if size == batch.size else 0.1  # a little of the others
        weights = ladder(problem.points, int(size), real=problem.real)
        mixing[group, row, first : first + size] += weights
    return mixing


def theorem_2_blocks(objective: Objective) -> Blocks:
    """Stack each group on its best subchannel, and share the others' power among those.

    This is near the precoder in the proof of book/saturation.ipynb#theorem-2.
    """
    blocks = next(starting_blocks(objective, 1))
    before = total(objective.powers(blocks))
    for block in blocks:
        block[:, 1:] *= 0.02  # not 0, which would stay 0
    return [block * np.sqrt(before / total(objective.powers(blocks))) for block in blocks]


def starting_blocks(objective: Objective, count: int, *, informed: bool = True) -> Iterator[Blocks]:
    """Yield all symbols stacked on the best subchannel, then dealt by strength, then at random.

    Unless `informed`, all mixers are random, and each power is a random share of its guess.
    """
    problem = objective.problem
    rng = np.random.default_rng(problem.seed)
    for start in range(count):
        blocks = []
        for batch in objective.batches:
            gains = energy(batch.bob.factor, axis=1), energy(batch.eve.factor, axis=1)
            shares = np.maximum(gaussian_rates(*gains, batch.guess), 1e-300)
            if start == 0:
                shares[:, 1:] = 0
            stacked_starts = min(shares.shape[1], 2)  # on one subchannel, the first two are alike
            if informed and start < stacked_starts:
                mixing = _stacked(batch, problem, shares, rng)
            else:
                mixing = random_blocks(problem, rng, (*shares.shape, batch.size))
            powers = batch.guess if informed else batch.guess * rng.random(shares.shape)
            blocks.append(np.sqrt(powers)[..., None] * _orthonormal_rows(mixing))
        yield blocks
