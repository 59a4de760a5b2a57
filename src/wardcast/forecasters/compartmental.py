"""SIRH, SIRD and SEIR models, fitted by least squares."""

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from wardcast.errors import FitError, require_length
from wardcast.forecasters.covariates import held
from wardcast.forecasts import Intervals
from wardcast.numerics import compartments as model
from wardcast.numerics.compartment_fit import Problem, fit_compartments
from wardcast.numerics.intervals import LinearisedForecast, linearise_curve
from wardcast.series import Floats, History, Integers

Start = Literal["seeded", "fitted", "auto"]
_LEAST_LENGTH = 10
TOL = 0.1


class _Structure(NamedTuple):
    observes: int
    rates: dict[int, float]
    free: list[int]
    onset: float = 0.0
    mobility_lag_days: int | None = None
    fits_infectious: bool = False


@dataclass(frozen=True, kw_only=True)
class _Compartmental:
    start: Start = "auto"
    window_days: int = 28
    initially_infectious: float = 1.0
    intervals: Intervals = "prediction"

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        require_length(len(history), _LEAST_LENGTH)
        steps = int(horizons[-1])
        window = min(len(history), max(_LEAST_LENGTH, self.window_days // history.step_days))
        linearised = None
        if self.start != "fitted":
            linearised = self._fit(history, len(history), steps, seeded=True)
        if linearised is None or (self.start == "auto" and not _follows(linearised, window)):
            linearised = self._fit(history, window, steps, seeded=False)
        return linearised.quantiles(history, horizons, levels, self.intervals)

    def _structure(self) -> _Structure:
        raise NotImplementedError

    def _fit(self, history: History, count: int, steps: int, seeded: bool) -> LinearisedForecast:
        structure = self._structure()
        given = np.zeros(model.PARAMETERS)
        given[[model.SUSCEPTIBLE, model.INFECTIOUS, model.SHARE]] = 1, self.initially_infectious, 1
        given[list(structure.rates)] = list(structure.rates.values())
        free = [model.TRANSMISSION, *structure.free]
        driver = _driver(history, structure.mobility_lag_days, count, steps)
        if driver.any():
            free.append(model.SLOPE)
        if not seeded:
            free.append(model.INFECTIOUS)
            free += [model.HOSPITALIZED] if structure.observes == model.OCCUPANCY else []
            free += [model.EXPOSED] if structure.onset else []
            free += [model.SUSCEPTIBLE] if structure.fits_infectious else []
        series = [history.values, history.infectious] if structure.fits_infectious else [history.values]
        observed = np.array(series)[:, -count:].copy()
        system = model.System(
            driver[:count], float(history.step_days), float(history.population), structure.onset, structure.observes
        )
        problem = Problem.of(system, observed, given, free)
        parameters, _ = fit_compartments(problem)
        return _linearise(problem, parameters, driver)


def _follows(linearised, window):
    r, y = linearised.residuals[0, -window:], linearised.observed[0, -window:]
    return r @ r <= TOL**2 * (y @ y) or np.sum(np.diff(r) ** 2) > 1.0 * (r @ r)


def _driver(history: History, lag_days: int | None, count: int, steps: int) -> Floats:
    """Lagged mobility above its lowest value, in units of its highest; zeros if it did not move during the fit."""
    if lag_days is None:
        return np.zeros(count + steps)
    if history.mobility is None:
        raise FitError("no mobility up to the origin")
    times = np.arange(len(history) - count, len(history) + steps) - round(lag_days / history.step_days)
    mobility = held(history.mobility, times)
    if np.ptp(mobility[: count - 1]) == 0:
        return np.zeros(count + steps)
    return (mobility - mobility.min()) / np.abs(mobility).max()


def _linearise(problem: Problem, parameters: Floats, driver: Floats) -> LinearisedForecast:
    series, count = problem.observed.shape
    results = model.integrate(parameters, problem.free, problem.system._replace(driver=driver))[:series]
    curve, derivatives = results[:, 0], results[:, 1:].swapaxes(1, 2)
    days = problem.system.step_days * np.arange(1, len(driver) - count + 1)
    # H is linear, so starting it from the last observation adds that residual, which leaves at the rate γₕ.
    # SEIR has no such rate: its shift stays.
    anchor = np.exp(-parameters[model.DISCHARGE] * days) * (problem.system.observes != model.FLOW)
    residual = problem.observed[0, -1] - curve[0, count - 1]
    curve[0, count:] += anchor * residual
    derivatives[0, count:] -= np.outer(anchor, derivatives[0, count - 1])
    derivatives[0, count:] -= np.outer(days * anchor * residual, problem.free == model.DISCHARGE)
    return linearise_curve(problem.observed, curve, derivatives, problem.units, anchor)


@dataclass(frozen=True, kw_only=True)
class Sirh(_Compartmental):
    """Susceptible, infectious, recovered, hospitalized."""

    recovery: float | None = 0.2
    discharge: float | None = 0.2
    covariates: bool = False

    @property
    def needs(self) -> tuple[str, ...]:
        return ("infectious", "mobility") if self.covariates else ()

    def _structure(self) -> _Structure:
        rates = {model.RECOVERY: self.recovery, model.DISCHARGE: self.discharge}
        return _Structure(
            observes=model.OCCUPANCY,
            rates={place: 0.2 if rate is None else rate for place, rate in rates.items()},
            free=[model.ADMISSION, *(place for place, rate in rates.items() if rate is None)],
            mobility_lag_days=0 if self.covariates else None,
            fits_infectious=self.covariates,
        )


@dataclass(frozen=True, kw_only=True)
class Sird(_Compartmental):
    """Susceptible, infectious, recovered, dead."""

    recovery: float | None = None

    def _structure(self) -> _Structure:
        free = [model.ADMISSION, *([model.RECOVERY] if self.recovery is None else [])]
        return _Structure(model.FLOW, {model.RECOVERY: self.recovery or 0.2}, free)


@dataclass(frozen=True, kw_only=True)
class SeirMobility(_Compartmental):
    """SEIR."""

    latent_days: float = 5.0
    infectious_days: float = 8.0
    mobility_lag_days: int = 21
    needs: ClassVar[tuple[str, ...]] = ("mobility",)

    def _structure(self) -> _Structure:
        rates = {model.RECOVERY: 1 / self.infectious_days}
        return _Structure(model.PREVALENCE, rates, [model.SHARE], 1 / self.latent_days, self.mobility_lag_days)
