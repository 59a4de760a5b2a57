"""The unit of work: one forecaster at a few dozen origins."""

from dataclasses import dataclass, replace

import polars as pl

from wardcast.data.forecasts import Forecaster, Prediction
from wardcast.data.history import Floats, History, Integers
from wardcast.data.observations import Observations
from wardcast.engine.late_reports import LateReports
from wardcast.engine.own_models.hosting import cpu_seconds
from wardcast.engine.schedule import Schedule
from wardcast.forecasters.guard import ask

_ORIGINS_A_BATCH = 100
_ORIGINS_A_POOLED_BATCH = 300  # larger, since each batch repeats the work on the pool's past


@dataclass(frozen=True)
class Batch:
    """Some of a schedule's origins, in date order, with the series that they need."""

    observations: Observations
    schedule: Schedule
    late: LateReports
    pooled: bool
    forecaster: Forecaster
    baseline: Forecaster
    levels: Floats
    seed: int

    def run(self) -> Prediction:
        start, horizons = cpu_seconds(), self.schedule.horizons
        histories = self.observations.at(self.schedule.origins, self.seed, self.pooled, self.late.correct)
        views = self.schedule.origins.select("as_of", "origin").iter_rows()
        joined = Prediction.join(
            [self.late.answer(self._ask, *each, horizons, self.levels) for each in zip(histories, views, strict=True)]
        )
        return replace(joined, seconds=cpu_seconds() - start)

    def _ask(self, history: History, horizons: Integers) -> Prediction:
        return ask(self.forecaster, history, horizons, self.levels, self.baseline, self.schedule.draws)


def divide(
    observations: Observations, schedule: Schedule, late: LateReports, pooled: bool
) -> list[tuple[Observations, Schedule, LateReports]]:
    """Split origins into whole series, or whole dates if pooled, so that remembered work is used again.

    The split depends on the data alone, never on the workers.
    """
    unit, size = ("origin", _ORIGINS_A_POOLED_BATCH) if pooled else ("series", _ORIGINS_A_BATCH)
    numbered = schedule.origins.sort(unit).with_row_index().with_columns(pl.col("index").min().over(unit) // size)
    shares = []
    for origins in numbered.partition_by("index", include_key=False):
        own = observations if pooled else observations.only(origins["series"].unique())
        in_order = replace(schedule, origins=origins.sort("origin", "series"))
        shares.append((own, in_order, late.only(origins, pooled)))
    return shares
