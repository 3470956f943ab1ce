"""The deterministic equivalent: the mean log-det of a Kronecker channel, without sampling.

For H = H̄ + R_e^½ Z R_t^½ and a transmit covariance Σ, at unit noise,

    E log det(I + H Σ Hᴴ) ≈ log det(I + β R_e) + log det(I + Σ W) − α β,
    W = α R_t + H̄ᴴ (I + β R_e)⁻¹ H̄,

where the scalars α and β make the right side stationary. See
book/statistical.ipynb#equation-deterministic-equivalent. It is no bound, so only searches use it.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import eigh, solve_triangular
from scipy.optimize import brentq

from ..._support.arrays import Array, adjoint, energy, gram_factor
from ..gradients import DIAGONAL_LOADING
from ..signals import Sent, under_noise_factor
from .surrogates import MeanLogDet, log_dets

ROOT_TOLERANCE = 1e-7  # of α and β, relative to their size; the gradient is off by about as much


@dataclass(frozen=True)
class DeterministicEquivalent(MeanLogDet):
    """A Kronecker Eve, with her antennas rotated so that R_e is diagonal."""

    transmit_root: Array  # (N_t, N_t): R_t^½, scaled so that R_e has the trace 1
    receive: Array  # (N_e,): the eigenvalues of R_e
    mean: Array | None  # (N_e, N_t)
    mean_factor: Array  # of her mean Gram matrix

    def mean_log_det(self, covariance: Array) -> tuple[float, Array]:
        """As α and β are stationary, the gradient is that of a fixed channel with Gram matrix W."""
        if not covariance.any():
            return 0.0, adjoint(self.mean_factor) @ self.mean_factor
        if self.mean is None:
            return self._centred_log_det(covariance)
        floor = DIAGONAL_LOADING * covariance.trace().real * np.eye(len(covariance))
        channel, offset = self._equivalent_channel(np.linalg.cholesky(covariance + floor))
        (nats,), (factor,) = log_dets(channel[None], covariance)
        return float(nats + offset), adjoint(factor) @ factor

    def _centred_log_det(self, covariance: Array) -> tuple[float, Array]:
        """With W = α R_t, one matrix R_t^½ Σ R_t^½ gives α, β and the gradient."""
        scattered = self.transmit_root @ covariance @ self.transmit_root
        alpha, beta = _fixed_point(np.maximum(np.linalg.eigvalsh(scattered), 0), self.receive)
        gain = energy(self.transmit_root, axis=1).mean()
        floor = 1 / alpha + DIAGONAL_LOADING * covariance.trace().real * gain
        root = np.linalg.cholesky(scattered + floor * np.eye(len(scattered)))
        factor = solve_triangular(root, self.transmit_root, lower=True)
        nats = np.log(alpha * root.diagonal().real ** 2).sum() + np.log1p(beta * self.receive).sum()
        return float(nats - alpha * beta), adjoint(factor) @ factor

    def mean_gram_channel(self, sent: Sent) -> Array:
        if sent.noise is None:
            return self.mean_factor
        return under_noise_factor(self._equivalent_channel(sent.noise)[0], sent.noise)

    def _equivalent_channel(self, factor: Array) -> tuple[Array, float]:
        """Return a factor of W for Σ = `factor` · `factor`ᴴ, and log det(I + β R_e) − α β."""
        scattered = self.transmit_root @ factor
        gram = adjoint(scattered) @ scattered
        if self.mean is None:
            alpha, beta = _fixed_point(np.maximum(np.linalg.eigvalsh(gram), 0), self.receive)
            channel = np.sqrt(alpha) * self.transmit_root
        else:
            transmit, axes = np.linalg.eigh(gram)
            mean = self.mean @ factor @ axes
            alpha, beta = _fixed_point(np.maximum(transmit, 0), self.receive, mean)
            whitened = self.mean / np.sqrt(1 + beta * self.receive)[:, None]
            channel = gram_factor(np.vstack([np.sqrt(alpha) * self.transmit_root, whitened]))
        return channel, float(np.log1p(beta * self.receive).sum() - alpha * beta)


def centred_log_det(transmit: Array, receive: Array) -> tuple[float, Array]:
    """Return the nats for H̄ = 0 and their gradient in λ, for eigenvalues λ of Σ R_t, r of R_e."""
    alpha, beta = _fixed_point(transmit, receive) if transmit.any() else (1.0, 0.0)
    nats = np.log1p(beta * receive).sum() + np.log1p(alpha * transmit).sum() - alpha * beta
    return float(nats), alpha / (1 + alpha * transmit)


def _fixed_point(transmit: Array, receive: Array, mean: Array | None = None) -> tuple[float, float]:
    """Return α and β from the eigenvalues λ of Σ R_t and r of R_e. As the r add up to 1, α ≤ 1.

    Iterating their two equations can be very slow at high SNR, so we bracket the root in log α.
    """
    equations = _without_mean if mean is None else partial(_with_mean, mean=mean)

    def excess(log_alpha: float) -> float:
        return float(log_alpha - np.log(equations(np.exp(log_alpha), transmit, receive)[1]))

    received = transmit.sum() + (0 if mean is None else energy(mean))
    alpha = np.exp(brentq(excess, -1 - np.log1p(received), 0.1, xtol=ROOT_TOLERANCE))
    return alpha, equations(alpha, transmit, receive)[0]


def _without_mean(alpha: float, transmit: Array, receive: Array) -> tuple[float, float]:
    """Return β = Σ_i λ_i / (1 + α λ_i), and the α that follows, Σ_j r_j / (1 + β r_j)."""
    beta = (transmit / (1 + alpha * transmit)).sum()
    return beta, (receive / (1 + beta * receive)).sum()


def _with_mean(alpha: float, transmit: Array, receive: Array, mean: Array) -> tuple[float, float]:
    """The same for the (N_e, N_t) `mean` B = H̄ Σ^½, written in the eigenvectors of r and of λ.

    With C = B (I + α Λ)^(−½), let ρ_j and v_j be the generalized eigenvalues and eigenvectors of
    (R_e, I + C Cᴴ). The ρ_j take the place of the r_j, and β loses Σ_j c_j / (1 + β ρ_j), where
    c_j = Σ_i |v_jᴴ C_i|² λ_i / (1 + α λ_i).
    """
    terms = transmit / (1 + alpha * transmit)
    scaled = mean / np.sqrt(1 + alpha * transmit)
    floor = (1 + DIAGONAL_LOADING * energy(scaled)) * np.eye(len(receive))
    rho, vectors = eigh(np.diag(receive), floor + scaled @ adjoint(scaled), check_finite=False)
    rho = np.maximum(rho, 0)
    c = abs(adjoint(vectors) @ scaled) ** 2 @ terms
    most = max(terms.sum(), c.sum())  # rounding may put the second above the first

    def excess(beta: float) -> float:
        return float(most - (c / (1 + beta * rho)).sum() - beta)

    beta = brentq(excess, 0, most, rtol=ROOT_TOLERANCE, disp=False)
    return beta, (rho / (1 + beta * rho)).sum()
