"""The weeks of some sites' last years, divided into seasons."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from wardcast.data.history import YEAR_DAYS, Floats, History, Integers
from wardcast.forecasters.network.signals import counts_of
from wardcast.forecasters.network.windows import filled

YEAR_WEEKS = YEAR_DAYS / 7
_MOST_WEEKS = 12 * 53
_LEAST_DAYS_A_WEEK = 4
# A season counts if most of the weeks around the usual middle were recorded, so an export with no summers will do.
_MIDDLE_WEEKS, _LEAST_RECORDED = 9, 0.6


class Record:
    """Sites by weeks. The last week ends on `day`, and a week's number is how many weeks after that one it comes.

    Attributes:
        counts: Each week's value, or for daily data its mean. NaN in gaps.
        usual: Sites by weeks: whether it was recorded, outside the seasons that the user has left out.
        floors: What is added to each site's counts before their logarithm is taken.
        middle: The week, within half a year of now, at which the yearly swing is highest: this season's middle.
    """

    def __init__(self, histories: Sequence[History], day: date, middle: float | None = None) -> None:
        self.day, self.step_days = day, histories[0].step_days
        self.steps = counts_of(histories, day)[:, -_MOST_WEEKS * 7 // self.step_days :]
        self.counts = _by_week(self.steps) if self.step_days == 1 else self.steps
        self.weeks: Integers = np.arange(1 - self.counts.shape[1], 1)
        self.usual = ~np.isnan(self.counts)
        for first, last in histories[0].skipped_seasons:
            self.usual &= (7 * self.weeks < (first - day).days) | (7 * self.weeks > (last - day).days)
        self.floors = 0.5 + 0.005 * np.nan_to_num(np.fmax.reduce(self.counts, axis=1))
        self.logs = np.log(self.counts + self.floors[:, None])
        self.middle = self._find_middle() if middle is None else middle

    @cached_property
    def filled(self) -> Floats:
        return np.nan_to_num(filled(self.logs))

    @cached_property
    def smooth(self) -> Floats:
        """`logs` without their gaps and most of their noise."""
        padded = np.pad(self.filled, ((0, 0), (1, 1)), mode="edge")
        return (padded[:, :-2] + 2 * padded[:, 1:-1] + padded[:, 2:]) / 4

    def _find_middle(self) -> float:
        angles = 2 * np.pi * self.weeks / YEAR_WEEKS
        terms, swing = np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=1), np.zeros(2)
        for logs, usual in zip(self.logs, self.usual, strict=True):
            if usual.sum() > terms.shape[1]:
                centred = logs[usual] - logs[usual].mean()
                swing += np.linalg.lstsq(terms[usual], centred)[0][1:] / (centred.std() + 1e-9)
        # Where the summers are never recorded, the swing cannot be told, and the recorded weeks are the season.
        recorded = self.usual.sum(axis=0) @ terms[:, 1:] / max(self.usual.sum(), 1)
        has_summers = np.hypot(*recorded) < 0.5 or len(self.weeks) < YEAR_WEEKS
        return float(np.arctan2(*(swing if has_summers else recorded)[::-1]) * YEAR_WEEKS / (2 * np.pi))

    @cached_property
    def years_back(self) -> Integers:
        """For each week, how many seasons ago it was."""
        return np.rint((self.middle - self.weeks) / YEAR_WEEKS).astype(int)

    @cached_property
    def earlier(self) -> NDArray[np.bool_]:
        """Sites by seasons ago: whether that season is over, and was recorded. This season never is."""
        seasons = np.arange(self.years_back.max() + 1)
        near = np.abs(self.weeks[:, None] - self.middle + YEAR_WEEKS * seasons) <= _MIDDLE_WEEKS
        return (1.0 * self.usual @ near >= _LEAST_RECORDED * 2 * _MIDDLE_WEEKS) & (seasons > 0)

    def of_each_season(self, fill: float) -> Floats:
        """Sites by seasons ago by weeks: `smooth` within each earlier season, and `fill` elsewhere."""
        within = self.years_back == np.arange(self.earlier.shape[1])[:, None]
        return np.where(within & self.usual[:, None] & self.earlier[..., None], self.smooth[:, None], fill)

    def date_of(self, week: float) -> date:
        return self.day + timedelta(days=round(7 * week))


def _by_week(days: Floats) -> Floats:
    weeks = np.pad(days, ((0, 0), (-days.shape[1] % 7, 0)), constant_values=np.nan).reshape(len(days), -1, 7)
    known = (~np.isnan(weeks)).sum(axis=2)
    return np.where(known >= _LEAST_DAYS_A_WEEK, np.nansum(weeks, axis=2) / known.clip(1), np.nan)
