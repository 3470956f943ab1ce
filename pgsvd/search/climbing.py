"""The climb of book/loading.ipynb#pair-and-climb: gradient ascent on the blocks of some groups."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.random import Generator

from .._support.arrays import Array, adjoint
from ..kernel.alphabets import summed_order
from ..kernel.evaluation import grid_work, pair_work
from ..kernel.nodes import Grid
from .grouping import Group, MixedGroup, Subchannels
from .multistart import MultiStart
from .objective import KnownEveProblem, Objective, solver_rule
from .solvers import Solution
from .starts import random_blocks, starting_blocks

# The steps for every start, enough to see which suits a group, and then for the best of each:
STEPS = (6, 12)
FEWER_STEPS = (4, 8)  # where each is costly


def work(problem: KnownEveProblem, parts: Sequence[MixedGroup]) -> float:
    """Count the multiplications in one evaluation.

    Choices go by this count and not by the clock, so that they do not depend on the machine.
    """
    order = summed_order(problem.points, split=problem.real)
    real_dimensions = 1 if problem.real else 2  # of a subchannel
    symmetry = 2 if problem.real else 4  # so many sent vectors count as one
    multiplications = 0
    for part in parts:
        vectors = order**part.size
        dimensions = len(part.subchannels) * real_dimensions
        rule = solver_rule(replace(problem, quick=True), dimensions, vectors, len(parts))
        if isinstance(rule, Grid):
            multiplications += grid_work(vectors, dimensions, rule)
        else:
            multiplications += pair_work(vectors, vectors // symmetry, len(rule.weights))
    return multiplications


def _turned(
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


def climb_groups(
    problem: KnownEveProblem,
    channels: Subchannels,
    parts: Sequence[MixedGroup],
    angles: Sequence[float],
    *,
    informed: bool = True,
    steps: tuple[int, int] = STEPS,
) -> Solution:
    """Ascend from the parts as turned by each angle, or unless `informed`, from random blocks."""
    groups = [Group(part.subchannels, part.size) for part in parts]
    objective = Objective(replace(problem, quick=True), channels, groups, orthogonal=False)
    if informed:
        rng = np.random.default_rng(problem.seed)
        dtype = float if problem.real else complex
        given = [
            np.array([parts[i].block for i in members], dtype) for members in objective.members
        ]
        batches = list(zip(given, objective.batches, strict=True))
        starts = [
            [_turned(problem, blocks, batch.guess, angle, rng) for blocks, batch in batches]
            for angle in angles
        ]
    else:
        starts = list(starting_blocks(objective, len(angles), informed=False))
    for_every_start, for_the_best = steps
    ascent = MultiStart(objective, starts)
    ascent.run(for_every_start)
    ascent.keep_best()
    ascent.run(for_the_best)
    return ascent.result()
