"""The generalized singular value decomposition, in the paper's form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import block_diag, cossin

from .._support import checks
from .._support.arrays import Array, adjoint
from .._support.threads import own_threads

RANK_TOLERANCE = 1e-10


@dataclass(frozen=True, eq=False)
class GSVD:
    """Factors with a = U_b Σ_b [Ω⁻¹ 0] U_aᴴ and b = U_e Σ_e [Ω⁻¹ 0] U_aᴴ.

    The k directions come in the paper's order: k − r − s that only Eve (`b`) receives, s that both
    receive, and r private ones that only Bob (`a`) receives. The private directions are orthogonal,
    with the strongest last.

    Attributes
    ----------
    k, r, s : int
        The rank of the stacked pair, and the numbers of private and shared directions.
    b, e : (s,) arrays
        Bob's and Eve's amplitude gains on the shared directions. b ascends, and b² + e² = 1.
    u_bob, u_eve, u_alice : unitary matrices
        U_b, U_e and U_a.
    omega : (k, k) array
        The non-singular factor Ω.
    """

    k: int
    r: int
    s: int
    b: Array
    e: Array
    u_bob: Array
    u_eve: Array
    u_alice: Array
    omega: Array

    @property
    def sigma_bob(self) -> Array:
        """Σ_b, of shape (N_r, k)."""
        gains = np.concatenate([self.b, np.ones(self.r)])
        return np.pad(np.diag(gains), ((len(self.u_bob) - len(gains), 0), (self.k - len(gains), 0)))

    @property
    def sigma_eve(self) -> Array:
        """Σ_e, of shape (N_e, k)."""
        gains = np.concatenate([np.ones(self.k - self.r - self.s), self.e])
        return np.pad(np.diag(gains), ((0, len(self.u_eve) - len(gains)), (0, self.r)))

    @property
    def basis(self) -> Array:
        """The k transmit directions U_a [Ω; 0]. Column i has squared norm ω_i."""
        return self.u_alice[:, : self.k] @ self.omega

    def reconstruct(self) -> tuple[Array, Array]:
        """Multiply the factors back into the two matrices."""
        right = np.linalg.solve(self.omega, adjoint(self.u_alice[:, : self.k]))
        return self.u_bob @ self.sigma_bob @ right, self.u_eve @ self.sigma_eve @ right

    def __repr__(self) -> str:
        return f"GSVD(k={self.k}, r={self.r}, s={self.s})"


def _compress(matrix: Array, tolerance: float) -> tuple[Array, Array, float]:
    """Return U, C and c with matrix = c · U [C; 0], where C has norm 1 and full row rank."""
    left, values, right = np.linalg.svd(matrix)
    rank = int((values > tolerance * values[0]).sum())
    scale = float(values[0]) or 1.0
    return left, values[:rank, None] / scale * right[:rank], scale


def truncated(matrix: Array, tolerance: float) -> Array:
    """Zero the singular values up to `tolerance` times the largest."""
    left, core, scale = _compress(matrix, tolerance)
    return scale * left[:, : len(core)] @ core


def _cosine_sine(unitary: Array, top: int, k: int) -> tuple[Array, Array, Array, Array]:
    """Split the first k columns of a unitary matrix after `top` rows.

    Returns both left factors, the right factor and the shared angles. Directions are in the
    order private, shared, Eve-only.
    """
    if k == len(unitary):  # nothing is shared, so any orthonormal left factors do
        return np.eye(top), np.eye(k - top), adjoint(unitary), np.zeros(0)
    (upper, lower), angles, (right, _) = cossin(unitary, p=top, q=k, separate=True)
    return upper, lower, adjoint(right), angles


@own_threads()
def gsvd(a: ArrayLike, b: ArrayLike, tolerance: float = RANK_TOLERANCE) -> GSVD:
    """Decompose two matrices with equally many columns into parallel subchannels.

    The steps are those of the proof of book/gsvd.ipynb#proposition-gsvd: an SVD of the stacked
    pair, and then one rotation Y that suits both receivers.

    Parameters
    ----------
    a : (N_r, N_t) array
        Bob's channel.
    b : (N_e, N_t) array
        Eve's channel. The result's `b` is something else: Bob's amplitude gains.
    tolerance : float
        Each matrix is scaled to a largest singular value of 1. Singular values of either, or of
        the stacked pair, up to `tolerance` then count as 0. So no rank depends on either scale.

    Examples
    --------
    >>> factors = gsvd([[3, 0], [0, 1]], [[4, 0]])
    >>> factors, factors.b.round(6), factors.e.round(6)
    (GSVD(k=2, r=1, s=1), array([0.6]), array([0.8]))
    """
    bob = checks.matrix(a, "a")
    eve = checks.matrix(b, "b")
    checks.require_few_antennas(bob.shape, "a")
    checks.require_few_antennas(eve.shape, "b")
    checks.require_same_columns(bob, eve, "a", "b")
    if not 0 < checks.real(tolerance, "tolerance") < 1:
        raise ValueError(f"tolerance is {tolerance}. It is relative: pass a number in (0, 1).")
    left_bob, core_bob, scale_bob = _compress(bob, tolerance)
    left_eve, core_eve, scale_eve = _compress(eve, tolerance)
    rank_bob = len(core_bob)
    rank_eve = len(core_eve)

    # The two scaled channels, stacked, are [X_b; X_e] Γ Zᴴ. Y comes from their cosine-sine
    # decomposition, as diagonalising X_bᴴX_b would lose half of the digits.
    left, values, right = np.linalg.svd(np.vstack([core_bob, core_eve]))
    k = max(int((values > tolerance).sum()), rank_bob, rank_eve)
    r = k - rank_eve
    s = rank_bob + rank_eve - k
    inner_bob, inner_eve, shared_rotation, angles = _cosine_sine(left, rank_bob, k)

    # Ω = Γ⁻¹ Y. Putting the two scales back changes b² + e², so each column is scaled anew.
    gain_bob = scale_bob * np.concatenate([np.ones(r), np.cos(angles), np.zeros(k - r - s)])
    gain_eve = scale_eve * np.concatenate([np.zeros(r), np.sin(angles), np.ones(k - r - s)])
    norms = np.hypot(gain_bob, gain_eve)
    omega = shared_rotation / values[:k, None] / norms

    # The private block is free up to a rotation. Making its columns orthogonal picks the
    # singular vectors of `a` on the null space of `b`, which waste no power.
    rotation = adjoint(np.linalg.svd(omega[:, :r], full_matrices=False)[2])[:, ::-1]
    omega[:, :r] = omega[:, :r] @ rotation
    inner_bob = inner_bob @ block_diag(rotation, np.eye(s))

    def left_factor(outer: Array, inner: Array) -> Array:
        return np.hstack([outer[:, : len(inner)] @ inner, outer[:, len(inner) :]])

    return GSVD(  # the paper lists the subchannels in the opposite order
        k=k,
        r=r,
        s=s,
        b=(gain_bob / norms)[r : r + s][::-1],
        e=(gain_eve / norms)[r : r + s][::-1],
        u_bob=left_factor(left_bob, inner_bob)[:, ::-1],
        u_eve=left_factor(left_eve, inner_eve[:, ::-1]),
        u_alice=adjoint(right),
        omega=omega[:, ::-1],
    )
