"""Least squares for a·exp(w·x(t)) + c, with a and c projected out."""

import numpy as np
from numba import njit

from wardcast.data.history import Floats, Integers
from wardcast.numerics.least_squares import dot, in_place, minimise

_FIRST_STEP = 0.3


@njit(cache=True, error_model="numpy")
def fit_exponential(observed: Floats, features: Floats, choices: Integers, limits: Floats) -> tuple[Floats, Floats]:
    """For each row of `choices`, which names the rows of `features` that make up x: w, and the sum of squares.

    Each weight lies within ± its limit. The first feature is time.
    """
    count, size = len(observed), len(limits)
    centred, chosen, lower, start = np.empty(count), np.empty((size, count)), np.empty(size), np.empty(size)
    best, least = np.empty((len(choices), size)), np.empty(len(choices))
    problem = (centred, chosen, np.empty((2, count)), np.empty(count), np.empty((size, count)))
    _centre(observed, centred)
    for choice in range(len(choices)):
        for i in range(size):
            lower[i], start[i] = -limits[i], 0.0
            _centre(features[choices[choice, i]], chosen[i])
        # At w = 0 the curve is undefined and a changes sign, so each side has its own minimum.
        for side in (1.0, -1.0):
            start[0] = side * min(_FIRST_STEP, limits[0])
            weights, squares = minimise(_misfit, problem, start, lower, limits)
            if side > 0 or squares < least[choice]:
                least[choice] = squares
                for i in range(size):
                    best[choice, i] = weights[i]
    return best, least


@njit(cache=True, inline="always")
def _misfit(weights: Floats, problem: tuple[Floats, Floats, Floats, Floats, Floats]) -> tuple[Floats, Floats]:
    observed, features, work, misfit, derivatives = problem
    _project(weights, observed, features, work, misfit, derivatives)
    return misfit, derivatives


@in_place
def _project(
    weights: Floats, observed: Floats, features: Floats, work: Floats, misfit: Floats, derivatives: Floats
) -> None:
    """Write the misfit at the best a and c, and its exact derivatives (Golub and Pereyra)."""
    size, count = features.shape
    growth, shape = work[0], work[1]
    for t in range(count):
        exponent = 0.0
        for i in range(size):
            exponent += weights[i] * features[i, t]
        growth[t] = np.exp(exponent)
    # Centring removes c, and a is then the slope of a regression through the origin.
    _centre(growth, shape)
    squares = dot(shape, shape)
    amplitude = dot(shape, observed) / squares
    for t in range(count):
        misfit[t] = amplitude * shape[t] - observed[t]
    for i in range(size):
        row = derivatives[i]
        for t in range(count):
            row[t] = features[i, t] * growth[t]
        _centre(row, row)
        # The best a moves with the weight, at this rate.
        change = -(amplitude * dot(row, shape) + dot(row, misfit)) / squares
        for t in range(count):
            row[t] = amplitude * row[t] + change * shape[t]


@in_place
def _centre(values: Floats, centred: Floats) -> None:
    total = 0.0
    for t in range(len(values)):
        total += values[t]
    mean = total / len(values)
    for t in range(len(values)):
        centred[t] = values[t] - mean
