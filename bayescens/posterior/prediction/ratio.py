"""The ratio of successive failure times."""

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import ModelError
from bayescens.families.definition import may_never_fail
from bayescens.families.distribution import life_at_share
from bayescens.posterior.marginal import Constant, Marginal
from bayescens.posterior.measure import Measure
from bayescens.posterior.prediction.groups import Groups, Rank, localized, locate, log_shares
from bayescens.posterior.prediction.order_statistic import ordered
from bayescens.posterior.prediction.rank_draws import GROUP_COST, every_life, with_the_next
from bayescens.posterior.prediction.simulated import simulated

_MOST_UNITS = 100_000


def successive_ratio(name: str, measure: Measure, units: Groups, k: int) -> Marginal:
    """Failure k + 1 over failure k: exact where failure k was seen, and simulated otherwise."""
    first, second, target = locate(units, k), locate(units, k + 1), measure.target
    own = localized(measure, second.groups)[0]
    bounds, size = (second.low, second.high), second.groups.total
    if first.low == first.high and second.low == second.high:
        return Constant(name, second.low / first.low)
    if first.low == first.high and second.is_within_one_group:
        return ordered(name, own, bounds, second.k, size, unit=first.low)

    if may_never_fail(target.life.family) and first.high == np.inf:
        raise ModelError(
            f"{name} is undefined where failure {k} never comes, as it may not. Use order_statistic."
        )

    def within_group(z: Floats, rng: np.random.Generator) -> Floats:
        # Uniform order statistics are ratios of sums of gamma variables.
        gaps = rng.gamma(np.array([[first.k], [1], [size - first.k]]), size=(3, z.shape[1]))
        log_odds = np.log([gaps[0] / (gaps[1] + gaps[2]), (gaps[0] + gaps[1]) / gaps[2]])
        return _ratio(life_at_share(own.target.life(target.at(z)), *bounds, *log_shares(log_odds)))

    if first.is_within_one_group and second.is_within_one_group and first.low == second.low:
        return simulated(name, measure, within_group, 2)
    near = units.where((units.high >= first.low) & (units.low <= second.high))
    place, seen = k - 1 - units.where(units.high < first.low).total, near.low == near.high
    cost = GROUP_COST * int(np.count_nonzero(~seen))
    if min(cost, near.total) > _MOST_UNITS:
        raise ModelError(
            f"{name} would need joint draws of {near.total:,} units of {np.count_nonzero(~seen):,} ages. "
            "Use order_statistic."
        )
    rank = Rank(first.low, second.high, place + 1, near.where(~seen), near.where(seen))
    if 0 < cost < near.total:
        return simulated(name, measure, lambda z, rng: _ratio(with_the_next(target, rank, z, rng)), cost)

    def among_all(z: Floats, rng: np.random.Generator) -> Floats:
        lives = np.partition(every_life(target, rank, z, rng), [place, place + 1], axis=0)
        return _ratio(lives[place : place + 2])

    return simulated(name, measure, among_all, near.total)


def _ratio(pair: Floats) -> Floats:
    lives = np.clip(pair, 1e-150, 1e150)
    return np.where((pair[1] == np.inf) & (pair[0] < 1e150), np.inf, lives[1] / lives[0])
