"""Units of which the same is known: that each life lies between two bounds."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayescens.arrays import NUMPY, Array, Floats, indexed
from bayescens.covariates import distinct_conditions, rows_of
from bayescens.data import LifeData
from bayescens.families import Distribution
from bayescens.families.distribution import life_at_share, log_between
from bayescens.families.tails import subset
from bayescens.life import Life, Settings
from bayescens.likelihood import merge_by_condition, merge_rows
from bayescens.posterior.measure import Measure
from bayescens.target import Point, Target

_BRIEF = 1e-7
_CELLS = 2**18


class Groups(NamedTuple):
    """Bounds and counts, one for each group."""

    low: Floats
    high: Floats
    size: Floats
    settings: Settings | None = None
    """Each group's conditions, where the target's life does not serve for them all."""

    def where(self, chosen: Array) -> "Groups":
        settings = self.settings and self.settings.take(chosen)
        return Groups(self.low[chosen], self.high[chosen], self.size[chosen], settings)

    def life(self, target: Target, point: Point) -> Distribution:
        """Their lives at flat parameter values, with a row for each group if they differ."""
        return target.life(point) if self.settings is None else target.life.of_units(self.settings, point)

    @property
    def columns(self) -> tuple[Floats, Floats, Floats]:
        """The bounds and the counts, with a row for each group."""
        return self.low[:, None], self.high[:, None], self.size[:, None]

    @property
    def total(self) -> int:
        return round(self.size.sum())


def grouped(data: LifeData, life: Life) -> Groups:
    """The rows of the data, merged and in rising order."""
    rows = data.count > 0
    bounds = [data.age_reached[rows], data.upper[rows]]
    if not life.formulas or life.condition is not None:
        (low, high), sizes = merge_rows(bounds, data.count[rows])
        return Groups(low, high, sizes)
    covariates = rows_of(data.covariates, rows, life.covariates)
    (low, high), sizes, covariates = merge_by_condition(bounds, data.count[rows], covariates)
    return Groups(low, high, sizes, life.settings(covariates))


def by_condition(groups: Groups) -> list[np.ndarray]:
    """The indices of the groups at each condition."""
    if groups.settings is None:
        return [np.arange(len(groups.size))]
    places = distinct_conditions(groups.settings.covariates)[1]
    order = np.argsort(places, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(places[order])) + 1)


def localized(measure: Measure, groups: Groups) -> tuple[Measure, Groups]:
    """For groups that share one condition, the posterior there, under which they are one sample."""
    if groups.settings is None or not len(groups.size) or len(by_condition(groups)) > 1:
        return measure, groups
    life = replace(measure.target.life, condition=groups.settings.take(slice(1)))
    return measure.viewing(measure.target.viewing(life)), groups._replace(settings=None)


class Rank(NamedTuple):
    """What the data say of one overall rank: it is the `k`-th smallest of `groups` and `failures`."""

    low: float
    high: float
    k: int
    groups: Groups
    failures: Groups

    def needed(self, x: Array) -> Array:
        """How many of the groups' units must have failed by x, for the rank to be at most x."""
        seen = np.append(0, np.cumsum(self.failures.size))
        return self.k - seen[np.searchsorted(self.failures.low, x, "right")]

    @property
    def is_within_one_group(self) -> bool:
        groups = self.groups
        alone = len(groups.size) == 1 and not len(self.failures.size)
        return alone and (groups.low[0], groups.high[0]) == (self.low, self.high)


def locate(units: Groups, k: int) -> Rank:
    """The bounds of the k-th smallest life, and the units that can decide it."""

    def kth(bounds: Floats) -> float:
        order = np.argsort(bounds)
        return float(bounds[order][np.searchsorted(np.cumsum(units.size[order]), k)])

    low, high = kth(units.low), kth(units.high)
    near, seen = (units.high > low) & (units.low < high), units.low == units.high
    below = units.where(units.high <= low).total
    return Rank(low, high, k - below, units.where(near & ~seen), units.where(near & seen))


@np.errstate(all="ignore")
def log_chance(life: Distribution, low: Array, high: Array) -> Floats:
    """The log probability of a life between low and high."""
    return life.logsf(low) if np.all(high == np.inf) else log_between(life, low, high)


@np.errstate(all="ignore")
def share_by(
    life: Distribution, low: Array, high: Array, y: Array, whole: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """For a life between low and high: log P(by y), log P(after y), and the log density at y.

    `whole` is the interval's `log_chance`, if that is at hand.
    """
    inner, whole = np.clip(y, low, high), log_chance(life, low, high) if whole is None else whole
    if np.all(high == np.inf):
        after = np.minimum(life.logsf(inner) - whole, 0)
        by = NUMPY.log1mexp(after)
    else:
        by = np.where(inner > low, np.minimum(log_between(life, low, inner) - whole, 0), -np.inf)
        after = NUMPY.log1mexp(by)
    density = np.where((y >= low) & (y < high), life.logpdf(inner) - whole, -np.inf)
    # Parameters under which the unit could not have come so far have it fail at once.
    possible = whole > -np.inf
    density = np.where(possible & (density < np.inf), density, -np.inf)
    return np.where(possible, by, 0.0), np.where(possible, after, -np.inf), density


@np.errstate(all="ignore")
def log_lasting(life: Distribution, age: Array, wait: Array, whole: Floats | None = None) -> Floats:
    """log P(a unit that works at `age` lasts a further `wait`). `whole` is the log survival at that age."""
    whole = life.logsf(age) if whole is None else whole
    after = np.minimum(life.logsf(age + wait) - whole, 0)
    # So short a wait is lost in the subtraction, but the hazard has had no time to bend.
    brief = (after > _BRIEF * whole) & (whole > -np.inf)
    if brief.any():
        middle, span = (np.broadcast_to(x, brief.shape)[brief] for x in (age + wait / 2, wait))
        after = np.array(after)
        after[brief] = -span * subset(life, brief, brief.shape).hazard(middle)
    return np.where(whole > -np.inf, after, -np.inf)


@np.errstate(all="ignore")
def share_within(
    life: Distribution, age: Array, wait: Array, whole: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """`share_by` for a survivor, at a further time."""
    whole = life.logsf(age) if whole is None else whole
    after, density = log_lasting(life, age, wait, whole), life.logpdf(age + wait) - whole
    return NUMPY.log1mexp(after), after, np.where(density < np.inf, density, -np.inf)


def log_shares(log_odds: Floats) -> tuple[Floats, Floats]:
    """log P(by) and log P(after), from the log of their ratio."""
    return -NUMPY.log1pexp(-log_odds), -NUMPY.log1pexp(log_odds)


def in_pieces(
    target: Target, groups: Groups, function: Callable[[Distribution], Floats]
) -> Callable[[Point], Floats]:
    """A function of the groups' lives at flat parameters, for points of any shape and number."""

    def whole(point: Point) -> Floats:
        if not (shape := np.broadcast_shapes(*map(np.shape, point.values.values()))):
            return function(groups.life(target, point))
        flat = {name: indexed(NUMPY, x, np.ones(shape, bool), shape) for name, x in point.values.items()}
        size, step = math.prod(shape), max(1, _CELLS // len(groups.size))
        parts = (
            {n: indexed(NUMPY, x, slice(k, k + step)) for n, x in flat.items()} for k in range(0, size, step)
        )
        found = np.concatenate([function(groups.life(target, Point(part))) for part in parts], axis=-1)
        return found.reshape(*found.shape[:-1], *shape)

    return whole


def joint_lives(target: Target, groups: Groups, z: Floats, rng: np.random.Generator) -> Floats:
    """Every unit's life, rising within each group: a row for each unit and a column for each draw."""
    sizes, draws, life = groups.size.astype(int), z.shape[1], groups.life(target, target.at(z))
    if groups.settings is not None:
        life = subset(life, np.repeat(np.arange(len(sizes)), sizes), (len(sizes), draws))
    spent = rng.standard_exponential((groups.total, draws))
    for end, size in zip(np.cumsum(sizes)[sizes > 1], sizes[sizes > 1], strict=True):
        spent[end - size : end].sort(axis=0)
    low, high = np.repeat(groups.low, sizes)[:, None], np.repeat(groups.high, sizes)[:, None]
    with np.errstate(divide="ignore"):
        return life_at_share(life, low, high, NUMPY.log1mexp(-spent), -spent)
