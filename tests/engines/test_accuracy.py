"""Every engine against quadrature, for every family."""

import examples
import numpy as np
import pytest
from pytest import approx

import bayescens as bc
from bayescens import losses, priors, schemes

SAMPLERS = ["metropolis", "importance", "nuts"]


def model_of(family):
    law = bc.families.get(family)
    free = [p for p in law.parameters if p.held_at is None]
    truth = {p.name: 0.6 if p.domain.high == 1 else 2.0 for p in free}
    data = schemes.DoublyTypeII(40, first=3, last=32).simulate(law, seed=3, **truth)
    return bc.Model(law, data, {name: priors.Gamma(4, rate=4 / value) for name, value in truth.items()})


@pytest.mark.slow
@pytest.mark.parametrize("family", [*bc.families.names(), examples.Lindley])
@pytest.mark.parametrize("method", [*SAMPLERS[:2], pytest.param("nuts", marks=pytest.mark.slow)])
def test_a_sampler_agrees_with_quadrature(method, family):
    model = model_of(family)
    exact, sampled = model.posterior(), model.posterior(method, seed=1)
    assert sampled.diagnostics["ess"] > 2000
    assert not sampled.diagnostics.get("divergences")
    age = float(np.median(model.data.failure_times))
    for ask in [*(lambda p, n=name: p[n] for name in model.priors), lambda p: p.reliability(age)]:
        truth, found = ask(exact), ask(sampled)
        assert abs(found.mean() - truth.mean()) < 4.5 * found.error() < 0.15 * truth.sd()
        assert abs(found.median() - truth.median()) < 4.5 * found.quantile_error()
        assert found.hpd(0.9) == approx(truth.hpd(0.9), abs=0.45 * truth.sd())
    assert sampled.order_statistic(33).median() == approx(exact.order_statistic(33).median(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("family", bc.families.names())
@pytest.mark.parametrize("method", ["lindley", "tierney_kadane"])
def test_an_approximation_is_near_quadrature_on_a_large_sample(method, family):
    small = model_of(family)
    truth = {name: prior.shape / prior.rate for name, prior in small.priors.items()}
    data = schemes.DoublyTypeII(50_000, first=2500, last=45_000).simulate(family, seed=3, **truth)
    model = bc.Model(family, data, small.priors)
    if (method, family) == ("lindley", "reflected-power"):
        with pytest.raises(bc.NoEstimateError, match="without bound"):
            model.lindley()
        return
    exact, found = model.posterior(), getattr(model, method)()
    for name in model.priors:
        estimate = found[name].estimate(losses.SquaredError())
        assert estimate == approx(exact[name].mean(), abs=0.01 * exact[name].sd())


@pytest.mark.slow
@pytest.mark.parametrize("method", SAMPLERS)
def test_monte_carlo_errors_match_the_spread_over_seeds(method):
    model, loss = model_of("weibull"), losses.Entropy(2)
    exact = model.posterior()["shape"]
    scores = []
    for seed in range(40):
        shape = model.posterior(method, seed=seed)["shape"]
        misses = (
            shape.mean() - exact.mean(),
            shape.estimate(loss) - exact.estimate(loss),
            shape.median() - exact.median(),
        )
        scores.append(np.divide(misses, (shape.error(), shape.error(loss), shape.quantile_error())))
    # The root mean square of 40 standard normals lies in this range 99.9% of the time.
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == approx([1, 1, 1], abs=0.37)
