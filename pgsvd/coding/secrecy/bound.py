"""The bound on Eve's advantage in telling two messages apart."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from ..._support.arrays import Array
from ...kernel.information import rail_channel

_FRACTIONS = np.geomspace(1e-5, 0.999, 600)  # Chernoff's ρ is tried at these shares of its limit
_NOISE_SHARES = expit(np.linspace(-4, 12, 17))  # and the split of her noise at these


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
    """The transmitter's error, as Eve hears it. Her noise is 1.

    See book/proof-leakage.md#a-transmitter-that-distorts.
    """

    energy: float  # η, of the error in one use, at the antennas
    analog_noise: float  # σ_w², the variance at each antenna that is added after it
    gains: Array  # (..., dimensions): her squared singular values, largest first; may be infinite
    stretch: float = 1.0  # the uses with an error, over those with data

    def moments(self, rho: Array, noise: float) -> Array:
        """Return the log moments of her look at the error alone, in that share of her noise.

        `rho` is (..., R). The error's energy is water-filled over her dimensions.
        """
        floors = (self.analog_noise + noise / np.maximum(self.gains, 1e-200))[..., None, :]
        rho, counts = rho[..., None], np.arange(1, floors.shape[-1] + 1)
        levels = ((1 + rho) * self.energy + np.cumsum(floors, axis=-1)) / counts
        level = levels.min(axis=-1, keepdims=True)
        gamma = np.maximum(level / floors - 1, 0) / (1 + rho)
        spread_out = rho * np.log1p(gamma) - np.log1p(rho * gamma / (1 + gamma))
        moments = spread_out.sum(axis=-1) + (rho * (1 + rho) * self.energy / level)[..., 0]
        return np.asarray(self.stretch * moments)


def log_moment(gamma: Array, rho: Array) -> Array:
    """Return Λ(ρ) = Σ_j ρ log(1 + γ_j) − log(1 − ρ² γ_j / (1 + γ_j)), in nats.

    See Step 5 of book/proof-leakage.md. Eve's SNRs `gamma` are (..., J), and `rho` is (..., R).
    """
    mean = rho * np.log1p(gamma).sum(axis=-1, keepdims=True)
    shares = (gamma / (1 + gamma))[..., None, :]
    return np.asarray(mean - np.log1p(-(rho[..., None] ** 2) * shares).sum(axis=-1))


class LeakageBound:
    """Bounds Eve's advantage in telling two messages apart, from her channel at unit noise.

    See book/message.ipynb#proposition-leakage. For a stack of channels it holds one bound for
    each. `told_bits` are further bits that Eve is told about each frame, whatever they say. For
    real points, `as_complex` applies the formula for complex ones, which holds up to ρ = 1.
    """

    def __init__(
        self,
        at_eve: Array,
        points: Array,
        uses: int,
        rounding: Rounding | None = None,
        told_bits: int = 0,
        *,
        as_complex: bool = False,
    ) -> None:
        real = not points.imag.any() and not as_complex  # then each dimension counts half
        channel = np.sqrt(2) * rail_channel(at_eve) if real else at_eve
        snrs = spread(points) * np.linalg.svdvals(channel) ** 2
        fractions = _FRACTIONS if at_eve.ndim == 2 else _FRACTIONS[::-10]  # a stack is costly
        slopes, offsets = [], []
        for theta in _NOISE_SHARES if rounding else [1.0]:  # the share of her noise on the signal
            gamma = snrs / theta
            largest = (gamma / (1 + gamma)).max(axis=-1, keepdims=True)
            rho = fractions / np.sqrt(np.maximum(largest, 1 if as_complex else 1e-6))
            moments = log_moment(gamma, rho) / (2 if real else 1)
            if rounding:
                moments += rounding.moments(rho, 1 - theta)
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
