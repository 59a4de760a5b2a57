"""Looking back from an origin. Training and forecasting share this code, and it reads nothing after the origin."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wardcast.series import Floats, Integers

Singles = NDArray[np.float32]

WEEKS_SEEN = 161
COVARIATE_WEEKS_SEEN = 17
# How many of the latest steps are seen one by one, by cadence.
STEPS_SEEN = {1: 57, 7: 17}


class Signals(NamedTuple):
    """One location's values at each step, NaN in gaps. `pooled` is from `pool_signals`."""

    target: Floats
    first_day_of_year: float
    infectious: Floats | None = None
    mobility: Floats | None = None
    pooled: Floats | None = None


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
    """`context` holds the day of the year, the pool's effective size, and its disagreement."""

    target: Window
    pooled: Window
    infectious: Window
    mobility: Window
    context: Singles


def look_back(signals: Signals, origins: Integers, step_days: int) -> Windows:
    """`origins` are positions at which the target is recorded."""
    context = np.zeros((len(origins), 3), np.float32)
    context[:, 0] = signals.first_day_of_year + origins * step_days
    if signals.pooled is not None:
        context[:, 1:] = signals.pooled[1:, origins].T
    infectious = None if signals.infectious is None else np.log1p(signals.infectious)
    mobility = None if signals.mobility is None else np.log(signals.mobility)
    return Windows(
        _window(np.log1p(signals.target), origins, step_days, WEEKS_SEEN),
        _window(None if signals.pooled is None else signals.pooled[0], origins, step_days, WEEKS_SEEN),
        _if_varying(_window(infectious, origins, step_days, COVARIATE_WEEKS_SEEN)),
        _if_varying(_window(mobility, origins, step_days, COVARIATE_WEEKS_SEEN)),
        context,
    )


def stack(many: Sequence[Windows]) -> Windows:
    *signals, context = zip(*many, strict=True)
    target, pooled, infectious, mobility = (
        Window(*map(np.concatenate, zip(*signal, strict=True))) for signal in signals
    )
    return Windows(target, pooled, infectious, mobility, np.concatenate(context))


def _window(logs: Floats | None, origins: Integers, step_days: int, weeks_seen: int) -> Window:
    steps_seen, week = STEPS_SEEN[step_days], 7 // step_days
    known = np.empty(0, np.int64) if logs is None else np.flatnonzero(~np.isnan(logs))
    if logs is None or not len(known):
        return Window(*(np.zeros((len(origins), width), np.float32) for width in (steps_seen, weeks_seen, 4)))
    filled = logs if len(known) == len(logs) else np.interp(np.arange(len(logs)), known, logs[known])
    weekly = filled
    if week > 1:
        padded = np.exp(np.concatenate([np.full(week - 1, filled[0]), filled]))
        weekly = np.log(np.convolve(padded, np.full(week, 1 / week), "valid"))
    # Stopping at the last recorded value keeps out what was interpolated towards a later one.
    count = np.searchsorted(known, origins, side="right")
    last, present = known[count - 1], count > 0
    lately = (count - np.searchsorted(known, origins - steps_seen // 4, side="right")) / (steps_seen // 4)
    status = np.array([present, origins - last, origins - known[0], lately], np.float32).T
    steps = filled.astype(np.float32).take(last[:, None] - np.arange(steps_seen), mode="clip")
    weeks = weekly.astype(np.float32).take(last[:, None] - week * np.arange(weeks_seen), mode="clip")
    return _only(Window(steps, weeks, status), present)


def _if_varying(window: Window) -> Window:
    """A covariate that has not moved, or that ended long ago, tells nothing."""
    if not window.status.any():
        return window
    moved = (np.ptp(window.weeks, axis=1) > 1e-4) | (np.ptp(window.steps, axis=1) > 1e-4)
    return _only(window, moved & (window.status[:, 1] <= window.steps.shape[1] // 4))


def _only(window: Window, kept: NDArray[np.bool_]) -> Window:
    return window if kept.all() else Window(*(part * kept[:, None] for part in window))
