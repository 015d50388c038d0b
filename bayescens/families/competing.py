"""Units that fail by whichever of several modes comes first."""

from collections.abc import Collection, Iterable, Mapping
from functools import reduce

from bayescens.arrays import Array, Namespace, log_sum, where_used
from bayescens.families.composed import Given, Values, life_of_part
from bayescens.families.distribution import Distribution, invert_tails
from bayescens.families.exposure import exposed
from bayescens.families.several import Several


class Competing(Several, label="competing"):
    """Independent failure modes, of which the first ends the life: S is the product of theirs.

    Give each mode's family under the name that the data's causes use. Its parameters take that name as a
    prefix, as in `wear_shape`, but for those listed in `shared`. Raises ModelError for fewer than two modes.

    >>> family = Competing(wear="weibull", surge="weibull", shared=["shape"])
    >>> [parameter.name for parameter in family.parameters]
    ['shape', 'wear_scale', 'surge_scale']
    """

    def __init__(self, /, *, shared: str | Iterable[str] = (), **modes: Given) -> None:
        self._of(modes, shared)
        self._check("mode", "Competing(wear='weibull', surge='exponential')")

    def _of(self, modes: Mapping[str, Given], shared: str | Iterable[str]) -> "Competing":
        self._assemble(modes, shared)
        self._is_defective = all(part._is_defective for part in self._parts)
        return self

    def _only(self, names: Collection[str]) -> "Competing":
        """The system of some of the modes, even of one, whose parameters keep their names."""
        kept = {
            name: part.base for name, part in zip(self._labels, self._parts, strict=True) if name in names
        }
        return object.__new__(Competing)._of(kept, self.shared)

    def _lives(self, xp: Namespace, values: Values, inside: bool = True) -> list[Distribution]:
        lives = super()._lives(xp, values, inside)
        # A mode may age by a clock of its own, whose numbers are among the values.
        for k, part in enumerate(self._parts if len(values) > len(self.parameters) else ()):
            start = clock_prefix(self._labels[k])
            if clock := {key.removeprefix(start): x for key, x in values.items() if key.startswith(start)}:
                lives[k] = exposed(life_of_part(part, xp, values), clock)
        return lives

    def _support(self, xp: Namespace, values: Values) -> tuple[Array, Array | None]:
        if not self._hides_ends:
            return 0.0, None
        lows, highs = self._ends(xp, values)
        return reduce(xp.minimum, lows), reduce(xp.minimum, highs) if highs else None

    def log_survival(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return sum(life.logsf(t) for life in self._lives(xp, values))

    def log_cdf(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        log_survival = self.log_survival(xp, t, **values)
        rare = log_survival > -1e-17
        summed = log_sum(xp, [life.logcdf(t) for life in self._lives(xp, values)])
        return xp.where(rare, summed, xp.log1mexp(where_used(xp, ~rare, log_survival, -1.0)))

    def log_density(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return log_sum(xp, log_densities_by_mode(self._lives(xp, values), t))

    def log_hazard(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        """The log failure rate at a time inside the support."""
        return log_sum(xp, [life._log_hazard(t) for life in self._lives(xp, values)])

    def _invert(self, xp: Namespace, values: Values, log_cdf: Array, log_survival: Array) -> Array:
        first, *others = self._lives(xp, values, inside=False)
        return None if others else invert_tails(first, log_cdf, log_survival)


def clock_prefix(mode: str) -> str:
    """What the names of the numbers of a mode's own clock begin with."""
    return f"{mode!r} "


def log_densities_by_mode(modes: list[Distribution], t: Array) -> list[Array]:
    """For each mode, the log density of a failure by it at t, with the other modes yet to strike."""
    surviving = [life.logsf(t) for life in modes]
    return [sum(surviving[:k] + surviving[k + 1 :], life.logpdf(t)) for k, life in enumerate(modes)]
