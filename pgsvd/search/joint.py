"""The joint ascent: one smooth objective in the signal and the artificial noise (AN).

    R(Σ, Q) = Σ_i F_i(γ_i) − (Eve's mutual information for Gaussian inputs),

where the γ_i are the SNRs of Bob's subchannels under the AN, and F_i is the mutual information
of subchannel i. Alice sends Σ = G Gᴴ and Q = N Nᴴ + c² Σ, scaled down together to fit the limits.
See book/joint-noise.ipynb#equation-joint-objective. The total power is 1, and rates are in nats.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from .._support.arrays import Array, adjoint, energy, inverse_root
from ..links.gradients import (
    Curve,
    Term,
    gaussian_curve,
    gram_root,
    soft_maximum,
    subchannel_term,
    subchannels,
)
from .solvers import maximise

EXACT = 1e-10  # a softness at which the soft maxima are the true ones
TANGENT_SOFTNESS = 0.05  # nats; Eves and antennas that are nearly the worst must count too
LEAST_ROOM = 1e-12  # of I − D Σ, which rounding could otherwise make singular
LEAST_MULTIPLIER = 0.01  # of the mean multiplier, so that no antenna's power is free


class Stage(NamedTuple):
    """One run of L-BFGS."""

    softness: float  # of the maxima, in nats
    steps: int  # at most
    least_gain: float  # it ends once its steps gain less than this share of the rate


@dataclass(frozen=True, eq=False)
class SignalAndNoise:
    """A point of the ascent, whose signal-aligned AN is a variable of its own.

    A `Sent` holds all AN in one factor instead, so that no evaluation can overlook a part of it.
    """

    signal: Array  # G, (N_t, subchannels)
    noise: Array  # N, (N_t, any)
    along: float = 0.0  # c², the power of the signal-aligned AN, over the signal's

    @cached_property
    def covariances(self) -> tuple[Array, Array]:
        """Σ and Q."""
        signal = self.signal @ adjoint(self.signal)
        return signal, self.noise @ adjoint(self.noise) + self.along * signal

    @property
    def antenna_powers(self) -> Array:
        return (1 + self.along) * energy(self.signal, axis=1) + energy(self.noise, axis=1)


@dataclass(frozen=True)
class NoiseRule:
    """Which AN may be sent."""

    space: Array  # (N_t, any): N has its columns in the span of these orthonormal ones
    shaped: bool = True  # otherwise N is only scaled, and stays isotropic in that span
    along_signal: bool = False  # c may be above 0

    @property
    def only_along_signal(self) -> bool:
        return self.along_signal and not self.space.size


@dataclass(frozen=True)
class JointProblem:
    """A link with the power folded in, and where the AN may go."""

    bob: Array  # (N_r, N_t), at unit noise
    eve: Callable[[Array, Array, float], Term]  # her term of R, for Σ, Q and a softness
    limits: Array  # (limits, N_t): each row times the antennas' powers must not exceed 1
    rule: NoiseRule

    def fitted(self, point: SignalAndNoise) -> SignalAndNoise:
        """Scale a point down until it meets every limit."""
        amplitude = np.sqrt(1 / max((self.limits @ point.antenna_powers).max(), 1))
        return replace(point, signal=amplitude * point.signal, noise=amplitude * point.noise)

    def rate(self, point: SignalAndNoise, curve: Curve) -> float:
        """Return R at a point as it stands, with nothing softened."""
        signal, noise = point.covariances
        bob, _ = curve(subchannels(self.bob, signal, noise)[0])
        return bob - self.eve(signal, noise, EXACT).nats

    def best_of(
        self, points: Iterable[SignalAndNoise], curve: Curve
    ) -> tuple[SignalAndNoise, float]:
        """Return the point with the highest `rate`, and that rate."""
        return max(((point, self.rate(point, curve)) for point in points), key=itemgetter(1))

    def multipliers(self, antenna_powers: Array, softness: float) -> tuple[float, Array]:
        """Return the factor by which a point must be scaled down, and each antenna's multiplier.

        The factor is the soft maximum of 1 and the limits' loads. A Lagrange multiplier is the
        derivative of its logarithm in that antenna's power.
        """
        loads = np.maximum(self.limits @ antenna_powers, 1e-300)
        log_load, weights = soft_maximum(np.append(0, np.log(loads)), softness)
        return float(np.exp(log_load)), weights[1:] / loads @ self.limits

    def objective(self, point: SignalAndNoise, curve: Curve, softness: float, unit: float) -> Term:
        """Return R of the point scaled down to fit, with the gradients in its unscaled Σ and Q.

        The maximum over the limits' log loads is softened by `softness`, so a point at a limit is
        scaled down a little. Eve's is softened by `softness` times `unit`, the size of the rate in
        nats if that is under 1.
        """
        load, multipliers = self.multipliers(point.antenna_powers, softness)
        signal, noise = (covariance / load for covariance in point.covariances)
        bob = subchannel_term(self.bob, signal, noise, curve)
        eve = self.eve(signal, noise, softness * unit)
        signal_gradient = bob.signal_gradient - eve.signal_gradient
        noise_gradient = bob.noise_gradient - eve.noise_gradient

        # More power at an antenna scales everything down. That costs the derivative in log power.
        signal_slope = np.vdot(signal_gradient, signal).real
        noise_slope = np.vdot(noise_gradient, noise).real
        cost = np.diag((signal_slope + noise_slope) * multipliers)
        nats = bob.nats - eve.nats
        return Term(nats, signal_gradient / load - cost, noise_gradient / load - cost)


def ascend_jointly(
    problem: JointProblem, point: SignalAndNoise, curve: Curve, stages: Sequence[Stage]
) -> SignalAndNoise:
    """Run L-BFGS in stages. The result fits the limits."""
    for stage in stages:
        point = _stage(problem, point, curve, stage)
    return point


def _stage(
    problem: JointProblem, initial: SignalAndNoise, curve: Curve, stage: Stage
) -> SignalAndNoise:
    """Run L-BFGS for one softness, in coordinates that suit the initial point."""
    softness, steps, least_gain = stage
    coordinates = _Coordinates(problem, initial, curve, softness)
    unit = coordinates.unit

    def rate(vector: Array) -> tuple[float, Array]:
        point = coordinates.point(vector)
        term = problem.objective(point, curve, softness, unit)
        return term.nats, coordinates.gradient(point, term)

    best = maximise(rate, np.zeros(coordinates.size), steps, least_gain, patience=2, unit=unit)
    return problem.fitted(coordinates.point(best.vector))


class _Coordinates:
    """Steps from an initial point: G = G₀ + A X, N = N₀ + B Z, and the logs of two AN powers.

    A direction that costs much, in leakage or in power, must move little. So A and B are inverse
    square roots of those costs at the initial point, which equalises the curvature. The real vector
    of L-BFGS holds the two logarithms, of an unshaped N's power and of c², and then X and Z.
    """

    def __init__(
        self, problem: JointProblem, initial: SignalAndNoise, curve: Curve, softness: float
    ) -> None:
        self.initial = initial
        self.shaped = problem.rule.shaped
        signal, noise = initial.covariances
        bob = subchannel_term(problem.bob, signal, noise, curve)
        self.unit = float(np.clip(bob.nats, 1e-100, 1))  # of the rate, which may be far under 1
        eve = problem.eve(signal, noise, softness * self.unit)

        signal_worth = np.vdot(bob.signal_gradient - eve.signal_gradient, signal).real / self.unit
        power_cost = max(signal_worth, 1) * np.eye(len(signal))
        self.signal_axes = inverse_root(power_cost + eve.signal_gradient / self.unit, least=1)

        space = problem.rule.space
        # Both gradients in Q are ⪯ 0. Their magnitudes add up to a guess of the curvature.
        noise_cost = power_cost - (bob.noise_gradient + eve.noise_gradient) / self.unit
        self.noise_axes = space @ inverse_root(adjoint(space) @ noise_cost @ space, least=1)
        noise_worth = -float(np.vdot(eve.noise_gradient, noise).real) / self.unit
        self.log_step = 1 / np.sqrt(max(noise_worth, 1))

        noise_entries = space.shape[1] * initial.noise.shape[1] if self.shaped else 0
        self.size = 2 + 2 * (initial.signal.size + noise_entries)

    def point(self, vector: Array) -> SignalAndNoise:
        initial = self.initial
        noise_gain, along_gain = np.exp(np.clip(self.log_step * vector[:2], -30, 30))
        x, z = np.split(vector[2:].view(complex), [initial.signal.size])
        signal = initial.signal + self.signal_axes @ x.reshape(initial.signal.shape)
        if self.shaped:
            shape = self.noise_axes.shape[1], initial.noise.shape[1]
            noise = initial.noise + self.noise_axes @ z.reshape(shape)
        else:
            noise = initial.noise * np.sqrt(noise_gain)
        return SignalAndNoise(signal, noise, initial.along * along_gain)

    def gradient(self, point: SignalAndNoise, term: Term) -> Array:
        """Apply the chain rule: a gradient D in G Gᴴ is 2 D G in G."""
        in_signal = 2 * (term.signal_gradient + point.along * term.noise_gradient) @ point.signal
        in_noise = 2 * term.noise_gradient @ point.noise
        in_log_along = point.along * np.vdot(point.signal, term.noise_gradient @ point.signal).real
        in_log_noise = 0.0 if self.shaped else np.vdot(point.noise, in_noise).real / 2
        in_logs = self.log_step * np.array([in_log_noise, in_log_along])
        in_x = adjoint(self.signal_axes) @ in_signal
        in_z = adjoint(self.noise_axes) @ in_noise if self.shaped else np.zeros(0, complex)
        return np.concatenate([in_logs, in_x.ravel().view(float), in_z.ravel().view(float)])


def tangent_eve(problem: JointProblem, point: SignalAndNoise) -> Array:
    """Return Eve's (N_t, N_t) first-order equivalent channel, which has her true gradient D in Σ.

    Its Gram matrix is (I − D Σ)⁻¹ D: see
    book/joint-noise.ipynb#proposition-the-equivalent-channel-exists. With D = FᴴF that equals Fᴴ (I
    − F Σ Fᴴ)⁻¹ F, which has a factor.
    """
    signal, noise = point.covariances
    unit = np.clip(subchannel_term(problem.bob, signal, noise, gaussian_curve).nats, 1e-100, 1)
    factor = gram_root(problem.eve(signal, noise, TANGENT_SOFTNESS * unit).signal_gradient)
    eigenvalues, axes = np.linalg.eigh(factor @ signal @ adjoint(factor))
    return adjoint(axes / np.sqrt(np.maximum(1 - eigenvalues, LEAST_ROOM))) @ factor


def antenna_amplitudes(problem: JointProblem, point: SignalAndNoise) -> Array:
    """Return the amplitude at each antenna for one unit of the power that the AN leaves.

    The limits become one, their mean with the weights of the soft maximum.
    """
    loads = np.maximum(problem.limits @ point.antenna_powers, 1e-300)
    weights = (loads / loads.max()) ** (1 / TANGENT_SOFTNESS)
    weights = (1 - LEAST_MULTIPLIER) * weights / weights.sum() + LEAST_MULTIPLIER / len(loads)
    multipliers = weights @ problem.limits
    if problem.rule.only_along_signal:
        return 1 / np.sqrt(multipliers * (1 + point.along))
    signal, noise = (multipliers @ covariance.diagonal().real for covariance in point.covariances)
    return np.sqrt(max(1 - noise, signal) / multipliers)
