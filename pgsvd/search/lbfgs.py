"""Maximise a smooth rate by SciPy's L-BFGS, until its steps gain little."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from scipy.optimize import OptimizeResult, minimize

from .._support.arrays import Array
from .._support.progress import tick

TOLERANCE = 1e-5  # converged: the last few steps each gained less than this share of the rate
PATIENCE = 4  # the number of those steps


class Ascent(NamedTuple):
    """The best vector, the rate at the start and after each step, and whether it had settled."""

    vector: Array
    history: tuple[float, ...]
    converged: bool


def stalled(
    history: Sequence[float], tolerance: float = TOLERANCE, patience: int = PATIENCE
) -> bool:
    """Say whether a solver has stopped gaining."""
    if len(history) <= patience:
        return False
    return history[-1] - history[-1 - patience] <= patience * tolerance * abs(history[-1])


def maximise(
    rate: Callable[[Array], tuple[float, Array]],
    start: Array,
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
    best = start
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
    result = minimize(loss, start, jac=True, method="L-BFGS-B", callback=record, options=options)
    # Rounding also makes the line search fail at a maximum, but there the slope is next to 0.
    flat = len(history) <= steps and float(result.jac @ result.jac) < tolerance
    converged = bool(result.status == 0 or flat or stalled(history, tolerance, patience))
    return Ascent(best, tuple(history), converged)
