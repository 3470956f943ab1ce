"""Quick estimates of the rate with other arguments, on which a design's advice rests."""

from ..kernel.evaluation import BITS
from ..search.joint import Stage, climb_jointly
from ..search.joint_starts import first_point, starts_leaving_room, turned_down
from ..search.loading import load, load_subchannels
from ..search.objective import KnownEveProblem
from .joint import joint_problem, rule_for, stack_curve
from .paper import gsvd_subchannels
from .request import Request

PROBE = Stage(0.1, 12, 1e-3)  # enough to tell whether noise would gain much


def rate_with_joint_noise(request: Request) -> float:
    """Estimate what `artificial_noise="joint"` would reach, in bits, and rather too low."""
    problem = joint_problem(request, request.surrogate, rule_for(request, "joint"))
    stacks = stack_curve(request, problem)
    loud = starts_leaving_room(problem, request.link.shape[2]) or [first_point(problem)]
    start = turned_down(problem, loud[0], stacks)
    return BITS * problem.rate(climb_jointly(problem, start, stacks, [PROBE]), stacks)


def rate_with_stacks(request: Request, problem: KnownEveProblem, size: int) -> float:
    """Return what stacks of `size` reach on the method's basis. Groups of that size reach more."""
    if request.method != "pg-gsvd":
        loading = load(problem, size)
        return loading.rate() if loading else 0.0
    groups = -(-problem.bob.shape[1] // size)
    return load_subchannels(problem, gsvd_subchannels(problem, groups).first(groups), size).rate()
