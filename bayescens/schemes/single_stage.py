"""Plans that withdraw units at most once: complete, Type-I, and the Type-II plans."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.arrays import Floats
from bayescens.data import LifeData
from bayescens.errors import DataError
from bayescens.schemes.base import Bounds
from bayescens.schemes.causes import caused
from bayescens.schemes.timed import (
    TimedFailures,
    failure_times,
    refuse_late,
    stopped,
    up_to_failure,
    were_given,
)


@dataclass(frozen=True, repr=False)
class TypeI(TimedFailures):
    """n units run until the time `stop`.

    >>> TypeI(20, stop=500).observe([54, 187]).n_survivors
    18
    """

    n: int
    _: KW_ONLY
    stop: float

    kind = "type-i"

    def __post_init__(self) -> None:
        self._set_whole("n", 1)
        self._set_time("stop")

    def observe(self, times: ArrayLike, *, cause: Any = None) -> LifeData:
        """The failure times up to `stop`, in any order, and the `cause` of each. There may be none."""
        seen = failure_times(times)
        if len(seen) > self.n:
            raise DataError(f"the plan tests {self.n} units, but {len(seen)} times were given. Raise n.")
        refuse_late(seen, self.stop)
        return caused(self._data(seen, [(self.stop, self.n - len(seen))]), times, cause)

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        return stopped(lives, self.stop, lives <= self.stop)


@dataclass(frozen=True, repr=False)
class _RankWindow(TimedFailures):
    """A plan that sees the failures from one rank to another."""

    n: int

    def __post_init__(self) -> None:
        self._set_whole("n", 1)

    @property
    def _window(self) -> tuple[int, int]:
        return 1, self.n

    @abstractmethod
    def _mismatch(self, given: int) -> tuple[str, str | None]:
        """What the plan sees, and the plan that would fit this many times."""

    def observe(self, times: ArrayLike, *, cause: Any = None) -> LifeData:
        """The failure times that were seen, in any order, and the `cause` of each."""
        seen, (first, last) = failure_times(times), self._window
        if len(seen) != last - first + 1:
            plan, fitting = self._mismatch(len(seen))
            if len(seen) == self.n:
                cure = "To cut a complete sample down to this plan, use censor()."
            elif fitting and 0 < len(seen) < self.n:
                cure = f"If these are all the failures you saw, use {fitting}."
            else:
                cure = "Check the plan against the data."
            raise DataError(f"the plan {plan}, but {were_given(len(seen))}.\n{cure}")
        stages = [(seen[-1], self.n - last)] if last < self.n else []
        return caused(self._data(seen, stages, hidden=first - 1), times, cause)

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        first, last = self._window
        (lower, upper), order = up_to_failure(lives, last), np.argsort(lives, kind="stable")
        hidden = order[: first - 1]
        lower[hidden], upper[hidden] = 0.0, lives[order[first - 1]]
        return lower, upper


@dataclass(frozen=True, repr=False)
class Complete(_RankWindow):
    """All n units run until they fail."""

    kind = "complete"

    def _mismatch(self, given: int) -> tuple[str, str | None]:
        return f"sees all {self.n} units fail", f"TypeII({self.n}, failures={given}) or Complete({given})"


@dataclass(frozen=True, repr=False)
class TypeII(_RankWindow):
    """n units run until a set number of `failures`.

    >>> TypeII(10, failures=3).observe([1, 2, 3]).n_survivors
    7
    """

    _: KW_ONLY
    failures: int

    kind = "type-ii"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_whole("failures", 1, self.n)

    @property
    def _window(self) -> tuple[int, int]:
        return 1, self.failures

    def _mismatch(self, given: int) -> tuple[str, str | None]:
        return f"stops at failure {self.failures} of {self.n}", f"TypeII({self.n}, failures={given})"


@dataclass(frozen=True, repr=False)
class LeftTypeII(_RankWindow):
    """All n units fail, but the first `hidden` failures are not seen."""

    _: KW_ONLY
    hidden: int

    kind = "left-type-ii"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_whole("hidden", 0, self.n - 1)

    @property
    def _window(self) -> tuple[int, int]:
        return self.hidden + 1, self.n

    def _mismatch(self, given: int) -> tuple[str, str | None]:
        plan = f"sees the last {self.n - self.hidden} failures of {self.n}"
        return plan, f"LeftTypeII({self.n}, hidden={self.n - given})"


@dataclass(frozen=True, repr=False)
class DoublyTypeII(_RankWindow):
    """Of n units, only the failures from rank `first` to rank `last` are seen. Ranks count from 1."""

    _: KW_ONLY
    first: int
    last: int

    kind = "doubly-type-ii"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._set_whole("first", 1, self.n)
        self._set_whole("last", self.first, self.n)

    @property
    def _window(self) -> tuple[int, int]:
        return self.first, self.last

    def _mismatch(self, given: int) -> tuple[str, str | None]:
        last = self.first + given - 1
        count = self.last - self.first + 1
        plan = f"sees the {count} failures from rank {self.first} to {self.last} of {self.n}"
        return plan, f"DoublyTypeII({self.n}, first={self.first}, last={last})" if last <= self.n else None
