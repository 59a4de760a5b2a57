"""Any scikit-learn regressor on the previous values, applied step by step."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wardcast.data.forecasts import Intervals
from wardcast.data.history import Floats, History, Integers
from wardcast.errors import InputError, suggest
from wardcast.forecasters.classic.regression import LinearRegression
from wardcast.forecasters.inputs import indicator_inputs, known_inputs
from wardcast.forecasters.limits import require_at_least
from wardcast.numerics.autoregression import lagged
from wardcast.runtime.seeds import derive_seed

_PRESETS = ("ridge", "boosting", "forest", "svr")
_FOLDS = 3


@dataclass(frozen=True)
class Regressor:
    """A regression of each value on the `lags` before it.

    A scikit-learn regressor that is given as a model is wrapped in this, with `relative=True`.

    Your own estimator is also shown as many values of each indicator, and each known input's value for that step.
    Past the origin an indicator stays as it last was, so it helps as far ahead as it leads.

    Attributes:
        estimator: A scikit-learn regressor, which is cloned and so left as it is; or `ridge`, `boosting`, `forest`
            or `svr`.
        relative: Learn from log(1 + x) relative to the latest value. Without it, trees and kernels cannot forecast
            a level that they have not seen.
    """

    estimator: Any = "ridge"
    lags: int = 20
    relative: bool = False
    intervals: Intervals = "prediction"

    def __post_init__(self) -> None:
        require_at_least(self, 1, "lags")
        if isinstance(self.estimator, str):
            if self.estimator not in _PRESETS:
                raise InputError(f"Regressor: no estimator '{self.estimator}'. {suggest(self.estimator, _PRESETS)}")
        elif isinstance(self.estimator, type) or not hasattr(self.estimator, "predict"):
            raise InputError(f"Regressor: {self.estimator!r} cannot predict. Give an instance, such as Ridge().")

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        if not self.relative:
            return self._forecast(history, horizons, levels)
        logs = replace(
            history, recorded=np.log1p(history.values.clip(0)), known_population=np.log1p(history.population)
        )
        return np.minimum(np.expm1(self._forecast(logs, horizons, levels)), history.population)

    def _forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        from sklearn.model_selection import PredefinedSplit, cross_val_predict

        # An estimator has no gradient, so a linear model of the same rows says how errors spread.
        steps = int(horizons[-1])
        linear = LinearRegression(self.lags, bayesian=True).linearise(history, steps)
        lags = len(history) - linear.observed.shape[1]
        rows = lagged(history.values[None], lags)
        bases = rows[:-1, -1] * self.relative
        inputs = self._inputs(history, lags, steps)
        regressors, outcomes = np.hstack([rows[:-1] - bases[:, None], inputs[:-steps]]), history.values[lags:] - bases

        estimator = self._unfitted(history)
        folds = PredefinedSplit(np.arange(len(outcomes)) % _FOLDS)
        residuals = (outcomes - cross_val_predict(estimator, regressors, outcomes, cv=folds))[None]
        estimator.fit(regressors, outcomes)
        path = np.concatenate([rows[-1], np.empty(steps)])
        for step in range(steps):
            recent = path[step : step + lags]
            base = recent[-1] * self.relative
            path[step + lags] = base + estimator.predict(np.append(recent - base, inputs[step - steps])[None]).item()

        linearised = replace(
            linear,
            path=path[None, lags:],
            residuals=residuals,
            basis=linear.basis[:, :, :0],  # no fit has taken up any of a held-out residual
            covariance=np.mean(residuals**2, keepdims=True),
        )
        return linearised.quantiles(history, horizons, levels, self.intervals)

    def _inputs(self, history: History, lags: int, steps: int) -> Floats:
        """A row for each value from the one after the first `lags` to the last step ahead."""
        columns = [np.empty((len(history) + steps - lags, 0))]
        if isinstance(self.estimator, str):
            return columns[0]
        for values in indicator_inputs(history, steps):
            is_count = self.relative and values.min() >= 0
            windows = sliding_window_view(np.log1p(values) if is_count else values, lags)[:-1]
            columns.append(windows - is_count * windows[:, -1:])
        # With the value before it, since the outcome may be a change from that step.
        columns += [sliding_window_view(values, 2)[lags - 1 :] for values in known_inputs(history, steps)]
        return np.hstack(columns)

    def _unfitted(self, history: History) -> Any:
        from sklearn.base import clone

        estimator = _preset(self.estimator) if isinstance(self.estimator, str) else clone(self.estimator)
        seed = derive_seed(history.seed, "regressor", history.name, str(history.origin)) % 2**32
        settings = estimator.get_params()
        unseeded = [name for name in settings if name.endswith("random_state") and settings[name] is None]
        return estimator.set_params(**dict.fromkeys(unseeded, seed))


def _preset(name: str) -> Any:
    from sklearn.compose import TransformedTargetRegressor
    from sklearn.ensemble import GradientBoostingRegressor, RandomForestRegressor
    from sklearn.linear_model import RidgeCV
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import StandardScaler
    from sklearn.svm import SVR

    return {
        "ridge": make_pipeline(StandardScaler(), RidgeCV(np.logspace(-6, 3, 10))),
        "boosting": GradientBoostingRegressor(n_estimators=40, learning_rate=0.15, max_features=0.3),
        "forest": RandomForestRegressor(n_estimators=30, min_samples_leaf=3, max_features=0.3),
        "svr": TransformedTargetRegressor(make_pipeline(StandardScaler(), SVR()), transformer=StandardScaler()),
    }[name]
