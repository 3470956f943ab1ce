"""What Bob's subchannels carry at given SNRs, for the joint climb: as stacks, or in groups.

These are the F_i of book/joint-noise.ipynb#equation-joint-objective. Each takes the SNRs, strongest
first, and returns the nats and their slope in each SNR.
"""

from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array, Groups, adjoint, batches
from ..kernel.evaluation import BITS, evaluate
from ..kernel.information import rail_channel
from ..kernel.stacks import Stack
from .grouping import MixedGroup
from .objective import KnownEveProblem, search_alphabet, solver_rule

STEP = 1.03  # between the SNRs from which a table's slope is taken: about one step of the table
SYMBOL_TOLL = 2e-5  # the share of its nats that a symbol must add to a stack, which breaks ties
FAINT_SNR = 1e-9  # a subchannel with less, or with less than this share of the best, is unused


@dataclass(frozen=True)
class StackCurve:
    """Σ_i F_i(γ_i) for stacks, with the symbols dealt anew to the subchannels at each call."""

    stacks: list[Stack]  # of 1, 2, … symbols
    symbols: int

    def _deal(self, snrs: Array) -> tuple[Array, Array]:
        """Return each subchannel's count of symbols, and its nats for each count."""
        from ..kernel.knapsack import deal  # numba takes a while to load

        nats = np.column_stack([0 * snrs, *(stack.information(snrs) for stack in self.stacks)])
        counts = np.empty(len(snrs), int)
        deal(nats * (1 - SYMBOL_TOLL * np.arange(nats.shape[1])), self.symbols, counts)
        return counts, nats

    def __call__(self, snrs: Array) -> tuple[float, Array]:
        counts, nats = self._deal(snrs)
        slopes = np.zeros(len(snrs))
        snrs = np.maximum(snrs, 1e-200)
        for count in set(counts.tolist()) - {0}:
            at = snrs[counts == count]
            above, below = self.stacks[count - 1].information(np.array([at * STEP, at / STEP]))
            slopes[counts == count] = (above - below) / (at * (STEP - 1 / STEP))
        return float(nats[np.arange(len(snrs)), counts].sum()), slopes

    def mixers(self, snrs: Array) -> list[MixedGroup]:
        """Return the unit row of weights of each subchannel that has symbols."""
        counts = self._deal(snrs)[0] * (snrs > FAINT_SNR * min(snrs[0], 1))
        used = np.flatnonzero(counts).tolist()
        return [MixedGroup((i,), self.stacks[counts[i] - 1].weights(snrs[i])[None]) for i in used]


class GroupCurve:
    """Σ_g I(diag(√γ) V_g) for groups whose mixers V_g, with orthonormal rows, stay fixed.

    It is made from a precoder whose groups Bob hears apart. `signal` is that precoder without its
    mixers: it has the same covariance, and one column for each subchannel.
    """

    def __init__(self, problem: KnownEveProblem, precoder: Array, groups: Groups) -> None:
        at_bob = problem.bob @ precoder
        gains = []
        mixers = []
        columns = []
        for group in map(list, groups):
            heard = rail_channel(at_bob[:, group]) if problem.real else at_bob[:, group]
            _, values, rows = np.linalg.svd(heard, full_matrices=False)
            rounding = 1e-24 * values[0] ** 2
            used = values**2 > FAINT_SNR * min(abs(at_bob).max() ** 2, 1) + rounding
            if used.any():
                gains.append(values[used])
                mixers.append(rows[used])
                columns.append(precoder[:, group] @ adjoint(rows[used]))
        # The SNRs will come strongest first, so each subchannel is known by its rank.
        ranks = np.argsort(np.argsort(-np.concatenate(gains), kind="stable"))
        members = np.split(ranks, np.cumsum([len(mixer) for mixer in mixers])[:-1])
        self.problem = problem
        self.signal = np.hstack(columns)
        self.parts = [
            MixedGroup(tuple(i.tolist()), v) for i, v in zip(members, mixers, strict=True)
        ]

    def __call__(self, snrs: Array) -> tuple[float, Array]:
        problem = self.problem
        amplitudes = np.sqrt(np.maximum(snrs, 1e-200))
        nats = 0.0
        slopes = np.zeros(len(snrs))
        for members in batches(part.block.shape for part in self.parts):
            index = np.array([self.parts[i].subchannels for i in members])
            mixers = np.array([self.parts[i].block for i in members])
            _, rows, size = mixers.shape
            symbols = search_alphabet(problem, size)
            dimensions = symbols.dimensions(rows)
            rule = solver_rule(problem, dimensions, len(symbols.vectors), len(self.parts))
            heard = evaluate(amplitudes[index, None] * mixers, symbols, rule, derivatives=True)
            nats += heard.value.sum() / BITS
            in_amplitude = (heard.gradient * mixers.conj()).real.sum(axis=2) / BITS
            slopes[index] = np.maximum(in_amplitude, 0) / (2 * amplitudes[index])
        return float(nats), slopes

    def mixers(self, snrs: Array) -> list[MixedGroup]:
        return self.parts
