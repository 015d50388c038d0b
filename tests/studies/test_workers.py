"""Each child is in a session of its own, and a run ends only when all that hold its pipes have ended."""

import re
import signal
import time
from unittest.mock import Mock

import pytest
from child import run_capped

import bayescens as bc

# `act` runs in a worker, and may signal only that worker or the child that started it.
CHILD = """
import os, signal, subprocess, time
caller = os.getpid()

def rate(fit):
    if os.getpid() != caller:
        {act}
    return fit["rate"]

{prepare}
options = dict(scheme=bc.schemes.Complete(5), quantities={{"rate": rate}}, replicates=60, workers=2)
try:
    if sys.argv[1] == "calibrate":
        bc.calibrate("exponential", priors={{"rate": "gamma(2, rate=1)"}}, **options)
    else:
        bc.simulate("exponential", truth={{"rate": 2}}, folder=sys.argv[2] or None, **options)
except bc.errors.BayescensError as error:
    print(error)
except KeyboardInterrupt as interrupt:
    print(*interrupt.__notes__)
"""
AS_WORKERS_START = """
class Popen(subprocess.Popen):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        if "serving" in str(arguments):
            time.sleep(0.02)
            os.killpg(caller, signal.{})
subprocess.Popen = Popen
"""


def run(call, folder="", act="pass", prepare=""):
    done = run_capped(CHILD.format(act=act, prepare=prepare), call, folder, start_new_session=True)
    assert done.stderr == ""
    return done


@pytest.mark.slow
@pytest.mark.parametrize(
    ("call", "kept", "advice"),
    [("simulate", True, "same folder"), ("simulate", False, "With a folder"), ("calibrate", False, "seed")],
)
def test_a_killed_worker_gives_one_line(call, kept, advice, tmp_path):
    done = run(call, tmp_path if kept else "", act="os.kill(os.getpid(), signal.SIGKILL)")
    assert re.fullmatch(f"a worker process was killed by signal 9.*{advice}.*\n", done.stdout)


@pytest.mark.slow
@pytest.mark.parametrize(("call", "advice"), [("simulate", "To resume"), ("calibrate", "A calibration")])
def test_ctrl_c_leaves_a_note_and_nothing_else(call, advice, tmp_path):
    first = f"open({str(tmp_path / 'once')!r}, 'x').close()"
    act = (
        f"with suppress(FileExistsError): {first}; os.killpg(caller, signal.SIGINT)\n        time.sleep(200)"
    )
    assert run(call, tmp_path / "run", act, "from contextlib import suppress").stdout.startswith(advice)


@pytest.mark.slow
def test_ctrl_c_while_workers_start():
    assert run("simulate", prepare=AS_WORKERS_START.format("SIGINT")).stdout.startswith("Nothing was saved")


@pytest.mark.slow
@pytest.mark.parametrize(("call", "name"), [("simulate", "SIGKILL"), ("calibrate", "SIGTERM")])
def test_busy_workers_end_with_their_caller(call, name):
    # The sum never lets go of the interpreter's lock.
    act = f"os.kill(caller, signal.{name}); sum(range(10**10))"
    start = time.monotonic()
    assert run(call, act=act).returncode == -getattr(signal, name)
    assert time.monotonic() - start < 60


@pytest.mark.slow
def test_starting_workers_end_with_their_caller():
    assert run("simulate", prepare=AS_WORKERS_START.format("SIGKILL")).returncode == -signal.SIGKILL


def test_idle_workers_serve_the_next_study_and_end_with_their_caller():
    code = """
        import os
        from bayescens.studies.workers import Workers

        def pids(sign):
            return set(Workers(2).in_order(lambda _: sign * os.getpid(), range(8), 8))

        first, second = pids(1), pids(-1)
        print(max(second) < 0, len(first | {-pid for pid in second}), flush=True)
        os.kill(os.getpid(), 9)
    """
    done = run_capped(code)
    assert (done.stdout, done.stderr) == ("True 2\n", "")


@pytest.mark.slow
def test_a_worker_may_print_and_its_error_keeps_its_kind():
    done = run_capped(CHILD.format(act="print('hello'); 1 / 0", prepare=""), "simulate", "")
    assert "hello" in done.stderr
    assert "ZeroDivisionError: division by zero\nIn the worker" in done.stderr


def test_a_batch_that_kills_dask_workers_gives_one_line(tmp_path):
    from distributed import KilledWorker

    client = Mock(**{"nthreads.return_value": {}})
    client.submit.return_value.result.side_effect = KilledWorker("batch", Mock(), 3)
    plan = bc.schemes.Complete(5)
    with pytest.raises(ValueError, match=r"^Dask's workers died.*To resume.*$"):
        bc.simulate("exponential", truth={"rate": 2}, scheme=plan, client=client, folder=tmp_path)
