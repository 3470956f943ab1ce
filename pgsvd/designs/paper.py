"""The paper's methods: the GSVD design, PG-GSVD, and the complete search."""

from collections.abc import Sequence

import numpy as np

from ..search.alternating import alternate
from ..search.grouping import Group, Subchannels, paper_groups, rank_subchannels
from ..search.objective import Blocks, KnownEveProblem, Objective
from ..search.regularized_basis import LeakageBasis
from ..search.solvers import best_of_starts
from ..search.starts import starting_blocks, theorem_2_blocks
from .default import load_pair_climb
from .methods import SearchOptions, UnitDesign, from_solution, silence

PAPER_SIZE = 2


def _solve(
    objective: Objective, settings: SearchOptions, extra: Sequence[Blocks] = ()
) -> UnitDesign:
    """Maximise an objective from the usual starts, and from any `extra` ones."""
    scalar = all(batch.size == 1 for batch in objective.batches)  # then there is nothing to mix
    count = 1 if scalar and settings.informed else settings.starts
    starts = [*starting_blocks(objective, count, informed=settings.informed), *extra]
    if objective.problem.real and settings.informed and count > 1:
        starts.append(theorem_2_blocks(objective))
    if settings.solver == "alternating":
        runs = (alternate(objective, start, settings.steps) for start in starts)
        solution = max(runs, key=lambda run: run.value)
    else:
        solution = best_of_starts(objective, starts, settings.steps)
    return from_solution(solution)


def gsvd_subchannels(problem: KnownEveProblem, groups: int) -> Subchannels:
    """Return the useful columns of the GSVD basis B, ranked for that many groups."""
    return rank_subchannels(problem.gsvd_basis(), problem.bob, problem.eve, groups)


def per_group(problem: KnownEveProblem, settings: SearchOptions) -> UnitDesign:
    """PG-GSVD on a GSVD basis. With groups of one, this is the GSVD design.

    It maximises the rate of book/pg-gsvd.ipynb#proposition-decoupling over the precoders of
    book/pg-gsvd.ipynb#equation-pg-gsvd. For groups of one, that is
    book/gsvd-loss.ipynb#equation-gsvd-rate.
    """
    antennas = problem.bob.shape[1]
    size = settings.group_size or PAPER_SIZE
    channels = gsvd_subchannels(problem, -(-antennas // size))
    groups = paper_groups(len(channels.bob), antennas, size)
    if not groups:
        return silence(antennas)
    return _solve(Objective(problem, channels, groups, orthogonal=True), settings)


def complete_search(problem: KnownEveProblem, settings: SearchOptions) -> UnitDesign:
    """Optimise an unconstrained G, as one group. Two of the starts are the grouped designs."""
    antennas = problem.bob.shape[1]
    grouped = [method(problem, settings).precoder for method in (per_group, load_pair_climb)]
    if not np.any(grouped):
        return silence(antennas)
    channels = LeakageBasis(problem.bob, problem.eve).every_direction()
    objective = Objective(
        problem, channels, [Group(tuple(range(antennas)), antennas)], orthogonal=False
    )
    starts = [[np.linalg.solve(channels.directions, start)[None]] for start in grouped]
    return _solve(objective, settings, starts)
