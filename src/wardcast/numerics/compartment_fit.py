"""Least squares for the compartment model: the bounds, the starting points and the search."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import njit

from wardcast.data.history import Floats, Integers
from wardcast.numerics.compartments import (
    ADMISSION,
    DISCHARGE,
    EXPOSED,
    HOSPITALIZED,
    INFECTIOUS,
    PREVALENCE,
    RECOVERY,
    SHARE,
    SLOPE,
    SUSCEPTIBLE,
    TRANSMISSION,
    System,
    integrate,
)
from wardcast.numerics.least_squares import Descent, descend

# Parameters that span orders of magnitude are searched as logarithms, which `Problem.scales` marks with 0.
_LOGARITHMIC = (EXPOSED, INFECTIOUS, ADMISSION, SHARE)

# Rates are per day. Without a limit of its own, a compartment holds at most a third of the population.
_RANGES = {
    SUSCEPTIBLE: (0.02, 1),
    EXPOSED: (1e-3, np.inf),
    INFECTIOUS: (1e-3, np.inf),
    HOSPITALIZED: (0, np.inf),
    TRANSMISSION: (0, 3),
    SLOPE: (0, 3),
    RECOVERY: (0.02, 1),
    ADMISSION: (1e-7, 1),
    DISCHARGE: (0.02, 1),
    SHARE: (1e-7, 1),
}
_LIMITS = np.array([_RANGES[place] for place in sorted(_RANGES)]).T

# Starting points, a row for each family. Growth and rates are per day.
_SEEDED_GROWTH = np.geomspace(0.01, 1, 24).reshape(3, 8)
_RECENT_GROWTH = np.tile(np.repeat([-0.1, -0.03, 0.03, 0.1, 0.2], 2), (2, 1))
_RATES = [0.08, 0.25]
_TRIAL_SCALING = 0.01
_PEAK_PREVALENCES = np.array([[0.002], [0.08]])
_SUSCEPTIBLE_SHARES = np.array([[1.0], [0.4]])

_CRAWL = 1e-3  # most of a search's trials gain less than this share of the cost


class Problem(NamedTuple):
    """Fit the first k outputs of `system` to `observed` (k, n), each over its unit, by moving `free` in `given`."""

    system: System
    observed: Floats
    units: Floats
    given: Floats
    free: Integers
    scales: Floats

    @classmethod
    def of(cls, system: System, observed: Floats, given: Floats, free: list[int]) -> "Problem":
        units = np.abs(observed).max(axis=1)
        units[units == 0] = 1
        scales = [0.0 if place in _LOGARITHMIC else units[0] if place == HOSPITALIZED else 1.0 for place in free]
        return cls(system, observed, units, given, np.array(free), np.array(scales))

    def bounds(self) -> Floats:
        """The least and the most of each free parameter, (2, d)."""
        limits = _LIMITS.take(self.free, axis=1)
        limits[limits == np.inf] = self.system.population / 3
        return limits

    def encode(self, values: Floats) -> Floats:
        """The free parameters (..., d) in the coordinates of the search."""
        logarithmic = self.scales == 0
        return np.where(logarithmic, np.log(np.where(logarithmic, values, 1)), values / (self.scales + logarithmic))

    def reach(self, parameters: Floats) -> Floats:
        """The width of each free parameter's bounds, as a linearisation at `parameters` sees it."""
        lower, upper = self.encode(self.bounds())
        return (upper - lower) * np.where(self.scales == 0, parameters[self.free], self.scales)


def fit_compartments(problem: Problem, hopeless: Callable[[Floats], bool] | None = None) -> tuple[Floats, float]:
    """All the parameters at the best fit, and its sum of squares.

    The fit is left rough if, by the target's residuals, it is `hopeless`.
    """
    guesses = _guesses(problem)
    guesses[..., problem.free] = guesses[..., problem.free].clip(*problem.bounds())
    misfits = _curves(guesses, problem.system)[:, :, : len(problem.observed)] - problem.observed
    squares = np.sum((misfits / problem.units[:, None]) ** 2, axis=(2, 3))
    return refine(problem, guesses[np.arange(len(guesses)), squares.argmin(axis=1)], hopeless)


def refine(problem: Problem, guesses: Floats, hopeless: Callable[[Floats], bool] | None = None) -> tuple[Floats, float]:
    """The best of the local minima that these rows of parameters lead to, and its sum of squares."""
    lower, upper = problem.encode(problem.bounds())
    starts = problem.encode(guesses[:, problem.free]).clip(lower, upper)
    descents = [Descent(start.copy()) for start in starts]
    for least_gain in (_CRAWL, 0.0) if hopeless else (0.0,):
        descents = [_search(problem, each, lower, upper, least_gain) if each.steps_left else each for each in descents]
        best = min(descents, key=lambda descent: descent.cost)
        parameters = _decode(best.point, problem)
        if least_gain and hopeless and hopeless(residuals_of(problem, parameters)):
            break
    return parameters, best.cost


def residuals_of(problem: Problem, parameters: Floats) -> Floats:
    """The target as observed, less the model's."""
    return problem.observed[0] - integrate(parameters, problem.free[:0], problem.system)[0, 0]


def _guesses(problem: Problem) -> Floats:
    """Families of epidemics scaled to the data, (families, members, parameters). Each family's best is searched from.

    The minima differ mainly in whether the epidemic burns out, so that is what the families differ in.
    """
    system, observed, free = problem.system, problem.observed, problem.free.tolist()
    target, usual_driver = np.maximum(observed[0], 0), system.driver.mean() if SLOPE in free else 0
    growth = _SEEDED_GROWTH if INFECTIOUS not in free else _RECENT_GROWTH
    guesses = np.full((*growth.shape, len(problem.given)), problem.given)
    for rate in {RECOVERY, DISCHARGE}.intersection(free):
        guesses[..., rate] = _RATES * (growth.shape[1] // len(_RATES))
    if SUSCEPTIBLE in free:
        guesses[..., INFECTIOUS], guesses[..., SUSCEPTIBLE] = max(observed[1, 0], 1), _SUSCEPTIBLE_SHARES
    elif INFECTIOUS in free:
        at_start = (target[:3].mean() + 0.1) / (target.max() + 0.1)
        guesses[..., INFECTIOUS] = system.population * _PEAK_PREVALENCES * at_start
    if HOSPITALIZED in free:
        guesses[..., HOSPITALIZED] = target[0]
    if EXPOSED in free:
        guesses[..., EXPOSED] = guesses[..., INFECTIOUS] * (guesses[..., RECOVERY] + growth).clip(0.01) / system.onset

    def grow() -> None:
        # I grows at the rate r when βS/N = (r + removal)(1 + r/σ).
        removal = guesses[..., RECOVERY] + guesses[..., ADMISSION]
        latency = 1 + growth / system.onset if system.onset else 1
        transmission = np.maximum(growth + removal, 0) * latency / guesses[..., SUSCEPTIBLE]
        guesses[..., SLOPE] = transmission / 2 if SLOPE in free else 0
        guesses[..., TRANSMISSION] = np.maximum(transmission - guesses[..., SLOPE] * usual_driver, 0)

    scaling = SHARE if system.observes == PREVALENCE else ADMISSION
    guesses[..., scaling] = _TRIAL_SCALING
    grow()
    # The target is what is left of its start, plus a part that is proportional to the scaling parameter.
    days = system.step_days * np.arange(len(target))
    left = guesses[..., HOSPITALIZED, None] * np.exp(-guesses[..., DISCHARGE, None] * days)
    added = _curves(guesses, system)[:, :, 0] - left
    factors = np.sum(added * (target - left), axis=2) / (np.sum(added**2, axis=2) + 1e-100)
    guesses[..., scaling] = (_TRIAL_SCALING * factors).clip(1e-5, 1)
    grow()  # admissions drain I, so they change the course that they scale
    return guesses


@njit(cache=True)
def _curves(guesses: Floats, system: System) -> Floats:
    families, members, _ = guesses.shape
    curves, nothing_free = np.empty((families, members, 2, len(system.driver))), np.empty(0, dtype=np.int64)
    for family, member in np.ndindex(families, members):
        results = integrate(guesses[family, member], nothing_free, system)
        for series, t in np.ndindex(2, len(system.driver)):
            curves[family, member, series, t] = results[series, 0, t]
    return curves


@njit(cache=True, error_model="numpy")
def _search(problem: Problem, descent: Descent, lower: Floats, upper: Floats, least_gain: float) -> Descent:
    return descend(_misfit, problem, descent, lower, upper, least_gain)


@njit(cache=True)
def _decode(point: Floats, problem: Problem) -> Floats:
    parameters = problem.given.copy()
    for j in range(len(point)):
        parameters[problem.free[j]] = point[j] * problem.scales[j] if problem.scales[j] else np.exp(point[j])
    return parameters


@njit(cache=True, error_model="numpy")
def _misfit(point: Floats, problem: Problem) -> tuple[Floats, Floats]:
    parameters = _decode(point, problem)
    results = integrate(parameters, problem.free, problem.system)
    series, count = problem.observed.shape
    misfit, derivatives = np.empty((series, count)), np.empty((len(point), series, count))
    for k in range(series):
        for t in range(count):
            misfit[k, t] = (results[k, 0, t] - problem.observed[k, t]) / problem.units[k]
        for j in range(len(point)):
            # By the chain rule, a derivative in a logarithm is the parameter times its own derivative.
            factor = (problem.scales[j] if problem.scales[j] else parameters[problem.free[j]]) / problem.units[k]
            for t in range(count):
                derivatives[j, k, t] = factor * results[k, 1 + j, t]
    return misfit.ravel(), derivatives.reshape(len(point), series * count)
