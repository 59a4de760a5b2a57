"""Looking back from an origin. Training and forecasting share this code, and no window holds anything after it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wardcast.data.history import Floats, Integers

Singles = NDArray[np.float32]

WEEKS_SEEN = 161
COVARIATE_WEEKS_SEEN = 17
INDICATOR_WEEKS_SEEN = 40
# How many of the latest steps are seen one by one, by cadence.
STEPS_SEEN = {1: 57, 7: 17}


class Measure(NamedTuple):
    """An indicator's counts, and the index of its log level over the pool. Training withholds `late` steps."""

    counts: Floats
    pooled: Floats | None = None
    late: int = 0


class Signals(NamedTuple):
    """Locations by steps, NaN in gaps and before a location's start.

    Attributes:
        first_day_of_year: That of the first step.
        pooled: The three rows of `pool_signals`, which all the locations share.
        grouped: The same for each location's group: 3 by locations by steps, NaN where it has none.
        late: The steps of `infectious` and `mobility` that training withholds.
    """

    target: Floats
    first_day_of_year: float
    infectious: Floats | None = None
    mobility: Floats | None = None
    pooled: Floats | None = None
    grouped: Floats | None = None
    indicators: Sequence[Measure] = ()
    late: int = 0


class Origins(NamedTuple):
    """Pairs of a location and a step at which its target is recorded."""

    places: Integers
    steps: Integers


class Window(NamedTuple):
    """A signal's logarithm before each origin (a row), newest first. All zeros where the signal is absent.

    Attributes:
        steps: The latest steps.
        weeks: The mean of each week.
        status: Whether the signal is there, the steps since its last value, the steps since its first, and the
            share of the latest steps that were recorded.
    """

    steps: Singles
    weeks: Singles
    status: Singles


class Windows(NamedTuple):
    """`context` holds the day of the year, then the effective size and the disagreement of the pool and the group."""

    target: Window
    pooled: Window
    grouped: Window
    infectious: Window
    mobility: Window
    context: Singles


class Pairing(NamedTuple):
    """An indicator beside the target, in the location and in the pool. All four end at the indicator's last value."""

    indicator: Window
    target: Window
    pooled_indicator: Window
    pooled_target: Window


def look_back(signals: Signals, origins: Origins, step_days: int) -> tuple[Windows, list[Pairing]]:
    started = np.logical_or.accumulate(~np.isnan(signals.target), axis=1)

    def track(logs: Floats | None) -> _Track:
        return _Track(None if logs is None else np.where(started, logs, np.nan), origins, step_days)

    context = np.zeros((len(origins.steps), 5), np.float32)
    context[:, 0] = signals.first_day_of_year + origins.steps * step_days
    if signals.pooled is not None:
        context[:, 1:3] = signals.pooled[1:, origins.steps].T
    if signals.grouped is not None:
        context[:, 3:] = np.nan_to_num(signals.grouped[1:, origins.places, origins.steps].T)
    target = track(np.log1p(signals.target))
    pooled, grouped = (track(None if each is None else each[0]) for each in (signals.pooled, signals.grouped))
    infectious = track(None if signals.infectious is None else np.log1p(signals.infectious))
    mobility = track(None if signals.mobility is None else np.log(signals.mobility))
    windows = Windows(
        target.window(WEEKS_SEEN),
        pooled.window(WEEKS_SEEN),
        grouped.window(COVARIATE_WEEKS_SEEN),
        _if_varying(infectious.window(COVARIATE_WEEKS_SEEN, signals.late)),
        _if_varying(mobility.window(COVARIATE_WEEKS_SEEN, signals.late)),
        context,
    )
    pairings = []
    for indicator in signals.indicators:
        own = _if_varying(track(np.log1p(indicator.counts)).window(INDICATOR_WEEKS_SEEN, indicator.late))
        stale = own.status[:, 1].astype(np.int64)
        others = (target, track(indicator.pooled), pooled if indicator.pooled is not None else track(None))
        pairings.append(Pairing(own, *(each.window(INDICATOR_WEEKS_SEEN, stale) for each in others)))
    return windows, pairings


def outcomes_of(counts: Floats, origins: Origins, horizons: Integers) -> Floats:
    """log(1 + count) at each horizon after each origin; NaN where it is not known."""
    logs = np.pad(np.log1p(counts), ((0, 0), (0, 1)), constant_values=np.nan)
    return logs[origins.places[:, None], np.minimum(origins.steps[:, None] + horizons, logs.shape[1] - 1)]


def stack(many: Sequence[Windows]) -> Windows:
    *signals, context = zip(*many, strict=True)
    target, pooled, grouped, infectious, mobility = (
        Window(*map(np.concatenate, zip(*signal, strict=True))) for signal in signals
    )
    return Windows(target, pooled, grouped, infectious, mobility, np.concatenate(context))


def filled(logs: Floats) -> Floats:
    """Each row with straight lines across its gaps, and its nearest value beyond them; zeros if it has none."""
    if np.isfinite(logs).all():
        return logs
    missing, logs = np.isnan(logs), np.nan_to_num(logs)
    for row in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        known = np.flatnonzero(~missing[row])
        logs[row] = np.interp(np.arange(logs.shape[1]), known, logs[row, known])
    return logs


def last_known(values: Floats) -> Integers:
    """For each step of each row, the latest step up to it that has a value; -1 before the first."""
    return np.maximum.accumulate(np.where(np.isnan(values), -1, np.arange(values.shape[1])), axis=1)


def weekly_means(logs: Floats, week: int) -> Floats:
    """The logarithm of the mean of the `week` steps that end at each step."""
    if week == 1:
        return logs
    padded = np.exp(np.concatenate([logs[:, :1].repeat(week - 1, axis=1), logs], axis=1))
    return np.log(sum(padded[:, day : day + logs.shape[1]] for day in range(week)) / week)


class _Track:
    """One signal in every location, from which the windows at these origins are cut."""

    def __init__(self, logs: Floats | None, origins: Origins, step_days: int) -> None:
        self.origins, self.week, self.steps_seen = origins, 7 // step_days, STEPS_SEEN[step_days]
        self.absent = logs is None
        if logs is not None:
            known, whole = ~np.isnan(logs), filled(logs)
            self.steps, self.weeks = whole.astype(np.float32), weekly_means(whole, self.week).astype(np.float32)
            self.first, self.last, self.count = known.argmax(axis=1), last_known(logs), known.cumsum(axis=1)

    def window(self, weeks_seen: int, late: int | Integers = 0) -> Window:
        places, origins = self.origins
        if self.absent:
            return Window(*(np.zeros((len(origins), width), np.float32) for width in (self.steps_seen, weeks_seen, 4)))
        # Stopping at the last recorded value keeps out what was interpolated towards a later one.
        last = np.where(origins >= late, self.last[places, np.maximum(origins - late, 0)], -1)
        present, span = last >= 0, self.steps_seen // 4
        before = np.where(origins >= span, self.count[places, np.maximum(origins - span, 0)], 0)
        lately = np.maximum(self.count[places, last] - before, 0) / span
        status = np.array([present, origins - last, origins - self.first[places], lately], np.float32).T
        start = places[:, None] * self.steps.shape[1]
        steps = self.steps.take(start + np.maximum(last[:, None] - np.arange(self.steps_seen), 0))
        weeks = self.weeks.take(start + np.maximum(last[:, None] - self.week * np.arange(weeks_seen), 0))
        return _only(Window(steps, weeks, status), present)


def _if_varying(window: Window) -> Window:
    """A covariate that has not moved, or that ended long ago, tells nothing."""
    if not window.status.any():
        return window
    moved = (np.ptp(window.weeks, axis=1) > 1e-4) | (np.ptp(window.steps, axis=1) > 1e-4)
    return _only(window, moved & (window.status[:, 1] <= window.steps.shape[1] // 4))


def _only(window: Window, kept: NDArray[np.bool_]) -> Window:
    return window if kept.all() else Window(*(part * kept[:, None] for part in window))
