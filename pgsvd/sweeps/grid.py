"""Run designs over a grid of links, SNRs and options."""

import inspect
import math
import tempfile
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from .._support import checks
from .._support.progress import hidden, watched
from .._support.threads import own_threads
from .._support.values import as_array, is_array
from ..designs.precoding import design
from ..designs.result import Design
from ..io.designs import PathLike
from ..links.wiretap import Wiretap, require_link, require_one_level
from .cache import IMPORTED, DesignCache
from .files import save_sweep
from .result import Failure, Sweep
from .workers import outcomes

MAX_POINTS = 10**6


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep.

    Attributes
    ----------
    partial : Sweep
        The finished points. The others count as failures.
    path : path or None
        A temporary file with the same, for :func:`load_sweep`, so that a script loses nothing.
    """

    def __init__(self, partial: Sweep, cached: bool) -> None:
        self.partial, self.path = partial, None
        done = partial.points.size - len(partial.failures)
        message = f"{done} of {partial.points.size} points are kept in this error's .partial"
        if done and not cached:
            with suppress(OSError, ValueError):
                path = Path(tempfile.gettempdir(), f"pgsvd-sweep-{uuid.uuid4().hex[:8]}.npz")
                save_sweep(partial, path)
                self.path, message = path, f"{message}, and in pgsvd.load_sweep({str(path)!a})"
        super().__init__(f"{message}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.partial, True), vars(self) | {"args": self.args}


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


def _axis(name: str, value: Any) -> tuple[list[Any], list[Any]] | None:
    """Return the labels and values of an input that varies, or None for a single value."""
    if isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0:
        return None
    given = list(islice(value.values() if isinstance(value, Mapping) else value, MAX_POINTS + 1))
    _require_few(len(given))
    values = [item.item() if isinstance(item, np.generic) else item for item in given]
    if not values:
        raise ValueError(f"{name} is empty. Give it at least one value.")
    if isinstance(value, Mapping):
        return list(value), values
    if name == "constellation" and all(isinstance(item, int | float | complex) for item in values):
        return None  # the points of one constellation
    simple = all(item is None or isinstance(item, str | int | float) for item in values)
    return values if simple else list(range(len(values))), values


def _is_one_limit_each(value: Any, links: list[Wiretap]) -> bool:
    """Say whether `antenna_power` holds one number for each antenna, and so is no axis."""
    listed = isinstance(value, list | tuple) or np.ndim(value) == 1
    return (
        listed and all(map(np.isscalar, value)) and {own.shape[0] for own in links} == {len(value)}
    )


@own_threads()
def sweep(
    links: Any,
    constellation: Any,
    snr_db: Any = None,
    *,
    power: Any = None,
    n_jobs: int | None = None,
    cache: PathLike | None = None,
    progress: bool = True,
    **options: Any,
) -> Sweep:
    """Run :func:`design` for every combination of the inputs that are given as lists.

    A dict in place of a list supplies its own labels. A point that fails, or that kills its worker,
    raises a warning and is listed in ``failures``; the rest are kept. Ctrl-C raises
    :class:`SweepInterrupted`, which holds the finished points. Each point is the plain call of
    :func:`design`, so results do not depend on the backend or the number of workers.

    Parameters
    ----------
    links : Wiretap, or several
        A plot averages over a list of links, and keeps those of a dict apart.
    constellation : a name or an array of points, or several
    snr_db, power : float, or several
        Pass one of them.
    n_jobs : int, optional
        The number of worker processes; -1 uses every core. By default joblib's setting applies,
        so ``with joblib.parallel_config(backend="dask")`` runs the sweep on a cluster.
    cache : folder, optional
        Each point is saved there as it arrives, and a rerun computes only what is missing. An entry
        is reused only if all inputs, the package's version and its source are the same.
    progress : bool
        Show a progress bar, unless the environment sets ``TQDM_DISABLE``.
    **options
        Other arguments of :func:`design`, such as ``method`` or ``group_size``. A list for
        ``antenna_power`` with one number for each antenna is one value. A dict makes an axis.

    Examples
    --------
    >>> from pgsvd.channels import rayleigh_link
    >>> links = [rayleigh_link(4, 3, 2, seed=seed) for seed in range(3)]
    >>> result = sweep(links, "bpsk", [0, 40], method=["gsvd", "pg-gsvd"], progress=False)
    >>> result
    Sweep(3 link × 2 method × 2 snr_db; 0 failed)
    >>> result.select(method="pg-gsvd", snr_db=40).mean().round(3).item()
    4.0
    """
    if options.get("antenna_power") is None or (snr_db is not None and power is not None):
        require_one_level(snr_db, power)
    known = set(inspect.signature(design).parameters) - {
        "link",
        "constellation",
        "snr_db",
        "power",
        "progress",
    }
    options = {checks.choice(name, "option", sorted(known)): v for name, v in options.items()}
    level = {
        name: value for name, value in (("snr_db", snr_db), ("power", power)) if value is not None
    }
    if not level:  # the limit on each antenna is then the last axis, along which a plot runs
        level = {"antenna_power": options.pop("antenna_power")}
    checks.question_parts(constellation, "constellation")
    given = {"link": links, "constellation": constellation, **options, **level}
    given = {name: _listed(name, value) for name, value in given.items()}
    varying = {name: axis for name, value in given.items() if (axis := _axis(name, value))}
    every_link = varying["link"][1] if "link" in varying else [links]
    for link in every_link:
        require_link(link)
    if _is_one_limit_each(given.get("antenna_power"), every_link):
        del varying["antenna_power"]
    _require_few(math.prod(len(labels) for labels, _ in varying.values()))

    def at(index: tuple[int, ...], part: int) -> dict[str, Any]:
        """Return a point's inputs, with labels (part 0) or values (part 1) on the axes."""
        return given | {
            name: axis[part][i] for (name, axis), i in zip(varying.items(), index, strict=True)
        }

    points = np.empty([len(labels) for labels, _ in varying.values()], dtype=object)
    fixed = {name: value for name, value in given.items() if name not in varying}
    axes = {name: labels for name, (labels, _) in varying.items()}
    result = Sweep(axes, points, fixed, _links_from_dict=isinstance(links, Mapping))
    store, strangers = None if cache is None else DesignCache(cache), 0
    for index in np.ndindex(points.shape):
        points[index] = store.get(at(index, 1)) if store else None
    missing = [index for index, point in np.ndenumerate(points) if point is None]

    def give_up(reason: str) -> None:
        for index in (index for index in missing if points[index] is None):
            points[index] = Failure(at(index, 0), reason)

    done = points.size - len(missing)
    arriving = outcomes(missing, lambda index: at(index, 1), n_jobs)
    try:
        bar = tqdm(total=points.size, initial=done, unit="design", disable=hidden(wanted=progress))
        with (
            bar,
            watched(wanted=progress),
        ):  # so that a design in this process says when it compiles
            for index, found, code in arriving:
                points[index] = found if isinstance(found, Design) else Failure(at(index, 0), found)
                if isinstance(found, Design) and code != IMPORTED:
                    strangers += 1
                elif isinstance(found, Design) and store:
                    store.put(at(index, 1), found)
                bar.update()
    except KeyboardInterrupt:
        give_up("KeyboardInterrupt: it had not finished.")
        raise SweepInterrupted(result, cached=store is not None) from None
    except TimeoutError as error:  # the cluster has no workers, or has lost them all
        if all(point is None for point in points.flat):
            raise
        give_up(f"TimeoutError: {error}")
    finally:
        arriving.close()

    if strangers:
        checks.warn(
            f"{strangers} points ran on another version of pgsvd than was imported here, and are "
            "not cached. Restart after editing the package, and install the same on all workers."
        )
    if failures := result.failures:
        checks.warn(
            f"{len(failures)} of {points.size} points failed; see .failures. The first had "
            f"{failures[0].inputs}: {failures[0].error}"
        )
    return result
