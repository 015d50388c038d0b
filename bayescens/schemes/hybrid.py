"""Plans with both a number of failures and a time limit."""

from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.arrays import Floats
from bayescens.data import LifeData
from bayescens.errors import DataError
from bayescens.schemes.base import Bounds, Scheme
from bayescens.schemes.causes import caused
from bayescens.schemes.progressive import _PlannedFailures, _PlannedRemovals, progressive_run, staged
from bayescens.schemes.timed import failure_times, refuse_late, stopped, up_to_failure, were_given


@dataclass(frozen=True, repr=False)
class _TimeLimit(Scheme):
    """Adds the time `stop` to the plan that follows it among a class's bases."""

    _: KW_ONLY
    stop: float

    def __post_init__(self) -> None:
        super().__post_init__()  # type: ignore[misc]
        self._set_time("stop")


@dataclass(frozen=True, repr=False)
class HybridTypeI(_TimeLimit, _PlannedFailures):
    """n units run until a set number of `failures` or the time `stop`, whichever comes first.

    For a review of the hybrid plans, see Balakrishnan and Kundu (2013).

    >>> HybridTypeI(10, failures=4, stop=50).observe([12, 31]).withdrawals
    ((50.0, 8),)
    """

    kind = "hybrid-type-i"

    def observe(self, times: ArrayLike, *, cause: Any = None) -> LifeData:
        """The failure times that were seen, in any order, and the `cause` of each. There may be none."""
        seen = _within_limits(times, self.failures, self.stop)
        end = seen[-1] if len(seen) == self.failures else self.stop
        return caused(self._data(seen, [(end, self.n - len(seen))]), times, cause)

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        return up_to_failure(lives, self.failures, self.stop)


@dataclass(frozen=True, repr=False)
class HybridTypeII(_TimeLimit, _PlannedFailures):
    """n units run until a set number of `failures` or the time `stop`, whichever comes last.

    For a review of the hybrid plans, see Balakrishnan and Kundu (2013).

    >>> HybridTypeII(10, failures=2, stop=50).observe([12, 61]).withdrawals
    ((61.0, 8),)
    """

    kind = "hybrid-type-ii"

    def observe(self, times: ArrayLike, *, cause: Any = None) -> LifeData:
        """The failure times that were seen, in any order, and the `cause` of each."""
        seen = failure_times(times)
        if not self.failures <= len(seen) <= self.n:
            raise DataError(
                f"the plan sees from {self.failures} to {self.n} failures, but {were_given(len(seen))}.\n"
                "Check n and failures. A test that ends at whichever limit comes first is HybridTypeI."
            )
        end = max(seen[self.failures - 1], self.stop)
        refuse_late(seen, end)
        return caused(self._data(seen, [(end, self.n - len(seen))]), times, cause)

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        in_time = lives <= self.stop
        if np.count_nonzero(in_time) >= self.failures:
            return stopped(lives, self.stop, in_time)
        return up_to_failure(lives, self.failures)


@dataclass(frozen=True, repr=False)
class ProgressiveHybrid(_TimeLimit, _PlannedRemovals):
    """A progressive Type-II test that ends at the time `stop` if its last failure has not come by then.

    Every unit that is left is then withdrawn, as one more stage. Kundu and Joarder (2006) call this
    Type-II progressively hybrid censoring.

    >>> ProgressiveHybrid([2, 0, 3], stop=10).observe([4]).withdrawals
    ((4.0, 2), (10.0, 5))
    """

    kind = "progressive-hybrid"

    def observe(self, times: ArrayLike, *, cause: Any = None) -> LifeData:
        """The failure times up to `stop`, in any order, and the `cause` of each. There may be none."""
        seen = _within_limits(times, len(self.removals), self.stop)
        done = self.removals[: len(seen)]
        stages = list(zip(seen.tolist(), done, strict=True))
        if len(seen) < len(self.removals):
            stages.append((self.stop, self.n - len(seen) - sum(done)))
        return caused(self._data(seen, stages), times, cause)

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        lower, upper = progressive_run(lives, self.removals, rng)
        return stopped(lives, np.minimum(lower, self.stop), upper <= self.stop)


@dataclass(frozen=True, repr=False)
class AdaptiveProgressive(_TimeLimit, _PlannedRemovals):
    """A progressive Type-II test that hurries to its last failure once the time `stop` has passed.

    The test sees every planned failure. After `stop` it withdraws no unit until the last failure, which
    takes the rest: the adaptive Type-II progressive plan of Ng, Kundu and Chan (2009). Give the removals
    as they were planned, not as they turned out.

    >>> AdaptiveProgressive([2, 2, 1], stop=10).observe([4, 12, 15]).withdrawals
    ((4.0, 2), (12.0, 0), (15.0, 3))
    """

    kind = "adaptive-progressive"

    def observe(self, times: ArrayLike, *, cause: Any = None) -> LifeData:
        """The failure times, in any order, and the `cause` of each."""
        seen, planned = staged(times, self.removals)
        stages = [(time, count if time <= self.stop else 0) for time, count in planned[:-1]]
        rest = sum(self.removals) - sum(count for _, count in stages)
        return caused(self._data(seen, [*stages, (seen[-1], rest)]), times, cause)

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        return progressive_run(lives, self.removals, rng, until=self.stop)


def _within_limits(times: ArrayLike, failures: int, stop: float) -> Floats:
    """The sorted failure times of a test that ends at whichever limit comes first."""
    seen = failure_times(times)
    if len(seen) > failures:
        raise DataError(
            f"the plan stops by failure {failures}, but {were_given(len(seen))}.\n"
            "Give only the failures seen by then. To cut a complete sample, use censor()."
        )
    refuse_late(seen, stop)
    return seen
