"""Lindley's and Chen's families fit at any size of time, though no parameter carries its unit."""

import numpy as np
import pytest
from pytest import approx
from scipy import special

import bayescens as bc
from bayescens import schemes

LIVES = (-np.log1p(-(np.arange(20) + 0.5) / 20)) ** (1 / 1.5)
FAILED = 15
LEVELS = [0.05, 0.5, 0.95]


def lindley(t, theta):
    failures = FAILED * (2 * np.log(theta) - np.log1p(theta))
    return failures - theta * t.sum() + (len(t) - FAILED) * np.log1p(theta * t[-1] / (1 + theta))


def chen(t, shape):
    """The profile of the shape. It is also the integral over lam under a prior flat in the log."""
    powers = t[:, None] ** shape
    exposure = special.logsumexp(powers + np.log(-np.expm1(-powers)), axis=0)
    return (
        FAILED * (np.log(shape) - exposure) + shape * np.log(t[:FAILED]).sum() + powers[:FAILED].sum(axis=0)
    )


@pytest.mark.parametrize("unit", [1e-3, 1, 1e4])
@pytest.mark.parametrize(
    ("family", "name", "log_likelihood", "span"),
    [("lindley", "theta", lindley, (1e-6, 1e5)), ("chen", "shape", chen, (0.01, 8))],
)
def test_the_fits_match_a_fine_grid(family, name, log_likelihood, span, unit):
    grid = np.geomspace(*span, 50_001)
    heights = log_likelihood(unit * LIVES.clip(max=LIVES[FAILED - 1]), grid)
    weights = special.softmax(heights)
    model = bc.Model(family, schemes.TypeII(20, failures=FAILED).censor(unit * LIVES))
    assert model.mle().params[name] == approx(grid[heights.argmax()], rel=5e-4)
    flat_in_the_log = np.interp(LEVELS, weights.cumsum() - weights / 2, grid)
    assert model.posterior()[name].cdf(flat_in_the_log) == approx(LEVELS, abs=0.01)


@pytest.mark.parametrize(("family", "times"), [("lindley", []), ("chen", [300.0])])
def test_too_few_failures_give_a_warning(family, times):
    with pytest.warns(bc.AccuracyWarning, match="depends on the unit of time"):
        bc.Model(family, schemes.TypeI(10, stop=500).observe(times)).posterior()


@pytest.mark.parametrize(("unit", "power"), [(1e-3, 1 / 150), (1e4, 1 / 700)])
def test_a_lam_beyond_reach_gives_a_warning(unit, power):
    model = bc.Model("chen", schemes.Complete(20).observe(unit * LIVES**power))
    with pytest.warns(bc.AccuracyWarning):
        model.posterior()["shape"].median()


def test_chen_s_defaults_warn_of_their_lean_with_few_failures():
    data = schemes.TypeII(20, failures=4).censor(LIVES)
    with pytest.warns(bc.AccuracyWarning, match="favour a large shape"):
        bc.Model("chen", data).posterior()
    bc.Model("chen", data, {"shape": "gamma(4, rate=3)"}).posterior()
