"""A long forecast table as matrices of quantiles, in time and memory that grow linearly with its rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from wardcast.forecasts import TASK_COLUMNS
from wardcast.scoring.formulas import exact_levels
from wardcast.series import Floats, Integers

FORECAST_KEY = ("model", *TASK_COLUMNS)
_BLOCK_VALUES = 250_000


class Block(NamedTuple):
    """Forecasts with equally many levels: their numbers, and their rows in the table (forecasts by levels)."""

    forecasts: Integers
    rows: Integers


@dataclass(frozen=True)
class Arrangement:
    """Where each forecast's rows are. Forecasts are numbered in the order of model, series, origin and horizon.

    Attributes:
        levels: The distinct levels, ascending.
        level_of_row: For each row of the table, its place in `levels`.
        order: The table's rows, by forecast and then by level.
        starts: Where each forecast begins in `order`.
    """

    levels: Floats
    level_of_row: Integers
    order: Integers
    starts: Integers

    @classmethod
    def of(cls, table: pl.DataFrame) -> Self:
        written = table["quantile"].to_numpy()
        distinct = table["quantile"].unique().sort().to_numpy()
        levels, level_of_distinct = np.unique(exact_levels(distinct), return_inverse=True)
        level_of_row = level_of_distinct.astype(np.int32)[np.searchsorted(distinct, written)]
        forecast_of_row = _number_forecasts(table)
        order = np.argsort(forecast_of_row * len(levels) + level_of_row, kind="stable")
        starts = np.flatnonzero(np.diff(forecast_of_row[order], prepend=-1))
        return cls(levels, level_of_row, order, starts)

    @property
    def first_rows(self) -> Integers:
        return self.order[self.starts]

    def blocks(self) -> Iterator[Block]:
        counts = np.diff(self.starts, append=len(self.order))
        for count in np.unique(counts):
            alike = np.flatnonzero(counts == count)
            size = max(1, _BLOCK_VALUES // int(count))
            for first in range(0, len(alike), size):
                forecasts = alike[first : first + size]
                yield Block(forecasts, self.order[self.starts[forecasts, None] + np.arange(count)])


def _number_forecasts(table: pl.DataFrame) -> Integers:
    """An integer for each row that is equal within a forecast and sorts as its key does."""
    numbers, span = np.zeros(table.height, dtype=np.int64), 1
    for name in FORECAST_KEY:
        codes, count = _codes(table[name])
        numbers *= count
        numbers += codes
        span *= count
        if span > 2**31:  # renumber before the next product can overflow
            numbers, span = _codes(pl.Series(numbers))
            numbers = numbers.astype(np.int64)
    return numbers


def _codes(column: pl.Series) -> tuple[Integers, int]:
    distinct = column.unique()
    if column.dtype.is_integer() or column.dtype == pl.Date:
        return np.searchsorted(distinct.sort().to_physical().to_numpy(), column.to_physical().to_numpy()), len(distinct)
    return column.cast(pl.Enum(distinct.cast(pl.String).sort())).to_physical().to_numpy(), len(distinct)
