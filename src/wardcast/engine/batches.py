"""The unit of work: one forecaster at a few dozen origins."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import polars as pl

from wardcast.data.forecasts import Prediction
from wardcast.data.history import Floats, History, Integers, Memo, remember
from wardcast.data.observations import Observations
from wardcast.data.vintages import Vintages
from wardcast.engine.late_reports import LateReports
from wardcast.engine.own_models.hosting import cpu_seconds
from wardcast.engine.schedule import Schedule
from wardcast.forecasters.abilities import Forecaster, abilities
from wardcast.forecasters.guard import ask_many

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
    memo: Memo | None

    def run(self) -> Prediction:
        start, horizons, origins = cpu_seconds(), self.schedule.horizons, self.schedule.origins
        histories = self._vintages().at(origins, self.pooled)
        ask: Callable[[Sequence[History], Integers], list[Prediction]] = self._ask
        if abilities(self.forecaster).in_process and horizons[-1] > 0 and not self.observations.unfinished_days:
            shown = list(histories)
            made, histories = dict(zip(shown, self._ask(shown, horizons[horizons > 0]), strict=True)), iter(shown)
            ask = lambda some, _: [made[each] for each in some]  # noqa: E731
        cases, answers = zip(origins.select("as_of", "origin").iter_rows(), histories, strict=True), []
        # Histories that are asked for together have one origin and one version, so none holds another's future.
        for (view, *_), alike in groupby(cases, lambda case: (case[0], case[1].origin, case[1].pool)):
            answers += self.late.answer(ask, [history for _, history in alike], view, horizons, self.levels)
        return replace(Prediction.join(answers), seconds=cpu_seconds() - start)

    def _vintages(self) -> Vintages:
        """A pooled model's batches look back on the same versions, so those that run in one process share them."""
        made = partial(Vintages, self.observations, self.seed, self.late.correct, self.memo)
        if self.memo is None or not (self.pooled and self.late.nowcaster):
            return made()
        return remember(self.memo, (Vintages, self.late.nowcaster.identity, self.seed), made)

    def _ask(self, histories: Sequence[History], horizons: Integers) -> list[Prediction]:
        return ask_many(self.forecaster, histories, horizons, self.levels, self.baseline, self.schedule.draws)


def divide(
    observations: Observations, schedule: Schedule, late: LateReports, pooled: bool, many: bool
) -> list[tuple[Observations, Schedule, LateReports]]:
    """Split origins into whole series, or whole dates for a model that pools or takes `many` at once.

    Remembered work is then used again. The split depends on the data alone, never on the workers.
    """
    unit, size = ("origin", _ORIGINS_A_POOLED_BATCH) if pooled or many else ("series", _ORIGINS_A_BATCH)
    numbered = schedule.origins.sort(unit).with_row_index().with_columns(pl.col("index").min().over(unit) // size)
    observations, shares = replace(observations, measures={}), []  # no worker needs the file's cells
    for origins in numbered.partition_by("index", include_key=False):
        own = observations if pooled else observations.only(origins["series"].unique())
        in_order = replace(schedule, origins=origins.sort("origin", "series"))
        shares.append((own, in_order, late.only(origins, pooled)))
    return shares
