"""How far a family's formulas hold as each parameter goes to its limits, where vague priors take it."""

import math

import numpy as np

from bayescens.arrays import Edge, Floats, with_edges
from bayescens.families.distribution import Distribution
from bayescens.families.parameter import Parameter
from bayescens.families.printed import has_branches
from bayescens.support.doubts import warn_accuracy

_DISTANCES = np.geomspace(0.5, 2000, 60)  # in the log of the parameter's distance from its bound
_STEP = 1e-5
_REMOTE = -1e4  # a log probability that no posterior needs
_WITHIN_REACH = 7.0  # the log of a factor by which an ordinary prior moves a parameter


def verdict(life: Distribution) -> str:
    """Where the formulas fail. That is no error, since a fit that goes there gives its own warning."""
    # One parameter moves at a time, at times that are ordinary for this life.
    y = life._axis.place(life.quantile([0.001, 0.1, 0.6, 0.999]))
    y = y[np.isfinite(y) & (y < 12 if life._high is not None else y < 700)][:, None]
    found = []
    for parameter in life.family.parameters:
        for side in (-1, 1) if not parameter.ends and parameter.held_at is None else ():
            failed = _failed(life, parameter, side, y)
            if failed.any():
                distance = _DISTANCES[failed.argmax()]
                found.append((distance, _place(life, parameter, side, distance)))
    if not found:
        return "The formulas hold as each parameter goes to its limits."
    text = f"Digits are lost for {', and for '.join(place for _, place in sorted(found))}."
    if min(distance for distance, _ in found) < _WITHIN_REACH:
        warn_accuracy(
            f"{life.family.name} is undefined or inaccurate at values that a posterior may reach. {text} "
            "Narrow the parameter's domain, or write the formula with the log functions of xp."
        )
    return f"{text} Use priors that rule such values out."


def _place(life: Distribution, parameter: Parameter, side: int, distance: float) -> str:
    limit = (parameter.domain.low, parameter.domain.high)[side > 0]
    if math.isfinite(limit) and distance > 10:
        decades = (np.log(abs(life.params[parameter.name] - limit)) - distance) / math.log(10)
        return f"{parameter.name} within 1e{decades:.0f} of {limit:g}"
    value = _moved(life, parameter, side, np.array(distance)).params[parameter.name]
    return f"{parameter.name} {'below' if side < 0 else 'above'} {value:.4g}"


def _moved(life: Distribution, parameter: Parameter, side: int, distance: Floats) -> Distribution:
    start, limit = life.params[parameter.name], (parameter.domain.low, parameter.domain.high)[side > 0]
    if math.isfinite(limit):
        bound, log, above = limit, np.log(abs(start - limit)) - distance, side < 0
    elif math.isfinite(other := (parameter.domain.low, parameter.domain.high)[side < 0]):
        bound, log, above = other, np.log(abs(start - other) or 1.0) + distance, side > 0
    else:
        return Distribution(life.family, {**life.params, parameter.name: start + side * distance})
    # No prior with a finite mean reaches past the largest float.
    log = np.minimum(log, 700.0)
    value = with_edges(bound + (1 if above else -1) * np.exp(log), [Edge(float(bound), log, above)])
    return Distribution(life.family, {**life.params, parameter.name: value})


def _failed(life: Distribution, parameter: Parameter, side: int, y: Floats) -> np.ndarray:
    """For each distance, whether a log function is undefined, ends at a cliff, or contradicts another."""
    axis = life._axis

    def logs(distance: Floats, y: Floats) -> Floats:
        moved, t = _moved(life, parameter, side, distance), axis.time(y)
        found = moved.logcdf(t), moved.logsf(t), moved.logpdf(t) + axis.log_slope(y)
        return np.array(np.broadcast_arrays(*found, distance)[:3])

    before, here, after = (logs(_DISTANCES, y + step) for step in (-_STEP, 0, _STEP))
    needed = ~(here < _REMOTE).any(axis=0)
    undefined = ~(here < np.inf).all(axis=0) & ~(here[:2] == -np.inf).any(axis=0)
    # The smaller tail moves as the density says, at some point of the step.
    tail = here[:2].argmin(axis=0)[None]
    small = np.array([np.take_along_axis(x, tail, axis=0)[0] for x in (before, here, after)])
    rates = np.exp(np.array([before[2], here[2], after[2]]) - small) * 2 * _STEP
    rise, slack = np.abs(small[2] - small[0]), 1e-9 * (1 + np.abs(small[1]))
    wrong = needed & ((rise < 0.98 * rates.min(axis=0) - slack) | (rise > 1.02 * rates.max(axis=0) + slack))
    failed = (undefined | wrong).any(axis=0)
    if has_branches(life.family):
        return failed
    finite = np.asarray(np.isfinite(here).all(axis=0))
    rows, last = np.nonzero(finite[:, :-1] & ~finite[:, 1:])
    near, far, depth = _DISTANCES[last], _DISTANCES[last + 1], here.min(axis=0)[rows, last]
    for _ in range(20 if len(last) else 0):
        middle = (near + far) / 2
        found = logs(middle, y[rows, 0])
        held = np.isfinite(found).all(axis=0)
        near, far = np.where(held, middle, near), np.where(held, far, middle)
        depth = np.where(held, found.min(axis=0), depth)
    failed[last[depth > _REMOTE] + 1] = True
    return failed
