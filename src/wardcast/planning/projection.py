"""Everything about one measure's next weeks. Each part is worked out when it is first asked for."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from wardcast.data.distribution import Distribution, are_whole
from wardcast.data.forecasts import LEVELS, Prediction, target_date
from wardcast.data.history import Integers
from wardcast.data.observations import KEY, Observations
from wardcast.engine.forecasting import Forecasting, line_up_one
from wardcast.engine.plan import Plan
from wardcast.engine.tables import as_forecasts
from wardcast.errors import InputError, logger, setting
from wardcast.planning.capacity import capacity_on
from wardcast.planning.figures import figures
from wardcast.planning.past import PastForecasts
from wardcast.planning.paths import Paths, latest_paths, quantiles_of, require_intervals
from wardcast.planning.totals import Totals
from wardcast.reading.variables.capacities import Capacity, read_capacities

_log = logger(__name__)


@dataclass(frozen=True, eq=False)
class Projection:
    """The plan's one model, from each series' last observation.

    Attributes:
        capacity: As the user gave it.
        total: Whether totals are wanted.
        number: The measure's place among those of its run.
    """

    observations: Observations
    plan: Plan
    capacity: Capacity | None = None
    total: bool = False
    number: int = 0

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
        """`with_nowcast`, and from the paths any steps ahead that were not asked for."""
        skipped = self.ahead.where(~self._asked)
        return self._merged(
            self._table(skipped.tasks, quantiles_of(skipped)) if skipped.tasks.height else None, self.with_nowcast
        )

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
        """The paths at every step after the origin."""
        if self.reach < 1:
            raise InputError(
                f"{setting('horizons')}: planning figures are about the steps ahead. Add some, such as 1:14."
            )
        return self._paths.where(pl.col("horizon").is_between(1, self.reach))

    @cached_property
    def summary(self) -> pl.DataFrame:
        """The planning figures of each series, and then of any totals."""
        found = figures(self.ahead, capacity_on(self.capacities, self.ahead.tasks), self.observations)
        values = [self._settled, self.with_totals.frame.join(self._settled, on="series", how="anti")]
        latest = pl.concat(each.select("series", origin="date", latest="observed") for each in values)
        found = found.join(latest, on=["series", "origin"], how="left", maintain_order="left")
        return found.select("series", "origin", "latest", pl.exclude("series", "origin", "latest"))

    @property
    def lowest_capacities(self) -> dict[str, float] | None:
        """For each series that has one, over the forecast's dates."""
        if self.capacities is None:
            return None
        rows = self.forecasts.filter(quantile=0.5)
        rows = rows.select("series", capacity=capacity_on(self.capacities, rows)).drop_nans()
        return dict(rows.group_by("series").agg(pl.min("capacity")).iter_rows())

    @property
    def _asked(self) -> pl.Expr:
        return pl.col("horizon").is_in(self.horizons.tolist())

    @cached_property
    def _latest(self) -> tuple[pl.DataFrame, Prediction]:
        return self.forecasting.latest()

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
    def _paths(self) -> Paths:
        require_intervals(self.plan, f"{setting('paths')}, {setting('summary')} and {setting('briefing')}")
        if self.plan.intervals == "confidence" and self.number == 0:
            _log.warning(
                f"{setting('intervals', 'confidence')} leaves out the counts' noise, so chances and peaks may be "
                "too sure."
            )
        steps = np.union1d(self.horizons, np.arange(1, self.reach + 1))
        needed = np.unique(np.add.outer(steps, [0, *(self.totals.lags if self.totals else ())]))
        paths = latest_paths(self.forecasting, needed.tolist(), self.past, self.number)
        return Paths.join(paths, self.totals.paths(paths, steps, self.observations.step_days)) if self.totals else paths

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
