"""The flags that every command which reads data shares."""

from typing import Any

from wardcast.cli.flags import Flag, with_flags

# Each is a field of `reading.ReadingOptions`.
_FLAGS: dict[str, Flag] = {
    "date_column": (str, "NAME", "The column of dates, weeks or day numbers; or several, as in year,week."),
    "series_column": (str, "NAME", "The column that names the locations; or several, as in region,age."),
    "target": (str, "NAME", "The column or row of counts to forecast.  [default: hospitalized]"),
    "infectious": (str, "NAME", "The column or row of people infectious."),
    "mobility": (str, "NAME", "The column or row of mobility."),
    "covariates": (str, "FILE", "A second file that holds indicators."),
    "where": (list[str], "COLUMN=VALUE", "Read only these rows, or with != all the others. Can be repeated."),
    "cumulative": (bool, None, "The target is a running total: use its increases."),
    "duplicates": (str, "first|last|sum|mean|max", "What to do where a series has several values for one date."),
    "date_order": (str, "dmy|mdy|ymd", "How to read a date such as 03/04/2021."),
    "weeks": (str, "iso|mmwr", "The calendar of week numbers."),
    "first_date": (str, "YYYY-MM-DD", "The date of the lowest day or week number."),
    "decimal": (str, ".|,", "The decimal mark."),
    "encoding": (str, "NAME", "The file's encoding, such as cp1250."),
    "sheet": (str, "NAME", "The sheet of a workbook."),
    "kind": (str, "stock|flow", "People present, or events in each step.  [default: guessed from the name]"),
    "unit": (str, "count|rate|percent", "What the target's numbers are.  [default: guessed]"),
    "indicators": (list[str], "A,B", "Other columns or rows that may foretell the target."),
    "groups": (str, "COLUMN", "The column that names each series' region."),
    "worlds": (str, "separate|shared", "Whether each series is an outbreak of its own, or all are places in one."),
    "as_of_column": (str, "NAME", "The column that says when each value was published."),
    "reports": (str, "totals|increments", "Whether a later row replaces a date's value, or adds to it."),
    "as_of": (str, "YYYY-MM-DD", "Use the data as they stood then."),
    "incomplete": (str, "N|COLUMN", "The last N steps, or the rows that a column marks, are still filling up."),
    "admitted": (str, "COLUMN", "With a row for each stay: its start. Gives admissions."),
    "discharged": (str, "COLUMN", "Each stay's end. Gives hospitalized, the patients present at each day's end."),
    "patient": (str, "COLUMN", "Join a patient's rows that touch or overlap, as at a transfer, into one stay."),
    "absent": (str, "gap|zero", "What a date with no row means.  [default: gap]"),
    "suppressed": (str, "LOW-HIGH", "The bounds of the counts that a sign such as * hides, as in 1-4."),
    "cadence": (str, "daily|weekly", "Days are summed to weeks, or for a stock the last one is taken."),
    "since": (str, "YYYY-MM-DD", "Leave out the dates before this one."),
    "window": (int, "N", "The steps that each value sums: 7 for a rolling week, 1 for none.  [default: guessed]"),
}


def _layout(**flags: Any) -> Any:
    from wardcast.reading import ReadingOptions

    return ReadingOptions(**flags)


reads_data = with_flags("layout", _FLAGS, _layout)
