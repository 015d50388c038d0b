"""Times that differ by a rounding error, and intervals so narrow that a difference of tails cancels."""

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import schemes

TIMES = np.array([0.3, 0.5, 0.9, 1.4])
GIVEN = dict.fromkeys(["shape", "scale"], "gamma(6, rate=4)")


def narrow(width):
    return bc.LifeData([*TIMES, 0.2, 1], [*(TIMES * (1 + width)), 0.7, np.inf], entry=[0, 0.1, 0, 0, 0.1, 0])


@pytest.mark.parametrize("upper", [0.1 + 0.2, 0.7 - 0.4, 0.3 * (1 - 5e-8)])
def test_bounds_that_differ_by_rounding_are_a_failure(upper):
    data = bc.LifeData(TIMES, [upper, *TIMES[1:]])
    shape, _, scale = stats.weibull_min.fit(TIMES, floc=0)
    assert data.n_failures == 4
    assert bc.Model("weibull", data).mle().params == approx({"shape": shape, "scale": scale}, rel=1e-4)


def test_rounding_does_not_put_times_out_of_order():
    assert bc.LifeData([0.3, 0.3], [0.3, np.inf], entry=[0.1 + 0.2] * 2).entry.tolist() == [0.3, 0.3]
    assert schemes.TypeI(3, stop=0.3).observe([0.1 + 0.2]).n_failures == 1
    with pytest.raises(bc.DataError, match="upper is below"):
        bc.LifeData([1], [0.999999])
    with pytest.raises(bc.DataError, match="entry is after"):
        bc.LifeData([1], [1], entry=[1.000001])


@pytest.mark.parametrize("width", [1e-11, 1e-8, 9e-6])
@pytest.mark.parametrize(("shape", "scale"), [(0.05, 1), (2, 0.1), (300, 1.4), (2e5, 1.4)])
def test_the_probability_of_a_narrow_interval(width, shape, scale):
    high = 1.4 * (1 + width)
    with mpmath.workdps(50):
        start, end = ((mpmath.mpf(t) / scale) ** shape for t in (1.4, high))
        exact = float(mpmath.log(-mpmath.expm1(start - end)) - start)
    model = bc.Model("weibull", bc.LifeData([1.4], [high]), GIVEN)
    assert model.log_likelihood(shape=shape, scale=scale) == approx(exact, abs=1e-9)


@pytest.mark.parametrize("family", ["weibull", "gamma", "power-function", "pareto"])
def test_narrow_intervals_give_the_answers_of_exact_times(family):
    given = {**GIVEN, "scale": "gamma(6, rate=20)"} if family == "pareto" else GIVEN
    exact, found = (bc.Model(family, narrow(width), given) for width in (0, 1e-11))
    assert found.mle().params == approx(exact.mle().params, rel=1e-6)
    assert found.posterior()["shape"].mean() == approx(exact.posterior()["shape"].mean(), rel=1e-5)
    assert found.tierney_kadane()["shape"].mean() == approx(exact.tierney_kadane()["shape"].mean(), rel=1e-5)


@pytest.mark.slow
def test_narrow_intervals_have_gradients_in_pymc():
    exact, found = (bc.Model("weibull", narrow(width), GIVEN).to_pymc() for width in (0, 1e-11))
    slopes = [
        m.compile_dlogp(mode="FAST_COMPILE")({v.name: 0.2 for v in m.value_vars}) for m in (exact, found)
    ]
    assert slopes[1] == approx(slopes[0], rel=1e-8)


def test_rounding_makes_no_overlap_in_an_empirical_curve():
    inspected = bc.turnbull(bc.LifeData([0, 0.3], [0.1 + 0.2, 0.6], count=[1, 3]))
    assert inspected["probability"].tolist() == approx([0.25, 0.75])
    # A survivor at the time of a failure was at risk then.
    watched = bc.kaplan_meier(bc.LifeData([0.1 + 0.2, 0.3], [0.1 + 0.2, np.inf]))
    assert watched["survival"].tolist() == [0.5]
    assert bc.turnbull(bc.LifeData(TIMES, TIMES * (1 + 1e-11)))["probability"].tolist() == approx([0.25] * 4)
