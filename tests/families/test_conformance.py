"""What every family must do, whether it is built in or written by a user."""

import copy
from functools import cache

import mpmath as mp
import numpy as np
import pytest
from composed_cases import COMPOSED, OF_USERS
from family_cases import CASES as SIMPLE
from family_cases import DEFINITIONS, USERS
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import bayescens as bc
from bayescens import families, schemes
from bayescens.arrays import NUMPY
from bayescens.families import Distribution
from bayescens.families.definition import may_never_fail
from bayescens.families.distribution import invert_tails, log_between
from bayescens.families.numeric import time_of
from bayescens.families.parameter import example_value

METHODS = ("logcdf", "logsf", "logpdf")
CASES = SIMPLE | COMPOSED | OF_USERS
EXACT = {*DEFINITIONS, *COMPOSED}
every_family = pytest.mark.parametrize("name", [*families.names(), *USERS, *COMPOSED, *OF_USERS])


def lives(name):
    family = CASES[name].family
    names = [p.name for p in family.parameters]
    return [family(**dict(zip(names, setting, strict=True))) for setting in CASES[name].settings]


def by_depth(life, depths):
    """The times at which each tail is exp(-depth), and both log tails there."""
    small = -np.array(depths, float)
    with np.errstate(all="ignore"):
        large = NUMPY.log1mexp(small)
    log_cdf, log_survival = np.concatenate([small, large]), np.concatenate([large, small])
    t, (low, high) = invert_tails(life, log_cdf, log_survival), life.support
    held = (t > max(low * (1 + 1e-9), 1e-290)) & (t < min(high * (1 - 1e-9), 1e290))
    return t[held], log_cdf[held], log_survival[held]


def exact(cdf, t, values):
    """The three log functions from the definition, the density by a difference far below rounding."""
    at, ahead = cdf(t, *values), cdf(t * (1 + mp.mpf(10) ** -50), *values)
    return [mp.log(x) for x in (at, 1 - at, (ahead - at) / t * 10**50)]


@cache
def references(name, depths, gradients=False):
    """For each setting: the distribution, times, and exact values or their gradients in the parameters."""
    found, cdf = [], CASES[name].cdf
    for life in lives(name):
        times, rows = by_depth(life, depths)[0], []
        for time in times:
            with mp.workdps(int(130 + max(depths) / 2 + max(0, -np.log10(time)))):
                t, values = mp.mpf(time), [mp.mpf(float(x)) for x in life.params.values()]
                here = np.array(exact(cdf, t, values))
                if gradients:
                    steps = np.diag([(abs(x) or t) * mp.mpf(10) ** -30 for x in values])
                    here = np.array([(exact(cdf, t, values - s) - here) / -s.sum() for s in steps]).T
                rows.append(here.astype(float))
        found.append((life, times, np.moveaxis(np.array(rows), 0, -1)))
    return found


def deep(name):
    """Built-in tails reach 1e-350. A plain formula's reach is that of a float."""
    return (0.7, 5, 45, 800) if name in EXACT else (0.7, 5, 12, 20, 45, 200)


@pytest.mark.slow
@every_family
def test_matches_mpmath_far_into_both_tails(name):
    for life, t, expected in references(name, deep(name)):
        # Nearer than this to an end, a plain formula has already rounded t / end.
        kept = (name in EXACT) | (t < life.support[1] * (1 - 1e-5))
        rtol, atol = (2e-10, 1e-300) if name in EXACT else (1e-9, 1e-14)
        for method, values in zip(METHODS, expected, strict=True):
            floor = 1e-12 if method == "logpdf" else atol
            assert_allclose(
                getattr(life, method)(t)[kept], values[kept], rtol, floor, err_msg=f"{life} {method}"
            )
        assert_allclose(life.hazard(t)[kept], np.exp(expected[2] - expected[1])[kept], 1e-8, 1e-300)


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if case.scipy])
def test_parameters_mean_what_they_do_in_scipy(name):
    for life in lives(name):
        twin, (t, log_cdf, _) = CASES[name].scipy(*life.params.values()), by_depth(life, (0.7, 2, 5))
        for method in ("pdf", "cdf", "sf"):
            assert_allclose(getattr(life, method)(t), getattr(twin, method)(t), rtol=1e-8)
        assert_allclose(life.quantile(np.exp(log_cdf)), twin.ppf(np.exp(log_cdf)), rtol=1e-8)


@every_family
def test_quantiles_round_trip(name):
    for life in lives(name):
        t, log_cdf, log_survival = by_depth(life, deep(name))
        # The goal lies between the tails at two times that differ only by rounding.
        slack = 1e-11 if name in EXACT else 1e-8
        before, after = t * (1 - slack), t * (1 + slack)
        left = log_cdf < log_survival
        assert ((life.logcdf(before) < log_cdf) & (log_cdf < life.logcdf(after)))[left].all(), life
        assert ((life.logsf(before) > log_survival) & (log_survival > life.logsf(after)))[~left].all(), life
        assert len(t) >= 3
        assert_array_equal(life.quantile([0, 1]), life.support)
        with np.errstate(all="ignore"):
            assert_allclose(time_of(life, log_cdf, log_survival), t, rtol=slack)


@every_family
def test_no_quantile_that_a_float_can_hold_is_lost(name):
    for life in lives(name):
        log_tail = np.full(2, -1000.0 if name in EXACT else -100.0)
        early, late = invert_tails(
            life, np.array([log_tail[0], -np.exp(log_tail[0])]), np.array([-np.exp(log_tail[0]), log_tail[0]])
        )
        assert early > 0 or life.logcdf(1e-300) > log_tail[0]
        assert late < np.inf or life.logsf(1e300) > log_tail[0]


TAIL_INDEX = {
    "burr-xii": lambda c, k, scale: c * k,
    "own-dagum": lambda a, p, scale: a,
    "inverse(gamma)": lambda shape, scale: shape,
    "generalized-gamma": lambda mu, sigma, q: -1 / (sigma * q) if q < 0 else np.inf,
    **dict.fromkeys(("inverse-weibull", "log-logistic", "lomax", "pareto"), lambda shape, scale: shape),
}


@every_family
def test_mean(name):
    for life in lives(name):
        if life.sf(np.inf) > 0:
            expected = np.inf
        elif name in TAIL_INDEX:
            twin = CASES[name].scipy(*life.params.values())
            expected = twin.mean() if TAIL_INDEX[name](**life.params) > 1 else np.inf
        else:
            (low, high), cuts = life.support, np.sort(by_depth(life, (0.7, 2, 5, 10, 20, 60))[0])
            ends = np.log([cuts[0] * 1e-20, *cuts, *([high] if high < np.inf else [])]).clip(
                np.log(low or 1e-320)
            )
            pieces = integrate.tanhsinh(
                lambda y, f=life.sf: f(np.exp(y)) * np.exp(y), ends[:-1], ends[1:], minlevel=5
            )
            expected = low + pieces.integral.sum()
        assert_allclose(life.mean(), expected, rtol=1e-9, err_msg=str(life))
        with np.errstate(all="ignore"):
            assert_allclose(families.numeric.mean(life), expected, rtol=1e-8, err_msg=str(life))


@every_family
def test_draws_follow_the_definition(name):
    life = lives(name)[0]
    sample = life.draws(1000, seed=1)
    with mp.workdps(30):
        levels = [float(CASES[name].cdf(mp.mpf(t), *map(mp.mpf, life.params.values()))) for t in sample[:300]]
    # A life that never ends has any level above the share that can fail.
    levels = np.where(sample[:300] < np.inf, levels, np.random.default_rng(0).uniform(levels, 1))
    assert stats.kstest(levels, "uniform").pvalue > 0.01
    assert_array_equal(life.draws(1000, seed=1), sample)


@every_family
def test_outside_the_support(name):
    for life in lives(name):
        low, high = life.support
        t = np.array([-np.inf, -1.0, low, high, 2 * high, np.inf, np.nan])
        can, cannot = 1, 0
        if may_never_fail(life.family):
            can, cannot = life.cdf(1e300), life.sf(1e300)
        assert_array_equal(life.cdf(t), [0, 0, 0, can, can, can, np.nan])
        assert_array_equal(life.sf(t), [1, 1, 1, cannot, cannot, cannot, np.nan])
        assert_array_equal(life.pdf(t[[0, 1, 4, 5, 6]]), [0, 0, 0, 0, np.nan])
        assert_array_equal(
            life.hazard(t[[0, 1, 4, 6]]), [0, 0, 0 if may_never_fail(life.family) else np.inf, np.nan]
        )
        everywhere = np.append(np.logspace(-200, 200, 81), [low, high])
        for method in METHODS:
            assert not np.isnan(getattr(life, method)(everywhere)).any(), (life, method)


@every_family
def test_times_and_parameters_broadcast(name):
    each = lives(name)
    together = each[0].family(**{key: [life.params[key] for life in each] for key in each[0].params})
    t = each[0].quantile([[0.2], [0.9]])
    for method, x in [
        *((method, t) for method in (*METHODS, "hazard")),
        ("quantile", np.array([[0.2], [0.9]])),
    ]:
        expected = np.hstack([getattr(life, method)(x) for life in each])
        assert expected.shape == (2, len(each))
        assert_allclose(getattr(together, method)(x), expected, rtol=1e-12)
    assert_allclose(together.mean(), [life.mean() for life in each], rtol=1e-12)
    assert together.draws((3, 1), seed=1).shape == (3, len(each))
    assert all(isinstance(x, float) for x in (each[0].sf(t.item(0)), each[0].quantile(0.3), each[0].mean()))


@cache
def compiled(name):
    """Each log function and an interval's log probability, with their gradients, element by element."""
    import pytensor
    import pytensor.tensor as pt

    from bayescens.symbolic.namespace import PYTENSOR

    family, t, until = CASES[name].family, pt.dvector(), pt.dvector()
    params = {p.name: pt.dvector() for p in family.parameters}
    life = Distribution(family, params, PYTENSOR)
    outputs = []
    for value in (*(getattr(life, method)(t) for method in METHODS), log_between(life, t, until)):
        outputs += [value, *pytensor.grad(value.sum(), list(params.values()), disconnected_inputs="ignore")]
    mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
    function = pytensor.function([t, until, *params.values()], outputs, mode=mode)

    @np.errstate(all="ignore")
    def run(life, t, until):
        results = np.array(function(t, until, *(np.full(len(t), x) for x in life.params.values())))
        results = results.reshape(4, -1, len(t))
        return results[:, 0], results[:, 1:]

    return run


@pytest.mark.slow
@every_family
def test_pytensor_matches_numpy_and_exact_gradients(name):
    for life, t, expected in references(name, (0.7, 5, 800) if name in EXACT else (0.7, 8), True):
        if any(life.params[p.name] == p.domain.high for p in life.family.parameters):
            continue
        until = np.where(t < t.max(), t.max(), np.inf)
        values, gradients = compiled(name)(life, t, until)
        numeric = [*(getattr(life, method)(t) for method in METHODS), log_between(life, t, until)]
        assert_allclose(values, numeric, rtol=1e-9, atol=1e-12)
        sizes = np.array([[abs(x) or t.min()] for x in life.params.values()])
        assert_allclose(gradients[:3] * sizes, expected * sizes, rtol=2e-6, atol=1e-9, err_msg=str(life))
        assert np.isfinite(gradients[3]).all()


@pytest.mark.slow
@every_family
def test_gradients_are_finite_outside_the_support(name):
    for life in (each for each in lives(name) if each.params.get("fraction") != 1):
        (low, high), middle = life.support, life.quantile(life.cdf(np.inf) / 2)
        t = np.array([-1.0, low / 2 - 1e-300, 2 * high, np.inf])
        values, gradients = compiled(name)(life, t, np.full(4, np.inf))
        assert_array_equal(values[:3], [getattr(life, method)(t) for method in METHODS])
        assert np.isfinite(gradients[:3]).all()
        assert_array_equal(gradients[:3, :, : 2 if may_never_fail(life.family) else 4], 0)

        # An interval from time 0, and one whose far end lies where the tail overflows.
        values, gradients = compiled(name)(life, np.array([0.0, middle]), np.array([middle, 1e60 * middle]))
        assert_allclose(values[3], np.log(life.cdf(np.inf) / 2), rtol=1e-9)
        # The two halves add up to the share that can fail.
        whole = 2 * compiled(name)(life, t, t)[1][0, :, 3]
        assert_allclose(gradients[3, :, 0], whole - gradients[3, :, 1], 1e-7, 1e-300, equal_nan=False)


@pytest.mark.slow
@every_family
def test_passes_the_public_check(name):
    family = CASES[name].family
    assert families.check(family).startswith(f"{family.name} passes at 8 settings")


@every_family
def test_a_copy_is_the_same_family(name):
    life = lives(name)[0]
    family = copy.deepcopy(life.family)
    assert family == life.family and hash(family) == hash(life.family)
    assert family(**life.params).quantile(0.5) == life.quantile(0.5)


@pytest.mark.slow
@every_family
def test_posterior_finds_the_median_life(name):
    family = CASES[name].family
    truth = {p.name: example_value(p, 0.65) for p in family.parameters if p.held_at is None}
    life = family(**truth)
    share, plan = life.cdf(np.inf), schemes.DoublyTypeII(150, first=10, last=125)
    if share < 1:
        plan = schemes.TypeI(round(150 / share), stop=life.quantile(0.85 * share))
    data = plan.censor(life.quantile((np.arange(plan.n) + 0.5) / plan.n))
    # What a maker adds is barely identified, so it is held.
    fixed = dict(list(truth.items())[:-2] if name in SIMPLE else list(truth.items())[2:])
    median = bc.Model(family, data, fixed=fixed).posterior().life_quantile(share / 2)
    low, high = life.cdf(median.interval(0.8)) / share
    assert 0.4 < low < 0.5 < high < 0.6
