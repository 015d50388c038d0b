"""What was fitted, to which data, under which priors."""

from functools import cached_property
from typing import Any, Self

from bayescens.data import LifeData
from bayescens.families import Family
from bayescens.priors import LifeQuantile, Prior
from bayescens.target.target import Target


def describe(target: Target, priors: bool = True) -> list[tuple[str, str]]:
    """The model in a few labelled lines."""
    facts = [("Family", target.life.family.name), ("Data", str(target.data))]
    if priors and target.names:
        marks = {n: " (default)" if n in target.defaulted else "" for n in target.names}
        facts.append(("Priors", "; ".join(f"{n} ~ {target.priors[n]}{marks[n]}" for n in target.names)))
        facts += [("Caution", caution[0].upper() + caution[1:]) for caution in target.cautions]
    if target.fixed:
        facts.append(("Fixed", "; ".join(f"{name} = {value:g}" for name, value in target.fixed.items())))
    return facts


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


def ignoring_defaults(result: WithPriors) -> Any:
    """The same result, whose answers say nothing of the default priors."""
    return result._unwatched()
