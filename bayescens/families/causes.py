"""Which of several competing modes ends a life."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from bayescens.arrays import Array
from bayescens.families.base import Family
from bayescens.families.competing import Competing, log_densities_by_mode
from bayescens.families.definition import Definition
from bayescens.families.distribution import Distribution
from bayescens.families.exposure import on_the_same_clock
from bayescens.families.tails import quiet


def causes_of(family: Definition) -> tuple[str, ...]:
    """The names of its competing modes. Any other family has none."""
    return family._labels if isinstance(family, Competing) else ()


def family_of_mode(family: Definition, cause: str) -> Family:
    """One mode, whose parameters go by the names that they have in the system."""
    assert isinstance(family, Competing)
    return family._parts[family._labels.index(cause)]


def system_of(family: Definition, causes: Collection[str]) -> Family:
    """The system that has only these of the modes."""
    assert isinstance(family, Competing)
    return family._only(causes)


def modes_of(life: Distribution) -> list[Distribution]:
    """The life under each mode alone, in the order of `causes_of`."""
    assert isinstance(life.family, Competing)
    modes = life.family._lives(life._xp, life.params, inside=False)
    return [on_the_same_clock(life, mode) for mode in modes]


@quiet
def log_cause_densities(life: Distribution, t: Array) -> list[Array]:
    """For each mode, the log density of a failure at t from that cause."""
    return log_densities_by_mode(modes_of(life), t)


@quiet
def draw_causes(life: Distribution, times: Array, rng: np.random.Generator) -> NDArray[np.object_]:
    """The cause of a failure at each of these times, and None for a life that never ends."""
    times = np.asarray(times, float)
    *log_hazards, times = np.broadcast_arrays(*(mode._log_hazard(times) for mode in modes_of(life)), times)
    chosen = (np.nan_to_num(log_hazards, nan=-np.inf) + rng.gumbel(size=np.shape(log_hazards))).argmax(axis=0)
    return np.array([*causes_of(life.family), None], object)[np.where(times < np.inf, chosen, -1), ...]
