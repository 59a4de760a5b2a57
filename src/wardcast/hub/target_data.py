"""A hub's observations, in each of their versions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from pathlib import Path
from typing import Self

import polars as pl

from wardcast.data.observations import KEY, Observations
from wardcast.errors import InputError, logger, setting
from wardcast.hub.cells import readable
from wardcast.hub.target_files import Source, TargetFile
from wardcast.hub.tasks import ModelTask, Target
from wardcast.phrases import counted
from wardcast.reading.forecasts.hubverse import series_names
from wardcast.reading.forecasts.rows import match_names
from wardcast.reading.variables.guesses import guess_unit

_log = logger(__name__)
_OBSERVED_TYPES = ("quantile", "median", "mean", "sample")  # for the others an oracle's value is a probability
_DAY, _WEEK = timedelta(days=1), timedelta(days=7)


@dataclass(frozen=True, eq=False)
class TargetData:
    """One target's observations.

    Attributes:
        observations: With their versions, where they have any.
        ids: The task ids whose cells make up a series' name.
        releases: Each version's `as_of`, and the `last` date that was known by then. A value without a version counts
            as released the day after its date.
        timed: Whether the versions are dated by their publication. If not, nothing says what a team had by a deadline.
    """

    observations: Observations
    ids: tuple[str, ...]
    releases: pl.DataFrame
    timed: bool
    source: Path

    @classmethod
    def read(cls, target: Target, task: ModelTask, source: Source) -> Self | None:
        """None if the source has nothing on the target."""
        files = source.files(target)
        ids = tuple(
            name
            for name in task.roles.series
            if _tells_data_apart(task, name) or any(file.table.find(name) for file in files)
        )
        snapshots = len({file.day for file in files}) > 1
        place = Path(files[0].table.name) if len(files) == 1 else source.place
        parts = [_rows(file, target, ids, snapshots) for file in files]
        if not parts or not (rows := pl.concat(parts))["value"].count():
            return None
        names = match_names(rows["series"].unique(), source.hub.series(ids))
        rows, step_days = _on_steps(rows.with_columns(pl.col("series").replace(names)), target, place)
        undated, labelled = rows["as_of"].null_count(), step_days == 7 and _named_for_last_week(rows)
        first_version = rows.select(pl.min("as_of")).item()
        rows = rows.with_columns(pl.col("as_of").fill_null(pl.col("date") + _DAY))
        rows = _without_conflicts(_finished(rows, labelled, place), place)
        if not rows["value"].count():
            return None
        observations = _as_observations(rows, target.name, step_days, first_version)
        return cls(observations, ids, _releases(rows), not (undated or labelled), place)

    @property
    def versioned(self) -> bool:
        return self.observations.versions is not None

    @property
    def usual_delay(self) -> timedelta:
        """From the last date in a version to that version's own."""
        return self.releases.select((pl.col("as_of") - pl.col("last")).median()).item()


def read_target_data(
    target: Target, task: ModelTask, sources: Sequence[Source], *, versions: bool
) -> TargetData | None:
    """From the first source that has the target. If `versions` are wanted and it has none, snapshots come first."""
    found = (TargetData.read(target, task, source) for source in sources if not source.snapshots)
    data = next(filter(None, found), None)
    if data and (data.versioned or not versions):
        return data
    found = (TargetData.read(target, task, source) for source in sources if source.snapshots)
    dated = next(filter(None, found), None)
    return dated if dated and (dated.versioned or not data) else data


def _tells_data_apart(task: ModelTask, name: str) -> bool:
    """All scenarios have the same observations; all age groups do not."""
    return len(task.values(name).allowed) > 1 and "scenario" not in name


def _rows(file: TargetFile, target: Target, ids: Sequence[str], snapshot: bool) -> pl.DataFrame:
    """`series`, `date`, `as_of` and `value`. In a `snapshot`, the date in the file's path can be the version's."""
    table = file.table
    chosen = pl.repeat(True, table.frame.height, eager=True)
    for name, cell in target.keys.items():
        if column := table.find(name):
            chosen &= table.text(column) == cell
    if column := table.find("output_type"):
        chosen &= table.text(column).is_in(_OBSERVED_TYPES)
    table = table.take(chosen.arg_true())
    dates = table.dates(file.dates)
    # A file that goes on long after the date in its name is named for something else, such as a season's start.
    day = file.day if snapshot and file.day and not (dates >= file.day + _WEEK).any() else None
    frame = dates.to_frame("date").with_columns(
        series=series_names(table, ids),
        as_of=table.dates("as_of") if table.find("as_of") else pl.lit(day, pl.Date),
        value=table.numbers(file.values),
    )
    return frame.drop_nulls("date").select(*KEY, "as_of", "value")


def _on_steps(rows: pl.DataFrame, target: Target, source: Path) -> tuple[pl.DataFrame, int]:
    """The rows and the days in their step, without the odd date that would make days of a weekly target's weeks."""
    weekday = pl.col("date").dt.weekday()
    marked = rows.with_columns(usual=weekday == weekday.mode().max().over("series"))
    if target.step_days != 7 or marked["usual"].sum() < 0.75 * rows.height:
        return rows, 1
    if (stray := marked.filter(~pl.col("usual"))).height:
        _log.warning(
            f"{source}: left out {counted(stray.height, 'value')} on another weekday than the rest, such as "
            f"{_example(stray)}. Mend the date there."
        )
    return rows.filter(marked["usual"]), 7


def _named_for_last_week(rows: pl.DataFrame) -> bool:
    """Whether versions bear the date of their last week, as FluSight's of 2023-24 do, and came out some days later."""
    ends = rows.drop_nulls("as_of").group_by("as_of").agg(own=(pl.col("date") == pl.col("as_of")).any())
    return 2 * ends["own"].sum() >= ends.height > 0


def _finished(rows: pl.DataFrame, labelled: bool, source: Path) -> pl.DataFrame:
    """Without the periods that had not ended before their version's date: such a value counts only some days."""
    unfinished = pl.col("date") > pl.col("as_of") if labelled else pl.col("date") >= pl.col("as_of")
    if (partial := rows.filter(unfinished).drop_nulls("value")).height:
        _log.warning(
            f"{source}: left out {counted(partial.height, 'value')} whose period had not ended before the version's "
            f"date, such as {_example(partial)} in the version of {partial['as_of'][0]}."
        )
    return rows.filter(~unfinished)


def _without_conflicts(rows: pl.DataFrame, source: Path) -> pl.DataFrame:
    """Sorted, with one row for each date and version. Neither of two rival values is kept."""
    key = pl.struct(*KEY, "as_of")
    rows = rows.unique().sort(rows.columns).filter(pl.col("value").is_not_null() | key.is_unique())
    conflicts = rows.filter(key.is_duplicated())
    if conflicts.height:
        first = f"{source}: {_example(conflicts)} is both {conflicts['value'][0]:g} and {conflicts['value'][1]:g}"
        if 2 * conflicts.height > rows.height:
            raise InputError(
                f"{first} in one version, and many dates are like it. Keep one value for each date, target and task "
                f"id, or give other {setting('data')}."
            )
        _log.warning(f"{first} in one version. All {conflicts.height:,} such values are left out; keep one of each.")
    return rows.filter(key.is_unique())


def _as_observations(rows: pl.DataFrame, target: str, step_days: int, first_version: date | None) -> Observations:
    """From sorted rows. Without a `first_version`, their `as_of` are only stand-ins, and are not kept."""
    changes = rows.filter(pl.any_horizontal(pl.col(*KEY, "value").ne_missing(pl.col(*KEY, "value").shift())))
    versions = changes.select("series", pl.lit("observed").alias("variable"), "date", "as_of", "value")
    no_rows = rows.select(*KEY, observed="value").clear()
    latest = Observations(no_rows, target, step_days, versions=versions).as_of(date.max)
    unit = guess_unit(target, latest.frame.rename({"observed": "value"}))
    return replace(latest, unit=unit, versions=versions if first_version else None, first_version=first_version)


def _releases(rows: pl.DataFrame) -> pl.DataFrame:
    ends = rows.drop_nulls("value").group_by("as_of").agg(last=pl.max("date"))
    return ends.sort("as_of").with_columns(pl.col("last").cum_max())


def _example(rows: pl.DataFrame) -> str:
    return f"'{readable(rows['series'][0])}' on {rows['date'][0]}"
