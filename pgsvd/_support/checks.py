"""Input checks. Each error names the cause and the remedy."""

import sys
import warnings
from collections.abc import Collection
from numbers import Integral
from typing import Any

import numpy as np

from .arrays import Array, read_only
from .values import as_array, looks_like_parts, not_numbers, require_few_entries

# Received points are rounded to 1e-16 of the largest. Past this amplitude over the noise, the
# rounding would no longer be negligible beside the noise.
MAX_GAIN = 1e11
MAX_TRANSMIT = 4096  # antennas; the work grows with their cube
MAX_RECEIVE = 8192
_JOIN_PARTS = "If its two arrays are real and imaginary parts, pass real + 1j * imag."


def warn(message: str) -> None:
    """Warn, and point at the first caller outside the package."""
    level = 2
    frame = sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(("pgsvd.", "contextlib")):
        level = level + 1
        frame = frame.f_back
    warnings.warn(message, stacklevel=level)


def printable(text: str) -> str:
    """Return a repr as it is, or in ASCII if the output's code page lacks one of its signs."""
    try:
        text.encode(getattr(sys.stdout, "encoding", None) or "utf-8")
    except UnicodeEncodeError:
        return text.translate({ord("±"): "+/-", ord("×"): "x"})
    return text


def require_few_antennas(shape: tuple[int, ...], name: str) -> None:
    """Refuse a channel, or a stack of them, with too many antennas."""
    if shape[-1] > MAX_TRANSMIT or shape[-2] > MAX_RECEIVE:
        raise ValueError(
            f"{name} has shape {shape}, above the limit of {MAX_RECEIVE:,} receive and "
            f"{MAX_TRANSMIT:,} transmit antennas. Check that no axis holds samples or subcarriers."
        )
    require_few_entries(int(np.prod(shape, dtype=object)), name)


class Immutable:
    """A base for objects whose attributes are set once, as other values derive from them."""

    _changeable: tuple[str, ...] = ()

    def _require_unset(self, name: str) -> None:
        if (name in vars(self) or hasattr(type(self), name)) and name not in self._changeable:
            raise AttributeError(f"{name} cannot be changed. Make a new {type(self).__name__}.")

    def __setattr__(self, name: str, value: object) -> None:
        self._require_unset(name)
        super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        self._require_unset(name)
        super().__delattr__(name)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Copying and unpickling would leave the arrays writable."""
        for name, value in state.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value


def question_parts(value: Any, name: str) -> None:
    """Warn of a tuple that may hold the two parts of one complex array, as ray tracers return."""
    if looks_like_parts(value, name):
        warn(
            f"{name} is a tuple of two real arrays, which are not joined into a complex one. "
            f"{_JOIN_PARTS} If they are separate, pass them in a list."
        )


def numbers(value: Any, name: str) -> Array:
    """Return a finite complex copy of an array of any shape."""
    array = _finite_copy(value, name)
    question_parts(value, name)
    return array


def _finite_copy(value: Any, name: str) -> Array:
    given = as_array(value, name)
    stored_by_matlab = given.ndim > 1 and "MATLAB_class" in getattr(value, "attrs", ())
    if stored_by_matlab:
        warn(f"MATLAB stored {name} with its axes reversed. pgsvd.load_channel turns them back.")
    try:
        array = np.array(given, dtype=complex, order="C")
    except (TypeError, ValueError, OverflowError):
        raise not_numbers(name) from None
    if array.size == 0:
        raise ValueError(f"{name} is empty (shape {array.shape}). Give it at least one entry.")
    _require_finite(array, name)
    return array


def _require_finite(array: Array, name: str) -> None:
    is_bad = ~np.isfinite(np.atleast_1d(array))
    if not is_bad.any():
        return
    if array.ndim > 2:
        spoilt = is_bad.reshape(len(array), -1).any(axis=1)
        raise ValueError(
            f"{name} is NaN or infinite in {spoilt.sum()} of its {len(array)} samples along the "
            f"first axis, first at index {spoilt.argmax()}. Load it as h with NumPy or SciPy, and "
            f"drop them: h[numpy.isfinite(h).all(axis={tuple(range(1, array.ndim))})]."
        )
    where = tuple(np.argwhere(is_bad)[0].tolist())
    raise ValueError(f"{name} is NaN or infinite at index {where}. Replace that entry.")


def parts_hint(value: Any, name: str) -> str:
    """Return a sentence for a value that looks like the two parts of a complex array."""
    if looks_like_parts(value, name):
        return f" {_JOIN_PARTS}"
    try:
        array = np.asarray(as_array(value, name), dtype=complex)
    except (TypeError, ValueError, OverflowError):  # such as matrices of several shapes
        return ""
    if array.shape[-1] != 2 or array.imag.any():
        return ""
    return " If the last axis holds real and imaginary parts, pass h[..., 0] + 1j * h[..., 1]."


def matrix(value: Any, name: str, *, column: bool = False) -> Array:
    """Return a finite complex matrix. A vector is one row, or a `column`, and a number is 1×1."""
    array = _finite_copy(value, name)
    if array.ndim > 2:
        hint = parts_hint(value, name)
        raise ValueError(f"{name} has shape {array.shape}. Pass one matrix, with two axes.{hint}")
    question_parts(value, name)
    return array[:, None] if column and array.ndim == 1 else np.atleast_2d(array)


def require_same_columns(first: Array, second: Array, first_name: str, second_name: str) -> None:
    """Require two channels to have the same number of transmit antennas."""
    wanted = first.shape[1]
    if second.shape[1] == wanted:
        return
    hint = "."
    if second.shape[0] == wanted:
        hint = f"; {second_name} has {wanted} rows, so it may need transposing."
    raise ValueError(
        f"{second_name} has {second.shape[1]} columns but {first_name} has {wanted}. "
        f"Both must be (receive antennas, transmit antennas){hint}"
    )


def real(value: Any, name: str) -> float:
    """Return one finite real number."""
    array = as_array(value, name)
    if array.dtype.kind == "c" and not array.imag.any():  # as load_channel returns a number
        array = array.real
    if array.size != 1 or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"{name} is {value!r}. Pass one finite real number.")
    return float(array.item())


def reals(value: Any, name: str) -> Array:
    """Return finite real numbers, as a flat array."""
    array = _finite_copy(value, name).ravel()
    if array.imag.any():
        raise ValueError(f"{name} has complex entries. Pass real numbers.")
    return array.real


def positive(value: Any, name: str, unit: str = "linear units, not dB") -> float:
    """Return one number above zero."""
    number = real(value, name)
    if number <= 0:
        raise ValueError(f"{name} is {number:g}. Pass a positive number, in {unit}.")
    return number


def non_negative(value: Any, name: str, unit: str = "linear units") -> float:
    """Return one number that is zero or more."""
    number = real(value, name)
    if number < 0:
        raise ValueError(f"{name} is negative ({number:g}). Pass 0 or more, in {unit}.")
    return number


def integer(value: Any, name: str, least: int = 1, most: int | None = None) -> int:
    """Return a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} is {value!r}. Pass an integer of at least {least}.")
    if most is not None and int(value) > most:
        raise ValueError(f"{name} is {value:,}, above the limit. Pass at most {most:,}.")
    return int(value)


def choice(value: Any, name: str, options: Collection[str]) -> str:
    """Return one of the named options."""
    if not isinstance(value, str) or value.lower() not in options:
        listed = ", ".join(repr(option) for option in options)
        raise ValueError(f"Unknown {name} {value!r}. Choose one of {listed}.")
    return value.lower()


def require_safe_amplitude(amplitude: float) -> None:
    """Refuse a signal so far above the noise that double precision cannot hold both."""
    if not amplitude <= MAX_GAIN:
        raise ValueError(
            f"The received amplitude reaches {amplitude:.3g} times the noise, above the limit of "
            f"{MAX_GAIN:g}. Check that channel, power and noise variance use the same units."
        )
