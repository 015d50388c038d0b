"""The j-th smallest of units that are known to lie between the same two bounds."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from bayescens.arrays import Floats
from bayescens.families import Distribution
from bayescens.families.distribution import life_at_share
from bayescens.families.tails import parameter_shape, subset
from bayescens.losses import Estimate
from bayescens.losses.base import Function
from bayescens.numerics import beta
from bayescens.numerics.unit_rule import unit_rule
from bayescens.posterior.marginal import Marginal
from bayescens.posterior.measure import Measure
from bayescens.posterior.on_grid import GridMeasure
from bayescens.posterior.prediction.groups import log_shares, share_by, share_within
from bayescens.posterior.prediction.mixture import Mixture, widest_support
from bayescens.posterior.prediction.sharp import Sharp
from bayescens.posterior.prediction.simulated import simulated
from bayescens.target import Coordinate, Point

Bounds = tuple[float, float]

_STEPS = (1 / 8, 1 / 32, 1 / 128)
_CELLS = 2**17


class OrderStatistic(Mixture):
    """(Y - origin) / unit, where Y is the j-th smallest of `size` lives between low and high.

    Given the parameters, the share of the interval's probability that lies below Y is Beta(j, size - j + 1).
    """

    def __init__(
        self,
        name: str,
        measure: Measure,
        bounds: Bounds,
        j: int,
        size: int,
        origin: float = 0.0,
        unit: float = 1.0,
    ) -> None:
        self.name, self._measure, self._bounds = name, measure, bounds
        self._j, self._rest, self._origin, self._unit = j, size - j + 1, origin, unit
        least, most = widest_support(measure.target, *bounds)
        self._range = (least - origin) / unit, (most - origin) / unit
        self._scale = Coordinate.between(name, *self._range)

    @property
    def _limits(self) -> tuple[float, float]:
        return self._range

    def _kinks(self, x: float) -> list[float]:
        return [self._origin + self._unit * x]

    def _given(self, point: Point, x: Floats) -> Floats:
        j, rest = self._j, self._rest
        life, y = self._measure.target.life(point), self._unit * x[:, None]
        by, after, density = (
            share_within(life, self._origin, y) if self._origin else share_by(life, *self._bounds, y)
        )
        if min(j, rest) > 1 and j + rest > beta.LARGE:
            cdf, log_density = beta.tails(j, rest, by, after)
            return np.array([cdf, self._unit * np.exp(density + log_density)])
        if j == 1:
            cdf = -np.expm1(rest * after)
        else:
            cdf = np.exp(j * by) if rest == 1 else special.betainc(j, rest, np.exp(by))
        for power, log_share in ((j - 1, by), (rest - 1, after)):
            density = density + power * log_share if power else density
        scale = -math.log(max(j, rest)) if min(j, rest) == 1 else special.betaln(j, rest)
        return np.array([cdf, self._unit * np.exp(density - scale)])

    @np.errstate(all="ignore")
    def _value(self, life: Distribution, log_by: Floats, log_after: Floats) -> Floats:
        further = life_at_share(life, *self._bounds, log_by, log_after) - self._origin
        if self._origin:
            # So short a wait is lost in the subtraction, but the hazard has had no time to change.
            brief = 1e-8 * self._origin
            by_hazard = np.fmin(-log_after / life.hazard(self._origin), brief)
            further = np.where(further < brief, by_hazard, further)
        return further / self._unit

    def _simulate(self, z: Floats, rng: np.random.Generator) -> Floats:
        target = self._measure.target
        log_odds = np.log(rng.gamma(self._j, size=z.shape[1]) / rng.gamma(self._rest, size=z.shape[1]))
        return self._value(target.life(target.at(z)), *log_shares(log_odds))

    def _expect(self, function: Function, log: bool) -> Estimate:
        return self._measure.expect(lambda point: self._conditional(point, function, log), log=log)

    def _conditional(self, point: Point, function: Function, log: bool) -> Floats:
        """The expectation given each set of parameters, on finer rules for those that need them."""
        life = self._measure.target.life(point)
        result = np.empty(parameter_shape(life) or (1,))
        pending = np.arange(len(result))
        for step in _STEPS:
            rule, shares, rough = unit_rule(step), _beta_nodes(self._j, self._rest, step), []
            log_weight = rule.log_weight[:, None]
            for part in np.array_split(pending, -(-len(pending) * len(log_weight) // _CELLS)):
                found = function(self._value(subset(life, part), *shares))
                result[part], error = (
                    rule.log_sum(log_weight + found) if log else rule.sum(np.exp(log_weight) * found)
                )
                rough.append(part[error > 1e-7])
            pending = np.concatenate(rough)
            if not len(pending):
                break
        return result


class SharpOrderStatistic(Sharp, OrderStatistic):
    def _quantile_given(self, probit: float, point: Point) -> Floats:
        shares = _beta_quantile(self._j, self._rest, special.log_ndtr(probit), special.log_ndtr(-probit))
        return self._value(self._measure.target.life(point), *shares)


def ordered(
    name: str, measure: Measure, bounds: Bounds, j: int, size: int, origin: float = 0.0, unit: float = 1.0
) -> Marginal:
    """An `OrderStatistic`, in the form that suits its size."""
    rest = bounds, j, size, origin, unit
    plain = OrderStatistic(name, measure, *rest)
    if not plain._is_sharp(size):
        return plain
    if isinstance(measure, GridMeasure):
        return SharpOrderStatistic(name, measure, *rest)

    def referee() -> Marginal | None:
        return ordered(name, measure.exact, *rest) if measure.exact else None

    return simulated(name, measure, plain._simulate, 1, referee)


@lru_cache(maxsize=64)
def _beta_nodes(a: int, b: int, step: float) -> tuple[Floats, Floats]:
    """`_beta_quantile` at the unit rule's nodes, as columns."""
    rule = unit_rule(step)
    log_by, log_after = _beta_quantile(a, b, rule.log_p, rule.log_q)
    return log_by[:, None], log_after[:, None]


def _beta_quantile(a: int, b: int, log_p: Floats, log_q: Floats) -> tuple[Floats, Floats]:
    """log U and log(1 - U), where U is the Beta(a, b) quantile at p, and q is 1 - p."""
    left, p, q = log_p < log_q, np.exp(log_p), np.exp(log_q)
    if min(a, b) > beta.NEARLY_NORMAL:
        return log_shares(beta.log_odds_at(a, b, np.where(left, special.ndtri(p), -special.ndtri(q))))
    u = np.where(left, special.betaincinv(a, b, p), special.betainccinv(a, b, q))
    v = np.where(left, special.betainccinv(b, a, p), special.betaincinv(b, a, q))
    # The inverse can fail at the farthest nodes, where the tail's leading term is exact.
    far_u = np.exp((log_p + np.log(a) + special.betaln(a, b)) / a)
    far_v = np.exp((log_q + np.log(b) + special.betaln(a, b)) / b)
    failed = ~((u > 0) & (v > 0))
    u = np.where(failed, np.where(left, far_u, 1 - far_v), u)
    v = np.where(failed, np.where(left, 1 - far_u, far_v), v)
    with np.errstate(all="ignore"):
        logs = np.where(u < v, [np.log(u), np.log1p(-u)], [np.log1p(-v), np.log(v)])
    return logs[0], logs[1]
