"""Mutual information, its gradient and the MMSE, for small channels with a finite alphabet."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array, active_symbols, adjoint, energy, gram_factor
from .._support.threads import own_threads
from .alphabets import (
    Alphabet,
    alphabet,
    entropy,
    largest_group,
    pam_levels,
    require_fit,
    summed_order,
    within_entropy,
)
from .constellations import constellation_points
from .evaluation import Evaluation, evaluate
from .nodes import Nodes, noise_rule

NODES_AT_ONCE = 2**21  # over all channels of one call; the kernel keeps a few numbers for each


def has_real_gram(channel: Array) -> bool:
    """Say whether HᴴH is real, so that the I and Q components of square QAM do not interfere.

    One may leak into the other by 1e-4 of the noise's amplitude. The mutual information is an even
    function of that leak, so it changes by about 1e-8.
    """
    gains = np.sqrt(energy(channel, axis=0))
    leak = max(1e-4 * min(gains.max(), 1), 1e-14 * gains.max())
    crosstalk = abs((adjoint(channel) @ channel).imag)
    return bool((crosstalk <= leak * np.maximum.outer(gains, gains)).all())


def iq_channel(channel: Array) -> Array:
    """Return the channel of the I or Q component: a real one, with the Gram matrix Re(HᴴH).

    It is (..., 2 N_r, N_s). See book/real-mixing.ipynb#equation-rails.
    """
    return np.concatenate([channel.real, channel.imag], axis=-2)


def reduce_to_rank(channel: Array, weak: float = 1e-7) -> Array:
    """Return a channel with the same Gram matrix and as few rows as its rank, but at least one.

    A dropped direction carries under `weak`² nats, or is rounding. The triangular form, unlike
    singular vectors, varies smoothly with the channel, and so does an average over fixed nodes.

    Only the Gram matrix counts, by book/information.ipynb#proposition-mutual-information.
    """
    _, gains, directions = np.linalg.svd(channel, full_matrices=False)
    least_gain = max(weak * min(gains[0], 1), 1e-15 * gains[0])
    rank = max(1, int((gains > least_gain).sum()))
    triangle = gram_factor(gains[:rank, None] * directions[:rank])
    phases = np.exp(-1j * np.angle(triangle.diagonal()))[:, None]
    return triangle * (phases if np.iscomplexobj(channel) else phases.real)


def _checked_alphabet(points: Array, size: int, *, split: bool) -> Alphabet:
    """Return a group's alphabet, or say how to get a group that can be summed at any receiver."""
    remedy = ""
    if always_fits := largest_group(len(points)):
        remedy = (
            f": pass that many columns of h. The groups of design(..., group_size={always_fits}) "
            "fit at every receiver"
        )
        is_square = pam_levels(points) is not None
        if is_square and size <= largest_group(summed_order(points, split=True)):
            remedy += (
                ". Or pass numpy.vstack([h.real, h.imag]), which keeps the I and Q components of "
                "QAM apart, and so has at least the mutual information of h"
            )
    require_fit(summed_order(points, split=split), size, remedy)
    return alphabet(points, size, split=split)


@own_threads()
def _measure(
    h: ArrayLike, constellation: ArrayLike, noise: float, samples: int | None, *, mmse: bool
) -> tuple[float, Evaluation]:
    """Check the arguments, and return the bits with the evaluation that they came from."""
    channel = checks.matrix(h, "h") / np.sqrt(checks.positive(noise, "noise"))
    points = constellation_points(constellation)
    checks.require_safe_amplitude(np.abs(channel).max())
    split = pam_levels(points) is not None and has_real_gram(channel)
    symbols = _checked_alphabet(points, channel.shape[1], split=split)
    reduced = reduce_to_rank(iq_channel(channel) if split else channel)
    rule = noise_rule(symbols.dimensions(len(reduced)), len(symbols.vectors), samples, mmse=mmse)
    evaluation = evaluate(reduced[None], symbols, rule, derivatives=mmse)
    return within_entropy(evaluation.value[0], points, active_symbols(channel)), evaluation


def mutual_information(
    h: ArrayLike, constellation: ArrayLike, noise: float = 1.0, samples: int | None = None
) -> float:
    """Return I(x; Hx + n) in bits, for independent uniform symbols x and n ~ CN(0, noise · I).

    The default error is under 1e-4 bit for one symbol, and under 0.003 bit up to 256 symbol
    vectors. The nodes are fixed, so the result repeats. It is smooth in `h`, but for jumps within
    that error where the rank changes or HᴴH becomes real.

    The formula is book/information.ipynb#equation-formula.

    Parameters
    ----------
    h : (N_r, N_s) array
        The channel, with any precoder already applied. Its M^N_s symbol vectors may number up
        to 16,384. With square QAM and a real HᴴH, that limit applies to (√M)^N_s. A
        design's larger groups may have a real HᴴH at Bob but not at Eve. To fit both, design with
        a `group_size` of at most 7 for QPSK, 3 for 16QAM or 2 for 64QAM.
    constellation : str or (M,) array
        See :func:`constellation_points`.
    noise : float
        The noise variance σ² at each antenna.
    samples : int, optional
        The number of noise nodes, from 16 up; powers of two work best. A channel of rank 1 takes
        a Gauss–Hermite rule of at most this many.

    Examples
    --------
    BPSK carries half a bit at Eb/N0 = 0.187 dB:

    >>> round(mutual_information(1.0, "bpsk", noise=2 / 10**0.0187), 3)
    0.5
    """
    return _measure(h, constellation, noise, samples, mmse=False)[0]


def mmse_matrix(
    h: ArrayLike, constellation: ArrayLike, noise: float = 1.0, samples: int | None = None
) -> Array:
    """Return the (N_s, N_s) error covariance E of the best estimate of x from Hx + n.

    It gives the gradient of the mutual information: ∂I/∂H* = log₂(e) · H E / σ² bits. The
    arguments are those of :func:`mutual_information`.

    See book/information.ipynb#proposition-gradient-and-concavity.

    For the gradient itself, and for many channels at once, use :func:`information_gradient`.

    Examples
    --------
    The first symbol is received at a high SNR, and the second not at all:

    >>> abs(mmse_matrix([[100.0, 0.0]], "qpsk")).round(3)
    array([[0., 0.],
           [0., 1.]])
    """
    return _measure(h, constellation, noise, samples, mmse=True)[1].mmse[0].astype(complex)


def _needs_split(channels: Array, points: Array) -> bool:
    """Say whether only the sum by I and Q components fits, and holds for every channel.

    Where the whole sum fits it is taken, so that the value has no jump as HᴴH becomes real.
    """
    fits = channels.shape[2] <= largest_group(len(points))
    return not fits and pam_levels(points) is not None and all(map(has_real_gram, channels))


def _evaluated(channels: Array, symbols: Alphabet, samples: int | None) -> tuple[Array, Array]:
    """Return the (B,) bits and the gradient for (B, rows, N_s) channels at unit noise."""
    count, rows, size = channels.shape
    if rows > size:
        # H = Q P has the mutual information of P = (HᴴH)^½, and Q times its gradient. Unlike a
        # triangular factor, P does not jump where H loses rank.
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

    split = _needs_split(channels, points)
    symbols = _checked_alphabet(points, size, split=split)
    if split:
        bits, by_part = _evaluated(iq_channel(channels), symbols, samples)
        gradient = by_part[:, :rows] + 1j * by_part[:, rows:]
    else:
        bits, gradient = _evaluated(channels, symbols, samples)
    bits = np.clip(bits, 0, size * entropy(points))
    return bits.reshape(stack_shape)[()], gradient.reshape(given.shape) / sigma
