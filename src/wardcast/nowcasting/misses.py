"""What the earlier nowcasts' errors say about today's: how large they will be, and how to make them smaller.

Waiting for steps to settle would leave only old errors, so an earlier nowcast is compared with a later one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wardcast.data.history import Floats, Integers
from wardcast.nowcasting.settling import Estimate, log_ratio
from wardcast.nowcasting.triangle import Triangle, nearby_delays


class _Memory(NamedTuple):
    """In releases: the window, a miss's half-life, the worth of the pool's record and of none, and the run-in."""

    window: int
    half_life: float
    pool: float
    prior: float
    learning: int
    stride: int  # daily nowcasts err much as the day before did, so only every so many are looked back on
    lumpiness: float  # before there is any record


_DAILY, _WEEKLY = _Memory(75, 30, 60, 2.5, 32, 4, 0), _Memory(30, 12, 20, 1, 8, 1, 0.5)
_LUMPY = 0.25, 0.6  # the errors over the expected revisions, from orderly reports to lumps alone
_SMOOTHING = 0.6
_LARGEST_MISS = 10  # times the typical one
_SLOPE_MEMORY = 2  # times that for the misses' size, which changes sooner
_LARGE_COUNT = 200
_TINY = 1e-9


class PastErrors:
    """`estimate` gives a release's nowcast, and `reach` is each release's longest delay with a revision."""

    def __init__(self, triangle: Triangle, reach: Integers, estimate: Callable[[int], Estimate], pooled: bool) -> None:
        self._triangle, self._reach, self._estimate, self._pooled = triangle, reach, estimate, pooled
        self._memory = _DAILY if triangle.step_days == 1 else _WEEKLY
        self._number = np.cumsum(triangle.released)

    def usual_miss(self, release: int, now: Estimate) -> tuple[Floats, Floats]:
        """Series by delays: the mean size of the errors, in units of their `noise`; and the revisions' lumpiness.

        A miss is scaled up by the part of what was open then that is open still.
        """
        memory, reach, width = self._memory, self._reach[release], now.expected.shape[1]
        if not len(ages := self._ages(release, memory.window)):
            return np.ones((len(now.expected), reach)), np.array(memory.lumpiness)
        then, delays = self._then(release, ages, reach), ages[:, None] + np.arange(reach)
        later = Estimate(*(each.take(delays, axis=1, mode="clip") for each in now))
        misses = np.abs(later.expected - then.expected)
        resolved = (1 - later.open / (then.open + _TINY)).clip(0) * (then.open > 0) * (delays < width)
        weights = np.where(np.isnan(misses), 0, resolved) * 0.5 ** (ages[:, None] / memory.half_life)
        # The first nowcasts had little to learn from, and say little about later ones.
        practice = self._number.clip(max=memory.learning)
        weights *= self._strides(release, ages)[:, None] * (practice[release - ages, None] / practice[release]) ** 2
        lumpiness = self._lumpiness(misses, then.moving, resolved, weights)
        yardstick = noise(then.moving, lumpiness[..., None])
        misses = _without_freaks(np.nan_to_num(misses / yardstick), weights)
        # A nowcast that expected next to no revision has a tiny yardstick, and would outweigh the rest with one miss.
        reliable = weights * np.nan_to_num(yardstick / noise(then.expected + 1, lumpiness[..., None]))
        nearby = nearby_delays(width, _SMOOTHING)
        nearby = (nearby / nearby.sum(axis=0))[:reach, :reach]
        parts = (weights, reliable, reliable * misses, reliable * resolved)
        worth, reliability, missed, seen = (each.sum(axis=1) @ nearby for each in parts)
        missed, seen = (each * worth / (reliability + _TINY) for each in (missed, seen))
        prior = memory.prior * self._total(1.0 * (seen > 0)).clip(1)  # so that a series with no record changes nothing
        usual = (self._total(missed) + prior) / (self._total(seen) + prior)
        return (missed + memory.pool * usual) / (seen + memory.pool), lumpiness

    def _lumpiness(self, misses: Floats, moving: Floats, resolved: Floats, weights: Floats) -> Floats:
        """0 where revisions can be foreseen but for chance. 1 where they cannot, as when hospitals report late."""
        missed, expected = (
            self._total(np.nansum(weights * each, axis=(1, 2))[:, None])
            for each in (misses, resolved * (moving + 2 * np.sqrt(moving)))
        )
        return np.interp(missed / (expected + _TINY), _LUMPY, (0, 1))

    def adjusted(self, release: int, now: Estimate, reported: Floats) -> Floats:
        """The expected counts, less the part of their surprise that has tended to go away.

        A jump in all the series at once is often just a quick week of reporting. So the errors are regressed on the
        series' common surprise and on each one's own.
        """
        latest, expected = min(self._reach[release], 2 * self._triangle.week), now.expected.copy()
        window = min(_SLOPE_MEMORY * self._memory.window, expected.shape[1] - latest)
        if not len(ages := self._ages(release, window)):
            return expected
        then = self._then(release, ages, latest)
        later = now.expected[:, ages[:, None] + np.arange(latest)]
        weights = _worth(then.expected) * 0.5 ** (ages[:, None] / (_SLOPE_MEMORY * self._memory.half_life))
        # Errors far above the latest ones come from a holiday or an earlier way of reporting.
        errors, recency = log_ratio(later, then.expected), 0.5 ** (ages[:, None] / (self._memory.half_life / 3))
        lately = (recency * np.abs(errors)).sum(axis=1, keepdims=True) / recency.sum()
        weights /= 1 + (errors / (3 * lately + _TINY)) ** 4
        today = Estimate(*(each[:, :latest] for each in now))
        shift = sum(
            self._slope(past, errors, weights) * present
            for past, present in zip(self._surprises(then), self._surprises(today), strict=True)
        )
        shifted = today.expected * np.exp(shift * (today.open > 0))
        expected[:, :latest] = np.maximum(shifted, np.minimum(today.expected, reported[:, :latest]))
        return expected

    def _surprises(self, estimate: Estimate) -> tuple[Floats, Floats]:
        """The part that the series have in common, and each one's own."""
        worth = _worth(estimate.expected)
        common = self._total(worth * estimate.surprise) / (self._total(worth) + _TINY)
        return common, estimate.surprise - common

    def _slope(self, surprises: Floats, errors: Floats, weights: Floats) -> Floats:
        """For each delay, by least squares, and drawn to 0 while it is in doubt. A release is one observation."""
        releases = weights.shape[1]
        squares = self._total(weights * surprises**2).sum(axis=1) + _TINY
        slope = self._total(weights * surprises * errors).sum(axis=1) / squares
        pulls = self._total(weights * surprises * (errors - slope[:, None] * surprises))
        variance = (pulls**2).sum(axis=1) / squares**2 * releases / max(releases - 3, 0.01)
        return (slope**3 / (slope**2 + 2 * variance + _TINY) * releases / (releases + 4)).clip(-1, 0.3)

    def _total(self, values: Floats) -> Floats:
        """Over the series, where they may learn from each other."""
        return values.sum(axis=0, keepdims=True) if self._pooled else values

    def _ages(self, release: int, window: int) -> Integers:
        ages = np.arange(1, min(release, window) + 1)
        ages = ages[self._triangle.released[release - ages] & (self._reach[release - ages] > 0)]
        return ages[self._number[release - ages] % self._strides(release, ages) == 0]

    def _strides(self, release: int, ages: Integers) -> Integers:
        """How many releases each of these stands for. The first ones are all needed, as there are no others yet."""
        return np.where(self._number[release - ages] <= self._memory.learning, 1, self._memory.stride)

    def _then(self, release: int, ages: Integers, delays: int) -> Estimate:
        """Series by ages by delays."""
        earlier = [self._estimate(release - age) for age in ages.tolist()]
        return Estimate(*(np.stack([each[:, :delays] for each in part], axis=1) for part in zip(*earlier, strict=True)))


def relative_error(lumpiness: Floats) -> Floats:
    return 0.1 + lumpiness


def noise(counts: Floats, lumpiness: Floats) -> Floats:
    """A yardstick for the error of so many counts: Poisson for few, and in proportion for many."""
    return np.sqrt(counts + (relative_error(lumpiness) * counts) ** 2)


def _worth(counts: Floats) -> Floats:
    """How much a count's relative error tells: little if it is small."""
    return np.nan_to_num(counts / (counts + _LARGE_COUNT))


def _without_freaks(misses: Floats, weights: Floats) -> Floats:
    """One mistyped report must not widen the intervals for weeks. Ages are along axis 1."""
    mean_log = (weights * np.log1p(misses)).sum(axis=1, keepdims=True) / (weights.sum(axis=1, keepdims=True) + _TINY)
    return np.minimum(misses, _LARGEST_MISS * (np.expm1(mean_log) + 0.5))
