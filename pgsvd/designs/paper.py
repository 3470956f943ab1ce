"""The paper's methods, GSVD, PG-GSVD and the complete search, with their artificial noise (AN).

Under statistical CSI they design against the fixed channel that has Eve's mean Gram matrix, as in
book/statistical.ipynb#algorithm-2. With instantaneous CSI that is her own channel, so the default
design takes the same way to it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from operator import attrgetter

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from .._support import checks
from .._support.arrays import Array
from .._support.progress import tick
from ..kernel.constellations import constellation_points
from ..links.artificial_noise import with_isotropic_noise
from ..links.power import Multipliers
from ..links.signals import Sent
from ..links.wiretap import at_eves_noise, decompose
from ..search.alternating import alternate
from ..search.group_ascent import initial_blocks, theorem_2_blocks
from ..search.objective import Blocks, KnownEveProblem, Objective
from ..search.solvers import multistart
from ..search.subchannels import Group, LeakageBasis, Subchannels, paper_groups, rank_subchannels
from .default import load_pair_ascend
from .methods import Candidate, SearchOptions, UnitDesign, from_solution, silence
from .request import PAPER_SIZE, Request, is_default_search

# The logarithms of the AN's power over the signal's that are tried first, and then the steps to
# each side of the best.
FIRST_ODDS = (-2.5, 0.0, 2.5, 6.0)
ODDS_STEPS = (1.25, 0.6)
ROUNDS_PER_SHARE = 2  # enough to compare shares of AN, as each begins at the last signal


def per_group(problem: KnownEveProblem, settings: SearchOptions) -> UnitDesign:
    """PG-GSVD on a GSVD basis. With groups of one, this is the GSVD design.

    It maximises the rate of book/pg-gsvd.ipynb#proposition-decoupling over the precoders of
    book/pg-gsvd.ipynb#equation-pg-gsvd. For groups of one, that is
    book/gsvd-loss.ipynb#equation-gsvd-rate.
    """
    antennas = problem.bob.shape[1]
    size = settings.group_size or PAPER_SIZE
    channels = gsvd_subchannels(problem, -(-antennas // size))
    groups = paper_groups(len(channels.bob), antennas, size)
    if not groups:
        return silence(antennas)
    return _solve(Objective(problem, channels, groups, orthogonal=True), settings)


def gsvd_subchannels(problem: KnownEveProblem, groups: int) -> Subchannels:
    """Return the useful columns of the GSVD basis B, ranked for that many groups."""
    return rank_subchannels(problem.gsvd_basis(), problem.bob, problem.eve, groups)


def complete_search(problem: KnownEveProblem, settings: SearchOptions) -> UnitDesign:
    """Optimise an unconstrained G, as one group. The grouped designs are two initial points."""
    antennas = problem.bob.shape[1]
    grouped = [method(problem, settings).precoder for method in (per_group, load_pair_ascend)]
    if not np.any(grouped):
        return silence(antennas)
    channels = LeakageBasis(problem.bob, problem.eve).every_direction()
    one_group = [Group(tuple(range(antennas)), antennas)]
    objective = Objective(problem, channels, one_group, orthogonal=False)
    extra = [[np.linalg.solve(channels.directions, precoder)[None]] for precoder in grouped]
    return _solve(objective, settings, extra)


def _solve(
    objective: Objective, settings: SearchOptions, extra: Sequence[Blocks] = ()
) -> UnitDesign:
    """Maximise an objective from the usual initial points, and from any `extra` ones."""
    scalar = all(batch.size == 1 for batch in objective.batches)  # then there is nothing to mix
    count = 1 if scalar and settings.informed else settings.starts
    initial = [*initial_blocks(objective, count, informed=settings.informed), *extra]
    if objective.problem.real and settings.informed and count > 1:
        initial.append(theorem_2_blocks(objective))
    if settings.solver == "alternating":
        runs = (alternate(objective, blocks, settings.steps) for blocks in initial)
        solution = max(runs, key=lambda run: run.value)
    else:
        solution = multistart(objective, initial, settings.steps)
    return from_solution(solution)


class Trial:
    """A problem with instantaneous CSI at unit power, and a quick design if one was needed."""

    def __init__(
        self, request: Request, amplitudes: Array, log_odds: float | None, last_precoder: Array
    ) -> None:
        """Pose the problem for one share of AN, with Eve's channel and the multipliers so far."""
        self.request = request
        self.amplitudes = amplitudes  # for each antenna
        self.log_odds = log_odds  # of the AN's power over the signal's; None for no AN
        self.signal_amplitude = 1.0 if log_odds is None else float(np.sqrt(expit(-log_odds)))
        self.quick: UnitDesign | None = None
        self.bits = 0.0

        link = request.link
        last = at_eves_noise(link, self.sent(last_precoder))
        eve = request.surrogate.mean_gram_channel(last) / np.sqrt(link.noise_eve)
        scale = self.signal_amplitude * amplitudes
        # The GSVD needs only the antennas' relative amplitudes, which stay finite at any power.
        shape = amplitudes / (amplitudes.max() or 1)
        pair = link.bob_factor * shape, eve * shape
        problem = request.problem(link.bob_factor * scale, eve * scale, request.bounds[0])
        basis = cache(lambda: decompose(*pair, eve_is_known=link.eve_is_known).basis)
        self.problem = replace(problem, gsvd_basis=basis)

    def sent(self, precoder: Array, *, fill: bool = False) -> Sent:
        """Scale a precoder. If AN has a share of the power, or with `fill`, it gets the rest."""
        signal = self.signal_amplitude * precoder
        if self.log_odds is None and not fill:
            return Sent(signal).scaled(self.amplitudes)
        return with_isotropic_noise(signal, self.request.null_space, self.amplitudes)

    def design(self, settings: SearchOptions) -> UnitDesign:
        """Run the request's method against one fixed channel of Eve's."""
        method = self.request.method
        if is_default_search(method, real=self.request.real):
            return load_pair_ascend(self.problem, settings)
        return (complete_search if method == "full" else per_group)(self.problem, settings)

    def candidates(self) -> list[Candidate]:
        """Run the whole method on the trial's problem, and scale its results to the limits."""
        request = self.request
        designs = [self.design(request.settings)]
        # The full method does not know which antennas it overloads,
        # so the quick one may fit better.
        if request.limits.each is not None and self.quick and request.settings.thorough:
            designs.append(self.quick)
        candidates = []
        for unit in designs:
            has_noise = self.log_odds is not None
            for fill in [False] if has_noise else request.fills(unit.precoder):
                sent = self.sent(unit.precoder, fill=fill)
                fitted = sent.scaled(request.limits.fitting_scale(sent))
                candidates.append(Candidate(unit, fitted, self.problem, unit.history[-1]))
        return candidates


class MeanGramSearch:
    """Fits Eve's channel and the per-antenna multipliers to the signal, and the signal to them.

    Its `bits` and `candidates` are of the design without AN, or with the leftover power on AN.
    """

    def __init__(self, request: Request) -> None:
        antennas = request.link.shape[0]
        self.request = request
        self.multipliers = Multipliers(request.limits, antennas)
        self.rounds = max(request.surrogate.mean_gram_rounds, self.multipliers.rounds)
        self.precoder = np.eye(antennas) / np.sqrt(antennas)

    def pose(self, log_odds: float | None) -> Trial:
        return Trial(self.request, self.multipliers.amplitudes, log_odds, self.precoder)

    def run(self, log_odds: float | None) -> Trial:
        """Pose a problem, design quickly, and update Eve's channel and the multipliers."""
        tick()
        trial = self.pose(log_odds)
        trial.quick = trial.design(self.request.settings.brief())
        self.precoder = trial.quick.precoder
        sent = trial.sent(self.precoder)
        self.multipliers.adjust(sent)
        trial.bits = trial.quick.rate_at(self.request.limits.fitting_scale(sent))
        return trial

    def best(self, log_odds: float | None, rounds: int) -> Trial:
        """Call `run` for some rounds. Their rates need not rise, so keep the best."""
        return max((self.run(log_odds) for _ in range(rounds)), key=attrgetter("bits"))

    @cached_property
    def _trial(self) -> Trial:
        return self.best(None, self.rounds)

    @property
    def bits(self) -> float:
        return self._trial.bits

    def candidates(self) -> list[Candidate]:
        has_nothing_to_fit = self.rounds == 1
        return (self.pose(None) if has_nothing_to_fit else self._trial).candidates()


def isotropic_noise_search(request: Request) -> Trial:
    """Design for Eve's mean Gram matrix anew for each share of AN that is tried, and keep the best.

    The AN is isotropic in Bob's null space: see book/artificial-noise.ipynb#when-an-helps.
    """
    search = MeanGramSearch(request)
    search.best(None, search.rounds)  # gives the initial signal
    short = min(search.rounds, ROUNDS_PER_SHARE)
    trial_at = cache(partial(search.best, rounds=short))
    best = trial_at(best_log_odds(lambda log_odds: trial_at(log_odds).bits))
    if search.rounds > short:
        further = search.best(best.log_odds, search.rounds - short)
        best = max(best, further, key=attrgetter("bits"))
    return best


def best_log_odds(bits: Callable[[float], float], first: Sequence[float] = FIRST_ODDS) -> float:
    """Try a few shares of AN, and then close in on the one with the most `bits`."""
    tried = {log_odds: bits(log_odds) for log_odds in first}
    for step in ODDS_STEPS:
        best = max(tried, key=tried.__getitem__)
        tried |= {log_odds: bits(log_odds) for log_odds in (best - step, best + step)}
    return max(tried, key=tried.__getitem__)


def operation_count(method: str, n_tx: int, constellation: ArrayLike, group_size: int = 2) -> int:
    """Count the additions in one evaluation of the rate, as the paper does.

    The count is N_t · M for ``"gsvd"``, Σ_s M^(2 N_s) for ``"pg-gsvd"`` and M^(2 N_t) for
    ``"full"``. The average over the noise is not counted.

    See book/pg-gsvd.ipynb#computational-complexity.

    Examples
    --------
    >>> [operation_count(method, 4, "qpsk") for method in ("gsvd", "pg-gsvd", "full")]
    [16, 512, 65536]
    """
    method = checks.choice(method, "method", ("gsvd", "pg-gsvd", "full"))
    n_tx = checks.integer(n_tx, "n_tx")
    order = len(constellation_points(constellation))
    if method == "gsvd":
        return n_tx * order
    size = n_tx if method == "full" else checks.integer(group_size, "group_size")
    return sum(order ** (2 * min(size, n_tx - start)) for start in range(0, n_tx, size))
