"""No CSI of Eve: only her number of antennas is known."""

from typing import Any

import numpy as np

from ..._support import checks
from ..._support.arrays import Array, adjoint
from ..signals import Sent, strongest_subchannels
from .surrogates import AnyDirection, Surrogate
from .worst_case import WorstCaseEve

# Artificial noise with less than this share of its largest amplitude is only rounding: a
# covariance's rounding of 1e-16 becomes 1e-8 in its root.
COVERS = 3e-7
UNCOVERED = 1e-9  # and so is a signal with less than this share of its own


class AnyEve(WorstCaseEve):
    """Every eavesdropper with at most so many antennas, however near, and with no noise of her own.

    Only artificial noise (AN) gives secrecy, so a design adds AN with the signal's covariance.
    A rate is left only if the rank of Bob's channel exceeds her antennas. For a precoder of
    your own, a part outside the AN's span counts as rounding if it is under 1e-9 of its amplitude.
    A code's leakage holds wherever she stands, if her channel is fixed before she knows its seed.

    Parameters
    ----------
    antennas : int

    Examples
    --------
    >>> AnyEve(antennas=2)
    AnyEve(2 antennas)
    """

    noiseless = True
    bounds = ("log-det",)

    def __init__(self, antennas: int) -> None:
        self.antennas = checks.integer(antennas, "antennas", most=checks.MAX_RECEIVE)

    def surrogate(self, rng: np.random.Generator) -> Surrogate:
        return AnyDirection(self.antennas)

    def heard_at_most(self, sent: Sent) -> list[Array]:
        """Her best directions are those with the largest ratio of signal to artificial noise."""
        return self._strongest(sent, real=False)

    def heard_of_real_symbols(self, sent: Sent) -> list[Array]:
        """Each antenna has two real dimensions, and she can give each a symbol of its own."""
        return self._strongest(sent, real=True)

    def _strongest(self, sent: Sent, *, real: bool) -> list[Array]:
        """Return her one worst case: the channel with the N_e largest eigenvalues γ_j of Gᴴ Q⁺ G.

        See book/knowledge.ipynb#proposition-a-bound-without-csi. With `real`, it has the 2 N_e
        largest of that matrix's real part.
        """
        # She receives a signal outside the AN's span with no noise, and so learns every symbol.
        everything = [checks.MAX_GAIN * np.diag(sent.precoder.any(axis=0)).astype(complex)]
        if sent.noise is None:
            return everything
        axes, amplitudes, _ = np.linalg.svd(sent.noise, full_matrices=False)
        covered = amplitudes > COVERS * amplitudes[0]
        along = adjoint(axes[:, covered]) @ sent.precoder
        uncovered = sent.precoder - axes[:, covered] @ along
        if not covered.any() or abs(uncovered).max() > UNCOVERED * abs(sent.precoder).max():
            return everything
        white = along / amplitudes[covered, None]  # A of the proof, with AᴴA = Gᴴ Q⁺ G
        return [strongest_subchannels(white, self.antennas, real=real)]

    @property
    def transmit_antennas(self) -> None:
        return None

    def amplitude(self, columns: Array) -> float:
        return 0.0

    def _has_no_channel(self) -> ValueError:
        return ValueError(
            "An AnyEve has no channel to work with. Use design, secrecy_rate or WiretapCode, or "
            "try one channel of hers with link.against(h_eve)."
        )

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        raise self._has_no_channel()

    @property
    def mean_factor(self) -> Array:  # type: ignore[override]
        raise self._has_no_channel()

    @property
    def largest_norms(self) -> list[float]:
        return [np.inf]

    @property
    def arguments(self) -> dict[str, Any]:
        return {"antennas": self.antennas}

    def __repr__(self) -> str:
        return f"AnyEve({self.antennas} antenna{'s' * (self.antennas > 1)})"
