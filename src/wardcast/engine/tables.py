"""Predictions as tables: a row for each task to store them, and the ten times longer forecast table at the edge."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from wardcast.data.forecasts import FORECAST_SCHEMA, Prediction, target_date
from wardcast.data.history import Floats


def stored(prediction: Prediction, tasks: pl.DataFrame) -> pl.DataFrame:
    """The `tasks`, with `quantiles` (one array), `fallback`, any `paths`, and the `seconds` spread over them."""
    return tasks.with_columns(
        pl.Series("quantiles", prediction.quantiles),
        pl.Series("fallback", prediction.fallbacks.tolist(), dtype=pl.String),
        *(() if prediction.paths is None else (pl.Series("paths", prediction.paths),)),
        seconds=pl.lit(prediction.seconds / tasks.height),
    )


def restored(table: pl.DataFrame) -> Prediction:
    seconds = float(table["seconds"].sum()) if "seconds" in table else 0.0
    paths = table["paths"].to_numpy() if "paths" in table else None
    return Prediction(table["quantiles"].to_numpy(), table["fallback"].to_numpy(), seconds, paths=paths)


def as_forecasts(
    predictions: Mapping[str, Prediction], tasks: pl.DataFrame, levels: Floats, step_days: int
) -> pl.LazyFrame:
    """The forecast table of these models. Predictions with one quantile are points."""
    return pl.concat(
        stored(prediction, tasks)
        .lazy()
        .with_columns(
            model=pl.lit(name),
            target_date=target_date(step_days),
            quantile=pl.lit(pl.Series(np.array([levels if prediction.quantiles.shape[1] > 1 else [0.5]]))).first(),
        )
        .rename({"quantiles": "value"})
        .explode("quantile", "value")
        .select(FORECAST_SCHEMA.names())
        for name, prediction in predictions.items()
    )


def from_forecasts(forecasts: pl.LazyFrame, model: str) -> pl.DataFrame:
    """One model's part of a forecast table, as `restored` takes it."""
    rows = forecasts.filter(pl.col("model") == model).collect()
    tasks = rows.filter(pl.col("quantile") == 0.5)
    return tasks.select("fallback", quantiles=rows["value"].to_numpy().reshape(tasks.height, -1))
