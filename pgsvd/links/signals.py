"""What Alice sends, and the effective channel of a receiver under her artificial noise."""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array, adjoint, gram_factor
from ..kernel.information import iq_channel


def under_interference(channels: Array, interference: Array) -> Array:
    """Return channels with the Gram matrices Hᴴ(I + A Aᴴ)⁻¹H, for the `interference` A.

    The bracket is factored without being formed, which would round the I away at a high SNR.

    H is (..., N_r, any), and A is (..., N_r, any). With A = H N this is the whitening of
    book/artificial-noise.ipynb#proposition-rate-under-artificial-noise.
    """
    rows = channels.shape[-2]
    thermal = np.broadcast_to(np.eye(rows), (*channels.shape[:-1], rows))
    root = gram_factor(np.concatenate([adjoint(interference), thermal], axis=-2))
    return np.linalg.solve(adjoint(root), channels)


def under_noise_factor(channels: Array, noise: Array | None) -> Array:
    """Return unit-noise channels that are equivalent to `channels` under the AN CN(0, N Nᴴ)."""
    return channels if noise is None else under_interference(channels, channels @ noise)


def strongest_subchannels(channel: Array, antennas: int, *, real: bool) -> Array:
    """Return the best part of an effective channel that a receiver with so many antennas can have.

    That is as many rows, with the largest singular values. For `real` symbols it is twice as many
    rows of the channel's real form.
    """
    effective = iq_channel(channel) if real else channel
    _, gains, right = np.linalg.svd(effective, full_matrices=False)
    return (gains[:, None] * right)[: 2 * antennas if real else antennas]


@dataclass(frozen=True)
class Sent:
    """The precoder G, and a factor N of the artificial noise's covariance if there is any."""

    precoder: Array  # (N_t, symbols)
    noise: Array | None = None  # (N_t, any)

    @property
    def everything(self) -> Array:
        """A factor of the covariance of all that is sent."""
        return self.precoder if self.noise is None else np.hstack([self.precoder, self.noise])

    @property
    def noise_covariance(self) -> Array:
        noise = np.zeros((len(self.precoder), 0), complex) if self.noise is None else self.noise
        return noise @ adjoint(noise)

    def scaled(self, amplitudes: Array | float) -> "Sent":
        """Scale all antennas by one amplitude, or each by its own."""
        rows = np.reshape(amplitudes, (-1, 1))
        return Sent(rows * self.precoder, None if self.noise is None else rows * self.noise)

    def heard(self, channels: Array) -> Array:
        """Turn (..., N_r, N_t) channels into effective ones: from the symbols, at white noise."""
        return under_noise_factor(channels, self.noise) @ self.precoder
