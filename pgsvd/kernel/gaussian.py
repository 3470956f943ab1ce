"""What Gaussian inputs carry. It bounds what any others do, and has closed forms."""

import numpy as np

from .._support.arrays import Array
from .evaluation import BITS


def gaussian_information(channels: Array) -> Array:
    """Return log₂ det(I + HᴴH), which no input of unit covariance exceeds."""
    return BITS * np.log1p(np.linalg.svdvals(channels) ** 2).sum(axis=-1)


def log_det(heard: Array) -> tuple[Array, Array]:
    """Return log det(I + A Aᴴ) in nats and its gradient in A*, for a matrix or a stack."""
    left, gains, right = np.linalg.svd(heard, full_matrices=False)
    return np.log1p(gains**2).sum(axis=-1), (left * (gains / (1 + gains**2))[..., None, :]) @ right


def gaussian_rates(bob: Array, eve: Array, powers: Array | float) -> Array:
    """Return each subchannel's secrecy rate in nats for Gaussian inputs."""
    return np.log1p((bob - eve) * powers / (1 + eve * powers))


def water_fill(bob: Array, eve: Array, caps: Array | float = 1.0) -> Array:
    """Share unit power among parallel Gaussian wiretap channels, each up to its cap."""
    advantage = np.maximum(bob - eve, 0)
    if not advantage.any():
        return np.zeros(len(bob))

    def powers(level: float) -> Array:
        # The root of (1 + b p)(1 + e p) = 1 + excess, in a form that allows e = 0.
        excess = np.maximum(
            advantage / advantage.max() * level + advantage / advantage.max() - 1, 0
        )
        root = bob + eve + np.sqrt((bob + eve) ** 2 + 4 * bob * eve * excess)
        return np.minimum(2 * excess / np.maximum(root, 1e-300), caps)

    low, high = -36.0, 150.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if powers(np.exp(middle)).sum() < 1 else (low, middle)
    found = powers(np.exp(high))
    return found / max(found.sum(), 1)
