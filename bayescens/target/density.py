"""The log posterior, vectorised over points."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations, compress
from typing import Self

import numpy as np

from bayescens.arrays import NUMPY, Array, Floats, Namespace
from bayescens.data import LifeData
from bayescens.families import Parameter
from bayescens.families.distribution import invert_tails
from bayescens.families.parameter import Coefficient, PowerRate, Unit
from bayescens.life import Life, Point
from bayescens.likelihood import Factor, Lifetimes, factors_reading, joint_bounds, joint_limit
from bayescens.numerics.coordinate import Coordinate, Limited, Sheared
from bayescens.priors import CentredNormal, LifeQuantile, Prior, hyper_values, log_mass, log_prior
from bayescens.target.moderate import quantile_family
from bayescens.target.ordering import Ordering

_CHUNK = 2**15  # terms evaluated at once: few enough to stay in the cache


def place(
    coordinates: Sequence[Coordinate], z: Iterable[Array], fixed: Mapping[str, Array], xp: Namespace
) -> Point:
    """The parameters at free coordinates z."""
    values, log_jacobian = dict(fixed), 0.0
    pairs = list(zip(coordinates, z, strict=True))
    # A tied coordinate reads those that are not, and the tied ones after it.
    for coordinate, free in [p for p in pairs if not p[0].is_tied] + [p for p in pairs[::-1] if p[0].is_tied]:
        values[coordinate.name], log_slope = coordinate.given(xp, values).place(xp, free)
        log_jacobian = log_jacobian + log_slope
    return Point(values, xp, log_jacobian)


def coordinate_of(parameter: Parameter, low: float, high: float, factors: Iterable[Factor]) -> Coordinate:
    """The coordinate of a parameter with this range. A coefficient's has no unit or origin."""
    name, plain = parameter.name, Coordinate.between(parameter.name, low, high)
    if isinstance(parameter, Coefficient) and plain.low is None and plain.high is None:
        if parameter.centring:
            return Sheared(name, unit=parameter.size, shear=parameter.centring)
        return Coordinate(name, unit=parameter.size)
    if limiting := [(factor, factor.arrays) for factor in factors if factor.has_limit(parameter)]:
        limit = partial(joint_limit, limiting, parameter)
        return Limited(name, plain.low, plain.high, limit=limit, above=parameter.ends == "upper")
    return plain


def connected(factors: Sequence[Factor], held: Collection[str]) -> list[tuple[Factor, ...]]:
    """The factors in groups that share no free parameter, each in the order of its first factor."""
    reads = [{p.name for p in factor.parameters} - set(held) for factor in factors]
    group = list(range(len(factors)))
    for first, second in combinations(range(len(factors)), 2):
        if reads[first] & reads[second]:
            kept, merged = sorted((group[first], group[second]))
            group = [kept if label == merged else label for label in group]
    return [tuple(compress(factors, (label == k for label in group))) for k in sorted(set(group))]


@dataclass(frozen=True, eq=False)
class Density:
    """Likelihood factors and priors, over the free coordinates of the parameters that are not fixed.

    Points z have shape (dimensions, ...), and results have shape (...). The coordinates come block by block.
    """

    life: Life
    """What questions about a unit are put to."""
    data: LifeData
    factors: tuple[Factor, ...]
    coordinates: tuple[Coordinate, ...]
    priors: Mapping[str, Prior | LifeQuantile]
    fixed: Mapping[str, float]
    guess: Mapping[str, float]
    defaults: Mapping[str, Prior | LifeQuantile]
    """A stand-in for each prior, which is the prior itself where the user gave none."""
    orderings: tuple[Ordering, ...] = ()
    """The parts that the prior holds in order."""
    cautions: tuple[str, ...] = ()
    """What the user must be told of the default priors."""
    group: str = ""
    """In words, which of the tested units `data` holds, if not all."""

    @property
    def is_view(self) -> bool:
        """Whether its questions are about one condition, one group or some modes, and not the whole test."""
        return bool(self.group or self.life.modes) or self.life.condition is not None

    def viewing(self, life: Life, data: LifeData | None = None, group: str = "") -> Self:
        """The same density, modes and all, whose questions are put to another life of its parameters."""
        view = copy(self)
        vars(view)["life_of_test"] = self.life_of_test
        vars(view).update(life=life, data=self.data if data is None else data, group=group)
        vars(view).pop("life_blocks", None)
        parts = (block.viewing(life, data, group) for block in self.blocks)
        vars(view)["blocks"] = (view,) if len(self.blocks) == 1 else tuple(parts)
        return view

    @cached_property
    def life_of_test(self) -> Life:
        """The life of the whole test, which a view keeps."""
        return self.life

    @cached_property
    def coefficients(self) -> list[int]:
        """The axes of the formulas' coefficients."""
        return [k for k, name in enumerate(self.names) if isinstance(self.parameters[name], Coefficient)]

    @cached_property
    def limited(self) -> list[int]:
        """The axes of those ends of the support whose bounds move with the coefficients."""
        return [k for k, coordinate in enumerate(self.coordinates) if isinstance(coordinate, Limited)]

    @np.errstate(all="ignore")
    def coordinates_at(self, values: Mapping[str, Array]) -> list[Coordinate]:
        """Each parameter's own map, at these values of the others."""
        return [coordinate.given(NUMPY, {**self.fixed, **values}) for coordinate in self.coordinates]

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The free parameters, in the order of z."""
        return tuple(coordinate.name for coordinate in self.coordinates)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Every parameter, free or fixed."""
        return {p.name: p for factor in self.factors for p in factor.parameters}

    @property
    def size(self) -> int:
        return len(self.coordinates)

    @property
    def proper(self) -> bool:
        """Whether every prior is proper."""
        return all(self.priors[name].proper for name in self.names)

    @cached_property
    def blocks(self) -> tuple[Self, ...]:
        """The parts that share no free parameter, and so are independent a posteriori."""
        groups = connected(self.factors, self.fixed)
        return (self,) if len(groups) == 1 else tuple(map(self._of_factors, groups))

    def part(self, blocks: Sequence[int]) -> Self:
        """Some of the blocks together."""
        if len(blocks) == 1:
            return self.blocks[blocks[0]]
        return self._of_factors([factor for k in blocks for factor in self.blocks[k].factors])

    def _of_factors(self, factors: Sequence[Factor]) -> Self:
        names = {p.name for factor in factors for p in factor.parameters}
        coordinates = tuple(c for c in self.coordinates if c.name in names)
        orderings = tuple(each for each in self.orderings if names.issuperset(each.names))
        return replace(self, factors=tuple(factors), coordinates=coordinates, orderings=orderings)

    def blocks_of(self, names: Iterable[str]) -> tuple[int, ...]:
        """The blocks that a function of these parameters reads. A constant is counted to one block."""
        wanted, numbered = set(names), list(enumerate(self.blocks))
        free = tuple(k for k, block in numbered if wanted.intersection(block.names))
        return free or (next((k for k, block in numbered if wanted.intersection(block.parameters)), 0),)

    @cached_property
    def life_blocks(self) -> tuple[int, ...]:
        """The blocks that `life` reads."""
        return self.blocks_of(p.name for p in self.life.parameters)

    @property
    def samples(self) -> list[Lifetimes]:
        """The factors that are likelihoods of times."""
        return [factor for factor in self.factors if isinstance(factor, Lifetimes)]

    def factors_of(self, name: str) -> list[Factor]:
        """The factors that read a parameter."""
        return factors_reading(self.factors, name)

    def life_of(self, name: str) -> Life:
        """The first life distribution that reads a parameter, at its reference condition."""
        return next(f.life.at_reference for f in self.factors_of(name) if isinstance(f, Lifetimes))

    def quantile_life(self, name: str) -> Life:
        """The life whose quantile a parameter's `LifeQuantile` prior is about."""
        life, prior = self.life_of(name), self.priors[name]
        assert isinstance(prior, LifeQuantile)
        if (key := (name, prior.p)) not in self._quantile_lives:
            family = quantile_family(life.family, name.removeprefix(life.prefix), prior.p)
            self._quantile_lives[key] = life if family is life.family else Life(family, life.prefix)
        return self._quantile_lives[key]

    @cached_property
    def _quantile_lives(self) -> dict[tuple[str, float], Life]:
        return {}

    def power_of(self, rate: PowerRate, point: Point) -> Array:
        """The value of the power that goes with a rate."""
        return point.values[self.life_of(rate.name).prefix + rate.power]

    def bounds(self, name: str) -> tuple[float, float]:
        """The limits that the data put on a parameter."""
        return joint_bounds(self.factors, self.parameters[name])

    def range_of(self, name: str) -> tuple[float, float]:
        """The values that its domain, its prior and the data leave to a free parameter."""
        return self.coordinates[self.names.index(name)].range

    def kinks_of(self, name: str) -> Floats:
        """The values of a parameter at which the likelihood is not smooth."""
        low, high = self.bounds(name)
        values = np.concatenate([factor.kinks(self.parameters[name]) for factor in self.factors_of(name)])
        return np.unique(values[(values > low) & (values < high)])

    @np.errstate(all="ignore")
    def at(self, z: Floats) -> Point:
        """The parameters at free coordinates z."""
        return place(self.coordinates, z, self.fixed, NUMPY)

    def free(self, values: Mapping[str, Array]) -> Floats:
        """The free coordinates of named values."""
        return np.array([c.free(values[c.name]) for c in self.coordinates_at(values)])

    def log_likelihood_at(self, point: Point) -> Array:
        """The log-likelihood at flat arrays of parameter values."""
        return sum([factor.quick.log_likelihood(point) for factor in self.factors], 0.0)

    def log_prior_at(self, point: Point) -> Array:
        """The log prior density of the named parameters."""
        terms = [self.log_prior_of(name, point) for name in self.names]
        return sum(terms + [each.log_prior(point) for each in self.orderings], -self.log_prior_mass)

    def in_order(self, z: Floats) -> Floats:
        """Free coordinates of the same likelihood, at which the parts that are alike stand in order."""
        if not self.orderings:
            return z
        values = self.at(z).values
        for ordering in self.orderings:
            values = ordering.sorted(values)
        return self.free(values)

    def subject_of_prior(self, name: str, point: Point) -> Array:
        """A parameter's value, or that of the centred coefficient where its prior is on that."""
        value, parameter = point.values[name], self.parameters[name]
        is_centred = isinstance(self.priors[name], CentredNormal)
        return (
            value + parameter.shift(point.values)
            if is_centred and isinstance(parameter, Coefficient)
            else value
        )

    def log_prior_of(self, name: str, point: Point, hyper: Mapping[str, Array] | None = None) -> Array:
        """One parameter's log prior, before it is renormalised to the domain. `hyper` may be symbolic."""
        hyper = self.hyperparameters[name] if hyper is None else hyper
        xp, prior, value = point.xp, self.priors[name], self.subject_of_prior(name, point)
        if not isinstance(prior, LifeQuantile):
            return log_prior(prior, xp, value, hyper)
        time = invert_tails(self.quantile_life(name)(point), np.log(prior.p), np.log1p(-prior.p))
        # The quantile is proportional to a scale, to 1 / rate, to exp(mu), or to rate ** (-1 / power).
        parameter = self.parameters[name]
        log_slope = xp.log(time) - (0.0 if parameter.unit is Unit.LOG_TIME else xp.log(value))
        if isinstance(parameter, PowerRate):
            log_slope = log_slope - xp.log(self.power_of(parameter, point))
        return log_prior(prior.prior, xp, time, hyper) + log_slope

    @cached_property
    def hyperparameters(self) -> dict[str, dict[str, float]]:
        """The numbers of each prior."""
        return {name: hyper_values(p if isinstance(p, Prior) else p.prior) for name, p in self.priors.items()}

    @cached_property
    def log_prior_mass(self) -> float:
        """The log of the priors' mass inside the parameters' domains."""
        pairs = [(self.priors[name], self.parameters[name].domain) for name in self.names]
        return sum(log_mass(p, domain.low, domain.high) for p, domain in pairs if isinstance(p, Prior))

    def log_likelihood(self, z: Floats) -> Floats:
        """The log-likelihood at free coordinates."""
        return self.evaluate(self.log_likelihood_at, z)

    def log_density(self, z: Floats) -> Floats:
        """The log posterior density of the free coordinates. It integrates to the evidence."""
        return self.evaluate(lambda p: self.log_likelihood_at(p) + self.log_prior_at(p) + p.log_jacobian, z)

    @np.errstate(all="ignore")
    def evaluate(self, log_function: Callable[[Point], Array], z: Floats, reads_data: bool = True) -> Floats:
        """A log function of the parameters, in chunks. Where it is undefined the result is -inf."""
        chunk = self._chunk if reads_data else _CHUNK
        result = np.empty(z.shape[1:])
        flat_result = result.reshape(-1)
        flat = z.reshape(self.size, result.size)
        for start in range(0, result.size, chunk):
            part = slice(start, start + chunk)
            flat_result[part] = log_function(place(self.coordinates, flat[:, part], self.fixed, NUMPY))
        result[~(result < np.inf)] = -np.inf
        return result

    @cached_property
    def _chunk(self) -> int:
        terms = max(factor.quick.size for factor in self.factors)
        return 1 if terms > _CHUNK // 16 and not self.life.formulas else max(_CHUNK // terms, 1)

    @property
    def with_own_priors(self) -> list[str]:
        """The parameters to which the user gave proper priors."""
        return [n for n in self.names if self.priors[n].proper and self.priors[n] != self.defaults[n]]

    @cached_property
    def defaulted(self) -> tuple[str, ...]:
        """The free parameters to which the user gave no prior."""
        return tuple(name for name in self.names if self.priors[name] is self.defaults[name])

    def under_defaults(self) -> Self:
        """The same likelihood, as if the user had given no priors."""
        return replace(self, priors=self.defaults)

    def kinks(self) -> dict[int, Floats]:
        """For each axis, the free coordinates at which an end of the support crosses the data."""
        ends = [p for p in self.parameters.values() if p.ends]
        return self._crossings((p, self.kinks_of(p.name)) for p in ends)

    def kinks_at(self, times: Sequence[float]) -> list[tuple[int, Floats]]:
        """The same by axis, and then those of a function that asks about `life` at these times."""
        ends = [(p, times) for p in self.life.parameters if p.ends and len(times) and not self.life.moves(p)]
        return [*self.kinks().items(), *self._crossings(ends).items()]

    def _crossings(self, times: Iterable[tuple[Parameter, Array]]) -> dict[int, Floats]:
        """For each axis, the free coordinates at which its parameter takes these values, where it can."""
        found = {}
        for parameter, values in times:
            if parameter.name in self.names and len(values):
                axis = self.names.index(parameter.name)
                z = self.coordinates[axis].free(values)
                if np.isfinite(z).any():
                    found[axis] = z[np.isfinite(z)]
        return found
