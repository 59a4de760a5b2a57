"""The built-in curves, p·F(α(t − β)) and its rate of increase, computed through logarithms that stay finite."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from wardcast.data.history import Floats

Numbers = NDArray[Any]  # real, or complex during a complex step
Space = Literal["cumulative", "log_cumulative", "daily", "log_daily"]
PARAMETERS = ("alpha", "beta", "p")


def is_logged(space: Space) -> bool:
    return space.startswith("log_")


def is_daily(space: Space) -> bool:
    return space.endswith("daily")


class Shape(NamedTuple):
    """A distribution function F: log F, log F′, the slope of log F′, and the distribution's standard deviation."""

    log_share: Callable[[Numbers], Numbers]
    log_density: Callable[[Numbers], Numbers]
    log_density_slope: Callable[[Numbers], Numbers]
    width: float


def _log_logistic(z: Numbers) -> Numbers:
    left = z.real < 0
    return np.where(left, z, 0) - np.log1p(np.exp(np.where(left, z, -z)))


SHAPES = {
    "logistic": Shape(_log_logistic, lambda z: 2 * _log_logistic(z) - z, lambda z: -np.tanh(z / 2), np.pi / np.sqrt(3)),
    "erf": Shape(lambda z: log_ndtr(np.sqrt(2) * z), lambda z: -z * z - np.log(np.pi) / 2, lambda z: -2 * z, 0.5**0.5),
}


@dataclass(frozen=True)
class Sigmoid:
    """A built-in curve in one of the four spaces. Its parameters are α, β and p, in that order."""

    shape: Shape
    space: Space

    def values(self, time: Floats, parameters: list[Numbers]) -> Numbers:
        alpha, beta, p = parameters
        z = alpha * (time - beta)
        if is_daily(self.space):
            level, log_shape = alpha * p, self.shape.log_density(z)
        else:
            level, log_shape = p, self.shape.log_share(z)
        return np.log(level) + log_shape if is_logged(self.space) else level * np.exp(log_shape)

    def partials(self, time: Floats, parameters: list[Floats]) -> list[Floats]:
        """In closed form: a complex step through the error function costs ten times as much."""
        alpha, beta, p = parameters
        z = alpha * (time - beta)
        if is_daily(self.space):
            slope = self.shape.log_density_slope(z)
        else:
            slope = np.exp(self.shape.log_density(z) - self.shape.log_share(z))
        of_log = [slope * (time - beta) + (1 / alpha if is_daily(self.space) else 0), -slope * alpha, 1 / p]
        if is_logged(self.space):
            return of_log
        values = self.values(time, parameters)
        return [values * partial for partial in of_log]
