"""The beta distribution on the scale of log odds, for shapes up to 2**53."""

import numpy as np
from scipy import special

from bayescens.arrays import Array, Floats

LARGE = 1e6
"""The sum of the shapes beyond which the usual formula for the density loses digits."""
NEARLY_NORMAL = 1e6
"""The shapes beyond which a skewed normal distribution is right to 1e-7."""

_NODES = np.linspace(-7.5, 7.5, 61)


def _cumulants(a: float, b: float) -> tuple[float, float, float]:
    """The mean, the standard deviation and the skewness of the log odds, for large shapes."""
    variance = 1 / (a - 0.5) + 1 / (b - 0.5)
    return np.log((a - 0.5) / (b - 0.5)), variance**0.5, (1 / b**2 - 1 / a**2) / variance**1.5


def log_odds_at(a: float, b: float, probits: Floats) -> Floats:
    """Quantiles, for shapes that are both `NEARLY_NORMAL`."""
    mean, sd, skew = _cumulants(float(a), float(b))
    return mean + sd * (probits + skew * (probits**2 - 1) / 6)


@np.errstate(all="ignore")
def tails(a: float, b: float, log_u: Floats, log_v: Floats) -> tuple[Floats, Floats]:
    """The distribution function and the log density at u, where v is 1 - u. One shape is large."""
    if min(a, b) > NEARLY_NORMAL:
        mean, sd, skew = _cumulants(float(a), float(b))
        z = np.clip((log_u - log_v - mean) / sd, -100, 100)
        probit = z - skew * (z * z - 1) / 6
        cdf = special.ndtr(probit)
        log_density = np.log1p(-skew * z / 3) - probit**2 / 2 - np.log(sd * np.sqrt(2 * np.pi))
    else:
        small, large, log_x, log_y = (a, b, log_u, log_v) if a < b else (b, a, log_v, log_u)
        cdf = (special.betainc if a < b else special.betaincc)(small, large, np.exp(log_x))
        # Stirling's series for log Γ(small + large) - log Γ(large), in which nothing large cancels.
        rise = (large - 0.5) * np.log1p(small / large) + small * (np.log(float(small + large)) - 1)
        rise -= (1 / large - 1 / (small + large)) / 12
        log_density = small * log_x + large * log_y + rise - special.gammaln(small)
    inside = np.isfinite(log_u + log_v)
    return cdf, np.where(inside, log_density - log_u - log_v, -np.inf)


def log_odds_rule(a: Array, b: Array) -> tuple[Floats, Floats]:
    """Nodes and weights along a new last axis, for shapes of at least 1/2."""
    a, b = a[..., None], b[..., None]
    small, total = np.minimum(a, b), a + b
    # A small shape has a long tail, toward which the nodes spread out.
    bend = 1 / (2 + np.sqrt(small))
    move = np.sinh(bend * _NODES) / bend * np.sqrt(1 / a + 1 / b)
    log_weight = small * move - total * np.log1p(small / total * np.expm1(move))
    weight = np.exp(log_weight) * np.cosh(bend * _NODES)
    return np.log(a / b) + np.where(a < b, move, -move), weight / weight.sum(axis=-1, keepdims=True)
