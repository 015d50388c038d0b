"""Worker processes that end with their caller.

They share only a pair of pipes with the caller. The pools of joblib and `multiprocessing` outlive a killed
caller, hear Ctrl-C while they start, and leave semaphores that a further process then complains of.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import SimpleQueue
from typing import Any

from bayescens.errors import WorkerError
from bayescens.studies.workers import serving

_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA")
_IDLE_SECONDS = 300


def _origin() -> object:
    """What a worker takes from its caller as it starts."""
    return os.getpid(), os.stat(".").st_ino, list(sys.path), dict(os.environ)


class _Process:
    def __init__(self) -> None:
        self.origin = _origin()
        self._function: bytes | None = None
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

    def run(self, function: bytes, task: Any) -> Any:
        try:
            if self._function is None:
                # Whatever Python printed as it started comes before the greeting.
                any(line.endswith(serving.GREETING) for line in self._results)
                serving.send(self._tasks, pickle.dumps(sys.path))
            serving.send(self._tasks, b"" if function is self._function else function)
            self._function = function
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

    def is_usable(self) -> bool:
        return self.origin == _origin() and self._process.poll() is None

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._results.close()
        with suppress(OSError):
            self._tasks.close()


_spare: list[tuple[list[_Process], threading.Timer]] = []
"""The workers of the last call, which have done their imports, and the timer that will end them."""


def _take_spare() -> list[_Process]:
    try:
        team, timer = _spare.pop()
    except IndexError:
        return []
    timer.cancel()
    return team


@atexit.register
def _end_spare() -> None:
    for process in _take_spare():
        process.close()


def _keep(team: list[_Process]) -> None:
    _end_spare()
    timer = threading.Timer(_IDLE_SECONDS, _end_spare)
    timer.daemon = True
    _spare.append((team, timer))
    timer.start()


@contextmanager
def processes(function: Callable[[Any], Any], count: int) -> Iterator[Callable[[Any], Future[Any]]]:
    """A way to submit tasks to `count` processes. Any exception ends them."""
    import cloudpickle

    pickled, waiters = cloudpickle.dumps(function), ThreadPoolExecutor(count)
    idle: SimpleQueue[_Process] = SimpleQueue()

    def run(task: Any) -> Any:
        process = idle.get()
        try:
            return process.run(pickled, task)
        finally:
            idle.put(process)

    # Linux ends a worker with the thread that started it, so only the main thread keeps any.
    keeps = threading.current_thread() is threading.main_thread()
    team: list[_Process] = []
    try:
        for process in _take_spare() if keeps else ():
            if len(team) < count and process.is_usable():
                team.append(process)
            else:
                process.close()
        while len(team) < count:
            team.append(_Process())
        for process in team:
            idle.put(process)
        yield lambda task: waiters.submit(run, task)
        if keeps:
            kept, team = team, []
            _keep(kept)
    finally:
        # This frees the threads that wait for a result.
        for process in team:
            process.kill()
        waiters.shutdown(cancel_futures=True)
        for process in team:
            process.close()
