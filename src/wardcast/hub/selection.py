"""Reading the submissions that a ranking is about."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any, Self

import polars as pl

from wardcast.engine.schedule import parse_horizons
from wardcast.errors import InputError, logger, setting, suggest
from wardcast.hub.arguments import items, parse_day
from wardcast.hub.config import Hub
from wardcast.hub.tasks import ModelTask, Target
from wardcast.reading.forecasts.hubverse import TargetFilter, output_files, read_model_output, split_file_name
from wardcast.reading.forecasts.rows import ID_SEPARATOR, ForecastRows, match_names
from wardcast.reading.forecasts.stacks import OutputFile, load_outputs
from wardcast.request.hubs import HubScoreOptions
from wardcast.runtime.paths import user_path
from wardcast.scoring.blocks import FORECAST_KEY

_log = logger(__name__)


@dataclass(frozen=True)
class Scope:
    """Which forecasts count. Without `horizons`, those below 0 do not: they are about the past."""

    excluded_locations: list[str]
    excluded_models: list[str]
    horizons: list[int] | None
    start: date | None
    end: date | None
    horizon_zero: int

    @classmethod
    def of(cls, asked: HubScoreOptions) -> Self:
        locations, models = (sorted({*items(names)}) for names in (asked.exclude_locations, asked.exclude_models))
        given = asked.horizons
        steps = None if given is None else parse_horizons(",".join(items(given)), unsettled=True).tolist()
        days = parse_day(asked.start, "start"), parse_day(asked.end, "end")
        return cls(locations, models, steps, *days, asked.horizon_zero or 0)

    def as_settings(self) -> dict[str, Any]:
        return {name: str(value) if isinstance(value, date) else value for name, value in vars(self).items()}

    def covers(self, day: date | None) -> bool:
        return day is None or (self.start or day) <= day <= (self.end or day)


def read_submissions(
    hub: Hub, include: Sequence[str | Path], target: Target, task: ModelTask, scope: Scope
) -> ForecastRows | None:
    """The target's forecasts within the scope, with series spelled as in the configuration."""
    wanted = TargetFilter(task.roles, target.step_days or 1, target.keys)
    tables = load_outputs(submitted_files(hub, include, scope))
    parts = [read_model_output(table, wanted, file.model, file.day) for table, file in tables]
    if not any(parts):
        return None
    rows = ForecastRows.joined(filter(None, parts))
    del parts
    rows = rows.renamed(match_names(rows.series, hub.series(task.roles.series)))
    if scope.horizon_zero and not task.roles.target_date:
        rows = replace(rows, frame=rows.frame.with_columns(pl.col("target_date") + timedelta(scope.horizon_zero)))
    if task.roles.origin and (scope.start or scope.end):  # a file may hold another round than its name says
        rows = rows.where(pl.col("origin").is_between(scope.start or date.min, scope.end or date.max))
    horizon = pl.col("horizon") >= 0 if scope.horizons is None else pl.col("horizon").is_in(scope.horizons)
    if scope.horizons is None and (rows.frame["horizon"] < 0).any():
        _log.info(f"Horizons below 0 are left out; {setting('horizons')} can name them.")
    rows = rows.where(horizon & ~pl.col("series").is_in(excluded_series(rows.series, scope.excluded_locations)))
    return _without_misdated(rows, wanted.step_days) if rows.frame.height else None


def _without_misdated(rows: ForecastRows, step_days: int) -> ForecastRows:
    """Where files differ on a horizon's date, most teams are right, and on a tie the hubverse's rule."""
    shift = (pl.col("target_date") - pl.col("origin")).dt.total_days() - pl.col("horizon") * step_days
    datings = rows.frame.select("model", "origin", "horizon", "target_date").unique().with_columns(shift=shift)
    teams = pl.col("model").cast(pl.String).str.extract("^([^-]*)").n_unique().over("origin", "horizon", "shift")
    usual = pl.col("shift").sort_by(-pl.col("teams").cast(pl.Int64), pl.col("shift").abs(), "shift").first()
    astray = datings.with_columns(teams=teams).filter(pl.col("shift") != usual.over("origin", "horizon"))
    if astray.is_empty():
        return rows
    # A file's other horizons are as far off, also those that nobody else forecast.
    dating = pl.struct("model", "origin", shift=shift)
    faulty = rows.frame.select(dating.is_in(astray.select(dating).to_series().implode()).any().over(FORECAST_KEY))
    first = astray.sort("model", "origin", "horizon").row(0, named=True)
    _log.warning(
        f"{rows.locate(faulty.to_series().arg_true().to_numpy())}: misdated forecasts are left out. For horizon "
        f"{first['horizon']} of {first['origin']}, '{first['model']}' has the target date {first['target_date']}, "
        "which is not the hub's. Mend the dates."
    )
    return rows.where(~pl.lit(faulty.to_series()))


def included_files(hub: Hub, include: Sequence[str | Path]) -> Iterator[OutputFile]:
    """Those of these folders that are not the hub's own."""
    for folder in map(user_path, include):
        inner = folder / hub.output_folder if (folder / hub.output_folder).is_dir() else folder
        if not (files := output_files(inner)):
            raise InputError(
                f"{setting('include', folder)}: not a folder with submissions. Name the {setting('out')} of "
                "'hub forecast'."
            )
        outside = (file for file in files if hub.submissions.resolve() not in file.resolve().parents)
        yield from (_output_file(hub, file) for file in outside)


def own_files(hub: Hub) -> Iterator[OutputFile]:
    for file in output_files(hub.submissions):
        if file.parent != hub.submissions:
            model = file.relative_to(hub.submissions).parts[0].removeprefix("model_id=")
            yield _output_file(hub, file)._replace(model=model)


def _output_file(hub: Hub, file: Path) -> OutputFile:
    if round_ := hub.round_of(file):
        return OutputFile(file, round_.model_of(file), round_.day)
    return OutputFile(file, *split_file_name(file))


def submitted_files(hub: Hub, include: Sequence[str | Path], scope: Scope) -> Iterator[OutputFile]:
    found = {file.path.resolve(): file for file in (*included_files(hub, include), *own_files(hub))}
    models = {file.model for file in found.values()}
    yield from (file for file in found.values() if file.model not in scope.excluded_models and scope.covers(file.day))
    for model in scope.excluded_models:
        if model not in models:
            raise InputError(
                f"{setting('exclude_models')}: the hub has no model '{model}'. {suggest(model, sorted(models))}"
            )


def excluded_series(series: Sequence[str], locations: Sequence[str]) -> list[str]:
    location_of = {name: name.split(ID_SEPARATOR)[0] for name in series}
    excluded = set(match_names(locations, set(location_of.values())).values())
    if unknown := sorted(excluded.difference(location_of.values())):
        _log.info(f"No forecast is for the excluded location {', '.join(unknown)}.")
    return [name for name, location in location_of.items() if location in excluded]
