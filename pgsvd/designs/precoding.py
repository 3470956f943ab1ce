"""The entry point: check the request, make the candidates, choose one, and evaluate it."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._support.progress import stage, watched
from .._support.threads import own_threads
from ..links.signals import Sent
from ..links.wiretap import Wiretap
from ..rating.leakage import GroupedSignal, designed_signal, draws_needed
from ..rating.rates import Rate, rate_by_groups, seeds
from .advice import advice
from .given import given_design
from .joint import JointSearch, OneBeamSearch, joint_searches, most_bits
from .methods import Candidate, silence
from .paper import MeanGramSearch, Trial, isotropic_noise_search
from .request import (
    CHOOSING,
    GIVEN_METHODS,
    LOADING_METHODS,
    PILOT,
    REPORTING,
    OwnMethod,
    Request,
    checked_request,
)
from .result import Design, as_design

# One way to a design. A quick look finds the rate `bits`, and `candidates` finishes the work.
Search = MeanGramSearch | Trial | JointSearch | OneBeamSearch
SQUARE_QAM = ("qpsk", "16qam", "64qam", "256qam", "1024qam")
GOOD_ENOUGH = 0.99  # of the best constellation's rate
HOPEFUL = 0.75  # of the best quick look; a search under it is not finished, as groups add less
TIE = 1e-3  # of the rate; candidates share their samples, so a larger lead is significant
FEWER_TO_COMPARE = 10  # for the same reason, so many times fewer realisations tell them apart


@own_threads()
def design(
    link: Wiretap,
    constellation: ArrayLike,
    snr_db: float | None = None,
    *,
    power: float | None = None,
    antenna_power: ArrayLike | None = None,
    method: str | OwnMethod = "regularized",
    group_size: int | None = None,
    mixing: str = "auto",
    eve_bound: str | None = None,
    artificial_noise: bool | str = False,
    seed: int = 0,
    solver: str = "quasi-newton",
    starts: int | None = None,
    informed_starts: bool = True,
    max_iterations: int = 300,
    progress: bool = True,
) -> Design:
    """Find a precoder G with tr(GGᴴ) ≤ P that makes the secrecy rate large.

    Parameters
    ----------
    link : Wiretap
    constellation : str or (M,) array
        See :func:`constellation_points`. ``"auto"`` takes the smallest square QAM that a quick
        look puts within 1% of the best.
    snr_db, power : float
        Pass one of them. SNR = P / (N_r σ_b²).
    antenna_power : float or (N_t,) array, optional
        The most mean power at each antenna, of signal and artificial noise together. With it,
        `snr_db` or `power` may be left out, or may limit the sum too.
    method : str or function
        ``"regularized"`` loads the symbols onto a basis that leaks a little to save power, pairs
        the subchannels, and runs gradient ascent. ``"stacked"`` stops after the bit loading: it is
        quicker, about 2% lower, and lets Bob detect each subchannel by itself. The paper's methods
        are ``"gsvd"``, with one symbol on each GSVD subchannel, ``"pg-gsvd"``, and ``"full"``,
        which searches over every G of a small array; with real mixing it is the default search with
        the largest groups. A name of :func:`baseline_precoder` evaluates that precoder. So does a
        function of your own, ``method(link, points, power)``, which returns G or (G, noise
        covariance) within that power.
    group_size : int, optional
        N_s, the number of symbols that are mixed. It need not divide N_t. For ``"regularized"`` and
        ``"stacked"`` it is a maximum, and by default as large as pays. For ``"pg-gsvd"`` the
        default is 2.
    mixing : str
        ``"real"`` mixes square QAM symbols with real weights, which cuts a group from M^N_s symbol
        vectors to √M^N_s and costs a little rate. ``"complex"`` allows any weights. ``"auto"``
        ends with complex ones where that is cheap, and always for ``"full"``.
    eve_bound : str, optional
        How Eve's mutual information is bounded. ``"mean-gram"`` adds up the groups, on her mean
        Gram matrix under statistical CSI. ``"jensen"`` is the looser bound of Theorem 3.
        ``"log-det"`` takes the symbols as Gaussian, and is far tighter if she has few antennas. By
        default the paper's methods use ``"mean-gram"``, and the others the smaller of that and
        ``"log-det"``.
    artificial_noise : bool or str
        True or ``"search"`` allows artificial noise (AN) in Bob's null space, and ``"joint"`` any
        AN, also if he has no null space. The signal and the AN covariance are designed together,
        and the result may have no AN. ``"leftover"`` is the paper's rule: the power that the signal
        leaves becomes isotropic AN in Bob's null space. The paper's methods keep such isotropic AN,
        and for them True searches only its share. So it does for a baseline, and for a function
        that returns no AN. An :class:`AnyEve` always gets AN, with the signal's covariance.
    seed : int
        The same seed gives the same design.
    solver : str
        ``"quasi-newton"``, or ``"alternating"`` for the paper's algorithm.
    starts : int, optional
        The most initial points for one solve. The default is 1 to 4, by their cost.
    informed_starts : bool
        False gives the first ascent of the groups random initial points, as in the paper.
    max_iterations : int
        The most steps of the last solve, whose values ``history`` holds.
    progress : bool
        Show a bar if the design takes over two seconds, and say when code is being compiled.
        The environment variable ``TQDM_DISABLE`` hides both too.

    Examples
    --------
    Both symbols fit on the one antenna that does not reach Eve:

    >>> link = Wiretap([[1, 0], [0, 1]], [[2, 0]])
    >>> [round(design(link, "qpsk", snr_db=30, method=m).rate, 3) for m in ("gsvd", "pg-gsvd")]
    [2.0, 4.0]
    """
    request_for = partial(
        checked_request,
        link,
        snr_db=snr_db,
        power=power,
        antenna_power=antenna_power,
        method=method,
        group_size=group_size,
        mixing=mixing,
        eve_bound=eve_bound,
        artificial_noise=artificial_noise,
        seed=seed,
        solver=solver,
        starts=starts,
        informed_starts=informed_starts,
        max_iterations=max_iterations,
    )
    with watched(wanted=progress):
        stage("loading", 0.3)
        if isinstance(constellation, str) and constellation.lower() == "auto":
            request, searches = _smallest_good_qam(request_for)
        elif (request := request_for(constellation)).method in GIVEN_METHODS:
            return given_design(request, eve_bound, progress=progress)
        else:
            searches = _searches(request)
        stage("searching", 0.8)
        return choose_and_rate(request, _candidates(searches))


def _searches(request: Request) -> list[Search]:
    """List the ways to a design that suit the request, the plainest first."""
    link = request.link
    if not request.limits.total or not link.h_bob.any():
        return []
    searches_noise = request.noise_rule in ("search", "joint", "covering")
    has_log_det = "log-det" in request.bounds
    is_default = request.method in LOADING_METHODS
    searches: list[Search] = []
    if request.noise_rule != "covering" and (link.eve_is_known or not has_log_det):
        searches.append(MeanGramSearch(request))
        if searches_noise and not has_log_det and request.null_space.size:
            searches.append(isotropic_noise_search(request))
    if is_default and (searches_noise or (has_log_det and not link.eve_is_known)):
        searches += joint_searches(request)
    may_simulate = is_default and link.eve.fades and len(request.bounds) > 1
    if may_simulate and all(HOPEFUL * way.bits < most_bits(request.points) for way in searches):
        searches.insert(0, OneBeamSearch(request))
    return searches


def _smallest_good_qam(request_for: Callable[..., Request]) -> tuple[Request, list[Search]]:
    """Return the searches for the smallest square QAM whose quick look comes near the best."""
    requests = [request_for(SQUARE_QAM[0])]
    if requests[0].method in GIVEN_METHODS:
        raise ValueError("Only a search chooses its constellation. Name one, such as 'qpsk'.")
    for name in SQUARE_QAM[1:]:
        try:
            requests.append(request_for(name))
        except ValueError:  # its groups do not fit, which is no loss where their size is a maximum
            if requests[0].method in LOADING_METHODS:
                requests.append(request_for(name, group_size=None))
    tried = [(request, _searches(request)) for request in requests]
    rates = np.array([max([0.0, *(way.bits for way in searches)]) for _, searches in tried])
    return tried[int(np.argmax(rates >= GOOD_ENOUGH * rates.max()))]


def _candidates(searches: list[Search]) -> list[Candidate]:
    """Finish the searches that may still win. The last one is the freest, and always may."""
    hopeful = [
        search
        for search in searches[:-1]
        if search.bits >= HOPEFUL * max(other.bits for other in searches)
    ]
    return [candidate for search in hopeful + searches[-1:] for candidate in search.candidates()]


def choose_and_rate(request: Request, candidates: list[Candidate]) -> Design:
    """Return the best candidate, with a rate from nodes that played no part in finding it."""
    stage("rating", 1.0)
    silent = silence(request.link.shape[0])
    nothing = Candidate(silent, Sent(silent.precoder))
    candidates = candidates or [nothing]
    draws = _sample_count(request, candidates)
    winner = _choose(request, candidates, draws // FEWER_TO_COMPARE)
    seconds = time.perf_counter() - request.started
    rate, bound = _evaluate(request, REPORTING, winner, draws)
    if rate == 0:
        winner = nothing
        rate = Rate(0, 0, 0, "exact")
    remarks = advice(request, winner.problem, winner.objective, rate)
    return as_design(request, winner, rate, bound, seconds, remarks)


def _sample_count(request: Request, candidates: list[Candidate]) -> int:
    """Count the realisations of Eve's channel that the likeliest winner's rate needs."""
    likeliest = max(candidates, key=lambda candidate: candidate.unit.history[-1])
    seed = seeds(request.seed, PILOT)[1]
    signal = _signal(request, likeliest)
    return draws_needed(request.link, signal, request.bounds, seed, likeliest.unit.history[-1])


def _choose(request: Request, candidates: list[Candidate], draws: int) -> Candidate:
    """Return the earliest, and so the plainest, candidate that is as good as any."""
    if len(candidates) == 1:
        return candidates[0]
    rates = [_evaluate(request, CHOOSING, candidate, draws)[0] for candidate in candidates]
    is_good = [_ties_with(rate, max(rates)) for rate in rates]
    return candidates[is_good.index(True)]


def _ties_with(rate: Rate, best: Rate) -> bool:
    """Say whether the best rate's lead could be sampling error."""
    return best - rate <= min(2 * np.hypot(best.error, rate.error), TIE * best)


def _evaluate(request: Request, purpose: int, candidate: Candidate, draws: int) -> tuple[Rate, str]:
    """Evaluate a candidate on the true link, with the nodes and channels of one purpose."""
    return rate_by_groups(
        request.link,
        _signal(request, candidate),
        candidate.bounds or request.bounds,
        seeds(request.seed, purpose),
        draws=draws,
        comparing=purpose == CHOOSING,
    )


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
