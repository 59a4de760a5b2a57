"""What the user can say about a file that leaves a doubt."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from wardcast.data.regions import CODES
from wardcast.errors import InputError, setting
from wardcast.runtime.declarations import Declared, declare

if TYPE_CHECKING:
    from datetime import date

    from wardcast.data.kinds import Kind
    from wardcast.reading.options import DataSource

_DAY = "YYYY-MM-DD"
_ENCODINGS = {
    "utf-8": "Unicode (UTF-8)",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1257": "Baltic",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp932": "Japanese",
    "gb18030": "Chinese",
    "cp949": "Korean",
}


@dataclass(frozen=True, kw_only=True)
class ReadingOptions(Declared):
    """None leaves the matter to the file. The page shows the controls in this order."""

    sheet: str | None = declare("NAME", "The sheet of a workbook.", "Sheet")
    query: str | None = declare("SQL", "What to read from a database, whose URL is given in place of the file.")
    admitted: str | None = declare(
        "COLUMN",
        "With a row for each stay: its start. Gives admissions.",
        "Start of a stay",
        blank="None: the rows are not stays",
    )
    discharged: str | None = declare(
        "COLUMN",
        "Each stay's end. Gives hospitalized, the patients present at each day's end.",
        "End of a stay",
        blank="None: count admissions only",
    )
    target: str | None = declare(
        "NAME",
        "The column or row of counts; by default hospitalized. A pattern such as beds_* makes each match a series.",
        "What to forecast",
        words={"*": "Every column, each as a site"},
    )
    series_column: str | None = declare(
        "NAME", "The column that names the locations; or several, as in region,age.", "Column of sites"
    )
    kind: Kind | None = declare(
        {"stock": "People present", "flow": "New events, such as admissions"},
        "People present, or events in each step. By default guessed from the target's name.",
        "What the numbers count",
    )
    date_column: str | None = declare(
        "NAME", "The column of dates, weeks or day numbers; or several, as in year,week.", "Column of dates"
    )
    where: str | Sequence[str] = declare(
        "COLUMN=VALUE",
        "Read only these rows, or with != all the others.",
        "Rows to use",
        blank="Choose a rule…",
        default=(),
    )
    groups: str | None = declare("COLUMN", "The column of each series' region.", "Column of regions", blank="None")
    patient: str | None = declare(
        "COLUMN",
        "Join a patient's rows that touch or overlap, as at a transfer, into one stay.",
        "Join transfers by",
        blank="Do not join them",
    )
    stay_type: str | None = declare(
        "COLUMN", "What kind each stay is, such as elective or emergency.", "Type of stay", blank="All alike"
    )
    census: str | None = declare(
        "midnight|peak|HH:MM",
        "With times of day: count the patients present at midnight, at the day's fullest, or at this time.",
        "Count the patients",
        words={"midnight": "At midnight", "peak": "At the day's fullest", "08:00": "At 08:00", "12:00": "At noon"},
        closed=True,
    )
    unit: str | None = declare(
        {"count": "Counts", "rate": "A rate", "percent": "A percentage"},
        "What the target's numbers are. By default guessed from its name and its first values.",
        "Unit",
    )
    cumulative: bool = declare(
        "",
        "The target is a running total: use its increases.",
        "Running total",
        words={"True": "Yes, use its increases"},
        blank="No",
        closed=True,
        default=False,
    )
    window: int | None = declare(
        "N",
        "The steps that each value of a flow sums: 7 for a rolling week, 1 for none. By default guessed.",
        "Each value sums",
        words={"1": "One day or week", "7": "The last 7 days", "14": "The last 14 days"},
        closed=True,
        least=1,
    )
    cadence: str | None = declare(
        {"daily": "Days", "weekly": "Weeks"}, "Days are summed to weeks; of a stock the last is taken.", "Time step"
    )
    duplicates: str | None = declare(
        {
            "first": "Keep the first",
            "last": "Keep the last",
            "sum": "Add them up",
            "mean": "Take their average",
            "max": "Take the highest",
        },
        "What to do where a series has several values for one date.",
        "Several values on a date",
    )
    absent: str | None = declare(
        {"gap": "Is unknown", "zero": "Counts as zero"}, "By default a date with no row is a gap.", "A date with no row"
    )
    incomplete: int | str | None = declare(
        "N|COLUMN",
        "In data without versions: the last N steps, or the rows that a column marks, are still filling up.",
        "Unfinished last days or weeks",
        typed="number",
    )
    mend: str | Sequence[str] = declare(
        "TEXT",
        "An answer to a finding about one series, such as 'drop Oak on 2025-03-15'. The finding gives the text.",
        "Mend",
        blank="Choose a mend…",
        default=(),
    )
    since: date | str | None = declare(_DAY, "Leave out the dates before this.", "Leave out dates before", typed="date")
    as_of: date | str | None = declare(
        _DAY, "Use the data as they stood on this date.", "Use the data as they stood on", typed="date"
    )
    first_date: date | str | None = declare(
        _DAY, "The date of the lowest day or week number.", "Date of the first numbered day", typed="date"
    )
    suppressed: str | None = declare(
        "LOW-HIGH", "The bounds, as in 1-4, of counts that a sign like * hides.", "Range of hidden counts", typed="text"
    )
    as_of_column: str | None = declare(
        "NAME", "The column that says when each value was published.", "Column of publication dates"
    )
    reports: str | None = declare(
        {"totals": "Replaces the value", "increments": "Adds to the value"},
        "Whether a later row replaces a date's value, or adds to it.",
        "A later report",
    )
    date_order: str | None = declare(
        {"dmy": "Day, month, year", "mdy": "Month, day, year", "ymd": "Year, month, day"},
        "How to read a date such as 03/04/2021.",
        "Order in a date",
    )
    weeks: str | None = declare(
        {"iso": "ISO, from Monday", "mmwr": "MMWR, from Sunday"}, "The calendar of week numbers.", "Week numbers"
    )
    time_zone: str | None = declare(
        "ZONE", "Where the dates are stored in UTC: the local zone, such as Asia/Tokyo.", "Time zone", typed="text"
    )
    decimal: str | None = declare(
        {".": "Point, as in 1.5", ",": "Comma, as in 1,5"}, "The decimal mark.", "Decimal mark"
    )
    encoding: str | None = declare(
        "NAME", "The encoding of a text file, such as cp1250.", "Alphabet of the file", words=_ENCODINGS, closed=True
    )
    worlds: str | None = declare(
        {"separate": "Separate outbreaks", "shared": "Places in one outbreak"},
        "Whether each series is an outbreak of its own, or all are places in one.",
        "The sites are",
    )
    indicators: str | Sequence[str] = declare(
        "A,B", "Other columns or rows that may foretell it.", "Indicators", default=()
    )
    known: str | Sequence[str] = declare(
        "A,B",
        "Columns that are known ahead, such as planned admissions. Rows after the last observation give their coming "
        "values.",
        "Known ahead",
        blank="Nothing",
        default=(),
    )
    holidays: str | Sequence[str] = declare(
        "CODE|FILE",
        "A country or region, such as US, GB-ENG or ES-CL, or a file of dates.",
        "Public holidays",
        words=CODES,
        blank="None",
        closed=True,
        default=(),
    )
    skip_seasons: str | Sequence[str] = declare(
        "2020-21,2021-22",
        "Winters or years, such as a pandemic's, that say nothing of how a season usually goes.",
        "Seasons to leave out, such as 2020-21",
        typed="text",
        default=(),
    )
    infectious: str | None = declare("NAME", "The column or row of people infectious.")
    mobility: str | None = declare("NAME", "The column or row of mobility.")
    covariates: DataSource | None = declare("FILE", "A second table that holds indicators or known inputs.")
    capacity_column: str | Mapping[str, str] | None = declare(
        "COLUMN",
        "The column or row of the capacities, or a mapping from each measure to its own.",
        "Capacity",
        flag=False,
    )

    @property
    def capacity_columns(self) -> Mapping[str, str]:
        """By measure. The target's may have an empty key."""
        given = self.capacity_column or {}
        return {"": given} if isinstance(given, str) else given

    @property
    def has_patients(self) -> bool:
        """Whether the rows are people, whose cells no message may show."""
        return bool(self.admitted or self.discharged or self.patient or self.census or self.stay_type)

    @property
    def asks_for_versions(self) -> bool:
        return any((self.as_of_column, self.reports, self.as_of))

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("date_column", "series_column", "target"):
            if isinstance(value := getattr(self, name), list | tuple):
                object.__setattr__(self, name, ",".join(value))
        if self.census and not re.fullmatch(r"midnight|peak|(?:[01]?\d|2[0-3]):[0-5]\d", str(self.census)):
            raise InputError(f"{setting('census')}: give midnight, peak or a time such as 08:00.")
        if self.incomplete is not None and re.fullmatch(r"[-+]?[\d.]+", steps := str(self.incomplete)):
            if not steps.isdigit():
                raise InputError(
                    f"{setting('incomplete')}: {steps} is not a number of steps. Give a whole number, such as 3."
                )
            object.__setattr__(self, "incomplete", int(steps))
