"""Units are inspected at set times, so only the number of failures in between is known."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.arrays import Floats
from bayescens.data import Causes, LifeData, cause_label, is_one_cause, numbers, refuse, whole_numbers
from bayescens.errors import DataError
from bayescens.schemes.base import Bounds, Params, Scheme
from bayescens.schemes.causes import only_where, with_causes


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

    def observe(
        self,
        counts: ArrayLike | Mapping[Any, ArrayLike],
        *,
        removals: ArrayLike | None = None,
        cause: Any = None,
    ) -> LifeData:
        """The number of new failures found at each inspection.

        `removals` are the numbers withdrawn at each, the last included. They are checked against the
        plan, and become the plan if it has none.

        `cause` is a dict that tells, for each label, how many of the new failures at each inspection had
        that cause. The rest are unknown. Or it is one label for all. `counts` may be such a dict instead,
        with None as the label of unknown causes.

        >>> plan = IntervalInspection(20, inspections=[10, 20])
        >>> plan.observe([3, 2], cause={"leak": [1, 2], "crack": [1, 0]}).cause.tolist()
        ['crack', 'leak', None, 'leak', None]
        """
        if isinstance(counts, Mapping):
            if cause is not None:
                raise DataError("counts is a dict by cause already. Leave cause out, or give the totals.")
            cause, counts = counts, self._by_cause(counts)[1].sum(axis=0)
        failed = self._for_each_inspection("counts", counts)
        data = self._checked(failed, removals)
        if is_one_cause(cause):
            return data if cause is None else replace(data, cause=cause)
        labels, table = self._by_cause(cause)
        for time, total, told in zip(self.inspections, failed, table.sum(axis=0), strict=True):
            if told > total:
                raise DataError(
                    f"the inspection at {time:g} found {total} new failures, but their causes add up to "
                    f"{told}.\nCount the new failures of each cause, not its total so far."
                )
        kinds, stages = np.nonzero(table)
        ends = np.append(0.0, self.inspections)
        return with_causes(data, ends[stages], ends[stages + 1], table[kinds, stages], labels[kinds])

    def _by_cause(self, given: Any) -> tuple[Causes, np.ndarray]:
        """The labels, and for each a row with its count at every inspection."""
        if not isinstance(given, Mapping) or not given:
            example = [1] + [0] * (len(self.inspections) - 1)
            raise DataError(
                "inspections count failures, so their causes are a dict with each label's count at every "
                f"inspection, as in {{'wear': {example}, ...}}."
            )
        rows = [self._for_each_inspection(f"the cause {label!r}", row) for label, row in given.items()]
        return np.array(list(map(cause_label, given)), object), np.array(rows)

    def _checked(self, failed: list[int], removals: ArrayLike | None) -> LifeData:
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

    def _data_of_run(
        self, lives: Floats, rng: np.random.Generator, params: Params, cause: Causes | None
    ) -> LifeData:
        lower, upper = self.run(lives, rng)
        found_at = np.searchsorted(self.inspections, upper)
        data = self._tally(np.bincount(found_at, minlength=len(self.inspections) + 1)[:-1].tolist())
        seen = only_where(cause, upper < np.inf)
        return data if seen is None else with_causes(data, lower, upper, np.ones(len(lives)), seen)
