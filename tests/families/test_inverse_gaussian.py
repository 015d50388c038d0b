"""The inverse Gaussian on both sides of each seam between its formulas."""

from itertools import product

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from bayescens import families
from bayescens.families import Distribution

FAMILY = families.get("inverse-gaussian")
SCORES = [-30, -0.51, -0.49, -1e-6, 0, 0.02, 3, 19.9, 20.1, 999, 1001, 1e7]
STEPS = [1e-12, 0.99e-5, 1.01e-5, 0.029, 0.031, 0.6, 50, 1e5]
# At t = 1, these give each z = sqrt(lam) * (1 / mu - 1) with each h = sqrt(lam).
MU, LAM = np.array([(h / (z + h), h * h) for z, h in product(SCORES, STEPS) if z > -h]).T


def exact(mu, lam):
    """Both log tails and the log hazard."""
    root = mp.sqrt(lam)
    z, extra = root * (1 / mu - 1), mp.exp(2 * lam / mu) * mp.ncdf(-root * (1 / mu + 1))
    cdf, sf = mp.ncdf(z) + extra, mp.ncdf(-z) - extra
    logs = (mp.log(cdf), mp.log1p(-cdf)) if cdf < sf else (mp.log1p(-sf), mp.log(sf))
    return np.array([*logs, mp.log(root * mp.npdf(z) / sf)])


@pytest.fixture(scope="module")
@mp.workdps(100)
def expected():
    """The values, and their slopes in log(mu) and log(lam)."""
    found, step = [], mp.mpf(10) ** -30
    for mu, lam in zip(map(mp.mpf, MU), map(mp.mpf, LAM), strict=True):
        here, moved = exact(mu, lam), (exact(mu * (1 + step), lam), exact(mu, lam * (1 + step)))
        found.append([here, *((x - here) / step for x in moved)])
    return np.array(found, float).transpose(1, 2, 0)


def test_numpy_keeps_twelve_digits(expected):
    life = FAMILY(mu=MU, lam=LAM)
    smaller, larger = np.sort([life.logcdf(1), life.logsf(1)], axis=0)
    assert_allclose(smaller, expected[0, :2].min(axis=0), rtol=1e-13)
    assert_allclose(life.cdf(1), np.exp(expected[0, 0]), rtol=1e-12)
    assert_allclose(larger, np.log1p(-np.exp(smaller)), rtol=1e-13)
    assert_allclose(life.hazard(1), np.exp(expected[0, 2]), rtol=1e-12)


@pytest.mark.slow
def test_a_graph_keeps_the_digits_that_a_sampler_needs(expected):
    import pytensor
    import pytensor.tensor as pt

    from bayescens.symbolic.namespace import PYTENSOR

    mu, lam = pt.dvectors(2)
    log_sf = Distribution(FAMILY, {"mu": mu, "lam": lam}, PYTENSOR).logsf(pt.ones_like(mu))
    mode = pytensor.compile.mode.Mode(linker="py", optimizer=None)
    function = pytensor.function([mu, lam], [log_sf, *pytensor.grad(log_sf.sum(), [mu, lam])], mode=mode)
    with np.errstate(all="ignore"):
        value, by_mu, by_lam = function(MU, LAM)
    assert_allclose(value, expected[0, 1], rtol=1e-9)
    assert_allclose([by_mu * MU, by_lam * LAM], expected[1:, 1], rtol=2e-6, atol=1e-9)
