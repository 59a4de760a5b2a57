"""A candidate's forecast of a block and its hindcasts, in the form that each stage takes and passes on."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wardcast.data.history import Floats
from wardcast.forecasters.blocks import Block, Candidate
from wardcast.forecasters.grid import GRID_HORIZONS, GRID_LEVELS, MEDIAN
from wardcast.forecasters.network.windows import Origins, outcomes_of

# Steps back from the latest origin, by cadence. The daily ones fall on every weekday.
LAGS = {1: np.cumsum([0] + [6] * 5 + [13] * 3 + [30] * 3), 7: np.cumsum([0] + [1] * 12 + [2] * 8 + [3] * 4)}
_JUDGED_STEPS = {1: 21, 7: 5}
_LEAST_COUNT = 2


class Hindcasts(NamedTuple):
    """In log(1 + count), by location and `LAGS`, so a location's first is its forecast. NaN where there is none.

    Attributes:
        grids: The quantile grid from each origin.
        outcomes: What came at the first horizons, which are those that the stages judge.
    """

    grids: Floats
    outcomes: Floats

    @classmethod
    def of(cls, candidate: Candidate, block: Block) -> Self:
        step_days, target = block.step_days, block.signals.target
        steps = block.latest.steps - LAGS[step_days][:, None]
        lags, places = np.nonzero((steps >= 0) & ~np.isnan(target[block.latest.places, steps.clip(0)]))
        origins, judged = Origins(places, steps[lags, places]), np.arange(1, _JUDGED_STEPS[step_days] + 1)
        grids = np.full((*steps.T.shape, len(GRID_HORIZONS[step_days]), len(GRID_LEVELS)), np.nan)
        outcomes = np.full((*steps.T.shape, len(judged)), np.nan)
        grids[places, lags] = candidate.grids_from(block, origins)
        outcomes[places, lags] = outcomes_of(target, origins, judged)
        return cls(grids, outcomes)

    @property
    def judged(self) -> Floats:
        """The quantiles at the horizons that have outcomes."""
        return self.grids[:, :, : self.outcomes.shape[2]]

    @property
    def informative(self) -> NDArray[np.bool_]:
        """Where a count of zero is likely, an outcome has no one place among the quantiles, and says little."""
        return self.judged[..., MEDIAN] >= np.log1p(_LEAST_COUNT)
