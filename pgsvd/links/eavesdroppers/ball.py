"""A norm-bounded CSI error: Eve's channel lies in an uncertainty set around an estimate."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize_scalar

from ..._support import checks
from ..._support.arrays import Array, adjoint, complex_normal, gram_factor, read_only
from ...kernel.gaussian import gaussian_information, log_det
from ..gradients import Term, soft_sum_of_largest, subchannel_term
from ..signals import Sent, strongest_subchannels, under_noise_factor
from .surrogates import MeanOfDraws, Surrogate
from .worst_case import WorstCaseEve

ASCENT_STEPS = 12  # toward the channel in the set with the most mutual information
T_ROUNDS = 6  # at most, of fitting t to one signal
LARGEST_T = 1e4  # more gains nothing, and the search would take the rounding for noise at Eve
T_SETTLED = 0.05  # a smaller step in log t changes the bound by under 0.001 nat a subchannel


def _parts(sent: Sent) -> list[Array]:
    """Eve's log-det bound is the log-det of the first part, less that of any second."""
    return [sent.precoder] if sent.noise is None else [sent.everything, sent.noise]


class BoundedEve(WorstCaseEve):
    """Every eavesdropper whose channel H has ‖H − estimate‖₂ ≤ radius, in the spectral norm.

    No distribution is assumed. A rate holds for all of them at once, with one code.

    Parameters
    ----------
    estimate : (N_e, N_t) array
    radius : float
        In the units of the channel. An error with independent entries of variance v has a norm of
        about √v (√N_e + √N_t).

    Examples
    --------
    >>> BoundedEve(np.ones((2, 4)), radius=0.5)
    BoundedEve(2×4, radius 0.5)
    """

    def __init__(self, estimate: ArrayLike, radius: float) -> None:
        self.estimate = self.mean_factor = read_only(checks.matrix(estimate, "estimate"))
        checks.require_few_antennas(self.estimate.shape, "estimate")
        self.radius = checks.non_negative(radius, "radius")
        self.antennas = len(self.estimate)

    def dominating(self, t: float) -> Array:
        """Return a channel with the Gram matrix (1 + t) ĤᴴĤ + (1 + 1/t) ε² I, for t > 0.

        That is H_t of book/uncertainty.ipynb#proposition-a-dominating-channel, whose Gram matrix
        lies above that of every channel in the uncertainty set.
        """
        if self.radius == 0:
            return self.estimate
        stray = np.sqrt(1 + 1 / t) * self.radius * np.eye(self.estimate.shape[1])
        return gram_factor(np.vstack([np.sqrt(1 + t) * self.estimate, stray]))

    def above(self, sent: Sent) -> Array:
        """Return the dominating channel with the least mutual information for Gaussian inputs."""
        if not sent.precoder.any():  # a first t may overstate the radius so that nothing is sent
            return self.dominating(1.0)
        parts = [(self.estimate @ part, self.radius * part) for part in _parts(sent)]
        grams = [(adjoint(seen) @ seen, adjoint(stray) @ stray) for seen, stray in parts]

        def leakage(log_t: float) -> float:
            log_dets = []
            for of_estimate, of_error in grams:
                gram = (1 + np.exp(log_t)) * of_estimate + (1 + np.exp(-log_t)) * of_error
                log_dets.append(np.log1p(np.maximum(np.linalg.eigvalsh(gram), 0)).sum())
            return float(log_dets[0] - sum(log_dets[1:]))

        best = minimize_scalar(leakage, bounds=(-20, 20), options={"xatol": 0.05})
        return self.dominating(np.exp(best.x))

    def surrogate(self, rng: np.random.Generator) -> Surrogate:
        return _Dominating(self) if self.radius else MeanOfDraws(self.estimate[None], self.estimate)

    def heard_of_gaussian_symbols(self, sent: Sent) -> list[Array]:
        return [self._strongest(sent, real=False)]

    def heard_of_real_symbols(self, sent: Sent) -> list[Array]:
        return [self._strongest(sent, real=True)]

    def _strongest(self, sent: Sent, *, real: bool) -> Array:
        """No channel in the set has over N_e subchannels, or 2 N_e real ones, so only those count.

        See book/uncertainty.ipynb#proposition-an-eigenvalue-bound. Any t gives a valid bound.
        """

        def strongest(log_t: float) -> Array:
            effective = sent.heard(self.dominating(np.exp(log_t)))
            return strongest_subchannels(effective, self.antennas, real=real)

        def leakage(log_t: float) -> float:
            return float(gaussian_information(np.sqrt(2 if real else 1) * strongest(log_t)))

        return strongest(minimize_scalar(leakage, bounds=(-20, 20), options={"xatol": 0.02}).x)

    def heard_at_most(self, sent: Sent) -> list[Array]:
        return [sent.heard(self.above(sent))]

    def heard_at_least(self, sent: Sent) -> list[Array]:
        """Find a strong channel in the uncertainty set, by gradient ascent on Eve's log-det bound.

        Each step takes the error of norm ε that lies most along the gradient: its polar factor.
        """
        gradient = complex_normal(np.random.default_rng(0), self.estimate.shape)
        for _ in range(ASCENT_STEPS):
            left, _, right = np.linalg.svd(gradient, full_matrices=False)
            channel = self.estimate + self.radius * left @ right
            gradients = [log_det(channel @ part)[1] @ adjoint(part) for part in _parts(sent)]
            gradient = gradients[0] - sum(gradients[1:])
        return [sent.heard(channel)]

    def amplitude(self, columns: Array) -> float:
        return max(super().amplitude(columns), self.radius * float(abs(columns).max()))

    def draws(self, count: int, rng: np.random.Generator) -> Array:
        return self.estimate[None]  # for pictures; a rate must use `dominating`

    @property
    def largest_norms(self) -> list[float]:
        return [float(np.linalg.norm(self.estimate, 2)) + self.radius]

    @property
    def largest_singular_values(self) -> list[Array]:
        return [np.linalg.svdvals(self.estimate) + self.radius]  # by Weyl's inequality

    @property
    def arguments(self) -> dict[str, Any]:
        return {"estimate": self.estimate, "radius": self.radius}

    def __repr__(self) -> str:
        return checks.printable(
            "BoundedEve({}×{}, radius {:g})".format(*self.estimate.shape, self.radius)
        )


class _Dominating(Surrogate):
    """The N_e strongest subchannels of the dominating channel, for the t that suits the signal."""

    mean_gram_rounds = 5

    def __init__(self, ball: BoundedEve) -> None:
        self.ball = ball
        self.t = 1.0
        _, amplitudes, self.axes = np.linalg.svd(ball.estimate)
        self.levels = np.pad(amplitudes, (0, len(self.axes) - len(amplitudes))) ** 2  # of ĤᴴĤ

    def gaussian_term(self, signal: Array, noise: Array, softness: float) -> Term:
        """Return the sum of book/uncertainty.ipynb#proposition-an-eigenvalue-bound, softened.

        At the best t the gradients need no term for it. Each call moves t on toward that.
        """

        def strongest(snrs: Array) -> tuple[float, Array]:
            nats, weights = soft_sum_of_largest(np.log1p(snrs), self.ball.antennas, softness)
            return nats, weights / (1 + snrs)

        for _ in range(T_ROUNDS):
            gains = (1 + self.t) * self.levels + (1 + 1 / self.t) * self.ball.radius**2
            term = subchannel_term(np.sqrt(gains)[:, None] * self.axes, signal, noise, strongest)
            # The derivative in the power gain g_i along v_i is Re v_iᴴ (D_Σ Σ + D_Q Q) v_i / g_i.
            # So the nats are about a (1 + t) + b (1 + 1/t), with a = Σ `slopes` · `levels` and
            # b = ε² Σ `slopes`. That is least at t = √(b / a), which is approached in safe steps.
            growth = self.axes @ (term.signal_gradient @ signal + term.noise_gradient @ noise)
            slopes = np.maximum((growth * self.axes.conj()).real.sum(axis=1), 0) / gains + 1e-200
            best = self.ball.radius * np.sqrt(slopes.sum() / (slopes @ self.levels + 1e-200))
            step = np.clip(np.clip(best, 1e-8, LARGEST_T) / self.t, 0.1, 10)
            self.t *= float(step)
            if abs(np.log(step)) < T_SETTLED:
                break
        return term

    def mean_gram_channel(self, sent: Sent) -> Array:
        return under_noise_factor(self.ball.above(sent), sent.noise)
