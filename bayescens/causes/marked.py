"""The likelihood of competing modes where some causes are unknown, or some times are not exact."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayescens.arrays import Array, Floats
from bayescens.causes.rows import marked_terms
from bayescens.conditions import likelihood_of
from bayescens.conditions.by_mode import on_own_clocks, with_modes
from bayescens.covariates import distinct_conditions, rows_of
from bayescens.data import LifeData, is_known
from bayescens.families import Distribution, Parameter
from bayescens.families.causes import causes_of
from bayescens.life import Life, Point
from bayescens.likelihood import Lifetimes, Values, merge_rows, row_arrays, row_terms, rows_by_kind


def as_seen_by(cause: str, data: LifeData, unknown: bool = False) -> LifeData:
    """The data of one mode. A unit that failed otherwise survived it until it was last seen running.

    With `unknown`, the failures of unknown cause count as its own.
    """
    own = (data.cause == cause) | (unknown & ~is_known(data.cause))
    lower, upper = np.where(own, data.lower, data.age_reached), np.where(own, data.upper, np.inf)
    return LifeData(lower, upper, data.count, data.entry, covariates=data.covariates)


@dataclass(frozen=True, eq=False)
class MarkedLifetimes(Lifetimes):
    """Beside its times, a row has its condition, and a mark for each mode that may have ended it."""

    @classmethod
    def of(cls, life: Life, data: LifeData) -> "MarkedLifetimes":
        """The factor of some data. Rows that agree in times, cause and condition are merged."""
        modes, used = causes_of(life.family), np.flatnonzero(data.count)
        cause = sum((k + 1) * (data.cause == mode) for k, mode in enumerate(modes))
        marks, condition = np.vstack([np.ones(len(modes)), np.eye(len(modes))]), np.zeros(len(data), int)
        if life.formulas:
            covariates = rows_of(data.covariates, used, life.covariates)
            first, condition[used] = distinct_conditions(covariates)
            settings = life.settings(rows_of(covariates, first))
            # A step that never comes must still have a start that can be multiplied by 0.
            never = 2 * max(
                np.max(x, where=x < np.inf, initial=1) for x in (data.upper, data.lower, settings.starts)
            )
        arrays: dict[str, Floats] = {}
        counts = {}
        for kind, rows in rows_by_kind(data).items():
            columns = row_arrays(data, kind, rows)
            keys = [*columns.values(), np.asarray(cause)[rows], condition[rows]]
            (*times, of, at), counts[kind] = merge_rows(keys, data.count[rows])
            arrays |= dict(zip(columns, times, strict=True))
            if of.any():
                arrays[f"marks_of_{kind}"] = marks[of]
            for step in range(settings.starts.shape[1] if life.stretches else 0):
                arrays[f"start_{step}_of_{kind}"] = np.minimum(settings.starts[at, step], never)
                arrays[f"stretch_{step}_of_{kind}"] = settings.stretch[at, step]
            arrays |= {f"of_{kind}_effect_{name}": settings.effects[name][at] for name in life.effects}
        return cls(life, data, "lifetimes", arrays, counts)

    @cached_property
    def modes(self) -> list[Lifetimes]:
        """For each mode, a rough factor of its own, from the failures that may be its."""
        return self._by_mode(unknown=True)

    @cached_property
    def _certain(self) -> list[Lifetimes]:
        """The same from the failures that are known to be its, which bound the ends of its support."""
        return self._by_mode(unknown=False)

    def _by_mode(self, unknown: bool) -> list[Lifetimes]:
        causes = causes_of(self.life.family)
        return [likelihood_of(with_modes(self.life, [c]), as_seen_by(c, self.data, unknown)) for c in causes]

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """A mode's end counts as one where the data bound it."""
        ends = {p.name: p.ends for mode in self._certain for p in mode.parameters if _is_bounded(mode, p)}
        return tuple(replace(p, ends=ends[p.name]) if p.name in ends else p for p in self.life.parameters)

    def bounds(self, parameter: Parameter) -> tuple[float, float]:
        found = [mode.bounds(parameter) for mode in self._certain if parameter in mode.parameters]
        return max([-np.inf, *(low for low, _ in found)]), min([np.inf, *(high for _, high in found)])

    @cached_property
    def times(self) -> dict[str, Floats]:
        return {key: x for kind in self.counts for key, x in self.arrays.items() if key.startswith(kind)}

    def pointwise(self, point: Point) -> dict[str, Floats]:
        return self.terms(point, self.arrays)

    def terms(self, point: Point, arrays: Values) -> dict[str, Array]:
        if not point.xp.symbolic:
            point = point._replace(
                values={n: x if np.ndim(x) else np.reshape(x, 1) for n, x in point.values.items()}
            )
        return {kind: self._terms(kind, point, arrays) for kind in self.counts}

    def _terms(self, kind: str, point: Point, arrays: Values) -> Array:
        xp = point.xp

        def column(x: Array) -> Array:
            return x if xp.symbolic else x[:, None]

        life = self._life_of_rows(kind, point, arrays)
        times = {key: column(arrays[key]) for key in self.times if key.startswith(kind)}
        if (key := f"marks_of_{kind}") not in arrays:
            return row_terms(xp, life, kind, times)
        marks = [column(arrays[key][:, k]) for k in range(self.arrays[key].shape[1])]
        return marked_terms(xp, life, kind, marks, times)

    def _life_of_rows(self, kind: str, point: Point, arrays: Values) -> Distribution:
        steps = [k for k in range(len(arrays)) if f"start_{k}_of_{kind}" in arrays]
        starts = [arrays[f"start_{k}_of_{kind}"] for k in steps]
        return on_own_clocks(
            self.life,
            point,
            starts if point.xp.symbolic else [start[:, None] for start in starts],
            [arrays[f"stretch_{k}_of_{kind}"] for k in steps],
            {name: arrays[f"of_{kind}_effect_{name}"] for name in self.life.effects},
        )

    def is_empty_support(self, point: Point) -> Array:
        return np.any([mode.is_empty_support(point) for mode in self._certain], axis=0)


def _is_bounded(mode: Lifetimes, parameter: Parameter) -> bool:
    return parameter.ends is not None and bool(np.isfinite(mode.bounds(parameter)).any())
