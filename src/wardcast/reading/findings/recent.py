"""The series' last steps side by side, and the sudden changes in them."""

from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wardcast.data.history import Floats
from wardcast.data.observations import Observations

# This must be a whole number of weeks, as the daily rows are folded by weekday.
STEPS = 112
_FEWEST_CHANGES = 8
_DEEPEST_HOLIDAY = np.log(5)  # a lower count is not explained by the holiday


class Rules(NamedTuple):
    """The steps for which a forecast hangs on a new level and on a passing one, and what a jump has to exceed."""

    level_steps: int
    passing_steps: int
    ratio: float
    spreads: float


# By the days in a step, and the kind. A wave's admissions can double in a week, while a census moves slowly.
_RULES = {
    (1, "stock"): Rules(14, 7, 1.25, 7),
    (1, "flow"): Rules(14, 7, 1.6, 6),
    (7, "stock"): Rules(4, 3, 1.4, 6),
    (7, "flow"): Rules(4, 3, 1.5, 6),
}


class Break(NamedTuple):
    """In one `row` of `Recent`, the steps from `first` to `last` stand apart from those before, by about a `ratio`."""

    row: int
    first: int
    last: int
    ratio: float
    is_level: bool  # whether there are several, and they keep to one level up to the end


@dataclass(frozen=True, eq=False)
class Recent:
    """A row of `values` for each of the `series`, whose last column is of that series' own date in `ends`."""

    observations: Observations
    series: list[str]
    ends: list[date]
    values: Floats

    @classmethod
    def of(cls, observations: Observations) -> Self:
        ends = observations.frame.group_by("series", maintain_order=True).agg(pl.last("date"))
        empty = cls(observations, ends["series"].to_list(), ends["date"].to_list(), np.empty(0))
        return cls(observations, empty.series, empty.ends, empty.beside(observations.frame, "observed"))

    def beside(self, rows: pl.DataFrame, column: str = "value") -> Floats:
        """Another variable, in the shape of `values`."""
        ends = pl.DataFrame({"series": self.series, "end": self.ends}).with_row_index("row")
        age = (pl.col("end") - pl.col("date")).dt.total_days() / self.observations.step_days
        rows = rows.filter(pl.col("date") > self.day(int(np.argmin(np.array(self.ends))), -1)).join(ends, on="series")
        rows = rows.with_columns(age=age).filter(pl.col("age").is_between(0, STEPS - 1), pl.col("age") % 1 == 0)
        found = np.full((len(self.series), STEPS), np.nan)
        found[rows["row"].to_numpy(), STEPS - 1 - rows["age"].to_numpy().astype(int)] = rows[column].to_numpy()
        return found

    def day(self, row: int, step: int) -> date:
        return self.ends[row] - timedelta((STEPS - 1 - int(step)) * self.observations.step_days)

    @cached_property
    def capacities(self) -> Floats:
        given = self.observations.capacities
        return np.full_like(self.values, np.nan) if given is None else self.beside(given)

    @property
    def rules(self) -> Rules:
        return _RULES[1 if self.observations.step_days == 1 else 7, self.observations.kind]

    @cached_property
    def holidays(self) -> NDArray[np.bool_]:
        """Whether each step has a given holiday in it."""
        given = np.array(sorted(self.observations.holidays), "datetime64[D]")
        before = self._dates - self.observations.step_days
        return np.searchsorted(given, self._dates, "right") > np.searchsorted(given, before, "right")

    @cached_property
    def quiet(self) -> NDArray[np.bool_]:
        """Whether a dip is no surprise in each step: it has a holiday, or any day from 23 December to 2 January."""
        # Nine days on, 23 December is 1 January, so the break becomes the first days of one year.
        shifted = self._dates + 9
        into_the_break = (shifted - shifted.astype("datetime64[Y]")).astype(int)
        return self.holidays | (into_the_break < 10 + self.observations.step_days)

    @cached_property
    def closed(self) -> NDArray[np.bool_]:
        """Whether each step is a zero on a weekday that mostly had none before the last weeks, or on a holiday."""
        is_zero = self.values == 0
        if self.observations.step_days > 1:
            return np.zeros_like(is_zero)
        weeks = self.values.reshape(len(self.series), -1, 7)[:, :-1].swapaxes(1, 2)
        usual = quantile(weeks, 0.5)
        is_shut = np.tile((usual == 0) & (quantile(usual, 0.75) >= 3)[:, None], STEPS // 7)
        return np.asarray(is_zero & (is_shut | (self.holidays & (self.observations.kind == "flow"))))

    @cached_property
    def levels(self) -> Floats:
        """The logarithms, without each weekday's habit. Closed days and holidays' dips are left out."""
        offset = 1 if self.observations.unit == "count" else 0.05 * quantile(self.values, 0.5)[:, None] + 1e-12
        logs = np.where(self.closed, np.nan, np.log(self.values.clip(0) + offset))
        if self.observations.step_days == 1:
            around = quantile(_windows(logs, 3, 3), 0.5)
            weeks = (logs - around).reshape(len(logs), -1, 7)[:, -10:-1].swapaxes(1, 2)
            habits = np.where(np.isfinite(weeks).sum(axis=2) >= 3, quantile(weeks, 0.5), 0)
            logs = logs - np.tile(habits, STEPS // 7)
        earlier = _carried(np.where(self.quiet, np.nan, logs), STEPS)
        is_dip = self.quiet & (logs < earlier) & (self.holidays | (logs > earlier - _DEEPEST_HOLIDAY))
        return np.where(is_dip & ((self.values > 0) | (self.observations.kind == "flow")), np.nan, logs)

    @cached_property
    def changes(self) -> Floats:
        """From the level before, over a gap of up to four days or one week."""
        return self.levels - _carried(self.levels, 5 if self.observations.step_days == 1 else 2)

    @cached_property
    def _dates(self) -> NDArray[np.datetime64]:
        ages = self.observations.step_days * np.arange(STEPS)[::-1]
        return np.array(self.ends, "datetime64[D]")[:, None] - ages

    def spread(self, step: int) -> Floats:
        """The usual size of each series' changes before a step, as a standard deviation; NaN if there are too few."""
        span = 56 if self.observations.step_days == 1 else 26
        sizes = np.abs(self.changes[:, max(step - span, 0) : step])
        # Many series have long tails, and waves are rougher than the lulls between them.
        parts = quantile(sizes, 0.68), quantile(sizes, 0.95) / 3, quantile(sizes[:, -span // 4 :], 0.5) / 0.9
        return np.where(np.isfinite(sizes).sum(axis=1) >= _FEWEST_CHANGES, np.fmax.reduce(parts), np.nan)

    def breaks(self) -> dict[int, Break]:
        """By row, the first change on which the forecast hangs that is far larger than the series' ups and downs."""
        rules, found, passed = self.rules, {}, np.zeros(len(self.series), int)
        for step in range(STEPS - rules.level_steps, STEPS):
            jumps, before = self._jumps(step)
            for row in np.flatnonzero((jumps != 0) & (passed < step)).tolist():
                each = self._extent(row, step, before[row])
                passed[row] = each.last + 1  # the return is no break of its own
                if each.last >= STEPS - rules.passing_steps:
                    found[row], passed[row] = each, STEPS
        return found

    def _jumps(self, step: int) -> tuple[Floats, Floats]:
        """Each series' jump at a step, or 0 if it is ordinary; and the level that it starts from."""
        rules, levels, is_daily = self.rules, self.levels, self.observations.step_days == 1
        now, change = levels[:, step], self.changes[:, step]
        before = quantile(levels[:, step - 3 : step], 0.5)
        before = np.where(np.isnan(before), now - change, before)
        trend = np.nan_to_num(quantile(self.changes[:, step - (7 if is_daily else 3) : step], 0.5))
        usual = quantile(levels[:, step - 2 * rules.level_steps - 1 : step], 0.5)
        # It has to surprise by each of these: a wave goes on with its trend, and a return from a spike is usual.
        sizes = np.sign(change) * np.array([change, now - before, change - 2 * trend, now - usual])
        size, least = sizes.min(axis=0), np.log(rules.ratio)
        # Where the beds jump with the patients, the site itself has changed.
        least = np.where(np.abs(np.log(self.capacity_ratios(step)) - change) < 0.3 * np.abs(change), least / 2, least)
        # No wave is steep enough to hide a threefold change, unless the series has made such leaps before.
        largest = quantile(np.abs(self.changes[:, :step]), 1)
        is_unheard_of = (size > np.log(3)) & (size > 3 * largest) & np.isfinite(self.spread(step))
        is_jump = (size > least) & ((size > rules.spreads * self.spread(step)) | is_unheard_of)
        if self.observations.unit == "count":  # small counts double by chance
            # Twice the root of a Poisson count has a variance of 1. The last factor puts the weekday's habit back.
            by_chance = (
                2 * np.abs(np.exp(now / 2) - np.exp(before / 2)) * np.exp((np.log1p(self.values[:, step]) - now) / 2)
            )
            is_jump &= by_chance > (3.5 if self.observations.kind == "stock" and is_daily else 6)
        return np.where(is_jump, change, 0), before

    def capacity_ratios(self, step: int) -> Floats:
        """Each series' capacity at a step over the one before; NaN unless both are known and above 0."""
        beds = np.where(self.capacities > 0, self.capacities, np.nan)[:, : step + 1]
        return np.asarray(beds[:, -1] / _carried(beds[:, -9:], 8)[:, -1])

    def _extent(self, row: int, first: int, before: float) -> Break:
        """A break lasts for as long as the levels stay away from the one `before` it."""
        steps = first + np.flatnonzero(np.isfinite(self.levels[row, first:]))
        away = self.levels[row, steps] - before
        least = min(abs(away[0]) / 2, max(np.log(self.rules.ratio), abs(away[0]) / 4))
        count = int(np.logical_and.accumulate(np.abs(away) > least).sum())
        shift, lasts = float(np.median(away[: min(count, 7)])), count == len(steps)
        is_level = lasts and count > 1 and np.abs(away[:7] - shift).max() < abs(shift) / 2
        return Break(row, first, STEPS - 1 if lasts else int(steps[count - 1]), float(np.exp(shift)), bool(is_level))


def quantile(values: Floats, level: float) -> Floats:
    """Along the last axis, of the values that are known. NumPy's own is slow, and warns where there are none."""
    ordered, place = np.sort(values), (np.isfinite(values).sum(axis=-1, keepdims=True) - 1).clip(0) * level
    low, high = (np.take_along_axis(ordered, end(place).astype(int), -1) for end in (np.floor, np.ceil))
    return np.asarray((low + (high - low) * (place % 1))[..., 0])


def _windows(values: Floats, before: int, after: int) -> Floats:
    padded = np.pad(values, ((0, 0), (before, after)), constant_values=np.nan)
    return sliding_window_view(padded, before + after + 1, axis=1)


def _carried(values: Floats, most_steps: int) -> Floats:
    """For each step, the last known value before it, if that is no more than so many steps back."""
    steps, padded = np.arange(values.shape[1]), np.pad(values, ((0, 0), (1, 0)), constant_values=np.nan)[:, :-1]
    last = np.maximum.accumulate(np.where(np.isfinite(padded), steps, 0), axis=1)
    return np.where(steps - last < most_steps, np.take_along_axis(padded, last, 1), np.nan)
