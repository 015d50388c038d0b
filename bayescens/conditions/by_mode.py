"""Competing modes that each have their own `life` formula."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.families import Distribution, Parameter
from bayescens.families.causes import causes_of, family_of_mode, system_of
from bayescens.families.competing import clock_prefix
from bayescens.families.exposure import clock
from bayescens.life import Life, Point, Regressors


@dataclass(frozen=True, eq=False)
class LifeByMode(Life):
    """Each mode ages by its own clock. The settings hold the formulas' columns side by side."""

    by_mode: Mapping[str, Regressors] = field(default_factory=dict)

    @property
    def stretches(self) -> Mapping[str, Regressors]:
        return self.by_mode

    def with_formulas(self, stretches: Mapping[str, Regressors], effects: Mapping[str, Regressors]) -> Life:
        return replace(self, by_mode=stretches, effects=effects)

    @cached_property
    def _modes(self) -> list[Life]:
        return [with_modes(self, [cause]) for cause in causes_of(self.family)]

    def _reading(self, parameter: Parameter) -> list[Life]:
        return [mode for mode in self._modes if any(p.name == parameter.name for p in mode.family.parameters)]

    def moves(self, parameter: Parameter) -> bool:
        return any(mode.moves(parameter) for mode in self._reading(parameter))

    def has_value(self, parameter: Parameter) -> bool:
        modes = self._reading(parameter)
        # Stretched by two formulas, a shared scale is no longer one number.
        is_torn = len(modes) > 1 and any(replace(mode, effects={}).moves(parameter) for mode in modes)
        return not is_torn and all(mode.has_value(parameter) for mode in modes)

    def values_at_condition(self, point: Point) -> dict[str, Array]:
        values = {name: x for mode in self._modes for name, x in mode.values_at_condition(point).items()}
        return {p.name: values[p.name] for p in self.family.parameters if self.has_value(p)}

    def _distribution(
        self, point: Point, starts: Array, stretch: Floats, effects: Mapping[str, Floats]
    ) -> Distribution:
        return on_own_clocks(self, point, list(starts), list(stretch), effects)


@np.errstate(all="ignore")
def on_own_clocks(
    life: Life, point: Point, starts: list[Array], stretch: list[Array], effects: Mapping[str, Array]
) -> Distribution:
    """The life under competing modes, from each step's start and columns. It may be symbolic."""
    values = life.own_values(point, effects)
    for mode, (formula, columns) in life.stretch_columns.items():
        paces = clock(point.xp, starts, [-formula.linear(step[..., columns], point) for step in stretch])
        for cause in [mode] if isinstance(life, LifeByMode) else causes_of(life.family):
            values |= {clock_prefix(cause) + key: x for key, x in paces.items()}
    return Distribution(life.family, values, point.xp)


def with_modes(life: Life, causes: list[str]) -> Life:
    """The life that units would have with only these of the competing modes, at the same condition."""
    if life.modes == tuple(causes):
        return life
    family = system_of(life.family, causes) if causes[1:] else family_of_mode(life.family, causes[0])
    effects = {p.name: life.effects[p.name] for p in family.parameters if p.name in life.effects}
    own = {cause: life.stretches[cause] for cause in causes if cause in life.stretches}
    part: Life = LifeByMode(family, effects=effects, by_mode=own)
    if not own or not causes[1:]:
        part = Life(family, "", own.get(causes[0], life.stretch), effects)
    part = replace(part, modes=tuple(causes))
    if not part.formulas:
        return part
    tested, condition = (each and part.settings(each.covariates) for each in (life.tested, life.condition))
    reference = {name: value for name, value in life.reference.items() if name in part.covariates}
    return replace(part, reference=reference, tested=tested, condition=condition)
