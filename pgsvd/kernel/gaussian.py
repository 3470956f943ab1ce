"""The mutual information of Gaussian inputs. It bounds that of any others, and has closed forms."""

import numpy as np

from .._support.arrays import Array
from .evaluation import BITS

LOG_LEVELS = (-36.0, 150.0)  # the water level lies between these, for any gains that are allowed
BISECTIONS = 40  # find it to ten digits


def gaussian_information(channels: Array) -> Array:
    """Return the bits log₂ det(I + HᴴH) for (..., N_r, N_s) channels at unit noise.

    No input of unit covariance carries more: book/bounds.ipynb#proposition-log-det-bound.
    """
    return BITS * np.log1p(np.linalg.svdvals(channels) ** 2).sum(axis=-1)


def log_det(effective: Array) -> tuple[Array, Array]:
    """Return log det(I + A Aᴴ) in nats for (..., m, n) A, and its gradient in A*."""
    left, gains, right = np.linalg.svd(effective, full_matrices=False)
    gradient = (left * (gains / (1 + gains**2))[..., None, :]) @ right
    return np.log1p(gains**2).sum(axis=-1), gradient


def gaussian_rates(bob: Array, eve: Array, powers: Array | float) -> Array:
    """Return log[(1 + b² p) / (1 + e² p)] for each subchannel, given the power gains b² and e².

    These nats are book/ceiling.ipynb#equation-gaussian-rate for parallel subchannels.
    """
    return np.log1p((bob - eve) * powers / (1 + eve * powers))


def water_fill(bob: Array, eve: Array, caps: Array | float = 1.0) -> Array:
    """Share unit power so that the sum of `gaussian_rates` is largest, each power up to its cap.

    Every active subchannel has the derivative ν = (b² − e²) / ((1 + b² p)(1 + e² p)). For e = 0
    this is the water-filling of book/ceiling.ipynb#a-genie-aided-upper-bound, whose water level
    is 1 / ν.
    """
    advantage = np.maximum(bob - eve, 0)
    if not advantage.any():
        return np.zeros(len(bob))
    relative = advantage / advantage.max()

    def powers_at(level: float) -> Array:
        """Solve (1 + b² p)(1 + e² p) = (b² − e²) / ν for ν = max(b² − e²) / (1 + level)."""
        excess = np.maximum(relative * level + relative - 1, 0)
        # This form of the quadratic's root allows e = 0.
        denominator = bob + eve + np.sqrt((bob + eve) ** 2 + 4 * bob * eve * excess)
        return np.minimum(2 * excess / np.maximum(denominator, 1e-300), caps)

    low, high = LOG_LEVELS
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        if powers_at(np.exp(middle)).sum() < 1:
            low = middle
        else:
            high = middle
    powers = powers_at(np.exp(high))
    return powers / max(powers.sum(), 1)
