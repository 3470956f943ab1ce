"""L-BFGS: on the blocks of all groups at once, and on any other smooth rate."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from .._support.arrays import Array, adjoint, energy
from .._support.progress import tick
from .objective import Blocks, Objective, inner, total
from .subchannels import MixedGroup

SCOUTING_STEPS = 15  # from each initial point; enough to tell which suits a group
TOLERANCE = 1e-5  # converged: the last few steps each gained less than this share of the rate
PATIENCE = 4  # the number of those steps


@dataclass(frozen=True)
class Solution:
    """Blocks that meet the power constraint, and the objective after each step toward them."""

    objective: Objective
    blocks: Blocks
    history: tuple[float, ...]
    converged: bool

    @property
    def value(self) -> float:
        return self.history[-1]

    @property
    def parts(self) -> list[MixedGroup]:
        groups = (self.objective.groups[i] for i in chain(*self.objective.members))
        blocks = chain(*self.blocks)
        return [
            MixedGroup(group.subchannels, block)
            for group, block in zip(groups, blocks, strict=True)
        ]


def multistart(objective: Objective, points: Iterable[Blocks], steps: int) -> Solution:
    """Take a few steps from each initial point, then finish from the best block of each group."""
    scouting = SCOUTING_STEPS * (1 if len(objective.groups) > 2 else 4)
    runs = [quasi_newton(objective, blocks, min(scouting, steps)) for blocks in points]
    leader = max(runs, key=lambda run: run.value)
    left = steps + 1 - len(leader.history)
    if left <= 0:
        return leader
    is_combined = len(runs) > 1
    initial = _best_of_each_group(leader, runs) if is_combined else leader.blocks
    further = quasi_newton(objective, initial, left)
    gains = tuple(value for value in further.history if value > leader.value)
    if not gains:
        # A run from other blocks says nothing of whether the leader has converged.
        return leader if is_combined else replace(leader, converged=further.converged)
    return replace(further, history=leader.history + gains)


def _best_of_each_group(leader: Solution, runs: list[Solution]) -> Blocks:
    """Take each group from the run with its highest Lagrangian, at the leader's multiplier.

    Groups interact only through the power, so one run need not be the best in all of them.
    """
    objective = leader.objective
    measured = [objective.rates(run.blocks) for run in runs]
    gradients = next(g for run, (_, g) in zip(runs, measured, strict=True) if run is leader)
    multiplier = max(inner(gradients, leader.blocks), 0) / 2
    spent = [objective.powers(run.blocks) for run in runs]
    mixed = []
    for b in range(len(objective.batches)):
        by_run = zip(measured, spent, strict=True)
        lagrangians = [rates[b] - multiplier * powers[b] for (rates, _), powers in by_run]
        winners = np.argmax(lagrangians, axis=0)
        mixed.append(np.array([runs[run].blocks[b][g] for g, run in enumerate(winners)]))
    return mixed


def quasi_newton(
    objective: Objective, initial: Blocks, steps: int, tolerance: float = TOLERANCE
) -> Solution:
    """Run L-BFGS from the `initial` blocks."""
    coordinates = Coordinates(objective, initial)

    def rate(x: Array) -> tuple[float, Array]:
        blocks, pullback = coordinates.blocks(x)
        rates, gradients = objective.rates(blocks)
        return total(rates), pullback(gradients)

    best, history, converged = maximise(rate, coordinates.initial, steps, tolerance)
    return Solution(objective, coordinates.blocks(best)[0], history, converged)


class Coordinates:
    """Unconstrained coordinates for blocks of total power at most 1.

    The last coordinate is the amplitude left unused. Blocks and that amplitude are scaled
    together to unit power. Rows are measured in units of their expected size, which equalises the
    curvature when the gains differ by orders of magnitude.
    """

    def __init__(self, objective: Objective, initial: Blocks) -> None:
        self.objective = objective
        self.shapes = [block.shape for block in initial]
        self.kind = initial[0].dtype
        self.units = [
            np.sqrt(np.maximum(batch.guess, energy(block, axis=2)))[..., None]
            for batch, block in zip(objective.batches, initial, strict=True)
        ]
        self.slack_unit = 1 / np.sqrt(len(objective.groups))
        slack = np.sqrt(max(1 - total(objective.powers(initial)), 1e-10)) / self.slack_unit
        self.initial = self._flatten(
            [b / u for b, u in zip(initial, self.units, strict=True)], slack
        )

    @staticmethod
    def _flatten(parts: Blocks, slack: float) -> Array:
        return np.concatenate([*(part.ravel().view(float) for part in parts), [slack]])

    def blocks(self, x: Array) -> tuple[Blocks, Callable[[Blocks], Array]]:
        """Return the blocks at `x`, and the map that takes their gradient to that of `x`."""
        ends = np.cumsum([np.prod(shape) for shape in self.shapes])
        raw = []
        pullbacks = []
        for flat, shape, unit in zip(
            np.split(x[:-1].view(self.kind), ends[:-1]), self.shapes, self.units, strict=True
        ):
            z = flat.reshape(shape)
            back = None
            if self.objective.orthogonal and shape[1] > 1:
                z, back = _orthogonalise(z)
            raw.append(unit * z)
            pullbacks.append(back)
        slack = x[-1] * self.slack_unit
        norm = np.sqrt(total(self.objective.powers(raw)) + slack**2)
        blocks = [block / norm for block in raw]

        def pullback(gradients: Blocks) -> Array:
            outward = inner(gradients, blocks)
            parts = []
            for batch, block, gradient, unit, back in zip(
                self.objective.batches, blocks, gradients, self.units, pullbacks, strict=True
            ):
                part = unit * (gradient - outward * batch.overlap @ block) / norm
                parts.append(back(part) if back else part)
            return self._flatten(parts, -outward * slack * self.slack_unit / norm**2)

        return blocks, pullback


def _orthogonalise(z: Array) -> tuple[Array, Callable[[Array], Array]]:
    """Map any (groups, rows, symbols) blocks Z to P^½ V: their row norms times their polar factors.

    Also return the pullback, which takes a gradient in P^½ V to that in Z. For Z = U S Rᴴ, the
    polar factor U Rᴴ rotates within the span of R by (A − Aᴴ)_ij / (s_i + s_j), with A = Uᴴ dZ R.
    Outside that span it moves by the step over s_i.
    """
    norms = np.sqrt(energy(z, axis=2))[..., None]
    left, values, right = np.linalg.svd(z, full_matrices=False)
    values = np.maximum(values, 1e-150)[..., None]
    mixing = left @ right

    def pullback(gradient: Array) -> Array:
        radial = (mixing.conj() * gradient).real.sum(axis=2, keepdims=True)
        rotated = adjoint(left) @ (norms * gradient)
        inside = rotated @ adjoint(right)
        skew = (inside - adjoint(inside)) / (values + adjoint(values))
        along = left @ (skew @ right + (rotated - inside @ right) / values)
        return along + radial * z / np.maximum(norms, 1e-150)

    return norms * mixing, pullback


class Ascent(NamedTuple):
    """The best vector, the rate initially and after each step, and whether it had converged."""

    vector: Array
    history: tuple[float, ...]
    converged: bool


def maximise(
    rate: Callable[[Array], tuple[float, Array]],
    initial: Array,
    steps: int,
    tolerance: float = TOLERANCE,
    *,
    patience: int = PATIENCE,
    unit: float | None = None,
) -> Ascent:
    """Take up to `steps` steps on a function of a real vector, which also gives its gradient.

    The solver sees the rate in multiples of `unit`, by default the first rate, so that its own
    tolerances are relative.
    """
    history: list[float] = []
    best = initial
    scale = unit or 1.0

    def loss(vector: Array) -> tuple[float, Array]:
        nonlocal scale
        tick()
        value, gradient = rate(vector)
        if not history:
            history.append(value)
            scale = unit or max(abs(value), 1e-100)
        return -value / scale, -gradient / scale

    def record(intermediate_result: OptimizeResult) -> None:
        nonlocal best
        history.append(max(-intermediate_result.fun * scale, history[-1]))
        best = intermediate_result.x.copy()
        if stalled(history, tolerance, patience):
            raise StopIteration

    rounding = min(tolerance, 1e-10)
    options = {"maxiter": steps, "ftol": rounding, "gtol": 10 * rounding, "maxls": 12}
    options["maxcor"] = 5 * patience  # a long ascent repays a longer memory
    result = minimize(loss, initial, jac=True, method="L-BFGS-B", callback=record, options=options)
    # Rounding also makes the line search fail at a maximum, but there the gradient is near 0.
    flat = len(history) <= steps and float(result.jac @ result.jac) < tolerance
    converged = bool(result.status == 0 or flat or stalled(history, tolerance, patience))
    return Ascent(best, tuple(history), converged)


def stalled(
    history: Sequence[float], tolerance: float = TOLERANCE, patience: int = PATIENCE
) -> bool:
    """Say whether a solver has stopped gaining."""
    if len(history) <= patience:
        return False
    return history[-1] - history[-1 - patience] <= patience * tolerance * abs(history[-1])
