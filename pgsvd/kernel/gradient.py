"""The mutual information of a stack of small channels with its gradient, for outside optimisers."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array, adjoint
from .._support.threads import own_threads
from .alphabets import (
    Alphabet,
    alphabet,
    entropy,
    largest_group,
    pam_levels,
    require_fit,
    summed_order,
)
from .constellations import constellation_points
from .evaluation import evaluate
from .information import has_real_gram, iq_channel, noise_rule, ways_to_fit
from .nodes import Nodes

NODES_AT_ONCE = 2**21  # over all channels of one call; the kernel keeps a few numbers for each


def _needs_rails(channels: Array, points: Array) -> bool:
    """Say whether only the sum over one rail fits, and holds for every channel.

    Where the whole sum fits it is taken, so that the value has no jump as HᴴH becomes real.
    """
    fits = channels.shape[2] <= largest_group(len(points))
    return not fits and pam_levels(points) is not None and all(map(has_real_gram, channels))


def _evaluated(channels: Array, symbols: Alphabet, samples: int | None) -> tuple[Array, Array]:
    """Return the (B,) bits and the gradient for (B, rows, N_s) channels at unit noise."""
    count, rows, size = channels.shape
    if rows > size:
        # H = Q P has the information of P = (HᴴH)^½, and Q times its gradient. Unlike a triangular
        # factor, P does not jump where H loses rank.
        left, gains, right = np.linalg.svd(channels, full_matrices=False)
        bits, gradient = _evaluated(adjoint(right) * gains[:, None] @ right, symbols, samples)
        return bits, left @ right @ gradient
    rule = noise_rule(symbols.dimensions(rows), len(symbols.vectors), samples, mmse=False)
    step = max(NODES_AT_ONCE // len(rule.weights), 1) if isinstance(rule, Nodes) else count
    bits = np.empty(count)
    gradient = np.empty_like(channels)
    for start in range(0, count, step):
        part = slice(start, start + step)
        evaluation = evaluate(channels[part], symbols, rule, derivatives=True)
        bits[part] = evaluation.value
        gradient[part] = evaluation.gradient
    return bits, gradient


@own_threads()
def information_gradient(
    h: ArrayLike, constellation: ArrayLike, noise: float = 1.0, samples: int | None = None
) -> tuple[Array, Array]:
    """Return I(x; Hx + n) in bits and its gradient in H, for one channel or for a stack.

    Use it to put the rate of a finite alphabet inside an optimisation of your own, or to make it
    a loss in PyTorch or JAX. The gradient is 2 log₂(e) · H E / σ², with E the MMSE matrix: see
    book/information.ipynb#proposition-gradient-and-concavity.

    Parameters
    ----------
    h : (..., N_r, N_s) array
        The channels, with any precoder already applied. The limit on N_s is that of
        :func:`mutual_information`.
    constellation : str or (M,) array
    noise : float
        The noise variance σ² at each antenna.
    samples : int, optional
        The number of noise nodes, as in :func:`mutual_information`. The time grows in step with
        it. The default gives about 0.003 bit, and 256 is enough for most searches.

    Returns
    -------
    bits : (...) array
    gradient : (..., N_r, N_s) complex array
        ∂bits/∂Re h + j ∂bits/∂Im h, as in PyTorch; JAX uses its conjugate. A small step dh adds
        Re Σ conj(gradient) · dh. For N_r ≤ N_s that is exact for these nodes, and otherwise it
        holds to within their error.

    Examples
    --------
    One QPSK symbol gains most from a larger amplitude well before it saturates:

    >>> bits, gradient = information_gradient([[[0.1]], [[1.0]], [[10.0]]], "qpsk")
    >>> bits.round(2), abs(gradient).ravel().round(2)
    (array([0.01, 0.97, 2.  ]), array([0.29, 1.3 , 0.  ]))
    """
    sigma = np.sqrt(checks.positive(noise, "noise"))
    given = np.atleast_2d(checks.numbers(h, "h")) / sigma
    checks.require_safe_amplitude(np.abs(given).max())
    points = constellation_points(constellation)
    *stack_shape, rows, size = given.shape
    channels = given.reshape(-1, rows, size)

    split = _needs_rails(channels, points)
    require_fit(summed_order(points, split=split), size, ways_to_fit(points, size))
    symbols = alphabet(points, size, split=split)
    if split:
        bits, by_part = _evaluated(iq_channel(channels), symbols, samples)
        gradient = by_part[:, :rows] + 1j * by_part[:, rows:]
    else:
        bits, gradient = _evaluated(channels, symbols, samples)
    bits = np.clip(bits, 0, size * entropy(points))
    return bits.reshape(stack_shape)[()], gradient.reshape(given.shape) / sigma
