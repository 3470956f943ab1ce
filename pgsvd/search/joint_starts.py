"""Where the joint climb starts. No part of a start may be 0, since it would stay 0.

See book/joint-noise.ipynb#build-the-ascent.
"""

from dataclasses import replace

import numpy as np

from .._support.arrays import Array, adjoint, energy, inverse_root
from ..links.gradients import Curve, subchannels
from .joint import JointProblem, SignalAndNoise

SIGNAL_SHARE = 0.3  # of the power, if there is noise
TURNS_DOWN = 20  # at most, of 6 dB each


def _first_noise(problem: JointProblem) -> Array:
    """Spread unit power over the noise's space, and less of it where Bob hears much."""
    noise = problem.rule.space
    antennas = problem.bob.shape[1]
    if not noise.size:
        return noise
    if problem.rule.shaped:
        heard = problem.bob @ noise
        noise = noise @ inverse_root(
            np.eye(noise.shape[1]) + adjoint(heard) @ heard / antennas, least=1
        )
    return noise / np.sqrt(energy(noise))


def _mean_gram(problem: JointProblem, jamming: Array) -> Array:
    """Return Eve's mean Gram matrix under some noise, which is her gradient at a faint signal."""
    return problem.eve(1e-9 * np.eye(len(jamming), dtype=complex), jamming, 1e9).signal_gradient


def first_point(problem: JointProblem, most_snr: float = np.inf) -> SignalAndNoise:
    """Put the signal on Bob's best directions, and less of it where Eve hears much."""
    bob = problem.bob
    rule = problem.rule
    identity = np.eye(problem.bob.shape[1], dtype=complex)
    share = SIGNAL_SHARE if rule.space.size else 1
    noise = np.sqrt(1 - share) * _first_noise(problem)
    jamming = noise @ adjoint(noise)
    axes = identity
    if not rule.only_along_signal:
        axes = inverse_root(identity + _mean_gram(problem, jamming) / len(identity), least=1)
    signal = axes @ adjoint(np.linalg.svd(bob @ axes, full_matrices=False)[2])
    signal *= np.sqrt(share / energy(signal))

    snr = max(subchannels(bob, signal @ adjoint(signal), jamming)[0][0], 1e-300)
    signal *= np.sqrt(min(1, most_snr / snr))
    if rule.only_along_signal:
        along = 1 / np.sqrt(1 + snr)  # leaves Bob about half of his bits
    else:
        along = 0.1 / (1 + min(snr, most_snr))  # stays well under his own noise
    return problem.fitted(SignalAndNoise(signal, noise, along if rule.along_signal else 0.0))


def _leaving_room(problem: JointProblem, count: int) -> SignalAndNoise:
    """Use only Bob's best `count` subchannels, and give all his other directions to the noise.

    The signal's other columns are 0, and are meant to stay so.
    """
    _, gains, right = np.linalg.svd(problem.bob, full_matrices=False)
    point = first_point(replace(problem, bob=(gains[:, None] * right)[:count]))
    unused = len(problem.bob) - count
    return replace(point, signal=np.pad(point.signal, [(0, 0), (0, unused)]))


def starts_leaving_room(problem: JointProblem, eve_antennas: int) -> list[SignalAndNoise]:
    """Return the starts on only some of Bob's subchannels, the fewest first. There may be none.

    If the noise is to fill all of Eve's antennas, the signal has room for only so many subchannels.
    A climb cannot change their number, and a few more may pay, so it is doubled in turn.
    """
    starts = []
    if problem.rule.space.shape[1] == problem.bob.shape[1]:
        grams = adjoint(problem.bob) @ problem.bob + _mean_gram(problem, 0 * problem.rule.space)
        room = np.linalg.matrix_rank(grams, hermitian=True) - eve_antennas
        while 0 < room < len(problem.bob):
            starts.append(_leaving_room(problem, room))
            room *= 2
    return starts


def turned_down(problem: JointProblem, point: SignalAndNoise, curve: Curve) -> SignalAndNoise:
    """Gaussian symbols want all power. Real ones saturate at Bob, and then only Eve gains."""
    nats = problem.rate(point, curve)
    for _ in range(TURNS_DOWN):
        quieter = replace(point, signal=point.signal / 2)
        if (quieter_nats := problem.rate(quieter, curve)) <= nats:
            break
        point = quieter
        nats = quieter_nats
    return point
