"""What the way of exporting stays does to their counts. No message shows a cell."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from wardcast.data.history import DEFAULT_TARGET
from wardcast.errors import change, setting
from wardcast.phrases import counted, listed, shown
from wardcast.reading import names
from wardcast.reading.files.table import Table
from wardcast.reading.stays.census import count_days, minutes, with_times
from wardcast.reading.stays.columns import identifies
from wardcast.reading.structure.series_names import ONLY_SERIES
from wardcast.reading.structure.timeline import given_date

UNLIKELY = 5  # where so many events are expected, none come once in 150 times
EPOCH = date(1970, 1, 1)
_IN, _OUT = pl.col("admitted"), pl.col("discharged")
_SHOWN_LINES = 5
_MATERIAL = 0.05  # of the patients present
_TRUSTED = 0.01  # the share of the patients that a day's count may lack


def note_stays(stays: pl.DataFrame, table: Table, kind: str, fate: str, remedy: str, in_doubt: bool = False) -> None:
    if stays.height:
        place = table.place(*stays["row"].head(_SHOWN_LINES)) + (" and more" if stays.height > _SHOWN_LINES else "")
        message = f"{counted(stays.height, 'stay')} {fate}."
        table.note(kind, stays["series"].unique(), message, remedy, place, in_doubt)


def note_extra_stays(
    extra: pl.DataFrame,
    stays: pl.DataFrame,
    table: Table,
    finding: tuple[str, str, str],
    present: pl.DataFrame | None = None,
) -> None:
    """Stays that may be too many, with the finding's kind, their fate and the remedy.

    They put a series in doubt if those that are `present`, by default the open ones, are many of its patients.
    """
    present = extra.filter(_OUT.is_null()) if present is None else present
    sizes = present.group_by("series").len().join(stays.filter(_OUT.is_null()).group_by("series").len("all"), "series")
    is_doubted = pl.col("series").is_in(sizes.filter(pl.col("len") > _MATERIAL * pl.col("all"))["series"].implode())
    note_stays(extra.filter(is_doubted), table, *finding, in_doubt=True)
    note_stays(extra.filter(~is_doubted), table, *finding)


def check_export(stays: pl.DataFrame, table: Table, columns: tuple[str, str | None], first: int, end: int) -> None:
    """`columns` are those of admission and discharge; `first` and `end` are the counts' day numbers."""
    options, series = table.options, stays["series"].unique()
    tally = next((name for name in table.frame.columns if names.fold(name) in names.TALLY), None)
    if tally and not identifies(table, tally) and (table.lenient_numbers(tally).values > 1).any():
        message = f"each row is counted as one stay, though {shown(tally)} may say how many it stands for."
        remedy = f"If so, leave out {setting('admitted')}, and give {setting('target', tally, quoted=True)}."
        table.note("counted_rows", series, message, remedy, in_doubt=True)
    if any(identifies(table, name) for name in table.frame.columns[:20] if name not in columns):
        copies = stays.filter(~table.frame.hash_rows().is_first_distinct().gather(stays["row"]))
        fate = "counted again, though an earlier row is just the same"
        note_extra_stays(copies, stays, table, ("repeated_stay", fate, "Remove the copies."))
    fate = "admitted long before all the others, so the counts start later"
    note_stays(stays.filter(first > _IN), table, "isolated_date", fate, "Check the dates.")
    if options.incomplete is None and not options.as_of and _ends_early(stays, table, columns, end):
        message = f"the export seems to end in the course of {_date(end)}, so that day is unfinished."
        remedy = f"To forecast from whole days, give {change(incomplete=1)}."
        table.note("unfinished", series, message, remedy, in_doubt=True)
    if columns[1] is None:
        return
    _finished_stays(stays, table, first, end)
    if names.fold(options.target or DEFAULT_TARGET) in names.HOSPITALIZED:
        _day_units(stays, table, (columns[0], columns[1]), end)
        _edges(stays, table, first, end)


def _date(day: int) -> date:
    return EPOCH + timedelta(days=day)


def _finished_stays(stays: pl.DataFrame, table: Table, first: int, end: int) -> None:
    """An export of discharges lacks those who are still in, so its counts fall away towards its end."""
    lengths = (stays["discharged"] - stays["admitted"]).drop_nulls().to_numpy()
    if len(lengths) < 30 or lengths.sum() / (end - first + 1) < UNLIKELY or not stays.filter(end - 7 < _IN).height:
        return
    if stays.filter(_OUT.is_null() | (end + 7 < _OUT)).height:
        return
    # So many days before the last discharge, the count lacks the bed-days that stays have beyond that length.
    longer = len(lengths) - np.cumsum(np.bincount(lengths))
    lacking = np.cumsum(longer[::-1])[::-1] / lengths.sum()
    trusted = _date(stays.select(_OUT.max()).item() - int(np.argmax(lacking <= _TRUSTED)))
    if trusted < min(_date(end), given_date(table.options.as_of, "as_of") if table.options.as_of else date.max):
        message = (
            "every stay has ended. If the export lacks the patients who are still in, its counts are too low after "
            f"{trusted}."
        )
        remedy = f"Export those patients too, with an empty date of discharge, or give {change(as_of=str(trusted))}."
        table.note("finished_stays", stays["series"].unique(), message, remedy, in_doubt=True)


def _day_units(stays: pl.DataFrame, table: Table, columns: tuple[str, str], end: int) -> None:
    """A count at midnight misses the patients of a unit that empties at night."""
    recent = stays.filter(_OUT.is_null() | (end - 28 < _OUT))
    recent = recent.filter(((_OUT == _IN).mean() > 0.3).over("series"), pl.len().over("series") >= 20)
    if table.options.census or recent.is_empty():
        return
    if (timed := with_times(recent, table, *columns)) is None:
        found = recent.filter(((_OUT == _IN).mean() > 0.6).over("series"))["series"].unique().sort()
        fact = "most patients leave on the day they came"
        remedy = f"Export the times of day too, or forecast the arrivals with {change(target='admissions')}"
    else:
        night, peak = (count_days(timed, end - 27, end, table.name, census) for census in ("midnight", "peak"))
        usual = peak.with_columns(night=night[DEFAULT_TARGET]).filter(pl.col("admissions") > 0).group_by("series")
        levels = usual.agg(pl.median("night"), peak=pl.median(DEFAULT_TARGET)).sort("series")
        levels = levels.filter(pl.col("peak") >= 1.5 * pl.col("night") + 2)
        found = levels["series"]
        fact = "a day usually peaks at {2:,.0f} patients and ends with {1:,.0f}".format(
            *next(levels.iter_rows(), [0] * 3)
        )
        remedy = f"To count them at the day's fullest, give {change(census='peak')}"
    if len(found):
        where = "" if found[0] == ONLY_SERIES else f"in {listed(found, 3)}, "
        message = f"{where}{fact}, but only those present at midnight are counted."
        remedy += f". If the nights are what matters, give {change(census='midnight')}."
        table.note("day_unit", found, message, remedy, in_doubt=True)


def _edges(stays: pl.DataFrame, table: Table, first: int, end: int) -> None:
    """Stays that were never closed, and those that began before the export did."""
    lengths = (stays["discharged"] - stays["admitted"]).drop_nulls()
    if len(lengths) < 30:
        return
    forgotten = stays.filter(_OUT.is_null(), end - _IN > max(60, 3 * (lengths.quantile(0.99) or 0)))
    fate = "without a discharge for months, counted as still in"
    note_extra_stays(forgotten, stays, table, ("open_stay", fate, "If they have left, add the date."))
    # An export by date of admission starts with empty beds; one by presence starts with a few long stays.
    first_discharge, long_stay = stays.select(_OUT.min()).item(), int(lengths.quantile(0.9) or 0)
    opening, next_week = (stays.filter(_IN.is_between(first + days, first + days + 6)).height for days in (0, 7))
    is_abrupt = opening >= max(10, 0.6 * next_week)
    whole = first_discharge if first_discharge - first > long_stay else first + long_stay * is_abrupt
    if first < whole < end and not table.options.since:
        message = f"the count of patients is too low until about {_date(whole)}, if the export lacks earlier stays."
        remedy = f"To leave those days out, give {change(since=str(_date(whole)))}."
        table.note("ramp_up", stays["series"].unique(), message, remedy)


def _ends_early(stays: pl.DataFrame, table: Table, columns: tuple[str, str | None], end: int) -> bool:
    """Whether other days had many admissions after the last day's last event."""
    times = [
        minutes(table, name, stays.filter(day == end)["row"])
        for name, day in zip(columns, (_IN, _OUT), strict=True)
        if name
    ]
    latest = pl.concat(times).max()
    before = stays.filter(_IN.is_between(end - 28, end - 1))
    later = (minutes(table, columns[0], before["row"]) > latest).sum() if latest is not None else 0
    return later > UNLIKELY * max(before["admitted"].n_unique(), 1)
