"""Predictive validity: how far a forecaster will miss, judged by how far it missed out of sample before."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wardcast.data.history import Floats, Integers

_AHEAD_BANDWIDTH = 0.3  # in log(steps ahead)
_RANDOM_WALK = 0.5  # both its growth and its forgetting: assumed where the residuals cannot tell
_FASTEST_GROWTH = 1.5  # that of a trend which itself walks at random
_FEWEST_DEGREES = 3.0


@dataclass(frozen=True, eq=False)
class Residuals:
    """Out-of-sample residuals, on a scale where their size does not depend on the level (such as the logarithm).

    The three arrays have an entry for each residual, and at least one. The grid may have holes, and may hold several
    locations. For `trajectories`, keep each forecast's residuals together, nearest step first.

    Attributes:
        seen: The observations that the forecast had seen.
        ahead: The steps from its origin to its target, from 1.
        values: Observed minus predicted; finite.
        memory: The distance in `seen` over which a residual's weight falls by a factor of e.
    """

    seen: Integers
    ahead: Integers
    values: Floats
    memory: float = 20.0

    def spread(self, seen: int, ahead: Integers) -> Floats:
        """The smoothed standard deviation after `seen` observations, at each of the steps `ahead`.

        It is taken about zero, because a bias is a miss too. Past the grid's edges it stays level in `seen`, and
        follows the residuals' own power law in `ahead`.
        """
        squares = (self.values / self.ahead**self._growth) ** 2
        return np.sqrt(self._weights(seen, ahead) @ squares) * ahead**self._growth

    def degrees_of_freedom(self, seen: int) -> float:
        """For a Student-t around `spread`: the effective number of forecasts behind it, and at least 3."""
        # This is Kish's (Σw)² / Σw² over whole forecasts, since the steps of one forecast miss together.
        _, origin, rows = np.unique(self.seen, return_inverse=True, return_counts=True)
        forecasts = rows / np.bincount(origin, self._first_of_cell)
        nearness = np.bincount(origin, self._nearness(seen)) / rows
        return max(_FEWEST_DEGREES, float((forecasts @ nearness) ** 2 / (forecasts @ nearness**2)))

    def trajectories(self, seen: int, ahead: Integers, count: int, random: np.random.Generator) -> Floats:
        """Errors to add to a forecast, of shape (count, len(ahead)); `ahead` ascends.

        Each step is a Student-t with the scale `spread`. Steps a < b have the correlation (a/b)^κ, with κ estimated.
        """
        paths = random.standard_normal((len(ahead), count))
        for step, kept in enumerate((ahead[:-1] / ahead[1:]) ** self._forgetting, start=1):
            paths[step] = kept * paths[step - 1] + np.sqrt(1 - kept**2) * paths[step]
        degrees = self.degrees_of_freedom(seen)
        return (paths * np.sqrt(degrees / random.chisquare(degrees, count))).T * self.spread(seen, ahead)

    def _nearness(self, seen: int) -> Floats:
        distance = np.abs(self.seen - seen)
        return np.exp((distance.min() - distance) / self.memory)

    def _weights(self, seen: int, ahead: Integers) -> Floats:
        # Once normalised, an exponential kernel is constant beyond the last point: that extends the grid.
        weights = np.exp(-np.abs(np.log(ahead)[:, None] - np.log(self.ahead)) / _AHEAD_BANDWIDTH) * self._nearness(seen)
        return weights / weights.sum(axis=1, keepdims=True)

    @cached_property
    def _first_of_cell(self) -> Floats:
        first = np.zeros(len(self.values))
        first[np.unique(self.seen * (self.ahead.max() + 1) + self.ahead, return_index=True)[1]] = 1
        return first

    @cached_property
    def _growth(self) -> float:
        """The power of `ahead` with which the typical residual grows."""
        steps, step, counts = np.unique(self.ahead, return_inverse=True, return_counts=True)
        # Square roots keep one wild forecast from deciding the slope.
        sizes = (np.bincount(step, np.sqrt(np.abs(self.values))) / counts) ** 2
        if len(steps) < 2 or not sizes.all():
            return _RANDOM_WALK
        slope = np.polyfit(np.log(steps), np.log(sizes), 1, w=np.sqrt(counts))[0]
        return float(np.clip(slope, 0, _FASTEST_GROWTH))

    @cached_property
    def _forgetting(self) -> float:
        """κ, from how often neighbouring steps of one forecast miss on the same side."""
        pairs = np.flatnonzero((np.diff(self.seen) == 0) & (np.diff(self.ahead) > 0))
        if not len(pairs):
            return _RANDOM_WALK
        agreement = np.mean(np.sign(self.values[pairs] * self.values[pairs + 1]))
        candidates = np.geomspace(1e-3, 100, 60)
        ratios, counts = np.unique(self.ahead[pairs] / self.ahead[pairs + 1], return_counts=True)
        expected = 2 / np.pi * np.arcsin(ratios ** candidates[:, None]) @ counts / len(pairs)  # Sheppard's formula
        return float(candidates[np.abs(expected - agreement).argmin()])
