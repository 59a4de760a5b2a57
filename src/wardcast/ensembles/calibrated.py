"""Intervals from a forecaster's own past misses (predictive validity)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from wardcast.curvefit.validity import Residuals
from wardcast.data.counts import on_counts
from wardcast.data.history import Floats, History, Integers
from wardcast.errors import TOO_SHORT, FitError
from wardcast.forecasters.abilities import Forecaster, abilities
from wardcast.forecasters.hindcasts import hindcast

_SPACING_DAYS = 7
_MOST_REFITS = 28
_MEMORY_DAYS = 42
_FEWEST_REFITS = 2
# The steps ahead at which past forecasts are checked. They are fixed, so that no horizon depends on the others.
_CHECKED = {"daily": np.array([1, 3, 5, 7, 10, 14, 21, 28]), "weekly": np.array([1, 2, 3, 4, 6, 8])}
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
        return abilities(self.model).needs

    @property
    def pools(self) -> bool:
        return abilities(self.model).pools

    @on_counts
    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        checked = _checked(history)
        if (residuals := self._residuals(history, checked)) is None:
            return self.model.forecast(history, horizons, levels)
        asked = np.union1d(checked, horizons)
        points = hindcast(self.model, [history], asked, _MEDIAN).rows(np.isin(asked, horizons))
        for reason in filter(None, points.fallbacks):
            raise FitError(reason)
        return _spread(points.quantiles, residuals, history, horizons, levels)

    def around(self, points: Floats, history: History, horizons: Integers, levels: Floats) -> Floats:
        """For a column of the model's points, where it has no intervals of its own to fall back on."""
        if (residuals := self._residuals(history, _checked(history))) is None:
            raise FitError(f"{TOO_SHORT}: a point gets its intervals from two earlier forecasts that can be checked")
        return _spread(points, residuals, history, horizons, levels)

    def _residuals(self, history: History, horizons: Integers) -> Residuals | None:
        spacing = max(1, _SPACING_DAYS // history.step_days)
        lengths = np.arange(spacing, len(history), spacing)[-_MOST_REFITS:]
        pasts = [history.cut(each) for each in lengths if not np.isnan(history.recorded[each - spacing : each]).all()]
        if len(pasts) < _FEWEST_REFITS:
            return None
        points = hindcast(self.model, pasts, horizons, _MEDIAN)
        seen, ahead = np.repeat(list(map(len, pasts)), len(horizons)), np.tile(horizons, len(pasts))
        outcomes = np.append(np.log1p(history.recorded), np.nan).take(seen + ahead - 1, mode="clip")
        misses = outcomes - np.log1p(points.quantiles[:, 0])
        usable = np.isfinite(misses) & ~points.fallbacks.astype(bool)
        if len(set(seen[usable])) < _FEWEST_REFITS:
            return None
        return Residuals(seen[usable], ahead[usable], misses[usable], memory=max(_MEMORY_DAYS / history.step_days, 1))


def _checked(history: History) -> Integers:
    return _CHECKED["daily" if history.step_days == 1 else "weekly"]


def _spread(points: Floats, residuals: Residuals, history: History, horizons: Integers, levels: Floats) -> Floats:
    spread = residuals.spread(len(history), horizons)[:, None]
    logs = np.log1p(points) + spread * stdtrit(residuals.degrees_of_freedom(len(history)), levels)
    return np.clip(np.expm1(np.minimum(logs, np.log1p(history.population))), 0, history.population)
