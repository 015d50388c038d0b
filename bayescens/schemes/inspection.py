"""Units are inspected at set times, so only the number of failures in between is known."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from bayescens.arrays import Floats
from bayescens.data import LifeData, numbers, refuse, whole_numbers
from bayescens.errors import DataError
from bayescens.schemes.base import Bounds, Params, Scheme


@dataclass(frozen=True, repr=False)
class IntervalInspection(Scheme):
    """n units are looked at only at the times `inspections`, and survivors may be withdrawn there.

    For each inspection but the last, give either `removals`, the number to withdraw (or all that are
    left, if fewer), or `fractions`, the share of the survivors to withdraw, rounded down. The last
    inspection ends the test. This is progressive Type-I interval censoring, with the fractions applied
    as in Teimouri's R package bccp.

    >>> IntervalInspection(20, inspections=[10, 20, 30], fractions=[0.5, 0]).observe([3, 2, 1]).withdrawals
    ((10.0, 8), (20.0, 0), (30.0, 6))
    """

    n: int
    _: KW_ONLY
    inspections: Sequence[float]
    removals: Sequence[int] | None = None
    fractions: Sequence[float] | None = None

    kind = "interval-inspection"

    def __post_init__(self) -> None:
        self._set_whole("n", 1)
        times = numbers("the inspection time", self.inspections)
        if not len(times):
            raise DataError("inspections is empty. Give the time of each inspection.")
        refuse(
            np.isinf(times), "the inspection time is infinite", "Survivors need no inspection of their own."
        )
        rising = np.diff(times, prepend=0) > 0
        refuse(~rising, "the inspection time does not rise", "Give distinct times after 0, in order.", times)
        self._set("inspections", tuple(times.tolist()))
        if self.removals is not None and self.fractions is not None:
            raise DataError("the plan has both removals and fractions. Give one of them.")
        if self.removals is not None:
            self._set_by_stage("removals", whole_numbers("removals", self.removals).tolist())
            if sum(self.removals) > self.n:
                raise DataError(
                    f"the plan withdraws {sum(self.removals)} units, but tests only {self.n}. Raise n."
                )
        if self.fractions is not None:
            shares = numbers("fractions", self.fractions)
            refuse(shares > 1, "the fraction is above 1", "Write 25% as 0.25.", shares)
            self._set_by_stage("fractions", shares.tolist())

    def _set_by_stage(self, name: str, values: list[float]) -> None:
        if len(values) != len(self.inspections) - 1:
            raise DataError(
                f"{name} needs {len(self.inspections) - 1} values, not {len(values)}.\n"
                "Give one for each inspection but the last, which takes every unit that is left."
            )
        self._set(name, tuple(values))

    def observe(self, counts: ArrayLike, *, removals: ArrayLike | None = None) -> LifeData:
        """The number of new failures found at each inspection.

        `removals` are the numbers withdrawn at each, the last included. They are checked against the
        plan, and become the plan if it has none.
        """
        failed = self._for_each_inspection("counts", counts)
        if removals is None:
            return self._tally(failed)
        removed = self._for_each_inspection("removals", removals)
        if sum(failed) + sum(removed) != self.n:
            raise DataError(
                f"the plan tests {self.n} units, but {sum(failed)} failures and {sum(removed)} removals were "
                "given.\nThe last removal takes every unit that is left."
            )
        open_plan = self.removals is None and self.fractions is None
        data = (replace(self, removals=removed[:-1]) if open_plan else self)._tally(failed)
        planned = [count for _, count in data.withdrawals]
        if planned != removed:
            raise DataError(
                f"the plan withdraws {planned}, but {removed} was given.\n"
                "If the test departed from its plan, leave removals and fractions out of the plan."
            )
        return data

    def _for_each_inspection(self, name: str, values: ArrayLike) -> list[int]:
        counts = whole_numbers(name, values).tolist()
        if len(counts) != len(self.inspections):
            raise DataError(
                f"the plan has {len(self.inspections)} inspections, but {name} has {len(counts)} values.\n"
                "Give a number of units for each inspection, with 0 where there were none."
            )
        return counts

    def _withdrawn(self, stage: int, running: int) -> int:
        if stage == len(self.inspections) - 1:
            return running
        if self.fractions is not None:
            # As floats, 0.29 * 100 falls just short of 29.
            return math.floor(self.fractions[stage] * running * (1 + 1e-15))
        return 0 if self.removals is None else min(self.removals[stage], running)

    def _tally(self, counts: Iterable[int]) -> LifeData:
        rows, stages, running, since = [], [], self.n, 0.0
        for stage, (time, failed) in enumerate(zip(self.inspections, counts, strict=True)):
            if failed > running:
                raise DataError(
                    f"{failed} failures were given for the inspection at {time:g}, but only {running} units "
                    "were left on test.\nCount the new failures at each inspection, not the total so far."
                )
            withdrawn = self._withdrawn(stage, running - failed)
            rows += [(since, time, failed), (time, np.inf, withdrawn)]
            stages.append((time, withdrawn))
            running, since = running - failed - withdrawn, time
        return LifeData(*np.array([row for row in rows if row[2]]).T, scheme=self, withdrawals=stages)

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        running, lower, upper = rng.permutation(len(lives)), np.zeros(len(lives)), np.full(len(lives), np.inf)
        for stage, time in enumerate(self.inspections):
            failed = lives[running] <= time
            upper[running[failed]], working = time, running[~failed]
            lower[working], running = time, working[self._withdrawn(stage, len(working)) :]
        return lower, upper

    def _data_of_run(self, lives: Floats, rng: np.random.Generator, params: Params) -> LifeData:
        found_at = np.searchsorted(self.inspections, self.run(lives, rng)[1])
        return self._tally(np.bincount(found_at, minlength=len(self.inspections) + 1)[:-1].tolist())
