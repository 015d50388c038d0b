"""The errors and the warning that bayescens raises."""

import difflib
import os
import sys
import warnings
from collections.abc import Iterable
from contextlib import AbstractContextManager
from types import FrameType

from bayescens.collecting import Collector, collecting, current

_PACKAGE = os.path.dirname(__file__) + os.sep
_NOTICES = (DeprecationWarning, FutureWarning, ImportWarning, PendingDeprecationWarning, ResourceWarning)


class BayescensError(ValueError):
    """The base of every error that names a fault in the input, or in the machine that runs the call."""


class DataError(BayescensError):
    """The data cannot be used as they stand."""


class ModelError(BayescensError):
    """The model, or the question put to it, is ill-posed."""


class NoSuchUnitError(ModelError):
    """These data have no unit of the kind that was asked about."""


class NoEstimateError(BayescensError):
    """The estimate that was asked for does not exist."""


class WorkerError(BayescensError):
    """A process that shared the work was lost, or could not be started."""


class AccuracyWarning(UserWarning):
    """A number is less accurate than it looks."""


def warn_accuracy(message: str) -> None:
    """Give an AccuracyWarning that points at the caller's own line, or hand it to `quiet_accuracy`."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    if (collector := current.get()) is None:
        warnings.warn(message, AccuracyWarning, stacklevel=level)
    else:
        place = (frame.f_code.co_filename, frame.f_lineno) if frame else ("", 0)
        collector.add(AccuracyWarning(message), *place)


def quiet_accuracy() -> AbstractContextManager[list[warnings.WarningMessage]]:
    """Collect this thread's warnings, each once, for callers that count or report them in their own way.

    Other libraries' notices say nothing about a result, so they are dropped.
    """
    return collecting(Collector(always=(AccuracyWarning,), never=_NOTICES))


def silenced() -> AbstractContextManager[object]:
    """Drop every warning of this thread."""
    return collecting(Collector(never=(Warning,)))


def unknown_name(what: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is unknown, suggest the nearest, and list the choices."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"unknown {what} {name!r}.{hint} Choose from: {', '.join(choices)}."
