"""What Lindley's and Tierney and Kadane's approximations say of their own error."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import special

import bayescens as bc
from bayescens import losses, priors, schemes
from bayescens.support.doubts import quiet_accuracy

BOTH = ("lindley", "tierney_kadane")
SELF = losses.SquaredError()


class Steps(bc.Family):
    """A hazard that is constant in each of five years. Gamma priors give independent gamma posteriors."""

    name = "steps"
    parameters = tuple(map(bc.Parameter, "abcde"))

    def cumulative_hazard(self, xp, t, a, b, c, d, e):
        return sum(rate * xp.minimum(xp.maximum(t - k, 0), 1) for k, rate in enumerate((a, b, c, d, e)))


def judged(question):
    """An answer and whether it came with a warning, or None if it was refused."""
    with quiet_accuracy() as caught:
        try:
            return question(), bool(caught)
        except bc.NoEstimateError:
            return None


def hold_to_gamma(answer, shape, rate):
    """Check every number against a gamma posterior, and give the set of verdicts."""
    mean, sd, h = shape / rate, math.sqrt(shape) / rate, rate / math.sqrt(shape)
    linex, verdicts = shape * math.log1p(h / rate) / h, set()
    estimates = {SELF: mean, losses.Entropy(1): (shape - 1) / rate, losses.Linex(h): linex}
    cases = [(lambda x=x: answer.estimate(x), exact, sd) for x, exact in estimates.items()]
    cases += [
        (answer.sd, sd, math.inf),
        (lambda: answer.risk(losses.Linex(h)), h * (mean - linex), math.inf),
        (lambda: answer.risk(losses.Entropy(1)), special.digamma(shape) - math.log(shape - 1), math.inf),
    ]
    for question, exact, spread in cases:
        if found := judged(question):
            miss = max(abs(found[0] / exact - 1), abs(found[0] - exact) / spread / 3)
            assert miss > 0.03 if found[1] else miss < 0.1
            verdicts.add(found[1])
    return verdicts


@pytest.mark.parametrize("method", BOTH)
def test_warnings_follow_the_true_error(method):
    verdicts = set()
    for failures in (1, 2, 5, 20, 200):
        data = bc.LifeData([1, 3], [1, np.inf], [failures, failures])
        for shape, rate in ((0.2, 0.1), (1, 1), (2, 6)):
            model = bc.Model("exponential", data, {"rate": priors.Gamma(shape, rate=rate)})
            answer, exact = getattr(model, method)()["rate"], (shape + failures, rate + 4 * failures)
            verdicts |= hold_to_gamma(answer, *exact)
            if found := judged(answer.mean):
                distance = abs(found[0] - exact[0] / exact[1])
                assert 0.95 * distance < answer.error() < 1.1 * distance + 0.005 * found[0]
    assert verdicts == {True, False}


@pytest.mark.parametrize("method", BOTH)
def test_five_parameters(method):
    times, counts = np.array([0.5, 1.5, 2.5, 3.5, 4.5, 5]), np.array([200, 60, 1, 40, 100, 50])
    data = bc.LifeData(times, [*times[:-1], np.inf], counts)
    result = getattr(bc.Model(Steps, data, dict.fromkeys("abcde", "gamma(0.3, rate=30)")), method)()
    for k, warned in ((0, False), (2, True)):
        exposure = counts @ np.clip(times - k, 0, 1)
        assert warned in hold_to_gamma(result["abcde"[k]], 0.3 + counts[k], 30 + exposure)


def test_tierney_kadane_with_no_failures():
    model = bc.Model("exponential", bc.LifeData([60], [np.inf], [10]), {"rate": "gamma(0.001, rate=0.001)"})
    answer = model.tierney_kadane()["rate"]
    with pytest.warns(bc.AccuracyWarning, match="out by about"):
        assert answer.error() == approx(answer.mean() - 0.001 / 600.001, rel=0.1)


def test_lindley_under_a_steep_loss_and_its_tables():
    data = schemes.DoublyTypeII(19, first=4, last=15).censor(bc.datasets.load("insulators").times)
    model = bc.Model("power-function", data, {"shape": "gamma(2, rate=2)", "scale": "gamma(2, rate=0.03)"})
    result, loss = model.lindley(), losses.Linex(2)
    with pytest.warns(bc.AccuracyWarning, match="out by about"):
        assert result["scale"].estimate(loss) == approx(54.1, abs=0.05)
    assert result["scale"].error(loss) == approx(54.1 - 37.5, rel=0.05)
    assert "linex(2): the approximation is out" in result.summary(losses=[loss]).loc["scale", "note"]
    table = bc.compare_methods(model, ["lindley"], losses=[loss]).table
    assert table["error"].to_numpy() == approx(table["distance"].abs().to_numpy(), rel=0.1)


def test_a_plateau_that_the_mode_does_not_show():
    # The Muth likelihood levels off as the shape goes to 0, where this prior has nearly all its mass.
    data = schemes.Complete(40).observe(
        bc.families.get("scaled-muth")(shape=0.6, scale=1).quantile((np.arange(40) + 0.5) / 40)
    )
    given = {"shape": "gamma(0.001, rate=0.001)", "scale": "gamma(1, rate=1)"}
    model = bc.Model("scaled-muth", data, given)
    answer = model.tierney_kadane()["shape"]
    with pytest.warns(bc.AccuracyWarning):
        assert answer.error() == approx(answer.mean() - model.posterior()["shape"].mean(), rel=0.1)
