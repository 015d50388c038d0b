"""A user's scheme, written with public methods alone, goes wherever a built-in one does."""

import copy
import pickle
from dataclasses import FrozenInstanceError, dataclass

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import schemes


@dataclass(frozen=True)
class Grace(schemes.Scheme):
    """The test ends a set time after the first failure."""

    n: int
    grace: float

    def run(self, lives, rng):
        end = lives.min() + self.grace
        return np.minimum(lives, end), np.where(lives <= end, lives, np.inf)

    def observe(self, times):
        return schemes.TypeI(self.n, stop=min(times) + self.grace).observe(times)


@dataclass(frozen=True)
class TwoFailures(schemes.Scheme):
    n: int

    def run(self, lives, rng):
        end = np.sort(lives)[1]
        return np.minimum(lives, end), np.where(lives <= end, lives, np.inf)

    def observe(self, times):
        return bc.LifeData([*times, max(times)], [*times, np.inf], [1, 1, self.n - 2])


def test_it_observes_censors_and_keeps_its_plan():
    plan = Grace(5, 2.0)
    for data in (plan.observe([2, 1]), plan.censor([9, 1, np.inf, 2, 4])):
        assert (data.scheme, data.withdrawals, data.failure_times.tolist()) == (plan, ((3.0, 3),), [1, 2])
        post = bc.Model("exponential", data, {"rate": "gamma(1, rate=1)"}).posterior()
        assert post["rate"].mean() == approx(3 / 13)
    assert bc.read([2, 1], scheme=plan, quiet=True) == plan.observe([2, 1])
    assert "passes" in schemes.check(plan)


@pytest.mark.slow
def test_the_bootstrap_and_a_study_follow_the_plan():
    # The estimate of the rate is 2 over a gamma(2) total time on test.
    fit = bc.Model("exponential", TwoFailures(10).observe([0.2, 0.2])).mle()
    low, high = fit.interval("rate", 0.8, method="bootstrap", replicates=400, seed=1)
    assert stats.gamma(2).sf([2 / low, 2 / high]) == approx([0.1, 0.9], abs=0.045)
    options = {
        "truth": {"rate": 1},
        "methods": "mle",
        "quantities": ["mean_life()"],
        "replicates": 40,
        "seed": 1,
    }
    own, built_in = (
        bc.simulate("exponential", scheme=plan, workers=workers, **options).table
        for plan, workers in ((TwoFailures(10), 2), (schemes.TypeII(10, failures=2), 1))
    )
    assert own["rmse"].tolist() == approx(built_in["rmse"].tolist())


def test_a_study_does_not_resume_under_a_changed_rule(tmp_path, monkeypatch):
    options = {"truth": {"rate": 1}, "methods": "mle", "replicates": 4, "workers": 1, "folder": tmp_path}
    bc.simulate("exponential", scheme=Grace(8, 0.5), **options)
    monkeypatch.setattr(Grace, "run", TwoFailures.run)
    with pytest.raises(bc.DataError, match="different study"):
        bc.simulate("exponential", scheme=Grace(8, 0.5), **options)


def test_it_is_saved_and_loaded(tmp_path):
    post = bc.Model("exponential", Grace(np.int64(5), 2.0).observe([2, 1])).posterior()
    bc.save(post, tmp_path / "post.nc")
    assert bc.load(tmp_path / "post.nc", scheme=Grace).data == post.data
    for wrong in (None, TwoFailures, "Grace"):
        with pytest.raises(bc.ModelError, match=r"scheme=Grace"):
            bc.load(tmp_path / "post.nc", scheme=wrong)


class Peeks(Grace):
    def run(self, lives, rng):
        doomed = lives < 1
        return np.where(doomed, lives / 2, lives), np.where(doomed, np.inf, lives)


class Sorts(Grace):
    def run(self, lives, rng):
        return super().run(np.sort(lives), rng)


class OwnChance(Grace):
    def run(self, lives, rng):
        end = np.random.default_rng().exponential(1, len(lives))
        return np.minimum(lives, end), np.where(lives <= end, lives, np.inf)


class Forgets(Grace):
    def observe(self, times):
        return schemes.TypeII(self.n, failures=len(times)).observe(times)


class Alone(Grace):
    def run(self, lives, rng):
        return lives


@dataclass(frozen=True)
class Holds(Grace):
    rule: object = min


@pytest.mark.slow
@pytest.mark.parametrize(
    ("plan", "fault"),
    [
        (Peeks, "biases rate"),
        (Sorts, "in the order of the lives"),
        (OwnChance, "chance from rng"),
        (Forgets, "disagrees with the run"),
        (Alone, "must return lower and upper"),
        (Holds, "cannot be saved"),
    ],
)
def test_the_check_finds_each_slip(plan, fault):
    with pytest.raises(bc.ModelError, match=fault):
        schemes.check(plan(6, 1.0))


def test_a_class_without_fields_is_told_the_cure():
    class Bare(schemes.Scheme):
        n: int
        run, observe = Grace.run, Grace.observe

    with pytest.raises(bc.ModelError, match="dataclass"):
        Bare(5)


def test_data_stay_frozen_through_copies():
    data = Grace(5, 2.0).observe([2, 1])
    for twin in (data, copy.deepcopy(data), pickle.loads(pickle.dumps(data))):
        assert twin == data and not twin.lower.flags.writeable
        with pytest.raises(FrozenInstanceError):
            twin.scheme = None


def test_a_subclass_of_a_built_in_plan_follows_its_own_run():
    class Dropouts(schemes.TypeI):
        def run(self, lives, rng):
            end = np.minimum(rng.exponential(1, len(lives)), self.stop)
            return np.minimum(lives, end), np.where(lives <= end, lives, np.inf)

    data = Dropouts(20_000, stop=1).simulate("exponential", rate=1, seed=1)
    assert data.n_failures / (data.count @ data.lower) == approx(1, abs=0.04)


def test_a_borrowed_plan_keeps_its_stages():
    class Borrows(Grace):
        def observe(self, times):
            return schemes.Progressive([2, 0, 3]).observe(times)

    assert Borrows(8, 1.0).observe([1, 2, 3]).withdrawals == ((1, 2), (2, 0), (3, 3))


def test_a_scheme_that_would_come_back_changed_is_not_saved(tmp_path):
    class Hidden(schemes.TypeII):
        def __init__(self, n, *, failures, extra=0):
            super().__init__(n, failures=failures)
            self.extra = extra

    for plan, name in ((Hidden(5, failures=2, extra=1), "extra"), (Holds(5, 2.0, np.ones(2)), "rule")):
        with pytest.raises(bc.ModelError, match=f"{name} would come back changed"):
            bc.save(bc.Model("exponential", plan.observe([1, 2])).posterior(), tmp_path / "post.nc")


@dataclass(frozen=True)
class Looks(schemes.Scheme):
    """Units are looked at after each whole unit of time."""

    n: int
    inspections: int = 4

    def run(self, lives, rng):
        found = np.ceil(lives)
        return np.minimum(found - 1, self.inspections), np.where(found <= self.inspections, found, np.inf)

    def observe(self, counts):
        return schemes.IntervalInspection(self.n, inspections=range(1, self.inspections + 1)).observe(counts)


def test_a_plan_that_takes_counts_is_checked_and_is_given_no_times():
    assert "passes" in schemes.check(Looks(6), rate=0.4)
    post = bc.Model("exponential", Looks(30).observe([9, 6, 4, 3])).posterior()
    assert bc.predictive_check(post, replicates=20, seed=1).table["p_value"].dropna().between(0, 1).all()
    with pytest.raises(bc.DataError, match="does not take failure times"):
        bc.read([1, 2, 2, 3], scheme=Looks(30), quiet=True)


def test_the_check_asks_for_lives_that_fail():
    with pytest.raises(bc.ModelError, match="shorter lives"):
        schemes.check(schemes.TypeI(10, stop=100), "weibull", shape=3, scale=5000)
    assert "passes" in schemes.check(schemes.BinomialRemovals(6, failures=3))
