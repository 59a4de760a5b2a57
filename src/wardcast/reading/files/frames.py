"""Tables that come with types: Parquet files and the data frames of Polars and pandas."""

from typing import Any

import polars as pl

from wardcast.reading.files import limits
from wardcast.reading.files.cells import distinct_names, trimmed
from wardcast.reading.files.table import Table
from wardcast.reading.options import ReadingOptions


def typed_table(frame: pl.DataFrame, name: str, options: ReadingOptions) -> Table:
    limits.ROWS.check(frame.height, name)
    limits.COLUMNS.check(frame.width, name)
    columns = []
    for column, label in zip(frame, distinct_names(frame.columns), strict=True):
        column = column.alias(label)
        if column.dtype == pl.Object:
            column = _as_text(column.name, column.to_list())
        if not (column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration)):  # no table of ours has these
            columns.append(column)
    return Table(trimmed(pl.DataFrame(columns)), name, options)


def from_pandas(frame: Any) -> pl.DataFrame:
    """Convert through NumPy, because Polars' own conversion needs PyArrow. An index that says something is kept."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    counts_rows = frame.index.name is None and frame.index.dtype.kind in "iu"
    labels = [name for name in frame.index.names if name is not None]
    if not counts_rows and not (labels and all(label in frame.columns for label in labels)):
        frame = frame.reset_index()
    header = [" ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name) for name in frame.columns]
    return pl.DataFrame([_column(name, frame.iloc[:, at]) for at, name in enumerate(distinct_names(header))])


def _column(name: str, cells: Any) -> pl.Series:
    if str(cells.dtype).startswith("period"):
        cells = cells.dt.end_time
    if getattr(cells.dtype, "tz", None) is not None:
        cells = cells.dt.tz_localize(None)
    if cells.dtype.kind == "M":
        return pl.Series(name, cells.to_numpy(dtype="datetime64[us]"))
    if cells.dtype.kind in "iu" and not cells.hasnans:
        return pl.Series(name, cells.to_numpy(dtype="int64"))
    if cells.dtype.kind in "iuf":
        return pl.Series(name, cells.to_numpy(dtype="float64", na_value=float("nan")), nan_to_null=True)
    return _as_text(name, cells.astype(object).where(cells.notna(), None).tolist())


def _as_text(name: str, cells: list[Any]) -> pl.Series:
    return pl.Series(name, [None if cell is None else str(cell) for cell in cells], dtype=pl.String)
