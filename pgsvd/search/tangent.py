"""From a point of the joint climb to the loader's problem: one known Eve, and one power limit."""

import numpy as np

from .._support.arrays import Array, adjoint
from ..links.gradients import gaussian_curve, gram_root, subchannel_term
from .joint import JointProblem, SignalAndNoise

SOFTNESS = 0.05  # nats; Eves and antennas that are nearly the worst must count too
LEAST_ROOM = 1e-12  # of I − D Σ, which rounding could otherwise make singular
LEAST_PRICE = 0.01  # of the mean price, so that no antenna's power is free


def tangent_eve(problem: JointProblem, point: SignalAndNoise) -> Array:
    """Return the (N_t, N_t) channel of the known Eve who has the true one's gradient D in Σ.

    Her Gram matrix is (I − D Σ)⁻¹ D: see book/joint-noise.ipynb#proposition-the-tangent-eve-exists.
    With D = FᴴF that equals Fᴴ (I − F Σ Fᴴ)⁻¹ F, which has a factor.
    """
    signal, noise = point.covariances
    unit = np.clip(subchannel_term(problem.bob, signal, noise, gaussian_curve).nats, 1e-100, 1)
    factor = gram_root(problem.eve(signal, noise, SOFTNESS * unit).signal_gradient)
    eigenvalues, axes = np.linalg.eigh(factor @ signal @ adjoint(factor))
    return adjoint(axes / np.sqrt(np.maximum(1 - eigenvalues, LEAST_ROOM))) @ factor


def antenna_amplitudes(problem: JointProblem, point: SignalAndNoise) -> Array:
    """Return the amplitude at each antenna for one unit of the power that the noise leaves.

    The limits become one, their mean with the weights of the soft maximum.
    """
    loads = np.maximum(problem.limits @ point.antenna_powers, 1e-300)
    weights = (loads / loads.max()) ** (1 / SOFTNESS)
    weights = (1 - LEAST_PRICE) * weights / weights.sum() + LEAST_PRICE / len(loads)
    prices = weights @ problem.limits
    if problem.rule.only_along_signal:
        return 1 / np.sqrt(prices * (1 + point.along))
    signal, noise = (prices @ covariance.diagonal().real for covariance in point.covariances)
    return np.sqrt(max(1 - noise, signal) / prices)
