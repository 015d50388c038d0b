"""A rank among units of different ages."""

from functools import cached_property, partial
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre
from scipy.special import ndtr

from bayescens.arrays import Floats
from bayescens.families import Distribution
from bayescens.families.tails import parameter_shape
from bayescens.losses import Estimate
from bayescens.losses.base import Function
from bayescens.numerics.binomial_sum import MOST_FREQUENCIES, at_least
from bayescens.posterior.marginal import Marginal
from bayescens.posterior.measure import Measure, on_plateau, weighted_terms
from bayescens.posterior.on_draws import DrawMeasure
from bayescens.posterior.on_grid import GridMeasure
from bayescens.posterior.prediction import waits
from bayescens.posterior.prediction.ages import FEW_AGES, pooled
from bayescens.posterior.prediction.groups import (
    Rank,
    in_pieces,
    localized,
    log_chance,
    share_by,
    share_within,
)
from bayescens.posterior.prediction.mixture import Mixture, has_ends, widest_support
from bayescens.posterior.prediction.rank_draws import rank_simulator
from bayescens.posterior.prediction.sharp import Sharp
from bayescens.posterior.prediction.simulated import Simulator, in_parts, simulated
from bayescens.posterior.smooth import Jump
from bayescens.target import Coordinate, Point

_AFFORDABLE = 1000  # groups times frequencies, beyond which simulating is the only quick way
_MOST_JUMPS = 40
_NODES, _WEIGHTS = legendre.leggauss(8)
_ROUGHNESS = legendre.legvander(_NODES, 7)[:, 6:]
_LEVELS = np.array([1e-9, 3e-7, 1e-4, 0.01, 0.16, 0.5, 0.84, 0.99, 1 - 1e-4, 1 - 3e-7, 1 - 1e-9])


def mixed_rank(name: str, measure: Measure, rank: Rank, is_wait: bool = False) -> Marginal:
    """The rank's marginal: exact where that is affordable, and simulated otherwise."""
    measure, groups = localized(measure, rank.groups)
    rank, is_alike = rank._replace(groups=groups), groups.settings is None
    light, target, miss = measure.coarser, measure.target, 0.0
    ages, most = len(rank.groups.size), _AFFORDABLE
    if is_alike and is_wait and ages > _AFFORDABLE // 8:
        groups, miss = waits.condensed_for_wait(name, light, rank.groups, rank.k == 1)
        rank, most = rank._replace(groups=groups, k=1 if rank.k == 1 else groups.total), 8 * FEW_AGES
    elif is_alike and ages > _AFFORDABLE and (rank.groups.high == np.inf).all():
        return simulated(name, measure, *rank_simulator(target, pooled(name, light, rank)))
    exact, groups = MixedRank(name, light, rank, is_wait, miss), rank.groups
    cost = len(groups.size) * (8 if exact._is_extreme else min(MOST_FREQUENCIES, groups.total // 2 + 1))
    if isinstance(measure, DrawMeasure):
        cost *= max(1, measure.z.shape[1] // 800)
    if cost <= most and len(rank.failures.size) <= _MOST_JUMPS:
        if not exact._is_sharp(groups.total):
            return exact
        if is_alike and is_wait and isinstance(light, GridMeasure) and not has_ends(target):
            return SharpWait(name, light, rank, is_wait, miss)
    return simulated(name, measure, *exact._simulator)


class MixedRank(Mixture):
    """The k-th smallest of several groups and some known failures.

    It is at most x when at least k units have failed by x, and that count is a sum of binomials. It has
    an atom at each known failure. With `is_wait`, each life is counted from its group's age.
    `miss` is the error that condensed ages put in a probability.
    """

    def __init__(self, name: str, measure: Measure, rank: Rank, is_wait: bool, miss: float = 0.0) -> None:
        self.name, self._measure, self._rank, self._is_wait = name, measure, rank, is_wait
        self._offsets = rank.groups.low * is_wait
        self._scale = Coordinate(name, 0.0)
        self._is_extreme = not len(rank.failures.size) and rank.k in (1, rank.groups.total)
        self._miss = miss
        self._panels: dict[tuple[float, float], tuple[Floats, Floats]] = {}

    @property
    def _limits(self) -> tuple[float, float]:
        if self._is_wait:
            return 0.0, widest_support(self._measure.target)[1] - float(self._offsets.min())
        return widest_support(self._measure.target, self._rank.low, self._rank.high)

    def _kinks(self, x: float) -> list[float]:
        return np.unique(self._offsets + x).tolist()

    def _given(self, point: Point, x: Floats) -> Floats:
        groups, columns = self._rank.groups, []
        life = groups.life(self._measure.target, point)
        low, high, sizes = groups.low[:, None], groups.high[:, None], groups.size
        whole = log_chance(life, low, high)
        shares = partial(share_within, life, low) if self._is_wait else partial(share_by, life, low, high)
        for at in x:
            by, after, density = shares(at, whole)
            if self._is_extreme:
                columns.append(waits.extreme_tails(self._rank.k == 1, sizes, by, after, density))
            else:
                needed = int(self._rank.needed(at))
                columns.append(at_least(needed, np.exp(by), sizes, np.exp(density), np.exp(after)))
        return np.swapaxes(columns, 0, 1)

    @cached_property
    def _simulator(self) -> tuple[Simulator, int]:
        if self._is_wait:
            return waits.wait_simulator(self._measure.target, self._rank.groups, self._rank.k == 1)
        return rank_simulator(self._measure.target, self._rank)

    @property
    def _draw_cost(self) -> int:
        return self._simulator[1]

    def _simulate(self, z: Floats, rng: np.random.Generator) -> Floats:
        return np.clip(in_parts(*self._simulator, z, rng), *self._limits)

    @cached_property
    def _jumps(self) -> list[Jump]:
        places = np.unique(np.concatenate([self._rank.failures.low, self._limits]))
        places, overflow = places[(places > 0) & (places < np.inf)], self._beyond_floats()
        if self._is_wait or not len(places):
            return overflow
        below = np.where(places > self._limits[0], self._tails(np.log(places) - 1e-13)[0], 0)
        at = np.where(places < self._limits[1], self._tails(np.log(places) + 1e-13)[0], 1)
        return [jump for jump in map(Jump, places, below, at) if jump.at - jump.below > 1e-9] + overflow

    def _cdf(self, x: Floats) -> Floats:
        return np.where(x < self._limits[0], 0, super()._cdf(x * (1 + 1e-14)))

    def _cdf_error(self, x: Floats) -> Floats:
        return super()._cdf_error(x) + self._miss

    def _expect(self, function: Function, log: bool) -> Estimate:
        return self._sampled._expect(function, log) if self._sampled else self._integral(function, log)

    @cached_property
    def _sampled(self) -> Marginal | None:
        """On posterior draws, expectations are simulated, which gives their Monte Carlo error."""
        measure = self._measure
        if not isinstance(measure, DrawMeasure) or measure.target.size == 0:
            return None

        def referee() -> Marginal | None:
            return MixedRank(self.name, measure.exact, self._rank, self._is_wait) if measure.exact else None

        return simulated(self.name, measure, *self._simulator, referee)

    @cached_property
    def _marks(self) -> Floats:
        """The scores at the `_LEVELS`."""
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
        marks, rank = self._marks, self._rank
        atoms = [(place, at - below) for place, below, at in self._jumps if at - below > 1e-9]
        places, masses = np.reshape(atoms, (-1, 2)).T
        breaks = np.log([] if self._is_wait else np.concatenate([rank.groups.low, rank.groups.high, places]))
        cuts = np.union1d(marks, breaks[(breaks > marks[0]) & (breaks < marks[-1])]).tolist()
        for _ in range(6):
            panels = list(pairwise(cuts))
            nodes = np.array([self._panel(ends) for ends in panels]).reshape(-1, 2, len(_NODES))
            scores, weight = np.append(nodes[:, 0], np.log(places)), np.append(nodes[:, 1], masses)
            weight /= weight.sum()
            values = function(np.exp(scores))
            bulk = (scores >= marks[1]) & (scores <= marks[-2])
            found = on_plateau(np.log(weight), values, bulk, weight >= 0, log)
            deviations = weighted_terms(np.log(weight), weight, values, log).deviations
            errors = np.abs(deviations[: nodes[:, 0].size].reshape(-1, len(_NODES)) @ _ROUGHNESS).sum(axis=1)
            allowed = 1e-4 * np.abs(deviations).sum()
            middles = [(a + b) / 2 for (a, b), error in zip(panels, errors, strict=True) if error > allowed]
            if not middles:
                break
            cuts = sorted([*cuts, *middles])
        return found._replace(error=found.error + errors.sum() + allowed)


class SharpWait(Sharp, MixedRank):
    def _quantile_given(self, probit: float, point: Point) -> Floats:
        groups, first = self._rank.groups, self._rank.k == 1

        def of(life: Distribution) -> Floats:
            return waits.wait_quantiles(life, groups, first, np.full(parameter_shape(life), ndtr(probit)))

        return in_pieces(self._measure.target, groups, of)(point)
