"""Several samples, each under its own plan."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import KW_ONLY, dataclass
from itertools import accumulate, pairwise, starmap
from types import MappingProxyType
from typing import Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.covariates import Covariates, joined, rows_of, with_columns
from bayescens.data import COLUMNS, Causes, LifeData, require_data
from bayescens.errors import DataError, ModelError
from bayescens.families import Parameter
from bayescens.likelihood import Factor
from bayescens.schemes.base import Bounds, Params, Scheme, checked_run, own_factors, units_of
from bayescens.schemes.causes import some_causes
from bayescens.schemes.labelled import (
    Label,
    LabelledPlan,
    by_label,
    find_label,
    in_sample,
    label_columns,
    label_text,
)


@dataclass(frozen=True, repr=False)
class Samples(LabelledPlan):
    """A plan for each of several samples, such as one at each level of stress.

    `plans` maps each sample's label to its scheme, and `by` names the covariate that holds the label. A
    label is a number, a text or `Steps`. With several names in `by`, it is a tuple of those. Samples whose
    plans have a parameter, such as a removal probability, share it.

    >>> from bayescens.schemes import TypeII
    >>> plan = Samples({85: TypeII(10, failures=2), 125: TypeII(5, failures=2)}, by="celsius")
    >>> plan.observe({85: [410, 950], 125: [40, 72]}).n_survivors
    11
    """

    plans: Mapping[Label, Any]
    _: KW_ONLY
    by: str | Sequence[str] = "sample"

    def __post_init__(self) -> None:
        self._set_labelled("plans")
        for label, plan in self.plans.items():
            if not isinstance(plan, Scheme | None):
                raise DataError(
                    f"sample {label_text(label)} needs a plan from bayescens.schemes, not {plan!r}."
                )
        if len({getattr(plan, "family", None) for plan in self._given if plan._parameters} - {None}) > 1:
            raise DataError("the samples' censoring times follow different families. Give them one, or none.")

    def __hash__(self) -> int:
        return hash((tuple(self.plans), self.by))

    def observe(self, times: Mapping[Any, Any], *, cause: Any = None) -> LifeData:
        """For each label, the failure times, or else the data that its own plan's `observe` gave.

        `cause` is a dict by label too, with what that sample's own plan takes as `cause`.
        """
        given = by_label(times, self.by, "times")
        if set(given) != set(self.plans):
            raise DataError(
                f"give the times of each sample, and no other: {', '.join(map(label_text, self.plans))}."
            )
        samples, causes = {}, self._causes_by_label(cause, self.plans)
        for label in self.plans:
            plan, seen = self._plan_of(label), given[label]
            with in_sample(label):
                if isinstance(seen, LifeData) and causes[label] is not None:
                    raise DataError(
                        "the data are made already. Give their causes to the plan that made them."
                    )
                samples[label] = (
                    seen if isinstance(seen, LifeData) else plan.observe(seen, cause=causes[label])
                )
            if samples[label].scheme != plan:
                raise DataError(f"the data of sample {label_text(label)} are not from its plan, {plan!r}.")
        return pool(samples, by=self.by)

    def run(self, lives: Floats, rng: np.random.Generator, **params: float) -> Bounds:
        found = [checked_run(plan, lives[own], rng, values) for plan, own, values in self._shares(params)]
        lower, upper = map(np.concatenate, zip(*found, strict=True))
        return lower, upper

    def _tested(
        self, lives: Floats, rng: np.random.Generator, params: Params, cause: Causes | None = None
    ) -> LifeData:
        found = [
            plan._tested(lives[own], rng, values, some_causes(cause, own))
            for plan, own, values in self._shares(params)
        ]
        return pool(dict(zip(self.plans, found, strict=True)), by=self.by)

    def _shares(self, params: Params) -> list[tuple[Scheme, slice, Params]]:
        """Each plan, with the places of its units and its parameters."""
        parts = starmap(slice, pairwise(accumulate(self._sizes.values(), initial=0)))
        plans = zip(self._given, parts, strict=True)
        return [(plan, own, {p.name: params[p.name] for p in plan._parameters}) for plan, own in plans]

    def _plan_of(self, label: Label) -> Scheme:
        if self.plans[label] is None:
            raise ModelError(f"sample {label_text(label)} has no plan to run. Give it one.")
        return self.plans[label]

    @property
    def _given(self) -> list[Scheme]:
        return [plan for plan in self.plans.values() if plan is not None]

    @property
    def _sizes(self) -> dict[Label, int]:
        return {label: units_of(self._plan_of(label)) for label in self.plans}

    @property
    def _covariates(self) -> Covariates:
        inner = [plan._covariates for plan in self._given]
        return _beside(super()._covariates, inner)

    @property
    def _parameters(self) -> tuple[Parameter, ...]:
        return tuple(dict.fromkeys(p for plan in self._given for p in plan._parameters))

    def _factors(self, data: LifeData) -> tuple[Factor, ...]:
        if not hasattr(data, "_samples"):
            raise DataError(f"these data lack the samples of {self!r}. Make them with pool.")
        factors = []
        for k, sample in enumerate(data._samples.values()):
            for factor in map(copy, own_factors(sample)):
                vars(factor)["name"] = f"{factor.name}_{k + 1}"
                factors.append(factor)
        return tuple(factors)

    def __repr__(self) -> str:
        plans = ", ".join(f"{label_text(label, repr)}: {plan!r}" for label, plan in self.plans.items())
        return f"Samples({{{plans}}}, by={self.by!r})"


class Pooled(LifeData):
    """The rows of several samples, end to end."""

    _samples: dict[Label, LifeData]

    @property
    def samples(self) -> Mapping[Label, LifeData]:
        """Each sample as it was given, by label."""
        return MappingProxyType(self._samples)

    def __eq__(self, other: Any) -> bool:
        return super().__eq__(other) is True and self._samples == getattr(other, "_samples", None)


def pool(samples: Mapping[Any, LifeData], by: str | Sequence[str] = "sample") -> LifeData:
    """Several samples as one set of data, each under its own scheme.

    `samples` maps a label to its `LifeData`, and the labels become the covariate `by`. Texts are a category,
    whose first level is the first given. Numbers, such as temperatures, stay numbers. With several names in
    `by`, each label is a tuple. The result's `samples` has them back, and a posterior's `group(label)`
    predicts one sample's unfailed units. Raises DataError if the samples' own covariates differ.

    >>> from bayescens.schemes import Complete
    >>> pool({"old": Complete(2).observe([3, 5]), "new": Complete(1).observe([9])}, by="design").covariates
    {'design': array(['old', 'old', 'new'], dtype=object)}
    """
    parts = by_label(samples, by, "pool")
    for label, part in parts.items():
        require_data(part, f"Make sample {label_text(label)} with a scheme's observe(), or with read.")
    plan = Samples({label: part.scheme for label, part in parts.items()}, by=by)
    labels = label_columns({label: len(part) for label, part in parts.items()}, plan.by)
    columns = (np.concatenate([getattr(part, name) for part in parts.values()]) for name in COLUMNS)
    covariates = _beside(labels, [part.covariates for part in parts.values()])
    cause = np.concatenate([part.cause for part in parts.values()])
    data = Pooled(*columns, covariates=covariates, cause=cause, scheme=plan)
    vars(data)["_samples"] = parts
    return data


def _beside(labels: Covariates, inner: Sequence[Covariates | None]) -> Covariates:
    """The labels, and the samples' own covariates."""
    names = [set(covariates or ()) for covariates in inner]
    if odd := set.union(*names) - set.intersection(*names):
        raise DataError(
            f"only some of the samples have the covariate {min(odd)}. Give it to all, or to none."
        )
    if twice := names[0] & set(labels):
        raise DataError(f"the samples have a covariate {min(twice)} already. Choose another name for by.")
    return with_columns(labels, joined([each for each in inner if each])) if names[0] else labels


def sample_of(data: Pooled, label: Any) -> LifeData:
    """One sample, with all the covariates that its rows have among the pooled data."""
    labels = list(data.samples)
    label = find_label(label, labels)
    sample, start = (
        copy(data.samples[label]),
        sum(len(data.samples[x]) for x in labels[: labels.index(label)]),
    )
    vars(sample)["covariates"] = rows_of(data.covariates, slice(start, start + len(sample)))
    return sample


def without_labels(sample: LifeData, like: LifeData) -> LifeData:
    """The same with only the covariates that another sample has."""
    bare = copy(sample)
    vars(bare)["covariates"] = rows_of(sample.covariates, slice(None), like.covariates)
    return bare
