"""The user's answers to findings about some dates of one series, such as `drop Oak from 2025-03-15`.

A mend holds all the numbers that it needs, and moves no value to an earlier date. So it shows no origin anything later.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Self

import polars as pl

from wardcast.data.observations import KEY, Observations
from wardcast.errors import InputError, change, setting, suggest
from wardcast.phrases import shown
from wardcast.reading import names
from wardcast.reading.options import ReadingOptions
from wardcast.reading.structure.series_names import ONLY_SERIES
from wardcast.reading.structure.timeline import given_date

_VALUE, _DATE, _SERIES = pl.col("value"), pl.col("date"), pl.col("series")
_DAY = r"\d+[-./]\d+[-./]\d+"
_JOIN = re.compile(r"(?i)join (.+) into (.+)")
_OF_DATES = re.compile(
    rf"(?i)(?P<verb>drop|keep|scale|spread)(?: (?P<series>.+?))??(?: by (?P<factor>\d*\.?\d+))?"
    rf"(?:(?: on (?P<on>{_DAY})| before (?P<before>{_DAY})|(?: from (?P<first>{_DAY}))?(?: to (?P<last>{_DAY}))?)"
    r"(?:(?<=\d) in (?P<column>.+))?)"
)
_EXAMPLES = (
    "'drop Oak on 2025-03-15', 'keep Oak from 2025-03-15', 'scale Oak by 2 before 2025-03-15', "
    "'spread Oak from 2025-03-15' or 'join Oak into Elm'"
)


@dataclass(frozen=True)
class Mend:
    """Without `series` it is for all of them, and without a `column` for the target and its capacity."""

    text: str
    verb: str
    series: tuple[str, ...]
    first: date = date.min
    last: date = date.max
    factor: float = 1
    column: str | None = None

    @classmethod
    def parse(cls, text: str) -> Self:
        if joined := _JOIN.fullmatch(text := " ".join(text.split())):
            return cls(text, "join", (*joined[1].split(" + "), joined[2]))
        found = _OF_DATES.fullmatch(text)
        if not found or (found["verb"].lower() == "scale") != (float(found["factor"] or 0) > 0):
            raise InputError(f"{setting('mend')}: {shown(text)} is not understood. Write it like {_EXAMPLES}.")
        days = {name: given_date(found[name], "mend") for name in ("on", "before", "first", "last") if found[name]}
        first, last = (days.get(name) or days.get("on", end) for name, end in (("first", date.min), ("last", date.max)))
        last = days["before"] - timedelta(1) if "before" in days else last
        if first > last:
            raise InputError(f"{setting('mend')}: {shown(text)} ends before it starts. Swap its dates.")
        series = (found["series"],) if found["series"] else ()
        return cls(text, found["verb"].lower(), series, first, last, float(found["factor"] or 1), found["column"])

    def is_for(self, variable: str, is_target: bool, options: ReadingOptions) -> bool:
        """A mend of a measure holds for the column of its capacity too."""
        if self.verb == "join":
            return True
        owners = [measure for measure, column in options.capacity_columns.items() if names.matches(column, [variable])]
        of_target = is_target or any(not each or names.matches(each, [options.target or ""]) for each in owners)
        if self.column is None or (of_target and names.fold(self.column) in names.HOSPITALIZED):
            return of_target
        return bool(names.matches(self.column, [variable, *owners, *([options.target or ""] if of_target else [])]))

    def applied(self, values: pl.DataFrame, is_additive: bool, is_stated: bool) -> pl.DataFrame:
        """To sorted values. A `is_stated` variable, such as a capacity, holds until its next value."""
        present = values["series"].unique().to_list()
        series = [next(iter(names.matches(name, present)), name) for name in self.series]
        if self.verb == "join":
            return _joined(values, series, is_additive)
        chosen = _DATE.is_between(self.first, self.last) & (_SERIES.is_in(series) if series else True)
        are_whole = (values["value"] % 1 == 0).all()
        if self.verb == "drop":
            mended = pl.lit(None)
        elif self.verb == "scale":
            mended = _VALUE * self.factor
        elif self.verb == "spread" and not is_stated:
            # A batch gives its own step the mean of the steps that it covers. Those before it become gaps.
            step = pl.int_range(pl.len())
            reported = pl.when((_VALUE > 0) | ~chosen).then(step).forward_fill().shift().fill_null(-1)
            mended = pl.when(_VALUE > 0).then(_VALUE / (step - reported)).over("series")
        else:
            return values
        mended = mended.cast(pl.Float64)
        return values.with_columns(
            value=pl.when(chosen).then(mended.round() if are_whole else mended).otherwise(_VALUE)
        )

    def require_in(self, series: Collection[str] | None = None, columns: Collection[str] | None = None) -> None:
        """Refuse a name that the data do not have, as the mend would do nothing."""
        for name, known in [*((each, series) for each in self.series), (self.column, columns)]:
            if name and known is not None and not names.matches(name, known):
                remedy = suggest(name, sorted(known))
                raise InputError(f"{setting('mend', self.text, quoted=True)}: the data have no {shown(name)}. {remedy}")


def _joined(values: pl.DataFrame, series: list[str], is_additive: bool) -> pl.DataFrame:
    """The last of the series takes in the others. A date is unknown if one of them lacks it between two reports."""
    parts = values.filter(_SERIES.is_in(series)).drop_nulls("value")
    spans = parts.group_by("series").agg(first=_DATE.min(), last=_DATE.max())
    sums = parts.group_by("date").agg(_VALUE.sum() if is_additive else _VALUE.mean(), parts=pl.len())
    due = pl.sum_horizontal(0, *(_DATE.is_between(first, last) for _, first, last in spans.iter_rows()))
    whole = sums.filter(pl.col("parts") == due).select(pl.lit(series[-1]).alias("series"), "date", "value")
    return pl.concat([values.filter(~_SERIES.is_in(series)).select(whole.columns), whole]).sort(KEY)


def mends_of(options: ReadingOptions) -> list[Mend]:
    return [Mend.parse(text) for text in options.mend]


def is_kept(options: ReadingOptions, series: str, day: date, columns: Sequence[str] | None = None) -> bool:
    """Whether the user has said that this value is right. `columns` are the names that its column goes by."""
    return any(
        each.verb == "keep"
        and each.first <= day <= each.last
        and (each.column is None or columns is None or names.matches(each.column, list(columns)))
        and (not each.series or names.matches(each.series[0], [series]))
        for each in mends_of(options)
    )


def mend(verb: str, series: str | None, when: str = "", column: str | None = None) -> str:
    """For a message: a mend as a remedy."""
    words = [verb, None if series == ONLY_SERIES and when else series, when, column and when and f"in {column}"]
    return change(mend=" ".join(filter(None, words)))


def dates(first: date, last: date) -> str:
    return f"on {first}" if first == last else f"from {first} to {last}"


def subject(series: str, observations: Observations) -> str:
    """For a message: the series, or what is counted if the file names none."""
    return shown(observations.target if series == ONLY_SERIES else series)
