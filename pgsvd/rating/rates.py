"""The secrecy rate of a given precoder."""

from operator import attrgetter
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array
from .._support.progress import stage, watched
from .._support.threads import own_threads
from ..kernel.alphabets import largest_group
from ..kernel.bounds import Bounds, checked_effort
from ..kernel.constellations import constellation_points
from ..links.eavesdroppers import FadingEve
from ..links.signals import Sent
from ..links.wiretap import Wiretap, checked_noise, require_link, require_safe_gain
from .leakage import GroupedSignal, checked_bound, leakage_bound
from .receivers import (
    Effort,
    bob_bounds,
    fading_eve_bounds,
    grouped_bounds,
    summable_groups,
    worst_eve_bounds,
)

EXACT_WIDTH = 1e-9  # bits; an interval this narrow is one number


class Rate(float):
    """A secrecy rate in bit/s/Hz: a float, at least 0, that also says how it was found.

    Attributes
    ----------
    upper : float
        The true rate lies between this float and `upper`. They are equal if it is exact.
    error : float
        The standard error, of either end.
    bob, eve : float
        The two mutual informations, or safe bounds on them.
    kind : str
        ``"exact"`` for the rate itself, ``"simulated"`` for the ergodic rate itself from random
        channels, ``"lower bound"``, or ``"approximation"`` for a figure that may be unachievable.
    rate, rate_upper, rate_error, bob_rate, eve_rate : float
        The same numbers, under the names that a :class:`Design` gives them.
    """

    upper: float
    error: float
    bob: float
    eve: float
    kind: str

    def __new__(
        cls, bob: float, eve: float, error: float, kind: str, upper: float | None = None
    ) -> "Rate":
        rate = super().__new__(cls, max(bob - eve, 0.0))
        rate.bob = float(bob)
        rate.eve = float(eve)
        rate.error = float(error)
        rate.kind = kind
        if upper is None:
            upper = rate if kind in ("exact", "simulated") else np.inf
        rate.upper = float(max(upper, rate))
        return rate

    rate = property(float, doc="The rate as a plain number.")
    rate_upper = property(attrgetter("upper"), doc="The same as `upper`.")
    rate_error = property(attrgetter("error"), doc="The same as `error`.")
    bob_rate = property(attrgetter("bob"), doc="The same as `bob`.")
    eve_rate = property(attrgetter("eve"), doc="The same as `eve`.")

    def __getnewargs__(self) -> Any:
        return self.bob, self.eve, self.error, self.kind

    def __repr__(self) -> str:
        span = f" to {self.upper:.6g}" if self < self.upper < np.inf else ""
        text = f"Rate({float(self):.6g}{span} ± {self.error:.1g} bit/s/Hz, {self.kind})"
        return checks.printable(text)

    def __str__(self) -> str:
        # An upper end that is only Bob's mutual information says too little to show.
        if self < self.upper < np.inf and not np.isclose(self.upper, self.bob, rtol=1e-3, atol=0):
            return f"{self:.6g} to {self.upper:.6g}"
        return str(float(self))

    def __format__(self, spec: str) -> str:
        return format(float(self), spec)


def seeds(seed: int, purpose: int) -> list[int]:
    """Derive two independent seeds, for Bob's side and for Eve's."""
    return np.random.SeedSequence([purpose, seed]).generate_state(2).tolist()


def checked_precoder(link: Wiretap, precoder: ArrayLike) -> Array:
    """Return a precoder as a matrix with one row for each transmit antenna."""
    require_link(link)
    matrix = checks.matrix(precoder, "precoder", column=True)
    if len(matrix) != link.shape[0]:
        raise ValueError(
            f"precoder has {len(matrix)} rows but the link has {link.shape[0]} transmit antennas. "
            "Pass a matrix of shape (transmit antennas, symbols)."
        )
    checks.require_few_antennas((1, matrix.shape[1]), "A row of the precoder")
    require_safe_gain(link, matrix)
    return matrix


@runtime_checkable
class Designed(Protocol):
    """What an evaluation reads of a `Design`, which lies a layer above this one."""

    @property
    def precoder(self) -> Array: ...
    @property
    def noise_covariance(self) -> Array: ...
    @property
    def constellation(self) -> Array: ...
    @property
    def _seen_samples(self) -> Array | None: ...


def checked_signal(
    link: Wiretap,
    precoder: ArrayLike | Designed,
    constellation: ArrayLike | None,
    noise_covariance: ArrayLike | None,
) -> tuple[Sent, Array]:
    """Return what is sent and its constellation, from a design or from its parts."""
    if isinstance(precoder, Designed):
        designed = precoder.noise_covariance
        if noise_covariance is not None and not np.array_equal(noise_covariance, designed):
            raise ValueError(
                "A Design brings its own artificial noise. Leave noise_covariance out, or to "
                "evaluate another covariance, pass design.precoder in place of the design."
            )
        constellation = precoder.constellation if constellation is None else constellation
        precoder = precoder.precoder
        noise_covariance = designed
    if constellation is None:
        raise ValueError("The constellation is missing. Pass one such as 'qpsk', or a Design.")
    sent = Sent(checked_precoder(link, precoder), checked_noise(link, noise_covariance))
    return sent, constellation_points(constellation)


def rate_by_groups(
    link: Wiretap,
    signal: GroupedSignal,
    bounds: tuple[str, ...],
    seed_pair: list[int],
    *,
    draws: int | None = None,
    comparing: bool = False,
) -> tuple[Rate, str]:
    """Evaluate a signal at the cost of its groups alone, and name the best of the `bounds` on Eve.

    This is part 1 of book/regularized.ipynb#theorem-5: Bob's sum over the groups, less a bound on
    Eve. Every rate of a design comes from here.
    """
    at_bob = signal.sent.heard(link.bob_factor)
    bob = grouped_bounds(at_bob, signal.groups, signal.points, seed_pair[0])
    eve = leakage_bound(link, signal, bounds, seed_pair[1], draws=draws, comparing=comparing)
    error = float(np.hypot(bob.error, eve.error))
    return Rate(bob.lower, eve.bits, error, "lower bound", bob.upper), eve.bound


def rate_of(
    link: Wiretap, sent: Sent, points: Array, for_bob: Effort, for_eve: Effort, bound: str | None
) -> Rate:
    """Evaluate anything that is sent, as `secrecy_rate` does. A `bound` on Eve may be named."""
    stage("evaluating Bob", 0.5)
    at_bob = sent.heard(link.bob_factor)
    apart = summable_groups(at_bob, points)
    bob, bob_is_exact = bob_bounds(at_bob, apart, points, for_bob)
    stage("evaluating Eve", 1.0)
    signal = GroupedSignal(sent, points, apart, largest_group(len(points)))
    if bound is not None:
        named = leakage_bound(link, signal, (bound,), for_eve.seed)
        eve = Bounds(0.0, named.bits, named.error)
        eve_is_exact = False
    elif isinstance(link.eve, FadingEve):
        eve, eve_is_exact = fading_eve_bounds(link, link.eve, signal, for_eve)
    else:
        eve, eve_is_exact = worst_eve_bounds(link, link.eve, signal, for_eve)
    error = float(np.hypot(bob.error, eve.error))
    width = bob.upper - bob.lower + eve.upper - eve.lower
    if bob_is_exact and eve_is_exact and width <= max(error, EXACT_WIDTH):
        kind = "simulated" if link.eve.fades else "exact"
        return Rate(bob.lower, eve.upper, error + width, kind)
    return Rate(bob.lower, eve.upper, error, "lower bound", bob.upper - eve.lower)


@own_threads()
def secrecy_rate(
    link: Wiretap,
    precoder: ArrayLike | Designed,
    constellation: ArrayLike | None = None,
    *,
    noise_covariance: ArrayLike | None = None,
    eve_bound: str | None = None,
    seed: int = 0,
    particles: int | None = None,
    trials: int | None = None,
    progress: bool = True,
) -> Rate:
    """Return max(I(x; y_b) − E[I(x; y_e)], 0) for any precoder G, or an interval that holds it.

    The symbols are split into the groups that are decoupled at each receiver. If these are small
    enough to sum over, the rate is exact; with statistical CSI, Eve's mean is simulated. Otherwise
    each receiver gets the best of several bounds, among them :func:`information_bounds`. The result
    is then achievable, its ``kind`` is ``"lower bound"``, and the true rate is at most its
    ``upper``. For a :class:`BoundedEve`, :class:`SeveralEves` or an :class:`AnyEve`, the true rate
    is that against the worst Eve.

    The rate is book/secrecy.ipynb#equation-secrecy-rate, or book/bounds.ipynb#equation-ergodic-rate
    with statistical CSI.

    Parameters
    ----------
    link : Wiretap
    precoder : Design or (N_t, any) array
        G, with one column for each symbol. Its power is whatever tr(GGᴴ) is. A :class:`Design`
        brings its constellation and its artificial noise along; ``design.precoder`` does not.
    constellation : str or (M,) array
        It may be left out for a design.
    noise_covariance : (N_t, N_t) array, optional
        The covariance of Gaussian artificial noise. It disturbs Bob too if he receives it.
    eve_bound : str, optional
        Use only this one of the bounds that :func:`design` names.
    seed : int
        Chooses the noise nodes and Eve's channels.
    particles, trials : int, optional
        As in :func:`information_bounds`. More particles narrow an interval.
    progress : bool
        Show a bar if it takes over two seconds.

    Examples
    --------
    >>> rate = secrecy_rate(Wiretap(np.eye(2), [[1.0, 0.0]]), 10 * np.eye(2), "qpsk")
    >>> round(rate, 3), round(rate.bob, 3), round(rate.eve, 3), rate.kind
    (2.0, 4.0, 2.0, 'exact')
    """
    sent, points = checked_signal(link, precoder, constellation, noise_covariance)
    checked_effort(particles, trials, points, sent.precoder.shape[1])
    bound = None if eve_bound is None else checked_bound(link, eve_bound)
    bob_seed, eve_seed = seeds(checks.integer(seed, "seed", least=0), purpose=0)
    for_bob = Effort(bob_seed, particles, trials)
    for_eve = Effort(eve_seed, particles, trials)
    with watched(wanted=progress):
        return rate_of(link, sent, points, for_bob, for_eve, bound)
