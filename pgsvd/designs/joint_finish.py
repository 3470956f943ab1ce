"""From a point of the joint climb to precoders.

Load, pair and climb against the known Eve who is tangent to the true one. Then climb jointly once
more with those groups, which corrects what the tangent and the antennas' prices got wrong. These
are steps 3 and 4 of book/joint-noise.ipynb#the-whole-design.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from .._support.arrays import Array, adjoint
from ..kernel.evaluation import BITS
from ..links.artificial_noise import along_signal, with_leftover
from ..links.gradients import whitened_by
from ..links.signals import Sent
from ..links.wiretap import at_eves_noise
from ..search.curves import GroupCurve, StackCurve
from ..search.grouping import Subchannels, assembled
from ..search.joint import Point
from .drafts import Candidate, Draft
from .joint_climb import JointClimb
from .methods import UnitDesign


def _sent(climb: JointClimb, precoder: Array, noise: Array, along: float = 0.0) -> Sent:
    """Return what the antennas send, in the link's units and within its limits."""
    limits = climb.request.limits
    noise = np.hstack([noise, along_signal(precoder, along)]) if along else noise
    sent = Sent(precoder, noise if noise.size else None).scaled(climb.amplitude)
    if climb.request.noise_rule == "leftover":
        sent = with_leftover(sent.precoder, climb.request.null_space, limits)
    return sent.scaled(limits.fitting_scale(sent))


def _mixed(
    climb: JointClimb, point: Point, curve: StackCurve | GroupCurve, like: UnitDesign
) -> UnitDesign:
    """Turn a point into a precoder, by putting the curve's mixers on Bob's subchannels."""
    at_bob = whitened_by(climb.problem.bob, point.covariances[1]) @ point.signal
    _, gains, right = np.linalg.svd(at_bob, full_matrices=False)
    beams = Subchannels(point.signal @ adjoint(right), gains**2, 0 * gains)
    precoder, groups = assembled(beams, curve.mixers(gains**2))
    bits = climb.bits(point) if curve is climb.stacks else BITS * climb.problem.rate(point, curve)
    history = np.array(like.history) + bits - like.history[-1]
    return replace(like, precoder=precoder, groups=groups, history=tuple(history))


def finish(climb: JointClimb, point: Point) -> list[Candidate]:
    """Return the point's stacks, and unless the method stops there, groups that are near it."""
    request = climb.request
    problem = climb.problem
    last = point if climb.is_huge else climb.settled(point, climb.stacks)
    tangent, amplitudes = climb.tangent(last)
    stacked = _mixed(climb, last, climb.stacks, UnitDesign(last.signal, (), real=request.real))
    candidates = [
        Candidate(stacked, _sent(climb, stacked.precoder, last.noise, last.along), tangent)
    ]
    if not request.settings.thorough:
        return candidates
    paired = request.run(tangent, request.settings)
    if not paired.precoder.any():
        return candidates
    posed = replace(tangent, real=paired.real, quick=True)
    curve = GroupCurve(posed, paired.precoder, paired.groups)
    # The tangent holds only nearby, so the groups may do better on the signal that it left.
    moved = problem.fitted(replace(last, signal=amplitudes[:, None] * curve.signal))
    last = climb.settled(max(moved, last, key=partial(problem.rate, curve=curve)), curve)
    grouped = _mixed(climb, last, curve, paired)
    sent = _sent(climb, grouped.precoder, last.noise, last.along)
    if not climb.is_small and grouped.history[-1] > stacked.history[-1]:
        candidates = []  # rating a rival is slow there
    return [*candidates, Candidate(grouped, sent, tangent, paired.history[-1])]


def mean_gram_draft(climb: JointClimb, point: Point) -> Draft:
    """Keep the point's noise, and design for Eve's mean Gram matrix: her symbols saturate."""
    request = climb.request
    link = climb.request.link
    noise = np.hstack([point.noise, np.sqrt(point.along) * point.signal])
    jammed = climb.eve.mean_gram_channel(at_eves_noise(link, _sent(climb, point.signal, noise)))
    eve = jammed * climb.amplitude / np.sqrt(link.noise_eve)
    posed, amplitudes = climb.posed(Point(point.signal, noise), eve, request.bounds[0])

    def finish_rival() -> list[Candidate]:
        unit = request.run(posed, request.settings)
        sent = _sent(climb, amplitudes[:, None] * unit.precoder, noise)
        return [Candidate(unit, sent, posed, unit.history[-1])]

    draft = Draft(request.run(posed, request.settings.brief()).history[-1], finish_rival)
    return draft if climb.is_small else replace(draft, headroom=1.0)
