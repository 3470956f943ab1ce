"""Bases that decouple Bob, and trade leakage to Eve against transmit power."""

import numpy as np

from .._support.arrays import Array, adjoint
from .grouping import Subchannels, rank_subchannels


class LeakageBasis:
    """The generalized eigenvectors of (W_b, W_e + λI), found without forming either matrix.

    The channels are at unit noise and unit power, so λ is P times the book's.

    They are B_λ of book/regularized.ipynb#theorem-5, the beams of signal-to-leakage-plus-noise
    ratio (SLNR) precoding: the right singular vectors of H_b (W_e + λI)^(−½), times that root.
    """

    def __init__(self, bob: Array, eve: Array) -> None:
        self.bob = bob
        self.eve = eve
        _, gains, right = np.linalg.svd(eve)
        self._axes = adjoint(right)
        self._levels = np.pad(gains, (0, len(right) - len(gains))) ** 2
        self._heard = bob @ self._axes

    def beams(self, ridge: float, *, complete: bool = False) -> Array:
        """Return the unit beams for λ = `ridge`, by falling SLNR.

        There is one for each row of Bob's, or N_t if the basis is to be `complete`.
        """
        scale = 1 / np.sqrt(self._levels + ridge)
        right = np.linalg.svd(self._heard * scale, full_matrices=complete)[2]
        basis = (self._axes * scale) @ adjoint(right)
        return basis / np.linalg.norm(basis, axis=0)

    def subchannels(self, ridge: float, groups: int, *, useful_only: bool = True) -> Subchannels:
        """Return the basis for λ = `ridge`, ranked for that many groups."""
        basis = self.beams(ridge, complete=not useful_only)
        return rank_subchannels(basis, self.bob, self.eve, groups, useful_only=useful_only)

    def every_direction(self) -> Subchannels:
        """Return a basis that spans every precoder. Any λ gives one; this is well conditioned."""
        return self.subchannels(len(self._axes), len(self._axes), useful_only=False)
