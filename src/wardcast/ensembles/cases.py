"""What an ensemble works from: its members' forecasts at one horizon, and the state of each series at the origin."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from wardcast.data.counts import from_counts, in_counts, one_patient
from wardcast.data.forecasts import REGIME_EDGES
from wardcast.data.history import Floats, History, Integers

_FENCE = 3.0
_GROWTH_DAYS = 7
_GENERATION_DAYS = 7.0


class States(NamedTuple):
    """Each case at its origin: its last value, its regime (a place in `REGIMES`), its ceiling, and one patient."""

    latest: Floats
    regime: Integers
    ceiling: Floats
    patient: Floats

    @classmethod
    def of(cls, histories: Iterable[History]) -> Self:
        rows = []
        for history in histories:
            counts = in_counts(history)
            ceiling = from_counts(np.array(counts.population), history)
            rows.append((history.values[-1], estimate_regime(counts), ceiling, one_patient(history)))
        return cls(*map(np.array, zip(*rows, strict=True)))


@dataclass(frozen=True)
class Cases:
    """Forecasts to combine: `quantiles` are cases by members by `levels`, which include 0.5."""

    quantiles: Floats
    levels: Floats
    states: States

    def __len__(self) -> int:
        return len(self.quantiles)

    def where(self, chosen: np.ndarray) -> Self:
        return type(self)(self.quantiles[chosen], self.levels, States._make(each[chosen] for each in self.states))

    def points(self, quantiles: Floats) -> Floats:
        return quantiles[..., np.searchsorted(self.levels, 0.5)]

    @cached_property
    def fenced(self) -> Floats:
        """The quantiles, held within a factor of 3 of the consensus, so that a wild member's weight can do little harm.

        The last observation has a vote too, so that even one of two members is outvoted.
        """
        vote = np.broadcast_to(self.states.latest[:, None, None], (len(self), 1, len(self.levels)))
        patient = self.states.patient[:, None, None]
        consensus = patient + np.median(np.concatenate([self.quantiles, vote], axis=1), axis=1, keepdims=True)
        centre = self.points(consensus)[..., None]
        lowest, highest = np.minimum(consensus, centre) / _FENCE, np.maximum(consensus, centre) * _FENCE
        return np.clip(self.quantiles, lowest - patient, highest - patient)

    @property
    def disagreement(self) -> Floats:
        """The coefficient of variation of the members' points; 0 where all are 0."""
        points = self.points(self.quantiles)
        mean = points.mean(axis=1)
        return np.divide(points.std(axis=1), mean, out=np.zeros_like(mean), where=mean > 0)


def estimate_regime(history: History) -> int:
    """The regime of R = exp(growth rate × generation time), from last week's infectious people or else the target."""
    counts = history.values if history.infectious is None else history.infectious
    recent = np.log1p(np.maximum(counts[-(max(1, _GROWTH_DAYS // history.step_days) + 1) :], 0))
    days = (np.arange(len(recent)) - (len(recent) - 1) / 2) * history.step_days
    growth = days @ recent / (days @ days) if len(recent) > 1 else 0.0
    return int(np.searchsorted(np.log(REGIME_EDGES), growth * _GENERATION_DAYS, side="right"))
