"""Finish the promising rounds of the quick loop, choose among the results, and rate the winner."""

from dataclasses import dataclass

import numpy as np

from .._arrays import energy
from .._progress import stage
from ..links.signals import Sent
from ..links.wiretap import received_snr_db
from ..rating.leakage import designed_signal
from ..rating.rates import Rate, rate_by_groups, seeds
from ..search.objective import Problem
from .advice import advice
from .methods import Candidate, silence
from .request import Request
from .result import Design
from .rounds import Round

CHOOSING, REPORTING = 2, 3  # each stage draws its own nodes and channels
NEGLIGIBLE = 3e-3  # of the rate; rivals meet the same draws, so a larger lead is no luck
SPARE = 0.01  # of the power; a signal that leaves less has none worth turning into noise


@dataclass(frozen=True)
class Finalist:
    """A candidate as the antennas would send it, and the problem that it solves."""

    found: Candidate
    sent: Sent
    problem: Problem | None = None


def finalists(request: Request, rounds: list[Round]) -> list[Finalist]:
    """Run the whole method on each promising round. The plainer results come first."""
    field = []
    for played in (own for own in rounds if own.promising(rounds)):
        found = [request.run(played.problem, request.settings)]
        # A climb knows neither how the true Eve curves away, nor which antennas it overloads.
        approximate = played.problem.eve_bound == "log-det" or request.limits.each is not None
        if approximate and played.sketch and request.settings.thorough:
            found.append(played.sketch)
        for candidate in found:
            fills = [request.noise_rule == "leftover"]
            if request.noise_rule == "search" and played.split.odds is None:
                fills += [True] if energy(candidate.precoder) < 1 - SPARE else []
            for sent in (played.split.sent(candidate.precoder, fill) for fill in fills):
                fitted = sent.scaled(request.limits.fitting_scale(sent))
                field.append(Finalist(candidate, fitted, played.problem))
    return field


def _rate(request: Request, purpose: int, finalist: Finalist) -> tuple[Rate, str]:
    link, sent, found = request.link, finalist.sent, finalist.found
    signal = designed_signal(
        link, sent.precoder, sent.noise_covariance, request.points, found.groups, found.real
    )
    own_seeds = seeds(request.seed, purpose)
    return rate_by_groups(link, signal, request.bounds, own_seeds, purpose == CHOOSING)


def _choose(request: Request, field: list[Finalist]) -> Finalist:
    """Keep the earliest, unless another beats it by more than sampling error."""
    if len(field) == 1:
        return field[0]
    rates = [_rate(request, CHOOSING, finalist)[0] for finalist in field]
    best = max(rates)
    return next(
        finalist
        for finalist, rate in zip(field, rates, strict=True)
        if best - rate <= min(2 * np.hypot(best.error, rate.error), NEGLIGIBLE * best)
    )


def choose_and_rate(request: Request, field: list[Finalist]) -> Design:
    """Return the best finalist, with a rate from nodes that played no part in finding it."""
    stage("rating", 1.0)
    winner = _choose(request, field)
    rate, bound = _rate(request, REPORTING, winner)
    if rate == 0:
        nothing = silence(request.link.shape[0])
        winner, rate = Finalist(nothing, Sent(nothing.precoder)), Rate(0, 0, 0, "exact")
    return as_design(request, winner, rate, bound)


def as_design(request: Request, finalist: Finalist, rate: Rate, bound: str) -> Design:
    found, precoder, link = finalist.found, finalist.sent.precoder, request.link
    flat_charge = rate.eve if link.eve.noiseless else 0  # the search leaves it out
    history = np.subtract(found.history, flat_charge)
    return Design(
        precoder=precoder,
        groups=found.groups,
        noise_covariance=finalist.sent.noise_covariance,
        rate=float(rate),
        rate_error=rate.error,
        bob_rate=rate.bob,
        eve_rate=rate.eve,
        history=np.minimum(history, precoder.shape[1] * np.log2(len(request.points))),
        converged=found.converged,
        method=request.method,
        eve_bound=bound,
        regularization=float(found.ridge / (request.limits.total or 1)),
        seed=request.seed,
        constellation=request.points,
        power=request.limits.total,
        mixing="real" if found.real else "complex",
        own_points=request.own_points,
        advice=advice(request, finalist.problem, found.history[-1], rate),
        received_snr_db=received_snr_db(link, precoder),
        _seen_samples=link.eve.sample_digests,
    )
