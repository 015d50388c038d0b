import pytest
from child import printed

import bayescens as bc
from bayescens import losses

PRIORS = {"rate": "gamma(2, rate=1)"}
MODEL = bc.Model("exponential", bc.schemes.Complete(3).observe([1, 2, 3]), PRIORS)


@pytest.mark.slow
def test_vast_studies_are_refused():
    code = """
        from functools import partial
        from bayescens.schemes import Complete, TypeII

        priors, plan = {"rate": "gamma(2, rate=1)"}, Complete(3)
        model = bc.Model("exponential", plan.observe([1, 2, 3]), priors)
        crowd = bc.Model("exponential", TypeII(10**10, failures=2).observe([1, 2]), priors)
        long = bc.Model("exponential", Complete(1000).simulate("exponential", rate=1, seed=1), priors)
        simulate = partial(bc.simulate, "weibull", truth={"shape": 1, "scale": 1}, scheme=plan)
        calibrate = partial(bc.calibrate, "exponential", scheme=plan, priors=priors)
        wide = range(1, 10**4)
        calls = [
            partial(simulate, truth={"shape": wide, "scale": wide}),
            partial(simulate, truth={"shape": wide, "scale": 1}, replicates=10**6),
            partial(simulate, scheme=Complete(10**10)),
            partial(calibrate, scheme=Complete(10**10)),
            partial(bc.sensitivity, model, grid={"rate": {"shape": wide, "rate": wide}}),
            partial(bc.prior_predictive, long, replicates=10**6),
            partial(bc.prior_predictive, crowd),
            partial(bc.prior_conflict, crowd),
            partial(bc.predictive_check, crowd.posterior()),
        ]
        checks = [(bc.prior_predictive, model), (bc.prior_conflict, model), (bc.ks_test, model.mle())]
        checks += [(bc.predictive_check, model.posterior()), (simulate,), (calibrate,)]
        for vast in (10**10, 10**400):
            calls += [partial(*check, replicates=vast) for check in checks]
            calls += [partial(call, workers=vast) for call in (simulate, calibrate)]
            calls += [partial(simulate, truth={"shape": range(1, vast), "scale": 1})]
            calls += [partial(bc.sensitivity, model, grid={"rate": {"rate": range(1, vast)}})]
        for call in calls:
            try:
                call()
            except bc.ModelError as error:
                assert any(w in str(error) for w in ("at most", "the limit is", "whole number from")), error
            else:
                print(call)
    """
    assert printed(code) == ""


@pytest.mark.slow
def test_the_conflict_check_holds_one_test_at_a_time():
    code = """
        import gc
        from bayescens.studies import prior_checks

        def alive(*_):
            return sum(isinstance(each, bc.LifeData) for each in gc.get_objects())

        prior_checks._replicate_divergence = alive
        model = bc.Model("exponential", bc.schemes.Complete(2).observe([1, 2]), {"rate": "gamma(2, rate=1)"})
        print(bc.prior_conflict(model, replicates=19, seed=1).replicated.max())
    """
    assert float(printed(code)) < 10


def named(name, late=9):
    return losses.Custom(lambda d, h: (d > h) * late * (d - h) + (d <= h) * (h - d), name)


@pytest.mark.parametrize("names", [["shift"], ["prior"], ["mean"], ["same", "same"]])
def test_a_loss_replaces_no_column_of_a_sensitivity(names):
    with pytest.raises(bc.ModelError, match="name"):
        bc.sensitivity(MODEL, {"flat": {"rate": "flat"}}, losses=[named(name) for name in names])


def test_a_loss_replaces_no_column_of_a_comparison():
    names = ["low", "low (loss)", "method", "estimate"]
    chosen = [named(name, late) for late, name in enumerate(names, 2)]
    result = bc.compare_methods(MODEL, ["quadrature", "mle"], losses=chosen)
    shown = result._table().iloc[0]
    headings = ["low (loss)", "low (loss) (loss)", "method (loss)", "estimate (loss)"]
    assert shown[headings].tolist() == result.table["estimate"][:4].tolist()
    assert (shown["method"], shown["low"]) == ("quadrature", result.table["low"][0])


@pytest.mark.parametrize("names", [["none"], ["same", "same"]])
def test_a_loss_merges_no_rows_of_a_study(names):
    with pytest.raises(bc.ModelError, match="name of its own"):
        bc.simulate(
            "exponential", truth={"rate": 1}, scheme=MODEL.data.scheme, losses=list(map(named, names))
        )
