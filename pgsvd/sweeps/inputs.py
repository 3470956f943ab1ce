"""Tell the inputs of a sweep that vary, its axes, from those that are fixed."""

import math
from collections.abc import Iterable, Mapping
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np

from .._support import checks
from .._support.arrays import Array, batches
from .._support.values import as_array, is_array
from ..designs.given import name_of
from ..designs.paper import PAPER_SIZE
from ..links.wiretap import Wiretap, require_link, require_one_level
from .cache import DEFAULTS, describe
from .tasks import Index, Task

MAX_POINTS = 10**6
OPTIONS = sorted(set(DEFAULTS) - {"snr_db", "power", "progress"})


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


def _distinct_names(methods: list[Any]) -> list[str]:
    names = list(map(name_of, methods))
    if len(set(names)) < len(names):
        raise ValueError(f"The methods {names} share a name. Pass a dict, whose keys label them.")
    return names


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
    if name == "method" and any(map(callable, values)):
        return Axis(_distinct_names(values), values)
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


def _warn_of_repeats(realisations: list[Wiretap]) -> None:
    """Warn of a list that holds one link twice, since a band takes its links as independent."""
    copies = max(batches(repr(describe("link", link)) for link in realisations), key=len)
    if len(copies) > 1:
        checks.warn(
            f"Links {copies[0]} and {copies[1]} are the same, so a band over the links will be too "
            "narrow. Draw each with its own seed=, as the default is always 0."
        )


def _warn_of_table(constellation: Any) -> None:
    """Warn of a 2-D array that looks like coordinates or like a codebook of vectors."""
    if len(getattr(constellation, "shape", ())) != 2:
        return
    table = as_array(constellation, "constellation")
    count, points = table.shape
    if points == 2 and not table.imag.any():
        checks.warn(
            f"constellation is taken as {count} constellations of two points. If this array p "
            "holds the coordinates of one, pass p[:, 0] + 1j * p[:, 1]."
        )
    elif count > points > 1 or not table.all():
        checks.warn(
            f"constellation is taken as {count} constellations of {points} points. Symbols are "
            "independent here, so vector codebooks such as spatial modulation are not supported."
        )


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Refuse a name that is no option of `design`."""
    return {checks.choice(name, "option", OPTIONS): value for name, value in options.items()}


def _cases(links: Any) -> list[list[Wiretap]] | None:
    """Return the channel realisations of each case, if the links are a dict of lists."""
    if not isinstance(links, Mapping) or all(isinstance(v, Wiretap) for v in links.values()):
        return None
    cases = [
        list(islice(case, MAX_POINTS + 1)) if isinstance(case, Iterable) else [case]
        for case in links.values()
    ]
    if len(counts := {len(case) for case in cases}) > 1 or counts == {0}:
        raise ValueError(
            f"The cases have {sorted(counts)} links. Give each the same number, and at least one."
        )
    return cases


def named_inputs(
    links: Any, constellation: Any, snr_db: Any, power: Any, options: dict[str, Any]
) -> dict[str, Any]:
    """Check the names of the arguments, and put them in the order of the axes."""
    if options.get("antenna_power") is None or (snr_db is not None and power is not None):
        require_one_level(snr_db, power)
    options = checked_options(options)
    if snr_db is not None:
        level = {"snr_db": snr_db}
    elif power is not None:
        level = {"power": power}
    else:  # the limit on each antenna is then the last axis, along which a plot runs
        level = {"antenna_power": options.pop("antenna_power")}
    checks.question_parts(constellation, "constellation")
    _warn_of_table(constellation)
    return {"link": links, "constellation": constellation, **options, **level}


class Inputs:
    """The arguments of `design` at each point of a grid."""

    settings: dict[str, Any] = {"judge": "each design's own bound"}
    truth: Array | None = None  # the links on which precoders are evaluated, if they are others

    def __init__(self, named: dict[str, Any]) -> None:
        cases = _cases(named["link"])
        self.has_labelled_links = isinstance(named["link"], Mapping) and cases is None
        self.given = {name: _listed(name, value) for name, value in named.items()}
        self.axes = {
            name: axis for name, value in self.given.items() if (axis := _axis(name, value))
        }
        if cases:  # these two axes only number the links, which `task_at` takes from `links`
            places = list(range(len(cases[0])))
            case = Axis(list(named["link"]), list(range(len(cases))))
            self.axes = {"case": case} | self.axes | {"link": Axis(places, places)}
        lists = cases or [self.axes["link"].values if "link" in self.axes else [named["link"]]]
        for realisations in lists:
            for link in realisations:
                require_link(link)
            if len(realisations) > 1 and not self.has_labelled_links:
                _warn_of_repeats(realisations)
        links = list(chain(*lists))
        if _is_one_limit_each(self.given.get("antenna_power"), links):
            del self.axes["antenna_power"]
        self.shape = [len(axis.labels) for axis in self.axes.values()]
        size = math.prod(self.shape)
        _require_few(size)
        # The axes of the cases and links come first, so each link fills one run of points.
        self.links = np.fromiter(links, object).repeat(size // len(links)).reshape(self.shape)

    @property
    def fixed(self) -> dict[str, Any]:
        """The inputs that do not vary. A function is given by its name."""
        fixed = {name: value for name, value in self.given.items() if name not in self.axes}
        return {name: name_of(v) if callable(v) else v for name, v in fixed.items()}

    def task_at(self, index: Index) -> Task:
        places = zip(self.axes.items(), index, strict=True)
        values = self.given | {name: axis.values[i] for (name, axis), i in places}
        values.pop("case", None)
        values["link"] = self.links[index]
        if isinstance(values.get("method"), Mapping):  # a method with options of its own
            values = values | {"method": DEFAULTS["method"]} | dict(values["method"])
        return Task(values)

    def labels_at(self, index: Index) -> dict[str, Any]:
        places = zip(self.axes.items(), index, strict=True)
        return self.given | self.fixed | {name: axis.labels[i] for (name, axis), i in places}

    def options_by_method(self) -> dict[Any, dict[str, Any]]:
        """Return each method's options with the defaults filled in. An axis gives its labels."""
        common = {name: DEFAULTS[name] for name in OPTIONS}
        common |= {name: value for name, value in self.fixed.items() if name in OPTIONS}
        common |= {name: axis.labels for name, axis in self.axes.items() if name in OPTIONS}
        methods = self.axes.get("method") or Axis([str(common["method"])], [common["method"]])
        by_method = {}
        for label, method in zip(*methods, strict=True):
            options = common | {"method": DEFAULTS["method"]}
            options |= dict(method) if isinstance(method, Mapping) else {"method": method}
            options["method"] = name_of(options["method"])
            if options["method"] == "pg-gsvd" and options["group_size"] is None:
                options["group_size"] = PAPER_SIZE
            by_method[label] = options
        return by_method
