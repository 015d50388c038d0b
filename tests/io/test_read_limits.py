"""Input beyond a limit is refused before the memory is spent, and input within it is read."""

import io
import re
from pathlib import Path

import numpy as np
import pytest
from child import GIGABYTE, printed
from scipy.stats import CensoredData

from bayescens import DataError, LifeData
from bayescens.io.reading import delimited, limits, read

REFUSAL = """
def refusal(source):
    try:
        bc.read(source)
    except bc.DataError as error:
        return " ".join(str(error).split())
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("piece", "message"),
    [
        ("12.5,", "10,000,000 values on one line"),
        ("12.5 ", "10,000,000 values on one line"),
        ("12.5\n", "10,000,000 rows"),
        ("1 2 3 4 5 6 7 " * 9 + "\n", "60,000,000 cells"),
        ("xxxxx", "131,?072"),
    ],
    ids=["commas", "spaces", "rows", "cells", "one cell"],
)
def test_a_huge_text_is_refused(piece, message, tmp_path):
    path = tmp_path / "huge.csv"
    path.write_text(piece * (165_000_000 // len(piece)))
    answer = printed(f"{REFUSAL}\nprint(refusal(sys.argv[1]))", path, memory=3 * GIGABYTE // 2)
    path.unlink()
    assert re.search(message, answer)


@pytest.mark.slow
def test_huge_objects_are_refused():
    code = """
import dask.array, pandas as pd, polars as pl, pyarrow as pa, itertools

class Endless:
    def read(self, size):
        return b"1\\n" * (size // 2)

batch = pa.record_batch({"time": np.ones(10**6)})
for source, cause in [
    (range(1, 10**30), "10,000,000 rows"),
    ({"time": range(1, 10**12), "failed": 1}, "10,000,000 rows"),
    ({f"x{k}": range(10**6) for k in range(1000)}, "60,000,000 cells"),
    (dict.fromkeys(range(20_000), 1), "16,384 columns"),
    ([{k: 1} for k in range(50_000)], "60,000,000 cells"),
    ([range(10**10)], "must be flat"),
    ({"x": np.broadcast_to(1.0, (2, 10**10))}, "several values"),
    ({"time": itertools.count(1)}, "as a list"),
    (itertools.count(1), "cannot read"),
    (["1" * 10**6] * 10**6, "500,000,000 characters"),
    (np.broadcast_to(1.0, 10**10), "10,000,000 rows"),
    (pd.DataFrame(np.broadcast_to(1.0, (10**6, 10**4)), copy=False), "60,000,000 cells"),
    (dask.array.ones(10**10), "10,000,000 rows"),
    (pa.RecordBatchReader.from_batches(batch.schema, itertools.repeat(batch)), "10,000,000 rows"),
    (pl.concat([pl.LazyFrame({"time": np.ones(10**6)})] * 1000, rechunk=False), "10,000,000 rows"),
    (Endless(), "500,000,000 bytes"),
]:
    assert cause in refusal(source), (cause, refusal(source))
"""
    printed(REFUSAL + code)


@pytest.mark.slow
@pytest.mark.parametrize("delimiter", [",", " "])
def test_one_long_line_of_times_is_read(delimiter, tmp_path):
    path = tmp_path / "line.csv"
    path.write_text(delimiter.join(map(str, range(1, 500_001))))
    code = "print(np.array_equal(bc.read(sys.argv[1]).lower, np.arange(1, 500_001)))"
    assert printed(code, path, memory=GIGABYTE) == "True"


@pytest.mark.parametrize("seed", range(40))
def test_the_count_of_cells_is_that_of_the_splitting(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    delimiter, widths = rng.choice([*",;\t §"]), rng.integers(1, 30, rng.integers(1, 6))
    rows = [[str(value) for value in rng.integers(1, 2000, width)] for width in widths]
    text = "\n".join(map(delimiter.join, rows)) + rng.choice(["", "\n"])
    monkeypatch.setattr(delimited, "BLOCK", 7)
    monkeypatch.setattr(limits, "ROWS", widths.max())
    monkeypatch.setattr(limits, "CELLS", widths.sum())
    grid = delimited.split(text, delimiter, None)
    assert [grid.row(index) for index in range(len(rows))] == rows
    if widths.max() > 1:
        monkeypatch.setattr(limits, "ROWS", widths.max() - 1)
        with pytest.raises(DataError, match="on one line"):
            delimited.split(text, delimiter, None)


def test_a_stream_that_gives_a_little_at_a_time_is_read_to_its_end():
    class Trickle(io.BytesIO):
        def read(self, size):
            return super().read(min(size, 6))

    assert read(Trickle(b"time\n125\n340\n")).lower.tolist() == [125, 340]


def test_a_range_is_a_list_of_times():
    assert read(range(1, 4)) == LifeData([1, 2, 3], [1, 2, 3])


def test_sums_of_counts_cannot_wrap_round():
    # Failures, survivors and left-censored units may each fill a column, and removals add to counts.
    assert 3 * limits.ROWS * 2 * limits.COUNT < 2**63
    assert read({"time": [1, 2], "count": limits.COUNT}, count="count").n == 2 * limits.COUNT
    for role in ("count", "removals"):
        with pytest.raises(DataError, match=r"(?s)row 1.*too large.*100,000,000,000"):
            read({"time": range(1, 2001), role: 2**53})


def test_censored_data_of_another_form_is_refused():
    """SciPy has no public way to the values, so a change must not pass for other data."""
    data = CensoredData([4], left=[1], right=[9], interval=[[2, 3]])
    assert read(data) == LifeData([4, 0, 9, 2], [4, 1, np.inf, 3])

    class Longer(CensoredData):
        def __len__(self):
            return 2

    class Renamed(Longer):
        def __init__(self):
            pass

    for changed in (Longer([4]), Renamed()):
        with pytest.raises(DataError, match="version of SciPy"):
            read(changed)


def test_the_manual_states_each_limit():
    manual = (Path(__file__).parents[2] / "docs" / "files.md").read_text()
    for limit in (limits.ROWS, limits.COLUMNS, limits.CELLS, limits.CELL_LENGTH, limits.COUNT):
        assert f"| {limit:,}" in manual
    assert f"| {limits.BYTES // 10**6} MB" in manual
