"""What all methods share. A method turns a `KnownEveProblem` into a precoder of unit power."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Array, Groups
from ..links.signals import Sent
from ..search.loading import Loading
from ..search.objective import KnownEveProblem, total
from ..search.solvers import Solution
from ..search.subchannels import assembled

# These bring the paper's methods near enough to compare two Eves.
BRIEF_STARTS = 2
BRIEF_STEPS = 12


@dataclass(frozen=True)
class SearchOptions:
    """How large the groups may be, and how hard to search."""

    group_size: int | None  # None leaves the choice to the search
    may_turn_complex: bool  # a search that begins with real blocks may end with complex ones
    solver: str
    starts: int  # the number of initial points
    informed: bool  # otherwise every initial point is random
    steps: int
    thorough: bool = True  # otherwise the default stops after bit loading

    def brief(self) -> "SearchOptions":
        """Return settings for a quick look, good enough to compare alternatives."""
        starts = min(self.starts, BRIEF_STARTS)
        steps = min(self.steps, BRIEF_STEPS)
        return replace(self, starts=starts, steps=steps, thorough=False)


@dataclass(frozen=True, eq=False)
class UnitDesign:
    """A precoder of power at most 1, not yet evaluated on fresh nodes."""

    precoder: Array  # (N_t, N_t)
    groups: Groups
    history: tuple[float, ...] = (0.0,)
    converged: bool = True
    real: bool = False
    ridge: float = 0.0  # λ of the basis, times the power
    # The search's own estimate in bits, if every amplitude is multiplied by the argument:
    rate_at: Callable[[float], float] = lambda scale: 0.0


def from_loading(loading: Loading) -> UnitDesign:
    precoder, groups = assembled(loading.channels, loading.parts)
    return UnitDesign(
        precoder,
        groups,
        history=(loading.rate(),),
        real=loading.problem.real,
        ridge=loading.ridge,
        rate_at=loading.rate,
    )


def from_solution(solution: Solution, ridge: float = 0.0) -> UnitDesign:
    objective = solution.objective

    def rate_at(scale: float) -> float:
        return total(objective.rates([scale * block for block in solution.blocks])[0])

    precoder, groups = assembled(objective.channels, solution.parts)
    real = objective.problem.real
    return UnitDesign(precoder, groups, solution.history, solution.converged, real, ridge, rate_at)


@dataclass(frozen=True)
class Candidate:
    """A design as the antennas would send it, and the problem that it solves."""

    unit: UnitDesign
    sent: Sent
    problem: KnownEveProblem | None = None
    objective: float | None = None  # its bits in that problem; None if superpositions stand in
    bounds: tuple[str, ...] = ()  # on Eve, if they are not those of the request


def silence(antennas: int) -> UnitDesign:
    """Send nothing, which is best when no direction favours Bob."""
    groups = tuple((column,) for column in range(antennas))
    return UnitDesign(np.zeros((antennas, antennas), dtype=complex), groups)
