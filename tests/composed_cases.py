"""Families made from families, with definitions that owe nothing to bayescens."""

import mpmath as mp
from family_cases import Case, Dagum
from scipy import stats

from bayescens import families


def weibull(t, shape, scale):
    return -mp.expm1(-((t / scale) ** shape)) if t > 0 else mp.mpf(0)


def exponential(t, rate):
    return -mp.expm1(-rate * t)


def log_logistic(t, shape, scale):
    return 1 / (1 + (scale / t) ** shape)


def lognormal(t, mu, sigma):
    return mp.ncdf((mp.log(t) - mu) / sigma)


def kumaraswamy_weibull(t, shape, scale, a, b):
    hazard = (t / scale) ** shape
    log_base = mp.log(-mp.expm1(-hazard)) if hazard < 1 else mp.log1p(-mp.exp(-hazard))
    return 1 - (-mp.expm1(a * log_base)) ** b


def tilted(g, tilt):
    return 1 - tilt * (1 - g) / (1 - (1 - tilt) * (1 - g))


def alpha_power(g, alpha):
    return g if alpha == 1 else (alpha**g - 1) / (alpha - 1)


_SPELT = {
    "exponentiated(weibull)": (
        [(1.5, 2.0, 3.0), (8.0, 3e-6, 0.05), (0.6, 5e8, 400.0)],
        lambda t, k, s, power: weibull(t, k, s) ** power,
    ),
    "kumaraswamy(weibull)": (
        [(1.5, 2.0, 3.0, 0.5), (4.0, 3e-6, 0.2, 1e-3), (0.6, 5e8, 40.0, 90.0)],
        kumaraswamy_weibull,
    ),
    "marshall-olkin(weibull)": (
        [(1.5, 2.0, 3.0), (8.0, 3e-6, 1e-9), (0.6, 5e8, 1e7)],
        lambda t, k, s, tilt: tilted(weibull(t, k, s), tilt),
    ),
    "alpha-power(weibull)": (
        [(1.5, 2.0, 3.0), (2.0, 1.0, 1.0), (2.0, 1.0, 1.004), (8.0, 3e-6, 1e-20), (0.6, 5e8, 1e20)],
        lambda t, k, s, alpha: alpha_power(weibull(t, k, s), alpha),
    ),
    "exponentiated(power-function)": (
        [(2.0, 3.0, 1.5), (0.7, 5e8, 0.4)],
        lambda t, k, s, power: (t / s) ** (k * power),
    ),
    "inverse(gamma)": (
        [(3.0, 0.25), (12.0, 3e-6)],
        lambda t, k, s: mp.gammainc(k, 1 / (t * s), mp.inf, regularized=True),
        lambda k, s: stats.invgamma(k, scale=1 / s),
    ),
    "shifted(lognormal)": (
        [(1.0, 0.5, 4.0), (-12.0, 1.5, 1e-7)],
        lambda t, mu, sigma, threshold: lognormal(t - threshold, mu, sigma),
        lambda mu, sigma, threshold: stats.lognorm(sigma, threshold, float(mp.exp(mu))),
    ),
    "limited(weibull)": (
        [(1.5, 2.0, 0.7), (1.4, 3e-6, 0.01), (4.0, 5e8, 1 - 1e-4), (2.0, 3.0, 1.0)],
        lambda t, k, s, fraction: fraction * weibull(t, k, s),
    ),
    "mixture(early=exponential, late=weibull)": (
        [(0.5, 3.0, 10.0, 0.3), (1e6, 0.7, 5e3, 1e-4)],
        lambda t, r, k, s, w: w * exponential(t, r) + (1 - w) * weibull(t, k, s),
    ),
    "mixture(a=weibull, b=weibull, c=exponential, shared=[shape])": (
        [(2.0, 1.0, 5.0, 0.1, 0.2, 0.6)],
        lambda t, k, a, b, r, v, w: (
            v * weibull(t, k, a) + (1 - v) * (w * weibull(t, k, b) + (1 - w) * exponential(t, r))
        ),
    ),
    "competing(wear=weibull, surge=lognormal)": (
        [(4.0, 3.0, 1.5, 2.0), (0.5, 5e8, 18.0, 0.2)],
        lambda t, k, s, mu, sigma: 1 - (1 - weibull(t, k, s)) * (1 - lognormal(t, mu, sigma)),
    ),
    "competing(infant=limited(exponential), wear=shifted(weibull))": (
        [(2.0, 0.1, 2.5, 4.0, 1.5)],
        lambda t, r, f, k, s, threshold: 1 - (1 - f * exponential(t, r)) * (1 - weibull(t - threshold, k, s)),
    ),
    "marshall-olkin(limited(exponentiated(log-logistic)))": (
        [(3.0, 2.0, 0.5, 0.9, 2.0)],
        lambda t, k, s, power, f, tilt: tilted(f * log_logistic(t, k, s) ** power, tilt),
    ),
}
COMPOSED = {text: Case(families.get(text), *definition) for text, definition in _SPELT.items()}
OF_USERS = {
    "alpha-power(own-dagum)": Case(
        families.AlphaPower(Dagum),
        [(4.0, 2.0, 3.0, 5.0)],
        lambda t, a, p, s, alpha: alpha_power((1 + (t / s) ** -a) ** -p, alpha),
    )
}
