"""The arguments of `design`, checked before any work is done."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array, energy
from ..kernel.alphabets import largest_group, pam_levels, require_fit, summed_order
from ..kernel.constellations import constellation_points
from ..links.artificial_noise import bob_null_space
from ..links.eavesdroppers import Surrogate
from ..links.power import PowerLimits, checked_limits
from ..links.wiretap import Wiretap
from ..rating.leakage import SIMULATED, checked_bound
from ..rating.rates import seeds
from ..search.objective import KnownEveProblem
from .baselines import BASELINES
from .default import ANGLES
from .methods import SearchOptions

OwnMethod = Callable[[Wiretap, Array, float], Any]
METHODS = ("gsvd", "pg-gsvd", "regularized", "full", "stacked")
PAPER_METHODS = ("gsvd", "pg-gsvd", "full")
LOADING_METHODS = ("regularized", "stacked")
OWN = "own"
GIVEN_METHODS = (*BASELINES, OWN)  # their precoders are only evaluated
PAPER_SIZE = 2  # symbols in a group, by default
# The purposes of seeds. Each stage takes its own noise nodes and realisations of Eve.
SOLVING = 1
CHOOSING = 2
REPORTING = 3
PILOT = 6
MAX_STARTS = 1000
SPARE = 0.01  # of the power; a signal that leaves less has too little for artificial noise (AN)
# The paper's methods keep complex blocks up to so many vectors in a group, and in all groups. Real
# blocks lose little beyond, except with QPSK, which therefore stays complex for as long as it fits.
COMPLEX_VECTORS = 256
COMPLEX_TOTAL = 2048


@dataclass(frozen=True)
class Request:
    """A link, and what is wanted for it."""

    link: Wiretap
    points: Array
    own_points: bool  # they were listed, and not named
    limits: PowerLimits
    from_snr: bool  # the power was given as snr_db
    method: str
    own_method: OwnMethod | None  # the user's function, for which `method` is OWN
    real: bool  # the search begins with real blocks
    settings: SearchOptions
    bounds: tuple[str, ...]  # on Eve's mutual information; the least of them counts
    # "leftover" or "search" in Bob's null space, "joint" anywhere, or signal-aligned "covering":
    noise_rule: str | None
    seed: int
    started: float = field(default_factory=time.perf_counter)

    @cached_property
    def null_space(self) -> Array:
        """The transmit directions that do not reach Bob."""
        return bob_null_space(self.link)

    @property
    def solving_seeds(self) -> list[int]:
        """The seeds of the search's noise nodes, and of its realisations of Eve's channel."""
        return seeds(self.seed, SOLVING)

    @cached_property
    def surrogate(self) -> Surrogate:
        """What the search sees of Eve."""
        return self.link.eve.surrogate(np.random.default_rng(self.solving_seeds[1]))

    def problem(self, bob: Array, eve: Array, eve_bound: str) -> KnownEveProblem:
        """Pose the search's problem for instantaneous CSI. Both channels include the power."""
        seed = self.solving_seeds[0]
        mmse = self.settings.solver == "alternating"
        return KnownEveProblem(bob, eve, self.points, seed, eve_bound, real=self.real, mmse=mmse)

    def fills(self, precoder: Array) -> list[bool]:
        """List the choices to try: whether the power that a precoder leaves of 1 becomes AN."""
        if self.noise_rule == "leftover":
            return [True]
        spare = self.noise_rule and self.null_space.size and energy(precoder) < 1 - SPARE
        return [False, True] if spare else [False]


def checked_request(
    link: Wiretap,
    constellation: ArrayLike,
    snr_db: float | None,
    *,
    power: float | None,
    antenna_power: ArrayLike | None,
    method: str | OwnMethod,
    group_size: int | None,
    mixing: str,
    eve_bound: str | None,
    artificial_noise: bool | str,
    seed: int,
    solver: str,
    starts: int | None,
    informed_starts: bool,
    max_iterations: int,
) -> Request:
    """Refuse what cannot be designed, and fill in the defaults."""
    limits = checked_limits(link, snr_db, power, antenna_power)
    points = constellation_points(constellation)
    antennas = link.shape[0]
    own_method = method if callable(method) else None
    method = OWN if own_method else checks.choice(method, "method", (*METHODS, *BASELINES))
    mixing = checks.choice(mixing, "mixing", ("auto", "real", "complex"))
    size = _size(group_size, method, antennas)
    solver = _solver(solver, method)
    largest = antennas if method == "full" else size or 1
    real = method not in GIVEN_METHODS and _is_real(mixing, method, points, largest, antennas)

    if method == "full" and real:
        size = antennas
    if starts is None:
        starts = _default_starts(method, summed_order(points, split=real) ** largest, real=real)
    settings = SearchOptions(
        group_size=size,
        may_turn_complex=mixing != "real",
        solver=solver,
        starts=checks.integer(starts, "starts", most=MAX_STARTS),
        informed=bool(informed_starts),
        steps=checks.integer(max_iterations, "max_iterations"),
        thorough=method != "stacked",
    )
    bounds = _bounds(link, method, eve_bound)
    noise_rule = _noise_rule(link, method, artificial_noise)
    return Request(
        link=link,
        points=points,
        own_points=not isinstance(constellation, str),
        limits=limits,
        from_snr=snr_db is not None,
        method=method,
        own_method=own_method,
        real=real,
        settings=settings,
        bounds=bounds,
        noise_rule=noise_rule,
        seed=checks.integer(seed, "seed", least=0),
    )


def is_default_search(method: str, *, real: bool) -> bool:
    """Say whether default.py serves a method. It does for a "full" one with real blocks too."""
    return method not in PAPER_METHODS or (method == "full" and real)


def _size(value: int | None, method: str, antennas: int) -> int | None:
    if value is None and method not in PAPER_METHODS:
        return None
    size = PAPER_SIZE if value is None else checks.integer(value, "group_size")
    return min(size, 1 if method == "gsvd" else antennas)


def _solver(value: str, method: str) -> str:
    solver = checks.choice(value, "solver", ("quasi-newton", "alternating"))
    if solver == "alternating" and method not in ("gsvd", "pg-gsvd"):
        raise ValueError(
            f"solver='alternating' steps on P_s and V_s, which method={method!r} does not have. "
            "Pass method='pg-gsvd', or leave the solver at its default."
        )
    return solver


def _is_real(mixing: str, method: str, points: Array, size: int, antennas: int) -> bool:
    """Decide whether the blocks are real, and refuse a group of `size` that is then too large."""
    square = pam_levels(points) is not None
    if mixing == "real" and not square:
        raise ValueError(
            "mixing='real' needs a square QAM such as 'qpsk' or '16qam', whose real and imaginary "
            "parts are independent and alike. Leave mixing at 'auto' for this constellation."
        )
    if mixing != "auto" or method == "full" or not square:
        real = mixing == "real"
    elif method in LOADING_METHODS:
        real = True
    elif len(points) == 4:
        real = size > largest_group(4)
    else:
        vectors = len(points) ** size
        real = size == 1 or vectors > COMPLEX_VECTORS or vectors * antennas / size > COMPLEX_TOTAL
    remedy = " with method='pg-gsvd'" if method == "full" else ""
    if square and not real and size <= largest_group(summed_order(points, split=True)):
        remedy += ", or pass mixing='real'"
    require_fit(summed_order(points, split=real), size, remedy)
    return real


def _default_starts(method: str, vectors: int, *, real: bool) -> int:
    """The paper's methods try fewer initial points for a group of many vectors."""
    if is_default_search(method, real=real):
        return len(ANGLES)
    return 4 if vectors <= COMPLEX_VECTORS else 2


def _bounds(link: Wiretap, method: str, eve_bound: str | None) -> tuple[str, ...]:
    """Return the bounds on Eve that the method may use, of which the least counts."""
    if link.eve.needs_covering_noise and method not in (*LOADING_METHODS, OWN):
        raise ValueError(
            f"method={method!r} sends no artificial noise along the signal, so it hides nothing "
            f"from {link.eve}. Pass method='regularized' or 'stacked'."
        )
    if eve_bound is None and method == OWN:
        return link.eve.bounds[:1]
    if eve_bound is None:
        wanted = ("mean-gram", "log-det") if method in LOADING_METHODS else ("mean-gram",)
        return tuple(bound for bound in wanted if bound in link.eve.bounds)
    bound = checked_bound(link, eve_bound)
    if bound == SIMULATED and method not in GIVEN_METHODS:
        raise ValueError(
            "A search cannot follow a simulation of Eve. Leave eve_bound out, and pass the design "
            "to secrecy_rate for its simulated rate."
        )
    if bound == "log-det" and method in PAPER_METHODS:
        raise ValueError(
            f"method={method!r} bounds Eve group by group, as the paper does. Leave eve_bound out, "
            "or pass method='regularized'."
        )
    return (bound,)


def _noise_rule(link: Wiretap, method: str, value: object) -> str | None:
    """Return which artificial noise is allowed, or refuse a kind that the link cannot have."""
    if isinstance(value, bool | np.bool_):
        rule = "search" if value else None
    else:
        rule = checks.choice(value, "artificial_noise", ("search", "leftover", "joint"))
    if link.eve.needs_covering_noise:
        rank = link.shape[0] - bob_null_space(link).shape[1]
        if link.eve.can_match(rank):
            raise ValueError(
                f"No rate is secret from {link.eve}: Bob's channel has rank {rank}, so she can "
                "receive all that he does. Give Alice and Bob more antennas than she has, or say "
                "more of her channel with a BoundedEve, KroneckerEve or SeveralEves."
            )
        return "covering"
    if method == OWN and rule != "leftover":  # it may bring any AN itself
        return rule
    if rule in ("leftover", "joint") and method in GIVEN_METHODS:
        raise ValueError(
            f"A baseline or a function may spend all power, and gets no {rule!r} noise. Pass "
            "artificial_noise=True, which gives the best share to isotropic noise in Bob's null "
            "space."
        )
    if rule == "joint" and method in PAPER_METHODS:
        raise ValueError(
            f"method={method!r} keeps the paper's noise, isotropic in Bob's null space. Pass "
            "artificial_noise=True for that, or method='regularized' or 'stacked' with 'joint'."
        )
    if rule in ("search", "leftover") and not bob_null_space(link).size:
        also = " with the default method" if method not in LOADING_METHODS else ""
        raise ValueError(
            f"Bob has no null space: his channel has full rank {link.shape[0]}, so he would "
            f"receive any artificial noise. Pass artificial_noise='joint'{also}, which lets some "
            "reach him where that pays, or False."
        )
    return rule
