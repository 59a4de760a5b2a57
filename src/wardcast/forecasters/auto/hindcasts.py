"""A candidate's forecast of a block and its hindcasts, in the form that each stage takes and passes on."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wardcast.data.history import Floats
from wardcast.forecasters.blocks import Block, Candidate
from wardcast.forecasters.grid import MEDIAN
from wardcast.forecasters.hindcasts import at_each_lag, by_lag, views_of
from wardcast.forecasters.network.windows import outcomes_of

JUDGED_STEPS = {1: 21, 7: 5}
_LEAST_COUNT = 2


class Hindcasts(NamedTuple):
    """In log(1 + count), by location and lag, so a location's first is its forecast. NaN where there is none.

    Attributes:
        grids: The quantile grid from each origin.
        outcomes: What came at the first horizons, which are those that the stages judge.
    """

    grids: Floats
    outcomes: Floats

    @classmethod
    def of(cls, candidate: Candidate, block: Block) -> Self:
        target, judged = block.signals.target, np.arange(1, JUDGED_STEPS[block.step_days] + 1)
        outcomes = by_lag(block, [outcomes_of(target, view.now, judged) for view in views_of(block)])
        return cls(at_each_lag(block, candidate, candidate.grids_from), outcomes)

    @classmethod
    def join(cls, blocks: Iterable[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*blocks, strict=True)))

    def towards(self, others: Floats, share: Floats | float) -> Self:
        """Moved by a share of the way to other grids, where there are any."""
        return self._replace(grids=self.grids + share * np.nan_to_num(others - self.grids))

    @property
    def judged(self) -> Floats:
        """The quantiles at the horizons that have outcomes."""
        return self.grids[:, :, : self.outcomes.shape[2]]

    @property
    def informative(self) -> NDArray[np.bool_]:
        """Where a count of zero is likely, an outcome has no one place among the quantiles, and says little."""
        return self.judged[..., MEDIAN] >= np.log1p(_LEAST_COUNT)
