"""How complete each of a release's steps is: a chain ladder by weekday, series and time.

A link's hazard is the share of a step's count at one delay that came in since the delay before. A step's completeness
is the product of 1 - hazard over the links that lie ahead of it. Unlike a growth factor, that holds where nothing has
been reported yet.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wardcast.data.history import Floats
from wardcast.nowcasting.triangle import Triangle, nearby_delays


class _LadderMemory(NamedTuple):
    """In steps: the releases that count at all, and the half-lives of the lasting pattern and of its drift."""

    window: int
    pattern: float
    drift: float


_DAILY, _WEEKLY = _LadderMemory(126, 42, 10), _LadderMemory(52, 16, 6)
# The reports that must be expected in a part of the data before its own hazard counts as much as the coarser one.
_REPORTS_FOR_ANY, _REPORTS_FOR_SERIES, _REPORTS_FOR_DETAIL = 2, 15, 30
_SMOOTHING = 0.4
_BAND_ENDS_DAYS = (7, 28)
_ODD_RELEASE = 3
_WEEKDAYS, _SERIES = 0, 1
# A release is idle if it brings less than this share of the usual reports. On a holiday, less is needed to show that.
_IDLE, _IDLE_ON_HOLIDAY = 0.05, 0.3
_LEAST_ARRIVING = 20
_USUAL_RELEASES = 4
_MOST_IDLE = 5
_TINY = 1e-9


class Completeness(NamedTuple):
    """Series by delays: the `share` of the settled count that is reported, and the share that is still `open`.

    They add up to 1 unless there are downward corrections, which raise both. `scatter` is the relative variance of
    the share from one step to the next, beyond chance.
    """

    share: Floats
    open: Floats
    scatter: Floats


class _Sums(NamedTuple):
    """Weekdays by series by links: the changes, their sizes, the counts after them, and change² / count."""

    net: Floats
    gross: Floats
    after: Floats
    square: Floats


class _Hazards(NamedTuple):
    net: Floats
    gross: Floats


class Ladder:
    """The links of a triangle. Each release is judged by itself and those before it alone."""

    def __init__(self, triangle: Triangle, pooled: bool, is_holiday: NDArray[np.bool_]) -> None:
        self._week, self._width = triangle.week, triangle.counts.shape[2]
        self._memory = _DAILY if triangle.step_days == 1 else _WEEKLY
        self._pool = (_SERIES,) if pooled else ()
        after = triangle.counts[..., 1:]
        change = after - np.concatenate([np.full_like(after[:1], np.nan), triangle.counts[:-1, :, :-1]])
        arrived = np.nansum(np.abs(change), axis=2) + np.nan_to_num(triangle.counts[..., 0])
        self._arrived = np.broadcast_to(arrived.sum(axis=1, keepdims=True), arrived.shape) if pooled else arrived
        self._is_holiday = is_holiday
        changed = (np.abs(change) > 0).any(axis=1)
        # For each release, the longest delay at which anything has been revised so far.
        self.reach = np.maximum.accumulate((changed * np.arange(1, self._width)).max(axis=1))
        self.has_fallen = np.logical_or.accumulate((change < 0).any(axis=2))  # releases by series
        change, after = change[..., : self.reach[-1]], after[..., : self.reach[-1]]
        after, change = np.where(np.isnan(change), 0, after), np.nan_to_num(change)
        larger = np.maximum(after, after - change)
        parts = (change, np.abs(change), after, change**2 / np.maximum(larger, 1))
        # Series by releases by links by sums. Each release reads months of them, so they are kept small.
        self._links = np.stack([each.swapaxes(0, 1) for each in parts], axis=3, dtype=np.float32)

        # How far each release moved the last week, the last month and the rest, relative to their counts.
        self._band = np.searchsorted(_BAND_ENDS_DAYS, np.arange(1, self._width) * triangle.step_days)
        bands = np.eye(len(_BAND_ENDS_DAYS) + 1)[self._band]
        counted = np.nan_to_num(triangle.counts[..., 1:])
        self._level = np.maximum(counted @ bands / np.maximum((counted > 0) @ bands, 1), 1)
        self._moved = change @ bands[: self.reach[-1]] / self._level
        self._comparable = ~np.isnan(triangle.counts[..., :-1]) @ bands > 0
        self._comparable = np.concatenate([np.zeros_like(self._comparable[:1]), self._comparable[:-1]])

    def completeness(self, release: int) -> Completeness:
        """After releases that brought next to nothing, the steps are only as complete as they were before those."""
        usual, idle = self._usual_completeness(release), np.zeros(len(self._links), dtype=int)
        for back in range(min(release, _MOST_IDLE)):
            idle += (idle == back) & self._is_idle(release - back)
        for count in np.unique(idle[idle > 0]).tolist():
            before = self._usual_completeness(release - count)
            for part, earlier, unreported in zip(usual, before, (0, 1, 0), strict=True):
                part[idle == count] = np.pad(
                    earlier[idle == count, :-count], ((0, 0), (count, 0)), constant_values=unreported
                )
        return usual

    def _is_idle(self, release: int) -> NDArray[np.bool_]:
        """For each series, by what the same weekday's releases usually bring."""
        earlier = self._arrived[release % self._week : release : self._week][-_USUAL_RELEASES:]
        if len(earlier) < 2:
            return np.zeros(self._arrived.shape[1], dtype=bool)
        usual, share = np.median(earlier, axis=0), _IDLE_ON_HOLIDAY if self._is_holiday[release] else _IDLE
        return (usual >= _LEAST_ARRIVING) & (self._arrived[release] < share * usual)

    def _usual_completeness(self, release: int) -> Completeness:
        scatter = np.zeros((len(self._links), self._width))
        if not (reach := self.reach[release]):
            return Completeness(1 - scatter, scatter.copy(), scatter)
        lasting, recent, releases = self._sums(release)
        variance, by_chance = _variances(recent, releases)
        nearby, count = nearby_delays(reach, _SMOOTHING), lasting.after.sum(axis=0)
        # Counts that come in lumps, or are scaled up from a sample, are worth fewer independent reports.
        lumps = np.maximum(1, (variance * count**2) @ nearby / ((by_chance * count**2) @ nearby + _TINY))
        net, gross = self._hazards(lasting, recent, lumps, nearby)
        scatter[:, :reach] = np.cumsum((variance - by_chance).clip(0)[:, ::-1], axis=1)[:, ::-1]
        return Completeness(self._product_ahead(net), 1 - self._product_ahead(gross), scatter)

    def _sums(self, release: int) -> tuple[_Sums, _Sums, float]:
        """With a long memory and with a short one, and the releases that the short one is worth. Weekday 0 is today."""
        window, reach = slice(max(0, release + 1 - self._memory.window), release + 1), self.reach[release]
        trust = self._trust(window)
        age = np.arange(len(trust))[::-1]
        weekday = np.arange(self._week)[:, None] == -age % self._week
        weights = np.vstack([weekday * 0.5 ** (age / each) for each in (self._memory.pattern, self._memory.drift)])
        sums = np.empty((len(self._links), len(weights), reach, len(_Sums._fields)))
        for band, (start, end) in enumerate(pairwise(np.searchsorted(self._band[:reach], range(trust.shape[2] + 1)))):
            links = self._links[:, window, start:end].reshape(len(sums), len(age), -1)
            sums[:, :, start:end] = ((weights * trust[..., band].T[:, None]).astype(np.float32) @ links).reshape(
                sums[:, :, start:end].shape
            )
        lasting, recent = np.split(np.ascontiguousarray(sums.transpose(3, 1, 0, 2)), 2, axis=1)
        return _Sums(*lasting), _Sums(*recent), weights[self._week :].sum()

    def _trust(self, window: slice) -> Floats:
        """Releases by series by bands of delays: 1, but near 0 for a restatement, which says nothing about the next."""
        moved, comparable = np.abs(self._moved[window]), self._comparable[window]
        releases = comparable.sum(axis=0, keepdims=True)
        quartile = (0.75 * (releases - 1)).astype(int)
        usual = np.take_along_axis(np.sort(np.where(comparable, moved, np.inf), axis=0), quartile, axis=0)
        limit = _ODD_RELEASE * (usual + 1 / self._level[window])
        # With no other release to judge it by, a rise is taken for late reports and a fall for an erratum.
        erratum = (releases == 1) & (self._moved[window] < 0)
        return np.minimum(1, limit / (moved + _TINY)) ** 2 * ~erratum

    def _hazards(self, lasting: _Sums, recent: _Sums, lumps: Floats, nearby: Floats) -> _Hazards:
        """From coarse to fine, each estimate is moved towards a smaller part of the data, as far as that bears."""
        # A series that is never revised neither lends nor borrows.
        revised = lasting.gross.sum(axis=(0, 2))[:, None] > 0
        worth = revised / lumps

        def total(values: Floats, over: tuple[int, ...]) -> Floats:
            return (values * worth).sum(axis=over, keepdims=True)

        def refine(given: _Hazards, sums: _Sums, over: tuple[int, ...], reports: int, smooth: bool = True) -> _Hazards:
            parts = (sums.after * given.gross, sums.net - sums.after * given.net, sums.gross)
            expected, surplus, seen = (total(each, over) @ nearby if smooth else total(each, over) for each in parts)
            gain = given.gross / (expected + reports)
            return _Hazards(given.net + gain * surplus, gain * (seen + reports))

        net, gross, count = (total(each, (_WEEKDAYS, *self._pool)) for each in lasting[:3])
        evidence = gross @ nearby
        rate = np.minimum(gross / (count + _TINY), 1)
        hazards = _Hazards(rate * net / (gross + _TINY) * evidence / (evidence + _REPORTS_FOR_ANY), rate)
        if self._week > 1:
            hazards = refine(hazards, lasting, self._pool, _REPORTS_FOR_ANY)
            hazards = refine(hazards, lasting, self._pool, _REPORTS_FOR_DETAIL, smooth=False)
        hazards = refine(hazards, lasting, (_WEEKDAYS,), _REPORTS_FOR_SERIES)
        hazards = refine(hazards, lasting, (), _REPORTS_FOR_DETAIL)
        hazards = refine(hazards, recent, (_WEEKDAYS,), _REPORTS_FOR_SERIES)
        return _Hazards(hazards.net * revised, hazards.gross * revised)

    def _product_ahead(self, hazards: Floats) -> Floats:
        """Of 1 - hazard over each delay's later links, each on the weekday on which it will be met."""
        links = np.arange(hazards.shape[2])
        weekdays = (links + 1 - np.arange(self._week)[:, None]) % self._week  # for each delay modulo the week
        kept = 1 - hazards[weekdays, :, links].clip(-1, 0.999)
        product = np.ones((hazards.shape[1], self._width))
        product[:, links] = np.cumprod(kept[:, ::-1], axis=1)[:, ::-1][links % self._week, links].T
        return product


def _variances(sums: _Sums, releases: float) -> tuple[Floats, Floats]:
    """Series by links: how much the hazard varies between releases of one weekday, and how much it would by chance."""
    squares = (sums.square - sums.net**2 / np.maximum(sums.after, sums.after - sums.net).clip(1)).clip(0).sum(axis=0)
    count = sums.after.sum(axis=0) + _TINY
    hazard = np.minimum(sums.gross.sum(axis=0) / count, 1)
    return squares / count.clip(1), hazard * (1 - hazard).clip(0.2) * releases / count
