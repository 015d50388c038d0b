"""From a file's rows to LifeData, under the plan of the test where there is one."""

import inspect
from collections import Counter
from dataclasses import replace

import numpy as np

from bayescens.arrays import Floats
from bayescens.covariates import Covariates, coded, rows_of
from bayescens.data import Causes, LifeData, Mask, cause_labels
from bayescens.errors import DataError
from bayescens.io.reading import limits
from bayescens.io.reading.layouts import Rows
from bayescens.io.reading.table import BOUNDS, Integers, quoted
from bayescens.schemes import IntervalInspection, Progressive, Scheme
from bayescens.schemes.causes import with_causes

_NO_SCHEME = "List the survivors in rows too, and read the file with no scheme."


def life_data(rows: Rows, scheme: Scheme | None, covariates: Covariates) -> LifeData:
    if scheme is None and not len(rows.lower):
        raise DataError("the table has a header but no rows. Give at least one time.")
    if scheme is None and rows.removals is None:
        return LifeData(
            rows.lower, rows.upper, rows.count, rows.entry, covariates=covariates, cause=rows.cause
        )
    if rows.entry is not None:
        cure = "Plans and removals follow units from age 0. List the survivors in rows, and give no scheme."
        rows.roles["entry"].refuse(rows.entry > 0, "is a late entry", cure)
    if isinstance(scheme, IntervalInspection):
        data = _inspected(rows, scheme)
    else:
        removals = _ordered_removals(rows)
        data = _observed(rows, scheme or Progressive(removals), removals)
    if rows.cause is not None and "failed" not in inspect.signature(data.scheme.observe).parameters:
        lower, upper, count, origins = _listed_units(rows, data.scheme)
        data = with_causes(data, lower, upper, count, _causes_of(rows, origins, upper))
    return _with_covariates(data, rows, covariates) if covariates else data


def _causes_of(rows: Rows, origins: Integers, upper: Floats) -> Causes:
    """The causes of units from these rows. Those withdrawn beside a failure have none."""
    cause = cause_labels(None, len(origins)) if rows.cause is None else rows.cause[origins]
    cause[upper == np.inf] = None
    return cause


def _with_covariates(data: LifeData, rows: Rows, covariates: Covariates) -> LifeData:
    """The checked data of a plan that ran over all the units, whatever their conditions."""
    varied = [name for name, column in covariates.items() if len(coded(column)[0]) > 1]
    if not varied:
        lower, upper, count, origins = data.lower, data.upper, data.count, np.zeros(len(data), np.int64)
        cause = data.cause
    else:
        lower, upper, count, origins = _listed_units(rows, data.scheme)
        cause = _causes_of(rows, origins, upper)
    if unlisted := data.n - int(count.sum()):
        raise DataError(
            f"the file has no row for {unlisted:,} of the plan's {data.n:,} units, so their "
            f"{quoted(varied[0])} is not known.\nList every unit, survivors included, with a status and no "
            "removals. If each sample ran under its own plan, read each alone, and join them with "
            "bayescens.pool."
        )
    taken = rows_of(covariates, origins)
    return LifeData(
        lower, upper, count, covariates=taken, cause=cause, scheme=data.scheme, withdrawals=data.withdrawals
    )


def _listed_units(rows: Rows, scheme: Scheme) -> tuple[Floats, Floats, Integers, Integers]:
    """The bounds and the counts of the units that the file lists, and the row that each came from."""
    lower, upper, count, origins = rows.lower, rows.upper, rows.count, np.arange(len(rows.lower))
    if isinstance(scheme, IntervalInspection):
        before = np.append(0, scheme.inspections)[np.searchsorted(scheme.inspections, rows.last_age)]
        lower = np.where(rows.survived, lower, before)
        # Here a row is a group at an inspection. At a failure, the withdrawn units may be of any group.
        if rows.removals is not None:
            lower, upper = np.append(lower, rows.last_age), np.append(upper, np.full(len(upper), np.inf))
            count, origins = np.append(count, rows.removals), np.tile(origins, 2)
    kept = count > 0
    return lower[kept], upper[kept], count[kept], origins[kept]


def _ordered_removals(rows: Rows) -> list[int]:
    """The removals at each failure in rising order."""
    if rows.removals is None:
        return []
    cure = "With removals, each row is one failure. Otherwise list the withdrawn units as survivors."
    rows.times.refuse(~rows.failed, "is not a failure", cure)
    if "count" in rows.roles:
        rows.roles["count"].refuse(rows.count != 1, "is not 1", cure)
    return rows.removals[np.argsort(rows.lower, kind="stable")].tolist()


def _observed(rows: Rows, scheme: Scheme, removals: list[int]) -> LifeData:
    wanted = inspect.signature(scheme.observe).parameters
    plan = type(scheme).__name__
    data: LifeData | None
    if "failed" in wanted:
        return _with_status(rows, scheme)
    limits.check(rows.count[rows.failed].sum(), limits.ROWS, "failures under a scheme", _NO_SCHEME)
    times = np.repeat(rows.lower[rows.failed], rows.count[rows.failed])
    if "removals" in wanted and rows.removals is not None:
        data = scheme.observe(times, removals=removals)
    elif "removals" in wanted and wanted["removals"].default is inspect.Parameter.empty:
        raise DataError(f"{plan} needs the removals at each failure. Name their column with removals=.")
    else:
        needed = [p for p in wanted.values() if p.default is p.empty and p.kind is not p.VAR_KEYWORD]
        # A user's scheme may take counts, and would read these times as such.
        data = scheme.observe(times) if len(needed) == 1 else None
        if not data or not ("times" in wanted or np.array_equal(data.failure_times, np.sort(times))):
            raise DataError(f"{plan}.observe does not take failure times alone. Call it yourself.")
    # A file may give the removals as planned. Some plans count them in groups, or depart from them.
    if rows.removals is not None and removals != list(getattr(scheme, "removals", ()))[: len(removals)]:
        withdrawn = replace(rows, upper=np.full(len(rows.lower), np.inf), count=rows.removals)
        _compare(withdrawn, rows.failed, data, data.is_survivor & np.isin(data.lower, times))
    # A file need not list censored units, but a kind that it lists must be as the plan has it.
    if rows.survived.any():
        _compare(rows, rows.survived, data, data.is_survivor)
    if (unseen := ~(rows.failed | rows.survived)).any():
        _compare(rows, unseen, data, ~(data.is_failure | data.is_survivor))
    return data


def _inspected(rows: Rows, scheme: IntervalInspection) -> LifeData:
    """A row's time, or its upper bound, is the inspection that found its units."""
    inspections = np.array(scheme.inspections)
    seen = rows.last_age
    stage = np.minimum(np.searchsorted(inspections, seen), len(inspections) - 1)
    fits = inspections[stage] == seen
    if rows.roles.keys() & BOUNDS:
        fits &= rows.survived | (rows.lower == np.append(0, inspections)[stage])
    rows.times.refuse(~fits, "does not match the plan's inspections", "Correct the row or the plan.")
    withdrawn = rows.count * rows.survived + (0 if rows.removals is None else rows.removals)
    failures, removals = (
        np.bincount(stage, units, len(inspections)) for units in (rows.count * ~rows.survived, withdrawn)
    )
    is_listed = rows.removals is not None or rows.survived.any()
    return scheme.observe(failures, removals=removals if is_listed else None)


def _with_status(rows: Rows, scheme: Scheme) -> LifeData:
    plan = type(scheme).__name__
    if rows.removals is not None or ("time" in rows.roles and rows.coding is None and rows.failed.all()):
        raise DataError(f"{plan} needs each unit's status, and no removals. Name the column with status=.")
    rows.times.refuse(
        ~(rows.failed | rows.survived) | (rows.lower == 0),
        f"is not a failure or a survivor at a positive time, as {plan} needs",
        "Read the file with no scheme.",
    )
    limits.check(rows.count.sum(), limits.ROWS, "units under a scheme", _NO_SCHEME)
    times, failed = np.repeat(rows.lower, rows.count), np.repeat(rows.failed, rows.count)
    return scheme.observe(
        times, failed=failed, cause=None if rows.cause is None else rows.cause.repeat(rows.count)
    )


def _tally(rows: Rows | LifeData, among: Mask) -> Counter[tuple[float, float]]:
    """The number of units with each pair of bounds."""
    tally: Counter[tuple[float, float]] = Counter()
    columns = (column[among].tolist() for column in (rows.lower, rows.upper, rows.count))
    for low, high, units in zip(*columns, strict=True):
        tally[low, high] += units
    return tally


def _compare(rows: Rows, listed: Mask, data: LifeData, planned: Mask) -> None:
    in_file, in_plan = _tally(rows, listed & (rows.count > 0)), _tally(data, planned)
    for low, high in (*in_file, *in_plan):
        if in_file[low, high] == in_plan[low, high]:
            continue
        kind = f"survivors at {low:.15g}" if high == np.inf else f"failures from {low:.15g} to {high:.15g}"
        found = listed & (rows.lower == low) & (rows.upper == high)
        place = f"{rows.times.place(int(found.argmax()))}: " if found.any() else ""
        raise DataError(
            f"{place}the number of {kind} is {in_file[low, high]:,} in the file, but "
            f"{in_plan[low, high]:,} under the plan.\nCorrect the plan, or read the file with no scheme."
        )
