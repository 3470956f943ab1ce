"""The tightest valid interval for each receiver's mutual information: exact where affordable."""

from dataclasses import astuple, dataclass, replace
from functools import partial

import numpy as np

from .._support.arrays import Array, Groups, adjoint
from ..kernel.alphabets import MAX_VECTORS, largest_group, pam_levels, summed_order
from ..kernel.bounds import Bounds, default_trials, mean_particle_bounds, particle_bounds
from ..kernel.gaussian import gaussian_information
from ..kernel.information import has_real_gram
from ..links.eavesdroppers import FadingEve, WorstCaseEve
from ..links.wiretap import Wiretap, at_eves_noise
from .ergodic import DRAWS, SIMULATED_VECTORS, simulated_leakage
from .group_sums import (
    GRID_RESOLUTION,
    coupled_groups,
    coupling_loss,
    information_sum,
    split_groups,
)
from .leakage import GroupedSignal, leakage_bound

JOINED_VECTORS = 4096  # up to here, symbols that are coupled at Eve are summed together
PIECE_VECTORS = 256  # beyond, they are cut into pieces of this size for an upper bound
WHOLE_PIECE_VECTORS = 1024  # a larger piece of square QAM is bounded by I and Q components
MOST_PIECES = 8  # that are simulated for each realisation of Eve's channel
FADING_CHANNELS = 64  # for the particle filter, which takes far longer for each
CLEARLY = 3  # standard errors by which particles must improve on a certain bound


@dataclass(frozen=True)
class Effort:
    """The seed of one receiver, and the work that its particle filter may do."""

    seed: int
    particles: int | None = None
    trials: int | None = None
    draws: int = DRAWS  # realisations of Eve's channel, in a simulation


def pieces_of(group: tuple[int, ...], apart: Groups, size: int) -> Groups:
    """Pack a group's symbols into pieces of about `size`, without cutting any group of `apart`."""
    pieces: list[tuple[int, ...]] = [()]
    for whole in apart:
        part = tuple(symbol for symbol in whole if symbol in group)
        if len(pieces[-1]) + len(part) > size:
            pieces.append(())
        pieces[-1] += part
    return tuple(filter(None, pieces))


def _tightened(known: Bounds, sampled: Bounds) -> Bounds:
    """Take an end from the particles only where it is better by more than their sampling error.

    The known ends are certain, so a sampled end passes the opposite one only by chance.
    """
    margin = CLEARLY * np.hypot(known.error, sampled.error)
    lower = known.lower
    upper = known.upper
    if known.lower < sampled.upper < known.upper - margin:
        upper = sampled.upper
    if sampled.lower > known.lower + margin or not known.lower:
        if sampled.lower >= known.upper:  # by chance
            lower = max(known.lower, known.upper - margin)
        else:
            lower = min(sampled.lower, upper)
    if (lower, upper) == (known.lower, known.upper):
        return known
    return Bounds(lower, upper, max(known.error, sampled.error))


def _narrow(bounds: Bounds) -> bool:
    """Say whether an interval is narrower than the error of any affordable particle filter."""
    return bounds.upper - bounds.lower <= 2e-3 * bounds.lower


def _by_particles(channel: Array, known: Bounds, points: Array, effort: Effort) -> Bounds:
    """Tighten a known interval by the log-det bound and by the particle filter."""
    upper = min(known.upper, float(gaussian_information(channel)))
    trials = effort.trials or default_trials(channel.shape[1])
    sampled = particle_bounds(channel, points, effort.particles, trials, effort.seed)
    return _tightened(Bounds(min(known.lower, upper), upper, known.error), sampled)


def grouped_bounds(
    channel: Array, groups: Groups, points: Array, seed: int, largest_whole: int | None = None
) -> Bounds:
    """Bracket the bits of an effective channel by the sum over some groups, less any coupling.

    Groups of over `largest_whole` symbols, by default those that do not fit, are summed by their
    I and Q components.
    """
    most = largest_group(len(points)) if largest_whole is None else largest_whole
    split = split_groups(channel, groups, points, most)
    total, error = information_sum(channel, groups, split, points, seed)
    return Bounds(max(total - coupling_loss(channel, groups, split, total), 0.0), total, error)


def summable_groups(channel: Array, points: Array) -> Groups:
    """Return the groups that are decoupled at a receiver. One too large falls into symbols."""
    groups: list[tuple[int, ...]] = []
    for group in coupled_groups(channel, largest_group(len(points))):
        gram = adjoint(channel[:, list(group)]) @ channel[:, list(group)]
        real = pam_levels(points) is not None and abs(gram.imag).max() <= 1e-4 * abs(gram).max()
        fits = len(group) <= largest_group(summed_order(points, split=real))
        groups += [group] if fits else [(column,) for column in group]
    return tuple(groups)


def bob_bounds(
    channel: Array, groups: Groups, points: Array, effort: Effort
) -> tuple[Bounds, bool]:
    """Return the interval for Bob, and whether it is exact."""
    bounds = grouped_bounds(channel, groups, points, effort.seed)
    if _narrow(bounds):
        return bounds, True
    return _by_particles(channel, bounds, points, effort), False


def _summable_pieces(channel: Array, groups: Groups, apart: Groups, points: Array) -> Groups:
    """Keep each of Eve's `groups` that is affordable, and cut the others along Bob's, `apart`."""
    as_bob_does = min(max(map(len, apart)), largest_group(len(points)))
    are_real = split_groups(channel, groups, points, most=channel.shape[1])
    pieces: list[tuple[int, ...]] = []
    for group, is_real in zip(groups, are_real, strict=True):
        order = summed_order(points, split=is_real)
        if len(group) <= max(largest_group(order, JOINED_VECTORS), as_bob_does):
            pieces.append(group)
        else:
            pieces += pieces_of(group, apart, largest_group(order, PIECE_VECTORS))
    return tuple(pieces)


def known_eve_bounds(
    channel: Array, apart: Groups, points: Array, effort: Effort
) -> tuple[Bounds, bool]:
    """Return the interval for one known channel of Eve, and whether it is exact.

    The groups that are `apart` at Bob may be coupled at Eve. Cutting one of her groups, or summing
    a complex one by I and Q components, can only overstate her mutual information: see
    book/pg-gsvd.ipynb#equation-decoupling and book/real-mixing.ipynb#equation-rails.
    """
    groups = coupled_groups(channel, size=channel.shape[1])
    pieces = _summable_pieces(channel, groups, apart, points)
    is_cut = len(pieces) != len(groups)
    largest_whole = largest_group(len(points), WHOLE_PIECE_VECTORS if is_cut else MAX_VECTORS)
    bounds = grouped_bounds(channel, pieces, points, effort.seed, largest_whole)

    large = (piece for piece in pieces if len(piece) > largest_whole)
    is_exact = not is_cut and all(has_real_gram(channel[:, list(piece)]) for piece in large)
    if is_exact or bounds.upper < GRID_RESOLUTION or _narrow(bounds):
        return bounds, True
    return _by_particles(channel, bounds, points, effort), False


def _worst_of(channels: list[Array], signal: GroupedSignal, effort: Effort) -> tuple[Bounds, bool]:
    """Return the interval for the largest mutual information over some channels of Eve."""
    each = [known_eve_bounds(channel, signal.groups, signal.points, effort) for channel in channels]
    ends = np.max([astuple(bounds) for bounds, _ in each], axis=0).tolist()
    return Bounds(*ends), all(is_exact for _, is_exact in each)


def worst_eve_bounds(
    link: Wiretap, eve: WorstCaseEve, signal: GroupedSignal, effort: Effort
) -> tuple[Bounds, bool]:
    """Return the interval for the worst Eve of a set, and whether it is exact."""
    sent = at_eves_noise(link, signal.sent)
    at_most, is_exact = _worst_of(eve.worst_cases(sent), signal, effort)
    if "mean-gram" not in eve.bounds:  # her worst cases are the worst for Gaussian symbols only
        upper = leakage_bound(link, signal, eve.bounds, effort.seed).bits
        return Bounds(min(at_most.lower, upper), upper, at_most.error), False
    if (possible := eve.heard_at_least(sent)) is None:
        return at_most, is_exact
    at_least, _ = _worst_of(possible, signal, effort)
    upper = min(at_most.upper, leakage_bound(link, signal, ("log-det",), effort.seed).bits)
    return Bounds(min(at_least.lower, upper), upper, max(at_most.error, at_least.error)), False


def _fading_by_particles(
    link: Wiretap, eve: FadingEve, signal: GroupedSignal, effort: Effort
) -> Bounds:
    """Bracket her ergodic mutual information by the particle filter, on a few realisations."""
    sent = signal.sent
    count = effort.trials or min(FADING_CHANNELS, default_trials(sent.precoder.shape[1]) // 2)
    channels = (h / np.sqrt(link.noise_eve) for h in eve.random_channels(count, effort.seed))
    bounds = mean_particle_bounds(
        map(sent.heard, channels), signal.points, effort.particles, effort.seed
    )
    if eve.sample_count is None:
        return bounds
    # The picks vary around the mean of the list, and that around the true mean.
    return replace(bounds, error=bounds.error * np.sqrt(1 + count / eve.sample_count))


def fading_eve_bounds(
    link: Wiretap, eve: FadingEve, signal: GroupedSignal, effort: Effort
) -> tuple[Bounds, bool]:
    """Return the interval for Eve's ergodic mutual information, and whether it is exact.

    All symbols are coupled at Eve. If they are few, the mean is simulated. Otherwise the best of
    some upper bounds is tightened by the particle filter.
    """
    order = len(signal.points)
    symbols = tuple(np.flatnonzero(signal.sent.precoder.any(axis=0)).tolist()) or (0,)
    largest_at_bob = max(map(len, signal.groups))
    simulated = partial(simulated_leakage, link, eve, signal.sent, signal.points)
    if len(symbols) <= largest_group(order, SIMULATED_VECTORS):
        bits, error = simulated((symbols,), effort.seed, effort.draws)
        return Bounds(bits, bits, error), True

    split_iq = replace(signal, largest_whole=largest_group(order, WHOLE_PIECE_VECTORS))
    upper_bounds = [leakage_bound(link, split_iq, ("mean-gram", "log-det"), effort.seed)[:2]]
    piece_size = largest_group(order, PIECE_VECTORS)
    if largest_at_bob <= piece_size and len(symbols) <= MOST_PIECES * piece_size:
        pieces = pieces_of(symbols, signal.groups, piece_size)
        upper_bounds.append(simulated(pieces, effort.seed, effort.draws))
    upper, error = min(upper_bounds, key=lambda bound: bound[0] + 2 * bound[1])
    sampled = _fading_by_particles(link, eve, signal, effort)
    return _tightened(Bounds(0.0, upper, error), sampled), False
