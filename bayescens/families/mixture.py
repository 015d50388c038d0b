"""Populations made of several kinds of unit."""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from bayescens.arrays import Array, Namespace, log_sum
from bayescens.families.composed import Given, Values, both_tails
from bayescens.families.parameter import Share
from bayescens.families.several import Several


class Mixture(Several, label="mixture"):
    """Each unit belongs to one of several parts, and nobody knows which: F is their weighted sum.

    Give each part's family by name. Its parameters take that name as a prefix, as in `early_rate`, but for
    those listed in `shared`. Each part but the last has a weight, such as `early_weight`: its share of what
    the parts before it leave. Raises ModelError for fewer than two parts.

    >>> family = Mixture(early="exponential", late="exponential")
    >>> round(float(family(early_rate=1, late_rate=0.1, early_weight=0.5).mean()), 6)
    5.5
    """

    def __init__(self, /, *, shared: str | Iterable[str] = (), **parts: Given) -> None:
        self._assemble(parts, shared)
        self._is_defective = any(part._is_defective for part in self._parts)
        weights = [
            Share(self._known_as(name, "weight"), others=len(parts) - 1 - k)
            for k, name in enumerate(self._labels[:-1])
        ]
        taken = {p.name for p in self.parameters}
        weights = [Share(p.name + "_2", others=p.others) if p.name in taken else p for p in weights]
        self._weights, self.parameters = tuple(p.name for p in weights), (*self.parameters, *weights)
        self._check("part", "Mixture(early='exponential', late='weibull')")

    def _support(self, xp: Namespace, values: Values) -> tuple[Array, Array | None]:
        if not self._hides_ends:
            return 0.0, None
        lows, highs = self._ends(xp, values)
        return reduce(xp.minimum, lows), reduce(xp.maximum, highs) if len(highs) == len(lows) else None

    def _log_weights(self, xp: Namespace, values: Values) -> list[Array]:
        """Each part's share of all units."""
        found, left = [], 0.0
        for weight in (values[name] for name in self._weights):
            found.append(left + xp.log(weight))
            left = left + xp.log_gap(1.0, weight)
        return [*found, left]

    def _terms(self, method: str, xp: Namespace, t: Array, values: Values) -> list[Array]:
        pairs = zip(self._log_weights(xp, values), self._lives(xp, values), strict=True)
        return [log_weight + getattr(life, method)(t) for log_weight, life in pairs]

    def _tails(self, xp: Namespace, t: Array, values: Values) -> tuple[Array, Array]:
        return both_tails(
            xp, *(log_sum(xp, self._terms(tail, xp, t, values)) for tail in ("logcdf", "logsf"))
        )

    def log_cdf(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._tails(xp, t, values)[0]

    def log_survival(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._tails(xp, t, values)[1]

    def log_density(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return log_sum(xp, self._terms("logpdf", xp, t, values))

    def log_hazard(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        """The log failure rate at a time inside the support."""
        surviving = self._terms("logsf", xp, t, values)
        whole = log_sum(xp, surviving)
        pairs = zip(surviving, self._lives(xp, values), strict=True)
        terms = [xp.where(own > -np.inf, own - whole + life._log_hazard(t), -np.inf) for own, life in pairs]
        return xp.where(whole > -np.inf, log_sum(xp, terms), np.inf)

    def mean(self, xp: Namespace, /, **values: Array) -> Array:
        """The mean life, which may be infinite."""
        pairs = zip(self._log_weights(xp, values), self._lives(xp, values, inside=False), strict=True)
        return sum(np.exp(log_weight + np.log(life.mean())) for log_weight, life in pairs)
