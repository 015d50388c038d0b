"""Refusing to ignore a column whose loss would change the likelihood."""

import re
from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from bayescens.arrays import Floats
from bayescens.errors import DataError
from bayescens.io.reading import names, numbers, resemblance, status
from bayescens.io.reading.layouts import Rows, fraction_cure
from bayescens.io.reading.numbers import MISSING, is_number
from bayescens.io.reading.status import Kind
from bayescens.io.reading.table import BOUNDS, Column, Integers, Roles, age_columns

_SAMPLED_ROWS = 5000
_RIGHT_SIDE = {"right", "r", "right truncated"}
_OF_SURVIVAL = re.compile(r"cens|zens|suspen|surviv|running|alive|withdr|remov|run.?out|not fail|no fail")
_OF_STATUS = re.compile(rf"{_OF_SURVIVAL.pattern}|status|event|fail|dead|death")
_OF_COUNT = re.compile(
    r"\b(counts?|cnt|freq\w*|quantity|qty|weights?|number|num|n|nobs|units|failures|multiplicity|pcs|pieces"
    r"|anzahl)\b"
)
_OF_ENTRY = re.compile(r"\b(entry|start|tstart|trunc\w*)\b")
_OF_CLOCK = re.compile(r"trunc|\b(date|log|ln|sqrt|cum|cumulative|index)\b")
_OF_EARLIER = re.compile(
    r"trun[^k]|\b(entry|enter(ed)?|enrol\w*|begin|start(ed|ing)?|origin|delay(ed)?|late|lower|t ?0"
    r"|time ?0|tl|lb|xl|ltime|inspect(ed|ion)|eintritt\w*)\b"
)
_OF_EARLIER_AGE = re.compile(
    r"\b(initial|first|last|prev\w*|prior|before|from|left|^min|install\w*|purchas\w*|acqui\w*|bought"
    r"|commission\w*|already|burn in|in$)\b"
)
_OF_LATER = re.compile(r"\b(upper|ub|xr|rtime|found|next insp\w*|detect(ed|ion)|discover\w*)\b")
_OF_FLAG = re.compile(r"\b(cens|censor|censored|censoring|zensiert|suspended|suspension|run.?out)\b")
_OF_PLAN = re.compile(r"cens|plan|schedul|target|rated|warrant|design|nominal|expect|predict|fitted")


def refuse_right_truncation(columns: Sequence[Column]) -> None:
    """Stop at a limit beyond which failures went unrecorded."""
    for column in columns:
        if names.is_right_truncation(column.name):
            if status.codes(column) - MISSING - {"inf", "+inf", "infinity", "∞", "0", "no"}:
                _refuse_truncated(column)
        elif re.search(r"\btrun", names.phrase(column.name)) and status.codes(column) & _RIGHT_SIDE:
            _refuse_truncated(column)


def _refuse_truncated(column: Column) -> NoReturn:
    raise DataError(
        f"{column} gives right truncation, which bayescens cannot fit. Without it, lives would come out too "
        f"short.\nGive ignore={column.key} only if no unit was left out of the data for failing too late."
    )


def _refuse(column: Column, likeness: str, loss: str, *cures: str) -> NoReturn:
    column.refuse_to_guess(f"looks like {likeness}. Without it, {loss}", *cures)


def _refuse_status(column: Column, roles: Roles) -> NoReturn:
    if "status" in roles:
        cure = f"Merge it into {roles['status']}, with words such as failed, suspended and left-censored."
        _refuse(column, "the status column too", "units would count as what they are not", cure)
    cures = [f"If it tells failures from survivors, give status={column.key}."]
    if (numbers.lenient(column) > 2).any():
        cures.append("If it gives the number or the ages of survivors, list them in rows of their own.")
    _refuse(column, "the status column", "censored units would count as failed", *cures)


def _earlier_cures(column: Column, roles: Roles) -> list[str]:
    cures = []
    if "entry" not in roles:
        cures.append(f"If it is the age at which observation began, give entry={column.key}.")
    if not roles.keys() & BOUNDS:
        given = f"lower={column.key}, time={roles['time'].key}"
        cures.append(f"If it is the last age at which a failed unit was seen to work, give {given}.")
    return cures


def refuse_earlier(column: Column, roles: Roles) -> NoReturn:
    loss = "every unit would count as watched without a break from age 0"
    _refuse(column, "entry ages or lower bounds", loss, *_earlier_cures(column, roles))


def refuse_later(column: Column, roles: Roles) -> NoReturn:
    time, key, ends = roles["time"].key, column.key, numbers.lenient(column)
    cures = [f"If failures lie between the two ages, give time={time}, upper={key}."]
    if "entry" not in roles:
        cures.append(f"If units were watched from the one age to the other, give entry={time}, time={key}.")
    elif np.allclose(numbers.lenient(roles["entry"]) + numbers.lenient(roles["time"]), ends):
        cures = [f"{time} runs from the entry. For the ages themselves, give time={key}, ignore={time}."]
    cures.append("If later failures could not have been recorded, bayescens cannot fit these data.")
    _refuse(column, "upper bounds", "each time would be taken as the end of the record", *cures)


def _refuse_count(column: Column, roles: Roles, *cures: str) -> NoReturn:
    values = numbers.lenient(column)
    column.refuse(values > np.floor(values), "looks like a weight, but is not whole", fraction_cure(column))
    if "count" in roles:
        cure = f"Multiply {roles['count']} by it, if the product counts units."
    elif "status" in roles or "time" not in roles:
        cure = f"If it is the number of units in each row, give count={column.key}."
    else:
        cure = (
            f"If it is the number of failures at each time, give count={column.key}.\n"
            f"If it is the number of survivors withdrawn at each failure, give removals={column.key}."
        )
    _refuse(column, "the count column", "every row would count as one unit", cure, *cures)


def check_names(column: Column, roles: Roles) -> None:
    """What can be told before the rows are read: from the column's name and its own cells."""
    name, sample = names.phrase(column.name), column.sample
    covariate, timed = names.is_covariate(column.name), "time" in roles
    if timed and not roles.keys() & {"status", "removals"} and _is_like_status(column, name):
        _refuse_status(column, roles)
    if timed and "cens" in name and re.search("left|interval", " ".join([name, *sample]).casefold()):
        _refuse_status(column, roles)
    filled = [text for text in sample if text.casefold() not in MISSING]
    if not filled or not all(map(is_number, filled)):
        return
    is_reading = names.is_measurement(name) and not names.speaks_of_age(name) and not _OF_CLOCK.search(name)
    if _OF_ENTRY.search(name) and not (covariate or is_reading) and "entry" not in roles:
        if "trunc" in name and timed and (numbers.lenient(column) > numbers.lenient(roles["time"])).all():
            _refuse_truncated(column)
        refuse_earlier(column, roles)
    is_end = name in ("time2", "end", "stop", "tstop", "end time", "stop time", "age out")
    if is_end and timed and not roles.keys() & BOUNDS and not _repeats(column, roles):
        refuse_later(column, roles)
    codes = [status.code(text) for text in filled]
    if not all(code.isdecimal() and len(code) < 10 for code in codes):
        return
    counts = [int(code) for code in codes]
    # An age in cycles may still tell of withdrawals, which a length in millimetres cannot.
    if names.has_unit(column.name) and names.unit(column.name) is None:
        return
    if "removals" not in roles and (name in ("r", "ri", "r i") or re.search("remov|withdr", name)):
        cure = f"If it counts survivors withdrawn at each failure, give removals={column.key}."
        _refuse(column, "the removals column", "the units that it counts would be lost", cure)
    numbering = len(counts) > 1 and counts[0] <= 1 and set(np.diff(counts)) == {1}
    if "count" in roles or covariate or (numbering and name != "n") or names.has_unit(column.name):
        return
    if _OF_COUNT.search(name) or _is_tally(column):
        _refuse_count(column, roles)
    if roles.keys() <= {"time", "entry"} and min(counts) <= 5 and not _repeats(column, roles):
        is_below = not (numbers.lenient(column) > numbers.lenient(roles["time"])).any()
        _refuse_count(column, roles, *(_earlier_cures(column, roles) if is_below else []))


def _is_tally(column: Column) -> bool:
    """Whether a name that is less plain than "count" heads numbers that could be counts."""
    is_plain = names.says_count(column.name)
    if not (is_plain or names.may_say_count(column.name)):
        return False
    values = numbers.known(column)
    if (values == 1).all() or resemblance.is_numbering(values):
        return False
    if is_plain:
        return True
    may_label = names.bare_phrase(column.name) in ("", "no", "nr", "nb")
    if may_label and (len(np.unique(values)) == len(values) or resemblance.labels_rows(values)):
        return False
    return bool(values.min() <= 5)


def _repeats(column: Column, roles: Roles) -> bool:
    values = numbers.lenient(column)
    return any(resemblance.is_multiple(values, numbers.lenient(age)) for age in age_columns(roles))


def _is_like_status(column: Column, name: str) -> bool:
    if not column.is_text and len(np.unique(column.cells[:1000])) > 3:
        return bool(_OF_SURVIVAL.search(name))
    texts = column.levels[0]
    filled = {status.code(text) for text in texts[:1000]} - MISSING
    if not filled:
        return False
    if _OF_SURVIVAL.search(name) or _OF_SURVIVAL.search("\n".join(texts).casefold()) or "+" in filled:
        return True
    if all(map(status.is_word, filled)):
        return True
    if names.is_covariate(column.name):
        return False
    if all(map(is_number, filled)):
        numbering = not name and len(texts) == len(column.cells)
        return filled <= {"-1", "0", "1", "2"} and not numbering
    few = 1 < len(texts) <= min(3, len(column.cells) - 1) and not re.search("note|comment|remark", name)
    has_words = all(map(status.is_truth, filled)) or any(map(status.is_word, filled))
    return few or has_words or bool(_OF_STATUS.search(name))


def check_values(columns: Sequence[Column], rows: Rows, inspected: bool) -> None:
    """What shows only beside the rows as they were read. A plan of inspections gives the bounds itself."""
    if not len(rows.lower):
        return
    picked = np.unique(np.linspace(0, len(rows.lower) - 1, _SAMPLED_ROWS).astype(np.int64))
    # The user has chosen between a time and a pair of bounds.
    has_spare_bounds = {names.role(column.name) for column in columns} >= BOUNDS
    sampled = {}
    for column in columns:
        if names.is_covariate(column.name):
            _check_group_sizes(column, rows, picked, is_label=True)
            continue
        role = names.role(column.name)
        if not (role == "status" and "status" in rows.roles) and _contradicts(column, rows):
            _refuse_status(column, rows.roles)
        sample = column.taken(picked)
        if not (numbers.holds_words(sample) or (has_spare_bounds and role in BOUNDS)):
            sampled[column] = numbers.lenient(sample, rows.decimal)
    others = np.array(list(sampled.values()))
    for column, values in sampled.items():
        name, is_weight = column.name, _is_weight(column, rows)
        if is_weight and names.hint(name) != "w":
            _refuse_count(column, rows.roles)
        is_label = names.is_measurement(name) and not (names.speaks_of_age(name) and _named_side(column))
        if not (inspected or is_label):
            _check_ages(column, values, rows, picked, others)
        if is_weight or (not ("count" in rows.roles or is_label) and resemblance.is_normalised(values)):
            _refuse_count(column, rows.roles)
        _check_group_sizes(column, rows, picked, is_label=is_label)


def _check_group_sizes(column: Column, rows: Rows, picked: Integers, *, is_label: bool) -> None:
    if "count" in rows.roles or names.has_unit(column.name) or not rows.survived.any():
        return
    if len(picked) < len(rows.lower):
        # A sample would miss the one row that holds all the survivors.
        picked = np.union1d(picked, np.flatnonzero(rows.survived)[-_SAMPLED_ROWS:])
    values = numbers.lenient(column.taken(picked), rows.decimal)
    times, survived = rows.last_age[picked], rows.survived[picked]
    is_grouped = resemblance.counts_units(values, times, survived, is_label=is_label)
    if is_grouped and not resemblance.is_numbering(values) and not _repeats(column, rows.roles):
        _refuse_count(column, rows.roles)


def _is_weight(column: Column, rows: Rows) -> bool:
    hint = names.hint(column.name)
    if hint not in names.WEIGHT_HINTS:
        return False
    values = numbers.known(column, rows.decimal)
    if (values < 0).any() or (values == 1).all() or np.array_equal(values, rows.count):
        return False
    if hint == "weights":
        return True
    if hint == "w" and resemblance.is_numbering(values):
        return False
    # Beside a count, or under a short name, large values are a mass and 0 or 1 is a group.
    is_small = values.min() <= 5 and not np.isin(values, (0, 1)).all()
    if "count" in rows.roles:
        return bool(is_small and hint == "weight")
    return bool(is_small or hint == "weight" or values.max() >= 5 * values.min() > 0)


def _check_ages(column: Column, values: Floats, rows: Rows, picked: Integers, others: Floats) -> None:
    roles, name = rows.roles, names.phrase(column.name)
    times, survived = rows.last_age[picked], rows.survived[picked]
    side, one_age = _named_side(column), not roles.keys() & BOUNDS
    earlier = later = False
    if side is not None and not _holds_codes(column, values, times):
        everything = numbers.lenient(column, rows.decimal)
        is_limit = np.isfinite(everything).any() and not (everything < rows.last_age).any()
        if is_limit and (name == "tr" or "trun" in name):
            _refuse_truncated(column)
        is_inspection = names.hint(column.name) == "inspected"
        earlier = side == "earlier" and _keeps_below(everything, rows.last_age, is_inspection)
        # The last inspection may be the one that found the failure, unless it is far off, as a year is.
        may_be_later = side == "later" or (is_inspection and bool((everything <= 3 * rows.last_age).any()))
        later = may_be_later and _keeps_below(rows.last_age, everything, False)
    units = {names.unit(column.name), names.unit(rows.times.name)} - {None}
    if not (earlier or later or len(units) > 1 or _OF_PLAN.search(name)):
        starts = np.where(rows.lower[picked] > 0, rows.lower[picked], times)
        earlier = resemblance.bounds_times(values, starts, survived, below=True)
        later = resemblance.bounds_times(values, times, survived, below=False)
        if not (earlier or later) or resemblance.is_numbering(numbers.lenient(column)):
            return
        if _is_calendar(values, times, others):
            return
    if earlier and (one_age or "entry" not in roles) and not _repeats(column, roles):
        refuse_earlier(column, roles)
    if later and one_age and not _repeats(column, roles):
        refuse_later(column, roles)


def _holds_codes(column: Column, values: Floats, times: Floats) -> bool:
    """Whether a name such as "origin" or "low" heads a few small codes, far off the scale of the times."""
    if names.speaks_of_age(column.name) or names.hint(column.name) in ("start", "entry", "inspected"):
        return False
    known = values[np.isfinite(values)]
    return bool(len(known) and (known % 1 == 0).all() and known.max() <= min(5, 0.1 * np.median(times)))


def _named_side(column: Column) -> str | None:
    """Whether a name suggests an age before the unit's time, or one after it."""
    name, hint, role = names.spelt_out(column.name), names.hint(column.name), names.role(column.name)
    if name in ("t1", "t2"):
        # As often a pair of temperatures.
        return None
    if hint == "end" or name == "tr" or _OF_LATER.search(name) or (role == "upper" and len(name) > 1):
        return "later"
    if hint in ("inspected", "start", "entry") or (role == "lower" and len(name) > 1):
        return "earlier"
    is_earlier = _OF_EARLIER.search(name) or (names.speaks_of_age(name) and _OF_EARLIER_AGE.search(name))
    return "earlier" if is_earlier else None


def _keeps_below(low: Floats, high: Floats, may_be_zero: bool) -> bool:
    """Whether nearly all values are on the side that their name suggests, and some make a difference."""
    known = np.isfinite(low) & np.isfinite(high)
    low, high = low[known], high[known]
    matters = (low < high) & ((low > 0) | may_be_zero)
    return bool(matters.any() and (low >= 0).all() and (low > high).mean() <= 0.1)


@np.errstate(invalid="ignore")
def _is_calendar(values: Floats, times: Floats, others: Floats) -> bool:
    """Whether the time is the span from this column to another, as between two readings of a meter."""
    # The first unit alone rules out most of a wide table.
    candidates = np.flatnonzero(np.isclose(np.abs(values[0] - others[:, 0]), times[0]))
    return any(np.allclose(np.abs(values - others[k]), times) for k in candidates)


def _contradicts(column: Column, rows: Rows) -> bool:
    """Whether a column speaks like a status, and calls some row what it was not read as."""
    if len(set(column.sample)) > 8 or len(column.levels[0]) > 8:
        return False
    name, codes = names.phrase(column.name), status.codes(column) - MISSING
    cells, survived = status.row_codes(column), rows.survived
    if said := status.plain_kinds(codes):
        wrong = {Kind.SURVIVOR: ~survived, Kind.LEFT: rows.lower > 0, Kind.INTERVAL: rows.failed | survived}
        if "status" not in rows.roles:
            # Beside bounds alone, "censored" is true of every row that is not exact.
            said = {code: kind for code, kind in said.items() if code != "censored" or survived.sum() == 0}
        return any((wrong[kind] & (cells == code)).any() for code, kind in said.items() if kind in wrong)
    if len(codes) < 2 or not (codes <= {"-1", "0", "1", "2", "3"} or all(map(status.is_truth, codes))):
        return False
    if re.fullmatch(r"(is )?(exact|interval)", name) and rows.failed[~survived].all():
        return len(np.unique(cells[~survived])) > 1
    if "status" in rows.roles or "time" in rows.roles or survived.any():
        # A flag for some of the survivors, such as those withdrawn early, adds nothing.
        return bool(_OF_FLAG.search(name)) and len(np.unique(cells[rows.failed])) > 1
    # Bounds with no survivor among them: any status is the only record of the survivors.
    is_named = bool(_OF_STATUS.search(name)) and not re.search("mode|cause", name)
    share, groups = rows.failed.mean(), [rows.failed[cells == code] for code in codes]
    marks_equal_bounds = any(group.all() and share ** len(group) < 0.005 for group in groups)
    return is_named or name in ("c", "d", "e", "flag", "ok") or marks_equal_bounds
