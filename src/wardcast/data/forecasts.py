"""Forecasts: the quantile levels, what a forecaster answers, and the forecast table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wardcast.data.history import Floats

LEVELS: Floats = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
"""The 23 quantile levels of a forecast: 0.01, 0.025, 0.05, 0.1 … 0.95, 0.975, 0.99."""
LEVELS.flags.writeable = False
BASELINE = "moving_average"

Intervals = Literal["confidence", "prediction"]

# `fallback` is null where the model gave its own forecast. A point-only model has just the 0.5 row.
FORECAST_SCHEMA = pl.Schema(
    {
        "model": pl.String,
        "series": pl.String,
        "origin": pl.Date,
        "horizon": pl.Int64,
        "target_date": pl.Date,
        "quantile": pl.Float64,
        "value": pl.Float64,
        "fallback": pl.String,
    }
)
TASK_COLUMNS = ("series", "origin", "horizon")

# Transmission regimes, by the reproduction number at the origin. An edge belongs to the regime above it.
REGIME_EDGES = (0.5, 0.8, 1.2, 3.0)
REGIMES = ("below 0.5", "0.5 to 0.8", "0.8 to 1.2", "1.2 to 3", "3 and above")


@dataclass(frozen=True, eq=False)
class Prediction:
    """One model's answer at one origin, a row for each horizon. `join` puts several origins' rows under each other.

    Attributes:
        quantiles: Rows by levels: finite, not negative and ordered. A model that gives only a point has one level.
        fallbacks: For each row, None, or the reason why the baseline gave it.
        seconds: The CPU time that it took.
        disagreement: An ensemble's, for each row: the coefficient of variation of its members' points.
        weights: A trained ensemble's, by horizon, to use on new data.
        paths: Rows by draws, where the model's own were asked for. NaN in a row where it gave none.
    """

    quantiles: Floats
    fallbacks: NDArray[np.object_]
    seconds: float = 0.0
    disagreement: Floats | None = None
    weights: Mapping[int, Floats] | None = None
    paths: Floats | None = None

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        quantiles = np.concatenate([each.quantiles for each in parts])
        joined = cls(quantiles, np.concatenate([each.fallbacks for each in parts]))
        if not (draws := max(0 if each.paths is None else each.paths.shape[1] for each in parts)):
            return joined
        paths = [np.full((len(each.quantiles), draws), np.nan) if each.paths is None else each.paths for each in parts]
        return replace(joined, paths=np.concatenate(paths))

    def rows(self, chosen: slice | list[int] | NDArray[np.bool_]) -> Self:
        arrays = {name: values[chosen] for name, values in vars(self).items() if isinstance(values, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]


def target_date(step_days: int) -> pl.Expr:
    """From a table's `origin` and `horizon`."""
    return pl.col("origin") + pl.duration(days=pl.col("horizon") * step_days)
