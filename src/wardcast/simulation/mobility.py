"""Mobility, a multiplier of transmission for each day: the built-in patterns, or the user's own."""

from collections.abc import Callable, Mapping
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl
from pydantic import Field, ValidationInfo, model_validator

from wardcast.data.history import Floats, Integers
from wardcast.errors import suggest
from wardcast.reading import load_table
from wardcast.runtime.paths import user_path
from wardcast.runtime.settings import Settings

_MOST_MOBILITY = 10
_SEASON_DAYS = 306
_LOCKDOWN_FROM_DAY = {0: 1.0, 50: 0.4, 120: 1.2, 170: 1.0, 220: 0.4, 260: 1.2}
# Weekly travel on Gothenburg's public transport in 2020 (Västtrafik; Gerlee et al. 2021, Scientific Reports 11:24171).
_VASTTRAFIK_WEEKS = (
    1, 0.9563122974437788, 0.857816109366427, 0.585735803502118, 0.509773482393258, 0.479308555770709,
    0.398895001605144, 0.434531710031718, 0.499112971525766, 0.466460496582103, 0.510636728049361, 0.520267592024985,
    0.474349798944922, 0.5746, 0.5675, 0.606, 0.47, 0.53, 0.5, 0.47, 0.44, 0.45, 0.47, 0.5, 0.53, 0.61, 0.65, 0.66,
    0.66, 0.67, 0.67, 0.68, 0.69, 0.68, 0.69, 0.58, 0.59, 0.57, 0.55, 0.56, 0.56, 0.49, 0.49, 0.34,
)  # fmt: skip


def _held(starts: Integers, values: Floats, days: Integers) -> Floats:
    """On each of `days`, the value that started most recently."""
    return values[np.searchsorted(starts, days, side="right") - 1]


PATTERNS: dict[str, Callable[[Integers], Floats]] = {
    "vasttrafik": lambda days: _held(7 * np.arange(len(_VASTTRAFIK_WEEKS)), np.array(_VASTTRAFIK_WEEKS), days),
    "constant": lambda days: np.ones(len(days)),
    "seasonal": lambda days: 1 + 0.5 * np.sin(2 * np.pi * days / _SEASON_DAYS),
    "lockdown": lambda days: _held(np.array([*_LOCKDOWN_FROM_DAY]), np.array([*_LOCKDOWN_FROM_DAY.values()]), days),
}


def daily_beta(beta: float, mobility: Floats) -> Floats:
    """Mobility acts on the day after it is recorded."""
    return beta * np.concatenate([[1.0], mobility[:-1]])


def _read(path: Path, column: object) -> dict[str, list[Any]]:
    """A file's dates and values. They may come at any intervals, which a series of counts may not."""
    table = load_table(path)
    date_column = table.find("date") or table.frame.columns[0]
    others = [name for name in table.frame.columns if name != date_column]
    if column is not None:
        value_column = table.require(str(column))
    elif len(others) == 1 or table.find("mobility"):
        value_column = table.find("mobility") or others[0]
    else:
        raise ValueError(
            f"{path} has no column 'mobility' beside its dates. Name another as {{file = ..., column = ...}}."
        )
    frame = pl.DataFrame({"dates": table.dates(date_column), "values": table.numbers(value_column)})
    frame = frame.drop_nulls().sort("dates")
    if frame.is_empty():
        raise ValueError(f"{path} has no row with both a date and a value. Fill them in.")
    return frame.to_dict(as_series=False)


class Mobility(Settings):
    """A built-in pattern, or values that each hold from their date to the next. Text names a pattern or a file."""

    name: str = Field(min_length=1)
    file: Path | None = Field(default=None, exclude=True)  # the values decide the results, not where they came from
    column: str | None = Field(default=None, exclude=True)
    dates: tuple[date, ...] = ()
    values: tuple[float, ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _from_text_or_file(cls, given: Any, info: ValidationInfo) -> Any:
        if isinstance(given, str | Path):
            given = {"file": given} if Path(given).suffix else {"name": str(given)}
        if not isinstance(given, Mapping) or not isinstance(given.get("file"), str | Path):
            return given
        if given.keys() & {"dates", "values"}:
            raise ValueError("both a file and values are given. Keep one.")
        path = Path((info.context or {}).get("folder", ""), user_path(given["file"]))
        return {"name": path.stem, **given, "file": path, **_read(path, given.get("column"))}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.dates) != len(self.values):
            raise ValueError(f"{len(self.dates)} dates and {len(self.values)} values. Give one value for each date.")
        if not self.dates and self.name not in PATTERNS:
            raise ValueError(
                f"'{self.name}' is neither a pattern nor a file with an ending. {suggest(self.name, PATTERNS)}"
            )
        for earlier, later in pairwise(self.dates):
            if later <= earlier:
                raise ValueError(f"in '{self.name}', {later} follows {earlier}. Give each date once, in order.")
        for day, value in zip(self.dates, self.values, strict=True):
            if not 0 <= value <= _MOST_MOBILITY:
                raise ValueError(
                    f"'{self.name}' is {value:g} on {day}. Give mobility as a multiplier from 0 to {_MOST_MOBILITY}, "
                    "where 1 is normal and 0.6 is a fall of 40%."
                )
        return self

    def daily(self, start: date, days: int) -> Floats:
        if not self.dates:
            return PATTERNS[self.name](np.arange(days))
        return _held(np.array([(day - start).days for day in self.dates]), np.array(self.values), np.arange(days))
