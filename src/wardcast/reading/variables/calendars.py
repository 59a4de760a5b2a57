"""The calendar that a user gives: holidays, from the codes of the `holidays` package and from files, and seasons."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import polars as pl

from wardcast.data.holidays import DAYS_AFTER, DAYS_BEFORE, Holidays
from wardcast.data.regions import CODES
from wardcast.errors import InputError, logger, setting, suggest
from wardcast.phrases import shown
from wardcast.reading import names
from wardcast.reading.options import ReadingOptions
from wardcast.reading.variables.holiday_files import read_holiday_file

log = logger(__name__)


def read_holidays(options: ReadingOptions, frame: pl.DataFrame) -> Holidays:
    """All that the options name, around the dates of `frame`."""
    first, last = frame.select(first=pl.min("date"), last=pl.max("date")).row(0)
    start, end = first - timedelta(DAYS_BEFORE), last + timedelta(DAYS_AFTER)
    found: dict[date, str] = {}
    for entry in _entries(options.holidays):
        if not (code := as_code(entry)) and not _is_file(entry):
            raise InputError(
                f"{setting('holidays')}: {shown(entry)} is neither a file nor a known code. {_hint(entry)}"
            )
        own = _of_code(code, range(start.year, end.year + 1)) if code else read_holiday_file(entry, options)
        if not any(first <= day <= last for day in own) and (not code or (last - first).days > 365):
            log.warning(f"{entry}: has no holiday from {first} to {last}, so nothing can be learned about them.")
        found = {day: name for day, name in own.items() if start <= day <= end} | found
    return Holidays(found)


def read_seasons(given: str | Sequence[str]) -> tuple[tuple[date, date], ...]:
    """The first and last day of each. A winter, such as 2020-21, runs from August to July."""
    found = set()
    for entry in (",".join(map(str, given)) if not isinstance(given, str) else given).replace(",", " ").split():
        match = re.fullmatch(r"((?:19|20)\d\d)(?:[-/\u2013]((?:19|20)?\d\d))?", entry)
        if not match or (match[2] and (int(match[2]) - int(match[1])) % 100 != 1):
            raise InputError(
                f"{setting('skip_seasons')}: {shown(entry)} is neither a winter nor a year. Name each one, as in "
                "2020-21,2021-22 or 2020,2021."
            )
        year = int(match[1])
        found.add((date(year, 8, 1), date(year + 1, 7, 31)) if match[2] else (date(year, 1, 1), date(year, 12, 31)))
    return tuple(sorted(found))


def as_code(text: str) -> str | None:
    """A country's or region's code as the package spells it, such as GB-ENG for gb_eng."""
    return _by_spelling().get(text.strip().upper().replace("_", "-"))


@cache
def _by_spelling() -> dict[str, str]:
    return {code.upper(): code for code in CODES}


def _entries(given: Sequence[str]) -> Iterator[str]:
    for entry in map(str, given):
        parts = entry.split(",")
        yield from parts if all(map(as_code, parts)) else [entry]


def _is_file(entry: str) -> bool:
    """A missing file is still one, so that the error is about the file."""
    return bool(re.search(r"[/\\]|\.\w+$", entry)) or Path(entry).is_file()


def _hint(entry: str) -> str:
    """From a place's name, as in England, or else from the codes of the same country."""
    wanted, country = names.fold(entry), re.split("[-_]", entry.upper().replace("UK", "GB", 1))[0]
    for spelling in (wanted, names.fold(entry.partition("-")[2])):
        for code, name in CODES.items():
            is_named = len(spelling) > 3 and spelling == names.fold(name.rpartition(": ")[2])
            if is_named and (spelling == wanted or code.startswith(country)):
                return f"Did you mean '{code}' ({name})?"
    if country in CODES:
        return suggest(country + entry[len(country) :], [code for code in CODES if code.split("-")[0] == country])
    return "Give a country's two letters, as in US, or a region's, as in GB-ENG or ES-CL."


def _of_code(code: str, years: range) -> Mapping[date, str]:
    import holidays

    country, _, region = code.partition("-")
    entity = getattr(holidays, country).get_entity()
    # Without a language that it has, the package would follow the machine's locale.
    english = sorted((each for each in entity.supported_languages if each.startswith("en")), key="en_US".__ne__)
    with warnings.catch_warnings(action="ignore"):  # of years that a lunar calendar does not reach
        return dict(entity(subdiv=region or None, years=years, language=next(iter(english), entity.default_language)))
