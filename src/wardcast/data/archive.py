"""One variable of one series in all its versions, to look up what any date's value was on any day."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from wardcast.data.history import Floats, Integers

ALL_ALONG = date.min  # the `as_of` of a value that counts as always known

_EPOCH = date(1970, 1, 1)
_DAYS_IN_KEY = 2**23  # more than lie between any two dates


def day_number(day: date) -> int:
    return (day - _EPOCH).days


@dataclass(frozen=True, eq=False)
class Archive:
    """Each of `values` is that of its date from its `as_of` on. Days are `day_number`s; sorted by date and `as_of`."""

    dates: Integers
    as_of: Integers
    values: Floats
    keys: Integers

    @classmethod
    def each(cls, versions: pl.DataFrame) -> dict[tuple[Any, ...], Archive]:
        """By `series` and `variable`."""
        groups = versions.with_row_index().group_by("series", "variable", maintain_order=True).agg("index", pl.len())
        rows = versions.select("date", "as_of", "value")[groups["index"].explode().drop_nulls()]
        dates, as_of = (rows[column].cast(pl.Int64).to_numpy() for column in ("date", "as_of"))
        columns, ends = (dates, as_of, rows["value"].to_numpy(), dates * _DAYS_IN_KEY + as_of), groups["len"].cum_sum()
        return {
            (series, variable): cls(*(column[end - length : end] for column in columns))
            for (series, variable, length), end in zip(groups.drop("index").iter_rows(), ends, strict=True)
        }

    def on(self, dates: Integers, as_of: ArrayLike) -> Floats:
        """The values of `dates` as they stood on `as_of`, and NaN where there was none. The two are broadcast."""
        latest = np.searchsorted(self.keys, dates * _DAYS_IN_KEY + np.asarray(as_of), side="right") - 1
        return np.where((latest >= 0) & (self.dates[latest] == dates), self.values[latest], np.nan)
