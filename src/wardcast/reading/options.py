"""What the user can say about a file that leaves a doubt."""

from __future__ import annotations

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import IO, TYPE_CHECKING, Any, Protocol, TypeAlias

import polars as pl

from wardcast.data.history import Kind
from wardcast.data.observations import Observations
from wardcast.errors import InputError
from wardcast.reading.values import numbers

if TYPE_CHECKING:
    from datetime import date


class PandasFrame(Protocol):
    """A pandas data frame, described without importing pandas."""

    def reset_index(self) -> Any: ...


DataSource: TypeAlias = str | os.PathLike[str] | IO[bytes] | pl.DataFrame | pl.LazyFrame | PandasFrame | Observations

CHOICES = {
    "kind": ("stock", "flow"),
    "unit": ("count", "rate", "percent"),
    "reports": ("totals", "increments"),
    "worlds": ("separate", "shared"),
    "duplicates": ("first", "last", "sum", "mean", "max"),
    "absent": ("gap", "zero"),
    "cadence": ("daily", "weekly"),
    "date_order": ("dmy", "mdy", "ymd"),
    "weeks": ("iso", "mmwr"),
    "decimal": (".", ","),
}


@dataclass(frozen=True)
class ReadingOptions:
    """The reading flags. None leaves the matter to the file.

    Attributes:
        date_column: The column of dates, weeks or day numbers; or several, as in "year,week".
        series_column: The column that names the locations; or several, as in "region,age".
        target: The column or row of counts. A pattern such as "beds_*" makes each matching column a series.
        infectious: The column or row of people infectious.
        mobility: The column or row of mobility.
        covariates: A second source that holds indicators.
        where: Rules such as "age=all" or "site!=Annex" that choose the rows.
        cumulative: Whether the target is a running total, whose increases are wanted.
        duplicates: "first", "last", "sum", "mean" or "max", for a series that has several values on one date.
        date_order: "dmy", "mdy" or "ymd".
        weeks: "iso" or "mmwr", the calendar of week numbers.
        first_date: The date of the lowest day or week number.
        decimal: "." or ",".
        encoding: The encoding of a text file, such as "cp1250".
        sheet: The sheet of a workbook.
        kind: "stock" for people present, "flow" for events in each step. By default guessed from the target's name.
        unit: "count", "rate" or "percent". By default guessed from the target's name and its first values.
        window: The steps that each value of a flow sums: 7 for a rolling week, 1 for none. By default guessed.
        indicators: Other columns or rows that may foretell the target, as a list or as in "tests,visits".
        groups: The column that names each series' region.
        worlds: "separate" if each series is an outbreak of its own, "shared" if they are places in one.
        as_of_column: The column that says when each value was published.
        reports: "totals" if a later row replaces a date's value, "increments" if it adds to it.
        as_of: Use the data as they stood on this date.
        incomplete: In data without versions, how many of the last steps are still filling up; or a column that marks
            them.
        admitted: In a table with a row for each stay, the column of its start. Gives `admissions`.
        discharged: The column of each stay's end. Gives `hospitalized`, the patients present at each day's end.
        absent: "gap" or "zero": what a date with no row means.
        suppressed: The bounds, such as "1-4", of the counts that a sign such as * hides.
        cadence: "daily" or "weekly". Days are summed to weeks, or for a stock the last one is taken.
        since: Leave out the dates before this one.
        capacity_column: The column or row of each series' capacity, for a job whose `capacity` names it.
        patient: The column that tells patients apart. Their rows that touch or overlap, as at a transfer, are one stay.
    """

    date_column: str | None = None
    series_column: str | None = None
    target: str | None = None
    infectious: str | None = None
    mobility: str | None = None
    covariates: DataSource | None = None
    where: str | Sequence[str] = ()
    cumulative: bool = False
    duplicates: str | None = None
    date_order: str | None = None
    weeks: str | None = None
    first_date: date | str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    kind: Kind | None = None
    unit: str | None = None
    indicators: str | Sequence[str] = ()
    groups: str | None = None
    worlds: str | None = None
    as_of_column: str | None = None
    reports: str | None = None
    as_of: date | str | None = None
    incomplete: int | str | None = None
    admitted: str | None = None
    discharged: str | None = None
    patient: str | None = None
    absent: str | None = None
    suppressed: str | None = None
    cadence: str | None = None
    since: date | str | None = None
    window: int | None = None
    capacity_column: str | None = None

    @property
    def has_patients(self) -> bool:
        """Whether the rows are people, whose cells no message may show."""
        return bool(self.admitted or self.discharged or self.patient)

    @property
    def asks_for_versions(self) -> bool:
        return any((self.as_of_column, self.reports, self.as_of))

    def __post_init__(self) -> None:
        for name in ("where", "indicators"):
            value = getattr(self, name) or ()
            object.__setattr__(self, name, (value,) if isinstance(value, str) else tuple(value))
        for name in ("date_column", "series_column", "target"):
            if isinstance(value := getattr(self, name), list | tuple):
                object.__setattr__(self, name, ",".join(value))
        if self.incomplete is not None and re.fullmatch(r"[-+]?[\d.]+", steps := str(self.incomplete)):
            if not steps.isdigit():
                raise InputError(f"--incomplete: {steps} is not a number of steps. Give a whole number, such as 3.")
            object.__setattr__(self, "incomplete", int(steps))
        if self.window is not None and not (isinstance(self.window, Integral) and self.window >= 1):
            raise InputError(f"--window {self.window}: give the number of steps that each value sums, such as 7.")
        if self.suppressed is not None and numbers.middle(str(self.suppressed)) is None:
            raise InputError(f"--suppressed: '{self.suppressed}' is not a bound. Write it like 1-4.")
        for name, choices in CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in choices:
                listed = " or ".join(f"'{choice}'" for choice in choices)
                raise InputError(f"{flag_of(name)}: '{value}' is unknown. Use {listed}.", {name: choices})


def flag_of(field: str) -> str:
    return f"--{field.replace('_', '-')}"


UNAIDED = ReadingOptions()
