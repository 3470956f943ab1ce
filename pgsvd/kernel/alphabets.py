"""The symbol vectors that a group of symbols can form.

A square QAM symbol is two independent real symbols, its I and Q components. Where these do not
interfere, one component stands for both, and a group has √M^N_s vectors in place of M^N_s.

See book/real-mixing.ipynb#proposition-i-q-separation.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from .._support.arrays import Array, read_only

MAX_VECTORS = 16_384
"""The most symbol vectors that are summed for one group. The work grows with their square."""


def pam_levels(points: Array) -> Array | None:
    """Return the levels of the I or Q component, or None if the points are not a square grid."""
    side = round(len(points) ** 0.5)
    if side**2 != len(points):
        return None
    grid = points[np.argsort(points.real, kind="stable")].reshape(side, side)
    levels = grid.real.mean(axis=1)
    stray = np.maximum(abs(grid.real - levels[:, None]), abs(np.sort(grid.imag) - levels))
    return levels if stray.max() < 1e-14 else None


def summed_order(points: Array, *, split: bool) -> int:
    """Count the values that one symbol takes in the sum."""
    return round(len(points) ** 0.5) if split else len(points)


def has_repeats(points: Array) -> bool:
    """Say whether two points coincide, up to rounding."""
    plane = np.stack([points.real, points.imag], axis=-1)
    return bool(KDTree(plane).query(plane, k=2)[0][:, 1].min() < 1e-12)


def entropy(points: Array) -> float:
    """Return the bits that one symbol holds: log₂M, or less if points are repeated."""
    repeats = np.unique(points, return_counts=True)[1]
    return float(np.log2(len(points)) - repeats @ np.log2(repeats) / len(points))


def within_entropy(bits: float, points: Array, symbols: int) -> float:
    """Keep an estimate of the mutual information of some symbols between 0 and their entropy.

    The true value lies there, so this only removes rounding or sampling error.
    """
    return float(np.clip(bits, 0, symbols * entropy(points)))


def largest_group(order: int, vectors: float = MAX_VECTORS) -> int:
    """Count the symbols of an `order`-point constellation that fit in `vectors` vectors."""
    size = 0
    while order ** (size + 1) <= vectors:
        size += 1
    return size


def require_fit(order: int, size: int, remedy: str = "") -> None:
    """Refuse a group with too many symbol vectors, before any work is done."""
    fits = largest_group(order)
    if size <= fits:
        return
    count = f"{order}^{size}" + (f" = {order**size:,}" if size * np.log10(order) < 24 else "")
    advice = f"Use a group size of at most {fits}" if fits else "Use fewer points"
    raise ValueError(
        f"A group of {size} symbols has {count} symbol vectors, above the limit of "
        f"{MAX_VECTORS:,}. {advice}{remedy}."
    )


def _one_per_orbit(points: Array) -> Array:
    """Pick one point from each orbit of the rotations that map the constellation to itself.

    Noise is circularly symmetric, so sent vectors that differ by such a rotation are equally
    hard to detect. A point at 0 has a smaller orbit, and would need a weight of its own. So
    would a repeated point.

    Returns (M,) booleans. This is the symmetry of book/numerics.ipynb#how-the-kernel-computes-it.
    """
    if np.abs(points).min() > 1e-9 and not has_repeats(points):
        tree = KDTree(np.stack([points.real, points.imag], axis=-1))
        for order in (8, 4, 2):
            rotated = points[:, None] * np.exp(2j * np.pi * np.arange(order) / order)
            gaps, images = tree.query(np.stack([rotated.real, rotated.imag], axis=-1))
            if gaps.max() < 1e-13:
                return images.min(axis=1) == np.arange(len(points))
    return np.ones(len(points), dtype=bool)


@dataclass(frozen=True)
class Alphabet:
    """The K symbol vectors of a group."""

    vectors: Array  # (K, 2 N_s): real parts, then imaginary parts. (K, N_s) if `split`.
    sent: Array  # indices of the vectors that stand for all, by symmetry
    split: bool = False  # this is one of the I and Q components
    mirrored: bool = False  # with each vector x it holds −x

    def dimensions(self, rows: int) -> int:
        """Count the real dimensions of the noise in a channel with that many rows."""
        return rows if self.split else 2 * rows


def alphabet(points: Array, size: int, *, split: bool = False) -> Alphabet:
    """List the symbol vectors of a group of `size` symbols, or with `split` their I components."""
    return _alphabet(points.tobytes(), size, split=split)


@lru_cache(maxsize=64)
def _alphabet(raw: bytes, size: int, *, split: bool) -> Alphabet:
    points = np.frombuffer(raw, dtype=complex)
    values = pam_levels(points) if split else points
    assert values is not None
    require_fit(len(values), size)
    digits = np.indices((len(values),) * size).reshape(size, -1).T
    vectors = values[digits] if split else np.hstack([values.real[digits], values.imag[digits]])
    sent = np.flatnonzero(_one_per_orbit(values)[digits[:, 0]])
    mirrored = len(sent) < len(vectors)  # some power of each rotation that is tried is 180°
    return Alphabet(read_only(np.ascontiguousarray(vectors)), read_only(sent), split, mirrored)


def thinned(symbols: Alphabet, order: int, size: int) -> Alphabet:
    """Keep the sent vectors whose point numbers add up to a multiple of the `order`.

    In a long group this changes a mean over the sent vectors very little, because any few symbols
    stay independent and uniform. It serves the solver, never a reported rate.
    """
    digits = np.unravel_index(symbols.sent, (order,) * size)
    return replace(symbols, sent=read_only(symbols.sent[sum(digits) % order == 0]))
