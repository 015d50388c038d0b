"""Covariates come from every source, keep their kind, and stay with their rows."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from bayescens import DataError, LifeData, schemes
from bayescens.covariates import Steps, levels_of
from bayescens.io.reading import read

INF = np.inf
TABLE = {"hours": [50, 60, 30], "event": [1, 0, 1], "Temp (C)": [85, -40, 0.5], "design": ["b", " a ", "b"]}


def parse(text, covariates, **options):
    return read(io.StringIO(text.replace("|", "\n")), covariates=covariates, quiet=True, **options)


def beside(name, values):
    return "time;event;{}|50;1;{}|60;0;{}|30;1;{}".format(name, *values.split(";"))


def mixed(**covariates):
    return LifeData([50, 60, 30], [50, INF, 30], covariates=covariates)


def workbook(table):
    book, file = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    for row in [list(table), *zip(*table.values(), strict=True)]:
        book.active.append(row)
    book.save(file)
    return io.BytesIO(file.getvalue())


SOURCES = {
    "dict": dict,
    "pandas": pd.DataFrame,
    "index": lambda table: pd.DataFrame(table).set_index("design"),
    "rows": lambda table: pd.DataFrame(table).to_dict("records"),
    "records": lambda table: pd.DataFrame(table).to_records(index=False),
    "text": lambda table: io.StringIO(pd.DataFrame(table).to_csv(index=False)),
    "polars": lambda table: pytest.importorskip("polars").DataFrame(table, strict=False),
    "arrow": lambda table: pytest.importorskip("pyarrow").table(table),
    "workbook": workbook,
}


@pytest.mark.parametrize("source", SOURCES)
def test_every_source(source):
    data = read(SOURCES[source](TABLE), covariates=["temp", "Design"], quiet=True)
    assert data == mixed(temp=[85, -40, 0.5], Design=["b", "a", "b"])
    with pytest.raises(DataError, match=r"row [23], column 'design': the empty cell gives no value"):
        read(SOURCES[source](TABLE | {"design": ["b", None, "b"]}), covariates="design", quiet=True)


def test_names_and_values_for_all_rows():
    assert list(read(TABLE, covariates=[3, "4"], quiet=True).covariates) == ["Temp (C)", "design"]
    asked = {"celsius": "temp", "rh": 3, "volts": {0: 2, 40: 3}, "load": Steps({0: "low"})}
    expected = mixed(celsius=[85, -40, 0.5], rh=3, volts=Steps({0: 2, 40: 3}), load=Steps({0: "low"}))
    assert read(TABLE, covariates=asked, quiet=True) == expected
    assert parse("50 1 7|60 0 8|30 1 9", {"x": "3"}, time=1, status=2, failed=1) == mixed(x=[7, 8, 9])


@pytest.mark.parametrize(
    "name",
    ["age", "cycles", "n", "count", "weight", "group", "rate", "entry", "censored", "removed", "rtrunc"],
)
@pytest.mark.parametrize("values", [[1, 20, 1], [0, 1, 0], [40, 55, 20]])
def test_a_covariate_has_no_other_use(name, values):
    assert parse(beside(name, ";".join(map(str, values))), name) == mixed(**{name: values})


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1,5;2;-3,25", [1.5, 2, -3.25]),
        ("1.200,5;-2.000;\u22121 000", [1200.5, -2000, -1000]),
        ("-0,125;+1;1e-3", [-0.125, 1, 0.001]),
        ("85 C;-40 C;12,5 C", [85, -40, 12.5]),
        ("85°C;90 °C;95°C", [85, 90, 95]),
        ("5kV;6kV;7kV", [5, 6, 7]),
        ("85%;60%;85%", [85, 60, 85]),
        ("304L;316L;304L", ["304L", "316L", "304L"]),
        ("1A;1B;1C", ["1A", "1B", "1C"]),
        ("none;low;high", ["none", "low", "high"]),
        ("+;-;+", ["+", "-", "+"]),
        ("<50;50-60;60+", ["<50", "50-60", "60+"]),
        ("A;B;1", ["A", "B", "1"]),
        ("'01;'02;RT", ["01", "02", "RT"]),
        ("{0: 1};Steps({0: 1, 9: 2});{0: 2}", [Steps({0: 1}), Steps({0: 1, 9: 2}), Steps({0: 2})]),
    ],
)
def test_kinds(cells, values):
    assert parse(beside("x", cells), "x") == mixed(x=values)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        *((f"85;{text};125", "is not a plain number") for text in ("85C", "hot", "inf", "<5", "8_5", "none")),
        *((f"85;{text};125", "gives no value") for text in ("", "n/a", "NaN", "-", "#DIV/0!")),
        ("a;NA;b", "gives no value"),
        ("85 C;358 K;90 C", "is not a number in C"),
        ("85C;hot;90C", "is not a number in C"),
        ("1;1,200;3", "is ambiguous"),
        ("1;1e999;3", "is infinite"),
        ("{0: 1};Steps({0: print(1)});{0: 1}", "is not a profile"),
    ],
)
def test_a_faulty_cell_is_named(cells, message):
    with pytest.raises(DataError, match=f"row 3, column 'x': .*{message}"):
        parse(beside("x", cells), "x")


def test_the_file_has_one_decimal_mark():
    assert parse("time;x|1,500;2,5|2;3", "x") == LifeData([1.5, 2], [1.5, 2], covariates={"x": [2.5, 3]})
    assert parse("time;x|1,5;2.500|2;3", "x").covariates["x"].tolist() == [2500, 3]
    with pytest.raises(DataError, match=r"has a decimal point, but .* has a decimal comma"):
        parse("time;x|1,5;2.5|2;3", "x")


def test_formulas_without_results_and_totals_are_no_labels():
    with pytest.raises(DataError, match=r"(?s)row 2, .*no saved result"):
        read(workbook(TABLE | {"x": ["=A2", "=A3", "=A4"]}), covariates="x")
    with pytest.raises(DataError, match=r"row 4, .*marks a summary"):
        parse("lot,time|a,5|b,6|Total,11", "lot")


@pytest.mark.parametrize("library", ["pandas", "arrow", "polars"])
@pytest.mark.parametrize("order", [["low", "NA", "high"], ["3", "1", "2"]])
def test_a_category_keeps_its_order(library, order):
    labels = sorted(order)
    source = pd.DataFrame({"time": [1, 2, 3], "x": pd.Categorical(labels, order), "y": np.float32(0.1)})
    if library == "arrow":
        source = pytest.importorskip("pyarrow").table(source)
    elif library == "polars":
        pl = pytest.importorskip("polars")
        types = {"time": pl.Int64, "x": pl.Enum(order), "y": pl.Float32}
        source = pl.DataFrame({"time": [1, 2, 3], "x": labels, "y": [0.1] * 3}, types)
    covariates = read(source, covariates=["x", "y"], quiet=True).covariates
    assert (list(covariates["x"]), levels_of(covariates, "x")) == (labels, order)
    assert list(covariates["y"]) == [0.1] * 3


def test_a_category_of_numbers():
    table = {"time": [1, 2, 3], "x": pd.Categorical([-1.5, 20, 1.234], [20, -1.5, 1.234])}
    assert read(table, covariates="x", quiet=True) == LifeData(
        [1, 2, 3], [1, 2, 3], covariates={"x": table["x"]}
    )


@pytest.mark.parametrize(
    ("covariates", "options", "message"),
    [
        ("tmep", {}, r"Did you mean 'Temp \(C\)'"),
        ("hours", {"time": "hours"}, "two uses"),
        ("hours", {"lower": "hours", "upper": "hours"}, "two uses"),
        ("design", {"ignore": "design"}, "two uses"),
        (["design", "Design"], {}, "two uses"),
        (["design", "design"], {}, "twice"),
        ({"x": [1, 2, 3]}, {}, "make it a column"),
        ({"x": np.nan}, {}, "finite number"),
        ({"x": {5: 1}}, {}, "from time 0"),
        ({1: "design"}, {}, "a text as its name"),
        ([1.5], {}, "names or numbers"),
        (True, {}, "names or numbers"),
        (pd.DataFrame(TABLE), {}, "cannot be a DataFrame"),
    ],
)
def test_bad_requests(covariates, options, message):
    with pytest.raises(DataError, match=message):
        read(TABLE, covariates=covariates, **options)


def test_skipped_and_stacked_rows_keep_their_covariates():
    assert parse("_t,_d,_st,x|50,1,1,7|9,1,0,|60,0,1,8||# note|30,1,1,9", "x") == mixed(x=[7, 8, 9])
    stacked = parse("x,failures,suspensions|7,50,|8,,60|9,30,", "x")
    assert stacked == LifeData([50, 30, 60], [50, 30, INF], covariates={"x": [7, 9, 8]})
    assert list(parse("x,failures,suspensions|7,50,60|7,30,", "x").covariates["x"]) == [7] * 3
    with pytest.raises(DataError, match=r"row 3, column 'x': .*no value"):
        parse("x,failures,suspensions|7,50,|,,60|9,30,", "x")


def test_layouts_without_a_row_for_each_unit():
    with pytest.raises(DataError, match=r"row 2, .*several lists"):
        parse("x,failures,suspensions|7,50,60|9,30,", "x")
    with pytest.raises(DataError, match="every cell is read as a time"):
        parse("1 2 3 4", 2)
    with pytest.raises(DataError, match="has no name"):
        parse("50 7|60 8", 2, time=1)
    assert list(parse("1 2 3 4", {"x": 5}).covariates["x"]) == [5] * 4


def test_the_echo(capsys):
    read(TABLE | {"id": list("abc")}, covariates={"celsius": "temp", "design": "design", "v": {0: 2, 9: 3}})
    assert capsys.readouterr().err == (
        "Read 3 units: 2 failures, 1 survivor. Used 'hours' as time, 'event' as status (1 = failure); "
        "covariates 'celsius' from 'Temp (C)' (numbers, -40 to 85), 'design' (labels 'a', 'b'), "
        "'v' (Steps({0: 2, 9: 3}) in every row); ignored 'id'. "
        "To keep an ignored column, name it in covariates=.\n"
    )
    with pytest.raises(DataError, match=r"covariates=\['weight'\]"):
        parse(beside("weight", "2;3;4"), None)


def test_the_echo_points_out_labels_that_differ_in_case(capsys):
    read({"time": [1, 2], "x": ["old", "Old"]}, covariates="x")
    assert "'Old' and 'old' count as different" in capsys.readouterr().err


def test_one_plan_over_several_samples():
    plan, text = schemes.TypeII(5, failures=2), "time,event,count,x|9,0,2,a|9,1,1,b|4,1,1,a|9,0,1,b"
    rows = [9, 9, 4, 9], [INF, 9, 4, INF], [2, 1, 1, 1]
    stages = plan.observe([4, 9]).withdrawals
    expected = LifeData(*rows, covariates={"x": list("abab")}, scheme=plan, withdrawals=stages)
    assert parse(text, "x", scheme=plan) == expected
    with pytest.raises(DataError, match="3 in the file, but 4 under the plan"):
        parse(text, "x", scheme=schemes.TypeII(6, failures=2))
    random = parse(text, "x", scheme=schemes.RandomCensoring("exponential"))
    assert (list(random.covariates["x"]), random.scheme.n) == (list("abab"), 5)


def test_units_that_the_plan_adds():
    plan, steps = schemes.TypeII(5, failures=2), Steps({0: 2, 5: 3})
    data = parse("time,x|9,a|4,a", {"x": "x", "v": steps}, scheme=plan)
    rows, stages = ([4, 9, 9], [4, 9, INF], [1, 1, 3]), plan.observe([4, 9]).withdrawals
    assert data == LifeData(*rows, covariates={"x": "a", "v": steps}, scheme=plan, withdrawals=stages)
    for text, scheme in [("time,x|9,a|4,b", plan), ("time,removals,x|9,1,a|4,2,b", None)]:
        with pytest.raises(DataError, match=r"(?s)no row for 3 of the plan's 5 units.*bayescens\.pool"):
            parse(text, "x", scheme=scheme)
    assert list(parse("time,removals,x|9,0,a|4,0,b", "x").covariates["x"]) == ["a", "b"]


def test_a_test_with_no_failure():
    plan = schemes.TypeI(5, stop=100)
    assert list(parse("time,x", {"v": 3}, scheme=plan).covariates["v"]) == [3]
    with pytest.raises(DataError, match="no rows"):
        parse("time,x", "x", scheme=plan)


def test_inspections_of_several_groups():
    plan = schemes.IntervalInspection(12, inspections=[10, 20])
    data = parse("time,count,removals,x|10,1,0,a|10,2,1,b|20,3,2,a|20,0,3,b", "x", scheme=plan)
    assert list(zip(data.lower, data.upper, data.count, data.covariates["x"], strict=True)) == [
        *[(0, 10, 1, "a"), (0, 10, 2, "b"), (10, 20, 3, "a")],
        *[(10, INF, 1, "b"), (20, INF, 2, "a"), (20, INF, 3, "b")],
    ]
    assert data.withdrawals == ((10, 1), (20, 5))
    with pytest.raises(DataError, match="no row for 9"):
        parse("time,count,x|10,1,a|20,2,b", "x", scheme=plan)


@pytest.mark.parametrize("seed", range(60))
def test_any_table_reads_as_it_was_written(seed):
    rng = np.random.default_rng(seed)
    size, (delimiter, decimal) = rng.integers(2, 30), [",.", ";,", "\t.", "\t,", ";."][seed % 5]
    times, failed, count = (
        rng.integers(1, 9999, size) + 0.25,
        rng.random(size) < 0.7,
        rng.integers(1, 4, size),
    )
    number, label = map(str, rng.choice(["age", "n", "weight", "Temp (C)", "start", "status", "R"], 2, False))
    values = rng.normal(0, 10.0 ** rng.integers(5), size).round(rng.integers(4))
    labels = rng.choice(["old", "new design", "a;b", "x,y", "failed", "Größe", "B2"], size)
    form, unit = rng.choice(["{}", "{:,}", "{:+}"]), rng.choice(["", " V", "°C"])
    marks = str.maketrans(".,", ",.") if decimal == "," else {}
    table = {
        "hours": [str(time).translate(marks) for time in times],
        "event": failed.astype(int),
        "quantity": count,
        number: [form.format(value).translate(marks) + unit for value in values],
        label: [f"{text} " for text in labels],
    }
    header, file = rng.permutation(list(table)), io.StringIO()
    csv.writer(file, delimiter=delimiter).writerows([header, *zip(*map(table.get, header), strict=True)])
    data = read(io.StringIO(file.getvalue()), count="quantity", covariates=[number, label], quiet=True)
    assert data == LifeData(
        times, np.where(failed, times, INF), count, covariates={number: values, label: labels}
    )
