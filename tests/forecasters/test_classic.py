"""Each classic family against a library, a hand calculation, or the truth that its data were made from."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.integrate import odeint
from scipy.optimize import curve_fit
from scipy.signal import lfilter
from sklearn import linear_model
from sklearn.ensemble import ExtraTreesRegressor

from wardcast.data.history import History, continued
from wardcast.errors import InputError
from wardcast.forecasters.classic.arima import Arima
from wardcast.forecasters.classic.compartmental import SeirMobility, Sird, Sirh
from wardcast.forecasters.classic.exponential import Exponential, ExponentialWithCovariates
from wardcast.forecasters.classic.moving_average import MovingAverage
from wardcast.forecasters.classic.regression import LinearRegression
from wardcast.forecasters.classic.var import VectorAutoregression
from wardcast.forecasters.regressor import Regressor

HORIZONS = np.arange(1, 15)
AUTOREGRESSIVE = 900 + lfilter([1], [1, -1.2, 0.4], np.random.default_rng(9).normal(0, 5, 200))


def history_of(values, step_days=1, **covariates):
    return History("ward", np.array(values, dtype=float), date(2021, 1, 1), step_days, covariates=covariates)


def point(forecaster, history, horizons=HORIZONS):
    return forecaster.forecast(history, horizons, np.array([0.5]))[:, 0]


def deviation(forecaster, history, intervals="confidence"):
    quantiles = replace(forecaster, intervals=intervals).forecast(history, HORIZONS, stats.norm.cdf([-1, 1]))
    return np.ptp(quantiles, axis=1) / 2


def step_by_step(predict, values, lags=20):
    values = list(values)
    for _ in HORIZONS:
        values.append(predict(np.array([values[-lags:]])).item())
    return np.array(values[-len(HORIZONS) :])


def frame(values, lags=20):
    return np.array([values[start : start + lags] for start in range(len(values) - lags)]), values[lags:]


def test_moving_average_by_hand():
    history = history_of([1000, 21, 25, 22, 30, 28, 24, 32])
    assert point(MovingAverage(), history) == pytest.approx(26)
    assert deviation(MovingAverage(), history) == pytest.approx(np.sqrt(17 / 7))
    assert deviation(MovingAverage(), history, "prediction") == pytest.approx(np.sqrt(17 * 8 / 7))


def test_moving_average_covers_as_normal_intervals_from_seven_values_do():
    draws = np.random.default_rng(10).normal(100, 5, (2000, 8))
    bounds = np.array([MovingAverage().forecast(history_of(draw[:7]), [1], [0.025, 0.975])[0] for draw in draws])
    covered = (bounds[:, 0] <= draws[:, 7]) & (draws[:, 7] <= bounds[:, 1])
    assert covered.mean() == pytest.approx(1 - 2 * stats.t.sf(1.96, 6), abs=0.02)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("order", "trend"), [((2, 0, 1), "c"), ((1, 1, 1), "t")])
def test_arima_matches_statsmodels(order, trend):
    values = AUTOREGRESSIVE if trend == "c" else 9000 + np.cumsum(AUTOREGRESSIVE - 899)
    expected = sm.tsa.ARIMA(values, order=order, trend=trend).fit().get_forecast(14)
    np.testing.assert_allclose(point(Arima(order), history_of(values)), expected.predicted_mean, atol=0.5)
    np.testing.assert_allclose(deviation(Arima(order), history_of(values), "prediction"), expected.se_mean, rtol=0.25)


@pytest.mark.filterwarnings("ignore")
def test_the_order_search_agrees_with_statsmodels():
    aicc = {(p, q): sm.tsa.ARIMA(AUTOREGRESSIVE, order=(p, 0, q)).fit().aicc for p in range(3) for q in range(2)}
    fit = Arima((2, 0, 1), search=True).fit(AUTOREGRESSIVE)
    assert (fit.p, len(fit.parameters) - fit.p) == min(aicc, key=aicc.get)


def test_var_finds_its_lags_and_matches_statsmodels():
    rng = np.random.default_rng(11)
    mobility = 1 + rng.normal(0, 0.1, 200)
    values = 50 + 0.4 * np.roll(AUTOREGRESSIVE, 3) + 20 * np.roll(mobility, 1) + rng.normal(0, 1, 200)
    series = np.column_stack([values, AUTOREGRESSIVE, mobility])
    history = history_of(values, infectious=AUTOREGRESSIVE, mobility=mobility)
    expected = sm.tsa.VAR(series).fit(3)
    np.testing.assert_allclose(point(VectorAutoregression(), history), expected.forecast(series[-3:], 14)[:, 0])
    spread = np.sqrt(expected.mse(14)[:, 0, 0])
    np.testing.assert_allclose(deviation(VectorAutoregression(), history, "prediction"), spread, rtol=0.25)

    still = history_of(values, infectious=AUTOREGRESSIVE, mobility=np.ones(200))
    without = point(VectorAutoregression(), history_of(values, infectious=AUTOREGRESSIVE))
    np.testing.assert_allclose(point(VectorAutoregression(), still), without)


def test_linear_matches_least_squares_and_its_delta_method():
    regressors, outcomes = frame(AUTOREGRESSIVE)
    fit = sm.OLS(outcomes, sm.add_constant(regressors)).fit()

    def path(coefficients):
        return step_by_step(lambda row: coefficients[0] + row @ coefficients[1:], AUTOREGRESSIVE)

    gradient = np.array([path(fit.params + 1e-20j * unit).imag / 1e-20 for unit in np.eye(21)])
    expected = np.sqrt(np.diag(gradient.T @ fit.cov_params() @ gradient))
    np.testing.assert_allclose(point(LinearRegression(), history_of(AUTOREGRESSIVE)), path(fit.params))
    np.testing.assert_allclose(deviation(LinearRegression(), history_of(AUTOREGRESSIVE)), expected, rtol=1e-6)


@pytest.mark.parametrize("values", [AUTOREGRESSIVE, AUTOREGRESSIVE[:60], np.round(5 * 1.06 ** np.arange(90))])
def test_bayesian_matches_scikit_learn(values):
    expected = step_by_step(linear_model.BayesianRidge().fit(*frame(values)).predict, values)
    np.testing.assert_allclose(point(LinearRegression(bayesian=True), history_of(values)), expected, rtol=1e-6)


def test_any_regressor_fits_the_same_frame():
    history, estimator = history_of(AUTOREGRESSIVE), linear_model.LinearRegression()
    np.testing.assert_allclose(point(Regressor(estimator), history), point(LinearRegression(), history))
    assert not hasattr(estimator, "coef_")


def test_relative_trees_follow_growth_and_the_seed():
    trees, growth = Regressor(ExtraTreesRegressor(3), relative=True), 1000 * 1.04 ** np.arange(84)
    np.testing.assert_allclose(point(trees, history_of(growth[:70])), growth[70:], rtol=0.01)
    history = history_of(AUTOREGRESSIVE)
    np.testing.assert_array_equal(point(trees, history), point(trees, history))
    assert (point(trees, history) != point(trees, replace(history, seed=1))).any()


def test_exponential_matches_scipy_and_its_delta_method():
    def curve(t, a, b, c):
        return a * np.exp(b * t) + c

    days, ahead = np.arange(15.0), 14.0 + HORIZONS
    values = curve(days, 80, 0.11, 300) + np.random.default_rng(12).normal(0, 3, 15)
    (a, b, c), covariance = curve_fit(curve, days, values, [80, 0.11, 300])
    gradient = np.array([np.exp(b * ahead), a * ahead * np.exp(b * ahead), np.ones(14)])
    history = history_of([9999, 0, *values])
    np.testing.assert_allclose(point(Exponential(), history), curve(ahead, a, b, c), rtol=1e-4)
    expected = np.sqrt(np.diag(gradient.T @ covariance @ gradient))
    np.testing.assert_allclose(deviation(Exponential(), history), expected, rtol=1e-3)


def test_exponential_continues_a_straight_line():
    np.testing.assert_allclose(point(Exponential(), history_of(10 + 3 * np.arange(20))), 67 + 3 * HORIZONS, rtol=1e-4)


@pytest.mark.parametrize(("step_days", "lags"), [(1, (5, 14)), (1, (0, 9)), (7, (1, 2))])
def test_the_lag_search_finds_both_lags(step_days, lags):
    rng, steps = np.random.default_rng(13), np.arange(60 + lags[1])
    mobility, infectious = rng.uniform(0.5, 1, 60), rng.uniform(500, 2000, 60)
    exponent = 0.7 * mobility[(steps - lags[0]).clip(0, 59)] + 0.02 * steps + 3e-4 * infectious[steps - lags[1]]
    values = 50 * np.exp(exponent) + 20
    history = history_of(values[:60], step_days, mobility=mobility, infectious=infectious)
    np.testing.assert_allclose(point(ExponentialWithCovariates(), history, HORIZONS[: lags[1]]), values[60:], rtol=1e-4)


def test_counts_continue_with_fading_growth():
    assert continued(np.array([99.0, 199.0]), 1, 7)[-1] == pytest.approx(200 * 2 ** (0.9**7) - 1)


def outbreak(transmission, recovery=0.2, admission=0.02, discharge=0.2, latent=None):
    """I and H on each day, for a daily `transmission`."""

    def flow(state, _, beta):
        s, e, i, h = state
        infections = beta * s * i / 1e6
        onsets = e / latent if latent else infections
        return -infections, infections - onsets, onsets - (recovery + admission) * i, admission * i - discharge * h

    states = [np.array([1e6 - 1, 0, 1, 0])]
    for beta in transmission[:-1]:
        states.append(odeint(flow, states[-1], [0, 1], args=(beta,))[-1])
    return np.array(states).T[2:]


STEADY = np.full(99, 0.38)
MOBILITY = np.where((np.arange(99) > 40) & (np.arange(99) < 75), 0.6, 1.1)


@pytest.mark.parametrize("first_day", [0, 50])
@pytest.mark.parametrize(
    ("recovery", "discharge", "forecaster"),
    [
        (0.2, 0.2, Sirh()),
        (0.2, 0.07, Sirh(discharge=None)),
        (0.17, 0.2, Sirh(recovery=None)),
        (0.17, 0.07, Sirh(recovery=None, discharge=None)),
        (1 / 8, 1 / 18, Sirh(recovery=1 / 8, discharge=1 / 18)),
    ],
)
def test_sirh_continues_its_own_outbreak_wherever_the_data_begin(recovery, discharge, forecaster, first_day):
    _, hospitalized = outbreak(STEADY, recovery, discharge=discharge)
    np.testing.assert_allclose(point(forecaster, history_of(hospitalized[first_day:85])), hospitalized[85:], rtol=0.02)


def test_sirh_rates_are_per_day_in_weekly_data():
    _, hospitalized = outbreak(STEADY)
    forecast = point(Sirh(), history_of(hospitalized[:85:7], 7), HORIZONS[:2])
    np.testing.assert_allclose(forecast, hospitalized[[91, 98]], rtol=0.01)


def test_a_second_wave_is_fitted_from_its_own_start():
    _, hospitalized = outbreak(STEADY)
    history = history_of([*outbreak(np.full(150, 0.45))[1], *hospitalized[:70]])
    np.testing.assert_allclose(point(Sirh(), history), hospitalized[70:84], rtol=0.02)
    assert point(Sirh(start="seeded"), history)[-1] < hospitalized[83] / 2


@pytest.mark.parametrize("first_day", [0, 45])
@pytest.mark.parametrize(("rate", "setting"), [(0.2, 0.2), (0.12, None)])
def test_the_joint_fit_learns_from_mobility_and_the_infectious(rate, setting, first_day):
    infectious, hospitalized = outbreak(0.15 + 0.25 * MOBILITY, rate, discharge=rate)
    seen = slice(first_day, 85)
    history = history_of(hospitalized[seen], infectious=infectious[seen], mobility=MOBILITY[seen])
    forecaster = Sirh(recovery=setting, discharge=setting, covariates=True)
    np.testing.assert_allclose(point(forecaster, history), hospitalized[85:], rtol=0.01)
    rising = infectious[seen] * np.linspace(0.3, 1, len(history))
    misled = replace(history, covariates={**history.covariates, "infectious": rising})
    assert point(forecaster, misled)[-1] != pytest.approx(point(forecaster, history)[-1], rel=0.005)


def test_seir_uses_mobility_that_has_yet_to_act_and_starts_at_the_last_observation():
    infectious, _ = outbreak(0.1 + 0.35 * MOBILITY[(np.arange(99) - 21).clip(0)], 1 / 8, 0, latent=5)
    target = 0.07 * infectious
    np.testing.assert_allclose(
        point(SeirMobility(), history_of(target[:85], mobility=MOBILITY[:85])), target[85:], rtol=0.01
    )
    target[84] += 2
    first = point(SeirMobility(), history_of(target[:85], mobility=MOBILITY[:85]))[0]
    assert first - target[85] == pytest.approx(2, abs=0.5)


@pytest.mark.parametrize("first_day", [0, 50])
def test_sird_continues_new_deaths(first_day):
    deaths = 0.004 * outbreak(STEADY, 0.19, 0.004)[0]
    np.testing.assert_allclose(point(Sird(), history_of(deaths[first_day:85])), deaths[85:], rtol=0.02)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: MovingAverage(window=0), "window is 0"),
        (lambda: Arima((1, -1, 0)), "order is"),
        (lambda: Sirh(discharge=-0.1), "discharge is -0.1"),
        (lambda: Sirh(start="seed"), "Choose from: auto, seeded, fitted"),
        (lambda: Regressor("forrest"), "Did you mean 'forest'"),
        (lambda: Regressor(linear_model.Ridge), "Give an instance"),
    ],
)
def test_impossible_settings_are_refused_at_once(make, message):
    with pytest.raises(InputError, match=message):
        make()
