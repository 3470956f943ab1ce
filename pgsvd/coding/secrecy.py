"""The hash that hides a message among random bits, and the bound on what Eve can then tell."""

from typing import Any, NamedTuple

import numpy as np
from scipy.signal import fftconvolve
from scipy.special import expit

from .._arrays import Array
from ..kernel.information import rail_channel

_FRACTIONS = np.geomspace(1e-5, 0.999, 600)  # Chernoff's ρ is tried at these shares of its limit
_NOISE_SHARES = expit(np.linspace(-4, 12, 17))  # and the split of her noise at these


class Hash:
    """The map (a, r) ↦ a ⊕ T r, for the Toeplitz matrix T with the given diagonals."""

    def __init__(self, diagonals: Array, message_bits: int) -> None:
        self.diagonals, self.message_bits = diagonals, message_bits
        self.random_bits = len(diagonals) + 1 - message_bits

    def _mask(self, random: Array) -> Array:
        sums = fftconvolve(self.diagonals.astype(float), random.astype(float), "valid")
        return (np.rint(sums).astype(np.int64) & 1).astype(np.uint8)

    def hide(self, message: Array, random: Array) -> Array:
        """Return the bits that `random` picks among all those that hash to `message`."""
        return np.concatenate([message ^ self._mask(random), random])

    def reveal(self, bits: Array) -> Array:
        return bits[: self.message_bits] ^ self._mask(bits[self.message_bits :])


def spread(points: Array) -> float:
    """Return the least s with E exp(2 Re w̄x) ≤ exp(s |w|²) for all w: 1 for PSK and square QAM.

    For real points w is real, and s is halved, so that PAM has 1 too. Beyond the range searched,
    the left side cannot keep up.
    """
    real = not points.imag.any()
    turns = np.array([1, -1]) if real else np.exp(2j * np.pi * np.arange(96) / 96)
    sizes, found = np.geomspace(1e-3, 2 * abs(points).max(), 120), 1.0
    for turn in turns:
        logs = np.log1p(
            np.expm1(np.minimum(2 * np.outer(sizes, (turn * points).real), 700)).mean(axis=1)
        )
        found = max(found, float((logs / sizes**2).max()) / (2 if real else 1))
    return 1.0 if found < 1 + 1e-6 else 1.02 * found


class Rounding(NamedTuple):
    """The transmitter's error in one use, as Eve hears it. Her noise is 1."""

    energy: float  # of the error, at the antennas
    analog_noise: float  # the variance at each antenna that is added after it
    gain: Array | float  # the square of her channel's norm, which may be infinite
    antennas: float

    def moments(self, rho: Array, noise: float) -> Array:
        """Return the log moments of her look at the error alone, in that share of her noise."""
        room = self.analog_noise + noise / np.maximum(self.gain, 1e-300)
        snr = np.asarray(self.energy / room / self.antennas)[..., None]
        slack = 1 + rho * snr / (1 + snr)
        each = rho * np.log1p(snr) - np.log(slack) + rho * (1 + rho) * snr / (1 + snr) / slack
        return np.asarray(self.antennas * each)


class LeakageBound:
    """Bounds Eve's advantage in telling two messages apart, from her channel at unit noise.

    For a stack of channels it holds one bound for each. `told_bits` are further bits that Eve is
    told about each frame, whatever they say.
    """

    def __init__(
        self,
        at_eve: Array,
        points: Array,
        uses: int,
        rounding: Rounding | None = None,
        told_bits: int = 0,
    ) -> None:
        real = not points.imag.any()  # then her channel is real, and each dimension counts half
        channel = np.sqrt(2) * rail_channel(at_eve) if real else at_eve
        gains = spread(points) * np.linalg.svdvals(channel) ** 2
        fractions = _FRACTIONS if at_eve.ndim == 2 else _FRACTIONS[::-10]  # a stack is costly
        slopes, offsets = [], []
        for kept in _NOISE_SHARES if rounding else [1.0]:  # the share of her noise on the signal
            shares = gains / (kept + gains)
            rho = fractions / np.sqrt(np.maximum(shares.max(axis=-1, keepdims=True), 1e-6))
            moments = rho * np.log1p(gains / kept).sum(axis=-1, keepdims=True)
            moments -= np.log1p(-(rho[..., None] ** 2) * shares[..., None, :]).sum(axis=-1)
            moments = moments / (2 if real else 1) + (
                rounding.moments(rho, 1 - kept) if rounding else 0
            )
            # The best τ turns 2 exp(Λ − ρτ) + exp((τ − ℓ) / 2) into exp(offset − slope · ℓ).
            total, slack = uses * moments + rho * told_bits * np.log(2), 1 + 2 * rho
            slopes.append(rho / slack)
            offsets.append((total + np.log(4 * rho)) / slack + np.log(slack / (2 * rho)))
        self._slope, self._offset = np.concatenate(slopes, -1), np.concatenate(offsets, -1)
        if not np.isfinite(self._offset).all():  # NaN would turn into a negative count of bits
            raise ValueError(
                "The leakage has no finite bound for this Eve. Check that her channels are finite "
                "and in the link's units. If she has no noise, pass transmitter_noise= above 0."
            )

    def advantage(self, random_bits: int) -> float:
        """Return the bound for a frame in which that many bits are secret and random."""
        exponent = (self._offset - self._slope * random_bits * np.log(2)).min(axis=-1).max()
        return float(np.exp(np.clip(exponent, -700, 0)))

    def random_bits(self, advantage: float) -> Any:
        """Count the random bits that bring each bound down to `advantage`, in whole bytes."""
        needed = ((self._offset - np.log(advantage)) / self._slope).min(axis=-1) / np.log(2)
        return (8 * (needed // 8 + 1).astype(int)).tolist()
