"""Step 1, load: deal the symbols and the power to the subchannels, as bit loading does in DSL.

Each subchannel carries one stack. Bob's information comes from a table, and Eve is charged as if
several symbols were Gaussian. Power has a price, which is bisected until all of it is spent.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._support.arrays import Array, energy
from ..kernel.evaluation import BITS
from ..kernel.stacks import Stack, stack
from .grouping import Part, Subchannels
from .objective import Problem, total
from .regularized_basis import LeakageBasis

RIDGE_ROUNDS = 8  # at most, of loading on the basis for the price of the round before
SAME_RIDGE = 0.15  # λ has settled when it moves by less than this share; the rate is flat in it
RIDGE_FALL = 100  # the most in one round, as a price of 0 says only that λ is too high
NO_LEAK = 1e-6  # Eve's SNRs over the rate, under which no lower λ can gain
STEP_DB = 0.5  # between the SNRs that a subchannel may take; the last scaling closes the gap
DEPTH_DB = 30  # how far they reach under 0 dB, or under the best subchannel's if that is less
MOST_POWER = 2  # for one subchannel: over the limit, so that even a lone one drives the price up
SPARE_BITS = 6  # a stack that holds this much more than its subchannel's capacity is Gaussian
FREE = 1e-9  # a price this far under the highest possible one means that power is left over
HALVINGS = 14  # of the interval of the price's logarithm, which leaves it within 0.2%


@dataclass(frozen=True)
class Loading:
    """A number of symbols and a power for each subchannel."""

    problem: Problem
    channels: Subchannels
    stacks: list[Stack]  # of 1, 2, … symbols
    counts: Array
    powers: Array
    price: float  # of power, in nats
    ridge: float = 0.0  # λ of the basis

    def bob_rate(self, scale: float = 1.0) -> float:
        """Return Bob's bits, with every amplitude multiplied by `scale`."""
        snrs = _snrs(self.problem, self.channels.bob * self.powers * scale**2)
        each = (own.information(snrs[self.counts == k]) for k, own in enumerate(self.stacks, 1))
        return BITS * total(list(each))

    def rate(self, scale: float = 1.0) -> float:
        snrs = self.problem.felt(self.channels).eve * self.powers * scale**2
        lone, stacked = _eve_information(self.problem, self.stacks[0], snrs)
        return self.bob_rate(scale) - BITS * float(np.where(self.counts > 1, stacked, lone).sum())

    @property
    def parts(self) -> list[Part]:
        """The stack of each subchannel that has symbols."""
        snrs, parts = _snrs(self.problem, self.channels.bob * self.powers), []
        for i in np.flatnonzero(self.counts).tolist():
            row = self.stacks[self.counts[i] - 1].weights(snrs[i])
            parts.append(Part((i,), np.sqrt(self.powers[i]) * row[None]))
        return parts


def _snrs(problem: Problem, received: Array) -> Array:
    """Return Bob's SNR at some received powers, under any noise along the signal."""
    return received / (1 + problem.self_noise * received)


def _eve_information(problem: Problem, single: Stack, snrs: Array) -> tuple[Array, Array]:
    """Return Eve's nats for one symbol, which the table holds, and a bound for a stack of more."""
    gaussian = np.log1p(snrs)
    return single.information(snrs) if problem.eve_bound == "mean-gram" else gaussian, gaussian


def useful_stacks(points: Array, snr: float, largest: int, *, real: bool) -> list[Stack]:
    """Return the tables of 1, 2, … symbols, as far as a subchannel of that SNR can use them."""
    useful = int(np.ceil((np.log2(1 + snr) + SPARE_BITS) / np.log2(len(points))))
    return [stack(points, size, real) for size in range(1, min(largest, max(useful, 2)) + 1)]


class _Market:
    """What each stack would earn and spend on each subchannel, at each SNR of a grid."""

    def __init__(self, problem: Problem, channels: Subchannels, largest: int) -> None:
        self.problem, self.channels = problem, channels
        strongest = channels.bob.max()
        snr = float(_snrs(problem, strongest / len(channels.bob)))
        self.stacks = useful_stacks(problem.points, snr, largest, real=problem.real)

        saturating = np.inf if problem.self_noise else self.stacks[-1].saturating_snr
        top = min(MOST_POWER * strongest, saturating)
        span_db = DEPTH_DB + 10 * np.log10(max(top, 1))
        received = top * 10 ** (-np.arange(0, span_db, STEP_DB) / 10)
        self.powers = received / channels.bob[:, None]  # (subchannels, SNRs)
        at_bob = np.array([own.information(_snrs(problem, received)) for own in self.stacks])
        eve_snrs = problem.felt(channels).eve[:, None] * self.powers
        lone, stacked = _eve_information(problem, self.stacks[0], eve_snrs)
        self.earnings = at_bob - stacked[:, None]  # (subchannels, stacks, SNRs)
        self.earnings[:, 0] = at_bob[0] - lone
        self.earnings.swapaxes(1, 2)[self.powers > MOST_POWER] = -np.inf

    def demand(self, price: float) -> tuple[Array, Array]:
        """Return the most profitable counts and powers at a price."""
        from ..kernel.knapsack import deal  # numba takes a while to load

        profits = self.earnings - price * self.powers[:, None]
        levels = profits.argmax(axis=2)
        best = np.take_along_axis(profits, levels[..., None], axis=2)[..., 0]
        counts, each = np.empty(len(best), int), np.arange(len(best))
        deal(np.hstack([np.zeros((len(best), 1)), best]), self.problem.bob.shape[1], counts)
        return counts, np.where(counts > 0, self.powers[each, levels[each, counts - 1]], 0)

    def loading(self, price: float, spend_all: bool) -> Loading:
        counts, powers = self.demand(price)
        if spend_all and powers.any():
            powers = powers / powers.sum()
        return Loading(self.problem, self.channels, self.stacks, counts, powers, price)


def load_subchannels(problem: Problem, channels: Subchannels, largest: int) -> Loading:
    """Load given subchannels with stacks of at most `largest` symbols."""
    market = _Market(problem, channels, largest)
    # No subchannel gains more than its gain from unit power, or a nat from an e-fold of its own.
    high = float(min(channels.bob.max(), 2 * len(channels.bob)))
    low = FREE * high
    if market.demand(low)[1].sum() <= 1:
        return market.loading(low, spend_all=False)
    for _ in range(HALVINGS):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if market.demand(middle)[1].sum() > 1 else (low, middle)
    # The demand jumps where the deal changes, so try the deals on both sides of the jump.
    ends = market.loading(low, True), market.loading(high, True), market.loading(high, False)
    return max(ends, key=Loading.rate)


def load(problem: Problem, largest: int) -> Loading | None:
    """Load the regularized basis whose λ is the price of power. None if nothing pays."""
    family, antennas = LeakageBasis(problem.bob, problem.eve), problem.bob.shape[1]
    ridge = min(float(energy(problem.bob)), antennas) / 4  # about the price on a Rayleigh link
    low, high, found = 0.0, np.inf, []
    for _ in range(RIDGE_ROUNDS if ridge else 0):
        channels, wanted = family.subchannels(ridge, antennas), 0.0
        if len(channels.bob):  # or else all directions leak too much, and λ must fall
            found.append(
                loading := replace(load_subchannels(problem, channels, largest), ridge=ridge)
            )
            # Leakage costs less where Eve is already busy, by the slope of her information.
            busy = 1 + float(channels.eve @ loading.powers**2) / (loading.powers.sum() or 1)
            wanted = busy * loading.price
            silent = channels.eve @ loading.powers < NO_LEAK * loading.rate()
            if (
                abs(wanted / ridge - 1) < SAME_RIDGE
                or (silent and wanted < ridge)
                or not problem.eve.any()
            ):
                break
        # A larger λ lowers the price, so following it blindly could swing to and fro.
        low, high = (ridge, high) if wanted > ridge else (low, ridge)
        ridge = (
            np.sqrt(low * high) if low > 0 and high < np.inf else max(wanted, ridge / RIDGE_FALL)
        )
    return max((own for own in found if own.counts.any()), key=Loading.rate, default=None)
