"""A likelihood of many distinct times, in a few hundred terms."""

from dataclasses import replace

import numpy as np

from bayescens.arrays import Floats
from bayescens.causes import MarkedLifetimes
from bayescens.errors import ModelError
from bayescens.families.definition import hides_ends
from bayescens.likelihood import Factor, Lifetimes, merge_rows, time_column
from bayescens.numerics.condense import condense
from bayescens.target.survey import Survey
from bayescens.target.target import Target

_WORTHWHILE = 800  # terms
_TOLERANCE = 1e-7  # in the log-likelihood, beyond its own rounding


def with_quick_factors(target: Target) -> Target:
    """The target with quicker factors: condensed if large, and unguarded if no end can pass a time."""
    quick: dict[Factor, Factor] = {
        factor: replace(factor, condensed=short)
        for block in target.blocks
        for factor in block.samples
        if block.size and _is_of_one_life(factor) and (short := _quicker(block, factor))
    }
    return replace(target, factors=tuple(quick.get(f, f) for f in target.factors)) if quick else target


def _is_of_one_life(factor: Lifetimes) -> bool:
    """Whether each term is a function of its times and its cause alone, with no kink but at declared ends."""
    return not factor.life.formulas and not hides_ends(factor.life.family)


def _quicker(block: Target, factor: Lifetimes) -> Lifetimes | None:
    unguarded = replace(factor, within_ends=True) if _within_ends(block, factor) else None
    for fineness in (1, 3) if factor.size >= _WORTHWHILE else ():
        shorten = _condensed_by_cause if isinstance(factor, MarkedLifetimes) else _condensed
        short = (unguarded or factor).with_terms(*shorten(block, factor, fineness))
        factors = tuple(short if each is factor else each for each in block.factors)
        if short.size < factor.size / 2 and _agrees(block, replace(block, factors=factors)):
            return short
    return unguarded


def _within_ends(block: Target, factor: Lifetimes) -> bool:
    """Whether the support has an end, and holds every time for all the values that the block can take."""
    ends = [p for p in factor.parameters if p.ends]
    for parameter in ends:
        if parameter.name in block.names:
            inside = not len(factor.kinks(parameter))
        else:
            end, side = block.fixed[parameter.name], 1 if parameter.ends == "lower" else -1
            inside = all((side * (times - end) > 0).all() for times in factor.arrays.values())
        if not inside:
            return False
    return bool(ends)


def _agrees(full: Target, short: Target) -> bool:
    survey = Survey(short)
    try:
        # The stand-ins for default priors may hold the mode far from where it will be.
        peak = survey.on_free_coordinates(survey.summit) if short.defaulted and survey.summit else short.peak
    except ModelError:
        return False
    z = peak.point[:, None] + 4 * np.column_stack([peak.basis, -peak.basis.sum(axis=1)])
    exact = full.log_likelihood(z)
    return bool(
        np.isfinite(exact).any() and np.allclose(short.log_likelihood(z), exact, rtol=1e-13, atol=_TOLERANCE)
    )


def _condensed(
    block: Target, factor: Lifetimes, fineness: int
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Sums over one column of times become Gauss rules. Late entry becomes survivors with negative counts."""
    arrays, counts = factor.arrays, factor.counts
    # An end that is held passes no time.
    ends = {
        p.ends: factor.bounds(p) if p.name in block.names else (block.fixed[p.name],) * 2
        for p in factor.parameters
        if p.ends
    }
    least, most = ends.get("lower", (0.0, 0.0))[1], ends.get("upper", (np.inf, np.inf))[0]

    def shortened(times: Floats, count: Floats, in_order: bool) -> Floats:
        if not in_order:
            (times,), count = merge_rows([times], count)
        # An end of the support can pass the other times, so their terms are not smooth.
        smooth = (times > least) & (times <= most)
        return np.hstack([[times[~smooth], count[~smooth]], condense(times[smooth], count[smooth], fineness)])

    sums: dict[str, list[Floats]] = {}
    for kind, count in counts.items():
        entry = arrays.get(f"{kind}_entry")
        if entry is not None:
            sums.setdefault("survivor", []).append(shortened(entry, count, False) * [[1], [-1]])
        if kind != "interval":
            sums.setdefault(kind, []).append(shortened(arrays[time_column(kind)], count, entry is None))
    new_arrays, new_counts = {}, {}
    for kind, parts in sums.items():
        new_arrays[time_column(kind)], new_counts[kind] = np.hstack(parts)
    if "interval" in counts:
        names = ("interval_lower", "interval_upper")
        bounds, new_counts["interval"] = merge_rows([arrays[name] for name in names], counts["interval"])
        new_arrays.update(zip(names, bounds, strict=True))
    return new_arrays, new_counts


def _condensed_by_cause(
    block: Target, factor: Lifetimes, fineness: int
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The same for the survivors, and for the failures of each cause apart. Other rows stay as they are."""
    timed = [kind for kind in ("failure", "survivor") if kind in factor.counts]
    kept = {key: [x] for key, x in factor.arrays.items() if not any(kind in key for kind in timed)}
    counts = {kind: [count] for kind, count in factor.counts.items() if kind not in timed}
    for kind in timed:
        marks = factor.arrays.get(f"marks_of_{kind}", np.ones((len(factor.counts[kind]), 1)))
        for mark in np.unique(marks, axis=0):
            rows = (marks == mark).all(axis=1)
            own = {key: x[rows] for key, x in factor.times.items() if key.startswith(kind)}
            part = factor.with_terms(own, {kind: factor.counts[kind][rows]})
            arrays, short = _condensed(block, part, fineness)
            if f"marks_of_{kind}" in factor.arrays:
                arrays[f"marks_of_{kind}"] = np.tile(mark, (len(short[kind]), 1))
            for found, lists in ((arrays, kept), (short, counts)):
                for key, x in found.items():
                    lists.setdefault(key, []).append(x)
    joined = ({key: np.concatenate(parts) for key, parts in lists.items()} for lists in (kept, counts))
    return next(joined), next(joined)
