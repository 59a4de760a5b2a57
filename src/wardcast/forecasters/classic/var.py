"""A vector autoregression of the target, the infectious and mobility."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from wardcast.data.forecasts import Intervals
from wardcast.data.history import Floats, History, Integers
from wardcast.errors import require_length
from wardcast.forecasters.limits import require_at_least
from wardcast.numerics.autoregression import lagged, linearise_autoregression, with_constant
from wardcast.numerics.delta_method import Jacobian


@dataclass(frozen=True)
class VectorAutoregression:
    """Least squares with a constant; BIC chooses up to `most_lags` lags. A covariate that never moved is left out."""

    most_lags: int = 7
    intervals: Intervals = "prediction"
    needs: ClassVar[tuple[str, ...]] = ("infectious", "mobility")

    def __post_init__(self) -> None:
        require_at_least(self, 1, "most_lags")

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        require_length(len(history), 10)
        covariates = [values for values in (history.infectious, history.mobility) if values is not None]
        series = np.array([history.values, *(values for values in covariates if np.ptp(values[:-1]) > 0)])
        lags = self.choose_lags(series)
        design = Jacobian.of(with_constant(lagged(series, lags)[:-1]))
        coefficients = design.solve(series[:, lags:].T).T
        linearised = linearise_autoregression(series, lags, coefficients, design, int(horizons[-1]))
        return linearised.quantiles(history, horizons, levels, self.intervals)

    def choose_lags(self, series: Floats) -> int:
        """By the BIC of the target's equation, on the same rows for every candidate."""
        count, length = series.shape
        most = max(1, min(self.most_lags, length // (4 * count + 1)))
        newest_first = lagged(series, most)[:-1].reshape(-1, count, most)[:, :, ::-1].swapaxes(1, 2)
        rows = len(newest_first)
        table = np.column_stack([np.ones(rows), newest_first.reshape(rows, -1), series[0, most:]])
        # In a QR factorisation the last column's tail holds what each leading set of regressors leaves unexplained.
        unexplained = np.cumsum(np.asarray(np.linalg.qr(table, mode="r"))[::-1, -1] ** 2)[::-1]
        sizes = 1 + count * np.arange(1, most + 1)
        rounding = 1e-20 * unexplained[0] + 1e-300
        return 1 + int(np.argmin(rows * np.log(unexplained[sizes] + rounding) + sizes * np.log(rows)))
