"""Forecasting from the end of the data."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import polars as pl

from wardcast.data.forecasts import Prediction
from wardcast.data.history import NAMED_INDICATORS
from wardcast.data.observations import Observations
from wardcast.engine import schedule
from wardcast.engine.lineup import line_up
from wardcast.engine.models import Model
from wardcast.engine.plan import Plan
from wardcast.engine.predicting import predict
from wardcast.engine.tables import as_forecasts
from wardcast.ensembles.methods import METHODS
from wardcast.errors import InputError

# Half a year, and room for the usual horizons. It is fixed, so that one horizon's weights do not depend on the others.
_WEEKS_TO_LEARN_FROM = {"daily": 28, "weekly": 30}
_NOWCAST_DAYS = 28


def line_up_one(plan: Plan, indicators: Sequence[str], flagged: Collection[str] = NAMED_INDICATORS) -> dict[str, Model]:
    if len(plan.models) > 1:
        raise InputError(
            f"--model: names {len(plan.models)} models, and a forecast takes one. To combine several, choose an "
            "ensemble and give them as --members."
        )
    return line_up(plan, indicators, flagged=flagged)


def predict_latest(
    observations: Observations, plan: Plan, lineup: Mapping[str, Model], draws: int = 0
) -> tuple[pl.DataFrame, Prediction]:
    """The tasks from each series' last observation, and the predictions of the plan's one model. See `Schedule`."""
    (name,), daily = plan.models, observations.step_days == 1
    horizons = schedule.choose_horizons(plan.horizons, observations, daily="1:14")
    learns = name in METHODS and METHODS[name].learn and not lineup[name].weights
    weeks = _WEEKS_TO_LEARN_FROM["daily" if daily else "weekly"] if learns else 0
    recent = replace(schedule.recent(observations, horizons, 1 + weeks, 7 if daily else 1), draws=draws)
    last = recent.tasks.select(pl.col("origin") == pl.col("origin").max().over("series")).to_series()
    return recent.tasks.filter(last), predict(observations, plan, lineup, recent)[name].rows(last.to_numpy())


def nowcast_latest(observations: Observations, plan: Plan, lineup: Mapping[str, Model]) -> pl.DataFrame | None:
    """The forecast table of each series' last steps, from the first that may still change. None if there is none."""
    if observations.unfinished is None and (observations.versions is None or not plan.nowcast):
        return None
    step_days = observations.step_days
    horizons = range(1 - max(observations.unfinished_days.values(), default=_NOWCAST_DAYS) // step_days, 1)
    tasks, prediction = predict_latest(observations, replace(plan, horizons=horizons), lineup)
    table = as_forecasts(dict.fromkeys(plan.models, prediction), tasks, plan.levels, step_days).collect()
    reported = observations.frame.select("series", target_date="date", reported="observed")
    table = table.join(reported, on=["series", "target_date"], how="left", maintain_order="left")
    days_back = -pl.col("horizon") * step_days
    unfinished = days_back < pl.col("series").replace_strict(observations.unfinished_days, default=0)
    first_open = pl.col("horizon").filter((pl.col("value") != pl.col("reported")) | unfinished).min().over("series")
    table = table.filter(pl.col("horizon") >= first_open).drop("reported")
    return table if table.height else None
