"""Populations of which only a share can fail."""

from dataclasses import replace

import numpy as np

from bayescens.arrays import Array, Namespace, log_sum
from bayescens.families.composed import Given, Values, Wrapper, both_tails
from bayescens.families.distribution import Distribution, invert_tails
from bayescens.families.parameter import Domain, Parameter, Share


class Limited(Wrapper, label="limited"):
    """A limited failure population, or cure model: F = fraction * G (Meeker 1987).

    G is the distribution function of `base`, a family or its name. The result has its parameters, and then
    `fraction`, the share that can ever fail. The other lives are infinite, and so are the mean and the
    quantiles from `fraction` on.

    >>> life = Limited("exponential")(rate=1, fraction=0.2)
    >>> round(float(life.sf(100)), 6), float(life.quantile(0.5))
    (0.8, inf)
    """

    def __init__(self, base: Given) -> None:
        super().__init__(base, Share("fraction", Domain(0.0, 1.0, high_closed=True)))
        self._is_defective = True

    def _kept(self, parameter: Parameter) -> Parameter:
        # A unit that cannot fail outlives the base's support.
        return replace(parameter, ends=None) if parameter.ends == "upper" else parameter

    def _support(self, xp: Namespace, values: Values) -> tuple[Array, Array | None]:
        return super()._support(xp, values)[0], None

    def _log_shares(self, xp: Namespace, values: Values) -> tuple[Array, Array]:
        """Of the units that can fail, and of the rest."""
        (fraction,) = self._own(values)
        return xp.log(fraction), xp.log_gap(1.0, fraction)

    def _tails(self, xp: Namespace, t: Array, values: Values) -> tuple[Array, Array]:
        base, (can, cannot) = self._base(xp, values), self._log_shares(xp, values)
        return both_tails(xp, can + base.logcdf(t), log_sum(xp, [cannot, can + base.logsf(t)]))

    def log_cdf(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._tails(xp, t, values)[0]

    def log_survival(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        return self._tails(xp, t, values)[1]

    def log_density(self, xp: Namespace, t: Array, /, **values: Array) -> Array:
        base: Distribution = (self._base if self._has_ends else self._inside)(xp, values)
        return xp.log(*self._own(values)) + base.logpdf(t)

    def mean(self, xp: Namespace, /, **values: Array) -> Array:
        """The mean life, which may be infinite."""
        is_whole = self._log_shares(xp, values)[1] == -np.inf
        base = self._base(xp, values)
        return np.where(is_whole, base.mean() if np.any(is_whole) else base.logsf(0.0), np.inf)

    def _invert(self, xp: Namespace, values: Values, log_cdf: Array, log_survival: Array) -> Array:
        can, cannot = self._log_shares(xp, values)
        never = xp.where(can < cannot, log_cdf >= can, log_survival <= cannot)
        by = xp.minimum(log_cdf - can, 0.0)
        after = log_survival + xp.log1mexp(xp.minimum(cannot - log_survival, 0.0)) - can
        tails = both_tails(xp, by, xp.where(can < cannot, xp.log1mexp(by), after))
        return xp.where(never, np.inf, invert_tails(self._base(xp, values), *tails))
