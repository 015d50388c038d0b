"""The map from a model's parameters to the life distribution of a unit at any condition."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayescens.arrays import NUMPY, Array, Floats, Namespace
from bayescens.arrays.edges import scaled
from bayescens.covariates import (
    Covariates,
    Level,
    Value,
    by_step,
    condition_in,
    condition_text,
    is_stepped,
    rows_of,
)
from bayescens.errors import ModelError
from bayescens.families import Distribution, Family, Parameter
from bayescens.families.checker import carries_the_unit
from bayescens.families.exposure import clock, exposed
from bayescens.families.parameter import Coefficient, PowerRate, Unit
from bayescens.formulas import Predictor, in_row
from bayescens.formulas.variable import Place
from bayescens.numerics.coordinate import Coordinate


class Point(NamedTuple):
    """Parameter values by name, which carry their exact distances from their bounds."""

    values: dict[str, Array]
    xp: Namespace = NUMPY
    log_jacobian: Array = 0.0


class Regressors(NamedTuple):
    """One formula, and the coefficient of each of its columns."""

    predictor: Predictor
    coefficients: tuple[Coefficient, ...]

    def linear(self, columns: Array, point: Point) -> Array:
        """The predictor, of shape (*rows, *points), from columns of shape (*rows, coefficients)."""
        values = [point.values[coefficient.name] for coefficient in self.coefficients]
        if point.xp.symbolic:
            return sum(columns[..., k] * value for k, value in enumerate(values))
        stacked = np.array(np.broadcast_arrays(*values))
        product = columns.reshape(-1, len(values)) @ stacked.reshape(len(values), -1)
        return product.reshape(columns.shape[:-1] + stacked.shape[1:])


class Settings(NamedTuple):
    """The conditions of some units, a row for each, as the formulas read them."""

    covariates: Covariates
    starts: Floats
    """When each step begins, of shape (rows, steps). A steady condition is one step."""
    stretch: Floats
    """The columns of the `life` formulas, of shape (rows, steps, coefficients)."""
    effects: dict[str, Floats]
    """The columns of each parameter's formula, of shape (rows, coefficients)."""

    def take(self, rows: Any) -> "Settings":
        """Some of the rows."""
        effects = {name: columns[rows] for name, columns in self.effects.items()}
        return Settings(rows_of(self.covariates, rows), self.starts[rows], self.stretch[rows], effects)


@dataclass(frozen=True, eq=False)
class Life:
    """The map from a model's parameters to the life distribution of a unit. Every question reads one.

    The model knows the family's parameters under `prefix`. With formulas, they hold at the reference
    condition, and only a life that has a `condition` can be called.
    """

    family: Family
    prefix: str = ""
    stretch: Regressors | None = None
    """The `life` formula."""
    effects: Mapping[str, Regressors] = field(default_factory=dict)
    reference: Mapping[str, Level] = field(default_factory=dict)
    """As far as the user gave it."""
    tested: Settings | None = None
    """The distinct conditions of the test."""
    condition: Settings | None = None
    modes: tuple[str, ...] = ()
    """The competing modes that it has kept, if it stands for only some of the model's."""

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Those of the model that it reads."""
        own = (replace(p, name=self.prefix + p.name) if self.prefix else p for p in self.family.parameters)
        return (*own, *(coefficient for formula in self.formulas for coefficient in formula.coefficients))

    @cached_property
    def formulas(self) -> tuple[Regressors, ...]:
        """That of `life`, and then those of the effects."""
        return (*self.stretches.values(), *self.effects.values())

    @property
    def stretches(self) -> Mapping[str, Regressors]:
        """Each `life` formula by the competing mode that it is for, which is "" for the whole unit."""
        return {"": self.stretch} if self.stretch else {}

    @cached_property
    def stretch_columns(self) -> dict[str, tuple[Regressors, slice]]:
        """The same, with the place of its columns in the settings."""
        ends = np.cumsum([0, *(len(each.coefficients) for each in self.stretches.values())]).tolist()
        return {
            mode: (each, slice(*ends[k : k + 2])) for k, (mode, each) in enumerate(self.stretches.items())
        }

    def with_formulas(self, stretches: Mapping[str, Regressors], effects: Mapping[str, Regressors]) -> "Life":
        """The same life under formulas that have the same columns."""
        return replace(self, stretch=stretches.get(""), effects=effects)

    @cached_property
    def covariates(self) -> tuple[str, ...]:
        """The names of those that the formulas read."""
        return tuple(dict.fromkeys(name for each in self.formulas for name in each.predictor.covariates))

    @cached_property
    def at_reference(self) -> "Life":
        """The life under the family's own parameters."""
        return Life(self.family, self.prefix) if self.formulas else self

    @property
    def stated_condition(self) -> dict[str, Value]:
        """The covariates of its `condition`."""
        return {} if self.condition is None else condition_in(self.condition.covariates, 0)

    @property
    def condition_in_words(self) -> str:
        """The same, as in ``celsius = 40, design = new``."""
        return condition_text(self.stated_condition)

    def __call__(self, point: Point) -> Distribution:
        if not self.formulas:
            return Distribution(self.family, self.own_values(point), point.xp)
        condition = self.require_condition()
        effects = {name: columns[0] for name, columns in condition.effects.items()}
        return self._distribution(point, condition.starts[0], condition.stretch[0], effects)

    def of_units(self, settings: Settings, point: Point) -> Distribution:
        """The lives of units at their own conditions: a row for each, and a column for each flat point."""
        point = Point({name: x if np.ndim(x) else np.reshape(x, 1) for name, x in point.values.items()})
        starts, stretch = settings.starts.T[:, :, None], settings.stretch.swapaxes(0, 1)
        return self._distribution(point, starts, stretch, settings.effects)

    def require_condition(self) -> Settings:
        """Its condition. Raises ModelError if it has none."""
        if self.condition is None:
            example = ", ".join(f"{name}=..." for name in self.covariates)
            if not all(name.isidentifier() for name in self.covariates):
                example = "{" + ", ".join(f"{name!r}: ..." for name in self.covariates) + "}"
            raise ModelError(
                f"life depends on {' and '.join(self.covariates)}, so this question needs a condition. Put "
                f"it to at({example})."
            )
        return self.condition

    def settings(self, covariates: Covariates, place: Place = in_row) -> Settings:
        """What the formulas make of some units' covariates."""
        for name in (name for each in self.effects.values() for name in each.predictor.covariates):
            if is_stepped(covariates[name]):
                raise stepped_effect(name)
        used = rows_of(covariates, slice(None), self.covariates)
        starts, steady = by_step(used)
        formulas = self.stretches.values()
        columns = [each.predictor(steady, lambda row: place(row // starts.shape[1])) for each in formulas]
        stretch = np.hstack([np.empty((starts.size, 0)), *columns])
        effects = {name: each.predictor(used, place) for name, each in self.effects.items()}
        return Settings(used, starts, stretch.reshape(*starts.shape, stretch.shape[1]), effects)

    def moves(self, parameter: Parameter) -> bool:
        """Whether the formulas change one of the family's parameters from one condition to another."""
        is_timed = parameter.unit is not Unit.NONE or not self.rescales
        is_own = any(p.name == parameter.name for p in self.family.parameters)
        return is_own and (parameter.name in self.effects or (self.stretch is not None and is_timed))

    def has_value(self, parameter: Parameter) -> bool:
        """Whether a parameter has one value at the condition, which steps or unknown units may prevent."""
        is_stepped = self.condition is not None and self.condition.starts.shape[1] > 1
        if not self.moves(parameter) or (self.rescales and not is_stepped):
            return True
        return parameter.name in self.effects and parameter.unit is Unit.NONE

    def require_value(self, parameter: Parameter) -> None:
        """Raise ModelError for a parameter that has no value at the condition."""
        if not self.has_value(parameter):
            reason = (
                "it changes in steps" if self.rescales else "the family's units do not tell how it stretches"
            )
            raise ModelError(
                f"{parameter.name} has no one value at this condition, because {reason}. Ask "
                "for life_quantile or reliability, or for the parameter at the reference, without at()."
            )

    def values_at_condition(self, point: Point) -> dict[str, Array]:
        """The family's parameters that have a value at the condition."""
        params = self(point).params
        return {p.name: params[p.name] for p in self.family.parameters if self.has_value(p)}

    @cached_property
    def rescales(self) -> bool:
        """Whether a stretched life is one of the same family, as the units of its parameters tell."""
        return self.stretch is None or carries_the_unit(self.family)

    def own_values(self, point: Point, effects: Mapping[str, Array] | None = None) -> dict[str, Array]:
        """The family's parameters at the reference, or under these columns of the effects."""
        values = {p.name: point.values[self.prefix + p.name] for p in self.family.parameters}
        for parameter in (p for p in self.family.parameters if p.name in (effects or ())):
            effect = self.effects[parameter.name].linear(effects[parameter.name], point)  # type: ignore[index]
            values[parameter.name] = _moved(point.xp, parameter, values[parameter.name], effect)
        return values

    @np.errstate(all="ignore")
    def _distribution(
        self, point: Point, starts: Array, stretch: Floats, effects: Mapping[str, Floats]
    ) -> Distribution:
        values = self.own_values(point, effects)
        if self.stretch is None:
            return Distribution(self.family, values)
        stretches = self.stretch.linear(stretch, point)
        if len(starts) > 1 or not self.rescales:
            return exposed(Distribution(self.family, values), clock(NUMPY, starts, -stretches))
        parameters = self.family.parameters
        return Distribution(self.family, {p.name: stretched(p, values, stretches[0]) for p in parameters})


def stepped_effect(name: str) -> ModelError:
    """The error for a covariate in steps under `effects`."""
    return ModelError(
        f"{name} changes in steps, which has a meaning only where it stretches time. Move it from effects to "
        "life."
    )


def _moved(xp: Namespace, parameter: Parameter, value: Array, effect: Array) -> Array:
    """A parameter with an effect added to its log, its logit or itself, as its domain has bounds."""
    if parameter.ends:
        return scaled(xp, value, xp.exp(effect))
    link = Coordinate.between(parameter.name, parameter.domain.low, parameter.domain.high)
    if link.low is None and link.high is None:
        return value + effect
    above = 0.0 if link.low is None else xp.log_gap(value, link.low)
    below = 0.0 if link.high is None else xp.log_gap(link.high, value)
    return link.place(xp, above - below + effect)[0]


def stretched(parameter: Parameter, values: Mapping[str, Array], log_factor: Array) -> Array:
    """A parameter once every life is exp(log_factor) times as long."""
    value = values[parameter.name]
    if parameter.unit in (Unit.NONE, Unit.LOG_TIME):
        return value if parameter.unit is Unit.NONE else value + log_factor
    power = values[parameter.power] if isinstance(parameter, PowerRate) else 1
    log_factor = log_factor if parameter.unit is Unit.TIME else -power * log_factor
    if parameter.domain.low == 0 and not parameter.ends:
        # Either factor may be beyond a float where their product is not.
        return Coordinate(parameter.name, 0.0).place(NUMPY, NUMPY.log(value) + log_factor)[0]
    return scaled(NUMPY, value, np.exp(np.clip(log_factor, -700, 700)))
