"""What the search sees of Eve. For a list of channels, that is their mean or the worst of them.

Her term is the log-det bound of book/bounds.ipynb#equation-log-det, at unit noise.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.linalg import solve_triangular

from ..._support.arrays import Array, adjoint
from ..._support.threads import by_halves, map_in_threads
from ..gradients import Term, gram_root, received_root, soft_maximum
from ..signals import Sent, under_noise_factor

LARGE_CHANNEL = 128  # entries; the maximum over larger Eves is softer in proportion
TRIANGULAR_ROWS = 32  # from here on, a triangular solve for each channel beats one batched inverse


class Surrogate(ABC):
    """What the search sees of Eve. No reported rate depends on it."""

    mean_gram_rounds = 1  # of fitting `mean_gram_channel` and the signal to each other

    @abstractmethod
    def gaussian_term(self, signal: Array, noise: Array, softness: float) -> Term:
        """Return her mutual information and its gradients, for Gaussian inputs Σ and the AN Q.

        Any maximum in that is smoothed over about `softness` nats.
        """

    @abstractmethod
    def mean_gram_channel(self, sent: Sent) -> Array:
        """Return one channel to steer the search, with the AN whitened away. It gives no bound."""


def log_dets(channels: Array, covariance: Array) -> tuple[Array, Array]:
    """Return log det(I + H K Hᴴ) for each H, and factors of its gradients Hᴴ (I + H K Hᴴ)⁻¹ H."""
    if not covariance.any():
        return np.zeros(len(channels)), channels
    roots = received_root(channels, covariance)
    nats = 2 * np.log(roots.diagonal(axis1=1, axis2=2).real).sum(axis=1)
    if channels.shape[1] < TRIANGULAR_ROWS:
        return nats, np.linalg.inv(roots) @ channels
    solve = partial(solve_triangular, lower=True, check_finite=False)
    return nats, np.array(list(map(solve, roots, channels)))


def _weighted_gram(factors: Array, weights: Array) -> Array:
    rows = (np.sqrt(weights)[:, None, None] * factors).reshape(-1, factors.shape[2])
    return adjoint(rows) @ rows


class MeanLogDet(Surrogate):
    """An Eve whose term is a mean over her channels."""

    @abstractmethod
    def mean_log_det(self, covariance: Array) -> tuple[float, Array]:
        """Return the mean of log det(I + H K Hᴴ), and its gradient in K."""

    def gaussian_term(self, signal: Array, noise: Array, softness: float) -> Term:
        """Return the mean of log det(I + H (Σ + Q) Hᴴ) − log det(I + H Q Hᴴ)."""
        terms = map_in_threads(self.mean_log_det, [signal + noise, noise], work=len(signal) ** 3)
        (both, both_gradient), (alone, alone_gradient) = terms
        return Term(both - alone, both_gradient, both_gradient - alone_gradient)


@dataclass(frozen=True)
class MeanOfDraws(MeanLogDet):
    """Equally likely (L, N_e, N_t) realisations, `draws`. A single one is instantaneous CSI."""

    draws: Array
    mean_factor: Array  # of her mean Gram matrix, which may be known better than `draws` show it

    @cached_property
    def _mean_gram(self) -> Array:
        return _weighted_gram(self.draws, np.full(len(self.draws), 1 / len(self.draws)))

    def mean_log_det(self, covariance: Array) -> tuple[float, Array]:
        if not covariance.any():
            return 0.0, self._mean_gram
        count = len(self.draws)

        def share_of(draws: Array) -> tuple[float, Array]:
            nats, factors = log_dets(draws, covariance)
            return nats.sum() / count, _weighted_gram(factors, np.full(len(draws), 1 / count))

        shares = by_halves(share_of, self.draws)
        return sum(nats for nats, _ in shares), np.sum([gradient for _, gradient in shares], axis=0)

    def mean_gram_channel(self, sent: Sent) -> Array:
        """Return a factor of her mean whitened Gram matrix.

        See book/artificial-noise.ipynb#proposition-rate-under-artificial-noise.
        """
        if sent.noise is None:
            return self.mean_factor
        white = under_noise_factor(self.draws, sent.noise)
        if len(white) == 1:
            return white[0]
        return gram_root(_weighted_gram(white, np.full(len(white), 1 / len(white))))


@dataclass(frozen=True)
class WorstOfChannels(Surrogate):
    """Whichever of the (K, N_e, N_t) `channels` has the most mutual information."""

    channels: Array
    pooled: Array  # a factor of the sum of their Gram matrices

    def gaussian_term(self, signal: Array, noise: Array, softness: float) -> Term:
        """Return the soft maximum of their terms. Its gradients are weighted means of theirs."""
        both, both_factors = log_dets(self.channels, signal + noise)
        alone, alone_factors = log_dets(self.channels, noise)
        # A step changes a large channel's mutual information more, so its maximum must be softer.
        size = max(self.channels[0].size / LARGE_CHANNEL, 1)
        nats, weights = soft_maximum(both - alone, size * softness)
        signal_gradient = _weighted_gram(both_factors, weights)
        return Term(nats, signal_gradient, signal_gradient - _weighted_gram(alone_factors, weights))

    def mean_gram_channel(self, sent: Sent) -> Array:
        """Where there is room to avoid all of them at once, they may as well collude."""
        return under_noise_factor(self.pooled, sent.noise)


class AnyDirection(Surrogate):
    """An Eve who may be anywhere. No direction is safer, so only the ratio of two powers counts.

    See book/knowledge.ipynb#equation-any-eve.
    """

    def __init__(self, antennas: int) -> None:
        self.antennas = antennas

    def gaussian_term(self, signal: Array, noise: Array, softness: float) -> Term:
        """Return N_e log(1 + γ). It holds only for signal-aligned AN, Q = Σ / γ."""
        noise_power = max(noise.trace().real, 1e-300)
        power = max(signal.trace().real, 0) + noise_power
        slope = self.antennas / power * np.eye(len(signal))
        nats = self.antennas * float(np.log(power / noise_power))
        return Term(nats, slope, slope * (1 - power / noise_power))

    def mean_gram_channel(self, sent: Sent) -> Array:
        return np.zeros((1, len(sent.precoder)), complex)
