"""Design against a known Eve who has the mean Gram matrix of the true one.

This is the paper's way: see book/statistical.ipynb#algorithm-2. A known Eve is her own mean, so it
is also the default's way to her. For any other Eve it wins where her symbols saturate.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from operator import attrgetter

import numpy as np
from scipy.special import expit

from .._support.arrays import Array
from .._support.progress import tick
from ..links.artificial_noise import with_even_noise
from ..links.power import Prices
from ..links.signals import Sent
from ..links.wiretap import at_eves_noise, decompose
from ..search.objective import KnownEveProblem
from .methods import Candidate, UnitDesign
from .request import Request


@dataclass(frozen=True)
class _Share:
    """The way from a precoder of unit power to the antennas."""

    request: Request
    amplitudes: Array  # for each antenna
    log_odds: float | None  # of the noise's power over the signal's; None for no noise

    @property
    def signal_amplitude(self) -> float:
        return 1.0 if self.log_odds is None else float(np.sqrt(expit(-self.log_odds)))

    def sent(self, precoder: Array, *, fill: bool = False) -> Sent:
        """Scale a precoder. If noise has a share of the power, or with `fill`, it gets the rest."""
        signal = self.signal_amplitude * precoder
        if self.log_odds is None and not fill:
            return Sent(signal).scaled(self.amplitudes)
        return with_even_noise(signal, self.request.null_space, self.amplitudes)


@dataclass(frozen=True)
class Trial:
    """A known Eve at unit power, with a quick design for her if there was need of one."""

    share: _Share
    problem: KnownEveProblem
    quick: UnitDesign | None = None
    bits: float = 0.0


class MeanGramFit:
    """Fits the known Eve and the antennas' prices to the last signal, and the signal to them."""

    def __init__(self, request: Request) -> None:
        antennas = request.link.shape[0]
        self.request = request
        self.prices = Prices(request.limits, antennas)
        self.rounds = max(request.surrogate.mean_gram_rounds, self.prices.rounds)
        self.precoder = np.eye(antennas) / np.sqrt(antennas)

    def pose(self, log_odds: float | None) -> Trial:
        """Pose the problem for one share of noise, with the Eve and the prices that fit so far."""
        request = self.request
        link = self.request.link
        share = _Share(request, self.prices.amplitudes, log_odds)
        last = at_eves_noise(link, share.sent(self.precoder))
        eve = request.surrogate.mean_gram_channel(last) / np.sqrt(link.noise_eve)
        scale = share.signal_amplitude * share.amplitudes
        # The GSVD needs only the antennas' relative amplitudes, which stay finite at any power.
        shape = share.amplitudes / (share.amplitudes.max() or 1)
        pair = link.bob_factor * shape, eve * shape
        problem = request.problem(link.bob_factor * scale, eve * scale, request.bounds[0])
        basis = cache(lambda: decompose(*pair, eve_is_known=link.eve_is_known).basis)
        return Trial(share, replace(problem, gsvd_basis=basis))

    def run(self, log_odds: float | None) -> Trial:
        """Pose that problem, design quickly for it, and move the Eve and the prices on."""
        tick()
        posed = self.pose(log_odds)
        quick = self.request.run(posed.problem, self.request.settings.brief())
        sent = posed.share.sent(quick.precoder)
        self.precoder = quick.precoder
        self.prices.adjust(sent)
        bits = quick.rate_at(self.request.limits.fitting_scale(sent))
        return replace(posed, quick=quick, bits=bits)

    def best(self, log_odds: float | None, rounds: int) -> Trial:
        """Call `run` for some rounds. Their rates need not rise, so keep the best."""
        return max((self.run(log_odds) for _ in range(rounds)), key=attrgetter("bits"))


def finished(trial: Trial) -> list[Candidate]:
    """Run the whole method on a trial's problem, and scale its results to the limits."""
    request = trial.share.request
    designs = [request.run(trial.problem, request.settings)]
    # The full method does not know which antennas it overloads, so the quick one may fit better.
    if request.limits.each is not None and trial.quick and request.settings.thorough:
        designs.append(trial.quick)
    candidates = []
    for unit in designs:
        has_noise = trial.share.log_odds is not None
        for fill in [False] if has_noise else request.fills(unit.precoder):
            sent = trial.share.sent(unit.precoder, fill=fill)
            fitted = sent.scaled(request.limits.fitting_scale(sent))
            candidates.append(Candidate(unit, fitted, trial.problem, unit.history[-1]))
    return candidates


class MeanGramSearch:
    """The design without noise, or with the power that it leaves turned into noise."""

    def __init__(self, request: Request) -> None:
        self.fit = MeanGramFit(request)

    @cached_property
    def _trial(self) -> Trial:
        return self.fit.best(None, self.fit.rounds)

    @property
    def bits(self) -> float:
        return self._trial.bits

    def candidates(self) -> list[Candidate]:
        has_nothing_to_fit = self.fit.rounds == 1
        return finished(self.fit.pose(None) if has_nothing_to_fit else self._trial)
