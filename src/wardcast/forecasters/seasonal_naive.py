"""The baseline that repeats the last cycle."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from wardcast.data.history import Floats, History, Integers
from wardcast.errors import require_length
from wardcast.forecasters.limits import require_at_least


@dataclass(frozen=True)
class SeasonalNaive:
    """The value one `period` earlier: by default 7 days, or 52 weeks.

    The errors are normal, as large as the past changes over a period, and add up with each further period.
    """

    period: int | None = None

    def __post_init__(self) -> None:
        if self.period is not None:
            require_at_least(self, 1, "period")

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        period, values = self.period or (7 if history.step_days == 1 else 52), history.values
        require_length(len(history), period + 1)
        cycles, places = np.divmod(horizons - 1, period)
        spread = np.sqrt(np.mean((values[period:] - values[:-period]) ** 2) * (cycles + 1))
        return np.clip(values[places - period, None] + spread[:, None] * ndtri(levels), 0, history.population)
