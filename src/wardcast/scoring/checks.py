"""What forecasts made elsewhere must satisfy before they are scored."""

import logging
from collections.abc import Callable

import numpy as np
import polars as pl

from wardcast.errors import InputError
from wardcast.forecasts import TASK_COLUMNS
from wardcast.phrases import counted, first_few
from wardcast.scoring.blocks import Arrangement
from wardcast.scoring.formulas import exact_levels
from wardcast.series import Floats, Integers

Locate = Callable[[Integers], str]
_log = logging.getLogger(__name__)


def check_forecasts(
    forecasts: pl.DataFrame, arrangement: Arrangement, locate: Locate, *, may_be_negative: bool = False
) -> pl.DataFrame:
    """The table with exact levels, negative values raised to 0, and crossing quantiles sorted.

    Those repairs are warnings; whatever leaves a score undefined is an error. `locate` says where rows came from.
    """
    levels, level_of_row = arrangement.levels, arrangement.level_of_row
    values, target_dates = forecasts["value"].to_numpy(), forecasts["target_date"].to_physical().to_numpy()
    outside = ~((levels >= 0) & (levels <= 1))
    _refuse(np.flatnonzero(outside[level_of_row]), locate, "the level is not between 0 and 1. Write 95% as 0.95.")
    _refuse(
        np.flatnonzero(~np.isfinite(values)), locate, "the value is not a finite number. Mend or remove the forecast."
    )

    if not may_be_negative and len(negative := np.flatnonzero(values < 0)):
        _log.warning(f"{locate(negative)}: negative values, down to {values.min():g}. They are scored as 0.")
        values = np.maximum(values, 0)
    crossing = []
    for _, rows, places in arrangement.blocks():
        _check_levels(forecasts, rows, levels[places], locate)
        other_date = rows[target_dates[rows] != target_dates[rows[:, :1]]]
        _refuse(other_date, locate, "the target date differs from that of the forecast's other levels. Mend it.")
        quantiles = values[rows]
        falls = np.diff(quantiles, axis=1) < 0
        if falls.any():
            crossing += [rows[:, :-1][falls], rows[:, 1:][falls]]
            values = np.require(values, requirements="W")
            values[rows] = np.sort(quantiles, axis=1)
    if crossing:
        _log.warning(
            f"{locate(np.unique(np.concatenate(crossing)))}: crossing quantiles, where a higher level has a lower "
            "value. Each such forecast is scored with its values sorted."
        )
    return forecasts.with_columns(quantile=levels[level_of_row], value=values)


def check_timing(forecasts: pl.DataFrame, step_days: int, locate: Locate) -> None:
    """Models must agree on the date of each task, or they would be ranked on different outcomes. A row a forecast."""
    day = pl.col("target_date")
    usual = forecasts.select(day.mode().min().over(TASK_COLUMNS)).to_series()
    if len(astray := (forecasts["target_date"] != usual).arg_true()):
        raise InputError(
            f"{locate(astray.to_numpy())}: the target date of {_describe(forecasts, astray[0])} is "
            f"{forecasts['target_date'][astray[0]]}, and other models have {usual[astray[0]]}. Mend it, or leave that "
            "model out."
        )
    days, horizon = (day - pl.col("origin")).dt.total_days(), pl.col("horizon")
    in_weeks = days.max() - days.min() >= 7 * (horizon.max() - horizon.min()).clip(1)
    if step_days == 1 and forecasts.select(in_weeks).item():
        warn_of_daily_data()


def warn_of_daily_data() -> None:
    _log.warning(
        "The horizons count weeks and the data are daily, so each target is the value of one day. That suits beds "
        "occupied; for weekly totals, give the data by week."
    )


def without_stray_points(scores: pl.DataFrame) -> pl.DataFrame:
    """Less the point-only forecasts of models that give intervals elsewhere, which would pass for tasks with a WIS."""
    stray = scores.select(pl.col("wis").is_null() & pl.col("wis").is_not_null().any().over("model")).to_series()
    if not stray.any():
        return scores
    count, models = counted(int(stray.sum()), "forecast"), first_few(scores["model"].filter(stray).unique().sort())
    _log.warning(f"Left out {count} without intervals, of {models}, whose other forecasts have them.")
    return scores.filter(~stray)


def _check_levels(forecasts: pl.DataFrame, rows: Integers, levels: Floats, locate: Locate) -> None:
    repeated = np.argwhere(np.diff(levels, axis=1) == 0)
    if len(repeated):
        forecast, place = repeated[0]
        pair = rows[forecast, place : place + 2]
        raise InputError(
            f"{locate(pair)}: the level {levels[forecast, place]:g} is given twice for "
            f"{_describe(forecasts, pair[0])}. Keep one."
        )
    partners = exact_levels(1 - levels)
    lopsided = np.flatnonzero((partners[:, ::-1] != levels).any(axis=1))
    if len(lopsided):
        forecast = lopsided[0]
        place = np.flatnonzero(~np.isin(partners[forecast], levels[forecast]))[0]
        row = rows[forecast, place]
        raise InputError(
            f"{locate(np.array([row]))}: the level {levels[forecast, place]:g} is without its pair "
            f"{partners[forecast, place]:g} for {_describe(forecasts, row)}. An interval needs both ends: add the one "
            "or remove the other."
        )


def _refuse(rows: Integers, locate: Locate, cause_and_remedy: str) -> None:
    if len(rows):
        raise InputError(f"{locate(rows)}: {cause_and_remedy}")


def _describe(forecasts: pl.DataFrame, row: int) -> str:
    cells = forecasts.row(int(row), named=True)
    return f"model '{cells['model']}', series '{cells['series']}', origin {cells['origin']}, horizon {cells['horizon']}"
