"""A model's recent forecasts of the same data, from which the dependence of its errors is learned."""

from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Self

import numpy as np
import polars as pl

from wardcast.data.distribution import Distribution, are_whole
from wardcast.data.forecasts import LEVELS, target_date
from wardcast.data.history import Floats, Integers
from wardcast.data.observations import KEY, Observations
from wardcast.engine.forecasting import Forecasting
from wardcast.engine.schedule import Schedule, recent
from wardcast.planning.dependence import Dependence, Errors, sizes
from wardcast.runtime.seeds import derive_seed

_MOST_SERIES = 25
_MOST_WEEKS = 26
_MOST_FORECASTS = 400
_LEAST_DAYS_SEEN = 14


@dataclass(frozen=True, eq=False)
class PastForecasts:
    """`quantiles` are the origins by the horizons by the levels of a schedule, whose horizons are 1, 2 and so on."""

    schedule: Schedule
    quantiles: Floats

    @classmethod
    def of(cls, forecasting: Forecasting, reach: int) -> Self | None:
        """From the hindcasts of the last half year. None if the data are too short for any."""
        horizons = np.arange(1, max(reach, _fitted_steps(forecasting.observations)) + 1)
        sample, past = recent_past(forecasting, horizons, _MOST_FORECASTS)
        if past.origins.is_empty():
            return None
        return cls(past, sample.hindcasts(past).quantiles.reshape(past.origins.height, -1, len(LEVELS)))

    def up_to(self, reach: int) -> Self:
        shorter = replace(self.schedule, horizons=self.schedule.horizons[:reach])
        return type(self)(shorter, self.quantiles[:, :reach])

    def outcomes(self, observations: Observations) -> Floats:
        """Origins by horizons, NaN where the data have none."""
        targets = self.schedule.tasks.with_columns(date=target_date(observations.step_days))
        found = targets.join(observations.frame.select(*KEY, "observed"), on=KEY, how="left", maintain_order="left")
        return found["observed"].to_numpy().reshape(self.quantiles.shape[:2])

    def dependence(self, observations: Observations, day: date, seed: int, as_of: date | None = None) -> Dependence:
        """That of the errors up to `day`, as known then or `as_of`. A long record is thinned to what `of` makes."""
        origins, usual = self.schedule.origins, Dependence.usual(observations.kind)
        names = _sample(origins.filter(pl.col("origin") < day)["series"], seed)
        weeks = min(_MOST_WEEKS, _MOST_FORECASTS // max(len(names), 1))
        lately = pl.col("origin").is_between(day - timedelta(weeks=weeks), day, closed="left")
        chosen = origins.select(lately & pl.col("series").is_in(names)).to_series().to_numpy()
        if not chosen.any():
            return usual
        part = PastForecasts(replace(self.schedule, origins=origins.filter(chosen)), self.quantiles[chosen])
        part, known = (
            part.up_to(_fitted_steps(observations)),
            observations.only(names, since=day - timedelta(weeks=weeks)).as_of(as_of or day, day),
        )
        groups = {group: number for number, group in enumerate(sorted(set(observations.groups.values())))}
        errors = Errors(
            Distribution(part.quantiles, LEVELS, are_whole(known)).quantile_residuals(part.outcomes(known)),
            part.schedule.horizons * observations.step_days,
            sizes(part.quantiles, observations.unit).mean(axis=1),
            part.schedule.origins["origin"].to_physical().to_numpy(),
            np.array([groups.get(observations.groups.get(name, ""), -1) for name in part.schedule.origins["series"]]),
        )
        return usual.fitted(errors)


def recent_past(forecasting: Forecasting, horizons: Integers, most_forecasts: int) -> tuple[Forecasting, Schedule]:
    """The series, or a sample of many, and their origins in the last half year that can be checked. May be none."""
    names = _sample(forecasting.observations.frame["series"], forecasting.plan.seed)
    some, count = forecasting.only(names), min(_MOST_WEEKS, most_forecasts // len(names))
    sample = some.observations
    spacing = max(1, 7 // sample.step_days) * (_MOST_WEEKS // count)
    weekly = recent(sample, horizons, count + 1, spacing)
    spans = sample.frame.group_by("series").agg(first=pl.col("date").min(), last=pl.col("date").max())
    origins = weekly.origins.join(spans, on="series", maintain_order="left").filter(
        (pl.col("origin") - pl.col("first")).dt.total_days() >= _LEAST_DAYS_SEEN,
        (pl.col("last") - pl.col("origin")).dt.total_days() >= max(horizons[0], 1) * sample.step_days,
    )
    if saved := forecasting.plan.saved_weights:
        origins = origins.filter(~saved.seen_at(sample, origins))
    return some, replace(weekly, origins=origins.select("series", "origin"))


def _fitted_steps(observations: Observations) -> int:
    """Fixed, so that a step's paths do not depend on how far the forecast reaches."""
    return 14 if observations.step_days == 1 else 4


def _sample(series: pl.Series, seed: int) -> list[str]:
    return sorted(series.unique(), key=lambda name: derive_seed(seed, "track record", name))[:_MOST_SERIES]
