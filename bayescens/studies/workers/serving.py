"""The program that a worker process runs.

It is run by its path and starts on the standard library alone, so it watches its caller from the start.
It receives the caller's `sys.path`, then tasks, each after its function if that is new.
It answers each with (result, error).
"""

import ctypes
import os
import pickle
import signal
import sys
import threading
import traceback
from contextlib import suppress
from queue import SimpleQueue
from typing import BinaryIO

GREETING = b"bayescens worker\n"
_LENGTH_BYTES = 8
_PR_SET_PDEATHSIG = 1


def send(pipe: BinaryIO, message: bytes) -> None:
    pipe.write(len(message).to_bytes(_LENGTH_BYTES) + message)
    pipe.flush()


def receive(pipe: BinaryIO) -> bytes:
    def exactly(size: int) -> bytes:
        if len(found := pipe.read(size)) < size:
            raise EOFError
        return found

    return exactly(int.from_bytes(exactly(_LENGTH_BYTES)))


def _listen(pipe: BinaryIO, inbox: SimpleQueue[bytes]) -> None:
    """The pipe closes when the caller ends, however it ends."""
    try:
        while True:
            inbox.put(receive(pipe))
    finally:
        os._exit(0)


def _portable(error: BaseException) -> BaseException:
    """An error that the caller can unpickle, with the traceback that pickling drops."""
    import cloudpickle

    trace = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In the worker:\n{trace}")
    return error


def _serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":
        # Compiled code that keeps the interpreter's lock would keep `_listen` waiting.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    tasks, results = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A user's function may print or read, and must not reach the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    inbox: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(tasks, inbox), daemon=True).start()
    with suppress(OSError):
        results.write(GREETING)
        results.flush()
        _answer(inbox, results)
    os._exit(0)


def _answer(inbox: SimpleQueue[bytes], results: BinaryIO) -> None:
    sys.path[:] = pickle.loads(inbox.get())
    import cloudpickle

    function, known = None, b""
    while True:
        known, task = (pickled := inbox.get()) or known, inbox.get()
        try:
            if pickled:
                function = None
            function = function or pickle.loads(known)
            reply = cloudpickle.dumps((function(pickle.loads(task)), None))
        except BaseException as error:
            reply = cloudpickle.dumps((None, _portable(error)))
        send(results, reply)


if __name__ == "__main__":
    _serve()
