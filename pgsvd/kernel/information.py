"""Mutual information and MMSE of one small Gaussian channel with a finite alphabet."""

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array, active_symbols, adjoint, energy, gram_factor
from .._support.threads import own_threads
from .alphabets import (
    alphabet,
    largest_group,
    pam_levels,
    require_fit,
    summed_order,
    within_entropy,
)
from .constellations import constellation_points
from .evaluation import Evaluation, evaluate
from .nodes import FINE_GRID, GRID_DIMENSIONS, Grid, Nodes, noise_nodes

MAX_SAMPLES = 2**22


def has_real_gram(channel: Array) -> bool:
    """Say whether HᴴH is real, so that the two rails of square QAM never meet.

    One rail may leak into the other by 1e-4 of the noise's amplitude. The information is even in
    that leak, so it changes by about 1e-8.
    """
    gains = np.sqrt(energy(channel, axis=0))
    leak = max(1e-4 * min(gains.max(), 1), 1e-14 * gains.max())
    crosstalk = abs((adjoint(channel) @ channel).imag)
    return bool((crosstalk <= leak * np.maximum.outer(gains, gains)).all())


def iq_channel(channel: Array) -> Array:
    """Return what one rail passes through: a real channel with the Gram matrix Re(HᴴH).

    It is (..., 2 N_r, N_s). See book/real-mixing.ipynb#equation-rails.
    """
    return np.concatenate([channel.real, channel.imag], axis=-2)


def reduce_to_rank(channel: Array, faint: float = 1e-7) -> Array:
    """Return a channel with the same Gram matrix and as few rows as its rank, but at least one.

    A dropped direction carries under `faint`² nats, or is rounding. The triangular form, unlike
    singular vectors, varies smoothly with the channel, and so does an average over fixed nodes.

    Only the Gram matrix counts, by book/information.ipynb#proposition-mutual-information.
    """
    _, gains, directions = np.linalg.svd(channel, full_matrices=False)
    least_gain = max(faint * min(gains[0], 1), 1e-15 * gains[0])
    rank = max(1, int((gains > least_gain).sum()))
    triangle = gram_factor(gains[:rank, None] * directions[:rank])
    turn = np.exp(-1j * np.angle(triangle.diagonal()))[:, None]
    return triangle * (turn if np.iscomplexobj(channel) else turn.real)


def noise_rule(dimensions: int, vectors: int, samples: int | None, *, mmse: bool) -> Nodes | Grid:
    """Choose how to average over the noise: see book/numerics.ipynb#how-the-kernel-computes-it."""
    if samples is None and dimensions <= GRID_DIMENSIONS:
        return noise_nodes(dimensions, 64**2, 0) if mmse else FINE_GRID
    if samples is None:  # large groups get fewer nodes, as each costs more
        samples = 2**15 if vectors <= 256 else 2**13 if vectors <= 1024 else 2**12
    return noise_nodes(dimensions, checks.integer(samples, "samples", 16, MAX_SAMPLES), 0)


def ways_to_fit(points: Array, size: int) -> str:
    """Say how a caller gets a group that can be summed, whichever receiver hears it."""
    always_fits = largest_group(len(points))
    if not always_fits:
        return ""
    remedy = (
        f": pass that many columns of h. The groups of design(..., group_size={always_fits}) fit "
        "at every receiver"
    )
    if pam_levels(points) is not None and size <= largest_group(summed_order(points, split=True)):
        remedy += (
            ". Or pass numpy.vstack([h.real, h.imag]), which keeps the two rails of QAM apart, and "
            "so has at least the information of h"
        )
    return remedy


@own_threads()
def _measure(
    h: ArrayLike, constellation: ArrayLike, noise: float, samples: int | None, *, mmse: bool
) -> tuple[float, Evaluation]:
    """Check the arguments, and return the bits with the evaluation that they came from."""
    channel = checks.matrix(h, "h") / np.sqrt(checks.positive(noise, "noise"))
    points = constellation_points(constellation)
    size = channel.shape[1]
    checks.require_safe_amplitude(np.abs(channel).max())
    split = pam_levels(points) is not None and has_real_gram(channel)
    require_fit(summed_order(points, split=split), size, ways_to_fit(points, size))
    symbols = alphabet(points, size, split=split)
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
    The first symbol is heard clearly, and the second not at all:

    >>> abs(mmse_matrix([[100.0, 0.0]], "qpsk")).round(3)
    array([[0., 0.],
           [0., 1.]])
    """
    return _measure(h, constellation, noise, samples, mmse=True)[1].mmse[0].astype(complex)
