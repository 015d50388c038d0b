"""Studies and calibrations of families made from families."""

import numpy as np
import pytest
from pytest import approx

import bayescens as bc
from bayescens import schemes
from bayescens.families import Competing, Limited, Mixture

TWO = Competing(a="exponential", b="exponential")
MIXTURE = Mixture(early="exponential", late="exponential")
RUN = {"seed": 1, "workers": 1}


class Steady(bc.Family):
    name = "exponential"
    parameters = (bc.Parameter("rate"),)

    def __init__(self, multiple=1.0):
        self.multiple = multiple

    def cumulative_hazard(self, xp, t, rate):
        return self.multiple * rate * t


def test_an_incidence_is_estimated_as_a_binomial_share():
    asked = ["incidence('a')", "cause('a').life_quantile(0.5)", "without('a').reliability(1)"]
    table = bc.simulate(
        TWO, truth={"a_rate": 1, "b_rate": 3}, scheme=schemes.Complete(50), methods="mle",
        quantities=asked, replicates=60, **RUN,
    ).table  # fmt: skip
    assert table["true"].tolist() == approx([0.25, np.log(2), np.exp(-3)])
    assert table["mse"][0] == approx(0.25 * 0.75 / 50, abs=3 * table["mse_error"][0])


def test_each_mode_has_its_own_formula():
    plan = schemes.Samples({1: schemes.Complete(30), 2: schemes.Complete(30)}, by="volts")
    table = bc.simulate(
        TWO, truth={"a_rate": 1, "b_rate": 3, "a:log(volts)": -2}, scheme=plan, life={"a": "log(volts)"},
        reference={"volts": 1}, methods="mle", quantities="at(volts=2).incidence('a')", replicates=10, **RUN,
    ).table  # fmt: skip
    assert (table["true"][0], table["mean"][0]) == (approx(4 / 7), approx(4 / 7, abs=0.1))


def test_true_parts_are_put_in_the_order_of_the_model():
    truth = {"early_rate": 0.02, "late_rate": 2, "early_weight": 0.7}
    options = {"truth": truth, "scheme": schemes.Complete(200), "methods": "mle", "replicates": 3, **RUN}
    table = bc.simulate(MIXTURE, priors={"late_rate": "gamma(1, rate=1)"}, **options).table
    assert table["true"].tolist() == approx([2, 0.02, 0.3])
    assert table["mean"].tolist() == approx([2, 0.02, 0.3], rel=0.3)
    held = bc.simulate(MIXTURE, fixed=["early_weight"], **options).table
    assert held["failed"].tolist() == [3, 3]
    assert "shortest-lived part first" in held["note"][0]


def test_an_infinite_truth_is_covered_by_an_endless_interval():
    table = bc.simulate(
        Limited("exponential"), truth={"rate": 1, "fraction": 0.2}, scheme=schemes.TypeI(60, stop=9),
        priors={"rate": "gamma(4, rate=4)"}, methods="auto", quantities="life_quantile(0.5)", replicates=3,
        **RUN,
    ).table  # fmt: skip
    assert table[["true", "coverage", "failed"]].values.tolist() == [[np.inf, 1, 3]]


@pytest.mark.parametrize("other", ["exponential", Steady(2.0)])
def test_a_folder_tells_the_parts_apart(other, tmp_path):
    def run(base):
        # Every quantile that could tell the whole apart is infinite.
        return bc.simulate(
            Limited(base), truth={"rate": 1, "fraction": 0.05}, scheme=schemes.TypeI(200, stop=5),
            methods="mle", replicates=2, folder=tmp_path, **RUN,
        ).table  # fmt: skip

    assert run(Steady()).equals(run(Steady()))
    with pytest.raises(bc.DataError, match="different study"):
        run(other)


RATES = "gamma(2, rate=2)"
CALIBRATIONS = {
    "competing": (TWO, schemes.TypeII(6, failures=3), dict.fromkeys(["a_rate", "b_rate"], RATES), ["a_rate"]),
    "limited": (
        Limited("exponential"),
        schemes.TypeI(10, stop=2),
        {"rate": RATES, "fraction": "beta(2, 2)"},
        ["fraction", "life_quantile(0.5)"],
    ),
    "mixture": (
        MIXTURE,
        schemes.Complete(10),
        {"early_rate": RATES, "late_rate": RATES, "early_weight": "beta(2, 8)"},
        None,
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CALIBRATIONS)
def test_posteriors_are_calibrated(case):
    family, plan, priors, asked = CALIBRATIONS[case]
    check = bc.calibrate(family, scheme=plan, priors=priors, quantities=asked, replicates=60, **RUN)
    assert check.calibrated
    assert not check.table["failed"].any()
