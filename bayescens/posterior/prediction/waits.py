"""The wait for the first or the last of survivors of different ages, given the parameters."""

import numpy as np

from bayescens.arrays import NUMPY, Floats
from bayescens.families import Distribution
from bayescens.families.distribution import life_at_share
from bayescens.families.tails import subset
from bayescens.numerics.intervals import invert_each
from bayescens.posterior.measure import Measure
from bayescens.posterior.prediction.ages import condensed, gauss_ages, outlying
from bayescens.posterior.prediction.groups import (
    Groups,
    joint_lives,
    log_lasting,
    share_within,
)
from bayescens.posterior.prediction.simulated import Simulator
from bayescens.target import Target

_STEPS = 10  # about as many as an inversion takes
_CHECKED = np.array([0.02, 0.5, 0.999])


@np.errstate(all="ignore")
def extreme_tails(
    first: bool, sizes: Floats, by: Floats, after: Floats, density: Floats
) -> tuple[Floats, Floats]:
    """The distribution function and the density of the first or the last, from each group's `share_by`."""
    share = after if first else by
    every = sizes @ share
    rate = sizes @ np.where(share > -np.inf, np.exp(density - share), 0)
    return -np.expm1(every) if first else np.exp(every), np.where(every > -700, np.exp(every) * rate, 0)


@np.errstate(all="ignore")
def wait_quantiles(life: Distribution, survivors: Groups, first: bool, p: Floats) -> Floats:
    """The wait's quantile at each p, under the flat parameters in the same place."""
    ages = survivors.low[:, None]
    whole = np.broadcast_to(life.logsf(ages), (len(ages), len(p)))

    shape = None if survivors.settings is None else whole.shape

    def tails(rows: np.ndarray, scores: Floats) -> tuple[Floats, Floats]:
        wait = np.exp(np.clip(scores, -700, 700))
        shares = share_within(subset(life, (..., rows), shape), ages, wait, whole[:, rows])
        cdf, pdf = extreme_tails(first, survivors.size, *shares)
        return np.where(np.abs(scores) > 700, scores > 0, cdf), pdf * wait

    # The wait if all were as old as the oldest, or for the last as young as the youngest, is a start.
    age, share = ages[ages.argmax() if first else ages.argmin()], np.log1p(-p) if first else np.log(p)
    by, after = (NUMPY.log1mexp(share / survivors.total), share / survivors.total)[:: 1 if first else -1]
    start = np.atleast_2d(np.log(life_at_share(life, age, np.inf, by, after) - age))
    start = start.min(axis=0) if first else start.max(axis=0)
    scores = invert_each(tails, p, np.where(np.abs(start) < 700, start, np.log(ages.max())), 0.5)[0]
    return np.where(scores < 699, np.exp(scores), np.inf)


def wait_simulator(target: Target, survivors: Groups, first: bool) -> tuple[Simulator, int]:
    """A simulator and its cost: of every life where they are few, and otherwise by inversion."""
    sizes = survivors.size

    def each_life(z: Floats, rng: np.random.Generator) -> Floats:
        lives = joint_lives(target, survivors, z, rng)
        waits = lives - np.repeat(survivors.low, sizes.astype(int))[:, None]
        return waits.min(axis=0) if first else waits.max(axis=0)

    def inverted(z: Floats, rng: np.random.Generator) -> Floats:
        return wait_quantiles(survivors.life(target, target.at(z)), survivors, first, rng.random(z.shape[1:]))

    few = survivors.total <= _STEPS * len(sizes) and (sizes == np.round(sizes)).all()
    return (each_life, survivors.total) if few else (inverted, _STEPS * len(sizes))


def condensed_for_wait(name: str, measure: Measure, survivors: Groups, first: bool) -> tuple[Groups, float]:
    """Few ages that give the same wait, and the error that they put in a probability."""
    target, z = measure.target, outlying(measure)
    life, fine = target.life(target.at(z)), gauss_ages(survivors)
    waits = np.minimum([wait_quantiles(life, fine, first, np.full(z.shape[1], p)) for p in _CHECKED], 1e300)

    def terms(ages: Floats) -> Floats:
        after = log_lasting(life, ages[:, None], waits)
        return np.maximum(after if first else NUMPY.log1mexp(after), -1e3)

    # A sum is the log of a probability, whose smaller tail it should give to a small share of itself.
    return condensed(name, measure, survivors, terms, lambda sums: np.maximum(-sums, 1e-3) * np.exp(-sums))
