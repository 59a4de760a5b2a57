"""Finding a table's time axis: a column of dates, year and week columns, day numbers, or dates across the header."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import polars as pl

from wardcast.errors import InputError, logger, setting
from wardcast.phrases import counted, listed, shown
from wardcast.reading import names
from wardcast.reading.files.outline import CellType, type_of
from wardcast.reading.files.table import Table
from wardcast.reading.structure.merged_header import measures_under_dates
from wardcast.reading.values import dates
from wardcast.reading.values.numbers import MISSING

log = logger(__name__)

DAY_ZERO = date(2000, 1, 1)
_MOST_DAY_NUMBER = 30_000  # larger ones are a spreadsheet's serial numbers
_CLOCK = r"(?i)^\d{1,2}:\d\d(?::[\d.]+)? ?(?:[ap]m)?$"
_SEASON = r"^((?:19|20)\d\d) ?[-/–_] ?(?:\d\d){1,2}$"
_DATE_AS_NUMBER = r"^(?:20\d\d[0-5]\d(?:[0-3]\d)?|4[3-8]\d{3}(?:[.,]\d+)?)$"
_NUMBER_IN_HEADER = re.compile(r"(?i)(?:day|d|t|x|week|w)?[ _]?(-?\d+)(?:\.0)?")


@dataclass(frozen=True, eq=False)
class Timeline:
    """A table with one date a row.

    Attributes:
        columns: Where the dates came from; empty if they stood across the header.
        cells: The column that holds the body of such a table.
        zero: The date of number 0, where days or weeks are only numbered.
        as_of: When each row was published, if the table has versions.
        releases: Where that came from.
        aside: Other columns that are about the rows, and so neither name a series nor count anything.
        years: Where weeks are numbered, each row's year as it is written. New Year may split a week into two rows.
        unfinished: Which rows the table marks as still filling up, if it marks any.
    """

    table: Table
    dates: pl.Series
    columns: tuple[str, ...]
    cells: str | None = None
    zero: date | None = None
    as_of: pl.Series | None = None
    releases: str = ""
    aside: tuple[str, ...] = ()
    years: pl.Series | None = None
    unfinished: pl.Series | None = None

    @property
    def moments(self) -> list[pl.Series]:
        """What tells the rows of one series apart."""
        return [self.dates] if self.as_of is None else [self.dates, self.as_of]

    @cached_property
    def clocks(self) -> list[str]:
        """The columns of times of day."""
        others = [name for name in self.table.frame.columns[:50] if name not in self.columns]
        return [name for name in others if names.fold(name) in names.HOUR or _all_match(self.table, name, _CLOCK)]

    def other_dates(self) -> list[str]:
        """The columns of dates that have no part yet."""
        others = [name for name in self.table.frame.columns[:50] if name not in (*self.columns, *self.aside)]
        return [name for name in others if mostly_dates(self.table.sample(name)) and self.as_of is None]

    def describe(self) -> str:
        source = f"from {listed(self.columns)}" if self.columns else "across the columns"
        if self.zero is None:
            return f"dates {source}"
        return f"steps numbered {source}, with 0 on {self.zero} (see {setting('first_date')})"


def find_timeline(table: Table, zero: date | None = None, without: str | None = None) -> Timeline:
    """Date every row, but not by the column `without`. `zero` ties day numbers to those of another table."""
    if wanted := table.options.date_column:
        return _from_columns(table, table.require_all(wanted, "date_column"), zero)
    header = table.frame.columns
    if measures := measures_under_dates(header):
        return _from_merged_header(table, measures)
    spelled = [name for name in header if type_of(name) is CellType.DATE]
    if len(spelled) > 1:
        return _from_header(table, spelled, spelled, zero)
    if columns := date_columns(table, without):
        return _from_columns(table, columns, zero)
    numbered = {name: match[1] for name in header if (match := _NUMBER_IN_HEADER.fullmatch(name))}
    if len(numbered) > 2:
        return _from_header(table, list(numbered), list(numbered.values()), zero)
    raise table.error(
        f"no dates were found among {listed(header)}. Name their column with {setting('date_column')}.",
        {"date_column": [name for name in header[:50] if not names.is_personal(name)]},
    )


def date_columns(table: Table, without: str | None = None) -> list[str]:
    table = replace(table, frame=table.frame.drop(without)) if without else table
    header = table.frame.columns
    # Dates are on the left or have a name that says so; a table with a column per location may be very wide.
    likely = [name for at, name in enumerate(header) if at < 50 or at == len(header) - 1 or _is_time_word(name)]
    samples = {name: table.sample(name) for name in likely}
    spelled = [name for name, cells in samples.items() if mostly_dates(cells)]
    if varying := [name for name in spelled if table.frame[name].drop_nulls().n_unique() > 1]:
        return [_best_of(table, varying)]
    year, month, day = table.find(*names.YEAR), table.find(*names.MONTH), table.find(*names.DAY)
    if year and month and day:
        return [year, month, day]
    if (week := table.find(*names.WEEK)) and (year := _year_of_weeks(table) or year):
        return [week] if 2 * samples[week].str.contains(r"\d{4}").sum() > len(samples[week]) else [year, week]
    if named := table.find(*names.DATE, *names.DAY, *names.WEEK):
        return [named]
    stamped = [name for name, cells in samples.items() if _are_timestamps(cells, table.frame[name])]
    return (stamped or spelled or _unnamed_counter(table))[:1]


def _year_of_weeks(table: Table) -> str | None:
    """The weeks' own year, which at New Year is not the calendar's; or else a plain year before a season."""
    named = [name for name in table.frame.columns[:50] if names.has_word(name, names.YEAR + names.SEASON)]
    plain = [name for name in named if names.has_word(name, names.YEAR) and _all_match(table, name, r"^\d{4}(?:\.0)?$")]
    plain.sort(key=lambda name: (not re.search("mmwr|iso|epi", names.fold(name)), names.fold(name) not in names.YEAR))
    return next(iter(plain + [name for name in named if _all_match(table, name, _SEASON)]), None)


def _years_of_seasons(table: Table, seasons: pl.Series, weeks: pl.Series) -> pl.Series:
    """A season such as 2022-23 starts after the weeks that it lacks, or else with its first row."""
    numbers = weeks.cast(pl.Int32, strict=False)
    present = numbers.drop_nulls().unique().sort()
    after_hole = present.filter((present.diff().fill_null(present) > 1) & (present > 20))
    firsts = numbers.filter(seasons.is_first_distinct() & (numbers > 20))
    is_ascending = (numbers.diff() == 1).sum() > (numbers.diff() == -1).sum()
    start = after_hole.min() or (firsts.min() if is_ascending else None)
    if start is None:
        raise table.error(
            f"it is unclear in which week the seasons of {shown(seasons.name)} start. Add a column of "
            f"years, and give {setting('date_column', 'YEAR,WEEK')}."
        )
    return (seasons.str.extract(_SEASON).cast(pl.Int32) + (numbers < start).cast(pl.Int32)).cast(pl.String)


def _all_match(table: Table, column: str, pattern: str) -> bool:
    cells = table.sample(column)
    return len(cells) > 0 and cells.str.contains(pattern).all()


def _unnamed_counter(table: Table) -> list[str]:
    """The index that pandas writes as a first column without a name."""
    first = table.frame.columns[0]
    steps = table.text(first).cast(pl.Float64, strict=False).diff().slice(1)
    return [first] if first == "column 1" and len(steps) and steps.eq_missing(1).all() else []


def _is_time_word(name: str) -> bool:
    return names.has_word(name, names.DATE + names.DAY + names.WEEK)


def mostly_dates(cells: pl.Series) -> bool:
    some = cells.gather_every(len(cells) // 15 + 1)
    return sum(type_of(cell) is CellType.DATE for cell in some) > len(some) / 2


def holds_dates(table: Table, column: str) -> bool:
    """Also as numbers such as 20210331, 202113 or 44286, where the column's name says so."""
    says_so = (
        _is_time_word(column) or names.fold(column) in names.VERSION or names.fold(column).endswith(("datum", "date"))
    )
    return mostly_dates(table.sample(column)) or (says_so and _all_match(table, column, _DATE_AS_NUMBER))


def _are_timestamps(sample: pl.Series, cells: pl.Series) -> bool:
    """Whether whole numbers such as 20210331 or 44286 follow each other as days or weeks do."""
    if sample.is_empty() or not sample.str.contains(r"^(?:[345]\d{4}|(?:19|20)\d{4}|(?:19|20)\d{6})$").all():
        return False
    steps = cells.cast(pl.String).cast(pl.Int64, strict=False).unique().sort().diff()
    return steps.is_in([1, 7]).sum() > len(steps) / 2


def _best_of(table: Table, columns: list[str]) -> str:
    """One of several date columns: that called `date`, the finest, or the end of a period."""
    if len(columns) == 1:
        return columns[0]
    if (named := table.find("date")) in columns:
        return str(named)
    days = {column: _read_column(table, table.frame[column], None)[0] for column in columns}
    finest = max(cells.n_unique() for cells in days.values())
    columns = [column for column in columns if days[column].n_unique() == finest]
    if all((days[column] - days[columns[0]]).drop_nulls().n_unique() == 1 for column in columns):
        in_days = [column for column in columns if not dates.year_and_week(table.sample(column)[0])]
        return max(in_days or columns, key=lambda column: days[column].drop_nulls()[0])
    raise table.error(
        f"several columns hold dates: {listed(columns)}. Choose one with {setting('date_column')}. If "
        f"one says when a value was published, give it as {setting('as_of_column')}; if each row is a stay, give "
        f"{setting('admitted')} and {setting('discharged')}.",
        dict.fromkeys(("date_column", "as_of_column", "admitted"), columns),
    )


def _from_columns(table: Table, columns: list[str], zero: date | None) -> Timeline:
    cells = _unmerged(table.frame[columns[0]])
    if len(columns) > 1:
        parts = [_without_totals(_unmerged(table.text(column))).str.strip_suffix(".0") for column in columns]
        if len(columns) == 2 and _all_match(table, columns[0], _SEASON) and names.has_word(columns[1], names.WEEK):
            parts[0] = _years_of_seasons(table, *parts)
        cells = pl.select(pl.concat_str(parts, separator="-").alias(",".join(columns))).to_series()
        if len(columns) == 2 and not names.has_word(columns[1], names.MONTH):
            cells = cells.str.replace("-", " week ")
    days, zero = _read_column(table, cells, zero)
    if days.null_count() == len(days):
        raise table.error(f"column {listed(columns)} has no dates. Name another with {setting('date_column')}.")
    if days.has_nulls():
        place = table.place(days.is_null().arg_true()[0])
        log.warning(f"{place}: {counted(days.null_count(), 'row')} without a date left out, starting here.")
        dated = days.is_not_null().arg_true()
        table, cells, days = table.take(dated), cells.gather(dated), days.gather(dated)
    days = days if zero else _unswapped(days, table)
    return Timeline(table, days, tuple(columns), zero=zero, years=_years_of(cells))


def _years_of(cells: pl.Series) -> pl.Series | None:
    are_weeks = dates.year_and_week(dates.plain(str(cells[0])))
    return cells.cast(pl.String).str.extract(r"((?:19|20)\d\d)") if are_weeks else None


def _unswapped(days: pl.Series, table: Table) -> pl.Series:
    """A spreadsheet that expects the month first turns 01/02 into 2 January, and leaves 13/02 as it is."""
    written = days.unique(maintain_order=True)
    meant = pl.select(pl.coalesce(dates.swapped(pl.lit(written)), written)).to_series()

    def regular_steps(order: pl.Series) -> int:
        return int(order.to_physical().diff().abs().is_in([1, 7]).sum())

    # The swap must make nearly all the steps days or weeks, in the rows' own order or else in sorted order.
    for before, after in ((written, meant), (written.sort(), meant.sort())):
        if regular_steps(after) >= max(0.9 * (len(after) - 1), regular_steps(before) + 5):
            mended = days.replace(written, meant)
            row = (days != mended).arg_true()[0]
            log.warning(
                f"{table.place(row)}: {days[row]} is read as {mended[row]}. Day and month are "
                "swapped in all the dates up to a 12th, as a spreadsheet with another country's settings does."
            )
            return mended
    return days


def _unmerged(cells: pl.Series) -> pl.Series:
    """A date or a year that is merged over several rows stands in the first of them only."""
    if 3 * cells.null_count() < len(cells) or cells[0] is None:
        return cells
    sizes = cells.is_not_null().cum_sum().unique_counts()
    return cells.forward_fill() if (sizes > 1).sum() > 0.75 * len(sizes) else cells


def _read_column(table: Table, cells: pl.Series, zero: date | None) -> tuple[pl.Series, date | None]:
    if cells.dtype.is_temporal():
        return table.as_dates(cells), None
    cells = _without_totals(cells.cast(pl.String))
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.count() > cells.count() / 2 and (numbers.abs() < _MOST_DAY_NUMBER).sum() > numbers.count() / 2:
        wrong = cells.is_not_null() & ~((numbers % 1 == 0) & (numbers.abs() < _MOST_DAY_NUMBER)).fill_null(False)
        if wrong.any():
            row = wrong.arg_true()[0]
            raise InputError(
                f"{table.place(row)}: {shown(cells[row])} in column {shown(cells.name)} is neither a date nor a day "
                f"number. Mend it, or give {setting('date_column')}."
            )
        return _from_numbers(table, numbers.cast(pl.Int64), zero)
    return table.as_dates(cells), None


def _without_totals(cells: pl.Series) -> pl.Series:
    """Null where a word such as "Total" or "n/a" stands in place of a date."""
    distinct = cells.unique().drop_nulls()
    words = distinct.filter(~distinct.str.contains(r"\d")).head(100)
    blanks = [word for word in words if re.match(MISSING, word) or names.has_word(word, names.TOTAL)]
    return cells.replace(blanks, None) if blanks else cells


def _from_numbers(table: Table, numbers: pl.Series, zero: date | None) -> tuple[pl.Series, date]:
    present = numbers.drop_nulls().unique(maintain_order=True)
    lowest, highest = min(present), max(present)
    weekly = table.options.weeks is not None or names.has_word(numbers.name, names.WEEK)
    wraps = weekly and lowest == 1 and highest in (52, 53) and (len(present) < highest or 1 < present[0] < highest)
    if wraps or (table.options.first_date is None and _starts_over(present.to_list())):
        otherwise = "" if wraps else f" If they do count on from the lowest, give {setting('first_date')}."
        raise table.error(
            f"the numbers in {shown(numbers.name) if numbers.name else 'the header'} pass New Year, but "
            "have no year. Write them as dates or like 2021-W13, or add a column of years and give "
            f"{setting('date_column', 'YEAR,WEEK')}.{otherwise}"
        )
    if names.fold(numbers.name) in names.MONTH + names.YEAR:
        raise table.error(f"{shown(numbers.name)} counts neither days nor weeks. Give {setting('date_column')}.")
    step = 7 if weekly else 1
    if zero is None:
        first = table.options.first_date
        zero = DAY_ZERO if first is None else given_date(first, "first_date") - timedelta(days=lowest * step)
    return (numbers * step + (zero - date(1970, 1, 1)).days).cast(pl.Date), zero


def _starts_over(numbers: list[int]) -> bool:
    """Whether weeks or days run to about the end of a year and begin again, oldest or newest first, leaving a hole."""
    ordered = sorted(numbers)
    for run in (numbers, numbers[::-1]):
        turn = run.index(ordered[0])
        if turn and run[turn:] + run[:turn] == ordered and run[0] - run[-1] > 1:
            return ordered[0] <= 8 and (45 <= ordered[-1] <= 53 or 350 <= ordered[-1] <= 366)
    return False


def given_date(given: date | str, option: str) -> date:
    days = set(dates.readings(dates.plain(str(given))).values())
    if len(days) != 1:
        raise InputError(f"{setting(option)}: {shown(given)} is not a clear date. Write it like 2021-03-31.")
    return days.pop()


def _from_header(table: Table, columns: list[str], spellings: list[str], zero: date | None) -> Timeline:
    """Stack a table that has a column for each date."""
    header = table.frame.columns
    between = set(header[header.index(columns[0]) : header.index(columns[-1])]) - set(columns)
    for name in sorted(between):
        if re.search(r"\d", name) and not name.startswith("column ") and not names.has_word(name, names.TOTAL):
            raise table.error(f"{shown(name)} in the header is repeated, or is not a date. Mend it.")
    counts = [name for name in between if name.startswith("column ") and table.lenient_numbers(name).values.count()]
    if len(counts) >= len(columns) - 1:
        raise table.error("each date stands over several columns of numbers. Name them in the row just below it.")
    days, zero = _read_header(table, columns, spellings, zero)
    cells, dated = "cell value" if table.find("value") else "value", set(columns)
    stacked = table.stack(columns, cells, keep=[name for name in header if name not in dated])
    position, years = (
        pl.int_range(stacked.frame.height, eager=True) // table.frame.height,
        _years_of(pl.Series(spellings)),
    )
    return Timeline(
        stacked, days.gather(position), (), cells, zero, years=None if years is None else years.gather(position)
    )


def _from_merged_header(table: Table, found: dict[str, tuple[str, str]]) -> Timeline:
    """Stack a table that has a column for each date and measure, so that each measure becomes one column."""
    columns = {pair: name for name, pair in found.items()}
    firsts = {day: name for name, (day, _) in reversed(found.items())}
    spellings, measures = (list(dict.fromkeys(part)) for part in zip(*columns, strict=True))
    days, _ = _read_header(table, [firsts[day] for day in spellings], spellings, None)
    # An empty column, under a name that no header has, stands in where a date lacks one of the measures.
    blank, kept = "\0", [name for name in table.frame.columns if name not in found and name not in measures]
    padded = replace(table, frame=table.frame.with_columns(pl.lit(None, pl.String).alias(blank)))
    parts = [padded.stack([columns.get((day, each), blank) for day in spellings], each, kept) for each in measures]
    frame = parts[0].frame.with_columns(part.frame[each] for part, each in zip(parts, measures, strict=True))
    days = days.gather(pl.int_range(frame.height, eager=True) // table.frame.height)
    return Timeline(replace(parts[0], frame=frame, headers=None), days, ())


def _read_header(
    table: Table, columns: list[str], spellings: list[str], zero: date | None
) -> tuple[pl.Series, date | None]:
    axis = pl.Series("week" if columns[0].lower().startswith("w") else "", spellings)
    # The header is read as a table of one column, so that a message names a column in place of a line.
    positions = pl.Series(table.frame.columns).is_in(columns).arg_true() + 1
    return _read_column(Table(axis.to_frame(), table.name, table.options, positions, "column"), axis, zero)
