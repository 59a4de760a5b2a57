"""Linear regressions on the previous values, applied step by step."""

from dataclasses import dataclass

from wardcast.data.forecasts import Intervals
from wardcast.data.history import Floats, History, Integers
from wardcast.errors import require_length
from wardcast.forecasters.limits import require_at_least
from wardcast.numerics.autoregression import lagged, linearise_autoregression, with_constant
from wardcast.numerics.bayesian_ridge import fit_bayesian_ridge
from wardcast.numerics.delta_method import Jacobian
from wardcast.numerics.intervals import LinearisedForecast


@dataclass(frozen=True)
class LinearRegression:
    """Least squares, or Bayesian ridge, on the previous `lags` values and a constant."""

    lags: int = 20
    bayesian: bool = False
    intervals: Intervals = "prediction"

    def __post_init__(self) -> None:
        require_at_least(self, 1, "lags")

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        return self.linearise(history, int(horizons[-1])).quantiles(history, horizons, levels, self.intervals)

    def linearise(self, history: History, steps: int) -> LinearisedForecast:
        require_length(len(history), 8)
        lags = min(self.lags, len(history) // 3)  # at least twice as many rows as lags
        series = history.values[None]
        regressors, observed = lagged(series, lags)[:-1], history.values[lags:]
        if self.bayesian:
            coefficients, design = fit_bayesian_ridge(regressors, observed)
        else:
            design = Jacobian.of(with_constant(regressors))
            coefficients = design.solve(observed)
        return linearise_autoregression(series, lags, coefficients[None], design, steps)
