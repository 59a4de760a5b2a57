import re

import numpy as np
import polars as pl
import pytest
from samples import table
from scipy.stats import norm

import wardcast
from wardcast.data.forecasts import LEVELS
from wardcast.reporting.briefing.headlines import formats, headlines


def sentences(data, medians, spread=0.0, horizons=range(1, 15), **reading):
    """The headlines of a normal forecast with these medians."""
    observations = wardcast.read(data, **reading)
    forecasts = wardcast.forecast(observations, "flatline", horizons=horizons, jobs=1)
    values = (np.resize(medians, len(horizons))[:, None] + spread * norm.ppf(LEVELS)).ravel()
    forecasts = forecasts.with_columns(value=np.resize(values, forecasts.height))
    shown = formats(observations)
    return [each.sentence(observations, shown[name]) for name, each in headlines(observations, forecasts).items()]


def test_a_flow_with_empty_weekends_is_compared_by_the_week():
    data = table(a=np.tile([500, 200, 190, 180, 170, 0, 0], 6))
    assert sentences(data, [1000, 400, 380, 360, 340, 0, 0], kind="flow") == [
        "hospitalized totalled 1,240 in the week to 2021-04-11 and is expected to rise to about 2,480 in the week to "
        "2021-04-25 (95% interval 2,480 to 2,480)."
    ]


def test_a_single_day_is_compared_with_the_same_weekday():
    (text,) = sentences(table(a=np.tile([410, 400, 400, 400, 390, 350, 300], 6)), [412], horizons=[8])
    assert "was 410 on 2021-04-05 and is expected to stay near 412 on 2021-04-19" in text


def test_days_without_a_report_are_left_out_on_both_sides():
    (text,) = sentences(table(a=np.tile([90, 100, 110, np.nan, 100, 100, 100], 6)), [90, 100, 110, 900, 100, 100, 100])
    assert "averaged 100 in the week to 2021-04-11 (100 on that day) and is expected to stay near 100" in text


@pytest.mark.parametrize(
    ("median", "spread", "words"),
    [(120, 25, "rise to"), (120, 35, "no clear direction"), (80, 25, "fall to"), (103, 1, "stay near")],
)
def test_a_direction_needs_three_chances_in_four(median, spread, words):
    assert words in sentences(table(a=np.full(30, 100)), [median], spread)[0]


def test_steady_small_wards_get_no_direction():
    data = table(**{f"w{n}": np.random.default_rng(n).poisson(1 + n / 4, 120) for n in range(20)})
    found = headlines(wardcast.read(data), wardcast.forecast(data, jobs=1))
    assert sum(each.direction != 0 for each in found.values()) <= 2


def test_a_percentage_has_its_sign():
    (text,) = sentences(table(7, a=np.full(30, 71.5)), [90.25], 1, horizons=[2], unit="percent")
    assert "was 71.5% on 2021-09-20 and is expected to rise to about 90.2% in 2 weeks (95% interval 88.3% to" in text


def test_a_stopped_series_comes_last_and_is_marked(cli, tmp_path):
    table(a=np.full(26, 40), b=np.full(60, 50), c=np.full(58, 60)).write_csv(tmp_path / "data.csv")
    flags = ("--model", "flatline", "--no-track-record", "--out", tmp_path / "f.parquet", "--jobs", 1)
    lines = cli("forecast", tmp_path / "data.csv", *flags).out.splitlines()
    assert [(line[0], "stopped 34 days" in line) for line in lines] == [("b", False), ("c", False), ("a", True)]
    chart = wardcast.charts.forecast(tmp_path / "data.csv", pl.read_parquet(tmp_path / "f.parquet"))
    panels = sorted({(row["place"], row["panel"]) for row in chart.data["values"]})
    assert panels == [(0, "b"), (1, "c"), (2, "a (stopped 34 days early)")]


def test_a_week_above_the_last_is_no_rise_if_it_is_below_that_ones_end():
    (text,) = sentences(table(a=[*[50] * 26, 70, 100, 130, 160]), [120])
    assert "averaged 87 in the week to 2021-03-30 (160 on that day)" in text
    assert "no clear direction" in text


def test_the_interval_of_a_weeks_events_is_narrower_than_if_its_days_were_one():
    (text,) = sentences(table(a=np.full(28, 10)), [10], 3, kind="flow")
    low, high = map(int, re.search(r"interval (\d+) to (\d+)", text).groups())
    assert 2 * 1.96 * 3 * 7**0.5 < high - low < 0.85 * 2 * 1.96 * 3 * 7


def test_a_few_points_are_a_rise_when_little_room_is_left():
    (text,) = sentences(table(7, a=np.full(30, 96.8)), [99.9], 0.01, horizons=[2], unit="percent")
    assert "was 96.8% on 2021-09-20 and is expected to rise to about 99.9%" in text


def test_a_suppressed_count_is_not_given_as_a_fact():
    data = table(7, a=np.full(30, 6)).with_columns(hospitalized=pl.Series(["6"] * 29 + ["<5"]))
    assert "was an estimated 2 on" in sentences(data, [5], horizons=[2])[0]


def test_a_rolling_week_is_not_added_up_again():
    (text,) = sentences(table(a=np.full(30, 700)), [900], kind="flow", window=7)
    assert "was 700 in the 7 days to 2021-03-30 and is expected to rise to about 900 in 14 days" in text


def test_a_mean_is_that_of_the_data_even_where_they_end_in_zeros():
    (text,) = sentences(table(a=[*[27] * 30, 0, 0, 0]), [20])
    assert f"averaged {4 * 27 / 7:.0f} in the week to 2021-04-02 (0 on that day)" in text


def test_the_mean_of_some_weekdays_is_not_called_the_weeks():
    (text,) = sentences(table(a=np.tile([100, 100, 100, 100, 100, 30, 30], 6)), [100], horizons=range(1, 6))
    assert "averaged 100 on 5 days of the week to 2021-04-11 and is expected to stay near 100 on the same" in text


def test_a_weeks_events_are_not_said_to_happen_on_one_day():
    (text,) = sentences(table(7, a=np.full(30, 70)), [90], horizons=[4], kind="flow")
    assert "was 70 in the week of 2021-09-20 and is expected to rise to about 90 in the week of 2021-10-18" in text
