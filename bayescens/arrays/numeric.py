"""The NumPy namespace, which needs no compilation."""

import numpy as np
from scipy import special

from bayescens.arrays.namespace import Array, Floats, Namespace


class NumpyNamespace(Namespace, elementary=np, special=special):
    """Formulas evaluated at once by NumPy and SciPy."""

    betaln = staticmethod(special.betaln)
    log_ndtr = staticmethod(special.log_ndtr)
    ndtri_exp = staticmethod(special.ndtri_exp)

    def log1mexp(self, x: Array) -> Array:
        return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))

    def log1mexp_exp(self, x: Array) -> Array:
        return np.where(x < -40, x, self.log1mexp(-np.exp(x)))

    def log1pexp(self, x: Array) -> Array:
        return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))

    def _log_gamma_tail(self, a: Array, x: Array, lower: Array) -> Array:
        a, x, lower = np.broadcast_arrays(np.asarray(a, float), np.asarray(x, float), lower)
        # SciPy takes many times as long over the upper tail of a small x, so begin with the quick tail.
        rising = x < np.maximum(a, 1.0)
        p = _gamma_tail(a, x, rising)
        flipped = rising != lower
        result = np.where(flipped, np.log1p(-p), np.log(p))
        if (cancelled := p > 0.99).any():
            other = _gamma_tail(a[cancelled], x[cancelled], ~rising[cancelled])
            result[cancelled] = np.where(flipped[cancelled], np.log(other), np.log1p(-other))
        lost = (result < -667) & (x > 0) & (x < np.inf)
        if lost.any():
            late = lost & (x > a + 100)
            result[late] = _log_late_gamma_tail(a[late], x[late])
            if (rest := lost & ~late).any():
                result[rest] = super()._log_gamma_tail(a[rest], x[rest], lower[rest])
        return result


def _gamma_tail(a: Floats, x: Floats, lower: Array) -> Floats:
    """The regularised incomplete gamma function: the lower one where `lower` holds, or else the upper."""
    p, upper = np.empty(x.shape), ~lower
    p[lower] = special.gammainc(a[lower], x[lower])
    p[upper] = special.gammaincc(a[upper], x[upper])
    return p


def _log_late_gamma_tail(a: Floats, x: Floats) -> Floats:
    """The log of an upper tail that underflows, where its continued fraction converges in a few steps."""
    excess = x - a
    fraction = excess + 15
    for k in range(7, 0, -1):
        fraction = excess + (2 * k - 1) + k * (a - k) / fraction
    return a * np.log(x) - x - special.gammaln(a) - np.log(fraction)


NUMPY = NumpyNamespace()
"""The namespace in which formulas run at once."""
