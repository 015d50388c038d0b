"""Exact derivatives in time: the rules, and dual numbers for a formula that cannot be rewritten."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from bayescens.arrays import log_gamma
from bayescens.arrays.namespace import Array, Namespace, where_used
from bayescens.arrays.proxy import ARITHMETIC, TESTS, Proxy
from bayescens.errors import ModelError

Rule = Callable[..., Array] | None


def _log_gamma_density(xp: Namespace, a: Array, x: Array) -> Array:
    return (a - 1) * xp.log(x) - x - xp.gammaln(a)


def _beta_density(xp: Namespace, y: Array, a: Array, b: Array, x: Array) -> Array:
    return xp.exp((a - 1) * xp.log(x) + (b - 1) * xp.log1p(-x) - xp.betaln(a, b))


def _erfcx_slope(xp: Namespace, y: Array, x: Array) -> Array:
    # Far out the two terms cancel, and the asymptotic series takes over.
    u, series = 0.5 / xp.maximum(x, 30.0) ** 2, 1.0
    for odd in (13, 11, 9, 7, 5, 3):
        series = 1 - odd * u * series
    return xp.where(x > 30, -2 / math.sqrt(math.pi) * u * series, 2 * x * y - 2 / math.sqrt(math.pi))


def _log_ndtr_slope(xp: Namespace, y: Array, x: Array) -> Array:
    left = math.sqrt(2 / math.pi) / xp.erfcx(-xp.minimum(x, 1.0) / math.sqrt(2))
    return xp.where(x < 0, left, xp.exp(-x * x / 2 - xp.maximum(y, -1.0)) / math.sqrt(2 * math.pi))


def _log_gammaincc_slope(xp: Namespace, y: Array, a: Array, x: Array) -> Array:
    # Far out the logs of the density and of the tail cancel, and the asymptotic series takes over.
    far = x > 1e3 * (a + 4)
    large, series = where_used(xp, far, x, 1e3 * (a + 4)), 1.0
    for k in (4, 3, 2, 1):
        series = 1 + (a - k) / large * series
    return -xp.where(far, 1 / series, xp.exp(where_used(xp, ~far, _log_gamma_density(xp, a, x) - y, 0.0)))


def _log1mexp_exp_slope(xp: Namespace, y: Array, x: Array) -> Array:
    # Past 7 the derivative is below the smallest float.
    return xp.exp(xp.minimum(x, 7.0) - y - xp.exp(xp.minimum(x, 7.0)))


# For each argument of a function, the derivative in it, from the result y and the arguments.
RULES: dict[str, Sequence[Rule]] = {
    "exp": [lambda xp, y, x: y],
    "expm1": [lambda xp, y, x: xp.exp(x)],
    "log": [lambda xp, y, x: 1 / x],
    "log1p": [lambda xp, y, x: 1 / (1 + x)],
    "sqrt": [lambda xp, y, x: 0.5 / y],
    "abs": [lambda xp, y, x: xp.where(x < 0, -1.0, 1.0)],
    "sin": [lambda xp, y, x: xp.cos(x)],
    "cos": [lambda xp, y, x: -xp.sin(x)],
    "tan": [lambda xp, y, x: 1 + y * y],
    "arcsin": [lambda xp, y, x: 1 / xp.sqrt((1 - x) * (1 + x))],
    "arccos": [lambda xp, y, x: -1 / xp.sqrt((1 - x) * (1 + x))],
    "arctan": [lambda xp, y, x: 1 / (1 + x * x)],
    "sinh": [lambda xp, y, x: xp.cosh(x)],
    "cosh": [lambda xp, y, x: xp.sinh(x)],
    "tanh": [lambda xp, y, x: xp.cosh(x) ** -2],
    "erf": [lambda xp, y, x: 2 / math.sqrt(math.pi) * xp.exp(-x * x)],
    "erfc": [lambda xp, y, x: -2 / math.sqrt(math.pi) * xp.exp(-x * x)],
    "erfcx": [_erfcx_slope],
    "ndtr": [lambda xp, y, x: xp.exp(-x * x / 2) / math.sqrt(2 * math.pi)],
    "log1mexp": [lambda xp, y, x: -xp.exp(x - y)],
    "log1mexp_exp": [_log1mexp_exp_slope],
    "log1pexp": [lambda xp, y, x: xp.exp(-xp.log1pexp(-x))],
    "log_ndtr": [_log_ndtr_slope],
    "power": [
        lambda xp, y, a, b: b * a ** (b - 1.0),
        lambda xp, y, a, b: y * xp.log(xp.where(xp._is_zero(a), 1.0, a)),
    ],
    "gap": [lambda xp, y, a, b: 1.0, lambda xp, y, a, b: -1.0],
    "log_gap": [lambda xp, y, a, b: xp.exp(-y), lambda xp, y, a, b: -xp.exp(-y)],
    "gammainc": [None, lambda xp, y, a, x: xp.exp(_log_gamma_density(xp, a, x))],
    "gammaincc": [None, lambda xp, y, a, x: -xp.exp(_log_gamma_density(xp, a, x))],
    "log_gammainc": [None, lambda xp, y, a, x: xp.exp(_log_gamma_density(xp, a, x) - y)],
    "log_gammaincc": [None, _log_gammaincc_slope],
    "betainc": [None, None, _beta_density],
}
_ALL_RULES: dict[str, Sequence[Rule]] = {
    **RULES,
    "plus": [lambda xp, y, a, b: 1.0, lambda xp, y, a, b: 1.0],
    "times": [lambda xp, y, a, b: b, lambda xp, y, a, b: a],
    "over": [lambda xp, y, a, b: 1 / b, lambda xp, y, a, b: -y / b],
    "log_gamma.log_survival": [lambda xp, y, w, q: -xp.exp(log_gamma.log_hazard(xp, w, q)), None],
}


def partial_derivative(xp: Any, name: str, place: int, y: Array, args: Sequence[Array]) -> Array:
    """The derivative of ``y = xp.name(*args)`` in one of its arguments."""
    if name not in _ALL_RULES or (rule := _ALL_RULES[name][place]) is None:
        raise ModelError(
            f"the density cannot be derived through this argument of xp.{name}, which depends on t. "
            "Give the family a log_density."
        )
    return rule(xp, y, *args)


class Dual(Proxy):
    """A value with its derivative, which is None for a constant.

    Constants are wrapped too, because PyTensor refuses to divide by, or compare with, a foreign class.
    """

    def __init__(self, xp: "_DualNamespace", value: Array, slope: Array = None) -> None:
        self.xp, self.value, self.slope = xp, value, slope


def _parts(x: Array) -> tuple[Array, Array]:
    return (x.value, x.slope) if isinstance(x, Dual) else (x, None)


class _DualNamespace:
    """Another namespace, extended to duals."""

    def __init__(self, xp: Namespace) -> None:
        self._xp = xp

    def __getattr__(self, name: str) -> Any:
        member = getattr(self._xp, name)
        return partial(self.step, name) if callable(member) else member

    def step(self, name: str, *args: Array) -> Array:
        """One operation, by the chain rule."""
        xp, (values, slopes) = self._xp, zip(*map(_parts, args), strict=True)
        if name in TESTS:
            return TESTS[name](*values)
        if name.startswith("log_gamma."):
            y = getattr(log_gamma, name.removeprefix("log_gamma."))(xp, *values)
        else:
            y = (ARITHMETIC[name] if name in ("plus", "times", "over") else getattr(xp, name))(*values)
        terms = [
            partial_derivative(xp, name, k, y, values) * x for k, x in enumerate(slopes) if x is not None
        ]
        return Dual(self, y, reduce(operator.add, terms) if terms else None)

    def where(self, condition: Array, a: Array, b: Array) -> Array:
        values, slopes = zip(_parts(a), _parts(b), strict=True)
        chosen = Dual(self, self._xp.where(condition, *values))
        if any(x is not None for x in slopes):
            chosen.slope = self._xp.where(condition, *(0.0 if x is None else x for x in slopes))
        return chosen

    def minimum(self, a: Array, b: Array) -> Array:
        return self.where(self.step("less", a, b), a, b)

    def maximum(self, a: Array, b: Array) -> Array:
        return self.where(self.step("less", b, a), a, b)


def slope(
    formula: Callable[..., Array], xp: Namespace, t: Array, t_slope: float | None = 1.0, /, **constants: Array
) -> tuple[Array, Array]:
    """The value of ``formula(xp, t, **constants)``, and its derivative in t unless `t_slope` is None."""
    duals = _DualNamespace(xp)
    arguments = {name: Dual(duals, x) for name, x in constants.items()}
    value, derivative = _parts(formula(duals, Dual(duals, t, t_slope), **arguments))
    return value, 0.0 if derivative is None else derivative
