"""BFGS on many small problems at once, so that all of them share each call of the kernel.

Each maximises one group's rate − ν · power, for the Lagrange multiplier ν of `group_ascent.py`.
"""

import numpy as np
from numpy import vecdot

from .._support.arrays import Array, energy
from .objective import GroupBatch

LONGEST_STEP = 0.4  # as a share of the block's size
LONGER = 3  # times a step's length, after a gain
SHORTER = 0.4  # and after a loss
FIRST_STEP = 0.25  # a row's lengths for each unit of gradient; over its SNR, if that is under 1
LEAST_CURVATURE = 0.25  # Powell's damping: the share of the expected curvature that an update keeps
SETTLED = 2e-5  # a run rests while its next step predicts less than this share of its rate


class BatchedBFGS:
    """BFGS on rate − ν · power, with one run for each initial point of each group in a batch.

    Run i belongs to group i modulo the number of groups. Its point x[i] is its block as a real
    vector, with each row in units of its expected size.
    """

    def __init__(self, batch: GroupBatch, initial: Array) -> None:
        """`initial` is (initial points, groups, subchannels, symbols)."""
        self.batch = batch
        self.group_count = initial.shape[1]
        self.shape = initial.shape[2:]
        self.dtype = initial.dtype
        blocks = initial.reshape(-1, *self.shape)
        self.group = np.arange(len(blocks)) % self.group_count
        self.unit = np.sqrt(np.maximum(batch.guess[self.group], energy(blocks, axis=2)))[..., None]
        self.x = _flat(blocks / self.unit)
        self.running = np.ones(len(blocks), dtype=bool)
        self.step_length = np.ones(len(blocks))
        values = self._evaluate(self.x, self.running)
        self.rate, self.power, self.rate_gradient, self.power_gradient = values

        snrs = energy(batch.bob.factor, axis=1)[self.group] * self.unit[..., 0] ** 2
        self.inverse_hessian = _first_inverse_hessians(self.x.reshape(*snrs.shape, -1), snrs)

    def blocks(self, x: Array, runs: Array) -> Array:
        return self.unit[runs] * x.view(self.dtype).reshape(-1, *self.shape)

    def _evaluate(self, x: Array, runs: Array) -> tuple[Array, Array, Array, Array]:
        """Return the rate and the power of some runs at the points x, and the gradient of each."""
        blocks = self.blocks(x, runs)
        groups = self.group[runs]
        rate, gradient = self.batch.rates(blocks, groups)
        power_gradient = _flat(2 * self.unit[runs] * (self.batch.overlap[groups] @ blocks))
        power = vecdot(power_gradient, x) / 2  # as it is a quadratic form
        return rate, power, _flat(self.unit[runs] * gradient), power_gradient

    def ranking(self, multiplier: float) -> Array:
        """List each group's runs in a column, best first."""
        lagrangian = np.where(self.running, self.rate - multiplier * self.power, -np.inf)
        order = np.argsort(-lagrangian.reshape(-1, self.group_count), axis=0, kind="stable")
        return order * self.group_count + np.arange(self.group_count)

    def keep_best(self, multiplier: float) -> Array:
        """Stop all but the best run of each group, and return the blocks of those."""
        ranking = self.ranking(multiplier)
        self.running[ranking[1:]] = False
        return self.blocks(self.x[ranking[0]], ranking[0])

    def predicted_power(self, multiplier: float) -> Array:
        """Return a and b, so that the best runs will take about a − b ν after a step at that ν."""
        best = self.ranking(multiplier)[0]
        power_gradient = self.power_gradient[best]
        response = self.step_length[best, None] * _times(self.inverse_hessian[best], power_gradient)
        unconstrained = self.power[best].sum() + np.vdot(response, self.rate_gradient[best])
        return np.array([unconstrained, np.vdot(response, power_gradient)])

    def step(self, multiplier: float) -> bool:
        """Try one step for each run that has not settled. Say whether there was any."""
        gradient = self.rate_gradient - multiplier * self.power_gradient
        step = self.step_length[:, None] * _times(self.inverse_hessian, gradient)
        step /= np.maximum(np.sqrt(vecdot(step, step)) / LONGEST_STEP, 1)[:, None]
        predicted_gain = vecdot(step, gradient)
        is_unsettled = predicted_gain > SETTLED * abs(self.rate) + 1e-200
        runs = np.flatnonzero(self.running & is_unsettled)
        if not len(runs):
            return False

        x = self.x[runs] + step[runs]
        rate, power, rate_gradient, power_gradient = self._evaluate(x, runs)
        new_gradient = rate_gradient - multiplier * power_gradient
        self._learn_curvature(runs, step[runs], gradient[runs], new_gradient)

        gain = rate - self.rate[runs] - multiplier * (power - self.power[runs])
        is_better = gain > 0
        factors = np.where(is_better, LONGER, SHORTER)
        self.step_length[runs] = np.minimum(self.step_length[runs] * factors, 1)
        moved = runs[is_better]
        self.x[moved] = x[is_better]
        self.rate[moved] = rate[is_better]
        self.power[moved] = power[is_better]
        self.rate_gradient[moved] = rate_gradient[is_better]
        self.power_gradient[moved] = power_gradient[is_better]
        return True

    def _learn_curvature(self, runs: Array, step: Array, before: Array, after: Array) -> None:
        """Update the inverse Hessians from the gradients `before` and `after` a step.

        A whole step expects the gradient to fall by all of `before`, and a shortened one is treated
        alike. Where it hardly falls, or rises, Powell's damping mixes in that expected fall. So the
        matrices stay positive definite.
        """
        fall = before - after
        expected = vecdot(step, before)
        curvature = np.minimum(vecdot(step, fall), LEAST_CURVATURE * expected)
        weight = ((1 - LEAST_CURVATURE) * expected / (expected - curvature))[:, None]
        damped_fall = weight * fall + (1 - weight) * before
        self.inverse_hessian[runs] += _bfgs_update(self.inverse_hessian[runs], step, damped_fall)


def _first_inverse_hessians(rows: Array, snrs: Array) -> Array:
    """Guess the (runs, n, n) inverse Hessians, from real (runs, rows, any) blocks and their SNRs.

    Each row gets a diagonal block of its own. The rate curves little along the row, which only
    changes its power. Across it the received points move, and it curves more at a higher SNR.
    """
    runs, row_count, width = rows.shape
    least_snr = 1e-2 * min(snrs.max(), 1) + 1e-200
    steps = FIRST_STEP / np.clip(snrs, least_snr, 1)
    along = np.einsum("ir,ira,irb->irab", steps, rows, rows)
    across = (steps / np.sqrt(1 + snrs))[..., None, None] * np.eye(width)
    block_diagonal = np.einsum("irab,rs->irasb", along + across, np.eye(row_count))
    return block_diagonal.reshape(runs, row_count * width, -1).copy()


def _bfgs_update(inverse_hessians: Array, s: Array, y: Array) -> Array:
    """Return what BFGS adds to each inverse Hessian H, for the step s and the gradient's fall y.

    That is ρ (1 + ρ yᵀHy) s sᵀ − ρ (s yᵀH + H y sᵀ), with ρ = 1 / sᵀy. It is a matrix plus its
    transpose.
    """
    rho_s = s / vecdot(s, y)[:, None]
    h_y = _times(inverse_hessians, y)
    right = (s + rho_s * vecdot(y, h_y)[:, None]) / 2 - h_y
    half = rho_s[:, :, None] * right[:, None, :]
    return half + half.swapaxes(1, 2)


def _times(matrices: Array, vectors: Array) -> Array:
    return np.einsum("ijk,ik->ij", matrices, vectors)


def _flat(blocks: Array) -> Array:
    """Return each block as one real vector."""
    return np.ascontiguousarray(blocks).reshape(len(blocks), -1).view(float)
