"""Finding when each value was published: in a column of dates or delays, or across a reporting triangle's header."""

import re
from dataclasses import replace
from datetime import date
from itertools import pairwise

import polars as pl

from wardcast.errors import InputError, setting
from wardcast.phrases import listed, shown, step_name
from wardcast.reading import names
from wardcast.reading.files.outline import CellType, type_of
from wardcast.reading.files.table import Table
from wardcast.reading.structure.timeline import Timeline, date_columns, find_timeline, holds_dates, mostly_dates

# Such as value_0w, d3, delay 2, 14+ and value_>80d.
_DELAY_IN_HEADER = re.compile(
    r"(?i)(?P<stem>\D*?)[ _.]?(?P<beyond>>)?=? ?(?P<delay>0|[1-9]\d{0,2})[ _]?(?P<unit>d|days?|w|wks?|weeks?)?"
    r"[ _]?(?:\+|plus)?"
)


def find_releases(table: Table, zero: date | None = None) -> Timeline:
    """Date every row, and where the table has versions, say when it was published."""
    options = table.options
    if options.duplicates == "first" and not options.asks_for_versions:
        return find_timeline(table, zero)
    if timeline := _from_column(table, zero) or _from_dates_across(table, zero):
        return timeline
    timeline = find_timeline(table, zero)
    return _from_delay_column(timeline) or _from_delays_across(timeline) or timeline


def _from_column(table: Table, zero: date | None) -> Timeline | None:
    options = table.options
    if options.as_of_column:
        column = table.require(options.as_of_column, option="as_of_column")
        if names.fold(column) in names.DELAY and not holds_dates(table, column):
            return None
        return _published(find_timeline(table, zero, without=column), column)
    named = (table.find(name) for name in names.VERSION + names.PUBLICATION)
    given = options.date_column and table.find(options.date_column)
    found = next((name for name in named if name and name != given and holds_dates(table, name)), None)
    if found is None or (table.frame[found].n_unique() == 1 and not options.asks_for_versions):
        return None
    try:
        timeline = _published(find_timeline(table, zero, without=found), found)
    except InputError:
        if names.fold(found) in names.VERSION and date_columns(table, without=found):
            raise
        return None  # it is the table's only column of dates
    if names.fold(found) in names.VERSION or (options.reports and timeline.dates.n_unique() > 1):
        return timeline
    # A daily `report_date` beside its week, or beside the date of the export, is the time axis itself.
    pairs = pl.DataFrame({"date": timeline.dates, "as_of": timeline.as_of}).drop_nulls().unique()
    is_later = pairs.select((pl.col("as_of").cast(pl.Date) >= pl.col("date")).mean()).item()
    crossed = pairs.height > max(pairs["date"].n_unique(), pairs["as_of"].n_unique())
    is_axis = options.date_column or timeline.columns == (table.find("date"),)
    return timeline if is_axis or (crossed and (is_later or 0) > 0.75) else None


def _published(timeline: Timeline, column: str) -> Timeline:
    table = timeline.table
    cells, weeks = table.frame[column], [name for name in timeline.columns if names.has_word(name, names.WEEK)]
    # A release such as 202013 is a week of the dates' own calendar, which their column's name may give.
    as_of = table.as_dates(
        cells.alias(f"{column} beside {weeks[0]}")
        if weeks and cells.cast(pl.String).str.contains(r"^\d{6}$").any()
        else cells
    )
    if cells.n_unique() > as_of.n_unique():  # several releases in a day keep their order
        as_of = (as_of.cast(pl.Datetime("us")).cast(pl.Int64) + cells.rank("dense")).cast(pl.Datetime("us"))
    lags = [name for name in table.frame.columns if names.fold(name) in names.DELAY]
    return replace(timeline, as_of=as_of, releases=f"from {shown(column)}", aside=(column, *lags))


def _from_dates_across(table: Table, zero: date | None) -> Timeline | None:
    """Dates both down a column and across the header. The later ones are those of the releases."""
    spelled = [name for name in table.frame.columns if type_of(name) is CellType.DATE]
    if len(spelled) < 2:
        return None
    others = [name for name in table.frame.columns if name not in spelled]
    down = [name for name in others if mostly_dates(table.sample(name)) and table.frame[name].n_unique() > 1]
    if len(down) != 1:
        return None
    across = find_timeline(replace(table, options=replace(table.options, date_column=None)), zero)
    stacked, cells = across.table, str(across.cells)
    days = stacked.dates(down[0])
    filled = pl.DataFrame({"down": days, "across": across.dates}).filter(stacked.frame[cells].is_not_null())
    if not filled.select((pl.col("across") >= pl.col("down")).all() & (pl.len() < len(days))).item():
        return None
    dated = days.is_not_null().arg_true()
    as_of = across.dates.gather(dated)
    return Timeline(stacked.take(dated), days.gather(dated), (down[0],), cells, None, as_of, "across the columns")


def _from_delay_column(timeline: Timeline) -> Timeline | None:
    table, given = timeline.table, timeline.table.options.as_of_column
    column = table.find(given) if given else table.find(*names.DELAY)
    if column is None or column in timeline.columns:
        return None
    delays = table.numbers(column) if given else table.lenient_numbers(column).values
    pairs = pl.DataFrame({"date": timeline.dates, "delay": delays}).unique()
    if not given and (delays.has_nulls() or (delays % 1 != 0).any() or pairs.height < 1.5 * pairs["date"].n_unique()):
        return None
    step = _days_in_delay(column, timeline.dates, delays)
    as_of = (timeline.dates.cast(pl.Int32) + (delays * step).cast(pl.Int32, strict=False)).cast(pl.Date)
    return replace(timeline, as_of=as_of, releases=f"from {shown(column)}, in {step_name(step)}s", aside=(column,))


def _from_delays_across(timeline: Timeline) -> Timeline | None:
    table = timeline.table
    matches = (_DELAY_IN_HEADER.fullmatch(name) for name in table.frame.columns if name not in timeline.columns)
    found = sorted((match for match in matches if match), key=_delay)
    columns, delays = [match[0] for match in found], pl.Series([_delay(match) for match in found])
    if timeline.cells or len(found) < 2 or len({match["stem"] for match in found}) > 1 or delays.is_duplicated().any():
        return None
    if table.options.target and names.matching(table.options.target, columns):
        return None
    stem, unit = found[0]["stem"], found[0]["unit"] or ""
    says_delay = bool(unit) and delays[0] == 0
    says_delay |= names.has_word(stem, names.DELAY) and (delays[0] == 0 or "lag" not in stem.lower())
    if not (table.options.reports or says_delay or (delays[0] == 0 and _is_triangular(timeline, columns))):
        return None
    step = _days_in_delay(unit or stem, timeline.dates, delays, is_unit=bool(unit))
    if delays.diff().drop_nulls().n_unique() > 2 and not table.options.reports:
        raise table.error(
            f"if {listed(columns)} are delays, give {setting('reports')}. If not, give {setting('target')}.",
            {"reports": ["increments", "totals"], "target": columns},
        )
    cells = stem.strip() if names.is_measure(stem) and stem.strip() not in table.frame.columns else "value"
    cells = "cell value" if cells in table.frame.columns else cells
    stacked = table.stack(columns, cells, keep=[name for name in table.frame.columns if name not in columns])
    position = pl.int_range(stacked.frame.height, eager=True)
    days = timeline.dates.gather(position % table.frame.height)
    as_of = (days.cast(pl.Int32) + delays.gather(position // table.frame.height) * step).cast(pl.Date)
    releases = f"from the delays across the columns, in {step_name(step)}s"
    return Timeline(stacked, days, timeline.columns, cells, timeline.zero, as_of, releases)


def _delay(match: re.Match[str]) -> int:
    """A column such as >80 starts at 81, while >=80 starts at 80."""
    return int(match["delay"]) + bool(match["beyond"] and "=" not in match[0])


def _is_triangular(timeline: Timeline, columns: list[str]) -> bool:
    """Whether each of the first columns ends sooner than the one before it."""
    filled = [timeline.table.lenient_numbers(column).values.is_not_null() for column in columns[:4]]
    ends = [timeline.dates.filter(cells).to_physical().max() for cells in filled]
    return all(isinstance(a, int) and isinstance(b, int) and a > b for a, b in pairwise(ends))


def _days_in_delay(name: str, days: pl.Series, delays: pl.Series, is_unit: bool = False) -> int:
    """As the name says, or else a step of the data."""
    if names.has_word(name, (*names.WEEK, "w", "wks")):
        return 7
    if is_unit or names.has_word(name, names.DAY):
        return 1
    is_weekly = (days.cast(pl.Int32) % 7).n_unique() == 1
    return 7 if is_weekly and (delays.unique().sort().diff() == 1).any() else 1
