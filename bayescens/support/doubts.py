"""Giving doubts, and collecting those of one thread, where `warnings.catch_warnings` would take those of all.

The package's own doubts go straight to the collector. Those of users' formulas and of NumPy can only come
through the `warnings` module, by a hook and some filters. These do nothing while no thread collects, and are
left in place: a library's `catch_warnings` in another thread could otherwise put back a state without them.
"""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from types import FrameType
from typing import Any

from bayescens.errors import AccuracyWarning

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_NOTICES = (DeprecationWarning, FutureWarning, ImportWarning, PendingDeprecationWarning, ResourceWarning)
_LIBRARIES = r"(arviz\w*|h5netcdf|h5py|matplotlib|numba|nutpie|pymc|pytensor|threadpoolctl|xarray)(\.|$)"


@dataclass(eq=False)
class Collector:
    always: tuple[type[Warning], ...] = ()
    """The categories that are collected whatever the user's filters say."""
    never: tuple[type[Warning], ...] = ()
    caught: list[warnings.WarningMessage] = field(default_factory=list)
    _seen: set[tuple[str, type[Warning]]] = field(default_factory=set)

    def add(self, message: Warning, filename: str, line: int) -> None:
        """Keep a warning, once: a formula may give the same at every call."""
        if (key := (str(message), type(message))) not in self._seen:
            self._seen.add(key)
            self.caught.append(warnings.WarningMessage(message, type(message), filename, line))


_current: ContextVar[Collector | None] = ContextVar("collector", default=None)
_lock = threading.Lock()
_active: set[Collector] = set()
_shown: set[tuple[str, str, int]] = set()
"""What other threads have shown while some collected, when Python does not hold back repeats."""


class _WhileCollecting(type):
    """A category for a filter, which stands for the categories that this thread's collector names."""

    members: Callable[[Collector], tuple[type[Warning], ...]]

    def __subclasscheck__(cls, category: type) -> bool:
        collector = _current.get()
        return collector is not None and issubclass(category, cls.members(collector))


class _Always(Warning, metaclass=_WhileCollecting):
    members = staticmethod(lambda collector: collector.always)


class _Never(Warning, metaclass=_WhileCollecting):
    members = staticmethod(lambda collector: collector.never)


class _Any(Warning, metaclass=_WhileCollecting):
    members = staticmethod(lambda collector: (Warning,))


class _AnyThreadCollects(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return bool(_active)


class _Unmatched(Warning, metaclass=_AnyThreadCollects):
    """Python would give a warning once for each line, to whichever replicate or thread came first."""


class _Hook:
    """Takes the place of `warnings.showwarning`."""

    def __init__(self, show: Callable[..., None]) -> None:
        self._show = show

    def __call__(
        self, message: Any, category: Any, filename: str, lineno: int, *rest: Any, **named: Any
    ) -> None:
        collector, key = _current.get(), (str(message), filename, lineno)
        if collector is not None:
            # A library that is imported meanwhile may put its own filters first.
            if not issubclass(category, collector.never):
                warning = message if isinstance(message, Warning) else category(message)
                collector.add(warning, filename, lineno)
        elif key not in _shown:
            if _active:
                _shown.add(key)
            self._show(message, category, filename, lineno, *rest, **named)


def _listen() -> None:
    """Put the filters and the hook in place, if the user or a library has moved them."""
    if [each[2] for each in warnings.filters[:3]] != [_Always, _Any, _Never]:
        warnings.simplefilter("ignore", _Never)
        warnings.filterwarnings("ignore", category=_Any, module=_LIBRARIES)
        warnings.simplefilter("always", _Always)
    # This also makes Python forget which warnings it has given.
    warnings.simplefilter("always", _Unmatched, append=True)
    if not isinstance(warnings.showwarning, _Hook):
        warnings.showwarning = _Hook(warnings.showwarning)


@contextmanager
def collecting(collector: Collector) -> Iterator[list[warnings.WarningMessage]]:
    """Send this thread's warnings to the collector, except those of the libraries that do the plumbing."""
    token = _current.set(collector)
    try:
        with _lock:
            _active.add(collector)
            _listen()
        yield collector.caught
    finally:
        _current.reset(token)
        with _lock:
            _active.discard(collector)
            if not _active:
                _shown.clear()


def warn_accuracy(message: str) -> None:
    """Give an AccuracyWarning that points at the caller's own line, or hand it to `quiet_accuracy`."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    if (collector := _current.get()) is None:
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
