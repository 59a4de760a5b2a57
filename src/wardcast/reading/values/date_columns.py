"""A column of dates. The whole column decides what one cell cannot: the order of day and month."""

import re
from collections.abc import Callable
from datetime import date

import polars as pl

from wardcast.errors import InputError, change, setting
from wardcast.phrases import shown
from wardcast.reading.options import ReadingOptions
from wardcast.reading.values import dates
from wardcast.reading.values.numbers import MISSING
from wardcast.reading.values.time_zones import local_times
from wardcast.reading.values.weeks import parse_weeks

Locate = Callable[[str], str]
Nearby = Callable[[], pl.Series]

_MONTH_OR_SO = re.compile(r"(?<![\w])(?:19|20)\d\d(?!\d)|^[\d\W]{1,6}$")  # a year or a short number is nobody's name


def parse_dates(cells: pl.Series, options: ReadingOptions, place: Callable[[int], str], nearby: Nearby) -> pl.Series:
    """Dates, null where a cell is blank. `place` names a row; `nearby` gives cells of the table's other columns."""
    if cells.dtype == pl.Date:
        return cells
    column = f"column {shown(cells.name)}" if cells.name else "the header"
    days = cells.dt.date() if cells.dtype == pl.Datetime else _from_text(cells, column, options, place, nearby)
    local = local_times(cells, days, options.time_zone, lambda: f"{place(0)}: {column}")
    return days if local is None else local.dt.date().alias(cells.name)


def _from_text(
    cells: pl.Series, column: str, options: ReadingOptions, place: Callable[[int], str], nearby: Nearby
) -> pl.Series:
    cells = cells.cast(pl.String)
    sample = cells.drop_nulls().gather_every(len(cells) // 1000 + 1)
    for time, day in ((dates.TIME_OF_DAY, ""), (dates.COMPACT_TIME, "$1")):  # so that few spellings are left
        cells = cells.str.replace(time, day) if sample.str.contains(time).any() else cells
    distinct = cells.unique(maintain_order=True).drop_nulls()
    distinct = distinct.filter(~distinct.str.contains(MISSING))

    def locate(spelling: str) -> str:
        sample = distinct.head(50)
        is_text = len(sample) >= 8 and not any(_readings(dates.plain(each)) for each in sample)
        may_be_people = is_text and not dates.year_and_week(dates.plain(spelling)) and not _MONTH_OR_SO.search(spelling)
        cell = "the cell" if options.has_patients or may_be_people else shown(spelling)
        return f"{place(cells.index_of(spelling) or 0)}: {cell} in {column}"

    if len(distinct) and dates.year_and_week(dates.plain(distinct[0])):
        return parse_weeks(cells, distinct.to_list(), options.weeks, locate)
    days = _from_days(distinct.to_list(), options, locate, nearby)
    return pl.Series(cells.name, days, pl.Date).gather(cells.cast(pl.Enum(distinct), strict=False).to_physical())


def _from_days(spellings: list[str], options: ReadingOptions, locate: Locate, nearby: Nearby) -> list[date]:
    given_order = options.date_order
    orders = [given_order] if given_order else list(dates.ORDERS)
    every_reading = []
    for spelling in spellings:
        found = _readings(dates.plain(spelling))
        if not found:
            otherwise = "leave it empty" if options.has_patients else f"give {setting('date_column')}"
            raise InputError(f"{locate(spelling)} is not a date. Write it like 2021-03-31, or {otherwise}.")
        if not found.keys() & orders:
            other = f"{setting('date_order')} asks for" if given_order else "the dates above it have"
            raise InputError(f"{locate(spelling)} does not fit the order {orders[0]}, which {other}. Mend one of them.")
        orders = [order for order in orders if order in found]
        every_reading.append(found)
    by_order = {order: [found[order] for found in every_reading] for order in orders}
    if "ymd" in orders and len(orders) > 1 and spellings:
        # With two-digit years, the wrong order scatters neighbouring days over decades.
        spans = {order: max(days) - min(days) for order, days in by_order.items()}
        if spans["ymd"] != min(span for order, span in spans.items() if order != "ymd"):
            year_first = spans["ymd"] == min(spans.values())
            orders = [order for order in orders if (order == "ymd") == year_first]
    for spelling, found in zip(spellings, every_reading, strict=True):
        dotted = "." in spelling and orders[0] == "dmy"  # no country writes month.day.year
        if len({found[order] for order in orders}) > 1 and not dotted:
            if settled := _only_order(orders, nearby()):
                return by_order[settled]
            form = "{1}" if options.has_patients else "{} ({})"
            choices = " or ".join(form.format(found[order], change(date_order=order)) for order in orders)
            raise InputError(f"{locate(spelling)} is ambiguous, and no other date settles it. Choose {choices}.")
    return by_order[orders[0]]


def _only_order(orders: list[str], cells: pl.Series) -> str | None:
    """The one order that reads every date among the cells."""
    found = list(filter(None, (dates.readings(dates.plain(cell)) for cell in cells.unique())))
    fitting = [order for order in orders if all(order in days for days in found)]
    return fitting[0] if len(fitting) == 1 else None


def _readings(text: str) -> dict[str, date]:
    if not re.fullmatch(r"\d+(?:[.,]\d+)?", text):
        return dates.readings(text)
    number = float(text.replace(",", "."))
    day = dates.from_timestamp(number)
    return dict.fromkeys(dates.ORDERS, day) if day else dates.readings(f"{number:.0f}")
