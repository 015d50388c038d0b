"""Each built-in family and some users' families, with definitions that owe nothing to bayescens."""

from collections.abc import Callable
from typing import NamedTuple

import mpmath as mp
import numpy as np
from scipy import stats

from bayescens import Family, Parameter, families
from bayescens.families import RATE, TIME, Domain


class Lindley(Family):
    name = "lindley"
    parameters = (Parameter("theta"),)

    def survival(self, xp, t, theta):
        return (1 + theta * t / (1 + theta)) * xp.exp(-theta * t)


class Chen(Family):
    name = "chen"
    parameters = (Parameter("a"), Parameter("b"))

    def cumulative_hazard(self, xp, t, a, b):
        return a * xp.expm1(t**b)


class NadarajahHaghighi(Family):
    name = "nadarajah-haghighi"
    parameters = (Parameter("shape"), Parameter("rate", unit=RATE))

    def cdf(self, xp, t, shape, rate):
        return 1 - xp.exp(1 - xp.power(1 + rate * t, shape))


class Dagum(Family):
    name = "dagum"
    parameters = (Parameter("a"), Parameter("p"), Parameter("scale", unit=TIME))

    def cdf(self, xp, t, a, p, scale):
        return (1 + (scale / t) ** a) ** -p


class Kumaraswamy(Family):
    name = "kumaraswamy"
    parameters = (Parameter("a"), Parameter("b"), Parameter("end", ends="upper"))

    def cdf(self, xp, t, a, b, end):
        return 1 - (1 - (t / end) ** a) ** b


class Uniform(Family):
    name = "uniform"
    parameters = (Parameter("end", ends="upper"),)

    def cdf(self, xp, t, end):
        return t / end


class ShiftedExponential(Family):
    name = "shifted-exponential"
    parameters = (Parameter("rate", unit=RATE), Parameter("start", Domain(0), ends="lower"))

    def cumulative_hazard(self, xp, t, rate, start):
        return rate * (t - start)


class BirnbaumSaunders(Family):
    name = "birnbaum-saunders"
    parameters = (Parameter("shape"), Parameter("scale", unit=TIME))

    def cdf(self, xp, t, shape, scale):
        return xp.ndtr((xp.sqrt(t / scale) - xp.sqrt(scale / t)) / shape)


class Case(NamedTuple):
    family: Family
    settings: list[tuple[float, ...]]
    cdf: Callable
    """The definition, as it is printed. Enough digits make up for its cancellation."""
    scipy: Callable | None = None


def muth(t, a, s=1):
    return 1 - mp.exp(a * t / s - (mp.exp(a * t / s) - 1) / a)


def generalized_gamma(t, mu, sigma, q):
    a = 1 / q**2
    x = a * mp.exp(q * (mp.log(t) - mu) / sigma)
    below = x**a * mp.exp(-x) * mp.hyp1f1(1, a + 1, x) / mp.gamma(a + 1)
    return below if q > 0 else 1 - below


def lindley(t, a):
    return 1 - (1 + a + a * t) / (1 + a) * mp.exp(-a * t)


def nadarajah_haghighi(t, a, r):
    return 1 - mp.exp(1 - (1 + r * t) ** a)


def birnbaum_saunders(t, a, s):
    return mp.ncdf((t - s) / mp.sqrt(t * s) / a)


def inverse_gaussian(t, mu, lam):
    root = mp.sqrt(lam / t)
    return mp.ncdf(root * (t / mu - 1)) + mp.exp(2 * lam / mu) * mp.ncdf(-root * (t / mu + 1))


SHAPE_SCALE = [(0.4, 3e-6), (1.0, 2.0), (12.0, 5e8)]
DEFINITIONS = {
    "birnbaum-saunders": (
        [*SHAPE_SCALE, (1e-3, 7e4)],
        birnbaum_saunders,
        lambda a, s: stats.fatiguelife(a, scale=s),
    ),
    "burr-xii": (
        [(0.5, 3.0, 3e-6), (1.0, 1.0, 2.0), (40.0, 0.05, 5e8)],
        lambda t, c, k, s: 1 - (1 + (t / s) ** c) ** -k,
        lambda c, k, s: stats.burr12(c, k, scale=s),
    ),
    "chen": (
        [(0.4, 0.02), (2.0, 3.0), (0.3, 1e-40), (6.0, 1e20)],
        lambda t, b, a: 1 - mp.exp(a * (1 - mp.exp(t**b))),
    ),
    "exponential": ([(3e5,), (2e-9,)], lambda t, r: 1 - mp.exp(-r * t), lambda r: stats.expon(scale=1 / r)),
    "gamma": (
        SHAPE_SCALE,
        lambda t, a, s: (t / s) ** a * mp.exp(-t / s) * mp.hyp1f1(1, a + 1, t / s) / mp.gamma(a + 1),
        lambda a, s: stats.gamma(a, scale=s),
    ),
    "generalized-exponential": (
        [*SHAPE_SCALE, (1e6, 1.0)],
        lambda t, a, s: (1 - mp.exp(-t / s)) ** a,
        lambda a, s: stats.exponweib(a, 1, scale=s),
    ),
    "generalized-gamma": (
        [(-13.0, 0.3, -0.6), (0.5, 1.0, 0.15), (20.0, 0.4, 2.5), (1.0, 0.8, -1.5)],
        generalized_gamma,
        lambda m, s, q: stats.gengamma(q**-2, q / s, scale=np.exp(m) * (q * q) ** (s / q)),
    ),
    "generalized-uniform": (
        [(-0.6, 3e-6), (0.0, 2.0), (11.0, 5e8)],
        lambda t, a, s: (t / s) ** (a + 1),
        lambda a, s: stats.powerlaw(a + 1, scale=s),
    ),
    "gompertz": (
        [*SHAPE_SCALE, (1e-8, 1.0), (600.0, 1.0)],
        lambda t, a, s: 1 - mp.exp(-a * (mp.exp(t / s) - 1)),
        lambda a, s: stats.gompertz(a, scale=s),
    ),
    "half-logistic": (
        [(3e-6,), (5e8,)],
        lambda t, s: (1 - mp.exp(-t / s)) / (1 + mp.exp(-t / s)),
        lambda s: stats.halflogistic(scale=s),
    ),
    "inverse-gaussian": (
        [(2.0, 1.0), (3e-6, 1e-3), (5e8, 1e7), (1.0, 1e-7)],
        inverse_gaussian,
        lambda m, lam: stats.invgauss(m / lam, scale=lam),
    ),
    "inverse-weibull": (
        SHAPE_SCALE,
        lambda t, a, s: mp.exp(-((s / t) ** a)),
        lambda a, s: stats.invweibull(a, scale=s),
    ),
    "lindley": ([(0.3,), (2e-9,), (4.0,), (1e6,)], lindley),
    "log-logistic": (
        SHAPE_SCALE,
        lambda t, a, s: 1 / (1 + (s / t) ** a),
        lambda a, s: stats.fisk(a, scale=s),
    ),
    "lognormal": (
        [(-13.0, 0.05), (0.0, 1.0), (20.0, 3.0)],
        lambda t, m, s: (1 + mp.erf((mp.log(t) - m) / s / mp.sqrt(2))) / 2,
        lambda m, s: stats.lognorm(s, scale=np.exp(m)),
    ),
    "lomax": (SHAPE_SCALE, lambda t, a, s: 1 - (1 + t / s) ** -a, lambda a, s: stats.lomax(a, scale=s)),
    "muth": ([(1e-6,), (0.5,), (1.0,)], muth),
    "nadarajah-haghighi": ([(0.4, 3e5), (1.0, 2.0), (0.05, 1.0), (1e9, 2e-9)], nadarajah_haghighi),
    "pareto": (SHAPE_SCALE, lambda t, a, s: 1 - (t / s) ** -a, lambda a, s: stats.pareto(a, scale=s)),
    "power-function": (SHAPE_SCALE, lambda t, a, s: (t / s) ** a, lambda a, s: stats.powerlaw(a, scale=s)),
    "rayleigh": (
        [(3e-6,), (5e8,)],
        lambda t, s: 1 - mp.exp(-t * t / s / s / 2),
        lambda s: stats.rayleigh(scale=s),
    ),
    "reflected-power": (
        [(0.4, 3e-6, 0.0), (1.0, 2.0, 0.5), (60.0, 5e8, 0.0)],
        lambda t, a, s, m: 1 - ((s - t) / (s - m)) ** a,
        lambda a, s, m: stats.beta(1, a, loc=m, scale=s - m),
    ),
    "scaled-muth": ([(1e-6, 3e-6), (0.3, 2.0), (0.999, 5e8)], muth),
    "topp-leone": (SHAPE_SCALE, lambda t, a, s: (t / s * (2 - t / s)) ** a),
    "weibull": (
        [*SHAPE_SCALE, (300.0, 1e-6)],
        lambda t, a, s: 1 - mp.exp(-((t / s) ** a)),
        lambda a, s: stats.weibull_min(a, scale=s),
    ),
    "weibull-rate": (
        [(0.4, 150.0), (1.0, 0.5), (7.0, 1e-60)],
        lambda t, a, r: 1 - mp.exp(-r * t**a),
        lambda a, r: stats.weibull_min(a, scale=r ** (-1 / a)),
    ),
}
_WRITTEN = [
    Case(Lindley(), [(0.3,), (1e6,)], lindley),
    Case(Chen(), [(0.02, 0.4), (3.0, 2.0)], lambda t, a, b: 1 - mp.exp(a * (1 - mp.exp(t**b)))),
    Case(NadarajahHaghighi(), [(0.5, 3e5), (3.0, 2e-9)], nadarajah_haghighi),
    Case(
        Dagum(),
        [(0.7, 2.0, 3e-6), (1.02, 1.0, 2.0), (6.0, 0.5, 5e8)],
        lambda t, a, p, s: (1 + (t / s) ** -a) ** -p,
        lambda a, p, s: stats.burr(a, p, scale=s),
    ),
    Case(Kumaraswamy(), [(0.7, 3.0, 1.0), (4.0, 1.5, 5e8)], lambda t, a, b, s: 1 - (1 - (t / s) ** a) ** b),
    Case(Uniform(), [(3.0,)], lambda t, s: t / s, lambda s: stats.uniform(0, s)),
    Case(
        ShiftedExponential(),
        [(2.0, 0.5), (1e-8, 1e6)],
        lambda t, r, m: 1 - mp.exp(r * (m - t)),
        lambda r, m: stats.expon(m, 1 / r),
    ),
    Case(
        BirnbaumSaunders(),
        [(0.3, 3e-6), (2.0, 5e8)],
        birnbaum_saunders,
        lambda a, s: stats.fatiguelife(a, scale=s),
    ),
]
# Some share their names with built-in families.
USERS = {f"own-{case.family.name}": case for case in _WRITTEN}
CASES = {name: Case(families.get(name), *definition) for name, definition in DEFINITIONS.items()}
CASES |= USERS
