"""Evaluate a precoder that no search of ours has made: a baseline's, or a user's method's."""

import hashlib
import time
import traceback
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy.special import expit

from .._support import checks
from .._support.arrays import Array, adjoint, energy
from .._support.progress import watched
from ..links.signals import Sent
from ..links.wiretap import Wiretap, checked_noise
from ..rating.group_sums import coupled_groups
from ..rating.rates import checked_precoder, rate_of, secrecy_rate, seeds
from ..rating.receivers import Effort
from .advice import advice, on_scaling
from .baselines import baseline_precoder
from .methods import Candidate, UnitDesign
from .paper import FIRST_ODDS, best_log_odds
from .request import CHOOSING, OwnMethod, Request
from .result import Design, as_design

# All shares of artificial noise (AN) are evaluated on the same samples, so a few tell them apart.
QUICK = {"particles": 32, "trials": 24, "draws": 200}
FURTHER_ODDS_STEP = 3.0  # in the logarithm, of the shares that are tried beyond the usual ones
# Of the power. A convex solver may exceed it by so much, or leave so negative an eigenvalue.
SOLVER_TOLERANCE = 1e-2


def given_design(request: Request, eve_bound: str | None, *, progress: bool) -> Design:
    """Return the design of a baseline or a user's method, whose symbols may interfere at Bob."""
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
    if covariance is None:
        covariance = np.zeros((link.shape[0],) * 2, complex)
    precoder, covariance = _fitted(request, precoder, covariance)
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
    remarks = f"{scaling} {advice(request, None, None, rate)}".strip()
    design = as_design(request, candidate, rate, request.bounds[0], seconds, remarks)
    return replace(design, method=name, noise_covariance=covariance, rate_gap=rate.upper - rate)


def _with_best_noise(request: Request, precoder: Array, bound: str | None) -> tuple[Array, Array]:
    """Give the best share of the power, which may be none, to isotropic AN in Bob's null space."""
    link = request.link
    space = request.null_space
    isotropic = request.limits.total * space @ adjoint(space) / space.shape[1]
    for_bob, for_eve = (Effort(seed, **QUICK) for seed in seeds(request.seed, CHOOSING))

    def sent(log_odds: float) -> tuple[Array, Array]:
        return _fitted(request, np.sqrt(expit(-log_odds)) * precoder, expit(log_odds) * isotropic)

    @cache
    def bits(log_odds: float) -> float:
        signal, covariance = sent(log_odds)
        both = Sent(signal, checked_noise(link, covariance))
        rate = rate_of(link, both, request.points, for_bob, for_eve, bound)
        return rate.bob - rate.eve

    # A fixed precoder cannot lower its own power, so try shares until Bob's SNR is under 1.
    last = float(np.log1p(energy(link.bob_factor @ precoder))) + FURTHER_ODDS_STEP
    further = np.arange(FIRST_ODDS[-1] + FURTHER_ODDS_STEP, last, FURTHER_ODDS_STEP)
    with watched(wanted=False):
        best = best_log_odds(bits, (*FIRST_ODDS, *further.tolist()))
        return sent(max(-np.inf, best, key=bits))


def _fitted(request: Request, precoder: Array, covariance: Array) -> tuple[Array, Array]:
    """Scale the signal and the AN down together, if they exceed a power limit."""
    sent = Sent(precoder, checked_noise(request.link, covariance))
    if request.limits.loads(sent).max() <= 1:
        return precoder, covariance
    scale = request.limits.fitting_scale(sent)
    return scale * precoder, scale**2 * covariance


@dataclass(frozen=True, eq=False)
class Returned:
    """What a method returned. It can stand in for the method, which is then not called again."""

    name: str
    precoder: Array
    noise_covariance: Array | None
    seconds: float

    def __call__(self, link: Wiretap, points: Array, power: float) -> Any:
        return self

    @property
    def digest(self) -> str:
        """A hash of the name and the matrices."""
        matrices = [x for x in (self.precoder, self.noise_covariance) if x is not None]
        text = repr([self.name, [(x.shape, x.dtype) for x in matrices]]).encode()
        return hashlib.sha256(text + b"".join(x.tobytes() for x in matrices)).hexdigest()


def called(method: OwnMethod, link: Wiretap, points: Array, power: float) -> Returned:
    """Run a method on copies, so that it can change nothing for any other."""
    if isinstance(method, Returned):
        return method
    name = name_of(method)
    copies = deepcopy(link), points.copy()
    started = time.perf_counter()
    try:
        result = method(*copies, power)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        where = f"in line {frames[0].lineno}" if frames else "called with link, points and power"
        raise ValueError(
            f"The method {name!r} raised {type(error).__name__}: {error} ({where})"
        ) from error
    seconds = time.perf_counter() - started
    try:
        return Returned(name, *_checked(result, link, power), seconds)
    except ValueError as error:
        raise ValueError(f"The method {name!r} returned what cannot be sent. {error}") from None


def name_of(method: object) -> str:
    """Return the name of a method, also of a `functools.partial` or a callable object."""
    if isinstance(method, str | Returned):
        return getattr(method, "name", str(method))
    function = getattr(method, "func", method)
    return str(getattr(function, "__name__", type(function).__name__))


def _checked(result: Any, link: Wiretap, power: float) -> tuple[Array, Array | None]:
    has_noise = isinstance(result, tuple) and len(result) == 2
    precoder, covariance = result if has_noise else (result, None)
    if precoder is None or hasattr(precoder, "precoder"):
        raise ValueError(
            f"It is a {type(precoder).__name__}. Return the precoder, or (precoder, "
            "noise_covariance)."
        )
    precoder = checked_precoder(link, precoder)
    used = float(energy(precoder))
    if covariance is not None:
        covariance = _nearest_covariance(checks.matrix(covariance, "noise_covariance"), power)
        checked_noise(link, covariance)
        used += float(covariance.trace().real)
    if used > (1 + SOLVER_TOLERANCE) * power:
        raise ValueError(
            f"Signal and noise have the power {used:.7g}, and {power:.7g} is allowed. Scale them "
            "so that tr(G G^H) + tr(Q) is at most that."
        )
    return precoder, covariance


def _nearest_covariance(matrix: Array, power: float) -> Array:
    """Return the nearest positive semidefinite matrix, if a solver's tolerance explains the gap."""
    if matrix.shape[0] != matrix.shape[1]:
        return matrix
    values, vectors = np.linalg.eigh((matrix + adjoint(matrix)) / 2)
    nearest = vectors * np.maximum(values, 0) @ adjoint(vectors)
    gap = np.linalg.norm(nearest - matrix, 2)
    is_rounding = gap <= 1e-12 * abs(values).max()  # then the matrix stays, to the last digit
    return nearest if gap <= SOLVER_TOLERANCE * power and not is_rounding else matrix
