"""Versions as a reporting triangle: one release a step, and in each the latest values by their delay."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from wardcast.data.archive import Archive
from wardcast.data.counts import count_scale
from wardcast.data.history import Floats, Integers

LONGEST_DELAY_DAYS = 154
_FALL_WITH_DELAY = 1.5


@dataclass(frozen=True)
class ReleaseCalendar:
    """The `days` on which versions came, and each one's release: the step that is its newest, counted from `start`.

    Counting delays from a version's newest step makes them alike where it is published a day early or late. A version
    that adds no step belongs to a later release once a whole step has passed.
    """

    days: Integers
    releases: Integers
    start: int
    step_days: int

    @classmethod
    def of(cls, archives: Sequence[Archive], step_days: int) -> Self:
        dates = np.concatenate([each.dates for each in archives])
        days, version = np.unique(np.concatenate([each.as_of for each in archives]), return_inverse=True)
        present = ~np.isnan(np.concatenate([each.values for each in archives]))
        newest = np.full(len(days), dates.min())
        np.maximum.at(newest, version[present], dates[present])
        newest = np.maximum.accumulate(newest)
        idle_days = days - days[np.searchsorted(newest, newest)]
        releases = np.maximum.accumulate((newest - newest[0] + idle_days) // step_days)
        return cls(days, releases, int(newest[0]), step_days)

    @cached_property
    def waited(self) -> Integers:
        """The days from the first version of its release to each version: weekly data may be updated daily."""
        return self.days - self.days[np.searchsorted(self.releases, self.releases)]


@dataclass(frozen=True)
class Triangle:
    """`counts[release, series, delay]` is step `release - delay` as it stood in that release, or NaN.

    Attributes:
        released: For each release, whether there was a version. The others are filled from their neighbours.
        scales: What one count is in each series' own unit.
    """

    counts: Floats
    released: NDArray[np.bool_]
    scales: Floats
    step_days: int

    @classmethod
    def of(cls, archives: Sequence[Archive], calendar: ReleaseCalendar, waited: int = 0, unit: str = "count") -> Self:
        """From each release's last version within `waited` days, so that like is compared with like."""
        step_days, timely = calendar.step_days, calendar.waited <= waited
        as_of = np.full(calendar.releases[-1] + 1, -np.inf)
        np.maximum.at(as_of, calendar.releases[timely], calendar.days[timely])
        released = np.isfinite(as_of)
        delays = np.arange(LONGEST_DELAY_DAYS // step_days + 1)
        newest = calendar.start + np.flatnonzero(released)[:, None] * step_days
        counts = np.full((len(released), len(archives), len(delays)), np.nan)
        scales = np.array([_first_scale(archive, unit) for archive in archives])
        for row, archive in enumerate(archives):
            own_weekday = (newest - archive.dates[0]) % step_days
            values = archive.on(newest - own_weekday - delays * step_days, as_of[released, None].astype(np.int64))
            counts[released, row] = np.round(values.clip(0) / scales[row], 8)
        _fill_skipped(counts, released)
        return cls(counts, released, scales, step_days)

    @property
    def week(self) -> int:
        """The steps in a week."""
        return max(1, 7 // self.step_days)


@cache
def nearby_delays(count: int, width: float) -> Floats:
    """Weights between each two delays, by the logarithm of their ratio: long delays have many neighbours."""
    logs = np.log1p(np.arange(count))
    return np.exp(-0.5 * ((logs[:, None] - logs) / width) ** 2)


def _first_scale(archive: Archive, unit: str) -> float:
    """From the first version with more than zeros, so that no later one changes an earlier nowcast."""
    first = archive.as_of[archive.values > 0].min(initial=archive.as_of.max())
    return count_scale(archive.values[archive.as_of <= first], unit)


def _fill_skipped(counts: Floats, released: NDArray[np.bool_]) -> None:
    """Spread what came in over several steps among them, most of it on the shortest delays."""
    width = counts.shape[2]
    for before, after in pairwise(np.flatnonzero(released)):
        if 1 < (gap := after - before) < width:
            delays = np.arange(width - gap) + np.arange(1, gap + 1)[:, None]
            arrived = np.cumsum(delays**-_FALL_WITH_DELAY, axis=0)
            old, new = counts[before, :, : width - gap], counts[after, :, gap:]
            for step in range(1, gap):
                counts[before + step, :, step : width - gap + step] = old + arrived[step - 1] / arrived[-1] * (
                    new - old
                )
