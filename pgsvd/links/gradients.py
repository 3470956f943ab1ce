"""A receiver's mutual information as a smooth function of the covariances, with its gradients.

The signal has the covariance Σ and the artificial noise Q, both (N_t, N_t). Receivers have unit
noise. See book/joint-noise.ipynb#proposition-gradients. This serves only the optimisation: forming
covariances loses digits that the evaluation of a rate needs.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import brentq
from scipy.special import expit

from .._support.arrays import Array, adjoint

DIAGONAL_LOADING = 1e-14  # of a covariance's trace; so much is added to keep it positive definite

# Maps the SNRs of parallel subchannels, strongest first, to their nats and the derivative in each.
# A curve of superpositions also takes them in any order.
Curve = Callable[[Array], tuple[float, Array]]


class Term(NamedTuple):
    """A mutual information in nats, with the differential tr(D_Σ dΣ) + tr(D_Q dQ)."""

    nats: float
    signal_gradient: Array  # D_Σ, (N_t, N_t)
    noise_gradient: Array  # D_Q, (N_t, N_t)


def gaussian_curve(snrs: Array) -> tuple[float, Array]:
    """Return Σ_i log(1 + γ_i), the mutual information of Gaussian inputs, and its derivatives."""
    return float(np.log1p(snrs).sum()), 1 / (1 + snrs)


def received_root(channels: Array, covariance: Array) -> Array:
    """Return the lower Cholesky factor of I + H K Hᴴ, for one channel H or a stack."""
    rows = channels.reshape(-1, channels.shape[-1])
    received = (rows @ covariance).reshape(channels.shape) @ adjoint(channels)
    floor = 1 + DIAGONAL_LOADING * covariance.trace().real * np.vdot(rows, rows).real / len(rows)
    return np.linalg.cholesky(received + floor * np.eye(channels.shape[-2]))


def under_noise_covariance(channel: Array, noise: Array) -> Array:
    """Return C^(−½) H for C = I + H Q Hᴴ, with a triangular root of C."""
    if not noise.any():
        return channel
    return np.asarray(solve_triangular(received_root(channel, noise), channel, lower=True))


def gram_root(gram: Array) -> Array:
    """Return a factor F with FᴴF = `gram`."""
    values, axes = np.linalg.eigh(gram)
    return adjoint(axes * np.sqrt(np.maximum(values, 0)))


def subchannels(channel: Array, signal: Array, noise: Array) -> tuple[Array, Array]:
    """Return the SNRs γ_i of a receiver's subchannels, strongest first, and their rows r_i.

    With C = I + H Q Hᴴ, the γ_i and u_i are the eigenvalues and eigenvectors of
    C^(−½) H Σ Hᴴ C^(−½), and r_i = u_iᴴ C^(−½) H.
    """
    white = under_noise_covariance(channel, noise)
    snrs, axes = np.linalg.eigh(white @ signal @ adjoint(white))
    return np.maximum(snrs[::-1], 0), adjoint(axes[:, ::-1]) @ white


def subchannel_term(channel: Array, signal: Array, noise: Array, curve: Curve) -> Term:
    """Return Σ_i F_i(γ_i), with D_Σ = Σ_i f_i r_iᴴ r_i and D_Q = −Σ_i f_i γ_i r_iᴴ r_i.

    This is book/joint-noise.ipynb#proposition-gradients. `curve` gives the F_i and f_i = F_i'.
    """
    snrs, rows = subchannels(channel, signal, noise)
    nats, slopes = curve(snrs)
    signal_gradient = adjoint(rows) * slopes @ rows
    noise_gradient = -adjoint(rows) * (slopes * snrs) @ rows
    return Term(nats, signal_gradient, noise_gradient)


def soft_maximum(values: Array, softness: float) -> tuple[float, Array]:
    """Return T log Σ exp(v / T), a smooth bound on the largest value, and its gradient.

    See book/joint-noise.ipynb#the-objective-and-its-gradient. T is the `softness`.
    """
    largest = values.max()
    weights = np.exp((values - largest) / softness)
    return float(largest + softness * np.log(weights.sum())), weights / weights.sum()


def soft_sum_of_largest(values: Array, count: int, softness: float) -> tuple[float, Array]:
    """Return a smooth bound on the sum of the `count` largest values, and its gradient.

    That sum is the least of count · τ + Σ max(v − τ, 0) over τ. Here max(·, 0) is softened.
    """
    if count >= len(values):
        return float(values.sum()), np.ones(len(values))

    def surplus(level: float) -> float:
        return float(expit((values - level) / softness).sum() - count)

    reach = 40 * softness + 1e-12 * abs(values).max()
    level = brentq(surplus, values.min() - reach, values.max() + reach, xtol=1e-6 * softness)
    above = (values - level) / softness
    return float(count * level + softness * np.logaddexp(0, above).sum()), expit(above)
