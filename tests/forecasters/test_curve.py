from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from wardcast.data.forecasts import LEVELS
from wardcast.data.history import History, Pool
from wardcast.forecasters import curve
from wardcast.forecasters.curve import Curve
from wardcast.forecasters.guard import ask

TODAY, MEDIAN = date(2022, 3, 7), np.array([0.5])
FAMILIES = ["logistic", "erf"]


def waves(days):
    return 4000 * np.exp(-(((days - 60) / 25) ** 2)) + 1500 * np.exp(-(((days - 190) / 45) ** 2))


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize("origin", [161, 224])
def test_the_second_wave_is_followed_up_and_down(family, step, origin):
    history = History("a", waves(np.arange(0, origin + 1, step)).round(), TODAY, step)
    predicted = Curve(family).forecast(history, np.array([7 // step]), MEDIAN).item()
    assert abs(predicted - waves(origin + 7)) < 0.5 * abs(waves(origin) - waves(origin + 7))


@pytest.mark.parametrize("family", FAMILIES)
def test_noisy_locations_gain_from_one_joint_fit(family, monkeypatch):
    random, fits, fit_waves = np.random.default_rng(0), [], curve.fit_waves
    histories = [History(f"s{j}", random.poisson(waves(np.arange(160)) / 30) * 1.0, TODAY) for j in range(30)]
    pool = Pool(tuple(histories), TODAY)

    def miss(history):
        return Curve(family).forecast(history, np.array([7]), MEDIAN).item() - waves(166) / 30

    alone = [miss(history) for history in histories]
    monkeypatch.setattr(curve, "fit_waves", lambda *arguments: fits.append(1) or fit_waves(*arguments))
    pooled = [miss(replace(history, pool=pool)) for history in histories]
    assert np.std(pooled) < 0.9 * np.std(alone)
    assert np.linalg.norm(pooled) < np.linalg.norm(alone)
    assert len(fits) == 1


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "values",
    [
        [0] * 30,
        [7] * 30,
        [1, 2, 4],
        [0] * 20 + [900],
        [5, *[np.nan] * 90, 6],
        [0.002, 0.003, 0.005, 0.006],
        [4, -2, 3, -1],
    ],
)
def test_awkward_histories_need_no_fallback(family, values):
    history = History("a", np.array(values, dtype=float), TODAY)
    assert not ask(Curve(family), history, np.array([1, 14, 200])).fallbacks.any()


def test_rates_are_forecast_like_counts_and_confidence_is_narrower_than_prediction():
    counts, horizons = waves(np.arange(120, 170)), np.array([7])
    whole = Curve().forecast(History("a", counts.round(), TODAY), horizons, LEVELS)
    assert Curve().forecast(History("a", counts / 1e5, TODAY), horizons, LEVELS) == pytest.approx(whole / 1e5, rel=0.05)
    assert np.ptp(
        Curve(intervals="confidence").forecast(History("a", counts.round(), TODAY), horizons, LEVELS)
    ) < np.ptp(whole)
