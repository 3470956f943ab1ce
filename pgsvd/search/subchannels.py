"""Subchannels: the bases on which Bob's channel is diagonal, and the groups formed on them.

In this layer the transmit power is 1: it is folded into both channels.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._support.arrays import Array, Groups, adjoint, energy


@dataclass(frozen=True)
class Subchannels:
    """Transmit directions, best first, with their power gains. A basis has them at unit norm."""

    directions: Array  # (N_t, count)
    bob: Array  # (count,)
    eve: Array

    def first(self, count: int) -> "Subchannels":
        return Subchannels(self.directions[:, :count], self.bob[:count], self.eve[:count])


class LeakageBasis:
    """The generalized eigenvectors of (W_b, W_e + λI), found without forming either matrix.

    The channels are at unit noise and unit power, so λ is P times the book's.

    They are B_λ of book/regularized.ipynb#theorem-5, the beams of signal-to-leakage-plus-noise
    ratio (SLNR) precoding: the right singular vectors of H_b (W_e + λI)^(−½), times that root.
    """

    def __init__(self, bob: Array, eve: Array) -> None:
        self.bob = bob
        self.eve = eve
        _, gains, right = np.linalg.svd(eve)
        self._axes = adjoint(right)
        self._levels = np.pad(gains, (0, len(right) - len(gains))) ** 2
        self._bob_on_axes = bob @ self._axes

    def beams(self, ridge: float, *, complete: bool = False) -> Array:
        """Return the beams for λ = `ridge`, by falling SLNR, and not yet at unit norm.

        There is one for each row of Bob's, or N_t if the basis is to be `complete`.
        """
        scale = 1 / np.sqrt(self._levels + ridge)
        right = np.linalg.svd(self._bob_on_axes * scale, full_matrices=complete)[2]
        return (self._axes * scale) @ adjoint(right)

    def subchannels(self, ridge: float, groups: int, *, useful_only: bool = True) -> Subchannels:
        """Return the basis for λ = `ridge`, ranked for that many groups."""
        basis = self.beams(ridge, complete=not useful_only)
        return rank_subchannels(basis, self.bob, self.eve, groups, useful_only=useful_only)

    def every_direction(self) -> Subchannels:
        """Return a basis that spans every precoder. Any λ gives one; this is well conditioned."""
        return self.subchannels(len(self._axes), len(self._axes), useful_only=False)


def rank_subchannels(
    basis: Array, bob: Array, eve: Array, groups: int, *, useful_only: bool = True
) -> Subchannels:
    """Sort a basis by the Gaussian rate at an equal share of the power.

    Private directions come first once the SNR is high, as Theorem 2 needs. A direction that Eve
    receives at least as well as Bob deserves no power, and is dropped.
    """
    directions = basis / np.linalg.norm(basis, axis=0)
    at_bob = energy(bob @ directions, axis=0)
    at_eve = energy(eve @ directions, axis=0)
    score = np.log1p(at_bob / groups) - np.log1p(at_eve / groups)
    order = np.argsort(-score, kind="stable")
    if useful_only:
        favours_bob = at_bob > at_eve * (1 + 1e-9) + 1e-20 * at_bob.max(initial=0)
        order = order[favours_bob[order]]
    return Subchannels(directions[:, order], at_bob[order], at_eve[order])


def power_caps(channels: Subchannels, vectors: Array | int) -> Array:
    """Estimate the power at which a subchannel that carries `vectors` points stops gaining.

    Bob's loss falls like exp(−1.5 SNR / vectors) while Eve's rate keeps rising. With like gains,
    the best power lies midway between the powers that saturate the two. This rule of thumb only
    places an initial point.
    """
    bob = np.maximum(channels.bob, 1e-150)
    eve = np.maximum(channels.eve, 1e-30 * bob)
    saturating = vectors / bob * np.clip(np.log(bob / eve / vectors) * 2 / 3, 1, 25)
    midway = np.sqrt(vectors / bob) / np.sqrt(eve)
    return np.minimum(np.minimum(saturating, midway), 1)


@dataclass(frozen=True)
class Group:
    """Some subchannels, and the number of symbols that share them."""

    subchannels: tuple[int, ...]
    size: int


def paper_groups(subchannels: int, antennas: int, group_size: int) -> list[Group]:
    """Give each group one of the best subchannels, and assign the rest in reverse order.

    Where the group size does not divide N_t, the last group is smaller.

    The paper leaves this open: see book/pg-gsvd.ipynb#subchannel-pairing.
    """
    sizes = [min(group_size, antennas - start) for start in range(0, antennas, group_size)]
    forward = range(len(sizes))
    seats = [*forward]
    for taken in range(1, group_size):
        seats += [s for s in reversed(forward) if sizes[s] > taken]
    members: list[list[int]] = [[] for _ in sizes]
    for subchannel, seat in enumerate(seats[:subchannels]):
        members[seat].append(subchannel)
    return [
        Group(tuple(seated), size) for seated, size in zip(members, sizes, strict=True) if seated
    ]


@dataclass(frozen=True)
class MixedGroup:
    """A group with the block that mixes its symbols onto its subchannels."""

    subchannels: tuple[int, ...]
    block: Array  # (subchannels, symbols)

    @property
    def size(self) -> int:
        return self.block.shape[1]


def assembled(channels: Subchannels, parts: Sequence[MixedGroup]) -> tuple[Array, Groups]:
    """Return G with tr(GGᴴ) ≤ 1, and its groups. Symbols left over get zero columns.

    A group's columns of G are B_g X_g, as in book/regularized.ipynb#theorem-5.
    """
    antennas = len(channels.directions)
    matrix = np.zeros((antennas, antennas), dtype=complex)
    groups = []
    used = 0
    for part in parts:
        groups.append(tuple(range(used, used + part.size)))
        matrix[:, groups[-1]] = channels.directions[:, part.subchannels] @ part.block
        used += part.size
    groups += [(column,) for column in range(used, antennas)]
    return matrix / np.sqrt(max(float(energy(matrix)) * (1 + 1e-12), 1)), tuple(groups)
