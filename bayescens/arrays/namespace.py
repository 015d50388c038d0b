"""What a formula may ask of its array library."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any, ClassVar, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bayescens.arrays.edges import Array, edge_between, edges_of

Floats: TypeAlias = NDArray[np.float64]
"""A NumPy array of floats."""

ELEMENTARY = frozenset(
    {"exp", "log1p", "expm1", "sqrt", "abs", "where", "minimum", "maximum"}
    | {"sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh"}
)
SPECIAL = frozenset({"erf", "erfc", "erfcx", "gamma", "gammaln", "betainc", "gammaincinv", "gammainccinv"})


class Namespace:
    """The functions that a family's formulas may call, as ``xp.exp(t)``.

    As in NumPy and ``scipy.special``: exp, log1p, expm1, sqrt, abs, where, minimum, maximum, sin, cos,
    tan, arcsin, arccos, arctan, sinh, cosh, tanh, erf, erfc, erfcx, gamma, gammaln, betainc, gammaincinv,
    gammainccinv, pi and inf, and the methods below. Those that begin with log keep precision in the tails.
    """

    pi, inf = math.pi, math.inf
    symbolic = False
    """Whether unused branches need finite stand-ins to keep gradients finite."""
    _library: ClassVar[Any]

    def __init_subclass__(cls, elementary: Any, special: Any) -> None:
        cls._library = elementary
        for names, source in ((ELEMENTARY, elementary), (SPECIAL, special)):
            for name in names:
                setattr(cls, name, staticmethod(getattr(source, name)))

    def __getattr__(self, name: str) -> Any:
        listed = ", ".join(n for n in dir(self) if n != "symbolic" and not n.startswith("_"))
        raise AttributeError(f"xp has no function {name!r}. Write the formula with: {listed}.")

    def log(self, x: Array) -> Array:
        """The natural logarithm, exact even for a parameter too small or large for a float."""
        for edge in edges_of(x):
            if edge.is_zero:
                return edge.log_distance
        return self._library.log(x)

    def power(self, base: Array, exponent: Array) -> Array:
        """``base ** exponent``."""
        return base**exponent

    def betaln(self, a: Array, b: Array) -> Array:
        """The log of the beta function."""
        return self.gammaln(a) + self.gammaln(b) - self.gammaln(a + b)

    def ndtr(self, x: Array) -> Array:
        """The standard normal distribution function."""
        return self.erfc(-x / math.sqrt(2)) / 2

    def gammainc(self, a: Array, x: Array) -> Array:
        """The regularised lower incomplete gamma function."""
        return self.exp(self.log_gammainc(a, x))

    def gammaincc(self, a: Array, x: Array) -> Array:
        """The regularised upper incomplete gamma function."""
        return self.exp(self.log_gammaincc(a, x))

    def gap(self, high: Array, low: Array) -> Array:
        """``high - low``, without cancellation where one is a parameter that ends the support."""
        known = edge_between(high, low)
        return high - low if known is None else known[1] + self.exp(known[0].log_distance)

    def log_gap(self, high: Array, low: Array) -> Array:
        """``log(high - low)``, exact even where the gap is too small for a float."""
        known = edge_between(high, low)
        if known is None:
            return self._library.log(high - low)
        edge, rest = known
        if isinstance(rest, float) and rest == 0:
            return edge.log_distance
        touching = self._is_zero(rest)
        apart = self._library.log(self.where(touching, 1.0, rest) + self.exp(edge.log_distance))
        return self.where(touching, edge.log_distance, apart)

    def _is_zero(self, x: Array) -> Array:
        return self._library.eq(x, 0) if self.symbolic else np.equal(x, 0)

    def log1mexp(self, x: Array) -> Array:
        """``log(1 - exp(x))`` for x <= 0: one log tail from the other."""
        return self._library.log1mexp(x)

    def log1mexp_exp(self, x: Array) -> Array:
        """``log(1 - exp(-exp(x)))``: the log distribution function from the log cumulative hazard."""
        # Outside these limits the result is x, or 0, to the last bit.
        return self.where(x < -40, x, self.log1mexp(-self.exp(self.minimum(self.maximum(x, -41.0), 7.0))))

    def log1pexp(self, x: Array) -> Array:
        """``log(1 + exp(x))`` without overflow."""
        return self._library.softplus(x)

    def log_ndtr(self, x: Array) -> Array:
        """The log of the standard normal distribution function."""
        below = x < 0
        size = self.where(below, -x, x) / math.sqrt(2)
        smaller = self.log(self.erfcx(size) / 2) - size * size
        return self.where(below, smaller, self.log1p(-self.exp(smaller)))

    def ndtri_exp(self, log_p: Array) -> Array:
        """The inverse of `log_ndtr`."""
        return -math.sqrt(2) * self._library.erfcinv(2 * self.exp(log_p))

    def log_gammainc(self, a: Array, x: Array) -> Array:
        """The log of the regularised lower incomplete gamma function."""
        return self._log_gamma_tail(a, x, lower=np.array(True))

    def log_gammaincc(self, a: Array, x: Array) -> Array:
        """The log of the regularised upper incomplete gamma function."""
        return self._log_gamma_tail(a, x, lower=np.array(False))

    def _log_gamma_tail(self, a: Array, x: Array, lower: Array) -> Array:
        # Fixed sums of elementary functions, so that every backend can differentiate and compile them.
        a, x = self._library.broadcast_arrays(a, x)  # adding 0 * a sends PyTensor round a loop if a is 1 / b
        small = x < _SERIES_LIMIT
        rising = small | (x < a)
        near, far = self.where(small, x, 1.0)[..., None], self.where(small, 2.0, x)
        log_terms = _POWERS * self.log(near) - self.gammaln(a[..., None] + 1 + _POWERS)
        series = self.log(self.exp(log_terms + self.gammaln(a + 1)[..., None]).sum(axis=-1) / a)
        width = 1 / (self.abs(far - a) + self.sqrt(far))
        step = self.where(far < a, -width, width)[..., None] * _NODES
        heights = self.exp(a[..., None] * step - far[..., None] * self.expm1(step))
        integral = self.log(width * (heights * _WEIGHTS).sum(axis=-1))
        tail = a * self.log(x) - x - self.gammaln(a) + self.where(small, series, integral)
        return self.where(rising ^ lower, self.log1mexp(self.minimum(tail, -1e-300)), tail)


def where_used(xp: Namespace, used: Array, x: Array, stand_in: Array) -> Array:
    """x for a branch. Where that is not used, a graph gets a stand-in that keeps its gradient finite."""
    return xp.where(used, x, stand_in) if xp.symbolic else x


def without_gradient(condition: Array) -> Array:
    """A symbolic condition that no gradient enters. PyTensor would send zeros, and 0 * inf is nan."""
    from pytensor.gradient import disconnected_grad

    return disconnected_grad(condition)


def exceeds(xp: Namespace, high: Array, low: Array) -> Array:
    """``high > low``, even where the two round to the same float."""
    known = edge_between(high, low)
    return high > low if known is None else (known[1] >= 0) | (xp.gap(high, low) > 0)


def log_ratio(xp: Namespace, low: Array, high: Array) -> Array:
    """log(low / high) for low <= high, accurate where the two nearly meet."""
    shortfall = xp.gap(high, low) / high
    near = shortfall < 0.5
    return xp.where(near, xp.log1p(-where_used(xp, near, shortfall, 0.0)), xp.log(low) - xp.log(high))


def log_sum(xp: Namespace, terms: Sequence[Array]) -> Array:
    """The log of a sum, from the logs of its terms."""
    if len(terms) == 1:
        return terms[0]
    top = reduce(xp.maximum, terms)
    top = xp.where(xp.abs(top) < math.inf, top, 0.0)
    top = without_gradient(top) if xp.symbolic else top
    return top + xp.log(sum(xp.exp(term - top) for term in terms))


_SERIES_LIMIT = 1.5
_POWERS = np.arange(22.0)
# A double-exponential rule for integrands on (0, inf) that decay exponentially on a scale near 1.
_STEPS = np.arange(-34, 39) / 10
_NODES = np.exp(_STEPS - np.exp(-_STEPS))
_WEIGHTS = 0.1 * _NODES * (1 + np.exp(-_STEPS))
