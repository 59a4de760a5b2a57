"""Versions as changes: `series`, `date`, `as_of` and the `value` that holds from then on; sorted."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from wardcast.data.observations import KEY
from wardcast.errors import change, setting
from wardcast.phrases import counted, shown
from wardcast.reading.findings.isolated_dates import without_mistyped_releases
from wardcast.reading.structure.variables import RawVariable
from wardcast.reading.variables.cleaning import is_signed, repeats
from wardcast.reading.variables.roles import Role
from wardcast.reading.variables.steps import every_step, with_steps

ORDER = (*KEY, "as_of")
_VALUE, _AS_OF, _DATE = pl.col("value"), pl.col("as_of"), pl.col("date")
_REVISES = repeats(*KEY)


@dataclass(frozen=True, eq=False)
class Versions:
    """One variable's changes.

    Attributes:
        reports: Whether the file's rows were `totals` or `increments`.
        releases: Each `as_of`, also those that changed nothing, with the `lag` of the newest date so far.
        first: The first release. What it said of earlier dates is dated as if it had come out on time.
    """

    changes: pl.DataFrame
    reports: str
    releases: pl.DataFrame
    first: date

    def latest(self) -> pl.DataFrame:
        return self.changes.filter(~_REVISES.shift(-1, fill_value=False)).drop("as_of")

    def until(self, day: date) -> Versions:
        changes = self.changes.filter(day >= _AS_OF)
        return replace(self, changes=changes, releases=self.releases.filter(day >= _AS_OF))

    def on(self, days: pl.DataFrame) -> pl.DataFrame:
        """Add the `value` that each `series` and `date` had on its `as_of`."""
        return days.sort("as_of").join_asof(self.changes.sort("as_of"), on="as_of", by=KEY, check_sortedness=False)

    def aggregated(self, members: pl.DataFrame, combine: pl.Expr) -> Versions:
        """Each `step` as it stood whenever one of its `members` changed: those dates' values, in order, combined."""
        moments = self.changes.join(members, on=KEY).select("series", "step", "as_of").unique()
        known = self.on(moments.join(members, on=["series", "step"]))
        steps = known.sort("date").group_by("series", "step", "as_of").agg(combine.alias("value"))
        return replace(self, changes=_only_changes(steps.rename({"step": "date"})))

    def aligned(self, frame: pl.DataFrame, step_days: int) -> Versions:
        """On the target's steps, as `steps.aligned` puts the latest values."""
        if step_days == 1:
            return self
        return self.aggregated(with_steps(self.latest().select(KEY), frame, step_days), _VALUE.mean())

    def increases(self, totals: pl.DataFrame, step_days: int) -> Versions:
        """The rises of a running total on these dates, as `steps.increases` gives them for the latest values."""
        members = pl.concat([totals.select(*KEY, step=_DATE + pl.duration(days=days)) for days in (0, step_days)])
        rise = _VALUE.last() - _VALUE.first()
        return self.aggregated(members, pl.when(pl.len() == 2, rise >= 0).then(rise))

    def with_zeros(self, step_days: int, name: str) -> Versions:
        """A date counts 0 from the first release that could have had it, until one does."""
        if self.releases.is_empty():
            return self
        due = self.releases.select("as_of", covers=_AS_OF - pl.duration(days="lag"))
        firsts = self.changes.filter(~_REVISES).select(*KEY, first="as_of")
        steps = every_step(firsts, due.select(pl.max("covers").cast(pl.Int32)).item(), step_days, name).sort("date")
        steps = steps.join_asof(due, left_on="date", right_on="covers", strategy="forward")
        backlog = pl.min_horizontal("as_of", _DATE + timedelta(days=self.releases["lag"][0]))
        steps = steps.with_columns(as_of=pl.when(self.first >= _AS_OF).then(backlog).otherwise(_AS_OF))
        steps = steps.join(firsts, on=KEY, how="left").sort(KEY)
        # Nobody knew of a series, or of its earliest dates, before their first report.
        steps = steps.with_columns(
            as_of=pl.max_horizontal("as_of", pl.col("first").cum_min().forward_fill().over("series"))
        )
        zeros = steps.filter(pl.col("first").is_null() | (pl.col("first") > _AS_OF)).drop_nulls("covers")
        return replace(self, changes=_only_changes(pl.concat([self.changes, zeros.select(*ORDER, value=0.0)])))


def archive(changes: dict[str, pl.DataFrame], frame: pl.DataFrame) -> pl.DataFrame:
    """The changes of some columns of the frame, as `Observations.versions` holds them."""
    if "observed" not in changes:  # the target itself was never revised
        changes = changes | {"observed": frame.select(*KEY, as_of="date", value="observed").drop_nulls()}
    parts = [
        rows.select("series", pl.lit(name).alias("variable"), "date", "as_of", "value")
        for name, rows in changes.items()
    ]
    rows = pl.concat(parts).filter(pl.col("series").is_in(frame["series"].unique().implode()))
    return rows.sort("series", "variable", "date", "as_of")


def read_versions(rows: pl.DataFrame, raw: RawVariable, role: Role, target: Versions | None) -> Versions:
    """From the rows that `read_values` gives."""
    table, reports = raw.table, _find_reports(rows, raw, target) if role.is_counted else "totals"
    if role.is_counted:
        rows = without_mistyped_releases(rows, raw, reports == "increments")
    if reports == "increments" and raw.timeline.cells is None:
        _warn_of_lost_increments(rows, raw)
    rows = _published(rows, reports, blank_withdraws=role.is_counted and (raw.stands_alone or _are_snapshots(rows)))
    if rows.is_empty():
        raise table.error(f"{shown(raw.name)} has no usable value in any version. Name another.")
    if reports == "increments":
        rows = rows.with_columns(_VALUE.cum_sum().over(KEY).round(9))
    if not is_signed(raw, role) and (below := rows.filter(_VALUE < 0)).height:
        table.warn(
            f"{shown(raw.name)} is read as a gap while it is below 0, as for "
            f"{shown(below['series'][0])} on {below['date'][0]} ({counted(below.height, 'negative count')})."
        )
        rows = rows.with_columns(pl.when(_VALUE >= 0).then(_VALUE))
    rows = rows.with_columns(_AS_OF.cast(pl.Date))
    newest = rows.drop_nulls().group_by("as_of").agg(pl.max("date")).sort("as_of")
    releases = newest.select("as_of", lag=(_AS_OF - _DATE).dt.total_days().clip(0).cum_min())
    first, lag = releases.row(0) if releases.height else (rows["date"].max(), 0)
    # The first release brings the whole past at once. Those dates count as published with that release's own lag, or no
    # origin before it would see any data.
    on_time = pl.min_horizontal(_DATE + timedelta(days=lag), pl.lit(first))
    # An indicator that began later than the target was really not there before.
    backlog = _AS_OF.is_null() | ((first == _AS_OF) & (target is None or first <= target.first))
    as_of = pl.when(backlog).then(on_time).otherwise(_AS_OF)
    as_of = as_of if role.is_ahead else pl.max_horizontal(_DATE, as_of)
    return Versions(_only_changes(rows.select(*KEY, as_of.alias("as_of"), "value")), reports, releases, first)


def _find_reports(rows: pl.DataFrame, raw: RawVariable, target: Versions | None) -> str:
    """Whether the rows are `totals` or `increments`."""
    options, shown_by_file = raw.table.options, _shown_reports(rows.drop_nulls("value"))
    # Where no version has a date twice, a rule for duplicates can only be meant for the versions.
    rule = options.duplicates if rows.height == len(raw.dates) else None
    if target is None:
        reports = options.reports or shown_by_file or {"sum": "increments", "last": "totals"}.get(rule or "")
    else:
        reports = shown_by_file or options.reports or target.reports
    if reports is None:
        raise raw.table.error(
            f"a later row of {shown(raw.name)} may replace a date's value, or add to it. "
            f"Give {change(reports='totals')} or {change(reports='increments')}."
        )
    if reports == "totals" and options.duplicates == "sum":
        _check_whole_sums(raw)
    return reports


def _warn_of_lost_increments(rows: pl.DataFrame, raw: RawVariable) -> None:
    """Blanks at the end of a date's rows are only the future."""
    blanks = rows.filter(_VALUE.is_null(), _VALUE.backward_fill().over(KEY).is_not_null())
    if blanks.height:
        raw.table.warn(
            f"{counted(blanks.height, 'increment')} without a number counted as 0, as for "
            f"{shown(blanks['series'][0])} on {blanks['date'][0]}."
        )


def _check_whole_sums(raw: RawVariable) -> None:
    """A list of changes leaves out the parts that stayed as they were."""
    parts = raw.rows_with().group_by(ORDER).len().sort(ORDER)
    if parts.select((pl.col("len").diff().filter(_REVISES) != 0).mean() > 0.05).item():
        raise raw.table.error(
            f"its versions list only some of a date's parts, so {setting('duplicates', 'sum')} would "
            f"miss the others. Add the column that names the parts to {setting('series_column')} instead."
        )


def _pairs(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(before=_VALUE.shift()).filter(_REVISES, (_VALUE != 0) | (pl.col("before") != 0))


def _are_snapshots(rows: pl.DataFrame) -> bool:
    """Whether values are listed again unchanged. Small increments are often alike too."""
    pairs = _pairs(rows).filter(_VALUE != 1)
    return 3 * (pairs["value"] == pairs["before"]).sum() > 2 * pairs.height


def _shown_reports(rows: pl.DataFrame) -> str | None:
    """Totals grow or barely move, and end near their highest. Increments dwindle."""
    if not rows.select(_REVISES.any()).item():
        return "totals"
    ends = (
        rows.group_by(KEY)
        .agg(pl.len(), last=_VALUE.last(), most=_VALUE.max())
        .filter(pl.col("len") > 1, pl.col("most") > 0)
    )
    dwindled = ends.select((pl.col("last") <= pl.col("most") / 2).mean()).item() or 0
    before = pl.col("before")
    ratios = _pairs(rows).filter(before != _VALUE).select(_VALUE / before).to_series()
    slumps, rises, nudges = (ratios <= 0.7).sum(), (ratios > 1).sum(), ((ratios - 1).abs() < 0.05).sum()
    if dwindled > 0.5 and slumps > 0.25 * len(ratios):
        return "increments"
    steady = slumps < 0.1 * len(ratios) and (rises >= 0.8 * len(ratios) or nudges >= 0.5 * len(ratios))
    return "totals" if dwindled < 0.15 and (steady or _are_snapshots(rows)) else None


def _published(rows: pl.DataFrame, reports: str, blank_withdraws: bool) -> pl.DataFrame:
    """Without the blanks and zeros that fill a triangle where nothing has come out."""
    if reports == "increments":
        present = _AS_OF.filter((_VALUE != 0) | ~_REVISES).max()
        return rows.drop_nulls("value").filter((present >= _AS_OF).fill_null(True))
    said = _VALUE.is_not_null()
    return rows.filter(said.any().over("as_of") if blank_withdraws else said)


def _only_changes(rows: pl.DataFrame) -> pl.DataFrame:
    """Of a date's rows with one `as_of` the last is kept, and only if its value differs from the one before."""
    rows = rows.select(*ORDER, "value").sort(ORDER, maintain_order=True)
    rows = rows.filter(~(_REVISES & (_AS_OF.shift() == _AS_OF)).shift(-1, fill_value=False))
    return rows.filter(_VALUE.ne_missing(pl.when(_REVISES).then(_VALUE.shift())))
