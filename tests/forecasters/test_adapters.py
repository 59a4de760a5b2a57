"""Models from elsewhere, and the Python habits of those who bring them."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
import polars as pl
import pytest
from flag_words import raises
from samples import history, table, waves
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import PoissonRegressor, Ridge
from statsforecast import StatsForecast
from statsforecast.models import ARIMA, Naive, SeasonalNaive, WindowAverage

import wardcast
from wardcast import LEVELS


@dataclass(frozen=True)
class Last:
    def forecast(self, history, horizons, levels):
        return np.full(len(horizons), history.values[-1])


def test_a_point_gets_intervals_that_hold_from_its_own_hindcasts():
    steps = np.random.default_rng(0).normal(0, 0.03, (12, 140))
    walks = table(**{f"s{at}": np.rint(5000 * np.exp(each.cumsum())) for at, each in enumerate(steps)})
    run = wardcast.backtest(walks, Last(), origins="7,70:126:14", horizons="1,9", jobs=1)
    scores = run.scores.filter(pl.col("fallback").is_null(), model="Last")
    assert scores.height == 12 * 5 * 2  # the first origin has no earlier forecast to check
    assert 0.88 < scores["coverage_95"].mean() <= 1
    ends = run.forecasts.filter(pl.col("fallback").is_null(), model="Last").group_by("horizon", "quantile")
    logs = {row[:2]: row[2] for row in ends.agg(pl.col("value").log().mean()).rows()}
    for horizon in (1, 9):
        assert logs[horizon, 0.9] - logs[horizon, 0.5] == pytest.approx(1.28 * 0.03 * horizon**0.5, rel=0.25)


@pytest.mark.parametrize("role", ["indicators", "known"])
def test_a_regressor_uses_what_foretells_the_count(role):
    signal = np.random.default_rng(0).poisson(100, 203) * np.random.default_rng(1).integers(1, 4, 203)
    data = table(a=2.0 * signal[:200]).with_columns(other=signal[3:] if role == "indicators" else signal[:200])
    settings = {"origins": "150:190:10", "horizons": "1:3", "jobs": 1, "target": "hospitalized"}
    with_it, without = (
        wardcast.backtest(data, {"mine": wardcast.Regressor(Ridge(), lags=5)}, **settings, **inputs)
        .leaderboard["mae"]
        .mean()
        for inputs in ({role: "other"}, {})
    )
    assert with_it < 1 < 50 < without


def test_a_regressor_is_a_model_as_it_is():
    forest = RandomForestRegressor(5)
    growing = table(a=np.rint(100 * 1.03 ** np.arange(80)))
    forecasts = wardcast.forecast(growing, forest, horizons=10, jobs=1).filter(quantile=0.5)
    assert forecasts["model"].item() == "RandomForestRegressor"
    assert forecasts["value"].item() == pytest.approx(100 * 1.03**89, rel=0.02)  # above all that it has seen


def test_seasonal_naive_is_statsforecasts():
    past, horizons = (
        history(np.random.default_rng(0).poisson(np.resize([90, 60, 70, 80, 50, 200, 300], 45))),
        np.array([1, 7, 8, 16]),
    )
    theirs = wardcast.StatsForecastModel(SeasonalNaive(7)).forecast(past, horizons, LEVELS)
    ours = wardcast.forecaster("seasonal_naive").forecast(past, horizons, LEVELS)
    np.testing.assert_allclose(ours, theirs.clip(0), rtol=1e-5)
    assert ours[:, 11].tolist() == past.values[[-7, -1, -7, -6]].tolist()
    weeks = history(np.arange(60), step_days=7)
    assert wardcast.forecaster("seasonal_naive").forecast(weeks, np.array([2]), np.array([0.5])).item() == 9


def test_a_statsforecast_model_is_shown_known_inputs():
    planned = np.random.default_rng(0).poisson(30, 63).astype(float)
    past = history(100 + 2 * planned[:60] + np.sin(np.arange(60)))
    past.known["planned"] = planned
    found = wardcast.StatsForecastModel(ARIMA((0, 0, 0))).forecast(past, np.array([1, 3]), np.array([0.5]))
    np.testing.assert_allclose(found[:, 0], 100 + 2 * planned[[60, 62]], atol=1)


def test_nixtlas_cross_validation_scores_as_the_same_models_do_here(tmp_path, cli):
    data = waves().with_columns(pl.col("hospitalized") + 500)
    frame = data.select(unique_id="series", ds=pl.col("date").cast(pl.Datetime("ns")), y="hospitalized").to_pandas()
    percents = [10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98]
    folds = StatsForecast([Naive()], freq="D").cross_validation(h=5, df=frame, n_windows=2, step_size=5, level=percents)
    origins = pd.date_range(folds["cutoff"].min(), periods=2, freq="5D")
    run = wardcast.backtest(frame, [Naive(), WindowAverage(3)], origins=origins, horizons="1:5", jobs=1)
    assert run.scores["fallback"].null_count() == run.scores.height
    assert run.scores.filter(model="WindowAverage")["dispersion"].min() > 0
    expected = run.scores.filter(model="Naive")["wis"].mean()
    for observed in (frame, None):
        assert wardcast.score(folds, observed).scores["wis"].mean() == pytest.approx(expected, rel=1e-5)
    folds.assign(Point=folds["y"] + 3).to_csv(tmp_path / "folds.csv")
    assert cli("score", tmp_path / "folds.csv", "--out", tmp_path / "run").code == 0
    board = wardcast.Run.open(tmp_path / "run").leaderboard
    assert board.filter(model="Point")["mae"].to_list() == [3] * 5
    assert set(board["model"]) == {"Naive", "Point"}
    with raises("There are no observations to score against"):
        wardcast.score(run.forecasts)


@pytest.mark.parametrize(
    "origins",
    [pd.date_range("2021-04-01", periods=2, freq="7D"), np.array(["2021-04-01", "2021-04-08"], "datetime64[ns]")],
)
def test_origins_and_tables_go_to_and_from_pandas(origins):
    run = wardcast.backtest(waves().to_pandas(), "flatline", origins=origins, since=pd.Timestamp("2021-03-05"), jobs=1)
    assert set(run.scores["origin"]) == {date(2021, 4, 1), date(2021, 4, 8)}
    assert run.leaderboard.to_pandas()["model"][0] == "flatline"


def test_results_are_short_in_a_notebook_and_names_stay_text():
    data = waves(count=2).with_columns(pl.col("series") + "<b>")
    ahead, run = wardcast.outlook(data, "flatline", jobs=1), wardcast.backtest(data, "flatline,moving_average", jobs=1)
    for result, expected in ((ahead, "&lt;b&gt;"), (ahead.observations, "2021-05-29"), (run, "relative_wis")):
        shown = result._repr_html_()
        assert expected in shown
        assert (shown.count("<tr>"), shown.count("<b>")) == (3, 1)


@pytest.mark.parametrize(
    ("cutoffs", "days"),
    [
        ([30, 37], [31, 38]),
        (["2024-01-05", "2024-01-12"], ["2024-01-06", "2024-01-13"]),
        (["2024-01-06"] * 2, ["2024-01-13"] * 2),
    ],
)
def test_a_cross_validations_step_is_that_of_its_horizons(cutoffs, days):
    folds = pl.DataFrame({"unique_id": ["a", "a" if days[0] != days[1] else "b"], "ds": days, "cutoff": cutoffs})
    scores = wardcast.score(folds.with_columns(y=pl.Series([10, 20]), Mine=pl.Series([12, 25]))).scores
    assert scores.select("horizon", "absolute_error").rows() == [(1, 2), (1, 5)]


def test_a_regressor_of_counts_is_not_shown_changes():
    assert wardcast.forecast(waves(1), PoissonRegressor(), jobs=1)["fallback"].count() == 0
