"""A quick look at a design, and the finished designs that it leads to."""

from collections.abc import Callable
from dataclasses import dataclass

from ..links.signals import Sent
from ..search.objective import Problem
from .methods import Candidate, silence


@dataclass(frozen=True)
class Finalist:
    """A candidate as the antennas would send it, and the problem that it solves."""

    found: Candidate
    sent: Sent
    problem: Problem | None = None
    objective: float | None = None  # its bits in that problem; None if it is only a loading


def nothing(antennas: int) -> Finalist:
    """Send neither signal nor noise."""
    candidate = silence(antennas)
    return Finalist(candidate, Sent(candidate.precoder))


@dataclass(frozen=True)
class Lead:
    """A design that has only been loaded. Finishing it takes longer, and gains a little."""

    bits: float  # the search's own estimate of its rate
    finish: Callable[[], list[Finalist]]
    headroom: float = 1.25  # the most by which the finished rate is likely to exceed that


def finalists(leads: list[Lead]) -> list[Finalist]:
    """Finish the leads that may still win, in their order."""
    best = max(lead.bits for lead in leads)
    hopeful = [lead for lead in leads if lead.bits == best or lead.headroom * lead.bits >= best]
    return [finalist for lead in hopeful for finalist in lead.finish()]
