"""Least squares for the compartment model: the bounds, the starting points and the search."""

from typing import NamedTuple

import numpy as np
from numba import njit

from wardcast.numerics.compartments import (
    ADMISSION,
    DISCHARGE,
    EXPOSED,
    HOSPITALIZED,
    INFECTIOUS,
    OCCUPANCY,
    PREVALENCE,
    RECOVERY,
    SHARE,
    SLOPE,
    SUSCEPTIBLE,
    TRANSMISSION,
    System,
    integrate,
)
from wardcast.numerics.least_squares import minimise
from wardcast.series import Floats, Integers

# Parameters that span orders of magnitude are searched as logarithms, which `Problem.scales` marks with 0.
_LOGARITHMIC = (EXPOSED, INFECTIOUS, ADMISSION, SHARE)
_SEARCHES = 2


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

    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most of each free parameter. Rates are per day."""
        third = self.system.population / 3
        limits = {
            SUSCEPTIBLE: (0.02, 1),
            EXPOSED: (1e-3, third),
            INFECTIOUS: (1e-3, third),
            HOSPITALIZED: (0, third),
            TRANSMISSION: (0, 3),
            SLOPE: (0, 3),
            RECOVERY: (0.02, 1),
            ADMISSION: (1e-7, 1),
            DISCHARGE: (0.02, 1),
            SHARE: (1e-7, 1),
        }
        lower, upper = np.array([limits[place] for place in self.free.tolist()], dtype=float).T
        return lower, upper

    def encode(self, values: Floats) -> Floats:
        """The free parameters (..., d) in the coordinates of the search."""
        logarithmic = self.scales == 0
        return np.where(logarithmic, np.log(np.where(logarithmic, values, 1)), values / (self.scales + logarithmic))


def fit_compartments(problem: Problem) -> tuple[Floats, float]:
    """All the parameters at the best fit, and its sum of squares."""
    lower, upper = problem.bounds()
    guesses = _guesses(problem)
    guesses[:, problem.free] = guesses[:, problem.free].clip(lower, upper)
    curves = _curves(guesses, problem.system)[:, : len(problem.observed)]
    squares = np.sum(((curves - problem.observed) / problem.units[:, None]) ** 2, axis=(1, 2))
    starts = problem.encode(guesses[np.argsort(squares, kind="stable")[:_SEARCHES]][:, problem.free])
    lower, upper = problem.encode(lower), problem.encode(upper)
    fits = [_search(problem, start.copy(), lower, upper) for start in starts]
    point, least = min(fits, key=lambda fit: fit[1])
    return _decode(point, problem), least


def _guesses(problem: Problem) -> Floats:
    """Epidemics over a range of growth rates and sizes, each scaled to the data."""
    system, observed, given, free = problem.system, problem.observed, problem.given, problem.free.tolist()
    target = observed[0].clip(0)
    scaling = SHARE if system.observes == PREVALENCE else ADMISSION
    if INFECTIOUS in free:
        growth = np.tile([-0.1, -0.04, 0.0, 0.03, 0.07, 0.12, 0.2], 3)
        guesses = np.tile(given, (len(growth), 1))
        if len(observed) > 1:
            guesses[:, INFECTIOUS] = max(observed[1, 0], 1)
            guesses[:, SUSCEPTIBLE] = np.repeat([1, 0.6, 0.3], 7)
        else:
            peak = system.population * np.repeat([0.001, 0.01, 0.06], 7)
            guesses[:, INFECTIOUS] = peak * (target[:3].mean() + 0.1) / (target.max() + 0.1)
        guesses[:, HOSPITALIZED] = target[0] if system.observes == OCCUPANCY else 0
    else:
        growth = np.geomspace(0.01, 1, 21)
        guesses = np.tile(given, (len(growth), 1))
    if EXPOSED in free:
        guesses[:, EXPOSED] = guesses[:, INFECTIOUS] * (given[RECOVERY] + growth).clip(0.01) / system.onset
    guesses[:, scaling] = 0.01
    for _ in range(2):  # admissions drain I, so they change the course that they scale
        removal = guesses[:, RECOVERY] + guesses[:, ADMISSION]
        transmission = (growth + removal).clip(0) * (1 + growth / system.onset if system.onset else 1)
        transmission /= guesses[:, SUSCEPTIBLE]
        guesses[:, SLOPE] = transmission / 2 if SLOPE in free else 0
        guesses[:, TRANSMISSION] = (transmission - guesses[:, SLOPE] * system.driver.mean()).clip(0)
        if _:
            break
        curves = _curves(guesses, system)[:, 0]
        guesses[:, scaling] *= curves @ target / (np.sum(curves**2, axis=1) + 1e-300)
        guesses[:, scaling] = guesses[:, scaling].clip(1e-7, 1)
    return guesses


def _curves(guesses: Floats, system: System) -> Floats:
    nothing_free = np.empty(0, dtype=np.int64)
    return np.array([integrate(guess, nothing_free, system)[:, 0] for guess in guesses])


@njit(cache=True, error_model="numpy")
def _search(problem: Problem, start: Floats, lower: Floats, upper: Floats) -> tuple[Floats, float]:
    return minimise(_misfit, problem, start, lower, upper)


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
    misfit, derivatives = np.empty(series * count), np.empty((len(point), series * count))
    for k in range(series):
        for t in range(count):
            misfit[k * count + t] = (results[k, 0, t] - problem.observed[k, t]) / problem.units[k]
        for j in range(len(point)):
            factor = (problem.scales[j] if problem.scales[j] else parameters[problem.free[j]]) / problem.units[k]
            for t in range(count):
                derivatives[j, k * count + t] = factor * results[k, 1 + j, t]
    return misfit, derivatives
