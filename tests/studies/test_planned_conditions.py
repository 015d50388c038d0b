"""Simulation and calibration of tests with several samples."""

import json
import math

import numpy as np
import pytest
from scipy import special

import bayescens as bc
from bayescens import families, schemes
from bayescens.conditions import Formulas
from bayescens.schemes.planned import planned_lives
from bayescens.studies.truth import Known

TWO = schemes.Samples({"a": schemes.TypeII(8, failures=5), "b": schemes.TypeII(9, failures=7)}, by="line")
JOINT = schemes.JointCensoring(schemes.Progressive([3, 0, 0, 2, 0, 0, 0, 3]), {"a": 7, "b": 9}, by="line")
STEPS = schemes.Samples({bc.Steps({0: 2, 1: 4}): schemes.TypeII(15, failures=12)}, by="volts")
QUICK = {"seed": 1, "workers": 1, "replicates": 2, "methods": ["mle"]}
LINES = {"truth": {"rate": 2, "line[b]": 0.5}, "scheme": TWO, "life": "line"}


def at_volts(*levels):
    return schemes.Samples({v: schemes.Complete(5) for v in levels}, by="volts")


@pytest.mark.slow
def test_the_bias_and_error_of_a_ratio_of_lives_are_those_of_two_gammas():
    table = bc.simulate("exponential", **LINES, **QUICK | {"replicates": 100}).table.set_index("quantity")
    row = table.loc["line[b]"]
    bias = special.digamma(7) - math.log(7) - special.digamma(5) + math.log(5)
    assert row["true"] == 0.5
    assert abs(row["bias"] - bias) < 3 * row["bias_error"]
    assert abs(row["mse"] - bias**2 - special.polygamma(1, [5, 7]).sum()) < 3 * row["mse_error"]


@pytest.mark.parametrize(("reference", "volts"), [(None, 2), ({"volts": 3}, 3)])
def test_one_truth_serves_every_plan(reference, volts):
    study = bc.simulate(
        "exponential",
        truth={"rate": 0.1, "log( volts )": -2},
        scheme=[at_volts(1, 4), at_volts(5, 6, 7)],
        life="log(volts)",
        reference=reference,
        fixed=["log( volts)"],
        quantities=["at(volts=1).mean_life()"],
        **QUICK | {"replicates": 20},
    )
    table = study.table
    assert table["true"].tolist() == pytest.approx([10 * volts**2] * 2)
    assert (table["bias"].abs() < 3 * table["bias_error"]).all()
    assert ("first plan" in repr(study)) == (reference is None)


def test_plans_with_other_coefficients_are_refused():
    turned = schemes.Samples({"b": schemes.Complete(3), "a": schemes.Complete(3)}, by="line")
    settings = LINES | QUICK | {"scheme": [TWO, turned]}
    with pytest.raises(bc.ModelError, match="one truth cannot serve both"):
        bc.simulate("exponential", **settings)
    assert len(bc.simulate("exponential", reference={"line": "a"}, **settings).table) == 4
    with pytest.raises(bc.ModelError, match="sets no conditions"):
        bc.simulate("exponential", **settings | {"scheme": schemes.Complete(4)})


@pytest.mark.parametrize("plan", [TWO, JOINT])
def test_a_group_ranks_its_own_true_lives(plan):
    (life,) = planned_lives(families.get("exponential"), [plan], Formulas("line"))
    known = Known.simulated(plan, life, {"rate": 1, "line[b]": 30}, np.random.default_rng(0))
    size = known.group("a").data.n
    # Every unit of b outlasts every unit of a.
    for k in (1, size):
        assert known.group("a").order_statistic(k).median() == known.order_statistic(k).median() < 100
        assert known.group("b").order_statistic(k).median() == known.order_statistic(size + k).median() > 1e9
    with pytest.raises(bc.ModelError, match="rank"):
        known.group("a").order_statistic(size + 1)
    with pytest.raises(bc.ModelError, match="about new units"):
        known.at(line="a").order_statistic(1)


def test_a_classical_fit_keeps_its_interval_when_asked_through_a_group():
    questions = {
        "at": "at(line='b').life_quantile(0.1)",
        "text": "group('b').life_quantile(0.1)",
        "function": lambda fit: fit.group("b").life_quantile(0.1),
    }
    table = bc.simulate("exponential", quantities=questions, **LINES, **QUICK).table
    assert table["true"].tolist() == pytest.approx([-math.log(0.9) * math.exp(0.5) / 2] * 3)
    assert table["width"].tolist() == pytest.approx([table["width"][0]] * 3) and table["width"][0] > 0


def test_a_folder_knows_its_formulas(tmp_path):
    settings = QUICK | {"truth": {"rate": 1, "volts": -0.1}, "scheme": at_volts(1, 4), "life": "volts"}
    first = bc.simulate("exponential", folder=tmp_path / "a", **settings)
    assert bc.simulate("exponential", folder=tmp_path / "a", **settings).table.equals(first.table)
    with pytest.raises(bc.DataError, match="formulas"):
        bc.simulate("exponential", folder=tmp_path / "a", reference={"volts": 1}, **settings)
    bc.simulate("exponential", truth={"rate": 1}, scheme=schemes.Complete(3), folder=tmp_path / "b", **QUICK)
    assert "formulas" not in json.loads((tmp_path / "b" / "study.json").read_text())["design"]


@pytest.mark.slow
def test_the_usual_methods_suit_four_parameters():
    truth = {"shape": 2, "scale": 1, "line[b]": 0.5, "shape:line[b]": 0}
    settings = LINES | QUICK | {"truth": truth, "methods": None}
    table = bc.simulate("weibull", effects={"shape": "line"}, **settings).table
    assert set(table["method"]) == {"mle", "auto"} and not table["failed"].any()


@pytest.mark.slow
def test_workers_give_the_same_table():
    settings = LINES | QUICK | {"replicates": 60, "quantities": ["group('a').order_statistic(7)", "line[b]"]}
    alone, shared = (bc.simulate("exponential", **settings | {"workers": n}).table for n in (1, 2))
    assert alone.equals(shared)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plan", "life", "coefficient", "questions"),
    [
        (TWO, "line", "line[b]", ["at(line='b').mean_life()", "group('a').order_statistic(7)"]),
        (JOINT, "line", "line[b]", ["group('b').reliability(1)"]),
        (STEPS, "log(volts)", "log( volts )", ["at(volts=1).hazard(1)", "order_statistic(14)"]),
    ],
)
def test_each_kind_of_test_is_calibrated(plan, life, coefficient, questions):
    check = bc.calibrate(
        "exponential",
        scheme=plan,
        life=life,
        priors={"rate": "gamma(4, rate=4)", coefficient: "normal(-1, 0.7)"},
        quantities=["rate", coefficient, *questions],
        replicates=100,
        seed=1,
        workers=1,
    )
    assert check.calibrated and not check.table["failed"].any()


@pytest.mark.slow
def test_the_check_of_a_scheme_tests_the_plans_within():
    class Peeking(schemes.TypeI):
        def run(self, lives, rng):
            return np.where(lives > 1, lives / 10, lives), np.where(lives > 1, np.inf, lives)

    assert schemes.check(JOINT).startswith("Progressive([3, 0")
    with pytest.raises(bc.ModelError, match="biases rate"):
        schemes.check(schemes.Samples({"a": schemes.Complete(2), "b": Peeking(5, stop=1)}))
    with pytest.raises(bc.ModelError, match="no plan"):
        schemes.check(schemes.Samples({"a": None}))
