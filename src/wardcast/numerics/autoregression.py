"""Linear models of k series on their own past: the design, the forecast step by step, and its linearisation."""

import numpy as np
from numba import njit

from wardcast.data.history import Floats
from wardcast.numerics.delta_method import Jacobian
from wardcast.numerics.intervals import LinearisedForecast, future_weights, residual_covariance


def lagged(series: Floats, lags: int) -> Floats:
    """For each step of `series` (k, n) from `lags` to n inclusive, the values before it: oldest first, by series."""
    steps = np.arange(series.shape[1] - lags + 1)[:, None] + np.arange(lags)
    return series.take(steps, axis=1).swapaxes(0, 1).reshape(-1, len(series) * lags)


def with_constant(regressors: Floats) -> Floats:
    return np.column_stack([regressors, np.ones(len(regressors))])


@njit(cache=True)
def run_forward(recent: Floats, coefficients: Floats, steps: int) -> Floats:
    """`recent` (k, lags) and `steps` more values, from coefficients (k, k·lags + 1) that end with the constant."""
    count, lags = recent.shape
    values = np.empty((count, lags + steps))
    for t in range(lags + steps):
        for i in range(count):
            if t < lags:
                values[i, t] = recent[i, t]
                continue
            total = coefficients[i, count * lags]
            for j in range(count):
                for lag in range(lags):
                    total += coefficients[i, j * lags + lag] * values[j, t - lags + lag]
            values[i, t] = total
    return values


def impulse_response(coefficients: Floats, steps: int) -> Floats:
    """The first series' change 0, 1, ... steps after a unit error in each series, (k, steps)."""
    count = len(coefficients)
    lags = (coefficients.shape[1] - 1) // count
    slopes = coefficients.copy()
    slopes[:, -1] = 0
    impulses = np.zeros((count, count, lags))
    impulses[:, :, -1] = np.eye(count)
    return np.array([run_forward(impulse, slopes, steps - 1)[0, lags - 1 :] for impulse in impulses])


def linearise_autoregression(
    series: Floats, lags: int, coefficients: Floats, design: Jacobian, steps: int
) -> LinearisedForecast:
    """The forecast of `series` (k, n) from coefficients that were fitted with this design."""
    coefficients = np.ascontiguousarray(coefficients)
    extended = run_forward(series[:, -lags:].copy(), coefficients, steps)
    response = impulse_response(coefficients, steps)
    # A change of coefficients acts at each step to come as an error of regressors · change would.
    gradient = future_weights(response, np.arange(1, steps + 1)) @ with_constant(lagged(extended, lags)[:-1])
    observed = series[:, lags:]
    residuals = observed - coefficients @ with_constant(lagged(series, lags)[:-1]).T
    return LinearisedForecast(
        observed=observed,
        residuals=residuals,
        path=extended[:, lags:],
        basis=np.broadcast_to(design.basis, (len(series), *design.basis.shape)),
        influence=design.influence(gradient),
        covariance=residual_covariance(residuals, round(np.sum(design.basis**2))),
        response=response,
    )
