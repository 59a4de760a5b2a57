"""What earlier releases wrote still opens. The samples in `stored/` are never rewritten."""

import json
import shutil
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import points, waves

import wardcast

STORED = Path(__file__).parent / "stored"
ROLES = {"target": "admissions", "series_column": "site", "groups": "region", "indicators": "visits"}


@pytest.fixture
def first(tmp_path):
    return shutil.copytree(STORED / "0.1", tmp_path / "0.1")


@pytest.fixture
def second(tmp_path):
    return shutil.copytree(STORED / "0.2", tmp_path / "0.2")


def test_a_run_opens_whole(first):
    run = wardcast.Run.open(first / "run")
    tables = (run.observations.frame, run.forecasts, run.scores, run.scenarios, run.weights, run.disagreement)
    assert [table.height for table in tables] == [360, 1656, 72, 6, 2, 24]
    assert run.leaderboard.filter(model="flatline")["wis"].item() == pytest.approx(113.495993)
    assert (run.settings["seed"], run.observations.target) == (3, "hospitalized")
    assert "ensemble_rmse" in wardcast.report(first / "run").read_text()


def test_a_study_file_takes_up_its_run(first):
    stored = wardcast.Run.open(first / "run")
    flatline = stored.forecasts.filter(model="flatline")
    grown = wardcast.study(first / "study.toml", "damped_trend", out=first / "run")
    assert_frame_equal(grown.forecasts.filter(model="flatline"), flatline)
    assert_frame_equal(grown.weights, stored.weights)  # its ensemble keeps its members
    assert set(grown.leaderboard["model"]) == {*stored.leaderboard["model"], "damped_trend"}


def test_weights_serve_new_data(first):
    combined = wardcast.forecast(waves(1), "ensemble_rmse", horizons=7, weights=first / "run", jobs=1)
    assert points(combined)["value"].item() == waves(1)["hospitalized"][-1]  # all the weight is on flatline


def test_a_curve_specification_is_read(first):
    assert wardcast.curves(waves(2, days=50), first / "curves.toml").curves["horizon"].max() == 5


def test_a_newer_run_gets_a_clear_message(first, cli):
    record = first / "run" / "run.json"
    record.write_text(json.dumps(json.loads(record.read_text()) | {"format_version": 2}))
    result = cli("report", first / "run")
    assert result.code == 2
    assert "Upgrade Wardcast" in result.err


def test_a_run_with_versions_groups_and_findings_opens_whole(second):
    run = wardcast.Run.open(second / "run")
    data = run.observations
    tables = (data.frame, data.versions, run.forecasts, run.scores, run.weights, run.disagreement)
    assert [table.height for table in tables] == [138, 414, 920, 40, 2, 20]
    assert run.leaderboard.filter(model="flatline", horizon=7)["wis"].item() == pytest.approx(10.614691)
    assert (data.kind, data.unit, data.window, data.indicators) == ("flow", "count", 1, ("visits",))
    assert (data.groups["West"], data.first_version) == ("Hills", date(2024, 1, 1))
    (finding,) = data.findings
    assert (finding.kind, finding.series) == ("stopped", ("West",))
    assert "12 days before the data end. A series is forecast from its own last date" in str(finding)
    assert "ensemble_wis" in wardcast.report(second / "run").read_text()


def test_a_backtest_with_versions_takes_up_its_run(second, caplog):
    stored = wardcast.Run.open(second / "run")
    flatline = stored.forecasts.filter(model="flatline")
    data = wardcast.read(second / "admissions.csv", **ROLES)
    settings = {"origins": "20::7", "horizons": [0, 7], "members": "flatline,damped_trend", "seed": 3, "jobs": 1}
    with caplog.at_level("INFO", "wardcast"):
        grown = wardcast.backtest(data, "moving_average", **settings, out=second / "run")
    assert "Kept from the earlier run in this folder: flatline" in caplog.text
    assert_frame_equal(grown.forecasts.filter(model="flatline"), flatline)
    # An ensemble is made again, and the last value that limits its members comes from this release's nowcast.
    assert_frame_equal(grown.weights, stored.weights, abs_tol=1e-3)
    assert set(grown.leaderboard["model"]) == {"flatline", "ensemble_wis", "moving_average"}


@pytest.mark.parametrize("step_days", [1, 7])
def test_network_weights_of_format_2_forecast_as_they_did(second, step_days):
    start, day = pl.date(2024, 1, 1), pl.col("date")
    settled = pl.read_csv(second / "admissions.csv", try_parse_dates=True).filter(pl.col("as_of") > day).drop("as_of")
    data = wardcast.read(settled.with_columns(date=start + (day - start) * step_days), **ROLES)
    learned = replace(wardcast.forecaster("learned"), weights=second / "weights")
    now = wardcast.forecast(data, learned, horizons=[1, 8], jobs=1).filter(pl.col("quantile").is_in([0.1, 0.5]))
    then = pl.read_csv(second / "weights" / "forecasts.csv").filter(step_days=step_days)
    assert now["value"].to_list() == pytest.approx(then["value"].to_list(), rel=1e-4)
