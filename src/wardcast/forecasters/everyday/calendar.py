"""The calendar as features, with what is usual in hospitals as their priors.

A coefficient is a share of the usual load. The priors matter with months of data, and years of data overrule them.
"""

from collections.abc import Mapping
from datetime import date
from functools import lru_cache

import numpy as np
from dateutil.easter import easter

from wardcast.data.history import EPOCH, YEAR_DAYS, Floats, Integers
from wardcast.data.kinds import Kind
from wardcast.forecasters.everyday.regression import Term
from wardcast.numerics.fading import fading_sums

# Wards are emptied for Christmas, and are fuller than usual in January. Days from 25 December, and the dip's share.
_CHRISTMAS = np.array(
    [(-8, 0), (-5, 0.08), (-3, 0.35), (-2, 0.65), (-1, 1), (0, 1), (2, 0.55), (4, 0.3), (6, 0.35), (7, 0.25), (9, 0)]
).T
_REBOUND = np.array([(7, 0), (13, 1), (22, 1), (45, 0)]).T
_DRIFT_DAYS = 200


class Calendar:
    """The days of some steps, which end on the day numbered `last`. Weekly features are made from daily ones."""

    def __init__(self, last: int, steps: int, step_days: int, kind: Kind, holidays: Mapping[date, str]) -> None:
        self.step_days, self.kind = step_days, kind
        self.days: Integers = np.arange(last - steps * step_days + 1, last + 1)
        self.weekdays = (self.days - 1) % 7
        self.holidays = {
            day.toordinal(): name for day, name in holidays.items() if self.days[0] <= day.toordinal() <= last + 1
        }
        self.is_holiday = np.isin(self.days, list(self.holidays)).astype(float)
        self.keeps_christmas = any((day.month, day.day) == (12, 25) for day in holidays)

    def in_steps(self, daily: Floats) -> Floats:
        """A week has the mean of a flow, and the last day of a stock."""
        if self.step_days == 1:
            return daily
        weeks = daily.reshape(-1, self.step_days, *daily.shape[1:])
        return weeks.mean(axis=1) if self.kind == "flow" else weeks[:, -1]

    def week(self, count: int, spread: float, drift: float) -> list[Term]:
        """Each weekday's effect, and how it has changed in the last months before step `count`."""
        if self.step_days > 1:
            return []
        weekdays = np.eye(7)[self.weekdays] - 1 / 7
        recency = np.exp(np.minimum(np.arange(len(self.days)) - count, 0) / _DRIFT_DAYS)
        return [Term("week", weekdays, spread), Term("week", weekdays * recency[:, None], drift)]

    def season(self, harmonics: int, spread: float, power: float) -> Term:
        waves = _waves(int(self.days[0]), len(self.days))[:, : 2 * harmonics]
        return Term("season", self.in_steps(waves), spread / np.arange(1, harmonics + 1).repeat(2) ** power)

    def summer(self, spread: float) -> Term:
        """Each half of a month from June to September, since wards close for the summer on about the same dates."""
        from_christmas, _ = _from_feasts(int(self.days[0]), len(self.days))
        return Term("season", self.in_steps(_bumps(from_christmas % 365 - 200, np.arange(-27, 95, 15), 15)), spread)

    def near_holidays(self, sizes: Floats) -> Floats:
        """Each day's size as felt on the eve, on the day, on the next, and in the week after."""
        later = np.roll(sizes, 1) * (np.arange(len(sizes)) > 0)
        return np.column_stack([np.append(sizes[1:], 0), sizes, later, fading_sums(later, 0.7, lag=1)])

    def holiday_terms(self, profile: Floats) -> list[Term]:
        """A holiday is first of all like the quietest day of the week. `profile` is each weekday's usual effect."""
        if not self.holidays:
            return []
        stock, working = self.kind == "stock", self.weekdays < 5
        like_rest = self.near_holidays(self.is_holiday * (profile.min() - profile[self.weekdays]))
        rest = np.maximum(self.is_holiday, ~working)
        # A bridge is a working day between two days of rest, which many take off.
        before, after = self.weekdays[0] in (0, 6), self.weekdays[-1] in (4, 5) or self.days[-1] + 1 in self.holidays
        bridges = (1 - rest) * np.append(before, rest[:-1]) * np.append(rest[1:], after)
        names = sorted(set(self.holidays.values()))
        named = np.zeros((len(self.days) + 1, len(names)))
        for day, name in self.holidays.items():
            named[day - self.days[0], names.index(name)] = 1
        named = fading_sums(named[:-1], 0.5) if stock else named[:-1]
        terms = [
            Term("holiday", like_rest, 0.3, np.array([0, 0.9, 0.3, 0.1] if stock else [0, 0.6, -0.1, 0])),
            Term(
                "holiday",
                self.near_holidays(self.is_holiday * working),
                np.array([0.03, 0.05 if stock else 0.15, 0.03, 0.03]),
            ),
            Term("holiday", self.near_holidays(self.is_holiday * ~working), 0.03),
            Term("holiday", bridges, 0.03),
            Term("holiday", named, 0.03 if stock else 0.05),
        ]
        return [term._replace(columns=self.in_steps(term.columns)) for term in terms]

    def feast_terms(self, profile: Floats) -> list[Term]:
        """The weeks around Christmas and Easter, whose dates need no list of holidays."""
        from_christmas, from_easter = _from_feasts(int(self.days[0]), len(self.days))
        usual = self.keeps_christmas and self.kind == "stock"
        dip, is_current = np.interp(from_christmas, *_CHRISTMAS), self.days > self.days[-1] - 180
        terms = [
            Term("yule", dip, 0.08, -0.12 * usual),
            # A dip that is deeper or wider than the earlier ones will still end when they did.
            Term("yule", np.column_stack([dip, _bumps(from_christmas, np.array([0]), 9)]) * is_current[:, None], 0.035),
            Term("yule", _bumps(from_christmas, np.array([1]), 9), 0.04),
            Term("yule", np.interp(from_christmas, *_REBOUND), 0.03, 0.02 * usual),
            Term("yule", _bumps(from_christmas, np.arange(-4, 15), 1), 0.014 if self.kind == "stock" else 0.05),
            Term("yule", _bumps(from_christmas, np.arange(-6, 19, 3), 4), 0.016),
            Term("yule", ((from_christmas >= -2) & (from_christmas <= 8)) * profile[self.weekdays], 0.3),
            Term("easter", _bumps(from_easter, np.arange(-7, 8, 2), 3), 0.04),
        ]
        return [term._replace(columns=self.in_steps(term.columns)) for term in terms]

    def dates_in_year(self) -> Integers:
        """Each day's month and day, as 1225 for Christmas."""
        days = (self.days - EPOCH).astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        return 100 * (months.astype(int) % 12 + 1) + (days - months).astype(int) + 1


def _bumps(days: Integers, centres: Integers, width: int) -> Floats:
    """A column for each centre: a triangle that is 1 there, and 0 from `width` days away."""
    table = (1 - np.abs(np.arange(-200, 201)[:, None] - centres) / width).clip(0)
    return table[days.clip(-200, 200) + 200]


def _waves(first: int, count: int) -> Floats:
    return _year_of_waves()[np.arange(first, first + count) % 1461]


@lru_cache(1)
def _year_of_waves() -> Floats:
    """The sines and cosines of 24 yearly harmonics, over the 1,461 days in which four years come out even."""
    angles = np.arange(1461)[:, None] * np.arange(1, 25) * 2 * np.pi / YEAR_DAYS
    return np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(1461, -1)


def _from_feasts(first: int, count: int) -> tuple[Integers, Integers]:
    """The days since the nearest Christmas, and since the nearest Easter."""
    days = np.arange(first, first + count)
    years = range(max(1, date.fromordinal(first).year - 1), min(9999, date.fromordinal(first + count).year + 1) + 1)

    def since(feasts: list[date]) -> Integers:
        numbers = np.array([each.toordinal() for each in feasts])
        return days - numbers[np.searchsorted(numbers, days - 183).clip(max=len(numbers) - 1)]

    return since([date(year, 12, 25) for year in years]), since([easter(year) for year in years])
