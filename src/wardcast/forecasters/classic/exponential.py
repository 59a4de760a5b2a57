"""Exponential curves through the latest observations, with and without covariates."""

from dataclasses import dataclass, replace
from itertools import product
from typing import ClassVar

import numpy as np

from wardcast.data.forecasts import Intervals
from wardcast.data.history import Floats, History, Integers, continued
from wardcast.errors import FitError, require_length
from wardcast.forecasters.limits import require_at_least
from wardcast.numerics.exponential_fit import fit_exponential
from wardcast.numerics.intervals import LinearisedForecast, disagreement, linearise_curve

_FASTEST_RATE = 0.35  # a day: doubling in two
_STRONGEST_EFFECT = 3.0  # of a covariate on the exponent, from zero to its largest value
_LARGEST_EXPONENT = 100.0  # absurd already, and its square is still finite


@dataclass(frozen=True)
class Exponential:
    """a·exp(bt) + c through the last `window_days`, and at least 6 observations."""

    window_days: int = 15
    intervals: Intervals = "prediction"

    def __post_init__(self) -> None:
        require_at_least(self, 1, "window_days")

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        count = _window(history, self.window_days, least=6)
        linearised = _fit(history, count, int(horizons[-1]), [])
        return linearised.quantiles(history, horizons, levels, self.intervals)


@dataclass(frozen=True)
class ExponentialWithCovariates:
    """a·exp(b·mobility(t − i) + ct + d·infectious(t − j)) + e, with the best lags i and j up to `longest_lag_days`."""

    window_days: int = 21
    longest_lag_days: int = 14
    intervals: Intervals = "prediction"
    needs: ClassVar[tuple[str, ...]] = ("infectious", "mobility")

    def __post_init__(self) -> None:
        require_at_least(self, 1, "window_days")
        require_at_least(self, 0, "longest_lag_days")

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        if history.mobility is None or history.infectious is None:
            raise FitError("no covariates up to the origin")
        count, steps = _window(history, self.window_days, least=12), int(horizons[-1])
        lags = np.arange(self.longest_lag_days // history.step_days + 1)
        times = np.arange(len(history) - count, len(history) + steps) - lags[:, None]
        covariates = [history.mobility, continued(history.infectious, steps, history.step_days)]
        lagged = [_candidates(values.take(times, mode="clip"), count) for values in covariates]
        linearised = _fit(history, count, steps, lagged)
        return linearised.quantiles(history, horizons, levels, self.intervals)


def _window(history: History, days: int, least: int) -> int:
    require_length(len(history), least)
    return min(len(history), max(least, days // history.step_days))


def _candidates(lagged: Floats, count: int) -> Floats:
    """The covariate at each lag, scaled. Lags at which it is constant in the window say nothing, and count as one."""
    moves = np.ptp(lagged[:, :count], axis=1) > 0
    scaled = lagged[moves] / (np.abs(lagged[:, :count]).max() or 1)
    return scaled if moves.all() else np.vstack([np.zeros(lagged.shape[1]), scaled])


def _fit(history: History, count: int, steps: int, covariates: list[Floats]) -> LinearisedForecast:
    """The best curve in time and one candidate row of each covariate."""
    observed = np.array(history.values[-count:])
    groups = [np.arange(count + steps)[None] / count, *covariates]
    features = np.vstack(groups)
    rows = np.split(np.arange(len(features)), np.cumsum([len(group) for group in groups[:-1]], dtype=int))
    choices = np.array(list(product(*rows)))
    limits = np.array([_FASTEST_RATE * count * history.step_days] + [_STRONGEST_EFFECT] * len(covariates))
    weights, squares = fit_exponential(observed, features[:, :count].copy(), choices, limits)

    # Counted from the last observation, and through expm1, a curve keeps its digits as it flattens into a line.
    chosen = features[choices] - features[choices, count - 1, None]
    growth = np.expm1(np.minimum(np.einsum("ci,cit->ct", weights, chosen), _LARGEST_EXPONENT))
    means = growth[:, :count].mean(axis=1, keepdims=True)
    shapes = growth[:, :count] - means
    amplitudes = shapes @ (observed - observed.mean()) / np.sum(shapes**2, axis=1)
    curves = observed.mean() + amplitudes[:, None] * (growth - means)

    best = int(np.argmin(squares))
    in_weights = amplitudes[best] * (1 + growth[best]) * chosen[best]
    derivatives = np.column_stack([growth[best], np.ones(count + steps), in_weights.T])
    linearised = linearise_curve(observed[None], curves[best, None], derivatives[None])
    # Lags that fit nearly as well may forecast quite differently.
    variance = disagreement(observed, np.minimum(curves, history.population), best, derivatives.shape[1])
    return replace(linearised, choice_variance=variance)
