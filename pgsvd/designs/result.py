"""The result of a design."""

from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np

from .._support.arrays import Array, Groups, energy
from .._support.display import Tabled
from ..kernel.alphabets import entropy
from ..links.wiretap import received_snr_db
from ..rating.rates import Rate
from .methods import Candidate
from .request import Request


@dataclass(frozen=True, eq=False, repr=False)
class Design(Tabled):
    """A precoder, and a secrecy rate that it achieves.

    Attributes
    ----------
    precoder : (N_t, N_t) complex array
        Alice sends G x plus the artificial noise, and the rate holds only with both. Here x holds
        N_t independent symbols. A baseline may have another number.
    groups : tuple of tuples
        A partition of the columns of G. Bob can decode each group on its own.
    noise_covariance : (N_t, N_t) complex array
        The covariance of the artificial noise; zeros without it.
    rate, rate_error : float
        An achievable secrecy rate in bit/s/Hz and its standard error. They come from the true
        channels, and from noise nodes that the solver never saw.
    bob_rate, eve_rate : float
        The two terms of `rate`. Eve's is an upper bound on her mutual information.
    history : 1-D array
        The objective of the last solve only, initially and after each step, on the solver's own
        samples. So it can be flat, or end above `rate`. After a joint ascent, it is shifted to end
        at that ascent's estimate. For a plot of convergence, use ``solver="alternating"``.
    converged : bool
        False if the solver ran out of steps, or broke down. The rate holds either way.
    method : str
    seed : int
        These two are as given to :func:`design`. A function is given by its name.
    eve_bound : str
        The bound that gave `eve_rate`. A baseline uses the best of several unless one is named.
        ``"simulated"`` is Eve's ergodic mutual information, used where no bound leaves much rate.
    regularization : float
        λ of the basis, in the units of W_e. It is 0 for the GSVD basis and the complete search.
    constellation : (M,) complex array
        The points from which each symbol is drawn.
    power : float
        The power that was allowed.
    mixing : str
        ``"real"`` if the symbols of each group are mixed with real weights, or ``"complex"``.
    advice : str
        What to pass for a higher rate, if an argument holds it back, and whether there are too few
        samples of Eve. Otherwise empty.
    received_snr_db : float or None
        The signal's power over the noise at one of Bob's antennas, on average. None if he
        receives nothing, or for a design saved by release 0.1.0.
    own_points : bool
        Whether the constellation was given as points, and not by name.
    rate_gap : float or None
        For a baseline, a function or a point of :func:`compare`, the width of
        the interval from `rate` to `rate_upper`.
    seconds : float or None
        The time that the design took, without the evaluation of its rate. For a function it is the
        time of its call. The first design of a process also loads compiled code. None if it was
        saved before release 0.6.0.
    upper, error, bob, eve : float
        `rate_upper`, `rate_error`, `bob_rate` and `eve_rate`, under the names of a :class:`Rate`.
    """

    precoder: Array
    groups: Groups
    noise_covariance: Array
    rate: float
    rate_error: float
    bob_rate: float
    eve_rate: float
    history: Array
    converged: bool
    method: str
    eve_bound: str
    regularization: float
    seed: int
    constellation: Array
    power: float
    mixing: str = "complex"
    advice: str = ""
    received_snr_db: float | None = None
    own_points: bool = False
    rate_gap: float | None = None
    # The digests of the samples of Eve that the search saw, on which no code may be sized.
    # Designs of releases before 0.4.0 do not say.
    _seen_samples: Array | None = None
    seconds: float | None = None

    upper = property(attrgetter("rate_upper"), doc="The same as `rate_upper`.")
    error = property(attrgetter("rate_error"), doc="The same as `rate_error`.")
    bob = property(attrgetter("bob_rate"), doc="The same as `bob_rate`.")
    eve = property(attrgetter("eve_rate"), doc="The same as `eve_rate`.")

    @property
    def rate_upper(self) -> float:
        """The precoder's true rate is at most this. With no `rate_gap` it is `bob_rate`.

        That holds up to the error, and up to any coupling that rounding leaves between the groups.
        """
        return self.bob_rate if self.rate_gap is None else self.rate + self.rate_gap

    @property
    def group_size(self) -> int:
        """The number of symbols in the largest group."""
        return max(map(len, self.groups))

    @property
    def signal_power(self) -> float:
        """tr(GGᴴ)."""
        return float(energy(self.precoder))

    @property
    def noise_power(self) -> float:
        """The power spent on artificial noise."""
        return float(self.noise_covariance.trace().real)

    def _table(self) -> tuple[str, dict[str, str]]:
        state = "converged" if self.converged else "not converged"
        noise = f" + {self.noise_power:.4g} noise" if self.noise_power else ""
        span = f" to {self.rate_upper:.5g}" if self.rate_gap else ""
        return f"Design ({self.method})", {
            "secrecy rate": f"{self.rate:.5g}{span} ± {self.rate_error:.1g} bit/s/Hz",
            "Bob - Eve": f"{self.bob_rate:.3f} - {self.eve_rate:.3f}",
            "symbols": f"{self.precoder.shape[1]}, each of {len(self.constellation)} points",
            "groups": f"{len(self.groups)}, the largest of size {self.group_size}",
            "mixing": self.mixing,
            "power": f"{self.signal_power:.4g} signal{noise}, of {self.power:.4g}",
            "Bob's SNR": "" if (snr := self.received_snr_db) is None else f"{snr:.1f} dB received",
            "solver": f"{state} after {steps} steps" if (steps := len(self.history) - 1) else "",
            "advice": self.advice,
        }


def as_design(
    request: Request, candidate: Candidate, rate: Rate, bound: str, seconds: float, advice: str
) -> Design:
    """Return the public result for a candidate and its evaluation."""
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
        advice=advice,
        received_snr_db=received_snr_db(link, precoder),
        seconds=seconds,
        _seen_samples=link.eve.sample_digests,
    )


def with_rate(design: Design, rate: Rate, **changes: Any) -> Design:
    """Give a design the rate of another evaluation, and any other `changes`."""
    return replace(
        design,
        rate=float(rate),
        rate_error=rate.error,
        bob_rate=rate.bob,
        eve_rate=rate.eve,
        **changes,
    )
