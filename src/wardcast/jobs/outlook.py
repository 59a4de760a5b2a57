"""Forecast from the end of the data, with the planning figures and the evidence that come with a forecast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import polars as pl

from wardcast.data.observations import Observations
from wardcast.engine.naming import ModelSource
from wardcast.engine.plan import Plan
from wardcast.engine.schedule import choose_horizons
from wardcast.errors import InputError, logger, setting
from wardcast.jobs.comparing import warn_of_fallbacks
from wardcast.jobs.inputs import capacities_of, read_request
from wardcast.jobs.journal import Journal
from wardcast.jobs.track_record import TrackRecord, try_on_past
from wardcast.notebook import display
from wardcast.phrases import shown
from wardcast.planning.alerts import parse_alerts
from wardcast.planning.changes import Issued
from wardcast.planning.doubts import doubts_of
from wardcast.planning.paths import require_intervals, require_room
from wardcast.planning.patient_flow import PatientFlow
from wardcast.planning.projection import Projection
from wardcast.planning.reach import describe_limits, founded_weeks, season_limits, to_the_seasons_end
from wardcast.planning.scenarios import Scenario
from wardcast.planning.seasons import shared_record
from wardcast.planning.what_ifs import BASELINE, WhatIf, parse_what_ifs
from wardcast.reading import DataSource
from wardcast.reading.variables.measures import as_targets
from wardcast.reporting.wide import wide
from wardcast.request.plan import PlanOptions
from wardcast.request.requests import ForecastRequest
from wardcast.runtime.files import (
    CHART_ENDINGS,
    TABLE_ENDINGS,
    check_destination,
    print_table,
    together,
    write_bytes,
    write_table,
    write_text,
)
from wardcast.runtime.keywords import takes
from wardcast.runtime.paths import refuse_overwriting, user_path

_log = logger(__name__)
_ENDINGS = {
    "out": (*TABLE_ENDINGS, ".xlsx"),
    "paths": TABLE_ENDINGS,
    "summary": TABLE_ENDINGS,
    "plot": CHART_ENDINGS,
    "briefing": (".html",),
}
_PIPE = Path("-")
_Table = TypeVar("_Table", pl.DataFrame, pl.LazyFrame)


@dataclass(frozen=True, eq=False)
class Outlook:
    """A forecast, what it means for capacity, and how such forecasts did here before.

    All but `forecasts` are worked out when they are first asked for. With several measures, each table starts with the
    column `measure`. Totals follow the series in each.

    Attributes:
        observations: The data, as they were understood.
        forecasts: The forecast table.
        projections: What the tables and pages are made from, for each measure. Its form may change.
        briefs_track_record: Whether the briefing includes the track record.
        scenarios: The target's projection under each what-if. With any, the tables start with the column `what_if`.
        title: The heading of the briefing and the workbook.
        earlier: The journal's last forecast from an earlier origin.
    """

    observations: Observations = field(repr=False)
    forecasts: pl.DataFrame
    projections: Sequence[Projection] = field(repr=False)
    briefs_track_record: bool = field(default=True, repr=False)
    scenarios: Sequence[Scenario] = field(default=(), repr=False)
    title: str | None = None
    earlier: Issued | None = field(default=None, repr=False)

    @cached_property
    def paths(self) -> pl.DataFrame:
        """Joint sample paths. One `path` number is one future for all the series."""
        return _paths(self).collect()

    @cached_property
    def summary(self) -> pl.DataFrame:
        """The planning figures: a row for each series."""
        return _stacked(self.founded.projections, self.founded.scenarios, _summary)

    @cached_property
    def flow(self) -> PatientFlow:
        """What `discharges` and the what-ifs are made from. Its form may change."""
        return self.scenarios[0].flow if self.scenarios else PatientFlow(self.projections[0])

    @property
    def discharges(self) -> pl.DataFrame:
        """Each coming day's `discharges` and `free_beds` with 90% intervals, and the mean `length_of_stay`.

        It has the series that were counted from stays, or that have daily admissions as an indicator.
        """
        return self.flow.table

    @property
    def with_nowcast(self) -> pl.DataFrame:
        """`forecasts`, after what the last four weeks' incomplete steps are expected to settle at."""
        return _stacked(self.projections, self.scenarios, lambda each: each.with_nowcast)

    @cached_property
    def track_record(self) -> TrackRecord | None:
        """The same model's trial on the target's last half year; None if the data are short."""
        return try_on_past(self.projections[0])

    @cached_property
    def founded(self) -> "Outlook":
        """Without the horizons that have nothing to stand on. The summary, the sentences and the charts show this."""
        main = self.projections[0]
        if not (weeks := founded_weeks(main)):
            return self
        last = 7 * weeks // main.observations.step_days
        plan = replace(main.plan, horizons=[*main.horizons[main.horizons < last].tolist(), last])
        others = {name: getattr(self, name) for name in ("briefs_track_record", "title", "earlier")}
        what_ifs = [each.what_if for each in self.scenarios]
        return _outlook_of([replace(each, plan=plan) for each in self.projections], what_ifs, **others)

    @cached_property
    def briefing(self) -> str:
        """The page for a manager, as HTML that needs no other file and no network."""
        from wardcast.reporting.briefing.page import briefing

        if self.founded is not self:
            return self.founded.briefing
        projections = [each.by_highest_day for each in self.projections]
        return briefing(
            projections,
            try_on_past if self.briefs_track_record else None,
            self.flow,
            self.scenarios,
            self.title,
            self.earlier,
        )

    @property
    def workbook(self) -> bytes:
        """The summary, the forecast, the findings and the charts, as the content of an `.xlsx` file."""
        from wardcast.reporting.workbook import workbook

        main = self.projections[0]
        has_figures = main.reach > 0 and main.plan.intervals != "none"
        return workbook(self.founded.projections, self.forecasts, self.summary if has_figures else None, self.title)

    def _repr_html_(self) -> str:
        main = self.projections[0]
        last = self.forecasts.filter(pl.col("horizon") == pl.col("horizon").max().over("series"))
        return display(
            f"{main.model}: {self.observations.target} at the last horizon",
            wide(last),
            *(each.reason for each in main.doubts),
            *main.limits,
            "The tables are forecasts, summary and paths, and briefing is the page.",
        )

    def write_briefing(self, path: str | Path) -> None:
        """Write `briefing` to an `.html` file."""
        check_destination(user_path(path), (".html",))
        write_text(self.briefing, user_path(path))


@takes(ForecastRequest, without=["track_record"])
def outlook(data: DataSource | None = None, model: ModelSource | None = None, **keywords: Any) -> Outlook:
    """The forecast from each series' last observation, with its paths, planning figures and track record.

    An ensemble adds the column `disagreement` to the forecast table. A capacity adds `above_capacity`: the chance that
    the count on the target date exceeds it. The model is `auto`, unless it or saved `settings` name another.
    """
    return run_forecast(ForecastRequest.of(data=data, model=model, **keywords))


@takes(ForecastRequest, without=["track_record"])
def forecast(data: DataSource | None = None, model: ModelSource | None = None, **keywords: Any) -> pl.DataFrame:
    """The forecast table of `outlook`."""
    request = ForecastRequest.of(data=data, model=model, **keywords)
    forecasts = run_forecast(request).forecasts
    return wide(forecasts) if request.wide else forecasts


def run_forecast(request: ForecastRequest) -> Outlook:
    """Make the forecast, and write all its files."""
    _check_destinations(request)
    ahead = project(request)
    made = outputs(request, ahead)
    piped = [made.pop(name) for name in list(made) if getattr(request, name) == _PIPE]
    with together():
        for name, content in made.items():
            if isinstance(content, str):
                write_text(content, getattr(request, name))
            elif isinstance(content, bytes):
                write_bytes(content, getattr(request, name))
            else:
                write_table(content, getattr(request, name))
        if request.save_settings:
            sites = ahead.observations.frame["series"].unique()
            write_text(request.to_toml(request.save_settings.parent, sites), request.save_settings)
        if request.plot:
            from wardcast.reporting.charts.forecast import forecast_chart
            from wardcast.reporting.charts.style import save_chart

            target = ahead.founded.projections[0]
            shown_steps = _stacked([target], ahead.founded.scenarios, lambda each: each.assessed)
            save_chart(forecast_chart(target.with_totals, shown_steps, target.lowest_capacities), request.plot)
    if request.journal:  # last, since a forecast whose files could not be written was never issued
        Journal(request.journal).add(ahead.projections[0])
    for table in piped:
        assert not isinstance(table, str | bytes)
        print_table(table)
    return ahead


def outputs(request: ForecastRequest, ahead: Outlook) -> dict[str, pl.DataFrame | pl.LazyFrame | str | bytes]:
    """The tables, the workbook and the page that the request asks for, by the setting that names each one's file."""

    def made(name: str) -> Any:
        if name != "out":
            return _paths(ahead) if name == "paths" else getattr(ahead, name)
        if request.out and request.out.suffix.lower() == ".xlsx":
            return ahead.workbook
        return wide(ahead.forecasts) if request.wide else ahead.forecasts

    return {name: made(name) for name in _ENDINGS if name != "plot" and getattr(request, name)}


def _check_destinations(request: ForecastRequest) -> None:
    paths = {name: path for name in _ENDINGS if (path := getattr(request, name))}
    for name, path in paths.items():
        if path != _PIPE or ".csv" not in _ENDINGS[name]:
            check_destination(path, _ENDINGS[name])
    if request.save_settings:
        check_destination(request.save_settings, (".toml",))
        request.to_toml()  # what cannot be saved is refused before the work
    refuse_overwriting(list(paths.values()), request.data, request.covariates, request.capacity, request.weights)


def project(request: ForecastRequest) -> Outlook:
    """Make the forecast, and write nothing."""
    what_ifs = parse_what_ifs(request.what_if)
    plan, observations = Plan.of([request.model], **request.given(PlanOptions)), read_request(request)
    if journal := request.journal and Journal(request.journal):
        journal.check(observations)
        observations = journal.with_versions(observations)
    season = shared_record(observations) if request.season else None
    if season:
        plan = to_the_seasons_end(plan, observations, season)
    needs_paths = season, what_ifs, request.total, request.paths, request.summary, request.briefing
    if any(needs_paths) or "draws" in request.given():
        horizons = choose_horizons(plan.horizons, observations, "1:14")
        require_room(observations, observations.frame["series"].n_unique(), horizons, plan.draws)
    measures, projections = [observations, *as_targets(observations, request.measures)], []
    doubts, alerts = doubts_of(measures), parse_alerts(request.alerts)
    for number, (measure, capacity) in enumerate(zip(measures, capacities_of(request, measures), strict=True)):
        total = request.total and (number == 0 or measure.unit == "count")
        if capacity is not None or total:
            require_intervals(plan, setting("total" if capacity is None else "capacity"))
        if capacity is not None and measure.weekly_highs is not None:
            _log.info(f"{shown(measure.target)} is set against a capacity, so each week has its highest day's value.")
            measure = measure.by_highest_day()
        asked = season, request.trend or bool(request.generation_time), request.generation_time
        projections.append(Projection(measure, plan, capacity, total, number, doubts, alerts, *asked))
    weeks = founded_weeks(projections[0])
    limits = (*(season_limits(season, observations) if request.season else ()), *describe_limits(weeks))
    for limit in limits:
        _log.warning(limit)
    projections = [replace(each, limits=limits) for each in projections] if limits else projections
    if alerts and all(each.capacity is None for each in projections):
        raise InputError(f"{setting('alerts')} are shares of the capacity. Give {setting('capacity')} too.")
    for each in projections:
        _ = each.totals, each.capacities  # what these would refuse is refused before the models are asked
        warn_of_fallbacks(each.model, each.prediction, tolerated=0)
    if observations.step_days == 1 and not observations.holidays and projections[0].everyday_sites:
        _log.info(
            f"This load follows the calendar. Give {setting('holidays', 'CODE')} with your country or region, such as "
            "US or GB-ENG, so that the forecast knows the coming holidays."
        )
    earlier = journal.before(max(projections[0].origins.values())) if journal else None
    return _outlook_of(
        projections, what_ifs, briefs_track_record=request.track_record, title=request.title, earlier=earlier
    )


def _outlook_of(projections: Sequence[Projection], what_ifs: Sequence[WhatIf], **others: Any) -> Outlook:
    flow = PatientFlow(projections[0])
    scenarios = [Scenario.of(flow, each) for each in what_ifs]
    forecasts = _stacked(projections, scenarios, lambda each: each.forecasts)
    return Outlook(projections[0].observations, forecasts, projections, scenarios=scenarios, **others)


def _paths(ahead: Outlook) -> pl.LazyFrame:
    return _stacked(ahead.projections, ahead.scenarios, lambda each: each.paths.table(each.model))


def _stacked(
    projections: Sequence[Projection], scenarios: Sequence[Scenario], table: Callable[[Projection], _Table]
) -> _Table:
    """Each measure's table, and then each what-if's."""

    def named(each: Projection) -> _Table:
        names = {"measure": each.observations.target} if len(projections) > 1 else {}
        names |= {"what_if": each.what_if.text if isinstance(each, Scenario) else BASELINE} if scenarios else {}
        return table(each).select(*(pl.lit(text).alias(name) for name, text in names.items()), pl.all())

    return pl.concat(map(named, [*projections, *scenarios]), how="diagonal")


def _summary(projection: Projection) -> pl.DataFrame:
    if not isinstance(projection, Scenario):
        return projection.summary
    return projection.summary.join(projection.beds_saved, on="series", how="left", maintain_order="left")
