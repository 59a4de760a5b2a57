"""Columns that are named by a date and a measure, as where one date is merged over "Beds open" and "Beds occupied"."""

import re

from wardcast.reading.values import dates

_WORD = r"[^\W\d_]+\.?"
_SPELLINGS = (
    r"\d{4}-?W\d\d|\d{1,4}[-/._]\d\d?[-/._]\d{1,4}|20\d{6}",
    rf"\d\d?(?:\.|st|nd|rd|th)?[- ]{_WORD}[- ]\d{{2,4}}|{_WORD} \d\d?,? \d{{4}}",
)
_DATE = re.compile(rf"(?<![^\W_])(?:{'|'.join(_SPELLINGS)})(?:[T ]\d\d:\d\d(?::\d\d)?)?(?![^\W_])")
_WEEKDAY_BEFORE = re.compile(r"(?i)\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?,? (?=\d|\w+ \d)")


def measures_under_dates(header: list[str]) -> dict[str, tuple[str, str]]:
    """Each such column's date, as it is spelled, and its measure. Empty unless the table is laid out like that."""
    found = {}
    for name in header:
        text = _WEEKDAY_BEFORE.sub("", name)
        if (day := _DATE.search(text)) and (measure := text.replace(day[0], "", 1).strip(" _-,:/|")):
            found[name] = day[0], measure
    days = {day for day, _ in found.values()}
    if len(days) < 3 or len(set(found.values())) < len(found):
        return {}
    # The other words of a column that has its date to itself may be part of that date, as "week ending" is.
    is_shared = len(found) >= 1.5 * len(days)
    is_one_measure = len({measure for _, measure in found.values()}) == 1
    return found if is_shared or (is_one_measure and not dates.is_spelled_date(next(iter(found)))) else {}
