import json
import shutil
from pathlib import Path

import examples
import pandas as pd
import pytest
from pytest import approx

import bayescens as bc
from bayescens.cli import main

MODELS = Path(__file__).parents[2] / "models"
STUDIES = sorted(MODELS.glob("study-*.toml"))
ANALYSES = sorted(set(MODELS.glob("*.toml")) - set(STUDIES))
PAPERS = {"insulators": examples.insulators, "appliances": examples.appliances}
PAPERS |= {"air-conditioning": examples.air_conditioning, "components-removals": examples.removals}


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("times.csv").write_text(
        "hours,failed\n" + "".join(f"{min(t, 30.6)},{int(t <= 30.6)}\n" for t in examples.COMPONENTS)
    )

    def run(*arguments, status=0):
        assert main([str(argument) for argument in arguments]) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in arguments else out

    return run


@pytest.mark.slow
@pytest.mark.parametrize("path", ANALYSES, ids=lambda path: path.stem)
def test_every_model_file_runs_without_a_warning(run, path):
    record = run("run", path, "--json")
    assert record["warnings"] == []
    if path.stem in PAPERS:
        expected = examples.REFERENCE[PAPERS[path.stem]]
        assert [row["mean"] for row in record["estimates"][:2]] == approx(expected[:4:3], rel=1e-6)


@pytest.mark.slow
def test_the_demo_shows_nuts_beside_quadrature(run):
    text = run("run", MODELS / "insulators.toml")
    for part in ("12 failures", "0 divergences", "nuts", "quadrature", "0.41364", "rank 18", "47.58"):
        assert part in text


@pytest.mark.slow
@pytest.mark.parametrize("path", STUDIES, ids=lambda path: path.stem)
def test_every_study_file_runs(run, path):
    record = run(
        "study",
        path,
        "--replicates",
        2,
        "--workers",
        1,
        "--output",
        "table.csv",
        "--folder",
        "work",
        "--json",
    )
    assert len(pd.read_csv("table.csv")) == len(record["table"]) >= 24


@pytest.mark.slow
def test_fit_goes_from_a_file_to_estimates_and_predictions(run):
    priors = ["--prior", "shape=gamma(2, rate=2)", "--prior", "scale=gamma(2, rate=0.05)"]
    record = run(
        "fit",
        "times.csv",
        "--family",
        "weibull",
        *priors,
        "--save",
        "post.nc",
        "--report",
        "page.html",
        "--json",
    )
    assert record["data"] == {"units": 15, "failures": 10, "survivors": 5, "scheme": None}
    assert record["estimates"][0]["mean"] == approx(1.139002559)
    assert [row["unit"] for row in record["predictions"]][:5] == [f"rank {k}" for k in range(11, 16)]
    assert bc.load("post.nc")["scale"].mean() == approx(33.58543667)
    assert "rank 15" in Path("page.html").read_text()


def test_fit_takes_a_plan_methods_and_questions(run):
    options = ["--scheme", "type-ii(15, failures=10)", "--fix", "shape=1", "--method", "mle", "lindley"]
    record = run(
        "fit",
        "times.csv",
        "--family",
        "weibull",
        *options,
        "--within",
        10,
        "--rank",
        12,
        "--age",
        5,
        "--json",
    )
    assert record["methods"][0]["estimate"] == approx((examples.COMPONENTS[:10].sum() + 5 * 30.6) / 10)
    assert [row["unit"] for row in record["predictions"]][-2:] == [
        "failures_within(10)",
        "remaining_life(5)",
    ]


def test_compare_and_the_lists(run):
    assert {
        row["family"]
        for row in run("compare", "times.csv", "--family", "weibull,gamma", "--json")["families"]
    } == {"weibull", "gamma"}
    assert [row["name"] for row in run("families", "--json")["families"]] == bc.families.names()
    assert "doubly-type-ii(n, first, last)" in run("schemes")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("family =", "famly =", "Did you mean 'family'"),
        ("power-function", "power-funtion", "Did you mean 'power-function'"),
        ("last = 15", "last = 14", "12 times were given"),
        ("last = 15", "lst = 15", "Did you mean 'last'"),
        (", last = 15", "", "missing"),
        ("ranks =", "rank =", "Did you mean 'ranks'"),
        ("ranks = [16,", "ranks = [20,", "from 1 to 19"),
        ("gamma(2, rate=0.03)", "uniform(0, 20)", "excludes the data"),
        ("gamma(2, rate=0.03)", "gamma(2, 0.03)", "rate="),
        ("linex(0.02)", "linx(2)", "Did you mean 'linex'"),
        ("seed = 1", 'seed = "one"', "whole number"),
        ("seed = 1", "seed =", "not valid TOML"),
        ("insulators.csv", "missing.csv", "missing.csv"),
    ],
)
def test_a_bad_model_file_gets_a_message_and_no_traceback(run, old, new, message):
    shutil.copytree(MODELS / "data", "data")
    Path("bad.toml").write_text(
        (MODELS / "insulators.toml").read_text().replace('"nuts", ', "").replace(old, new)
    )
    assert message in run("run", "bad.toml", status=1)


def test_a_model_file_s_encoding_is_never_guessed(run):
    text = 'title = "Biçer"\nfamily = "weibull"\ndata = "times.csv"'
    for encoding in ("utf-8-sig", "utf-16"):
        Path("model.toml").write_text(text, encoding)
        assert run("run", "model.toml", "--json")["title"] == "Biçer"
    Path("model.toml").write_text(text, "cp1252")
    assert "line 1 of model.toml is not UTF-8" in run("run", "model.toml", status=1)


def test_other_mistakes(run):
    Path("vague.csv").write_text("time,status\n5,1\n6,0\n")
    assert "--failed 1" in run("fit", "vague.csv", "--family", "weibull", status=1)
    assert (
        run("fit", "vague.csv", "--family", "exponential", "--failed", 0, "--json")["data"]["failures"] == 1
    )
    assert "cannot open" in run("run", "nothing.toml", status=1)
    assert "bayescens study" in run("run", STUDIES[0], status=1)
    assert "bayescens run" in run("study", ANALYSES[0], status=1)
    assert "bayescens fit" in run("run", "times.csv", status=1)
    assert "NAME=VALUE" in run(
        "fit", "times.csv", "--family", "weibull", "--prior", "gamma(2, rate=1)", status=1
    )
    assert "overwrite" in run("fit", "times.csv", "--family", "weibull", "--report", "times.csv", status=1)
    assert Path("times.csv").read_text().startswith("hours")
