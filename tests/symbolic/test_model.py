import examples
import numpy as np
import pymc as pm
import pytest
from pytest import approx

import bayescens as bc
from bayescens import priors

INTERVALS = bc.LifeData([0, 1, 2, 3, 4], [1.5, 3, 2, np.inf, 4], [2, 1, 1, 5, 1], [0, 0.5, 1, 1, 0])
MODELS = {
    "insulators": examples.insulators,
    "removals": examples.removals,
    "pareto": examples.pareto,
    "muth": examples.air_conditioning,
    "intervals": lambda: bc.Model(
        "gamma", INTERVALS, {"shape": "half-normal(3)", "scale": "inverse-gamma(3, scale=4)"}
    ),
    "lognormal": lambda: bc.Model("lognormal", INTERVALS, {"mu": "flat", "sigma": "uniform(0.1, 3)"}),
    "shifted": lambda: bc.Model("generalized-uniform", INTERVALS, {"scale": "lognormal(2, 1)"}),
    "b10": lambda: bc.Model(
        "weibull", INTERVALS, {"scale": priors.LifeQuantile(0.1, priors.Gamma(2, rate=2))}
    ),
    "b10 at an edge": lambda: bc.Model(
        "topp-leone", INTERVALS, {"scale": priors.LifeQuantile(0.1, priors.Gamma(2, rate=2))}
    ),
    "own family": lambda: bc.Model(examples.Lindley, INTERVALS),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_the_pymc_model_has_the_same_density(name):
    model = MODELS[name]()
    graph, target = model.to_pymc(), model._target
    logp = graph.compile_fn(graph.logp(), mode="FAST_COMPILE")
    for z in target.peak.point + np.random.default_rng(0).normal(0, 0.7, (3, target.size)):
        point = {variable.name: value for variable, value in zip(graph.value_vars, z, strict=True)}
        assert logp(point) == approx(target.log_density(z[:, None])[0], rel=1e-10)


@pytest.mark.slow
def test_pm_sample_works_as_it_is_and_keeps_the_censored_rows():
    model = examples.components()
    with model.to_pymc():
        data = pm.sample(chains=2, cores=1, random_seed=1, progressbar=False)
        pm.compute_log_likelihood(data, progressbar=False)
    draws = {name: data.posterior[name].values for name in ("shape", "scale")}
    assert draws["scale"].min() > 66.2
    assert draws["scale"].mean() == approx(72.9978, abs=1.2)
    pointwise = data.log_likelihood["lifetimes"].values
    assert pointwise.shape[-1] == 15
    assert pointwise.sum(axis=-1) == approx(model.log_likelihood(**draws))
