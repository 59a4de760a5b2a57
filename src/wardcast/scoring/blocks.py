"""A long forecast table as matrices of quantiles, in time and memory that grow linearly with its rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import polars as pl

from wardcast.data.forecasts import TASK_COLUMNS
from wardcast.data.history import Floats, Integers
from wardcast.scoring.formulas import exact_levels

FORECAST_KEY = ("model", *TASK_COLUMNS)
_BLOCK_VALUES = 50_000  # small enough to stay in the processor's cache


class Block(NamedTuple):
    """Forecasts with equally many levels.

    Attributes:
        forecasts: Their numbers.
        rows: Their rows in the table, forecasts by levels.
        places: Each level's place among the distinct levels: like `rows`, or one row if it serves them all.
    """

    forecasts: Integers
    rows: Integers
    places: Integers


@dataclass(frozen=True)
class Arrangement:
    """Where each forecast's rows are. Forecasts are numbered in the order of model, series, origin and horizon.

    Attributes:
        levels: The distinct levels, ascending.
        level_of_row: For each row of the table, its place in `levels`.
        order: The table's rows, with each forecast's together and rising in level; None if they stand so already.
        starts: Where each forecast begins in `order`.
        counts: How many rows it has.
    """

    levels: Floats
    level_of_row: Integers
    order: Integers | None
    starts: Integers
    counts: Integers

    @classmethod
    def of(cls, table: pl.DataFrame) -> Self:
        distinct = table["quantile"].unique().sort().to_numpy()
        levels, level_of_distinct = np.unique(exact_levels(distinct), return_inverse=True)
        level_of_distinct = level_of_distinct.astype(np.min_scalar_type(len(levels)))
        level_of_row = level_of_distinct[np.searchsorted(distinct, table["quantile"].to_numpy())]

        # A forecast's rows mostly stand together, so only the first of each stretch is looked at.
        opens = table.select(pl.any_horizontal(_changes(table[name]) for name in FORECAST_KEY)).to_series().to_numpy()
        firsts = np.flatnonzero(opens)
        numbers, lengths = (
            _number_forecasts(table.select(FORECAST_KEY).filter(opens)),
            np.diff(firsts, append=len(opens)),
        )
        # If the levels rise within each stretch, and no forecast has two stretches, the rows need no sorting.
        if (opens[1:] | (level_of_row[1:] > level_of_row[:-1])).all():
            by_number = _sorting_order(numbers)
            if (np.diff(numbers[by_number]) > 0).all():
                return cls(levels, level_of_row, None, firsts[by_number], lengths[by_number])
        forecast_of_row = np.repeat(numbers, lengths)
        order = _sorting_order(forecast_of_row * len(levels) + level_of_row)
        starts = np.flatnonzero(np.diff(forecast_of_row[order], prepend=-1))
        return cls(levels, level_of_row, order, starts, np.diff(starts, append=table.height))

    @property
    def first_rows(self) -> Integers:
        return self._rows(self.starts)

    def blocks(self) -> Iterator[Block]:
        for count in np.unique(self.counts):
            alike = np.flatnonzero(self.counts == count)
            size = max(1, _BLOCK_VALUES // int(count))
            for first in range(0, len(alike), size):
                forecasts = alike[first : first + size]
                rows = self._rows(self.starts[forecasts, None] + np.arange(count))
                places = self.level_of_row[rows]
                yield Block(forecasts, rows, places[:1] if (places == places[0]).all() else places)

    def _rows(self, positions: Integers) -> Integers:
        return positions if self.order is None else self.order[positions]


def _sorting_order(numbers: Integers) -> Integers:
    return pl.Series(numbers).arg_sort().to_numpy()  # a third of NumPy's time


def _changes(column: pl.Series) -> pl.Series:
    cells = column.to_physical()
    return cells.ne_missing(cells.shift())


def _number_forecasts(keys: pl.DataFrame) -> Integers:
    """An integer for each row that is equal within a forecast and sorts as its key does."""
    numbers, span = np.zeros(keys.height, dtype=np.int64), 1
    for column in keys:
        codes, count = _codes(column)
        numbers *= count
        numbers += codes
        span *= count
        if span > 2**31:  # renumber before the next product can overflow
            distinct, numbers = np.unique(numbers, return_inverse=True)
            span = len(distinct)
    return numbers


def _codes(column: pl.Series) -> tuple[Integers, int]:
    """Each cell's place among the column's distinct values, and how many those are."""
    if column.dtype == pl.String:
        column = column.cast(pl.Categorical)
    cells, distinct = column.to_physical(), column.unique()
    in_order = distinct.to_physical()[(distinct if column.dtype.is_numeric() else distinct.cast(pl.String)).arg_sort()]
    places = pl.int_range(len(distinct), dtype=pl.UInt32, eager=True)
    return cells.replace_strict(in_order, places, return_dtype=pl.UInt32).to_numpy(), len(distinct)
