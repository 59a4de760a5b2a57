"""Forecast from the end of the data, with the planning figures and the evidence that come with a forecast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from wardcast.data.observations import Observations
from wardcast.engine.naming import DEFAULT_MODEL, ModelSource
from wardcast.engine.plan import Plan
from wardcast.jobs.comparing import warn_of_fallbacks
from wardcast.jobs.inputs import load_observations, read_for_planning
from wardcast.jobs.track_record import TrackRecord, try_on_past
from wardcast.planning.paths import require_intervals
from wardcast.planning.projection import Projection
from wardcast.reading import DataSource, ReadingOptions
from wardcast.reading.variables.capacities import Capacity
from wardcast.reading.variables.measures import as_targets
from wardcast.runtime.files import check_ending, write_text
from wardcast.runtime.keywords import takes

_OF_BACKTESTS = ("origins", "min_level", "redo")


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast, what it means for capacity, and how such forecasts did here before.

    All but `forecasts` are worked out when they are first asked for. With several measures, each table starts with the
    column `measure`. Totals follow the series in each.

    Attributes:
        observations: The data, as they were understood.
        forecasts: The forecast table.
        projections: What the tables and pages are made from, for each measure. Its form may change.
    """

    observations: Observations = field(repr=False)
    forecasts: pl.DataFrame
    projections: Sequence[Projection] = field(repr=False)

    @cached_property
    def paths(self) -> pl.DataFrame:
        """Joint sample paths. One `path` number is one future for all the series."""
        return _by_measure(self.projections, lambda each: each.paths.table(each.model))

    @cached_property
    def summary(self) -> pl.DataFrame:
        """The planning figures: a row for each series."""
        return _by_measure(self.projections, lambda each: each.summary)

    @property
    def with_nowcast(self) -> pl.DataFrame:
        """`forecasts`, after what the last four weeks' incomplete steps are expected to settle at."""
        return _by_measure(self.projections, lambda each: each.with_nowcast)

    @cached_property
    def track_record(self) -> TrackRecord | None:
        """The same model's trial on the target's last half year; None if the data are short."""
        return try_on_past(self.projections[0])

    @cached_property
    def briefing(self) -> str:
        """The page for a manager, as HTML that needs no other file and no network."""
        from wardcast.reporting.briefing.page import briefing

        return briefing(self.projections, self.track_record)

    def write_briefing(self, path: str | Path) -> None:
        """Write `briefing` to an `.html` file."""
        check_ending(Path(path), (".html",))
        write_text(self.briefing, Path(path))


@takes(Plan, without=_OF_BACKTESTS)
def outlook(
    data: DataSource,
    model: ModelSource = DEFAULT_MODEL,
    *,
    capacity: Capacity | None = None,
    total: bool = False,
    measures: str | Sequence[str] = (),
    target: str | None = None,
    population: float | None = None,
    **settings: Any,
) -> Outlook:
    """The forecast from each series' last observation, with its paths, planning figures and track record.

    Args:
        data: A file, a Polars or pandas frame, or what `read` returned.
        model: A name, a `file.py:Class` reference or a forecaster. An ensemble adds the column `disagreement`.
        capacity: The target's: a number; a mapping or `"NAME=N,NAME=N"`; a column of the data; a file or frame with
            `series`, `capacity` and perhaps `date`; or a multiple of the last value, such as `"1.2x"`. Adds the column
            `above_capacity`: the chance that the count on the target date exceeds it.
        total: Also give the sum of all the series, and of each group.
        measures: Other columns to forecast too, each with the rest as its indicators.
        target: The column to forecast, where the data leave a doubt.
        population: The people at risk in each series, for the mechanistic models and as the ceiling of forecasts.
    """
    plan, measures = Plan.of([model], **settings), [measures] if isinstance(measures, str) else list(measures or ())
    if not isinstance(data, Observations):
        data = read_for_planning(data, ReadingOptions(target=target), capacity, measures)
    observations = load_observations(data, target, population, plan)
    for flag, given in (("--capacity", capacity is not None), ("--total", total)):
        if given:
            require_intervals(plan, flag)
    projections = [Projection(observations, plan, capacity, total)]
    for number, other in enumerate(as_targets(observations, measures), 1):
        projections.append(Projection(other, plan, total=total and other.unit == "count", number=number))
    for each in projections:
        _ = each.totals, each.capacities  # what these would refuse is refused before the models are asked
        warn_of_fallbacks(each.model, each.prediction, tolerated=0)
    return Outlook(observations, _by_measure(projections, lambda each: each.forecasts), projections)


@takes(Plan, without=(*_OF_BACKTESTS, "draws"))
def forecast(
    data: DataSource,
    model: ModelSource = DEFAULT_MODEL,
    *,
    capacity: Capacity | None = None,
    target: str | None = None,
    population: float | None = None,
    **settings: Any,
) -> pl.DataFrame:
    """The forecast table of `outlook`, which describes `data`, `model`, `capacity`, `target` and `population`.

    Args:
    """
    return outlook(data, model, capacity=capacity, target=target, population=population, **settings).forecasts


def _by_measure(projections: Sequence[Projection], table: Callable[[Projection], pl.DataFrame]) -> pl.DataFrame:
    if len(projections) == 1:
        return table(projections[0])
    named = (table(each).select(pl.lit(each.observations.target).alias("measure"), pl.all()) for each in projections)
    return pl.concat(named, how="diagonal")
