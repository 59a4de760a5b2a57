"""One model on one data set: its forecast from the end of the data, and its hindcasts from earlier origins."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from wardcast.data.forecasts import Prediction
from wardcast.data.history import NAMED_INDICATORS, LocalMemo, Memo, remember
from wardcast.data.observations import Observations
from wardcast.engine import schedule
from wardcast.engine.lineup import line_up
from wardcast.engine.models import Model
from wardcast.engine.plan import Plan
from wardcast.engine.predicting import may_pool, predict
from wardcast.engine.tables import as_forecasts
from wardcast.ensembles.methods import METHODS
from wardcast.errors import InputError, setting
from wardcast.forecasters.blocks import BlockForecaster
from wardcast.forecasters.seasons.course import Course

# Half a year, and room for the usual horizons. It is fixed, so that one horizon's weights do not depend on the others.
_WEEKS_TO_LEARN_FROM = {"daily": 28, "weekly": 30}
_NOWCAST_DAYS = 28


def line_up_one(plan: Plan, indicators: Sequence[str], flagged: Collection[str] = NAMED_INDICATORS) -> dict[str, Model]:
    if len(plan.models) > 1:
        raise InputError(
            f"{setting('model')}: names {len(plan.models)} models, and a forecast takes one. To combine several, "
            f"choose an ensemble and give them as {setting('members')}."
        )
    return line_up(plan, indicators, flagged=flagged)


@dataclass(frozen=True, eq=False)
class Forecasting:
    """The plan's one model, with its `lineup`. `memo` holds the store of hindcasts, so no forecast is made twice."""

    observations: Observations
    plan: Plan
    lineup: Mapping[str, Model]
    memo: Memo = field(default_factory=LocalMemo, repr=False)

    @property
    def model(self) -> str:
        return next(iter(self.plan.models))

    def latest(self, horizons: schedule.Counts | None = None, draws: int = 0) -> tuple[pl.DataFrame, Prediction]:
        """The tasks from each series' last observation, and their predictions. By default at the plan's horizons."""
        name, daily = self.model, self.observations.step_days == 1
        steps = schedule.choose_horizons(
            self.plan.horizons if horizons is None else horizons, self.observations, "1:14"
        )
        learns = name in METHODS and METHODS[name].learn and not self.lineup[name].weights
        weeks = _WEEKS_TO_LEARN_FROM["daily" if daily else "weekly"] if learns else 0
        recent = replace(schedule.recent(self.observations, steps, 1 + weeks, 7 if daily else 1), draws=draws)
        last = recent.tasks.select(pl.col("origin") == pl.col("origin").max().over("series")).to_series()
        prediction = predict(self.observations, self.plan, self.lineup, recent, memo=self.memo)[name]
        return recent.tasks.filter(last), prediction.rows(last.to_numpy())

    @property
    def needs_seasons(self) -> bool:
        """Whether the model's forecast only stays level past eight weeks, for a series that has no course."""
        return isinstance(self.lineup[self.model].forecaster, BlockForecaster)

    @cached_property
    def courses(self) -> dict[str, Course]:
        """Of each series whose forecast goes on by the seasons."""
        if not isinstance(forecaster := self.lineup[self.model].forecaster, BlockForecaster):
            return {}
        ends = schedule.recent(self.observations, np.array([1])).origins
        shown = self.observations.at(ends, pooled=may_pool(self.observations, self.plan))
        return {history.name: course for history in shown if (course := forecaster.course(history))}

    def hindcasts(self, past: schedule.Schedule, baseline: bool = False) -> Prediction:
        """The model's, or the baseline's, at a few hundred origins at most."""
        lineup = {"baseline": self.plan.baseline} if baseline else self.lineup
        # Starting processes would take longer than one model's few forecasts.
        plan = self.plan if any(model.members for model in lineup.values()) else replace(self.plan, jobs=1)
        return predict(self.observations, plan, lineup, past, memo=self.memo)["baseline" if baseline else self.model]

    def only(self, series: Collection[str]) -> "Forecasting":
        """With these series alone. They are another pool, and so have hindcasts of their own."""
        if len(series) == self.observations.frame["series"].n_unique():
            return self
        key = self.observations, frozenset(series)
        return replace(self, observations=remember(self.memo, key, lambda: self.observations.only(series)))

    def nowcast(self) -> pl.DataFrame | None:
        """The forecast table of each series' last steps, from the first that may still change, if any may."""
        observations, step_days = self.observations, self.observations.step_days
        if observations.unfinished is None and (observations.versions is None or not self.plan.nowcast):
            return None
        days = max(observations.unfinished_days.values(), default=_NOWCAST_DAYS)
        tasks, prediction = self.latest(range(1 - days // step_days, 1))
        table = as_forecasts({self.model: prediction}, tasks, self.plan.levels, step_days).collect()
        reported = observations.frame.select("series", target_date="date", reported="observed")
        table = table.join(reported, on=["series", "target_date"], how="left", maintain_order="left")
        days_back = -pl.col("horizon") * step_days
        unfinished = days_back < pl.col("series").replace_strict(observations.unfinished_days, default=0)
        is_open = (pl.col("value") != pl.col("reported")) | unfinished
        table = table.filter(pl.col("horizon") >= pl.col("horizon").filter(is_open).min().over("series"))
        return table.drop("reported") if table.height else None
