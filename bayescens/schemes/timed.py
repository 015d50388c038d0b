"""What the plans that time each failure have in common."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from bayescens.arrays import Array, Floats
from bayescens.data import ROUNDING, Causes, LifeData, Mask, refuse
from bayescens.errors import DataError
from bayescens.schemes.base import END_OF_TIME, Bounds, Params, Scheme, positive_times
from bayescens.schemes.causes import some_causes


class TimedFailures(Scheme):
    """A plan whose failure times tell all that was seen."""

    def _data_of_run(
        self, lives: Floats, rng: np.random.Generator, params: Params, cause: Causes | None
    ) -> LifeData:
        # At infinity, a failure and a survivor would have the same bounds.
        lower, upper = self.run(np.minimum(lives, END_OF_TIME), rng)
        return self.observe(lower[lower == upper], cause=some_causes(cause, lower == upper))

    def _shows_cause(self, lower: Floats, upper: Floats) -> Mask:
        return lower == upper

    def _data(
        self, failures: Floats, withdrawals: Sequence[tuple[float, int]] = (), hidden: int = 0
    ) -> LifeData:
        """Rows for sorted failures, the survivors withdrawn at each stage, and units that failed unseen."""
        groups: list[tuple[Array, ...]] = [(0.0, failures[0], hidden)] if hidden else []
        groups += [(time, np.inf, count) for time, count in withdrawals if count]
        censored = np.array(groups, float).reshape(-1, 3).T
        seen = (failures, failures, np.ones(len(failures)))
        lower, upper, count = (np.concatenate(pair) for pair in zip(seen, censored, strict=True))
        order = np.lexsort((upper, lower))
        return LifeData(lower[order], upper[order], count[order], scheme=self, withdrawals=withdrawals)


def stopped(lives: Floats, ends: Array, failed: Array) -> Bounds:
    """The bounds of units that were seen to fail, or else left the test working at `ends`."""
    return np.where(failed, lives, ends), np.where(failed, lives, np.inf)


def up_to_failure(lives: Floats, rank: int, stop: float = np.inf) -> Bounds:
    """The bounds of a test that ends at the failure of this rank, or at `stop` if that comes first."""
    first, failed = np.argsort(lives, kind="stable")[:rank], np.zeros(len(lives), bool)
    failed[first] = lives[first] <= stop
    return stopped(lives, min(lives[first[-1]], stop), failed)


def failure_times(times: ArrayLike, ordered: bool = True) -> Floats:
    """The times, checked, and in rising order unless their order matters."""
    array = positive_times(times)
    refuse(np.isinf(array), "the time is infinite", "Give only the times that were seen.")
    return np.sort(array) if ordered else array


def refuse_late(seen: Floats, end: float) -> None:
    """Raise a DataError if the last of these sorted failures came after the test had ended."""
    if len(seen) and seen[-1] > end * (1 + ROUNDING):
        raise DataError(
            f"the plan stops at {end:.12g}, but a failure at {seen[-1]:.12g} was given.\n"
            "Give only the failures seen by then. To cut a complete sample, use censor()."
        )


def were_given(count: int) -> str:
    return "1 time was given" if count == 1 else f"{count} times were given"
