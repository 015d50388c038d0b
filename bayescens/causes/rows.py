"""The term of each row of data, with its cause."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bayescens.arrays import Array, Namespace, log_sum
from bayescens.data import LifeData, is_known
from bayescens.families import Distribution, Family
from bayescens.families.causes import causes_of, log_cause_densities
from bayescens.families.incidence import log_incidence
from bayescens.likelihood import Values, row_terms, rows_by_kind


def rows_by_cause(family: Family, data: LifeData) -> Iterator[tuple[str, str | None, NDArray[np.intp]]]:
    """Each kind of row, each cause that the family can read, and the rows that have both."""
    modes = causes_of(family)
    for kind, rows in rows_by_kind(data).items():
        found = {None: rows[~is_known(data.cause[rows])] if modes else rows}
        by_mode = found | {mode: rows[data.cause[rows] == mode] for mode in modes}
        yield from ((kind, cause, own) for cause, own in by_mode.items() if len(own))


def cause_terms(xp: Namespace, life: Distribution, kind: str, cause: str | None, arrays: Values) -> Array:
    """The `row_terms` of failures from one cause, or from any."""
    if cause is None:
        return row_terms(xp, life, kind, arrays)
    return marked_terms(
        xp, life, kind, [np.float64(mode == cause) for mode in causes_of(life.family)], arrays
    )


def marked_terms(xp: Namespace, life: Distribution, kind: str, marks: list[Array], arrays: Values) -> Array:
    """The same for failures from any of the modes whose mark is 1 in that row."""
    if kind == "failure":
        pairs = zip(marks, log_cause_densities(life, arrays["failure_lower"]), strict=True)
        terms = log_sum(xp, [xp.where(mark > 0, density, -np.inf) for mark, density in pairs])
    else:
        high = arrays[f"{kind}_upper"]
        terms = log_incidence(life, marks, arrays.get("interval_lower", 0 * high), high)
    if f"{kind}_entry" in arrays:
        terms = xp.where(terms > -np.inf, terms - life.logsf(arrays[f"{kind}_entry"]), -np.inf)
    return terms
