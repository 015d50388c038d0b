"""A check that a family's formulas describe one proper distribution."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy.special import log_expit

from bayescens.arrays import NUMPY, Array, Floats
from bayescens.errors import ModelError
from bayescens.families import extremes, numeric
from bayescens.families.base import Family
from bayescens.families.composed import Composed
from bayescens.families.definition import AS_PROBABILITY, DENSITIES, FORMULAS, TAILS, UPPER_TAILS, written
from bayescens.families.distribution import Distribution, log_between
from bayescens.families.parameter import Unit, example_value
from bayescens.families.tails import log_tail_slope, parameter_shape

_SETTINGS = 8
_LOG_ODDS = np.linspace(-12, 12, 25)
_TOLERANCE = 1e-6

Faults = Iterator[tuple[str, str]]
"""What is wrong, and the evidence."""


class Report(str):
    """Text that shows without quotes."""

    def __repr__(self) -> str:
        return str(self)


def check_family(family: Family, params: Mapping[str, Any]) -> Report:
    lives = [family(**values) for values in _settings(family, params)]
    if any(map(parameter_shape, lives)):
        raise ModelError("check takes one number for each parameter, not an array. Call it for each in turn.")
    found: dict[str, str] = {}
    for life in lives:
        # The other checks stand on the tail, so they would only repeat its faults.
        for fault, evidence in list(_tail_faults(life)) or _other_faults(life):
            setting = ", ".join(f"{name}={value:g}" for name, value in life.params.items())
            found.setdefault(fault, f"{f'At {setting}: ' if setting else ''}{evidence}")
    if found:
        listed = "".join(f"\n- {fault}. {evidence}" for fault, evidence in found.items())
        raise ModelError(f"{family.name} fails its check:{listed}")
    return _report(family, lives)


def _settings(family: Family, params: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The given values, with each other parameter spread over its domain in an order of its own."""
    rng, levels = np.random.default_rng(0), (np.arange(_SETTINGS) + 0.5) / _SETTINGS
    free = [p for p in family.parameters if p.name not in params and p.held_at is None]
    spread = {p.name: [example_value(p, level) for level in rng.permutation(levels)] for p in free}
    settings = [{**params, **{n: x[k] for n, x in spread.items()}} for k in range(_SETTINGS if free else 1)]
    ends = {p.ends: p for p in family.parameters if p.ends}
    if len(ends) == 2:
        lower, upper = ends["lower"], ends["upper"]
        for values in settings:
            if upper in free:
                values[upper.name] += values.get(lower.name, lower.held_at)
            elif lower in free:
                values[lower.name] *= values.get(upper.name, upper.held_at) / (1 + values[lower.name])
    return settings


def _written_cdf(life: Distribution, tail: str, t: Floats) -> Floats:
    p = AS_PROBABILITY[tail](NUMPY, life._value(tail, t))
    return np.broadcast_to(1 - p if tail in UPPER_TAILS else p, t.shape)


def _tail_faults(life: Distribution) -> Faults:
    axis = life._axis
    reach = 30 if axis.bounded else 600
    y = axis.origin + 0.01 * np.sinh(np.linspace(np.arcsinh(-600 / 0.01), np.arcsinh(reach / 0.01), 4001))
    y = y[(axis.time(y) > axis.low * (1 + 1e-13)) & (np.abs(y) < 700)]
    t = axis.time(y)
    cdfs = {tail: _written_cdf(life, tail, t) for tail in written(life.family, *TAILS)}
    first = next(iter(cdfs))
    for tail, cdf in cdfs.items():
        faults = list(_shape_faults(tail, y, t, cdf / life.cdf(np.inf)))
        yield from faults
        apart = np.abs(cdf - cdfs[first])
        if not faults and (apart > _TOLERANCE).any():
            k = np.nanargmax(apart)
            yield f"{first} and {tail} disagree", f"F({t[k]:.4g}) is {cdfs[first][k]:.6g} or {cdf[k]:.6g}."


def _shape_faults(tail: str, y: Floats, t: Floats, cdf: Floats) -> Faults:
    ending = "If the support ends there, declare that end with Parameter(..., ends=...)."
    known = np.flatnonzero(~np.isnan(cdf))
    if len(known) < 3:
        yield f"{tail} is not a number", "it is nan at nearly every time."
        return
    # Overflow does no harm far out, where the tail has long since reached its limit.
    harmless = np.zeros(len(t), bool)
    harmless[: known[0]] = (y[known[0]] < y.max() - 1) & (np.abs(cdf[known[:100]]) < 1e-6).all()
    harmless[known[-1] :] = (np.abs(1 - cdf[known[-20:]]) < 1e-6).all()
    undefined = np.isnan(cdf) & ~harmless
    if undefined.any():
        k = np.flatnonzero(undefined)[np.abs(y[undefined] - np.median(y[known])).argmin()]
        yield f"{tail} is not a number", f"it is nan at t = {t[k]:.4g}. {ending} If it overflows, use logs."
        return
    y, t, cdf = y[known], t[known], cdf[known]
    outside = (cdf < -1e-9) | (cdf > 1 + 1e-9)
    if outside.any():
        k = np.flatnonzero(outside)[np.abs(cdf[outside] - 0.5).argmin()]
        yield f"{tail} gives probabilities outside 0 to 1", f"F({t[k]:.4g}) is {cdf[k]:.6g}. {ending}"
        return
    fall = np.maximum.accumulate(cdf) - cdf
    if fall.max() > 1e-7:
        k = int(np.argmax(fall > fall.max() / 2))
        top = int(cdf[:k].argmax())
        evidence = f"F falls from {cdf[top]:.6g} at t = {t[top]:.4g} to {cdf[k]:.6g} at t = {t[k]:.4g}."
        yield f"{tail} is not monotone in the right direction", evidence
        return
    for end, rest, verb in ((0, cdf, "start at 0"), (-1, 1 - cdf, "reach 1")):
        # Aitken's extrapolation tells a slow tail from one that has come to rest.
        a, b, c = np.interp(y[end] + np.array([0.2, 0.1, 0]) * (np.median(y) - y[end]), y, rest)
        limit = c if abs(b - c) < 1e-12 else c - (b - c) ** 2 / (a - 2 * b + c)
        if limit > _TOLERANCE and 0.9 * c < limit <= c:
            evidence = f"F tends to {limit if end == 0 else 1 - limit:.6g}. Normalise the formula."
            yield f"the distribution is defective: F does not {verb}", evidence


def _other_faults(life: Distribution) -> Faults:
    family, axis = life.family, life._axis
    if isinstance(family, Composed) and family._hides_ends:
        # Differences and sums would stumble where a part's support begins or ends.
        for part in family._lives(NUMPY, life.params, inside=False):
            yield from _other_faults(part)
        return
    y = numeric.place_of(life, log_expit(_LOG_ODDS), log_expit(-_LOG_ODDS))
    # Nearer to an end than this, a float cannot hold a time closely enough to compare formulas.
    t = axis.time(y)
    held = (t > axis.low * (1 + 1e-6) + 1e-150) & (t < min(axis.high * (1 - 1e-6), 1e150))
    y, t = y[held], t[held]
    if len(y) < 2:
        yield "the family cannot be checked at these values", "a float cannot tell its quantiles apart."
        return
    yield from _mass_faults(life, y)
    tail = written(family, *TAILS)[0]
    if (density := _tail_slope(life, t)) is None:
        step = 1e-5 * np.gradient(y)
        rise = np.exp(log_between(life, axis.time(y - step), axis.time(y + step)))
        density = np.where(np.abs(np.log(life.sf(t) / life.cdf(t))) < 6, rise / (2 * step), np.nan)
        density /= np.exp(axis.log_slope(y))
    t, density = t[~np.isnan(density)], density[~np.isnan(density)]
    for name in written(family, *DENSITIES):
        given = life._value(name, t) if name == "density" else np.exp(life._value(name, t))
        right = density / life.sf(t) if name == "log_hazard" else density
        yield from _mismatch(f"{name} disagrees with {tail}", "t", t, given, right)
    yield from _quantile_faults(life, t, tail)
    if written(family, "mean"):
        given, right = life.mean(), numeric.mean(life)
        if not np.isclose(given, right, rtol=1e-5, atol=0):
            evidence = f"it gives {given:.7g}, but the survival function integrates to {right:.7g}."
            yield "mean is wrong", evidence
    has_units = any(p.unit is not Unit.NONE and not p.ends for p in family.parameters)
    if has_units and not family._parts and not scales_with_time(life, t):
        yield (
            "the declared units do not scale",
            "F changes when t and the parameters are put in another unit of time. Mark a scale TIME, its "
            "inverse RATE and its log LOG_TIME, or declare no units.",
        )


def _tail_slope(life: Distribution, t: Floats) -> Floats | None:
    """The density from the tail, where xp has a rule for that derivative."""
    try:
        return None if life.family._parts else np.exp(log_tail_slope(life, t))
    except ModelError:
        return None


def _mass_faults(life: Distribution, y: Floats) -> Faults:
    edges = np.interp(np.linspace(0, 1, 2000), np.linspace(0, 1, len(y)), y)
    nodes, weights = np.polynomial.legendre.leggauss(5)
    half = np.diff(edges) / 2
    inside = weights @ np.exp(life._log_density_on_axis(edges[:-1] + half * (1 + nodes[:, None]))) @ half
    total = inside + life.cdf(life._axis.time(y[0])) + life.sf(life._axis.time(y[-1]))
    if not abs(total - 1) < 1e-3:
        yield "the density does not integrate to one", f"its integral is {total:.5g}."


def _quantile_faults(life: Distribution, t: Floats, tail: str) -> Faults:
    p = life.cdf(t)
    levels = {"inverse_log_survival": life.logsf(t), "inverse_log_cdf": np.log(p), "quantile": p}
    for name in written(life.family, *levels):
        yield from _mismatch(f"{name} does not invert {tail}", "p", p, life._value(name, levels[name]), t)


def _mismatch(fault: str, name: str, at: Floats, given: Array, right: Floats) -> Faults:
    given = np.broadcast_to(given, right.shape)
    wrong = np.flatnonzero(~np.isclose(given, right, rtol=10 * _TOLERANCE, atol=0))
    if len(wrong):
        k = wrong[len(wrong) // 2]
        yield fault, f"{given[k]:.7g} at {name} = {at[k]:.4g} should be {right[k]:.7g}."


def scales_with_time(life: Distribution, t: Floats, factor: float = 7.0) -> bool:
    """Whether the distribution stays the same in another unit of time."""
    family = life.family
    moved = Distribution(family, {p.name: p._rescaled(life.params, factor) for p in family.parameters})
    return np.allclose(moved.cdf(factor * t), life.cdf(t), rtol=0, atol=_TOLERANCE, equal_nan=True)


def carries_the_unit(family: Family) -> bool:
    """Whether the family's declared units carry it into another unit of time."""
    values = {p.name: example_value(p, 0.3 if p.ends == "lower" else 0.7) for p in family.parameters}
    return scales_with_time(Distribution(family, values), np.geomspace(1e-3, 1e3, 25))


def _report(family: Family, lives: list[Distribution]) -> Report:
    formulas = written(family, *FORMULAS)
    ranges = []
    for p in family.parameters:
        least, most = (extreme(life.params[p.name] for life in lives) for extreme in (min, max))
        ranges.append(f"{p.name} {least:g}" + (f" to {most:g}" if most > least else ""))
    scaled = all(scales_with_time(life, life.quantile([0.2, 0.5, 0.8])) for life in lives)
    count = "1 setting" if len(lives) == 1 else f"{len(lives)} settings"
    lines = [
        f"{family.name} passes at {count}{': ' if ranges else ''}{', '.join(ranges)}.",
        "F rises from 0 to the share that can fail, and the density integrates to that."
        if family._is_defective
        else "F rises from 0 to 1, and the density integrates to one.",
        f"These formulas agree: {', '.join(formulas)}."
        if len(formulas) > 1
        else f"The rest follows from {formulas[0]}.",
        "The declared units scale with time."
        if scaled
        else "No parameter sets the time scale, so the default priors may not suit your unit of time.",
        extremes.verdict(lives[0]),
    ]
    return Report("\n".join(lines))
