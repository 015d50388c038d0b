"""Layouts, column names, status codings and plans."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy.stats import CensoredData

from bayescens import DataError, LifeData, schemes
from bayescens.io.reading import limits, read

INF = np.inf
MIXED = LifeData([12.5, 40, 7], [12.5, INF, 7])
TIMES = LifeData([12.5, 40, 7], [12.5, 40, 7])


def parse(text, **options):
    return read(io.StringIO(text), **options)


def with_status(name, failure, survivor):
    return f'time,"{name}"\n12.5,{failure}\n40,{survivor}\n7,{failure}\n'


@pytest.mark.parametrize(
    ("name", "failure", "survivor"),
    [
        ("event", 1, 0),
        ("Failed?", "1.0", "0.0"),
        ("is_censored", 0, 1),
        ("IsCensored", "FALSE", "TRUE"),
        ("censored", "F", "T"),
        ("censored", "F", "S"),
        ("failed", "T", "F"),
        ("event indicator", "yes", "No"),
        ("status", "f", "S"),
        ("status", "F", "C"),
        ("State", "Failed", "Right-censored"),
        ("censored", "failure", "suspension"),
        ("status (1 = failed)", 1, 0),
        ("status (1=censored 2=dead)", 2, 1),
        ("event (0 = failed, 1 = censored)", 0, 1),
    ],
)
def test_a_coding_that_speaks_for_itself_is_read(name, failure, survivor):
    assert parse(with_status(name, failure, survivor)) == MIXED


@pytest.mark.parametrize(
    ("name", "failure", "survivor"),
    [
        ("status", 1, 0),
        ("status", 0, 1),
        ("status", 2, 1),
        ("status", "true", "false"),
        ("cens", 1, 0),
        ("censor", 0, 1),
        ("event", 2, 1),
        ("event (0=yes)", 0, 1),
        ("status", "C", "S"),
        ("status", "kaputt", "heil"),
    ],
)
def test_an_ambiguous_coding_is_asked_for(name, failure, survivor):
    text = with_status(name, failure, survivor)
    with pytest.raises(DataError, match="failed="):
        parse(text)
    assert parse(text, failed=failure) == parse(text, censored=str(survivor)) == MIXED


def test_a_named_coding_overrides_the_header():
    assert parse(with_status("event", 0, 1), failed=False) == MIXED


def test_several_failure_modes():
    text = "time,status\n12.5,wear\n40,running\n7,crack\n"
    assert parse(text, failed=["Wear", "crack"]) == MIXED
    assert parse(text, failed="wear", censored=["crack", "running"]).n_survivors == 2
    with pytest.raises(DataError, match="row 4, column 'status': 'crack'"):
        parse(text, failed="wear")


@pytest.mark.parametrize("failed", ["F", 3])
def test_a_failure_code_that_matches_nothing_does_not_make_survivors(failed):
    with pytest.raises(DataError, match="row 2"):
        parse("time,status\n1,1\n2,1\n", failed=failed)


def test_an_empty_status_is_a_survivor_only_on_request():
    text = with_status("failed", "x", "")
    with pytest.raises(DataError, match="row 3, column 'failed'"):
        parse(text, failed="x")
    assert parse(text, failed="x", censored="") == MIXED


def test_marks_on_times():
    assert parse("12.5\n40+\n7") == parse("12.5, 40+, 7") == parse("t\n12.5\n>40\n7") == MIXED
    assert parse("time\n<3\n5") == LifeData([0, 5], [3, 5])


def test_counts_and_entry_keep_the_order_of_the_file():
    data = parse("Entry age,Qty,Hours to failure,F/S\n2,3,9,S\n0,1,4,F\n")
    assert data == LifeData([9, 4], [INF, 4], [3, 1], [2, 0])


@pytest.mark.parametrize("header", ["lower,upper", "L,R", "From (h),To (h)", "lower_bound,upper_bound"])
@pytest.mark.parametrize("open_end", ["", "NA", "Inf"])
def test_bounds(header, open_end):
    data = parse(f"{header},n,temp\n3,{open_end},9,40\n,1,4,40\n1,2,5,60\n2,2,1,60\n")
    assert data == LifeData([3, 0, 1, 2], [INF, 1, 2, 2], [9, 4, 5, 1])


def test_columns_by_name_and_by_number():
    text = "a,Laufzeit (h),b\nx,12.5,1\ny,40,0\nz,7,1\n"
    assert parse(text, time="laufzeit", status="B", failed=1) == MIXED
    assert parse("12.5,1\n40,0\n7,1", time=1, status="2", failed=1) == MIXED
    assert parse("12.5 F\n40 S\n7 F") == MIXED
    assert parse("age,time\n61,12.5\n55,40\n70,7") == TIMES


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("flag", "1 0 1"),
        ("d", "2 1 2"),
        ("unit ok", "0 1 0"),
        ("time2", "20 50 9"),
        ("n", "1 2 3"),
        ("", "1 0 1"),
        ("type", "F S F"),
        ("Befund", "Ausfall intakt Ausfall"),
        ("note", "cracked suspended worn"),
        ("censoring time", "50 40 60"),
        ("k", "1 14 3"),
        ("R", "8 0 9"),
        ("n", "30 20 10"),
        ("start", "1.5 0 3"),
    ],
)
def test_a_column_that_may_matter_is_ignored_only_on_request(name, values):
    text = "time,{}\n12.5,{}\n40,{}\n7,{}\n".format(name, *values.split())
    with pytest.raises(DataError, match="ignore="):
        parse(text, time="time")
    assert parse(text, ignore=2) == TIMES


def test_labels_and_covariates_are_ignored():
    assert parse(",No.,time,temp,batch,note\n0,1,12.5,40,1,a\n1,2,40,40,2,\n2,3,7,60,1,b\n") == TIMES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Title\n\ntime,event\n1,1\n\n-2,0\n", "row 6, column 'time': '-2' is negative"),
        ("time,event\n1,1\n,0\n", "row 3, column 'time': the empty cell"),
        ("time,event\n0,1\n", "row 2, column 'time': '0' is a failure at time 0"),
        ("time,event\n1,1\n2,2\n", "row 3, column 'event': '2'"),
        ("time,status\n1,F\n2,Fialed\n", "row 3, column 'status': 'Fialed'"),
        ("time,event\n1+,1\n", "row 2, column 'time': '1\\+' is marked"),
        ("time,failed\n1,F\n2,F\n", "ambiguous"),
        ("time,count\n1,2.5\n", "row 2, column 'count': '2.5' is not a whole"),
        ("time,entry\n1,2\n", "row 2, column 'entry': '2' is after"),
        ("lower,upper\n3,2\n", "row 2, column 'upper': '2' is below"),
        ("lower,upper\n1,2\n3\n", "row 3, column 'upper'"),
        ("lower,upper,count\n,,2\n", "row 2, column 'lower'.*no bound"),
        ("lower,upper,status\n2,3,S\n", "row 2, column 'status'.*upper bound"),
        ("lower (h),upper (days)\n1,2\n", "different units"),
        ("time,time\n1,2\n", "several columns"),
        ("time,event,censored\n1,1,0\n", "several columns"),
        ("time,lower,upper\n1,1,2\n", "both a time"),
        ("a,b,event\n0,4,1\n", "no column is named as the time"),
        ("time,event,left censored\n1,1,1\n2,1,0\n", "looks like the status"),
        ("1,1\n2,0\n", "no header"),
        ("id,time\na,1\nb,2\nTotal,3\n", "row 4, column 'id': 'Total'"),
        ("time,count,removals\n1,3,2\n", "row 2, column 'count'"),
        ("time,event\n", "no rows"),
    ],
)
def test_faults_name_their_cell(text, message):
    with pytest.raises(DataError, match=message):
        parse(text)


def test_removals_stay_with_their_own_time():
    text = "time,removed\n9,1\n2,3\n5,0\n"
    assert parse(text) == schemes.Progressive([3, 0, 1]).observe([2, 5, 9])
    plan = schemes.BinomialRemovals(7, failures=3)
    assert parse(text, scheme=plan).withdrawals == ((2, 3), (5, 0), (9, 1))
    with pytest.raises(DataError, match=r"row 2.*survivors at 9 is 1 in the file, but 3"):
        parse(text, scheme=schemes.Progressive([1, 0, 3]))
    with pytest.raises(DataError, match="removals="):
        parse("9\n2\n5", scheme=plan)


def test_listed_survivors_must_agree_with_the_plan():
    plan, text = schemes.TypeII(5, failures=3), "time,event,count\n4,1,2\n2,1,1\n"
    expected = plan.observe([2, 4, 4])
    assert parse(text, scheme=plan) == parse(text + "4,0,1\n4,0,1\n", scheme=plan) == expected
    for survivors in ("4,0,1\n", "6,0,2\n"):
        with pytest.raises(DataError, match=r"row 4.*under the plan"):
            parse(text + survivors, scheme=plan)
    with pytest.raises(DataError, match="under the plan"):
        parse("2\n4\n4\n<1", scheme=plan)
    with pytest.raises(DataError, match="late entry"):
        parse("time,entry\n2,1\n4,0\n4,0", scheme=plan)


def test_plans_that_take_a_status_or_no_failures():
    plan = schemes.RandomCensoring("exponential")
    assert parse("time,event,n\n3,0,2\n1,1,1", scheme=plan) == plan.observe([3, 3, 1], failed=[0, 0, 1])
    with pytest.raises(DataError, match="status="):
        parse("3\n1", scheme=plan)
    assert parse("time\n", scheme=schemes.TypeI(4, stop=9)).n_survivors == 4


@pytest.mark.parametrize(
    ("plan", "text"),
    [
        (schemes.ProgressiveFirstFailure([1, 0], group_size=3), "12,0\n4,1"),
        (schemes.ProgressiveHybrid([2, 0, 3], stop=20), "12,0\n4,2"),
        (schemes.AdaptiveProgressive([2, 1], stop=3), "12,1\n4,2"),
        (schemes.AdaptiveProgressive([2, 1], stop=3), "12,3\n4,0"),
        (schemes.TypeII(5, failures=2), "12,3\n4,0"),
    ],
)
def test_removals_may_be_as_planned_or_as_they_turned_out(plan, text):
    assert parse(f"time,removals\n{text}", scheme=plan) == plan.observe([4, 12])
    with pytest.raises(DataError, match="under the plan"):
        parse(f"time,removals\n{text}9", scheme=plan)


def test_inspections():
    plan = schemes.IntervalInspection(10, inspections=[5, 10])
    expected = plan.observe([1, 3], removals=[2, 4])
    assert parse("time,count,removals\n10,3,4\n5,1,2", scheme=plan) == expected
    assert parse("lower,upper,count\n,5,1\n5,10,3\n5,,2\n10,,4", scheme=plan) == expected
    assert parse("time,count\n10,3", scheme=plan) == plan.observe([0, 3])
    for text in ("time,count\n7,1", "lower,upper\n0,10", "lower,upper\n5,5"):
        with pytest.raises(DataError, match=r"row 2.*inspections"):
            parse(text, scheme=plan)


def test_tables_in_memory():
    frame = pd.DataFrame({"Hours": [12.5, 40, 7], "censored": [False, True, False]}, index=[7, 3, 5])
    for table in (frame, frame.convert_dtypes(), frame.astype(str), frame.set_index("Hours")):
        assert read(table) == MIXED
    assert read(frame["Hours"]) == read([12.5, 40, 7]) == read(np.array([12.5, 40, 7])) == TIMES
    assert read(pd.Series([12.5, "40+", 7])) == read(MIXED.to_frame()) == MIXED
    assert list(frame["Hours"]) == [12.5, 40, 7]
    with pytest.raises(DataError, match="row 2, column 'time'"):
        read(pd.DataFrame({"time": [1, None]}))
    with pytest.raises(DataError, match=r"(?s)row 1.*plain numbers"):
        read(pd.DataFrame({"time": pd.to_timedelta([1, 2], unit="h")}))


def test_scipy_censored_data():
    data = read(CensoredData([4], left=[1], right=[9, 9], interval=[[2, 3]]))
    assert data == LifeData([4, 0, 9, 9, 2], [4, 1, INF, INF, 3])


def test_the_echo(capsys):
    text = "Rig 4\nid;Hours;censored\na;12,5;0\n\nb;40;1\nc;7;0\n"
    parse(text, quiet=True)
    parse(text)
    assert capsys.readouterr() == (
        "",
        "Read 3 units: 2 failures, 1 survivor. Used 'Hours' as time, 'censored' as status (0 = failure); "
        "ignored 'id'; skipped row 1 above the table; skipped row 4 with no content; decimal comma. "
        "To keep an ignored column, name it in covariates=.\n",
    )


@pytest.mark.parametrize(
    "options",
    [
        {"scheme": "type-ii"},
        {"decimal": ";"},
        {"delimiter": ",,"},
        {"sheet": 1},
        {"time": "absent"},
        {"time": [1, 2]},
        {"time": 1, "count": 1},
        {"failed": 1},
    ],
)
def test_bad_options(options):
    with pytest.raises(DataError):
        parse("time\n1\n2", **options)


def test_the_row_limit(monkeypatch):
    assert limits.ROWS >= 5_000_000
    monkeypatch.setattr(limits, "ROWS", 3)
    assert parse("time\n1\n2\n3\n").n == 3
    for source in (io.StringIO("time\n1\n2\n3\n4"), pd.Series([1, 2, 3, 4]), io.StringIO("1 2 3 4")):
        with pytest.raises(DataError, match="too large"):
            read(source)
