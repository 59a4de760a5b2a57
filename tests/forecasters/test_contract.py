"""What every registered forecaster owes its callers, before the guard repairs anything."""

import re
from dataclasses import fields, replace
from datetime import date

import numpy as np
import pytest

from wardcast.data.forecasts import LEVELS
from wardcast.data.history import History
from wardcast.errors import TOO_SHORT, FitError
from wardcast.forecasters.abilities import abilities
from wardcast.forecasters.registry import CLASSIC, FORECASTERS

HORIZONS = np.array([1, 2, 7, 14])
DAYS = np.arange(70)
WAVE = np.random.default_rng(1).poisson(20 + 900 * np.exp(-(((DAYS - 55) / 22) ** 2))).astype(float)


def history_of(values, mobility=None, **settings):
    values = np.array(values, dtype=float)
    steps = np.arange(len(values))
    infectious = np.round(9 * values + 3 * np.sqrt(values) * np.cos(steps))
    covariates = {"infectious": infectious, "mobility": 1 + 0.3 * np.sin(steps / 11) if mobility is None else mobility}
    covariates["admissions"] = np.round(values / 6)
    return History("ward", values, date(2021, 3, 6), covariates=covariates, **settings)


# Each case, and the only reasons for which a forecaster may decline it.
ABSURD = ("forecast above the population", "forecast far below zero")
CASES = {
    "a wave": (history_of(WAVE), None),
    "zeros": (history_of(np.zeros(70), np.ones(70)), None),
    "a constant": (history_of(np.full(70, 250)), None),
    "one observation": (history_of([5]), TOO_SHORT),
    "three observations": (history_of([5, 9, 14]), TOO_SHORT),
    "twenty observations": (history_of(WAVE[:20]), None),
    "a spike": (history_of(np.where(DAYS == 60, 5000, 10)), ABSURD),
    "a spike at the origin": (history_of(np.where(DAYS == 69, 5000, 10)), ABSURD),
    "explosive growth": (history_of(np.round(1.5 ** DAYS[:31])), ABSURD),
    "constant mobility": (history_of(WAVE, np.ones(70)), None),
    "gaps": (history_of(np.where(DAYS % 7 == 3, np.nan, WAVE)), None),
    "weekly": (history_of(WAVE[::2], step_days=7), None),
    "small rates": (history_of(WAVE / 1000), None),
    "a small population": (history_of(WAVE, known_population=20_000), None),
}


@pytest.fixture(params=[name for name in FORECASTERS if name != "chronos2"])  # it has its own tests, on small weights
def forecaster(request):
    return FORECASTERS[request.param].build()


def assert_valid(quantiles, history, shape):
    assert quantiles.shape == shape
    assert np.isfinite(quantiles).all()
    assert (np.diff(quantiles, axis=1) >= 0).all()
    assert 0 <= quantiles.min() <= quantiles.max() <= history.population


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("case", CASES)
def test_quantiles_are_finite_ordered_and_non_negative(forecaster, case):
    history, excuse = CASES[case]
    try:
        quantiles = forecaster.forecast(history, HORIZONS, LEVELS)
    except FitError as error:
        if excuse and str(error).startswith(excuse):
            return
        if history.step_days > 1 and re.search("needs daily counts|needs 53", str(error)):
            return
        raise
    assert_valid(quantiles, history, (len(HORIZONS), len(LEVELS)))


def test_data_after_the_origin_and_other_origins_change_nothing(forecaster):
    whole = history_of(WAVE)
    altered = history_of(np.where(DAYS < 50, WAVE, 0), np.where(DAYS < 50, whole.mobility, 0.1))
    forecaster.forecast(altered, HORIZONS, LEVELS)
    first, second = (forecaster.forecast(history.cut(50), HORIZONS, LEVELS) for history in (whole, altered))
    np.testing.assert_array_equal(first, second)


def test_any_horizons_and_levels(forecaster):
    history = history_of(WAVE[:62])
    assert_valid(forecaster.forecast(history, np.array([1]), np.array([0.5])), history, (1, 1))
    settled = history_of(np.random.default_rng(2).poisson(300, 70))
    assert_valid(forecaster.forecast(settled, np.array([3, 30]), np.array([0.001, 0.33, 0.999])), settled, (2, 3))


def test_declared_needs_are_enough(forecaster):
    history = history_of(WAVE)
    history = replace(history, covariates={name: history.covariates[name] for name in abilities(forecaster).needs})
    assert_valid(forecaster.forecast(history, HORIZONS, LEVELS), history, (len(HORIZONS), len(LEVELS)))


@pytest.mark.parametrize("name", [*CLASSIC, "sird", "arima_search", "ridge", "svr"])
def test_confidence_intervals_share_the_point_and_leave_out_the_noise(name):
    forecaster, history, levels = FORECASTERS[name].build(), history_of(WAVE), np.array([0.1, 0.5, 0.9])
    assert {field.name: field.default for field in fields(forecaster)}["intervals"] == "prediction"
    prediction = forecaster.forecast(history, HORIZONS, levels)
    confidence = replace(forecaster, intervals="confidence").forecast(history, HORIZONS, levels)
    np.testing.assert_allclose(confidence[:, 1], prediction[:, 1], atol=1e-6)
    assert 0 < np.ptp(confidence[0]) < np.ptp(prediction[0])
    np.testing.assert_allclose(forecaster.forecast(history, HORIZONS[2:3], levels), prediction[2:3], rtol=1e-6)
