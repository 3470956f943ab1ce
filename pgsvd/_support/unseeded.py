"""Recognise channels that were drawn with the default seed, and so share their random numbers.

A channel is known by the phase of its first entry, which a path loss or a transpose leaves alone.
"""

from collections import deque

import numpy as np

from .arrays import Array

_phases: deque[float] = deque(maxlen=256)  # of the latest such channels


def noted(channel: Array, seed: object) -> Array:
    """Return a channel that was just drawn, and remember it if its seed was the default."""
    if seed == 0 and channel.flat[0].imag:
        _phases.append(float(np.angle(channel.flat[0])))
    return channel


def is_unseeded(channel: Array) -> bool:
    """Say whether a channel, or the first of a stack, is one that was noted."""
    return bool((abs(np.array(_phases) - np.angle(channel.flat[0])) < 1e-12).any())
