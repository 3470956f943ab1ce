"""A lower and an upper bound on the mutual information of a channel of any size."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array, active_symbols
from .._support.threads import own_threads, run_all
from .alphabets import pam_levels, summed_order, within_entropy
from .constellations import constellation_points
from .evaluation import BITS
from .posterior import Posterior

MAX_PARTICLES = 2**20
MAX_TRIALS = 10**6
MAX_HISTORY = 2**25  # particles times symbols, or times points: 1 GiB for each thread
FEW_PARTICLES = 32  # do where detection is easy
PILOT_TRIALS = 16  # tell whether it is
NARROW_GAP = 0.01  # nats between the two bounds, which more particles need not narrow


@dataclass(frozen=True, repr=False)
class Bounds:
    """An interval that holds a mutual information, in bits.

    Attributes
    ----------
    lower, upper : float
        Each is an average over random trials, whose expectation is a proven bound. Both are then
        kept between 0 and the simple upper bounds.
    error : float
        The larger of their two standard errors, and a little for rare errors that no trial met.
    """

    lower: float
    upper: float
    error: float

    def __repr__(self) -> str:
        text = f"Bounds({self.lower:.5g} to {self.upper:.5g} ± {self.error:.1g} bits)"
        return checks.printable(text)


def _estimate(terms: Array, control: Array) -> tuple[float, float]:
    """Return the mean of (trials,) terms and its standard error, with a control variate of mean 0.

    Each trial's regression coefficient is fitted on the other trials, so that it adds no bias.
    """
    count = len(terms)
    x = control - control.mean()
    y = terms - terms.mean()
    leave_out = count / (count - 1)  # times its own product, takes a trial out of a centred sum
    coefficients = (x @ y - leave_out * x * y) / np.maximum(x @ x - leave_out * x * x, 1e-300)
    adjusted = terms - np.clip(coefficients, 0, 1) * control
    return float(adjusted.mean()), float(adjusted.std(ddof=1) / np.sqrt(count))


def _trials(posterior: Posterior, count: int, particles: int, seed: list[int]) -> Array:
    """Return a (count, 4) table in nats, with a row for each trial.

    Its columns are the terms of the lower and the upper bound, the control variate, and the
    smaller of log det(I + W) and the symbols' entropy, which is an upper bound with no trial.
    """
    from .particles import log_mass

    table = np.full((count, 4), min(posterior.gaussian, posterior.entropy))

    def work(trial: int, stop: Array) -> None:
        table[trial, :3] = posterior.trial(particles, [*seed, trial], stop)

    if not log_mass.signatures:  # compile in the thread that receives Ctrl-C
        work(0, np.ones(1, dtype=bool))
    run_all(work, range(count), slow=particles * posterior.symbols**2 > 1e8)
    return table


def _bounds(table: Array) -> Bounds:
    """Average a table of `_trials`, as book/proof-bounds.md#what-the-package-adds describes."""
    lower_terms, upper_terms, control, simple = table.T
    lower, lower_error = _estimate(lower_terms, control)
    upper, upper_error = _estimate(upper_terms, control)
    if simple.mean() < upper:
        upper = simple.mean()
        upper_error = simple.std() / np.sqrt(len(simple))
    # Near saturation, all trials can miss the same rare errors, and then show no variance.
    unseen_error = 2 * np.clip(upper, 0, 1) / len(table)
    lower, upper = BITS * np.clip(sorted([lower, upper]), 0, simple.mean())
    error = BITS * np.hypot(max(lower_error, upper_error), unseen_error)
    return Bounds(float(lower), float(upper), float(error))


def checked_effort(particles: int | None, trials: int | None, points: Array, symbols: int) -> None:
    """Refuse numbers of particles and trials that are absurd, or would not fit in memory."""
    most = min(MAX_PARTICLES, MAX_HISTORY // max(symbols, len(points)))
    if particles is not None:
        checks.integer(particles, "particles", 2, most)
    if trials is not None:
        checks.integer(trials, "trials", 8, MAX_TRIALS)


def default_trials(symbols: int) -> int:
    """Return a number of trials that keeps the work about the same for any number of symbols."""
    return int(np.clip(12_800 // symbols, 24, 800))


def _most_particles(points: Array) -> int:
    """Return the default effort. A symbol with many values gives each particle many children."""
    values = summed_order(points, split=pam_levels(points) is not None)
    return int(np.clip(2048 // values, 64, 512))


def particle_bounds(
    channel: Array, points: Array, particles: int | None, trials: int, seed: int
) -> Bounds:
    """Bound the bits of an (N_r, symbols) channel: book/dense.ipynb#proposition-two-bounds.

    With no number of `particles`, a short pilot run tells whether a few will do.
    """
    if not channel.any():
        return Bounds(0.0, 0.0, 0.0)
    posterior = Posterior(channel[:, channel.any(axis=0)], points)
    if particles is None:  # the gap is about half the mean square between the two filters
        pilot = _trials(posterior, PILOT_TRIALS, FEW_PARTICLES, [seed, 1])
        few_will_do = np.mean((pilot[:, 1] - pilot[:, 0]) ** 2) < 2 * NARROW_GAP
        particles = FEW_PARTICLES if few_will_do else _most_particles(points)
    bounds = _bounds(_trials(posterior, trials, particles, [seed, 0]))
    lower = within_entropy(bounds.lower, points, active_symbols(channel))
    upper = within_entropy(bounds.upper, points, active_symbols(channel))
    return Bounds(lower, upper, bounds.error)


def mean_particle_bounds(
    channels: Iterable[Array], points: Array, particles: int | None, seed: int
) -> Bounds:
    """Bound the mean over some random channels. The two trials on each count as one."""
    particles = particles or _most_particles(points) // 2
    rows = [
        _trials(Posterior(channel, points), 2, particles, [seed, number]).mean(axis=0)
        for number, channel in enumerate(channels)
    ]
    return _bounds(np.array(rows))


@own_threads()
def information_bounds(
    h: ArrayLike,
    constellation: ArrayLike,
    noise: float = 1.0,
    seed: int = 0,
    *,
    particles: int | None = None,
    trials: int | None = None,
) -> Bounds:
    """Bracket I(x; Hx + n) for any number of symbols, where :func:`mutual_information` cannot.

    A particle filter gives the upper bound, and the same filter with one particle held on the
    sent vector gives the lower. Both hold for any number of particles, and they meet as it grows.
    They stay apart where detection itself is hard: with many more bits than dimensions.

    See book/dense.ipynb#proposition-two-bounds.

    Parameters
    ----------
    h : (N_r, any) array
        The channel, with any precoder already applied.
    constellation : str or (M,) array
    noise : float
        The noise variance σ² at each antenna.
    seed : int
    particles : int, optional
        More give a smaller gap. Time and memory grow in proportion. The default is up to 512.
    trials : int, optional
        More give a smaller standard error. The default is 200 for 64 symbols.

    Examples
    --------
    A hundred QPSK symbols that do not interfere carry 0.972 bit each:

    >>> found = information_bounds(np.eye(100), "qpsk")
    >>> found.lower - 4 * found.error < 97.2 < found.upper + 4 * found.error
    True
    """
    channel = checks.matrix(h, "h") / np.sqrt(checks.positive(noise, "noise"))
    checks.require_few_antennas((1, channel.shape[1]), "A row of h")
    checks.require_safe_amplitude(np.abs(channel).max())
    points = constellation_points(constellation)
    symbols = channel.shape[1]
    checked_effort(particles, trials, points, symbols)
    seed = checks.integer(seed, "seed", least=0)
    return particle_bounds(channel, points, particles, trials or default_trials(symbols), seed)
