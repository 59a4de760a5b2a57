"""A model that failed on every task has only the baseline's forecasts, and is never ranked by them."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import waves

import wardcast
from wardcast import charts

# The baseline beats Poor, so a model that is scored by the baseline's forecasts would win.
MODELS = """
import numpy as np

class Poor:
    def forecast(self, history, horizons, levels):
        return 5000.0 + np.outer(horizons, levels)

class Broken:
    def forecast(self, history, horizons, levels):
        raise RuntimeError("no solution")

class Near:
    def forecast(self, history, horizons, levels):
        return np.where(horizons[:, None] < 2, Poor().forecast(history, horizons, levels), np.nan)
"""
SETTINGS = {"origins": "20::10", "horizons": [1, 2], "jobs": 1}


@pytest.fixture(autouse=True)
def in_a_folder_with_the_models(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MODELS)


def headline(folder):
    return re.search("<h1>(.*)</h1>", Path(folder, "report.html").read_text())[1]


def test_it_is_last_without_scores_and_changes_no_other_figure():
    others = wardcast.backtest(waves(2), "moving_average,mine.py:Poor", **SETTINGS)
    run = wardcast.backtest(waves(2), "mine.py:Broken,moving_average,mine.py:Poor", **SETTINGS, out="run")
    assert run.leaderboard["model"].to_list() == ["moving_average", "Poor", "Broken"] * 2
    assert_frame_equal(run.leaderboard.filter(failed=False), others.leaderboard)
    failed = run.leaderboard.filter("failed")
    assert [column.name for column in failed if column.count()] == ["model", "horizon", "n", "fallback_share", "failed"]
    assert run.scores.filter(model="Broken")["rank"].count() == 0
    assert_frame_equal(wardcast.Run.open("run").leaderboard, run.leaderboard)

    assert headline("run").startswith("moving_average ")
    page = Path("run", "report.html").read_text()
    assert "Broken failed on every task." in page
    assert page.count(">failed</td>") == 3
    for chart in (charts.relative_wis, charts.ranks, charts.by_horizon, charts.wis_parts, charts.calibration):
        assert "Broken" not in str(chart(run).data), chart
    assert set(wardcast.check_planning(run, 300, draws=20).scores["model"]) == {"moving_average", "Poor"}


def test_the_terminal_and_the_report_name_no_failed_winner(cli):
    waves(2).write_csv("beds.csv")
    command = ["backtest", "beds.csv", "--origins", "20::10", "--horizons", "7", "--jobs", "1", "--models"]
    printed = cli(*command, "mine.py:Broken,mine.py:Poor", "--out", "both").out
    assert re.findall(r"(?m)^(?:Poor|Broken|Failed.*)", printed) == [
        "Poor",
        "Failed on every task, and not ranked: Broken.",
    ]
    assert headline("both") == "How Poor did"
    assert cli(*command, "mine.py:Broken", "--out", "alone").code == 0
    assert headline("alone") == "No model can be ranked"


def test_a_model_that_failed_at_one_horizon_is_not_ranked_there():
    run = wardcast.backtest(waves(2), "mine.py:Near,mine.py:Poor", **SETTINGS)
    assert run.leaderboard["model", "failed"].rows() == [
        ("Near", False),
        ("Poor", False),
        ("Poor", False),
        ("Near", True),
    ]
    assert [(row["model"], row["column"]) for row in charts.by_horizon(run).data["values"]] == [
        ("Near", "1"),
        ("Poor", "1"),
        ("Poor", "2"),
    ]


def test_the_shared_nowcast_does_not_save_it():
    versions = Path(__file__).parents[1] / "stored" / "0.2" / "admissions.csv"
    data = wardcast.read(versions, target="admissions", series_column="site")
    run = wardcast.backtest(data, "mine.py:Broken,mine.py:Poor", **SETTINGS | {"horizons": [0, 7]})
    assert run.leaderboard["model", "failed"].rows() == [("Poor", False), ("Broken", True)] * 2
    assert wardcast.leaderboard(run, by=())["model", "failed"].rows() == [("Poor", False), ("Broken", True)]


def test_a_model_is_ranked_on_all_its_tasks_if_it_served_any(monkeypatch):
    monkeypatch.setattr("wardcast.jobs.comparing._FORECASTS_SCORED_AT_ONCE", 2)
    run = wardcast.backtest(waves(1), "mine.py:Near,mine.py:Poor", **SETTINGS)
    assert np.unique(run.scores.filter(model="Near", horizon=2)["rank"]).tolist() == [1]


def test_an_earlier_releases_ranking_is_mended_when_it_is_opened():
    run = wardcast.backtest(waves(1), "mine.py:Broken,mine.py:Poor", **SETTINGS, out="run")
    ranked = run.scores.with_columns(rank=pl.col("wis").rank().over("origin", "horizon"))
    ranked.write_parquet("run/scores.parquet")
    wardcast.leaderboard(ranked.with_columns(fallback=None)).drop("failed").write_csv("run/leaderboard.csv")
    assert_frame_equal(wardcast.Run.open("run").leaderboard, run.leaderboard)


def test_it_has_no_track_record():
    assert wardcast.outlook(waves(1), "mine.py:Broken", jobs=1).track_record.ratio is None
