"""A large channel, prepared for the particle filter: real coordinates, an order, and a factor."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from .._support.arrays import Array, adjoint, batches, energy, gram_factor
from .alphabets import pam_levels
from .evaluation import real_form
from .information import iq_channel

CLUSTER = 16  # symbols that hardly interfere with the others are finished together, if this few


def _as_symbols(channel: Array, points: Array) -> tuple[Array, Array]:
    """Return a channel and values such that symbols and noise have variance 1 on each axis."""
    if (levels := pam_levels(points)) is not None:
        return real_form(channel), np.sqrt(2) * levels[:, None]
    if not points.imag.any():
        return np.sqrt(2) * iq_channel(channel), np.ascontiguousarray(points.real[:, None])
    return channel, np.sqrt(2) * np.stack([points.real, points.imag], axis=1)


def _clusters(channel: Array) -> list[list[int]]:
    """List the sets of symbols between which there is little interference, or all as one set."""
    gram = abs(adjoint(channel) @ channel)
    scale = np.sqrt(gram.diagonal() + 1e-3)
    for cosine in (0.02, 0.1, 0.3):
        labels = connected_components(gram > cosine * np.outer(scale, scale), directed=False)[1]
        if 1 < np.bincount(labels).max() <= CLUSTER and labels.max() < 0.6 * len(gram):
            return batches(labels.tolist())
    return [list(range(len(gram)))]


def _surest_first(channel: Array) -> list[int]:
    """Take next the symbol with the least variance, given those before. Any order is valid.

    This is a Cholesky factorization with pivoting, of the Gaussian posterior's covariance.
    """
    size = channel.shape[1]
    root = np.linalg.qr(np.vstack([np.eye(size), channel]))[0][:size]
    covariance = root @ adjoint(root)
    factor = np.zeros((size, size), channel.dtype)
    variances = covariance.diagonal().real.copy()
    order = []
    for t in range(size):
        best = int(variances.argmin())
        order.append(best)
        if variances[best] > 1e-12:  # otherwise rounding has eaten the variance
            conditional = covariance[best] - factor[:t, best].conj() @ factor[:t]
            factor[t] = conditional / variances[best] ** 0.5
        variances -= abs(factor[t]) ** 2
        variances[best] = np.inf
    return order


class Posterior:
    """The posterior that Gaussian symbols would have, as a product of one term for each symbol.

    That is q(x | y) of book/proof-bounds.md#step-2-one-factor-for-each-symbol. With [I; H] = Q L
    for a lower triangular L, its logarithm is −‖L x − Qᵀ [0; y]‖² / 2 plus a constant.
    """

    def __init__(self, channel: Array, points: Array) -> None:
        from .particles import BLOCK  # numba takes a while to load

        if len(channel) > channel.shape[1]:
            channel = gram_factor(channel)
        channel, self.values = _as_symbols(channel, points)
        parts = (
            np.array(cluster)[_surest_first(channel[:, cluster])] for cluster in _clusters(channel)
        )
        channel = channel[:, np.concatenate(list(parts))]
        self.symbols = channel.shape[1]
        if np.iscomplexobj(channel):
            symbol_by_symbol = np.arange(2 * self.symbols).reshape(2, -1).T.ravel()
            channel = real_form(channel)[:, symbol_by_symbol]
        size = channel.shape[1]
        # With the columns reversed, QR gives [I; H] = Q L with L lower triangular.
        rotation, upper = np.linalg.qr(np.vstack([np.eye(size), channel])[:, ::-1])
        self._rotation = rotation[:, ::-1].T.copy()
        lower = np.pad(upper[::-1, ::-1], [(0, -size % BLOCK), (0, 0)])
        self._panels = lower.reshape(-1, BLOCK, size).swapaxes(1, 2).copy()
        self.gaussian = float(np.log(abs(upper.diagonal())).sum())  # their mutual information, nats
        self.entropy = self.symbols * float(np.log(len(self.values)))

    def trial(self, particles: int, seed: list[int], stop: Array) -> tuple[float, float, float]:
        """Send one random vector. Return a term of each bound, in nats, and one of mean 0.

        I is the symbols' entropy less the mean of log(Z / w(x)), which is another form of
        book/dense.ipynb#equation-correction. `errors` holds the sent vector's
        residuals L x − Qᵀ [0; y], which have the same mean energy as x.
        """
        from .particles import log_mass

        rng = np.random.default_rng(seed)
        sent = rng.integers(len(self.values), size=self.symbols)
        signal = self.values[sent].ravel()
        noise = rng.standard_normal(self._rotation.shape[1] - len(signal))
        errors = self._rotation @ np.concatenate([signal, noise])
        given = self._panels, self.values, sent, errors, rng.random(self.symbols), particles
        lower, upper = (self.entropy - log_mass(*given, hold, stop) for hold in (True, False))
        return lower, upper, float(energy(signal) - energy(errors)) / 2
