"""Mutual information, with its derivatives, for a batch of small channels by a given rule."""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array, energy
from .._support.threads import run_all
from .alphabets import Alphabet
from .nodes import Grid, Nodes, zero_node

BITS = float(np.log2(np.e))  # in a nat
IDLE = 1e-8  # below this received energy, the first order in the SNR is exact to rounding
TASK_WORK = 2e6  # multiplications that are worth handing to another thread
PART_WORK = 1e7  # the same for a part of one channel, which repeats some of the set-up
SLOW_WORK = 1e9  # from here on, a task could keep Ctrl-C waiting
MAX_TASKS = 16


@dataclass(frozen=True)
class Evaluation:
    """Results for B channels F of shape (d, N_s). On nodes, derivatives must be asked for."""

    by_node: Array  # (B, N), bits: the integrand. A grid counts as one node.
    value: Array  # (B,), bits
    gradient: Array  # (B, d, N_s): ∂value/∂Re F + j ∂value/∂Im F, exact for this rule
    # Twice the real coordinates' error covariance: (B, 2 N_s, 2 N_s), or (B, N_s, N_s) if split.
    real_mmse: Array | None  # a grid does not give it

    @property
    def mmse(self) -> Array:
        """The (B, N_s, N_s) MMSE matrices E of book/information.ipynb#equation-gradient.

        E is the gradient of the nats in the Gram matrix. On the single node n = 0, that is E_J.
        """
        assert self.real_mmse is not None
        size = self.gradient.shape[2]
        if size == self.real_mmse.shape[2]:  # the I component stands for both I and Q
            return self.real_mmse
        from_real = self.real_mmse[:, :size]
        from_imaginary = self.real_mmse[:, size:]
        real = from_real[..., :size] + from_imaginary[..., size:]
        imaginary = from_imaginary[..., :size] - from_real[..., size:]
        return (real + 1j * imaginary) / 2


def real_form(channels: Array) -> Array:
    """Return (..., 2 d, 2 N_s) real channels for complex ones of shape (..., d, N_s).

    They take all real parts and then all imaginary parts, and give each output's two
    parts in turn.
    """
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


def _part_count(channels: int, work: float) -> int:
    """Cut a large channel's sum into 2 or 4 parts, if the channels are too few to share out."""
    if channels > 3 or work < 2 * PART_WORK:
        return 1
    return 2 if work < 4 * PART_WORK else 4


def _on_nodes(
    real: Array, busy: Array, symbols: Alphabet, nodes: Nodes, *, derivatives: bool
) -> tuple[Array, Array, Array]:
    """Sum over pairs for the `busy` ones of B real channels F, each of shape (d, n).

    Returns the (B, N) bits that are lost on each node, the (B, d, n) gradient of the mutual
    information, and the (B, n, n) moments S = E[δ δᵀ]. Here δ = x_q − x_p, for a sent x_p and a
    sample x_q of its posterior. Differentiating the formula gives the gradient 2 (F S − E[n δᵀ]),
    in nats.
    """
    from .pair_sums import pair_sums, scratch  # numba takes a while to load

    count, rows, size = real.shape
    vectors = len(symbols.vectors)
    sent = len(symbols.sent)
    cost = pair_work(vectors, sent, len(nodes.weights))
    parts = _part_count(len(busy), cost)
    losses = np.zeros((parts, count, len(nodes.weights)))
    gap_moments = np.zeros((parts, count, size, size))
    noise_moments = np.zeros((parts, count, rows, size))
    problem = (symbols.vectors, symbols.sent, nodes.points, nodes.weights, nodes.far, derivatives)

    def work(task: tuple[Array, int], stop: Array) -> None:
        members, part = task
        sums = (losses[part], gap_moments[part], noise_moments[part])
        pair_sums(real, members, *problem, part, parts, *sums, scratch(vectors), stop)

    if not pair_sums.signatures:  # compile in the thread that receives Ctrl-C
        work((busy[:0], 0), np.zeros(1, dtype=bool))
    tasks = [(members, part) for members in _shares(busy, cost) for part in range(parts)]
    run_all(work, tasks, slow=cost * len(busy) > SLOW_WORK)
    moments = gap_moments.sum(axis=0) / sent
    gradient = 2 * BITS * (real @ moments - noise_moments.sum(axis=0) / sent)
    return losses.sum(axis=0) * (BITS / sent), gradient, moments


def _on_grid(real: Array, busy: Array, symbols: Alphabet, grid: Grid) -> tuple[Array, Array]:
    """The same on a grid, which gives the (B, 1) bits that are lost and the gradient."""
    from .grid_sums import grid_sums

    losses = np.zeros(len(real))
    gradient = np.zeros(real.shape)
    problem = (symbols.vectors, symbols.mirrored, grid.step, grid.width)

    def work(members: Array, stop: Array) -> None:
        grid_sums(real, members, *problem, losses, gradient, stop)

    if not grid_sums.signatures:
        work(busy[:0], np.zeros(1, dtype=bool))
    cost = grid_work(len(symbols.vectors), real.shape[1], grid)
    run_all(work, _shares(busy, cost), slow=cost * len(busy) > SLOW_WORK)
    return BITS * losses[:, None], gradient * (2 * BITS / len(symbols.vectors))


def _complex_gradient(real_gradient: Array) -> Array:
    """Carry a gradient in `real_form(F)`, where each part of F stands twice, back to F."""
    by_output = real_gradient[:, 0::2] + 1j * real_gradient[:, 1::2]
    size = by_output.shape[2] // 2
    return by_output[..., :size] - 1j * by_output[..., size:]


def evaluate(
    channels: Array, symbols: Alphabet, rule: Nodes | Grid, *, derivatives: bool = False
) -> Evaluation:
    """Evaluate I(x; Fx + n) at unit noise for each F in a (B, d, N_s) stack.

    This is book/information.ipynb#equation-formula, log K less a mean loss, with the mean over the
    noise taken by `rule`. On the single node n = 0 it is J of book/bounds.ipynb#equation-jensen.
    For a split alphabet the channels must be real, and the result counts both I and Q components.
    """
    # Another layout would compile the loops again.
    real = np.ascontiguousarray(channels if symbols.split else real_form(channels))
    copies = 1 if symbols.split else 2  # of each entry of F in its real form
    is_idle = energy(real, axis=(1, 2)) < IDLE * copies
    busy = np.flatnonzero(~is_idle)
    if isinstance(rule, Grid):
        losses, gradient = _on_grid(real, busy, symbols, rule)
        moments = None
        weights = np.ones(1)
    else:
        losses, gradient, moments = _on_nodes(real, busy, symbols, rule, derivatives=derivatives)
        weights = rule.weights
    by_node = np.log2(len(symbols.vectors)) - losses

    # S is twice the error's covariance, as x_p and x_q are two samples of one posterior. But E_J
    # is all of S and not its half, and J is 2 tr W at low SNR where I is tr W.
    is_jensen = isinstance(rule, Nodes) and not rule.points.any()
    jensen_factor = 2 if is_jensen else 1
    if len(busy) < len(real):  # the difference above would be all rounding, so take first order
        covariance = symbols.vectors.T @ symbols.vectors / len(symbols.vectors)
        gradient[is_idle] = 2 * jensen_factor * BITS * real[is_idle] @ covariance
        by_node[is_idle] = (gradient[is_idle] * real[is_idle]).sum(axis=(1, 2))[:, None] / 2
        if moments is not None:
            moments[is_idle] = 2 * covariance
    real_mmse = None if moments is None else jensen_factor * moments

    if symbols.split:
        return Evaluation(2 * by_node, 2 * by_node @ weights, 2 * gradient, real_mmse)
    return Evaluation(by_node, by_node @ weights, _complex_gradient(gradient), real_mmse)


def jensen_bound(channels: Array, symbols: Alphabet) -> Array:
    """Return J = log K − (1/K) Σ_p log Σ_q exp(−‖F (x_p − x_q)‖²), in bits, for each F of a stack.

    With F a factor of Eve's mean Gram matrix, this is the bound of book/bounds.ipynb#theorem-3 on
    her ergodic mutual information. It is the formula for I with the noise left out.
    """
    return evaluate(channels, symbols, zero_node(symbols.dimensions(channels.shape[1]))).value
