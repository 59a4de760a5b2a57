"""The dates, days and lists that the hub commands are given."""

import re
from collections.abc import Iterable
from datetime import date, datetime

from wardcast.errors import InputError, setting
from wardcast.hub.cells import as_date

Day = date | str
_LARGEST_SHIFT = 366
_SPAN = re.compile(r"(-?\d{1,4})(?::(-?\d{1,4}))?")


def parse_day(given: Day | None, name: str) -> date | None:
    if given is None:
        return None
    day = given.date() if isinstance(given, datetime) else as_date(str(given).strip())
    if day is None:
        raise InputError(f"{setting(name)}: '{given}' is not a date. Write it like 2024-01-06.")
    return day


def check_days(days: int | None, name: str, least: int = -_LARGEST_SHIFT) -> None:
    if days is not None and not least <= days <= _LARGEST_SHIFT:
        raise InputError(f"{setting(name, days)}: is out of range. Give from {least} to {_LARGEST_SHIFT} days.")


def items(given: str | int | Iterable[object]) -> list[str]:
    """Those of one or several lists such as `a,b`, in their order."""
    entries = [given] if isinstance(given, str | int) else given
    return [item.strip() for entry in entries for item in str(entry).split(",") if item.strip()]


def parse_hub_horizons(given: str | int | Iterable[int]) -> list[int]:
    return sorted({step for span in items(given) for step in _span(span)})


def _span(text: str) -> range:
    match = _SPAN.fullmatch(text)
    if not match or not (steps := range(int(match[1]), int(match[2] or match[1]) + 1)):
        raise InputError(
            f"{setting('horizons')}: '{text}' is not a whole number or a rising range. Write it like 0:3 or -1,0,1."
        )
    return steps
