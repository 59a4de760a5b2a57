"""A column of years and weeks. Its faults gather at New Year, where a week may lie in two years."""

import re
from collections.abc import Callable
from datetime import date, timedelta

import polars as pl

from wardcast.errors import InputError, change, logger, setting
from wardcast.reading import names
from wardcast.reading.values import dates

log = logger(__name__)

Week = tuple[int, int]  # the year and the number, as they are written
_CALENDARS = ("iso", "mmwr")
# A numbering is known by the day of January that its week 1 holds.
_STANDARD, _STRFTIME, _SPREADSHEET = 4, 7, 1


def parse_weeks(
    cells: pl.Series, spellings: list[str], given_calendar: str | None, locate: Callable[[str], str]
) -> pl.Series:
    """Each week's last day. `spellings` are the distinct cells that are not blank."""
    weeks = _read_weeks(spellings, bool(given_calendar) or names.has_word(cells.name, names.WEEK), locate)
    position = cells.cast(pl.Enum(spellings), strict=False).to_physical()
    stated = given_calendar or _named_calendar(cells.name)
    calendars = [stated] if stated else _CALENDARS
    from_zero = any(week == 0 for _, week in weeks)
    readings = {} if from_zero else {(each, _STANDARD): _standard_ends(weeks, position, each) for each in calendars}
    possible = {key: days for key, days in readings.items() if days.count() == position.count()}
    # Week 0, or a week 53 that the year lacks followed by week 1, shows that the count starts again on 1 January.
    if not possible and (from_zero or any(week == 53 and (year + 1, 1) in weeks for year, week in weeks)):
        for holds in (_STRFTIME, _STANDARD) if from_zero else (_SPREADSHEET, _STRFTIME):
            for each in calendars if from_zero else reversed(calendars):  # spreadsheets start on Sunday
                ends = [_end_within_year(*week, each, holds) for week in weeks]
                readings[each, holds] = pl.Series(ends, dtype=pl.Date).gather(position)
        possible = {key: days for key, days in readings.items() if days.count() == position.count()}
    if not possible:
        (calendar, _), days = next(iter(readings.items()))
        raise InputError(
            f"{locate(cells.filter(days.is_null() & position.is_not_null())[0])} is not a week of the "
            f"{calendar.upper()} calendar. Mend it, or name the other calendar with {setting('weeks')}.",
            {"weeks": [name for name in _CALENDARS if name not in calendars]},
        )
    calendar, _ = next(iter(possible))
    _, holds = min((key for key in possible if key[0] == calendar), key=lambda key: _misfit(possible[key]))
    is_iso = re.fullmatch(r"\d{4}-?W\d\d", spellings[0]) and holds == _STANDARD
    if (other := next((each for each, _ in possible if each != calendar), None)) and not is_iso:
        taken = "an ISO week" if (calendar, holds) == ("iso", _STANDARD) else "the week that ends on {}"
        taken = taken.format(possible[calendar, holds].drop_nulls()[0])
        start = "MMWR weeks, which start on Sunday" if other == "mmwr" else "weeks that start on Monday"
        log.warning(f"{locate(spellings[0])} is taken as {taken}. For {start}, give {change(weeks=other)}.")
    return possible[calendar, holds].alias(cells.name)


def _read_weeks(spellings: list[str], are_weeks: bool, locate: Callable[[str], str]) -> list[Week]:
    weeks = []
    for spelling in spellings:
        found = dates.year_and_week(dates.plain(spelling))
        if found is None:
            raise InputError(f"{locate(spelling)} is not a week, as the first one is. Write it like 2021-W13.")
        year, week, says_week = found
        weeks.append((year, week))
        are_weeks |= says_week or week > 12
    if not are_weeks:
        raise InputError(
            f"{locate(spellings[0])} looks like a month, and Wardcast reads daily or weekly data. "
            f"If these are weeks, give {change(weeks='iso')} or {change(weeks='mmwr')}."
        )
    return weeks


def _named_calendar(column: str) -> str | None:
    if re.search("mmwr|epiw|cdc", names.fold(column)):
        return "mmwr"
    return "iso" if "iso" in names.fold(column) else None


def _misfit(days: pl.Series) -> tuple[int, int]:
    """The right numbering leaves the fewest weeks out, and then joins the most parts of weeks at New Year."""
    numbers = days.drop_nulls().to_physical().unique().sort()
    return (numbers[-1] - numbers[0]) // 7 - len(numbers), len(numbers)


def _end_within_year(year: int, week: int, calendar: str, holds: int) -> date | None:
    """The end of a week that is numbered within the calendar year, if any of its days is in that year."""
    end = dates.first_week_end(year, calendar, holds) + timedelta(weeks=week - 1)
    return end if year in (end.year, (end - timedelta(days=6)).year) else None


def _end_across_new_year(year: int, week: int, calendar: str) -> date | None:
    """If `year` is the calendar's and not the week's own: 1 January 2023 is in week 52, but in that of 2022."""
    end = dates.week_end(year + 1 if week == 1 else year - 1, week, calendar)
    return end if end and year in (end.year, (end - timedelta(days=6)).year) else None


def _standard_ends(weeks: list[Week], position: pl.Series, calendar: str) -> pl.Series:
    """Each row's end. A week at New Year goes to the neighbouring year if it fits among the others only there."""
    ends = pl.DataFrame(
        [(dates.week_end(*week, calendar), _end_across_new_year(*week, calendar)) for week in weeks],
        {"own": pl.Date, "other": pl.Date},
        orient="row",
    ).cast(pl.Int32)
    own, other = pl.col("own"), pl.col("other")
    # Neighbouring rows of one week are taken as one, so that `shift` reaches the week before and the week after.
    rows = position.drop_nulls().rle().struct.unnest()
    runs = ends[rows["value"]]

    def follows(end: pl.Expr) -> pl.Expr:
        return pl.any_horizontal(((end - own.shift(by)).abs() <= 7).fill_null(False) for by in (1, -1))

    first, last = own.filter(other.is_null()).min(), own.filter(other.is_null()).max()
    is_in_order = (own.diff().abs() == 7).mean() > 0.7
    is_out_of_order = is_in_order & follows(other) & ~follows(own)
    is_outside = other.is_between(first - 14, last + 14) & ~own.is_between(first - 21, last + 21).fill_null(False)
    meant = runs.select(pl.when(is_out_of_order | is_outside).then(other).otherwise(own)).to_series()
    return meant.cast(pl.Date).gather(position.forward_fill().backward_fill().rle_id()).set(position.is_null(), None)
