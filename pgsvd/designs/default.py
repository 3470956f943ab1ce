"""The default for instantaneous CSI of Eve: bit loading, pairing, and gradient ascent.

See book/loading.ipynb#pairing-and-gradient-ascent.
"""

from dataclasses import replace
from functools import partial
from itertools import cycle, islice
from operator import attrgetter

import numpy as np

from ..kernel.alphabets import entropy, largest_group
from ..search.group_ascent import FEWER_STEPS, ascend_groups, work
from ..search.loading import load, paired, pairings
from ..search.objective import KnownEveProblem, Objective
from ..search.solvers import Solution, quasi_newton
from ..search.subchannels import LeakageBasis, MixedGroup, assembled
from .methods import SearchOptions, UnitDesign, from_loading, from_solution, silence

# The angle by which each initial point rotates the superpositions, in radians, the likeliest first.
ANGLES = (0.4, 1.0, 0.0, 0.1)
LAST_ANGLES = (0.05, 0.4, 1.0)  # optimised blocks are stationary, so no angle may be 0
SATURATED = 3e-4  # with all but this share of the symbols secret, an ascent has nothing to gain
PAIR_SYMBOLS = 8  # at most, in a pair
PAIR_VECTORS = 1024  # the work grows with them, and for complex blocks with their square
LARGE_QAM_PAIR_VECTORS = 4096  # lets a large square QAM pair 2 symbols with 2
LAST_VECTORS = 256  # in a group of the last ascent, whose work grows with their square
# Multiplications in one evaluation, as `work` counts them:
MULTISTART_WORK = 6e7  # beyond it two initial points and one pairing must do
LAST_WORK = 4e7  # beyond it the last ascent would take longer than all before it
POLISHED = 1e-4  # the share of the rate that a step of the last polish must gain


def load_pair_ascend(problem: KnownEveProblem, settings: SearchOptions) -> UnitDesign:
    """Load the symbols onto the subchannels, pair strong with weak, and run gradient ascent."""
    loading = load(problem, settings.group_size or largest_group(problem.order))
    if loading is None:
        return silence(problem.bob.shape[1])
    if not settings.thorough or _saturated(problem, loading.rate()):
        return from_loading(loading)

    vectors = LARGE_QAM_PAIR_VECTORS if problem.real and problem.order > 4 else PAIR_VECTORS
    options = pairings(loading, _largest(problem, settings, vectors))
    angles = list(islice(cycle(ANGLES), settings.starts))
    ascend = partial(ascend_groups, problem, loading.channels, informed=settings.informed)
    if work(problem, options[0]) > MULTISTART_WORK:
        options = options[:1]
        angles = angles[:2]
        ascend = partial(ascend, steps=FEWER_STEPS)

    best = max((ascend(pairs, angles) for pairs in options), key=attrgetter("value"))
    if not _saturated(problem, best.value):
        best = max(best, _in_larger_groups(problem, best, settings), key=attrgetter("value"))

    # The ascents so far used few noise nodes, and met the power limit only through its multiplier.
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
    """Optimise once more, with the most degrees of freedom that are cheap.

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
        becomes_complex = option.real != problem.real
        if becomes_complex and max(part.size for part in parts) > largest:
            continue
        if (becomes_complex or len(merged) < len(parts)) and work(option, merged) <= LAST_WORK:
            return ascend_groups(option, channels, merged, angles)
    return solution


def _largest(problem: KnownEveProblem, settings: SearchOptions, vectors: float) -> int:
    """Count the symbols that a group of at most so many vectors may have."""
    return min(largest_group(problem.order, vectors), settings.group_size or PAIR_SYMBOLS)


def _saturated(problem: KnownEveProblem, rate: float) -> bool:
    """Say whether so many bits are nearly all that the symbols hold."""
    return rate > (1 - SATURATED) * problem.bob.shape[1] * entropy(problem.points)
