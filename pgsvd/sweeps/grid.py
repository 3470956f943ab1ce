"""Run designs over a grid of links, SNRs and options."""

import tempfile
import uuid
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._support import checks
from .._support.progress import hidden, text_bar, watched
from .._support.source import IMPORTED
from .._support.threads import own_threads
from .._version import __version__
from ..designs.result import Design
from ..io.saved import PathLike
from .cache import DesignCache
from .files import save_sweep
from .inputs import Inputs, named_inputs
from .result import Failure, Sweep
from .shipping import CannotShip, Shipped
from .tasks import Index, Outcome, Task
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


class _Run:
    """Fills in the points of a grid, from the cache and from the workers."""

    def __init__(self, inputs: Inputs, store: DesignCache | None) -> None:
        self.inputs = inputs
        self.store = store
        self.points = np.empty(inputs.shape, dtype=object)
        self.shipped: dict[int, Shipped] = {}  # by the id of each function
        self.kept_here: dict[str, CannotShip] = {}  # the methods that no worker could run, and why
        self.on_other_version = 0

    def _task(self, index: Index) -> Task:
        """A cache cannot see that a function was edited, so it knows one by what it returns."""
        task = self.inputs.task_at(index)
        if not callable(method := task.arguments.get("method")):
            return task
        shipped = self.shipped.setdefault(id(method), Shipped(method))
        cached = self.store.digests(task) if self.store else frozenset()
        return Task(task.arguments | {"method": shipped}, task.evaluation, cached)

    def _task_anew(self, index: Index) -> Task:
        return replace(self._task(index), cached=frozenset())

    def _missing(self) -> list[Index]:
        return [index for index, point in np.ndenumerate(self.points) if point is None]

    def _keep(self, outcome: Outcome) -> None:
        index, result, returned, code = outcome
        task = self.inputs.task_at(index)
        if isinstance(result, CannotShip):
            self.kept_here[self.inputs.labels_at(index)["method"]] = result
        elif isinstance(result, str):
            self.points[index] = Failure(self.inputs.labels_at(index), result)
        elif result is None:
            self.points[index] = self.store and self.store.get(task, returned)
        else:
            self.points[index] = result
            if code != IMPORTED:
                self.on_other_version += 1
            elif self.store:
                self.store.put(task, returned, result)

    def fill(self, n_jobs: int | None, *, progress: bool) -> None:
        """Look up what is cached, and run the rest. What the workers leave then runs here."""
        for index in self._missing():
            task = self.inputs.task_at(index)
            if self.store and not callable(task.arguments.get("method")):
                self.points[index] = self.store.get(task)
        size = self.points.size
        done = size - len(self._missing())
        is_hidden = hidden(wanted=progress)
        with text_bar(total=size, initial=done, unit="design", disable=is_hidden) as bar:
            for workers, tasks in [(n_jobs, self._task), (1, self._task_anew)]:
                with closing(outcomes(self._missing(), tasks, workers)) as arriving:
                    for outcome in arriving:
                        self._keep(outcome)
                        bar.update(self.points[outcome.point] is not None)

    def give_up(self, reason: str) -> None:
        for index in self._missing():
            self.points[index] = Failure(self.inputs.labels_at(index), reason)


def _warn_of_different_bounds(result: Sweep) -> None:
    """Warn if methods that lack Eve's instantaneous CSI report different bounds side by side."""
    if "method" not in result.axes or result._links is None:
        return
    axis = list(result.axes).index("method")
    rows = np.moveaxis(result.points, axis, -1).reshape(-1, len(result.axes["method"]))
    named = "eve_bound" in result.axes or result.fixed.get("eve_bound") is not None
    for link, row in zip(np.take(result._links, [0], axis).flat, rows, strict=True):
        designs = [point for point in row if isinstance(point, Design) and not link.eve_is_known]
        bounds = {
            "secrecy_rate" if point.rate_gap is not None and not named else point.eve_bound
            for point in designs
        }
        if len(bounds) > 1:
            checks.warn(
                f"These methods report different bounds on Eve ({', '.join(sorted(bounds))}), so a "
                "lead may be only a tighter bound. Use pgsvd.compare for a common evaluation."
            )
            return


def run(inputs: Inputs, n_jobs: int | None, cache: PathLike | None, *, progress: bool) -> Sweep:
    """Work through a grid, and keep whatever can be kept if that is cut short."""
    work = _Run(inputs, None if cache is None else DesignCache(cache))
    result = Sweep(
        {name: axis.labels for name, axis in inputs.axes.items()},
        work.points,
        inputs.fixed,
        _links_from_dict=inputs.has_labelled_links,
        settings={
            "version": __version__,
            **inputs.settings,
            "methods": inputs.options_by_method(),
        },
        _links=inputs.links,
        _truth=inputs.truth,
    )
    try:
        with watched(wanted=progress):  # so that a design in this process says when it compiles
            work.fill(n_jobs, progress=progress)
    except KeyboardInterrupt:
        work.give_up("KeyboardInterrupt: it had not finished.")
        raise SweepInterrupted(result, cached=cache is not None) from None
    except TimeoutError as error:  # the cluster has no workers, or has lost them all
        if all(point is None for point in work.points.flat):
            raise
        work.give_up(f"TimeoutError: {error}")

    for label, reason in work.kept_here.items():
        checks.warn(
            f"The method {label!r} ran in this process and not on the workers: {reason}. Its rates "
            "are right. To run it in parallel, import at the top of its file, and let each call "
            "make what it uses."
        )
    if work.on_other_version:
        checks.warn(
            f"{work.on_other_version} points ran on another version of pgsvd than was imported "
            "here, and are not cached. Restart after editing the package, and install the same on "
            "all workers."
        )
    if failures := result.failures:
        checks.warn(
            f"{len(failures)} of {work.points.size} points failed; see .failures. The first had "
            f"{failures[0].inputs}: {failures[0].error}"
        )
    return result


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
    :func:`design`, so results do not depend on the backend or the number of workers. Each rate is
    the one that its design reports, from its own bound on Eve's mutual information. For a common
    evaluation of several methods, use :func:`compare`.

    Parameters
    ----------
    links : Wiretap, or several
        A plot averages over a list of links, and keeps those of a dict apart. A dict of lists
        gives the axes ``"case"`` and ``"link"``, and an average for each case.
    constellation : a name or an array of points, or several
    snr_db, power : float, or several
        Pass one of them.
    n_jobs : int, optional
        The number of worker processes; -1 uses every core. By default joblib's setting applies,
        so ``with joblib.parallel_config(backend="dask")`` runs the sweep on a cluster. Workers get
        a function of yours as it is now. If they cannot run it, or it keeps a state between calls,
        it runs in this process, and a warning says so.
    cache : folder, optional
        Each point is saved there as it arrives, and a rerun computes only what is missing. An entry
        is reused only if all inputs, the package's version and its source are the same. A
        function of your own runs anew each time, and only the evaluation of its matrices is reused.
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
    result = run(inputs, n_jobs, cache, progress=progress)
    _warn_of_different_bounds(result)
    return result
