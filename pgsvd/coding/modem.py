"""From bits to the antennas, and from Bob's antennas to log-likelihood ratios."""

import secrets

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_expit, logsumexp, ndtri

from .. import _checks
from .._arrays import Array
from .._threads import own_threads, run_all
from .._values import held
from ..designs.result import Design
from ..links.covariances import hermitian_root
from ..links.signals import Sent
from ..links.wiretap import Wiretap
from .labels import points_by_label
from .streams import CROSSTALK, Stream, bits_per_symbol, hearing, require_design

CHUNK_SYMBOLS = 2**18  # are modulated at once, so that only the signal itself takes memory
CHUNK_WORK = 2**22  # uses times vectors in one call of compiled code, which does not see Ctrl-C


def secret_bytes(count: int, insecure_seed: int | None, part: int = 0) -> bytes:
    """Draw from the operating system. Eve could replay NumPy's generator, even unseeded."""
    if insecure_seed is None:
        return secrets.token_bytes(count)
    seed = _checks.integer(insecure_seed, "insecure_seed", 0)
    return np.random.default_rng([seed, part]).bytes(count)


def checked_signal(link: Wiretap, y: ArrayLike) -> Array:
    """Return what Bob received, as an (N_r, uses) matrix."""
    received = _checks.matrix(y, "y", column=link.shape[1] > 1)
    if len(received) != link.shape[1]:
        raise ValueError(
            f"y has shape {received.shape}. Pass one row for each of Bob's {link.shape[1]} "
            "antennas, and one column for each channel use."
        )
    _checks.gain(abs(received).max() / np.sqrt(link.noise_bob) / 1e3)
    return received


def _checked_bits(bits: ArrayLike, symbols: int, width: int) -> Array:
    given, wanted = held(bits, "bits"), symbols * width
    given = given if given.dtype.kind in "biuf" and given.size else _checks.numbers(given, "bits")
    given = given[:, None] if given.ndim == 1 and wanted > 1 else np.atleast_2d(given)
    if given.shape[:-1] != (wanted,) or not all(((row == 0) | (row == 1)).all() for row in given):
        raise ValueError(
            f"bits has shape {given.shape}, and must hold only 0 and 1. Pass {wanted} rows, "
            f"{width} for each symbol, and one column for each channel use."
        )
    return given


def sent_by(design: Design) -> Sent:
    """Return a design's precoder and a factor of its artificial noise, checked."""
    noise = _checks.matrix(design.noise_covariance, "design.noise_covariance")
    root = hermitian_root(noise, "design.noise_covariance") if noise.any() else None
    return Sent(_checks.matrix(design.precoder, "design.precoder"), root)


def transmitted(sent: Sent, symbols: Array, insecure_seed: int | None, part: int = 0) -> Array:
    """Precode symbols, and add secret artificial noise."""
    signal = sent.precoder @ symbols
    if sent.noise is None:
        return signal
    words = np.frombuffer(secret_bytes(16 * signal.size, insecure_seed, part), "<u8")
    white = (ndtri(((words >> 12) + 0.5) / 2**52) / np.sqrt(2)).view(complex)
    return signal + sent.noise @ white.reshape(signal.shape)


def modulate(
    design: Design, bits: ArrayLike, *, labels: str | None = None, insecure_seed: int | None = None
) -> Array:
    """Return the (N_t, uses) signal at the antennas, with the design's artificial noise.

    This alone keeps nothing secret, and Bob will see errors: the design's rate needs a code, such
    as :class:`WiretapCode`.

    Parameters
    ----------
    design : Design
    bits : (N_t log₂M, uses) array of 0 and 1
        Each run of log₂M rows is the label of one symbol, with the highest bit first.
    labels : str, optional
        With ``"given"``, label k sends ``design.constellation[k]``. With ``"gray"``, PSK, PAM and
        square QAM have Gray labels, with the in-phase bits first, and the crosses nearly so; other
        points are numbered as given. The default is the same, but warns if it overrides your order.
    insecure_seed : int, optional
        For tests only: it makes the artificial noise predictable, and so useless.

    Examples
    --------
    >>> import pgsvd
    >>> link = pgsvd.Wiretap(1, 0)
    >>> d = pgsvd.design(link, "qpsk", snr_db=30)
    >>> x = modulate(d, [[0, 1, 1], [1, 1, 0]])
    >>> (demodulate(link, d, link.h_bob @ x) < 0).astype(int).tolist()
    [[0, 1, 1], [1, 1, 0]]
    """
    require_design(design)
    points, width = points_by_label(design, labels), bits_per_symbol(design)
    sent = sent_by(design)
    precoder = sent.precoder
    given = _checked_bits(bits, precoder.shape[1], width)
    signal = np.empty((len(precoder), given.shape[1]), complex)
    step = max(CHUNK_SYMBOLS // max(precoder.shape), 1)
    for start in range(0, given.shape[1], step):
        ones = (given[:, start : start + step] == 1).reshape(precoder.shape[1], width, -1)
        symbols = points[2 ** np.arange(width)[::-1] @ ones]
        signal[:, start : start + step] = transmitted(sent, symbols, insecure_seed, start)
    return signal


def _gray_ratios(streams: list[Stream], received: Array, ratios: Array) -> None:
    nothing = np.zeros(received.shape[1], np.int64)

    def work(task: tuple[Stream, int], stop: Array) -> None:
        stream, bit = task
        ratios[stream.rows[bit]] = stream.ratios((stream.combiner @ received).T, 0, nothing, bit)

    run_all(work, [(stream, bit) for stream in streams for bit in range(len(stream.rows))])


def _symbol_logs(streams: list[Stream], received: Array, rows: Array) -> Array:
    """Return log P(Gray label | y) of the symbol with these rows of bits, by the chain rule.

    Its two rails may lie in two streams, which are independent.
    """
    logs = np.zeros((1, received.shape[1]))
    for stream in streams:
        places = np.flatnonzero(np.isin(stream.rows, rows))
        if not len(places):
            continue
        heard = (stream.combiner @ received).T
        for level in range(len(places)):
            prefixes = (np.full(len(heard), prefix) for prefix in range(2**level))
            odds = [stream.ratios(heard, level, own, places[0], len(places)) for own in prefixes]
            step = log_expit(np.stack([odds, np.negative(odds)], axis=1))
            logs = (logs.reshape(-1, 2**level, 1, len(heard)) + step).reshape(-1, len(heard))
    return logs


def _relabelled_ratios(
    streams: list[Stream], received: Array, ratios: Array, gray_labels: Array
) -> None:
    """Fill in the ratios if label k sends the point whose Gray label is `gray_labels[k]`."""
    width = len(gray_labels).bit_length() - 1
    for rows in np.arange(len(ratios)).reshape(-1, width):
        if len(logs := _symbol_logs(streams, received, rows)) > 1:  # or Bob does not hear it
            for bit, row in enumerate(rows):
                zero, one = logsumexp(
                    logs[gray_labels].reshape(2**bit, 2, -1, logs.shape[1]), (0, 2)
                )
                ratios[row] = zero - one


@own_threads()
def demodulate(link: Wiretap, design: Design, y: ArrayLike, *, labels: str | None = None) -> Array:
    """Return log P(0 | y) / P(1 | y) for each bit that :func:`modulate` was given.

    Each ratio sums over all symbol vectors of its group, or of its rail where the mixing is real.
    That is exact if the receiver hears the groups and rails apart, as Bob does on the link that the
    design was made for. Any other receiver, such as Eve, gets approximate ratios, and a warning if
    the groups disturb each other much. The bits of a symbol that gets no power have the ratio 0.

    Parameters
    ----------
    link : Wiretap
    design : Design
    y : (N_r, uses) array
        What Bob's antennas received.
    labels : str, optional
        As in :func:`modulate`.
    """
    streams, crosstalk = hearing(link, design).streams()
    if crosstalk > CROSSTALK:
        _checks.warn(
            "Bob's groups disturb each other on this link, and the ratios ignore that. Pass the "
            "link that the design was made for."
        )
    samples = checked_signal(link, y)
    received = np.vstack([samples.real, samples.imag])
    ratios = np.zeros((design.precoder.shape[1] * bits_per_symbol(design), received.shape[1]))
    points, gray = points_by_label(design, labels), points_by_label(design, "gray")
    gray_labels = np.array([abs(gray - point).argmin() for point in points])
    step = CHUNK_WORK // max([len(points), *(len(stream.vectors) for stream in streams)])
    for start in range(0, received.shape[1], step):
        chunk = slice(start, start + step)
        if np.array_equal(points, gray):
            _gray_ratios(streams, received[:, chunk], ratios[:, chunk])
        else:
            _relabelled_ratios(streams, received[:, chunk], ratios[:, chunk], gray_labels)
    return ratios
