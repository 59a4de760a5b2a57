"""What the calendar does to the coming days, for a briefing to say."""

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np
from dateutil.easter import easter

from wardcast.data.counts import in_counts
from wardcast.data.history import History
from wardcast.forecasters.blocks import Block
from wardcast.forecasters.everyday.fit import AHEAD_DAYS, fit_common
from wardcast.forecasters.everyday.forecaster import panels_of
from wardcast.runtime.threads import one_thread

_LEAST_CHANGE = 0.03
_LEAST_WEEKDAY_CHANGE = 0.08
_DAYS_FELT_AFTER = 4  # beds take days to fill again, so a feast that has just ended still explains a rise


class Reason(NamedTuple):
    """An occasion, its last day, and the share by which the load differs on it.

    Attributes:
        is_seen: Whether the data have had such an occasion. Otherwise the change is what most hospitals have.
    """

    occasion: str
    last_day: date | None
    change: float
    is_seen: bool


def calendar_reason(histories: Sequence[History], days: int) -> Reason | None:
    """The feast or holiday that moves these sites most in the coming days, or else the weekday that stands out."""
    block = Block(list(map(in_counts, histories)))
    panel = panels_of(block, np.arange(len(histories)), 0)[0]
    with one_thread():
        common = fit_common(panel, alone=len(histories) == 1)
    count, step_days = len(common.load), panel.step_days
    feasts = common.fit.effect("holiday", "yule", "easter")

    def steps(first: date, last: date) -> np.ndarray:
        offsets = np.arange((first - panel.day).days, (last - panel.day).days + 1)
        # The division rounds up, since a step is dated by its last day.
        found = count - 1 - -offsets // step_days
        return found[(found >= 0) & (found < len(feasts))]

    def was_reported(first: date, last: date) -> bool:
        found = steps(first, last)
        return bool(np.isfinite(common.load[found[found < count]]).any())

    start, end = panel.day - timedelta(_DAYS_FELT_AFTER), panel.day + timedelta(min(days, AHEAD_DAYS))
    occasions = list(_occasions(panel.day - timedelta(count * step_days), end, dict(panel.holidays)))
    reasons = [
        Reason(
            name,
            last,
            float(feasts[steps(first, last)].mean()),
            any(each == name and to < first and was_reported(since, to) for each, since, to in occasions),
        )
        for name, first, last in occasions
        if first <= end and last >= start and len(steps(first, last))
    ]
    if reasons := [each for each in reasons if abs(each.change) >= _LEAST_CHANGE]:
        return max(reasons, key=lambda each: abs(each.change))
    if step_days > 1:
        return None
    week = common.fit.effect("week")[count : count + 7]
    ahead = int(np.abs(week).argmax())
    name, change = f"A {panel.day + timedelta(ahead + 1):%A}", float(week[ahead] - week.mean())
    return Reason(name, None, change, True) if abs(change) >= _LEAST_WEEKDAY_CHANGE else None


def _occasions(start: date, end: date, holidays: dict[date, str]) -> Iterator[tuple[str, date, date]]:
    """Each with its first and last day. A holiday within Christmas week or at Easter is part of that."""
    feasts = []
    for year in range(start.year - 1, end.year + 1):
        feasts.append(("Christmas week", date(year, 12, 24), date(year + 1, 1, 1)))
        feasts.append(("Easter", easter(year) - timedelta(2), easter(year) + timedelta(1)))
    yield from feasts
    for day, name in holidays.items():
        if not any(first - timedelta(1) <= day <= last for _, first, last in feasts):
            yield name, day, day
