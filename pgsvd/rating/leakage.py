"""What Eve learns: upper bounds for every kind of Eve."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support import checks
from .._support.arrays import Array, Groups, active_symbols, batches, gram_factor
from ..kernel.alphabets import alphabet, within_entropy
from ..kernel.evaluation import BITS, evaluate
from ..kernel.gaussian import gaussian_information
from ..kernel.information import iq_channel
from ..kernel.nodes import noise_nodes, zero_node
from ..links.covariances import MeanGram
from ..links.eavesdroppers import FadingEve, WorstCaseEve
from ..links.signals import Sent
from ..links.wiretap import Wiretap, at_eves_noise, checked_noise
from .ergodic import effective_eve_channels, simulated_leakage
from .group_sums import information_sum, split_groups, standard_error

EVE_BOUNDS = ("mean-gram", "jensen", "log-det")
SIMULATED = "simulated"  # no bound on a fading Eve but the sum over the groups
# Realisations of Eve's channel, for a bound on her mean information:
MOST_DRAWS = 2000
FEWEST_DRAWS = 30  # with so many, the standard error is itself known to 13%
PILOT_DRAWS = 8  # show the scatter, from which a design fixes its count
# The standard errors that the count aims at:
RATE_ERROR = 1e-3  # as a share of the rate
LEAKAGE_ERROR = 1e-2  # and of the leakage, as a small one may come from rare realisations


@dataclass(frozen=True)
class GroupedSignal:
    """What is sent, with the groups that Bob hears apart."""

    sent: Sent
    points: Array
    groups: Groups
    largest_whole: int  # Eve is bounded rail by rail in groups of more symbols than this


def designed_signal(
    link: Wiretap,
    precoder: Array,
    noise_covariance: Array,
    points: Array,
    groups: Groups,
    *,
    real: bool,
) -> GroupedSignal:
    """Return the signal of a design. Eve is bounded by rails if its blocks are `real`.

    The noise is judged by its covariance as returned: at extreme SNR, Bob hears the rounding.
    """
    sent = Sent(precoder, checked_noise(link, noise_covariance))
    return GroupedSignal(sent, points, groups, largest_whole=0 if real else precoder.shape[1])


class Leakage(NamedTuple):
    """An upper bound on Eve's information in bits, its standard error, and its name."""

    bits: float
    error: float
    bound: str


def checked_bound(link: Wiretap, eve_bound: str) -> str:
    """Return the name of a bound that holds for the link's Eve."""
    bound = checks.choice(eve_bound, "eve_bound", (*EVE_BOUNDS, SIMULATED))
    if bound not in link.eve.bounds and not (bound == SIMULATED and link.eve.fades):
        raise ValueError(f"eve_bound={bound!r} does not hold for {link.eve}. Leave eve_bound out.")
    return bound


def _gram_error(
    chunks: Iterable[Array], mean_factor: Array, signal: GroupedSignal, *, jensen: bool
) -> float:
    """Return the standard error, in bits, that a sampled mean Gram matrix gives the bound.

    `mean_factor` is its factor, and `chunks` are the (L, N_e, symbols) effective channels F that
    were averaged. To first order, each adds Σ_g tr(F_g E_g F_gᴴ), where E_g is the group's MMSE
    matrix at the mean: see book/information.ipynb#equation-gradient.
    """
    groups = signal.groups
    points = signal.points
    split = split_groups(mean_factor, groups, points, signal.largest_whole)
    mmse_matrices: list[tuple[Array, Array]] = []  # each group's columns, and its E_g
    for members in batches(zip(map(len, groups), split, strict=True)):
        columns = np.array([groups[i] for i in members])
        symbols = alphabet(points, columns.shape[1], split=split[members[0]])
        heard = mean_factor[:, columns].swapaxes(0, 1)
        blocks = gram_factor(iq_channel(heard) if symbols.split else heard)
        dimensions = symbols.dimensions(blocks.shape[1])
        nodes = zero_node(dimensions) if jensen else noise_nodes(dimensions, 256, 0)
        mmse = evaluate(blocks, symbols, nodes, derivatives=True).mmse
        mmse_matrices += zip(columns, mmse, strict=True)

    def first_order(chunk: Array) -> Array:
        blocks = ((chunk[:, :, group], mmse) for group, mmse in mmse_matrices)
        return np.sum([((f @ mmse) * f.conj()).real.sum(axis=(1, 2)) for f, mmse in blocks], 0)

    return BITS * standard_error(np.concatenate([first_order(chunk) for chunk in chunks]))


def _sum_over_groups(channel: Array, signal: GroupedSignal, bound: str, seed: int) -> Leakage:
    """Return Σ_g I(W_gg) of book/pg-gsvd.ipynb#equation-decoupling, or Theorem 3's bound on it."""
    groups = signal.groups
    points = signal.points
    split = split_groups(channel, groups, points, signal.largest_whole)
    bits, error = information_sum(channel, groups, split, points, seed, jensen=bound == "jensen")
    return Leakage(bits, error, bound)


def _log_det(by_channel: Array, signal: GroupedSignal, *, with_error: bool) -> Leakage:
    """Return the mean of some channels' Gaussian bits, book/bounds.ipynb#equation-log-det."""
    symbols = active_symbols(signal.sent.precoder)
    bits = within_entropy(by_channel.mean(), signal.points, symbols)
    error = standard_error(by_channel) if with_error and len(by_channel) > 1 else 0.0
    return Leakage(bits, error, "log-det")


def _worst_leakage(
    eve: WorstCaseEve, sent: Sent, signal: GroupedSignal, bounds: tuple[str, ...], seed: int
) -> Leakage:
    """Charge each of Eve's worst cases the least of the `bounds`, and return the most.

    `sent` is scaled so that her noise is 1.
    """
    by_bound = []
    for bound in bounds:
        channels = eve.worst_cases(sent, gaussian=bound == "log-det")
        if bound == "log-det":
            gaussian = (gaussian_information(channel[None]) for channel in channels)
            by_bound.append([_log_det(bits, signal, with_error=False) for bits in gaussian])
        else:
            by_bound.append(
                [_sum_over_groups(channel, signal, bound, seed) for channel in channels]
            )
    return max(min(case) for case in zip(*by_bound, strict=True))


def _over_draws(
    link: Wiretap, sent: Sent, draws: int, seed: int, *, with_log_det: bool
) -> tuple[Array, list[Array]]:
    """Return a factor of Eve's mean Gram matrix on the symbols, and each chunk's Gaussian bits.

    One pass over her draws serves both. Without artificial noise the factor is T G, and needs none.
    With it, see book/artificial-noise.ipynb#proposition-rate-under-artificial-noise.
    """
    gram = MeanGram()
    gaussian_bits = []
    is_jammed = sent.noise is not None
    if is_jammed or with_log_det:
        for chunk in effective_eve_channels(link, sent, draws, seed):
            if is_jammed:
                gram.add(chunk)
            if with_log_det:
                gaussian_bits.append(gaussian_information(chunk))
    return gram.factor if is_jammed else link.eve_factor @ sent.precoder, gaussian_bits


def _fading_leakage(
    link: Wiretap,
    eve: FadingEve,
    signal: GroupedSignal,
    bounds: tuple[str, ...],
    seed: int,
    draws: int,
    *,
    comparing: bool,
) -> Leakage:
    """Return the least of the `bounds` on her mean information, with the error of her draws.

    All but the log-det bound act on one channel, by book/bounds.ipynb#proposition-mean-gram-bound.
    """
    sent = signal.sent
    has_sampling_error = eve.has_sampling_error(same_draws=comparing)
    mean, gaussian_bits = _over_draws(link, sent, draws, seed, with_log_det="log-det" in bounds)

    options = [_sum_over_groups(mean, signal, name, seed) for name in bounds if name != "log-det"]
    if gaussian_bits:
        by_channel = np.concatenate(gaussian_bits)
        options.append(_log_det(by_channel, signal, with_error=has_sampling_error))
    best = min(options)

    mean_is_exact = sent.noise is None and eve.sample_count is None
    if best.bound == "log-det" or mean_is_exact or not has_sampling_error:
        return best
    chunks = effective_eve_channels(link, sent, draws, seed)
    gram_error = _gram_error(chunks, mean, signal, jensen=best.bound == "jensen")
    return best._replace(error=float(np.hypot(best.error, gram_error)))


def leakage_bound(
    link: Wiretap,
    signal: GroupedSignal,
    bounds: tuple[str, ...],
    seed: int,
    *,
    draws: int | None = None,
    comparing: bool = False,
) -> Leakage:
    """Return the least of some `bounds`, for the worst Eve or on average over a fading one.

    A distribution gives that many `draws`, by default as many as are affordable. When `comparing`,
    the error is only what another seed would show: given samples stay the same.
    """
    if isinstance(link.eve, FadingEve) and bounds == (SIMULATED,):
        sent = signal.sent, signal.points, signal.groups
        return Leakage(*simulated_leakage(link, link.eve, *sent, seed), SIMULATED)
    if isinstance(link.eve, FadingEve):
        draws = draws or link.eve.affordable_count(MOST_DRAWS)
        return _fading_leakage(link, link.eve, signal, bounds, seed, draws, comparing=comparing)
    return _worst_leakage(link.eve, at_eves_noise(link, signal.sent), signal, bounds, seed)


def draws_needed(
    link: Wiretap, signal: GroupedSignal, bounds: tuple[str, ...], seed: int, rate: float
) -> int:
    """Count the realisations of Eve that a rate of about `rate` bits needs, from a pilot sample.

    The rate must then come from another seed, as a count that depends on its sample biases a mean.
    """
    if not isinstance(link.eve, FadingEve) or link.eve.sample_count:
        return MOST_DRAWS  # all of her list is used, whatever the count
    most = link.eve.affordable_count(MOST_DRAWS)
    # Where another bound is under the log-det bound, it scatters about as much.
    sampled = ("log-det",) if "log-det" in bounds else bounds
    pilot = leakage_bound(link, signal, sampled, seed, draws=PILOT_DRAWS)
    wanted = min(RATE_ERROR * rate, LEAKAGE_ERROR * pilot.bits)
    if wanted <= 0:
        return most
    return int(np.clip(PILOT_DRAWS * (pilot.error / wanted) ** 2, FEWEST_DRAWS, most))
