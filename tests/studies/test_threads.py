import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import bayescens as bc
from bayescens.support.doubts import quiet_accuracy, silenced, warn_accuracy


def study(warn, **options):
    def rate(fit):
        if fit.data.failure_times[0] < 0.04:
            warn("an early failure")
        return fit["rate"]

    plan = bc.schemes.TypeII(8, failures=5)
    options |= {"quantities": {"rate": rate}, "methods": "quadrature", "replicates": 80, "seed": 1}
    return bc.simulate("exponential", truth={"rate": 2}, scheme=plan, workers=1, **options).table


def as_a_user_would(text):
    warnings.warn(text, stacklevel=1)


@pytest.fixture(autouse=True)
def as_outside_pytest():
    with warnings.catch_warnings(record=True):
        warnings.resetwarnings()
        yield


@pytest.mark.slow
@pytest.mark.parametrize("warn", [warn_accuracy, as_a_user_would])
def test_threads_count_the_same_doubts(warn):
    alone = study(warn)
    assert 10 < alone["doubtful"][0] < 70
    with threadpool_limits(2):
        before = threadpool_info()
        with ThreadPoolExecutor(3) as pool:
            for table in pool.map(study, [warn] * 3):
                pd.testing.assert_frame_equal(table, alone, check_exact=True)
        assert threadpool_info() == before


@pytest.mark.slow
def test_dask_threads_count_the_same_doubts(tmp_path):
    from distributed import Client

    local = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
        "local_directory": tmp_path,
    }
    local |= {"scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with Client(processes=False, n_workers=1, threads_per_worker=2, **local) as client:
        table = study(warn_accuracy, client=client)
    pd.testing.assert_frame_equal(table, study(warn_accuracy), check_exact=True)


@pytest.mark.parametrize("quiet", [quiet_accuracy, silenced])
def test_a_quiet_thread_leaves_another_its_warnings(quiet):
    def warn():
        warn_accuracy("mine")
        warnings.warn("mine too", FutureWarning, stacklevel=1)

    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter("always")
        with quiet() as caught:
            thread = threading.Thread(target=warn)
            thread.start()
            thread.join()
    assert (len(shown), caught) == (2, [])


def test_a_doubt_is_collected_whatever_the_filters():
    with quiet_accuracy() as outer, quiet_accuracy() as inner, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        warn_accuracy("doubtful")
    assert (outer, [str(found.message) for found in inner]) == ([], ["doubtful"])
