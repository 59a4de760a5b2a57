"""The table of Nixtla's `cross_validation`: a row for each series, cutoff and date, and columns for each model."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from wardcast.errors import InputError
from wardcast.reading.files.table import Table

_KEYS = ("unique_id", "ds", "cutoff", "y")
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
    base = pl.DataFrame({"origin": table.dates(cutoff), "target_date": table.dates(day)})
    base = base.with_columns(series=table.text(series)) if series else base
    parts = (
        base.with_columns(model=pl.lit(model), quantile=level, value=table.numbers(column))
        for (model, level), column in columns.items()
    )
    long = replace(table.take(pl.Series(np.tile(np.arange(rows), len(columns)))), frame=pl.concat(parts))
    return long.take(long.frame["value"].fill_nan(None).is_not_null().arg_true())


def observed(table: Table) -> pl.DataFrame:
    """What the table itself says was observed, as a series table."""
    if not (is_cross_validation(table) and (value := table.find("y"))):
        raise InputError("There are no observations to score against. Name their file after the forecasts'.")
    frame = pl.DataFrame({"date": table.dates(table.require("ds")), "y": table.numbers(value)})
    frame = frame.with_columns(series=table.text(series)) if (series := table.find("unique_id")) else frame
    return frame.unique(maintain_order=True)


def _meaning(column: str) -> tuple[str, float]:
    """The model and the level."""
    if not (match := _QUANTILE.fullmatch(column)):
        return column, 0.5
    if match["side"] in ("lo", "hi"):
        return match["model"], round(0.5 + float(match["number"]) / (200 if match["side"] == "hi" else -200), 10)
    level = float(match["number"] or match["level"] or 0.5)
    return match["model"], level / 100 if level >= 1 else level
