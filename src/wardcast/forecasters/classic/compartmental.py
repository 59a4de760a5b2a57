"""SIRH, SIRD and SEIR models, fitted by least squares."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal, NamedTuple, get_args

import numpy as np

from wardcast.data.forecasts import Intervals
from wardcast.data.history import Floats, History, Integers
from wardcast.errors import FitError, InputError, require_length
from wardcast.forecasters.limits import require_at_least
from wardcast.numerics import compartments as model
from wardcast.numerics.compartment_fit import Problem, fit_compartments, residuals_of
from wardcast.numerics.compartment_forecast import linearise_compartments

Start = Literal["auto", "seeded", "fitted"]

_LEAST_LENGTH = 10
_LONGEST_SEEDED_DAYS = 365
_DRIVER_SCALED_DAYS = 14  # past the origin; fixed, so that the fit does not depend on the horizons
# The residuals' size beside the data, and their Durbin–Watson statistic: either suffices to describe the data.
_DESCRIBED = (0.1, 1.0)
_NEARLY_DESCRIBED = (0.15, 0.5)  # short of this, the last digits of a fit change nothing


class Fit(NamedTuple):
    problem: Problem
    parameters: Floats
    driver: Floats  # up to the longest horizon


class Structure(NamedTuple):
    """What sets one model apart. A rate of None is fitted."""

    observes: int
    rates: dict[int, float | None]
    onset: float = 0.0
    mobility_lag_days: int | None = None
    fits_infectious: bool = False


@dataclass(frozen=True, kw_only=True)
class Compartmental(ABC):
    """The settings and the fit that the compartment models share.

    Attributes:
        start: `seeded` fits the whole history, from `initially_infectious` people on its first day. `fitted` fits
            the last `window_days` and the state in which they began. `auto` is `seeded` if the data begin with
            the outbreak and that fit describes those days, and `fitted` otherwise.
    """

    start: Start = "auto"
    window_days: int = 28
    initially_infectious: float = 1.0
    intervals: Intervals = "prediction"

    def __post_init__(self) -> None:
        if self.start not in get_args(Start):
            raise InputError(f"start is {self.start!r}. Choose from: {', '.join(get_args(Start))}.")
        require_at_least(self, 0, "initially_infectious", "recovery", "discharge", "mobility_lag_days")
        require_at_least(self, 1, "window_days")
        require_at_least(self, 0.1, "latent_days", "infectious_days")

    @abstractmethod
    def structure(self) -> Structure: ...

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        require_length(len(history), _LEAST_LENGTH)
        linearised = linearise_compartments(*self._choose_fit(history, int(horizons[-1])))
        return linearised.quantiles(history, horizons, levels, self.intervals)

    def _choose_fit(self, history: History, steps: int) -> Fit:
        window = min(len(history), max(_LEAST_LENGTH, self.window_days // history.step_days))
        if self.start == "seeded":
            return self._fit(history, len(history), steps, seeded=True)
        if self.start == "auto" and self._could_be_seeded(history):
            misses = partial(_misses, history.values[-window:])
            seeded = self._fit(history, len(history), steps, seeded=True, hopeless=partial(misses, *_NEARLY_DESCRIBED))
            if not misses(*_DESCRIBED, residuals_of(seeded.problem, seeded.parameters)):
                return seeded
        return self._fit(history, window, steps, seeded=False)

    def _could_be_seeded(self, history: History) -> bool:
        first_week = history.values[: max(7 // history.step_days, 1)]
        return (
            first_week.min() <= self.initially_infectious and len(history) * history.step_days <= _LONGEST_SEEDED_DAYS
        )

    def _fit(
        self, history: History, count: int, steps: int, seeded: bool, hopeless: Callable[[Floats], bool] | None = None
    ) -> Fit:
        observes, rates, onset, mobility_lag_days, fits_infectious = self.structure()
        given = np.zeros(model.PARAMETERS)
        given[[model.SUSCEPTIBLE, model.INFECTIOUS, model.SHARE]] = 1, self.initially_infectious, 1
        given[list(rates)] = [rate or 0 for rate in rates.values()]
        driver = _driver(history, mobility_lag_days, count, steps)
        is_free = {
            model.TRANSMISSION: True,
            model.SLOPE: driver.any(),
            **{place: rate is None for place, rate in rates.items()},
            model.INFECTIOUS: not seeded,
            model.EXPOSED: not seeded and onset > 0,
            model.HOSPITALIZED: not seeded and observes == model.OCCUPANCY,
            # The target alone cannot tell fewer susceptible people from a smaller share of a larger epidemic.
            model.SUSCEPTIBLE: not seeded and fits_infectious,
        }
        series = np.array([history.values, history.infectious] if fits_infectious else [history.values])
        system = model.System(driver[:count], float(history.step_days), float(history.population), onset, observes)
        problem = Problem.of(system, series[:, -count:].copy(), given, [place for place in is_free if is_free[place]])
        parameters = fit_compartments(problem, hopeless)[0]
        if parameters[model.SLOPE] > 0:  # mobility may yet fall below what the fit saw, but transmission not below 0
            driver = np.maximum(driver, -parameters[model.TRANSMISSION] / parameters[model.SLOPE])
        return Fit(problem, parameters, driver)


@dataclass(frozen=True, kw_only=True)
class Sirh(Compartmental):
    """Susceptible, infectious, recovered and hospitalized; the target is H.

    Attributes:
        recovery: γᵢ, a day; None to fit it.
        discharge: γₕ, a day; None to fit it.
        covariates: Let transmission follow mobility, and fit the infectious together with the target.
    """

    recovery: float | None = 0.2
    discharge: float | None = 0.2
    covariates: bool = False

    @property
    def needs(self) -> tuple[str, ...]:
        return ("infectious", "mobility") if self.covariates else ()

    def structure(self) -> Structure:
        rates = {model.ADMISSION: None, model.RECOVERY: self.recovery, model.DISCHARGE: self.discharge}
        lag_days = 0 if self.covariates else None
        return Structure(model.OCCUPANCY, rates, mobility_lag_days=lag_days, fits_infectious=self.covariates)


@dataclass(frozen=True, kw_only=True)
class Sird(Compartmental):
    """Susceptible, infectious, recovered and dead; the target is new deaths. A `recovery` of None is fitted."""

    recovery: float | None = None

    def structure(self) -> Structure:
        return Structure(model.FLOW, {model.ADMISSION: None, model.RECOVERY: self.recovery})


@dataclass(frozen=True, kw_only=True)
class SeirMobility(Compartmental):
    """SEIR whose transmission follows earlier mobility; the target is a fitted share of the infectious."""

    latent_days: float = 5.0
    infectious_days: float = 8.0
    mobility_lag_days: int = 21
    needs: ClassVar[tuple[str, ...]] = ("mobility",)

    def structure(self) -> Structure:
        rates = {model.SHARE: None, model.RECOVERY: 1 / self.infectious_days}
        return Structure(model.PREVALENCE, rates, 1 / self.latent_days, self.mobility_lag_days)


def _misses(latest: Floats, tolerated: float, durbin_watson: float, residuals: Floats) -> bool:
    """Whether the residuals of the `latest` values are neither small beside them, nor as rough as noise."""
    residuals = residuals[-len(latest) :]
    squares, changes = residuals @ residuals, residuals[1:] - residuals[:-1]
    return not (squares <= tolerated**2 * (latest @ latest) or changes @ changes > durbin_watson * squares)


def _driver(history: History, lag_days: int | None, count: int, steps: int) -> Floats:
    """Lagged mobility above its lowest value, in units of its largest; zeros if it did not move during the fit."""
    if lag_days is None:
        return np.zeros(count + steps)
    if history.mobility is None:
        raise FitError("no mobility up to the origin")
    span = _DRIVER_SCALED_DAYS // history.step_days
    times = np.arange(len(history) - count, len(history) + max(steps, span)) - round(lag_days / history.step_days)
    mobility = history.mobility.take(times, mode="clip")
    if np.ptp(mobility[: count - 1]) == 0:
        return np.zeros(count + steps)
    return (mobility[: count + steps] - mobility[: count + span].min()) / np.abs(mobility[: count + span]).max()
