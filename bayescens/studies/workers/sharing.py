"""Sharing out tasks, with results in order."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from bayescens.errors import WorkerError
from bayescens.studies.workers.processes import processes
from bayescens.studies.workers.shared_setting import SharedSetting
from bayescens.support.arguments import whole
from bayescens.support.limits import WORKERS

Task = TypeVar("Task")
Result = TypeVar("Result")

_AHEAD = 4  # tasks for each worker


class Workers:
    """A number of processes, by default one for each core, or a Dask client."""

    def __init__(self, count: int | None, client: Any = None) -> None:
        import joblib

        self._client = client
        if count is None or client is not None:
            self._count = min(joblib.cpu_count(), WORKERS)
        else:
            self._count = whole("workers", count, 1, WORKERS)

    def in_order(
        self, function: Callable[[Task], Result], tasks: Iterable[Task], size: int
    ) -> Generator[Result, None, None]:
        """The result of each of `size` tasks. Only a few are held at a time. Closing this stops the work."""
        run, count = partial(_single_threaded, function), min(self._count, size)
        if self._client is not None:
            yield from _on_cluster(run, tasks, self._client)
        # A daemon is itself a worker of some pool, which has the cores already.
        elif count <= 1 or multiprocessing.current_process().daemon:
            yield from map(run, tasks)
        else:
            with processes(run, count) as submit:
                yield from _results(submit, tasks, count, deque())


@contextmanager
def advising(advice: str) -> Iterator[None]:
    """Say what to do next, if a worker is lost or the user interrupts."""
    try:
        yield
    except WorkerError as error:
        raise WorkerError(f"{error} {advice}") from None
    except KeyboardInterrupt as interrupt:
        interrupt.add_note(advice)
        raise


def _one_blas_thread() -> AbstractContextManager[Any]:
    import scipy.linalg  # noqa: F401  (it brings a BLAS of its own, which must be loaded to be limited)
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, user_api="blas")


_ONE_BLAS_THREAD = SharedSetting(_one_blas_thread)


def _single_threaded(function: Callable[[Task], Result], task: Task) -> Result:
    from threadpoolctl import threadpool_limits

    # A threaded BLAS adds in another order, and the table must not depend on the number of workers.
    # Its limit is the whole process's, where OpenMP has one for each thread.
    with _ONE_BLAS_THREAD, threadpool_limits(1, user_api="openmp"):
        return function(task)


def _results(
    submit: Callable[[Any], Any], tasks: Iterable[Any], count: int, pending: deque[Any]
) -> Iterator[Any]:
    """The result of each task, with the futures of the unfinished ones in `pending`."""
    for task in tasks:
        pending.append(submit(task))
        if len(pending) > _AHEAD * count:
            yield pending[0].result()
            pending.popleft()
    while pending:
        yield pending[0].result()
        pending.popleft()


def _on_cluster(run: Callable[[Task], Result], tasks: Iterable[Task], client: Any) -> Iterator[Result]:
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    pending: deque[Any] = deque()
    try:
        count = max(sum(client.nthreads().values()), 2)
        yield from _results(partial(client.submit, run, pure=False), tasks, count, pending)
    except KilledWorker:
        raise WorkerError(
            "Dask's workers died each time they ran one batch, perhaps for lack of memory."
        ) from None
    except (CancelledError, CommClosedError):
        raise WorkerError("the Dask cluster was lost, or the work on it was cancelled.") from None
    finally:
        # A cluster that is gone has nothing to cancel, and its complaint would hide the first error.
        with suppress(Exception):
            client.cancel(list(pending))
