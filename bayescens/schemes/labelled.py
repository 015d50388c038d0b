"""What the plans that know their units' conditions have in common."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from bayescens import families
from bayescens.conditions import Formulas
from bayescens.covariates import Covariates, Value, as_covariates, as_value, quoted, rows_of, value_text
from bayescens.data import LifeData, is_one_cause
from bayescens.errors import DataError, ModelError, unknown_name
from bayescens.families import Family
from bayescens.schemes.base import Scheme, if_ended, simulated_test
from bayescens.schemes.planned import planned_life
from bayescens.support import limits
from bayescens.support.arguments import Seed, generator

Label = Value | tuple[Value, ...]
"""The covariates that mark one sample."""


class LabelledPlan(Scheme):
    """A plan whose units come sample by sample, each with the covariates of its label."""

    by: str | Sequence[str]

    @property
    @abstractmethod
    def _sizes(self) -> Mapping[Label, int]: ...

    @property
    def n(self) -> int:
        """The number of units on test, in all the samples."""
        return sum(self._sizes.values())

    @property
    def _covariates(self) -> Covariates:
        limits.refuse_beyond(limits.LISTED_UNITS, self.n, "units to simulate", "Simulate a smaller test.")
        return label_columns(self._sizes, self.by)

    def simulate(  # type: ignore[override]
        self,
        family: str | Family,
        *,
        seed: Seed = None,
        life: str | None = None,
        effects: Mapping[str, str] | None = None,
        reference: Mapping[str, Any] | None = None,
        **params: Any,
    ) -> LifeData:
        """Run the test once, and return its data with their covariates.

        `life`, `effects` and `reference` are those of `Model`. `params` are the family's parameters at the
        reference, the coefficients, as in ``**{"log(volts)": -3}``, and the scheme's own.
        """
        law = planned_life(families.get(family), self, Formulas(life, effects, reference))
        return if_ended(simulated_test(self, law, params, generator(seed))[0], ModelError)

    def _causes_by_label(self, cause: Any, labels: Collection[Label]) -> dict[Label, Any]:
        """What a user gave as each sample's `cause`."""
        if is_one_cause(cause):
            return dict.fromkeys(labels, cause)
        given = by_label(cause, self.by, "cause")
        if odd := [label for label in given if label not in labels]:
            raise DataError(
                unknown_name("sample in cause", label_text(odd[0]), list(map(label_text, labels)))
            )
        return {label: given.get(label) for label in labels}

    def _set_labelled(self, name: str) -> None:
        self._set(name, by_label(getattr(self, name), self.by, name))
        self._set("by", self.by if isinstance(self.by, str) else tuple(self.by))


def by_label(given: Any, by: Any, what: str) -> dict[Label, Any]:
    """A user's dict, under labels that are checked against the names in `by`."""
    names = [by] if isinstance(by, str) else by
    if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
        raise DataError(f"by must be the name of a covariate, or a list of names, not {by!r}.")
    if not isinstance(given, Mapping) or not given:
        raise DataError(f"{what} takes a dict by the samples' labels, as in {{'old': ..., 'new': ...}}.")
    found: dict[Any, Any] = {}
    for label, item in given.items():
        values = tuple(
            map(as_value, label if isinstance(label, tuple) and not isinstance(by, str) else [label])
        )
        if None in values or len(values) != len(set(names)):
            raise DataError(
                f"the label {label!r} must give a number, a text or Steps for {' and '.join(names)}."
            )
        found[values[0] if isinstance(by, str) else values] = item
    if len(set(map(label_text, found))) < len(given):
        raise DataError("two samples have the same label. Give each its own.")
    return found


def label_text(label: Label, form: Callable[..., str] = str) -> str:
    """A label in words, or with `form` as repr, as it would be typed."""
    text = quoted if form is repr else value_text
    return f"({', '.join(map(text, label))})" if isinstance(label, tuple) else text(label)


@contextmanager
def in_sample(label: Label) -> Iterator[None]:
    """Name the sample in a DataError."""
    try:
        yield
    except DataError as error:
        raise DataError(f"in sample {label_text(label)}, {error}") from None


def find_label(given: Any, labels: Collection[Label]) -> Label:
    """The label that a user means. Raises ModelError if there is none."""
    label: Any = tuple(map(as_value, given)) if isinstance(given, tuple | list) else as_value(given)
    by_text = {label_text(each): each for each in labels}
    if label_text(label) not in by_text:
        raise ModelError(unknown_name("sample", given, by_text))
    return by_text[label_text(label)]


def label_columns(sizes: Mapping[Label, int], by: str | Sequence[str]) -> Covariates:
    """The labels as covariates, each in as many rows as its size. Texts keep their order."""
    rows: list[Any] = [(label,) if isinstance(by, str) else label for label in sizes]
    columns = dict(zip([by] if isinstance(by, str) else by, zip(*rows, strict=True), strict=True))
    texts = {name: values for name, values in columns.items() if any(isinstance(x, str) for x in values)}
    orders = {name: list(dict.fromkeys(map(value_text, values))) for name, values in texts.items()}
    return rows_of(
        as_covariates(columns, len(rows), orders), np.repeat(np.arange(len(rows)), list(sizes.values()))
    )
