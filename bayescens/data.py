"""What was seen of each unit in a life test."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayescens.arrays import Floats
from bayescens.covariates import Covariates, as_covariates, as_value, rows_of, stated_orders, value_text
from bayescens.errors import DataError
from bayescens.support import limits
from bayescens.support.arguments import is_vast_range, shown
from bayescens.support.phrases import free_label

if TYPE_CHECKING:
    import pandas as pd

Mask = NDArray[np.bool_]
"""A yes or no for each row."""
Causes = NDArray[np.object_]
"""For each row, the label of what made its units fail, or None."""

COLUMNS = ("lower", "upper", "count", "entry")
"""The arrays of numbers in `LifeData`."""

ROUNDING = 1e-12
"""Times that differ by less than this share are one time, reached by two ways of arithmetic."""
SLIP = 1e-7
"""Times in an impossible order by less than this share are one time too. Single precision errs so much."""


def numbers(name: str, values: ArrayLike) -> Floats:
    """A copy of the values as a flat array of non-negative floats."""
    if is_vast_range(values):
        raise DataError(f"{name} has more than {limits.HELD_VALUES:,} values. Merge equal rows, with counts.")
    try:
        raw = np.asanyarray(values)
        if raw.dtype.kind in "mMc":
            raise TypeError
        array = np.array(np.ma.filled(raw.astype(float), np.nan), ndmin=1)
    except (TypeError, ValueError):
        raise DataError(f"{name} must be a list of plain numbers. Convert text and dates first.") from None
    except OverflowError:
        raise DataError(f"{name} has a number above 1e308. Check it, or use a larger unit.") from None
    if array.ndim != 1:
        raise DataError(f"{name} must be a flat list of numbers, but its shape is {array.shape}.")
    refuse(np.isnan(array), f"{name} is missing", "Give its value, or enter the unit as censored.")
    refuse(array < 0, f"{name} is negative", "Times and counts start at 0.", array)
    return array


def whole_numbers(name: str, values: ArrayLike) -> NDArray[np.int64]:
    """The values as an array of counts."""
    array = numbers(name, values)
    refuse(array != np.floor(array), f"{name} is not a whole number", "It counts units.", array)
    if array.sum() > limits.UNITS:
        raise DataError(
            f"{name} adds up to {array.sum():.4g} units, but the limit is {limits.UNITS:,}. Check the counts."
        )
    return array.astype(np.int64)


def refuse(faulty: Mask, fault: str, cure: str, values: Floats | None = None) -> None:
    """Raise a DataError for the first faulty row, if there is one."""
    if faulty.any():
        row = int(faulty.argmax())
        shown = "" if values is None else f" ({values[row]:g})"
        others = int(faulty.sum()) - 1
        raise DataError(f"{fault} in row {row + 1}{shown}{f' and {others} more' if others else ''}. {cure}")


def is_one_cause(given: Any) -> bool:
    """Whether a user gave one cause for every failure, or none, and not a list of them."""
    return isinstance(given, str | bytes) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0


def cause_labels(given: Any, size: int, counted: str = "rows") -> Causes:
    """A label or None for each of `size` things, from a value for each or one for all."""
    if is_one_cause(given):
        return np.full(size, cause_label(given[()] if isinstance(given, np.ndarray) else given), object)
    if isinstance(given, Mapping | Set) or not hasattr(given, "__len__") or getattr(given, "ndim", 1) != 1:
        raise DataError(f"cause must be a flat list of labels, or one label, not {type(given).__name__}.")
    if len(given) != size:
        raise DataError(
            f"there are {size:,} {counted}, but cause has {len(given):,}. Give one for each, with None "
            "where it is unknown, or one label for all."
        )
    return np.array([cause_label(value) for value in given], object)


def cause_label(value: Any) -> str | None:
    """One cause as text, so that 1, 1.0 and "1" are the same. None where it is missing."""
    if isinstance(value, str):
        return str.strip(value) or None
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return None
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return str(int(value))
    if isinstance(value, float | np.floating) and np.isnan(value):
        return None
    if isinstance(value, bool | np.bool_ | Mapping) or (number := as_value(value)) is None:
        raise DataError(f"{shown(value)} is no cause. Give a label, a whole number, or None if unknown.")
    return value_text(number)


def is_known(cause: Causes) -> Mask:
    """For each of these causes, whether it is a label."""
    return cause.astype(bool)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LifeData:
    """Rows of (lower, upper, count, entry): `count` units whose life lay between the two bounds.

    Equal bounds are a failure, ``upper=inf`` is a survivor, and ``lower=0`` is left-censored. `entry` is
    the age at which a unit came under observation. Rows keep their order and nothing can be changed. Bounds
    that differ only by rounding, as 0.3 and 0.1 + 0.2 do, are made equal.

    `covariates` are the conditions under which the units ran: a DataFrame, or a dict that gives each name a
    value for every row, or one value for all. A value is a number, a label or `Steps`.

    `cause` is what made each row's units fail: a label or a whole number, and None, NaN or "" for a survivor
    or an unknown cause. One label stands for every row that failed. Only competing modes make use of it.

    A scheme's `observe` checks the rows against its plan, and sets `scheme` and `withdrawals`. Rows that
    cannot be, and missing covariates, raise a DataError that names the row.

    >>> LifeData([3, 5, 0], [3, float("inf"), 2], count=[1, 8, 1])
    LifeData: 10 units: 1 failure, 8 survivors, 1 left-censored
    >>> LifeData([3, 4, 5], [3, 4, float("inf")], cause=["leak", None, None])
    LifeData: 3 units: 2 failures, 1 survivor; causes: leak 1, unknown 1
    """

    lower: Floats
    upper: Floats
    count: NDArray[np.int64]
    entry: Floats
    covariates: Covariates
    """A read-only array for each covariate, by name."""
    cause: Causes
    """For each row, the label of its cause of failure. None for a survivor or an unknown cause."""
    scheme: Any
    """The `Scheme` of the test, where the data came from one."""
    withdrawals: tuple[tuple[float, int], ...]
    """The time and the number of units withdrawn at each stage of the plan."""

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        *,
        covariates: Any = None,
        cause: Any = None,
        scheme: Any = None,
        withdrawals: Iterable[tuple[float, int]] = (),
    ) -> None:
        if scheme is not None and (isinstance(scheme, type) or not hasattr(scheme, "observe")):
            raise DataError(f"scheme must be a plan such as schemes.TypeII(20, failures=12), not {scheme!r}.")
        lower, upper = numbers("lower", lower), numbers("upper", upper)
        count = np.ones(len(lower), np.int64) if count is None else whole_numbers("count", count)
        entry = np.zeros(len(lower)) if entry is None else numbers("entry", entry)
        _reconcile(lower, upper, count, entry)
        stages = tuple((float(time), int(units)) for time, units in withdrawals)
        self.__setstate__(
            {"lower": lower, "upper": upper, "count": count, "entry": entry}
            | {"cause": _causes_of_rows(cause, upper == np.inf)}
            | {"covariates": as_covariates(covariates, len(lower)), "scheme": scheme, "withdrawals": stages}
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A copy's arrays, and those that come from another process, must be frozen again.
        vars(self).update(state)
        vars(self).setdefault("covariates", as_covariates(None, len(self.lower)))
        if "cause" not in state:
            vars(self)["cause"] = cause_labels(None, len(self.lower))
        for name in (*COLUMNS, "cause"):
            getattr(self, name).flags.writeable = False

    @property
    def is_failure(self) -> Mask:
        """For each row, whether its units failed at a known time."""
        return self.lower == self.upper

    @property
    def is_survivor(self) -> Mask:
        """For each row, whether its units were still working when last seen."""
        return self.upper == np.inf

    @property
    def is_left_censored(self) -> Mask:
        """For each row, whether its units were found failed at the first look."""
        return (self.lower == 0) & (self.upper < np.inf)

    @property
    def age_reached(self) -> Floats:
        """For each row, the age that its units are known to have reached."""
        return np.maximum(self.lower, self.entry)

    @property
    def n(self) -> int:
        """The number of units."""
        return int(self.count.sum())

    @property
    def n_failures(self) -> int:
        """The number of units seen to fail at a known time."""
        return int(self.count[self.is_failure].sum())

    @property
    def n_survivors(self) -> int:
        """The number of units still working when last seen."""
        return int(self.count[self.is_survivor].sum())

    @property
    def failure_times(self) -> Floats:
        """The known failure times in rising order, one for each unit."""
        cure = "Use the rows and their counts."
        limits.refuse_beyond(limits.HELD_VALUES, self.n_failures, "failure times", cure, DataError)
        return np.sort(np.repeat(self.lower[self.is_failure], self.count[self.is_failure]))

    def to_frame(self) -> "pd.DataFrame":
        """The rows as a DataFrame, with a column for each covariate, and `cause` where any is known."""
        import pandas as pd

        table, orders = {name: getattr(self, name) for name in COLUMNS}, stated_orders(self.covariates)
        if is_known(self.cause).any():
            table["cause"] = self.cause
        for name, column in self.covariates.items():
            is_category = name in orders and set(column) <= set(orders[name])
            table[free_label(name, table)] = pd.Categorical(column, orders[name]) if is_category else column
        return pd.DataFrame(table)

    def __len__(self) -> int:
        return len(self.lower)

    def __eq__(self, other: Any) -> bool:
        if not isinstance(other, LifeData):
            return NotImplemented
        arrays = (*COLUMNS, "cause")
        same_rows = all(np.array_equal(getattr(self, name), getattr(other, name)) for name in arrays)
        rest = ("covariates", "scheme", "withdrawals")
        return same_rows and all(getattr(self, name) == getattr(other, name) for name in rest)

    def __str__(self) -> str:
        left = int(self.count[self.is_left_censored].sum())
        parts = [_counted(self.n_failures, "failure"), _counted(self.n_survivors, "survivor")]
        rarer = {
            "left-censored": left,
            "interval-censored": self.n - self.n_failures - self.n_survivors - left,
            "with late entry": int(self.count[self.entry > 0].sum()),
        }
        parts += [f"{count:,} {kind}" for kind, count in rarer.items() if count]
        plan = "" if self.scheme is None else f", under {self.scheme!r}"
        covariates = f"; covariates {', '.join(self.covariates)}" if self.covariates else ""
        causes = f"; causes: {counts}" if (counts := counts_by_cause(self)) else ""
        return f"{_counted(self.n, 'unit')}: {', '.join(parts)}{plan}{causes}{covariates}"

    def __repr__(self) -> str:
        return f"LifeData: {self}"


def require_data(data: object, cure: str = "Make it with a scheme's observe().") -> None:
    """Raise a DataError for anything but `LifeData`."""
    if not isinstance(data, LifeData):
        raise DataError(f"data must be LifeData, not {type(data).__name__}. {cure}")


def some_rows(data: LifeData, rows: Any) -> LifeData:
    """Rows by a mask or by indices, with their covariates and causes, and without the plan."""
    columns = (getattr(data, name)[rows] for name in COLUMNS)
    return LifeData(*columns, covariates=rows_of(data.covariates, rows), cause=data.cause[rows])


def known_causes(data: LifeData) -> list[str]:
    """The distinct causes of the rows that have units, in order of first appearance."""
    return list(dict.fromkeys(data.cause[is_known(data.cause) & (data.count > 0)]))


def _causes_of_rows(given: Any, is_survivor: Mask) -> Causes:
    cause = cause_labels(given, len(is_survivor))
    if is_one_cause(given):
        cause[is_survivor] = None
    elif (faulty := is_known(cause) & is_survivor).any():
        cure = "A unit that has not failed has no cause: give None, or enter it as a failure."
        refuse(faulty, f"a survivor has the cause {shown(cause[faulty][0])}", cure)
    return cause


def counts_by_cause(data: LifeData, most: int = 8) -> str:
    """The number of failures by each cause, in words. Empty where no cause is known."""
    if not (labels := known_causes(data)):
        return ""
    parts = [f"{label} {data.count[data.cause == label].sum():,}" for label in labels[:most]]
    if len(labels) > most:
        parts.append(_counted(len(labels) - most, "other cause"))
    if unknown := data.count[~is_known(data.cause) & ~data.is_survivor].sum():
        parts.append(f"unknown {unknown:,}")
    return ", ".join(parts)


def _reconcile(lower: Floats, upper: Floats, count: NDArray[np.int64], entry: Floats) -> None:
    """Refuse rows that cannot be, and mend in place those that only rounding has spoilt."""
    for name, column in (("upper", upper), ("count", count), ("entry", entry)):
        if len(column) != len(lower):
            raise DataError(f"lower has {len(lower)} rows, but {name} has {len(column)}. Give one for each.")
    if not count.any():
        raise DataError("there are no units. Give at least one failure or survivor.")
    refuse(np.isinf(lower), "the time is infinite", "Enter a survivor with its age and upper=inf.")
    same = (upper >= lower * (1 - SLIP)) & (upper <= lower * (1 + ROUNDING))
    upper[same] = lower[same]
    np.minimum(entry, lower, out=entry, where=entry <= lower * (1 + SLIP))
    refuse(upper < lower, "upper is below lower", "Swap them, or use upper=inf for a survivor.", upper)
    refuse(upper == 0, "a failure is at time 0", "Enter it as left-censored at the first inspection.")
    late = np.where((lower == 0) & (upper < np.inf), upper <= entry, lower < entry)
    refuse(late, "entry is after the unit's time", "Both are ages, counted from the same start.", entry)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
