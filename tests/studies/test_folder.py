import errno
import json
import os
import re
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from child import printed
from pytest import approx

import bayescens as bc
from bayescens.studies.simulation import claim

FIXTURES = Path(__file__).parents[1] / "fixtures"
CALL = {"truth": {"rate": 2}, "scheme": bc.schemes.TypeII(8, failures=5), "replicates": 50, "seed": 1}
# From the code that wrote each format.
MEANS = {1: [2.7087378442646495, 2.9744351557262885], 2: [2.7087378442646495, 2.712302802823485]}
MEANS[3] = MEANS[2]


def means(folder, **changes):
    return bc.simulate("exponential", **CALL | changes, workers=1, folder=folder).table["mean"].tolist()


def quick(folder, **changes):
    return means(folder, methods="mle", **changes)


def copied(version, tmp_path):
    return shutil.copytree(FIXTURES / f"study-format-{version}", tmp_path / "study")


def change_digit(path, after):
    pattern = re.compile(rf'("{after}": \[?)(\d)')
    path.write_text(pattern.sub(lambda found: f"{found[1]}{int(found[2]) % 2 + 1}", path.read_text(), 1))


@pytest.mark.slow
@pytest.mark.parametrize("version", MEANS)
def test_each_format_resumes_and_gains_checked_batches(version, tmp_path):
    folder = copied(version, tmp_path)
    before = {path: path.stat().st_ino for path in folder.iterdir()}
    assert means(folder, seed=None) == approx(MEANS[version], rel=1e-6)
    assert {path: path.stat().st_ino for path in before} == before
    change_digit(folder / "batch-0-40.json", "width2")
    altered = (folder / "batch-0-40.json").read_text()
    assert means(folder) == approx(MEANS[version], rel=1e-6)
    assert (folder / "batch-0-40.json").read_text() != altered


@pytest.mark.slow
@pytest.mark.parametrize("version", MEANS)
@pytest.mark.parametrize("name", ["estimates", "true", "estimate_shifted", "miss2"])
def test_a_changed_digit_in_a_batch_is_not_used(version, name, tmp_path):
    batch = copied(version, tmp_path) / "batch-0-20.json"
    good = json.loads(batch.read_text())["sums"][name]
    change_digit(batch, name)
    assert means(batch.parent) == approx(MEANS[version], rel=1e-6)
    assert json.loads(batch.read_text())["sums"][name] == approx(good)


def test_a_batch_from_elsewhere_is_run_again(tmp_path):
    grid, own = {"truth": {"rate": [2, 3]}}, tmp_path / "own"
    right = quick(own, **grid)
    quick(tmp_path / "other", **grid, seed=2)
    shutil.copy(tmp_path / "other" / "batch-0-0.json", own)
    shutil.copy(own / "batch-0-20.json", own / "batch-1-20.json")
    foreign = json.loads((tmp_path / "other" / "batch-0-40.json").read_text())
    (own / "batch-0-40.json").write_text(json.dumps({k: foreign[k] for k in ("stop", "sums", "reasons")}))
    assert quick(own, **grid) == right


@pytest.mark.parametrize("name", ["seed", "version", "replicates"])
def test_a_changed_digit_in_the_manifest_is_refused(name, tmp_path):
    change_digit(copied(3, tmp_path) / "study.json", name)
    with pytest.raises(bc.DataError, match="damaged"):
        means(tmp_path / "study", seed=None)


@pytest.mark.slow
def test_a_changed_old_manifest_does_not_mix_two_studies(tmp_path):
    change_digit(copied(2, tmp_path / "a") / "study.json", "seed")
    assert means(tmp_path / "a" / "study", seed=None) == means(None, seed=2)
    change_digit(copied(1, tmp_path / "b") / "study.json", "version")
    assert means(tmp_path / "b" / "study") == approx(MEANS[2], rel=1e-6)


def together(folder, seeds, monkeypatch):
    """Runs that all find the folder new, on a file system without hard links."""
    barrier = threading.Barrier(len(seeds), timeout=60)

    def at_once(path, text):
        barrier.wait()
        claim.create_once(path, text)

    monkeypatch.delattr(os, "link")
    monkeypatch.setattr("bayescens.studies.simulation.folder.create_once", at_once)
    with ThreadPoolExecutor(len(seeds)) as pool:
        return [pool.submit(quick, folder, seed=seed) for seed in seeds]


def test_of_studies_started_together_one_runs(tmp_path, monkeypatch):
    runs = together(tmp_path / "new", range(4), monkeypatch)
    (winner,) = (seed for seed, run in enumerate(runs) if run.exception() is None)
    assert sum("different study" in str(run.exception()) for run in runs) == 3
    assert quick(tmp_path / "new", seed=None) == quick(None, seed=winner)
    assert not list((tmp_path / "new").glob(".*"))


@pytest.mark.parametrize("seed", [1, None])
def test_runs_of_one_study_share_a_folder(seed, tmp_path, monkeypatch):
    first, second = together(tmp_path, [seed, seed], monkeypatch)
    assert first.result() == second.result()


def test_a_start_that_died_does_not_block_the_folder(tmp_path):
    for name, text in {".draft.partial": '{"for', ".claim.partial": None}.items():
        (tmp_path / name).mkdir()
        whole = (FIXTURES / "study-format-3" / "study.json").read_text()
        (tmp_path / name / "study.json").write_text(text or whole)
    assert means(tmp_path, seed=None) == approx(MEANS[3], rel=1e-6)


@pytest.mark.parametrize("name", ["x" * 300, "a\0b"])
def test_an_impossible_name_gives_one_line(name, tmp_path):
    with pytest.raises(bc.DataError, match=r"^cannot read the folder .*To resume.*$"):
        quick(tmp_path / name)


@pytest.mark.parametrize(("call", "number"), [("listdir", errno.EACCES), ("mkdir", errno.EROFS)])
def test_a_forbidden_folder_gives_one_line(call, number, tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(number, os.strerror(number))

    quick(None, replicates=2)
    with monkeypatch.context() as patch:
        patch.setattr(os, call, refuse)
        with pytest.raises(bc.DataError, match=rf"^cannot .*: {os.strerror(number)}\. .*To resume.*$"):
            quick(tmp_path)


@pytest.mark.slow
def test_a_full_disk_gives_one_line_and_the_study_resumes(tmp_path):
    folder = copied(3, tmp_path)
    code = """
        try:
            plan = bc.schemes.TypeII(8, failures=5)
            bc.simulate("exponential", truth={"rate": 2}, scheme=plan, replicates=50, folder=sys.argv[1])
        except bc.DataError as error:
            print(error)
    """
    assert re.fullmatch("cannot write .*File too large.*To resume.*", printed(code, folder, file_size=100))
    assert means(folder) == approx(MEANS[3], rel=1e-6)
