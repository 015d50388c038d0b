"""Quantiles and means by numerical methods, for families with no formula for them."""

from collections.abc import Callable

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.families.tails import Tails, parameter_shape, subset

_CHUNK = 2**14  # elements at once: few enough to stay in the cache
_DEPTHS = np.array([0.3, 1.4, 5.0, 13.0, 600.0])


def _in_chunks(task: Callable[..., Floats], size: int, life: Tails, array: Array) -> Floats:
    """Run a task on flat pieces of the parameters and an array, which broadcast."""
    shape = np.broadcast_shapes(parameter_shape(life), np.shape(array))
    flat, result = subset(life, np.ones(shape, bool), shape), np.empty(shape).ravel()
    column = np.broadcast_to(array, shape).ravel()
    for start in range(0, result.size, size):
        part = slice(start, start + size)
        result[part] = task(subset(flat, part), column[part])
    return result.reshape(shape)


def _log_cumulative_hazard(log_cdf: Array, log_survival: Array) -> Array:
    return np.where(log_cdf < -14, log_cdf + np.exp(log_cdf) / 2, np.log(-log_survival))


def _log_cumulative_hazard_at(life: Tails, y: Floats) -> Floats:
    """The log cumulative hazard on the axis, which is nearly straight in y for most families."""
    t = life._axis.time(y)
    log_survival = life.logsf(t)
    height, early = np.log(-log_survival), log_survival > -8e-7
    if early.any():
        height[early] = _log_cumulative_hazard(subset(life, early).logcdf(t[early]), log_survival[early])
    # A formula that overflows does so far out, on the side that y shows.
    return np.where(np.isnan(height), np.where(y > life._axis.origin, np.inf, -np.inf), height)


def _root(life: Tails, goal: Floats) -> Floats:
    """The y with this log cumulative hazard, by secants within a bracket.

    SciPy's find_root takes no first guess, and needs several times as long from a bracket this wide.
    """
    axis, result = life._axis, goal.copy()
    unsolved, y = np.arange(len(goal)), np.zeros(len(goal)) + axis.origin
    low, high = np.full_like(y, axis.first), np.full_like(y, axis.last)
    miss = _log_cumulative_hazard_at(life, y) - goal
    last_y, last_miss, older_miss = y - 1, miss - 1, np.full_like(y, np.inf)
    for count in range(200):
        low, high = np.where(miss < 0, y, low), np.where(miss < 0, high, y)
        secant = y - miss * ((y - last_y) / (miss - last_miss))
        inside = (secant > low) & (secant < high)
        close = np.abs(miss) < 1e-10
        done = close | ~np.isfinite(goal)
        if count > 7:
            done |= axis.time(high) <= axis.time(low) * (1 + 3e-16 * (1 + np.abs(y)))
            done |= (low > axis.last - 1) | (high < axis.first + 1)
        if done.any():
            found = np.where(close & inside, secant, y)
            found = np.where(low > axis.last - 1, np.inf, np.where(high < axis.first + 1, -np.inf, found))
            result[unsolved[done]] = np.where(np.isfinite(goal), found, goal)[done]
            if done.all():
                break
            unsolved, goal, inside = unsolved[~done], goal[~done], inside[~done]
            y, secant, low, high = y[~done], secant[~done], low[~done], high[~done]
            miss, last_miss, older_miss = miss[~done], last_miss[~done], older_miss[~done]
            life = subset(life, ~done)
            axis = life._axis
        halve = ~inside | (np.abs(miss) > np.abs(older_miss) / 2)
        if halve.any():
            origin = axis.origin
            middle = origin + np.sinh((np.arcsinh(low - origin) + np.arcsinh(high - origin)) / 2)
            secant = np.where(halve, np.where(high - low < 1, (low + high) / 2, middle), secant)
        older_miss = last_miss if count else older_miss
        last_y, last_miss, y = y, miss, secant
        miss = _log_cumulative_hazard_at(life, y) - goal
    else:
        result[unsolved] = y
    return result


def place_of(life: Tails, log_cdf: Array, log_survival: Array) -> Floats:
    """The place on the axis that has these two log tails."""
    goal = _log_cumulative_hazard(log_cdf, log_survival)
    for value in life.params.values():
        goal = np.where(np.isnan(value), np.nan, goal)
    return _in_chunks(_root, _CHUNK, life, goal)


def time_of(life: Tails, log_cdf: Array, log_survival: Array) -> Floats:
    """The time that has these two log tails."""
    return np.asarray(life._axis.time(place_of(life, log_cdf, log_survival)))


def mean(life: Tails) -> Floats:
    """The integral of the survival function, infinite where that falls no faster than 1 / t."""
    if not life.family._is_defective:
        return _in_chunks(_flat_mean, _CHUNK // 16, life, 0.0)
    found = np.full(shape := parameter_shape(life), np.inf)
    finite = np.broadcast_to(life.logsf(np.inf) == -np.inf, shape)
    found[finite] = _in_chunks(_flat_mean, _CHUNK // 16, subset(life, finite, shape), np.zeros(finite.sum()))
    return found


def _at_depth(life: Tails, depth: Floats) -> Floats:
    """The place where the survival function is exp(-depth)."""
    return place_of(life, np.log(-np.expm1(-depth)), -depth).clip(life._axis.first, life._axis.last)


def _power_tail(life: Tails, late: Floats, reach: Floats) -> tuple[Floats, Floats, Floats]:
    """A place far out, log(t * survival) there, and its rate of decay in y from there on."""
    axis = life._axis
    # At `reach` the formula may have underflowed, so keep well short of the depth that it attains.
    depths = -life.logsf(axis.time(reach - np.array([[1e-3], [0.03], [0.2], [1]]) * (reach - late)))
    attained = np.where(np.isfinite(depths), depths, 0.0).max(axis=0).clip(1e-3, _DEPTHS[-1])
    places = _at_depth(life, np.array([[0.45], [0.7]]) * attained)
    (near, far), (log_near, log_far) = places, life.logsf(axis.time(places)) + places
    ended = (log_far == -np.inf) | ((far <= near) & (far < axis.last))
    return far, log_far, np.where(ended, 1e300, np.nan_to_num((log_near - log_far) / (far - near)))


def _flat_mean(life: Tails, zeros: Floats) -> Floats:
    axis, each = life._axis, np.arange(len(zeros))
    ladder = _at_depth(life, _DEPTHS[:, None] + zeros)
    # The nodes gather where the integrand is greatest.
    peak = (axis.log_slope(ladder) - _DEPTHS[:, None])[:-1].argmax(axis=0)
    centre = ladder[peak, each]
    width = np.clip(ladder[peak + 1, each] - centre, 1e-9, 2)
    if axis.bounded:
        far, log_far, decay = zeros + np.inf, zeros, zeros + 1
        start, end = np.minimum(centre, 0) - 55, np.maximum(centre, 0) + 40
    else:
        far, log_far, decay = _power_tail(life, ladder[1], ladder[-1])
        start, end = centre - 55, far + 40 / decay
    first, last = np.arcsinh((start - centre) / width), np.arcsinh((end - centre) / width)

    def total(share: Floats, which: Array) -> Floats:
        """The integrand's sum at these shares of the way from first to last."""
        part, span = subset(life, which), (last - first)[which]
        u = first[which] + share[:, None] * span
        y = centre[which] + width[which] * np.sinh(u)
        beyond = log_far[which] - decay[which] * (y - far[which])
        direct = part.logsf(part._axis.time(np.minimum(y, far[which]))) + part._axis.log_slope(y)
        heights = np.exp(np.where(y > far[which], beyond, direct)) * np.cosh(u)
        return heights.sum(axis=0) * span * width[which]

    result, unsettled, steps = np.where(np.isnan(centre), np.nan, np.inf), np.flatnonzero(decay > 1e-6), 64
    result[unsettled] = total(np.arange(steps) / steps, unsettled) / steps
    while len(unsettled) and steps < 2**13:
        before = result[unsettled]
        result[unsettled] = (before + total((np.arange(steps) + 0.5) / steps, unsettled) / steps) / 2
        unsettled, steps = unsettled[np.abs(result[unsettled] / before - 1) > 1e-8], 2 * steps
    return axis.low + result
