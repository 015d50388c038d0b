import json
import os
import signal
import subprocess
import sys
import threading
import time

import examples
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import bayescens as bc
from bayescens import losses, schemes

SMALL = {
    "truth": {"rate": 2},
    "scheme": schemes.TypeII(8, failures=5),
    "replicates": 50,
    "seed": 1,
    "workers": 1,
}


def rows(study, **wanted):
    return study.table.query(" and ".join(f"{key} == {value!r}" for key, value in wanted.items()))


def assert_within_error(row, **exact):
    for name, value in exact.items():
        assert row[name] == approx(value, abs=3.5 * row[f"{name}_error"]), name


@pytest.mark.slow
def test_the_left_censored_power_function_has_its_exact_mean_and_rmse():
    plan = schemes.LeftTypeII(25, hidden=3)
    study = bc.simulate(
        "power-function",
        truth={"shape": 0.5, "scale": 2},
        scheme=plan,
        methods=["mle"],
        replicates=1000,
        seed=1,
        workers=1,
    )
    shape = rows(study, quantity="shape").iloc[0]
    assert_within_error(shape, mean=0.55, bias=0.05, rmse=0.13572)
    assert shape["mean_error"] == approx(0.12618 / 1000**0.5, rel=0.1)
    scale = rows(study, quantity="scale").iloc[0]
    assert (scale["failed"], scale["no_interval"]) == (0, 1000)


@pytest.mark.slow
def test_the_pareto_mle_has_its_exact_mean():
    truth = {"shape": 4, "scale": 1, "censoring_shape": 1, "censoring_scale": 1}
    plan, held = schemes.RandomCensoring("pareto", n=15), ["scale", "censoring_scale"]
    study = bc.simulate(
        "pareto", truth=truth, scheme=plan, methods="mle", fixed=held, replicates=600, seed=1, workers=1
    )
    assert_within_error(rows(study, quantity="shape").iloc[0], mean=4 * 15 / 14)


@pytest.mark.slow
def test_bayes_rules_and_predictions_against_closed_forms():
    # Under the log-flat prior the rate is Gamma(5, T), and 2 T is Gamma(5, 1): intervals are exact.
    options = SMALL | {
        "replicates": 300,
        "methods": ["quadrature", "mle"],
        "priors": {"rate": "log-flat"},
        "mass": 0.8,
    }
    study = bc.simulate(
        "exponential",
        **options,
        losses=["squared-error", "entropy(1)"],
        quantities=["rate", "order_statistic(6)"],
    )
    mean, entropy, classical = (row for _, row in rows(study, quantity="rate").iterrows())
    assert_within_error(mean, mean=2 * 5 / 4, mse=4 * 7 / 12, coverage=0.8)
    assert_within_error(entropy, bias=0)
    assert classical["mean"] == approx(mean["mean"], rel=1e-6)
    predicted = rows(study, quantity="order_statistic(6)", method="quadrature").iloc[0]
    assert_within_error(predicted, coverage=0.8, bias=(5 / 4 - 1) / 6)
    assert rows(study, quantity="order_statistic(6)", method="mle").iloc[0]["failed"] == 0


@pytest.mark.slow
def test_replicates_with_no_estimate_are_counted_and_explained():
    study = bc.simulate("exponential", **SMALL | {"scheme": schemes.TypeI(5, stop=0.1), "replicates": 200})
    failed = rows(study, method="mle").iloc[0]
    assert stats.binomtest(failed["failed"], 200, np.exp(-1)).pvalue > 0.001
    assert "no unit failed" in failed["note"]
    assert rows(study, method="quadrature").iloc[0]["failed"] == 0
    assert "leave out" in repr(study)


def test_a_prediction_given_as_a_function_works_like_its_text():
    options = SMALL | {"methods": ["mle", "lindley"], "replicates": 3}
    quantities = {"text": "order_statistic(8)", "function": lambda fit: fit.order_statistic(8)}
    table = bc.simulate("exponential", **options, quantities=quantities).table
    assert table["failed"].tolist() == [0, 3, 0, 3]
    assert table["mean"][0] == table["mean"][2]


def test_a_grid_crosses_truths_schemes_and_priors():
    options = {
        "truth": {"rate": [1, 2]},
        "scheme": [schemes.Complete(3), schemes.Complete(9)],
        "replicates": 3,
    }
    priors = {"weak": {"rate": "gamma(1, rate=1)"}, "narrow": {"rate": "uniform(5, 6)"}}
    table = bc.simulate("exponential", **SMALL | options, priors=priors).table
    assert len(table.drop_duplicates(["truth", "scheme", "prior", "method"])) == len(table) == 16
    assert table.query("prior == 'narrow' and method == 'quadrature'")["mean"].between(5, 6).all()
    assert table.query("method == 'mle'").groupby(["truth", "scheme"])["mean"].nunique().eq(1).all()


@pytest.mark.slow
def test_the_table_is_the_same_for_any_number_of_workers():
    options = {"truth": {"theta": 1}, "methods": ["mle", "quadrature", "lindley"], "replicates": 45}
    options |= {"quantities": {"double": lambda fit: fit.derive(lambda theta: 2 * theta)}}
    one, two = (bc.simulate(examples.Lindley, **SMALL | options | {"workers": k}).table for k in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


@pytest.mark.slow
def test_a_killed_study_resumes_to_the_same_table(tmp_path):
    call = "bc.simulate('exponential', truth={'rate': 2}, scheme=bc.schemes.TypeII(8, failures=5), "
    call += "replicates=300, seed=1, workers=1, folder='run')"
    process = subprocess.Popen([sys.executable, "-c", f"import bayescens as bc; {call}"], cwd=tmp_path)
    while process.poll() is None and not (tmp_path / "run" / "batch-0-20.json").exists():
        time.sleep(0.005)
    process.send_signal(signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    (tmp_path / "run" / "batch-0-0.json").write_text('{"stop": 20, "su')
    kept = (tmp_path / "run" / "batch-0-20.json").stat().st_ino
    options = SMALL | {"replicates": 300}
    resumed = bc.simulate("exponential", **options | {"seed": None}, folder=tmp_path / "run")
    pd.testing.assert_frame_equal(
        resumed.table, bc.simulate("exponential", **options).table, check_exact=True
    )
    assert (tmp_path / "run" / "batch-0-20.json").stat().st_ino == kept


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 2},
        {"truth": {"rate": 3}},
        {"priors": {"rate": "flat"}},
        {"losses": [losses.Custom(lambda d, h: (d - h) ** 4)]},
    ],
)
def test_the_folder_of_another_study_is_refused(change, tmp_path):
    options = SMALL | {"methods": "mle", "replicates": 2, "losses": [losses.Custom(lambda d, h: abs(d - h))]}
    bc.simulate("exponential", **options, folder=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(bc.DataError, match="different study"):
        bc.simulate("exponential", **options | change, folder=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_foreign_and_newer_folders_are_refused(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(bc.DataError, match="other than a study"):
        bc.simulate("exponential", **SMALL, folder=tmp_path)
    (tmp_path / "study.json").write_text(json.dumps({"format": "bayescens-study", "version": 4}))
    with pytest.raises(bc.DataError, match="Upgrade"):
        bc.simulate("exponential", **SMALL, folder=tmp_path)


def test_a_folder_resumes_under_the_default_priors_of_its_format(tmp_path):
    options = {"truth": {"rate": 2}, "scheme": schemes.TypeII(9, failures=1), "methods": ["quadrature"]}
    options |= {"replicates": 40, "seed": 1, "workers": 1}
    classical = bc.simulate("exponential", **options | {"methods": ["mle"]}).table["mean"][0]
    flat = bc.simulate("exponential", **options, folder=tmp_path).table["mean"][0]
    manifest = json.loads((tmp_path / "study.json").read_text())
    assert manifest["version"] == 3
    del manifest["checksum"]
    (tmp_path / "study.json").write_text(json.dumps(manifest | {"version": 1}))
    for batch in tmp_path.glob("batch-*"):
        batch.unlink()
    moderate = bc.simulate("exponential", **options, folder=tmp_path).table["mean"][0]
    # With one failure at t, format 1 has Gamma(0.5, rate t / 40), and the time on test is 9 t.
    assert moderate == pytest.approx(classical * 1.5 * 9 / 9.025, rel=1e-5)
    assert flat == pytest.approx(classical, rel=0.02)
    assert json.loads((tmp_path / "study.json").read_text())["version"] == 1


@pytest.mark.slow
def test_a_study_on_dask_outlives_a_killed_worker(tmp_path):
    from distributed import Client, LocalCluster

    options = SMALL | {"replicates": 400}
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, local_directory=tmp_path, **local) as cluster,
        Client(cluster) as client,
    ):
        victim, done, unfinished = next(iter(client.run(os.getpid).values())), threading.Event(), []

        def kill():
            while not (tmp_path / "run" / "batch-0-0.json").exists() and not done.wait(0.005):
                pass
            os.kill(victim, signal.SIGKILL)
            unfinished.append(not (tmp_path / "run" / "batch-0-380.json").exists())

        killer = threading.Thread(target=kill)
        killer.start()
        try:
            table = bc.simulate("exponential", **options, client=client, folder=tmp_path / "run").table
        finally:
            done.set()
            killer.join()
    assert unfinished == [True]
    pd.testing.assert_frame_equal(table, bc.simulate("exponential", **options).table, check_exact=True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"truth": {"rat": 2}}, "Did you mean 'rate'"),
        ({"methods": ["mel"]}, "Did you mean 'mle'"),
        ({"priors": {"rat": "flat"}}, "Did you mean 'rate'"),
        ({"quantities": ["order_statistic(9)"]}, "from 1 to 8"),
        ({"scheme": "type-ii"}, "bayescens.schemes"),
        ({"workers": 0}, "workers"),
    ],
)
def test_a_faulty_design_fails_before_it_runs(change, message):
    with pytest.raises(bc.ModelError, match=message):
        bc.simulate("exponential", **SMALL | change)
