"""A Kalman filter for residuals that are noise plus several swings, each of which fades at a rate of its own.

The swings are Ornstein-Uhlenbeck processes, and one smooth Matérn 3/2 process that carries a trend on for a while.
Filtering a regression's columns with its target turns generalised least squares into ordinary ones (Durbin and
Koopman, Time Series Analysis by State Space Methods, section 6.2).
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from wardcast.data.history import Floats, Integers

FADING_DAYS = np.array([1.5, 5.0, 20.0, 150.0])
TREND_DAYS = 10.0
_TREND = len(FADING_DAYS)


def correlations(days: Floats) -> Floats:
    """For each lag, that of each part: the noise, the swings and the trend."""
    days = np.asarray(days, dtype=float)[:, None]
    trend = np.sqrt(3) * days / TREND_DAYS
    return np.hstack([days == 0, np.exp(-days / FADING_DAYS), (1 + trend) * np.exp(-trend)])


@cache
def _transition(days: int) -> Floats:
    """The trend's two states are its value and its slope, scaled to the same variance."""
    rate = np.sqrt(3) * days / TREND_DAYS
    transition = np.diag([*np.exp(-days / FADING_DAYS), 0, 0])
    transition[_TREND:, _TREND:] = np.exp(-rate) * np.array([[1 + rate, rate], [-rate, 1 - rate]])
    return transition


@cache
def _reach(days: tuple[int, ...]) -> Floats:
    """How much of each state is in the value so many days later."""
    return np.array([_transition(each)[: _TREND + 1].sum(axis=0) for each in days])


class Filtered(NamedTuple):
    """Each column's one-step errors in standard deviations (0 in gaps), its last state, and that state's covariance."""

    errors: Floats
    states: Floats
    covariance: Floats


class Filter(NamedTuple):
    """`variances` are those of the parts of `correlations`. `noise` and `jumps` give each step's extra variance."""

    variances: Floats
    step_days: int
    noise: Floats
    jumps: Floats

    @classmethod
    def robust(cls, variances: Floats, step_days: int, residuals: Floats) -> "Filter":
        """One that makes little of these residuals' outliers, and takes three in a row for a new level."""
        from wardcast.numerics.kalman_steps import screen

        return cls(variances, step_days, *screen(residuals, _transition(step_days), variances))

    def run(self, columns: Floats) -> Filtered:
        from wardcast.numerics.kalman_steps import run

        return Filtered(*run(columns, _transition(self.step_days), self.variances, self.noise, self.jumps))

    def ahead(self, filtered: Filtered, steps: Integers) -> tuple[Floats, Floats]:
        """Each column's expected value so many steps after the last, and the variance about it."""
        reach = _reach(tuple((steps * self.step_days).tolist()))
        # The variance ahead is the stationary one, less what the data have told about the states.
        learned = np.diag(np.append(self.variances[1:], self.variances[-1])) - filtered.covariance
        return reach @ filtered.states, self.variances.sum() - ((reach @ learned) * reach).sum(axis=1)
