"""Everything about one measure's next weeks. Each part is worked out when it is first asked for."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from wardcast.data.distribution import Distribution, are_whole
from wardcast.data.forecasts import LEVELS, Prediction, target_date
from wardcast.data.history import Floats, History, Integers
from wardcast.data.observations import KEY, Observations
from wardcast.engine.forecasting import Forecasting, line_up_one
from wardcast.engine.plan import Plan
from wardcast.engine.tables import as_forecasts
from wardcast.errors import InputError, logger, setting
from wardcast.forecasters.everyday.reasons import Reason, calendar_reason
from wardcast.forecasters.seasons.record import Record
from wardcast.planning.capacity import capacity_on
from wardcast.planning.doubts import Doubt, reasons_by_series
from wardcast.planning.figures import figures
from wardcast.planning.past import PastForecasts
from wardcast.planning.paths import Paths, latest_paths, quantiles_of, require_intervals
from wardcast.planning.reasons import steady_sites
from wardcast.planning.reserves import held_back
from wardcast.planning.seasons import Season, season_table
from wardcast.planning.totals import Totals
from wardcast.planning.trend import trends
from wardcast.reading.variables.capacities import Capacity, is_multiple, read_capacities

_log = logger(__name__)


@dataclass(frozen=True, eq=False)
class Projection:
    """The plan's one model, from each series' last observation.

    Attributes:
        capacity: As the user gave it.
        total: Whether totals are wanted.
        number: The measure's place among those of its run.
        doubts: About the series, from the findings of all the run's measures.
        alerts: The percentages of the capacity at which the hospital escalates.
        season: What says when the season is, if its figures are wanted.
        trend: Whether the growth is wanted, and with `generation_days` the reproduction number.
        limits: What could not be forecast and why, in sentences.
    """

    observations: Observations
    plan: Plan
    capacity: Capacity | None = None
    total: bool = False
    number: int = 0
    doubts: tuple[Doubt, ...] = ()
    alerts: tuple[float, ...] = ()
    season: Record | None = None
    trend: bool = False
    generation_days: float | None = None
    limits: tuple[str, ...] = ()

    @cached_property
    def by_highest_day(self) -> "Projection":
        """Of each week's highest day, where a stock was thinned to its last days; otherwise this one."""
        highs = self.observations.by_highest_day()
        return self if highs is self.observations else replace(self, observations=highs)

    @cached_property
    def reasons_to_doubt(self) -> dict[str, str]:
        """For each series or total that is in doubt."""
        return reasons_by_series(self.doubts, self.totals.parts if self.totals else {}, self.observations.source.labels)

    @cached_property
    def closed(self) -> list[str]:
        """The series that end with no patients in no beds, where that is not in doubt."""
        if self.capacities is None or is_multiple(self.capacity) or self.observations.kind != "stock":
            return []
        empty = self._settled.unique("series", keep="last").filter(observed=0)
        shut = empty.filter(capacity_on(self.capacities, empty, "date") == 0)["series"]
        return sorted(set(shut) - set(self.reasons_to_doubt))

    @cached_property
    def forecasting(self) -> Forecasting:
        return Forecasting(self.observations, self.plan, line_up_one(self.plan, self.observations.inputs))

    @cached_property
    def totals(self) -> Totals | None:
        return Totals.of(self.observations) if self.total else None

    @cached_property
    def capacities(self) -> pl.DataFrame | None:
        """As `capacity_on` takes them. A multiple of the last value is one of its nowcast."""
        if self.capacity is None:
            return None
        settled = replace(self.observations, frame=self._settled)
        found = read_capacities(self.capacity, settled, self.totals.parts if self.totals else ())
        return self.totals.capacities(found) if self.totals else found

    @property
    def tasks(self) -> pl.DataFrame:
        return self._latest[0]

    @property
    def prediction(self) -> Prediction:
        return self._latest[1]

    @property
    def model(self) -> str:
        return next(iter(self.plan.models))

    @cached_property
    def horizons(self) -> Integers:
        return self.tasks["horizon"].unique().sort().to_numpy()

    @property
    def reach(self) -> int:
        """The last horizon. Planning figures cover every step up to it, whichever were asked for."""
        return int(self.horizons[-1])

    @cached_property
    def forecasts(self) -> pl.DataFrame:
        """The forecast table of the series, and then of any totals."""
        table = self._table(self.tasks, self.prediction)
        if self.totals is None:
            return table
        sums = self._paths.where(pl.col("series").is_in(list(self.totals.parts)) & self._asked)
        return pl.concat([table, self._table(sums.tasks, quantiles_of(sums))], how="diagonal")

    @cached_property
    def every_step(self) -> pl.DataFrame:
        """`to_one_end`, and from the paths any steps ahead that were not asked for."""
        return self._with_steps(~self._asked)

    @cached_property
    def to_one_end(self) -> pl.DataFrame:
        """`with_nowcast`, and from the paths the steps that take a late series as far as the others."""
        return self._with_steps(pl.col("horizon") > self.reach)

    @cached_property
    def with_nowcast(self) -> pl.DataFrame:
        """`forecasts`, after what the last four weeks' incomplete steps are expected to settle at."""
        return self._merged(self._nowcast, self.forecasts)

    @cached_property
    def with_totals(self) -> Observations:
        """The observations with the totals' past, to be shown."""
        if self.totals is None:
            return self.observations
        frame = pl.concat([self.observations.frame, self.totals.history(self._settled)], how="diagonal")
        return replace(self.observations, frame=frame.sort(KEY))

    @cached_property
    def origins(self) -> dict[str, date]:
        """Of the series, and then of any totals."""
        origins = dict(self.tasks.select("series", "origin").iter_rows())
        return origins | (dict.fromkeys(self.totals.parts, self.totals.origin) if self.totals else {})

    @cached_property
    def past(self) -> PastForecasts | None:
        return PastForecasts.of(self.forecasting, self.reach)

    @cached_property
    def outcomes(self) -> Observations:
        """What past forecasts are judged by: not reports that are still coming in, but their nowcast."""
        if self._nowcast is None:
            return self.observations
        return replace(self.observations, frame=self.observations.frame.update(self._settled, on=KEY))

    @property
    def paths(self) -> Paths:
        """At the horizons that were asked for."""
        return self._paths.where(self._asked)

    @cached_property
    def ahead(self) -> Paths:
        """The paths at every coming step. A series that is a few days late has the same dates as the others."""
        if self.reach < 1:
            raise InputError(
                f"{setting('horizons')}: planning figures are about the steps ahead, and {setting('summary')} and "
                f"{setting('briefing')} need them. Add some, such as 1:14."
            )
        return self._paths.where(self._steps_to_come.is_between(1, self.reach))

    @cached_property
    def summary(self) -> pl.DataFrame:
        """The planning figures of each series, and then of any totals."""
        found = figures(self.ahead, capacity_on(self.capacities, self.ahead.tasks), self.observations, self.alerts)
        latest = self._all_settled.frame.select("series", origin="date", latest="observed")
        found = found.join(latest, on=["series", "origin"], how="left", maintain_order="left")
        if self.by_highest_day is not self:
            found = found.update(self.by_highest_day.summary.select("series", "^peak.*$", "beds_needed"), on="series")
        is_current = ~pl.col("series").is_in(list(self.observations.stopped))
        found = found.select("series", "origin", "latest", pl.exclude("series", "origin", "latest")).with_columns(
            first_overflow_date=pl.when(is_current).then("first_overflow_date"),
            latest_capacity=pl.Series(capacity_on(self.capacities, found, "origin"), nan_to_null=True),
            check_the_data=pl.Series([self.reasons_to_doubt.get(name) for name in found["series"]], dtype=pl.String),
        )
        if self.trend:
            found = found.join(self.trends, on="series", how="left", maintain_order="left")
        if self.season:
            found = found.join(season_table(self.seasons), on="series", how="left", maintain_order="left")
        return found

    @cached_property
    def everyday_sites(self) -> list[History]:
        """The current sites, if their load is mostly steady and the model follows the calendar; otherwise none."""
        return steady_sites(self.model, self.outcomes, self.tasks)

    @cached_property
    def reason(self) -> Reason | None:
        """Why a forecast of everyday load rises or falls."""
        if self.reach < 1 or not self.everyday_sites:
            return None
        return calendar_reason(self.everyday_sites, self.reach * self.observations.step_days)

    @cached_property
    def trends(self) -> pl.DataFrame:
        return trends(self._all_settled, self._nowcast_with_totals, self.generation_days)

    @cached_property
    def seasons(self) -> dict[str, Season]:
        return (
            Season.each(self._all_settled, self._paths.where(pl.col("horizon") > 0), self.season) if self.season else {}
        )

    @property
    def is_assessed(self) -> bool:
        """Whether there is a capacity, and a step ahead to set against it."""
        return self.capacities is not None and self.reach > 0

    @property
    def assessed(self) -> pl.DataFrame:
        """The steps to show. Without a capacity, nothing needs the paths."""
        return self.to_one_end if self.is_assessed else self.with_nowcast

    @property
    def lowest_capacities(self) -> dict[str, float] | None:
        """For each series that has one, over the forecast's dates."""
        if self.capacities is None:
            return None
        rows = self.assessed.filter(pl.col("horizon") >= self.horizons[0], quantile=0.5)
        rows = rows.select("series", capacity=capacity_on(self.capacities, rows)).drop_nans()
        return dict(rows.group_by("series").agg(pl.min("capacity")).iter_rows())

    @property
    def _asked(self) -> pl.Expr:
        return pl.col("horizon").is_in(self.horizons.tolist())

    @cached_property
    def _latest(self) -> tuple[pl.DataFrame, Prediction]:
        tasks, prediction = self.forecasting.latest()
        return tasks, replace(prediction, quantiles=self._within_the_beds(tasks, prediction.quantiles))

    @cached_property
    def _lags(self) -> dict[str, int]:
        """The steps by which each series that still reports ends before the newest one."""
        observations, newest = self.observations, max(self.origins.values())
        if observations.worlds or observations.simulated:  # they share no dates
            return {}
        lags = {name: (newest - origin).days // observations.step_days for name, origin in self.origins.items()}
        return {name: lag for name, lag in lags.items() if name not in observations.stopped}

    @property
    def _steps_to_come(self) -> pl.Expr:
        """The horizon, counted from the newest series' origin."""
        return pl.col("horizon") - pl.col("series").replace_strict(self._lags, default=0, return_dtype=pl.Int64)

    @cached_property
    def _nowcast(self) -> pl.DataFrame | None:
        return self.forecasting.nowcast()

    @cached_property
    def _settled(self) -> pl.DataFrame:
        """The observations, with the nowcast's median where reports are still to come."""
        reported = self.observations.frame.select(*KEY, "observed")
        if self._nowcast is None:
            return reported
        medians = self._nowcast.filter(quantile=0.5).select("series", date="target_date", observed="value")
        medians = medians.with_columns(pl.col("observed").round()) if are_whole(self.observations) else medians
        return pl.concat([reported, medians]).unique(KEY, keep="last").sort(KEY)

    @cached_property
    def _all_settled(self) -> Observations:
        """`_settled` and the totals' past, with nothing else that a history could be made of."""
        frame, shown = self._settled, self.observations
        frame = pl.concat([frame, self.totals.history(frame)]).sort(KEY) if self.totals else frame
        return replace(shown, frame=frame, versions=None, unfinished=None, known=None, flows=None)

    @property
    def _nowcast_with_totals(self) -> pl.DataFrame | None:
        """Reports are late at all the sites together, so a total's quantiles are taken as the sums of its parts'."""
        if self._nowcast is None or self.totals is None:
            return self._nowcast
        sums = (
            self._nowcast.filter(pl.col("series").is_in(parts))
            .join(self._settled, left_on=["series", "target_date"], right_on=KEY)
            .group_by("target_date", "quantile")
            .agg(series=pl.lit(name), value=(pl.col("value") - pl.col("observed")).sum())
            .join(self._all_settled.frame, left_on=["series", "target_date"], right_on=KEY)
            .with_columns(value=pl.col("value") + pl.col("observed"))
            for name, parts in self.totals.parts.items()
        )
        return pl.concat([self._nowcast, *sums], how="diagonal")

    @cached_property
    def _paths(self) -> Paths:
        steps, paths = np.union1d(self.horizons, np.arange(1, self.reach + 1)), self.joint
        return Paths.join(paths, self.totals.paths(paths, steps, self.observations.step_days)) if self.totals else paths

    @cached_property
    def joint(self) -> Paths:
        """The series' paths, at every step that any figure or total needs."""
        require_intervals(self.plan, f"{setting('paths')}, {setting('summary')} and {setting('briefing')}")
        if self.plan.intervals == "confidence" and self.number == 0:
            _log.warning(
                f"{setting('intervals', 'confidence')} leaves out the counts' noise, so chances and peaks may be "
                "too sure."
            )
        steps = np.union1d(self.horizons, np.arange(1, self.reach + 1))
        needed = np.unique(np.add.outer(steps, np.arange(1 + max(self._lags.values(), default=0))))
        paths = latest_paths(self.forecasting, needed.tolist(), self.past, self.number)
        return replace(paths, values=self._within_the_beds(paths.tasks, paths.values))

    def _within_the_beds(self, tasks: pl.DataFrame, values: Floats) -> Floats:
        """A model sees only the patients. It would fill a ward again that has no beds, and pass a full one's limit."""
        if self.capacities is None or is_multiple(self.capacity):
            return values
        capacity = capacity_on(
            self.capacities, tasks.with_columns(target_date=target_date(self.observations.step_days))
        )
        values = held_back(values, tasks, capacity, self.capacities, self.observations)
        if not self.closed:
            return values
        is_closed = (tasks["series"].is_in(self.closed) & (tasks["horizon"] > 0)).to_numpy()
        return np.where((is_closed & (capacity == 0))[:, None], 0.0, values)

    def _with_steps(self, wanted: pl.Expr) -> pl.DataFrame:
        more = self._paths.where(wanted & (pl.col("horizon") > 0) & (self._steps_to_come <= self.reach))
        return self._merged(
            self._table(more.tasks, quantiles_of(more)) if more.tasks.height else None, self.with_nowcast
        )

    def _merged(self, more: pl.DataFrame | None, table: pl.DataFrame) -> pl.DataFrame:
        if more is None:
            return table
        lacking = more.join(table, on=["series", "horizon"], how="anti", maintain_order="left")
        place = pl.col("series").replace_strict({name: at for at, name in enumerate(self.origins)})
        return pl.concat([table, lacking], how="diagonal").sort(place, "horizon", maintain_order=True)

    def _table(self, tasks: pl.DataFrame, prediction: Prediction) -> pl.DataFrame:
        step_days = self.observations.step_days
        extras = {} if prediction.disagreement is None else {"disagreement": prediction.disagreement}
        if self.capacities is not None:
            capacity = capacity_on(self.capacities, tasks.with_columns(target_date=target_date(step_days)))
            distribution = Distribution.of(prediction.quantiles, tasks, self.observations)
            extras["above_capacity"] = distribution.chance_above(capacity)
        table = as_forecasts({self.model: prediction}, tasks, LEVELS, step_days).collect()
        levels = prediction.quantiles.shape[1]
        return table.with_columns(
            pl.Series(name, each.repeat(levels), nan_to_null=True) for name, each in extras.items()
        )
