"""The network's forecasts from the latest origin and earlier ones, beside what came of them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from wardcast.data.history import Floats
from wardcast.forecasters.network.model import MEDIAN
from wardcast.forecasters.network.prediction import latest, predict
from wardcast.forecasters.network.windows import Origins, Signals, outcomes_of

# Steps back from the latest origin, by cadence. The daily ones fall on every weekday.
LAGS = {1: np.cumsum([0] + [6] * 5 + [13] * 3 + [30] * 3), 7: np.cumsum([0] + [1] * 12 + [2] * 8 + [3] * 4)}
_JUDGED_STEPS = {1: 21, 7: 5}
_LEAST_COUNT = 2


class Review(NamedTuple):
    """In log(1 + count), by location, `LAGS` and the first horizons; NaN where there is no forecast or no outcome."""

    quantiles: Floats
    outcomes: Floats

    @property
    def telling(self) -> np.ndarray:
        """Where a count of zero is likely, an outcome has no one place among the quantiles."""
        return self.quantiles[..., MEDIAN] >= np.log1p(_LEAST_COUNT)


def forecast_and_review(signals: Signals, step_days: int, weights: Path) -> tuple[Floats, Review]:
    """The network's quantiles at each location's `latest` step, and its review."""
    origins = latest(signals)[0]
    steps, judged = origins.steps - LAGS[step_days][:, None], _JUDGED_STEPS[step_days]
    lags, places = np.nonzero((steps >= 0) & ~np.isnan(signals.target[origins.places, steps.clip(0)]))
    every, locations = Origins(places, steps[lags, places]), len(origins.steps)
    # One network's record says what that of their mean would, and the earlier origins are nearly all of the work.
    knots = predict(signals, every, step_days, weights, locations)
    quantiles = np.full((*steps.T.shape, judged, knots.shape[-1]), np.nan)
    outcomes = np.full(quantiles.shape[:-1], np.nan)
    quantiles[places, lags] = knots[:, :judged]
    outcomes[places, lags] = outcomes_of(signals.target, every, np.arange(1, judged + 1))
    return knots[:locations].copy(), Review(quantiles, outcomes)
