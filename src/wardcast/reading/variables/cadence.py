"""Series that turn from daily reports to weekly ones or back, and days as weeks."""

import polars as pl

from wardcast.data.observations import KEY
from wardcast.errors import InputError, change, setting
from wardcast.phrases import listed
from wardcast.reading.files.table import Table

_DAY, _VALUE, _GAP = pl.col("date").cast(pl.Int32), pl.col("value"), pl.col("gap")
_LEAST_JUMP = 3  # between a day's count and a week's, which is 7 times as high


def to_weeks(values: pl.DataFrame, adds: bool, name: str, beside: pl.DataFrame | None = None) -> pl.DataFrame:
    """Whole weeks' sums, or else their last values. A value a week after the one before it is that week's already.

    The weeks end on the weekday of the weekly values `beside` them, of their own weekly reports, or of the last value.
    """
    known = _with_gaps(values.drop_nulls("value"))
    # A weekly report stands a week after the row before it, or is a sizeable count after a week of zeros.
    reports = pl.concat([known.filter(_GAP == 7), _with_gaps(known.filter(_VALUE > 0)).filter(_GAP == 7, _VALUE >= 10)])
    ends = beside if beside is not None else reports if reports.height else known.top_k(1, by="date")
    weekday = ends.select((_DAY % 7).mode().min()).item()
    is_week = (weekday == _DAY % 7) & (_GAP.fill_null(_GAP.shift(-1)) >= 7)
    known = known.with_columns(is_week=is_week, week=(_DAY + (weekday - _DAY) % 7).cast(pl.Date))
    value = pl.when(pl.col("is_week").any() | (pl.len() == 7)).then(_VALUE.sum()) if adds else _VALUE.last()
    weeks = (
        known.filter(pl.col("week") <= pl.max("date")).group_by("series", date="week", maintain_order=True).agg(value)
    )
    if not weeks["value"].count():
        raise InputError(
            f"{name}: no week has all its 7 days. If the others had no events, give {change(absent='zero')}."
        )
    return weeks.drop_nulls()


def has_weekly_spell(values: pl.DataFrame) -> bool:
    """Whether some series has four reports in a row that are a week apart."""
    is_week = _GAP == 7
    return bool(
        _with_gaps(values.drop_nulls("value")).select((is_week & is_week.shift() & is_week.shift(2)).any()).item()
    )


def handle_changes(values: pl.DataFrame, table: Table, may_be_totals: bool) -> tuple[pl.DataFrame, bool]:
    """Values in which no week's total passes for a day's count, and whether they were summed to weeks for that."""
    known = _with_gaps(values.drop_nulls("value"))
    if not ((known["gap"] == 1).any() and (known["gap"] == 7).any()):
        return values, False

    by_week = change(cadence="weekly")
    for_all, to_keep = f"To read all the series by week, give {by_week}", f"To keep them, give {by_week}."
    by_day = f"If those values are of single days after all, give {change(cadence='daily')}."

    def note(turns: pl.DataFrame, message: str, remedy: str) -> None:
        table.note("cadence", turns["series"], f"{listed(turns['series'], 3)} {message}", remedy)

    gaps = known.group_by("series").agg(weekly=(_GAP % 7 == 0).all() & (pl.len() > 4), daily=(_GAP == 1).mean() > 0.5)
    if gaps["daily"].any() and (weekly := gaps.filter("weekly").sort("series")).height:
        remedy = f"{for_all}; or read each kind apart, with {setting('where')}."
        note(weekly, "has a value a week, while other series have one a day.", remedy)

    turns = _turns_weekly(known)
    if may_be_totals and _are_totals(turns):
        message = f"turned from daily counts to weekly totals on {turns['first_week'].min()!s}."
        current = known.filter(_DAY.max() - 14 < _DAY)["series"].n_unique()
        if 2 * turns.height > current:
            note(turns, f"{message} The days before are summed to weeks too.", by_day)
            return to_weeks(values, True, table.name), True
        note(turns, f"{message} These are left out.", f"{for_all}.")
        values = _without(values, turns, pl.col("date") >= pl.col("first_week"))
    elif (turns := turns.filter(pl.col("weeks") >= 4)).height:
        since = str(turns["first_week"].max())
        message = f"turned from daily to weekly reports on {since}, and these are read as values of single days."
        advice = by_week if table.options.cumulative or not may_be_totals else change(since=since)
        note(turns, message, f"To forecast by week, give {advice}.")

    turns = _turns_weekly(_with_gaps(known.reverse()))  # the same turn, backwards in time
    if may_be_totals and _are_totals(turns):
        message = f"had weekly totals until {turns['last_day'].max()!s}, and daily counts after."
        if (turns["days"] < 28).any():
            note(turns, f"{message} The days are summed to weeks too.", by_day)
            return to_weeks(values, True, table.name), True
        note(turns, f"{message} The totals are left out.", to_keep)
        values = _without(values, turns, pl.col("date") <= pl.col("last_day"))

    if may_be_totals and (totals := _totals_between_days(known)).height:
        message = f"has weekly totals from {totals['date'].min()!s} to {totals['date'].max()!s}, between daily counts."
        note(totals.unique("series").sort("series"), f"{message} They are left out.", to_keep)
        values = values.join(totals, on=KEY, how="anti", maintain_order="left")
    return values, False


def _totals_between_days(known: pl.DataFrame) -> pl.DataFrame:
    """The `series` and `date` of weekly reports, as over holidays, that are far above the days on both sides."""
    stretches = known.group_by(
        "series", stretch=pl.struct("series", (_GAP == 7).fill_null(False)).rle_id(), maintain_order=True
    ).agg("date", weekly=_GAP.first() == 7, start=_VALUE.head(7).mean(), end=_VALUE.tail(7).mean(), size=pl.len())
    before, after = pl.col("end").shift().over("series"), pl.col("start").shift(-1).over("series")
    size = pl.col("size")
    is_between_days = pl.min_horizontal(size.shift(), size.shift(-1)) >= 6
    jumps = (pl.col("start") > _LEAST_JUMP * before) & (pl.col("end") > _LEAST_JUMP * after) & (pl.col("start") >= 20)
    return stretches.filter("weekly", is_between_days, jumps).select(KEY).explode("date")


def _with_gaps(values: pl.DataFrame) -> pl.DataFrame:
    return values.with_columns(gap=pl.when(pl.col("series") == pl.col("series").shift()).then(_DAY.diff().abs()))


def _turns_weekly(known: pl.DataFrame) -> pl.DataFrame:
    """The series that end in weekly steps after daily ones, with their levels on both sides of the turn."""
    known = known.filter(_GAP.last().over("series") % 7 == 0)
    # The minimum from the end marks only the last unbroken run of weekly steps.
    is_weekly = (_GAP % 7 == 0).fill_null(False).cast(pl.Int8).cum_min(reverse=True).over("series") == 1
    weekly, daily = pl.col("weekly"), ~pl.col("weekly")
    first, before = _VALUE.filter(weekly), _VALUE.filter(daily)
    turns = (
        known.with_columns(weekly=is_weekly)
        .group_by("series")
        .agg(
            first_week=pl.col("date").filter(weekly).first(),
            last_day=pl.col("date").filter(daily).last(),
            weeks=weekly.sum(),
            days=daily.sum(),
            was_daily=(_GAP.filter(daily).tail(10) == 1).sum() >= 6,
            # One small count says little, and the value at the turn may be of either kind.
            week_level=pl.when(first.first() >= 30).then(first.first()).otherwise(first.head(4).mean()),
            day_level=before.tail(8).head(7).mean(),
        )
    )
    return turns.filter("was_daily").sort("series")


def _are_totals(turns: pl.DataFrame) -> bool:
    week, day = turns["week_level"].sum(), turns["day_level"].sum()
    is_enough = (turns["weeks"] > 2).any() or week >= 20
    return bool(is_enough and week > _LEAST_JUMP * float(day))


def _without(values: pl.DataFrame, turns: pl.DataFrame, unwanted: pl.Expr) -> pl.DataFrame:
    joined = values.join(turns, on="series", how="left", maintain_order="left")
    return joined.filter(~unwanted.fill_null(False)).select(values.columns)
