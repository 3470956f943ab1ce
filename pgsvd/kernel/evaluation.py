"""Mutual information, with its derivatives, for a batch of small channels by a given rule."""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array, energy
from .._support.threads import run_all
from .alphabets import Alphabet
from .nodes import Grid, Nodes

BITS = float(np.log2(np.e))
IDLE = 1e-8  # below this received energy, the first order in the SNR is exact to rounding
TASK_WORK = 2e6  # multiplications that are worth handing to another thread
PART_WORK = 1e7  # the same for a part of one channel, which repeats some of the set-up
SLOW_WORK = 1e9  # from here on, a task could keep Ctrl-C waiting
MAX_TASKS = 16


@dataclass(frozen=True)
class Evaluation:
    """Results for B channels of shape (d, N_s). The derivatives are zero unless asked for."""

    by_node: Array  # (B, N), bits: the integrand. A grid counts as one node.
    value: Array  # (B,), bits
    gradient: Array  # (B, d, N_s): ∂value/∂Re H + j ∂value/∂Im H, exact for this rule
    pairs: Array | None  # twice the real error covariance, which only nodes give

    @property
    def mmse(self) -> Array:
        """The (B, N_s, N_s) slope of the value in the Gram matrix, in nats."""
        assert self.pairs is not None
        size, pairs = self.gradient.shape[2], self.pairs
        if size == pairs.shape[2]:  # one rail stands for both
            return pairs
        re, im = slice(size), slice(size, None)
        return (
            pairs[:, re, re] + pairs[:, im, im] + 1j * (pairs[:, im, re] - pairs[:, re, im])
        ) / 2


def real_form(channels: Array) -> Array:
    """Return the matrices that map real parts, then imaginary parts, to interleaved ones."""
    *count, rows, size = channels.shape
    acting = np.concatenate([channels, 1j * channels], axis=-1)
    return np.stack([acting.real, acting.imag], axis=-2).reshape(*count, 2 * rows, 2 * size)


def pair_work(vectors: int, sent: int, nodes: int) -> int:
    """Estimate the multiplications for one channel on nodes."""
    return vectors * (sent + 30) * (nodes + 20)


def grid_work(vectors: int, dimensions: int, grid: Grid) -> int:
    """Estimate the same on a grid, whose cells cost more than the entries of a matrix product."""
    return vectors * grid.width * (150 + 25 * grid.width * (dimensions - 1))


def _shares(busy: Array, work: float) -> list[Array]:
    """Share out channels by their sizes alone, so that rounding does not depend on the machine."""
    count = min(max(int(len(busy) * work / TASK_WORK), 1), MAX_TASKS, len(busy))
    return [busy[i::count].copy() for i in range(count)]


def _on_nodes(
    real: Array, busy: Array, symbols: Alphabet, nodes: Nodes, derivatives: bool
) -> tuple[Array, Array, Array]:
    from .pair_sums import pair_sums, scratch  # numba takes a while to load

    count, rows, size = real.shape
    vectors, sent = len(symbols.vectors), len(symbols.sent)
    cost = pair_work(vectors, sent, len(nodes.weights))
    parts = 1 if len(busy) > 3 else int(min(cost / PART_WORK, 4)) // 2 * 2 or 1
    losses = np.zeros((parts, count, len(nodes.weights)))
    pairs, noise = np.zeros((parts, count, size, size)), np.zeros((parts, count, rows, size))
    problem = (symbols.vectors, symbols.sent, nodes.points, nodes.weights, nodes.far, derivatives)

    def work(task: tuple[Array, int], stop: Array) -> None:
        members, part = task
        sums = (losses[part], pairs[part], noise[part])
        pair_sums(real, members, *problem, part, parts, *sums, scratch(vectors), stop)

    if not pair_sums.signatures:  # compile in the thread that hears Ctrl-C
        work((busy[:0], 0), np.zeros(1, dtype=bool))
    tasks = [(members, part) for members in _shares(busy, cost) for part in range(parts)]
    run_all(work, tasks, slow=cost * len(busy) > SLOW_WORK)
    moments = pairs.sum(axis=0) / sent
    slope = 2 * BITS * (real @ moments - noise.sum(axis=0) / sent)
    return losses.sum(axis=0) * (BITS / sent), slope, moments


def _on_grid(real: Array, busy: Array, symbols: Alphabet, grid: Grid) -> tuple[Array, Array]:
    from .grid_sums import grid_sums

    losses, slopes = np.zeros(len(real)), np.zeros(real.shape)

    def work(members: Array, stop: Array) -> None:
        grid_sums(
            real,
            members,
            symbols.vectors,
            symbols.mirrored,
            grid.step,
            grid.width,
            losses,
            slopes,
            stop,
        )

    if not grid_sums.signatures:
        work(busy[:0], np.zeros(1, dtype=bool))
    cost = grid_work(len(symbols.vectors), real.shape[1], grid)
    run_all(work, _shares(busy, cost), slow=cost * len(busy) > SLOW_WORK)
    return BITS * losses[:, None], slopes * (2 * BITS / len(symbols.vectors))


def evaluate(
    channels: Array, symbols: Alphabet, rule: Nodes | Grid, derivatives: bool = False
) -> Evaluation:
    """Evaluate I(x; Hx + n) at unit noise for each H in a (B, d, N_s) stack.

    For an alphabet of one rail the channels must be real, and the result counts both rails.
    """
    # Another layout would compile the loops again.
    real = np.ascontiguousarray(channels if symbols.split else real_form(channels))
    idle = energy(real, axis=(1, 2)) < IDLE * (1 if symbols.split else 2)
    busy, pairs, order = np.flatnonzero(~idle), None, 1
    if isinstance(rule, Grid):
        (losses, slope), weights = _on_grid(real, busy, symbols, rule), np.ones(1)
    else:
        losses, slope, pairs = _on_nodes(real, busy, symbols, rule, derivatives)
        weights, order = rule.weights, 1 if rule.points.any() else 2  # n = 0 doubles the slope
    by_node = np.log2(len(symbols.vectors)) - losses

    if len(busy) < len(real):
        covariance = symbols.vectors.T @ symbols.vectors / len(symbols.vectors)
        slope[idle] = 2 * order * BITS * real[idle] @ covariance
        by_node[idle] = (slope[idle] * real[idle]).sum(axis=(1, 2))[:, None] / 2
        if pairs is not None:
            pairs[idle] = 2 * covariance
    if pairs is not None:  # two independent draws from the posterior differ by twice the error
        pairs *= order

    if symbols.split:
        by_node, gradient = 2 * by_node, 2 * slope
    else:
        by_row, size = slope[:, 0::2] + 1j * slope[:, 1::2], channels.shape[2]
        gradient = by_row[:, :, :size] - 1j * by_row[:, :, size:]
    return Evaluation(by_node, by_node @ weights, gradient, pairs)
