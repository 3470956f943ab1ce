"""The hash that hides a message among random bits."""

import numpy as np
from scipy.signal import fftconvolve

from ..._support.arrays import Array


class Hash:
    """The map (a, r) ↦ a ⊕ T r, for the Toeplitz matrix T with the given diagonals.

    This is the universal hash of book/message.ipynb#the-two-parts-of-the-code, where T is Ξ and r
    is w. It seldom collides, by book/proof-leakage.md#step-1-the-hash-seldom-collides.
    """

    def __init__(self, diagonals: Array, message_bits: int) -> None:
        self.diagonals = diagonals
        self.message_bits = message_bits
        self.random_bits = len(diagonals) + 1 - message_bits

    def same_as(self, other: object) -> bool:
        """Say whether another hash is this very map. A class of the user's own may be any."""
        if not isinstance(other, Hash) or type(other) is not type(self):
            return False
        if self.message_bits != other.message_bits or self.random_bits != other.random_bits:
            return False
        return np.array_equal(self.diagonals, other.diagonals)

    def _mask(self, random: Array) -> Array:
        sums = fftconvolve(self.diagonals.astype(float), random.astype(float), "valid")
        return (np.rint(sums).astype(np.int64) & 1).astype(np.uint8)

    def hide(self, message: Array, random: Array) -> Array:
        """Return the bits that `random` picks among all those that hash to `message`."""
        return np.concatenate([message ^ self._mask(random), random])

    def reveal(self, bits: Array) -> Array:
        return bits[: self.message_bits] ^ self._mask(bits[self.message_bits :])
