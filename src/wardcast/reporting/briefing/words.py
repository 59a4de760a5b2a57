"""What a briefing calls things: its subject, its series, days and chances."""

import re
from dataclasses import dataclass
from datetime import date

from wardcast.data.history import DEFAULT_TARGET
from wardcast.data.observations import Observations
from wardcast.forecasters.everyday.reasons import Reason
from wardcast.reading import names

# Where the column of the series has one of these words, the briefing uses it too.
_CARE_SITES = ("hospital", "trust", "ward", "unit", "clinic", "department", "facility", "site")
_AREAS = ("region", "state", "county", "country", "province", "district", "canton", "city", "municipality", "area")
_AGES = re.compile(
    r"(?i)(?:age|a)?\W?(?:\d{1,2} ?(?:-|–|to) ?a?\d{1,3}|a?\d{1,2} ?\+|(?:[<>]=?|under|over) ?\d{1,2})\D{0,8}"
)


@dataclass(frozen=True)
class Noun:
    """What each series is, such as a site or an age group. Something happens `at` one, or in it."""

    one: str
    at: str = "in"

    @property
    def many(self) -> str:
        return re.sub("y$", "ie", self.one.removesuffix("s")) + "s"

    def count(self, number: int) -> str:
        return f"{number:,} {self.one if number == 1 else self.many}"


def series_noun(observations: Observations) -> Noun:
    """From the column that names the series, or else from their names and from what is counted."""
    series, columns = observations.frame["series"].unique(), observations.source.series_columns
    if len(columns) > 1:
        return Noun("group")
    column = "".join(columns)
    if names.has_word(column, names.AGE) or 2 * sum(bool(_AGES.fullmatch(name)) for name in series) > len(series):
        return Noun("age group")
    for word in (*_CARE_SITES, *_AREAS):
        if names.has_word(column, (word,)):
            return Noun(word, "at" if word in _CARE_SITES else "in")
    if counts_beds(observations) or names.has_word(column, names.CARE_SITE):
        return Noun("site", "at")
    return Noun("place" if names.fold(column) != "series" and names.is_place(column) else "group")


def counts_beds(observations: Observations) -> bool:
    return observations.kind == "stock" and observations.unit == "count"


def subject(observations: Observations) -> str:
    """What is forecast, as a heading."""
    if observations.target == DEFAULT_TARGET:  # also the name of what a file leaves unnamed
        return "Patients in hospital" if observations.kind == "stock" else "New patients"
    return capitalised(re.sub(r"\bicu\b", "ICU", observations.target.replace("_", " ")))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def short_date(day: date) -> str:
    return f"{day.day}\N{NO-BREAK SPACE}{day:%b}"


def long_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def in_percent(share: float) -> int:
    """The one rounding of a chance. What is shown as 10% is also ranked as 10%."""
    return round(100 * share)


def chance(share: float) -> str:
    # The outermost quantiles are 1% and 99%: finer claims would rest on nothing.
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{in_percent(share)}%"


def why(reason: Reason, origin: date) -> str:
    """Such as `Christmas week is usually 15% quieter here.`"""
    change = f"{in_percent(abs(reason.change))}% {'busier' if reason.change > 0 else 'quieter'}"
    if reason.last_day is None:
        return f"{reason.occasion} is usually {change} here than the week's average."
    text = (
        f"is usually {change} here" if reason.is_seen else f"is taken to be {change} (these data have no earlier one)"
    )
    is_ending = (
        (reason.last_day - origin).days < 7 and reason.occasion == "Christmas week"
    ) or reason.last_day <= origin
    return f"{reason.occasion} {text}{', and the forecast allows for the return to normal' * is_ending}."
