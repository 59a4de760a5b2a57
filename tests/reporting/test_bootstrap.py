from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import signal, stats

from wardcast.reporting.ranking import bootstrap
from wardcast.reporting.ranking.bootstrap import Units, choose_units, interval, resample


def tasks(series, origins, spacing=7, horizon=7):
    days = [date(2021, 1, 4) + timedelta(days=spacing * index) for index in range(origins)]
    rows = [(f"s{name:02}", day, horizon) for name in range(series) for day in days]
    return pl.DataFrame(rows, schema=["series", "origin", "horizon"], orient="row")


def test_series_of_one_world_share_blocks_of_time_however_many_they_are():
    units = choose_units(tasks(40, 15), {}, 1)
    assert (units.noun, units.of_task.tolist()) == ("blocks of time", 40 * np.repeat(np.arange(5), 3).tolist())


def test_the_noise_levels_of_an_outbreak_stay_together():
    units = choose_units(tasks(10, 1), {f"s{index:02}": f"w{index // 2}" for index in range(10)}, 1)
    assert (units.noun, units.of_task.tolist()) == ("outbreaks", np.repeat(np.arange(5), 2).tolist())


@pytest.mark.parametrize(("horizon", "step_days"), [(28, 1), (4, 7)])
def test_a_block_spans_the_horizon_and_two_weeks(horizon, step_days):
    units = choose_units(tasks(2, 30, horizon=horizon), {"s00": "one", "s01": "other"}, step_days)
    assert (units.noun, units.of_task.tolist()) == ("blocks of time", 2 * np.repeat(np.arange(5), 6).tolist())


def test_years_of_origins_make_longer_blocks():
    assert choose_units(tasks(1, 160), {}, 1).of_task.tolist() == np.repeat(np.arange(8), 20).tolist()


TWO_WINTERS = pl.concat([tasks(1, 4), tasks(1, 4).with_columns(pl.col("origin") + timedelta(days=365))])


@pytest.mark.parametrize("few", [tasks(50, 1), tasks(50, 4, spacing=90), tasks(50, 100, spacing=1), TWO_WINTERS])
def test_too_little_time_gives_no_interval(few):
    assert choose_units(few, {}, 1) is None


def test_a_resample_is_made_of_whole_units_and_compares_shared_tasks():
    scores = np.array([[1, 2], [3, np.nan], [4, 1], [6, 2]], dtype=float)
    draws = resample(scores, ["a", "b"], "a", Units(np.array([0, 0, 1, 1]), "outbreaks")).draws
    values, counts = np.unique(draws["b"].round(9), return_counts=True)
    assert values == pytest.approx([3 / 10, 5 / 11, 2 / 1])
    assert counts / counts.sum() == pytest.approx([0.25, 0.5, 0.25], abs=0.05)
    assert (draws["a"] == 1).all()


def test_a_model_that_forecast_in_few_of_the_blocks_gets_no_interval():
    scores = np.tile([4.0, 3.0, 1.0], (8, 1))
    scores[:4, 2] = np.nan
    resamples = resample(scores, ["a", "b", "late"], "a", Units(np.arange(8), "blocks of time"))
    assert resamples.ratio_interval("b", "a") == pytest.approx((0.75, 0.75))
    assert resamples.ratio_interval("late", "a") is None


def test_for_normal_logarithms_the_interval_is_students():
    sample = np.random.default_rng(0).normal(5, 2, 8)
    draws = stats.norm.ppf(np.linspace(0, 1, 100_001)[1:-1], sample.mean(), sample.std() / np.sqrt(8))
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    assert np.log(interval(np.exp(draws), 8)) == pytest.approx(expected, rel=1e-3)


def test_one_absurd_block_does_not_make_a_model_look_good():
    scores = np.array([[1, 1e9], *[[1, 3]] * 4])
    low, _ = resample(scores, ["a", "b"], "a", Units(np.arange(5), "blocks of time")).ratio_interval("b", "a")
    assert low == pytest.approx(1.5)


def coverage(scores_of, units, draws=300):
    """How often the interval holds the true ratio, 0.7. `scores_of` draws two models' scores with equal means."""
    random = np.random.default_rng(3)
    spans = [
        resample([1, 0.7] * scores_of(random), ["a", "b"], "a", units).ratio_interval("b", "a") for _ in range(draws)
    ]
    return np.mean([low <= 0.7 <= high for low, high in spans])


@pytest.fixture
def few_resamples(monkeypatch):
    monkeypatch.setattr(bootstrap, "RESAMPLES", 300)


def test_intervals_cover_the_true_ratio_though_an_outbreaks_tasks_err_together(few_resamples):
    units = Units(np.repeat(np.arange(15), 8), "outbreaks")

    def scores(random):
        return random.gamma(8, 1 / 8, (15, 2))[units.of_task] * random.gamma(20, 1 / 20, (120, 2))

    assert 0.89 <= coverage(scores, units) < 1


@pytest.mark.parametrize(
    ("origins", "spacing", "horizon", "memory"), [(30, 7, 28, 7), (70, 2, 14, 7), (60, 14, 14, 30)]
)
def test_intervals_cover_though_errors_are_shared_by_series_and_last(origins, spacing, horizon, memory, few_resamples):
    table, kept = tasks(10, origins, spacing, horizon), np.exp(-1 / memory)

    def scores(random):
        luck = signal.lfilter([np.sqrt(1 - kept**2)], [1, -kept], random.normal(size=(2, 1000)))
        windows = np.lib.stride_tricks.sliding_window_view(luck[:, 100:], horizon, axis=1).mean(axis=2)
        shared = np.tile(windows[:, : origins * spacing : spacing].T, (10, 1))
        return np.exp(0.4 * shared + 0.3 * random.normal(size=shared.shape))

    covered = coverage(scores, choose_units(table, {}, 1))
    assert 0.91 <= covered <= 0.99
    assert coverage(scores, Units(np.repeat(np.arange(10), origins), "series"), draws=30) < 0.7
