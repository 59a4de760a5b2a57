"""Nowcasts from any version, with intervals from how far the earlier ones have missed."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from functools import cache
from uuid import uuid4

import numpy as np
from numpy.typing import NDArray

from wardcast.data.archive import Archive, day_number
from wardcast.data.history import Floats, LocalMemo, remember
from wardcast.nowcasting.delays import Ladder
from wardcast.nowcasting.distribution import Nowcast
from wardcast.nowcasting.misses import PastErrors, noise, relative_error
from wardcast.nowcasting.settling import Estimate, estimate
from wardcast.nowcasting.triangle import ReleaseCalendar, Triangle

_DAILY_DISCOUNT = 0.6
_ROOM_FOR_CORRECTIONS = 20  # times the share that is usually taken back
_LUMP, _FEW, _ROOM_FOR_LUMPS = 0.5, 10, 3
_TINY = 1e-9


class Nowcaster:
    """The nowcasts of series that are published together. If `pooled`, they learn from each other's delays.

    A nowcast depends on no later version, nor on which others were asked for. Each release is worked out once.
    """

    def __init__(
        self,
        archives: Mapping[str, Archive],
        step_days: int,
        pooled: bool = True,
        unit: str = "count",
        holidays: Iterable[date] = (),
    ) -> None:
        self._archives, self._pooled, self._unit = list(archives.values()), pooled, unit
        self._calendar = ReleaseCalendar.of(self._archives, step_days)
        self._versions = {
            name: np.searchsorted(self._calendar.days, np.unique(each.as_of)) for name, each in archives.items()
        }
        self._is_holiday = np.zeros(self._calendar.releases[-1] + 1, dtype=bool)
        self._is_holiday[self._calendar.releases[np.isin(self._calendar.days, list(map(day_number, holidays)))]] = True
        self._memo, self.identity = LocalMemo(), uuid4()  # its copies in the workers have the same

    def at(self, as_of: date, origin: date) -> dict[str, Nowcast]:
        """Each series' steps up to `origin`, from the data as they stood on `as_of`."""
        return {name: nowcast for name in self._versions if (nowcast := self.of(name, as_of, origin))}

    def of(self, name: str, as_of: date, origin: date) -> Nowcast | None:
        """Likewise for one series. None if those steps have settled."""
        if name not in self._versions:
            return None
        days, releases, own = self._calendar.days, self._calendar.releases, self._versions[name]
        if (version := int(np.searchsorted(days, day_number(as_of), side="right")) - 1) < 0:
            return None
        # A series that has missed the latest releases is as incomplete as it was in its last one.
        last = int(own[own <= version].max(initial=-1))
        view = last if last >= 0 and releases[last] < releases[version] else version, origin
        return remember(self._memo, view, lambda: self._of_version(*view)).get(name)

    def _of_version(self, version: int, origin: date) -> dict[str, Nowcast]:
        calendar = self._calendar
        release, waited = int(calendar.releases[version]), int(calendar.waited[version])
        releases = remember(
            self._memo,
            waited,
            lambda: _Releases(
                Triangle.of(self._archives, calendar, waited, self._unit), self._pooled, self._is_holiday
            ),
        )
        after_origin = release + (calendar.start - day_number(origin)) // calendar.step_days
        newest = origin + timedelta(days=min(after_origin, 0) * calendar.step_days)
        nowcasts = releases.nowcasts(release, max(after_origin, 0), newest)
        return dict(zip(self._versions, nowcasts, strict=False))


class _Releases:
    def __init__(self, triangle: Triangle, pooled: bool, is_holiday: NDArray[np.bool_]) -> None:
        self._triangle, self._ladder = triangle, Ladder(triangle, pooled, is_holiday)
        self._pooled = pooled
        self._completeness, self._estimate = cache(self._ladder.completeness), cache(self._estimate_of)
        self.nowcasts = cache(self._nowcasts)
        self._past_errors = PastErrors(triangle, self._ladder.reach, self._estimate, pooled)

    def _nowcasts(self, release: int, after_origin: int, origin: date) -> list[Nowcast]:
        """Without the release's newest steps, which are `after_origin`. Empty if all the others have settled."""
        triangle, reach, completeness = self._triangle, self._ladder.reach[release], self._completeness(release)
        if after_origin >= reach:
            return []
        reported = triangle.counts[release].copy()
        reported[:, :after_origin] = np.nan
        now = estimate(reported, completeness, triangle.week) if after_origin else self._estimate(release)
        steps = np.s_[:, after_origin:reach]
        expected = self._past_errors.adjusted(release, now, reported)[steps]
        miss, lumpiness = self._past_errors.usual_miss(release, now)
        miss = miss[steps] * (now.open[steps] > 0)
        moving, missing = now.moving[steps], 1 - completeness.share[steps]
        spread = np.minimum(miss * noise(moving, lumpiness), np.fmax.reduce(expected, axis=1, keepdims=True) + 1)
        has_fallen = self._ladder.has_fallen[release, :, None]
        taken_back, may_fall = (
            (now.open[steps] - missing).clip(0) * has_fallen,
            has_fallen.any() if self._pooled else has_fallen,
        )
        upward = (missing / (now.open[steps] + _TINY)).clip(-1, 1)
        level_errors = _level_errors(miss, relative_error(lumpiness), moving, expected, triangle.step_days)
        # A site whose revisions have been small may have the next lump, as far as the others show such a thing.
        is_revised = now.open.any(axis=1, keepdims=True)
        usual = now.open.sum(axis=0) / max(is_revised.sum(), 1) if self._pooled else now.open
        lump = _LUMP * lumpiness * np.sqrt(usual * is_revised)[steps] * (expected + _FEW)
        room = np.maximum(_ROOM_FOR_CORRECTIONS * taken_back * reported[steps], _ROOM_FOR_LUMPS * lump * may_fall)
        least = np.minimum(expected, reported[steps] - room)
        scales = triangle.scales[:, None]
        rows = zip(scales * expected, scales * spread, upward, scales * least, scales * lump, level_errors, strict=True)
        return [Nowcast(origin, *row) for row in rows]

    def _estimate_of(self, release: int) -> Estimate:
        return estimate(self._triangle.counts[release], self._completeness(release), self._triangle.week)


def _level_errors(miss: Floats, relative: Floats, moving: Floats, expected: Floats, step_days: int) -> Floats:
    """Relative, for a mean of the latest steps: their chance errors partly cancel, and those of the delays add up."""
    weights = _DAILY_DISCOUNT ** (step_days * np.arange(miss.shape[1]))
    by_chance = np.sqrt(np.nansum((weights * miss) ** 2 * moving, axis=1))
    shared = np.nansum(relative * weights * miss * moving, axis=1)
    return np.hypot(by_chance, shared) / (np.nansum(weights * (expected + 1), axis=1) + _TINY)
