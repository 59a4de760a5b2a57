import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from flag_words import raises
from made_up_versions import WEEKLY_SHARES, day, thinned, versions, waves
from polars.testing import assert_frame_equal
from samples import points, table

import wardcast
from wardcast.reporting.charts.forecast import forecast_chart
from wardcast.runs import Run

MODELS = wardcast.models()["model"].to_list()
TRUTH = waves(70, 400, series=2)
SO_FAR = thinned(TRUTH, (0.4, 0.3, 0.2, 0.1))
DAILY = versions(SO_FAR, releases=range(70))


class Last:
    """The last value that it is shown, of its own series or of the pool's first."""

    def __init__(self, pools=False):
        self.pools = pools

    def forecast(self, history, horizons, levels):
        shown = history.pool.histories[0] if self.pools else history
        return np.full((len(horizons), len(levels)), shown.values[-1])


def medians(forecasts, **which):
    return points(forecasts).filter(**which)["value"].to_list()


def test_an_origin_sees_the_first_version_with_its_date_and_is_scored_against_the_last():
    skipping = versions(SO_FAR, releases=[step for step in range(70) if step != 41])
    models = {"own": Last(), "pooled": Last(pools=True)}
    run = wardcast.backtest(skipping, models, origins=f"{day(40)}:{day(41)}", horizons="-1:1", nowcast=False, jobs=1)
    assert medians(run.forecasts, model="own", series="s1", horizon=1) == [SO_FAR[1, 40, 0], SO_FAR[1, 41, 1]]
    assert medians(run.forecasts, model="pooled", series="s1", horizon=1) == [SO_FAR[0, 40, 0], SO_FAR[0, 41, 1]]
    assert medians(run.forecasts, model="own", series="s1", horizon=-1) == [SO_FAR[1, 39, 1], SO_FAR[1, 40, 2]]
    assert run.scores.filter(model="own", series="s1", origin=day(40))["observed"].to_list() == list(TRUTH[1, 39:42])


def test_models_and_pools_are_shown_the_nowcast_and_its_error_widens_their_intervals():
    run = wardcast.backtest(DAILY, {"own": Last(), "pooled": Last(pools=True)}, origins="50", horizons="0,1", jobs=1)
    nowcasts = medians(run.forecasts, model="own", horizon=0)
    assert nowcasts == pytest.approx(TRUTH[:, 49], rel=0.1)
    assert medians(run.forecasts, model="own", horizon=1) == pytest.approx(nowcasts, abs=1)
    assert medians(run.forecasts, model="pooled", horizon=1) == pytest.approx([nowcasts[0]] * 2, abs=1)
    assert (np.diff(run.forecasts.filter(model="own", series="s0", horizon=1)["value"]) > 0).all()


def test_a_forecast_sees_the_last_version_even_if_it_added_no_date():
    settled = versions(SO_FAR)
    assert medians(wardcast.forecast(settled, Last(), horizons="0,1", jobs=1), series="s0") == [TRUTH[0, -1]] * 2


def with_indicators(data):
    return data.with_columns(infectious=pl.col("admissions") * 9, mobility=1 - pl.col("date").dt.ordinal_day() / 200)


@pytest.mark.parametrize("intervals", ["prediction", "calibrated"])
def test_no_later_version_changes_any_models_forecast(intervals):
    quick = [name for name in MODELS if name not in ("boosting", "forest", "arima_search")]
    models = quick if intervals == "prediction" else ["exponential", "ensemble_wis"]
    later = pl.col("as_of") > day(42)
    changed = DAILY.with_columns(pl.col("admissions") * pl.when(later).then(3).otherwise(1))
    changed = changed.filter(~later | (pl.col("as_of") != day(45)))
    options = {"origins": f"{day(24)}:{day(48)}:3", "horizons": "-1,2", "members": "exponential,flatline", "jobs": 1}
    runs = [
        wardcast.backtest(with_indicators(each), models, intervals=intervals, **options) for each in (DAILY, changed)
    ]
    assert_frame_equal(*(run.forecasts.filter(pl.col("origin") <= day(42)) for run in runs))
    assert not runs[0].forecasts.equals(runs[1].forecasts)


def test_other_origins_change_no_nowcast():
    alone, among = (wardcast.backtest(DAILY, origins=each, horizons="-3:0", jobs=1) for each in (day(60), "30:65"))
    assert_frame_equal(alone.forecasts, among.forecasts.filter(origin=day(60)))
    assert set(alone.leaderboard["model"]) == {"auto"}


def test_weekly_forecasts_through_the_nowcast_are_nearly_as_good_as_from_settled_data():
    late = wardcast.read(versions(thinned(waves(80, 800, series=3), WEEKLY_SHARES), 7))
    cases = {"through": (late, True), "without": (late, False), "settled": (replace(late, versions=None), True)}
    wis = {
        name: wardcast.backtest(data, "damped_trend", origins="25::2", nowcast=nowcast, jobs=1)
        .scores.filter(model="damped_trend")["wis"]
        .mean()
        for name, (data, nowcast) in cases.items()
    }
    assert wis["through"] < 1.15 * wis["settled"] < wis["without"]


def test_origins_start_at_the_first_version_and_earlier_ones_are_pointed_out(caplog):
    data = versions(SO_FAR, releases=range(40, 70))
    assert wardcast.backtest(data, "flatline", jobs=1).scores["origin"].min() == day(40)
    assert "already revised" not in caplog.text
    wardcast.backtest(data, "flatline", origins="30,35,50", jobs=1)
    assert "already revised at 2 origins" in caplog.text


def test_the_delays_are_not_learned_from_the_past_before_the_first_version():
    data = versions(SO_FAR, releases=range(66, 70))
    assert medians(wardcast.forecast(data, "flatline", horizons=0)) == pytest.approx(TRUTH[:, -1], rel=0.12)


def test_a_folder_keeps_the_versions_and_is_not_resumed_with_others(tmp_path):
    options = {"origins": "40:60:5", "horizons": "-2:1", "out": tmp_path, "jobs": 1}
    run = wardcast.backtest(DAILY, "flatline", **options)
    opened = Run.open(tmp_path).observations
    assert_frame_equal(opened.versions, run.observations.versions)
    assert opened.first_version == day(0)
    assert_frame_equal(wardcast.backtest(DAILY, "flatline", **options).scores, run.scores)
    with pytest.raises(wardcast.InputError, match="nowcast"):
        wardcast.backtest(DAILY, "flatline", nowcast=False, **options)
    with pytest.raises(wardcast.InputError, match="versions"):
        wardcast.backtest(
            DAILY.filter((pl.col("as_of") != day(30)) | (pl.col("date") != day(29))), "flatline", **options
        )


def test_nowcasts_are_scored_as_they_were_in_the_backtest():
    run = wardcast.backtest(DAILY, "flatline", origins="40:60:5", horizons="-2:0", jobs=1)
    assert wardcast.score(run.forecasts, DAILY).leaderboard["wis"].to_list() == run.leaderboard["wis"].to_list()


def test_a_nowcast_of_settled_data_is_refused():
    with raises(match="needs data with versions, or --incomplete"):
        wardcast.forecast(table(a=np.arange(30)), horizons="-1:3")


class Line:
    def forecast(self, history, horizons, levels):
        return history.values[-1] + 2.0 * horizons[:, None] + 10 * (levels - 0.5)


def test_unfinished_steps_are_forecast_and_horizons_count_from_the_last_of_them():
    data = wardcast.read(table(a=[*range(100, 160, 2), 161, 90, 20]), incomplete=3, kind="flow")
    forecasts = wardcast.forecast(data, Line(), horizons="-3:1,14", jobs=1)
    assert set(forecasts["origin"]) == {data.unfinished["date"].max()}
    assert medians(forecasts) == [158, 161, 162, 164, 166, 192]
    assert forecasts.filter(horizon=-2)["value"].min() == 161


def test_a_backtest_hides_as_many_steps_at_each_origin_as_are_unfinished(tmp_path):
    data = wardcast.read(table(a=np.arange(1, 41), b=np.arange(101, 141)), incomplete=3)
    models = {"own": Last(), "pooled": Last(pools=True)}
    run = wardcast.backtest(data, models, origins="2,20", horizons=1, jobs=1, out=tmp_path)
    assert medians(run.forecasts, model="own") == [17, 117]
    assert medians(run.forecasts, model="pooled") == [17, 17]
    assert_frame_equal(Run.open(tmp_path).observations.unfinished, data.unfinished)


@pytest.mark.parametrize(
    ("origins", "steps"),
    [("2024-03-04:2024-04-01:14", [9, 11, 13]), ("2024-04-29:", [17, 18]), ([day(5, 7), "2024-03-04", 3], [2, 5, 9])],
)
def test_origins_as_dates(origins, steps):
    weekly = pl.DataFrame({"date": [day(step, 7) for step in range(20)], "admissions": range(20)})
    run = wardcast.backtest(weekly, "moving_average", origins=origins, horizons=1, jobs=1)
    assert run.scores["origin"].to_list() == [day(step, 7) for step in steps]
    with pytest.raises(wardcast.InputError, match="the nearest is 2024-03-04"):
        wardcast.backtest(weekly, origins="2024-03-05:2024-04-01:7")
    with pytest.raises(wardcast.InputError, match="no such date"):
        wardcast.backtest(weekly, origins="2024-02-30")


def test_the_terminal_gives_the_nowcast_and_compares_the_forecast_with_it(cli, tmp_path):
    file = tmp_path / "late.csv"
    versions(thinned(np.full((1, 40), 10_000), (0.5, 0.5)), 7, range(40)).write_csv(file)
    said = cli("forecast", file, "--model", "flatline", "--no-track-record", "--jobs", 1).out
    assert re.search(r"was an estimated (9,9|10,0)\d\d in the week of \S+ and is expected to stay near", said)
    assert re.search(r"has (4,9|5,0)\d\d so far, and is expected to settle at about (9,9|10,0)\d\d", said)
    plain = cli("forecast", file, "--no-nowcast", "--horizons", 0, "--no-track-record", "--jobs", 1).out
    assert re.search(r"was reported as (4,9|5,0)\d\d on \S+ uncorrected", plain)
    shown = cli(
        "backtest", file, "--horizons=-1:1", "--models", "flatline,linear", "--jobs", 1, "--out", tmp_path / "run"
    )
    assert re.search(r"all the models share.*\nhorizon.*\n +-1 .*\n +0 .*\n\n1 week ahead", shown.out)


def drawn(outlook):
    chart = forecast_chart(outlook.observations, outlook.with_nowcast).to_dict()
    data = chart["data"].get("values") or chart["datasets"][chart["data"]["name"]]
    return pl.read_csv(data.encode()) if isinstance(data, str) else pl.DataFrame(data, infer_schema_length=None)


def test_the_plot_has_reported_nowcast_and_forecast_apart():
    rows = drawn(wardcast.outlook(DAILY.filter(series="s0"), "flatline", horizons="1,2", jobs=1))
    assert rows["observed"].drop_nulls()[-1] == SO_FAR[0, -1, 0]
    fans = rows.drop_nulls("median").group_by("colour", maintain_order=True).agg("date")
    assert fans["date"].to_list() == [[str(day(step)) for step in steps] for steps in ((67, 68, 69), (69, 70, 71))]
    unfinished = wardcast.read(table(a=[*range(100, 130), 60, 20]), incomplete=2)
    assert drawn(wardcast.outlook(unfinished, "flatline", jobs=1))["unfinished"].drop_nulls().to_list() == [60, 20]


class LooksBack:
    """What an earlier history ended with, or the first of its pool did."""

    def __init__(self, look, pools=False):
        self.look, self.pools = look, pools

    def forecast(self, history, horizons, levels):
        return np.full((len(horizons), len(levels)), self.look(history).values[-1])


LOOKS = {
    "cut": (LooksBack(lambda history: history.cut(41)), SO_FAR[1, 40, 0]),
    "cut twice": (LooksBack(lambda history: history.cut(43).cut(41)), SO_FAR[1, 40, 0]),
    "as_of": (LooksBack(lambda history: history.as_of(day(42), until=day(40))), SO_FAR[1, 40, 2]),
    "the future": (LooksBack(lambda history: history.as_of(day(60))), SO_FAR[1, 49, 0]),
    "its pool": (LooksBack(lambda history: history.cut(41).pool.histories[0], pools=True), SO_FAR[0, 40, 0]),
    "the pool": (LooksBack(lambda history: history.pool.at(day(40)).histories[0], pools=True), SO_FAR[0, 40, 0]),
    "other values": (LooksBack(lambda each: replace(each, recorded=2 * each.recorded).cut(41)), 2 * TRUTH[1, 40]),
}


@pytest.mark.parametrize("factor", [1, 0.004])
def test_a_model_that_looks_back_sees_the_version_of_then(factor):
    data = DAILY.with_columns(pl.col("admissions") * factor)
    models = {name: model for name, (model, _) in LOOKS.items()}
    run = wardcast.backtest(data, models, origins="50", horizons="1", nowcast=False, jobs=1)
    seen = {name: medians(run.forecasts, model=name, series="s1")[0] / factor for name in LOOKS}
    assert seen == pytest.approx({name: value for name, (_, value) in LOOKS.items()})


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_model_that_looks_back_sees_the_nowcast_of_then(jobs):
    then = wardcast.backtest(DAILY, Last(), origins="41", horizons="1", jobs=1)
    later = wardcast.backtest(DAILY, {"back": LOOKS["cut"][0]}, origins="50", horizons="1", jobs=jobs)
    assert medians(later.forecasts, model="back") == medians(then.forecasts, model="Last")
    assert medians(later.forecasts, model="back") == pytest.approx(SO_FAR[:, 40, 0] / 0.4, rel=0.1)
