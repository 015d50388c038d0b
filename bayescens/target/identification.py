"""Notes on what the data cannot settle in a family made from families."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.data import is_known, known_causes
from bayescens.families import Limited
from bayescens.families.causes import causes_of
from bayescens.families.composed import Composed
from bayescens.families.definition import hides_ends
from bayescens.families.distribution import quantile_if_failing
from bayescens.families.nesting import families_within, whole
from bayescens.families.parameter import example_value
from bayescens.life import Life, Point
from bayescens.numerics.optimize import maximize
from bayescens.target.ordering import unlabelled
from bayescens.target.target import Target

_ALIKE = 1e-6  # the share of a parameter's effect that others cannot undo, below which it is rounding
_PLAUSIBLE = 2.0  # the fall in the log-likelihood that a 95% interval allows
_LEVELS = np.array(
    [0.002, 0.01, 0.03, 0.07, 0.13, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.88, 0.95, 0.99, 0.998]
)


class Note(NamedTuple):
    """A sentence, and the parameters that it shows to rest on the priors."""

    names: tuple[str, ...]
    text: str


def notes_on(target: Target, priors: bool = True) -> list[Note]:
    """What the user should know of the parameters. Without `priors`, only what a classical fit needs."""
    if not isinstance(target.life_of_test.family, Composed):
        return []
    if (key := f"_notes_{priors}") not in vars(target):
        notes = [*_orders(target, priors)]
        if priors:
            notes += [*_idle_modes(target), *redundancies(target), *_loose_fractions(target)]
        vars(target)[key] = notes
    return vars(target)[key]


def _orders(target: Target, priors: bool) -> Iterator[Note]:
    ordered = [each.labels for each in target.orderings]
    for each in target.orderings:
        text = "could change places without changing the fit, so they are kept in order of their medians"
        yield Note((), f"{_listed(each.labels)} {text}, {each.labels[0]} first.")
    for nested in unlabelled(target.life_of_test, target.data) if priors else ():
        for (first, one), (second, other) in combinations(zip(nested.labels, nested.parts, strict=True), 2):
            if one.family == other.family and not any({first, second} <= set(labels) for labels in ordered):
                yield Note(
                    (),
                    f"{first} and {second} have the same family, and the data do not label them. Only your "
                    "priors, fixed values and formulas tell which is which.",
                )


def _idle_modes(target: Target) -> Iterator[Note]:
    life, data = target.life_of_test, target.data
    if not (modes := causes_of(life.family)):
        return
    failed, seen = ~data.is_survivor & (data.count > 0), known_causes(data)
    if failed.any() and not seen:
        text = "No failure has a known cause, so only the shapes of the modes' families tell them apart."
        yield Note((), f"{text} To use recorded causes, give cause= to read or observe.")
        return
    which = "No unit is known to have" if (failed & ~is_known(data.cause)).any() else "No unit"
    for mode, part in zip(modes, whole(life.family).parts, strict=True):
        own = tuple(name for own, name in part.names.items() if name != own and name in target.names)
        if mode not in seen and own:
            yield Note(
                own,
                f"{which} failed from {mode}. The data show only that it was rare up to the ages tested, and "
                f"the rest of what is said of it comes from the prior of {_listed(list(own))}.",
            )


@np.errstate(all="ignore")
def redundancies(target: Target) -> Iterator[Note]:
    """Parameters that change the distribution function only in ways that others can undo."""
    if not isinstance(family := target.life_of_test.family, Composed):
        return
    is_labelled = causes_of(family) and known_causes(target.data)
    for each in [part.renamed for part in whole(family).parts] if is_labelled else [family]:
        moved = target.life_of_test.effects
        names = [
            p.name for p in each.parameters if p.name in target.names and p.name not in moved and not p.ends
        ]
        # An end of the support shows in the data, even where it only rescales the distribution function.
        if len(names) < 2 or hides_ends(each):
            continue
        # Two settings, since at one a part's effect may happen to be faint.
        first, second = (_undone(Life(each), target, names, shift) for shift in (0.0, 0.13))
        if tied := [name for name in names if name in first and name in second]:
            yield Note(
                tuple(tied),
                f"No data can tell {_listed(tied)} apart: in {each.name}, a change in one can be undone by "
                "the rest. Each alone rests on the priors, while reliabilities and quantiles do not. Hold "
                "one with fixed.",
            )


def _undone(life: Life, target: Target, names: list[str], shift: float) -> list[str]:
    """Those of the parameters whose effect on the log odds of failure is a sum of the others' effects."""
    levels = 0.25 + (0.618 * np.arange(len(life.parameters)) + shift) % 1 / 2
    values = {p.name: example_value(p, level) for p, level in zip(life.parameters, levels, strict=True)}
    values |= {p.name: target.fixed[p.name] for p in life.parameters if p.name in target.fixed}
    times = quantile_if_failing(life(Point(values)), _LEVELS)

    def log_odds(name: str, step: float) -> Floats:
        moved = life(Point(values | {name: values[name] + step * (abs(values[name]) or 1)}))
        return moved.logcdf(times) - moved.logsf(times)

    effects = np.array([log_odds(name, 1e-6) - log_odds(name, -1e-6) for name in names]).T
    effects = effects[np.isfinite(effects).all(axis=1)]
    sizes = np.linalg.norm(effects, axis=0)
    if len(effects) <= len(names) or not (sizes > 1e-9).all():
        return []
    _, strengths, directions = np.linalg.svd(effects / sizes, full_matrices=False)
    is_tied = (np.abs(directions[strengths < _ALIKE]) > 1e-3).any(axis=0)
    return [name for name, tied in zip(names, is_tied, strict=True) if tied]


def _loose_fractions(target: Target) -> Iterator[Note]:
    for nested in families_within(target.life_of_test.family):
        name = nested.names[nested.family.parameters[-1].name] if isinstance(nested.family, Limited) else ""
        for block in (block for block in target.blocks if name in block.names):
            if block.size > 1 and _fits_alike(block, name):
                yield Note(
                    (name,),
                    f"The data cannot tell a smaller {name} from a longer life: the failures have not "
                    "levelled off. Answers beyond the ages tested rest on the priors.",
                )


@np.errstate(all="ignore")
def _fits_alike(block: Target, name: str) -> bool:
    """Whether all units may be able to fail, and no more than three quarters of them too."""
    axis, peak = block.names.index(name), block.peak

    def height(fraction: float) -> float:
        def likelihood(point: Point) -> Floats:
            point = point._replace(values=point.values | {name: np.float64(fraction)})
            return block.log_likelihood_at(point) + 0 * point.log_jacobian

        def held(rest: Floats) -> Floats:
            z = np.insert(rest, axis, peak.point[axis], axis=0)
            # A slight pull keeps the search off the plateaus.
            return block.evaluate(likelihood, z) - 0.01 * ((z.T - peak.point) ** 2).sum(axis=-1).T

        return float(maximize(held, np.delete(peak.point, axis), tolerance=0.05).value)

    likeliest = float(block.at(peak.point).values[name])
    smaller = max(height(fraction) for fraction in {min(likeliest, 0.75), min(likeliest, 0.75) / 2, 0.75})
    return abs(height(1.0) - smaller) < _PLAUSIBLE


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
