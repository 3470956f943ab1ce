"""From Bob's antennas to the log-likelihood ratio (LLR) of each bit."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_expit, logsumexp

from ..._support import checks
from ..._support.arrays import Array
from ..._support.threads import own_threads, run_all
from ...designs.result import Design
from ...links.wiretap import Wiretap
from .labels import points_by_label
from .streams import CROSSTALK, Stream, bits_per_symbol, effective_channel

CHUNK_WORK = 2**22  # channel uses times vectors per compiled call, which does not see Ctrl-C


def checked_signal(link: Wiretap, y: ArrayLike) -> Array:
    """Return what Bob received, as an (N_r, uses) matrix."""
    received = checks.matrix(y, "y", column=link.shape[1] > 1)
    if len(received) != link.shape[1]:
        raise ValueError(
            f"y has shape {received.shape}. Pass one row for each of Bob's {link.shape[1]} "
            "antennas, and one column for each channel use."
        )
    checks.require_safe_amplitude(abs(received).max() / np.sqrt(link.noise_bob) / 1e3)
    return received


def _gray_llrs(streams: list[Stream], received: Array, llrs: Array) -> None:
    """Fill in the (rows, uses) LLRs for Gray labels, from the real form of what Bob received."""
    nothing = np.zeros(received.shape[1], np.int64)

    def work(task: tuple[Stream, int], stop: Array) -> None:
        stream, bit = task
        llrs[stream.rows[bit]] = stream.llrs((stream.combiner @ received).T, 0, nothing, bit)

    run_all(work, [(stream, bit) for stream in streams for bit in range(len(stream.rows))])


def _symbol_logs(streams: list[Stream], received: Array, rows: Array) -> Array:
    """Return log P(Gray label | y) of the symbol with these rows of bits, by the chain rule.

    The result is (labels, uses). Its I and Q components may lie in two independent streams.
    """
    logs = np.zeros((1, received.shape[1]))
    for stream in streams:
        places = np.flatnonzero(np.isin(stream.rows, rows))
        if not len(places):
            continue
        y = (stream.combiner @ received).T
        for level in range(len(places)):
            prefixes = (np.full(len(y), prefix) for prefix in range(2**level))
            llrs = [stream.llrs(y, level, known, places[0], len(places)) for known in prefixes]
            step = log_expit(np.stack([llrs, np.negative(llrs)], axis=1))
            logs = (logs.reshape(-1, 2**level, 1, len(y)) + step).reshape(-1, len(y))
    return logs


def _relabelled_llrs(
    streams: list[Stream], received: Array, llrs: Array, gray_labels: Array
) -> None:
    """Fill in the LLRs if label k sends the point whose Gray label is `gray_labels[k]`."""
    width = len(gray_labels).bit_length() - 1
    for rows in np.arange(len(llrs)).reshape(-1, width):
        if len(logs := _symbol_logs(streams, received, rows)) > 1:  # or it does not reach Bob
            for bit, row in enumerate(rows):
                by_bit = logs[gray_labels].reshape(2**bit, 2, -1, logs.shape[1])
                zero, one = logsumexp(by_bit, axis=(0, 2))
                llrs[row] = zero - one


@own_threads()
def demodulate(link: Wiretap, design: Design, y: ArrayLike, *, labels: str | None = None) -> Array:
    """Return log P(0 | y) / P(1 | y) for each bit that :func:`modulate` was given.

    Each such LLR sums over all vectors of the symbols that interfere at the receiver. For Bob, on
    the link that the design was made for, those are a group, or its I or Q components. At another
    receiver, such as Eve, all symbols may interfere. Her LLRs are exact too if those have at most
    16,384 vectors. Beyond that they ignore the other groups, with a warning if these interfere
    strongly: a better receiver would then make fewer errors. The bits of a symbol that gets no
    power have the LLR 0.

    Parameters
    ----------
    link : Wiretap
        The receiver stands in Bob's place. For Eve, pass
        ``Wiretap(h_eve, h_bob, noise_eve, noise_bob)``.
    design : Design
    y : (N_r, uses) array
        What Bob's antennas received.
    labels : str, optional
        As in :func:`modulate`.
    """
    streams, crosstalk = effective_channel(link, design).joined().streams()
    if crosstalk > CROSSTALK:
        checks.warn(
            "The groups disturb each other at this receiver, and have too many vectors to sum "
            "together, so the ratios ignore that. A better receiver makes fewer errors: if this is "
            "Eve, her errors are no evidence of secrecy. If it is Bob, pass the link that the "
            "design was made for."
        )
    samples = checked_signal(link, y)
    received = np.vstack([samples.real, samples.imag])
    llrs = np.zeros((design.precoder.shape[1] * bits_per_symbol(design), received.shape[1]))
    points = points_by_label(design, labels)
    gray = points_by_label(design, "gray")
    gray_labels = np.array([abs(gray - point).argmin() for point in points])
    step = CHUNK_WORK // max([len(points), *(len(stream.vectors) for stream in streams)])
    for start in range(0, received.shape[1], step):
        chunk = slice(start, start + step)
        if np.array_equal(points, gray):
            _gray_llrs(streams, received[:, chunk], llrs[:, chunk])
        else:
            _relabelled_llrs(streams, received[:, chunk], llrs[:, chunk], gray_labels)
    return llrs
