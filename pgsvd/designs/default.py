"""The default search: load, pair, climb. See book/loading.ipynb#pair-and-climb."""

from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from operator import attrgetter

import numpy as np

from ..kernel.alphabets import entropy, largest_group, summed_order
from ..search.group_ascent import FEWER_STEPS, ascend_groups, work
from ..search.loading import load, paired, pairings
from ..search.objective import KnownEveProblem, Objective
from ..search.solvers import Solution, quasi_newton
from ..search.subchannels import LeakageBasis, MixedGroup, assembled
from .methods import SearchOptions, UnitDesign, from_loading, from_solution, silence

# How far each start turns the stacks, in radians, the likeliest first.
ANGLES = (0.4, 1.0, 0.0, 0.1)
LAST_ANGLES = (0.05, 0.4, 1.0)  # blocks that have climbed are stationary, so all starts must turn
SATURATED = 3e-4  # with all but this share of the symbols secret, nothing is left to climb for
PAIR_SYMBOLS = 8  # at most, in a pair
PAIR_VECTORS = 1024  # the work grows with them, and for complex blocks with their square
LARGE_QAM_PAIR_VECTORS = 4096  # lets a large square QAM pair 2 symbols with 2
LAST_VECTORS = 256  # in a group of the last climb, whose work grows with their square
# Multiplications in one evaluation, as `work` counts them:
MANY_STARTS_WORK = 6e7  # beyond it two starts and one pairing must do
LAST_WORK = 4e7  # beyond it the last climb would take longer than all before it
POLISHED = 1e-4  # the share of the rate that a step of the last polish must gain


def load_pair_ascend(problem: KnownEveProblem, settings: SearchOptions) -> UnitDesign:
    """Deal the symbols to the subchannels, pair strong with weak, and climb."""
    order = summed_order(problem.points, split=problem.real)
    loading = load(problem, settings.group_size or largest_group(order))
    if loading is None:
        return silence(problem.bob.shape[1])
    if not settings.thorough or _saturated(problem, loading.rate()):
        return from_loading(loading)

    vectors = LARGE_QAM_PAIR_VECTORS if problem.real and order > 4 else PAIR_VECTORS
    options = pairings(loading, _largest(problem, settings, vectors))
    angles = list(islice(cycle(ANGLES), settings.starts))
    from_starts = partial(ascend_groups, problem, loading.channels, informed=settings.informed)
    if work(problem, options[0]) > MANY_STARTS_WORK:
        options = options[:1]
        angles = angles[:2]
        from_starts = partial(from_starts, steps=FEWER_STEPS)

    best = max((from_starts(pairs, angles) for pairs in options), key=attrgetter("value"))
    if not _saturated(problem, best.value):
        best = max(best, _in_larger_groups(problem, best, settings), key=attrgetter("value"))

    # The ascents so far used few noise nodes, and balanced the power only through its price.
    rough = best.objective
    fine = Objective(
        replace(rough.problem, quick=False), rough.channels, rough.groups, orthogonal=False
    )
    polished = quasi_newton(fine, best.blocks, settings.steps, POLISHED)
    if polished.value < loading.rate():
        return from_loading(loading)
    return from_solution(polished, loading.ridge)


def _in_larger_groups(
    problem: KnownEveProblem, solution: Solution, settings: SearchOptions
) -> Solution:
    """Climb once more with the most freedom that is cheap.

    That is the complete search, or else pairs of pairs with complex blocks, or with real ones.
    """
    antennas = problem.bob.shape[1]
    channels = solution.objective.channels
    parts = solution.parts
    angles = LAST_ANGLES[: settings.starts]
    freest = replace(problem, real=problem.real and not settings.may_turn_complex)
    if not freest.real and antennas <= _largest(freest, settings, LAST_VECTORS):
        every = LeakageBasis(problem.bob, problem.eve).every_direction()
        block = np.linalg.solve(every.directions, assembled(channels, parts)[0])
        return ascend_groups(freest, every, [MixedGroup(tuple(range(antennas)), block)], angles)
    for option in (freest, problem):
        largest = _largest(option, settings, LAST_VECTORS)
        merged = paired(sorted(parts, key=lambda part: -part.size), largest)
        turns_complex = option.real != problem.real
        if turns_complex and max(part.size for part in parts) > largest:
            continue
        if (turns_complex or len(merged) < len(parts)) and work(option, merged) <= LAST_WORK:
            return ascend_groups(option, channels, merged, angles)
    return solution


def _largest(problem: KnownEveProblem, settings: SearchOptions, vectors: float) -> int:
    """Count the symbols that a group of at most so many vectors may have."""
    order = summed_order(problem.points, split=problem.real)
    return min(largest_group(order, vectors), settings.group_size or PAIR_SYMBOLS)


def _saturated(problem: KnownEveProblem, rate: float) -> bool:
    """Say whether so many bits are nearly all that the symbols hold."""
    return rate > (1 - SATURATED) * problem.bob.shape[1] * entropy(problem.points)
