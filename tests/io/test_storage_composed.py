"""Posteriors of families made from families come back from a file, and from a pickle."""

import pickle

import numpy as np
import pytest
from pytest import approx

import bayescens as bc
from bayescens import schemes
from bayescens.families import Competing, Limited, Mixture

TIMES, CAUSES = [0.5, 1.0, 1.5, 2.0, 3.0, 4.0], ["a", "b, (c)", "a", "a", "b, (c)", None]
FAILED = [1, 1, 1, 1, 1, 0]
DATA = schemes.RandomCensoring().observe(TIMES, failed=FAILED, cause=CAUSES)


class Steady(bc.Family):
    """An exponential life under any name, whose rate is a multiple of its parameter."""

    parameters = (bc.Parameter("theta"),)

    def __init__(self, name="lindley", multiple=1.0):
        self.name, self.multiple = name, multiple

    def cumulative_hazard(self, xp, t, theta):
        return self.multiple * theta * t


@pytest.fixture
def again(tmp_path):
    def again(post, **options):
        bc.save(post, tmp_path / "post.nc")
        return bc.load(tmp_path / "post.nc", **options)

    return again


def test_competing_modes_come_back_with_their_views(again):
    family = Competing(**{"a": "exponential", "b, (c)": "exponential"})
    post = bc.Model(family, DATA, {p.name: "gamma(1, rate=2)" for p in family.parameters}).posterior()
    for twin in again(post), pickle.loads(pickle.dumps(post)):
        assert twin.family == family
        # The rates are Gamma(4, rate=14) and Gamma(3, rate=14), so the first one's share is Beta(4, 3).
        assert twin.cause("a")["rate"].mean() == approx(4 / 14)
        assert twin.incidence("a").mean() == approx(4 / 7, rel=1e-4)
    assert pickle.loads(pickle.dumps(post.without("a"))).reliability(1).mean() == approx((14 / 15) ** 3)
    with pytest.raises(bc.ModelError, match="about the whole test"):
        again(post.cause("a"))


@pytest.mark.parametrize("name", ["lindley", "limited(weibull)", "mine, (v2"])
def test_a_user_s_family_within_must_be_passed(again, name):
    family = Competing(**{"a": Steady(name), "b, (c)": Limited("lindley")})
    post = bc.Model(family, DATA, {"a_theta": "gamma(1, rate=2)"}, {"b___c__fraction": 0.9}).posterior()
    for given in Steady(name), family:
        twin = again(post, family=given)
        assert twin.family == family
        assert twin["a_theta"].mean() == approx(4 / 14)
    for given in None, Competing(**{"a": "lindley", "b, (c)": Limited("lindley")}):
        with pytest.raises(bc.ModelError, match="which is not built in"):
            again(post, family=given)
    with pytest.raises(bc.ModelError, match="another likelihood"):
        again(post, family=Steady(name, 2.0))


def test_two_parts_of_one_name_need_the_whole(again):
    family = Competing(**{"a": Steady(), "b, (c)": Steady(multiple=2.0)})
    post = bc.Model(family, DATA).posterior()
    assert again(post, family=family).family == family
    with pytest.raises(bc.ModelError, match="another likelihood"):
        again(post, family=[Steady(), Steady(multiple=2.0)])


@pytest.mark.parametrize("base", ["lindley", Steady()])
def test_the_censoring_times_keep_their_family(again, base):
    data = schemes.RandomCensoring(Limited(base)).observe(TIMES, failed=FAILED)
    post = bc.Model(Steady(), data, fixed={"censoring_fraction": 0.5}).posterior()
    assert again(post, family=Steady()).data.scheme.family == Limited(base)


@pytest.mark.filterwarnings("ignore::bayescens.AccuracyWarning")
def test_the_order_of_parts_and_the_notes_come_back(again):
    post = bc.Model(Mixture(early="exponential", late="exponential"), DATA).posterior("importance", seed=1)
    for twin in again(post), pickle.loads(pickle.dumps(post)):
        assert twin.notes == post.notes
        assert "kept in order" in twin.notes[0]
        assert twin.reliability(2).median() == approx(post.reliability(2).median())
        draws = twin.draws(200, seed=1)
        assert (draws["early_rate"] >= draws["late_rate"]).all()


def test_a_formula_for_each_mode_comes_back_with_steps(again):
    volts = [1, 1, 2, bc.Steps({0: 1, 1: 2}), 2, 2]
    upper = np.where(FAILED, TIMES, np.inf)
    data = bc.LifeData(TIMES, upper, cause=[*"ababb", None], covariates={"volts": volts})
    family = Competing(a="exponential", b="exponential")
    priors, fixed = {"a_rate": "gamma(1, rate=2)"}, {"a:log(volts)": -1}
    model = bc.Model(family, data, priors, fixed, life={"a": "log(volts)"}, reference={"volts": 1})
    for twin in again(model.posterior()), pickle.loads(pickle.dumps(model)).posterior():
        # At 2 volts, a unit ages twice as fast for the first mode.
        assert twin.at(volts=2).cause("a")["rate"].mean() == approx(2 * 3 / (2 + 1.5 + 2 * 8.5 + 3))
