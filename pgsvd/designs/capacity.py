"""The secrecy capacity for Gaussian inputs, bracketed from both sides.

The channels are at unit noise and unit power, and a covariance is held as its factor G.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array, adjoint, complex_normal, energy
from .._support.threads import own_threads
from ..kernel.alphabets import entropy
from ..kernel.constellations import constellation_points
from ..kernel.evaluation import BITS
from ..kernel.gaussian import gaussian_rates, log_det, water_fill
from ..links.decomposition import gsvd
from ..links.signals import under_interference, under_noise_factor
from ..links.wiretap import Wiretap, transmit_power
from ..search.solvers import maximise
from ..search.subchannels import LeakageBasis, Subchannels

ROUND_STEPS = 100  # between changes of coordinates
GAP = 1e-5  # stop once the bounds agree to this share


@dataclass(frozen=True, eq=False)
class Capacity:
    """Bounds on the secrecy capacity in bit/s/Hz.

    Attributes
    ----------
    lower : float
        The rate of Gaussian inputs with `covariance`.
    upper : float
        A rate that no input can exceed, however early the solver stopped.
    covariance : (N_t, N_t) array
        A transmit covariance within the power limit.
    power, snr_db : float or None
        That limit P, and the same as P / (N_r σ_b²) in dB. None in a pickle of a release before
        0.5.0. The SNR is also None for no power.
    """

    lower: float
    upper: float
    covariance: Array
    power: float | None = None
    snr_db: float | None = None

    def __repr__(self) -> str:
        power = "" if self.power is None else f" at power={self.power:.4g}"
        snr = "" if self.snr_db is None else f", which is snr_db={self.snr_db:.1f}"
        return f"Capacity({self.lower:.6g} to {self.upper:.6g} bit/s/Hz{power}{snr})"


@own_threads()
def secrecy_capacity(
    link: Wiretap,
    power: float | None = None,
    *,
    snr_db: float | None = None,
    max_iterations: int = 2000,
) -> Capacity:
    """Bracket the secrecy capacity under instantaneous CSI. Gaussian inputs attain it.

    It is the maximum of log det(I + W_b K) − log det(I + W_e K) over covariances with tr K ≤ P.

    The upper bound is book/ceiling.ipynb#proposition-upper-bound.

    Parameters
    ----------
    link : Wiretap
    power, snr_db : float
        Pass one of them, by its name. A bare number is a power here, but decibels in
        :func:`design` and :func:`rate_ceiling`.
    max_iterations : int
        Fewer steps leave the bounds further apart. Both stay valid.

    Examples
    --------
    >>> secrecy_capacity(Wiretap(3**0.5, 1), power=1.0)  # log₂(4 / 2)
    Capacity(1 to 1 bit/s/Hz at power=1, which is snr_db=0.0)
    """
    allowed = transmit_power(link, snr_db, power)
    steps = checks.integer(max_iterations, "max_iterations", least=0)
    if not link.eve_is_known:
        raise ValueError(
            "The capacity is computed for instantaneous CSI only. Pass Eve's channel as a matrix. "
            "Under statistical CSI, N_t log2(M) and the capacity against h_eve = 0 are upper "
            "bounds. For the other kinds of Eve, so is the capacity against any channel that she "
            "may have, such as a BoundedEve's estimate."
        )
    level = allowed, float(10 * np.log10(allowed / link.power(snr_db=0))) if allowed else None
    bob = np.sqrt(allowed) * link.bob_factor
    eve = np.sqrt(allowed) * link.eve_factor
    zero = np.zeros((link.shape[0], 1), dtype=complex)
    factor = _initial_factor(bob, eve)
    if factor is None:
        upper = max(_genie_bound(bob, eve, zero), 0.0)
        return Capacity(0.0, BITS * upper, zero @ adjoint(zero), *level)
    upper = _upper_bound(bob, eve, factor)
    for done in range(0, steps, ROUND_STEPS):
        factor = _improved(bob, eve, factor, min(ROUND_STEPS, steps - done))
        upper = min(upper, _upper_bound(bob, eve, factor))
        if upper - _rate(bob, eve, factor)[0] <= GAP * upper:
            break
    factor = factor / np.sqrt(float(energy(factor)) * (1 + 1e-13))
    lower = _rate(bob, eve, factor)[0]
    if lower <= 0:
        lower = 0.0
        factor = zero
    rounding = 1 + 1e-10 + 1e-15 * float(max(abs(bob).max(), abs(eve).max()))
    covariance = allowed * factor @ adjoint(factor)
    return Capacity(BITS * lower, BITS * upper * rounding, covariance, *level)


def rate_ceiling(
    link: Wiretap,
    constellation: ArrayLike,
    snr_db: float | None = None,
    *,
    power: float | None = None,
) -> float:
    """Return min(N_t log₂M, the upper bound on the capacity).

    No precoder of up to N_t symbols can beat it, and no design has more. A baseline or a precoder
    of your own may have more; then only the capacity is a limit. With repeated points, their
    entropy takes the place of log₂M.

    Examples
    --------
    >>> link = Wiretap(3**0.5, 0)
    >>> [round(rate_ceiling(link, name, power=1.0), 4) for name in ("bpsk", "16qam")]
    [1.0, 2.0]
    """
    bits = entropy(constellation_points(constellation))
    upper = secrecy_capacity(link, power=power, snr_db=snr_db).upper
    return min(upper, link.shape[0] * bits)


def _initial_factor(bob: Array, eve: Array) -> Array | None:
    """Water-fill a regularized basis. None if no direction favours Bob."""
    pair = gsvd(bob, eve, tolerance=1e-14)
    rank = pair.r + int((pair.b > pair.e * (1 + 1e-12)).sum())  # the optimum needs no more
    if rank == 0:
        return None
    family = LeakageBasis(bob, eve)
    antennas = bob.shape[1]
    ridges = min(float(energy(bob)), antennas) * np.geomspace(1e-4, 1, 9)
    channels = max(
        (family.subchannels(ridge, antennas, useful_only=False) for ridge in ridges),
        key=_filled_rate,
    )
    powers = water_fill(channels.bob, channels.eve)[:rank]
    floor = 1e-3 / np.maximum(channels.bob[:rank], rank)  # a zero column would stay zero
    jitter = 1e-9 * complex_normal(np.random.default_rng(0), (antennas, rank))
    factor = (channels.directions[:, :rank] + jitter) * np.sqrt(np.maximum(powers, floor))
    return factor / np.linalg.norm(factor)


def _filled_rate(channels: Subchannels) -> float:
    powers = water_fill(channels.bob, channels.eve)
    return float(gaussian_rates(channels.bob, channels.eve, powers).sum())


def _improved(bob: Array, eve: Array, factor: Array, steps: int) -> Array:
    """Run L-BFGS at full power, in coordinates that equalise the cost of power and leakage."""
    _, costs, right = np.linalg.svd(under_noise_factor(eve, factor))
    costs = np.pad(costs, (0, len(right) - len(costs))) ** 2
    unit = max(_rate(bob, eve, factor)[0], 1e-100)
    power_cost = max(_multiplier(bob, eve, factor) / min(unit, 1), 1)
    axes = adjoint(right) / np.sqrt(costs / min(unit, 1) + power_cost)

    def moved(x: Array) -> tuple[Array, float]:
        raw = factor + axes @ x.view(complex).reshape(factor.shape)
        norm = float(np.linalg.norm(raw))
        return raw / norm, norm

    def rate_and_gradient(x: Array) -> tuple[float, Array]:
        point, norm = moved(x)
        rate, gradient = _rate(bob, eve, point)
        along = adjoint(axes) @ (gradient - np.vdot(point, gradient).real * point)
        return rate, 2 * along.ravel().view(float) / norm

    ascent = maximise(rate_and_gradient, np.zeros(2 * factor.size), steps, 1e-15, unit=unit)
    return moved(ascent.vector)[0]


def _rate(bob: Array, eve: Array, factor: Array) -> tuple[float, Array]:
    """Return the nats of book/ceiling.ipynb#equation-gaussian-rate, and their gradient in G*."""
    at_bob, bob_gradient = log_det(bob @ factor)
    at_eve, eve_gradient = log_det(eve @ factor)
    return float(at_bob - at_eve), adjoint(bob) @ bob_gradient - adjoint(eve) @ eve_gradient


def _multiplier(bob: Array, eve: Array, factor: Array) -> float:
    """Return the rate's derivative in the power: the constraint's Lagrange multiplier."""
    return max(float(np.vdot(factor, _rate(bob, eve, factor)[1]).real), 0.0)


def _upper_bound(bob: Array, eve: Array, factor: Array) -> float:
    """Bound the capacity from any `factor`; the bound is tight when the factor is optimal.

    This is Step 1 of book/numerics.ipynb#the-two-matrices-of-the-upper-bound, with the Lagrange
    multiplier for ∇_max. Any stronger Bob gives a valid bound, so a second one is tried too.
    """
    at_bob = under_noise_factor(bob, factor)
    at_eve = under_noise_factor(eve, factor)
    minus_gradient, axes = np.linalg.eigh(adjoint(at_eve) @ at_eve - adjoint(at_bob) @ at_bob)
    # Strengthen Bob in the unused directions, until their gradient equals the multiplier.
    shortfall = np.maximum(minus_gradient + _multiplier(bob, eve, factor), 0)
    extra = np.sqrt(shortfall)[:, None] * adjoint(axes)
    # At the optimum this leaves the used directions alone. At high SNR it pays to enforce that.
    left, amplitudes, _ = np.linalg.svd(factor, full_matrices=False)
    used = left[:, amplitudes**2 * energy(bob @ left, axis=0) > 1e-3]
    choices = extra, extra - extra @ used @ adjoint(used)
    return min(_genie_bound(np.vstack([bob, more]), eve, factor) for more in choices)


def _genie_bound(stronger: Array, eve: Array, factor: Array) -> float:
    """Bound in nats the capacity of any Bob whose Gram matrix is at most that of `stronger`.

    This is book/ceiling.ipynb#equation-ceiling, max log det(I + Θ Θᴴ + X Σ Xᴴ) with X = A − Θ H_e.
    A and Θ come from Steps 2 and 3 of book/numerics.ipynb#the-two-matrices-of-the-upper-bound.
    """
    pair = gsvd(stronger, eve, tolerance=1e-14)
    # A has the share √(b² − e²) / b of Bob's amplitude on a shared subchannel, and all on others.
    ahead = np.sqrt(np.maximum((pair.b - pair.e) * (pair.b + pair.e), 0)) / pair.b
    shares = np.concatenate([ahead, np.ones(pair.r)])
    if not shares.any():
        return 0.0
    a = shares[:, None] * (adjoint(pair.u_bob[:, -len(shares) :]) @ stronger)
    _, symbol_estimator = log_det(eve @ factor)  # F (I + FᴴF)⁻¹, whose adjoint estimates x
    theta = a @ factor @ adjoint(symbol_estimator)
    gains = np.linalg.svdvals(under_interference(a - theta @ eve, theta)) ** 2
    powers = water_fill(gains, np.zeros(len(gains)))

    # For any multiplier ν, the maximum is at most ν + Σ_i max_p [log(1 + gains_i p) − ν p].
    # So an error in the water level, which is 1 / ν, can only loosen the bound.
    multiplier = max((gains / (1 + gains * powers)).max(), 1e-300)
    snrs = np.maximum(gains - multiplier, 0) / multiplier
    dual = multiplier + (np.log1p(snrs) - snrs / (1 + snrs)).sum()
    return float(log_det(theta)[0] + dual)
