"""ARIMA by exact maximum likelihood."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from wardcast.data.forecasts import Intervals
from wardcast.data.history import Floats, History, Integers
from wardcast.errors import require_length
from wardcast.forecasters.limits import require_at_least
from wardcast.numerics.arma import DIFFERENCE_STEP, ArmaFit, fit_arma, polynomials, run_arma
from wardcast.numerics.autoregression import impulse_response
from wardcast.numerics.delta_method import Jacobian
from wardcast.numerics.intervals import LinearisedForecast, residual_covariance


@dataclass(frozen=True)
class Arima:
    """ARIMA(p, d, q) with a constant. With `search`, p and q are upper limits and the lowest AICc decides."""

    order: tuple[int, int, int] = (3, 0, 3)
    search: bool = False
    intervals: Intervals = "prediction"

    def __post_init__(self) -> None:
        require_at_least(self, 0, "order")

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        p, differences, q = self.order
        require_length(len(history), differences + _least_length(0 if self.search else p + q))
        values = np.diff(history.values, differences)
        fit = self.fit(values)
        linearised = _linearise(fit, history.values, differences, int(horizons[-1]))
        return linearised.quantiles(history, horizons, levels, self.intervals)

    def fit(self, values: Floats) -> ArmaFit:
        """The fit to values that have already been differenced."""
        p, _, q = self.order
        if np.ptp(values) == 0:
            return ArmaFit(np.empty(0), 0, float(values[0]), np.inf)
        if not self.search:
            return fit_arma(values, p, q)
        orders = [order for order in product(range(p + 1), range(q + 1)) if _least_length(sum(order)) <= len(values)]
        return min((fit_arma(values, *order) for order in orders), key=lambda fit: _aicc(fit, len(values)))


def _least_length(coefficients: int) -> int:
    return 2 * coefficients + 4


def _aicc(fit: ArmaFit, count: int) -> float:
    parameters = len(fit.parameters) + 2
    return -2 * fit.log_likelihood + 2 * parameters * count / (count - parameters - 1)


def _linearise(fit: ArmaFit, series: Floats, differences: int, steps: int) -> LinearisedForecast:
    values = np.array(np.diff(series, differences))
    count = len(values)

    def run(point: Floats) -> Floats:
        errors, ahead, _, _ = run_arma(point[:-1], values, fit.p, point[-1], steps)
        for order in reversed(range(differences)):
            ahead = np.diff(series, order)[-1] + np.cumsum(ahead)
        return np.concatenate([values - errors[-count:], ahead])

    estimate = np.append(fit.parameters, fit.mean)
    curve = run(estimate)
    moves = np.append(np.full(len(fit.parameters), DIFFERENCE_STEP), 1 + np.ptp(values))  # the mean acts linearly
    derivatives = np.array([run(estimate + move) - curve for move in np.diag(moves)]).T / moves
    design = Jacobian.of(derivatives[:count])

    phi, theta, _ = polynomials(fit.parameters, fit.p)
    # These are the ψ weights of θ(B)/φ(B). The zeros are a spare lag, which white noise needs, and the constant.
    response = impulse_response(np.concatenate([[0], phi[::-1], [0]])[None], steps)[0]
    response = np.convolve(response, np.append(1, theta))[:steps]
    for _ in range(differences):
        response = np.cumsum(response)
    residuals = (values - curve[:count])[None]
    return LinearisedForecast(
        observed=series[None, differences:],
        residuals=residuals,
        path=curve[None, count:],
        basis=design.basis[None],
        influence=design.influence(derivatives[count:])[None],
        covariance=residual_covariance(residuals, len(estimate)),
        response=response[None],
    )
