"""Bit loading and power allocation on the subchannels, as in DSL, and then their pairing.

Each subchannel carries a superposition of symbols. Bob's mutual information comes from a table, and
Eve's is bounded as if several symbols were Gaussian. The Lagrange multiplier of the power is
bisected until the demand fits the limit: see book/loading.ipynb#a-lagrange-multiplier-for-power.

Symbols are whole, so one subchannel ends up with too few and another with too many. A pair can
balance that, as PG-GSVD's groups do: see book/loading.ipynb#pairing-and-gradient-ascent.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from .._support.arrays import Array, energy
from ..kernel.alphabets import entropy
from ..kernel.evaluation import BITS
from ..kernel.gaussian import water_fill
from ..kernel.superposition import Superposition, superposition
from .objective import KnownEveProblem, total
from .subchannels import LeakageBasis, MixedGroup, Subchannels

RIDGE_ROUNDS = 8  # at most, of loading on the basis for the multiplier of the round before
SAME_RIDGE = 0.15  # λ has settled when it moves by less than this share; the rate is flat in it
RIDGE_FALL = 100  # the most in one round, as a multiplier of 0 says only that λ is too high
NO_LEAK = 1e-6  # Eve's SNRs over the rate, under which no lower λ can gain
STEP_DB = 0.5  # between the SNRs that a subchannel may take; the last scaling closes the gap
DEPTH_DB = 30  # how far they reach under 0 dB, or under the best subchannel's if that is less
MOST_POWER = 2  # for one subchannel: over the limit, so that even one alone raises the multiplier
GAUSSIAN_MARGIN = 6  # bits over its subchannel's capacity, at which a superposition is Gaussian
FREE = 1e-9  # a multiplier this far under its upper bound means that power is left over
BISECTION_STEPS = 14  # on the multiplier's logarithm, which leaves the multiplier within 0.2%
FEW_GROUPS = 4  # one poor pair can then cost a fifth of the rate; among more, that averages out


@dataclass(frozen=True)
class Loading:
    """A number of symbols and a power for each subchannel."""

    problem: KnownEveProblem
    channels: Subchannels
    tables: list[Superposition]  # of 1, 2, … symbols
    counts: Array
    powers: Array
    multiplier: float  # the Lagrange multiplier ν of the power, in nats
    ridge: float = 0.0  # λ of the basis

    def rate(self, scale: float = 1.0) -> float:
        """Return Bob's bits less Eve's, with every amplitude multiplied by `scale`."""
        bob_snrs = _snrs(self.problem, self.channels.bob * self.powers * scale**2)
        bob = [f.information(bob_snrs[self.counts == k]) for k, f in enumerate(self.tables, 1)]
        eve_snrs = self.problem.charged_gains(self.channels).eve * self.powers * scale**2
        lone, superposed = _eve_information(self.problem, self.tables[0], eve_snrs)
        eve = np.where(self.counts > 1, superposed, lone)
        return BITS * total(bob) - BITS * float(eve.sum())

    @property
    def parts(self) -> list[MixedGroup]:
        """The superposition on each subchannel that has symbols."""
        snrs = _snrs(self.problem, self.channels.bob * self.powers)
        parts = []
        for i in np.flatnonzero(self.counts).tolist():
            row = self.tables[self.counts[i] - 1].weights(snrs[i])
            parts.append(MixedGroup((i,), np.sqrt(self.powers[i]) * row[None]))
        return parts


def load(problem: KnownEveProblem, largest: int) -> Loading | None:
    """Load the regularized basis whose λ fits the Lagrange multiplier ν. None if nothing pays.

    This seeks λ = ν, as book/loading.ipynb#allocating-the-symbols does, and returns the best round.
    """
    antennas = problem.bob.shape[1]
    ridge = min(float(energy(problem.bob)), antennas) / 4  # about ν on a Rayleigh link
    if not ridge:
        return None
    bases = LeakageBasis(problem.bob, problem.eve)
    too_low = 0.0
    too_high = np.inf
    loadings = []
    for _ in range(RIDGE_ROUNDS):
        channels = bases.subchannels(ridge, antennas)
        wanted = 0.0  # if all directions leak too much, λ must fall
        if len(channels.bob):
            loading = replace(load_subchannels(problem, channels, largest), ridge=ridge)
            loadings.append(loading)
            wanted = loading.multiplier
            if _ridge_is_settled(loading, wanted):
                break
        if wanted > ridge:
            too_low = ridge
        else:
            too_high = ridge
        # A larger λ lowers ν, so setting λ = ν could oscillate. Bisect if possible.
        if too_low > 0 and too_high < np.inf:
            ridge = np.sqrt(too_low * too_high)
        else:
            ridge = max(wanted, ridge / RIDGE_FALL)
    useful = [loading for loading in loadings if loading.counts.any()]
    return max(useful, key=Loading.rate, default=None)


def _ridge_is_settled(loading: Loading, wanted: float) -> bool:
    """Say whether another λ could change the rate only a little."""
    if not loading.problem.eve.any():  # every λ then gives the same basis
        return True
    hardly_leaks = loading.channels.eve @ loading.powers < NO_LEAK * loading.rate()
    if hardly_leaks and wanted < loading.ridge:
        return True
    return abs(wanted / loading.ridge - 1) < SAME_RIDGE


def load_subchannels(problem: KnownEveProblem, channels: Subchannels, largest: int) -> Loading:
    """Load given subchannels with superpositions of at most `largest` symbols."""
    table = _LoadingTable(problem, channels, largest)
    # No subchannel gains more than its gain from unit power, or a nat from an e-fold of its own.
    high = float(min(channels.bob.max(), 2 * len(channels.bob)))
    low = FREE * high
    if table.demand(low)[1].sum() <= 1:
        return table.loading(low, spend_all=False)
    for _ in range(BISECTION_STEPS):
        middle = np.sqrt(low * high)
        if table.demand(middle)[1].sum() > 1:
            low = middle
        else:
            high = middle
    # The demand jumps where the bit loading changes, so try the loadings on both sides of the jump.
    ends = (
        table.loading(low, spend_all=True),
        table.loading(high, spend_all=True),
        table.loading(high, spend_all=False),
    )
    return max(ends, key=Loading.rate)


class _LoadingTable:
    """F_k(b_i² p) − log(1 + e_i² p) in nats, for each subchannel i, count k and grid SNR b_i² p.

    Less ν p, and at its best p, that is the Lagrangian of book/loading.ipynb#equation-profit.
    """

    def __init__(self, problem: KnownEveProblem, channels: Subchannels, largest: int) -> None:
        self.problem = problem
        self.channels = channels
        strongest = channels.bob.max()
        snr = float(_snrs(problem, strongest / len(channels.bob)))
        self.tables = useful_superpositions(problem.points, snr, largest, real=problem.real)

        saturating = np.inf if problem.self_noise else self.tables[-1].saturating_snr
        top = min(MOST_POWER * strongest, saturating)
        span_db = DEPTH_DB + 10 * np.log10(max(top, 1))
        received = top * 10 ** (-np.arange(0, span_db, STEP_DB) / 10)
        self.powers = received / channels.bob[:, None]  # (subchannels, SNRs)
        at_bob = np.array([curve.information(_snrs(problem, received)) for curve in self.tables])
        eve_snrs = problem.charged_gains(channels).eve[:, None] * self.powers
        lone, superposed = _eve_information(problem, self.tables[0], eve_snrs)
        self.rates = at_bob - superposed[:, None]  # (subchannels, counts, SNRs)
        self.rates[:, 0] = at_bob[0] - lone
        self.rates.swapaxes(1, 2)[self.powers > MOST_POWER] = -np.inf

    def demand(self, multiplier: float) -> tuple[Array, Array]:
        """Return the counts and powers that maximise the Lagrangian for a multiplier.

        No loading with as little power has more rate:
        book/loading.ipynb#proposition-lagrangian-optimality.
        """
        from ..kernel.knapsack import assign_symbols  # numba takes a while to load

        lagrangians = self.rates - multiplier * self.powers[:, None]
        levels = lagrangians.argmax(axis=2)
        best = np.take_along_axis(lagrangians, levels[..., None], axis=2)[..., 0]
        counts = np.empty(len(best), int)
        each = np.arange(len(best))
        with_none = np.hstack([np.zeros((len(best), 1)), best])  # no symbols gain nothing
        assign_symbols(with_none, self.problem.bob.shape[1], counts)
        return counts, np.where(counts > 0, self.powers[each, levels[each, counts - 1]], 0)

    def loading(self, multiplier: float, *, spend_all: bool) -> Loading:
        counts, powers = self.demand(multiplier)
        if spend_all and powers.any():
            powers = powers / powers.sum()
        return Loading(self.problem, self.channels, self.tables, counts, powers, multiplier)


def useful_superpositions(
    points: Array, snr: float, largest: int, *, real: bool
) -> list[Superposition]:
    """Return the tables of 1, 2, … symbols, as far as a subchannel of that SNR can use them."""
    useful = int(np.ceil((np.log2(1 + snr) + GAUSSIAN_MARGIN) / entropy(points)))
    return [
        superposition(points, size, real=real)
        for size in range(1, min(largest, max(useful, 2)) + 1)
    ]


def _snrs(problem: KnownEveProblem, received: Array) -> Array:
    """Return Bob's SNR at some received powers, under any signal-aligned artificial noise."""
    return received / (1 + problem.self_noise * received)


def _eve_information(
    problem: KnownEveProblem, single: Superposition, snrs: Array
) -> tuple[Array, Array]:
    """Return Eve's nats for one symbol, which the table holds, and an upper bound for several."""
    gaussian = np.log1p(snrs)
    return single.information(snrs) if problem.eve_bound == "mean-gram" else gaussian, gaussian


def pairings(loading: Loading, largest: int) -> list[list[MixedGroup]]:
    """Pair the superposition that has least room on its subchannel with the one that has most.

    A subchannel's room is what Gaussian inputs would carry on it, less the nats that its symbols
    hold. Subchannels that got no symbol take part if Gaussian inputs would use them. Where there
    are few groups, a second pairing sets the most symbols beside the fewest.
    """
    channels = loading.channels
    loaded = loading.parts
    is_worth_power = channels.bob - channels.eve > loading.multiplier
    unused = np.flatnonzero((loading.counts == 0) & is_worth_power).tolist()
    parts = loaded + [MixedGroup((i,), np.zeros((1, 0))) for i in unused[: len(loaded)]]

    capacities = np.log1p(channels.bob * water_fill(channels.bob, channels.eve))
    room = capacities - loading.counts * entropy(loading.problem.points) / BITS
    by_room = paired(sorted(parts, key=lambda part: room[part.subchannels[0]]), largest)
    by_size = paired(sorted(parts, key=lambda part: -part.size), largest)
    if len(by_room) > FEW_GROUPS or _members(by_size) == _members(by_room):
        return [by_room]
    return [by_room, by_size]


def paired(parts: Sequence[MixedGroup], largest: int) -> list[MixedGroup]:
    """Set the first part beside the last that leaves at most `largest` symbols, and so on."""
    waiting = list(parts)
    pairs = []
    while waiting:
        first = waiting.pop(0)
        fitting = [i for i, other in enumerate(waiting) if 0 < first.size + other.size <= largest]
        if fitting:
            last = waiting.pop(fitting[-1])
            block = block_diag(first.block, last.block)
            first = MixedGroup(first.subchannels + last.subchannels, block)
        pairs.append(first)
    return [pair for pair in pairs if pair.size]


def _members(groups: list[MixedGroup]) -> set[frozenset[int]]:
    return {frozenset(group.subchannels) for group in groups}
