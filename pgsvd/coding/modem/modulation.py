"""From bits to the signal at Alice's antennas."""

import secrets

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from ..._support import checks
from ..._support.arrays import Array
from ..._support.values import as_array
from ...designs.result import Design
from ...links.covariances import hermitian_root
from ...links.signals import Sent
from .labels import points_by_label
from .streams import bits_per_symbol, require_design

CHUNK_SYMBOLS = 2**18  # are modulated at once, so that only the signal itself takes memory


def checked_insecure_seed(insecure_seed: int | None) -> int | None:
    """Refuse False and its like, which arithmetic would turn into a seed that Eve can guess."""
    if insecure_seed is None:
        return None
    try:
        return checks.integer(insecure_seed, "insecure_seed", least=0)
    except ValueError:
        raise ValueError(
            f"insecure_seed is {insecure_seed!r}. Leave it out to keep the signal secret. For a "
            "test that needs no secrecy, pass an integer of at least 0."
        ) from None


def secret_bytes(count: int, insecure_seed: int | None, part: int = 0) -> bytes:
    """Draw from the operating system. Eve could replay NumPy's generator, even unseeded."""
    if insecure_seed is None:
        return secrets.token_bytes(count)
    return np.random.default_rng([insecure_seed, part]).bytes(count)


def _checked_bits(bits: ArrayLike, symbols: int, width: int) -> Array:
    given = as_array(bits, "bits")
    wanted = symbols * width
    given = given if given.dtype.kind in "biuf" and given.size else checks.numbers(given, "bits")
    given = given[:, None] if given.ndim == 1 and wanted > 1 else np.atleast_2d(given)
    if given.shape[:-1] != (wanted,) or not all(((row == 0) | (row == 1)).all() for row in given):
        raise ValueError(
            f"bits has shape {given.shape}, and must hold only 0 and 1. Pass {wanted} rows, "
            f"{width} for each symbol, and one column for each channel use."
        )
    return given


def sent_by(design: Design) -> Sent:
    """Return a design's precoder and a factor of its artificial noise, checked."""
    noise = checks.matrix(design.noise_covariance, "design.noise_covariance")
    root = hermitian_root(noise, "design.noise_covariance") if noise.any() else None
    return Sent(checks.matrix(design.precoder, "design.precoder"), root)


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
    >>> (pgsvd.demodulate(link, d, link.h_bob @ x) < 0).astype(int).tolist()
    [[0, 1, 1], [1, 1, 0]]
    """
    require_design(design)
    insecure_seed = checked_insecure_seed(insecure_seed)
    points = points_by_label(design, labels)
    width = bits_per_symbol(design)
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
