"""The dates, days and lists that the hub commands are given."""

from collections.abc import Iterable
from datetime import date, datetime

from wardcast.errors import InputError, setting
from wardcast.hub.cells import as_date

Day = date | str


def parse_day(given: Day | None, name: str) -> date | None:
    if given is None:
        return None
    day = given.date() if isinstance(given, datetime) else as_date(str(given).strip())
    if day is None:
        raise InputError(f"{setting(name)}: '{given}' is not a date. Write it like 2024-01-06.")
    return day


def items(given: str | int | Iterable[object]) -> list[str]:
    """Those of one or several lists such as `a,b`, in their order."""
    entries = [given] if isinstance(given, str | int) else given
    return [item.strip() for entry in entries for item in str(entry).split(",") if item.strip()]
