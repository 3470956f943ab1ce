"""A design goes from a quick draft, to the candidates that finishing it gives, to the winner."""

from collections.abc import Callable
from dataclasses import dataclass

from ..links.signals import Sent
from ..search.objective import Problem
from .methods import UnitDesign, silence


@dataclass(frozen=True)
class Candidate:
    """A design as the antennas would send it, and the problem that it solves."""

    unit: UnitDesign
    sent: Sent
    problem: Problem | None = None
    objective: float | None = None  # its bits in that problem; None if it is only a loading


def nothing(antennas: int) -> Candidate:
    """Send neither signal nor noise."""
    unit = silence(antennas)
    return Candidate(unit, Sent(unit.precoder))


@dataclass(frozen=True)
class Draft:
    """A design that has only been loaded. Finishing it takes longer, and gains a little."""

    bits: float  # the search's own estimate of its rate
    finish: Callable[[], list[Candidate]]
    headroom: float = 1.25  # the most by which the finished rate is likely to exceed that


def finished(drafts: list[Draft]) -> list[Candidate]:
    """Finish the drafts that may still win, in their order."""
    best = max(draft.bits for draft in drafts)
    hopeful = [
        draft for draft in drafts if draft.bits == best or draft.headroom * draft.bits >= best
    ]
    return [candidate for draft in hopeful for candidate in draft.finish()]
