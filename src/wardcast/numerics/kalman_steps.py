"""The Kalman filter's compiled loops. They stand apart, since importing Numba takes as long as most forecasts."""

import numpy as np
from numba import njit

from wardcast.data.history import Floats

# The states are the swings, from the quickest to the slowest, and then the trend's value and its slope.
_SLOWEST, _TREND, _STATES = 3, 4, 6
_OUTLYING = 3.5  # standard deviations
_STEPS_TO_BELIEVE = 3


@njit(cache=True)
def _start(variances: Floats) -> Floats:
    """Each state's stationary variance. The noise, which comes first, has no state, and the slope has the trend's."""
    return np.append(variances[1:], variances[-1])


@njit(cache=True, inline="always")
def _advance(states: Floats, transition: Floats) -> None:
    """Multiplies by the transition in place. It is diagonal but for the trend's two states."""
    for state in range(_TREND):
        for column in range(states.shape[1]):
            states[state, column] *= transition[state, state]
    for column in range(states.shape[1]):
        value, slope = states[_TREND, column], states[_TREND + 1, column]
        states[_TREND, column] = transition[_TREND, _TREND] * value + transition[_TREND, _TREND + 1] * slope
        states[_TREND + 1, column] = transition[_TREND + 1, _TREND] * value + transition[-1, -1] * slope


@njit(cache=True, inline="always")
def _predict(covariance: Floats, transition: Floats, stationary: Floats, shared: Floats) -> float:
    """One step on, in place. Fills `shared` with each state's covariance with the value, whose variance it returns."""
    # With the stationary covariance S, the shocks have Q = S − TSTᵀ, so TPTᵀ + Q is T(P − S)Tᵀ + S.
    for state in range(_STATES):
        covariance[state, state] -= stationary[state]
    _advance(covariance, transition)
    _advance(covariance.T, transition)
    total = 0.0
    for state in range(_STATES):
        covariance[state, state] += stationary[state]
        shared[state] = 0.0
        for other in range(_TREND + 1):
            shared[state] += covariance[state, other]
        total += shared[state] if state <= _TREND else 0.0
    return total


@njit(cache=True, inline="always")
def _observe(covariance: Floats, shared: Floats, variance: float) -> None:
    for state in range(_STATES):
        gain = shared[state] / variance
        for other in range(_STATES):
            covariance[state, other] -= gain * shared[other]


@njit(cache=True, error_model="numpy")
def run(
    columns: Floats, transition: Floats, variances: Floats, noise: Floats, jumps: Floats
) -> tuple[Floats, Floats, Floats]:
    """The gains depend on the variances alone, so all the columns share one covariance. A gap has endless noise."""
    stationary, shared, width = _start(variances), np.empty(_STATES), columns.shape[1]
    covariance, states, errors = np.diag(stationary), np.zeros((_STATES, width)), np.zeros(columns.shape)
    for step in range(len(columns)):
        _advance(states, transition)
        # A jump goes into the slowest swing, which holds the new level for months.
        variance = _predict(covariance, transition, stationary, shared) + variances[0] + noise[step] + jumps[step]
        covariance[_SLOWEST, _SLOWEST] += jumps[step]
        shared[_SLOWEST] += jumps[step]
        if np.isinf(variance):
            continue
        row, scale = errors[step], 1 / np.sqrt(variance)
        for column in range(width):
            expected = states[0, column] + states[1, column] + states[2, column] + states[3, column] + states[4, column]
            row[column] = (columns[step, column] - expected) * scale
        for state in range(_STATES):
            gain = shared[state] * scale
            for column in range(width):
                states[state, column] += gain * row[column]
        _observe(covariance, shared, variance)
    return errors, states, covariance


@njit(cache=True, error_model="numpy")
def screen(residuals: Floats, transition: Floats, variances: Floats) -> tuple[Floats, Floats]:
    """Each step's extra variance. An outlier gets as much noise as makes it ordinary, and a run of them a new level."""
    stationary, shared = _start(variances), np.empty(_STATES)
    covariance, states = np.diag(stationary), np.zeros((_STATES, 1))
    noise, jumps, run = np.zeros(len(residuals)), np.zeros(len(residuals)), 0
    for step in range(len(residuals)):
        _advance(states, transition)
        variance = _predict(covariance, transition, stationary, shared) + variances[0]
        error = residuals[step] - (states[0, 0] + states[1, 0] + states[2, 0] + states[3, 0] + states[4, 0])
        if np.isnan(error):
            noise[step] = np.inf
            continue
        excess, side = (error / _OUTLYING) ** 2 - variance, 1 if error > 0 else -1
        # `run` counts the outliers in a row on one side, and has that side's sign.
        run = 0 if excess <= 0 else run + side if run * side > 0 else side
        if abs(run) >= _STEPS_TO_BELIEVE:
            jumps[step], run = error**2, 0
            covariance[_SLOWEST, _SLOWEST] += jumps[step]
            shared[_SLOWEST] += jumps[step]
        elif run:
            noise[step] = excess
        variance += noise[step] + jumps[step]
        for state in range(_STATES):
            states[state, 0] += shared[state] * error / variance
        _observe(covariance, shared, variance)
    return noise, jumps
