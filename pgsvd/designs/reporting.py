"""Choose among the finished designs, and rate the winner."""

import time

import numpy as np

from .._support.progress import stage
from ..kernel.alphabets import entropy
from ..links.signals import Sent
from ..links.wiretap import received_snr_db
from ..rating.leakage import GroupedSignal, designed_signal, draws_needed
from ..rating.rates import Rate, rate_by_groups, seeds
from .advice import advice
from .methods import Candidate, silence
from .request import Request
from .result import Design

# The purposes of seeds. Each stage draws its own nodes and channels.
CHOOSING = 2
REPORTING = 3
PILOT = 6
NEGLIGIBLE = 1e-3  # of the rate; rivals meet the same draws, so a larger lead is no luck
FEWER_TO_COMPARE = 10  # for the same reason, so many times fewer draws tell them apart


def _signal(request: Request, candidate: Candidate) -> GroupedSignal:
    sent = candidate.sent
    unit = candidate.unit
    return designed_signal(
        request.link,
        sent.precoder,
        sent.noise_covariance,
        request.points,
        unit.groups,
        real=unit.real,
    )


def _draws(request: Request, candidates: list[Candidate]) -> int:
    """Count the realisations of a fading Eve that the likeliest winner's rate needs."""
    likeliest = max(candidates, key=lambda candidate: candidate.unit.history[-1])
    seed = seeds(request.seed, PILOT)[1]
    signal = _signal(request, likeliest)
    return draws_needed(request.link, signal, request.bounds, seed, likeliest.unit.history[-1])


def _rate(request: Request, purpose: int, candidate: Candidate, draws: int) -> tuple[Rate, str]:
    """Evaluate a candidate on the true link, with the nodes and channels of one purpose."""
    return rate_by_groups(
        request.link,
        _signal(request, candidate),
        candidate.bounds or request.bounds,
        seeds(request.seed, purpose),
        draws=draws,
        comparing=purpose == CHOOSING,
    )


def _ties_with(rate: Rate, best: Rate) -> bool:
    """Say whether the best rate's lead could be sampling error."""
    return best - rate <= min(2 * np.hypot(best.error, rate.error), NEGLIGIBLE * best)


def _choose(request: Request, candidates: list[Candidate], draws: int) -> Candidate:
    """Return the earliest, and so the plainest, candidate that is as good as any."""
    if len(candidates) == 1:
        return candidates[0]
    rates = [_rate(request, CHOOSING, candidate, draws)[0] for candidate in candidates]
    is_good = [_ties_with(rate, max(rates)) for rate in rates]
    return candidates[is_good.index(True)]


def choose_and_rate(request: Request, candidates: list[Candidate]) -> Design:
    """Return the best candidate, with a rate from nodes that played no part in finding it."""
    stage("rating", 1.0)
    silent = silence(request.link.shape[0])
    nothing = Candidate(silent, Sent(silent.precoder))
    candidates = candidates or [nothing]
    draws = _draws(request, candidates)
    winner = _choose(request, candidates, draws // FEWER_TO_COMPARE)
    seconds = time.perf_counter() - request.started
    rate, bound = _rate(request, REPORTING, winner, draws)
    if rate == 0:
        winner = nothing
        rate = Rate(0, 0, 0, "exact")
    return as_design(request, winner, rate, bound, seconds)


def as_design(
    request: Request, candidate: Candidate, rate: Rate, bound: str, seconds: float
) -> Design:
    """Return the public result for a rated candidate."""
    unit = candidate.unit
    precoder = candidate.sent.precoder
    link = request.link
    history = np.array(unit.history)
    return Design(
        precoder=precoder,
        groups=unit.groups,
        noise_covariance=candidate.sent.noise_covariance,
        rate=float(rate),
        rate_error=rate.error,
        bob_rate=rate.bob,
        eve_rate=rate.eve,
        history=np.minimum(history, precoder.shape[1] * entropy(request.points)),
        converged=unit.converged,
        method=request.method,
        eve_bound=bound,
        regularization=float(unit.ridge / (request.limits.total or 1)),
        seed=request.seed,
        constellation=request.points,
        power=request.limits.total,
        mixing="real" if unit.real else "complex",
        own_points=request.own_points,
        advice=advice(request, candidate.problem, candidate.objective, rate),
        received_snr_db=received_snr_db(link, precoder),
        seconds=seconds,
        _seen_samples=link.eve.sample_digests,
    )
