"""The directions along which the groups leave Alice, and the pilots that she sends along them.

Alice and Bob must find the same pilots on different machines. Singular vectors will not do as they
come: their phases, and their choice among equal singular values, differ between processors.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._support.arrays import Array, adjoint
from ...kernel.information import iq_channel
from ..public import PublicGenerator, public_bytes, public_order
from .streams import EffectiveChannel

WEAK = 0.15  # a direction with less amplitude at Bob carries under 0.03 bit, and counts as noise
TIE_BREAK = 1e-3  # singular values that are nearer than about this share count as equal
FEWEST_SPARE_PILOTS = 8  # beyond K, so that something is left over to show the noise


class Directions(NamedTuple):
    """Each group's block of the precoder, as some beams times orthonormal rows."""

    channel: EffectiveChannel  # with only the groups that have a direction
    mixers: Array  # (K, symbols): those rows, group after group
    counts: list[int]  # of the rows of each group


def strong_directions(ideal: EffectiveChannel) -> tuple[Directions, Array]:
    """Return each group's right singular vectors that are strong at Bob, and their (K,) gains."""
    floor = WEAK * min(abs(ideal.heard).max(), 1)
    symbols = np.eye(ideal.heard.shape[1], dtype=complex)
    groups = []
    splits = []
    mixing = []
    gains = []
    for group, split in zip(ideal.groups, ideal.splits, strict=True):
        block = ideal.heard[:, group]
        _, values, right = np.linalg.svd(iq_channel(block) if split else block, full_matrices=False)
        if values[0] > floor:
            groups.append(group)
            splits.append(split)
            mixing.append(right[values > floor] @ symbols[list(group)])
            gains.append(values[values > floor])
    channel = replace(ideal, groups=tuple(groups), splits=splits)
    return Directions(channel, np.vstack(mixing), list(map(len, mixing))), np.concatenate(gains)


def canonical_directions(ideal: EffectiveChannel) -> Directions:
    """Return the same directions, with ties and phases settled by public random vectors.

    Any basis of a group's rows gives the same matrix below, up to a change of that basis. Its
    eigenvectors follow the singular vectors where the gains differ, and the public weights where
    they tie. A public reference then fixes each phase.
    """
    directions, gains = strong_directions(ideal)
    weights, reference = PublicGenerator("directions").standard_normal((2, ideal.heard.shape[1]))
    ends = np.cumsum(directions.counts)[:-1]
    mixing = []
    for rows, values in zip(np.split(directions.mixers, ends), np.split(gains, ends), strict=True):
        untied = TIE_BREAK * rows * weights @ adjoint(rows) - np.diag(np.log(values))
        rotated = adjoint(np.linalg.eigh(untied)[1]) @ rows
        mixing.append(rotated * np.exp(-1j * np.angle(rotated @ reference))[:, None])
    return directions._replace(mixers=np.vstack(mixing))


def pilot_counts(directions: int, uses: int) -> Array:
    """List the numbers of pilots that a frame may have."""
    fewest = directions + FEWEST_SPARE_PILOTS
    return np.arange(fewest, max(uses // 2, fewest) + 1)


def best_pilot_count(snrs: Array, prior_pilots: Array, rate: float, uses: int) -> int:
    """Return the number T of pilots that loses the least rate. They take T / uses of it.

    The K directions have the `snrs`, and what Bob knows of each beforehand is worth `prior_pilots`.
    Each adds 1 / (T + prior) to the noise on average, and the common gain adds 1 / T. The code must
    allow for a bad frame, so one standard deviation of that sum counts too.

    See book/real-channels.ipynb#outdated-csi.
    """
    counts = pilot_counts(len(snrs), uses)
    terms = 1 / np.add.outer(counts, np.r_[0, prior_pilots])
    added_noise = terms.sum(axis=1) + np.linalg.norm(terms, axis=1)
    loss = rate * counts / uses + (snrs / (1 + snrs)).sum() * np.log2(1 + added_noise)
    return int(counts[loss.argmin()])


def pilot_pattern(directions: int, count: int) -> Array:
    """Return (K, T) pilots of unit modulus with orthogonal rows: tones, under public random phases.

    With those phases no delay or frequency offset turns the pattern into itself, so Bob can see
    either.
    """
    if not count:
        return np.zeros((directions, 0), complex)
    tones = public_order(count, "tones")[:directions]
    phases = np.frombuffer(public_bytes(directions + count, "phases"), np.uint8) / 256
    cycles = np.outer(tones, np.arange(count)) % count / count
    return np.exp(2j * np.pi * (cycles + phases[:directions, None] + phases[directions:]))
