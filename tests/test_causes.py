"""The cause of failure in each row of `LifeData`."""

import pickle

import numpy as np
import pandas as pd
import pytest

from bayescens import DataError, LifeData
from bayescens.data import known_causes, some_rows

ROWS = ([3, 4, 0, 6], [3, 4, 2, np.inf], [1, 2, 3, 4])


@pytest.mark.parametrize(
    "cause",
    [
        ["2", "", " 1 ", None],
        (2, np.nan, 1.0, pd.NA),
        np.array([2, np.nan, 1, np.nan]),
        np.ma.masked_equal([2, 0, 1, 0], 0),
        np.array(["2", "", "1", ""]),
        pd.Series([2, None, 1, None], index=[9, 8, 7, 6], dtype="Int64"),
        pd.Categorical(["2", None, "1", None]),
    ],
)
def test_every_form_gives_the_same_labels(cause):
    data = LifeData(*ROWS, cause=cause)
    assert data.cause.tolist() == ["2", None, "1", None]
    assert type(data.cause[0]) is str
    assert known_causes(data) == ["2", "1"]
    assert str(data).endswith("; causes: 2 1, 1 3, unknown 2")


def test_one_label_serves_every_row_that_failed():
    assert LifeData(*ROWS, cause="leak").cause.tolist() == ["leak", "leak", "leak", None]


def test_data_without_causes_show_none():
    data = LifeData(*ROWS)
    assert data.cause.tolist() == [None] * 4
    assert "cause" not in data.to_frame() and "cause" not in str(data)
    assert known_causes(LifeData([1, 2], [1, 2], [0, 1], cause=["a", None])) == []


@pytest.mark.parametrize(
    ("cause", "words"),
    [
        (["a", "a", "a", "b"], "a survivor has the cause 'b' in row 4"),
        (["a"], "4 rows, but cause has 1"),
        ([True, False, True, None], "True is no cause"),
        ([["a"], "a", "a", None], "is no cause"),
        ({"a": 1}, "flat list"),
    ],
)
def test_causes_that_cannot_be_are_refused(cause, words):
    with pytest.raises(DataError, match=words):
        LifeData(*ROWS, cause=cause)


def test_causes_are_part_of_the_data():
    data = LifeData(*ROWS, cause=["a", None, "b", None], covariates={"cause": 1})
    copy = pickle.loads(pickle.dumps(data))
    assert copy == data != LifeData(*ROWS, cause="a", covariates={"cause": 1})
    assert not copy.cause.flags.writeable and not data.cause.flags.writeable
    assert some_rows(data, [2, 0]).cause.tolist() == ["b", "a"]
    assert list(data.to_frame())[4:] == ["cause", "cause (2)"]


def test_a_pickle_from_before_causes_opens():
    data, old = LifeData(*ROWS), object.__new__(LifeData)
    old.__setstate__({name: value for name, value in vars(data).items() if name != "cause"})
    assert old == data
