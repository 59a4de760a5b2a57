"""The day-of-week pattern of a daily series."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wardcast.data.history import Floats, History

_WEEKS = 6
_DAYS_SEEN = 7 * _WEEKS + 6


def weekday_patterns(logs: NDArray[Any], ages: NDArray[Any]) -> NDArray[Any]:
    """What the weekday adds to each row of `logs` (newest first), 0 to 6 days back. A row began `ages` days back.

    It is the mean departure from a centred weekly average, shrunk to nothing where it is slight or could be chance.
    """
    values = np.exp(logs[:, :_DAYS_SEEN] - logs[:, :_DAYS_SEEN].max(axis=1, keepdims=True))
    centred = sum(values[:, day : day + 7 * _WEEKS] for day in range(7)) / 7
    departures = np.log((values[:, 3:-3] + 1e-30) / (centred + 1e-30)).reshape(-1, _WEEKS, 7)
    whole = (7 * np.arange(_WEEKS) + 12 <= ages[:, None])[:, :, None].astype(logs.dtype)
    weeks = whole.sum(axis=1)
    effects = (departures * whole).sum(axis=1) / np.maximum(weeks, 1)
    scatter = np.square((departures - effects[:, None]) * whole).sum(axis=1).mean(axis=1, keepdims=True)
    by_chance, strength = scatter / np.maximum(weeks * (weeks - 1), 1), effects.var(axis=1, keepdims=True)
    trust = (1 - np.square((2 * by_chance + 0.02**2) / (strength + 1e-6))).clip(0) * (weeks >= 2)
    # The first departure is three days back.
    return (trust * effects).take(np.arange(-3, 4), axis=1)


def weekday_effects(history: History) -> Floats:
    """What the weekday adds to log(1 + x), 0 to 6 days before the origin."""
    if history.step_days != 1:
        return np.zeros(7)
    last = len(history) - 1
    logs = np.log1p(history.values.take(last - np.arange(_DAYS_SEEN), mode="clip").clip(0))
    return weekday_patterns(logs[None], np.array([last]))[0]
