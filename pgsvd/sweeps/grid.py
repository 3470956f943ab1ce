"""Run designs over a grid of links, SNRs and options."""

import tempfile
import uuid
from collections.abc import Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
from tqdm.auto import tqdm

from .._support import checks
from .._support.arrays import Array
from .._support.progress import hidden, watched
from .._support.source import IMPORTED
from .._support.threads import own_threads
from ..designs.result import Design
from ..io.saved import PathLike
from .cache import DesignCache
from .files import save_sweep
from .inputs import Inputs, named_inputs
from .result import Failure, Sweep
from .workers import outcomes


class SweepInterrupted(KeyboardInterrupt):
    """Ctrl-C during a sweep.

    Attributes
    ----------
    partial : Sweep
        The finished points. The others count as failures.
    path : path or None
        A temporary file with the same, for :func:`load_sweep`, so that a script loses nothing. None
        if there is a cache, if no point had finished, or if saving failed.
    """

    def __init__(self, partial: Sweep, cached: bool) -> None:  # noqa: FBT001 (released)
        self.partial = partial
        self.path = None
        done = partial.points.size - len(partial.failures)
        message = f"{done} of {partial.points.size} points are kept in this error's .partial"
        if done and not cached:
            with suppress(OSError, ValueError):
                path = Path(tempfile.gettempdir(), f"pgsvd-sweep-{uuid.uuid4().hex[:8]}.npz")
                save_sweep(partial, path)
                self.path = path
                message = f"{message}, and in pgsvd.load_sweep({str(path)!a})"
        resume = " Run the same call again, and it resumes from its cache." if cached else ""
        super().__init__(f"{message}.{resume}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.partial, True), vars(self) | {"args": self.args}


def _fill(
    points: Array,
    inputs: Inputs,
    store: DesignCache | None,
    n_jobs: int | None,
    other_version: list[tuple[int, ...]],
    *,
    progress: bool,
) -> None:
    """Design for each point that is still None, and list those that ran on an `other_version`."""
    missing = [index for index, point in np.ndenumerate(points) if point is None]
    done = points.size - len(missing)
    bar = tqdm(total=points.size, initial=done, unit="design", disable=hidden(wanted=progress))
    arriving = closing(outcomes(missing, inputs.values_at, n_jobs))
    # The meter lets a design in this process say when it compiles.
    with bar, watched(wanted=progress), arriving as results:
        for index, result, code in results:
            if not isinstance(result, Design):
                points[index] = Failure(inputs.labels_at(index), result)
            else:
                points[index] = result
                if code != IMPORTED:
                    other_version.append(index)
                elif store:
                    store.put(inputs.values_at(index), result)
            bar.update()


def _give_up(points: Array, inputs: Inputs, reason: str) -> None:
    for index, point in np.ndenumerate(points):
        if point is None:
            points[index] = Failure(inputs.labels_at(index), reason)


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

    A dict in place of a list supplies its own labels. A point that fails, or that kills a worker
    process, raises a warning and is listed in ``failures``; the rest are kept. Ctrl-C raises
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
    inputs = Inputs(named_inputs(links, constellation, snr_db, power, options))
    points = np.empty(inputs.shape, dtype=object)
    axes = {name: axis.labels for name, axis in inputs.axes.items()}
    result = Sweep(axes, points, inputs.fixed, _links_from_dict=isinstance(links, Mapping))
    store = None if cache is None else DesignCache(cache)
    for index in np.ndindex(points.shape):
        points[index] = store.get(inputs.values_at(index)) if store else None

    other_version: list[tuple[int, ...]] = []
    try:
        _fill(points, inputs, store, n_jobs, other_version, progress=progress)
    except KeyboardInterrupt:
        _give_up(points, inputs, "KeyboardInterrupt: it had not finished.")
        raise SweepInterrupted(result, cached=store is not None) from None
    except TimeoutError as error:  # the cluster has no workers, or has lost them all
        if all(point is None for point in points.flat):
            raise
        _give_up(points, inputs, f"TimeoutError: {error}")

    if other_version:
        checks.warn(
            f"{len(other_version)} points ran on another version of pgsvd than was imported here, "
            "and are not cached. Restart after editing the package, and install the same on all "
            "workers."
        )
    if failures := result.failures:
        checks.warn(
            f"{len(failures)} of {points.size} points failed; see .failures. The first had "
            f"{failures[0].inputs}: {failures[0].error}"
        )
    return result
