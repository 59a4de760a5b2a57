from dataclasses import replace

import numpy as np
import pytest
from samples import history, table
from scipy.stats import norm

import wardcast
from wardcast.forecasters.auto.forecaster import Auto
from wardcast.forecasters.learned import Learned
from wardcast.forecasters.own_past import OwnPast
from wardcast.numerics.quantile_forest import QuantileForest

AHEAD, MEDIAN = np.arange(1, 5), np.array([0.5])


def yearly(days):
    """A winter wave, and a fortnight in every year in which two thirds stay away."""
    return 2000 * np.exp(np.cos(2 * np.pi * days / 365.25)) * np.where(np.abs(days % 365.25 - 200) < 7, 1 / 3, 1)


def test_the_forest_recovers_known_quantiles():
    random, levels = np.random.default_rng(0), np.array([0.1, 0.5, 0.9])
    inputs = np.column_stack([random.uniform(-1, 1, 4000), random.integers(2, size=4000)])
    outcomes = random.normal(inputs[:, :1] * [2, -1], 0.1 + 0.4 * inputs[:, 1:])
    cases = np.column_stack([np.tile(np.linspace(-0.9, 0.9, 50), 2), np.repeat([0, 1], 50)])
    expected = norm.ppf(levels, (cases[:, :1] * [2, -1])[..., None], 0.1 + 0.4 * cases[:, 1:, None])
    errors = QuantileForest(inputs, outcomes, 2).quantiles(cases, levels) - expected
    np.testing.assert_allclose(errors.reshape(2, 50, -1).mean(axis=1), 0, atol=0.06)


@pytest.mark.parametrize("model", [OwnPast(), Auto()], ids=["own_past", "auto"])
@pytest.mark.parametrize("step_days", [1, 7])
def test_a_dip_that_comes_every_year_is_foreseen(model, step_days):
    days = np.arange(0, 9 * 365 + 188, step_days)
    seen = history(np.random.default_rng(1).poisson(yearly(days)), step_days)
    ahead = np.array([14, 28])
    medians = model.forecast(seen, ahead // step_days, MEDIAN)[:, 0]
    np.testing.assert_allclose(medians, yearly(days[-1] + ahead), rtol=0.3)


def test_its_intervals_hold_on_seasons_that_it_has_not_seen():
    random, days = np.random.default_rng(2), np.arange(0, 7 * 330, 7)
    sites = {name: random.poisson(yearly(days) * random.lognormal(0, 0.15, len(days))) for name in "abcdef"}
    scores = wardcast.backtest(table(7, **sites), "own_past", origins="275:312:1", horizons="1,4", jobs=1).scores
    assert 0.9 <= scores.filter(model="own_past")["coverage_95"].mean() <= 0.99


def test_a_shared_fit_depends_neither_on_other_origins_nor_on_the_future():
    random, days = np.random.default_rng(3), np.arange(0, 7 * 190, 7)
    sites = {name: random.poisson(yearly(days)) for name in "ab"}
    spoiled = {name: np.append(values[:178], 9 * values[178:]) for name, values in sites.items()}
    many, alone = (
        wardcast.backtest(table(7, **each), "auto,own_past", origins=origins, horizons="2", jobs=1).forecasts
        for each, origins in ((sites, "172:181:3"), (spoiled, [178]))
    )
    assert many.filter(origin=alone["origin"][0]).equals(alone)
    assert alone["fallback"].is_null().all()


def test_auto_gives_no_weight_to_a_short_past():
    seen = history(np.random.default_rng(4).poisson(yearly(np.arange(0, 700, 7))), 7)
    np.testing.assert_allclose(*(model.forecast(seen, AHEAD, MEDIAN) for model in (Auto(), Learned())), rtol=1e-4)


def test_long_gaps_and_a_long_silence_are_served():
    counts = np.random.default_rng(5).poisson(100, 260) * 1.0
    for gaps in (np.arange(260) % 52 // 20 == 1, (np.arange(260) > 3) & (np.arange(260) < 255)):
        seen = replace(history(counts, 7), recorded=np.where(gaps, np.nan, counts))
        np.testing.assert_allclose(Auto().forecast(seen, AHEAD, MEDIAN), 100, rtol=0.4)
