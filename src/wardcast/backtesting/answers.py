"""A model's answers: its forecasts with one row a task and the quantiles in one array, a tenth of the long table."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from wardcast.forecasts import FORECAST_SCHEMA, TASK_COLUMNS, target_date
from wardcast.series import Floats


def as_forecasts(answers: Mapping[str, pl.DataFrame], levels: Floats, step_days: int) -> pl.LazyFrame:
    """The forecast table of these models. Answers with one quantile are points."""
    return pl.concat(_lengthen(name, table, levels, step_days) for name, table in answers.items())


def from_forecasts(forecasts: pl.LazyFrame, model: str) -> pl.DataFrame:
    """Undo `as_forecasts` for one model."""
    rows = forecasts.filter(pl.col("model") == model).collect()
    tasks = rows.filter(pl.col("quantile") == 0.5)
    quantiles = pl.Series("quantiles", rows["value"].to_numpy().reshape(tasks.height, -1))
    return tasks.select(*TASK_COLUMNS, quantiles, "fallback")


def _lengthen(name: str, table: pl.DataFrame, levels: Floats, step_days: int) -> pl.LazyFrame:
    own_levels = levels if table["quantiles"].arr.len()[0] > 1 else np.array([0.5])
    return (
        table.lazy()
        .with_columns(
            model=pl.lit(name),
            target_date=target_date(step_days),
            quantile=pl.lit(pl.Series(own_levels[None, :].copy())).first(),
        )
        .rename({"quantiles": "value"})
        .explode("quantile", "value")
        .select(FORECAST_SCHEMA.names())
    )
