"""Estimates of the lifetime distribution that assume no family."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayescens.arrays import Floats
from bayescens.classical.ranges import normal_quantile
from bayescens.data import ROUNDING, LifeData, require_data
from bayescens.errors import DataError, NoEstimateError
from bayescens.likelihood import merge_rows
from bayescens.support.doubts import warn_accuracy

if TYPE_CHECKING:
    import pandas as pd


class Steps(NamedTuple):
    """An empirical distribution: the survival falls to `survival` somewhere from `lower` to `upper`."""

    lower: Floats
    upper: Floats
    survival: Floats

    @property
    def before(self) -> Floats:
        """The survival before each step."""
        return np.concatenate([[1.0], self.survival[:-1]])


def kaplan_meier(data: LifeData, *, mass: float = 0.95) -> "pd.DataFrame":
    """The Kaplan-Meier estimate: a row for each time at which a unit failed or was censored.

    The columns are time, at_risk, failures, censored, survival, Greenwood's standard_error, and low and
    high, a pointwise interval on the log(-log) scale. With late entry, the survival is conditional on
    reaching the earliest age of entry.

    >>> data = LifeData([1, 2, 3], [1, float("inf"), 3], count=[1, 1, 2])
    >>> kaplan_meier(data)["survival"].tolist()
    [0.75, 0.75, 0.0]
    """
    import pandas as pd

    _require_times(data, "Kaplan-Meier")
    lower, upper, count, entry = _aligned_rows(data)
    times, at_risk, failures, censored = _risk_table(lower, upper < np.inf, count, entry)
    survival = _product_limit(at_risk, failures)
    with np.errstate(all="ignore"):
        spread = np.sqrt(np.cumsum(np.where(failures > 0, failures / (at_risk * (at_risk - failures)), 0)))
        power = np.exp(normal_quantile(mass) * spread / -np.log(survival))
        columns = {"survival": survival, "standard_error": survival * spread}
        columns |= {"low": survival**power, "high": survival ** (1 / power)}
    counts = {"at_risk": at_risk, "failures": failures, "censored": censored}
    return pd.DataFrame({"time": times, **{k: v.astype(np.int64) for k, v in counts.items()}, **columns})


def turnbull(data: LifeData) -> "pd.DataFrame":
    """Turnbull's nonparametric maximum-likelihood estimate, for any mix of censoring and late entry.

    A row says that a unit fails between lower and upper with this probability, and gives the survival
    after upper. The data cannot tell where in that interval the failures lie.

    >>> turnbull(LifeData([0, 1, 2], [1, 2, float("inf")], count=[1, 1, 2]))["probability"].round(6).tolist()
    [0.25, 0.25, 0.5]
    """
    import pandas as pd

    require_data(data)
    steps = _turnbull(*_aligned_rows(data))
    probability = steps.before - steps.survival
    return pd.DataFrame(
        {"lower": steps.lower, "upper": steps.upper, "probability": probability, "survival": steps.survival}
    )


def aalen_johansen(data: LifeData) -> "pd.DataFrame":
    """Aalen and Johansen's (1978) estimate of the share of all units that each cause has failed by a time.

    There is a row for each cause, in the order of the data, and each time at which a unit failed or was
    censored. Failures of unknown cause come last, with the cause None. The columns are cause, time, at_risk,
    failures, incidence, and its standard_error by the delta method. With late entry, the incidence is
    conditional on reaching the earliest age of entry.

    Failures found at an inspection count at that time. Raises DataError where their intervals overlap, or
    hold another unit's time.

    >>> data = LifeData([1, 2, 3], [1, 2, float("inf")], count=[1, 1, 2], cause=["wear", "surge", None])
    >>> aalen_johansen(data).query("cause == 'surge'")["incidence"].tolist()
    [0.0, 0.25, 0.25]
    """
    import pandas as pd

    require_data(data)
    lower, upper, count, entry = _aligned_rows(data)
    _require_common_inspections(lower, upper, entry)
    failed, cause = upper < np.inf, data.cause[data.count > 0]
    time = np.where(failed, upper, lower)
    times, at_risk, failures, _ = _risk_table(time, failed, count, entry)
    causes = sorted(dict.fromkeys(cause[failed]), key=lambda name: name is None)
    place = np.searchsorted(times, time)
    own = np.array([np.bincount(place, count * (failed & (cause == name))) for name in causes], float)
    own = own.reshape(len(causes), len(times))
    incidence, variance = _incidence(at_risk, failures, own)
    columns = {
        "cause": pd.Series(np.repeat(np.array(causes, object), len(times)), dtype=object),
        "time": np.tile(times, len(causes)),
        "at_risk": np.tile(at_risk, len(causes)).astype(np.int64),
        "failures": own.ravel().astype(np.int64),
    }
    return pd.DataFrame(columns | {"incidence": incidence.ravel(), "standard_error": variance.ravel() ** 0.5})


def total_time_on_test(data: LifeData) -> "pd.DataFrame":
    """The total-time-on-test transform: a row for each failure time.

    `total_time` is the time run by all units up to then. `fraction` is the share of the failures so far,
    and `scaled` is total_time over its last value. A plot of scaled against fraction is concave where
    the hazard rises, convex where it falls, and straight where it is constant.

    >>> total_time_on_test(LifeData([1, 2, 4], [1, 2, 4]))["total_time"].tolist()
    [3.0, 5.0, 7.0]
    """
    import pandas as pd

    _require_times(data, "the total time on test")
    if not data.n_failures:
        raise NoEstimateError("no unit failed, so there is no total-time-on-test transform.")
    ages = np.concatenate([data.entry, data.lower])
    (knots,), change = merge_rows([ages], np.concatenate([data.count, -data.count]))
    run = np.concatenate([[0.0], np.cumsum(np.cumsum(change)[:-1] * np.diff(knots))])
    times, failures = _failures(data)
    total = run[np.searchsorted(knots, times)]
    with np.errstate(invalid="ignore"):
        shares = {"fraction": np.cumsum(failures) / failures.sum(), "scaled": total / total[-1]}
    return pd.DataFrame({"time": times, "failures": failures.astype(np.int64), "total_time": total, **shares})


def empirical(data: LifeData) -> Steps:
    """Kaplan-Meier's estimate where it applies, and otherwise Turnbull's.

    A unit known to have failed by a time counts as failing before any that was seen to fail at it.
    """
    lower, upper, count, entry = _aligned_rows(data)
    vague = (lower < upper) & (upper < np.inf)
    upper = np.where(vague, np.nextafter(upper, 0), upper)
    intervals_first = not vague.any() or (
        not entry.any()
        and not lower[vague].any()
        and upper[vague].max() < lower[~vague].min(initial=0 if vague.all() else np.inf)
    )
    if not intervals_first:
        return _turnbull(lower, upper, count, entry)
    first = upper[vague].min(initial=np.inf)
    times, at_risk, failures, _ = _risk_table(np.where(vague, first, lower), upper < np.inf, count, entry)
    survival, kept = _product_limit(at_risk, failures), failures > 0
    steps = Steps(np.where(times == first, 0, times)[kept], times[kept], survival[kept])
    if survival[-1] > 0:
        return Steps(*map(np.append, steps, (times[-1], np.inf, 0.0)))
    return steps


def plotting_positions(data: LifeData) -> tuple[Floats, Floats, Floats]:
    """The distinct failure times, their counts, and the mean empirical probability of the units at each."""
    times, counts = _failures(data)
    if data.n_failures == data.n and not data.entry.any():
        return times, counts, (np.cumsum(counts) - (counts - 1) / 2) / (data.n + 1)
    steps = empirical(data)
    levels = np.concatenate([[1.0], steps.survival])
    before, after = (levels[np.searchsorted(steps.upper, times, side)] for side in ("left", "right"))
    return times, counts, 1 - after - (before - after) * (counts - 1) / (2 * counts)


def _require_times(data: LifeData, what: str) -> None:
    require_data(data)
    if data.n_failures + data.n_survivors < data.n:
        raise DataError(
            f"{what} needs the time of each failure, but some are known only to an interval. Use turnbull()."
        )


def _require_common_inspections(lower: Floats, upper: Floats, entry: Floats) -> None:
    """Refuse an interval that has a recorded time inside: the units at risk in it are then unknown."""
    times = np.unique([lower, upper, entry])
    following = np.append(times, np.inf)[np.searchsorted(times, lower, "right")]
    if (split := (following < upper) & (upper < np.inf)).any():
        row = split.argmax()
        raise DataError(
            "the Aalen-Johansen estimate needs exact times, or inspections that all units share. But a "
            f"failure lies between {lower[row]:g} and {upper[row]:g}, and another unit has the time "
            f"{following[row]:g}. Fit families.Competing, and ask for its incidence()."
        )


def _aligned_rows(data: LifeData) -> tuple[Floats, Floats, np.ndarray, Floats]:
    """The start, upper bound, count and entry of each row in use, with no overlap that is only rounding.

    These estimates go by order alone, and would put all the mass of two rows into such an overlap.
    """
    used = data.count > 0
    columns, failed = np.array([data.age_reached, data.upper, data.entry])[:, used], data.is_failure[used]
    times = np.unique(columns)
    firsts = times[np.append(True, times[1:] > times[:-1] * (1 + ROUNDING))]
    if len(firsts) < len(times):
        groups, failures = np.searchsorted(firsts, columns, "right") - 1, columns[0, failed]
        # Failures stay where they are, and any other time joins the last of those that it matches.
        np.maximum.at(firsts, groups[0, failed], failures)
        columns = firsts[groups]
        columns[:2, failed] = failures
    return columns[0], columns[1], data.count[used], np.minimum(columns[2], columns[0])


def _failures(data: LifeData) -> tuple[Floats, Floats]:
    rows = data.is_failure & (data.count > 0)
    (times,), counts = merge_rows([data.lower[rows]], data.count[rows])
    return times, counts


def _risk_table(time: Floats, failed: np.ndarray, count: np.ndarray, entry: Floats) -> tuple[np.ndarray, ...]:
    """The distinct times, and the units at risk, failing and censored at each."""
    times, index = np.unique(time, return_inverse=True)
    failures, leaving = np.bincount(index, count * failed), np.bincount(index, count)
    # A unit is at risk after its entry, and at its entry only if it failed then.
    joins = np.where(failed & (entry == time), index, np.searchsorted(times, entry, "right"))
    change = np.bincount(joins, count, len(times) + 1) - np.concatenate([[0], leaving])
    return times, np.cumsum(change)[:-1], failures, leaving - failures


def _product_limit(at_risk: Floats, failures: Floats) -> np.ndarray:
    return np.cumprod(1 - failures / np.maximum(at_risk, 1))


def _incidence(at_risk: Floats, failures: Floats, own: Floats) -> tuple[Floats, Floats]:
    """The incidence and its variance, from a row of each cause's `own` failures at each time."""
    units = np.maximum(at_risk, 1)
    before = np.concatenate([[1.0], _product_limit(at_risk, failures)[:-1]])
    jumps = before * own / units
    incidence = jumps.cumsum(axis=1)
    # The variance sums, over earlier times, a quadratic in the incidence that has come since.
    square = np.where(failures < at_risk, failures / units / np.maximum(units - failures, 1), 0)
    linear, constant = -2 * jumps / units, jumps * before * (units - own) / units**2
    variance = (
        incidence**2 * square.cumsum()
        + incidence * (linear - 2 * square * incidence).cumsum(axis=1)
        + (square * incidence**2 - linear * incidence + constant).cumsum(axis=1)
    )
    return incidence, np.maximum(variance, 0)


def _turnbull(lower: Floats, upper: Floats, count: np.ndarray, entry: Floats) -> Steps:
    (lower, upper, entry), weight = merge_rows([lower, upper, entry], count)
    # Each time has two places in the order: just before it, where an exact failure begins, and at it.
    times = np.unique(np.concatenate([lower, upper, entry]))
    begin = 2 * np.searchsorted(times, lower) - (lower == upper)
    end, join = 2 * np.searchsorted(times, upper), np.minimum(2 * np.searchsorted(times, entry), begin)
    # Mass can lie only from a row's beginning to the next end or entry, with no other beginning between.
    begins, ends = np.unique(begin), np.union1d(end, join)
    stops = ends[np.searchsorted(ends, begins, "right")]
    innermost = stops <= np.append(begins[1:], stops[-1])
    begins, stops = begins[innermost], stops[innermost]
    join, begin, end = np.searchsorted(stops, np.array([join, begin, end]), "right")
    survival = np.exp(-np.cumsum(_hazards(join, begin, end, weight, len(stops))))
    steps = Steps(times[(begins + 1) // 2], times[stops // 2], survival)
    kept = steps.before - survival > 1e-9 * steps.before
    return Steps(*(column[kept] for column in steps))


def _hazards(join: np.ndarray, begin: np.ndarray, end: np.ndarray, weight: Floats, size: int) -> Floats:
    """The cumulative hazard of each cell, for rows that survive cells join to begin and fail before end.

    The log-likelihood is concave in these, late entry or not, so a bounded quasi-Newton search finds it.
    """
    from scipy.optimize import Bounds, minimize

    def covering(first: np.ndarray, last: np.ndarray, amount: Floats) -> Floats:
        return np.cumsum(np.bincount(first, amount, size + 1) - np.bincount(last, amount, size + 1))[:-1]

    passing = covering(join, begin, weight)
    # A cell that no unit is known to outlive takes all that reach it.
    final = (passing == 0) & (covering(begin, end, weight) > 0)
    finals = np.concatenate([[0], np.cumsum(final)])
    rows = finals[end] == finals[begin]
    begin, end, weight = begin[rows], end[rows], weight[rows]

    def exposures(hazard: Floats) -> Floats:
        total = np.concatenate([[0], np.cumsum(hazard)])
        return np.maximum(total[end] - total[begin], 1e-100)

    def pull(hazard: Floats) -> Floats:
        return covering(begin, end, weight / np.expm1(np.minimum(exposures(hazard), 700)))

    def loss(step: Floats, start: Floats, unit: Floats) -> tuple[float, Floats]:
        # Only the change from the start is summed, so that rounding does not hide the last digits.
        hazard, moved = start + unit * step, np.concatenate([[0], np.cumsum(unit * step)])
        gain = np.log1p(
            np.maximum(-np.expm1(moved[begin] - moved[end]) / np.expm1(exposures(start)), -1 + 1e-16)
        )
        return passing @ (unit * step) - weight @ gain, unit * (passing - pull(hazard))

    cost = np.maximum(passing, 1)
    hazard = np.log1p(covering(begin, end, weight / (end - begin)).clip(0) / cost)
    for _ in range(30):
        excess = np.where(final, 0, pull(hazard) - passing) / cost
        if np.all(np.where(hazard > 1e-12, np.abs(excess), excess) < 1e-8):
            break
        curvature = covering(begin, end, weight / (2 * np.sinh(np.minimum(exposures(hazard), 50) / 2)) ** 2)
        unit = np.where(final, 0, np.maximum(curvature, 1e-6) ** -0.5)
        # No step takes a row's whole probability away, which would stop the search.
        floor = -np.where(hazard > 1e-7, 0.999, 1) * hazard / np.where(final, 1, unit)
        options = {"ftol": 1e-14, "gtol": 1e-10, "maxiter": 300}
        found = minimize(
            loss, 0 * hazard, (hazard, unit), "L-BFGS-B", True, bounds=Bounds(floor), options=options
        )
        hazard = np.maximum(hazard + unit * found.x, 0)
    else:
        if np.abs(excess * hazard).max() > 1e-6 or excess.max() > 1e-4:
            warn_accuracy("Turnbull's estimate did not fully converge.")
    return np.where(final, np.inf, hazard)
