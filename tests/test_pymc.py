import examples
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc

DATA = bc.LifeData([4, 0, 9, 1, 3, 2], [4, 1.5, 9, 3, np.inf, 2], [1, 2, 0, 1, 5, 3], [0, 0, 0, 0.5, 1, 1])
STRESS = np.array([0.0, 1, 2, 3, 4, 5])
QUICK = {"mode": "FAST_COMPILE"}


@pytest.mark.slow
@pytest.mark.parametrize("family", [*bc.families.names(), examples.Lindley])
def test_every_family_is_a_pymc_distribution_with_draws(family):
    law = bc.families.get(family)
    params = {p.name: 0.7 if p.domain.high == 1 else 2.0 for p in law.parameters if p.held_at is None}
    exact = law(**params)
    with pm.Model() as model:
        life = bc.pymc.lifetime("life", law, size=2000, **params)
    assert stats.kstest(pm.draw(life, random_seed=1, **QUICK), exact.cdf).pvalue > 0.001
    t = np.resize(exact.quantile([0.1, 0.8]), 2000)
    assert pm.logp(life, t).eval(**QUICK) == approx(exact.logpdf(t))
    assert pm.logcdf(life, t).eval(**QUICK) == approx(exact.logcdf(t))
    assert model.rvs_to_transforms[life] is not None


@pytest.mark.slow
def test_parameters_that_vary_by_row():
    with pm.Model() as model:
        slope = pm.Flat("slope")
        lives = bc.pymc.censored("lives", "weibull", DATA, shape=1.5, scale=pt.exp(1 + slope * STRESS))
    law = stats.weibull_min(1.5, scale=np.exp(1 + 0.2 * STRESS))
    start = np.maximum(DATA.lower, DATA.entry)
    with np.errstate(divide="ignore"):
        rows = np.where(
            DATA.lower == DATA.upper, law.logpdf(DATA.lower), np.log(law.sf(start) - law.sf(DATA.upper))
        )
    logp = model.compile_fn(model.logp(lives, sum=False)[0], **QUICK)({"slope": 0.2})
    assert logp == approx(np.repeat(rows - law.logsf(DATA.entry), DATA.count))


@pytest.mark.slow
def test_a_regression_samples_to_the_exact_posterior():
    # Two groups with their own scales and a known shape are two separate models.
    first, second = examples.weibull().data, examples.progressive().data
    both = bc.LifeData(
        *(np.append(getattr(first, k), getattr(second, k)) for k in ("lower", "upper", "count"))
    )
    group = np.repeat([0, 1], [len(first), len(second)])
    with pm.Model():
        scale = pm.Gamma("scale", 2, 0.1, size=2)
        bc.pymc.censored("lives", "weibull", both, shape=1.2, scale=scale[group])
        bc.pymc.lifetime("next", "weibull", shape=1.2, scale=scale[0])
        data = pm.sample(chains=2, cores=1, random_seed=1, progressbar=False)
        replayed = pm.sample_posterior_predictive(
            data, random_seed=1, progressbar=False, compile_kwargs=QUICK
        )
    exact = [
        bc.Model("weibull", d, {"scale": "gamma(2, rate=0.1)"}, {"shape": 1.2}).posterior()
        for d in (first, second)
    ]
    assert data.posterior["scale"].mean(("chain", "draw")).values == approx(
        [p["scale"].mean() for p in exact], rel=0.04
    )
    assert np.median(data.posterior["next"]) == approx(exact[0].new_unit().median(), rel=0.12)
    assert np.median(replayed.posterior_predictive["lives"][..., 15:]) == approx(
        exact[1].new_unit().median(), rel=0.05
    )


def test_mistakes_are_named():
    with pm.Model():
        with pytest.raises(bc.ModelError, match="6 rows"):
            bc.pymc.censored("a", "weibull", DATA, shape=1, scale=np.ones(12))
        with pytest.raises(bc.ModelError, match="Did you mean 'scale'"):
            bc.pymc.lifetime("b", "weibull", shape=1, scal=2)
