"""Superposition: several symbols, added with weights on one subchannel.

Its mutual information depends only on the constellation, the number of symbols and the SNR. So it
is computed once, and then looked up. A *ladder* is a row of geometrically falling weights.

The curves are the F_k of book/loading.ipynb#superposition-on-one-subchannel.
"""

from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._support.arrays import Array, batches, energy
from .alphabets import alphabet, pam_levels
from .evaluation import BITS, evaluate
from .nodes import COARSE_GRID

RESOLVED = 1.8  # points this far apart, at unit noise, blur into a uniform density
COARSER = 1.9  # points within so many times the least distance merge into one, at the next scale
LIKE_WEIGHTS = 0.6  # the least clipped weight over the largest; equal ones would merge points
# The table's SNRs, in dB from the one at which a ladder's points are RESOLVED apart. Above them all
# points are told apart. The curve bends most near 0, and far below it fewer symbols do as well.
OFFSETS_DB = np.r_[-54:-12:4, -12:15:2].astype(float)
BLURRED_DB = 12  # this far under that SNR, clipping always beats the whole ladder
LINEAR_DB = -40  # under this SNR, the mutual information is proportional to it
FINE_DB = 0.125  # the step of the curve through those values


def _gaps(cloud: Array) -> Array:
    """Return the distance from each of some real or complex numbers to its nearest neighbour."""
    plane = np.stack([cloud.real, cloud.imag], axis=-1)
    return np.round(KDTree(plane).query(plane, k=2)[0][:, 1], 12)


def _sums(values: Array, row: Array) -> Array:
    """Return v·x for the row v, and for each vector x of the `values`."""
    return reduce(np.add.outer, np.outer(row, values)).ravel()


def _scales(values: Array) -> list[Array]:
    """List distinct values as a receiver sees them in ever more noise, in which near ones merge.

    Evenly spaced values merge all at once, and so have one scale.
    """
    scales = []
    while len(values) > 1:
        scales.append(values)
        tree = KDTree(np.stack([values.real, values.imag], axis=-1))
        near = tree.sparse_distance_matrix(tree, COARSER * max(_gaps(values).min(), 1e-12))
        clusters = batches(connected_components(near)[1].tolist())
        values = np.array([values[cluster].mean() for cluster in clusters])
    return scales


def _distinct_values(points: Array, *, real: bool) -> Array:
    """Return the values of one symbol, or if `real` of its I component. Repeats count once."""
    values = pam_levels(points) if real else points
    assert values is not None
    return values[np.unique(values.round(12), return_index=True)[1]]


def _widest_row(values: Array, size: int, *, real: bool) -> Array:
    """Return a unit row v whose points v·x lie far apart, for symbols with these values."""
    place = np.arange(size)
    order = len(values)
    if real:
        rows = [(shrink / order) ** place for shrink in (1, 0.75, 0.5, 0.25)]
    else:
        rows = [order ** (-place / 2) + 0j, 1j**place * float(order) ** -(place // 2)]
        rows += [
            (shrink / np.sqrt(order) * np.exp(1j * np.pi * phase / order)) ** place
            for shrink in (0.6, 0.75, 0.9, 1.1, 1.3)
            for phase in (0, 0.5, 1)
        ]
    unit_rows = (row / np.linalg.norm(row) for row in rows)
    return max(unit_rows, key=lambda row: _gaps(_sums(values, row)).min())


def ladder(points: Array, size: int, *, real: bool) -> Array:
    """Return a unit row of falling weights that keeps all vectors of `size` symbols apart.

    For QPSK this is (1, ½, ¼, …), which superposes the symbols into one large QAM.
    """
    return _ladder(points.tobytes(), size, real=real)


@lru_cache(maxsize=256)
def _ladder(raw: bytes, size: int, *, real: bool) -> Array:
    values = _distinct_values(np.frombuffer(raw, dtype=complex), real=real)
    return _widest_row(values, size, real=real)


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


class _Ladder(NamedTuple):
    """The weights for one scale of the points, and their mutual information at some SNRs."""

    steps: Array  # scaled to be just resolved
    levels_db: Array
    nats: Array  # with the better of the whole ladder and the clipped one
    clip_below_db: float  # the clipped one is better up to here

    def log_nats(self, levels_db: Array) -> Array:
        """Interpolate. Under its SNRs the nats fall in proportion, and above them they stay."""
        from scipy.interpolate import PchipInterpolator  # slow to import

        inside = np.clip(levels_db, self.levels_db[0], self.levels_db[-1])
        below = np.minimum(levels_db - inside, 0) * np.log(10) / 10
        return PchipInterpolator(self.levels_db, np.log(self.nats))(inside) + below


@dataclass(frozen=True)
class Superposition:
    """The mutual information of so many symbols at each SNR, with the best of a few ladders."""

    ladders: list[_Ladder]
    levels_db: Array
    log_information: Array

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
        level = 10 * np.log10([max(snr, 1e-300)])
        best = self.ladders[0]
        if len(self.ladders) > 1:
            best = max(self.ladders, key=lambda ladder: ladder.log_nats(level)[0])
        if level[0] < best.clip_below_db:
            return _clipped(best.steps, np.array([snr]))[0]
        return best.steps / np.linalg.norm(best.steps)


def superposition(points: Array, size: int, *, real: bool) -> Superposition:
    """Return the table for `size` symbols. Real weights need square QAM."""
    return _superposition(points.tobytes(), size, real=real)


def _measured_ladder(points: Array, scale: Array, size: int, *, real: bool) -> _Ladder:
    """Evaluate the ladder for one scale of the points, whole and clipped, at a few SNRs."""
    row = _widest_row(scale, size, real=real)
    gaps = np.maximum(_gaps(_sums(scale, row)), 1e-3 / len(points) ** size)
    steps = row * RESOLVED / np.median(gaps)
    resolved_db = 10 * np.log10(energy(steps))
    # Uneven points have some pairs that part only at a higher SNR.
    closest_db = 20 * np.log10(np.median(gaps) / gaps.min())
    levels = resolved_db + np.r_[OFFSETS_DB, OFFSETS_DB[-1] + np.arange(4, closest_db + 2, 4)]
    if size == 1:  # no smaller superposition takes over, so go all the way down
        levels = np.r_[np.arange(levels[0] - 4, LINEAR_DB, -4)[::-1], levels]
    snrs = 10 ** (levels / 10)
    symbols = alphabet(points, size, split=real)

    def nats(rows: Array, at: Array) -> Array:
        return evaluate((np.sqrt(at)[:, None] * rows)[:, None], symbols, COARSE_GRID).value / BITS

    whole, clipped = np.zeros((2, len(levels)))
    near = levels >= resolved_db - BLURRED_DB
    under = levels < resolved_db
    whole[near] = nats(row, snrs[near])
    clipped[under] = nats(_clipped(steps, snrs[under]), snrs[under])
    return _Ladder(steps, levels, np.maximum(whole, clipped), levels[clipped > whole].max() + 1)


@lru_cache(maxsize=256)
def _superposition(raw: bytes, size: int, *, real: bool) -> Superposition:
    """Take the best ladder at each SNR. Weights for points that Bob cannot resolve are wasted."""
    points = np.frombuffer(raw, dtype=complex)
    scales = _scales(_distinct_values(points, real=real))
    ladders = [_measured_ladder(points, scale, size, real=real) for scale in scales]
    measured = np.concatenate([ladder.levels_db for ladder in ladders])
    fine = np.arange(measured.min(), measured.max() + FINE_DB / 2, FINE_DB)
    return Superposition(
        ladders, fine, np.max([ladder.log_nats(fine) for ladder in ladders], axis=0)
    )
