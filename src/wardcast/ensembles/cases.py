"""What an ensemble works from: its members' forecasts at one horizon, and the state of each series at the origin."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from wardcast.forecasts import REGIME_EDGES
from wardcast.series import Floats, History, Integers

_FENCE = 3.0
_GROWTH_DAYS = 7
_GENERATION_DAYS = 7.0


@dataclass(frozen=True)
class Cases:
    """Forecasts to combine.

    Attributes:
        quantiles: Cases by members by levels.
        levels: The quantiles' levels, 0.5 among them.
        latest: Each case's last observation.
        regime: Each case's estimated regime, as a position in `REGIMES`.
        population: The ceiling of each case's forecast.
    """

    quantiles: Floats
    levels: Floats
    latest: Floats
    regime: Integers
    population: Floats

    def __len__(self) -> int:
        return len(self.quantiles)

    def where(self, chosen: np.ndarray) -> Self:
        return type(self)(
            self.quantiles[chosen], self.levels, self.latest[chosen], self.regime[chosen], self.population[chosen]
        )

    def points(self, quantiles: Floats) -> Floats:
        return quantiles[..., np.searchsorted(self.levels, 0.5)]

    @cached_property
    def fenced(self) -> Floats:
        """The quantiles, held within a factor of 3 of the consensus, so that a wild member's weight can do little harm.

        The last observation has a vote too, so that even one of two members is outvoted.
        """
        vote = np.broadcast_to(self.latest[:, None, None], (len(self), 1, len(self.levels)))
        consensus = 1 + np.median(np.concatenate([self.quantiles, vote], axis=1), axis=1, keepdims=True)
        centre = self.points(consensus)[..., None]
        lowest, highest = np.minimum(consensus, centre) / _FENCE, np.maximum(consensus, centre) * _FENCE
        return np.clip(self.quantiles, lowest - 1, highest - 1)

    @property
    def disagreement(self) -> Floats:
        """The coefficient of variation of the members' points; 0 where all are 0."""
        points = self.points(self.quantiles)
        mean = points.mean(axis=1)
        return np.divide(points.std(axis=1), mean, out=np.zeros_like(mean), where=mean > 0)


def states(histories: Iterable[History]) -> tuple[Floats, Integers, Floats]:
    """The `latest`, `regime` and `population` of cases with these histories."""
    rows = [(history.values[-1], estimate_regime(history), history.population) for history in histories]
    latest, regime, population = map(np.array, zip(*rows, strict=True))
    return latest, regime, population


def estimate_regime(history: History) -> int:
    """The regime of R = exp(growth rate × generation time), from last week's infectious people or else the target."""
    counts = history.values if history.infectious is None else history.infectious
    recent = np.log1p(np.maximum(counts[-(max(1, _GROWTH_DAYS // history.step_days) + 1) :], 0))
    days = (np.arange(len(recent)) - (len(recent) - 1) / 2) * history.step_days
    growth = days @ recent / (days @ days) if len(recent) > 1 else 0.0
    return int(np.searchsorted(np.log(REGIME_EDGES), growth * _GENERATION_DAYS, side="right"))
