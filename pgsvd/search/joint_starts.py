"""Where the joint climb starts. No part of a start may be 0, since it would stay 0.

See book/joint-noise.ipynb#build-the-ascent.
"""

from dataclasses import replace

import numpy as np

from .._support.arrays import Array, adjoint, energy, gram_factor
from ..links.gradients import subchannels
from .joint import JointProblem, Point, inverse_root

SIGNAL_SHARE = 0.3  # of the power, if there is noise
SEED_SHARE = 0.01  # of the noise that would matter, for a kind of noise that a start lacks


def _first_noise(problem: JointProblem) -> Array:
    """Spread unit power over the noise's space, and less of it where Bob hears much."""
    noise = problem.rule.space
    antennas = problem.bob.shape[1]
    if not noise.size:
        return noise
    if problem.rule.shaped:
        heard = problem.bob @ noise
        noise = noise @ inverse_root(np.eye(noise.shape[1]) + adjoint(heard) @ heard / antennas)
    return noise / np.sqrt(energy(noise))


def first_point(problem: JointProblem, most_snr: float = np.inf) -> Point:
    """Put the signal on Bob's best directions, and less of it where Eve hears much."""
    bob = problem.bob
    rule = problem.rule
    identity = np.eye(problem.bob.shape[1], dtype=complex)
    share = SIGNAL_SHARE if rule.space.size else 1
    noise = np.sqrt(1 - share) * _first_noise(problem)
    jamming = noise @ adjoint(noise)
    axes = identity
    if not rule.only_along_signal:
        leak = problem.eve(1e-9 * identity, jamming, 1e9).signal_gradient  # her mean Gram matrix
        axes = inverse_root(identity + leak / len(identity))
    signal = axes @ adjoint(np.linalg.svd(bob @ axes, full_matrices=False)[2])
    signal *= np.sqrt(share / energy(signal))

    snr = max(subchannels(bob, signal @ adjoint(signal), jamming)[0][0], 1e-300)
    signal *= np.sqrt(min(1, most_snr / snr))
    if rule.only_along_signal:
        along = 1 / np.sqrt(1 + snr)  # leaves Bob about half of his bits
    else:
        along = 0.1 / (1 + min(snr, most_snr))  # stays well under his own noise
    return problem.fitted(Point(signal, noise, along if rule.along_signal else 0.0))


def leaving_room(problem: JointProblem, count: int) -> Point:
    """Use only Bob's best `count` subchannels, and give all his other directions to the noise.

    The signal's other columns are 0, and are meant to stay so.
    """
    _, gains, right = np.linalg.svd(problem.bob, full_matrices=False)
    point = first_point(replace(problem, bob=(gains[:, None] * right)[:count]))
    unused = len(problem.bob) - count
    return replace(point, signal=np.pad(point.signal, [(0, 0), (0, unused)]))


def widened(problem: JointProblem, point: Point) -> Point:
    """Take a point that obeys a narrower rule, and add a little of the noise that it lacks."""
    rule = problem.rule
    spare = max(1 - point.antenna_powers.sum(), 0.02)
    noise = np.sqrt(spare) * _first_noise(problem)
    if rule.shaped and rule.space.size:
        inside = adjoint(rule.space) @ np.hstack([point.noise, np.sqrt(SEED_SHARE) * noise])
        noise = rule.space @ adjoint(gram_factor(adjoint(inside)))
    elif point.noise.size:
        noise = point.noise
    snr = subchannels(problem.bob, *point.covariances)[0][0]
    along = max(point.along, SEED_SHARE / (1 + snr))
    return problem.fitted(Point(point.signal, noise, along if rule.along_signal else 0.0))
