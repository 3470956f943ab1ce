"""The tightest valid interval for each receiver's information: exact where that is affordable."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass, replace
from itertools import islice

import numpy as np

from .._support.arrays import Array, Groups, adjoint
from ..kernel.alphabets import largest_group, rail_levels, summed_order
from ..kernel.bounds import Bounds, default_trials, particle_bounds
from ..kernel.gaussian import gaussian_information
from ..kernel.information import has_real_gram
from ..links.eavesdroppers import SampledEve
from ..links.signals import Sent
from ..links.wiretap import Wiretap, at_eves_noise
from .group_sums import (
    GRID_RESOLUTION,
    coupled_groups,
    coupling_loss,
    information_sum,
    split_groups,
)
from .leakage import Signal, heard_by_eve, leakage_bound, simulated_leakage

JOINED_VECTORS = 4096  # up to here, symbols that Eve hears together are summed together
PIECE_VECTORS = 256  # beyond, they are cut into pieces of this size for an upper bound
FADING_CHANNELS = 64
CLEARLY = 3  # standard errors by which particles must improve on a certain bound


@dataclass(frozen=True)
class Effort:
    """The seed of one receiver, and the work that its particle filter may do."""

    seed: int
    particles: int | None = None
    trials: int | None = None


def pieces_of(group: tuple[int, ...], apart: Groups, size: int) -> Groups:
    """Keep a group if it fits, or else pack it into pieces without cutting those of `apart`."""
    pieces: list[tuple[int, ...]] = [()]
    for part in (tuple(i for i in own if i in group) for own in apart):
        if len(pieces[-1]) + len(part) > size:
            pieces.append(())
        pieces[-1] += part
    return tuple(filter(None, pieces))


def _tightened(known: Bounds, sampled: Bounds) -> Bounds:
    """Take an end from the particles only where it is clearly better, so that luck is no help.

    The known ends are certain, so a sampled end that passes the opposite one shows only its luck.
    """
    margin = CLEARLY * np.hypot(known.error, sampled.error)
    lower, upper = known.lower, known.upper
    if known.lower < sampled.upper < known.upper - margin:
        upper = sampled.upper
    if sampled.lower > known.lower + margin or not known.lower:
        lucky = sampled.lower >= known.upper
        lower = max(known.lower, known.upper - margin) if lucky else min(sampled.lower, upper)
    changed = (lower, upper) != (known.lower, known.upper)
    return Bounds(lower, upper, max(known.error, sampled.error) if changed else known.error)


def _narrow(found: Bounds) -> bool:
    """Say whether an interval is narrower than the error of any affordable particle filter."""
    return found.upper - found.lower <= 2e-3 * found.lower


def _by_particles(channel: Array, known: Bounds, points: Array, effort: Effort) -> Bounds:
    upper = min(known.upper, float(gaussian_information(channel)))
    trials = effort.trials or default_trials(channel.shape[1])
    sampled = particle_bounds(channel, points, effort.particles, trials, effort.seed)
    return _tightened(Bounds(min(known.lower, upper), upper, known.error), sampled)


def grouped_bounds(channel: Array, groups: Groups, points: Array, seed: int) -> Bounds:
    """Sum over groups that are heard apart, and allow for what any coupling may cost."""
    split = split_groups(channel, groups, points, largest_group(len(points)))
    total, error = information_sum(channel, groups, split, points, seed)
    return Bounds(max(total - coupling_loss(channel, groups, split, total), 0.0), total, error)


def summable_groups(channel: Array, points: Array) -> Groups:
    """Return the groups that a receiver hears apart. One that is too large falls into symbols."""
    groups: list[tuple[int, ...]] = []
    for group in coupled_groups(channel, largest_group(len(points))):
        gram = adjoint(channel[:, list(group)]) @ channel[:, list(group)]
        real = rail_levels(points) is not None and abs(gram.imag).max() <= 1e-4 * abs(gram).max()
        fits = len(group) <= largest_group(summed_order(points, real))
        groups += [group] if fits else [(column,) for column in group]
    return tuple(groups)


def bob_bounds(
    channel: Array, groups: Groups, points: Array, effort: Effort
) -> tuple[Bounds, bool]:
    """Return the interval for Bob, and whether it is exact."""
    found = grouped_bounds(channel, groups, points, effort.seed)
    if _narrow(found):
        return found, True
    return _by_particles(channel, found, points, effort), False


def known_eve_bounds(
    channel: Array, apart: Groups, points: Array, effort: Effort
) -> tuple[Bounds, bool]:
    """The same for a known Eve, who may hear together the groups that Bob hears `apart`."""
    groups, fits = coupled_groups(channel, size=channel.shape[1]), largest_group(len(points))
    least = min(max(map(len, apart)), fits)
    pieces: list[tuple[int, ...]] = []
    for group, real in zip(
        groups, split_groups(channel, groups, points, channel.shape[1]), strict=True
    ):
        order = summed_order(points, real)
        whole = len(group) <= max(largest_group(order, JOINED_VECTORS), least)
        pieces += [group] if whole else pieces_of(group, apart, largest_group(order, PIECE_VECTORS))
    exact = len(pieces) == len(groups) and all(
        len(piece) <= fits or has_real_gram(channel[:, list(piece)]) for piece in pieces
    )
    most = fits if len(pieces) == len(groups) else largest_group(len(points), 4 * PIECE_VECTORS)
    split = split_groups(channel, tuple(pieces), points, most)
    value, error = information_sum(channel, tuple(pieces), split, points, effort.seed)
    loss = coupling_loss(channel, tuple(pieces), split, value)
    found = Bounds(max(value - loss, 0.0), value, error)
    if exact or value < GRID_RESOLUTION or _narrow(found):
        return found, True
    return _by_particles(channel, found, points, effort), False


def worst_eve_bounds(link: Wiretap, signal: Signal, effort: Effort) -> tuple[Bounds, bool]:
    """The same for the worst of all the Eves that the link allows."""
    sent = at_eves_noise(link, signal.sent)

    def worst(channels: list[Array]) -> tuple[Bounds, bool]:
        found = [known_eve_bounds(own, signal.groups, signal.points, effort) for own in channels]
        ends = np.max([astuple(bounds) for bounds, _ in found], axis=0).tolist()
        return Bounds(*ends), all(exact for _, exact in found)

    above, exact = worst(link.eve.worst_cases(sent))
    if "mean-gram" not in link.eve.bounds:  # she is the worst Eve for Gaussian symbols only
        ceiling = leakage_bound(link, signal, link.eve.bounds, effort.seed).bits
        return Bounds(min(above.lower, ceiling), ceiling, above.error), False
    if (channels := link.eve.heard_at_least(sent)) is None:
        return above, exact
    among = worst(channels)[0]
    upper = min(above.upper, leakage_bound(link, signal, ("log-det",), effort.seed).bits)
    return Bounds(min(among.lower, upper), upper, max(above.error, among.error)), False


def _random_eves(link: Wiretap, sent: Sent, count: int, seed: int) -> Iterator[Array]:
    if isinstance(link.eve, SampledEve):
        picks = np.random.default_rng([seed, 2]).integers(len(link.eve.samples), size=count)
        draws = (link.eve.samples[i] / np.sqrt(link.noise_eve) for i in picks)
        return map(sent.heard, draws)
    chunks = heard_by_eve(link, sent, 20 * count, seed + 1)
    return islice((channel for chunk in chunks for channel in chunk), count)


def fading_eve_bounds(link: Wiretap, signal: Signal, effort: Effort) -> tuple[Bounds, bool]:
    """The same for the mean over a fading Eve's channels, which is simulated where it is exact."""
    sent, points, apart = signal.sent, signal.points, signal.groups
    used = tuple(np.flatnonzero(sent.precoder.any(axis=0)).tolist()) or (0,)
    least, small = max(map(len, apart)), largest_group(len(points), PIECE_VECTORS)
    whole = max(largest_group(len(points), JOINED_VECTORS), min(least, largest_group(len(points))))
    if len(used) <= whole:
        value, error = simulated_leakage(link, sent, (used,), points, effort.seed)
        return Bounds(value, value, error), True
    by_rails = replace(signal, largest_whole=largest_group(len(points), 4 * PIECE_VECTORS))
    options = [leakage_bound(link, by_rails, ("mean-gram", "log-det"), effort.seed)[:2]]
    if least <= small and len(used) <= 8 * small:
        options.append(
            simulated_leakage(link, sent, pieces_of(used, apart, small), points, effort.seed)
        )
    value, error = min(options, key=lambda option: option[0] + 2 * option[1])
    count = effort.trials or min(FADING_CHANNELS, default_trials(sent.precoder.shape[1]) // 2)
    eves = _random_eves(link, sent, count, effort.seed)
    sampled = particle_bounds(eves, points, effort.particles, 0, effort.seed)
    if isinstance(link.eve, SampledEve):  # the picks scatter around the samples, and those too
        sampled = replace(sampled, error=sampled.error * np.sqrt(1 + count / len(link.eve.samples)))
    return _tightened(Bounds(0.0, value, error), sampled), False
