"""How much input is accepted. Each limit is checked before the memory is spent."""

from bayescens.errors import DataError

ROWS = 10_000_000
"""Or times in a list that runs along the lines."""
COLUMNS = 16_384
CELLS = 60_000_000
BYTES = 500_000_000
CELL_LENGTH = 131_072
"""In a text file. Python's csv module takes no more."""
COUNT = 100_000_000_000
"""In one row. Summed over all rows it stays within 64 bits."""

MERGE_ROWS = "Merge equal rows, and give their number in a count column."
DROP_COLUMNS = "Leave out the columns that are not needed."
SHRINK = "Leave out the columns that are not needed, or merge equal rows and give their count."


def check(size: float, limit: int, unit: str, cure: str = SHRINK) -> None:
    if size > limit:
        raise DataError(f"the input is too large: the limit is {limit:,} {unit}.\n{cure}")


def check_shape(rows: int, columns: int) -> None:
    check(rows, ROWS, "rows", MERGE_ROWS)
    check(columns, COLUMNS, "columns", f"Give each unit a row, not a column. {DROP_COLUMNS}")
    check(rows * columns, CELLS, "cells")


def check_list(values: int, unit: str) -> None:
    check(values, ROWS, unit, "Give each distinct time a row, with its number in a count column.")
