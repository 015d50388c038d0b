"""One rule over the units of several samples."""

import inspect
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescens.arrays import Floats
from bayescens.covariates import Covariates, rows_of
from bayescens.data import Causes, LifeData, Mask, cause_labels, whole_numbers
from bayescens.errors import DataError, ModelError
from bayescens.families import Parameter
from bayescens.likelihood import Factor
from bayescens.schemes.base import END_OF_TIME, Bounds, Params, Scheme, checked_run, units_of
from bayescens.schemes.labelled import Label, LabelledPlan, by_label, in_sample, label_columns, label_text
from bayescens.schemes.timed import failure_times
from bayescens.support.arguments import whole


@dataclass(frozen=True, repr=False)
class JointCensoring(LabelledPlan):
    """One `plan` that counts failures and withdraws units over several samples together.

    `sizes` maps each sample's label to its number of units, and `by` names the covariate that holds the
    label, as in `Samples`. Withdrawals fall at random on the survivors of all the samples.

    >>> from bayescens.schemes import TypeII
    >>> plan = JointCensoring(TypeII(10, failures=3), {"a": 4, "b": 6}, by="line")
    >>> plan.observe({"a": [2, 7], "b": [5]}).count.tolist()
    [1, 1, 1, 2, 5]
    """

    plan: Scheme
    sizes: Mapping[Label, int]
    _: KW_ONLY
    by: str | Sequence[str] = "sample"

    def __post_init__(self) -> None:
        if not isinstance(self.plan, Scheme) or isinstance(self.plan, LabelledPlan):
            raise DataError(f"plan must be one rule, such as TypeII(20, failures=12), not {self.plan!r}.")
        self._set_labelled("sizes")
        self._set(
            "sizes", {x: whole("a sample's size", n, 1, error=DataError) for x, n in self.sizes.items()}
        )
        if getattr(self.plan, "n", None) not in (None, self.n):
            raise DataError(f"the plan tests {units_of(self.plan)} units, but the samples have {self.n}.")

    def __hash__(self) -> int:
        return hash((tuple(self.sizes.items()), self.by))

    def observe(
        self,
        times: Mapping[Any, ArrayLike],
        *,
        removals: Mapping[Any, ArrayLike] | None = None,
        cause: Any = None,
    ) -> LifeData:
        """Each sample's failure times, by label.

        Where survivors leave at more than one stage, `removals` gives for each label the number of its units
        that left at every stage of the plan, the last included. `cause` gives for each label the cause of
        each of its times.
        """
        seen = {label: failure_times(x, ordered=False) for label, x in self._for_each(times, "times").items()}
        every = np.concatenate(list(seen.values()))
        left = None if removals is None else self._removals(removals)
        options = {}
        if "removals" in inspect.signature(self.plan.observe).parameters:
            if left is None:
                raise DataError(f"{self.plan!r} draws its removals as it goes. Give them, by label.")
            options["removals"] = left.sum(axis=0)
        whole_test = self.plan.observe(np.sort(every), **options)
        if whole_test.n_failures + whole_test.n_survivors < whole_test.n:
            raise DataError(
                f"under {self.plan!r}, some failures are not timed, and their samples are unknown. Give "
                "every unit's row to LifeData, with covariates and scheme."
            )
        ages, counts = np.reshape(whole_test.withdrawals, (-1, 2)).T
        left = self._checked(left, np.array([self.sizes[x] - len(seen[x]) for x in self.sizes]), counts)
        samples, stages = np.nonzero(left)
        places = np.append(np.repeat(np.arange(len(seen)), [len(x) for x in seen.values()]), samples)
        lower, upper = np.append(every, ages[stages]), np.append(every, np.full(len(stages), np.inf))
        count, order = np.append(np.ones(len(every)), left[samples, stages]), np.lexsort((upper, lower))
        covariates = rows_of(label_columns(dict.fromkeys(self.sizes, 1), self.by), places[order])
        rows = lower[order], upper[order], count[order]
        cause = np.append(self._causes(cause, seen), cause_labels(None, len(stages)))[order]
        return LifeData(
            *rows, covariates=covariates, cause=cause, scheme=self, withdrawals=whole_test.withdrawals
        )

    def _causes(self, cause: Any, seen: Mapping[Label, Floats]) -> Causes:
        """The cause of each time, sample after sample."""
        found = []
        for label, given in self._causes_by_label(cause, seen).items():
            with in_sample(label):
                found.append(cause_labels(given, len(seen[label]), "times"))
        return np.concatenate(found)

    def _for_each(self, given: Any, what: str) -> dict[Label, Any]:
        found = by_label(given, self.by, what)
        if set(found) != set(self.sizes):
            raise DataError(
                f"give the {what} of each sample, and no other: {', '.join(map(label_text, self.sizes))}."
            )
        return {label: found[label] for label in self.sizes}

    def _removals(self, given: Any) -> np.ndarray:
        rows = [whole_numbers("removals", counts) for counts in self._for_each(given, "removals").values()]
        if len({len(row) for row in rows}) > 1:
            raise DataError("removals needs a count for every stage, in each sample. Use 0 where none left.")
        return np.array(rows)

    def _checked(self, left: np.ndarray | None, unfailed: np.ndarray, planned: Floats) -> np.ndarray:
        """How many units of each sample left at each stage."""
        if left is None and np.count_nonzero(planned) > 1 and len(self.sizes) > 1:
            raise DataError(
                "survivors left at several stages, so their samples must be told. Give removals, with a "
                "count for every stage under each label."
            )
        if left is None:
            left = np.outer(unfailed, planned > 0) if len(self.sizes) > 1 else planned[None]
        if left.shape[1] != len(planned) or (left.sum(axis=0) != planned).any():
            raise DataError(
                f"the plan withdraws {planned.astype(int).tolist()} units at its stages, but the samples' "
                f"removals add up to {left.sum(axis=0).tolist()}."
            )
        for label, spare, gone in zip(self.sizes, unfailed, left.sum(axis=1), strict=True):
            if spare < 0 or spare != gone:
                size = self.sizes[label]
                raise DataError(
                    f"sample {label_text(label)} has {size} units, but {size - spare} failed and "
                    f"{max(gone, 0):g} left. Check its times and removals."
                )
        return left

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        return self.plan.run(lives, rng, **params)

    def _tested(
        self, lives: Floats, rng: np.random.Generator, params: Params, cause: Causes | None = None
    ) -> LifeData:
        return replace(tested_together(self.plan, self._covariates, lives, rng, params, cause), scheme=self)

    def _shows_cause(self, lower: Floats, upper: Floats) -> Mask:
        return self.plan._shows_cause(lower, upper)

    @property
    def _sizes(self) -> Mapping[Label, int]:
        return self.sizes

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        return self.plan._parameters

    def _factors(self, data: LifeData) -> tuple[Factor, ...]:
        return self.plan._factors(data)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{label_text(label, repr)}: {n}" for label, n in self.sizes.items())
        return f"JointCensoring({self.plan!r}, {{{sizes}}}, by={self.by!r})"


def tested_together(
    plan: Scheme,
    covariates: Covariates,
    lives: Floats,
    rng: np.random.Generator,
    params: Params,
    cause: Causes | None = None,
) -> LifeData:
    """The data of one run, in which each unit keeps its own row of covariates, and its cause."""
    if getattr(plan, "n", None) not in (None, len(lives)):
        raise ModelError(
            f"{plan!r} tests {units_of(plan)} units, but the data have {len(lives)}. Check the plan."
        )
    # The same chances give the plan's own account of its stages.
    stages = plan._tested(lives, deepcopy(rng), params).withdrawals
    lower, upper = checked_run(plan, np.minimum(lives, END_OF_TIME), rng, params)
    return replace(plan._rows_of_units(lower, upper, covariates, cause), scheme=plan, withdrawals=stages)
