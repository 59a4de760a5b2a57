"""A renewal model: the reproduction number drifts, infections follow it, and patients follow the infections."""

from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular, toeplitz
from scipy.special import gammainc, ndtri

from wardcast.data.history import Floats, History, Integers
from wardcast.errors import FitError, require_length
from wardcast.forecasters.weekdays import weekday_effects
from wardcast.runtime.threads import one_thread

_LEAD_IN_DAYS, _FITTED_DAYS, _PROJECTED_DAYS = 42, 70, 56
_ORIGIN = _LEAD_IN_DAYS + _FITTED_DAYS - 1
_DAYS = _ORIGIN + 1 + _PROJECTED_DAYS
_KNOT_DAYS = 7
_ITERATIONS = 8
_STAY_DAYS = 10.0
_LONGEST_STEP = 0.7  # in log R: beyond a doubling, the linearisation cannot be trusted
_SETTLED_STEP = 0.01


class _Structure(NamedTuple):
    """Matrices over the modelled days. The parameters are log R at weekly knots, then the first log infections.

    Attributes:
        generation: Turns each day's infections into the infectiousness of later days.
        from_earlier: The share of each day's infectiousness that comes from before the first day.
        counted: Turns infections into the counts that they cause.
        knots: Interpolates log R from its knots.
        prior: The parameters' covariance before any data: R wanders about 1, and the first infections are unknown.
    """

    generation: Floats
    from_earlier: Floats
    counted: Floats
    knots: Floats
    prior: Floats


@dataclass(frozen=True)
class Renewal:
    """I(t) = R(t) Σ g(k) I(t − k); admissions are I delayed, and beds are admissions summed over the stay.

    Attributes:
        generation_days: The mean generation interval.
        delay_days: The mean time from infection to admission.
        stay_days: The mean length of stay; 0 for a count of new events. By default 10, or 0 for a flow.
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
        stay = self.stay_days if self.stay_days is not None else _STAY_DAYS * (history.kind == "stock")
        weekdays = weekday_effects(history)
        logs = np.log1p(history.recorded[-1 - back].clip(0)) - weekdays[back % 7]
        days = _ORIGIN - back * history.step_days
        with one_thread():
            median, variance = _posterior(_structure(self, stay, history.step_days), days, logs, stay)
        if not np.isfinite(median + variance).all():
            raise FitError("the fit did not converge")

        # Past the projection the median stays, and the variance grows like a random walk's.
        ahead = horizons * history.step_days
        reached = np.minimum(ahead, _PROJECTED_DAYS)
        centre = median[_ORIGIN + reached] + weekdays[-horizons % 7]
        spread = np.sqrt(variance[_ORIGIN + reached] * ahead / reached)
        quantiles = centre[:, None] + spread[:, None] * ndtri(levels.clip(1e-6, 1 - 1e-6))
        return np.expm1(quantiles.clip(0, 600)).clip(max=history.population)


@lru_cache(maxsize=8)
def _structure(model: Renewal, stay_days: float, step_days: int) -> _Structure:
    time = np.arange(_DAYS)

    def waiting(mean: float, shape: float) -> Floats:
        """The chance of each whole number of days, from a gamma law."""
        return np.diff(gammainc(shape, (time + 0.5) * shape / mean), prepend=0)

    def lagged(weights: Floats) -> Floats:
        return toeplitz(weights / weights.sum(), np.zeros(_DAYS))

    # A patient stays in a stock until discharged, and in a flow for the one step.
    still_counted = 1 - waiting(stay_days, 2).cumsum() if stay_days else 1.0 * (time < step_days)
    knot_days = np.arange(0, _DAYS + _KNOT_DAYS, _KNOT_DAYS)
    prior = np.zeros((len(knot_days) + 1,) * 2)
    persistence = np.exp(-_KNOT_DAYS / model.memory_days)
    prior[:-1, :-1] = toeplitz(persistence ** np.arange(len(knot_days))) * model.drift**2 / (1 - persistence**2)
    prior[-1, -1] = 10.0**2
    generation = lagged(waiting(model.generation_days, 4) * (time > 0))
    return _Structure(
        generation=generation,
        from_earlier=1 - generation.sum(axis=1),
        counted=lagged(np.convolve(waiting(model.delay_days, 4), still_counted)[:_DAYS]),
        knots=np.maximum(0, 1 - np.abs(time[:, None] - knot_days) / _KNOT_DAYS),
        prior=prior,
    )


def _expected(structure: _Structure, parameters: Floats) -> tuple[Floats, Floats]:
    """log(1 + count) on each day, and its Jacobian."""
    reproduction = np.exp(structure.knots @ parameters[:-1])
    # The infections before the first day are taken to be constant.
    earlier = np.exp(parameters[-1]) * structure.from_earlier
    # The renewal equation is linear in the infections and looks only backwards, so it is a triangular system.
    # A knot's change to log R acts as new infections in proportion to each day's, which the same system spreads.
    system = -reproduction[:, None] * structure.generation
    spread = partial(solve_triangular, system, lower=True, unit_diagonal=True, check_finite=False)
    infections = spread(reproduction * earlier)
    by_knot = spread(infections[:, None] * structure.knots)
    counts = structure.counted @ infections
    return np.log1p(counts), np.column_stack([structure.counted @ by_knot, counts]) / (1 + counts[:, None])


def _posterior(structure: _Structure, days: Integers, logs: Floats, stay_days: float) -> tuple[Floats, Floats]:
    """Each day's median and variance of log(1 + count), by Gauss-Newton steps and the Laplace approximation.

    Counts have Poisson noise, which lasts as long as the patients stay, and reporting noise, which does not last.
    """
    lasting = np.exp(-np.arange(_DAYS) / max(stay_days, 1e-3))[np.abs(np.arange(_DAYS)[:, None] - days)]
    reporting = _reporting_variance(logs, lasting[days])
    prior_mean = parameters = np.append(np.zeros(len(structure.prior) - 1), logs.mean())
    for _ in range(_ITERATIONS):
        fitted, jacobian = _expected(structure, parameters)
        poisson = _poisson_deviation(days, logs, fitted)

        # Linearised, all days' counts are jointly normal, so the forecast is their law given the observed ones.
        # That carries the noise that lasts into the first days ahead.
        parameters_with_data = structure.prior @ jacobian[days].T
        with_data = jacobian @ parameters_with_data + poisson[:, None] * lasting * poisson[days]
        among_data = with_data[days] + reporting * np.eye(len(days))
        surprise = np.linalg.solve(among_data, logs - fitted[days] + jacobian[days] @ (parameters - prior_mean))
        median = fitted + jacobian @ (prior_mean - parameters) + with_data @ surprise

        # The parameters' mean given the same data is where to linearise next.
        step = prior_mean + parameters_with_data @ surprise - parameters
        parameters = parameters + step / max(1, np.abs(step[:-1]).max() / _LONGEST_STEP)
        if np.abs(step).max() < _SETTLED_STEP:
            break
    prior_variance = np.sum(jacobian @ structure.prior * jacobian, axis=1) + poisson**2 + reporting
    explained = np.sum(with_data * np.linalg.solve(among_data, with_data.T).T, axis=1)
    return median, np.maximum(prior_variance - explained, 0)


def _poisson_deviation(days: Integers, logs: Floats, fitted: Floats) -> Floats:
    """1/√count on each day: of the data where there are any, and then of the fit, unless that collapses."""
    time = np.arange(_DAYS)
    return np.exp(-np.where(time < days[-1], np.interp(time, days, logs), np.maximum(fitted, logs[-1] - 1)) / 2)


def _reporting_variance(logs: Floats, lasting: Floats) -> float:
    """The variance in the latest second differences that Poisson noise does not explain."""
    bend = np.diff(np.eye(len(logs)), 2, axis=0)[-28:]
    by_chance = np.diag(bend @ (lasting * np.exp(-(logs[:, None] + logs) / 2)) @ bend.T)
    # A second difference of independent noise has 1 + 4 + 1 times its variance.
    return max(float(np.mean((bend @ logs) ** 2 - by_chance)) / 6, 0.005**2)
