"""The exact Gaussian likelihood of an ARMA(p, q) process, and its maximum.

With y − μ = θ(B)w and φ(B)w = e, the errors e follow from the data and the r = max(p, q) values of w before them.
Those values and μ enter linearly and are projected out, which leaves a sum of squares in φ and θ. Both are given by
partial autocorrelations, which keep the process stationary and invertible, and whiten the r values without the
cancellation that a covariance matrix suffers near a unit root.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from wardcast.data.history import Floats
from wardcast.numerics.least_squares import dot, minimise, solve_positive_definite

DIFFERENCE_STEP = 1e-6
_MOST_AUTOREGRESSION = 8.0  # artanh of a partial autocorrelation


class ArmaFit(NamedTuple):
    """`parameters` are artanh of the p autoregressive partial autocorrelations, then the q moving-average ones."""

    parameters: Floats
    p: int
    mean: float
    log_likelihood: float


def fit_arma(values: Floats, p: int, q: int) -> ArmaFit:
    """The best of a few local maxima. `values` must vary."""
    upper = np.array([_MOST_AUTOREGRESSION] * p + [1.0] * q)
    problem = (np.array(values), p, np.nan)
    fits = [minimise(_misfit, problem, start, -upper, upper) for start in _starts(values, p, q)]
    parameters, squares = min(fits, key=lambda fit: fit[1])
    count = len(values)
    mean = run_arma(parameters, *problem, 0)[2]
    return ArmaFit(parameters, p, mean, -count / 2 * (np.log(2 * np.pi * squares / count) + 1))


@njit(cache=True, error_model="numpy")
def polynomials(parameters: Floats, p: int) -> tuple[Floats, Floats, Floats]:
    """φ and θ, padded to length r, and the matrix (r, r) that turns r successive values of w into independent ones."""
    q = len(parameters) - p
    order = max(p, q)
    phi, theta, whitening = np.zeros(order), np.zeros(order), np.zeros((order, order))
    for k in range(order):
        # Row k is the error of predicting value k from those before it, over that error's standard deviation. For a
        # partial autocorrelation ρ = tanh(x), 1/cosh(x) is √(1 − ρ²).
        precision = 1.0
        for later in range(k, p):
            precision /= np.cosh(parameters[later])
        whitening[k, k] = precision
        for j in range(k):
            whitening[k, k - 1 - j] = -precision * phi[j]
        _add_lag(phi, k, np.tanh(parameters[k]) if k < p else 0.0)
        _add_lag(theta, k, -parameters[p + k] if k < q else 0.0)
    for k in range(order):
        theta[k] = -theta[k]
    return phi, theta, whitening


@njit(cache=True, error_model="numpy")
def run_arma(
    parameters: Floats, values: Floats, p: int, mean: float, steps: int
) -> tuple[Floats, Floats, float, float]:
    """The r + n errors, the next `steps` values, the mean (estimated if NaN) and the likelihood's log determinant."""
    phi, theta, whitening = polynomials(parameters, p)
    order, count = len(phi), len(values)
    size = order + count
    free_mean = np.isnan(mean)
    unknowns = order + 1 if free_mean else order

    # One row for each unknown's effect, and a last one for the data.
    latent, errors = np.zeros((unknowns + 1, size + steps)), np.zeros((unknowns + 1, size))
    for row in range(order):
        latent[row, row] = 1.0
        for t in range(order):
            errors[row, t] = whitening[t, row]
    for t in range(order, size):
        if free_mean:
            latent[order, t] = -1.0
        latent[unknowns, t] = values[t - order] - (0.0 if free_mean else mean)
        for row in range(unknowns + 1):
            current, expected = latent[row, t], 0.0
            for j in range(order):
                before = latent[row, np.uint64(t - 1 - j)]  # unsigned, to skip the test for a negative index
                current -= theta[j] * before
                expected += phi[j] * before
            latent[row, t] = current if abs(current) > 1e-100 else 0.0  # subnormal numbers are slow
            errors[row, t] = current - expected

    # Least squares gives the unknowns. Integrating the r starting values out leaves this system's determinant.
    system, solution = np.empty((unknowns, unknowns)), np.empty(unknowns)
    for i in range(unknowns):
        solution[i] = -dot(errors[i], errors[unknowns])
        for j in range(i + 1):
            system[i, j] = system[j, i] = dot(errors[i], errors[j])
    solve_positive_definite(system, solution)
    log_determinant = 0.0
    for i in range(unknowns):
        log_determinant += np.log(system[i, i])
    if free_mean:
        mean = solution[order]
        log_determinant -= np.log(system[order, order])  # the mean is maximised over, not integrated out
    for k in range(order):
        log_determinant -= 2 * np.log(whitening[k, k])

    # The data's row takes in the unknowns' effects, and w then runs on with errors of 0.
    state, fitted_errors, ahead = latent[unknowns], errors[unknowns], np.empty(steps)
    for row in range(unknowns):
        for t in range(size):
            fitted_errors[t] += solution[row] * errors[row, t]
        for t in range(size - order, size):
            state[t] += solution[row] * latent[row, t]
    for t in range(size, size + steps):
        ahead[t - size] = mean
        for j in range(order):
            state[t] += phi[j] * state[t - 1 - j]
            ahead[t - size] += (phi[j] + theta[j]) * state[t - 1 - j]
    return fitted_errors, ahead, mean, log_determinant


@njit(cache=True)
def _add_lag(coefficients: Floats, lags: int, partial: float) -> None:
    """One step of the Durbin–Levinson recursion, in place."""
    for j in range((lags + 1) // 2):
        near, far = coefficients[j], coefficients[lags - 1 - j]
        coefficients[j], coefficients[lags - 1 - j] = near - partial * far, far - partial * near
    coefficients[lags] = partial


@njit(cache=True, error_model="numpy")
def _misfit(parameters: Floats, problem: tuple[Floats, int, float]) -> tuple[Floats, Floats]:
    """Errors scaled so that their sum of squares falls as the likelihood rises, and their forward differences."""
    values, p, mean = problem
    size = len(parameters)
    length = len(values) + max(p, size - p)
    misfit, derivatives, moved = np.empty(length), np.empty((size, length)), np.empty(size)
    for i in range(-1, size):
        for j in range(size):
            moved[j] = parameters[j] + (DIFFERENCE_STEP if i == j else 0.0)
        errors, _, _, log_determinant = run_arma(moved, values, p, mean, np.int64(0))
        # With the variance maximised out, −2·log L is n·log(squares · determinant^(1/n)) and a constant.
        factor = np.exp(log_determinant / (2 * len(values)))
        for t in range(length):
            if i < 0:
                misfit[t] = factor * errors[t]
            else:
                derivatives[i, t] = (factor * errors[t] - misfit[t]) / DIFFERENCE_STEP
    return misfit, derivatives


def _starts(values: Floats, p: int, q: int) -> list[Floats]:
    """Burg's autoregression; and, where noise may hide a smooth course, repeated roots near 1 that θ nearly cancels."""
    forward = backward = values - values.mean()
    partials = []
    for _ in range(p):
        forward, backward = forward[1:], backward[:-1]
        partial = 2 * (forward @ backward) / (forward @ forward + backward @ backward + 1e-300)
        forward, backward = forward - partial * backward, backward - partial * forward
        partials.append(partial)
    burg = np.concatenate([np.arctanh(np.clip(partials, -0.9999, 0.9999)), np.zeros(q)])
    if not p or not q:
        return [burg]
    smooth = np.concatenate([np.resize([3.5, -3.0, 1.5, 0, 0, 0], p), np.resize([-0.8, 0.3, 0, 0, 0, 0], q)])
    return [burg, smooth]
