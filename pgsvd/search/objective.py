"""The objective for instantaneous CSI: Σ_g I(F_b,g X_g) − I(F_e,g X_g) bits, on fixed noise nodes.

Group g sends its symbols through a small block X_g and then along its subchannels, whose channel to
a receiver is F_g. On the GSVD basis the sum is the rate, by
book/pg-gsvd.ipynb#proposition-decoupling. On a regularized one it is the lower bound of
book/regularized.ipynb#theorem-5. Groups of the same shape form a batch, which the kernel takes in
one call.

The joint ascent needs Bob's part alone, as a function of his SNRs. The two curves at the end are
those F_i of book/joint-noise.ipynb#equation-joint-objective, with their derivatives.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Array, Groups, adjoint, batches
from ..kernel import nodes
from ..kernel.alphabets import Alphabet, alphabet, summed_order, thinned
from ..kernel.evaluation import BITS, Evaluation, evaluate
from ..kernel.gaussian import log_det, water_fill
from ..kernel.information import iq_channel
from ..kernel.nodes import Grid, Nodes
from ..kernel.superposition import Superposition
from .subchannels import Group, MixedGroup, Subchannels, power_caps

Blocks = list[Array]  # for each batch, (groups, subchannels, symbols)
ALL = slice(None)
NEGLIGIBLE = 1e-5  # a dimension with less amplitude carries nothing that a search could notice
THINNED_FROM = 5  # symbols; in so long a group, a share of the sent vectors stands for all
LEAST_SHARE = 0.05  # of its cap, for every subchannel initially, as zero power is stationary
SLOPE_STEP = 1.03  # between the SNRs that give a table's derivative: about one step of the table
SYMBOL_PENALTY = (
    2e-5  # the share of its nats that a symbol must add to a superposition, to break ties
)
LEAST_SNR = 1e-9  # a subchannel with less, or with less than this share of the best, is unused


@dataclass(frozen=True)
class KnownEveProblem:
    """A link at unit noise and unit power, with the constellation and the solver's seed."""

    bob: Array  # (N_r, N_t)
    eve: Array  # (any, N_t)
    points: Array  # (M,)
    seed: int
    eve_bound: str = "mean-gram"  # "jensen" is Theorem 3, and "log-det" takes symbols as Gaussian
    real: bool = False  # blocks are real, and the I and Q components are evaluated separately
    mmse: bool = False  # the solver needs MMSE matrices, which a grid does not give
    quick: bool = False  # few nodes: for good initial points, and for comparing groupings
    self_noise: float = 0.0  # signal-aligned artificial noise, over the signal's power
    gsvd_basis: Callable[[], Array] = lambda: np.zeros(0)  # slow, so found only on demand

    @property
    def order(self) -> int:
        """The number of values of one symbol in the kernel's sums: M, or √M if blocks are real."""
        return summed_order(self.points, split=self.real)

    def charged_gains(self, channels: Subchannels) -> Subchannels:
        """Return the gains as they count in the objective at low SNR: Theorem 3 doubles Eve's."""
        return replace(channels, eve=2 * channels.eve) if self.eve_bound == "jensen" else channels


@dataclass(frozen=True)
class Receiver:
    """The channel from the subchannels of a batch to one receiver."""

    factor: Array  # (groups, dimensions, subchannels)
    symbols: Alphabet
    rule: Nodes | Grid | None  # None takes the symbols as Gaussian
    self_noise: float = 0.0

    def evaluate(self, blocks: Array, groups: Array | slice = ALL) -> Evaluation:
        """Evaluate the mutual information of the effective channels F X of some groups' blocks."""
        effective = self.factor[groups] @ blocks
        if self.rule is None:
            nats, gradient = log_det(effective)
            return Evaluation(BITS * nats[:, None], BITS * nats, 2 * BITS * gradient, None)
        if not self.self_noise:
            return evaluate(effective, self.symbols, self.rule, derivatives=True)
        # AN of c times the signal's covariance changes the Gram matrix W to W' = W (I + c W)⁻¹.
        # Since dW' = (I − c W') dW (I − c W'), the gradient gains a factor on each side.
        axes, gains, _ = np.linalg.svd(effective, full_matrices=False)
        whitener = axes / np.sqrt(1 + self.self_noise * gains[:, None] ** 2) @ adjoint(axes)
        white = whitener @ effective
        evaluation = evaluate(white, self.symbols, self.rule, derivatives=True)
        damping = np.eye(effective.shape[2]) - self.self_noise * adjoint(white) @ white
        return replace(evaluation, gradient=whitener @ evaluation.gradient @ damping)


@dataclass(frozen=True)
class GroupBatch:
    """Groups with the same numbers of subchannels and symbols."""

    size: int
    overlap: Array  # the Gram matrix of each group's directions, which gives a block's power
    bob: Receiver
    eve: Receiver
    guess: Array  # (groups, subchannels): initial powers, all positive

    def rates(self, blocks: Array, groups: Array | slice = ALL) -> tuple[Array, Array]:
        """Return the bits of each block in its group, and their gradient in the blocks.

        The gradient in X is Fᴴ times that in the effective channel F X.
        """
        bob = self.bob.evaluate(blocks, groups)
        eve = self.eve.evaluate(blocks, groups)
        bob_adjoint = adjoint(self.bob.factor[groups])
        eve_adjoint = adjoint(self.eve.factor[groups])
        return bob.value - eve.value, bob_adjoint @ bob.gradient - eve_adjoint @ eve.gradient


class Objective:
    """The secrecy rate of a grouping, as a function of its blocks.

    With `orthogonal`, a block is P_g^½ V_g as in book/pg-gsvd.ipynb#equation-pg-gsvd; otherwise it
    is any matrix.
    """

    def __init__(
        self,
        problem: KnownEveProblem,
        channels: Subchannels,
        groups: Sequence[Group],
        *,
        orthogonal: bool,
    ) -> None:
        self.problem = problem
        self.channels = channels
        self.groups = groups
        self.orthogonal = orthogonal
        used = channels.first(1 + max(max(group.subchannels) for group in groups))
        guess = _guess_powers(problem.charged_gains(used), groups, len(problem.points))
        at_bob = problem.bob @ used.directions
        at_eve = problem.eve @ used.directions

        # The groups in each batch, by their places in `groups`:
        self.members = batches((len(group.subchannels), group.size) for group in groups)
        self.batches = []
        for members in self.members:
            index = np.array([groups[i].subchannels for i in members])
            size = groups[members[0]].size
            symbols = search_alphabet(problem, size)
            bob_columns, eve_columns, directions = (
                columns[:, index].swapaxes(0, 1)
                for columns in (at_bob, at_eve, channels.directions)
            )
            # For Bob, "mean-gram" is exact.
            bob = _receiver(problem, bob_columns, symbols, len(groups), "mean-gram")
            eve = _receiver(problem, eve_columns, symbols, len(groups), problem.eve_bound)
            overlap = adjoint(directions) @ directions
            overlap = overlap.real if problem.real else overlap
            self.batches.append(GroupBatch(size, overlap, bob, eve, guess[index]))

    def rates(self, blocks: Blocks) -> tuple[list[Array], Blocks]:
        """Return each group's rate, and its gradient with respect to the block."""
        by_batch = [batch.rates(block) for batch, block in zip(self.batches, blocks, strict=True)]
        return [rates for rates, _ in by_batch], [gradient for _, gradient in by_batch]

    def powers(self, blocks: Blocks) -> list[Array]:
        """Return each group's transmit power."""
        return [
            (block.conj() * (batch.overlap @ block)).real.sum(axis=(1, 2))
            for batch, block in zip(self.batches, blocks, strict=True)
        ]


def _receiver(
    problem: KnownEveProblem, columns: Array, symbols: Alphabet, groups: int, bound: str
) -> Receiver:
    """Reduce the (groups, antennas, subchannels) `columns` to its rank, and choose its rule."""
    channels = iq_channel(columns) if symbols.split else columns
    _, gains, right = np.linalg.svd(channels, full_matrices=False)
    is_significant = gains.max(axis=0) > NEGLIGIBLE * min(gains.max(), 1)
    rank = max(1, int(is_significant.sum()))
    factor = gains[:, :rank, None] * right[:, :rank]
    dimensions = symbols.dimensions(rank)
    vectors = len(symbols.vectors)
    if bound == "log-det":
        return Receiver(factor, symbols, None)
    if bound == "jensen":
        node = nodes.zero_node(dimensions)
        is_large = vectors > nodes.LARGE_GROUP
        return Receiver(factor, symbols, nodes.pruned(node) if is_large else node)
    rule = solver_rule(problem, dimensions, vectors, groups)
    return Receiver(factor, symbols, rule, problem.self_noise)


def solver_rule(
    problem: KnownEveProblem, dimensions: int, vectors: int, groups: int
) -> Nodes | Grid:
    """Choose how to average over the noise: on a grid where that is quicker, or else on nodes."""
    quicker = problem.real or problem.quick or vectors > nodes.LARGE_GROUP
    if quicker and dimensions <= nodes.GRID_DIMENSIONS and not problem.mmse:
        return nodes.COARSE_GRID
    return nodes.search_nodes(dimensions, vectors, groups, problem.seed, quick=problem.quick)


def search_alphabet(problem: KnownEveProblem, size: int) -> Alphabet:
    """Return the symbol vectors of a group. A long one is thinned, which saves most of its work."""
    symbols = alphabet(problem.points, size, split=problem.real)
    if size < THINNED_FROM or len(symbols.vectors) <= nodes.LARGE_GROUP:
        return symbols
    return thinned(symbols, problem.order, size)


def _guess_powers(channels: Subchannels, groups: Sequence[Group], order: int) -> Array:
    """Water-fill as for Gaussian inputs, but only until each group's best subchannel saturates."""
    vectors = np.full(len(channels.bob), float(order))
    for group in groups:
        vectors[group.subchannels[0]] = order**group.size
    caps = power_caps(channels, vectors)
    powers = water_fill(channels.bob, channels.eve, caps)
    powers = np.maximum(powers, LEAST_SHARE * np.minimum(caps, 1 / len(caps)))
    return powers * min(1, 0.99 / powers.sum())


def total(parts: Sequence[Array]) -> float:
    """Add up a quantity that is held by batch."""
    return float(sum(part.sum() for part in parts))


def inner(first: Blocks, second: Blocks) -> float:
    """Return the real inner product of two sets of blocks."""
    return float(sum(np.vdot(a, b).real for a, b in zip(first, second, strict=True)))


@dataclass(frozen=True)
class SuperpositionCurve:
    """Σ_i F_i(γ_i) for superpositions, with the bit loading redone at each call."""

    tables: list[Superposition]  # of 1, 2, … symbols
    symbols: int

    def _bit_loading(self, snrs: Array) -> tuple[Array, Array]:
        """Return each subchannel's count of symbols, and its nats for each count."""
        from ..kernel.knapsack import assign_symbols  # numba takes a while to load

        nats = np.column_stack([0 * snrs, *(table.information(snrs) for table in self.tables)])
        counts = np.empty(len(snrs), int)
        assign_symbols(nats * (1 - SYMBOL_PENALTY * np.arange(nats.shape[1])), self.symbols, counts)
        return counts, nats

    def __call__(self, snrs: Array) -> tuple[float, Array]:
        counts, nats = self._bit_loading(snrs)
        slopes = np.zeros(len(snrs))
        snrs = np.maximum(snrs, 1e-200)
        for count in set(counts.tolist()) - {0}:
            at = snrs[counts == count]
            neighbours = np.array([at * SLOPE_STEP, at / SLOPE_STEP])
            above, below = self.tables[count - 1].information(neighbours)
            slopes[counts == count] = (above - below) / (at * (SLOPE_STEP - 1 / SLOPE_STEP))
        return float(nats[np.arange(len(snrs)), counts].sum()), slopes

    def mixed_groups(self, snrs: Array) -> list[MixedGroup]:
        """Return the unit row of weights of each subchannel that has symbols."""
        counts = self._bit_loading(snrs)[0] * (snrs > LEAST_SNR * min(snrs[0], 1))
        used = np.flatnonzero(counts).tolist()
        return [MixedGroup((i,), self.tables[counts[i] - 1].weights(snrs[i])[None]) for i in used]


class GroupCurve:
    """Σ_g I(diag(√γ) V_g) for groups whose mixing matrices V_g, with orthonormal rows, stay fixed.

    It is made from a precoder whose groups do not interfere at Bob. `signal` is that precoder
    without its mixing: it has the same covariance, and one column for each subchannel.
    """

    def __init__(self, problem: KnownEveProblem, precoder: Array, groups: Groups) -> None:
        at_bob = problem.bob @ precoder
        gains = []
        mixings = []
        columns = []
        for group in map(list, groups):
            effective = iq_channel(at_bob[:, group]) if problem.real else at_bob[:, group]
            _, values, rows = np.linalg.svd(effective, full_matrices=False)
            rounding = 1e-24 * values[0] ** 2
            used = values**2 > LEAST_SNR * min(abs(at_bob).max() ** 2, 1) + rounding
            if used.any():
                gains.append(values[used])
                mixings.append(rows[used])
                columns.append(precoder[:, group] @ adjoint(rows[used]))
        # The SNRs will come strongest first, so each subchannel is known by its rank.
        ranks = np.argsort(np.argsort(-np.concatenate(gains), kind="stable"))
        members = np.split(ranks, np.cumsum([len(mixing) for mixing in mixings])[:-1])
        self.problem = problem
        self.signal = np.hstack(columns)
        self.parts = [
            MixedGroup(tuple(i.tolist()), v) for i, v in zip(members, mixings, strict=True)
        ]

    def __call__(self, snrs: Array) -> tuple[float, Array]:
        problem = self.problem
        amplitudes = np.sqrt(np.maximum(snrs, 1e-200))
        nats = 0.0
        slopes = np.zeros(len(snrs))
        for members in batches(part.block.shape for part in self.parts):
            index = np.array([self.parts[i].subchannels for i in members])
            mixings = np.array([self.parts[i].block for i in members])
            _, rows, size = mixings.shape
            symbols = search_alphabet(problem, size)
            dimensions = symbols.dimensions(rows)
            rule = solver_rule(problem, dimensions, len(symbols.vectors), len(self.parts))
            bob = evaluate(amplitudes[index, None] * mixings, symbols, rule, derivatives=True)
            nats += bob.value.sum() / BITS
            in_amplitude = (bob.gradient * mixings.conj()).real.sum(axis=2) / BITS
            slopes[index] = np.maximum(in_amplitude, 0) / (2 * amplitudes[index])
        return float(nats), slopes

    def mixed_groups(self, snrs: Array) -> list[MixedGroup]:
        return self.parts
