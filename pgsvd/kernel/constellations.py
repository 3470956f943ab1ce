"""Constellations, by name or from points."""

import re

import numpy as np
from numpy.typing import ArrayLike

from .._support import checks
from .._support.arrays import Array, energy
from .alphabets import MAX_VECTORS

_SQUARES = {4: 2, 16: 4, 64: 8, 256: 16, 1024: 32}
_CROSSES = {32: 6, 128: 12}  # a square of this side without its corners


def _pam(order: int) -> Array:
    return np.arange(1 - order, order, 2)


def _qam(order: int) -> Array:
    side = (_SQUARES | _CROSSES)[order]
    square = (_pam(side)[:, None] + 1j * _pam(side)).ravel()
    if order in _SQUARES:
        return square
    return square[np.minimum(abs(square.real), abs(square.imag)) < 2 * side / 3]


def _named(name: str) -> Array:
    plain = re.sub(r"[\s_-]", "", name.lower())
    if plain in ("bpsk", "2psk", "psk2"):
        return np.array([1, -1])
    if plain in ("qpsk", "4psk", "psk4"):
        return _qam(4)
    if re.fullmatch(r"[0-9]{1,5}[a-z]{3}|[a-z]{3}[0-9]{1,5}", plain):
        family = plain.strip("0123456789")
        order = int(re.sub("[a-z]", "", plain))
        if family == "qam" and order in _SQUARES | _CROSSES:
            return _qam(order)
        if family in ("pam", "psk") and 2 <= order <= MAX_VECTORS:
            return _pam(order) if family == "pam" else np.exp(2j * np.pi * np.arange(order) / order)
    raise ValueError(
        f"Unknown constellation {name!r}. Choose 'bpsk', 'qpsk', any PSK or PAM such as '8psk' or "
        "'4pam', or QAM with 4, 16, 32, 64, 128, 256 or 1024 points. An array of points works too."
    )


def constellation_points(constellation: ArrayLike) -> Array:
    """Return the M equally likely points of a constellation, with zero mean and unit energy.

    Parameters
    ----------
    constellation : str or (M,) array
        ``"bpsk"``, ``"qpsk"``, any PSK or PAM, square QAM up to ``"1024qam"``, or the crosses
        ``"32qam"`` and ``"128qam"``. Case, spaces and hyphens do not matter, and the number may
        come last. Points of your own are shifted to zero mean and scaled to unit energy. A point
        that is listed k times is k times as likely; only a :class:`WiretapCode` refuses that.

    Examples
    --------
    >>> [len(constellation_points(name)) for name in ("BPSK", "QAM16", "32 QAM", "8-psk")]
    [2, 16, 32, 8]
    >>> constellation_points([-3, -1, 1, 3]).real.round(3)
    array([-1.342, -0.447,  0.447,  1.342])
    """
    if isinstance(constellation, str):
        points = _named(constellation).astype(complex)
        return points / np.sqrt(energy(points) / len(points))
    points = checks.numbers(constellation, "constellation").squeeze()
    if points.ndim == 2 and 2 in points.shape and not points.imag.any():
        parts = "p[:, 0] + 1j * p[:, 1]" if points.shape[1] == 2 else "p[0] + 1j * p[1]"
        raise ValueError(
            f"constellation has shape {points.shape}. Pass a flat array of complex points. If this "
            f"array p holds their two coordinates, that is {parts}."
        )
    if points.ndim != 1 or len(np.unique(points)) < 2:
        raise ValueError(
            "constellation is not a list with two or more distinct points. Pass a name such as "
            "'qpsk', or a flat array of complex points."
        )
    if abs(points.mean()) > 1e-3 * abs(points).max():
        checks.warn(
            f"The constellation's mean of {points.mean():.3g} was removed, as it carries no "
            "information, and the points were scaled to unit energy. Centre them to silence this."
        )
    points = points - points.mean()
    points /= np.abs(points).max()
    return points / np.sqrt(energy(points) / len(points))
