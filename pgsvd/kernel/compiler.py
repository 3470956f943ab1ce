"""Compile loops with numba, and two functions that the C library would keep from vectorising."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numba
import numpy as np
from numba.core import event

from .._support.arrays import Array
from .._support.progress import say


@contextmanager
def _forgiving() -> Iterator[None]:
    with suppress(OSError):
        yield


def compiled(function: Callable[..., Any], liberties: tuple[str, ...] = ("contract",)) -> Any:
    """Compile on first use. By default a product and a sum may be fused."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        function.signatures = ()  # type: ignore[attr-defined]
        return function
    options: dict[str, Any] = {"nogil": True, "fastmath": set(liberties), "error_model": "numpy"}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # numba found no writable folder for its cache
        return numba.njit(**options)(function)
    if store := getattr(dispatcher, "_cache", None):  # a full disk must cost only the cache
        store.save_overload = _forgiving()(store.save_overload)
    return dispatcher


def reordered(function: Callable[..., Any]) -> Any:
    """Compile a function whose sums would otherwise not vectorise."""
    return compiled(function, ("contract", "reassoc"))


def strict(function: Callable[..., Any]) -> Any:
    """Compile a function that must round alike on every processor."""
    return compiled(function, ())


class _Notice(event.Listener):
    """numba raises this event only when its cache has nothing to offer."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("pgsvd."):
            self.said = say(
                "pgsvd is compiling its loops. This takes some seconds, once after installing."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())


@compiled
def exp_in_place(values: Array) -> None:
    """Exponentiate values within ±700, as 2^k exp(r) with r = x − k log 2 and Taylor's series.

    The series is summed in three parts of four terms, which the processor works on side by side.
    """
    shift = 1.5 * 2.0**52  # adding it rounds to an integer, held in the low bits
    for i in range(values.size):
        rounded = values[i] * 1.4426950408889634 + shift
        twos = rounded - shift
        r = values[i] - twos * 0.6931471805599453 - twos * 2.3190468138462996e-17
        r2 = r * r
        r4 = r2 * r2
        low = 1 + r + r2 * (1 / 2 + r * (1 / 6))
        middle = 1 / 24 + r * (1 / 120) + r2 * (1 / 720 + r * (1 / 5040))
        high = 1 / 40320 + r * (1 / 362880) + r2 * (1 / 3628800 + r * (1 / 39916800))
        scale = np.int64((np.float64(rounded).view(np.int64) + 1023) << 52).view(np.float64)
        values[i] = (low + r4 * (middle + r4 * high)) * scale


@compiled
def log_in_place(values: Array) -> None:
    """Take the logarithm of positive values above 1e-307, by the series of 2 artanh."""
    root_half = 0x3FE6A09E667F3BCD  # the bits of √½, so that the mantissa lies in [√½, √2)
    for i in range(values.size):
        bits = np.float64(values[i]).view(np.int64)
        twos = (bits - root_half) >> 52
        mantissa = np.int64(bits - (twos << 52)).view(np.float64)
        s = (mantissa - 1) / (mantissa + 1)
        s2 = s * s
        s4 = s2 * s2
        low = 2 + s2 * (2 / 3) + s4 * (2 / 5 + s2 * (2 / 7))
        high = 2 / 9 + s2 * (2 / 11) + s4 * (2 / 13 + s2 * (2 / 15) + s4 * (2 / 17))
        values[i] = np.int32(twos) * 0.6931471805599453 + s * (low + s4 * s4 * high)
