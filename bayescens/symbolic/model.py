"""A target as a PyMC model."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from bayescens.arrays import Array
from bayescens.errors import ModelError
from bayescens.families.printed import fingerprint
from bayescens.formulas import variable_name
from bayescens.likelihood import Factor, joint_limit
from bayescens.numerics.coordinate import Limited, Sheared
from bayescens.priors import LifeQuantile, Prior
from bayescens.symbolic.namespace import PYTENSOR
from bayescens.target import Coordinate, Point, Target
from bayescens.target.density import place
from bayescens.target.ordering import Ordering
from bayescens.target.pointwise import MOST_CELLS, split, warn_of_rows

_MOST_UNITS = MOST_CELLS // 4000  # at the usual number of draws


class FreeCoordinate(Transform):
    """PyMC's view of a `Coordinate`."""

    name = "free"
    ndim_supp = 0

    def __init__(self, coordinate: Coordinate) -> None:
        self.coordinate = coordinate

    def forward(self, value: Array, *inputs: Array) -> Array:
        low, high = self.coordinate.low, self.coordinate.high
        if low is None and high is None:
            return value / self.coordinate.unit
        return (0.0 if low is None else pt.log(value - low)) - (0.0 if high is None else pt.log(high - value))

    def backward(self, value: Array, *inputs: Array) -> Array:
        return self.coordinate.value(value, PYTENSOR)

    def log_jac_det(self, value: Array, *inputs: Array) -> Array:
        return self.coordinate.log_slope(value, PYTENSOR) + pt.zeros_like(value)


def inputs(target: Target) -> dict[str, Any]:
    """Every number of a target. One compiled model serves all targets of the same `structure`."""
    numbers: dict[str, Any] = {"log_prior_mass": float(target.log_prior_mass), **target.fixed}
    for coordinate in target.coordinates:
        name = coordinate.name
        numbers |= {f"{name}_prior_{key}": value for key, value in target.hyperparameters[name].items()}
        # A bound of 0 stays in the graph, which then knows the exact log of the parameter.
        ends = {f"{name}_least": coordinate.low or None, f"{name}_most": coordinate.high}
        ends[f"{name}_unit"] = coordinate.unit
        ends |= {f"{name}_with_{other}": multiple for other, multiple in _shear(target, name)}
        numbers |= {key: value for key, value in ends.items() if value is not None}
    for factor in target.factors:
        numbers |= {f"{factor.name}_{key}": array for key, array in factor.arrays.items()}
        numbers |= {f"{factor.name}_{kind}_count": count for kind, count in factor.counts.items()}
    return numbers


def _shear(target: Target, name: str) -> tuple[tuple[str, float], ...]:
    return getattr(target.coordinates[target.names.index(name)], "shear", ())


def structure(target: Target) -> tuple[Any, ...]:
    """All that is computed from a target's numbers, down to the constants in its formulas."""
    families = [sample.life.family for sample in target.samples]
    priors = [
        (type(p.prior), p.p) if isinstance(p, LifeQuantile) else type(p) for p in target.priors.values()
    ]
    inverted = bool(target.orderings) or any(
        isinstance(prior, LifeQuantile) for prior in target.priors.values()
    )
    return (
        tuple(fingerprint(family, PYTENSOR, inverted) for family in families),
        tuple((c.name, c.low == 0, type(c)) for c in target.coordinates),
        tuple((sample.is_plain, sample.parameters) for sample in target.samples),
        (*priors, *(tuple(ordering.names) for ordering in target.orderings)),
        tuple(inputs(target)),
    )


def pymc_model(target: Target, pointwise: bool = True) -> Any:
    """The model for users, or without `pointwise` the same density in a form that compiles once.

    In that form every number is ``pm.Data``, every variable is a free coordinate, and the likelihood is
    one sum.
    """
    with pm.Model() as model:
        _Builder(target, pointwise).build()
    return model


def add_observations(name: str, counts: Array) -> tuple[str, Array, Array]:
    """Give the open model a dimension for a variable. Returns its name, and each entry's row and units."""
    what, rows, units = found = split(counts, _MOST_UNITS)
    warn_of_rows(found)
    pm.modelcontext(None).add_coord(f"{name}_{what}", np.arange(len(rows)))
    return f"{name}_{what}", rows, units


class _Builder:
    def __init__(self, target: Target, pointwise: bool) -> None:
        self.target, self.pointwise = target, pointwise
        numbers = {name: np.asarray(value, float) for name, value in inputs(target).items()}
        self.data = {
            name: pt.constant(x) if pointwise else pm.Data(variable_name(name), x)
            for name, x in numbers.items()
        }
        self.coordinates = {c.name: self.symbolic(c) for c in target.coordinates}
        self.variables: dict[str, Array] = {}

    def symbolic(self, coordinate: Coordinate) -> Coordinate:
        """The same map, from the model's own copies of its numbers."""
        name, target, data = coordinate.name, self.target, self.data
        low, high = data.get(f"{name}_least", coordinate.low), data.get(f"{name}_most")
        found = replace(coordinate, low=low, high=high, unit=data.get(f"{name}_unit"))
        if isinstance(found, Sheared):
            return replace(found, shear=tuple((n, data[f"{name}_with_{n}"]) for n, _ in found.shear))
        if isinstance(found, Limited):
            parameter = target.parameters[name]
            factors = [(f, self.arrays(f)) for f in target.factors if f.has_limit(parameter)]
            return replace(found, limit=partial(joint_limit, factors, parameter))
        return found

    def arrays(self, factor: Factor) -> dict[str, Array]:
        return {key: self.data[f"{factor.name}_{key}"] for key in factor.arrays}

    def build(self) -> None:
        target, pointwise = self.target, self.pointwise
        for name, z, coordinate in zip(target.names, target.peak.point, target.coordinates, strict=True):
            self.variables[name] = self.variable(name, float(z), coordinate)
        for name in target.names:
            if pointwise and self.is_free(name):
                pm.Deterministic(variable_name(name), self.point(self.variables).values[name] + 0)
            if not self.has_own_prior(name):
                pm.Potential(f"{variable_name(name)}_prior", self.log_prior(name, self.variables))
        for k, ordering in enumerate(target.orderings, 1):
            pm.Potential(f"order_of_parts_{k}", self.log_order(ordering))
        if target.log_prior_mass or not pointwise:
            pm.Potential("prior_mass", -self.data["log_prior_mass"])
        for factor in target.factors:
            free = tuple(p.name for p in factor.parameters if p.name in target.names)
            (self.observe if pointwise else self.add_total)(factor, free)

    def is_free(self, name: str) -> bool:
        """Whether the variable is the free coordinate, which keeps the distance from a bound exact."""
        is_end = self.target.parameters[name].ends is not None
        return not self.pointwise or is_end or self.coordinates[name].is_tied

    def has_own_prior(self, name: str) -> bool:
        """Whether the variable's prior reads no other variable."""
        return isinstance(self.target.priors[name], Prior) and not self.coordinates[name].is_tied

    def point(self, variables: Mapping[str, Array]) -> Point:
        free = [name for name in variables if self.is_free(name)]
        plain = {**{name: self.data[name] for name in self.target.fixed}, **variables}
        return place([self.coordinates[n] for n in free], [variables[n] for n in free], plain, PYTENSOR)

    def log_prior(self, name: str, variables: Mapping[str, Array]) -> Array:
        """The log prior density of one variable, be it the parameter or its free coordinate."""
        point = self.point(variables)
        hyper = {key: self.data[f"{name}_prior_{key}"] for key in self.target.hyperparameters[name]}
        try:
            density = self.target.log_prior_of(name, point, hyper)
        except (TypeError, ValueError, NotImplementedError) as error:
            raise ModelError(
                f"the prior {self.target.priors[name]} needs the family's quantile in closed form to run in "
                f"PyMC. Use {'quadrature, ' if self.target.fits_a_grid else ''}'metropolis' or 'importance'."
            ) from error
        if not self.is_free(name):
            return density
        return density + self.coordinates[name].given(PYTENSOR, point.values).log_slope(
            variables[name], PYTENSOR
        )

    def log_order(self, ordering: Ordering) -> Array:
        try:
            return ordering.log_prior(self.point(self.variables))
        except NotImplementedError as error:
            raise ModelError(
                f"to keep {' and '.join(ordering.labels)} in order, PyMC needs their medians in closed form. "
                "Use 'importance' or 'metropolis', or give the parts different priors."
            ) from error

    def variable(self, name: str, start: float, numeric: Coordinate) -> Array:
        prior, coordinate, (low, high) = self.target.priors[name], self.coordinates[name], numeric.range
        is_free = self.is_free(name)

        def logp(value: Array) -> Array:
            if not self.has_own_prior(name):
                return pt.zeros_like(value)
            density = self.log_prior(name, {name: value})
            return density if is_free else pt.where((value >= low) & (value <= high), density, -np.inf)

        def random(rng: np.random.Generator, size: Any) -> Array:
            if not isinstance(prior, Prior) or numeric.is_tied:
                raise ModelError(f"PyMC cannot draw from the prior {prior}. Use bayescens.prior_predictive.")
            value = prior.quantile(rng.uniform(prior.cdf(low), prior.cdf(high), size))
            return numeric.free(value) if is_free else value

        if is_free:
            return pm.CustomDist(
                f"{variable_name(name)}_free", logp=logp, random=random, support_point=_at(start)
            )
        is_plain = low == -math.inf and high == math.inf and numeric.unit is None
        transform = None if is_plain else FreeCoordinate(coordinate)
        centre = _at(float(numeric.value(start)))
        return pm.CustomDist(
            variable_name(name), logp=logp, random=random, support_point=centre, default_transform=transform
        )

    def terms(self, factor: Factor, variables: Mapping[str, Array]) -> dict[str, Array]:
        return factor.terms(self.point(variables), self.arrays(factor))

    def add_total(self, factor: Factor, names: tuple[str, ...]) -> None:
        terms = self.terms(factor, {name: self.variables[name] for name in names})
        totals = [(term * self.data[f"{factor.name}_{kind}_count"]).sum() for kind, term in terms.items()]
        pm.Potential(factor.name, sum(totals))

    def observe(self, factor: Factor, names: tuple[str, ...]) -> None:
        """An observed variable, since PyMC leaves a Potential out of the log_likelihood group."""
        dimension, rows, units = add_observations(factor.name, np.concatenate(list(factor.counts.values())))

        def logp(value: Array, *variables: Array) -> Array:
            scalars = {name: v.reshape(()) for name, v in zip(names, variables, strict=True)}
            return pt.concatenate(list(self.terms(factor, scalars).values()))[rows] * units

        def random(*variables: Array, rng: np.random.Generator, size: Any) -> Array:
            raise ModelError(
                "PyMC cannot replay a test's censoring. Name the parameters in var_names, or use "
                "bayescens.predictive_check or bayescens.prior_predictive."
            )

        parents = [self.variables[name] for name in names]
        pm.CustomDist(
            factor.name, *parents, logp=logp, random=random, observed=factor.recorded[rows], dims=dimension
        )


def _at(value: float) -> Callable[..., Array]:
    # Taking its shape from the variable would draw from the prior, which not every prior allows.
    return lambda rv, size, *parameters: pt.constant(np.float64(value))
