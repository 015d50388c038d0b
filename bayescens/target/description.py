"""What was fitted, to which data, under which priors."""

from functools import cached_property
from typing import Any, Self

from bayescens.conditions import extrapolation
from bayescens.covariates import condition_text
from bayescens.data import LifeData
from bayescens.errors import ModelError
from bayescens.families import Family
from bayescens.life import Life
from bayescens.priors import LifeQuantile, Prior
from bayescens.target.identification import notes_on
from bayescens.target.target import Target


def describe(target: Target, priors: bool = True) -> list[tuple[str, str]]:
    """The model in a few labelled lines."""
    facts = [("Family", target.life.family.name), ("Data", str(target.data)), *_formulas(target.life)]
    if target.life.modes:
        facts.append(("Modes", f"{' and '.join(target.life.modes)} alone"))
    if target.group:
        facts.append(("Group", target.group))
    if target.life.condition is not None:
        facts.append(("Condition", target.life.condition_in_words))
    if priors and target.names:
        marks = {n: " (default)" if n in target.defaulted else "" for n in target.names}
        facts.append(("Priors", "; ".join(f"{n} ~ {target.priors[n]}{marks[n]}" for n in target.names)))
        facts += [("Caution", caution[0].upper() + caution[1:]) for caution in target.cautions]
    if target.fixed:
        facts.append(("Fixed", "; ".join(f"{name} = {value:g}" for name, value in target.fixed.items())))
    notes = [extrapolation(target.life), *(note.text for note in notes_on(target, priors))]
    return facts + [("Note", note) for note in notes if note]


def _formulas(life: Life) -> list[tuple[str, str]]:
    if not life.formulas:
        return []
    texts = [f"{mode}: " * bool(mode) + each.predictor.text for mode, each in life.stretches.items()]
    facts = [("Life", "; ".join(texts))] if texts else []
    if life.effects:
        facts.append(
            ("Effects", "; ".join(f"{name}: {x.predictor.text}" for name, x in life.effects.items()))
        )
    levels = {v: found[0] for each in life.formulas for v, found in each.predictor.levels.items()}
    stated = {**{v.column or v.text: level for v, level in levels.items()}, **life.reference}
    numeric = [v for each in life.formulas for v in each.predictor.variables if v not in levels]
    averaged = dict.fromkeys(v.text for v in numeric if not set(v.columns) <= set(life.reference))
    parts = [condition_text(stated), averaged and f"the units' mean of {' and '.join(averaged)}"]
    return [*facts, ("Reference", ", ".join(part for part in parts if part))]


class OfData:
    """What a model and every result tell of the family and the data."""

    _target: Target

    @cached_property
    def _as_stated(self) -> Target:
        """The target, which need not have its default priors yet."""
        return self._target

    @property
    def family(self) -> Family:
        """The lifetime family."""
        return self._as_stated.life.family

    @property
    def data(self) -> LifeData:
        """The data."""
        return self._as_stated.data

    @property
    def fixed(self) -> dict[str, float]:
        """The value of each parameter that is held."""
        return dict(self._as_stated.fixed)


class WithPriors(OfData):
    """The same, for whatever has priors too."""

    @property
    def priors(self) -> dict[str, Prior | LifeQuantile]:
        """The prior of each free parameter, defaults included."""
        return dict(self._target.priors)

    def _unwatched(self) -> Self:
        raise NotImplementedError


def target_of(holder: OfData) -> Target:
    """The target behind a model or a result."""
    return holder._target


def whole_target(holder: OfData, what: str) -> Target:
    """The same, for `what` needs the whole test. Raises ModelError for a view, as from `at`."""
    if holder._target.is_view:
        raise ModelError(
            f"{what} is about the whole test. Give it the result itself, before at() or group(), "
            "cause() or without()."
        )
    return holder._target


def ignoring_defaults(result: WithPriors) -> Any:
    """The same result, whose answers say nothing of the default priors."""
    return result._unwatched()
