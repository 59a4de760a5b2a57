from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from scipy import stats

from wardcast.reporting import bootstrap
from wardcast.reporting.bootstrap import Units, choose_units, interval, resample


def tasks(series, origins, spacing=7, horizon=7):
    days = [date(2021, 1, 4) + timedelta(days=spacing * index) for index in range(origins)]
    rows = [(f"s{name:02}", day, horizon) for name in range(series) for day in days]
    return pl.DataFrame(rows, schema=["series", "origin", "horizon"], orient="row")


def test_many_series_are_resampled_whole():
    units = choose_units(tasks(10, 3), 1)
    assert (units.noun, units.of_task.tolist()) == ("series", np.repeat(np.arange(10), 3).tolist())


def test_the_noise_levels_of_an_outbreak_stay_together():
    units = choose_units(tasks(20, 1).with_columns(outbreak=pl.int_range(20) // 2), 1)
    assert (units.noun, units.of_task.tolist()) == ("outbreaks", np.repeat(np.arange(10), 2).tolist())


@pytest.mark.parametrize(("horizon", "step_days"), [(28, 1), (4, 7)])
def test_few_series_share_blocks_of_time_as_long_as_the_horizon(horizon, step_days):
    units = choose_units(tasks(2, 20, horizon=horizon), step_days)
    assert (units.noun, units.of_task.tolist()) == ("blocks of time", 2 * np.repeat(np.arange(5), 4).tolist())


@pytest.mark.parametrize("few", [tasks(3, 1), tasks(1, 30, spacing=1, horizon=14)])
def test_too_little_data_gives_no_interval(few):
    assert choose_units(few, 1) is None


def test_a_resample_is_made_of_whole_units_and_compares_shared_tasks():
    scores = np.array([[1, 2], [3, np.nan], [4, 1], [6, 2]], dtype=float)
    draws = resample(scores, 0, Units(np.array([0, 0, 1, 1]), "series"))
    values, counts = np.unique(draws[:, 1].round(9), return_counts=True)
    assert values == pytest.approx([3 / 10, 5 / 11, 2 / 1])
    assert counts / len(draws) == pytest.approx([0.25, 0.5, 0.25], abs=0.05)
    assert (draws[:, 0] == 1).all()


def test_for_normal_means_the_interval_is_students():
    sample = np.random.default_rng(0).normal(5, 2, 8)
    draws = stats.norm.ppf(np.linspace(0, 1, 100_001)[1:-1], sample.mean(), sample.std() / np.sqrt(8))
    expected = stats.ttest_1samp(sample, 0).confidence_interval()
    assert interval(draws, Units(np.arange(8), "series")) == pytest.approx(expected, rel=1e-3)


def test_intervals_cover_the_true_ratio_though_a_series_tasks_err_together(monkeypatch):
    monkeypatch.setattr(bootstrap, "RESAMPLES", 150)
    random, units, covered = np.random.default_rng(3), Units(np.repeat(np.arange(15), 8), "series"), []
    for _ in range(120):
        luck = random.gamma(8, 1 / 8, (15, 2))[units.of_task]
        scores = [1, 0.7] * luck * random.gamma(20, 1 / 20, luck.shape)
        low, high = interval(resample(scores, 0, units)[:, 1], units)
        covered.append(low <= 0.7 <= high)
    assert 0.89 <= np.mean(covered) < 1
