"""Factors of covariance and Gram matrices."""

import numpy as np

from .._support.arrays import Array, adjoint, energy

CORRELATION_TOLERANCE = 1e-6  # of its norm, by which one may be off: single precision


def fitted_correlations(stack: Array) -> tuple[Array, Array]:
    """Return R_t and R_e of the Kronecker model with the moments of an (L, N_e, N_t) stack.

    See book/channels.ipynb#proposition-kronecker-moments. R_e gets the trace N_e.
    """
    count, n_rx, n_tx = stack.shape
    if not stack.any():
        return np.zeros((n_tx, n_tx), dtype=complex), np.eye(n_rx, dtype=complex)
    rows = stack.reshape(-1, n_tx)
    columns = stack.swapaxes(0, 1).reshape(n_rx, -1)
    transmit = adjoint(rows) @ rows / (count * n_rx)
    receive = columns @ adjoint(columns) * n_rx / energy(stack)
    return transmit, receive


def hermitian_root(matrix: Array, name: str) -> Array:
    """Return the square root of a matrix that is Hermitian and semidefinite up to rounding."""
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} has shape {matrix.shape}. Pass a square covariance matrix.")
    if abs(matrix - adjoint(matrix)).max() > CORRELATION_TOLERANCE * abs(matrix).max():
        raise ValueError(
            f"{name} is not Hermitian. Build it with conjugate transposes, or if it was only "
            "rounded, pass (R + R.conj().T) / 2."
        )
    values, vectors = np.linalg.eigh((matrix + adjoint(matrix)) / 2)
    if values[0] < -CORRELATION_TOLERANCE * abs(values).max():
        raise ValueError(
            f"{name} is not positive semidefinite: it has the eigenvalue {values[0]:.3g}. Check "
            "its entries, or if it was only rounded, set its negative eigenvalues to 0."
        )
    return (vectors * np.sqrt(np.maximum(values, 0))) @ adjoint(vectors)
