"""What the way of exporting stays does to their counts. No message shows a cell."""

from datetime import date, timedelta

import polars as pl

from wardcast.data.history import DEFAULT_TARGET
from wardcast.data.observations import Finding
from wardcast.phrases import counted
from wardcast.reading import names
from wardcast.reading.files.table import Table
from wardcast.reading.names import shown
from wardcast.reading.stays.columns import identifies, minutes

UNLIKELY = 5  # where so many events are expected, none come once in 150 times
_IN, _OUT = pl.col("admitted"), pl.col("discharged")
_EPOCH = date(1970, 1, 1)
_SHOWN_LINES = 5


def note_stays(stays: pl.DataFrame, table: Table, kind: str, fate: str, remedy: str, **choices: list[object]) -> None:
    if stays.height:
        place = table.place(*stays["row"].head(_SHOWN_LINES)) + (" and more" if stays.height > _SHOWN_LINES else "")
        message = f"{place}: {counted(stays.height, 'stay')} {fate}."
        table.findings.append(Finding(kind, tuple(stays["series"].unique().sort()), message, remedy, choices))


def look_at_export(stays: pl.DataFrame, table: Table, columns: tuple[str, str | None], first: int, end: int) -> None:
    """`columns` are those of admission and discharge; `first` and `end` are the counts' day numbers."""
    options, series = table.options, tuple(stays["series"].unique().sort())

    def note(kind: str, message: str, remedy: str, **choices: list[object]) -> None:
        table.findings.append(Finding(kind, series, f"{table.name}: {message}", remedy, choices))

    tally = next((name for name in table.frame.columns if names.fold(name) in names.TALLY), None)
    if tally and not identifies(table, tally) and (table.lenient_numbers(tally).values > 1).any():
        message = f"each row is counted as one stay, though {shown(tally)} may say how many it stands for."
        note("counted_rows", message, f"If so, leave out --admitted, and give --target {names.as_argument(tally)}.")
    if any(identifies(table, name) for name in table.frame.columns[:20] if name not in columns):
        copies = stays.filter(~table.frame.hash_rows().is_first_distinct().gather(stays["row"]))
        note_stays(
            copies,
            table,
            "repeated_stay",
            "counted again, though an earlier row is just the same",
            "Remove the copies.",
        )
    note_stays(
        stays.filter(first > _IN),
        table,
        "isolated_date",
        "admitted long before all the others, so the counts start later",
        "Check the dates.",
    )
    if options.incomplete is None and not options.as_of and _ends_early(stays, table, columns, end):
        message = f"the export seems to end in the course of {_EPOCH + timedelta(days=end)}, so that day is unfinished."
        note("unfinished", message, "To forecast from whole days, give --incomplete 1.", incomplete=[1])
    lengths = (stays["discharged"] - stays["admitted"]).drop_nulls()
    if names.fold(options.target or DEFAULT_TARGET) not in names.HOSPITALIZED or len(lengths) < 30:
        return
    long_stay = int(lengths.quantile(0.9) or 0)
    forgotten = stays.filter(_OUT.is_null(), end - _IN > max(60, 3 * (lengths.quantile(0.99) or 0)))
    note_stays(
        forgotten,
        table,
        "open_stay",
        "without a discharge for months, counted as still in",
        "If they have left, add the date.",
    )
    expected_in = lengths.sum() / (end - first + 1)
    if (
        expected_in >= UNLIKELY
        and stays.filter(_OUT.is_null() | (end < _OUT)).is_empty()
        and stays.filter(end - 7 < _IN).height
    ):
        message = "every stay has ended. If the export lacks the patients who are still in, its last weeks are too low."
        note("finished_stays", message, "Export those patients too, with an empty date of discharge.")
    # An export by date of admission starts with empty beds; one by presence starts with a few long stays.
    first_discharge = stays.select(_OUT.min()).item()
    opening, next_week = (stays.filter(_IN.is_between(first + days, first + days + 6)).height for days in (0, 7))
    is_abrupt = opening >= max(10, 0.6 * next_week)
    whole = first_discharge if first_discharge - first > long_stay else first + long_stay * is_abrupt
    if first < whole < end and not options.since:
        since = str(_EPOCH + timedelta(days=whole))
        message = f"the count of patients is too low until about {since}, if the export lacks earlier stays."
        note("ramp_up", message, f"To leave those days out, give --since {since}.", since=[since])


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
