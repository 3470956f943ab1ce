"""Rate a precoder that no search of ours has made: a baseline's, or that of a user's method."""

import time
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import expit

from .._support.arrays import Array, adjoint, energy
from .._support.progress import watched
from ..links.signals import Sent
from ..links.wiretap import checked_noise
from ..rating.group_sums import coupled_groups
from ..rating.rates import Rate, rate_of, secrecy_rate, seeds
from ..rating.receivers import Effort
from .advice import on_scaling
from .baselines import baseline_precoder
from .even_noise import FIRST_ODDS, best_log_odds
from .methods import Candidate, UnitDesign
from .own_method import called
from .reporting import CHOOSING, as_design
from .request import Request
from .result import Design

# Shares of noise meet the same draws, so a little effort tells them apart.
QUICK = {"particles": 32, "trials": 24, "draws": 200}
ODDS_STEP = 3.0  # in the logarithm, of the shares that are tried beyond the usual ones


def _fitted(request: Request, precoder: Array, covariance: Array) -> tuple[Array, Array]:
    """Scale signal and noise down together, if they pass a limit."""
    sent = Sent(precoder, checked_noise(request.link, covariance))
    if request.limits.loads(sent).max() <= 1:
        return precoder, covariance
    scale = request.limits.fitting_scale(sent)
    return scale * precoder, scale**2 * covariance


def _with_best_noise(request: Request, precoder: Array, bound: str | None) -> tuple[Array, Array]:
    """Give the best share of the power, which may be none, to even noise in Bob's null space."""
    link = request.link
    space = request.null_space
    even = request.limits.total * space @ adjoint(space) / space.shape[1]
    for_bob, for_eve = (Effort(seed, **QUICK) for seed in seeds(request.seed, CHOOSING))

    def sent(log_odds: float) -> tuple[Array, Array]:
        return _fitted(request, np.sqrt(expit(-log_odds)) * precoder, expit(log_odds) * even)

    @cache
    def bits(log_odds: float) -> float:
        signal, covariance = sent(log_odds)
        both = Sent(signal, checked_noise(link, covariance))
        rate = rate_of(link, both, request.points, for_bob, for_eve, bound)
        return rate.bob - rate.eve

    # A fixed precoder cannot lower its own power, so try shares until Bob's SNR is under 1.
    last = float(np.log1p(energy(link.bob_factor @ precoder))) + ODDS_STEP
    further = np.arange(FIRST_ODDS[-1] + ODDS_STEP, last, ODDS_STEP)
    with watched(wanted=False):
        best = best_log_odds(bits, (*FIRST_ODDS, *further.tolist()))
        return sent(max(-np.inf, best, key=bits))


def with_rate(design: Design, rate: Rate) -> Design:
    """Give a design the rate of `secrecy_rate`, with the interval that this may leave."""
    return replace(
        design,
        rate=float(rate),
        rate_error=rate.error,
        bob_rate=rate.bob,
        eve_rate=rate.eve,
        rate_gap=rate.upper - rate,
    )


def given_design(request: Request, eve_bound: str | None, *, progress: bool) -> Design:
    """Return the design of a baseline or a user's method, whose symbols may all meet at Bob."""
    link = request.link
    name = request.method
    covariance = seconds = None
    scaling = ""
    if request.own_method is None:
        precoder = baseline_precoder(link, name, power=request.limits.total)
    else:
        returned = called(request.own_method, link, request.points, request.limits.total)
        name = returned.name
        precoder = returned.precoder
        covariance = returned.noise_covariance
        seconds = returned.seconds
        scaling = on_scaling(request, Sent(precoder, checked_noise(link, covariance)))
    if covariance is None and request.noise_rule in ("search", "joint") and request.null_space.size:
        precoder, covariance = _with_best_noise(request, precoder, eve_bound)
    silent = np.zeros((link.shape[0],) * 2, complex)
    precoder, covariance = _fitted(request, precoder, silent if covariance is None else covariance)
    seconds = seconds or time.perf_counter() - request.started

    rate = secrecy_rate(
        link,
        precoder,
        request.points,
        noise_covariance=covariance,
        eve_bound=eve_bound,
        seed=request.seed,
        progress=progress,
    )
    sent = Sent(precoder, checked_noise(link, covariance))
    groups = coupled_groups(sent.heard(link.bob_factor), size=precoder.shape[1])
    candidate = Candidate(UnitDesign(precoder, groups, history=(float(rate),)), sent)
    design = as_design(request, candidate, rate, request.bounds[0], seconds)
    advice = f"{scaling} {design.advice}".strip()
    return with_rate(replace(design, method=name, noise_covariance=covariance, advice=advice), rate)
