"""Telling a model's own forecasts from those that the baseline gave in its place."""

import polars as pl

from wardcast.data.forecasts import BASELINE

_STOOD_IN = pl.col("fallback").is_not_null() & (pl.col("model") != BASELINE)
_AHEAD = pl.col("horizon") > 0  # a nowcast is the same for every model, so no model fails at it

# For a table of scores: the rows of models that failed on every task, and the rows that are a model's own work.
FAILED = ((_STOOD_IN & _AHEAD).any() & (_STOOD_IN | ~_AHEAD).all()).over("model")
OWN = ~(_STOOD_IN | FAILED)


def failed_models(scores: pl.DataFrame) -> list[str]:
    return scores.lazy().filter(FAILED).select("model").unique().sort("model").collect()["model"].to_list()
