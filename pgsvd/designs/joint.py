"""The default design for all but instantaneous CSI, and for optimised artificial noise (AN).

It optimises the signal and the AN jointly, and finishes on Eve's first-order equivalent channel.
See book/joint-noise.ipynb#the-complete-algorithm. Under statistical CSI, one beam is a candidate
too.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter

import numpy as np

from .._support.arrays import Array, adjoint, energy, gram_factor
from ..kernel.alphabets import entropy, largest_group, summed_order
from ..kernel.evaluation import BITS
from ..kernel.superposition import superposition
from ..links.artificial_noise import along_signal, with_leftover
from ..links.eavesdroppers import DeterministicEquivalent
from ..links.gradients import Curve, Term, gaussian_curve, subchannels, under_noise_covariance
from ..links.signals import Sent
from ..rating.leakage import SIMULATED
from ..search.initial_points import (
    RIDGES,
    allocations,
    first_point,
    points_leaving_room,
    with_less_signal,
)
from ..search.joint import (
    JointProblem,
    NoiseRule,
    SignalAndNoise,
    Stage,
    antenna_amplitudes,
    ascend_jointly,
    tangent_eve,
)
from ..search.loading import useful_superpositions
from ..search.objective import GroupCurve, KnownEveProblem, SuperpositionCurve
from ..search.subchannels import LeakageBasis, MixedGroup, Subchannels, assembled
from .default import load_pair_ascend
from .methods import Candidate, UnitDesign
from .request import Request

GAUSSIAN_STAGES = (Stage(0.3, 20, 2e-3), Stage(0.1, 15, 1e-3))
SUPERPOSITION_STAGES = (Stage(0.05, 20, 6e-4),)
LAST_STAGES = (Stage(0.03, 10, 1e-4), Stage(0.01, 20, 1e-4))
MOST_ROUNDS = 4  # of the last stages
WORTH_A_ROUND = 3e-3  # the share of the rate that a round must gain, for another to follow
LOW_POWER_SNR = 3  # of a further initial point, which finds optima far under the power limit
GROUPS_PAY = 3e-3  # the share of the rate that groups should add to the superpositions
TANGENT_ERROR = 0.1  # of the rate; a larger first-order error may have led to poor groups
UNGROUPED_SNR = 1e-3  # a subchannel with less than this share of the best SNR joins no group
BEAM_VECTORS = 64  # at most, since they are summed for each realisation of Eve's channel
BEAM_SAMPLES = 300  # realisations of her channel
CLEAR_RATE = 0.01  # of Bob's mutual information; a smaller rate is lost in the sampling error
BEAM_POWERS = 10 ** (-np.arange(0, 60, 0.5) / 10)  # of the beam's most power, which are tried


class JointSearch:
    """The best signal and AN for superpositions of symbols, as `point`, with its `bits`."""

    def __init__(self, request: Request, only_from: Sequence[SignalAndNoise] = ()) -> None:
        """Any high-power points in `only_from` take the place of the usual initial points."""
        self.request = request
        self.problem = joint_problem(request, rule_for(request, request.noise_rule))
        self.curve = superposition_curve(request, self.problem)
        self.is_allocated = isinstance(request.surrogate, DeterministicEquivalent) and not only_from
        if self.is_allocated:
            self._keep_best(allocated_points(request, self.problem, self.curve))
            self.is_allocated = self.bits > 0  # fixed beams can miss a very small rate
        if not self.is_allocated:
            self._ascend_from(
                [self._warmed_up(point) for point in only_from] or self._initial_points()
            )
        elif request.settings.thorough:
            return  # the search for groups will load the symbols again
        else:
            self._ascend_from([self.point])
        # An ascent cannot move a symbol to a subchannel that is too weak for it. Bit loading can.
        self._ascend_from([self._loaded(self.point), self.point])

    def _warmed_up(self, point: SignalAndNoise) -> SignalAndNoise:
        """Optimise for Gaussian inputs, then cut the power while the finite-alphabet rate rises."""
        gaussian = ascend_jointly(self.problem, point, gaussian_curve, GAUSSIAN_STAGES)
        return with_less_signal(self.problem, gaussian, self.curve)

    def _initial_points(self) -> list[SignalAndNoise]:
        problem = self.problem
        return [self._warmed_up(first_point(problem)), first_point(problem, most_snr=LOW_POWER_SNR)]

    def _ascend_from(self, points: list[SignalAndNoise]) -> None:
        self._keep_best(
            ascend_jointly(self.problem, x, self.curve, SUPERPOSITION_STAGES) for x in points
        )

    def _keep_best(self, points: Iterable[SignalAndNoise]) -> None:
        self.point, nats = self.problem.best_of(points, self.curve)
        self.bits = BITS * nats

    def _tangent(self, point: SignalAndNoise) -> tuple[KnownEveProblem, Array]:
        """Pose the problem for Eve's first-order equivalent channel, under a point's AN.

        It has the power that the AN leaves. The second result maps its precoders to the antennas.
        """
        problem = self.problem
        amplitudes = antenna_amplitudes(problem, point)
        if problem.rule.only_along_signal:  # then no direction is safer than another
            flat = self.request.problem(problem.bob * amplitudes, 0 * problem.bob[:1], "log-det")
            return replace(flat, self_noise=point.along), amplitudes
        bob = under_noise_covariance(problem.bob, point.covariances[1])
        eve = tangent_eve(problem, point)
        return self.request.problem(bob * amplitudes, eve * amplitudes, "log-det"), amplitudes

    def _loaded(self, point: SignalAndNoise) -> SignalAndNoise:
        """Keep the AN, and redo the bit loading against Eve's first-order equivalent channel."""
        tangent, amplitudes = self._tangent(point)
        loaded = load_pair_ascend(tangent, self.request.settings.brief()).precoder
        if not loaded.any():
            return point
        beams, gains, _ = np.linalg.svd(amplitudes[:, None] * loaded)
        signal = (beams * gains)[:, : len(self.problem.bob)]
        return self.problem.fitted(replace(point, signal=signal))

    def _settled(
        self, point: SignalAndNoise, nats: float, curve: Curve
    ) -> tuple[SignalAndNoise, float]:
        """Ascend with sharp maxima, and again in fresh coordinates for as long as that gains."""
        # An allocation under one power limit is near the optimum, and has no maximum to soften.
        is_smooth = self.is_allocated and len(self.problem.limits) == 1
        stages = LAST_STAGES[-1:] if is_smooth else LAST_STAGES
        for _ in range(MOST_ROUNDS):
            higher = ascend_jointly(self.problem, point, curve, stages)
            gain = self.problem.rate(higher, curve) - nats
            if gain > 0:
                point = higher
                nats += gain
            if gain <= WORTH_A_ROUND * abs(nats):
                break
        return point, nats

    def _mixed(
        self,
        point: SignalAndNoise,
        nats: float,
        curve: SuperpositionCurve | GroupCurve,
        like: UnitDesign,
    ) -> UnitDesign:
        """Make a precoder of a point, with the curve's mixing matrices on Bob's subchannels.

        All else comes from the design `like`, whose history is shifted to end at the `nats`.
        """
        at_bob = under_noise_covariance(self.problem.bob, point.covariances[1]) @ point.signal
        _, gains, right = np.linalg.svd(at_bob, full_matrices=False)
        beams = Subchannels(point.signal @ adjoint(right), gains**2, 0 * gains)
        precoder, groups = assembled(beams, curve.mixed_groups(gains**2))
        history = np.array(like.history) + BITS * nats - like.history[-1]
        return replace(like, precoder=precoder, groups=groups, history=tuple(history))

    def _sent(self, precoder: Array, point: SignalAndNoise) -> Sent:
        """Return a precoder with a point's AN, in the link's units and within its limits."""
        limits = self.request.limits
        noise = point.noise
        if point.along:
            noise = np.hstack([noise, along_signal(precoder, point.along)])
        sent = Sent(precoder, noise if noise.size else None).scaled(np.sqrt(limits.total))
        if self.request.noise_rule == "leftover":
            sent = with_leftover(sent.precoder, self.request.null_space, limits)
        return sent.scaled(limits.fitting_scale(sent))

    def _for_bob_alone(self, point: SignalAndNoise) -> KnownEveProblem:
        """Pose a problem with no Eve, in which equal powers give a point's SNRs."""
        snrs = subchannels(self.problem.bob, *point.covariances)[0]
        used = snrs[snrs >= UNGROUPED_SNR * snrs[0]]
        identity = np.eye(len(used), len(point.signal), dtype=complex)
        bob = np.sqrt(len(used) * used)[:, None] * identity
        return self.request.problem(bob, 0 * bob[:1], "log-det")

    def _grouped(
        self, point: SignalAndNoise, posed: KnownEveProblem, amplitudes: Array | None
    ) -> list[Candidate]:
        """Find groups for the `posed` problem, then ascend jointly with their mixing matrices.

        With `amplitudes`, their signal goes back to the antennas, and is an initial point too.
        """
        paired = load_pair_ascend(posed, self.request.settings)
        if not paired.precoder.any():
            return []
        quick = replace(posed, real=paired.real, quick=True)
        curve = GroupCurve(quick, paired.precoder, paired.groups)
        points = [point]
        if amplitudes is not None:
            signal = amplitudes[:, None] * curve.signal
            points.append(self.problem.fitted(replace(point, signal=signal)))
        point, nats = self._settled(*self.problem.best_of(points, curve), curve)
        grouped = self._mixed(point, nats, curve, paired)
        return [Candidate(grouped, self._sent(grouped.precoder, point), posed, paired.history[-1])]

    def candidates(self) -> list[Candidate]:
        """Return the superpositions, and unless the method stops there, groups that are near them.

        The groups come from Eve's first-order equivalent channel. It holds only locally, and may
        mislead. So unless they suffice, others are tried that only suit Bob's present SNRs.
        """
        point, nats = self._settled(self.point, self.bits / BITS, self.curve)
        tangent, amplitudes = self._tangent(point)
        ungrouped = UnitDesign(point.signal, (), real=self.request.real)
        superposed = self._mixed(point, nats, self.curve, ungrouped)
        plain = Candidate(superposed, self._sent(superposed.precoder, point), tangent)
        if not self.request.settings.thorough:
            return [plain]
        groups = self._grouped(point, tangent, amplitudes)
        bits = superposed.history[-1]
        may_gain = 0 < bits < (1 - GROUPS_PAY) * len(point.signal) * entropy(self.request.points)
        if may_gain and not any(_suffices(c, bits) for c in groups):
            groups += [
                replace(c, problem=tangent, objective=None)
                for c in self._grouped(point, self._for_bob_alone(point), None)
            ]
        return [plain, *sorted(groups, key=lambda c: c.unit.history[-1])[-1:]]


def _suffices(grouped: Candidate, ungrouped_bits: float) -> bool:
    """Say whether groups beat the superpositions, at the rate that was predicted to first order."""
    bits = grouped.unit.history[-1]
    is_foretold = abs((grouped.objective or 0) - bits) < TANGENT_ERROR * bits
    return is_foretold and bits > (1 + GROUPS_PAY) * ungrouped_bits


def joint_searches(request: Request) -> list[JointSearch]:
    """Return the search from the usual initial points, and from any that leave room for AN."""
    searches = [JointSearch(request)]
    if searches[0].is_allocated:  # the allocation has tried those too
        return searches
    # Groups add less on fewer subchannels, so the two kinds are compared only at the end.
    if roomy := points_leaving_room(searches[0].problem, request.link.shape[2]):
        searches.append(JointSearch(request, only_from=roomy))
    return sorted(searches, key=attrgetter("bits"))


def rule_for(request: Request, allowed: str | None) -> NoiseRule:
    """Return where the AN may go, for a request's `noise_rule`."""
    antennas = request.link.shape[0]
    shaped = not request.link.eve.missing_samples  # or a shape would fit only the samples given
    if allowed == "search":
        return NoiseRule(request.null_space, shaped=shaped)
    if allowed == "joint":
        space = np.eye(antennas, dtype=complex) if shaped else request.null_space
        return NoiseRule(space, shaped=shaped, along_signal=True)
    return NoiseRule(np.zeros((antennas, 0), complex), along_signal=allowed == "covering")


def joint_problem(request: Request, rule: NoiseRule) -> JointProblem:
    """Pose the joint objective, with the power and both receivers' noise variances folded in."""
    link = request.link
    power = request.limits.total
    gain = power / link.noise_eve

    def eve_term(signal: Array, noise: Array, softness: float) -> Term:
        true = request.surrogate.gaussian_term(gain * signal, gain * noise, softness)
        return Term(true.nats, gain * true.signal_gradient, gain * true.noise_gradient)

    bob = gram_factor(np.sqrt(power) * link.bob_factor)  # no more rows than columns
    return JointProblem(bob, eve_term, request.limits.shares(link.shape[0]), rule)


def superposition_curve(request: Request, problem: JointProblem) -> SuperpositionCurve:
    """Return what Bob's subchannels carry, with the largest superpositions that he can use."""
    order = summed_order(request.points, split=request.real)
    largest = request.settings.group_size or largest_group(order)
    snr = np.linalg.norm(problem.bob, 2) ** 2 / len(problem.bob)
    tables = useful_superpositions(request.points, snr, largest, real=request.real)
    return SuperpositionCurve(tables, request.link.shape[0])


def allocated_points(
    request: Request,
    problem: JointProblem,
    curve: SuperpositionCurve,
    ridges: Sequence[float] = RIDGES,
) -> Iterable[SignalAndNoise]:
    """Return power allocations against a Kronecker Eve, and none against any other."""
    if not isinstance(request.surrogate, DeterministicEquivalent):
        return []
    eve = np.sqrt(request.limits.total) * request.link.eve_factor
    return allocations(problem, curve, eve, request.surrogate.receive, request.null_space, ridges)


class OneBeamSearch:
    """The best of F_k(b² p) − E F_k(e² p) over k symbols and the power p, for power gains b², e².

    If Eve's mean gain is about Bob's, both bounds on her leave next to no rate. But she is
    sometimes in a deep fade, and cannot learn more than the symbols hold when she is not. Only the
    mean over her channel shows that: see book/joint-noise.ipynb#when-the-lower-bounds-are-zero.
    """

    def __init__(self, request: Request) -> None:
        link = request.link
        self.request = request
        amplitude = np.sqrt(request.limits.total)
        bases = LeakageBasis(amplitude * link.bob_factor, amplitude * link.eve_factor)
        beams = bases.subchannels(1.0, 1, useful_only=False)
        beam = beams.directions[:, [np.argmax(beams.bob / (1 + beams.eve))]]
        sent = Sent(amplitude * beam)
        sent = sent.scaled(request.limits.fitting_scale(sent))
        at_bob = energy(link.bob_factor @ sent.precoder) * BEAM_POWERS
        chunks = link.eve_chunks(BEAM_SAMPLES, request.solving_seeds[1])
        gains = np.concatenate([energy(chunk @ sent.precoder, axis=(1, 2)) for chunk in chunks])
        quantiles = np.quantile(gains, (np.arange(BEAM_SAMPLES) + 0.5) / BEAM_SAMPLES)
        at_eve = np.outer(quantiles, BEAM_POWERS)

        largest = max(largest_group(len(request.points), BEAM_VECTORS), 1)
        sizes = range(1, min(largest, request.settings.group_size or largest, link.shape[0]) + 1)
        tables = [superposition(request.points, size, real=request.real) for size in sizes]
        rates = [f.information(at_bob) - f.information(at_eve).mean(axis=0) for f in tables]
        nats = np.array(rates)
        size, share = np.unravel_index(nats.argmax(), nats.shape)
        self.bits = BITS * float(nats.max())
        self.is_clear = nats.max() > CLEAR_RATE * tables[size].information(at_bob[share])
        self.beam = np.sqrt(BEAM_POWERS[share]) * sent.precoder / amplitude
        self.weights = tables[size].weights(at_bob[share])

    def candidates(self) -> list[Candidate]:
        if not self.is_clear:
            return []
        channel = Subchannels(self.beam, np.ones(1), np.ones(1))
        precoder, groups = assembled(channel, [MixedGroup((0,), self.weights[None])])
        unit = UnitDesign(precoder, groups, history=(self.bits,), real=self.request.real)
        sent = Sent(precoder).scaled(np.sqrt(self.request.limits.total))
        return [Candidate(unit, sent, bounds=(SIMULATED,))]


def most_bits(points: Array) -> float:
    """Return an upper bound on the bits that the symbols on one beam hold."""
    return float(np.log2(max(len(points), BEAM_VECTORS)))
