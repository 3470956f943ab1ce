"""The one place where a user's object becomes an array. It keeps its values, or is refused."""

import math
from typing import Any

import numpy as np

from .arrays import Array

MAX_ENTRIES = 2**28  # of one array, which then takes 4 GiB
_PLAIN = {bool, int, float, complex, str}


def require_few_entries(count: int, name: str) -> None:
    """Refuse an array that is too large to hold, before it is made."""
    if count > MAX_ENTRIES:
        raise ValueError(
            f"{name} would have {count:,} entries, above the limit of {MAX_ENTRIES:,}. Use fewer "
            "antennas or samples."
        )


def not_numbers(name: str) -> ValueError:
    return ValueError(
        f"{name} is not an array of numbers. Pass a NumPy array, or lists of equal length."
    )


def is_array(value: Any) -> bool:
    """Say whether an object offers itself to NumPy as an array."""
    return any(hasattr(value, f"__array{end}__") for end in ("", "_interface", "_struct"))


def looks_like_parts(value: Any, name: str) -> bool:
    """Say whether this is a tuple of two real arrays of one shape, as (h.real, h.imag) is."""
    if not isinstance(value, tuple) or len(value) != 2 or not all(map(is_array, value)):
        return False
    first, second = (as_array(part, name) for part in value)
    both_real = first.dtype.kind in "iuf" and second.dtype.kind in "iuf"
    return both_real and first.ndim > 0 and first.shape == second.shape


def as_array(value: Any, name: str) -> Array:
    """Return what an object holds, in its own type, and without a copy where that is possible.

    No type is asked for, because the object would then do the conversion, and may do it wrongly:
    HDF5 turns records whose names it does not know into zeros.
    """
    if isinstance(value, list | tuple) and not set(map(type, value)) <= _PLAIN:
        value = [as_array(item, name) for item in value]  # NumPy would drop the masks of the items
    if isinstance(shape := getattr(value, "shape", None), tuple):
        require_few_entries(math.prod(shape), name)
    try:
        array = np.asanyarray(value)
    except (RuntimeError, TypeError, ValueError):
        if not hasattr(value, "tolist"):
            raise not_numbers(name) from None
        array = np.array(value.tolist())  # a tensor with a gradient, a lazy conjugate or on a GPU
    if array.dtype.names:
        raise ValueError(
            f"{name} holds records with the fields {array.dtype.names}. Read its file with "
            "pgsvd.load_channel, or join the parts yourself: h['real'] + 1j * h['imag']."
        )
    items = array.flat if array.dtype.hasobject else ()
    if np.ma.is_masked(array) or any(map(np.ma.is_masked, items)):
        raise ValueError(f"{name} has masked entries. Fill them in or remove them.")
    if array.dtype.kind in "mMV":  # dates, durations and raw bytes
        raise not_numbers(name)
    return np.asarray(array)
