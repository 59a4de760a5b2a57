import io

import numpy as np
import polars as pl
import pytest
from samples import table, waves
from scipy.stats import lognorm, norm, poisson

import wardcast
from wardcast.data.distribution import Distribution
from wardcast.data.forecasts import LEVELS


@pytest.fixture
def data(tmp_path):
    waves(2).write_csv(tmp_path / "data.csv")
    return tmp_path / "data.csv"


@pytest.mark.parametrize("capacity", [60, 93, 100, 111, 135])
def test_the_chance_above_capacity_is_exact_for_a_normal_forecast(capacity):
    chance = Distribution(norm(100, 10).ppf(LEVELS)[None], LEVELS).chance_above(capacity)
    assert chance == pytest.approx([norm(100, 10).sf(capacity)])


@pytest.mark.parametrize("capacity", [50, 100, 170, 300])
def test_the_chance_above_capacity_is_close_for_a_skewed_forecast(capacity):
    skewed = lognorm(0.5, scale=100)
    assert Distribution(skewed.ppf(LEVELS)[None], LEVELS).chance_above(capacity) == pytest.approx(
        [skewed.sf(capacity)], abs=0.003
    )


def test_a_certain_forecast_is_not_above_its_own_value():
    assert [Distribution(np.full((1, 23), 5.0), LEVELS).chance_above(capacity).item() for capacity in (4, 5, 6)] == [
        1,
        0,
        0,
    ]


def test_each_series_is_forecast_from_its_own_end():
    forecasts = wardcast.forecast(table(long=np.full(40, 30), short=[4, 5]))
    spans = forecasts.group_by("series", maintain_order=True).agg(pl.col("target_date").max().cast(pl.String), pl.len())
    assert spans.rows() == [("long", "2021-04-23", 14 * 23), ("short", "2021-03-16", 14 * 23)]


def test_the_words_give_the_course_the_capacity_and_the_track_record(cli, tmp_path):
    table(north=np.round(100 * 1.02 ** np.arange(120))).write_csv(tmp_path / "rising.csv")
    flags = ["--model", "exponential", "--capacity", 1200, "--kind", "stock"]
    result = cli("forecast", tmp_path / "rising.csv", *flags)
    assert (
        "north: hospitalized averaged 995 in the week to 2021-06-28 (1,055 on that day) and is expected to rise"
        in result.out
    )
    assert "The chance of being above 1,200 on some day up to 2021-07-12 is over 99%" in result.out
    days = [line for line in result.out.splitlines() if line.startswith("2021-")]
    assert len(days) == 14
    assert days[0].endswith("under 1%")
    assert "lower than that of the baseline" in result.out


def test_a_fallback_is_visible(cli, tmp_path):
    table(north=[3, 4, 5]).write_csv(tmp_path / "short.csv")
    result = cli("forecast", tmp_path / "short.csv", "--model", "arima")
    assert "only the baseline's forecast (history too short" in result.out
    assert "too little unseen past to try arima" in result.out


def test_the_table_goes_to_a_file_or_alone_to_standard_output(cli, data, tmp_path):
    assert cli("forecast", data, "--out", tmp_path / "f.parquet", "--plot", tmp_path / "f.svg").code == 0
    piped = pl.read_csv(io.StringIO(cli("forecast", data, "--out", "-").out))
    assert piped["value"].equals(pl.read_parquet(tmp_path / "f.parquet")["value"])
    assert "ward1" in (tmp_path / "f.svg").read_text()


def test_the_input_is_not_overwritten(cli, data):
    before = data.read_text()
    result = cli("forecast", data, "--out", data)
    assert (result.code, data.read_text()) == (2, before)


def test_users_text_cannot_steer_the_terminal(cli, data):
    assert "'[red]a\\x1b[2Jb'" in cli("forecast", data, "--model", "[red]a\x1b[2Jb").err


@pytest.mark.parametrize(
    "flags", [("--model", "classic"), ("--capacity", "-1"), ("--out", "f.xls"), ("--plot", "f.gif"), ("--model", "var")]
)
def test_bad_flags_get_exit_2(cli, data, flags):
    result = cli("forecast", data, *flags)
    assert (result.code, result.out, result.err.count("Error:")) == (2, "", 1)


def test_capacities_between_the_same_whole_counts_have_one_chance():
    data = table(a=np.random.default_rng(0).poisson(2, 200))
    chances = [wardcast.forecast(data, capacity=beds, horizons=7)["above_capacity"][0] for beds in (2, 2.9)]
    assert chances[0] == chances[1] == pytest.approx(poisson(2).sf(2), abs=0.12)


def test_rates_keep_their_digits(cli, tmp_path):
    table(a=np.full(30, 0.0213)).write_csv(tmp_path / "rates.csv")
    result = cli("forecast", tmp_path / "rates.csv", "--model", "moving_average", "--capacity", 0.04)
    assert "averaged 0.0213" in result.out
    assert "above 0.04 on some day up to 2021-04-13 is under 1%" in result.out


def test_the_outlook_has_the_forecast_and_its_track_record():
    data = table(a=np.arange(100, 220))
    outlook = wardcast.outlook(data, "linear", horizons=7)
    assert outlook.forecasts.equals(wardcast.forecast(data, "linear", horizons=7))
    assert outlook.track_record.origins == 15  # each week back to the 15th day
    assert outlook.track_record.ratio == pytest.approx(0, abs=1e-6)


def test_of_very_many_series_the_terminal_shows_the_first(cli, tmp_path):
    table(**{f"w{n}": np.arange(10) * n for n in range(503)}).write_csv(tmp_path / "many.csv")
    shown = cli("forecast", tmp_path / "many.csv", "--model", "moving_average", "--no-track-record", "--jobs", 1).out
    assert sum(line.startswith("w") for line in shown.splitlines()) == 500
    assert "3 more series are not shown" in shown
