"""The paper's Algorithms 1 and 2: gradient steps on the powers P_g and mixing matrices V_g.

See book/pg-gsvd.ipynb#algorithm-1 and book/statistical.ipynb#algorithm-2. Each direction has unit
length here, so a power is the book's ω_i p_i. Lists have one entry for each batch of groups.
"""

import numpy as np

from .._support.arrays import Array, adjoint, energy
from ..kernel.evaluation import BITS
from .objective import Blocks, Objective, Receiver, total
from .solvers import Solution, stalled

HALVINGS = 12  # of a step that does not raise the rate, before it is skipped


def alternate(objective: Objective, initial: Blocks, steps: int) -> Solution:
    """Run the paper's algorithm from the `initial` blocks. The objective never decreases."""
    iterate = _Iterate(objective, initial)
    history = [total(iterate.rates)]
    while len(history) <= steps and not stalled(history):
        iterate.step_powers()
        iterate.step_mixings()
        history.append(total(iterate.rates))
    blocks = iterate.blocks(iterate.powers, iterate.mixings)
    return Solution(objective, blocks, tuple(history), stalled(history))


class _Iterate:
    """Powers and mixing matrices. A step that would lower the rate is halved, or else skipped."""

    def __init__(self, objective: Objective, initial: Blocks) -> None:
        self.objective = objective
        self.powers = np.concatenate([energy(block, axis=2).ravel() for block in initial])
        self.mixings = [_polar(block) for block in initial]
        self.rates, self.gradients = objective.rates(initial)
        self.power_step = float(np.linalg.norm(self.powers)) / 4
        self.mixing_steps = [np.full(len(block), 0.25) for block in initial]

    def amplitudes(self, powers: Array) -> Blocks:
        ends = np.cumsum([mixing[..., 0].size for mixing in self.mixings])[:-1]
        parts = zip(np.split(np.sqrt(powers), ends), self.mixings, strict=True)
        return [part.reshape(*mixing.shape[:2], 1) for part, mixing in parts]

    def blocks(self, powers: Array, mixings: Blocks) -> Blocks:
        return [a * v for a, v in zip(self.amplitudes(powers), mixings, strict=True)]

    def _power_gradient(self) -> Array:
        """Return ∂R/∂p_i = b_i² [V E_b Vᴴ]_ii − e_i² [V E_e Vᴴ]_ii, for amplitude gains b and e.

        This is the first of book/pg-gsvd.ipynb#equation-group-gradients. It is finite at p_i = 0.
        """

        def slopes(receiver: Receiver, block: Array, mixing: Array) -> Array:
            errors = ((mixing @ receiver.evaluate(block).mmse) * mixing.conj()).real.sum(axis=2)
            return energy(receiver.factor, axis=1) * errors

        parts = []
        blocks = self.blocks(self.powers, self.mixings)
        for batch, block, mixing in zip(self.objective.batches, blocks, self.mixings, strict=True):
            difference = slopes(batch.bob, block, mixing) - slopes(batch.eve, block, mixing)
            parts.append(BITS * difference.ravel())
        return np.concatenate(parts)

    def step_powers(self) -> None:
        """Step 1 of the algorithm."""
        gradient = self._power_gradient()
        gradient /= np.linalg.norm(gradient) or 1
        for halvings in range(HALVINGS):
            step = self.power_step / 2**halvings
            powers = _project(self.powers + step * gradient)
            rates, gradients = self.objective.rates(self.blocks(powers, self.mixings))
            if total(rates) > total(self.rates):
                self.powers = powers
                self.rates = rates
                self.gradients = gradients
                self.power_step = min(2 * step, 1e3)
                return

    def _mixing_directions(self) -> Blocks:
        """Return the gradient in each V at unit length, less the part that would spoil V Vᴴ = I.

        A block is P^½ V, so the gradient in V is P^½ times that in the block.
        """
        directions = []
        parts = zip(self.amplitudes(self.powers), self.mixings, self.gradients, strict=True)
        for amplitudes, mixing, in_block in parts:
            gradient = amplitudes * in_block
            inside = gradient @ adjoint(mixing)
            tangent = gradient - (inside + adjoint(inside)) / 2 @ mixing
            norm = np.sqrt(energy(tangent, axis=(1, 2)))
            directions.append(tangent / np.maximum(norm, 1e-150)[:, None, None])
        return directions

    def step_mixings(self) -> None:
        """Step 2. The groups do not interact in it, so each halves its own step."""
        tangents = self._mixing_directions()
        waiting = [tangent.any(axis=(1, 2)) for tangent in tangents]
        for _ in range(HALVINGS):
            moves = zip(self.mixings, self.mixing_steps, tangents, strict=True)
            trials = [_polar(v + step[:, None, None] * tangent) for v, step, tangent in moves]
            rates, gradients = self.objective.rates(self.blocks(self.powers, trials))
            for b, steps in enumerate(self.mixing_steps):
                better = waiting[b] & (rates[b] > self.rates[b])
                self.mixings[b][better] = trials[b][better]
                self.rates[b][better] = rates[b][better]
                self.gradients[b][better] = gradients[b][better]
                waiting[b] &= ~better
                steps[better] = np.minimum(2 * steps[better], 1)
                steps[waiting[b]] = np.maximum(steps[waiting[b]] / 2, 1e-6)
            if not any(flags.any() for flags in waiting):
                return


def _project(powers: Array) -> Array:
    """Return the nearest powers with p ≥ 0 and Σ p ≤ 1."""
    ordered = np.sort(powers)[::-1]
    level = max(((np.cumsum(ordered) - 1) / np.arange(1, len(powers) + 1)).max(), 0)
    return np.maximum(powers - level, 0)


def _polar(matrices: Array) -> Array:
    """Return the nearest matrices with orthonormal rows."""
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    return left @ right
