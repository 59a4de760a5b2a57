"""One date as people spell it, and the calendars of week numbers."""

import re
import unicodedata
from datetime import date, timedelta

import polars as pl

from wardcast.reading.names import fold

# English, German, French, Spanish, Italian, Portuguese, Dutch and the Scandinavian languages.
_MONTH_NAMES = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt marts",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus augusti",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro desember",
)
_MONTHS = {
    name[:length]: month
    for month, spellings in enumerate(_MONTH_NAMES, 1)
    for name in spellings.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
# Also as SAS, Db2 and Oracle write it.
TIME_OF_DAY = (
    r"(?:(?:T|,? +(?:at )?)\d{1,2}[:h]\d\d(?::\d\d)?|:\d\d:\d\d:\d\d|-\d\d\.\d\d\.\d\d|"
    r"T\d{4}(?:\d\d)?| \d\d\.\d\d\.\d\d\.\d+)(?:[.,]\d+)? ?(?:[AaPp][Mm])? ?(?:[A-Z]{1,4}|Uhr)? ?(?:[-+][\d:]+)?$"
)
COMPACT_TIME = r"^((?:19|20)\d{6})([0-2]\d)([0-5]\d)(?:[0-5]\d)?(?:[-+]\d{4})?$"  # as in HL7 messages
_THREE_NUMBERS = re.compile(r"(?:[^\W\d]+\.?,? )?(\d{1,4}) ?[-/. _年년] ?(\d{1,2}) ?[-/. _月월] ?(\d{1,4})[.日일]?")
_COMPACT = re.compile(r"[Xx]?((?:19|20)\d\d)[._]?(\d\d)[._]?(\d\d)")  # R puts an X before such a column name
_WEEK_WORD = r"(?:w|wk|week|kw|woche|v|vecka|uge|uke|s|se|ew|semaine|semana)\.? ?"
_YEAR_WEEK = re.compile(rf"(?P<year>(?:19|20)\d\d)[-/_ ,]*(?P<word>{_WEEK_WORD})?(?P<week>\d\d?)", re.I)
_WEEK_YEAR = re.compile(rf"(?P<word>{_WEEK_WORD})?(?P<week>\d\d?)[-/_ ,]+(?P<year>(?:19|20)\d\d)", re.I)
_PERIOD_START = re.compile(r"^(?:\d{4}-\d\d-\d\d/|\d.{4,}? (?:-|to) )(?=.{6})")
_ISO_WEEKDAY = re.compile(r"\d{4}-?W\d\d-?\d")
_YEARS = range(1900, 2200)
ORDERS = ("dmy", "mdy", "ymd")


def plain(text: str) -> str:
    """A date's text in ordinary characters, without its time of day. A period is known by its end."""
    text = unicodedata.normalize("NFKC", text[:100]).replace("–", "-").strip()
    return re.sub(TIME_OF_DAY, "", _PERIOD_START.sub("", re.sub(COMPACT_TIME, r"\1", text)))


def readings(text: str) -> dict[str, date]:
    """The day that plain text names under each order of day, month and year that can read it."""
    if len(text) > 40:
        return {}
    if _ISO_WEEKDAY.fullmatch(text):
        try:
            return dict.fromkeys(ORDERS, date.fromisoformat(text))
        except ValueError:
            return {}
    if match := _COMPACT.fullmatch(text) or _THREE_NUMBERS.fullmatch(text):
        first, second, third = match.groups()
        if len(first) == 4:
            days = dict.fromkeys(ORDERS, _day(first, second, third))
        else:
            days = {
                "dmy": _day(third, second, first),
                "mdy": _day(third, first, second),
                "ymd": _day(first, second, third),
            }
    else:
        days = dict.fromkeys(ORDERS, _with_month_name(text))
    return {order: day for order, day in days.items() if day}


def year_and_week(text: str) -> tuple[int, int, bool] | None:
    """The year, the week, and whether the text says that it is a week: 2021-05 could be a month."""
    match = _YEAR_WEEK.fullmatch(text) or _WEEK_YEAR.fullmatch(text)
    if match is None or int(match["week"]) > 53 or (text.isdigit() and len(text) != 6):
        return None
    return int(match["year"]), int(match["week"]), bool(match["word"])


def is_spelled_date(text: str) -> bool:
    """Whether text is a day or a week, and could not be a count."""
    text = plain(text)
    return not text.isdigit() and bool(readings(text) or year_and_week(text))


def week_end(year: int, week: int, calendar: str) -> date | None:
    """The last day of a week: Sunday in the ISO calendar, Saturday in the MMWR one. None if there is no such week."""
    end = first_week_end(year, calendar) + timedelta(weeks=week - 1)
    return end if end < date(year + 1, 1, 4) else None


def first_week_end(year: int, calendar: str, holds: int = 4) -> date:
    """Week 1 `holds` this day of January. In both calendars it is the first week with four days in the year."""
    day = date(year, 1, holds)
    return day + timedelta(days=((6 if calendar == "iso" else 5) - day.weekday()) % 7)


def swapped(day: pl.Expr) -> pl.Expr:
    """With day and month changed over; null where that is no date."""
    return pl.when(day.dt.day() <= 12).then(pl.date(day.dt.year(), day.dt.day().clip(1, 12), day.dt.month()))


def from_timestamp(number: float) -> date | None:
    """A spreadsheet's serial number from 1982 to 2064, or Unix time in seconds or milliseconds."""
    if 30_000 <= number < 60_000:
        return date(1899, 12, 30) + timedelta(days=int(number))
    for per_second in (1, 1000):
        if 4e8 <= number / per_second < 3e9:
            return date(1970, 1, 1) + timedelta(days=number // (86_400 * per_second))
    return None


def _with_month_name(text: str) -> date | None:
    numbers = re.findall(r"\d+", text)
    months = [_MONTHS[word] for word in map(fold, re.findall(r"[^\W\d_]+", text)) if word in _MONTHS]
    if len(numbers) != 2 or not months or len(text.split()) > 6:
        return None
    year, day = numbers if len(numbers[0]) == 4 else reversed(numbers)
    return _day(year, str(months[-1]), day)  # the last, because "mar" is also a Tuesday


def _day(year: str, month: str, day: str) -> date | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    full_year = int(year) if len(year) == 4 else int(year) + (2000 if int(year) < 69 else 1900)
    try:
        return date(full_year, int(month), int(day)) if full_year in _YEARS else None
    except ValueError:
        return None
