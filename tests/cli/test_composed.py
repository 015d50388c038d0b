"""Families made from families, at the command line and in files."""

import json
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from bayescens.cli import main, pairs

TWO = "competing(wear=exponential, surge=exponential)"
FIT = ("fit", "returns.csv", "--cause", "mode", "--family", TWO)
PRIORS = ("--prior", "wear_rate=gamma(1, rate=2)", "surge_rate=gamma(1, rate=2)")
ROWS = ["1,1,wear,1", "2,1,surge,1", "3,1,wear,1", "1,1,wear,2", "1,1,surge,2", "4,0,,2"]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("returns.csv").write_text("\n".join(["hours,failed,mode,kv", *ROWS]))

    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    def run(*arguments, status=0):
        assert main(list(arguments)) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out, parse_constant=refuse) if "--json" in arguments else out

    return run


def test_fit_shows_failures_and_incidence_by_cause(run):
    record = run(*FIT, *PRIORS, "--within", "1", "--json")
    rates = stats.gamma([[4], [3]], scale=1 / 14).rvs((2, 400_000), random_state=1)
    medians = np.median(rates / rates.sum(0) * -np.expm1(-4 * rates.sum(0)), axis=1)
    found = [(row["cause"], row["failures"], row["age"], row["incidence"]) for row in record["causes"]]
    assert found == [
        ("wear", 3, 4, approx(medians[0], abs=2e-3)),
        ("surge", 2, 4, approx(medians[1], abs=2e-3)),
    ]
    counts = [row["mean"] for row in record["predictions"] if row["unit"].startswith("failures_within")]
    assert counts == approx((1 - (14 / 15) ** 7) * np.array([1, 4 / 7, 3 / 7]), rel=1e-4)


def test_fit_tells_of_a_mode_with_no_failures(run):
    family = TWO.replace(")", ", rust=exponential)")
    text = run(
        *FIT[:-1],
        family,
        "--prior",
        "surge_rate=gamma(1, rate=2)",
        "rust_rate=gamma(1, rate=2)",
        "--fix",
        "wear_rate=1",
    )
    assert "No unit failed from rust" in text
    assert "which the model lacks" in run(*FIT[:-1], TWO.replace("surge", "rust"), status=1)


def test_fit_tells_how_to_read_the_causes(run):
    assert "--cause" in run(
        *FIT[:2], *FIT[4:], "--prior", "wear_rate=gamma(4, rate=4)", "--fix", "surge_rate=1"
    )


def test_an_infinite_answer_is_valid_json(run):
    given = ("--fix", "fraction=0.4", "--prior", "rate=gamma(4, rate=4)", "--within", "1", "--json")
    record = run("fit", "returns.csv", "--family", "limited(exponential)", *given)
    assert [row["median"] for row in record["estimates"] if "0.5" in row["quantity"]] == ["inf"]
    never = {row["unit"]: row["never"] for row in record["predictions"]}
    assert (never["new_unit(age=0)"], never["failures_within(1)"]) == (approx(0.6), 0)


def stretched_wear(record):
    """At 2 kV wear is twice as fast, so its rate there is twice Gamma(4, rate=2 + 6 + 2 * 6)."""
    assert record["life"] == {"wear": "log(kv)"}
    rows = {row["quantity"]: row for row in record["conditions"][0]["estimates"]}
    assert rows["wear_rate"]["mean"] == approx(0.4)
    assert rows["cause('wear').reliability(1)"]["mean"] == approx((20 / 22) ** 4)
    assert "incidence('surge', 4)" in rows


def test_fit_takes_a_formula_for_each_mode(run):
    given = ("--life", "wear=log(kv)", "--life", "surge=1", "--fix", "wear:log(kv)=-1", "--reference", "kv=1")
    asked = ("--at", "kv=2", "--quantity", "cause('wear').reliability(1)", "--json")
    stretched_wear(run(*FIT, *PRIORS, *given, *asked))
    assert "mode in life" in run(*FIT, "--life", "waer=log(kv)", status=1)
    assert "--life wear=FORMULA" in run(*FIT, "--life", "wear=log(kv)", "--life", "kv", status=1)
    assert "once for each name" in run(*FIT, "--life", "wear=log(kv), wear=kv", status=1)


def test_so_does_a_model_file(run):
    Path("model.toml").write_text(f"""
        family = "{TWO}"
        data = {{ file = "returns.csv", cause = "mode" }}
        life = {{ wear = "log(kv)" }}
        reference = {{ kv = 1 }}
        at = {{ kv = 2 }}
        priors = {{ wear_rate = "gamma(1, rate=2)", "wear:log(kv)" = "normal(-1, 1e-6)" }}
        fixed = {{ surge_rate = 0.2 }}
        quantities = ["cause('wear').reliability(1)"]
    """)
    stretched_wear(run("run", "model.toml", "--json"))


def test_a_formula_keeps_its_own_commas_and_signs():
    text = "'seal leak'=I(rh == 85) + poly(kv, 2), 2=kv"
    assert pairs.life_by_mode(text, ["seal leak", "2"]) == {
        "seal leak": "I(rh == 85) + poly(kv, 2)",
        "2": "kv",
    }
    assert pairs.life_by_mode("I(rh == 85)", ["rh"]) == "I(rh == 85)"


def test_compare_takes_a_list_of_texts(run):
    lives = ("--life", "1", "--life", "wear=log(kv), surge=1", "--seed", "1", "--json")
    record = run("compare", *FIT[1:-1], f"{TWO},exponential", *lives)
    best = {row["model"]: row["log_likelihood"] for row in record["families"]}
    plain = 3 * np.log(3 / 12) + 2 * np.log(2 / 12) - 5
    by_mode = 2 * np.log(2 / 6) + np.log(1 / 6) + 2 * np.log(2 / 12) - 5
    expected = {f"{TWO}: 1": plain, "exponential: 1": plain, f"{TWO}: wear=log(kv), surge=1": by_mode}
    assert best == approx(expected)


def test_a_study_file_keeps_each_family_within_its_folder(run):
    Path("study.toml").write_text("""
        family = ["competing('a/b'=exponential, c=exponential)", "competing(a_b=exponential, c=exponential)"]
        truth = { a_b_rate = 1, c_rate = 3, "c:kv" = 0 }
        scheme = { kind = "samples", by = "kv", plans = { 1 = "complete(20)", 2 = "complete(20)" } }
        life = { c = "kv" }
        methods = "mle"
        quantities = "at(kv=1).incidence('c')"
        replicates = 2
    """)
    record = run("study", "study.toml", "--folder", "runs", "--workers", "1", "--json")
    assert [row["true"] for row in record["table"]] == approx([0.75, 0.75])
    assert len(list(Path("runs").glob("*/study.json"))) == 2


def test_the_listing_has_the_makers(run):
    assert "limited(FAMILY)" in run("families")
    assert {"competing", "mixture", "kumaraswamy"} < {
        row["name"] for row in run("families", "--json")["makers"]
    }
