"""The NumPy namespace, which needs no compilation."""

import numpy as np
from scipy import special

from bayescens.arrays.namespace import Array, Namespace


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

    def _log_gamma_tail(self, a: Array, x: Array, lower: bool) -> Array:
        a, x = np.broadcast_arrays(np.asarray(a, float), np.asarray(x, float))
        wanted, other = (special.gammainc, special.gammaincc)[:: 1 if lower else -1]
        p = np.asarray(wanted(a, x))
        result = np.asarray(np.log(p))
        near_one = p > 0.999
        result[near_one] = np.log1p(-other(a[near_one], x[near_one]))
        lost = (p < 1e-290) & (x > 0) & (x < np.inf)
        if lost.any():
            result[lost] = super()._log_gamma_tail(a[lost], x[lost], lower)
        return result


NUMPY = NumpyNamespace()
"""The namespace in which formulas run at once."""
