"""Linear regressions on the previous values, applied step by step."""

from dataclasses import dataclass

from wardcast.errors import require_length
from wardcast.forecasts import Intervals
from wardcast.numerics.autoregression import lagged, linearise_autoregression, with_constant
from wardcast.numerics.bayesian_ridge import fit_bayesian_ridge
from wardcast.numerics.delta_method import Design
from wardcast.series import Floats, History, Integers


@dataclass(frozen=True)
class LinearRegression:
    """Least squares, or Bayesian ridge, on the previous `lags` values and a constant."""

    lags: int = 20
    bayesian: bool = False
    intervals: Intervals = "prediction"

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        lags = usable_lags(history, self.lags)
        series = history.values[None]
        regressors, observed = lagged(series, lags)[:-1], history.values[lags:]
        if self.bayesian:
            coefficients, design = fit_bayesian_ridge(regressors, observed)
        else:
            design = Design.of(with_constant(regressors))
            coefficients = design.solve(observed)
        linearised = linearise_autoregression(series, lags, coefficients[None], design, int(horizons[-1]))
        return linearised.quantiles(history, horizons, levels, self.intervals)


def usable_lags(history: History, lags: int) -> int:
    """Fewer lags in a short history, so that there are twice as many rows as lags."""
    require_length(len(history), 8)
    return min(lags, len(history) // 3)
