"""Randomness that Alice, Bob and Eve can all repeat, with any version of any library."""

import hashlib
import math
from itertools import count as counter

import numpy as np
from scipy.special import ndtri

from .._support.arrays import Array


def public_bytes(count: int, *name: object) -> bytes:
    """Expand a name into bytes."""
    return hashlib.shake_256(" ".join(map(str, name)).encode()).digest(count)


def public_bits(count: int, *name: object) -> Array:
    return np.unpackbits(np.frombuffer(public_bytes(-(-count // 8), *name), np.uint8), count=count)


def public_order(count: int, *name: object) -> Array:
    """Return a random permutation."""
    return np.argsort(np.frombuffer(public_bytes(8 * count, *name), "<u8"), kind="stable")


class PublicGenerator(np.random.Generator):
    """A generator of normal numbers only. NumPy does not guarantee that its own stay the same."""

    def __init__(self, *name: object) -> None:
        super().__init__(np.random.PCG64(0))
        self._name = name
        self._calls = counter()

    def standard_normal(self, size: tuple[int, ...]) -> Array:  # type: ignore[override]
        words = np.frombuffer(
            public_bytes(4 * math.prod(size), *self._name, next(self._calls)), "<u4"
        )
        return ndtri((words + 0.5) / 2**32).reshape(size)
