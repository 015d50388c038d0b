"""A quick look for gross conflict between the priors and the data."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc, ndtr, ndtri

from bayescens.families import POSITIVE, Domain
from bayescens.life import Point
from bayescens.numerics.optimize import maximize
from bayescens.priors import Prior
from bayescens.target.density import coordinate_of
from bayescens.target.survey import under_flat_priors
from bayescens.target.target import Target

_GROSS = 1e-3
_LEVELS = ndtr(np.linspace(-5, 5, 41))
_POWERS = np.linspace(0, 1, 5)[:, None]


def gross_conflicts(target: Target) -> list[str]:
    """The parameters whose priors the data plainly contradict.

    At the posterior mode, add the likelihood's deviance to the squared normal scores of the priors. For
    a normal prior and likelihood, that sum is the chi-squared statistic of the prior predictive check.
    A vague prior has nearly all its mass far from any data, yet is flat there and contradicts nothing. So
    no score counts for more than the fall in the prior's density allows.
    """
    found = []
    for block in target.blocks:
        if not (chosen := block.with_own_priors):
            continue
        mode, (free, best_fit) = block.at(block.peak.point), _without_priors(block)
        deviance = 2 * max(best_fit - block.log_likelihood(block.peak.point[:, None])[0], 0)
        scores = {name: _score(block, name, mode) for name in chosen}
        if chdtrc(len(chosen), deviance + sum(s * s for s in scores.values())) < _GROSS:
            blame = {name: max(scores[name], _score(block, name, free)) for name in chosen}
            found.append(max(blame, key=blame.__getitem__))
    return found


def _without_priors(block: Target) -> tuple[Point, float]:
    """Where the data alone put the parameters, even outside a prior's range, and the log-likelihood there."""
    whole, z, ranges = block, block.mode_without_priors, []
    for name in block.names:
        parameter = block.parameters[name]
        (low, high), domain = block.bounds(name), parameter.domain
        ranges.append(coordinate_of(parameter, max(low, domain.low), min(high, domain.high), block.factors))
    if tuple(ranges) != block.coordinates:
        whole = replace(block, coordinates=tuple(ranges))
        start = whole.free(block.at(block.peak.point).values)
        start = np.where(np.isfinite(start), start, whole.free(whole.guess))
        z = maximize(under_flat_priors(whole), start, tolerance=0.5).point
    return whole.at(z), float(whole.log_likelihood(z[:, None])[0])


def _score(block: Target, name: str, point: Point) -> float:
    """The size of the normal score of a parameter's value in its prior."""
    prior, domain = block.priors[name], block.parameters[name].domain
    if isinstance(prior, Prior):
        value = float(block.subject_of_prior(name, point))
        low, at, high = prior.cdf([domain.low, value, domain.high])
        p, fall = (at - low) / (high - low), _fall(prior, value, domain)
    else:
        time = float(block.quantile_life(name)(point).quantile(prior.p))
        p, fall = prior.prior.cdf(time), _fall(prior.prior, time, POSITIVE)
    return min(abs(float(ndtri(np.clip(p, 1e-300, 1 - 1e-16)))), math.sqrt(2 * fall))


@np.errstate(all="ignore")
def _fall(prior: Prior, value: float, domain: Domain) -> float:
    """How far the log prior lies below its peak, on whichever scale from its own to the log suits it."""
    x = np.append(value, prior.quantile(_LEVELS))
    x = x[domain.contains(x) & (x > prior.support[0])]
    if not len(x) or x[0] != value:
        return math.inf
    low = max(domain.low, prior.support[0])
    heights = prior.logpdf(x) + (_POWERS * np.log(x - low) if low > -math.inf else 0 * _POWERS)
    return float(np.nan_to_num(heights.max(axis=1) - heights[:, 0], nan=math.inf).min())
