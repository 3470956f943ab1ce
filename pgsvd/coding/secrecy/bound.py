"""The bound on Eve's advantage in telling two messages apart."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from ..._support.arrays import Array
from ...kernel.information import iq_channel

_FRACTIONS = np.geomspace(1e-5, 0.999, 600)  # Chernoff's ρ is tried at these shares of its limit
_NOISE_SHARES = expit(np.linspace(-4, 12, 17))  # and the split of her noise at these
GRID_MARGIN = 1.02  # covers what a search on a grid may miss of a smooth maximum


def spread(points: Array) -> float:
    """Return the least c with E exp(2 Re v̄x) ≤ exp(c |v|²) for all v: 1 for PSK and square QAM.

    See book/proof-leakage.md#other-constellations. For real points v is real, and c is halved, so
    that PAM has 1 too. Beyond the range searched, the left side cannot keep up.
    """
    real = not points.imag.any()
    rotations = np.array([1, -1]) if real else np.exp(2j * np.pi * np.arange(96) / 96)
    sizes = np.geomspace(1e-3, 2 * abs(points).max(), 120)
    largest = 1.0
    for rotation in rotations:
        exponents = np.minimum(2 * np.outer(sizes, (rotation * points).real), 700)
        log_moments = np.log1p(np.expm1(exponents).mean(axis=1))
        largest = max(largest, float((log_moments / sizes**2).max()) / (2 if real else 1))
    return 1.0 if largest < 1 + 1e-6 else GRID_MARGIN * largest


class Rounding(NamedTuple):
    """The transmitter's error, such as quantization. Its energies are in units of Eve's noise.

    See book/proof-leakage.md#transmitter-distortion.
    """

    energy: float  # η, of the error in one channel use, at the antennas
    analog_noise: float  # σ_w², the variance at each antenna that is added after it
    gains: Array  # (..., dimensions): her squared singular values, largest first; may be infinite
    stretch: float = 1.0  # the channel uses with an error, over those with data

    def moments(self, rho: Array, noise_share: float) -> Array:
        """Return Σ_i [ρ log(1 + ζ_i) − log(1 + ρ ζ_i / (1 + ζ_i))] + ρ (1 + ρ) η / μ, in nats.

        This is what book/radio.ipynb#proposition-distortion adds to Λ. `rho` is (..., R), and
        `noise_share` is 1 − θ, the share of her noise that hides the error.

        The result is multiplied by `stretch`, since an error during the pilots counts too.
        """
        v = (self.analog_noise + noise_share / np.maximum(self.gains, 1e-200))[..., None, :]
        rho = rho[..., None]
        # Water-filling: if the k least noisy dimensions are in use, Σ v_i ζ_i = η gives this level.
        # The right k gives the lowest.
        levels = ((1 + rho) * self.energy + np.cumsum(v, axis=-1)) / np.arange(1, v.shape[-1] + 1)
        mu = levels.min(axis=-1, keepdims=True)
        zeta = np.maximum(mu / v - 1, 0) / (1 + rho)
        by_dimension = rho * np.log1p(zeta) - np.log1p(rho * zeta / (1 + zeta))
        moments = by_dimension.sum(axis=-1) + (rho * (1 + rho) * self.energy / mu)[..., 0]
        return np.asarray(self.stretch * moments)


def log_moment(gamma: Array, rho: Array) -> Array:
    """Return Λ(ρ) = Σ_j ρ log(1 + γ_j) − log(1 − ρ² γ_j / (1 + γ_j)), in nats.

    See book/proof-leakage.md#step-5-a-chernoff-bound-on-the-information-density. Eve's SNRs `gamma`
    are (..., J), and `rho` is (..., R).
    """
    mean = rho * np.log1p(gamma).sum(axis=-1, keepdims=True)
    shares = (gamma / (1 + gamma))[..., None, :]
    return np.asarray(mean - np.log1p(-(rho[..., None] ** 2) * shares).sum(axis=-1))


def bound_at_best_threshold(rho: Array, frame_moment: Array) -> tuple[Array, Array]:
    """Minimise 2 exp(L Λ − ρ τ) + √(exp(τ) / 2^ℓ) over τ, for `frame_moment` = L Λ.

    That is book/message.ipynb#equation-leakage. At the best τ the second term is 2 ρ times the
    first. The sum is then exp(offset − slope · ℓ log 2), and this returns the offset and the slope.
    """
    order = 1 + 2 * rho
    offset = (frame_moment + np.log(4 * rho)) / order + np.log(order / (2 * rho))
    return offset, rho / order


def _allowed_rhos(gamma: Array, *, at_most_one: bool) -> Array:
    """Return (..., R) values of ρ that keep Λ finite: ρ² γ / (1 + γ) < 1 for all (..., J) γ."""
    fractions = _FRACTIONS if gamma.ndim == 1 else _FRACTIONS[::-10]  # a stack is costly
    largest = (gamma / (1 + gamma)).max(axis=-1, keepdims=True)
    return np.asarray(fractions / np.sqrt(np.maximum(largest, 1 if at_most_one else 1e-6)))


class LeakageBound:
    """The bound of book/message.ipynb#proposition-leakage on Eve's advantage.

    It is taken at the best τ, and at the best ρ of a grid. Any values would be valid.

    Parameters
    ----------
    at_eve : (N_e, symbols) array, or a stack
        Her effective channel at unit white noise. A stack gets one bound for each channel.
    points : (M,) array
    uses : int
        L, the channel uses that carry data.
    rounding : Rounding, optional
        The transmitter's error. The best split θ of her noise is then sought too.
    told_bits : int
        Bits that she is told of each frame: see book/proof-leakage.md#retransmissions.
    as_complex : bool
        For real points, apply the formula for complex ones, which holds up to ρ = 1. Otherwise they
        get half of Λ on the real channel. See book/proof-leakage.md#other-constellations.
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
        real = not points.imag.any() and not as_complex
        channel = np.sqrt(2) * iq_channel(at_eve) if real else at_eve
        snrs = spread(points) * np.linalg.svdvals(channel) ** 2
        offsets = []
        slopes = []
        for theta in _NOISE_SHARES if rounding else [1.0]:
            gamma = snrs / theta
            rho = _allowed_rhos(gamma, at_most_one=as_complex)
            moment = log_moment(gamma, rho) / (2 if real else 1)
            if rounding:
                moment += rounding.moments(rho, 1 - theta)
            # Each told bit raises the information density by at most log 2.
            offset, slope = bound_at_best_threshold(
                rho, uses * moment + rho * told_bits * np.log(2)
            )
            offsets.append(offset)
            slopes.append(slope)
        self._offset = np.concatenate(offsets, axis=-1)
        self._slope = np.concatenate(slopes, axis=-1)
        if not np.isfinite(self._offset).all():  # NaN would turn into a negative count of bits
            raise ValueError(
                "The leakage has no finite bound for this Eve. Check that her channels are finite "
                "and in the link's units. If she has no noise, pass transmitter_noise= above 0."
            )

    def advantage(self, random_bits: int) -> float:
        """Return the bound for a frame with ℓ secret random bits; for a stack, the largest."""
        exponent = (self._offset - self._slope * random_bits * np.log(2)).min(axis=-1).max()
        return float(np.exp(np.clip(exponent, -700, 0)))

    def random_bits(self, advantage: float) -> Any:
        """Return the bits ℓ that meet `advantage`, up to a multiple of 8; for a stack, a list."""
        needed = ((self._offset - np.log(advantage)) / self._slope).min(axis=-1) / np.log(2)
        return (8 * (needed // 8 + 1).astype(int)).tolist()
