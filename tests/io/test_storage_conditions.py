import json
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import schemes
from bayescens.io import storage
from bayescens.support import compat

FIXTURE = Path(__file__).parents[1] / "fixtures" / "posterior-format-3.nc"
LABELS = ["旧/型", 'قديم, "a=b" [1]', "0.5"]
STEPS = bc.Steps({0: 2, 0.1 + 0.2: 3})


@dataclass(frozen=True)
class Timed(schemes.Scheme):
    n: int
    end: float

    def observe(self, times):
        rows = [*times, self.end], [*times, np.inf], [*[1] * len(times), self.n - len(times)]
        return bc.LifeData(*rows, scheme=self)

    def run(self, lives, rng):
        return np.minimum(lives, self.end), np.where(lives > self.end, np.inf, lives)


class AlsoTimed(Timed):
    pass


def categories():
    times = np.random.default_rng(1).weibull(2, 30)
    covariates = {"type": pd.Categorical(LABELS * 10, LABELS), "kV/mm": np.repeat([0.1, 0.2, 1 / 3], 10)}
    data = bc.LifeData(times, np.where(times > 1.3, np.inf, times), covariates=covariates)
    model = bc.Model("weibull", data, life="type + log(kV/mm)", reference={"kV/mm": 0.25})
    return model, {"type": LABELS[1], "kV/mm": 0.15}


def interactions():
    times, x = np.random.default_rng(2).weibull(2, 40), np.linspace(100, 120, 40)
    data = bc.LifeData(times, times, covariates={"x": x, "lot": pd.Categorical([3, 1] * 20, [3, 1])})
    return bc.Model("weibull", data, life="x * lot", effects={"shape": "lot"}), {"x": 105, "lot": 1}


def stepped():
    plan = schemes.Samples(
        {STEPS: schemes.TypeII(9, failures=7), 2: schemes.TypeII(8, failures=5)}, by="volts"
    )
    data = plan.simulate("exponential", seed=1, life="volts", rate=2, volts=-0.5)
    return bc.Model("exponential", data, life="volts"), {"volts": STEPS}


def joint():
    plan = schemes.JointCensoring(
        schemes.Progressive([1, 0, 1, 2]), {("a", 1): 4, ("b", 2): 4}, by=["u", "v"]
    )
    removals = {("a", 1): [1, 0, 0, 1], ("b", 2): [0, 0, 1, 1]}
    data = plan.observe({("a", 1): [1, 3], ("b", 2): [2, 5]}, removals=removals)
    return bc.Model("exponential", data, life="u"), {"u": "b"}


def nested():
    first = {
        85: schemes.BinomialRemovals(8, failures=4).observe([3, 5, 8, 9], removals=[1, 0, 2, 1]),
        125: Timed(5, 4.0).observe([1, 2, 3]),
    }
    second = {85: bc.LifeData([4, 9], [4, np.inf]), 125: AlsoTimed(4, 3.0).observe([1, 2.5])}
    data = bc.pool({"old": bc.pool(first, by="c"), "new": bc.pool(second, by="c")}, by="design")
    return bc.Model("exponential", data, life="design + arrhenius(c)"), {"design": "new", "c": 100}


def reloaded(post, folder):
    bc.save(post, folder / "post.nc")
    return bc.load(folder / "post.nc", scheme=[Timed, AlsoTimed])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("example", "method"),
    [(example, "auto") for example in (categories, interactions, stepped, joint, nested)]
    + [(stepped, "importance"), (joint, "metropolis")],
)
def test_a_loaded_posterior_has_the_same_data_answers_and_errors(example, method, tmp_path):
    model, condition = example()
    post = model.posterior(method, seed=1)
    loaded = reloaded(post, tmp_path)
    assert (loaded.data, loaded.priors, loaded.log_evidence) == (post.data, post.priors, post.log_evidence)
    assert loaded.summary().equals(post.summary())
    assert repr(loaded) == repr(post)
    first, second = (each.at(condition).life_quantile(0.1) for each in (loaded, post))
    assert (first.median(), first.quantile_error()) == (second.median(), second.quantile_error())
    assert loaded.failures_within(1).mean() == post.failures_within(1).mean()
    opened = compat.arviz().from_netcdf(tmp_path / "post.nc")
    assert list(opened.posterior.data_vars) == [name.replace("/", "÷") for name in post.priors]


@pytest.mark.slow
def test_each_sample_keeps_its_stages_and_its_own_scheme(tmp_path):
    post = nested()[0].posterior()
    loaded = reloaded(post, tmp_path)
    assert loaded.data.samples["old"].samples[85].withdrawals == ((3, 1), (5, 0), (8, 2), (9, 1))
    with pytest.raises(bc.ModelError, match="scheme AlsoTimed, which is not built in"):
        bc.load(tmp_path / "post.nc", scheme=Timed)
    part = bc.Model("exponential", post.group("new").data, life="c").posterior()
    assert reloaded(part, tmp_path).data == part.data


def test_a_view_is_refused(tmp_path):
    post = joint()[0].posterior()
    for view in (post.at(u="a"), post.group(u="a")):
        with pytest.raises(bc.ModelError, match="save is about the whole test"):
            bc.save(view, tmp_path / "post.nc")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("formula", ["open('{}', 'w')", "I(__import__('os').mkdir('{}'))", "u.__class__"])
def test_a_formula_in_a_file_is_never_run(formula, tmp_path):
    bc.save(joint()[0].posterior(), tmp_path / "post.nc")
    description, variables = storage._opened(tmp_path / "post.nc")
    description["formulas"]["life"] = formula.format(tmp_path / "made")
    with h5py.File(tmp_path / "post.nc", "r+") as file:
        file["bayescens"].attrs["description"] = text = json.dumps(description)
        file["bayescens"].attrs["checksum"] = storage._checksum(text, variables)
    with pytest.raises(bc.ModelError, match=r"unknown (function|covariate)"):
        bc.load(tmp_path / "post.nc")
    assert not (tmp_path / "made").exists()


def format_3():
    """The fixture's model. Its two rates have independent gamma posteriors."""
    samples = {
        "旧": (schemes.Progressive([1, 0, 2]).observe([1, 2, 4]), bc.Steps({0: 2, 3: 4})),
        "a/b": (schemes.TypeII(5, failures=4).observe([2, 3, 5, 6]), 2),
    }
    data = bc.pool({(label, volts): x for label, (x, volts) in samples.items()}, by=["design", "volts"])
    priors = {"rate": "gamma(2, rate=1)", "design[a/b]": "flat"}
    return bc.Model(
        "exponential", data, priors, {"log(volts)": -1}, life="design + log(volts)", reference={"volts": 2}
    )


def test_format_3_still_opens():
    post = bc.load(FIXTURE)
    assert post.data == format_3().data
    assert (post.method, post.diagnostics["runs"]) == ("importance", 16)
    # Past time 3, the first sample's three units age twice as fast.
    for design, exact in (
        ("旧", stats.gamma(2 + 3, scale=1 / (1 + 19))),
        ("a/b", stats.gamma(4, scale=1 / 22)),
    ):
        rate = post.at(design=design, volts=2)["rate"]
        assert rate.mean() == approx(exact.mean(), abs=4 * rate.error())
        assert rate.error() < exact.std() / 100
