from __future__ import annotations

from dataclasses import dataclass

import polars as pl

from wardcast.errors import InputError, suggest
from wardcast.reading.layout import UNAIDED, Layout


@dataclass(frozen=True, eq=False)
class Table:
    frame: pl.DataFrame
    name: str
    layout: Layout = UNAIDED

    def find(self, *names: str) -> str | None:
        columns = {column.lower(): column for column in self.frame.columns}
        return next((columns[name.lower()] for name in names if name.lower() in columns), None)

    def require(self, *names: str, flag: str | None = None) -> str:
        found = self.find(*names)
        if found is None:
            raise InputError(f"{self.name}: there is no column '{names[0]}'. {suggest(names[0], self.frame.columns)}")
        return found

    def place(self, *rows: int) -> str:
        return f"{self.name}, line {', '.join(str(row + 2) for row in rows)}"

    def text(self, column: str) -> pl.Series:
        return self.frame[column].cast(pl.String)

    def numbers(self, column: str) -> pl.Series:
        return self.frame[column].cast(pl.Float64, strict=False).fill_nan(None)

    def dates(self, column: str) -> pl.Series:
        cells = self.frame[column]
        return cells.str.to_date(strict=False) if cells.dtype == pl.String else cells.cast(pl.Date)
