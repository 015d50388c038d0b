"""No output replaces an input, and no fault of a file or a stream ends in a traceback."""

import json
import os
from pathlib import Path

import pytest
from child import run_capped

from bayescens.cli import commands, main

DATA = "hours,failed\n12,1\n30,1\n41,1\n55,1\n60,0\n"
FIT = ["fit", "data.csv", "--family", "exponential"]
STUDY = (
    'family = "exponential"\ntruth = { rate = 1 }\nscheme = "complete(5)"\nreplicates = 4\nmethods = "mle"\n'
)
COMMAND = "from bayescens.cli import main\nsys.exit(main())"


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    Path("models").mkdir()
    Path("data.csv").write_text(DATA)
    Path("study.toml").write_text(STUDY)
    for name, data in (("near", '"../data.csv"'), ("home", '{ file = "~/data.csv" }')):
        Path("models", f"{name}.toml").write_text(f'family = "exponential"\ndata = {data}\n')
    Path("soft.csv").symlink_to("data.csv")
    os.link("data.csv", "hard.csv")


@pytest.mark.parametrize("flag", ["--report", "--save"])
@pytest.mark.parametrize("output", ["data.csv", "~/data.csv", "models/../data.csv", "soft.csv", "hard.csv"])
@pytest.mark.parametrize(
    "command",
    [FIT, ["fit", "~/soft.csv", *FIT[2:]], ["run", "models/near.toml"], ["run", "~/models/home.toml"]],
)
def test_no_output_replaces_the_data(command, output, flag, capsys):
    assert main([*command, flag, output]) == 1
    assert capsys.readouterr().err.startswith(f"DataError: writing {output} would overwrite")
    assert Path("data.csv").read_text() == Path("hard.csv").read_text() == DATA


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["run", "models/near.toml", "--save", "~/models/near.toml"], "overwrite"),
        ([*FIT, "--save", "out", "--report", "~/out"], "overwrite"),
        (["study", "study.toml", "--output", "a.csv", "--folder", "~/a.csv"], "overwrite"),
        ([*FIT, "--report", "n" * 300], "too long"),
        ([*FIT, "--report", "n" * 300 + "/a.html"], "too long"),
        ([*FIT, "--save", "models"], "not a regular file"),
        ([*FIT, "--save", "/"], "not a regular file"),
        ([*FIT, "--save", "~no-such-user/a.nc"], "does not exist"),
        (["study", "study.toml", "--output", "nowhere/a.csv"], "does not exist"),
        (["fit", "n" * 300, *FIT[2:]], "too long"),
        (["run", "n" * 300], "too long"),
    ],
)
def test_a_bad_path_is_one_line_before_the_work(command, cause, capsys, monkeypatch):
    monkeypatch.setattr(commands, "analyse", None)
    monkeypatch.setattr(commands, "simulate", None)
    assert main(command) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_a_table_does_not_replace_a_study_s_progress(capsys):
    study = ["study", "study.toml", "--workers", "1", "--folder", "runs"]
    assert main(study) == 0
    Path("table.csv").symlink_to("runs/study.json")
    assert main([*study, "--output", "table.csv"]) == 1
    assert "overwrite" in capsys.readouterr().err


@pytest.mark.slow
def test_results_are_shown_though_the_disk_fills():
    done = run_capped(COMMAND, *FIT, "--json", "--save", "post.nc", file_size=10_000)
    assert (done.returncode, json.loads(done.stdout)["data"]["failures"]) == (1, 4)
    assert done.stderr.splitlines()[-1].startswith("DataError: cannot write post.nc")
    assert not list(Path().glob("*post*")) + list(Path().glob(".*partial"))


@pytest.mark.slow
def test_a_closed_pipe_stops_no_work():
    reader, writer = os.pipe()
    os.close(reader)
    done = run_capped(COMMAND, *FIT, "--report", "page.html", stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == 0
    assert "<img" in Path("page.html").read_text()


@pytest.mark.slow
@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
@pytest.mark.parametrize("command", [["families"], ["--version"]])
def test_a_full_standard_output_is_one_line(command):
    with open("/dev/full", "w") as full:
        done = run_capped(COMMAND, *command, stdout=full)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "No space left" in done.stderr


def test_a_closed_standard_output_is_one_line(capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout", None)
    assert main(["families"]) == 1
    assert capsys.readouterr().err.startswith("DataError: standard output is closed")


def test_remarks_stay_out_of_json_where_standard_error_is_closed(capsys, monkeypatch):
    monkeypatch.setattr("sys.stderr", None)
    assert main([*FIT, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["data"]["units"] == 5
