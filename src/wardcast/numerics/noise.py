"""What a fit's residuals say about the noise: how it grows with the level, how large it is now, how it persists."""

from typing import NamedTuple

import numpy as np
from numba import njit

from wardcast.data.history import Floats
from wardcast.numerics.least_squares import dot

_HALF_LIFE = 20  # observations
_POWERS, _POWER_STEP = 9, 0.25
_MOST_PERSISTENCE = 0.9


class ResidualNoise(NamedTuple):
    """Errors with standard deviation size·(1 + level)^(power/2), and correlation persistenceᵏ at a distance of k."""

    size: float
    power: float
    persistence: float
    degrees_of_freedom: float

    def deviation(self, level: Floats) -> Floats:
        return self.size * (1 + level) ** (self.power / 2)


@njit(cache=True, error_model="numpy")
def estimate_noise(residuals: Floats, level: Floats, basis: Floats) -> ResidualNoise:
    """From residuals (n,) at these levels, left by a fit whose Jacobian has the orthonormal `basis` (n, r)."""
    (count, rank), entries = basis.shape, basis.ravel()
    spare = max(count - dot(entries, entries), 1.0)
    if not dot(residuals, residuals):
        return ResidualNoise(0.0, 0.0, 0.0, spare)
    power = _power(residuals, level)
    fading = 0.5 ** (1 / _HALF_LIFE)
    weights = squared_weights = squares = products = previous = 0.0
    for t in range(count):
        scaled = residuals[t] / (1 + level[t]) ** (power / 2)
        weights, squared_weights = fading * weights + 1, fading**2 * squared_weights + 1
        squares, products, previous = fading * squares + scaled**2, fading * products + scaled * previous, scaled

    # A fit takes up part of the noise, above all its slow part, so residuals look smaller and less persistent.
    correlation = products / squares
    # This sums the hat matrix's first off-diagonal: white noise leaves residuals with the correlation −taken_up.
    taken_up = dot(entries[rank:], entries[: len(entries) - rank]) / spare
    persistence = min(max(correlation + taken_up * (1 + correlation), 0.0), _MOST_PERSISTENCE)
    # Errors with the correlation matrix R leave n − trace(BᵀRB) variances in the residuals, for the basis B.
    shocks = shock_weights(basis.T, persistence).ravel()
    variance = squares / weights * count / max(count - dot(shocks, shocks), 1.0)
    effective = weights**2 / squared_weights * spare / count
    return ResidualNoise(np.sqrt(variance), power, persistence, max(effective, 3.0))


@njit(cache=True)
def shock_weights(weights: Floats, persistence: float) -> Floats:
    """Rewrite each row's weighted sum of persistent errors of variance 1 as one of independent shocks of variance 1."""
    rows, count = weights.shape
    shocks = np.empty((rows, count))
    fresh = np.sqrt(1 - persistence**2)
    for row in range(rows):
        carried = 0.0
        for t in range(count - 1, -1, -1):
            carried = weights[row, t] + persistence * carried
            shocks[row, t] = carried * fresh if t else carried
    return shocks


@njit(cache=True, error_model="numpy")
def _power(residuals: Floats, level: Floats) -> float:
    """The posterior mean, between 0 (constant noise) and 2 (proportional); 1 is that of Poisson counts."""
    count, mean_log = len(residuals), 0.0
    for t in range(count):
        mean_log += np.log1p(level[t]) / count
    # Levels are taken relative to their geometric mean, so that every power has the same determinant. Its likelihood is
    # then its weighted sum of squares to the power −n/2.
    squares, total = np.zeros(_POWERS), dot(residuals, residuals)
    for t in range(count):
        square, factor = residuals[t] ** 2 / total, np.exp(_POWER_STEP * (mean_log - np.log1p(level[t])))
        for k in range(_POWERS):
            squares[k] += square
            square *= factor
    least, weighted, posterior = min(squares), 0.0, 0.0
    for k in range(_POWERS):
        likelihood = (least / squares[k]) ** (count / 2)
        weighted, posterior = weighted + likelihood * k * _POWER_STEP, posterior + likelihood
    return weighted / posterior
