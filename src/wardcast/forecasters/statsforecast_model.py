"""A model of Nixtla's statsforecast as a forecaster."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wardcast.data.history import Floats, History, Integers
from wardcast.forecasters.inputs import known_inputs


@dataclass(frozen=True)
class StatsForecastModel:
    """A statsforecast model, such as `AutoETS(season_length=7)`. One that is given as a model is wrapped in this.

    It is shown the known inputs if it takes exogenous regressors. It gets no indicators, since it would need their
    future. One without intervals gets them from its hindcasts.

    Attributes:
        log: Fit it to log(1 + x), which suits counts that grow and shrink in proportion.
    """

    model: Any
    log: bool = False

    @property
    def name(self) -> str:
        return str(getattr(self.model, "alias", type(self.model).__name__))

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        steps, now = int(horizons[-1]), len(history)
        given: dict[str, Any] = {
            "y": np.log1p(history.values.clip(0)) if self.log else history.values.copy(),
            "h": steps,
        }
        # An input that has never changed cannot be told from the model's constant.
        inputs = [each for each in known_inputs(history, steps) if np.ptp(each[:now])]
        if inputs and getattr(self.model, "uses_exog", False):
            given |= {"X": np.transpose(inputs)[:now], "X_future": np.transpose(inputs)[now:]}
        percents = np.abs(200 * levels - 100).round(6).tolist()
        try:
            found = self.model.forecast(**given, level=sorted(set(percents) - {0}) or None)
        except Exception:  # each model has its own way to say that it has no intervals; a real failure comes again
            values = np.asarray(self.model.forecast(**given)["mean"])
        else:
            keys = [
                f"{'lo' if level < 0.5 else 'hi'}-{each}" if each else "mean"
                for level, each in zip(levels, percents, strict=True)
            ]
            values = np.column_stack([found[key] for key in keys])
        return (np.expm1(values) if self.log else values)[horizons - 1]
