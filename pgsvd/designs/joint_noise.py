"""The default for any Eve but a known one, and for any noise: which noise to try, in which order.

See book/joint-noise.ipynb#the-whole-design.
"""

from functools import partial

import numpy as np

from ..links.eavesdroppers.surrogates import AnyDirection
from ..search.joint import NoiseRule, Point
from .drafts import Draft
from .joint_climb import SMALL_ARRAY, JointClimb
from .joint_finish import finish, mean_gram_draft
from .request import Request

WORTH_FINISHING = 1e-3  # the share that a wider rule must gain over the narrower ones
HEADROOM = 1.1  # the most that pairs are likely to gain over stacks


def noise_rules(request: Request, allowed: str | None) -> list[NoiseRule]:
    """List the rules for the noise up to the widest that is `allowed`, the narrowest first."""
    link = request.link
    antennas = request.link.shape[0]
    nowhere = np.zeros((antennas, 0), complex)
    along_only = NoiseRule(nowhere, along_signal=True)
    if allowed == "covering":
        return [along_only]
    shaped = not link.eve.missing_samples  # or else a shape would fit only the samples given
    rules = [] if link.eve_is_known and request.limits.each is None else [NoiseRule(nowhere)]
    if allowed in ("search", "joint") and request.null_space.size:
        rules.append(NoiseRule(request.null_space, shaped=shaped))
    if allowed == "joint":
        if antennas - request.null_space.shape[1] > link.shape[2]:
            rules.append(along_only)
        space = np.eye(antennas, dtype=complex) if shaped else request.null_space
        rules.append(NoiseRule(space, shaped=shaped, along_signal=True))
    return rules if antennas <= SMALL_ARRAY else rules[-1:]


def joint_drafts(request: Request) -> list[Draft]:
    """Climb under each rule in turn. A wider rule also starts where the narrower ones ended."""
    rules = noise_rules(request, request.noise_rule)
    drafts: list[Draft] = []
    points: list[Point] = []
    reached = -np.inf
    for rule in rules:
        if rule.only_along_signal and rule is not rules[-1]:
            # What holds against an Eve who may be anywhere holds against this one too.
            climb = JointClimb(request, AnyDirection(request.link.shape[2]), rule)
            points.append(climb.climb([]))
        else:
            climb = JointClimb(request, request.surrogate, rule)
            points.append(climb.climb(points[-2:]))
        point = points[-1]
        bits = climb.bits(points[-1])
        if bits - reached <= WORTH_FINISHING * abs(bits):
            continue
        reached = bits
        drafts.append(Draft(bits, partial(finish, climb, point), HEADROOM))
        if rule.space.size and request.bounds != ("log-det",):
            drafts.append(mean_gram_draft(climb, point))
    return drafts


def rate_with_joint_noise(request: Request) -> float:
    """Estimate what `artificial_noise="joint"` would reach, in bits, and rather too low."""
    return JointClimb(request, request.surrogate, noise_rules(request, "joint")[-1]).probe()
