"""Choose among the finished designs, and rate the winner."""

import numpy as np

from .._support.progress import stage
from ..links.wiretap import received_snr_db
from ..rating.leakage import designed_signal
from ..rating.rates import Rate, rate_by_groups, seeds
from .advice import advice
from .leads import Finalist, nothing
from .request import Request
from .result import Design

CHOOSING, REPORTING = 2, 3  # each stage draws its own nodes and channels
NEGLIGIBLE = 3e-3  # of the rate; rivals meet the same draws, so a larger lead is no luck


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
        winner, rate = nothing(request.link.shape[0]), Rate(0, 0, 0, "exact")
    return as_design(request, winner, rate, bound)


def as_design(request: Request, finalist: Finalist, rate: Rate, bound: str) -> Design:
    found, precoder, link = finalist.found, finalist.sent.precoder, request.link
    history = np.array(found.history)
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
        advice=advice(request, finalist.problem, finalist.objective, rate),
        received_snr_db=received_snr_db(link, precoder),
        _seen_samples=link.eve.sample_digests,
    )
