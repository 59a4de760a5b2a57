"""The table of Nixtla's `cross_validation`: a row for each series, cutoff and date, and columns for each model."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from wardcast.data.archive import day_number
from wardcast.data.observations import KEY, Observations
from wardcast.errors import InputError
from wardcast.reading.files.table import Table
from wardcast.reading.structure.series_names import ONLY_SERIES

_KEYS = ("unique_id", "ds", "cutoff", "y")
_LARGEST_STEP = 30_000  # a larger number is a spreadsheet's date
_QUANTILE = re.compile(r"(?P<model>.+?)(?:-(?P<side>lo|hi|q)-(?P<number>[\d.]+)|[-_]ql(?P<level>[\d.]+)|-median)")


def is_cross_validation(table: Table) -> bool:
    return bool(table.find("cutoff") and table.find("ds"))


def as_forecast_table(table: Table) -> Table:
    """With a row for each quantile. A model's own column is its median, unless it has one of that name too."""
    keys, columns = [table.find(name) for name in _KEYS], {}
    for column in sorted(set(table.frame.columns) - set(keys), key=len):
        if not re.fullmatch(r"|index|unnamed.*|column[ _]\d+", column.lower()):  # pandas' row numbers
            columns[_meaning(column)] = column
    if not columns:
        raise table.error("has the columns of a cross-validation, but none of a model. Add each model's forecasts.")
    rows, (series, day, cutoff, _) = table.frame.height, keys
    assert day
    assert cutoff
    base = pl.DataFrame({"origin": _dates(table, cutoff), "target_date": _dates(table, day)})
    base = base.with_columns(series=table.text(series)) if series else base
    parts = (
        base.with_columns(model=pl.lit(model), quantile=level, value=table.numbers(column))
        for (model, level), column in columns.items()
    )
    long = replace(table.take(pl.Series(np.tile(np.arange(rows), len(columns)))), frame=pl.concat(parts))
    return long.take(long.frame["value"].fill_nan(None).is_not_null().arg_true())


def observed(tables: Sequence[Table]) -> Observations:
    """What the tables themselves say was observed. Their horizons show the step, which their few dates may not."""
    if not tables or not all(is_cross_validation(each) and each.find("y") for each in tables):
        raise InputError("There are no observations to score against. Name their file after the forecasts'.")
    rows = pl.concat(
        pl.DataFrame(
            {name: _dates(each, each.require(column)) for name, column in (("date", "ds"), ("origin", "cutoff"))}
        ).with_columns(
            observed=each.numbers(each.require("y")).fill_nan(None),
            series=each.text(series) if (series := each.find("unique_id")) else pl.lit(ONLY_SERIES),
        )
        for each in tables
    ).drop_nulls()
    step = 1 if ((rows["date"] - rows["origin"]).dt.total_days() % 7 > 0).any() else 7
    grid = rows.group_by("series").agg(date=pl.date_range(pl.min("date"), pl.max("date"), f"{step}d")).explode("date")
    return Observations(grid.join(rows.drop("origin").unique(KEY), on=KEY, how="left").sort(KEY), "y", step)


def _dates(table: Table, column: str) -> pl.Series:
    """Steps may be numbered. They are then days from the date that the reader gives to day 0."""
    numbers = table.text(column).cast(pl.Int32, strict=False)
    if numbers.has_nulls() or (numbers.abs() > _LARGEST_STEP).any():
        return table.dates(column)
    return (numbers + day_number(date(2000, 1, 1))).cast(pl.Date)


def _meaning(column: str) -> tuple[str, float]:
    """The model and the level."""
    if not (match := _QUANTILE.fullmatch(column)):
        return column, 0.5
    if match["side"] in ("lo", "hi"):
        return match["model"], round(0.5 + float(match["number"]) / (200 if match["side"] == "hi" else -200), 10)
    level = float(match["number"] or match["level"] or 0.5)
    return match["model"], level / 100 if level >= 1 else level
