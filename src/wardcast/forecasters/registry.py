"""The built-in forecasters by name. Each is imported only when it is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any

from wardcast.forecasters.abilities import Forecaster


@dataclass(frozen=True)
class BuiltIn:
    """`home` is `module:Class` within this package; `settings` are the class's arguments."""

    home: str
    summary: str
    settings: Mapping[str, Any] = field(default_factory=dict)

    def build(self) -> Forecaster:
        module, name = self.home.split(":")
        return getattr(import_module(f"wardcast.forecasters.{module}"), name)(**self.settings)


CLASSIC: dict[str, BuiltIn] = {
    "moving_average": BuiltIn("classic.moving_average:MovingAverage", "The mean of the last 7 values; the baseline"),
    "arima": BuiltIn("classic.arima:Arima", "ARIMA(3,0,3) with a constant, by maximum likelihood"),
    "var": BuiltIn("classic.var:VectorAutoregression", "A vector autoregression with the infectious and mobility"),
    "exponential": BuiltIn("classic.exponential:Exponential", "An exponential curve through the last 15 days"),
    "exponential_multi": BuiltIn(
        "classic.exponential:ExponentialWithCovariates", "An exponential in time, lagged mobility and lagged infectious"
    ),
    "linear": BuiltIn("classic.regression:LinearRegression", "Least squares on the previous 20 values"),
    "bayesian": BuiltIn(
        "classic.regression:LinearRegression", "Bayesian ridge on the previous 20 values", {"bayesian": True}
    ),
    "sirh1": BuiltIn("classic.compartmental:Sirh", "SIRH with fixed recovery and discharge rates"),
    "sirh2": BuiltIn("classic.compartmental:Sirh", "SIRH with a fitted discharge rate", {"discharge": None}),
    "sirh3": BuiltIn("classic.compartmental:Sirh", "SIRH with a fitted recovery rate", {"recovery": None}),
    "sirh4": BuiltIn(
        "classic.compartmental:Sirh", "SIRH with both rates fitted", {"recovery": None, "discharge": None}
    ),
    "sirh_multi1": BuiltIn(
        "classic.compartmental:Sirh",
        "SIRH with mobility, fitted to the infectious too; fixed rates",
        {"covariates": True},
    ),
    "sirh_multi2": BuiltIn(
        "classic.compartmental:Sirh",
        "SIRH with mobility, fitted to the infectious too; fitted rates",
        {"covariates": True, "recovery": None, "discharge": None},
    ),
    "seir_mobility": BuiltIn("classic.compartmental:SeirMobility", "SEIR driven by mobility three weeks earlier"),
}

FORECASTERS: dict[str, BuiltIn] = {
    **CLASSIC,
    "arima_search": BuiltIn(
        "classic.arima:Arima", "ARIMA with the best order up to (3,0,3), by AICc", {"search": True}
    ),
    "sird": BuiltIn("classic.compartmental:Sird", "SIRD, for a target of new deaths"),
    "ridge": BuiltIn("regressor:Regressor", "Ridge regression on the previous 20 values", {"estimator": "ridge"}),
    "boosting": BuiltIn(
        "regressor:Regressor", "Gradient boosting on recent growth", {"estimator": "boosting", "relative": True}
    ),
    "forest": BuiltIn(
        "regressor:Regressor", "A random forest on recent growth", {"estimator": "forest", "relative": True}
    ),
    "svr": BuiltIn(
        "regressor:Regressor", "Support vector regression on recent growth", {"estimator": "svr", "relative": True}
    ),
    "curve_logistic": BuiltIn("curve:Curve", "A logistic curve through the current wave", {"family": "logistic"}),
    "curve_erf": BuiltIn("curve:Curve", "An error-function curve through the current wave", {"family": "erf"}),
    "flatline": BuiltIn("flatline:Flatline", "The last value, spread by past changes; the FluSight baseline"),
    "seasonal_naive": BuiltIn(
        "seasonal_naive:SeasonalNaive", "The same day of last week, or the same week of last year"
    ),
    "damped_trend": BuiltIn("damped_trend:DampedTrend", "A damped trend on the log scale"),
    "renewal": BuiltIn("renewal:Renewal", "A renewal (Rt) model with admission delay and length of stay"),
    "learned": BuiltIn("learned:Learned", "A quantile network trained on simulated outbreaks"),
    "learned_pooled": BuiltIn("learned:LearnedPooled", "The same network, shown the other locations too"),
    "own_past": BuiltIn("own_past:OwnPast", "A quantile forest fitted to the data's own past, over series and seasons"),
    "everyday": BuiltIn(
        "everyday.forecaster:Everyday", "Weekdays, holidays, the season and known inputs, over all sites"
    ),
    "stays": BuiltIn("stays.forecaster:Stays", "Patient flow: those present leave at their rates, and new ones come"),
    "chronos2": BuiltIn("chronos:Chronos", "Amazon's pretrained Chronos-2; needs the extra 'pretrained'"),
    "auto": BuiltIn("auto.forecaster:Auto", "The default: the network, adapted to the data's own past"),
}


def built_in(name: str) -> BuiltIn | None:
    """By its name, or as `chronos2:CHECKPOINT`."""
    family, _, checkpoint = name.partition(":")
    if family == "chronos2" and checkpoint:
        return replace(FORECASTERS[family], settings={"checkpoint": checkpoint})
    return FORECASTERS.get(name)
