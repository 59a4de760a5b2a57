"""The day-of-week pattern of a daily series."""

import numpy as np

from wardcast.series import Floats, History, Integers

_WEEKS = 8


def weekday_effects(history: History, steps: Integers) -> Floats:
    """What the weekday adds to log(1 + x), `steps` after the origin (negative: before it).

    The mean departure from a centred weekly average, shrunk to nothing where chance would explain it.
    """
    weeks = min(_WEEKS, (len(history) - 6) // 7)
    if history.step_days != 1 or weeks < 2:
        return np.zeros(len(steps))
    logs = np.log1p(history.values[-(7 * weeks + 6) :].clip(0))
    departures = (logs[3:-3] - np.convolve(logs, np.full(7, 1 / 7), "valid")).reshape(weeks, 7)
    departures -= departures.mean(axis=1, keepdims=True)
    effects = departures.mean(axis=0)
    by_chance = departures.var(axis=0, ddof=1).mean() / weeks
    trust = max(0.0, 1 - by_chance / (np.mean(effects**2) + 1e-12))
    # The last departure is three days before the origin.
    return trust * effects[(steps + 2) % 7]
