"""On data drawn from a model itself, its 95% prediction intervals cover about 95%."""

from datetime import date
from functools import cache

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.signal import lfilter

from wardcast.data.history import History
from wardcast.forecasters.registry import CLASSIC, FORECASTERS

HORIZONS = np.array([1, 7, 14])
DAYS = 100  # the last 14 are to be forecast
MOBILITY = 1 + 0.25 * np.sin(np.minimum(np.arange(DAYS), DAYS - 15) / 9)  # constant from the origin on
DRAWS = 150


def constant(rng, mean):
    return mean + 30 + rng.normal(0, 6, mean.shape)


def poisson(rng, mean):
    return rng.poisson(mean).astype(float)


def proportional(rng, mean):
    return mean * (1 + rng.normal(0, 0.05, mean.shape))


def steady(rng, mean):
    return mean + rng.normal(0, 0.01 * mean.max(), mean.shape)


@cache
def epidemic(a, b, recovery, admission, discharge, latent=None, lag=0):
    def flow(state, _, transmission):
        s, e, i, h = state
        infections = transmission * s * i / 1e6
        onsets = infections if latent is None else e / latent
        return -infections, infections - onsets, onsets - (recovery + admission) * i, admission * i - discharge * h

    states = [np.array([1e6 - 1, 0, 1, 0])]
    for day in range(DAYS - 1):
        states.append(odeint(flow, states[-1], [0, 1], args=(a + b * MOBILITY[max(day - lag, 0)],))[-1])
    return np.array(states).T


def sirh(*rates):
    def draw(rng, noise):
        _, _, infectious, hospitalized = epidemic(*rates)
        return noise(rng, hospitalized), noise(rng, infectious)

    return draw


def share_of_infectious(share, *rates):
    return lambda rng, noise: (noise(rng, share * epidemic(*rates)[2]), INFECTIOUS)


def curve(mean):
    return lambda rng, noise: (noise(rng, mean), INFECTIOUS)


def arma(phi, theta):
    def draw(rng, _):
        return 500 + lfilter([1, *theta], [1, *-np.array(phi)], rng.normal(0, 10, 400))[-200:], None

    return draw


def vector_autoregression(rng, _):
    transition = np.array([[0.7, 0.05, 0.0], [0.0, 0.8, 300.0], [0.0, 0.0, 0.7]])
    mixing = np.array([[5.0, 3.0, 0.0], [0.0, 40.0, 0.0], [0.0, 0.0, 0.05]])
    states = [np.zeros(3)]
    for shock in rng.normal(size=(250, 3)):
        states.append(transition @ states[-1] + mixing @ shock)
    return (np.array(states[-200:]) + np.array([500, 5000, 1])).T


INFECTIOUS = np.random.default_rng(0).uniform(500, 1500, DAYS)
LAGGED = np.maximum(np.arange(DAYS) - np.array([[4], [14]]), 0)
EXPONENT = 0.8 * MOBILITY[LAGGED[0]] + 0.02 * np.arange(DAYS) + 4e-4 * INFECTIOUS[LAGGED[1]]

AUTOREGRESSIONS = {  # whose shocks are their noise
    "arima": arma([0.9, -0.3, 0.2], [0.5, 0.3, 0.2]),
    "var": vector_autoregression,
    "linear": arma([0.6, 0.3, -0.1], []),
    "bayesian": arma([0.6, 0.3, -0.1], []),
}
CURVES = {
    "exponential": curve(8 * np.exp(0.06 * np.arange(DAYS)) + 40),
    "exponential_multi": curve(100 * np.exp(EXPONENT) + 50),
    "sirh1": sirh(0.38, 0, 0.2, 0.02, 0.2),
    "sirh2": sirh(0.38, 0, 0.2, 0.02, 0.1),
    "sirh3": sirh(0.3, 0, 0.12, 0.02, 0.2),
    "sirh4": sirh(0.3, 0, 0.12, 0.02, 0.1),
    "sirh_multi1": sirh(0.18, 0.2, 0.2, 0.02, 0.2),
    "sirh_multi2": sirh(0.1, 0.2, 0.12, 0.02, 0.1),
    "seir_mobility": share_of_infectious(0.05, 0.2, 0.3, 1 / 8, 0, 0, 5, 21),
    "sird": share_of_infectious(0.005, 0.3, 0, 0.12, 0.005, 0),
}
WORLDS = AUTOREGRESSIONS | CURVES
KNOWN_FAILURES = {
    constant: {"sirh1", "sirh3", "sirh4", "sirh_multi2", "seir_mobility", "sird"},
    poisson: {"exponential_multi"},
    proportional: {"exponential_multi", "sirh2", "sirh3", "sirh4", "sirh_multi2"},
    steady: {"sirh2"},
}
KNOWN = pytest.mark.xfail(strict=True, raises=AssertionError, reason="docs/models.md gives the coverage and the cause")
PAIRS = [(name, None) for name in AUTOREGRESSIONS] + [
    pytest.param(name, noise, marks=[KNOWN] if name in failing else [])
    for name in CURVES
    for noise, failing in KNOWN_FAILURES.items()
]


def coverage(name, noise, draws):
    """The share of outcomes in the 50% and 95% intervals, (2, horizons)."""
    rng, forecaster, hits = np.random.default_rng(5), FORECASTERS[name].build(), []
    for _ in range(draws):
        target, infectious, mobility = (*WORLDS[name](rng, noise), MOBILITY)[:3]
        covariates = {} if infectious is None else {"infectious": infectious[:-14], "mobility": mobility[:-14]}
        history = History("drawn", target[:-14], date(2021, 1, 1), covariates=covariates, known_population=1e6)
        quantiles = forecaster.forecast(history, HORIZONS, np.array([0.025, 0.25, 0.75, 0.975]))
        outcome = target[HORIZONS - 15]
        hits.append([(quantiles[:, low] <= outcome) & (outcome <= quantiles[:, -1 - low]) for low in (1, 0)])
    return np.mean(hits, axis=0)


def test_every_classic_model_has_a_world():
    assert set(CLASSIC) <= {*WORLDS, "moving_average"}  # whose coverage is known exactly, and tested with it


@pytest.mark.parametrize(("name", "noise"), PAIRS)
def test_prediction_intervals_cover_their_own_data(name, noise):
    half, most = coverage(name, noise, DRAWS)
    assert 0.9 <= most.mean() <= 0.995
    assert most.min() >= 0.87
    assert 0.4 <= half.mean() <= 0.64
