"""The paper's Algorithms 1 and 2: alternate gradient steps on the powers P_s and the mixers V_s."""

import numpy as np

from .._support.arrays import Array, adjoint, energy
from ..kernel.evaluation import BITS
from .objective import Blocks, Objective, total
from .solvers import Solution, stalled

HALVINGS = 12


def _project(powers: Array) -> Array:
    """Return the nearest powers with p ≥ 0 and Σ p ≤ 1."""
    ordered = np.sort(powers)[::-1]
    level = max(((np.cumsum(ordered) - 1) / np.arange(1, len(powers) + 1)).max(), 0)
    return np.maximum(powers - level, 0)


def _polar(matrices: Array) -> Array:
    left, _, right = np.linalg.svd(matrices, full_matrices=False)
    return left @ right


class _Iterate:
    """Powers and mixers. A step that would lower the rate is halved, or in the end not taken."""

    def __init__(self, objective: Objective, start: Blocks) -> None:
        self.objective = objective
        self.powers = np.concatenate([energy(block, axis=2).ravel() for block in start])
        self.mixers = [_polar(block) for block in start]
        self.rates, self.gradients = objective.rates(start)
        self.power_step = float(np.linalg.norm(self.powers)) / 4
        self.mixer_steps = [np.full(len(block), 0.25) for block in start]

    def amplitudes(self, powers: Array) -> Blocks:
        ends = np.cumsum([mixer[..., 0].size for mixer in self.mixers])[:-1]
        parts = zip(np.split(np.sqrt(powers), ends), self.mixers, strict=True)
        return [part.reshape(*mixer.shape[:2], 1) for part, mixer in parts]

    def blocks(self, powers: Array, mixers: Blocks) -> Blocks:
        return [a * v for a, v in zip(self.amplitudes(powers), mixers, strict=True)]

    def _power_gradient(self) -> Array:
        """∂I/∂p_i = g_i [V E Vᴴ]_ii, with E the MMSE matrix. It stays finite at p_i = 0."""
        parts = []
        blocks = self.blocks(self.powers, self.mixers)
        for batch, block, mixer in zip(self.objective.batches, blocks, self.mixers, strict=True):
            bob, eve = (
                energy(side.factor, axis=1)
                * ((mixer @ side.hear(block).mmse) * mixer.conj()).real.sum(axis=2)
                for side in (batch.bob, batch.eve)
            )
            parts.append(BITS * (bob - eve).ravel())
        return np.concatenate(parts)

    def step_powers(self) -> None:
        gradient = self._power_gradient()
        gradient /= np.linalg.norm(gradient) or 1
        for halvings in range(HALVINGS):
            step = self.power_step / 2**halvings
            powers = _project(self.powers + step * gradient)
            rates, gradients = self.objective.rates(self.blocks(powers, self.mixers))
            if total(rates) > total(self.rates):
                self.powers, self.rates, self.gradients = powers, rates, gradients
                self.power_step = min(2 * step, 1e3)
                return

    def step_mixers(self) -> None:
        tangents = []
        for a, v, g in zip(self.amplitudes(self.powers), self.mixers, self.gradients, strict=True):
            inside = (a * g) @ adjoint(v)
            tangent = a * g - (inside + adjoint(inside)) / 2 @ v
            norm = np.sqrt(energy(tangent, axis=(1, 2)))
            tangents.append(tangent / np.maximum(norm, 1e-150)[:, None, None])
        waiting = [tangent.any(axis=(1, 2)) for tangent in tangents]
        for _ in range(HALVINGS):
            moves = zip(self.mixers, self.mixer_steps, tangents, strict=True)
            trials = [_polar(v + step[:, None, None] * tangent) for v, step, tangent in moves]
            rates, gradients = self.objective.rates(self.blocks(self.powers, trials))
            for b, steps in enumerate(self.mixer_steps):
                better = waiting[b] & (rates[b] > self.rates[b])
                self.mixers[b][better] = trials[b][better]
                self.rates[b][better] = rates[b][better]
                self.gradients[b][better] = gradients[b][better]
                waiting[b] &= ~better
                steps[better] = np.minimum(2 * steps[better], 1)
                steps[waiting[b]] = np.maximum(steps[waiting[b]] / 2, 1e-6)
            if not any(flags.any() for flags in waiting):
                return


def alternate(objective: Objective, start: Blocks, steps: int) -> Solution:
    """Run the paper's algorithm from `start`. The objective never decreases."""
    iterate = _Iterate(objective, start)
    history = [total(iterate.rates)]
    while len(history) <= steps and not stalled(history):
        iterate.step_powers()
        iterate.step_mixers()
        history.append(total(iterate.rates))
    blocks = iterate.blocks(iterate.powers, iterate.mixers)
    return Solution(objective, blocks, tuple(history), stalled(history))
