"""A sweep for MATLAB and Octave. book/files.md#sweeps-for-matlab lists its variables."""

from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io

from .._support.arrays import Array
from ..designs.result import Design
from ..io.saved import replacing
from ..links.wiretap import Wiretap
from .result import Sweep

FORMAT_VERSION = 1
MAX_BYTES = 2**31  # of one variable, which is all that MATLAB loads from this kind of file
NUMBERS = {"rates": "rate", **{name: name for name in ("rate_upper", "rate_error", "seconds")}}
MATRICES = {
    "precoders": "precoder",
    "noise_covariances": "noise_covariance",
    "constellations": "constellation",
}


def _cell(items: Iterable[Any], shape: tuple[int, ...] = (-1,)) -> Array:
    return np.fromiter(items, object).reshape(shape or (1,))


def _text(value: Any) -> str:
    """Octave reads one byte for each character, so add a blank for each further byte of UTF-8."""
    text = str(value)
    return text.ljust(len(text.encode()))


def _bytes(value: Any) -> int:
    """Count the bytes of the arrays in a variable. The file repeats an array that is shared."""
    if isinstance(value, dict):
        return sum(map(_bytes, value.values()))
    if isinstance(value, np.ndarray):
        return sum(map(_bytes, value.flat)) if value.dtype.hasobject else value.nbytes
    return 0


def _value(value: Any) -> Any:
    """Return what MATLAB can hold. Integers become doubles, as its arithmetic would round them."""
    if value is None:
        return np.zeros((0, 0))
    if isinstance(value, dict):
        return {name: _value(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return _cell(map(_value, value))
    if isinstance(value, bool | complex | np.ndarray):
        return value
    is_exact = isinstance(value, Real) and float(value) == value
    return float(value) if is_exact else _text(value)


def _labels(labels: list[Any]) -> Array:
    """Numbers make a row that can be plotted. Any other labels stay text."""
    if all(isinstance(label, Real) and not isinstance(label, bool) for label in labels):
        return np.array(labels, float)
    return _cell(map(_text, labels))


def _link(link: Wiretap) -> dict[str, Any]:
    eve = {"kind": type(link.eve).__name__} | link.eve.arguments
    arguments = link.arguments | {"h_eve": link.h_eve if link.eve_is_known else None, "eve": eve}
    return dict(_value(arguments))


def save_for_matlab(sweep: Sweep, path: Path) -> None:
    """Write the rates, labels, precoders, artificial noise, channels and settings of a sweep."""
    shape = sweep.points.shape
    points = list(sweep.points.flat)
    methods = sweep.settings.get("methods", {})
    by_method = [{"label": str(label)} | options for label, options in methods.items()]
    fields: dict[str, Any] = {
        "matlab_format_version": float(FORMAT_VERSION),
        "axis_names": _cell(sweep.axes),
        "labels": {name: _labels(labels) for name, labels in sweep.axes.items()},
        "fixed": _value({name: value for name, value in sweep.fixed.items() if name != "link"}),
        "settings": _value(sweep.settings | {"methods": by_method}),
        "errors": _cell(("" if isinstance(p, Design) else _text(p.error) for p in points), shape),
    }
    for name, field in NUMBERS.items():
        fields[name] = np.ma.filled(sweep.values(field), np.nan).astype(float)
    for name, field in MATRICES.items():  # a failure has none, and gets an empty matrix
        fields[name] = _cell((_value(getattr(point, field, None)) for point in points), shape)
    first = tuple(slice(None) if name in ("case", "link") else 0 for name in sweep.axes)
    for name, on_grid in [("links", sweep._links), ("truth", sweep._truth)]:
        if on_grid is not None:
            links = on_grid[*first, ...]
            fields[name] = _cell(map(_link, links.flat), links.shape)
    if (size := max(map(_bytes, fields.values()))) >= MAX_BYTES:
        raise ValueError(
            f"A variable would have {size:,} bytes, and MATLAB loads under {MAX_BYTES:,}. Save "
            "parts of the sweep, with select, or all of it as .npz."
        )
    with replacing(path) as file:
        scipy.io.savemat(file, fields, do_compression=True)
