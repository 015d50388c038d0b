"""A few weighted ages that stand for very many survivors, once they have matched the sum over all."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from bayescens.arrays import Floats
from bayescens.numerics.condense import binned, condense, gauss_rule
from bayescens.posterior.marginal import warn_if_inexact
from bayescens.posterior.measure import Measure
from bayescens.posterior.prediction.groups import Groups, Rank, share_by
from bayescens.posterior.prediction.mixture import has_ends
from bayescens.posterior.prediction.rank_draws import among_survivors

Terms = Callable[[Floats], Floats]
"""What is summed over a column of ages. The result has a row for each age."""

FEW_AGES = 33
_AT_ONCE = 10_000
_EXACT, _CLOSE = 1e-6, 5e-4


def survivors_at(ages: Floats, sizes: Floats) -> Groups:
    return Groups(ages, np.full(len(ages), np.inf), sizes)


def outlying(measure: Measure) -> Floats:
    """Free coordinates at the rim of the posterior, on each side of each axis."""
    z = measure.draws(200, np.random.default_rng(0))
    return z[:, np.concatenate([z.argmin(axis=1), z.argmax(axis=1)])] if len(z) else z[:, :1]


@np.errstate(all="ignore")
def summed(terms: Terms, groups: Groups) -> Floats:
    parts = (groups.where(slice(k, k + _AT_ONCE)) for k in range(0, len(groups.low), _AT_ONCE))
    return np.sum([np.tensordot(part.size, terms(part.low[:, None]), 1) for part in parts], axis=0)


def gauss_ages(survivors: Groups, fineness: int = 1) -> Groups:
    """Condensed, and not yet checked."""
    return _but_for_new(survivors, lambda ages, sizes: condense(ages, sizes, fineness))


def _but_for_new(survivors: Groups, rule: Callable[[Floats, Floats], tuple[Floats, Floats]]) -> Groups:
    """Rules work in log time, so units of age 0 stay apart."""
    new = survivors.low == 0
    ages, sizes = rule(survivors.low[~new], survivors.size[~new])
    return survivors_at(np.append(survivors.low[new], ages), np.append(survivors.size[new], sizes))


def condensed(
    name: str, measure: Measure, survivors: Groups, terms: Terms, unit: Callable[[Floats], Floats]
) -> tuple[Groups, float]:
    """The fewest ages that give the sums of `terms`, and by how many of their `unit` they miss them."""

    def candidates() -> Iterator[tuple[Groups, float]]:
        fine = gauss_ages(survivors)
        # An end of the support puts a kink in the terms, which a check could fall short of.
        if not has_ends(measure.target):
            for size in (4, 8, 12, 16, 24, FEW_AGES - 1):
                yield _but_for_new(fine, partial(gauss_rule, size=size)), _EXACT
        yield fine, _CLOSE
        yield from ((gauss_ages(survivors, fineness), _CLOSE) for fineness in (3, 9))

    return _first_to_match(name, survivors, candidates(), terms, unit)


def pooled(name: str, measure: Measure, rank: Rank) -> Rank:
    """A rank among survivors, with near ages pooled so that it can be simulated."""
    survivors, target = rank.groups, measure.target

    def candidates() -> Iterator[tuple[Groups, float]]:
        for bins in (300, 1000, 3000):
            yield survivors_at(*binned(survivors.low, survivors.size, bins)), 4 * _CLOSE

    z = outlying(measure)
    life = target.life(target.at(z))
    rough = rank._replace(groups=next(candidates())[0])
    times = among_survivors(target, rough)[0](z, np.random.default_rng(0))

    def terms(ages: Floats) -> Floats:
        return np.exp(np.stack(share_by(life, ages, np.inf, times)[:2], axis=1))

    def unit(sums: Floats) -> Floats:
        # About the standard deviation of the count, from those that have failed and those that have not.
        return np.sqrt(np.maximum(sums.min(axis=0), 1))

    return rank._replace(groups=_first_to_match(name, survivors, candidates(), terms, unit)[0])


@np.errstate(all="ignore")
def _first_to_match(
    name: str,
    survivors: Groups,
    candidates: Iterator[tuple[Groups, float]],
    terms: Terms,
    unit: Callable[[Floats], Floats],
) -> tuple[Groups, float]:
    full = summed(terms, survivors)
    for groups, tolerance in candidates:
        short = summed(terms, groups)
        gaps = np.where(short == full, 0, np.abs(short - full) / unit(full))
        miss = float(np.nan_to_num(gaps, nan=1.0).clip(0, 1).max())
        if miss <= tolerance:
            break
    warn_if_inexact(name, miss, ": its ages are pooled")
    return groups, miss
