"""Draws from the priors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import ModelError
from bayescens.families import Distribution, Family, Parameter
from bayescens.families.parameter import Coefficient, PowerRate, Unit
from bayescens.priors import CentredNormal, LifeQuantile
from bayescens.target.moderate import quantile_family


@dataclass(frozen=True)
class JointPrior:
    """The priors of a family's and a scheme's parameters, cut to their domains but not to any data."""

    family: Family
    parameters: Sequence[Parameter]
    priors: Mapping[str, Any]
    fixed: Mapping[str, float]

    def draws(self, size: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Draws of each free parameter."""
        free = [p for p in self.parameters if p.name not in self.fixed]
        draws = {p.name: self._draw(p, size, rng) for p in free}
        for parameter in reversed(free):
            if isinstance(parameter, Coefficient) and isinstance(self.priors[parameter.name], CentredNormal):
                draws[parameter.name] -= parameter.shift({**self.fixed, **draws})
        for parameter in free:
            if isinstance(prior := self.priors[parameter.name], LifeQuantile):
                draws[parameter.name] = self._scale(parameter, prior.p, {**self.fixed, **draws})
        return draws

    def _draw(self, parameter: Parameter, size: int, rng: np.random.Generator) -> Floats:
        prior: Any = self.priors.get(parameter.name)
        low, high = parameter.domain.low, parameter.domain.high
        if isinstance(prior, LifeQuantile):
            prior, low, high = prior.prior, 0.0, np.inf
        if not getattr(prior, "proper", False):
            raise ModelError(f"{parameter.name} needs a proper prior to be drawn from, or a fixed value.")
        values = prior.quantile(rng.uniform(prior.cdf(low), prior.cdf(high), size))
        return np.clip(values, max(np.nextafter(low, high), low + 1e-300), np.nextafter(high, low))

    @np.errstate(all="ignore")
    def _scale(self, parameter: Parameter, p: float, values: Mapping[str, Any]) -> Floats:
        """The scale at which the life quantile takes the value that was drawn in its place."""
        if all(p.name != parameter.name for p in self.family.parameters):
            raise ModelError(
                f"{parameter.name} cannot be drawn from a prior on a quantile. Give it a plain prior."
            )
        family = quantile_family(self.family, parameter.name, p)
        standard = {q.name: values[q.name] for q in family.parameters}
        standard[parameter.name] = 0.0 if parameter.unit is Unit.LOG_TIME else 1.0
        standard_life = Distribution(family, standard).quantile(p)
        ratio = np.clip(values[parameter.name] / standard_life, 1e-300, 1e300)
        if isinstance(parameter, PowerRate):
            return np.clip(ratio ** -values[parameter.power], 1e-300, 1e300)
        return {Unit.TIME: ratio, Unit.RATE: 1 / ratio, Unit.LOG_TIME: np.log(ratio)}[parameter.unit]
