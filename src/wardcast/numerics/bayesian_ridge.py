"""Bayesian ridge regression by MacKay's evidence updates, with scikit-learn's priors, start and stopping rule."""

import numpy as np
from numba import njit

from wardcast.data.history import Floats
from wardcast.numerics.delta_method import Jacobian

_GAMMA_PRIOR = 1e-6  # shape and rate, for both precisions
_TOLERANCE = 1e-3
_MOST_UPDATES = 300
_EPSILON = float(np.finfo(np.float64).eps)


def fit_bayesian_ridge(regressors: Floats, observed: Floats) -> tuple[Floats, Jacobian]:
    """The coefficients, with an unpenalised constant last, and the shrunken design that gives their posterior."""
    count = len(observed)
    means = regressors.mean(axis=0)
    centred = observed - observed.mean()
    left, singular, right = np.linalg.svd(regressors - means, full_matrices=False)
    projections = left.T @ centred
    unexplained = float(np.sum((centred - left @ projections) ** 2))
    penalty = _penalty(singular, projections, np.ascontiguousarray(right), unexplained, count, float(centred.var()))

    # The design of the problem with the prior as extra observations, without those rows.
    lengths = np.sqrt(singular**2 + penalty)
    slopes = right.T / lengths
    basis = np.column_stack([left * singular / lengths, np.full(count, count**-0.5)])
    inverse = np.zeros((len(means) + 1, len(lengths) + 1))
    inverse[:-1, :-1], inverse[-1, :-1], inverse[-1, -1] = slopes, -means @ slopes, count**-0.5
    design = Jacobian(basis, inverse)
    return design.solve(observed), design


@njit(cache=True, error_model="numpy")
def _penalty(
    singular: Floats, projections: Floats, right: Floats, unexplained: float, count: int, variance: float
) -> float:
    """The coefficients' precision over the noise's."""
    rank, size = right.shape
    penalty = variance + _EPSILON
    rotated, previous = np.empty(rank), np.zeros(size)
    for update in range(_MOST_UPDATES):
        # In the singular basis each coefficient shrinks alone. `determined` is MacKay's γ, their effective number.
        determined, norm, squares, change = 0.0, 0.0, unexplained, 0.0
        for i in range(rank):
            rotated[i] = singular[i] * projections[i] / (singular[i] ** 2 + penalty)
            determined += singular[i] ** 2 / (singular[i] ** 2 + penalty)
            norm += rotated[i] ** 2
            squares += (projections[i] - singular[i] * rotated[i]) ** 2
        coefficient_precision = (determined + 2 * _GAMMA_PRIOR) / (norm + 2 * _GAMMA_PRIOR)
        noise_precision = (count - determined + 2 * _GAMMA_PRIOR) / (squares + 2 * _GAMMA_PRIOR)
        penalty = coefficient_precision / noise_precision
        for j in range(size):
            coefficient = 0.0
            for i in range(rank):
                coefficient += right[i, j] * rotated[i]
            change += abs(coefficient - previous[j])
            previous[j] = coefficient
        if update and change < _TOLERANCE:
            break
    return penalty
