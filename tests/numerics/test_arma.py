import numpy as np
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA

from wardcast.numerics.arma import fit_arma, polynomials, run_arma

pytestmark = pytest.mark.filterwarnings("ignore")

STATIONARY = 80 + lfilter([1, 0.5, 0.2], [1, -1.1, 0.4], np.random.default_rng(6).normal(0, 4, 150))
WAVE = np.random.default_rng(7).poisson(5 + 2000 * np.exp(-(((np.arange(120) - 80) / 25) ** 2))).astype(float)


@pytest.mark.parametrize(("p", "q"), [(3, 3), (2, 1), (1, 3), (2, 0), (0, 2), (0, 0)])
def test_likelihood_and_forecast_are_those_of_the_kalman_filter(p, q):
    fit = fit_arma(STATIONARY, p, q)
    phi, theta, _ = polynomials(fit.parameters, p)
    model = ARIMA(STATIONARY, order=(p, 0, q), concentrate_scale=True)
    filtered = model.filter(np.concatenate([[fit.mean], phi[:p], theta[:q]]))
    assert fit.log_likelihood == pytest.approx(filtered.llf, abs=1e-5)
    np.testing.assert_allclose(run_arma(fit.parameters, STATIONARY, p, fit.mean, 9)[1], filtered.forecast(9), rtol=1e-6)


@pytest.mark.parametrize(("values", "p", "q"), [(STATIONARY, 2, 2), (WAVE, 3, 3), (WAVE[:60], 3, 3)])
def test_the_maximum_is_at_least_that_of_statsmodels(values, p, q):
    assert fit_arma(values, p, q).log_likelihood >= ARIMA(values, order=(p, 0, q)).fit().llf - 1e-3
