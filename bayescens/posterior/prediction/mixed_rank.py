"""A rank among units of different ages."""

from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr

from bayescens.arrays import Floats
from bayescens.families import Distribution
from bayescens.losses.base import Estimate, Function
from bayescens.numerics.binomial_sum import MOST_FREQUENCIES, at_least
from bayescens.posterior.marginal import Marginal
from bayescens.posterior.measure import Measure, on_plateau, weighted_terms
from bayescens.posterior.on_draws import DrawMeasure
from bayescens.posterior.on_grid import GridMeasure
from bayescens.posterior.prediction.ages import FEW_AGES, pooled
from bayescens.posterior.prediction.groups import Rank, in_pieces, log_chance, share_by, share_within
from bayescens.posterior.prediction.mixture import Mixture, widest_support
from bayescens.posterior.prediction.rank_draws import rank_simulator
from bayescens.posterior.prediction.sharp import Sharp
from bayescens.posterior.prediction.simulated import Simulator, in_parts, simulated
from bayescens.posterior.prediction.waits import (
    condensed_for_wait,
    extreme_tails,
    wait_quantiles,
    wait_simulator,
)
from bayescens.target import Coordinate, Point

_AFFORDABLE = 1000  # groups times frequencies, beyond which simulating is the only quick way
_MOST_JUMPS = 40
_NODES, _WEIGHTS = legendre.leggauss(8)
_ROUGHNESS = legendre.legvander(_NODES, 7)[:, 6:]
_LEVELS = np.array([1e-9, 3e-7, 1e-4, 0.01, 0.16, 0.5, 0.84, 0.99, 1 - 1e-4, 1 - 3e-7, 1 - 1e-9])


def mixed_rank(name: str, measure: Measure, rank: Rank, waits: bool = False) -> Marginal:
    """The rank's marginal: exact where that is affordable, and simulated otherwise."""
    light, target, miss = measure.coarser(), measure.target, 0.0
    ages, has_ends = len(rank.groups.size), any(p.ends for p in target.life.parameters)
    most = _AFFORDABLE
    if waits and ages > _AFFORDABLE // 8:
        groups, miss = condensed_for_wait(name, light, rank.groups, rank.k == 1)
        rank, most = rank._replace(groups=groups, k=min(rank.k, groups.total)), 8 * FEW_AGES
    elif ages > _AFFORDABLE and (rank.groups.high == np.inf).all():
        return simulated(name, measure, *rank_simulator(target, pooled(name, light, rank)))
    exact, groups = MixedRank(name, light, rank, waits, miss), rank.groups
    cost = len(groups.size) * (8 if exact._is_extreme else min(MOST_FREQUENCIES, groups.total // 2 + 1))
    if isinstance(measure, DrawMeasure):
        cost *= max(1, measure.z.shape[1] // 800)
    if cost <= most and len(rank.failures.size) <= _MOST_JUMPS:
        if not exact._is_sharp(groups.total):
            return exact
        if waits and isinstance(light, GridMeasure) and not has_ends:
            return SharpWait(name, light, rank, waits, miss)
    return simulated(name, measure, *exact._simulator)


class MixedRank(Mixture):
    """The k-th smallest of several groups and some known failures.

    It is at most x when at least k units have failed by x, and that count is a sum of binomials. It has
    an atom at each known failure. With `waits`, each life is counted from its group's age.
    `miss` is the error that condensed ages put in a probability.
    """

    def __init__(self, name: str, measure: Measure, rank: Rank, waits: bool, miss: float = 0.0) -> None:
        self.name, self._measure, self._rank, self._waits = name, measure, rank, waits
        self._offsets = rank.groups.low * waits
        self._scale = Coordinate(name, 0.0)
        self._is_extreme = not len(rank.failures.size) and rank.k in (1, rank.groups.total)
        self._miss = miss
        self._panels: dict[tuple[float, float], tuple[Floats, Floats]] = {}

    @property
    def _limits(self) -> tuple[float, float]:
        least, most = widest_support(self._measure.target)
        if self._waits:
            return 0.0, most - float(self._offsets.min())
        return max(self._rank.low, least), min(self._rank.high, most)

    def _kinks(self, x: float) -> list[float]:
        return np.unique(self._offsets + x).tolist()

    def _shares(self, life: Distribution) -> Callable[[Floats | float], tuple[Floats, Floats, Floats]]:
        """`share_by` for every group, as a function of x."""
        low, high = self._rank.groups.low[:, None], self._rank.groups.high[:, None]
        whole = log_chance(life, low, high)
        if self._waits:
            return lambda x: share_within(life, low, x, whole)
        return lambda x: share_by(life, low, high, x, whole)

    def _given(self, point: Point, x: Floats) -> Floats:
        shares, sizes, columns = self._shares(self._measure.target.life(point)), self._rank.groups.size, []
        for at in x:
            by, after, density = shares(at)
            if self._is_extreme:
                columns.append(extreme_tails(self._rank.k == 1, sizes, by, after, density))
            else:
                needed = int(self._rank.needed(at))
                columns.append(at_least(needed, np.exp(by), sizes, np.exp(density), np.exp(after)))
        return np.swapaxes(columns, 0, 1)

    @cached_property
    def _simulator(self) -> tuple[Simulator, int]:
        target, rank = self._measure.target, self._rank
        return (
            wait_simulator(target, rank.groups, rank.k == 1) if self._waits else rank_simulator(target, rank)
        )

    @property
    def _draw_cost(self) -> int:
        return self._simulator[1]

    def _simulate(self, z: Floats, rng: np.random.Generator) -> Floats:
        return np.clip(in_parts(*self._simulator, z, rng), *self._limits)

    @cached_property
    def _jumps(self) -> Floats:
        places = np.unique(np.concatenate([self._rank.failures.low, self._limits]))
        places = places[(places > 0) & (places < np.inf)] if not self._waits else places[:0]
        overflow = self._beyond_floats()
        if not len(places):
            return overflow
        below = np.where(places > self._limits[0], self._tails(np.log(places) - 1e-13)[0], 0)
        at = np.where(places < self._limits[1], self._tails(np.log(places) + 1e-13)[0], 1)
        return np.hstack([np.array([places, below, at])[:, at - below > 1e-9], overflow])

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x < self._limits[0], 0, super()._cdf(x * (1 + 1e-14)))

    def _cdf_error(self, x: Floats) -> Floats:
        return super()._cdf_error(x) + self._miss

    def _is_positive(self, or_zero: bool) -> bool:
        return True

    def _mean_of(self, function: Function) -> Estimate:
        return self._sampled._mean_of(function) if self._sampled else self._integral(function, False)

    def _log_mean_of(self, log_function: Function) -> Estimate:
        return (
            self._sampled._log_mean_of(log_function) if self._sampled else self._integral(log_function, True)
        )

    @cached_property
    def _sampled(self) -> Marginal | None:
        """On posterior draws, expectations are simulated, which gives their Monte Carlo error."""
        measure = self._measure
        if not isinstance(measure, DrawMeasure) or measure.target.size == 0:
            return None

        def referee() -> Marginal | None:
            return MixedRank(self.name, measure.exact, self._rank, self._waits) if measure.exact else None

        return simulated(self.name, measure, *self._simulator, referee)

    @cached_property
    def _marks(self) -> Floats:
        return np.log(np.clip(self._solve(_LEVELS)[0], 1e-300, 1e300))

    def _panel(self, ends: tuple[float, float]) -> tuple[Floats, Floats]:
        """Gauss nodes between two scores, and the probability that each stands for."""
        if ends not in self._panels:
            radius = (ends[1] - ends[0]) / 2
            scores = ends[0] + radius * (1 + _NODES)
            self._panels[ends] = scores, radius * _WEIGHTS * self._tails(scores)[1]
        return self._panels[ends]

    @np.errstate(all="ignore")
    def _integral(self, function: Function, log: bool) -> Estimate:
        """An expectation over the mixed density, on panels that break wherever that density does."""
        marks, rank, (places, below, at) = (
            self._marks,
            self._rank,
            self._jumps[:, np.diff(self._jumps[1:], axis=0)[0] > 1e-9],
        )
        breaks = np.log([] if self._waits else np.concatenate([rank.groups.low, rank.groups.high, places]))
        cuts = np.union1d(marks, breaks[(breaks > marks[0]) & (breaks < marks[-1])]).tolist()
        panels = list(pairwise(cuts))
        for _ in range(6):
            nodes = np.array([self._panel(ends) for ends in panels]).reshape(-1, 2, len(_NODES))
            scores, weight = np.append(nodes[:, 0], np.log(places)), np.append(nodes[:, 1], at - below)
            weight /= weight.sum()
            values = function(np.exp(scores))
            bulk = (scores >= marks[1]) & (scores <= marks[-2])
            found = on_plateau(np.log(weight), values, bulk, weight >= 0, log)
            deviations = weighted_terms(np.log(weight), weight, values, log).deviations
            errors = np.abs(deviations[: nodes[:, 0].size].reshape(-1, len(_NODES)) @ _ROUGHNESS).sum(axis=1)
            rough = errors > 1e-4 * np.abs(deviations).sum()
            if not rough.any():
                break
            halves = [
                [(a, (a + b) / 2), ((a + b) / 2, b)] if r else [(a, b)]
                for (a, b), r in zip(panels, rough, strict=True)
            ]
            panels = [ends for pair in halves for ends in pair]
        return Estimate(
            found.value, found.error + errors.sum() + 1e-4 * np.abs(deviations).sum(), found.doubt
        )


class SharpWait(Sharp, MixedRank):
    def _quantile_given(self, probit: float, point: Point) -> Floats:
        groups, first = self._rank.groups, self._rank.k == 1

        def of(life: Distribution) -> Floats:
            return wait_quantiles(life, groups, first, np.full(life._shape, ndtr(probit)))

        return in_pieces(self._measure.target, of, len(groups.size))(point)
