"""Forecast from the end of the data."""

import math
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri

from wardcast.backtesting import forecast_latest, schedule
from wardcast.backtesting.isolation import DEFAULT_TIME_LIMIT
from wardcast.backtesting.latest import one_model
from wardcast.backtesting.lineup import Selection
from wardcast.backtesting.naming import DEFAULT_MODEL, Model, Models
from wardcast.backtesting.schedule import Counts
from wardcast.ensembles.methods import METHODS
from wardcast.errors import InputError
from wardcast.forecasts import LEVELS
from wardcast.jobs.comparing import warn_of_fallbacks
from wardcast.jobs.inputs import WeightsSource, load_observations, load_weights
from wardcast.parallel import Workers
from wardcast.reading import DataSource
from wardcast.series import Floats


def forecast(
    data: DataSource,
    model: Model = DEFAULT_MODEL,
    *,
    horizons: Counts | None = None,
    capacity: float | None = None,
    intervals: str = "prediction",
    members: Models | None = None,
    weights: WeightsSource | None = None,
    target: str | None = None,
    population: float | None = None,
    pool: bool | None = None,
    seed: int = 0,
    time_limit: float = DEFAULT_TIME_LIMIT,
    jobs: int | None = None,
    scheduler: Any = None,
) -> pl.DataFrame:
    """The forecast table from each series' last observation.

    Args:
        data: A file, a Polars or pandas frame, or what `read` returned.
        model: A name, a `file.py:Class` reference or a forecaster. An ensemble adds the column `disagreement`.
        horizons: Steps ahead. By default 1 to 14 days, or 1 to 4 weeks.
        capacity: Adds the column `above_capacity`: the chance that the count on the target date exceeds this.

    The other arguments are those of `backtest`.
    """
    observations = load_observations(data, target, population)
    steps = schedule.parse_horizons(
        horizons if horizons is not None else "1:14" if observations.step_days == 1 else "1:4"
    )
    lineup = one_model(Selection([model], intervals, members, load_weights(weights), time_limit), observations)
    (name,) = lineup.listed
    if capacity is not None and not 0 <= capacity < math.inf:
        raise InputError(f"--capacity {capacity:g}: give the number of beds, 0 or more.")
    if capacity is not None and name in METHODS and METHODS[name].point_only:
        raise InputError(f"--capacity: {name} gives no intervals, so no chance can be told. Choose another --model.")
    forecasts = forecast_latest(observations, lineup, steps, LEVELS, Workers(jobs, scheduler), pool=pool, seed=seed)
    warn_of_fallbacks(name, forecasts["fallback"], tolerated=0)
    if capacity is None:
        return forecasts
    if (observations.frame["observed"] % 1 == 0).all():
        capacity = math.floor(capacity) + 0.5  # a whole count is above N if it rounds to N + 1 or more
    chances = chance_above(forecasts["value"].to_numpy().reshape(-1, len(LEVELS)), capacity)
    return forecasts.with_columns(above_capacity=np.repeat(chances, len(LEVELS)))


def chance_above(quantiles: Floats, capacity: float) -> Floats:
    """P(Y > capacity) for each row of quantiles at `LEVELS`, as if Y were normal between and beyond them."""
    rows, scores = np.arange(len(quantiles)), ndtri(LEVELS)
    upper = np.clip((quantiles <= capacity).sum(axis=1), 1, len(LEVELS) - 1)
    low, high = quantiles[rows, upper - 1], quantiles[rows, upper]
    beyond_a_tie = np.where(capacity >= high, np.inf, -np.inf)
    share = np.divide(capacity - low, high - low, out=beyond_a_tie, where=high > low)
    return ndtr(-(scores[upper - 1] + share * (scores[upper] - scores[upper - 1])))
