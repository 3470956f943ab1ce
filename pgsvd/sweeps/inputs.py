"""Tell the inputs of a sweep that vary, its axes, from those that are fixed."""

import inspect
import math
from collections.abc import Iterable, Mapping
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.arrays import batches
from .._support.values import as_array, is_array
from ..designs.precoding import design
from ..links.wiretap import Wiretap, require_link, require_one_level
from .cache import describe

MAX_POINTS = 10**6


class Axis(NamedTuple):
    labels: list[Any]
    values: list[Any]


def _require_few(count: int) -> None:
    if count > MAX_POINTS:
        raise ValueError(
            f"The sweep is above the limit of {MAX_POINTS:,} points. Thin the grid, or split it."
        )


def _is_row(item: Any) -> bool:
    return isinstance(item, list | tuple) or getattr(item, "ndim", 0) == 1


def _listed(name: str, value: Any) -> Any:
    """Read an array by its values, and a MATLAB row or column of numbers as a plain list."""
    nested = isinstance(value, list | tuple) and name not in ("link", "constellation")
    rows = nested and len(value) > 0 and all(map(_is_row, value)) and len(set(map(len, value))) == 1
    if not (is_array(value) or rows) or isinstance(value, np.generic):
        return value
    array = as_array(value, name)
    if name == "constellation":
        return array
    if array.dtype.kind == "c" and not array.imag.any():  # as load_channel returns them
        array = array.real
    return array.ravel() if array.ndim > 1 and array.size == max(array.shape) else array


def _axis(name: str, value: Any) -> Axis | None:
    """Return the labels and values of an input that varies, or None for a single value."""
    if isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return None
    given = list(islice(value.values() if isinstance(value, Mapping) else value, MAX_POINTS + 1))
    _require_few(len(given))
    values = [item.item() if isinstance(item, np.generic) else item for item in given]
    if not values:
        raise ValueError(f"{name} is empty. Give it at least one value.")
    if isinstance(value, Mapping):
        return Axis(list(value), values)
    if name == "constellation" and all(isinstance(item, int | float | complex) for item in values):
        return None  # the points of one constellation
    simple = all(item is None or isinstance(item, str | int | float) for item in values)
    return Axis(values if simple else list(range(len(values))), values)


def _is_one_limit_each(value: Any, links: list[Wiretap]) -> bool:
    """Say whether `antenna_power` holds one number for each antenna, and so is no axis."""
    listed = isinstance(value, list | tuple) or np.ndim(value) == 1
    return (
        listed
        and all(map(np.isscalar, value))
        and {link.shape[0] for link in links} == {len(value)}
    )


def _question_repeats(draws: list[Wiretap]) -> None:
    """Warn of a list that holds one link twice, since a band takes its links as independent."""
    copies = max(batches(repr(describe("link", link)) for link in draws), key=len)
    if len(copies) > 1:
        checks.warn(
            f"Links {copies[0]} and {copies[1]} are the same, so a band over the links will be too "
            "narrow. Draw each with its own seed=, as the default is always 0."
        )


def _question_coordinates(constellation: Any) -> None:
    """Warn of an (M, 2) array, which is a list of constellations of two points each."""
    shape: Any = getattr(constellation, "shape", ())
    if (
        len(shape) == 2
        and shape[1] == 2
        and not as_array(constellation, "constellation").imag.any()
    ):
        checks.warn(
            f"constellation is taken as {shape[0]} constellations of two points. If this array p "
            "holds the coordinates of one, pass p[:, 0] + 1j * p[:, 1]."
        )


def named_inputs(
    links: Any, constellation: Any, snr_db: Any, power: Any, options: dict[str, Any]
) -> dict[str, Any]:
    """Check the names of the arguments, and put them in the order of the axes."""
    if options.get("antenna_power") is None or (snr_db is not None and power is not None):
        require_one_level(snr_db, power)
    not_options = {"link", "constellation", "snr_db", "power", "progress"}
    known = sorted(set(inspect.signature(design).parameters) - not_options)
    options = {checks.choice(name, "option", known): value for name, value in options.items()}
    if snr_db is not None:
        level = {"snr_db": snr_db}
    elif power is not None:
        level = {"power": power}
    else:  # the limit on each antenna is then the last axis, along which a plot runs
        level = {"antenna_power": options.pop("antenna_power")}
    checks.question_parts(constellation, "constellation")
    _question_coordinates(constellation)
    return {"link": links, "constellation": constellation, **options, **level}


class Inputs:
    """The arguments of `design` at each point of a grid."""

    def __init__(self, named: dict[str, Any]) -> None:
        self.given = {name: _listed(name, value) for name, value in named.items()}
        self.axes = {
            name: axis for name, value in self.given.items() if (axis := _axis(name, value))
        }
        links = self.axes["link"].values if "link" in self.axes else [named["link"]]
        for link in links:
            require_link(link)
        if len(links) > 1 and not isinstance(named["link"], Mapping):
            _question_repeats(links)
        if _is_one_limit_each(self.given.get("antenna_power"), links):
            del self.axes["antenna_power"]
        self.shape = [len(axis.labels) for axis in self.axes.values()]
        _require_few(math.prod(self.shape))

    @property
    def fixed(self) -> dict[str, Any]:
        return {name: value for name, value in self.given.items() if name not in self.axes}

    def values_at(self, index: tuple[int, ...]) -> dict[str, Any]:
        places = zip(self.axes.items(), index, strict=True)
        return self.given | {name: axis.values[i] for (name, axis), i in places}

    def labels_at(self, index: tuple[int, ...]) -> dict[str, Any]:
        places = zip(self.axes.items(), index, strict=True)
        return self.given | {name: axis.labels[i] for (name, axis), i in places}
