"""The one objective behind every method: Σ_s I(F_b,s X_s) − I(F_e,s X_s) on fixed nodes.

Group s sends its symbols through a small block X_s and then along its subchannels. Groups of
the same shape form a batch, which the kernel takes in one call.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Array, adjoint, batches
from ..kernel import nodes
from ..kernel.alphabets import Alphabet, alphabet, summed_order, thinned
from ..kernel.evaluation import BITS, Evaluation, evaluate
from ..kernel.gaussian import log_det, water_fill
from ..kernel.information import rail_channel
from ..kernel.nodes import Grid, Nodes
from .grouping import Group, Subchannels, power_caps

Blocks = list[Array]  # for each batch, (groups, subchannels, symbols)
ALL = slice(None)
UNHEARD = 1e-5  # a dimension with less amplitude carries nothing that a search could notice
THINNED_FROM = 5  # symbols; in so long a group, a share of the sent vectors stands for all
LEAST_SHARE = 0.05  # of its cap, for every subchannel at the start, as zero power is stationary


@dataclass(frozen=True)
class Problem:
    """A link at unit noise and unit power, with the constellation and the solver's seed."""

    bob: Array
    eve: Array
    points: Array
    seed: int
    eve_bound: str = "mean-gram"  # "jensen" is Theorem 3, and "log-det" takes symbols as Gaussian
    real: bool = False  # blocks are real, and each receiver is charged rail by rail
    mmse: bool = False  # the solver needs MMSE matrices, which a grid does not give
    quick: bool = False  # few nodes: for starts that are good already, and for comparing groupings
    self_noise: float = 0.0  # artificial noise along the signal, over the signal's power
    gsvd_basis: Callable[[], Array] = lambda: np.zeros(0)  # slow, so found only on demand

    def felt(self, channels: Subchannels) -> Subchannels:
        """Return the gains as the objective feels them: Theorem 3 doubles Eve's."""
        return replace(channels, eve=2 * channels.eve) if self.eve_bound == "jensen" else channels


@dataclass(frozen=True)
class Receiver:
    """How one receiver hears the subchannels of a batch."""

    factor: Array  # (groups, dimensions, subchannels)
    symbols: Alphabet
    rule: Nodes | Grid | None  # None takes the symbols as Gaussian
    self_noise: float = 0.0

    def hear(self, blocks: Array, groups: Array | slice = ALL) -> Evaluation:
        heard = self.factor[groups] @ blocks
        if self.rule is None:
            nats, slope = log_det(heard)
            return Evaluation(BITS * nats[:, None], BITS * nats, 2 * BITS * slope, None)
        if not self.self_noise:
            return evaluate(heard, self.symbols, self.rule, derivatives=True)
        # Noise along the signal turns the Gram matrix W into W (I + c W)⁻¹.
        axes, gains, _ = np.linalg.svd(heard, full_matrices=False)
        whitener = axes / np.sqrt(1 + self.self_noise * gains[:, None] ** 2) @ adjoint(axes)
        found = evaluate(white := whitener @ heard, self.symbols, self.rule, derivatives=True)
        damping = np.eye(heard.shape[2]) - self.self_noise * adjoint(white) @ white
        return replace(found, gradient=whitener @ found.gradient @ damping)


@dataclass(frozen=True)
class Batch:
    """Groups with the same numbers of subchannels and symbols."""

    size: int
    overlap: Array  # the Gram matrix of each group's directions, which prices a block in power
    bob: Receiver
    eve: Receiver
    guess: Array  # (groups, subchannels): powers to start from, all positive

    def rates(self, blocks: Array, groups: Array | slice = ALL) -> tuple[Array, Array]:
        """Return the rate of each block in its group, and the gradient."""
        bob, eve = self.bob.hear(blocks, groups), self.eve.hear(blocks, groups)
        up, down = adjoint(self.bob.factor[groups]), adjoint(self.eve.factor[groups])
        return bob.value - eve.value, up @ bob.gradient - down @ eve.gradient


def solver_rule(problem: Problem, dimensions: int, vectors: int, groups: int) -> Nodes | Grid:
    """Choose how to average over the noise: on a grid where that is quicker, or else on nodes."""
    quicker = problem.real or problem.quick or vectors > nodes.LARGE_GROUP
    if quicker and dimensions <= nodes.GRID_DIMENSIONS and not problem.mmse:
        return nodes.COARSE_GRID
    return nodes.search_nodes(dimensions, vectors, groups, problem.seed, problem.quick)


def _receiver(
    problem: Problem, heard: Array, symbols: Alphabet, groups: int, bound: str
) -> Receiver:
    _, gains, right = np.linalg.svd(rail_channel(heard) if symbols.split else heard, False)
    rank = max(1, int((gains.max(axis=0) > UNHEARD * min(gains.max(), 1)).sum()))
    dimensions, vectors = symbols.dimensions(rank), len(symbols.vectors)
    factor = gains[:, :rank, None] * right[:, :rank]
    if bound == "log-det":
        return Receiver(factor, symbols, None)
    if bound == "mean-gram":
        rule = solver_rule(problem, dimensions, vectors, groups)
        return Receiver(factor, symbols, rule, problem.self_noise)
    return Receiver(
        factor, symbols, nodes.pruned(nodes.zero_node(dimensions), vectors > nodes.LARGE_GROUP)
    )


def _guess_powers(channels: Subchannels, groups: Sequence[Group], order: int) -> Array:
    vectors = np.full(len(channels.bob), float(order))
    for group in groups:
        vectors[group.subchannels[0]] = order**group.size
    caps = power_caps(channels, vectors)
    powers = water_fill(channels.bob, channels.eve, caps)
    powers = np.maximum(powers, LEAST_SHARE * np.minimum(caps, 1 / len(caps)))
    return powers * min(1, 0.99 / powers.sum())


class Objective:
    """The secrecy rate of a grouping, as a function of its blocks.

    With `orthogonal`, a block is P_s^½ V_s as in the paper; otherwise it is any matrix.
    """

    def __init__(
        self, problem: Problem, channels: Subchannels, groups: Sequence[Group], orthogonal: bool
    ) -> None:
        self.problem, self.orthogonal, self.group_count = problem, orthogonal, len(groups)
        self.channels, self.groups = channels, groups
        used = channels.first(1 + max(max(group.subchannels) for group in groups))
        guess = _guess_powers(problem.felt(used), groups, len(problem.points))
        heard = problem.bob @ used.directions, problem.eve @ used.directions
        self.batches = []
        self.members = batches((len(group.subchannels), group.size) for group in groups)
        for members in self.members:
            index = np.array([groups[i].subchannels for i in members])
            size = groups[members[0]].size
            symbols = alphabet(problem.points, size, split=problem.real)
            if size >= THINNED_FROM and len(symbols.vectors) > nodes.LARGE_GROUP:
                symbols = thinned(symbols, summed_order(problem.points, split=problem.real), size)
            directions = channels.directions[:, index].swapaxes(0, 1)
            bob, eve = (
                _receiver(problem, side[:, index].swapaxes(0, 1), symbols, len(groups), bound)
                for side, bound in zip(heard, ("mean-gram", problem.eve_bound), strict=True)
            )
            overlap = adjoint(directions) @ directions
            overlap = overlap.real if problem.real else overlap
            self.batches.append(Batch(size, overlap, bob, eve, guess[index]))

    def rates(self, blocks: Blocks) -> tuple[list[Array], Blocks]:
        """Return each group's rate, and its gradient with respect to the block."""
        found = [batch.rates(block) for batch, block in zip(self.batches, blocks, strict=True)]
        return [rates for rates, _ in found], [gradient for _, gradient in found]

    def powers(self, blocks: Blocks) -> list[Array]:
        """Return each group's transmit power."""
        return [
            (block.conj() * (batch.overlap @ block)).real.sum(axis=(1, 2))
            for batch, block in zip(self.batches, blocks, strict=True)
        ]


def total(parts: Sequence[Array]) -> float:
    """Add up a quantity that is held by batch."""
    return float(sum(part.sum() for part in parts))


def inner(first: Blocks, second: Blocks) -> float:
    """Return the real inner product of two sets of blocks."""
    return float(sum(np.vdot(a, b).real for a, b in zip(first, second, strict=True)))
