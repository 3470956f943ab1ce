"""Use every core for our own work, and one BLAS thread inside each.

The kernel's products are too small for BLAS to split well. A single BLAS thread also makes
results independent of the number of cores.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import copy_context
from functools import cache
from typing import TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (loads the BLAS that numba calls, so that it is found below)
import threadpoolctl
from threadpoolctl import LibController, ThreadpoolController

from .arrays import Array
from .progress import tick

Task = TypeVar("Task")
Result = TypeVar("Result")

THREADED_WORK = 1e6  # multiplications in one product, from which two threads pay

_HAS_LOCAL_LIMITS = tuple(map(int, threadpoolctl.__version__.split(".")[:2])) >= (3, 7)
_lock = threading.Lock()
_callers = 0
_allowed = 1
_before: list[int] = []  # the threads of each shared BLAS library, before the first caller came


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor:
    """Keep one pool for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(workers, thread_name_prefix="pgsvd")


def _threads_allowed() -> int:
    if counts := [library.num_threads for library in _blas().lib_controllers]:
        return min(counts)
    # threadpoolctl cannot see Apple's BLAS, so ask the variables that would limit it.
    given = (os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"))
    limits = [int(first) for text in given if (first := text.split(",")[0].strip()).isdigit()]
    return min(filter(None, [*limits, os.cpu_count() or 1]))


def _is_per_thread(library: LibController) -> bool:
    """From threadpoolctl 3.7 on, a limit on MKL or on OpenMP holds only where it was set."""
    uses_openmp = getattr(library, "threading_layer", "") == "openmp"
    return _HAS_LOCAL_LIMITS and (library.internal_api == "mkl" or uses_openmp)


def _libraries(*, per_thread: bool) -> list[LibController]:
    return [library for library in _blas().lib_controllers if _is_per_thread(library) == per_thread]


def _set_blas_threads(libraries: list[LibController], counts: list[int]) -> None:
    for library, count in zip(libraries, counts, strict=True):
        library.set_num_threads(count)
        if hasattr(library, "clear_controlling_thread"):  # or only this thread could undo it
            library.clear_controlling_thread()


def _limit_to_one(libraries: list[LibController]) -> list[int]:
    """Give each library one thread, and return how many it had."""
    before = [library.num_threads for library in libraries]
    _set_blas_threads(libraries, [1] * len(libraries))
    return before


@contextmanager
def _one_blas_thread_here() -> Iterator[None]:
    """Limit the libraries that each thread must limit, and restore, for itself."""
    libraries = _libraries(per_thread=True)
    before = _limit_to_one(libraries)
    try:
        yield
    finally:
        _set_blas_threads(libraries, before)


@contextmanager
def own_threads() -> Iterator[None]:
    """Take over the threads that BLAS was allowed, until the last of all callers has left.

    So OMP_NUM_THREADS, threadpoolctl and the limits of a cluster's workers apply to us too.
    """
    global _callers, _allowed, _before
    with _lock:
        if not _callers:
            _allowed = _threads_allowed()
            _before = _limit_to_one(_libraries(per_thread=False))
        _callers += 1
    try:
        with _one_blas_thread_here():
            yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                _set_blas_threads(_libraries(per_thread=False), _before)


def run_all(
    work: Callable[[Task, Array], None], tasks: Sequence[Task], *, slow: bool = False
) -> None:
    """Run independent tasks that release the GIL. The calling thread takes its share.

    Compiled code does not see Ctrl-C. So if the tasks are `slow`, the caller only waits, and
    after an interrupt it sets the flag that each task gets as its second argument.
    """
    with own_threads():
        queue = iter(tasks)
        stop = np.zeros(1, dtype=bool)

        def drain() -> None:
            with _one_blas_thread_here():
                for task in queue:
                    if not stop[0]:
                        work(task, stop)

        workers = min(_allowed, len(tasks))
        helper_count = workers if slow else workers - 1
        pool = _pool(os.getpid(), _allowed)
        try:
            helpers = []
            with suppress(RuntimeError):  # once the main thread has ended, the pool takes no work
                for _ in range(helper_count):
                    helpers.append(pool.submit(copy_context().run, drain))
            while slow and wait(helpers, timeout=0.1).not_done:
                tick()
            drain()  # if slow, this finds work only where the pool took none
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
        finally:
            stop[0] = True
        tick()


def map_in_threads(
    function: Callable[[Task], Result], tasks: Sequence[Task], work: int
) -> list[Result]:
    """Call a function on each task, in threads if `work` multiplications for each make them pay."""
    if work <= THREADED_WORK:
        return list(map(function, tasks))
    results: dict[int, Result] = {}
    run_all(lambda i, stop: results.update({i: function(tasks[i])}), range(len(tasks)))
    return [results[i] for i in range(len(tasks))]


def by_halves(function: Callable[[Array], Result], channels: Array) -> list[Result]:
    """Call a function on (L, N_e, N_t) channels: on each half in its own thread, if that pays."""
    work = channels.size * channels.shape[2]
    halves = 2 if work > THREADED_WORK and len(channels) > 1 else 1
    return map_in_threads(function, np.array_split(channels, halves), work)
