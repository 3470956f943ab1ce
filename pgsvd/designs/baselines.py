"""The precoders that a new design is usually compared with.

See book/comparing.ipynb#seven-classical-precoders.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import null_space

from .._support import checks
from .._support.arrays import Array, adjoint, energy
from .._support.threads import own_threads
from ..kernel.gaussian import water_fill
from ..links.covariances import hermitian_root
from ..links.decomposition import RANK_TOLERANCE
from ..links.wiretap import STATISTICAL_TOLERANCE, Wiretap, transmit_power
from .capacity import secrecy_capacity


def _zero_forcing(link: Wiretap, power: float) -> Array:
    rank = np.linalg.matrix_rank(link.h_bob, rtol=RANK_TOLERANCE)
    if rank < link.shape[1]:
        raise ValueError(
            f"Zero forcing needs Bob's {link.shape[1]} rows to be independent, but his channel has "
            f"rank {rank}. Use 'slnr', or drop some of his antennas."
        )
    return np.linalg.pinv(link.h_bob)


def _leakage_based(link: Wiretap, power: float) -> Array:
    """Return (W_b + W_e + (N_r / P) I)⁻¹ H_bᴴ, from the SVD of the two stacked channels."""
    _, gains, right = np.linalg.svd(
        np.vstack([link.bob_factor, link.eve_factor]), full_matrices=False
    )
    return (adjoint(right) / (gains**2 + link.shape[1] / power)) @ right @ adjoint(link.h_bob)


def _eves_null_space(link: Wiretap, power: float) -> Array:
    tolerance = RANK_TOLERANCE if link.eve_is_known else STATISTICAL_TOLERANCE
    basis = null_space(link.eve_factor, tolerance)
    if basis.size == 0:
        raise ValueError(
            f"Eve has no null space: her channel has full rank {link.shape[0]}. Use 'slnr'."
        )
    return basis @ adjoint(basis)


def _water_filling(link: Wiretap, power: float) -> Array:
    _, gains, right = np.linalg.svd(link.bob_factor, full_matrices=False)
    powers = water_fill(power * gains**2, np.zeros(len(gains)))
    return (adjoint(right) * np.sqrt(powers))[:, powers > 0]


def _gaussian(link: Wiretap, power: float) -> Array:
    if not link.eve_is_known:
        raise ValueError("'gaussian' needs the capacity, and so instantaneous CSI. Use 'slnr'.")
    return hermitian_root(secrecy_capacity(link, power=power).covariance, "the covariance")


BASELINES: dict[str, Callable[[Wiretap, float], Array]] = {
    "isotropic": lambda link, power: np.eye(link.shape[0], dtype=complex),
    "mrt": lambda link, power: adjoint(link.h_bob),
    "zf": _zero_forcing,
    "slnr": _leakage_based,
    "null-space": _eves_null_space,
    "water-filling": _water_filling,
    "gaussian": _gaussian,
}


@own_threads()
def baseline_precoder(
    link: Wiretap, name: str, snr_db: float | None = None, *, power: float | None = None
) -> Array:
    """Return a classical precoder of shape (N_t, symbols), scaled to the full power.

    Evaluate it with :func:`secrecy_rate`. Under statistical CSI, W_e is Eve's mean Gram matrix. For
    a :class:`BoundedEve` it is the Gram matrix of the estimate.

    Parameters
    ----------
    link : Wiretap
    name : str
        ``"isotropic"`` is the identity, ``"mrt"`` is H_bᴴ, and ``"zf"`` inverts H_b. ``"slnr"``
        is (W_b + W_e + (N_r / P) I)⁻¹ H_bᴴ. ``"null-space"`` projects on the null space of Eve's
        channel. ``"water-filling"`` is best for Gaussian inputs if there is no Eve, and
        ``"gaussian"``, the Hermitian root of the capacity's covariance, if there is.
    snr_db, power : float
        Pass one of them.

    Examples
    --------
    >>> baseline_precoder(Wiretap([[1, 1]], [[1, 0]]), "null-space", power=4).real.round(6) + 0
    array([[0., 0.],
           [0., 2.]])
    """
    allowed = transmit_power(link, snr_db, power)
    name = checks.choice(name, "baseline", BASELINES)
    matrix = BASELINES[name](link, allowed or 1.0)
    if not matrix.any():
        raise ValueError(
            f"The {name!r} precoder does not exist for this link: it finds no direction that is "
            "worth any power. Check Bob's channel, or use 'isotropic'."
        )
    matrix = matrix / abs(matrix).max()
    return matrix * np.sqrt(allowed / (energy(matrix) * (1 + 1e-13)))
