"""What the way of exporting stays does to their counts. No message shows a cell."""

from datetime import date, timedelta

import polars as pl

from wardcast.data.history import DEFAULT_TARGET
from wardcast.errors import change, setting
from wardcast.phrases import counted, shown
from wardcast.reading import names
from wardcast.reading.files.table import Table
from wardcast.reading.stays.columns import identifies, minutes

UNLIKELY = 5  # where so many events are expected, none come once in 150 times
_IN, _OUT = pl.col("admitted"), pl.col("discharged")
_EPOCH = date(1970, 1, 1)
_SHOWN_LINES = 5


def note_stays(stays: pl.DataFrame, table: Table, kind: str, fate: str, remedy: str) -> None:
    if stays.height:
        place = table.place(*stays["row"].head(_SHOWN_LINES)) + (" and more" if stays.height > _SHOWN_LINES else "")
        table.note(kind, stays["series"].unique(), f"{counted(stays.height, 'stay')} {fate}.", remedy, place)


def check_export(stays: pl.DataFrame, table: Table, columns: tuple[str, str | None], first: int, end: int) -> None:
    """`columns` are those of admission and discharge; `first` and `end` are the counts' day numbers."""
    options, series = table.options, stays["series"].unique()
    tally = next((name for name in table.frame.columns if names.fold(name) in names.TALLY), None)
    if tally and not identifies(table, tally) and (table.lenient_numbers(tally).values > 1).any():
        message = f"each row is counted as one stay, though {shown(tally)} may say how many it stands for."
        table.note(
            "counted_rows",
            series,
            message,
            f"If so, leave out {setting('admitted')}, and give {setting('target', tally, quoted=True)}.",
        )
    if any(identifies(table, name) for name in table.frame.columns[:20] if name not in columns):
        copies = stays.filter(~table.frame.hash_rows().is_first_distinct().gather(stays["row"]))
        fate = "counted again, though an earlier row is just the same"
        note_stays(copies, table, "repeated_stay", fate, "Remove the copies.")
    fate = "admitted long before all the others, so the counts start later"
    note_stays(stays.filter(first > _IN), table, "isolated_date", fate, "Check the dates.")
    if options.incomplete is None and not options.as_of and _ends_early(stays, table, columns, end):
        message = f"the export seems to end in the course of {_EPOCH + timedelta(days=end)}, so that day is unfinished."
        table.note("unfinished", series, message, f"To forecast from whole days, give {change(incomplete=1)}.")
    lengths = (stays["discharged"] - stays["admitted"]).drop_nulls()
    if names.fold(options.target or DEFAULT_TARGET) not in names.HOSPITALIZED or len(lengths) < 30:
        return
    long_stay = int(lengths.quantile(0.9) or 0)
    forgotten = stays.filter(_OUT.is_null(), end - _IN > max(60, 3 * (lengths.quantile(0.99) or 0)))
    fate = "without a discharge for months, counted as still in"
    note_stays(forgotten, table, "open_stay", fate, "If they have left, add the date.")
    expected_in = lengths.sum() / (end - first + 1)
    if (
        expected_in >= UNLIKELY
        and stays.filter(_OUT.is_null() | (end < _OUT)).is_empty()
        and stays.filter(end - 7 < _IN).height
    ):
        message = "every stay has ended. If the export lacks the patients who are still in, its last weeks are too low."
        table.note("finished_stays", series, message, "Export those patients too, with an empty date of discharge.")
    # An export by date of admission starts with empty beds; one by presence starts with a few long stays.
    first_discharge = stays.select(_OUT.min()).item()
    opening, next_week = (stays.filter(_IN.is_between(first + days, first + days + 6)).height for days in (0, 7))
    is_abrupt = opening >= max(10, 0.6 * next_week)
    whole = first_discharge if first_discharge - first > long_stay else first + long_stay * is_abrupt
    if first < whole < end and not options.since:
        since = str(_EPOCH + timedelta(days=whole))
        message = f"the count of patients is too low until about {since}, if the export lacks earlier stays."
        table.note("ramp_up", series, message, f"To leave those days out, give {change(since=since)}.")


def _ends_early(stays: pl.DataFrame, table: Table, columns: tuple[str, str | None], end: int) -> bool:
    """Whether other days had many admissions after the last day's last event."""
    times = [
        minutes(table.frame[name].gather(stays.filter(day == end)["row"]))
        for name, day in zip(columns, (_IN, _OUT), strict=True)
        if name
    ]
    latest = pl.concat(times).max()
    before = stays.filter(_IN.is_between(end - 28, end - 1))
    later = (minutes(table.frame[columns[0]].gather(before["row"])) > latest).sum() if latest is not None else 0
    return later > UNLIKELY * max(before["admitted"].n_unique(), 1)
