"""Gradient ascent on each group's block from several initial points, all in one batch.

Groups interact only through the power. Given its Lagrange multiplier ν in bits, each group
maximises rate − ν · power by itself, and keeps whichever initial point suited it. That needs far
fewer steps than one ascent over all groups, above all at high SNR, and all runs share each call of
the kernel. See book/loading.ipynb#pairing-and-gradient-ascent. V = I is stationary, so most runs
rotate it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy import vecdot
from numpy.random import Generator

from .._support.arrays import Array, adjoint, complex_normal, energy
from ..kernel.evaluation import grid_work, pair_work
from ..kernel.gaussian import gaussian_rates
from ..kernel.nodes import Grid
from ..kernel.superposition import ladder
from .bfgs import BatchedBFGS
from .objective import Blocks, GroupBatch, KnownEveProblem, Objective, solver_rule, total
from .solvers import Solution
from .subchannels import Group, MixedGroup, Subchannels

# The steps from every initial point, enough to see which suits a group, and then from the best:
STEPS = (6, 12)
FEWER_STEPS = (4, 8)  # where each is costly


def ascend_groups(
    problem: KnownEveProblem,
    channels: Subchannels,
    parts: Sequence[MixedGroup],
    angles: Sequence[float],
    *,
    informed: bool = True,
    steps: tuple[int, int] = STEPS,
) -> Solution:
    """Ascend from the parts rotated by each angle, or unless `informed`, from random blocks."""
    groups = [Group(part.subchannels, part.size) for part in parts]
    objective = Objective(replace(problem, quick=True), channels, groups, orthogonal=False)
    if informed:
        rng = np.random.default_rng(problem.seed)
        dtype = float if problem.real else complex
        given = [
            np.array([parts[i].block for i in members], dtype) for members in objective.members
        ]
        batches = list(zip(given, objective.batches, strict=True))
        initial = [
            [_rotated(problem, blocks, batch.guess, angle, rng) for blocks, batch in batches]
            for angle in angles
        ]
    else:
        initial = list(initial_blocks(objective, len(angles), informed=False))
    return _ascend_from_all(objective, initial, steps)


def _ascend_from_all(
    objective: Objective, initial: Sequence[Blocks], steps: tuple[int, int]
) -> Solution:
    """Return the best run of each group, scaled down to unit power if they spend more.

    The runs of all batches share the Lagrange multiplier at which the best spend unit power.
    """
    by_batch = zip(objective.batches, zip(*initial, strict=True), strict=True)
    solvers = [BatchedBFGS(batch, np.array(blocks)) for batch, blocks in by_batch]
    # Twice the rate's derivative in log power, which at a maximum is twice the multiplier:
    slopes = [np.maximum(vecdot(runs.rate_gradient, runs.x), 0) for runs in solvers]
    multiplier = max(total(slopes) / (2 * len(initial)), 1e-200)
    # At saturated initial points ν is about 0. It may jump this far if power runs short.
    largest_jump = 0.01 * total([abs(runs.rate) for runs in solvers]) / len(initial)

    for most_steps in steps:
        for _ in range(most_steps):
            # Before each step, move the multiplier toward unit power.
            predictions = [runs.predicted_power(multiplier) for runs in solvers]
            unconstrained, sensitivity = np.sum(predictions, axis=0)
            wanted = (unconstrained - 1) / max(sensitivity, 1e-200)
            highest = max(2 * multiplier, largest_jump)
            multiplier = min(max(wanted, multiplier / 2), highest)
            stepped = [runs.step(multiplier) for runs in solvers]
            if not any(stepped) and wanted <= multiplier:
                break
        blocks = [runs.keep_best(multiplier) for runs in solvers]

    scale = 1 / np.sqrt(max(total(objective.powers(blocks)), 1))
    blocks = [scale * block for block in blocks]
    rate = total(objective.rates(blocks)[0])
    return Solution(objective, blocks, history=(rate,), converged=False)


def work(problem: KnownEveProblem, parts: Sequence[MixedGroup]) -> float:
    """Count the multiplications in one evaluation.

    Choices go by this count and not by the clock, so that they do not depend on the machine.
    """
    real_dimensions = 1 if problem.real else 2  # of a subchannel
    symmetry = 2 if problem.real else 4  # so many sent vectors count as one
    multiplications = 0
    for part in parts:
        vectors = problem.order**part.size
        dimensions = len(part.subchannels) * real_dimensions
        rule = solver_rule(replace(problem, quick=True), dimensions, vectors, len(parts))
        if isinstance(rule, Grid):
            multiplications += grid_work(vectors, dimensions, rule)
        else:
            multiplications += pair_work(vectors, vectors // symmetry, len(rule.weights))
    return multiplications


def _rotated(
    problem: KnownEveProblem, blocks: Array, powers: Array, angle: float, rng: Generator
) -> Array:
    """Rotate the symbols of each block at random, by about `angle` radians.

    A row of zeros would stay zero, so it first gets about that share of the amplitude of its
    `powers`.
    """
    draw = partial(random_blocks, problem, rng)
    count, _, size = blocks.shape
    seeded = np.sqrt(powers[..., None] / size) * min(angle + 0.01, 1) * draw(blocks.shape)
    blocks = np.where(blocks.any(axis=2, keepdims=True), blocks, seeded)
    skew = draw((count, size, size))
    skew = (skew - adjoint(skew)) * angle / np.sqrt(8 * size)
    return blocks @ np.linalg.solve(np.eye(size) + skew, np.eye(size) - skew)  # Cayley's rotation


def initial_blocks(objective: Objective, count: int, *, informed: bool = True) -> Iterator[Blocks]:
    """Yield all symbols superposed on the best subchannel, then loaded by gain, then at random.

    Unless `informed`, the mixing is always random, and each power is a random share of its guess.
    """
    problem = objective.problem
    rng = np.random.default_rng(problem.seed)
    for index in range(count):
        blocks = []
        for batch in objective.batches:
            gains = energy(batch.bob.factor, axis=1), energy(batch.eve.factor, axis=1)
            shares = np.maximum(gaussian_rates(*gains, batch.guess), 1e-300)
            if index == 0:
                shares[:, 1:] = 0
            superposed = min(shares.shape[1], 2)  # on one subchannel, the first two are alike
            if informed and index < superposed:
                mixing = _superposed(batch, problem, shares, rng)
            else:
                mixing = random_blocks(problem, rng, (*shares.shape, batch.size))
            powers = batch.guess if informed else batch.guess * rng.random(shares.shape)
            blocks.append(np.sqrt(powers)[..., None] * _orthonormal_rows(mixing))
        yield blocks


def theorem_2_blocks(objective: Objective) -> Blocks:
    """Superpose each group on its best subchannel, and share the others' power among those.

    This is near the precoder in the proof of book/saturation.ipynb#theorem-2.
    """
    blocks = next(initial_blocks(objective, 1))
    before = total(objective.powers(blocks))
    for block in blocks:
        block[:, 1:] *= 0.02  # not 0, which would stay 0
    return [block * np.sqrt(before / total(objective.powers(blocks))) for block in blocks]


def _superposed(
    batch: GroupBatch, problem: KnownEveProblem, shares: Array, rng: Generator
) -> Array:
    """Assign each group's symbols to its subchannels by `shares`, and superpose those on each."""
    count, rows = shares.shape
    loaded = np.zeros((count, rows), dtype=int)
    for _ in range(batch.size):
        loaded[np.arange(count), (shares / (loaded + 0.5)).argmax(axis=1)] += 1
    mixing = random_blocks(problem, rng, (count, rows, batch.size))
    for group, row in np.argwhere(loaded):
        first = loaded[group, :row].sum()
        size = loaded[group, row]
        mixing[group, row] *= 0.0 if size == batch.size else 0.1  # a little of the others
        weights = ladder(problem.points, int(size), real=problem.real)
        mixing[group, row, first : first + size] += weights
    return mixing


def random_blocks(problem: KnownEveProblem, rng: Generator, shape: tuple[int, ...]) -> Array:
    return rng.standard_normal(shape) if problem.real else complex_normal(rng, shape)


def _orthonormal_rows(rows: Array) -> Array:
    """Orthonormalise in order, so that the first row keeps its direction."""
    return adjoint(np.linalg.qr(adjoint(rows))[0])
