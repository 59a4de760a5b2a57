"""The built-in forecasters by name. Each is imported only when it is asked for."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from wardcast.forecasts import Forecaster


@dataclass(frozen=True)
class Entry:
    """`home` is `module:Class` within this package; `settings` are the class's arguments."""

    home: str
    summary: str
    settings: Mapping[str, Any] = field(default_factory=dict)

    def build(self) -> Forecaster:
        module, name = self.home.split(":")
        return getattr(import_module(f"wardcast.forecasters.{module}"), name)(**self.settings)


CLASSIC: dict[str, Entry] = {
    "moving_average": Entry("moving_average:MovingAverage", "The mean of the last 7 values; the baseline"),
    "arima": Entry("arima:Arima", "ARIMA(3,0,3) with a constant, by maximum likelihood"),
    "var": Entry("var:VectorAutoregression", "A vector autoregression with the infectious and mobility"),
    "exponential": Entry("exponential:Exponential", "An exponential curve through the last 15 days"),
    "exponential_multi": Entry(
        "exponential:ExponentialWithCovariates", "An exponential in time, lagged mobility and lagged infectious"
    ),
    "linear": Entry("regression:LinearRegression", "Least squares on the previous 20 values"),
    "bayesian": Entry("regression:LinearRegression", "Bayesian ridge on the previous 20 values", {"bayesian": True}),
    "sirh1": Entry("compartmental:Sirh", "SIRH with fixed recovery and discharge rates"),
    "sirh2": Entry("compartmental:Sirh", "SIRH with a fitted discharge rate", {"discharge": None}),
    "sirh3": Entry("compartmental:Sirh", "SIRH with a fitted recovery rate", {"recovery": None}),
    "sirh4": Entry("compartmental:Sirh", "SIRH with both rates fitted", {"recovery": None, "discharge": None}),
    "sirh_multi1": Entry(
        "compartmental:Sirh", "SIRH with mobility, fitted to the infectious too; fixed rates", {"covariates": True}
    ),
    "sirh_multi2": Entry(
        "compartmental:Sirh",
        "SIRH with mobility, fitted to the infectious too; fitted rates",
        {"covariates": True, "recovery": None, "discharge": None},
    ),
    "seir_mobility": Entry("compartmental:SeirMobility", "SEIR driven by mobility three weeks earlier"),
}

FORECASTERS: dict[str, Entry] = {
    **CLASSIC,
    "arima_search": Entry("arima:Arima", "ARIMA with the best order up to (3,0,3), by AICc", {"search": True}),
    "sird": Entry("compartmental:Sird", "SIRD, for a target of new deaths"),
    "ridge": Entry("regressor:Regressor", "Ridge regression on the previous 20 values", {"estimator": "ridge"}),
    "boosting": Entry(
        "regressor:Regressor", "Gradient boosting on recent growth", {"estimator": "boosting", "relative": True}
    ),
    "forest": Entry(
        "regressor:Regressor", "A random forest on recent growth", {"estimator": "forest", "relative": True}
    ),
    "svr": Entry(
        "regressor:Regressor", "Support vector regression on recent growth", {"estimator": "svr", "relative": True}
    ),
    "curve_logistic": Entry("curve:Curve", "A logistic curve through the current wave", {"family": "logistic"}),
    "curve_erf": Entry("curve:Curve", "An error-function curve through the current wave", {"family": "erf"}),
    "flatline": Entry("flatline:Flatline", "The last value, spread by past changes; the FluSight baseline"),
    "damped_trend": Entry("damped_trend:DampedTrend", "A damped trend on the log scale"),
    "renewal": Entry("renewal:Renewal", "A renewal (Rt) model with admission delay and length of stay"),
    "learned": Entry("learned:Learned", "A quantile network trained on simulated outbreaks"),
    "auto": Entry("auto:Auto", "The default: the network, adapted to the data's own past"),
}
