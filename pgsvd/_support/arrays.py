"""Array types and the few matrix helpers that every layer uses."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]  # docstrings give the shapes, in the symbols of book/notation.md
Groups = tuple[tuple[int, ...], ...]  # the precoder's columns, group by group


def adjoint(a: Array) -> Array:
    """Return the conjugate transpose of a matrix, or of each matrix in a stack."""
    return a.conj().swapaxes(-1, -2)


def energy(a: Array, axis: int | tuple[int, ...] | None = None) -> Array:
    """Return the sum of squared magnitudes."""
    return (a.real**2 + a.imag**2).sum(axis=axis)


def active_symbols(channel: Array) -> int:
    """Count the columns that are not zero, in a matrix or anywhere in a stack."""
    return int(channel.reshape(-1, channel.shape[-1]).any(axis=0).sum())


def gram_factor(a: Array) -> Array:
    """Return a triangular F with FᴴF = AᴴA, and no more rows than columns."""
    return np.asarray(np.linalg.qr(a, mode="r"))


def inverse_root(matrix: Array, least: float = 0.0) -> Array:
    """Return M^(−½) for (..., n, n) matrices M ⪰ `least` · I, which rounding may have spoilt."""
    values, axes = np.linalg.eigh(matrix)
    values = np.maximum(values, np.maximum(1e-15 * values[..., -1:], least))
    return axes / np.sqrt(values)[..., None, :] @ adjoint(axes)


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
    """Draw independent CN(0, 1) entries: all real parts first, then all imaginary parts."""
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def read_only(a: Array) -> Array:
    """Make an array read-only, so that what was computed from it cannot go stale."""
    a.flags.writeable = False
    return a


def batches(keys: Iterable[Hashable]) -> list[list[int]]:
    """Collect the positions of equal keys, in order of first appearance."""
    positions = defaultdict(list)
    for position, key in enumerate(keys):
        positions[key].append(position)
    return list(positions.values())
