"""Confidence and prediction intervals around a least-squares forecast."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from wardcast.data.forecasts import Intervals
from wardcast.data.history import Floats, History, Integers
from wardcast.errors import FitError
from wardcast.numerics.delta_method import Jacobian
from wardcast.numerics.noise import estimate_noise, shock_weights


@dataclass(frozen=True)
class LinearisedForecast:
    """A forecast, and its error as a weighted sum of the errors in the data, past and to come.

    There are k fitted series (the target first) of n observations, and m steps ahead.

    Attributes:
        observed: What was fitted, (k, n).
        residuals: Observed minus fitted, (k, n).
        path: The forecast of each series, (k, m).
        basis: Each series' rows of an orthonormal basis of the Jacobian, (k, n, r).
        influence: The target forecast's change per unit of each past error, through the parameters, (k, m, n).
        covariance: The series' error covariance as least squares assumes it, the same at all times, (k, k).
        response: The target's change 0, 1, ... steps after a unit error in each series, (k, m).
        anchor: The share of the target's last residual that the forecast carries forward, (m,).
        choice_variance: What rival fits, such as other lags, add to a prediction's variance, (m,).
    """

    observed: Floats
    residuals: Floats
    path: Floats
    basis: Floats
    influence: Floats
    covariance: Floats
    response: Floats
    anchor: Floats | float = 0.0
    choice_variance: Floats | float = 0.0

    def quantiles(self, history: History, horizons: Integers, levels: Floats, intervals: Intervals) -> Floats:
        point = self.path[0, horizons - 1, None]
        if not np.isfinite(point).all():
            raise FitError("non-finite forecast")
        if point.max() > history.population:
            raise FitError("forecast above the population")
        if point.min() < -history.population:
            raise FitError("forecast far below zero")
        if intervals == "confidence":
            variance = _variance(self.influence[:, horizons - 1], self.covariance)
            quantiles = point + np.sqrt(variance) * ndtri(levels)
        else:
            variance, degrees_of_freedom = self._prediction_variance(horizons)
            quantiles = spread_above_zero(point, np.sqrt(variance) * stdtrit(degrees_of_freedom, levels))
        return np.clip(quantiles, 0, history.population)

    def _prediction_variance(self, horizons: Integers) -> tuple[Floats, float]:
        # The forecast misses by the errors to come, less what the past ones put into the parameters and the anchor.
        weights = np.concatenate([-self.influence[:, horizons - 1], future_weights(self.response, horizons)], axis=2)
        every_step = np.zeros(self.path.shape[1])
        anchor, choice_variance = ((every_step + each)[horizons - 1] for each in (self.anchor, self.choice_variance))
        weights[0, :, self.observed.shape[1] - 1] -= anchor

        # A level lies between fit and observation, and a forecast that collapses does not take the noise with it.
        past_levels = np.maximum(self.observed - self.residuals / 2, np.maximum(self.observed / 2, 0))
        all_levels = np.concatenate([past_levels, np.maximum(self.path, np.maximum(self.observed[:, -1:] / 2, 0))], 1)
        fitted = zip(self.residuals, past_levels, self.basis, strict=True)
        noises = [estimate_noise(*(each.copy() for each in series)) for series in fitted]  # one layout to compile for
        deviations = np.array([noise.deviation(level) for noise, level in zip(noises, all_levels, strict=True)])
        weights *= deviations[:, None]
        shocks = [shock_weights(rows, noise.persistence) for rows, noise in zip(weights, noises, strict=True)]
        correlation = _correlation(self.residuals, deviations[:, : past_levels.shape[1]])
        variance = _variance(np.array(shocks), correlation) + choice_variance[:, None]
        return variance, noises[0].degrees_of_freedom


def linearise_curve(
    observed: Floats, curve: Floats, derivatives: Floats, units: Floats | None = None, reach: Floats | None = None
) -> LinearisedForecast:
    """The forecast of a curve (k, n + m) with derivatives (k, n + m, d), fitted to `observed` (k, n).

    `units` (k,) are what each series was divided by in the fit. For `reach`, see `Jacobian.within_reach`.
    """
    series, count = observed.shape
    units = np.ones(series) if units is None else units
    if not np.isfinite(derivatives).all():
        raise FitError("non-finite forecast")
    residuals = observed - curve[:, :count]
    jacobian = (derivatives[:, :count] / units[:, None, None]).reshape(series * count, -1)
    variance = residual_covariance((residuals / units[:, None]).reshape(1, -1), jacobian.shape[1]).item()
    design = Jacobian.of(jacobian) if reach is None else Jacobian.within_reach(jacobian, variance**0.5, reach)
    influence = design.influence(derivatives[0, count:]).reshape(-1, series, count).swapaxes(0, 1)
    response = np.zeros_like(curve[:, count:])
    response[0, 0] = 1
    return LinearisedForecast(
        observed=observed,
        residuals=residuals,
        path=curve[:, count:],
        basis=design.basis.reshape(series, count, -1),
        influence=influence / units[:, None, None],
        covariance=np.diag(units**2) * variance,
        response=response,
    )


def future_weights(response: Floats, horizons: Integers) -> Floats:
    """The effect at each horizon of an error at each step to come, (k, horizons, m), from the response (k, m)."""
    delay = horizons[:, None] - 1 - np.arange(response.shape[1])
    return response[:, np.maximum(delay, 0)] * (delay >= 0)


def disagreement(observed: Floats, curves: Floats, chosen: int, parameters: int) -> Floats:
    """The mean squared distance (m,) of rival forecasts from the chosen one, each weighted by its likelihood.

    `curves` (c, n + m) were all fitted to `observed` (n,).
    """
    count = len(observed)
    squared = (curves[:, :count] - observed) ** 2 + 1e-100
    squares = squared.sum(axis=1)
    # Where noise grows with the level, a few residuals make up the sum. Normal ones have a kurtosis of 3.
    effective = min(count, 3 * squares[chosen] ** 2 / np.sum(squared[chosen] ** 2))
    likelihood = (squares.min() / squares) ** (effective * max(1 - parameters / count, 0) / 2)
    ahead = curves[:, count:].clip(0)
    return likelihood @ (ahead - ahead[chosen]) ** 2 / likelihood.sum()


def spread_above_zero(point: Floats, offsets: Floats) -> Floats:
    """`point + offsets` while those are small; large ones bend, to be symmetric on the scale of log(1 + x)."""
    # With a = 1 + point, this is a·exp(arsinh(offsets / a)) − 1.
    return offsets + np.hypot(1 + np.maximum(point, 0), offsets) - 1


def residual_covariance(residuals: Floats, parameters: int) -> Floats:
    """s² = RSS / (n − d), for residuals (k, n)."""
    return residuals @ residuals.T / max(residuals.shape[1] - parameters, 1)


def _variance(weights: Floats, covariance: Floats) -> Floats:
    """Of the sum of errors with weights (k, horizons, n), correlated across series only; a column of horizons."""
    return np.einsum("ihn,ij,jhn->h", weights, covariance, weights).clip(0)[:, None]


def _correlation(residuals: Floats, deviations: Floats) -> Floats:
    if len(residuals) == 1:
        return np.ones((1, 1))
    scaled = residuals / np.where(deviations > 0, deviations, 1)
    lengths = np.linalg.norm(scaled, axis=1, keepdims=True)
    scaled /= np.where(lengths > 0, lengths, 1)
    return scaled @ scaled.T
