import json
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import START, points, table, waves

import wardcast
from wardcast.data.forecasts import FORECAST_SCHEMA, LEVELS


def test_the_baseline_on_a_straight_line_by_hand():
    run = wardcast.backtest(table(a=3 * np.arange(1, 61)), "moving_average", origins="20:40:20", horizons="7,14")
    assert run.forecasts.schema == FORECAST_SCHEMA
    assert run.forecasts["quantile"].to_list() == LEVELS.tolist() * 4
    first = points(run.forecasts).row(0, named=True)
    assert (first["origin"], first["target_date"]) == (START + timedelta(days=19), START + timedelta(days=26))
    assert first["value"] == 3 * 17
    assert run.leaderboard.select("horizon", "n", "rmse", "relative_wis").rows() == [(7, 2, 30, 1), (14, 2, 51, 1)]


def test_weekly_horizons_count_weeks():
    run = wardcast.backtest(table(step_days=7, a=np.arange(40)), "moving_average")
    spans = run.forecasts.select(days=(pl.col("target_date") - pl.col("origin")).dt.total_days())["days"]
    assert spans.unique().sort().to_list() == [7, 14, 21, 28]


def test_a_gap_is_never_scored():
    run = wardcast.backtest(table(a=[1, 2, 3, np.nan, 5]), "moving_average", origins=2, horizons="1:3")
    assert run.scores["horizon"].to_list() == [1, 3]


def test_the_folder_holds_the_run(cli, tmp_path):
    waves().write_csv(tmp_path / "data.csv")
    result = cli(
        "backtest", tmp_path / "data.csv", "--models", "classic,ensemble_median", "--jobs", 1, "--out", tmp_path / "run"
    )
    assert result.code == 0
    assert result.out.count("\nensemble_median ") == 2
    assert result.err.count("Left out") == 1
    assert {path.name for path in (tmp_path / "run").glob("[!.]*")} == {
        *("run.json", "observations.parquet", "forecasts.parquet", "scores.parquet", "leaderboard.csv", "report.html"),
        "disagreement.parquet",
    }
    assert pl.read_csv(tmp_path / "run" / "leaderboard.csv").columns == [
        *("model", "horizon", "n", "wis", "log_wis", "relative_wis", "rmse", "mae", "coverage_50", "coverage_95"),
        *("mean_rank", "fallback_share", "failed"),
    ]
    assert_frame_equal(pl.read_parquet(tmp_path / "run" / "observations.parquet"), waves())
    record = json.loads((tmp_path / "run" / "run.json").read_text())
    assert (record["format_version"], record["settings"]["seed"]) == (1, 0)
    assert record["versions"]["numpy"] == np.__version__


def test_a_pandas_frame_gives_the_same_as_a_polars_one():
    pandas = pytest.importorskip("pandas")
    frames = waves(), pandas.DataFrame(waves().to_dict(as_series=False))
    assert_frame_equal(*(wardcast.backtest(frame, "moving_average").leaderboard for frame in frames))


def test_other_series_and_models_change_no_forecast():
    alone = wardcast.backtest(waves().filter(series="ward1"), "flatline").forecasts
    among = wardcast.backtest(waves(), "linear,flatline", jobs=1).forecasts
    assert_frame_equal(alone, among.filter(model="flatline", series="ward1"), check_exact=True)


def test_confidence_intervals_cover_less_than_prediction_intervals():
    confidence, prediction = (
        wardcast.backtest(waves(), "moving_average,exponential", intervals=kind, jobs=1).leaderboard.sort(
            "model", "horizon"
        )
        for kind in ("confidence", "prediction")
    )
    assert (confidence["coverage_95"] < prediction["coverage_95"]).all()


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        (None, ["--models", "arma"], ["arma", "arima"]),
        (None, ["--horizons", "0"], ["--horizons", "at least 1"]),
        (None, ["--target", "icu"], ["data.csv", "icu"]),
        (None, ["--population", "3"], ["--population"]),
        (None, ["--weights", "nowhere"], ["nowhere", "not a run folder"]),
        ("series,hospitalized\na,1\na,2\n", [], ["data.csv", "date"]),
        ("date,hospitalized\n2021-01-01,1\n2021-01-02,2\n2021-01-02,3\n", [], ["data.csv", "2021-01-02"]),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(cli, tmp_path, text, flags, words):
    (tmp_path / "data.csv").write_text(text or waves().write_csv())
    result = cli("backtest", tmp_path / "data.csv", *flags, "--out", tmp_path / "run")
    assert (result.code, result.out, result.err.count("Error:")) == (2, "", 1)
    assert all(word in result.err.partition("Error:")[2] for word in words)
    assert not (tmp_path / "run").exists()
