"""What Alice sends, and how a receiver at unit noise hears it under her artificial noise."""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array, adjoint, energy, gram_factor


def whitened(channels: Array, interference: Array) -> Array:
    """Return channels with the Gram matrices Hᴴ(I + A Aᴴ)⁻¹H, for the `interference` A.

    The bracket is factored without being formed, which would round the I away at a high SNR.
    """
    rows = channels.shape[-2]
    thermal = np.broadcast_to(np.eye(rows), (*channels.shape[:-1], rows))
    root = gram_factor(np.concatenate([adjoint(interference), thermal], axis=-2))
    return np.linalg.solve(adjoint(root), channels)


def whiten(channels: Array, noise: Array | None) -> Array:
    """Return unit-noise channels that are as good as `channels` under the noise CN(0, N Nᴴ)."""
    return channels if noise is None else whitened(channels, channels @ noise)


@dataclass(frozen=True)
class Sent:
    """The precoder G, and a factor N of the artificial noise's covariance if there is any."""

    precoder: Array
    noise: Array | None = None

    @property
    def everything(self) -> Array:
        """A factor of the covariance of all that is sent."""
        return self.precoder if self.noise is None else np.hstack([self.precoder, self.noise])

    @property
    def antenna_powers(self) -> Array:
        return energy(self.everything, axis=1)

    @property
    def noise_covariance(self) -> Array:
        noise = np.zeros((len(self.precoder), 0), complex) if self.noise is None else self.noise
        return noise @ adjoint(noise)

    def scaled(self, amplitudes: Array | float) -> "Sent":
        """Scale all antennas by one amplitude, or each by its own."""
        rows = np.reshape(amplitudes, (-1, 1))
        return Sent(rows * self.precoder, None if self.noise is None else rows * self.noise)

    def heard(self, channels: Array) -> Array:
        """Return the channels from the symbols to each receiver, at unit white noise."""
        return whiten(channels, self.noise) @ self.precoder
