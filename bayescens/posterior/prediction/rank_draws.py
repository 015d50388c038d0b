"""Random values of a rank among units of different ages."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit

from bayescens.arrays import NUMPY, Floats
from bayescens.families import Distribution
from bayescens.families.distribution import life_at_share
from bayescens.posterior.prediction.groups import Rank, joint_lives, log_chance, share_by
from bayescens.posterior.prediction.mixture import widest_support
from bayescens.posterior.prediction.simulated import Simulator
from bayescens.target import Target

Shares = Callable[[Floats], tuple[Floats, ...]]
"""The log probabilities of failing by a time and after it: a row for each group, a column for each draw."""

_HALVINGS = 60
GROUP_COST = 2 * _HALVINGS
"""Of halving, in random lives for each group."""


def rank_simulator(target: Target, rank: Rank) -> tuple[Simulator, int]:
    """The cheapest simulator, and its cost."""
    groups = rank.groups
    ways: list[tuple[Simulator, int]] = [
        (partial(_by_sorting, target, rank), groups.total + rank.failures.total),
        (partial(_by_halving, target, rank), GROUP_COST * len(groups.size)),
    ]
    if (groups.high == np.inf).all() and groups.settings is None:
        ways.append(among_survivors(target, rank))
    return min(ways, key=lambda way: way[1])


def among_survivors(target: Target, rank: Rank) -> tuple[Simulator, int]:
    """For groups with no upper bound, whose cost is that of one pass over their ages."""
    return partial(_age_by_age, target, rank), len(rank.groups.size) + GROUP_COST


def _within_limits(target: Target, rank: Rank, times: Floats) -> Floats:
    return np.clip(times, *widest_support(target, rank.low, rank.high))


def every_life(target: Target, rank: Rank, z: Floats, rng: np.random.Generator) -> Floats:
    """The lives of all the units that can decide a rank, those seen to fail included: a row for each."""
    lives = joint_lives(target, rank.groups, z, rng)
    known = np.repeat(rank.failures.low, rank.failures.size.astype(int))
    return np.concatenate([lives, np.broadcast_to(known[:, None], (len(known), z.shape[1]))])


def _by_sorting(target: Target, rank: Rank, z: Floats, rng: np.random.Generator) -> Floats:
    lives = np.partition(every_life(target, rank, z, rng), rank.k - 1, axis=0)
    return _within_limits(target, rank, lives[rank.k - 1])


def _by_halving(target: Target, rank: Rank, z: Floats, rng: np.random.Generator) -> Floats:
    return _within_limits(
        target, rank, _with_counts(rank.groups.life(target, target.at(z)), rank, z.shape[1], rng)[0]
    )


def _with_counts(
    life: Distribution, rank: Rank, draws: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    low, high, sizes = rank.groups.columns
    shares = partial(share_by, life, low, high, whole=log_chance(life, low, high))
    inside = np.repeat(sizes.astype(np.int64), draws, axis=1)
    return _halved(rank, shares, inside, np.zeros(inside.shape), rng)


@np.errstate(all="ignore")
def with_the_next(target: Target, rank: Rank, z: Floats, rng: np.random.Generator) -> Floats:
    """The rank and the one after it, which is the first of all that are left."""
    life, (low, high, sizes) = rank.groups.life(target, target.at(z)), rank.groups.columns
    time, failed = _with_counts(life, rank, z.shape[1], rng)
    after = -rng.standard_exponential(failed.shape) / np.maximum(sizes - failed, 1)
    firsts = life_at_share(life, np.clip(time, low, high), high, NUMPY.log1mexp(after), after)
    seen = np.append(rank.failures.low, np.inf)[np.searchsorted(rank.failures.low, time, "right")]
    following = np.minimum(np.where(failed < sizes, firsts, np.inf).min(axis=0), seen)
    return np.array([time, np.where(failed.sum(axis=0) > rank.needed(time), time, following)])


@np.errstate(all="ignore")
def _age_by_age(target: Target, rank: Rank, z: Floats, rng: np.random.Generator) -> Floats:
    """All units that are working at one age are alike from then on, so one count carries them to the next."""
    life, draws, sizes = target.life(target.at(z)), z.shape[1], rank.groups.size.astype(np.int64)
    ages = np.append(rank.groups.low, np.inf)
    whole = np.broadcast_to(life.logsf(ages[:-1, None]), (len(sizes), draws))
    chances = np.nan_to_num(-np.expm1(np.minimum(np.diff(whole, axis=0, append=-np.inf), 0)), nan=1.0)
    failing, working = np.empty(chances.shape, np.int64), np.zeros(draws, np.int64)
    for row, (size, chance) in enumerate(zip(sizes, chances, strict=True)):
        failing[row] = rng.binomial(working + size, chance)
        working += size - failing[row]
    failed = np.cumsum(failing, axis=0)
    span, each = (failed >= rank.needed(ages[1:, None])).argmax(axis=0), np.arange(draws)
    inside, low, high = failing[span, each], ages[span], ages[span + 1]
    start, chance = whole[span, each], np.log(chances[span, each])

    def shares(y: Floats) -> tuple[Floats, ...]:
        by, after, _ = share_by(life, low, np.inf, np.clip(y, low, high), start)
        by = np.where(y >= high, 0, np.minimum(by - chance, 0))
        return by[None], np.where(high == np.inf, after, np.log(-np.expm1(by)))[None]

    before = failed[span, each] - inside
    return _within_limits(target, rank, _halved(rank, shares, inside[None], before[None], rng)[0])


@np.errstate(all="ignore")
def _halved(
    rank: Rank, shares: Shares, inside: np.ndarray, before: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Halve a bracket, and draw how many of each group fall in its lower half.

    `inside` are the units that fail within it, and `before` those that failed earlier. The results are the
    rank, and how many of each group have failed by then.
    """
    low, high = np.full(inside.shape[1], -700.0), np.full(inside.shape[1], 700.0)
    at_low, at_high = np.full(inside.shape, np.inf), np.full(inside.shape, -np.inf)
    before = before.astype(float)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        by, after = shares(np.exp(middle))[:2]
        at = np.broadcast_to(after - by, inside.shape)
        lower = rng.binomial(inside, _share_between(at_low, at, at_high))
        reached = (before + lower).sum(axis=0) >= rank.needed(np.exp(middle))
        low, high = np.where(reached, [low, middle], [middle, high])
        at_low, at_high = np.where(reached, [at_low, at], [at, at_high])
        before += np.where(reached, 0, lower)
        inside = np.where(reached, lower, inside - lower)
    result, known = np.where(high < 700, np.exp(high), np.inf), np.append(rank.failures.low, np.inf)
    nearest = known[np.searchsorted(known, np.exp(low), "right")]
    return np.minimum(nearest, result), before + inside


def _share_between(low: Floats, middle: Floats, high: Floats) -> Floats:
    """The share of a bracket's probability in its lower half, from the log odds of lasting at each point."""
    # Differences of the smaller tail keep their digits.
    side = np.where(middle > 0, -1.0, 1.0)
    a, b, c = (expit(side * odds) for odds in (low, middle, high))
    return np.clip(np.nan_to_num((b - a) / (c - a)), 0, 1)
