from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given, strategies as st
from made_up_runs import plain_run
from polars.testing import assert_frame_equal

from wardcast import InputError
from wardcast.data.forecasts import FORECAST_SCHEMA, REGIMES
from wardcast.data.observations import Observations
from wardcast.scoring import leaderboard, rank_distribution, score_forecasts
from wardcast.scoring.checks import check_timing

START = date(2021, 3, 1)


def observations(observed, **columns):
    dates = [START + timedelta(day) for day in range(len(observed))]
    values = {name: pl.Series(cells, dtype=pl.Float64) for name, cells in {"observed": observed, **columns}.items()}
    return Observations(pl.DataFrame({"series": "a", "date": dates, **values}))


def forecast(model, day, values, levels=(0.25, 0.5, 0.75), fallback=None, horizon=1):
    origin = START + timedelta(day)
    task = (model, "a", origin, horizon, origin + timedelta(horizon))
    rows = [(*task, level, value, fallback) for level, value in zip(levels, values, strict=True)]
    return pl.DataFrame(rows, schema=FORECAST_SCHEMA, orient="row")


def test_every_column_by_hand():
    row = score_forecasts(forecast("m", 0, [1, 3, 7]), observations([0, 15])).row(0, named=True)
    expected = {
        "observed": 15,
        "predicted": 3,
        "wis": (6 + 0.25 * 6 + 8) / 1.5,
        "dispersion": 1,
        "overprediction": 0,
        "underprediction": 14 / 1.5,
        "log_wis": np.log(2) * (0.5 * 2 + 0.25 * 2 + 1) / 1.5,
        "absolute_error": 12,
        "bias": -1,
        "coverage_50": 0,
        "coverage_95": None,
        "rank": 1,
        "regime": None,
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_leaderboard_by_hand():
    forecasts = [
        forecast("moving_average", 0, [4, 4, 4]),
        forecast("moving_average", 1, [12, 12, 12]),
        forecast("m", 0, [4, 4, 4], fallback="failed"),
        forecast("m", 1, [17, 20, 23]),
        forecast("point", 0, [13], [0.5]),
    ]
    board = leaderboard(score_forecasts(pl.concat(forecasts), observations([0, 10, 20])))
    assert ",".join(board.columns) == (
        "model,horizon,n,wis,log_wis,relative_wis,rmse,mae,coverage_50,coverage_95,mean_rank,fallback_share,failed"
    )
    assert board.drop("log_wis", "failed").rows() == [
        pytest.approx(("m", 1, 2, 3.5, 0.5, 18**0.5, 3, 0.5, None, 1.25, 0.5)),
        pytest.approx(("moving_average", 1, 2, 7, 1, 50**0.5, 7, 0, None, 1.75, 0)),
        pytest.approx(("point", 1, 1, None, None, 3, 3, None, None, None, 0)),
    ]


def test_gaps_are_not_scored_and_truth_is_preferred():
    forecasts = pl.concat(forecast("m", day, [1, 2, 3]) for day in range(4))
    assert score_forecasts(forecasts, observations([0, 5, None, 7]))["observed"].to_list() == [5, 7]
    assert score_forecasts(forecasts, observations([0, 5, 6], truth=[0, 4, 9]))["observed"].to_list() == [4, 9]


def test_regimes_are_those_of_the_origin_with_edges_going_up():
    forecasts = pl.concat(forecast("m", day, [1, 2, 3]) for day in range(7))
    scores = score_forecasts(forecasts, observations([1] * 8, r_eff=[3, 1.2, 0.8, 0.5, 0.49, 2.99, None, 9]))
    assert scores["regime"].to_list() == [*REGIMES[::-1], REGIMES[3], None]
    board = leaderboard(scores, "m", by=["regime"])
    assert board.select("regime", "n").rows() == list(zip([*REGIMES, None], [1, 1, 1, 2, 1, 1], strict=True))


def test_tied_models_share_their_places():
    points = {"a": (10, 10), "b": (10, 30), "c": (11, 20)}
    forecasts = [forecast(model, day, [value] * 3) for model, own in points.items() for day, value in enumerate(own)]
    places = rank_distribution(score_forecasts(pl.concat(forecasts), observations([0, 10, 10])))
    assert places.rows() == [
        *[("a", 1, 0.75), ("a", 2, 0.25)],
        *[("b", 1, 0.25), ("b", 2, 0.25), ("b", 3, 0.5)],
        *[("c", 2, 0.5), ("c", 3, 0.5)],
    ]


@given(st.integers(0, 10**6))
def test_a_forecasts_scores_depend_on_neither_the_row_order_nor_other_levels(seed):
    random, data = np.random.default_rng(seed), observations([3, 9, 4, 12])
    choices = [(0.5,), (0.25, 0.75), (0.25, 0.5, 0.75), (0.025, 0.5, 0.975), (0, 0.1, 0.5, 0.9, 1)]
    parts = []
    for model, day, horizon in [(model, day, horizon) for model in "ab" for day in (0, 1) for horizon in (1, 2)]:
        levels = choices[random.integers(len(choices))]
        parts.append(forecast(model, day, np.sort(random.gamma(2, 4, len(levels))), levels, horizon=horizon))
    alone = pl.concat(score_forecasts(part, data) for part in parts).drop("rank")
    for table in (pl.concat(parts[::-1]), pl.concat(parts).sample(fraction=1, shuffle=True, seed=seed)):
        assert_frame_equal(score_forecasts(table, data).drop("rank"), alone)


def test_nothing_to_score_gives_empty_tables():
    scores = score_forecasts(forecast("m", 0, [1, 2, 3]).clear(), observations([1, 2]))
    assert (scores.height, leaderboard(scores).shape) == (0, (0, 13))


def test_regimes_of_ones_own_can_be_grouped_by():
    season = pl.when(pl.col("horizon") == 7).then(pl.lit("winter")).otherwise(pl.lit("summer"))
    run = plain_run(series=1)
    board = leaderboard(run.scores.with_columns(regime=season), by=["regime", "regime"])
    assert board["regime"].to_list() == 3 * ["summer"] + 3 * ["winter"]
    assert board["wis"].to_list() == run.leaderboard.sort(-pl.col("horizon"), "wis")["wis"].to_list()


def test_what_cannot_make_a_leaderboard_is_explained():
    scores = plain_run(series=1).scores
    with pytest.raises(InputError, match="'coverage_95' is a figure of the leaderboard"):
        leaderboard(scores, by=["coverage_95"])
    with pytest.raises(InputError, match="no column 'log_wis'"):
        leaderboard(scores.drop("log_wis"))


@pytest.mark.parametrize(
    ("horizon", "days", "warned"),
    [(1, 7, True), (1, 5, True), (4, 28, True), (1, 2, False), (7, 7, False), (0, 0, False)],
)
def test_a_single_horizon_in_weeks_against_daily_data_is_pointed_out(horizon, days, warned, caplog):
    origin = date(2021, 3, 6)
    task = {"series": "a", "origin": origin, "horizon": horizon, "target_date": origin + timedelta(days)}
    check_timing(pl.DataFrame([task]), 1, str)
    assert ("count weeks and the data are daily" in caplog.text) == warned
