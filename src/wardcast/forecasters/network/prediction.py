"""From signals to the network's quantiles, and from those to any horizon and level."""

from pathlib import Path

import numpy as np
from scipy.special import ndtri

from wardcast.data.history import Floats, History, Integers
from wardcast.forecasters.network.features import describe, describe_indicators
from wardcast.forecasters.network.model import (
    KNOT_HORIZONS,
    KNOT_LEVELS,
    MEDIAN,
    WEIGHT_FILES,
    forward,
    read_weights,
    standardise,
)
from wardcast.forecasters.network.signals import cadence
from wardcast.forecasters.network.windows import Origins, Signals, last_known, look_back
from wardcast.runtime.threads import one_thread

KNOT_SCORES: Floats = ndtri(KNOT_LEVELS)
_STANDARD_ERRORS, _WEEKS_MATCHED = 2.3, (8, 40)
# The anchors carry the whole weekday pattern. Shown a stronger one than this, the networks add to it.
_WEEKDAY_LIMIT = 0.2


def latest(signals: Signals) -> tuple[Origins, Integers]:
    """Each location's last step that is believed, and how many dropouts follow it, which lengthen the horizons."""
    steps = last_known(signals.target)[:, -1]
    return Origins(np.arange(len(steps)), steps), signals.target.shape[1] - 1 - steps


def predict(signals: Signals, origins: Origins, step_days: int, folder: Path, averaged: int | None = None) -> Floats:
    """Quantiles of log(1 + count): origins by `KNOT_HORIZONS` by `KNOT_LEVELS`.

    They are the mean of all the networks'. With `averaged`, only so many origins' are, and the rest are the first's.
    """
    networks = read_weights(folder / WEIGHT_FILES[step_days])
    windows, pairings = look_back(signals, origins, step_days)
    format_1 = "indicator.weight" not in networks[0]
    inputs, anchors = describe(windows, step_days, np.inf if format_1 else _WEEKDAY_LIMIT)
    indicators = describe_indicators(pairings, len(inputs), step_days)
    if pairings:
        # An indicator's mere presence sways the network, so one that matches no better than chance could is left out.
        weeks = (windows.target.status[:, 2, None, None] * step_days / 7).clip(*_WEEKS_MATCHED)
        indicators *= indicators[..., 1:2] >= _STANDARD_ERRORS / np.sqrt(weeks)
    with one_thread():
        changes = forward(networks[0], standardise(networks[0], inputs), indicators)
        for each in networks[1:]:
            changes[:averaged] += forward(each, standardise(each, inputs[:averaged]), indicators[:averaged])
    changes[:averaged] /= len(networks)
    return changes.transpose(0, 2, 1).astype(np.float64) + anchors[:, :, None]


def quantiles_at(knots: Floats, history: History, horizons: Integers, levels: Floats) -> Floats:
    """One origin's `predict` at these horizons and levels."""
    logs = _at_levels(at_horizons(knots, KNOT_HORIZONS[cadence(history)], horizons), levels)
    return np.minimum(np.expm1(logs.clip(0, 600)), history.population)


def at_horizons(knots: Floats, known: Integers, horizons: Integers) -> Floats:
    """Past the last known horizon the median stays, and the spread grows like a random walk's."""
    logs = np.array([np.interp(horizons, known, column) for column in knots.T]).T
    median = logs[:, MEDIAN, None]
    return median + (logs - median) * np.sqrt(np.maximum(1, horizons / known[-1]))[:, None]


def _at_levels(logs: Floats, levels: Floats) -> Floats:
    """Straight lines on normal probability paper, continued into the tails."""
    scores = ndtri(levels.clip(1e-6, 1 - 1e-6))
    below = np.clip(np.searchsorted(KNOT_SCORES, scores) - 1, 0, len(KNOT_SCORES) - 2)
    share = (scores - KNOT_SCORES[below]) / np.diff(KNOT_SCORES)[below]
    return logs[:, below] + share * (logs[:, below + 1] - logs[:, below])
