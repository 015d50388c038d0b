"""Worker processes that last for one call.

They share only a pair of pipes with the caller. The pools of joblib and `multiprocessing` outlive a killed
caller, hear Ctrl-C while they start, and leave semaphores that a further process then complains of.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from queue import SimpleQueue
from typing import Any

from bayescens.errors import WorkerError
from bayescens.studies.workers import serving

_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")


class _Process:
    def __init__(self, function: bytes) -> None:
        self._function: bytes | None = function
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", *(f"-W{option}" for option in sys.warnoptions), serving.__file__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL if sys.__stderr__ is None else None,
                env=os.environ | {f"{library}_NUM_THREADS": "1" for library in _THREAD_COUNTS},
                # In a group of its own, it does not hear the terminal's Ctrl-C.
                process_group=0,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        except OSError as error:
            raise WorkerError(f"cannot start a worker: {error.strerror}. Use fewer workers.") from None
        self._tasks: Any = self._process.stdin
        self._results: Any = self._process.stdout

    def run(self, task: Any) -> Any:
        try:
            if self._function is not None:
                # Whatever Python printed as it started comes before the greeting.
                any(line.endswith(serving.GREETING) for line in self._results)
                serving.send(self._tasks, pickle.dumps(sys.path))
                serving.send(self._tasks, self._function)
                self._function = None
            serving.send(self._tasks, pickle.dumps(task))
            reply = serving.receive(self._results)
        except (OSError, EOFError):
            status = self._process.wait()
            how = f"was killed by signal {-status}" if status < 0 else f"ended with status {status}"
            hint = ", perhaps for lack of memory" if status == -9 else ""
            raise WorkerError(f"a worker process {how}{hint}.") from None
        result, error = pickle.loads(reply)
        if error is not None:
            raise error
        return result

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._results.close()
        with suppress(OSError):
            self._tasks.close()


@contextmanager
def processes(function: Callable[[Any], Any], count: int) -> Iterator[Callable[[Any], Future[Any]]]:
    """A way to submit tasks to `count` new processes, which end on leaving."""
    import cloudpickle

    pickled, started = cloudpickle.dumps(function), []
    idle: SimpleQueue[_Process] = SimpleQueue()

    def run(task: Any) -> Any:
        process = idle.get()
        try:
            return process.run(task)
        finally:
            idle.put(process)

    with ExitStack() as stack:
        for _ in range(count):
            started.append(_Process(pickled))
            stack.callback(started[-1].close)
            idle.put(started[-1])
        waiters = ThreadPoolExecutor(count)
        stack.callback(waiters.shutdown, cancel_futures=True)
        try:
            yield lambda task: waiters.submit(run, task)
        finally:
            # This frees the threads that wait for a result.
            for process in started:
                process.kill()
