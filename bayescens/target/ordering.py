"""Parts that nothing but their order tells apart."""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from bayescens.arrays import Array, without_gradient
from bayescens.data import LifeData, known_causes
from bayescens.families.causes import causes_of
from bayescens.families.composed import life_of_part
from bayescens.families.definition import may_never_fail
from bayescens.families.distribution import invert_tails
from bayescens.families.nesting import Nested, families_within
from bayescens.life import Life, Point


class Ordering(NamedTuple):
    """Parts of one family under the same priors. The prior holds their medians in rising order."""

    whole: Nested
    places: tuple[int, ...]

    @property
    def labels(self) -> list[str]:
        return [self.whole.labels[k] for k in self.places]

    @property
    def parts(self) -> list[Nested]:
        return [self.whole.parts[k] for k in self.places]

    @property
    def names(self) -> list[str]:
        """The parameters that change places with the parts."""
        shared = set.intersection(*(set(part.names.values()) for part in self.parts))
        return [name for part in self.parts for name in part.names.values() if name not in shared]

    def medians(self, point: Point) -> list[Array]:
        """Of the units that can fail."""
        found = []
        for part in self.parts:
            life = life_of_part(
                part.family, point.xp, {own: point.values[n] for own, n in part.names.items()}
            )
            log_half = (life.logcdf(np.inf) if may_never_fail(part.family) else 0.0) - np.log(2)
            found.append(invert_tails(life, log_half, point.xp.log1mexp(log_half)))
        return found

    def log_prior(self, point: Point) -> Array:
        """Every order is as likely as the others, so this one has that much more density."""
        xp, rising = point.xp, [low <= high for low, high in pairwise(self.medians(point))]
        steps = (xp.where(without_gradient(each) if xp.symbolic else each, 0.0, -np.inf) for each in rising)
        return sum(steps, math.lgamma(len(self.places) + 1))

    @np.errstate(all="ignore")
    def sorted(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """The same distribution, with the parts in order."""
        order = np.argsort(np.broadcast_arrays(*self.medians(Point(dict(values)))), axis=0, kind="stable")

        def moved(each: list[Array]) -> list[Array]:
            return list(
                np.take_along_axis(np.array(np.broadcast_arrays(*each, order[0])[:-1]), order, axis=0)
            )

        found = dict(values)
        for own in self.parts[0].names:
            if (names := [part.names[own] for part in self.parts])[0] in self.names:
                found.update(zip(names, moved([values[name] for name in names]), strict=True))
        weights = _weights(self.whole)
        if weights:
            left = np.cumprod(np.broadcast_arrays(1.0, *(1 - values[name] for name in weights)), axis=0)
            shares = [values[name] * rest for name, rest in zip(weights, left, strict=False)] + [left[-1]]
            for place, share in zip(self.places, moved([shares[k] for k in self.places]), strict=True):
                shares[place] = share
            found |= {name: shares[k] / sum(shares[k:]) for k, name in enumerate(weights)}
        return found


def _weights(whole: Nested) -> list[str]:
    of_parts = {name for part in whole.parts for name in part.names.values()}
    return [name for name in whole.names.values() if name not in of_parts]


def unlabelled(life: Life, data: LifeData) -> Iterator[Nested]:
    """Each mixture, and each set of competing modes whose failures the data do not tell apart."""
    # With no failure at all, the modes are as separate as they are with known causes.
    has_causes = causes_of(life.family) and (known_causes(data) or data.n_survivors == data.n)
    for nested in families_within(life.family):
        if nested.labels and not (has_causes and nested.family is life.family):
            yield nested


def alike_parts(life: Life, data: LifeData, stated: Mapping[str, Any]) -> tuple[Ordering, ...]:
    """The parts of the same family, about whose parameters the same is `stated`."""
    found = []
    for whole in unlabelled(life, data):
        kinds = [(part.family, [stated.get(name) for name in part.names.values()]) for part in whole.parts]
        apart = [
            k
            for k, (label, part) in enumerate(zip(whole.labels, whole.parts, strict=True))
            if (whole.family is life.family and label in life.stretches)
            or life.effects.keys() & part.names.values()
        ]
        for first in (k for k, kind in enumerate(kinds) if k not in apart):
            places = tuple(k for k, kind in enumerate(kinds) if kind == kinds[first] and k not in apart)
            ordering = Ordering(whole, places)
            is_free = any(not isinstance(stated.get(name), float) for name in ordering.names)
            if len(places) > 1 and places[0] == first and is_free:
                found.append(ordering)
    # Parts within a part are put in order first.
    return tuple(found[::-1])
