"""Factors of covariance and Gram matrices."""

from collections.abc import Iterable

import numpy as np

from .._support.arrays import Array, adjoint, gram_factor

ROUNDING = 1e-6  # how far a correlation matrix may be off, relative to its norm: single precision


def mean_gram_factor(stacks: Iterable[Array]) -> Array:
    """Return a factor of the mean of HᴴH over the channels of one or more stacks."""
    rows: list[Array] = []
    count = 0
    for stack in stacks:
        rows = [gram_factor(np.vstack([*rows, stack.reshape(-1, stack.shape[2])]))]
        count += len(stack)
    return rows[0] / np.sqrt(count)


def hermitian_root(matrix: Array, name: str) -> Array:
    """Return the square root of a matrix that is Hermitian and semidefinite up to rounding."""
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} has shape {matrix.shape}. Pass a square covariance matrix.")
    if abs(matrix - adjoint(matrix)).max() > ROUNDING * abs(matrix).max():
        raise ValueError(
            f"{name} is not Hermitian. Build it with conjugate transposes, or if it was only "
            "rounded, pass (R + R.conj().T) / 2."
        )
    values, vectors = np.linalg.eigh((matrix + adjoint(matrix)) / 2)
    if values[0] < -ROUNDING * abs(values).max():
        raise ValueError(
            f"{name} is not positive semidefinite: it has the eigenvalue {values[0]:.3g}. Check "
            "its entries, or if it was only rounded, set its negative eigenvalues to 0."
        )
    return (vectors * np.sqrt(np.maximum(values, 0))) @ adjoint(vectors)
