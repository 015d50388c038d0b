"""Formulas give the columns that Formulaic gives, and nothing in one is run."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import bayescens as bc
from bayescens.target import target_of

RNG = np.random.default_rng(0)
TIMES = RNG.weibull(2, 120)
FRAME = pd.DataFrame(
    {
        "a": RNG.uniform(1, 3, 120),
        "b": RNG.uniform(20, 90, 120),
        "g": RNG.choice(["y", "x", "z"], 120),
        "h": RNG.choice(["old", "new"], 120),
        "k": RNG.choice([10, 20], 120),
    }
)


def life_of(formula, covariates=FRAME, **options):
    rows = max(map(np.size, dict(covariates).values()))
    data = bc.LifeData(TIMES[:rows], TIMES[:rows], covariates=covariates)
    life = target_of(bc.Model("weibull", data, life=formula, **options).mle()).life
    columns = life.settings(data.covariates).stretch[:, 0]
    return dict(zip([c.name for c in life.stretch.coefficients], columns.T, strict=True))


def refused(formula, covariates=FRAME, **options):
    rows = max(map(np.size, dict(covariates).values()))
    with pytest.raises(bc.ModelError) as caught:
        bc.Model(
            "weibull", bc.LifeData(TIMES[:rows], TIMES[:rows], covariates=covariates), life=formula, **options
        )
    return str(caught.value)


@pytest.mark.parametrize(
    "formula",
    [
        "a + g",
        "a*g",
        "a:g",
        "g*h",
        "g:h",
        "g + g:h",
        "(a + b + h)**2",
        "a*b - a",
        "log(a)*C(k)",
        "a:g:h + h",
        "~ 1 + a",
    ],
)
def test_columns_span_what_formulaic_spans(formula):
    import formulaic

    theirs = np.asarray(formulaic.model_matrix(formula, FRAME), float)
    ours = np.column_stack([np.ones(len(FRAME)), *life_of(formula).values()])
    rank = np.linalg.matrix_rank
    assert ours.shape[1] == rank(ours) == rank(theirs) == rank(np.hstack([ours, theirs]))


def test_coefficients_are_named_as_their_terms_are_written():
    found = life_of("arrhenius(b):log(a) + g + C(k) + I(1/a) + h:a")
    assert list(found) == [
        "g[y]",
        "g[z]",
        "C(k)[20]",
        "I(1/a)",
        "arrhenius(b):log(a)",
        "h[new]:a",
        "h[old]:a",
    ]


def test_a_term_is_formed_from_raw_covariates_and_then_loses_its_reference_value():
    a, b = FRAME["a"].to_numpy(), FRAME["b"].to_numpy()
    assert life_of("log(a):b", reference={"a": 2, "b": 50})["log(a):b"] == approx(
        np.log(a) * b - np.log(2) * 50
    )
    assert life_of("a:b")["a:b"] == approx(a * b - np.mean(a * b))
    assert life_of("a:b", reference={"a": 2})["a:b"] == approx(a * b - 2 * b.mean())
    assert list(life_of("g", reference={"g": "z"})) == ["g[x]", "g[y]"]


def test_the_mean_reference_counts_units():
    data = bc.LifeData([1, 2, 3], [1, 2, np.inf], [1, 1, 8], covariates={"x": [0, 5, 10]})
    fit = bc.Model("exponential", data, life="x").mle()
    assert fit.at(x=8.5).params["rate"] == approx(fit.params["rate"])


@pytest.mark.parametrize(("unit", "values"), [("C", [25, 100]), ("K", [298.15, 373.15]), ("F", [77, 212])])
def test_arrhenius_takes_three_scales(unit, values):
    (column,) = life_of(f'arrhenius(t, unit="{unit}")', {"t": values * 5}).values()
    assert column[0] - column[1] == approx(11604.518 * (1 / 298.15 - 1 / 373.15))


@pytest.mark.parametrize(
    ("formula", "name"),
    [
        ("Temp (°C)", "Temp (°C)"),
        ("`Temp (°C)`", "Temp (°C)"),
        ("log(Temp (°C))", "log(Temp (°C))"),
        ("log(`load kN/m`)", "log(`load kN/m`)"),
        ("np.log(lambda)", "np.log(lambda)"),
        ("{lambda^2}", "{lambda^2}"),
        ("I(lambda > 2)", "I(lambda > 2)"),
    ],
)
def test_awkward_names_work(formula, name):
    covariates = {"Temp (°C)": FRAME["b"], "load kN/m": FRAME["a"], "lambda": FRAME["a"]}
    assert list(life_of(formula, covariates)) == [name]


def test_a_coefficient_answers_to_other_spellings():
    data = bc.LifeData(TIMES, TIMES, covariates=FRAME)
    model = bc.Model("weibull", data, fixed={"h[T.old]": 0.5}, life="I(1/a) + h")
    assert model.fixed == {"h[old]": 0.5}
    assert model.mle().params["I(1 / a)"] == model.mle()["I( 1/a )"].value


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("aa", "unknown covariate 'aa'. Did you mean 'a'"),
        ("lg(a)", "Did you mean 'log'"),
        ("log(a - a)", "in row 1 .*log of zero"),
        ("arrhenius(b - 400)", "absolute zero"),
        ("log(g)", "g holds labels"),
        ("I(1 / (k - 10))", "infinite or undefined"),
        ("a**2", r"I\(x\*\*2\)"),
        ("1/a", r"I\(1 / kelvin\)"),
        ("a - 1", "intercept"),
        ("0 + a", "intercept"),
        ("a - b", r"I\(a - b\)"),
        ("time ~ a", "unknown covariate 'time'"),
        ("a + I(2 * a + 1)", r"cannot tell I\(2 \* a \+ 1\) from a"),
        ("C(a) * C(b)", "too many"),
        ("", "ends too soon"),
        ("log(a", "ends too soon"),
    ],
)
def test_a_bad_formula_names_its_fault(formula, words):
    with pytest.raises(bc.ModelError, match=words):
        raise bc.ModelError(refused(formula))


def test_other_bad_input():
    assert "suggests another scale" in refused("arrhenius(kelvin)", {"kelvin": [300, 350, 400]})
    assert "never varies" in refused("x", {"x": [0.1, 0.1, 0.1]})
    assert "nearer" in refused("x", {"x": 2000 + np.log(TIMES)}, reference={"x": 0})
    assert "I(shape)" in refused("shape", {"shape": [1, 2, 3]})
    assert "Did you mean 'new'" in refused("h", reference={"h": "neww"})
    assert "cannot tell scale:a from a" in refused("a", effects={"scale": "a"})
    stepped = {"v": bc.Steps({0: 1, 0.5: 2}), "a": FRAME["a"]}
    assert "Move it from effects to life" in refused("a", stepped, effects={"shape": "v"})


def test_terms_that_vary_together_are_allowed_with_a_prior_or_a_value():
    data = bc.LifeData(TIMES, TIMES, covariates={"a": FRAME["a"], "twice": 2 * FRAME["a"]})
    alone = bc.Model("weibull", data, life="a").mle().params["a"]
    held = bc.Model("weibull", data, fixed={"twice": 1}, life="a + twice").mle()
    assert held.params["a"] == approx(alone - 2)
    model = bc.Model("weibull", data, {"twice": "normal(1, 0.1)"}, life="a + twice")
    assert model.posterior(seed=1)["twice"].sd() == approx(0.1, rel=0.02)
    with pytest.raises(bc.NoEstimateError, match="ignores priors"):
        model.mle()


@pytest.mark.parametrize(
    "formula",
    [
        "I(open('{path}', 'w'))",
        "I(__import__('pathlib').Path('{path}').touch())",
        "I(a.tofile('{path}'))",
        "{{a.sum() * a}}",
        "I([x for x in a])",
        "I((lambda: a)())",
        "I(a[0])",
        "I(a if a else b)",
        "I(_0)",
        "I(f'{{a}}')",
        "I(a * 9**9**9**9)",
        "I(" + "-" * 1500 + "a)",
        "(" * 900 + "a" + ")" * 900,
    ],
)
def test_a_formula_is_never_run(formula, tmp_path):
    assert refused(formula.format(path=tmp_path / "made"))
    assert not list(tmp_path.iterdir())


WORDS = [
    "a",
    "b",
    "g",
    "`h`",
    "log(",
    "I(",
    "C(",
    "arrhenius(",
    "unit=",
    '"K"',
    *"()+-*:/^,.{}~`'=<",
    "1",
    "2",
    " ",
]


@given(st.one_of(st.lists(st.sampled_from(WORDS), max_size=9).map("".join), st.text(max_size=12)))
@settings(max_examples=600, deadline=None, derandomize=True)
def test_any_text_is_a_model_or_a_clear_error(text):
    with contextlib.suppress(bc.ModelError):
        model = bc.Model("exponential", bc.LifeData(TIMES, TIMES, covariates=FRAME), life=text)
        assert model.data.n == 120
