"""Tables that are already in memory."""

import math
import sys
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from bayescens.covariates import Level
from bayescens.errors import DataError
from bayescens.io.reading import limits
from bayescens.io.reading.table import TEXT, Cells, Column, Table, as_text

Named = list[tuple[Any, Any]]
# SurPyval gives both ends of an interval, or of a truncation, in one array.
_PAIRS = {"x": ("xl", "xr"), "t": ("tl", "tr")}


def _is_instance(value: Any, module: str, *names: str) -> bool:
    """Whoever holds such an object has imported its module already."""
    return module in sys.modules and isinstance(value, tuple(getattr(sys.modules[module], n) for n in names))


def object_table(source: Any) -> Table | None:
    """The table in a data frame, a record array, a dict of columns or a list. None for anything else."""
    named = _named_columns(source)
    if named is None:
        return None
    length = max((_length(values) for _, values in named), default=0)
    limits.check_shape(length, len(named))
    table = Table([_padded(_column(name, k, values), length) for k, (name, values) in enumerate(named, 1)])
    if isinstance(source, np.ndarray) and len(source.dtype.names or ()) == 2:
        table.event_first = source.dtype[0].kind == "b" and source.dtype[1].kind in "iuf"
    return table


def _length(values: Any) -> int:
    try:
        return len(values)
    except OverflowError:  # A range may be longer than len() can say.
        return sys.maxsize


def _named_columns(source: Any) -> Named | None:
    if _is_instance(source, "scipy.stats", "CensoredData"):
        return _censored_data(source)
    if _is_instance(source, "pandas", "Series"):
        source = source.to_frame("" if source.name is None else source.name)
    if _is_instance(source, "pandas", "DataFrame"):
        limits.check_shape(*source.shape)
        levels = [(k, name) for k, name in enumerate(source.index.names) if name is not None]
        return [*source.items(), *((name, source.index.get_level_values(k)) for k, name in levels)]
    if _is_instance(source, "polars", "LazyFrame"):
        # One row too many shows that the frame is too large.
        width = max(len(source.head(0).collect().columns), 1)
        source = source.head(min(limits.ROWS, limits.CELLS // width) + 1).collect()
    if _is_instance(source, "polars", "DataFrame"):
        return [(series.name, series) for series in source.get_columns()]
    if _is_instance(source, "pyarrow", "Table", "RecordBatch"):
        return list(zip(source.column_names, source.columns, strict=True))
    if _is_instance(source, "polars", "Series") or _is_instance(source, "pyarrow", "Array", "ChunkedArray"):
        return [(getattr(source, "name", ""), source)]
    if isinstance(source, np.ndarray) and source.dtype.names and source.ndim == 1:
        return _from_mapping({name: source[name] for name in source.dtype.names})
    if isinstance(source, Mapping):
        return _from_mapping(source)
    if isinstance(source, list | tuple | range | np.ndarray):
        return _from_list(source)
    return _converted(source)


def _converted(source: Any) -> Named | None:
    """The data frames of other libraries, by the conversion that each offers."""
    for method in ("to_pandas", "toPandas", "compute", "collect"):
        if callable(getattr(type(source), method, None)):
            _check_declared_shape(source)
            return _named_columns(getattr(source, method)())
    if not hasattr(source, "__arrow_c_stream__"):
        return None
    try:
        import pyarrow
    except ImportError:
        raise DataError(
            f"a {type(source).__name__} is read through pyarrow. Install it, or give a dict of columns."
        ) from None
    stream, batches, rows = pyarrow.RecordBatchReader.from_stream(source), [], 0
    for batch in stream:
        rows += batch.num_rows
        limits.check_shape(rows, batch.num_columns)
        batches.append(batch)
    return _named_columns(pyarrow.Table.from_batches(batches, stream.schema))


def _check_declared_shape(source: Any) -> None:
    """Refuse a frame that would be too large, before it is brought into memory."""
    shape = getattr(source, "shape", None)
    if isinstance(shape, tuple) and shape:
        # Dask counts its rows on demand, a partition at a time.
        sizes = [size.compute() if hasattr(size, "compute") else size for size in shape]
        if all(isinstance(size, Real) for size in sizes):
            limits.check_shape(sizes[0], math.prod(sizes[1:]))


def _from_list(source: Any) -> Named:
    if isinstance(source, np.ndarray):
        is_flat = source.ndim == 1
    else:
        limits.check_shape(_length(source), 1)
        if source and all(isinstance(row, Mapping) for row in source):
            return _from_rows(source)
        is_flat = not _holds_sequences(source)
    if not is_flat:
        raise DataError("a list of times must be flat. Give several columns as a data frame or a dict.")
    return [("", source)]


def _from_rows(rows: Any) -> Named:
    keys: dict[Any, Any] = {}
    for row in rows:
        if not keys.keys() >= row.keys():
            limits.check_shape(len(rows), len(row))
            keys.update(row)
            limits.check_shape(len(rows), len(keys))
    return [(key, [row.get(key) for row in rows]) for key in keys]


def _holds_sequences(values: Any) -> bool:
    kinds = {kind for kind in set(map(type, values)) if hasattr(kind, "__len__")} - {str}
    return bool(kinds) and any(map(_is_sequence, values))


def _is_sequence(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str | bytes) and getattr(value, "ndim", 1) > 0


def _from_mapping(source: Mapping[Any, Any]) -> Named:
    """A single value stands for every row, and None for a column that is not there."""
    length = max((_length(values) for values in source.values() if _is_sequence(values)), default=1)
    limits.check_shape(length, sum(values is not None for values in source.values()))
    indexes = [values.index for values in source.values() if _is_instance(values, "pandas", "Series")]
    for index in indexes[1:]:
        if not index.equals(indexes[0]) and set(index) == set(indexes[0]):
            raise DataError("the Series list their rows in different orders. Join them in a DataFrame.")
    named: Named = []
    for name, values in source.items():
        if values is None:
            continue
        if isinstance(values, Mapping | set | frozenset | Iterator):
            raise DataError(f"{name!r} holds a {type(values).__name__}. Give each column as a list.")
        if not _is_sequence(values):
            values = [values] * length
        if getattr(values, "ndim", 1) > 1 or (
            isinstance(values, list | tuple) and not {list, tuple, np.ndarray}.isdisjoint(map(type, values))
        ):
            named += _split_pairs(name, values)
        else:
            named.append((name, values))
    return named


def _split_pairs(name: Any, values: Any) -> Named:
    if name not in _PAIRS or any(_is_sequence(value) and _length(value) != 2 for value in values):
        raise DataError(f"{name!r} has several values in a row. Give each a column of its own.")
    pairs = [tuple(value) if _is_sequence(value) else (value, value) for value in values]
    return [(end, [pair[k] for pair in pairs]) for k, end in enumerate(_PAIRS[name])]


def _series(values: Any) -> Any:
    """Any library's column as a pandas Series. Polars' own conversion would need pyarrow."""
    import pandas as pd

    if _is_instance(values, "polars", "Series"):
        values = _from_polars(values)
    elif _is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        return values.to_pandas()
    elif isinstance(values, np.ndarray) and not values.dtype.isnative:
        values = values.astype(values.dtype.newbyteorder())
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()
    is_list = isinstance(values, list | tuple) or (isinstance(values, np.ndarray) and values.dtype == object)
    # pandas would copy the texts before their size is checked.
    return pd.Series(values, dtype=object if is_list and str in map(type, values) else None)


def _from_polars(series: Any) -> Any:
    import pandas as pd

    if series.dtype.is_numeric():
        return (series if series.dtype.is_float() else series.cast(float)).to_numpy()
    if type(series.dtype).__name__ == "Enum":
        return pd.Categorical(series.to_list(), series.dtype.categories.to_list())
    return series.to_list()


def _categories(series: Any) -> tuple[Level, ...] | None:
    if (stated := getattr(series.dtype, "categories", None)) is None:
        return None
    return tuple(dict.fromkeys(map(float if stated.dtype.kind in "iuf" else as_text, stated.tolist())))


def _column(name: Any, position: int, values: Any) -> Column:
    name, series = str(name).strip(), _series(values)
    rows = np.arange(1, len(series) + 1)
    if series.dtype.kind in "iuf":
        is_single = series.dtype.kind == "f" and getattr(series.dtype, "itemsize", 8) == 4
        return Column(name, position, series.to_numpy(float, na_value=np.nan), rows, is_single=is_single)
    cells = series.astype(object).where(series.notna(), None).tolist()
    numeric = {kind: issubclass(kind, Real | Decimal) and kind is not bool for kind in set(map(type, cells))}
    stored = np.array([numeric[type(cell)] for cell in cells], bool)
    if bytes in numeric or np.bytes_ in numeric:
        cells = [cell.decode(errors="replace") if isinstance(cell, bytes) else cell for cell in cells]
    return Column(name, position, _texts(cells), rows, stored, categories=_categories(series))


def _texts(cells: list[Any]) -> Cells:
    texts, length = [], 0
    for text in map(as_text, cells):
        # A list holds a text once, however often it repeats it, but an array does not.
        length += len(text)
        if length > limits.BYTES:
            break
        texts.append(text)
    limits.check(length, limits.BYTES, "characters in a column", limits.DROP_COLUMNS)
    return np.array(texts, TEXT)


def _padded(column: Column, length: int) -> Column:
    """A short column, with the rows that it lacks marked."""
    lacking = length - len(column.cells)
    if not lacking:
        return column
    filler = np.full(lacking, "" if column.is_text else np.nan, column.cells.dtype)
    rows = np.arange(1, length + 1)
    return replace(
        column,
        cells=np.concatenate([column.cells, filler]),
        rows=rows,
        stored=None if column.stored is None else np.pad(column.stored, (0, lacking)),
        absent=rows > len(column.cells),
    )


def _censored_data(data: Any) -> Named:
    # SciPy has no public way to get the values back.
    limits.check_shape(len(data), 2)
    try:
        exact, left, right, between = data._uncensored, data._left, data._right, data._interval
        is_complete = sum(map(len, (exact, left, right, between))) == len(data)
    except AttributeError:
        is_complete = False
    if not is_complete:
        raise DataError(
            "this version of SciPy keeps a CensoredData in a form that bayescens does not know.\n"
            "Give the bounds as a dict with the keys 'lower' and 'upper'."
        )
    lower = np.concatenate([exact, np.zeros(len(left)), right, between[:, 0]])
    upper = np.concatenate([exact, left, np.full(len(right), np.inf), between[:, 1]])
    return [("lower", lower), ("upper", upper)]
