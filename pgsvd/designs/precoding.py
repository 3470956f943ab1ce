"""The entry point: design a precoder for a link, and rate it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .._support.progress import stage, watched
from .._support.threads import own_threads
from ..links.signals import Sent
from ..links.wiretap import Wiretap
from ..rating.group_sums import coupled_groups
from ..rating.rates import secrecy_rate
from .baselines import BASELINES, baseline_precoder
from .candidates import as_design, choose_and_rate
from .drafts import Candidate, Draft, finished, nothing
from .even_noise import mean_gram_drafts
from .joint_climb import HUGE_ARRAY
from .joint_noise import joint_drafts
from .methods import UnitDesign
from .request import LOADING_METHODS, Request, checked_request
from .result import Design

SQUARE_QAM = ("qpsk", "16qam", "64qam", "256qam", "1024qam")
GOOD_ENOUGH = 0.99  # of the best constellation's rate


def _drafts(request: Request, *, scored: bool = False) -> list[Draft]:
    """Take a quick look at every way to a design that suits the request, the plainest first."""
    link = request.link
    if not request.limits.total:
        return [Draft(0.0, lambda: [nothing(link.shape[0])])]
    searches_noise = request.noise_rule in ("search", "joint", "covering")
    has_log_det = "log-det" in request.bounds
    approximate = has_log_det and not link.eve_is_known
    climbs = request.method in LOADING_METHODS and (searches_noise or approximate)
    drafts = []
    if request.noise_rule != "covering":
        even_noise = searches_noise and not has_log_det and request.null_space.size > 0
        drafts += mean_gram_drafts(request, with_noise=even_noise, scored=scored or climbs)
    if climbs and link.shape[0] > HUGE_ARRAY:  # there a rival is finished only if it leads
        drafts = [replace(draft, headroom=1.0) for draft in drafts]
    if climbs:
        drafts += joint_drafts(request)
    return drafts


def _smallest_good_qam(request_for: Callable[..., Request]) -> tuple[Request, list[Draft]]:
    """Return the drafts of the smallest square QAM whose quick look comes near the best."""
    requests = [request_for(SQUARE_QAM[0])]
    if requests[0].method in BASELINES:
        raise ValueError("A baseline does not choose its constellation. Name one, such as 'qpsk'.")
    for name in SQUARE_QAM[1:]:
        try:
            requests.append(request_for(name))
        except ValueError:  # its groups do not fit, which is no loss where their size is a maximum
            if requests[0].method in LOADING_METHODS:
                requests.append(request_for(name, group_size=None))
    tried = [(request, _drafts(request, scored=True)) for request in requests]
    rates = np.array([max(0.0, *(draft.bits for draft in drafts)) for _, drafts in tried])
    return tried[int(np.argmax(rates >= GOOD_ENOUGH * rates.max()))]


def _baseline(request: Request, eve_bound: str | None, *, progress: bool) -> Design:
    """Rate a classical precoder, whose symbols may all meet at Bob."""
    link = request.link
    limits = request.limits
    sent = Sent(baseline_precoder(link, request.method, power=limits.total))
    sent = sent.scaled(limits.fitting_scale(sent))
    rate = secrecy_rate(
        link,
        sent.precoder,
        request.points,
        eve_bound=eve_bound,
        seed=request.seed,
        progress=progress,
    )
    groups = coupled_groups(link.bob_factor @ sent.precoder, size=sent.precoder.shape[1])
    candidate = Candidate(UnitDesign(sent.precoder, groups, history=(float(rate),)), sent)
    return replace(
        as_design(request, candidate, rate, request.bounds[0]), rate_gap=rate.upper - rate
    )


@own_threads()
def design(
    link: Wiretap,
    constellation: ArrayLike,
    snr_db: float | None = None,
    *,
    power: float | None = None,
    antenna_power: ArrayLike | None = None,
    method: str = "regularized",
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
    method : str
        ``"regularized"`` loads the symbols onto a basis that leaks a little to save power, pairs
        the subchannels, and climbs. ``"stacked"`` only loads: it is quicker, about 2% lower, and
        lets Bob detect each subchannel by itself. The paper's methods are ``"gsvd"``, with one
        symbol on each GSVD subchannel, ``"pg-gsvd"``, and ``"full"``, which searches over every G
        of a small array; with real mixing it is the default search with no limit on the groups. A
        name of :func:`baseline_precoder` rates that precoder.
    group_size : int, optional
        N_s, the number of symbols that are mixed. It need not divide N_t. For ``"regularized"`` and
        ``"stacked"`` it is a maximum, and by default as large as pays. For ``"pg-gsvd"`` the
        default is 2.
    mixing : str
        ``"real"`` mixes square QAM symbols with real weights, which cuts a group from M^N_s symbol
        vectors to √M^N_s and costs a little rate. ``"complex"`` allows any weights. ``"auto"``
        ends with complex ones where that is cheap, and always for ``"full"``.
    eve_bound : str, optional
        How Eve's information is bounded. ``"mean-gram"`` adds up the groups, on her mean Gram
        matrix if she fades. ``"jensen"`` is the looser bound of Theorem 3. ``"log-det"`` takes the
        symbols as Gaussian, and is far tighter if she has few antennas. By default the paper's
        methods use ``"mean-gram"``, and the others the smaller of that and ``"log-det"``.
    artificial_noise : bool or str
        True or ``"search"`` allows noise that Bob does not hear, and ``"joint"`` any noise, also
        if he has no null space. The signal and the noise's covariance are designed together, and
        the result may have no noise. ``"leftover"`` is the paper's rule: the power that the signal
        leaves, spread evenly over Bob's null space. The paper's methods keep such even noise, and
        for them True searches only its share. Against an :class:`AnyEve`, noise is always sent,
        and along the signal.
    seed : int
        The same seed gives the same design.
    solver : str
        ``"quasi-newton"``, or ``"alternating"`` for the paper's algorithm.
    starts : int, optional
        The most starting points for one solve. The default is 1 to 4, by their cost.
    informed_starts : bool
        False makes every start random, as in the paper.
    max_iterations : int
        The most steps of the last solve, whose values ``history`` holds.
    progress : bool
        Show a bar if the design takes over two seconds, and say when code is being compiled.
        The environment variable ``TQDM_DISABLE`` hides both too.

    Examples
    --------
    Both symbols fit on the one antenna that Eve does not hear:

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
            request, drafts = _smallest_good_qam(request_for)
        elif (request := request_for(constellation)).method in BASELINES:
            return _baseline(request, eve_bound, progress=progress)
        else:
            drafts = _drafts(request)
        stage("searching", 0.8)
        return choose_and_rate(request, finished(drafts))
