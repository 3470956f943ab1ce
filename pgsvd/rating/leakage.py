"""What Eve learns: upper bounds for every kind of Eve, and a simulation for a fading one."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support import checks
from .._support.arrays import Array, Groups, batches, gram_factor, heard_symbols
from .._support.progress import tick
from ..kernel.alphabets import alphabet, within_entropy
from ..kernel.evaluation import BITS, evaluate
from ..kernel.gaussian import gaussian_information
from ..kernel.information import rail_channel
from ..kernel.nodes import mirrored_nodes, noise_nodes, zero_node
from ..links.covariances import mean_gram_factor
from ..links.eavesdroppers import SampledEve
from ..links.eavesdroppers.base import CHUNK_ENTRIES
from ..links.signals import Sent
from ..links.wiretap import Wiretap, at_eves_noise, checked_noise
from .group_sums import information_sum, split_groups, standard_error

EVE_BOUNDS = ("mean-gram", "jensen", "log-det")
GRAM_DRAWS = 2000
COMPARING_DRAWS = 200  # rivals meet the same channels, so fewer tell them apart
NODES_PER_DRAW = 32
MOST_AT_ONCE = 4096  # channels; the kernel keeps a number for each of them and each node


@dataclass(frozen=True)
class Signal:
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
    real: bool,
) -> Signal:
    """Return the signal of a design. Eve is bounded by rails if its blocks are `real`.

    The noise is judged by its covariance as returned: at extreme SNR, Bob hears the rounding.
    """
    sent = Sent(precoder, checked_noise(link, noise_covariance))
    return Signal(sent, points, groups, largest_whole=0 if real else precoder.shape[1])


class Leakage(NamedTuple):
    """An upper bound on Eve's information in bits, its standard error, and its name."""

    bits: float
    error: float
    bound: str


def checked_bound(link: Wiretap, eve_bound: str) -> str:
    """Return the name of a bound that holds for the link's Eve."""
    bound = checks.choice(eve_bound, "eve_bound", EVE_BOUNDS)
    if bound not in link.eve.bounds:
        raise ValueError(f"eve_bound={bound!r} does not hold for {link.eve}. Leave eve_bound out.")
    return bound


def _gram_error(chunks: Iterable[Array], mean: Array, signal: Signal, jensen: bool) -> float:
    """Carry the sampling error of a mean Gram matrix to the bound, whose slope is the MMSE."""
    groups, points = signal.groups, signal.points
    split = split_groups(mean, groups, points, signal.largest_whole)
    slopes: list[tuple[Array, Array]] = []
    for members in batches(zip(map(len, groups), split, strict=True)):
        index = np.array([groups[i] for i in members])
        symbols = alphabet(points, index.shape[1], split[members[0]])
        heard = mean[:, index].swapaxes(0, 1)
        blocks = gram_factor(rail_channel(heard) if symbols.split else heard)
        dimensions = symbols.dimensions(blocks.shape[1])
        nodes = zero_node(dimensions) if jensen else noise_nodes(dimensions, 256, 0)
        slopes += zip(index, evaluate(blocks, symbols, nodes, derivatives=True).mmse, strict=True)

    def effect(chunk: Array) -> Array:
        blocks = ((chunk[:, :, group], slope) for group, slope in slopes)
        return np.sum([((h @ slope) * h.conj()).real.sum(axis=(1, 2)) for h, slope in blocks], 0)

    return BITS * standard_error(np.concatenate([effect(chunk) for chunk in chunks]))


def heard_by_eve(link: Wiretap, sent: Sent, count: int, seed: int) -> Iterator[Array]:
    """Yield stacks of Eve's whitened, precoded channels. The same seed yields the same ones."""
    most = min(max(CHUNK_ENTRIES // (link.shape[2] * sent.precoder.shape[1]), 1), MOST_AT_ONCE)
    for chunk in link.eve_chunks(count, seed):
        for start in range(0, len(chunk), most):
            tick()
            yield sent.heard(chunk[start : start + most])


def _sum_over_groups(channel: Array, signal: Signal, bound: str, seed: int) -> Leakage:
    """Return Σ_s I(W[s,s]), or Theorem 3's bound on it."""
    split = split_groups(channel, signal.groups, signal.points, signal.largest_whole)
    found = information_sum(channel, signal.groups, split, signal.points, seed, bound == "jensen")
    return Leakage(*found, bound)


def _log_det(each: Array, signal: Signal, scatter: bool) -> Leakage:
    """Average the Gaussian information of some channels."""
    bits = within_entropy(each.mean(), len(signal.points), heard_symbols(signal.sent.precoder))
    return Leakage(bits, standard_error(each) if scatter and len(each) > 1 else 0.0, "log-det")


def _worst_leakage(link: Wiretap, signal: Signal, bounds: tuple[str, ...], seed: int) -> Leakage:
    """Charge each of Eve's worst cases the least of the `bounds`, and return the most."""
    sent, options = at_eves_noise(link, signal.sent), []
    for bound in bounds:
        channels = link.eve.worst_cases(sent, gaussian=bound == "log-det")
        if bound == "log-det":
            each = (gaussian_information(channel[None]) for channel in channels)
            options.append([_log_det(bits, signal, scatter=False) for bits in each])
        else:
            options.append([_sum_over_groups(channel, signal, bound, seed) for channel in channels])
    return max(min(case) for case in zip(*options, strict=True))


def _fading_leakage(
    link: Wiretap, signal: Signal, bounds: tuple[str, ...], seed: int, comparing: bool
) -> Leakage:
    sent, given = signal.sent, isinstance(link.eve, SampledEve)
    scatter = len(link.eve.arrays[0]) > 1 and not comparing if given else True
    draws, gaussian, options = COMPARING_DRAWS if comparing else GRAM_DRAWS, [], []

    def noted() -> Iterator[Array]:
        """One pass over the draws serves both bounds."""
        for chunk in heard_by_eve(link, sent, draws, seed):
            if "log-det" in bounds:
                gaussian.append(gaussian_information(chunk))
            yield chunk

    mean = link.eve_factor @ sent.precoder
    if sent.noise is not None:
        mean = mean_gram_factor(noted())
    elif "log-det" in bounds:
        deque(noted(), maxlen=0)
    if gaussian:
        options.append(_log_det(np.concatenate(gaussian), signal, scatter))
    options += [_sum_over_groups(mean, signal, own, seed) for own in bounds if own != "log-det"]
    best = min(options)
    if best.bound == "log-det" or not scatter or (sent.noise is None and not given):
        return best
    chunks = heard_by_eve(link, sent, draws, seed)
    error = _gram_error(chunks, mean, signal, best.bound == "jensen")
    return best._replace(error=float(np.hypot(best.error, error)))


def leakage_bound(
    link: Wiretap, signal: Signal, bounds: tuple[str, ...], seed: int, comparing: bool = False
) -> Leakage:
    """Return the least of some `bounds`, for the worst Eve or on average over a fading one.

    When `comparing`, the error is only what another seed would show: given samples stay the same.
    """
    if link.eve.fades:
        return _fading_leakage(link, signal, bounds, seed, comparing)
    return _worst_leakage(link, signal, bounds, seed)


def simulated_leakage(
    link: Wiretap, sent: Sent, groups: Groups, points: Array, seed: int
) -> tuple[float, float]:
    """Return the mean of Σ_s I(W[s,s]) over Eve's channels, with its standard error."""
    draws = 2000 if len(points) ** max(map(len, groups)) <= 256 and len(groups) < 4 else 500
    samples = len(link.eve.samples) if isinstance(link.eve, SampledEve) else draws
    rng, learned, copies = np.random.default_rng([seed, 1]), [], -(-draws // samples)
    for chunk in heard_by_eve(link, sent, draws, seed):
        if samples > 4 * draws:
            chunk = chunk[rng.random(len(chunk)) < 4 * draws / samples]
        bits = np.zeros((copies, len(chunk)))
        for group in groups if len(chunk) else ():
            blocks = np.tile(gram_factor(chunk[:, :, list(group)]), (copies, 1, 1))
            nodes = mirrored_nodes(2 * blocks.shape[1], NODES_PER_DRAW, len(blocks), rng)
            bits += evaluate(blocks, alphabet(points, len(group)), nodes).value.reshape(copies, -1)
        learned.append(bits)
    # Copies of a sample differ only in their noise, so together they count as one draw.
    values = np.hstack(learned).mean(axis=0) if samples > 1 else np.ravel(learned)
    mean = within_entropy(values.mean(), len(points), heard_symbols(sent.precoder))
    return mean, standard_error(values)
