"""Quick estimates of the rate with other arguments, on which a design's advice rests."""

import numpy as np

from ..kernel.evaluation import BITS
from ..kernel.gaussian import gaussian_information
from ..links.eavesdroppers import DeterministicEquivalent
from ..links.gradients import subchannels
from ..links.signals import Sent
from ..rating.ergodic import heard_by_eve
from ..search.allocation import RIDGES
from ..search.joint import Stage, climb_jointly
from ..search.joint_starts import first_point, starts_leaving_room, turned_down
from ..search.loading import load, load_subchannels
from ..search.objective import KnownEveProblem
from .joint import allocated_points, joint_problem, rule_for, stack_curve
from .paper import gsvd_subchannels
from .request import Request

PROBE = Stage(0.1, 12, 1e-3)  # enough to tell whether noise would gain much
DRAWS = 100  # of a fading Eve, for the same


def rate_with_joint_noise(request: Request, least: float) -> float:
    """Estimate what `artificial_noise="joint"` would reach, in bits, and rather too low.

    The deterministic equivalent may promise too much. So unless the estimate is under `least`, a
    fading Eve's term comes from fresh realisations.
    """
    link = request.link
    problem = joint_problem(request, rule_for(request, "joint"))
    stacks = stack_curve(request, problem)
    points = list(allocated_points(request, problem, stacks, RIDGES[:1]))
    if not points:
        starts = starts_leaving_room(problem, link.shape[2]) or [first_point(problem)]
        points = [climb_jointly(problem, turned_down(problem, starts[0], stacks), stacks, [PROBE])]
    point, nats = problem.best_of(points, stacks)
    if BITS * nats < least or not isinstance(request.surrogate, DeterministicEquivalent):
        return BITS * nats
    bob, _ = stacks(subchannels(problem.bob, *point.covariances)[0])
    sent = Sent(point.signal, point.noise).scaled(np.sqrt(request.limits.total))
    chunks = heard_by_eve(link, sent, link.eve.affordable_count(DRAWS), request.solving_seeds[1])
    return BITS * bob - np.concatenate([gaussian_information(chunk) for chunk in chunks]).mean()


def rate_with_stacks(request: Request, problem: KnownEveProblem, size: int) -> float:
    """Return what stacks of `size` reach on the method's basis. Groups of that size reach more."""
    if request.method != "pg-gsvd":
        loading = load(problem, size)
        return loading.rate() if loading else 0.0
    groups = -(-problem.bob.shape[1] // size)
    return load_subchannels(problem, gsvd_subchannels(problem, groups).first(groups), size).rate()
