"""A logistic or error-function curve through the current wave of a series, pooled across locations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy.special import ndtri, stdtrit

from wardcast.curvefit.validity import Residuals
from wardcast.curvefit.waves import Stretch, Wave, current_wave, fit_waves
from wardcast.data.counts import on_counts
from wardcast.data.forecasts import Intervals
from wardcast.data.history import Floats, History, Integers
from wardcast.errors import require_length

_FEWEST = 3
# Beside the curve's own variance, an observation has a share of the series' recent misses, and a daily drift.
_SHARE_OF_MISSES, _DRIFT, _DEGREES = 0.4, 0.011, 4


@dataclass(frozen=True)
class Curve:
    """The daily form of a sigmoid, fitted to the logarithms of the current wave with more weight on recent days."""

    family: Literal["logistic", "erf"] = "erf"
    intervals: Intervals = "prediction"
    pools: ClassVar[bool] = True

    @on_counts
    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        require_length(len(history), _FEWEST)
        days = horizons.astype(np.float64) * history.step_days
        centre, variance = self._wave(history).predict(days)
        if self.intervals == "confidence":
            spread = np.outer(np.sqrt(variance), ndtri(levels))
        else:
            variance = variance + (_SHARE_OF_MISSES * _recent_misses(history, horizons)) ** 2 + (_DRIFT * days) ** 2
            spread = np.outer(np.sqrt(variance), stdtrit(_DEGREES, levels))
        counts = np.exp(np.minimum(centre[:, None] + spread, 700)) - 1
        return np.clip(counts, 0, history.population)

    def _wave(self, history: History) -> Wave:
        pool = history.pool
        if pool is not None:

            def jointly() -> dict[str, Wave]:
                return self._fit([each for each in pool.histories if each.origin == pool.day and len(each) >= _FEWEST])

            if wave := pool.remember(("curve", self.family), jointly).get(history.name):
                return wave
        return self._fit([history])[history.name]

    def _fit(self, histories: Sequence[History]) -> dict[str, Wave]:
        waves = fit_waves(self.family, [_stretch(history) for history in histories]) if histories else []
        return {history.name: wave for history, wave in zip(histories, waves, strict=True)}


def _logs(history: History) -> Floats:
    return np.log(np.maximum(history.values, 0) + 1)


def _stretch(history: History) -> Stretch:
    least_noise = 1e-5 + 0.02 / (2 + max(history.values[-1], 0))  # small counts are never smooth
    stretch = current_wave(_logs(history), history.step_days, least_noise)
    recorded = ~np.isnan(history.recorded[-len(stretch.days) :])
    return Stretch(*(values[recorded] for values in stretch))


def _recent_misses(history: History, horizons: Integers) -> Floats:
    """How far a damped line through the logarithms has lately missed: a cheap stand-in for refitting the curve."""
    step, logs = history.step_days, _logs(history)
    span, reach = min(max(2, 7 // step), len(logs) - 2), max(2, 14 // step)
    origins = np.arange(max(span, len(logs) - 120 // step - 4), len(logs) - 1)
    origin, ahead = np.meshgrid(origins, np.unique([1, reach // 2, reach]), indexing="ij")
    known = origin + ahead < len(logs)
    origin, ahead = origin[known], ahead[known]
    misses = logs[origin + ahead] - logs[origin] - 0.8 * ahead * (logs[origin] - logs[origin - span]) / span
    return Residuals(origin + 1, ahead, misses, memory=21 / step).spread(len(logs), horizons)
