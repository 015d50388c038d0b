"""A column of causes, in every layout."""

import io
import json
from math import inf

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayescens as bc
from bayescens import DataError, schemes
from bayescens.cli import main
from bayescens.io.model_files import read_analysis


def read(text, **options):
    return bc.read(io.StringIO(text.replace("|", "\n")), quiet=True, **{"cause": "mode", **options})


def units(data):
    columns = (np.repeat(column, data.count).tolist() for column in (data.lower, data.upper, data.cause))
    return sorted(zip(*columns, strict=True), key=repr)


def of(*rows):
    return sorted(((float(low), float(high), cause) for low, high, cause in rows), key=repr)


USUAL = of((12, 12, "wear"), (19, 19, None), (40, inf, None))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,status,mode|12,F,wear|19,F,|40,S,", {}),
        ("time,status,mode|12,F,wear|19,F,NA|40,S,censored", {}),
        ("time,status,mode|12,F,wear|19,F,None|40,S,None", {}),
        ("time,status,mode|12,F,wear|19,F,Unknown|40,S", {}),
        ("time,cens,mode|12,0,wear|19,0,?|40,1,0", {"failed": 0}),
        ("time,mode|12,wear|19,|40+,", {}),
        ("lower,upper,mode|12,12,wear|19,19,|40,,", {}),
        ("lower,upper,mode|12,12,wear|19,19,?|40,40,running", {"status": "mode"}),
        ("time,mode|12,wear|19,?|40,Censored", {}),
        ("time,mode|12,wear|19,Unk.|40,OK.", {}),
        ("time,mode|12,wear|19,masked|40,none", {}),
        ("time,mode,rig|12,wear,a|19,unknown,a|40,suspended,b", {}),
        ("time,mode|12,wear|19,unknown|40,", {"censored": ""}),
        ("time,mode|12,wear|19,|40,intakt", {"censored": "intakt"}),
        ("time,mode|12,wear|19,|40,0", {"failed": ""}),
        ("time,status|12,wear|19,?|40,running", {"cause": "status"}),
        ("12,wear|19,?|40,running", {"time": 1, "cause": 2}),
        ("failures,suspensions,mode|12,40,wear|19,,", {}),
        ("time,mode|12,wear|19,", {"scheme": schemes.TypeI(3, stop=40)}),
        ("time,mode|19,?|40,censored|12,wear", {"scheme": schemes.TypeI(3, stop=40)}),
        ("time,mode|19,?|40,censored|12,wear", {"scheme": schemes.RandomCensoring()}),
        ("time,mode,lot|19,?,a|40,0,b|12,wear,a", {"scheme": schemes.TypeI(3, stop=40), "covariates": "lot"}),
        ("time,mode|19,?|12,wear", {"scheme": schemes.TypeI(3, stop=40), "covariates": {"volts": 5}}),
    ],
)
def test_layouts(text, options):
    assert units(read(text, **options)) == USUAL


def test_codes_are_text():
    expected = of((1, 1, "1"), (2, 2, "2"), (3, inf, None))
    assert units(read("time;mode|1,0;1,0|2,0;2,0|3,0;0,0")) == expected
    assert units(bc.read({"time": [1, 2, 3], "status": [1, 2, 0]}, cause="status", quiet=True)) == expected
    for column in ([1, 2, np.nan], pd.Categorical([1.0, 2.0, None]), pd.array([1, 2, None], "Int64")):
        frame = pd.DataFrame({"time": [1, 2, 3], "failed": [1, 1, 0], "mode": column})
        assert units(bc.read(frame, cause="mode", quiet=True)) == expected


def test_a_status_lets_a_doubtful_word_be_a_cause():
    assert read("time,event,mode|1,1,S|2,1,0|3,1,Suspension|4,0,_").cause.tolist() == [
        "S",
        "0",
        "Suspension",
        None,
    ]


def test_a_failure_before_its_time_has_a_cause_too():
    assert units(read("time,mode|<5,leak|<5,|9,0")) == of((0, 5, "leak"), (0, 5, None), (9, inf, None))


def test_removals_and_inspections():
    data = read("time,removals,mode|19,1,|12,2,wear")
    assert data == schemes.Progressive([2, 1]).observe([12, 19], cause=["wear", None])
    plan = schemes.IntervalInspection(12, inspections=[10, 20])
    expected = plan.observe({"leak": [3, 1], "crack": [2, 0], None: [0, 1]}, removals=[1, 4])
    assert (
        read("time,count,removals,mode|10,3,1,leak|10,2,0,crack|20,1,0,leak|20,1,4,", scheme=plan) == expected
    )
    text = "lower,upper,count,mode|0,10,3,leak|0,10,2,crack|10,,1,|10,20,1,leak|10,20,1,|20,,4,"
    assert read(text, scheme=plan) == expected
    sheet = read("last inspected,time,mode|10,20,leak|10,20,censored")
    assert units(sheet) == of((10, 20, "leak"), (20, inf, None))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            "time,mode|12,wear|40,",
            {},
            "row 3, column 'mode': the empty cell may mean a survivor.*\n.*censored=''",
        ),
        ("time,mode|12,wear|19,removed|40,", {}, "row 4.*may mean a survivor"),
        ("time,mode|12,W|19,S", {}, "row 3.*'S' may mean a survivor, or a failure by that cause"),
        ("time,mode|12,1|19,0|40,censored", {}, "row 3.*'0' may mean"),
        ("time,mode|12,1|19,0|40,", {"censored": ""}, "row 3.*'0' may mean"),
        ("time,mode|12,1|19,9|40,0", {"failed": [1, 2]}, "row 3.*'9' may mean"),
        ("time,mode|12,wear|40,still in use (censored)", {}, "row 3.*may mean"),
        ("time,mode|12,wear|40,", {"scheme": schemes.TypeI(2, stop=40)}, "row 3.*may mean"),
        ("lower,upper,mode|12,12,1|40,40,0", {}, "row 3.*'0' may mean"),
        (
            "time,status,mode|12,F,wear|40,S,wear",
            {},
            "row 3.*'wear' is a cause of failure, but the row is a surv",
        ),
        ("time,status,mode|12,F,censored|40,S,", {}, "row 2.*marks a survivor, but the row is a failure"),
        ("time,event,mode|12,1,1|19,1,0|40,0,0", {}, "row 3.*marks a survivor, but the row is a failure"),
        ("time,status,mode|12,F,wear|19,F", {}, "row 3.*ends early"),
        ("time,status,mode|12,F,#REF!", {}, "row 2.*gives no cause"),
        ("time,mode,d|12,wear,1|19,wear,0", {}, "'d' looks like the status"),
        ("time,mode|12,wear", {"covariates": "mode"}, "two uses"),
        ("time,mode|12,wear", {"cause": "mood"}, "matches no columns"),
        ("time,mode|12,wear", {"cause": ["wear"]}, "not its values"),
        ("1 2 3 4", {"cause": 1}, "no column can be the cause"),
        ("failures,suspensions,mode|12,40,wear|,50,wear", {}, "row 3.*the row is a survivor"),
    ],
)
def test_what_is_in_doubt_is_refused(text, options, message):
    with pytest.raises(DataError, match=message):
        read(text, **options)


def test_the_printed_line_counts_the_causes(capsys):
    bc.read({"hours": [1, 2, 3, 4], "mode": ["wear", "wear", "?", "censored"]}, cause="mode")
    assert capsys.readouterr().err == (
        "Read 4 units: 3 failures, 1 survivor. Used 'hours' as time, 'mode' as status (censored = survivor), "
        "'mode' as cause (wear 2, unknown 1).\n"
    )


def test_a_workbook_and_its_merged_cells(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "returns.xlsx"
    for row in (["time", "status", "mode"], [12, "F", "wear"], [19, "F"], [40, "S"]):
        book.active.append(row)
    book.save(path)
    assert units(bc.read(path, cause="mode", quiet=True)) == USUAL
    book.active.merge_cells("C2:C3")
    book.save(path)
    with pytest.raises(DataError, match=r"row 3.*merged"):
        bc.read(path, cause="mode")


@pytest.mark.parametrize("seed", range(20))
def test_any_table_reads_as_the_units_that_it_was_written_from(seed):
    rng = np.random.default_rng(seed)
    modes = [["wear", "Early fatigue", "錆"], ["1", "2", "30"]][seed % 2]
    unknown, survivor = (
        rng.choice(["?", "Unknown", "masked"]),
        rng.choice(["0", "None", "CENSORED", "running"]),
    )
    has_status, delimiter, order = rng.random() < 0.5, rng.choice([",", ";", "\t"]), rng.permutation(4)
    if has_status:
        unknown, survivor = rng.choice([unknown, "", "NA"]), rng.choice([survivor, "", "-"])
    rows, expected = [["Hours", "Failure mode", "qty", "state"]], []
    for time, kind, count in rng.integers([1, 0, 1], [9, 5, 4], (12, 3)):
        rows.append([time * 10, [*modes, unknown, survivor][kind], count, "FS"[int(kind == 4)]])
        expected += [(time * 10, inf if kind == 4 else time * 10, [*modes, None, None][kind])] * count
    text = "|".join(delimiter.join(str(row[k]) for k in order if has_status or k < 3) for row in rows)
    assert units(read(text, cause="failure mode", count="qty")) == of(*expected)


def test_exported_causes_read_back(tmp_path):
    labels = ["wear", "1", "0", "1.0", "-1", "unknown", "censored", "NA", "none", "=A1", "total", "S", None]
    times = np.arange(1, len(labels) + 2.0)
    upper = np.append(times[:-1], inf)
    data = bc.LifeData(times, upper, cause=[*labels, None], covariates={"lot": "85"})
    bc.export(data, tmp_path / "lives.csv")
    assert bc.read(tmp_path / "lives.csv", cause="cause", covariates="lot", quiet=True) == data


def test_model_files_and_flags(tmp_path, capsys):
    (tmp_path / "a.csv").write_text("time,mode\n40,leak\n12,wear\n19,?\n")
    (tmp_path / "a.toml").write_text(
        'family = "weibull"\nscheme = "type-i(3, stop=30)"\n'
        'data = { file = "a.csv", cause = "mode", complete = true }'
    )
    assert units(read_analysis(tmp_path / "a.toml")[0].data) == of(
        (12, 12, "wear"), (19, 19, None), (30, inf, None)
    )
    (tmp_path / "a.csv").write_text("time,mode\n40,\n12,wear\n19,?\n")
    command = ["fit", str(tmp_path / "a.csv"), "--family", "exponential", "--cause", "mode", "--json"]
    assert main(command) == 1
    assert "give --censored ''" in capsys.readouterr().err
    assert main([*command, "--censored", "", "--method", "mle"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["data"]["failures"] == 2 and "(wear 1, unknown 1)" in printed.err
