"""`everyday` recovers a made-up hospital's calendar, and `auto` leans on it only while there is no wave."""

from datetime import date, timedelta

import holidays
import numpy as np
import polars as pl
import pytest
from flag_words import said
from scipy.signal import lfilter

from wardcast import backtest, forecast, outlook, read
from wardcast.forecasters.auto.steady import is_steady

WEEK = np.array([1.15, 1.05, 1.0, 1.0, 0.98, 0.92, 0.9])
US = holidays.US(years=range(2018, 2026))


def days_to(end, count, step=1):
    return [end - timedelta(step * back) for back in range(count)][::-1]


def arrivals(days, level=300, on_holiday=1.0, seed=0):
    mean = np.array([level * WEEK[day.weekday()] * (on_holiday if day in US else 1) for day in days])
    return np.random.default_rng(seed).poisson(mean)


def census(days, level=400, dip=0.0, seed=0):
    away = lfilter([1], [1, -0.8], np.random.default_rng(seed).normal(0, 0.012, len(days)))
    from_christmas = np.array(
        [min(abs((day - date(year, 12, 26)).days) for year in (day.year - 1, day.year)) for day in days]
    )
    return np.round(level * (1 + away) * (1 - dip * np.exp(-((from_christmas / 4) ** 2))))


def medians(table, **options):
    return forecast(table, **options).filter(quantile=0.5)["value"].to_numpy()


@pytest.mark.parametrize("model", ["everyday", "auto"])
@pytest.mark.parametrize("length", [91, 1500])
def test_the_weekdays_are_recovered_from_months_or_years(model, length):
    days = days_to(date(2024, 3, 10), length)  # a Sunday
    counts = arrivals(days)
    found = medians(pl.DataFrame({"date": days, "arrivals": counts}), model=model)
    # Nothing drifts here, so the best estimate is each weekday's own mean.
    assert found == pytest.approx(np.tile(counts[length % 7 :].reshape(-1, 7).mean(axis=0), 2), rel=0.03)


def test_a_moving_holiday_is_foreseen_only_if_it_is_given():
    days = days_to(date(2024, 11, 21), 1100)  # Thanksgiving, a Thursday, comes a week later
    table = pl.DataFrame({"date": days, "arrivals": arrivals(days, on_holiday=0.7)})
    assert medians(table, holidays="US")[6] == pytest.approx(210, rel=0.07)
    assert medians(table)[6] > 270


def test_a_fixed_date_is_learned_without_holidays_and_the_flag_is_suggested(caplog):
    days = days_to(date(2024, 6, 30), 1500)
    table = pl.DataFrame({"date": days, "arrivals": arrivals(days, on_holiday=0.7)})
    with caplog.at_level("INFO"):
        found = medians(table)
    assert found[3] < 0.85 * found[10]  # 4 July, and the Thursday after it
    assert "Give --holidays CODE" in said(caplog)


def test_the_christmas_dip_and_its_end_are_foreseen_and_explained():
    days = days_to(date(2024, 12, 18), 1000)
    ahead = outlook(pl.DataFrame({"date": days, "occupied": census(days, dip=0.2)}), horizons="1:21")
    found = ahead.forecasts.filter(quantile=0.5)["value"]
    assert (found[7], found[20]) == pytest.approx((320, 400), rel=0.06)
    # By hand, the mean of 0.2 exp(-(d / 4)²) for d from -2 to 6 is 0.13.
    assert any(f"Christmas week is usually {percent}% quieter here" in ahead.briefing for percent in range(11, 16))


def test_a_new_site_borrows_the_others_christmas():
    days = days_to(date(2024, 12, 18), 1000)
    sites = [
        pl.DataFrame({"site": f"s{at}", "date": days, "occupied": census(days, dip=0.25, seed=at)}) for at in range(5)
    ]
    found = forecast(pl.concat([sites[0].tail(60), *sites[1:]]), model="everyday").filter(series="s0", quantile=0.5)
    assert found["value"][7] == pytest.approx(300, rel=0.07)


def test_summers_that_are_left_out_do_no_harm():
    days = days_to(date(2024, 12, 1), 1200)  # a Sunday, a month into the winter
    table = pl.DataFrame({"date": days, "arrivals": arrivals(days)}).filter(
        pl.col("date").dt.month().is_in([11, 12, 1, 2])
    )
    assert medians(table, model="everyday") == pytest.approx(300 * np.tile(WEEK, 2), rel=0.04)


def test_a_known_input_moves_the_forecast_by_its_true_effect():
    days, rng = days_to(date(2024, 3, 24), 314), np.random.default_rng(1)
    planned = rng.integers(0, 60, len(days))
    counts = [*(rng.poisson(200, len(days)) + planned)[:-14], *[None] * 14]
    table = pl.DataFrame({"date": days, "admissions": pl.Series(counts, dtype=pl.Int64), "planned": planned})
    assert medians(table, known="planned") == pytest.approx(200 + planned[-14:], abs=10)


def test_weekly_data_get_their_season():
    days = days_to(date(2024, 10, 6), 260, step=7)
    usual = 1000 * (1 + 0.2 * np.cos(2 * np.pi * np.arange(268) / 52.18 + 1.5))
    table = pl.DataFrame({"date": days, "admissions": np.random.default_rng(0).poisson(usual[:260])})
    assert medians(table, model="everyday", horizons="1:8") == pytest.approx(usual[260:], rel=0.04)


def test_intervals_hold_what_they_claim():
    days = days_to(date(2024, 9, 1), 420)
    table = pl.concat(
        pl.DataFrame({"site": f"s{at}", "date": days, "occupied": census(days, seed=at)}) for at in range(8)
    )
    scores = backtest(table, "auto", origins="300::15", horizons="1:14", jobs=1).scores.filter(model="auto")
    assert scores["coverage_50"].mean() == pytest.approx(0.5, abs=0.07)
    assert scores["coverage_95"].mean() == pytest.approx(0.95, abs=0.035)


def test_auto_follows_a_wave_on_top_of_the_everyday_load():
    days = days_to(date(2024, 10, 20), 700)
    wave = 8 * np.exp(0.11 * np.arange(-675, 39).clip(-100))  # 112 at the origin, and 242 a week later
    table = pl.DataFrame({"date": days, "occupied": census(days) + wave[:700].round()})
    assert is_steady(*read(table).at(pl.DataFrame({"series": ["all"], "origin": [days[-1]]})))
    week = forecast(table).filter(horizon=7)
    assert week.filter(quantile=0.5)["value"].item() > 400 + wave[699] + 0.4 * (wave[706] - wave[699])
    assert week.filter(quantile=0.975)["value"].item() > 400 + wave[706]


def test_an_epidemic_is_not_taken_for_everyday_load():
    days = days_to(date(2024, 10, 20), 200)
    wave = np.round(500 * np.exp(-(((np.arange(200) - 190) / 40) ** 2)))
    (history,) = read(pl.DataFrame({"date": days, "occupied": wave})).at(
        pl.DataFrame({"series": ["all"], "origin": [days[-1]]})
    )
    assert not is_steady(history)
