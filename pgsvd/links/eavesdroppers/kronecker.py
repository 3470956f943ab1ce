"""Statistical CSI as a mean and correlation matrices: book/channels.ipynb#equation-kronecker."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._support import checks
from ..._support.arrays import Array, adjoint, complex_normal, gram_factor, read_only
from ..covariances import hermitian_root
from .equivalent import DeterministicEquivalent
from .fading import FadingEve
from .surrogates import MeanOfDraws, Surrogate


class KroneckerEve(FadingEve):
    """An eavesdropper with the channel H̄ + R_e^½ Z R_t^½, for independent CN(0, 1) entries in Z.

    Her mean Gram matrix is E[HᴴH] = H̄ᴴH̄ + tr(R_e) · R_t. Either correlation may be singular.

    Parameters
    ----------
    transmit : (N_t, N_t) array
        R_t, Hermitian and positive semidefinite.
    receive : (N_e, N_e) array
        R_e, likewise. Its size is the number of her antennas.
    mean : (N_e, N_t) array, optional
        H̄: a line of sight, or an estimate of her channel whose error the correlations describe.
        Rates average over that error. If it stays fixed, see :func:`secrecy_outage`.

    Examples
    --------
    >>> KroneckerEve(transmit=np.eye(4), receive=np.eye(2))
    KroneckerEve(2×4)
    """

    def __init__(
        self, transmit: ArrayLike, receive: ArrayLike, mean: ArrayLike | None = None
    ) -> None:
        self.transmit, self._transmit_root = _correlation(transmit, "transmit")
        self.receive, self._receive_root = _correlation(receive, "receive")
        self.antennas = len(self.receive)
        _question_count(receive)
        factor = np.linalg.norm(self._receive_root) * self._transmit_root
        self.mean = None if mean is None else read_only(checks.matrix(mean, "mean"))
        if self.mean is not None:
            if self.mean.shape != (wanted := (self.antennas, len(self.transmit))):
                raise ValueError(
                    f"mean has shape {self.mean.shape}, but the correlations call for {wanted}. "
                    "Pass (receive antennas, transmit antennas)."
                )
            factor = gram_factor(np.vstack([self.mean, factor]))
        self.mean_factor = read_only(factor)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__({"mean": None} | state)  # pickles of release 0.1.0 have none

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        white = complex_normal(rng, (count, self.antennas, len(self.transmit)))
        scattered = self._receive_root @ white @ self._transmit_root
        return scattered if self.mean is None else self.mean + scattered

    def surrogate(self, rng: np.random.Generator) -> Surrogate:
        receive, axes = np.linalg.eigh(self._receive_root @ self._receive_root)
        if not (trace := receive.sum()):  # nothing is random
            return MeanOfDraws(self.draws(1, rng), self.mean_factor)
        return DeterministicEquivalent(
            transmit_root=np.sqrt(trace) * self._transmit_root,
            receive=np.maximum(receive, 0) / trace,
            mean=None if self.mean is None else adjoint(axes) @ self.mean,
            mean_factor=self.mean_factor,
        )

    @property
    def centred_correlations(self) -> tuple[Array, Array] | None:
        return (self.transmit, self.receive) if self.mean is None else None

    @property
    def arguments(self) -> dict[str, Any]:
        return {"transmit": self.transmit, "receive": self.receive, "mean": self.mean}

    def __repr__(self) -> str:
        return checks.printable(f"KroneckerEve({self.antennas}×{len(self.transmit)})")


def _question_count(receive: ArrayLike) -> None:
    """A count of antennas would pass for one antenna's correlation, and understate Eve."""
    if isinstance(receive, int | np.integer) and receive > 1:
        checks.warn(
            f"receive={receive} is the correlation of one antenna, and not a count. For {receive} "
            f"antennas pass numpy.eye({receive}). For one with that gain, pass [[{receive}]]."
        )


def _correlation(value: ArrayLike, name: str) -> tuple[Array, Array]:
    matrix = read_only(checks.matrix(value, name))
    checks.require_few_antennas((1, len(matrix)) if name == "transmit" else (len(matrix), 1), name)
    return matrix, hermitian_root(matrix, name)
