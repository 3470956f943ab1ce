"""Stacks: several symbols, added with weights on one subchannel.

What a stack carries depends only on the constellation, its number of symbols and its SNR. So it is
computed once, and then looked up.

This is superposition. The curves are the F_k of book/loading.ipynb#what-a-stack-carries.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.spatial import KDTree

from .._support.arrays import Array, energy
from .alphabets import alphabet
from .evaluation import BITS, evaluate
from .nodes import COARSE_GRID

RESOLVED = 1.8  # points this far apart, at unit noise, blur into an even density
LIKE_WEIGHTS = 0.6  # the least clipped weight over the largest; equal ones would merge points
# The table's SNRs, in dB from the one at which a ladder's points are RESOLVED apart. Above them all
# points are told apart. The curve bends most near 0, and far below a smaller stack does as well.
OFFSETS_DB = np.r_[-54:-12:4, -12:15:2].astype(float)
BLURRED_DB = 12  # this far under that SNR, clipping always beats the whole ladder
LINEAR_DB = -40  # under this SNR, the information is proportional to it
FINE_DB = 0.125  # the step of the curve through those values


def ladder(points: Array, size: int, *, real: bool) -> tuple[Array, float]:
    """Return a unit row v whose points v·x lie far apart, and the least distance between them.

    For QPSK this is (1, ½, ¼, …), which stacks the symbols into one large QAM.
    """
    return _ladder(points.tobytes(), size, real=real)


@lru_cache(maxsize=256)
def _ladder(raw: bytes, size: int, *, real: bool) -> tuple[Array, float]:
    points = np.frombuffer(raw, dtype=complex)
    vectors = np.unique(alphabet(points, size, split=real).vectors, axis=0)  # repeats count once
    place = np.arange(size)
    order = len(np.unique(points))
    if real:
        rows = [(shrink / round(order**0.5)) ** place for shrink in (1, 0.75, 0.5, 0.25)]
    else:
        vectors = vectors @ np.vstack([np.eye(size), 1j * np.eye(size)])
        rows = [order ** (-place / 2) + 0j, 1j**place * float(order) ** -(place // 2)]
        rows += [
            (shrink / np.sqrt(order) * np.exp(1j * np.pi * turn / order)) ** place
            for shrink in (0.6, 0.75, 0.9, 1.1, 1.3)
            for turn in (0, 0.5, 1)
        ]

    def spacing(row: Array) -> float:
        if real:
            return round(np.diff(np.sort(vectors @ row)).min(), 12)
        cloud = (vectors @ row).view(float).reshape(len(vectors), -1)
        return round(KDTree(cloud).query(cloud, k=2)[0][:, 1].min(), 12)

    best = max((row / np.linalg.norm(row) for row in rows), key=spacing)
    return best, spacing(best)


def _clipped(steps: Array, snrs: Array) -> Array:
    """Keep the finest steps of a resolved ladder, and cut the others to like weights.

    Bob cannot resolve a whole ladder at these SNRs. A sum of like terms is nearer to Gaussian than
    a uniform QAM is, and so carries more. Returns one unit row for each SNR.
    """
    taper = np.linspace(1, LIKE_WEIGHTS, len(steps))
    tops = abs(steps).max() * np.geomspace(1e-3, 2, 64)
    energies = energy(np.minimum(abs(steps), np.outer(tops, taper)), axis=1)
    rows = np.minimum(abs(steps), np.outer(np.interp(snrs, energies, tops), taper))
    return rows * (steps / abs(steps)) / np.linalg.norm(rows, axis=1, keepdims=True)


@dataclass(frozen=True)
class Stack:
    """What one number of symbols carries at each SNR, with the better of two rows of weights."""

    steps: Array  # the ladder, scaled to be just resolved
    levels_db: Array
    log_information: Array
    clip_below_db: float  # the clipped ladder is the better row up to here

    @property
    def saturating_snr(self) -> float:
        return float(10 ** (self.levels_db[-1] / 10))

    def information(self, snrs: Array) -> Array:
        """Return the nats at each SNR. Under the table they fall in proportion, which is safe."""
        levels = 10 * np.log10(np.maximum(snrs, 1e-300))
        tabled = np.exp(np.interp(levels, self.levels_db, self.log_information))
        return tabled * np.minimum(snrs / 10 ** (self.levels_db[0] / 10), 1)

    def weights(self, snr: float) -> Array:
        """Return the unit row of weights for one SNR."""
        if snr < 10 ** (self.clip_below_db / 10):
            return _clipped(self.steps, np.array([snr]))[0]
        return self.steps / np.linalg.norm(self.steps)


def stack(points: Array, size: int, *, real: bool) -> Stack:
    """Return the table for `size` symbols. Real weights need square QAM."""
    return _stack(points.tobytes(), size, real=real)


@lru_cache(maxsize=256)
def _stack(raw: bytes, size: int, *, real: bool) -> Stack:
    """Evaluate the whole ladder and the clipped one at a few SNRs, and interpolate the better."""
    from scipy.interpolate import PchipInterpolator  # slow to import

    points = np.frombuffer(raw, dtype=complex)
    row, spacing = ladder(points, size, real=real)
    steps = row * RESOLVED / max(spacing, 1e-3 / len(points) ** size)
    resolved_db = 10 * np.log10(energy(steps))
    levels = resolved_db + OFFSETS_DB
    if size == 1:  # no smaller stack takes over, so go all the way down
        levels = np.r_[np.arange(levels[0] - 4, LINEAR_DB, -4)[::-1], levels]
    snrs = 10 ** (levels / 10)
    symbols = alphabet(points, size, split=real)

    def carried(rows: Array, at: Array) -> Array:
        return evaluate((np.sqrt(at)[:, None] * rows)[:, None], symbols, COARSE_GRID).value / BITS

    whole, clipped = np.zeros((2, len(levels)))
    near = levels >= resolved_db - BLURRED_DB
    under = levels < resolved_db
    whole[near] = carried(row, snrs[near])
    clipped[under] = carried(_clipped(steps, snrs[under]), snrs[under])
    nats = np.maximum(whole, clipped)
    clip_below_db = levels[clipped > whole].max() + 1
    fine = np.arange(levels[0], levels[-1] + FINE_DB / 2, FINE_DB)
    return Stack(steps, fine, PchipInterpolator(levels, np.log(nats))(fine), clip_below_db)
