"""The work at one point of a sweep: call any function of the user's, design, and evaluate."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._support.source import running_code
from ..designs.given import Returned, called
from ..designs.precoding import design
from ..designs.result import Design, with_rate
from ..kernel.constellations import constellation_points
from ..links.power import checked_limits
from ..links.wiretap import Wiretap
from ..rating.rates import secrecy_rate
from .shipping import CannotShip, Shipped

Index = tuple[int, ...]


class Evaluation(NamedTuple):
    """The link and the seed with which `compare` evaluates every method at a point."""

    link: Wiretap
    seed: int


@dataclass(frozen=True)
class Task:
    """What a worker gets for one point."""

    arguments: dict[str, Any]  # of `design`
    evaluation: Evaluation | None = None  # without it, a design keeps its own rate
    cached: frozenset[str] = frozenset()  # digests of a function's matrices that need no more work


class Outcome(NamedTuple):
    """What a worker sends back."""

    point: Index
    result: Design | CannotShip | str | None  # a text is an error; None means that it is cached
    returned: Returned | None = None  # by a user's function
    code: str | None = None  # the package's source, as the worker ran it


def _call(link: Wiretap, constellation: Any, method: Shipped, **options: Any) -> Returned:
    levels = (options.get(name) for name in ("snr_db", "power", "antenna_power"))
    power = checked_limits(link, *levels).total
    with method.unpacked() as function:
        return called(function, link, constellation_points(constellation), power)


def _designed(arguments: dict[str, Any], evaluation: Evaluation | None) -> Design:
    made = design(**arguments, progress=False)
    has_common_rate = made.rate_gap is not None and arguments.get("eve_bound") is None
    if evaluation is None or (has_common_rate and evaluation == (arguments["link"], made.seed)):
        return made
    rate = secrecy_rate(evaluation.link, made, seed=evaluation.seed, progress=False)
    return with_rate(made, rate, rate_gap=rate.upper - rate)


def attempt(index: Index, task: Task) -> Outcome:
    """Do one task. An error becomes its message."""
    arguments = task.arguments
    returned = None
    try:
        if isinstance(arguments.get("method"), Shipped):
            returned = _call(**arguments)
            if returned.digest in task.cached:
                return Outcome(index, None, returned)
            arguments = arguments | {"method": returned}
        return Outcome(index, _designed(arguments, task.evaluation), returned, running_code())
    except CannotShip as reason:
        return Outcome(index, reason)
    except Exception as error:
        return Outcome(index, f"{type(error).__name__}: {error}")
