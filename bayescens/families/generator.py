"""Families whose distribution function is a function of their base's."""

from abc import abstractmethod

import numpy as np

from bayescens.arrays import Array, Namespace
from bayescens.families.composed import Values, Wrapper
from bayescens.families.definition import Definition, written
from bayescens.families.distribution import Distribution, invert_tails

LogTails = tuple[Array, Array]
"""The log distribution function and the log survival function. Either may have lost its precision."""


class Generator(Wrapper):
    """A subclass maps the base's two log tails to its own and back, and gives the ratio of the hazards."""

    @abstractmethod
    def _forward(self, xp: Namespace, base: LogTails, *own: Array) -> LogTails: ...

    @abstractmethod
    def _backward(self, xp: Namespace, tails: LogTails, *own: Array) -> LogTails: ...

    @abstractmethod
    def _log_hazard_ratio(self, xp: Namespace, base: LogTails, *own: Array) -> Array: ...

    def log_cdf(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._forward(xp, _tails(self._inside(xp, values), t), *self._own(values))[0]

    def log_survival(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._forward(xp, _tails(self._inside(xp, values), t), *self._own(values))[1]

    def log_hazard(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        """The log failure rate at a time inside the support."""
        base = self._inside(xp, values)
        return base._log_hazard(t) + self._log_hazard_ratio(xp, _tails(base, t), *self._own(values))

    def log_density(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        base, own = self._inside(xp, values), self._own(values)
        tails = _tails(base, t)
        log_survival = self._forward(xp, tails, *own)[1]
        # A generator can lift a tail so remote that the base's density and survival have no digit in common.
        if _has_exact_hazard(self.base):
            log_hazard = base._log_hazard(t)
        else:
            log_hazard = unless_rounded_away(xp, base.logpdf(t) - tails[1], tails[1], log_survival)
        found = log_hazard + self._log_hazard_ratio(xp, tails, *own) + log_survival
        at_an_end = self._has_ends and not xp.symbolic and np.any(t == base.support[1])
        return found if at_an_end else xp.where(log_survival > -np.inf, found, -np.inf)

    def _invert(self, xp: Namespace, values: Values, log_cdf: Array, log_survival: Array) -> Array:
        tails = self._backward(xp, (log_cdf, log_survival), *self._own(values))
        return invert_tails(self._base(xp, values), *tails)


def unless_rounded_away(xp: Namespace, log_rate: Array, remote: Array, lifted: Array) -> Array:
    """No rate where it is a difference of a `remote` log tail, whose rounding swamps the `lifted` one."""
    return xp.where((remote < -1e12) & (lifted > 1e-12 * remote), -np.inf, log_rate)


def _has_exact_hazard(family: Definition) -> bool:
    return bool(written(family, "log_hazard")) and all(map(_has_exact_hazard, family._parts))


def _tails(life: Distribution, t: Array) -> LogTails:
    return life.logcdf(t), life.logsf(t)
