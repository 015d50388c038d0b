"""A classical estimate of each block of a model, with its irregularities in words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from bayescens.arrays import Array
from bayescens.causes import regressions_in
from bayescens.classical.criteria import LEAST_SQUARES, MLE, Method, likelihood
from bayescens.classical.escape import escape_path
from bayescens.classical.pinned import PinnedSearch
from bayescens.classical.search import Optimum, Search
from bayescens.classical.surface import EDGE, Criterion, Surface, data_side
from bayescens.conditions.confounding import confounding
from bayescens.errors import NoEstimateError
from bayescens.families.definition import hides_ends
from bayescens.likelihood import Factor, Lifetimes
from bayescens.target import Target, compose
from bayescens.target.identification import redundancies
from bayescens.target.parts import has_a_spike, ordered_as_by_priors, unlabelled_in


def without_priors(target: Target) -> Target:
    """The target with the same free parameters, over their whole ranges."""
    if target.defaulted == target.names:
        return target
    found = target.under_defaults()
    if _shaped_by_priors(target):
        found = compose(target.life, target.data, _uncondensed(target), target.defaults, target.fixed)
    return replace(found, orderings=orderings) if (orderings := ordered_as_by_priors(target)) else found


def _uncondensed(target: Target) -> tuple[Factor, ...]:
    return tuple(replace(f, condensed=None) if isinstance(f, Lifetimes) else f for f in target.factors)


def _shaped_by_priors(target: Target) -> bool:
    """Whether a prior cut a parameter's range, or set where a condensed likelihood was checked."""
    for name, prior in target.priors.items():
        (low, high), domain = getattr(prior, "support", (-math.inf, math.inf)), target.parameters[name].domain
        if low > domain.low or high < domain.high:
            return True
    return any(factor.quick.size < factor.size for factor in target.factors)


def within_domains(target: Target, values: Mapping[str, Array]) -> dict[str, Array]:
    """The values, with any on an open end of its domain moved just inside."""
    moved = {}
    for name, value in values.items():
        domain = target.parameters[name].domain
        low = max(np.nextafter(domain.low, np.inf), domain.low + 1e-100)
        inside = np.clip(value, low, np.nextafter(domain.high, -np.inf))
        moved[name] = np.where(domain.contains(value), value, inside)[()]
    return moved


@dataclass(frozen=True)
class Solution:
    """The estimate of one block. Where there is none, `failure` says why, and the values are NaN."""

    block: Target
    method: Method
    optimum: Optimum
    values: dict[str, float]
    edges: dict[str, str] = field(default_factory=dict)
    """For each parameter that lies on an edge or at a kink, a sentence that says so."""
    unbounded: str = ""
    failure: str = ""
    surpassed: str = ""
    """In words, the limit in which the criterion is higher than at this local maximum."""

    def sharpened(self) -> Optimum:
        """The optimum, with its curvature taken at the very point."""
        z, _, basis, held = self.optimum
        criterion = _criterion(self.block, self.method)
        surface = Surface(self.block, criterion, z, {axis: z[axis] for axis in held})
        peak = surface.sharpen(z[surface.axes], basis[surface.axes]) if basis.size else None
        if peak is None:
            return self.optimum
        basis = basis.copy()
        basis[surface.axes] = peak.basis
        return self.optimum._replace(z=surface.whole(peak.point), basis=basis)


def solve(target: Target, method: Method) -> list[Solution]:
    """Each block's estimate. The lifetimes must have one, but not every mode, nor a scheme's parameters."""
    solutions, errors = [], []
    for k, block in enumerate(target.blocks):
        try:
            solutions.append(_solve_block(block, method, is_life=k in target.life_blocks))
        except NoEstimateError as error:
            errors += [error] * (k in target.life_blocks)
            if len(errors) == len(target.life_blocks):
                raise errors[0] from None
            nowhere = Optimum(np.full(block.size, np.nan), math.nan, np.empty((block.size, 0)), ())
            reason = f"{' and '.join(block.names)} could not be estimated: {str(error).splitlines()[0]}"
            values = dict.fromkeys(block.names, math.nan)
            solutions.append(Solution(block, method, nowhere, values, failure=reason))
    return solutions


def _has_events(factor: Factor) -> bool:
    return set(factor.counts) != {"survivor"}


def _criterion(block: Target, method: Method) -> Criterion:
    """Every method falls back on the likelihood where there are no times to fit."""
    first, *others = (
        method.criterion(f) if isinstance(f, Lifetimes) and block.size and _has_events(f) else likelihood(f)
        for f in block.factors
    )
    return (lambda point: sum((other(point) for other in others), first(point))) if others else first


def _solve_block(block: Target, method: Method, is_life: bool) -> Solution:
    if block.size and not any(map(_has_events, block.factors)):
        if is_life:
            modes = " or ".join(mode for sample in block.samples for mode in sample.life.modes)
            cause = f" from {modes}" if modes and block.data.n_survivors < block.data.n else ""
            raise NoEstimateError(
                f"no unit failed{cause}, so {method.title} has no estimate: a longer life always fits "
                "better.\nUse posterior(), with priors that say what you know."
            )
        if block.size > 1:
            raise NoEstimateError("no unit was censored.")
    for factor in (each for whole in block.factors for each in regressions_in(whole)):
        if fault := confounding(factor, block.names):
            raise NoEstimateError(
                f"{fault}, and {method.title} ignores priors.\nRemove the term, hold it with fixed, or use "
                "posterior()."
            )
    for note in redundancies(block):
        raise NoEstimateError(
            f"{method.subject} has no single best point: no data can tell {' and '.join(note.names)} apart.\n"
            "Hold one with fixed, or use the simpler family."
        )
    if method is not MLE:
        # These criteria read every row, so their points must come in chunks sized for every row.
        block = replace(block, factors=_uncondensed(block))
    search = (PinnedSearch if block.is_creased else Search)(
        block, _criterion(block, method), degenerate=not is_life
    )
    unbounded = ""
    if search.unbounded:
        unbounded = f"{method.subject} grows without bound as {_going(block, *search.unbounded)}"
    if search.best is None:
        raise NoEstimateError(_why_none(block, method, search, unbounded))
    optimum = search.best
    found = block.at(optimum.z).values
    values, edges = {name: float(found[name]) for name in block.names}, {}
    for axis in optimum.held:
        name = block.names[axis]
        values[name], edges[name] = _on_edge(block, axis, optimum.z[axis], values[name])
        if search.flat and axis in block.coefficients:
            edges[name] = f"{name} is amid a range of values that fit equally well"
    unbounded = unbounded or _spikes(block, method, optimum)
    return Solution(
        block, method, optimum, values, edges, unbounded, surpassed=_surpassed(block, method, search)
    )


def _spikes(block: Target, method: Method, optimum: Optimum) -> str:
    """Words for a part that has a scale and a shape to itself, and so may narrow on a single time."""
    if unlabelled_in(block) and has_a_spike(block, optimum.z):
        return "one part is a narrow spike on a few close failures, which may be mere chance. Try fewer parts"
    for whole in unlabelled_in(block) if method is MLE and block.data.is_failure.any() else ():
        for part in whole.parts:
            others = {
                name for other in whole.parts if other.names != part.names for name in other.names.values()
            }
            if len((set(part.names.values()) - others) & set(block.names)) > 1:
                return f"{method.subject} may grow without bound as a part narrows to a spike on one failure"
    return ""


def _surpassed(block: Target, method: Method, search: Search) -> str:
    if search.higher is None or search.best is None:
        return ""
    going = [_going(block, axis, side) for axis, side in enumerate(search.higher.sides.tolist()) if side]
    rise = f", by {search.higher.value - search.best.value:.2g} or more in its log" * (
        method is not LEAST_SQUARES
    )
    return f"{method.subject} is better in the limit where {' and '.join(going)}{rise}"


def _on_edge(block: Target, axis: int, z: float, rounded: float) -> tuple[float, str]:
    """The exact value of a parameter that is held, and the words for where it is."""
    name = block.names[axis]
    if axis in block.coefficients:
        return rounded, f"{name} is set by the units at the end of the support"
    if axis in block.limited:
        # A hair outside the data, which rounding then cannot make impossible.
        where = "the edge that the data allow" if z == EDGE * data_side(block, axis) else "a kink of the fit"
        value = rounded * (1 - 1e-14 * data_side(block, axis)) if rounded > 1e-100 else 0.0
        return value, f"{name} is at {where}, {value:g}"
    if abs(z) < EDGE:
        kinks = block.kinks_of(name)
        value = float(kinks[np.abs(kinks - rounded).argmin()])
        return value, f"{name} is at {value:g}, a recorded time at which the fit has a kink"
    value = block.coordinates[axis].range[bool(z > 0)]
    if value in block.bounds(name):
        return value, f"{name} is at the edge that the data allow, {value:g}"
    return value, f"{name} is at the edge of its domain, {value:g}"


def _going(block: Target, axis: int, side: int) -> str:
    if axis in block.limited and side == data_side(block, axis):
        return f"{block.names[axis]} nears the data"
    end = block.coordinates[axis].range[bool(side > 0)]
    words = {math.inf: "infinity", -math.inf: "minus infinity"}.get(end, f"{end:g}")
    return f"{block.names[axis]} goes to {words}"


def _why_none(block: Target, method: Method, search: Search, unbounded: str) -> str:
    if not search.possible:
        return (
            f"no parameter values were found under which these data are possible, so {method.title} has no "
            "estimate.\nCheck the fixed values and the unit of time."
        )
    cure = "Use posterior(), hold a parameter with fixed, or try another family."
    if unbounded:
        cure = "Use maximum spacing, max_spacing(), or posterior()." if method is MLE else cure
        return f"{unbounded}, and has no other maximum.\n{cure}"
    if any(hides_ends(sample.life.family) for sample in block.samples):
        return (
            f"no smooth maximum of {method.subject} was found. It has a cliff or a kink wherever the support "
            "of a part ends at a recorded time.\nHold that end with fixed, or use posterior()."
        )
    undetermined = f"has no single best point: these data cannot determine {' and '.join(block.names)}"
    escape = "" if search.flat else _where_it_goes(block, method, search)
    return f"{method.subject} {escape or undetermined}.\n{cure}"


def _where_it_goes(block: Target, method: Method, search: Search) -> str:
    sides, end, value = escape_path(Surface(block, _criterion(block, method), search.centre))
    if not sides.any() and not search.reaches(value):
        # The path ended at a lesser peak, and something higher lies beyond a dip.
        sides = np.where(np.abs(search.highest - end) > 2, np.sign(search.highest - end), 0)
    elif not sides.any() and np.abs(end - search.centre).max() > 7:
        near = ", ".join(f"{name} = {block.at(end).values[name]:.3g}" for name in block.names)
        return f"peaks near {near}, but rounding in the family's formulas hides the exact point"
    leaving = [_going(block, axis, side) for axis, side in enumerate(sides.tolist()) if side]
    return f"has no best point: it keeps improving as {' and '.join(leaving)}" if leaving else ""
