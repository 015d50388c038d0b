"""Standard output and standard error, which may be closed, full, or read by no one."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from typing import Any, TextIO

from bayescens.errors import DataError


class _Forgiving:
    """A stream that drops what it cannot write."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            _discard(self._stream)
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def forgiving_remarks() -> Iterator[None]:
    """Keep a fault of standard error from stopping the work, since only remarks go there."""
    with open(os.devnull, "w") as nowhere:
        stream: Any = _Forgiving(sys.stderr or nowhere)
        with redirect_stderr(stream):
            yield


def show(text: str) -> None:
    """Write to standard output. A reader that has gone, as `head` does, is no fault."""
    if sys.stdout is None:
        raise DataError("standard output is closed. Send it to a file, or to /dev/null.")
    encoding = sys.stdout.encoding or "utf-8"
    try:
        sys.stdout.write(text.encode(encoding, "replace").decode(encoding))
        sys.stdout.flush()
    except OSError as error:
        _discard(sys.stdout)
        if not isinstance(error, BrokenPipeError):
            raise DataError(
                f"cannot write to standard output: {error.strerror}. Send it elsewhere."
            ) from None


def _discard(stream: TextIO) -> None:
    """Python would complain of a broken stream again, when it flushes on exit."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
