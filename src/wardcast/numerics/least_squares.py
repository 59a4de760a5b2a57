"""Bounded non-linear least squares for small problems that are solved many thousands of times.

SciPy's solver spends longer on its own bookkeeping than these problems take to evaluate; it is the tests' oracle.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from numba import njit
from numba.extending import register_jitable

from wardcast.data.history import Floats

Problem = TypeVar("Problem")

_MOST_STEPS = 300
_TOLERANCE = 1e-7
_LEAST_DAMPING = 1e-14
# Counting references to rows would cost more than their arithmetic. Such a kernel must not make or return an array.
in_place = njit(cache=True, error_model="numpy", _nrt=False)


class Descent(NamedTuple):
    """A search for a minimum, which can be taken up again where it paused."""

    point: Floats
    cost: float = np.inf
    damping: float = np.nan
    steps_left: int = _MOST_STEPS


@register_jitable(inline="always")  # callable from Python and, with a compiled `evaluate`, from other kernels
def minimise(
    evaluate: Callable[[Floats, Problem], tuple[Floats, Floats]],
    problem: Problem,
    start: Floats,
    lower: Floats,
    upper: Floats,
) -> tuple[Floats, float]:
    """Levenberg–Marquardt from `start`, which lies within the bounds: the parameters and their sum of squares.

    `evaluate(parameters, problem)` gives the misfit (n,) and its derivatives (d, n). The damping is the same in all
    directions, so a change of 1 should be a large one in every parameter.
    """
    descent = descend(evaluate, problem, Descent(start, np.inf, np.nan, _MOST_STEPS), lower, upper, 0.0)
    return descent.point, descent.cost


@register_jitable(inline="always")
def descend(
    evaluate: Callable[[Floats, Problem], tuple[Floats, Floats]],
    problem: Problem,
    descent: Descent,
    lower: Floats,
    upper: Floats,
    least_gain: float,
) -> Descent:
    """`minimise`, with a pause once three trials together lower the cost by less than the share `least_gain`."""
    best, size = descent.point.copy(), len(lower)
    trial, gradient, trial_gradient = np.empty(size), np.empty(size), np.empty(size)
    curvature, trial_curvature, work = np.empty((size, size)), np.empty((size, size)), np.empty((size + 3, size))
    misfit, derivatives = evaluate(best, problem)
    cost = _normal_equations(misfit, derivatives, gradient, curvature)
    damping, growth = cost / 10 if np.isnan(descent.damping) else descent.damping, 2.0
    earlier_costs = (np.inf, np.inf, np.inf)
    for steps_left in range(descent.steps_left - 1, -1, -1):
        promised = _damped_step(best, gradient, curvature, damping, lower, upper, trial, work)
        if not promised > _TOLERANCE * cost:
            if not damping > _TOLERANCE * cost or growth > 2:
                break
            damping /= 100  # the damping alone may be what keeps the step short
            continue
        misfit, derivatives = evaluate(trial, problem)
        trial_cost = _normal_equations(misfit, derivatives, trial_gradient, trial_curvature)
        earlier_costs = (earlier_costs[1], earlier_costs[2], cost)
        if trial_cost < cost:
            # Nielsen's rule: trust the linear model as far as it kept its promise.
            damping *= max(1 / 5, 1 - (2 * (cost - trial_cost) / promised - 1) ** 3)
            best, trial, cost, growth = trial, best, trial_cost, 2.0
            gradient, trial_gradient, curvature, trial_curvature = trial_gradient, gradient, trial_curvature, curvature
            if earlier_costs[0] - cost < least_gain * cost:
                return Descent(best, cost, damping, steps_left)
        else:
            damping *= growth
            growth *= 2
    return Descent(best, cost, damping, 0)


@in_place
def solve_positive_definite(matrix: Floats, vector: Floats) -> None:
    """Overwrite `vector` with the solution. `matrix` is used up: its diagonal's product is then its determinant."""
    size = len(vector)
    for i in range(size):
        for j in range(i + 1, size):
            factor = matrix[j, i] / matrix[i, i]
            vector[j] -= factor * vector[i]
            for k in range(i + 1, size):
                matrix[j, k] -= factor * matrix[i, k]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            vector[i] -= matrix[i, j] * vector[j]
        vector[i] /= matrix[i, i]


@njit(cache=True, fastmath={"reassoc", "contract"}, _nrt=False)
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total


@in_place
def _normal_equations(misfit: Floats, derivatives: Floats, gradient: Floats, curvature: Floats) -> float:
    """Write the gradient and the curvature, and return the sum of squares."""
    for i in range(len(derivatives)):
        gradient[i] = dot(derivatives[i], misfit)
        for j in range(i + 1):
            curvature[i, j] = curvature[j, i] = dot(derivatives[i], derivatives[j])
    cost = dot(misfit, misfit)
    return cost if cost < np.inf else np.inf


@in_place
def _damped_step(
    point: Floats,
    gradient: Floats,
    curvature: Floats,
    damping: float,
    lower: Floats,
    upper: Floats,
    trial: Floats,
    work: Floats,
) -> float:
    """Write the next point to try in `trial`, and return the fall in cost that the linear model promises there.

    A parameter that reaches a bound is held on it while the others go on, so the step never climbs in that model.
    """
    size = len(point)
    step, move, held, system = work[0], work[1], work[2], work[3:]
    for i in range(size):
        step[i] = 0.0
        held[i] = point[i] <= lower[i] if gradient[i] > 0 else point[i] >= upper[i]
    for _ in range(size):
        for i in range(size):
            for j in range(size):
                system[i, j] = 0.0 if held[i] or held[j] else curvature[i, j]
            system[i, i] += damping + _LEAST_DAMPING * curvature[i, i]
            move[i] = 0.0 if held[i] else -gradient[i] - dot(curvature[i], step) - damping * step[i]
        solve_positive_definite(system, move)
        share, blocked = 1.0, -1
        for i in range(size):
            room = (upper[i] if move[i] > 0 else lower[i]) - point[i] - step[i]
            if move[i] != 0 and room / move[i] < share:
                share, blocked = room / move[i], i
        for i in range(size):
            step[i] += share * move[i]
        if blocked < 0:
            break
        held[blocked] = True
    promised = 0.0
    for i in range(size):
        promised -= step[i] * (2 * gradient[i] + dot(curvature[i], step))
        trial[i] = point[i] + step[i]
        if held[i] and step[i] != 0:  # land on the bound itself, whatever the rounding
            trial[i] = upper[i] if upper[i] - trial[i] < trial[i] - lower[i] else lower[i]
    return promised
