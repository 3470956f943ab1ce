"""Upper bounds on Eve's mutual information, for every kind of CSI."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support import checks
from .._support.arrays import Array, Groups, active_symbols, batches, gram_factor
from .._support.threads import by_halves
from ..kernel.alphabets import alphabet, within_entropy
from ..kernel.evaluation import BITS, evaluate
from ..kernel.gaussian import gaussian_information
from ..kernel.information import iq_channel
from ..kernel.nodes import noise_nodes, zero_node
from ..links.eavesdroppers import FadingEve, WorstCaseEve
from ..links.signals import Sent
from ..links.wiretap import Wiretap, at_eves_noise, checked_noise
from .ergodic import effective_eve_channels, simulated_leakage
from .group_sums import information_sum, split_groups, standard_error

EVE_BOUNDS = ("mean-gram", "jensen", "log-det")
SIMULATED = "simulated"  # for statistical CSI, with no bound but the sum over the groups
# Realisations of Eve's channel, for a bound on her ergodic mutual information:
MOST_DRAWS = 2000
FEWEST_DRAWS = 20  # with so many, the standard error is itself known to 16%
PILOT_DRAWS = 8  # estimate the variance, from which a design fixes its count
# The standard errors that the count aims at:
RATE_ERROR = 1e-3  # as a share of the rate
LEAKAGE_ERROR = 1e-2  # and of the leakage, as a small one may come from rare realisations


@dataclass(frozen=True)
class GroupedSignal:
    """What is sent, with the groups that are decoupled at Bob."""

    sent: Sent
    points: Array
    groups: Groups
    largest_whole: int  # in groups of more symbols, Eve is bounded by I and Q components


def designed_signal(
    link: Wiretap,
    precoder: Array,
    noise_covariance: Array,
    points: Array,
    groups: Groups,
    *,
    real: bool,
) -> GroupedSignal:
    """Return the signal of a design. If its blocks are `real`, Eve is bounded by I and Q parts.

    The AN is evaluated from its covariance as returned: at extreme SNR, its rounding reaches Bob.
    """
    sent = Sent(precoder, checked_noise(link, noise_covariance))
    return GroupedSignal(sent, points, groups, largest_whole=0 if real else precoder.shape[1])


class Leakage(NamedTuple):
    """An upper bound on Eve's mutual information in bits, its standard error, and its name."""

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
    split = split_groups(mean_factor, signal.groups, signal.points, signal.largest_whole)
    mmse_matrices: list[tuple[Array, Array]] = []  # each group's columns, and its E_g
    for members in batches(zip(map(len, signal.groups), split, strict=True)):
        columns = np.array([signal.groups[i] for i in members])
        symbols = alphabet(signal.points, columns.shape[1], split=split[members[0]])
        effective = mean_factor[:, columns].swapaxes(0, 1)
        blocks = gram_factor(iq_channel(effective) if symbols.split else effective)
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


def _log_det(by_channel: Array, signal: GroupedSignal, *, with_error: bool = False) -> Leakage:
    """Return the mean of some channels' log-det bounds, book/bounds.ipynb#equation-log-det."""
    symbols = active_symbols(signal.sent.precoder)
    bits = within_entropy(by_channel.mean(), signal.points, symbols)
    error = standard_error(by_channel) if with_error and len(by_channel) > 1 else 0.0
    return Leakage(bits, error, "log-det")


def _worst_leakage(
    eve: WorstCaseEve, sent: Sent, signal: GroupedSignal, bounds: tuple[str, ...], seed: int
) -> Leakage:
    """Take the least of the `bounds` for each of Eve's worst cases, and return the largest.

    `sent` is scaled so that her noise is 1.
    """
    by_bound = []
    for bound in bounds:
        channels = eve.worst_cases(sent, gaussian=bound == "log-det")
        if bound == "log-det":
            by_bound.append([_log_det(gaussian_information(h[None]), signal) for h in channels])
        else:
            by_bound.append([_sum_over_groups(h, signal, bound, seed) for h in channels])
    return max(min(case) for case in zip(*by_bound, strict=True))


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
    """Return the least of the `bounds` on her ergodic mutual information, with its sampling error.

    All but the log-det bound act on one channel, by book/bounds.ipynb#proposition-mean-gram-bound.
    It is a factor of her mean Gram matrix on the symbols. Without AN that is T G, which needs no
    realisations. With AN, see book/artificial-noise.ipynb#proposition-rate-under-artificial-noise.
    """
    sent = signal.sent
    has_sampling_error = eve.has_sampling_error(same_draws=comparing)
    has_noise = sent.noise is not None
    symbols = sent.precoder.shape[1]
    sum_factor = np.zeros((0, symbols))  # of the sum of the Gram matrices so far
    count = 0
    gaussian_bits = []
    if has_noise or "log-det" in bounds:  # one pass over the realisations serves both
        for chunk in effective_eve_channels(link, sent, draws, seed):
            if has_noise:
                sum_factor = gram_factor(np.vstack([sum_factor, chunk.reshape(-1, symbols)]))
                count += len(chunk)
            if "log-det" in bounds:
                gaussian_bits += by_halves(gaussian_information, chunk)
    mean = sum_factor / np.sqrt(count) if has_noise else link.eve_factor @ sent.precoder

    options = [_sum_over_groups(mean, signal, name, seed) for name in bounds if name != "log-det"]
    if gaussian_bits:
        by_channel = np.concatenate(gaussian_bits)
        options.append(_log_det(by_channel, signal, with_error=has_sampling_error))
    best = min(options)

    mean_is_exact = not has_noise and eve.sample_count is None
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
    """Return the least of some `bounds`, for the worst Eve or on average over her fading.

    A distribution gives `draws` realisations, by default as many as are affordable. When
    `comparing`, the error is only what another seed would show: given samples stay the same.
    """
    if not isinstance(link.eve, FadingEve):
        return _worst_leakage(link.eve, at_eves_noise(link, signal.sent), signal, bounds, seed)
    if bounds == (SIMULATED,):
        sent = signal.sent, signal.points, signal.groups
        return Leakage(*simulated_leakage(link, link.eve, *sent, seed), SIMULATED)
    draws = draws or link.eve.affordable_count(MOST_DRAWS)
    return _fading_leakage(link, link.eve, signal, bounds, seed, draws, comparing=comparing)


def draws_needed(
    link: Wiretap, signal: GroupedSignal, bounds: tuple[str, ...], seed: int, rate: float
) -> int:
    """Count the realisations of Eve that a rate of about `rate` bits needs, from a pilot sample.

    The rate must then come from another seed, as a count that depends on its sample biases a mean.
    """
    if not isinstance(link.eve, FadingEve) or link.eve.sample_count:
        return MOST_DRAWS  # all of her list is used, whatever the count
    most = link.eve.affordable_count(MOST_DRAWS)
    # Where another bound is under the log-det bound, it has about the same variance.
    sampled = ("log-det",) if "log-det" in bounds else bounds
    pilot = leakage_bound(link, signal, sampled, seed, draws=PILOT_DRAWS)
    wanted = min(RATE_ERROR * rate, LEAKAGE_ERROR * pilot.bits)
    if wanted <= 0:
        return most
    return int(np.clip(PILOT_DRAWS * (pilot.error / wanted) ** 2, FEWEST_DRAWS, most))
