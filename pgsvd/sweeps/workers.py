"""Run the points of a sweep here, in worker processes or on Dask, and outlive a worker's death."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import closing, suppress
from itertools import islice
from typing import Any

from joblib import Parallel, delayed
from joblib.parallel import get_active_backend

from .tasks import Index, Outcome, Task, attempt

Tasks = Callable[[Index], Task]
POLL_SECONDS = 0.05
KILLED = "KilledWorker: its worker process died, also when it ran alone. It may need more memory."


def _on_joblib(points: Iterable[Index], tasks: Tasks, n_jobs: int | None) -> Iterator[Outcome]:
    """Yield outcomes until the points run out or a worker dies."""
    # With batches of one, each result reaches the cache as soon as it exists.
    options = {"return_as": "generator_unordered", "batch_size": 1}
    backend, configured = get_active_backend()
    if backend.supports_return_generator:
        workers = Parallel(n_jobs, **options)
    else:  # "multiprocessing" returns all results at the end, and hangs if a worker dies
        workers = Parallel(n_jobs or configured, backend="loky", **options)
    with suppress(BrokenExecutor):
        yield from workers(delayed(attempt)(index, tasks(index)) for index in points)


def _await_a_result(running: Any, backend: Any) -> None:
    """Wait for as long as the cluster has workers, and without any for as long as joblib would."""
    patience = backend.wait_for_workers_timeout
    last_seen = time.monotonic()
    while patience and not running.has_ready():
        time.sleep(POLL_SECONDS)
        if backend.client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > patience:
            raise TimeoutError(
                f"The Dask cluster has had no worker for {patience} s. Start some, or raise "
                "wait_for_workers_timeout in joblib.parallel_config."
            )


def _on_dask(points: Iterable[Index], tasks: Tasks, backend: Any) -> Iterator[Outcome]:
    """Yield outcomes from Dask, and skip the points whose worker died.

    We watch the futures ourselves, since joblib would wait for a failed one. Two are under way for
    each thread, so that none idles.
    """
    from distributed import KilledWorker, as_completed

    client = backend.client
    waiting = iter(points)
    running = as_completed()
    futures: dict[Any, Index] = {}
    try:
        while True:
            room = 2 * max(sum(client.nthreads().values()), 1) - len(futures)
            for index in islice(waiting, max(room, 0)):
                options = {"pure": False} | backend.submit_kwargs
                future = client.submit(attempt, index, tasks(index), **options)
                futures[future] = index
                running.add(future)
            if not futures:
                return
            _await_a_result(running, backend)
            future = next(running)
            index = futures.pop(future)
            try:
                outcome = future.result()
            except KilledWorker:
                continue
            except Exception as error:  # such as a worker that lacks the package
                outcome = Outcome(index, f"{type(error).__name__}: {error}")
            yield outcome
    finally:
        client.cancel(list(futures))


def outcomes(
    points: list[Index], tasks: Tasks, n_jobs: int | None
) -> Generator[Outcome, None, None]:
    """Yield one outcome for each point, as they finish.

    When a worker dies, other points are lost with it. So each point that was under way runs again
    alone, and only one that fails then counts as failed.
    """
    if n_jobs == 1:
        yield from (attempt(index, tasks(index)) for index in points)
        return
    backend = get_active_backend()[0]

    def run(indices: Iterable[Index]) -> Any:
        if type(backend).__name__ == "DaskDistributedBackend":
            return closing(_on_dask(indices, tasks, backend))  # type: ignore[type-var]
        return closing(_on_joblib(indices, tasks, n_jobs))  # type: ignore[type-var]

    unfinished = dict.fromkeys(points)
    started = set()

    def marking_started(indices: list[Index]) -> Iterator[Index]:
        for index in indices:
            started.add(index)
            yield index

    while unfinished:
        with run(marking_started(list(unfinished))) as arriving:
            for outcome in arriving:
                del unfinished[outcome.point]
                yield outcome
        suspects = [index for index in unfinished if index in started]
        for index in suspects or list(unfinished)[:1]:  # if none had started, one must still go
            del unfinished[index]
            with run([index]) as arriving:
                # Both runners pass over a worker's death, so no outcome means that it died again.
                (outcome,) = list(arriving) or [Outcome(index, KILLED)]
            yield outcome
