"""Intervals from a forecaster's own past misses (predictive validity)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from wardcast.curvefit.validity import Residuals
from wardcast.errors import FitError
from wardcast.forecasters.guard import Answer, ask
from wardcast.forecasts import Forecaster, needs, pools
from wardcast.series import Floats, History, Integers

_SPACING_DAYS = 7
_MOST_REFITS = 26
_MEMORY_DAYS = 42
_FEWEST_REFITS = 2
_MEDIAN = np.array([0.5])


@dataclass(frozen=True)
class Calibrated:
    """Any forecaster's point, with intervals as wide as its out-of-sample misses on this series, on the log scale.

    It is refitted at weekly origins counted from the series' start, so a backtest's later origins use the same fits
    again. Until two of them can be checked, the forecaster's own intervals stand.
    """

    model: Forecaster

    @property
    def needs(self) -> tuple[str, ...]:
        return needs(self.model)

    @property
    def pools(self) -> bool:
        return pools(self.model)

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        residuals = self._residuals(history, horizons)
        if residuals is None:
            return self.model.forecast(history, horizons, levels)
        point, fallback = self._point(history, horizons)
        if fallback:
            raise FitError(fallback)
        spread = residuals.spread(len(history), horizons)[:, None]
        logs = np.log1p(point) + spread * stdtrit(residuals.degrees_of_freedom(len(history)), levels)
        return np.clip(np.expm1(np.minimum(logs, np.log1p(history.population))), 0, history.population)

    def _point(self, history: History, horizons: Integers) -> Answer:
        # The model is kept with its answer, so that no other object can come to have its id.
        key = ("point", id(self.model), horizons.tobytes())
        return history.remember(key, lambda: (self.model, ask(self.model, history, horizons, _MEDIAN)))[1]

    def _residuals(self, history: History, horizons: Integers) -> Residuals | None:
        spacing = max(1, _SPACING_DAYS // history.step_days)
        lengths = np.arange(spacing, len(history) - horizons[0] + 1, spacing)
        rows = []
        for length in lengths[-(_MOST_REFITS + horizons[-1] // spacing) :]:
            if np.isnan(history.recorded[length - spacing : length]).all():
                continue
            past = history.cut(length)
            point, fallback = self._point(past, horizons)
            reached = horizons[len(past) + horizons <= len(history)]
            misses = np.log1p(history.recorded[len(past) + reached - 1]) - np.log1p(point[: len(reached), 0])
            if not fallback:
                rows += [(len(past), *row) for row in zip(reached, misses, strict=True) if np.isfinite(row[1])]
        if len({row[0] for row in rows}) < _FEWEST_REFITS:
            return None
        seen, ahead, values = map(np.array, zip(*rows, strict=True))
        return Residuals(seen, ahead, values, memory=max(_MEMORY_DAYS / history.step_days, 1))
