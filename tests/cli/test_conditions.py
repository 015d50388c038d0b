import json
import math
from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import schemes
from bayescens.cli import main, pairs
from bayescens.io.model_files import read_analysis, read_study

ODD = "b, x=1"
ROWS = [(t, 1, "a", 2) for t in (1, 2, 4)] + [(5, 0, "a", 2)] + [(t, 1, ODD, 4) for t in (2, 3, 5, 6)]
ROWS += [(8, 0, ODD, 4)]
# With a prior that is flat in the log of each rate, those are gamma.
RATES = {"a": stats.gamma(3, scale=1 / 12), ODD: stats.gamma(4, scale=1 / 24)}
FIT = ["fit", "lives.csv", "--family", "exponential"]
FLAT = ["--life", "design", "--prior", "rate=log-flat", "--prior", f"design[{ODD}]=flat"]
OVENS = Path(__file__).parents[2] / "models" / "data" / "ovens_simulated.csv"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = ["hours,failed,design,Stress (kV)", *('{},{},"{}",{}'.format(*row) for row in ROWS)]
    Path("lives.csv").write_text("\n".join(lines))
    Path("a.csv").write_text("hours\n1\n2\n4\n")
    Path("b.csv").write_text("hours\n2\n3\n5\n6\n")

    def run(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in arguments else out

    return run


def by_label(rows, column="mean"):
    return {row.get("quantity") or row["unit"]: row[column] for row in rows}


def analysis(text):
    Path("model.toml").write_text(f'family = "exponential"\n{text}', "utf-8")
    return "model.toml"


@pytest.mark.slow
def test_fit_gives_coefficients_the_life_at_each_condition_and_predictions(run):
    asked = ["--at", "design=a", f"design={ODD}", "--quantity", "reliability(6)", "--within", 6, "--age", 1]
    record = run(*FIT, *FLAT, *asked, "--save", "post.nc", "--json")
    assert list(by_label(record["estimates"])) == ["rate", f"design[{ODD}]"]
    assert (record["life"], record["data"]["covariates"], "hint" in record) == ("design", ["design"], False)
    lasting = {"a": (12 / 18) ** 3, ODD: (24 / 30) ** 4}
    for found, (design, rate) in zip(record["conditions"], RATES.items(), strict=True):
        assert (found["at"], found["extrapolation"]) == ({"design": design}, None)
        means = by_label(found["estimates"])
        assert (means["rate"], means["reliability(6)"]) == approx((rate.mean(), lasting[design]))
    predicted = by_label(record["predictions"])
    assert predicted["failures_within(6)"] == approx(2 - sum(lasting.values()))
    assert predicted["after 5 at design = a: 1 of 1"] == approx(5 + 12 / 2, rel=1e-4)
    assert predicted[f"remaining_life(1) at design = {ODD}"] == approx(24 / 3, rel=1e-4)
    assert bc.load("post.nc").at(design="a")["rate"].mean() == approx(1 / 4)


@pytest.mark.slow
def test_without_a_condition_a_hint_names_the_flag_and_what_was_left_out(run):
    options = [*FIT, *FLAT, "--quantity", "reliability(6)", "at(design='a').hazard(1)", "--age", 2]
    record = run(*options, "--method", "quadrature", "mle", "--json")
    assert by_label(record["estimates"])["at(design='a').hazard(1)"] == approx(1 / 4)
    assert all(part in record["hint"] for part in ("--at design=", "reliability(6)", "remaining_life(2"))
    assert "--at design=..." in run(*options)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Stress (kV)", "`Stress (kV)`", "stress"])
def test_a_formula_finds_its_column_and_a_far_condition_is_noted(run, name):
    options = ["--life", f"log({name})", "--at", f"{name.strip('`')}=16", "--method", "mle", "--json"]
    record = run(*FIT, *options, "--reference", f"{name.strip('`')}=2")
    found = by_label(record["methods"], "estimate")
    # The mean life is 4 at a stress of 2, and 6 at 4.
    assert found["rate"] == approx(1 / 4)
    assert found[f"life_quantile(0.5) at {name.strip('`')} = 16"] == approx(4 * 1.5**3 * math.log(2))
    assert "16 was not reached" in record["conditions"][0]["extrapolation"]


@pytest.mark.slow
def test_steps_come_from_a_flag_or_a_model_file(run):
    # The four units spend 11 hours at 1 volt, and 5 at 2 volts, where they age twice as fast.
    flags = ["--life", "log(v)", "--covariate", "v={0: 1, 3: 2}", "--fixed", "log(v)=-1", "--at", "v=1"]
    record = run("fit", "b.csv", *FIT[2:], *flags, "v={0: 1, 0.5: 2}", "--prior", "rate=log-flat", "--json")
    assert by_label(record["conditions"][0]["estimates"])["rate"] == approx(4 / 21)
    assert record["conditions"][1]["at"] == {"v": {"0.0": 1, "0.5": 2}}
    text = 'data = { file = "b.csv", covariates = { v = { 0 = 1, 2.5 = 2 } } }\nlife = "v"\nat.v = { 0 = 3 }'
    model, settings = read_analysis(analysis(text))
    assert list(model.data.covariates["v"]) == [bc.Steps({0: 1, 2.5: 2})] * 4
    assert settings["at"] == [{"v": bc.Steps({0: 3})}]


@pytest.mark.slow
def test_an_accelerated_test_in_one_line(run):
    life = ["--family", "weibull", "--life", "arrhenius(celsius) + log(volts)", "--effect", "shape=volts"]
    text = run("fit", OVENS, *life, "--at", "celsius=40", "--at", "volts=3.3", "--report", "page.html")
    parts = [
        "shape:volts",
        "Life at celsius = 40, volts = 3.3",
        "40 was not reached",
        "Predictions",
        "at celsius = 85",
    ]
    places = [text.rindex(part) for part in parts]
    assert places == sorted(places)
    assert "celsius = 40, volts = 3.3" in Path("page.html").read_text("utf-8")


@pytest.mark.slow
def test_compare_ranks_formulas(run):
    record = run("compare", *FIT[1:], "--life", "design", "--life", "1", "--json")
    expected = [7 * math.log(7 / 36) - 7, 3 * math.log(1 / 4) + 4 * math.log(1 / 6) - 7]
    assert sorted(row["log_likelihood"] for row in record["families"]) == approx(expected)


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        (["c=40", "v=3.3"], [(40, 3.3)]),
        (["c=40,v=3.3", " c = -5 , v = 1e3"], [(40, 3.3), (-5, 1000)]),
        (["c=40", "c=60", "v=3"], [(40, 3), (60, 3)]),
        (["c=40", "v=3", "v=5", "c=60"], [(40, 3), (60, 5)]),
        (["c={0: 1, 5: 2},v=Steps({0: 3})"], [(bc.Steps({0: 1, 5: 2}), bc.Steps({0: 3}))]),
        ([f"a=b, c={ODD},c=1", "a=b, c='007'"], [(ODD, 1), ("007", 1)]),
    ],
)
def test_conditions(texts, expected):
    data = bc.LifeData([1, 2], [1, 2], covariates={"c": 1, "v": 2, "a=b, c": [ODD, "007"]})
    assert [tuple(each.values()) for each in pairs.conditions(texts, data.covariates)] == expected


@pytest.mark.parametrize(
    "name", ["shape", 'arrhenius(t, unit="K")', "I(x == 1)", "g[a=b, c)]", "a=b", "g[x=1]"]
)
@pytest.mark.parametrize("value", ["gamma(2, rate=2)", "log-flat", "-1e-3"])
def test_a_coefficient_s_name_may_hold_anything(name, value):
    assert pairs.by_parameter("--prior", [f"{name}={value}"]) == {name: value}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--life", "desing"], "Did you mean 'design'"),
        (["--life", "__import__('os')"], "unknown function"),
        (["--life", "failed"], "looks like the status of the units. If it is a condition, say so with --cov"),
        (["--life", "design", "--life", "stress"], "one --life"),
        (["--life", "design", "--at", "design=c"], "unknown level"),
        (["--life", "design", "--at", "design=a,stres=2"], "unknown covariate in --at 'stres'"),
        (["--life", "stress", "--at", "stress=2,5"], "one plain number"),
        (["--life", "stress", "--at", "stress=2,stress=5"], "once for each"),
        (["--life", "stress", "--at", "2"], "NAME=VALUE"),
        (["--life", "stress", "--effect", "design"], "NAME=VALUE"),
        (["--life", "v", "--covariate", "v={0: print(1) + 2}"], "cannot read the steps"),
        (["--life", "v", "--covariate", "v=Strain"], "--covariate 'Strain' matches no columns"),
        (["--at", "design=a"], "--life"),
        (["--scheme", "joint(3)"], "study file"),
    ],
)
def test_bad_flags(run, options, message):
    assert message in run(*FIT, *options, status=1)


def test_a_short_name_does_not_hide_a_column_s_scale(run):
    Path("lives.csv").write_text("hours,Temp (K)\n5,350\n6,350\n2,400\n")
    assert "suggests another scale" in run(*FIT, "--life", "arrhenius(temp)", status=1)


SAMPLES = f"""
life = "design"
by = "design"
priors = {{ rate = "log-flat", "design[{ODD}]" = "flat" }}
at = [{{ design = "a" }}, {{ design = "{ODD}" }}]
samples = [
    {{ label = "a", data = "a.csv", scheme = "type-i(4, stop=5)" }},
    {{ label = "{ODD}", data = {{ file = "b.csv" }}, scheme = {{ kind = "type-i", n = 5, stop = 8 }} }},
]
"""


@pytest.mark.slow
def test_a_model_file_pools_samples(run):
    record = run("run", analysis(SAMPLES), "--json")
    medians = [by_label(each["estimates"], "median")["rate"] for each in record["conditions"]]
    assert medians == approx([rate.median() for rate in RATES.values()], rel=1e-5)
    assert [each["at"] for each in run("run", "model.toml", "--at", "design=a", "--json")["conditions"]] == [
        {"design": "a"}
    ]
    assert "overwrite" in run("run", "model.toml", "--save", "b.csv", status=1)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("stop=5", "stop=3", "in sample a, "),
        (f'label = "{ODD}"', 'label = "a"', "same label"),
        ('label = "a",', "", "needs a table"),
        ('scheme = "type', 'sceme = "type', "Did you mean 'scheme'"),
        ("by =", 'data = "a.csv"\nby =', "its own data"),
        ('life = "design"', 'life = "design + volts"', "unknown column 'volts'"),
        ('life = "design"', "life = 3", "life must be a text"),
        ('{ design = "a" }', '"a"', "at must be a table"),
        ('{ design = "a" }', '{ design = { early = "a" } }', "steps are a table by time"),
        ('"type-i(4, stop=5)"', '{ kind = "joint", plan = "complete(3)", sizes = { a = 3 } }', "for studies"),
    ],
)
def test_a_bad_model_file(run, old, new, message):
    assert message in run("run", analysis(SAMPLES.replace(old, new)), status=1)


@pytest.mark.parametrize("covariates", ["3", '["design"]', '{ design = "3" }'])
def test_formulas_add_to_the_covariates_that_are_given(run, covariates):
    text = f'data = {{ file = "lives.csv", covariates = {covariates} }}\neffects.rate = "stress"'
    assert list(read_analysis(analysis(text))[0].data.covariates) == ["design", "stress"]


def test_a_complete_sample_keeps_its_covariates_when_it_is_cut(run):
    Path("all.csv").write_text("hours,x\n4,40\n1,10\n3,30\n2,20\n")
    text = 'data = { file = "all.csv", complete = true }\nscheme = "type-ii(4, failures=2)"\nlife = "x"'
    data = read_analysis(analysis(text))[0].data
    rows = sorted(zip(data.covariates["x"], data.lower, data.is_failure, strict=True))
    assert rows == [(10, 1, True), (20, 2, True), (30, 2, False), (40, 2, False)]


STUDY = """
life = "log(v)"
reference = { v = 2 }
truth = { rate = 1, "log(v)" = -1 }
methods = "mle"
quantities = ["log(v)", "at(v=1).mean_life()"]

[[scheme]]
kind = "samples"
by = "v"
plans = { 2 = "complete(6)", 3.5 = { kind = "type-ii", n = 8, failures = 6 } }

[[scheme]]
kind = "joint"
by = "v"
plan = "type-ii(12, failures=9)"
sizes = [[2, 6], [{ 0 = 2, "0.5" = 4 }, 6]]
"""


def test_a_study_file_s_plans_of_several_samples(run):
    assert read_study(analysis(STUDY))["scheme"] == [
        schemes.Samples({2: schemes.Complete(6), 3.5: schemes.TypeII(8, failures=6)}, by="v"),
        schemes.JointCensoring(schemes.TypeII(12, failures=9), {2: 6, bc.Steps({0: 2, 0.5: 4}): 6}, by="v"),
    ]


@pytest.mark.slow
def test_a_study_file_takes_formulas(run):
    table = run("study", analysis(STUDY), "--replicates", 3, "--workers", 1, "--seed", 1, "--json")["table"]
    assert by_label(table, "true") == approx({"log(v)": -1, "at(v=1).mean_life()": 2})
