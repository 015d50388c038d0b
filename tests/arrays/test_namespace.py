"""The tail functions of both namespaces against mpmath."""

import pickle

import mpmath as mp
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose

from bayescens.arrays import NUMPY
from bayescens.arrays.dual import RULES, slope
from bayescens.arrays.edges import Edge, with_edges
from bayescens.arrays.namespace import exceeds
from bayescens.symbolic.namespace import PYTENSOR

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def run(build, *arrays):
    inputs = [pt.dvector() for _ in arrays]
    mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
    return pytensor.function(inputs, build(*inputs), mode=mode, on_unused_input="ignore")(*arrays)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "points", "exact"),
    [
        ("log1mexp", [-1e-200, -1e-9, -0.69, -0.7, -30, -700], lambda x: mp.log(1 - mp.exp(x))),
        ("log1mexp_exp", [-800, -40.5, -39, 0, 3, 6.5], lambda x: mp.log(1 - mp.exp(-mp.exp(x)))),
        ("log1pexp", [-700, -30, 0, 20, 35, 900], lambda x: mp.log(1 + mp.exp(x))),
        ("log_ndtr", [-1000, -30, -1e-9, 0, 3, 30], lambda x: mp.log(mp.ncdf(x))),
    ],
)
def test_tail_functions(name, points, exact):
    x = np.array(points, float)
    with mp.workdps(420):
        step = mp.mpf(10) ** -40
        values = [float(exact(mp.mpf(v))) for v in x]
        slopes = [
            float((exact(v + step * (v or 1)) - exact(mp.mpf(v))) / (step * (v or 1))) for v in x.tolist()
        ]

    def build(x):
        y = getattr(PYTENSOR, name)(x)
        return [y, pytensor.grad(y.sum(), x)]

    assert_allclose(getattr(NUMPY, name)(x), values, rtol=1e-12)
    assert_allclose(run(build, x), [values, slopes], rtol=1e-11)


def gamma_tails(a, x):
    """The smaller tail by a series or a continued fraction, and the other from it."""
    front = a * mp.log(x) - x - mp.loggamma(a)
    if x < a + 1:
        lower = front + mp.log(mp.hyp1f1(1, a + 1, x, maxterms=10**6) / a)
        return np.array([lower, mp.log1p(-mp.exp(lower))])
    fraction = mp.mpf(0)
    for k in range(int(300 + 2 * mp.sqrt(a)), 0, -1):
        fraction = k * (a - k) / (x + 2 * k + 1 - a + fraction)
    upper = front - mp.log(x + 1 - a + fraction)
    return np.array([mp.log1p(-mp.exp(upper)), upper])


@pytest.mark.slow
def test_incomplete_gamma_for_small_and_large_shapes():
    pairs = []
    for a in (1e-3, 0.1, 1, 1.6, 7.5, 300, 1e5):
        around = a + np.sqrt(a) * np.array([-40, -5, -0.5, 0, 0.5, 5, 40])
        pairs += [(a, x) for x in (1e-100, 0.01, 1.49, 1.5, 4, 2000, 1e8, *around) if x > 0]
    a, x = np.array(pairs).T
    with mp.workdps(40):
        step, rows = mp.mpf(10) ** -15, []
        for shape, at in ((mp.mpf(p), mp.mpf(q)) for p, q in pairs):
            here = gamma_tails(shape, at)
            moved = [gamma_tails(shape * (1 + step), at), gamma_tails(shape, at * (1 + step))]
            rows.append([here, *((there - here) / step for there in moved)])
    expected = np.array(rows, float).transpose(2, 1, 0)

    def build(a, x):
        tails = (PYTENSOR.log_gammainc(a, x), PYTENSOR.log_gammaincc(a, x))
        return [pt.stack([y, a * pytensor.grad(y.sum(), a), x * pytensor.grad(y.sum(), x)]) for y in tails]

    symbolic = np.array(run(build, a, x))
    assert_allclose([NUMPY.log_gammainc(a, x), NUMPY.log_gammaincc(a, x)], expected[:, 0], 1e-9, 1e-290)
    assert_allclose(symbolic[:, 0], expected[:, 0], rtol=1e-9, atol=1e-290)
    assert_allclose(symbolic[:, 1:], expected[:, 1:], rtol=1e-7, atol=1e-290)


def formula_of(name, place):
    def formula(xp, t):
        arguments = {1: [0.0], 2: [2.5, 0.7], 3: [2.5, 0.7, 0.4]}[len(RULES[name])]
        moving = -t if name == "log1mexp" else t + float(len(arguments) == 2 and place == 0)
        return getattr(xp, name)(*arguments[:place], moving, *arguments[place + 1 :])

    return formula


def arithmetic(xp, t):
    half = xp.log(2) / t
    return (
        abs(-t) ** t
        + 2**t * (1 - t) / (3 + t)
        - xp.minimum(half, 2)
        + xp.maximum(+t, 0.5) * xp.where(t < half, t, 1)
    )


FORMULAS = [formula_of(name, k) for name, rules in RULES.items() for k, rule in enumerate(rules) if rule]


@pytest.mark.slow
def test_derivatives_in_time_match_differences_in_both_namespaces():
    formulas, t, h = [*FORMULAS, arithmetic], np.array([0.2, 0.9]), 1e-6
    expected = [(f(NUMPY, t + h) - f(NUMPY, t - h)) / (2 * h) for f in formulas]
    assert_allclose([slope(f, NUMPY, t)[1] + 0 * t for f in formulas], expected, rtol=1e-8)
    assert_allclose(
        run(lambda t: [slope(f, PYTENSOR, t)[1] + 0 * t for f in formulas], t), expected, rtol=1e-8
    )


SIZES = [1e-300, 1e-30, 1e-8, 0.3, 0.9, 2, 6.5, 7.5, 25, 31, 45, 700, 1400, 1e5, 1e9, 1e17, 1e150]
LINE = [*SIZES, *(-x for x in SIZES)]
UNIT = [1e-300, 1e-30, 1e-8, 0.3, 0.9, 1 - 1e-8, 1 - 1e-15]
MODERATE = [x for x in LINE if abs(x) < 1e6]


def gamma_density(a, x):
    return mp.exp((a - 1) * mp.log(x) - x - mp.loggamma(a))


def gamma_hazard(side):
    return lambda a, x: gamma_density(a, x) / mp.exp(gamma_tails(a, x)[side]) * (1 - 2 * side)


def scaled_erfc(x):
    return mp.hyperu(0.5, 0.5, x * x) / mp.sqrt(mp.pi) if x > 40 else mp.erfc(x) * mp.exp(x * x)


GAMMA = [(a, x) for a in (1e-3, 1, 2.5, 300) for x in (*SIZES, 5e3, 4e5)]
POWERS = [(a, b) for a in (1e-100, 0.3, 1, 1 + 1e-9, 1e100) for b in (-2, 1e-30, 1, 2.5)]
GAPS = [(1e-200, 0), (1 + 1e-15, 1), (1e200, -3)]
BETA = [(a, b, x) for a in (1e-3, 1, 900) for b in (0.2, 700) for x in (*UNIT, 0.56)]
# The points, and the derivative in each argument in closed form.
DERIVATIVES = {
    "exp": (MODERATE, mp.exp),
    "expm1": (MODERATE, mp.exp),
    "log": (SIZES, lambda x: 1 / x),
    "log1p": ([*SIZES, *(-x for x in UNIT)], lambda x: 1 / (1 + x)),
    "sqrt": (SIZES, lambda x: 0.5 / mp.sqrt(x)),
    "abs": (LINE, mp.sign),
    "sin": (MODERATE, mp.cos),
    "cos": (MODERATE, lambda x: -mp.sin(x)),
    "tan": ([*MODERATE, np.pi / 2], lambda x: mp.sec(x) ** 2),
    "arcsin": ([*UNIT, *(-x for x in UNIT)], lambda x: 1 / mp.sqrt(1 - x * x)),
    "arccos": ([*UNIT, *(-x for x in UNIT)], lambda x: -1 / mp.sqrt(1 - x * x)),
    "arctan": (LINE, lambda x: 1 / (1 + x * x)),
    "sinh": (MODERATE, mp.cosh),
    "cosh": (MODERATE, mp.sinh),
    "tanh": (LINE, lambda x: mp.sech(x) ** 2),
    "erf": (LINE, lambda x: 2 * mp.exp(-x * x) / mp.sqrt(mp.pi)),
    "erfc": (LINE, lambda x: -2 * mp.exp(-x * x) / mp.sqrt(mp.pi)),
    "erfcx": ([x for x in LINE if x > -26], lambda x: 2 * x * scaled_erfc(x) - 2 / mp.sqrt(mp.pi)),
    "ndtr": (LINE, mp.npdf),
    "log1mexp": ([-x for x in SIZES], lambda x: -1 / mp.expm1(-x)),
    "log1mexp_exp": (LINE, lambda x: mp.exp(x) / mp.expm1(mp.exp(x)) if x < 50 else 0),
    "log1pexp": (LINE, lambda x: 1 / (1 + mp.exp(-x))),
    "log_ndtr": (LINE, lambda x: mp.sqrt(2 / mp.pi) / scaled_erfc(-x / mp.sqrt(2)) if x < 50 else 0),
    "power": (POWERS, lambda a, b: b * a ** (b - 1), lambda a, b: a**b * mp.log(a)),
    "gap": (GAPS, lambda a, b: 1, lambda a, b: -1),
    "log_gap": (GAPS, lambda a, b: 1 / (a - b), lambda a, b: 1 / (b - a)),
    "gammainc": (GAMMA, None, gamma_density),
    "gammaincc": (GAMMA, None, lambda a, x: -gamma_density(a, x)),
    "log_gammainc": (GAMMA, None, gamma_hazard(0)),
    "log_gammaincc": (GAMMA, None, gamma_hazard(1)),
    "betainc": (BETA, None, None, lambda a, b, x: x ** (a - 1) * (1 - x) ** (b - 1) / mp.beta(a, b)),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", RULES)
def test_each_derivative_rule_over_its_whole_range(name):
    points, *derivatives = DERIVATIVES[name]
    rows = np.array(points, float).reshape(len(points), -1)
    for rule, derivative in zip(RULES[name], derivatives, strict=True):
        assert (rule is None) == (derivative is None)
        if rule:
            with mp.workdps(340 if name == "erfcx" else 180):
                expected = [float(derivative(*map(mp.mpf, row))) for row in rows]

            def found(*args, xp=PYTENSOR, rule=rule):
                return rule(xp, getattr(xp, name)(*args), *args) + xp.where(args[0] > 0, 0.0, 0.0)

            assert_allclose(found(*rows.T, xp=NUMPY), expected, rtol=1e-10, atol=1e-305)
            assert_allclose(run(found, *rows.T), expected, rtol=1e-9, atol=1e-305)


def test_an_edge_keeps_a_gap_that_subtraction_would_lose():
    end = np.array([5.0])
    end = with_edges(end, [Edge(5.0, np.array([-800.0]), True)])
    assert_allclose(NUMPY.log_gap(end, np.array([5.0, 3.0])), [-800, np.log(2)])
    assert exceeds(NUMPY, end, 5.0) and not exceeds(NUMPY, np.asarray(end), 5.0)


def test_a_namespace_survives_pickling():
    assert pickle.loads(pickle.dumps(NUMPY)).log1pexp(0.0) == np.log(2)
