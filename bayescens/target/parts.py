"""Where to start the search among parts that the data do not label."""

import numpy as np

from bayescens.arrays import NUMPY, Floats
from bayescens.families.composed import life_of_part
from bayescens.families.nesting import Nested
from bayescens.life import stretched
from bayescens.target.density import Density
from bayescens.target.ordering import unlabelled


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
        factor = np.quantile(times, rng.random(count)) / life.quantile(life.cdf(np.inf) / 2)
        values |= {
            p.name: stretched(p, values, np.log(factor)) for p in family.parameters if p.name in block.names
        }
    placed = block.free(values)
    return np.where(np.isfinite(placed), placed, z).T


def _failure_times(block: Density) -> Floats:
    """About when units failed, at the reference."""
    found = [np.empty(0)]
    for data in (sample.typical_data for sample in block.samples):
        failed = ~data.is_survivor & (data.count > 0)
        times, counts = (data.age_reached / 2 + data.upper / 2)[failed], data.count[failed]
        found.append(np.repeat(times, np.ceil(counts / max(counts.sum() / 1000, 1)).astype(int)))
    return np.concatenate(found)
