"""The baseline, which also stands in for any model that fails."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from wardcast.data.forecasts import Intervals
from wardcast.data.history import Floats, History, Integers
from wardcast.forecasters.limits import require_at_least


@dataclass(frozen=True)
class MovingAverage:
    """The mean of the last 7 values, with normal intervals from their variance."""

    window: int = 7
    intervals: Intervals = "prediction"

    def __post_init__(self) -> None:
        require_at_least(self, 1, "window")

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        recent = history.values[-self.window :]
        variance = recent.var(ddof=1) if len(recent) > 1 else 0.0
        variance *= 1 / len(recent) + (self.intervals == "prediction")
        quantiles = recent.mean() + np.sqrt(variance) * ndtri(levels)
        return np.tile(np.clip(quantiles, 0, history.population), (len(horizons), 1))
