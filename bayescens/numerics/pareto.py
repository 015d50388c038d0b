"""How heavy the tail of a sample is."""

import math

import numpy as np

from bayescens.arrays import Floats

_HARMLESS = 0.004  # the share of the largest size in the sum of squares


@np.errstate(all="ignore")
def pareto_k(sizes: Floats) -> float:
    """The shape of a generalised Pareto fit to the largest sizes, as in Pareto-smoothed importance sampling.

    From 1/2 their variance is infinite, and from 1 their mean. A level top has no tail, and gives 0.
    """
    count = min(math.ceil(min(len(sizes) / 5, 3 * math.sqrt(len(sizes)))), len(sizes) - 1)
    top = np.sort(np.partition(sizes, -count - 1)[-count - 1 :])
    if top[-1] - top[min(1, count)] <= 1e-9 * top[-1]:
        return 0.0
    excess = (top[top > top[0]] - top[0]) / top[-1]
    return _shape(np.maximum(excess, 1e-300)) if len(excess) > 4 else math.inf


def stands_out(sizes: Floats) -> bool:
    """Whether the largest size matters to their variance. Even sizes with a few bumps can have a large k."""
    scaled = sizes / sizes.max()
    return bool(_HARMLESS * (scaled @ scaled) < 1)


def has_heavy_tail(sizes: Floats, most_k: float) -> bool:
    """Whether the largest sizes both matter and have a Pareto k above this."""
    return stands_out(sizes) and not pareto_k(sizes) <= most_k


def _shape(excess: Floats) -> float:
    """Zhang and Stephens's (2009) estimate from sorted excesses, drawn toward 1/2 by ten prior ones."""
    n = len(excess)
    nodes = 30 + int(math.sqrt(n))
    spacing = 1 - np.sqrt(nodes / (np.arange(nodes) + 0.5))
    slopes = spacing / (3 * excess[int(n / 4 + 0.5) - 1]) + 1 / excess[-1]
    shapes = np.log1p(-slopes[:, None] * excess).mean(axis=1)
    profile = np.nan_to_num(n * (np.log(-slopes / shapes) - shapes - 1), nan=-np.inf)
    weights = np.exp(profile - profile.max())
    shape = np.log1p(-(weights @ slopes) / weights.sum() * excess).mean()
    return float((n * shape + 5) / (n + 10))
