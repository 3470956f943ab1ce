"""Climb signal and noise together with stacks of symbols, from as many starts as time allows.

These are steps 1 and 2 of book/joint-noise.ipynb#the-whole-design.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from .._support.arrays import Array, gram_factor
from ..kernel.alphabets import largest_group, summed_order
from ..kernel.evaluation import BITS
from ..links.eavesdroppers import Surrogate
from ..links.gradients import Curve, Term, gaussian_curve, whitened_by
from ..search.curves import StackCurve
from ..search.joint import JointProblem, NoiseRule, Point, ascend
from ..search.joint_starts import first_point, leaving_room, widened
from ..search.loading import useful_stacks
from ..search.objective import Problem
from ..search.tangent import antenna_amplitudes, tangent_eve
from .request import Request

# Each stage has a softness in nats, and a most number of steps.
GAUSSIAN_STAGES = ((0.3, 20), (0.1, 15))
STACK_STAGES = ((0.05, 20),)
LAST_STAGES = ((0.03, 10), (0.01, 20))
QUIET_SNR = 3  # of a further start, which finds the rates that lie far under the power limit
TURNS_DOWN = 20  # at most, of 6 dB each
REPEATS = 4  # at most, of a climb; each must gain the share below
WORTH_REPEATING = 3e-3
OVERFIT = 0.015  # the share of a rate that may be owed to the accidents of a few draws
SMALL_ARRAY = 24  # antennas. Beyond, a climb is slow and has few poor maxima, so one start must do
HUGE_ARRAY = 128  # beyond, each step takes long, and only those that gain much are worth it
HUGE_STALLED = 1e-3
PROBE_STAGES = ((0.1, 12),)  # enough to tell whether noise would gain much


class JointClimb:
    """The joint climb for one request, one Eve and one rule for the noise."""

    def __init__(self, request: Request, eve: Surrogate, rule: NoiseRule) -> None:
        link = request.link
        power = request.limits.total
        self.request = request
        self.eve = eve
        self.amplitude = float(np.sqrt(power))
        self.is_small = link.shape[0] <= SMALL_ARRAY
        self.is_huge = link.shape[0] > HUGE_ARRAY
        bob = gram_factor(self.amplitude * link.bob_factor)  # no more rows than columns
        self.problem = JointProblem(
            bob, self._eve_term(eve), request.limits.shares(link.shape[0]), rule
        )
        if self.is_huge:
            self.problem = replace(self.problem, stalled=HUGE_STALLED)
        self.bits = lru_cache(maxsize=4)(self._bits)
        order = summed_order(request.points, split=request.real)
        largest = request.settings.group_size or largest_group(order)
        snr = np.linalg.norm(bob, 2) ** 2 / len(bob)
        tables = useful_stacks(request.points, snr, largest, real=request.real)
        self.stacks = StackCurve(tables, link.shape[0])

    def _eve_term(self, eve: Surrogate) -> Callable[[Array, Array, float], Term]:
        """Fold the power and her noise into Eve's term."""
        gain = self.amplitude**2 / self.request.link.noise_eve

        def term(signal: Array, noise: Array, softness: float) -> Term:
            true = eve.gaussian_term(gain * signal, gain * noise, softness)
            return Term(true.nats, gain * true.signal_gradient, gain * true.noise_gradient)

        return term

    def _bits(self, point: Point) -> float:
        """Estimate the rate of a point's stacks."""
        return BITS * self.problem.rate(point, self.stacks)

    def _loud_starts(self) -> list[Point]:
        """Return the starts at full power, the likeliest first."""
        problem = self.problem
        (transmit, _, at_eve) = self.request.link.shape
        room = transmit - at_eve  # for the signal, if the noise is to fill all of Eve's antennas
        if problem.rule.space.shape[1] == transmit and 0 < room < len(problem.bob):
            return [leaving_room(problem, room), first_point(problem)]
        return [first_point(problem)]

    def _turned_down(self, point: Point) -> Point:
        """Gaussian symbols want all power. Real ones saturate at Bob, and then only Eve gains."""
        best = point
        bits = self.bits(point)
        for _ in range(TURNS_DOWN):
            quieter = replace(best, signal=best.signal / 2)
            if (quieter_bits := self.bits(quieter)) <= bits:
                break
            best = quieter
            bits = quieter_bits
        return best

    def _by_loading(self, point: Point) -> Point:
        """Keep the noise, and load against the tangent Eve for as long as that gains."""
        best = self._loaded(self._turned_down(point))
        for _ in range(REPEATS):
            before = self.bits(best)
            best = max(best, self._loaded(best), key=self.bits)
            if self.bits(best) - before <= WORTH_REPEATING * abs(before):
                break
        return best

    def _starts(self, narrower: list[Point]) -> list[Point]:
        """Return where the climbs with stacks start."""
        problem = self.problem
        loud = self._loud_starts()
        if self.is_huge:
            return [self._by_loading(loud[0])]
        loud = loud if self.is_small else loud[:1]
        gaussian = (ascend(problem, start, gaussian_curve, GAUSSIAN_STAGES) for start in loud)
        starts = list(map(self._turned_down, gaussian))
        if self.is_small:
            starts.append(first_point(problem, most_snr=QUIET_SNR))
        return starts + [widened(problem, point) for point in narrower if point.signal.any()]

    def climb(self, narrower: list[Point]) -> Point:
        """Return the best stacks, from fresh starts and from the results of `narrower` rules.

        If the result has fitted the accidents of a few draws, the climb takes the finer surrogate
        for good, and starts again. A huge array skips the climb with Gaussian symbols.
        """
        with_stacks = partial(ascend, self.problem, curve=self.stacks, stages=STACK_STAGES)
        best = max(map(with_stacks, self._starts(narrower)), key=self.bits)
        if self.eve.finer:
            finer = replace(self.problem, eve=self._eve_term(self.eve.finer))
            if BITS * finer.rate(best, self.stacks) < (1 - OVERFIT) * self.bits(best):
                self.eve = self.eve.finer
                self.problem = finer
                self.bits.cache_clear()
                return self.climb(narrower)
        # A climb cannot move a symbol to a subchannel that is too weak for it. The loader can.
        for _ in range(REPEATS):
            before = self.bits(best)
            starts = [self._loaded(best), best] if self.is_small else [self._loaded(best)]
            best = max(best, *map(with_stacks, starts), key=self.bits)
            if self.bits(best) - before <= WORTH_REPEATING * abs(before):
                break
        return best

    def probe(self) -> float:
        """Estimate the rate by a short climb, which a whole one will seldom fall under."""
        start = self._turned_down(self._loud_starts()[0])
        if self.is_huge:
            return self.bits(self._loaded(start))
        return self.bits(ascend(self.problem, start, self.stacks, PROBE_STAGES))

    def posed(self, point: Point, eve: Array, bound: str) -> tuple[Problem, Array]:
        """Pose the problem for a known Eve, with the power and the noise that a point leaves.

        The second result takes its precoders back to the antennas.
        """
        amplitudes = antenna_amplitudes(self.problem, point)
        if self.problem.rule.only_along_signal:  # then no direction is safer than another
            flat = self.request.problem(self.problem.bob * amplitudes, 0 * eve[:1], bound)
            return replace(flat, self_noise=point.along), amplitudes
        bob = whitened_by(self.problem.bob, point.covariances[1])
        return self.request.problem(bob * amplitudes, eve * amplitudes, bound), amplitudes

    def tangent(self, point: Point) -> tuple[Problem, Array]:
        """The same for the Eve who is tangent to the true one at the point."""
        return self.posed(point, tangent_eve(self.problem, point), "log-det")

    def _loaded(self, point: Point) -> Point:
        """Keep the noise, and let the loader find the signal against the tangent Eve."""
        tangent, amplitudes = self.tangent(point)
        loaded = self.request.run(tangent, self.request.settings.brief()).precoder
        if not loaded.any():
            return point
        beams, gains, _ = np.linalg.svd(amplitudes[:, None] * loaded)
        signal = (beams * gains)[:, : len(self.problem.bob)]
        return self.problem.fitted(replace(point, signal=signal))

    def settled(self, point: Point, curve: Curve) -> Point:
        """Climb with sharp maxima, until that gains little."""
        nats = self.problem.rate(point, curve)
        for _ in range(REPEATS):
            higher = ascend(self.problem, point, curve, LAST_STAGES)
            gain = self.problem.rate(higher, curve) - nats
            if gain > 0:
                point = higher
                nats = nats + gain
            if gain <= WORTH_REPEATING * abs(nats):
                break
        return point
