"""The search among parts that the data do not label."""

import numpy as np

from bayescens.arrays import NUMPY, Floats
from bayescens.families.composed import life_of_part
from bayescens.families.distribution import quantile_if_failing
from bayescens.families.nesting import Nested
from bayescens.life import Point, stretched
from bayescens.priors import Prior
from bayescens.target.density import Density
from bayescens.target.ordering import Ordering, alike_parts, unlabelled

_NARROW, _HANDFUL = 0.03, 5


def unlabelled_in(block: Density) -> list[Nested]:
    """The mixtures, and the modes without causes, that have free parameters in this block."""
    found = unlabelled(block.life_of_test, block.data)
    return [whole for whole in found if set(whole.names.values()) & set(block.names)]


@np.errstate(all="ignore")
def scattered_starts(block: Density, count: int) -> Floats:
    """Free coordinates, a row for each start, at which each part lies about some failure of its own."""
    rng, centre = np.random.default_rng(0), block.free(block.guess)
    spread = np.where(np.isin(np.arange(block.size), block.coefficients), 0.1, 0.8)
    z = centre[:, None] + (spread * rng.standard_normal((count, block.size))).T
    values, times = dict(block.at(z).values), _failure_times(block)
    for part in (part for whole in unlabelled_in(block) for part in whole.parts if len(times)):
        family = part.renamed
        if not all(p.name in values for p in family.parameters):
            continue
        life = life_of_part(family, NUMPY, values)
        factor = np.quantile(times, rng.random(count)) / quantile_if_failing(life, 0.5)
        values |= {
            p.name: stretched(p, values, np.log(factor)) for p in family.parameters if p.name in block.names
        }
    placed = block.free(values)
    return np.where(np.isfinite(placed), placed, z).T


@np.errstate(all="ignore")
def ordered_as_by_priors(target: Density) -> tuple[Ordering, ...]:
    """The parts that the likelihood alone cannot tell apart, in the order that the priors expect."""
    point = target.at(prior_centre(target)) if unlabelled_in(target) else Point({})
    return tuple(
        each._replace(places=tuple(np.take(each.places, np.argsort(each.medians(point), kind="stable"))))
        for each in alike_parts(target.life_of_test, target.data, target.fixed)
    )


def prior_centre(block: Density) -> Floats:
    """The priors' medians, where they are possible: a tight prior may lie far from the first guess."""
    priors = {name: block.priors[name] for name in block.names}
    medians = {name: p.quantile(0.5) for name, p in priors.items() if isinstance(p, Prior) and p.proper}
    z = block.free({**block.guess, **medians})
    return np.where(np.isfinite(z), z, block.free(block.guess))


@np.errstate(all="ignore")
def has_a_spike(block: Density, z: Floats) -> bool:
    """Whether a part is far narrower than the data, and holds a mere handful of the failures."""
    values, times = block.at(z).values, _failure_times(block)
    for family in (part.renamed for whole in unlabelled_in(block) for part in whole.parts if len(times)):
        if all(p.name in values for p in family.parameters):
            life = life_of_part(family, NUMPY, values)
            low, high = quantile_if_failing(life, np.array([0.02, 0.98]))
            is_narrow = np.log(high / low) < _NARROW * np.ptp(np.log(np.quantile(times, [0.02, 0.98])))
            if is_narrow and np.count_nonzero((times >= low) & (times <= high)) <= _HANDFUL:
                return True
    return False


def _failure_times(block: Density) -> Floats:
    """About when units failed, at the reference."""
    found = [np.empty(0)]
    for data in (sample.typical_data for sample in block.samples):
        failed = ~data.is_survivor & (data.count > 0)
        times, counts = (data.age_reached / 2 + data.upper / 2)[failed], data.count[failed]
        found.append(np.repeat(times, np.ceil(counts / max(counts.sum() / 1000, 1)).astype(int)))
    return np.concatenate(found)
