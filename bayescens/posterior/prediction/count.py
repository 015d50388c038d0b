"""How many survivors will fail within a further time."""

from collections.abc import Callable
from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from scipy.special import ndtr

from bayescens.arrays import NUMPY, Floats
from bayescens.causes import log_failing_from
from bayescens.families import Distribution
from bayescens.life import Life
from bayescens.losses import Estimate
from bayescens.losses.base import Function
from bayescens.numerics import whole_numbers
from bayescens.numerics.intervals import chen_shao, weighted_quantile
from bayescens.posterior.exact_marginal import ExactMarginal
from bayescens.posterior.marginal import Marginal, warn_if_inexact
from bayescens.posterior.measure import Measure, Tabulated
from bayescens.posterior.on_draws import DrawMeasure
from bayescens.posterior.on_grid import GridMeasure
from bayescens.posterior.prediction.ages import FEW_AGES, condensed, outlying
from bayescens.posterior.prediction.count_by_mean import CountByMean, exposure
from bayescens.posterior.prediction.count_by_point import CountByPoint
from bayescens.posterior.prediction.groups import Groups, by_condition, in_pieces, localized, log_lasting
from bayescens.posterior.prediction.simulated import in_parts, simulated
from bayescens.posterior.thinning import thin_along
from bayescens.target import Point, Quantity

_MANY_AGES, _FEW_CONDITIONS = 240, 40
_MOST_CELLS, _LEAST_POINTS, _GRID_DRAWS, _PROBED = (
    1_000_000,
    512,
    50_000,
    200,
)  # of groups at several conditions
# How many of a count's own standard deviations the parameters may move it, in a mixture over points.
_SHARP, _SHARP_IF_HUGE = 12, 3
_HUGE = 100  # such a standard deviation


class FailureCount(Marginal):
    """A sum of binomials, one for each age, mixed over the posterior. A `mode` counts only its own."""

    def __init__(
        self, name: str, measure: Measure, survivors: Groups, duration: float, mode: str | None = None
    ) -> None:
        measure, survivors = localized(measure, survivors)
        self._log_spared = partial(_log_spared, measure.target.life, mode, duration)
        self.name, self._measure, self._total = name, measure, survivors.total
        self._miss = 0.0
        if len(survivors.size) > _MANY_AGES and len(parts := by_condition(survivors)) <= _FEW_CONDITIONS:
            survivors, self._miss = self._condensed_by_condition(survivors, parts)
        self._groups, self._ages, self._sizes = survivors, survivors.low, survivors.size
        self._kinks = (self._ages + duration).tolist()
        if survivors.settings is not None and measure.target.size:
            self._measure = self._affordable(measure)

    def _affordable(self, measure: Measure) -> Measure:
        """For units at many conditions: few enough points, and draws where a grid would show as a comb."""
        if not isinstance(measure, DrawMeasure):
            if len(self._ages) <= _MANY_AGES and not self._is_fixed_by_parameters:
                return measure
            measure = DrawMeasure.of(measure, _GRID_DRAWS)
        size = max(_MOST_CELLS // len(self._ages), _LEAST_POINTS)
        if measure.weight.size < 1.5 * size:
            return measure
        # Points of about the same mean count give about the same law, so a few of each will do.
        rng, total = np.random.default_rng(0), self._sizes.sum()
        some = self._groups.where(rng.choice(len(self._ages), _PROBED, p=self._sizes / total))

        def lasting(life: Distribution) -> Floats:
            return np.exp(self._log_spared(life, some.low[:, None])).sum(axis=0)

        key = in_pieces(measure.target, some, lasting)(measure.point)
        return DrawMeasure(measure.target, *thin_along(key, measure.z, measure.weights, size))

    def _condensed_by_condition(self, survivors: Groups, parts: list[np.ndarray]) -> tuple[Groups, float]:
        found = [self._condensed(*localized(self._measure, survivors.where(part))) for part in parts]
        ages, sizes = (np.concatenate([getattr(each, name) for each, _ in found]) for name in ("low", "size"))
        firsts = np.repeat([part[0] for part in parts], [len(each.size) for each, _ in found])
        return survivors.where(firsts)._replace(low=ages, size=sizes), sum(miss for _, miss in found)

    def _condensed(self, measure: Measure, survivors: Groups) -> tuple[Groups, float]:
        if len(survivors.size) <= FEW_AGES:
            return survivors, 0.0
        life = measure.target.life(measure.target.at(outlying(measure)))

        def terms(ages: Floats) -> Floats:
            lasts = self._log_spared(life, ages)
            p, q = -np.expm1(lasts), np.exp(lasts)
            return np.stack([p, q, p * q, (p * q) ** 2], axis=1)

        def unit(sums: Floats) -> Floats:
            """The count's standard deviation, and its variance for the terms that give its shape."""
            sd = np.sqrt(sums[2] + 1e-4) + np.ptp(sums[0]) / 6 + 1e-8 * self._total
            return np.array([sd, sd, sd * sd, sd * sd])

        return condensed(self.name, measure, survivors, terms, unit)

    @np.errstate(all="ignore")
    def _shares(self, life: Distribution) -> Floats:
        """The log probabilities of failing and of lasting: a row for each age, a column for each point."""
        lasts = self._log_spared(life, self._ages[:, None])
        return np.array([NUMPY.log1mexp(lasts), lasts])

    def _chances(self, point: Point) -> Floats:
        return np.exp(self._shares(self._groups.life(self._measure.target, point)))

    def _moments(self, point: Point) -> tuple[Floats, Floats]:
        """The mean and the variance at each point."""

        def of(life: Distribution) -> Floats:
            p, q = np.exp(self._shares(life))
            return np.array([self._sizes @ p, self._sizes @ (p * q)])

        mean, variance = in_pieces(self._measure.target, self._groups, of)(point)
        return mean, variance

    @cached_property
    def _pilot(self) -> Point:
        """A few draws, from which to choose a method."""
        return self._measure.target.at(self._measure.draws(400, np.random.default_rng(0)))

    @property
    def _is_sharp(self) -> bool:
        """Whether the count follows from its expected share, as it can only at one condition."""
        return self._groups.settings is None and self._is_fixed_by_parameters

    @cached_property
    def _is_fixed_by_parameters(self) -> bool:
        """Whether the parameters all but fix the count, so that a mixture over points would be a comb."""
        if not self._measure.target.size:
            return False
        mean, variance = self._moments(self._pilot)
        marks = np.argsort(mean)[(len(mean) * ndtr(np.arange(-2.0, 3))).astype(int)]
        sd = np.sqrt(np.maximum(variance[marks[1:]], variance[marks[:-1]]) + 0.25)
        between = [variance[(mean >= a) & (mean <= b)].mean() for a, b in pairwise(mean[marks])]
        sd = np.maximum(sd, np.sqrt(between))
        return bool((np.diff(mean[marks]) > np.where(sd > _HUGE, _SHARP_IF_HUGE, _SHARP) * sd).any())

    @cached_property
    def _tabulated(self) -> Tabulated:
        """Points close enough that the mixture shows no ripples, as judged on a normal approximation."""
        levels = np.quantile(self._moments(self._pilot)[0], np.linspace(0.02, 0.98, 13))

        def probe(point: Point) -> Floats:
            mean, variance = self._moments(point)
            ripples = ndtr((levels[:, None] - mean) / np.sqrt(variance + 0.25))
            # The points of a sharp count serve only for expectations, which show no ripples.
            return ripples[None] * (not self._is_sharp)

        found = self._measure.tabulate(probe, self._kinks)
        if not isinstance(self._measure, DrawMeasure) or self._groups.settings is not None:
            warn_if_inexact(self.name, found.error_of(found.values[0]).max())
        return found._replace(values=self._chances(found.point))

    @cached_property
    def _by_point(self) -> CountByPoint:
        return CountByPoint(self._tabulated, self._sizes)

    @cached_property
    def _law(self) -> CountByPoint | CountByMean:
        if not self._is_sharp:
            return self._by_point
        measure, name, cost = self._measure, self.name, len(self._ages)
        target, pilot_chances = measure.target, self._chances(self._pilot)
        function = in_pieces(
            target, self._groups, lambda life: exposure(np.exp(self._shares(life)), self._sizes)
        )
        quantity = Quantity(name, function, target.life_blocks, times=tuple(self._kinks))
        if not isinstance(measure, GridMeasure):
            drawn = simulated(name, measure, lambda z, rng: quantity.on(target, z), cost)
            return CountByMean(drawn, self._sizes, *pilot_chances)
        law = CountByMean(ExactMarginal(measure, quantity), self._sizes, *pilot_chances)
        levels = np.quantile(self._moments(self._pilot)[0], np.linspace(0.02, 0.98, 25))
        warn_if_inexact(name, law.error(np.floor(levels)).max())
        return law

    @cached_property
    def _listed(self) -> tuple[Floats, Floats] | None:
        """Every count and its cumulative probability, where they are few enough to list."""
        if self._is_sharp or not self._by_point.is_listed:
            return None
        counts, chances = self._by_point.listed
        return counts, np.cumsum(chances)

    @property
    def _limits(self) -> tuple[float, float]:
        return 0.0, float(self._total)

    def _expect(self, function: Function, log: bool) -> Estimate:
        if (line := _as_line(function, self._total)) is not None:
            return self._measure.expect(partial(self._of_line, *line, log), self._kinks, log)
        if log:
            mean = self._mean_of(lambda x: np.exp(function(x)))
            return Estimate(float(np.log(mean.value)), mean.error / mean.value)
        # A count of 0 that is too rare to matter may yet be common at a point of no weight.
        least = 1.0 if self._is_positive(or_zero=False) else 0.0
        found, given = self._tabulated, self._by_point.given(lambda x: function(np.maximum(x, least)))
        return Estimate(float(given @ found.weight), float(found.error_of(given)))

    def _of_line(self, intercept: float, slope: float, log: bool, point: Point) -> Floats:
        """`_expect` of a straight function at each point: from the mean, or the generating function."""
        if not log:
            return intercept + slope * self._moments(point)[0]
        fails, lasts = self._shares(self._groups.life(self._measure.target, point))
        return intercept + self._sizes @ np.logaddexp(lasts, fails + slope)

    def _mean_square_about(self, centre: float) -> Estimate:
        def given(point: Point) -> Floats:
            mean, variance = self._moments(point)
            return variance + (mean - centre) ** 2

        return self._measure.expect(given, self._kinks)

    def _is_positive(self, or_zero: bool) -> bool:
        if or_zero:
            return True
        found = self._tabulated
        with np.errstate(divide="ignore"):
            return bool(np.exp(self._sizes @ np.log(found.values[1])) @ found.weight < 1e-15)

    def _from_atoms(self, statistic: Callable[[Floats, Floats], float]) -> Estimate:
        if self._listed is not None:
            return Estimate(statistic(*self._by_point.listed), self._mean_of(lambda x: x).error)
        coarse, fine = np.linspace(-6, 6, 481), np.linspace(-6, 6, 40_001)
        counts = np.round(np.interp(fine, coarse, self._quantile(ndtr(coarse))))
        weights = np.exp(-fine * fine / 2)
        error = 1e-3 * np.ptp(counts[np.abs(fine) < 1])
        return Estimate(statistic(counts, weights / weights.sum()), error)

    def _whole(self, x: Floats) -> Floats:
        return np.floor(np.clip(x, -1, self._total))

    def _cdf(self, x: Floats) -> Floats:
        return self._law.cdf(self._whole(x))

    def _cdf_error(self, x: Floats) -> Floats:
        return self._law.error(self._whole(x)) + self._miss

    def _pdf(self, x: Floats) -> Floats:
        counts = np.maximum(self._whole(x), 0)
        return np.where(x == counts, self._law.pmf(counts), 0.0)

    def _quantile(self, p: Floats) -> Floats:
        if self._listed is not None:
            return np.where(p < 1, weighted_quantile(*self._listed, p), self._total)
        return np.where(p < 1, whole_numbers.quantiles(self._law.cdf, p, *self._limits), self._total)

    def _hpd(self, mass: float) -> tuple[float, float]:
        if self._listed is not None:
            return chen_shao(*self._listed, mass)
        return whole_numbers.shortest(self._law.cdf, mass, *self._limits)

    def _draws(self, size: int, rng: np.random.Generator) -> Floats:
        if self._listed is not None:
            return self._quantile(rng.random(size))
        return in_parts(self._simulate, len(self._ages), self._measure.draws(size, rng), rng)

    def _simulate(self, z: Floats, rng: np.random.Generator) -> Floats:
        p, q = self._chances(self._measure.target.at(z))
        # Condensed ages have fractions of units, which are dealt out at random.
        offset = rng.random(z.shape[1]) * (self._sizes % 1).any()
        dealt = np.append(0, np.cumsum(self._sizes))[:, None] + offset
        sizes = np.diff(np.floor(dealt), axis=0).astype(np.int64)
        rare = rng.binomial(sizes, np.minimum(p, q))
        return np.minimum(np.where(p < q, rare, sizes - rare).sum(axis=0), self._total).astype(float)


@np.errstate(all="ignore")
def _log_spared(life: Life, mode: str | None, wait: float, units: Distribution, age: Floats) -> Floats:
    """log P(a unit that works at `age` is not counted within `wait`)."""
    if mode is None or len(life.modes) == 1:
        return log_lasting(units, age, wait)
    log_share = log_failing_from(life, mode, age, age + wait, units) - units.logsf(age)
    return NUMPY.log1mexp(np.minimum(np.where(np.isnan(log_share), -np.inf, log_share), 0))


@np.errstate(all="ignore")
def _as_line(function: Function, total: int) -> tuple[float, float] | None:
    """The intercept and the slope of a straight function. Its expectation needs no probabilities."""
    far = max(total, 1000)
    x = np.array([0.0, 1.0, 2.0, 1000.0, far // 3, far])
    y = function(x)
    slope = (y[-1] - y[0]) / far
    on_line = np.abs(y - y[0] - slope * x) <= 1e-12 * (abs(y[0]) + abs(slope) * x)
    return (float(y[0]), float(slope)) if np.isfinite(y).all() and on_line.all() else None
