"""The initial points of the joint ascent: see book/joint-noise.ipynb#the-complete-algorithm.

A Kronecker Eve gets power `allocations`. If they leave no rate, and for any other Eve, there is a
`first_point` of high and one of low power. Where the AN may reach Bob, some more leave room for it.
No part that is to grow may be 0, since it would stay 0.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from .._support.arrays import Array, adjoint, energy, inverse_root
from ..links.eavesdroppers.equivalent import centred_log_det
from ..links.gradients import Curve, subchannels
from .joint import JointProblem, SignalAndNoise
from .solvers import maximise
from .subchannels import LeakageBasis, Subchannels

SIGNAL_SHARE = 0.3  # of the power, if there is artificial noise (AN)
REDUCTIONS = 20  # at most, of 6 dB each
RIDGES = (0.3, 1e-5, 1e-2, 3, 30)  # λ of the basis over Eve's mean gain, the likeliest first
SIGNAL_BEAMS = (1, 0.95, 0.9, 0.8, 0.65, 0.5)  # shares of Bob's subchannels that get signal
AMPLE_NOISE = 1e6  # times the signal; more hides no more, and its rounding would reach Bob
LIMIT_SOFTNESS = 0.02  # of the power limits
ALLOCATION_STEPS = 60  # at most
ALLOCATION_TOLERANCE = 1e-4  # the share of the rate that a step must gain


def allocations(
    problem: JointProblem,
    curve: Curve,
    eve: Array,
    receive: Array,
    null_space: Array,
    ridges: Sequence[float],
) -> Iterator[SignalAndNoise]:
    """Yield the best allocation on the regularized basis of each of the `ridges`.

    `eve` is a factor of her mean Gram matrix, which stands for R_t also if she has a mean, and
    `receive` holds the eigenvalues of R_e. The first basis decides how many beams carry the signal,
    and whether there is AN.
    """
    antennas, null_beams = null_space.shape
    rank = antennas - null_beams
    # If the AN is to fill all of Eve's antennas, the signal has only so much room. More may pay.
    room = np.linalg.matrix_rank(np.vstack([problem.bob, eve]), rtol=1e-6) - len(receive)
    counts = {min(max(room, 1) * 2**doublings, rank) for doublings in range(rank.bit_length())}
    counts |= {max(round(share * rank), 1) for share in SIGNAL_BEAMS}
    splits = set(product(counts, {0, problem.rule.space.shape[1]}))

    bases = LeakageBasis(problem.bob, eve)
    at_eve = eve @ null_space
    null_directions = null_space @ np.linalg.eigh(adjoint(at_eve) @ at_eve)[1]
    mean_gain = energy(eve) / antennas or 1
    for ridge in ridges:
        for_bob = bases.beams(ridge * mean_gain)[:, :rank]
        directions = np.hstack([for_bob / np.linalg.norm(for_bob, axis=0), null_directions])
        gains = (energy(channel @ directions, axis=0) for channel in (problem.bob, eve))
        beams = Subchannels(directions, *gains)
        solved = {
            x: _Allocation(problem, curve, beams, receive, *x).solve() for x in sorted(splits)
        }
        # AN must gain more than the tolerance to be chosen.
        best = max(solved, key=lambda x: solved[x][0] * (1 if x[1] else 1 + ALLOCATION_TOLERANCE))
        splits = {best}
        yield solved[best][1]


@dataclass(frozen=True)
class _Allocation:
    """The signal on the first `count` of N_t beams, and AN on the last `noise_count`.

    Beam i has the power gain b_i² at Bob and, on average, t_i at Eve. With signal power p_i and
    AN power q_i, and with L for the deterministic equivalent without a mean, the rate is about

        Σ_i F_i(b_i² p_i / (1 + b_i² q_i)) − L(λ_i = t_i (p_i + q_i)) + L(λ_i = t_i q_i).

    That needs no matrix decomposition, so many bases and counts can be tried.
    """

    problem: JointProblem
    curve: Curve
    beams: Subchannels
    receive: Array  # the eigenvalues of R_e, which add up to 1
    count: int
    noise_count: int

    def _rate(self, powers: Array, antenna_shares: Array) -> tuple[float, Array]:
        """Return the nats of the (2, N_t) powers p and q, and the gradient in their logarithms.

        As in `JointProblem.objective`, the powers are first scaled down until they fit the limits.
        """
        load, multipliers = self.problem.multipliers(
            antenna_shares @ powers.sum(axis=0), LIMIT_SOFTNESS
        )
        p, q = powers / load
        t = self.beams.eve
        effective_gains = self.beams.bob / (1 + self.beams.bob * q)
        bob, bob_slopes = self.curve(effective_gains * p)
        both, both_slopes = centred_log_det(t * (p + q), self.receive)
        alone, alone_slopes = centred_log_det(t * q, self.receive)
        in_p = bob_slopes * effective_gains - t * both_slopes
        in_q = -bob_slopes * effective_gains**2 * p - t * (both_slopes - alone_slopes)
        in_logs = np.array([in_p * p, in_q * q])
        return bob - both + alone, in_logs - in_logs.sum() * (multipliers @ antenna_shares) * powers

    def _first_powers(self) -> Iterator[Array]:
        """Yield equal powers, and then the same with Bob's SNRs capped 10 dB lower each time."""
        b = np.maximum(self.beams.bob, 1e-100)
        has_signal = np.arange(len(b)) < self.count
        has_noise = np.arange(len(b)) >= len(b) - self.noise_count
        share = SIGNAL_SHARE if self.noise_count else 1
        strongest = b[0] * share / self.count
        for snr in strongest / 10 ** np.arange(max(np.log10(strongest), 0) + 2):
            p = has_signal * np.minimum(share / self.count, snr / b)
            along = 0.1 * np.minimum(p, 1 / b)  # stays well under Bob's receiver noise
            apart = min((1 - share) / max(len(b) - self.count, 1), AMPLE_NOISE * p.max())
            q = np.where(has_signal, along, apart)
            yield np.array([p, has_noise * q])

    def solve(self) -> tuple[float, SignalAndNoise]:
        """Run L-BFGS on the log powers, and return the nats and the point. A power of 0 stays 0."""
        antenna_shares = abs(self.beams.directions) ** 2
        first = max(self._first_powers(), key=lambda powers: self._rate(powers, antenna_shares)[0])

        def powers_at(logs: Array) -> Array:
            return first * np.exp(np.clip(logs, -50, 50)).reshape(first.shape)

        def rate(logs: Array) -> tuple[float, Array]:
            nats, slopes = self._rate(powers_at(logs), antenna_shares)
            return nats, slopes.ravel()

        unit = float(np.clip(self.curve(self.beams.bob * first[0])[0], 1e-100, 1))
        initial = np.zeros(first.size)
        best = maximise(
            rate, initial, ALLOCATION_STEPS, ALLOCATION_TOLERANCE, patience=3, unit=unit
        )
        signal, noise = self.beams.directions * np.sqrt(powers_at(best.vector))[:, None]
        point = SignalAndNoise(signal[:, : len(self.problem.bob)], noise[:, first[1] > 0])
        return best.history[-1], self.problem.fitted(point)


def first_point(problem: JointProblem, most_snr: float = np.inf) -> SignalAndNoise:
    """Put the signal on Bob's best directions, and less of it where Eve's gain is high."""
    bob = problem.bob
    rule = problem.rule
    identity = np.eye(problem.bob.shape[1], dtype=complex)
    share = SIGNAL_SHARE if rule.space.size else 1
    noise = np.sqrt(1 - share) * _first_noise(problem)
    noise_covariance = noise @ adjoint(noise)
    axes = identity
    if not rule.only_along_signal:
        axes = inverse_root(
            identity + _mean_gram(problem, noise_covariance) / len(identity), least=1
        )
    signal = axes @ adjoint(np.linalg.svd(bob @ axes, full_matrices=False)[2])
    signal *= np.sqrt(share / energy(signal))

    snr = max(subchannels(bob, signal @ adjoint(signal), noise_covariance)[0][0], 1e-300)
    signal *= np.sqrt(min(1, most_snr / snr))
    if rule.only_along_signal:
        along = 1 / np.sqrt(1 + snr)  # leaves Bob about half of his bits
    else:
        along = 0.1 / (1 + min(snr, most_snr))  # stays well under his receiver noise
    return problem.fitted(SignalAndNoise(signal, noise, along if rule.along_signal else 0.0))


def _first_noise(problem: JointProblem) -> Array:
    """Spread unit power over the AN's subspace, and less of it where Bob's gain is high."""
    noise = problem.rule.space
    antennas = problem.bob.shape[1]
    if not noise.size:
        return noise
    if problem.rule.shaped:
        at_bob = problem.bob @ noise
        cost = np.eye(noise.shape[1]) + adjoint(at_bob) @ at_bob / antennas
        noise = noise @ inverse_root(cost, least=1)
    return noise / np.sqrt(energy(noise))


def _mean_gram(problem: JointProblem, noise_covariance: Array) -> Array:
    """Return Eve's mean Gram matrix under some AN, which is her gradient at a weak signal."""
    return problem.eve(
        1e-9 * np.eye(len(noise_covariance), dtype=complex), noise_covariance, 1e9
    ).signal_gradient


def points_leaving_room(problem: JointProblem, eve_antennas: int) -> list[SignalAndNoise]:
    """Return initial points on only some of Bob's subchannels, the fewest first, if any.

    If the AN is to fill all of Eve's antennas, the signal has room for only so many subchannels.
    An ascent cannot change their number, and a few more may pay, so it is doubled repeatedly.
    """
    points = []
    if problem.rule.space.shape[1] == problem.bob.shape[1]:
        grams = adjoint(problem.bob) @ problem.bob + _mean_gram(problem, 0 * problem.rule.space)
        room = np.linalg.matrix_rank(grams, hermitian=True) - eve_antennas
        while 0 < room < len(problem.bob):
            points.append(_leaving_room(problem, room))
            room *= 2
    return points


def _leaving_room(problem: JointProblem, count: int) -> SignalAndNoise:
    """Use only Bob's best `count` subchannels, and give all his other directions to the AN.

    The signal's other columns are 0, and are meant to stay so.
    """
    _, gains, right = np.linalg.svd(problem.bob, full_matrices=False)
    point = first_point(replace(problem, bob=(gains[:, None] * right)[:count]))
    unused = len(problem.bob) - count
    return replace(point, signal=np.pad(point.signal, [(0, 0), (0, unused)]))


def with_less_signal(problem: JointProblem, point: SignalAndNoise, curve: Curve) -> SignalAndNoise:
    """Reduce the signal while the rate rises.

    Gaussian inputs use all power. A finite alphabet saturates at Bob, and then only Eve gains.
    """
    nats = problem.rate(point, curve)
    for _ in range(REDUCTIONS):
        weaker = replace(point, signal=point.signal / 2)
        if (weaker_nats := problem.rate(weaker, curve)) <= nats:
            break
        point = weaker
        nats = weaker_nats
    return point
