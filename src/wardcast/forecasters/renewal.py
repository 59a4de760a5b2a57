"""A renewal model: the reproduction number drifts, infections follow it, and patients follow the infections."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular, toeplitz
from scipy.special import gammainc, ndtri
from threadpoolctl import ThreadpoolController

from wardcast.errors import FitError, require_length
from wardcast.forecasters.weekdays import weekday_effects
from wardcast.series import Floats, History, Integers

_LEAD_IN_DAYS, _FITTED_DAYS, _PROJECTED_DAYS = 42, 70, 56
_ORIGIN = _LEAD_IN_DAYS + _FITTED_DAYS - 1
_DAYS = _ORIGIN + 1 + _PROJECTED_DAYS
_KNOT_DAYS = 7
_ITERATIONS = 8
_BLAS = ThreadpoolController()
_NEW_EVENTS = re.compile(r"admi|death|died|case|(?<![a-z])(new|inc|incidence|incident)(?![a-z])", re.IGNORECASE)


class _Structure(NamedTuple):
    """Matrices over the modelled days. The parameters are log R at weekly knots, then the first log infections."""

    generation: Floats
    counted: Floats
    knots: Floats
    prior: Floats


@dataclass(frozen=True)
class Renewal:
    """I(t) = R(t) Σ g(k) I(t − k); admissions are I delayed, and beds are admissions summed over the stay.

    Attributes:
        generation_days: The mean generation interval.
        delay_days: The mean time from infection to admission.
        stay_days: The mean length of stay; 0 for a count of new events. By default 10, or 0 if the target's name
            speaks of admissions, incidence, cases or deaths.
        drift: The standard deviation of a week's change in log R.
        memory_days: How long R takes to return towards 1.
    """

    generation_days: float = 5.0
    delay_days: float = 9.0
    stay_days: float | None = None
    drift: float = 0.13
    memory_days: float = 70.0

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        back = np.arange(min(len(history), -(-_FITTED_DAYS // history.step_days)))[::-1]
        back = back[~np.isnan(history.recorded[-1 - back])]
        require_length(len(back), 3)
        stay = self.stay_days if self.stay_days is not None else 0.0 if _NEW_EVENTS.search(history.target) else 10.0
        logs = np.log1p(history.recorded[-1 - back].clip(0)) - weekday_effects(history, -back)
        days = _ORIGIN - back * history.step_days
        with _BLAS.limit(limits=1):  # on matrices this small, threads cost many times what they save
            median, variance = _posterior(_structure(self, stay, history.step_days), days, logs, stay)
        if not np.isfinite(median + variance).all():
            raise FitError("the fit did not converge")

        # Past the projection the median stays, and the variance grows like a random walk's.
        ahead = horizons * history.step_days
        reached = np.minimum(ahead, _PROJECTED_DAYS)
        centre = median[_ORIGIN + reached] + weekday_effects(history, horizons)
        spread = np.sqrt(variance[_ORIGIN + reached] * ahead / reached)
        quantiles = centre[:, None] + spread[:, None] * ndtri(levels.clip(1e-6, 1 - 1e-6))
        return np.expm1(quantiles.clip(0, 600)).clip(max=history.population)


@lru_cache(maxsize=8)
def _structure(model: Renewal, stay_days: float, step_days: int) -> _Structure:
    time = np.arange(_DAYS)

    def waiting(mean: float, shape: float) -> Floats:
        return np.diff(gammainc(shape, (time + 0.5) * shape / mean), prepend=0)

    def lagged(weights: Floats) -> Floats:
        return toeplitz(weights / weights.sum(), np.zeros(_DAYS))

    still_counted = 1 - waiting(stay_days, 2).cumsum() if stay_days else 1.0 * (time < step_days)
    knot_days = np.arange(0, _DAYS + _KNOT_DAYS, _KNOT_DAYS)
    prior = np.zeros((len(knot_days) + 1,) * 2)
    persistence = np.exp(-_KNOT_DAYS / model.memory_days)
    prior[:-1, :-1] = toeplitz(persistence ** np.arange(len(knot_days))) * model.drift**2 / (1 - persistence**2)
    prior[-1, -1] = 10.0**2
    return _Structure(
        generation=lagged(waiting(model.generation_days, 4) * (time > 0)),
        counted=lagged(np.convolve(waiting(model.delay_days, 4), still_counted)[:_DAYS]),
        knots=np.maximum(0, 1 - np.abs(time[:, None] - knot_days) / _KNOT_DAYS),
        prior=prior,
    )


def _expected(structure: _Structure, parameters: Floats) -> tuple[Floats, Floats]:
    """log(1 + count) on each day, and its Jacobian."""
    reproduction = np.exp(structure.knots @ parameters[:-1])
    # The infections before the first day are taken to be constant.
    earlier = np.exp(parameters[-1]) * (1 - structure.generation.sum(axis=1))
    system = np.eye(_DAYS) - reproduction[:, None] * structure.generation
    infections = solve_triangular(system, reproduction * earlier, lower=True, check_finite=False)
    by_knot = solve_triangular(system, infections[:, None] * structure.knots, lower=True, check_finite=False)
    counts = structure.counted @ infections
    return np.log1p(counts), np.column_stack([structure.counted @ by_knot, counts]) / (1 + counts[:, None])


def _posterior(structure: _Structure, days: Integers, logs: Floats, stay_days: float) -> tuple[Floats, Floats]:
    """Each day's median and variance of log(1 + count), by Gauss-Newton steps and the Laplace approximation.

    Counts have Poisson noise, which lasts as long as the patients stay, and reporting noise, which does not last.
    """
    time = np.arange(_DAYS)
    lasting = np.exp(-np.abs(time[:, None] - days) / max(stay_days, 1e-3))
    reporting = _reporting_variance(logs, lasting[days])
    start = np.append(np.zeros(len(structure.prior) - 1), logs.mean())
    parameters = start
    for _ in range(_ITERATIONS):
        fitted, jacobian = _expected(structure, parameters)
        chance = np.exp(-np.where(time < days[-1], np.interp(time, days, logs), np.maximum(fitted, logs[-1] - 1)) / 2)
        with_data = jacobian @ structure.prior @ jacobian[days].T + chance[:, None] * lasting * chance[days]
        covariance = with_data[days] + reporting * np.eye(len(days))
        surprise = np.linalg.solve(covariance, logs - fitted[days] + jacobian[days] @ (parameters - start))
        median = fitted + jacobian @ (start - parameters) + with_data @ surprise
        step = start + structure.prior @ jacobian[days].T @ surprise - parameters
        parameters = parameters + step / max(1, np.abs(step[:-1]).max() / 0.7)
        if np.abs(step).max() < 0.01:
            break
    before = np.sum(jacobian @ structure.prior * jacobian, axis=1) + chance**2 + reporting
    explained = np.sum(with_data * np.linalg.solve(covariance, with_data.T).T, axis=1)
    return median, np.maximum(before - explained, 0)


def _reporting_variance(logs: Floats, lasting: Floats) -> float:
    """The variance in the latest second differences that Poisson noise does not explain."""
    bend = np.diff(np.eye(len(logs)), 2, axis=0)[-28:]
    by_chance = np.diag(bend @ (lasting * np.exp(-(logs[:, None] + logs) / 2)) @ bend.T)
    return max(float(np.mean((bend @ logs) ** 2 - by_chance)) / 6, 0.005**2)
