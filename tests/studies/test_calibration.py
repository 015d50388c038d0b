import examples
import pytest
from pytest import approx

import bayescens as bc
from bayescens import schemes

PRIORS = {"shape": "gamma(10, rate=6)", "scale": "gamma(8, rate=1)"}
PLANS = [
    (schemes.TypeI(8, stop=7), 7),
    (schemes.TypeII(8, failures=4), 7),
    (schemes.LeftTypeII(8, hidden=3), 2),
    (schemes.DoublyTypeII(8, first=3, last=6), 8),
    (schemes.Progressive([2, 0, 2]), 7),
    (schemes.BinomialRemovals(6, failures=3), 6),
    (schemes.RandomCensoring("exponential", n=6), 6),
]


@pytest.mark.slow
@pytest.mark.parametrize(("plan", "rank"), PLANS, ids=lambda value: getattr(value, "kind", ""))
def test_predictive_intervals_cover_the_hidden_times(plan, rank):
    priors = {"rate": "gamma(6, rate=40)", **{p.name: "gamma(6, rate=40)" for p in plan._parameters}}
    quantities = ["rate", f"order_statistic({rank})", "failures_within(3)"]
    result = bc.calibrate(
        "exponential", scheme=plan, priors=priors, quantities=quantities, replicates=100, seed=1, workers=1
    )
    assert result.calibrated
    assert result.table["failed"].sum() == 0
    # An interval that ends on an atom, as for a rank that may have been observed, holds more than its mass.
    assert result.table["coverage"].min() > 0.9 - 3 * 0.03
    assert result.table["coverage"][0] == approx(0.9, abs=0.09)


@pytest.mark.slow
def test_a_user_s_family_is_calibrated_and_a_faulty_one_is_not():
    class Faulty(examples.Lindley):
        def log_density(self, xp, t, theta):
            return xp.log(theta) - theta * t

    options = {
        "scheme": schemes.TypeII(30, failures=25),
        "priors": {"theta": "gamma(5, rate=5)"},
        "replicates": 80,
    }
    assert bc.calibrate(examples.Lindley, **options, seed=1, workers=1).calibrated
    assert "Not calibrated" in repr(bc.calibrate(Faulty, **options, seed=1, workers=1))


@pytest.mark.slow
def test_two_parameters_and_a_sampler():
    plan = schemes.TypeII(10, failures=6)
    assert bc.calibrate(
        "weibull", scheme=plan, priors=PRIORS, method="importance", replicates=100, seed=1, workers=1
    ).calibrated


def test_every_free_parameter_needs_a_proper_prior():
    with pytest.raises(bc.ModelError, match="scale needs a proper prior"):
        bc.calibrate("weibull", scheme=schemes.Complete(5), priors={"shape": PRIORS["shape"]})
