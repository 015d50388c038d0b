import io

import examples
import numpy as np
import pandas as pd
import pytest

import bayescens as bc

TABLE = pd.DataFrame(
    {"prior": ["=1+1", r"a|b & \input{x} 5% _<i>"], "bias": [-1 / 3, np.nan], "note": ["", "why_not"]}
)


def test_csv_keeps_digits_and_defuses_formulas(tmp_path):
    bc.export(TABLE, tmp_path / "table.csv")
    back = pd.read_csv(tmp_path / "table.csv")
    assert back["prior"].tolist() == ["'=1+1", TABLE["prior"][1]]
    assert back["bias"][0] == -1 / 3


def test_markdown_keeps_text_as_text():
    lines = bc.export(TABLE, format="markdown").splitlines()
    assert lines[3] == r"| a\|b \& \\input{x} 5% \_\<i\> | n/e | \[1\] |"
    assert lines[-1] == r"\[1\] why_not"


def test_latex_keeps_text_as_text():
    text = bc.export(TABLE, format="latex")
    assert r"a\textbar{}b \& \textbackslash{}input\{x\} 5\% \_\textless{}i\textgreater{} & n/e" in text
    assert "$-$0.33333" in text


def test_a_result_exports_its_table():
    text = bc.export(examples.weibull().posterior(), format="csv")
    assert pd.read_csv(io.StringIO(text))["quantity"].tolist() == ["shape", "scale"]


def test_bad_targets(tmp_path):
    with pytest.raises(bc.DataError, match=r"\.csv"):
        bc.export(TABLE, tmp_path / "table.doc")
    with pytest.raises(bc.DataError, match="does not exist"):
        bc.export(TABLE, tmp_path / "none" / "table.csv")


@pytest.mark.parametrize("format", ["csv", "markdown", "latex"])
@pytest.mark.parametrize(
    "index",
    [
        ["first", "second"],
        [250, 500],
        [2.5, 7.5],
        pd.Index(["first", "second"], name="x"),
        [("u", 31), ("v", 32)],
    ],
)
def test_an_index_of_labels_is_kept(index, format):
    index = pd.MultiIndex.from_tuples(index) if isinstance(index[0], tuple) else index
    text = bc.export(pd.DataFrame({"x": [0.125, 0.375]}, index=index), format=format)
    assert all(str(label) in text for label in [*np.ravel(list(index)), 0.125, 0.375])


def test_row_numbers_are_left_out():
    assert bc.export(TABLE[1:], format="csv").startswith("prior,bias,note")
    assert bc.export(TABLE[["bias"]][::-1], format="csv").startswith("bias")


def test_columns_of_one_name_and_a_note_of_numbers_are_kept():
    table = pd.DataFrame([[11, 12, 13]], columns=["a", "a", "note"])
    assert bc.export(table, format="markdown").splitlines()[2] == "| 11 | 12 | 13 |"


@pytest.mark.parametrize(
    "labels",
    [
        ["=1+1", "@x", "+"],
        ["007", "1e3", "-2"],
        ["NA", "-", "#N/A"],
        ["85 C", "90 C", "95 C"],
        ["'=a", "'old'", "'x"],
        ["=a'", "5'", 'a,"b"'],
        ["Steps(", "{0: 1}", "total"],
    ],
)
def test_data_read_back_with_their_covariates(labels, tmp_path):
    steps = [bc.Steps({0: 2, 1 / 3: 3}), bc.Steps({0: "off", 5: "=on"}), bc.Steps({0: -0.1})]
    covariates = {"lot": labels, "Temp (C)": [-40, 1 / 3, 1.234], "volts": steps}
    data = bc.LifeData([3, 5, 0], [3, np.inf, 2], [1, 8, 2], [0, 1, 0], covariates=covariates)
    bc.export(data, tmp_path / "lives.csv")
    assert bc.read(tmp_path / "lives.csv", covariates=list(covariates), quiet=True) == data
    assert not any(cell[0] in "=+-@" for cell in pd.read_csv(tmp_path / "lives.csv", dtype=str)["lot"])


def test_data_show_their_labels_unmarked_outside_csv():
    data = bc.LifeData([3], [3], covariates={"lot": "007"})
    assert bc.export(data).splitlines()[2] == "| 3 | 3 | 1 | 0 | 007 |"
