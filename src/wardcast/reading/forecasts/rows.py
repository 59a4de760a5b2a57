"""Forecasts as they were read: a compact table whose rows remember their file and line."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from wardcast.data.history import Integers
from wardcast.errors import InputError
from wardcast.reading.files.table import Table

# Between the task ids within a series' name, until the names are settled. No real name holds it.
ID_SEPARATOR = "\x1f"
_ROWS_NAMED = 10
_WHOLE_NUMBER = re.compile(r"0*(\d+?)(\.0+)?")


@dataclass(frozen=True, eq=False)
class ForecastRows:
    """A forecast table that is not yet checked.

    Attributes:
        frame: The forecast table's columns, text as categories, and `file` and `row`: where each row came from.
            Where there are samples, `sample` has their ids, and is null in the other rows.
        places: For each file, what puts some of its rows into words.
    """

    frame: pl.DataFrame
    places: tuple[Callable[..., str], ...]

    @classmethod
    def of(cls, table: Table, cells: Mapping[str, pl.Series | pl.Expr]) -> Self:
        """`cells` has each column of the forecast table for the rows of `table`. An empty value becomes NaN."""
        frame = pl.int_range(table.frame.height, dtype=pl.UInt32, eager=True).to_frame("row").with_columns(**cells)
        for name in cells:
            if name not in ("fallback", "value", "sample") and frame[name].has_nulls():
                empty = frame["row"].filter(frame[name].is_null())
                raise InputError(
                    f"{table.place(empty[0])}: the {name.replace('_', ' ')} is empty"
                    f"{f', as in {len(empty) - 1:,} more rows' if len(empty) > 1 else ''}. "
                    "Fill it in, or remove that forecast."
                )
        fractions = frame.filter(pl.col("horizon") % 1 != 0) if frame["horizon"].dtype.is_float() else frame.clear()
        if fractions.height:
            raise InputError(
                f"{table.place(fractions['row'][0])}: the horizon {fractions['horizon'][0]:g} is not a whole number "
                "of steps. Check the horizon, the dates, and the cadence of the data."
            )
        compact = frame.select(
            pl.col("model", "series", "fallback").cast(pl.Categorical),
            "origin",
            pl.col("horizon").cast(pl.Int64),
            "target_date",
            "quantile",
            pl.col("value").fill_null(np.nan),
            "row",
            *(pl.col(name).cast(pl.Categorical) for name in cells if name == "sample"),
            file=pl.lit(0, pl.UInt32),
        )
        return cls(compact, (replace(table, frame=table.frame.clear()).place,))

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        """One table from those of single files."""
        frames: list[pl.DataFrame] = []
        places: list[Callable[..., str]] = []
        for number, part in enumerate(parts):
            frames.append(part.frame.with_columns(file=pl.lit(number, pl.UInt32)))
            places += part.places
        return cls(pl.concat(frames, how="diagonal", rechunk=True), tuple(places))

    @property
    def series(self) -> list[str]:
        return sorted(self.frame["series"].unique())

    def where(self, condition: pl.Expr) -> Self:
        return replace(self, frame=self.frame.filter(condition))

    def renamed(self, names: Mapping[str, str]) -> Self:
        """With a new name for each series."""
        if all(old == new for old, new in names.items()):
            return self
        series = pl.col("series").replace_strict(names, return_dtype=pl.Categorical)
        return replace(self, frame=self.frame.with_columns(series))

    def locate(self, positions: Integers) -> str:
        """The files and lines of these rows of `frame`: the first few, and how many more there are."""
        files, rows = (self.frame[name].to_numpy()[np.sort(positions)[:_ROWS_NAMED]] for name in ("file", "row"))
        places = "; ".join(self.places[file](*rows[files == file].tolist()) for file in np.unique(files))
        more = len(positions) - len(rows)
        return f"{places} (and {more:,} more rows)" if more else places


def match_names(names: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """Each name as `known` spells it, where a spreadsheet made `2` of `02` or the case differs; else as it is."""
    spellings = defaultdict(list)
    for name in known:
        spellings[_plain(name)].append(name)
    candidates = {name: spellings[_plain(name)] for name in names}
    return {name: found[0] if len(found) == 1 else name for name, found in candidates.items()}


def _plain(name: str) -> tuple[str, ...]:
    parts = (part.strip().casefold() for part in name.replace(ID_SEPARATOR, " / ").split(" / "))
    return tuple(number[1] if (number := _WHOLE_NUMBER.fullmatch(part)) else part for part in parts)
