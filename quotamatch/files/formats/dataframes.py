"""Polars and pandas frames, and Parquet files."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from quotamatch.errors import InputError, quoted
from quotamatch.files.error_list import error_in
from quotamatch.files.parsing.grid import MANY_COLUMNS, Grid, check_extent
from quotamatch.market.tables import limits

_FAILURES = (pl.exceptions.PolarsError, pl.exceptions.PanicException)


def is_frame(given: object) -> bool:
    """Whether this is a Polars or pandas frame. pandas is optional, so its class is recognized by name."""
    kinds = {(each.__module__.partition(".")[0], each.__name__) for each in type(given).__mro__}
    return isinstance(given, pl.DataFrame | pl.LazyFrame) or ("pandas", "DataFrame") in kinds


def read_frame(frame: Any, source: str) -> Grid:
    try:
        if isinstance(frame, pl.LazyFrame):
            frame = frame.collect()
        if isinstance(frame, pl.DataFrame):
            _refuse_many_contracts(frame.lazy(), len(frame), source)
            return _grid(frame.columns, frame.get_columns(), source)
        if frame.columns.nlevels > 1:
            raise InputError(f"{source} has several rows of headers. Give each column one name.")
        check_extent(1, frame.shape[1], 0, source)
        names, columns = list(frame.columns), [frame.iloc[:, index] for index in range(frame.shape[1])]
        if any(frame.index.names) or list(frame.index[:1000]) != list(range(min(len(frame), 1000))):
            names = [*frame.index.names, *names]
            columns = [*map(frame.index.get_level_values, range(frame.index.nlevels)), *columns]
        series = list(map(_from_pandas, columns))
        _refuse_many_contracts(pl.LazyFrame({str(at): each for at, each in enumerate(series)}), len(frame), source)
        return _grid(["" if name is None else str(name) for name in names], series, source)
    except (*_FAILURES, UnicodeError) as error:
        raise InputError(f"{source} cannot be read as text: {error}") from error


def read_parquet(path: Path, most_rows: int, noun: str) -> Grid:
    try:
        scan = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        height = scan.select(pl.len()).collect().item()
        limits.enforce(height, most_rows, noun, str(path))
        check_extent(height, len(scan.collect_schema()), 2 * limits.CONTRACTS, str(path))
        _refuse_many_contracts(scan, height, str(path))
        frame = scan.collect()
    except _FAILURES as error:
        raise InputError(f"{path} is not a sound Parquet file: {error}") from error
    # Where pandas stores an index that has no name.
    names = sorted(frame.columns, key=lambda name: name != "__index_level_0__")
    grid = read_frame(frame[names], str(path))
    return Grid(grid.source, grid.columns, ["" if name == "__index_level_0__" else name for name in names])


def _refuse_many_contracts(frame: pl.LazyFrame, height: int, source: str) -> None:
    """Count the cells of a wide table or a matrix that are neither empty nor zero, before they become text."""
    kinds = frame.collect_schema().dtypes()
    check_extent(1, len(kinds), 0, source)
    if len(kinds) > MANY_COLUMNS and height * (len(kinds) - 1) > limits.CONTRACTS:
        counts = [
            pl.nth(at).is_between(0, math.inf, "right").sum() if kind.is_numeric() else pl.nth(at).count()
            for at, kind in enumerate(kinds)
        ]
        limits.enforce(sum(frame.select(counts[1:]).collect().row(0)), limits.CONTRACTS, "contracts", source)


def _from_pandas(column: Any) -> pl.Series:
    values = column.to_numpy()
    if values.dtype.kind in "iufb" and values.dtype == column.dtype:
        return pl.Series(values)
    pairs = zip(column.astype(object), column.isna(), strict=True)
    return pl.Series([None if missing else str(value) for value, missing in pairs], dtype=pl.String)


def _grid(names: Sequence[str], columns: Sequence[pl.Series], source: str) -> Grid:
    texts = []
    for name, cells in zip(names, columns, strict=True):
        if cells.dtype.is_nested():
            raise error_in(source, f"the column {quoted(name)} holds lists. Give each value a row of its own.")
        if cells.dtype == pl.Duration:
            cells = cells.dt.to_string()
        texts.append((cells.fill_nan(None) if cells.dtype.is_float() else cells).cast(pl.String))
    return Grid(source, texts, names)
