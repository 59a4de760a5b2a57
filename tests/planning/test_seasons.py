from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from briefings import part
from flag_words import raises, said
from samples import winters

import wardcast
from wardcast.planning.intensity import epidemic_period, intensity, thresholds

NOVEMBER, APRIL = 203, 223  # the weeks to 2019-11-16 and to 2020-04-04


def outlook(data, **settings):
    return wardcast.outlook(data, jobs=1, **settings)


def medians(forecasts, series="A"):
    return dict(forecasts.filter(series=series, quantile=0.5).select("target_date", "value").iter_rows())


@pytest.fixture(scope="module")
def autumn():
    return outlook(winters(NOVEMBER, heights=[1, 0.8, 1.2, 1.5, 1]), season=True, total=True)


def test_the_forecast_rises_to_the_usual_peak_and_falls_again(autumn):
    expected = medians(autumn.forecasts)
    assert abs((max(expected, key=expected.get) - date(2020, 2, 1)).days) <= 14
    assert 250 < max(expected.values()) < 600
    assert date(2020, 5, 16) <= max(expected) <= date(2020, 6, 6)
    assert expected[max(expected)] < 60


def test_the_seasons_figures_are_those_of_the_paths(autumn):
    row, past = autumn.summary.row(0, named=True), autumn.observations.frame.filter(series="A")
    last = past.filter(pl.col("date").is_between(date(2018, 8, 1), date(2019, 7, 31)))["observed"].max()
    peaks = autumn.paths.filter(series="A").group_by("path").agg(pl.max("value").round())["value"]
    assert (row["last_season"], row["last_season_peak"]) == ("2018-19", last)
    assert row["worse_than_last_chance"] == pytest.approx((peaks > last).mean())
    assert 0.02 < row["worse_than_last_chance"] < 0.5  # the last one was the highest of four
    assert row["season_peak"] == pytest.approx(peaks.median(), rel=0.01)
    assert row["season_peak_date_low"] < date(2020, 2, 1) < row["season_peak_date_high"]
    assert row["peak_passed_chance"] < 0.01
    assert autumn.summary.filter(series="Total")["season_peak"].item() > 5 * row["season_peak"]


def test_a_path_that_peaks_early_is_low_later_and_the_sites_go_together(autumn):
    paths = autumn.paths.pivot(["series", "horizon"], index="path", values="value").drop("path").to_numpy()
    ranks = paths.argsort(axis=0).argsort(axis=0).reshape(len(paths), 4, -1)
    assert np.corrcoef(ranks[:, 0, 5], ranks[:, 0, 16])[0, 1] < 0.2
    assert np.corrcoef(ranks[:, 0, 15], ranks[:, 0, 16])[0, 1] > 0.6
    assert np.corrcoef(ranks[:, 0, 16], ranks[:, 1, 16])[0, 1] > 0.3


def test_the_briefing_draws_the_earlier_seasons_and_says_what_the_summary_does(autumn):
    page, total = autumn.briefing, autumn.summary.row(-1, named=True)
    assert part(page, "h1") == "The season's peak is probably still to come in every group"
    assert f"which had {total['last_season_peak']:,.0f}, is {total['worse_than_last_chance']:.0%}" in part(
        page, "header"
    )
    section = page.partition('<section id="season">')[2].partition("</section>")[0]
    assert [section.count(f'<path class="{name}"') for name in ("last", "earlier", "median")] == [4] * 3
    assert section.count('<rect class="band medium"') == 4
    assert "expected to rise to about" in part(page, 'section id="sites"')


def test_in_spring_the_peak_has_passed(cli, tmp_path):
    (data := winters(APRIL, sites=1)).write_csv(tmp_path / "flu.csv")
    highest = data.tail(30).sort("admissions").row(-1, named=True)
    said = cli("forecast", tmp_path / "flu.csv", "--season", "--no-track-record").out
    assert f"has passed is over 99%. It had {highest['admissions']}, in the week of {highest['date']}" in said


def test_a_season_that_is_left_out_shapes_nothing(tmp_path):
    usual, odd = (winters(NOVEMBER, heights=[1, 1, 1, height, 1]) for height in (1, 30))
    with_it, without = (outlook(odd, season=True, skip_seasons=names) for names in ((), "2018-19"))
    assert without.summary["last_season"].to_list() == ["2017-18"] * 3
    expected = outlook(usual, season=True).summary["season_peak"][0]
    assert without.summary["season_peak"][0] == pytest.approx(expected, rel=0.25)
    assert with_it.summary["season_peak"][0] > 1.5 * expected
    for _ in range(2):  # the second one resumes
        wardcast.backtest(odd, "flatline", origins=150, skip_seasons="2017", out=tmp_path / "run", jobs=1)
    assert wardcast.Run.open(tmp_path / "run").observations.skipped_seasons == ((date(2017, 1, 1), date(2017, 12, 31)),)
    with raises("--skip-seasons: '2020-22' is neither a winter nor a year"):
        wardcast.read(odd, skip_seasons="2020-22")


def test_a_new_site_borrows_the_others_seasons():
    data = winters(NOVEMBER).filter((pl.col("series") != "A") | (pl.col("date") > date(2019, 8, 1)))
    expected = medians(wardcast.forecast(data, horizons="1:26", jobs=1))
    assert 200 < expected[date(2020, 2, 1)] < 800


def test_far_horizons_change_no_near_one_nor_each_other_and_a_rate_has_the_same_course():
    data = winters(NOVEMBER, sites=2)
    near, far, both = (wardcast.forecast(data, horizons=each, jobs=1) for each in ("2", "20", "2,9,20"))
    assert both.filter(horizon=2).equals(near)
    assert both.filter(horizon=20).equals(far)
    rates = wardcast.forecast(data.with_columns(pl.col("admissions") / 37), horizons=20, unit="rate", jobs=1)
    np.testing.assert_allclose(37 * rates["value"], far["value"], rtol=1e-6)


def test_daily_data_keep_their_weekdays_to_the_seasons_end():
    weeks = winters(NOVEMBER, sites=1).tail(120)
    days = weeks.join(pl.DataFrame({"back": range(7)}), how="cross")
    days = days.select("admissions", date=pl.col("date") - pl.duration(days="back")).sort("date")
    days = days.with_columns(pl.col("admissions") // pl.when(pl.col("date").dt.weekday() == 7).then(2).otherwise(1))
    expected = medians(wardcast.forecast(days, horizons="70:85", jobs=1), "all")
    assert expected[date(2020, 2, 1)] > 200
    assert expected[date(2020, 2, 2)] == pytest.approx(expected[date(2020, 2, 1)] / 2, rel=0.2)


def test_without_an_earlier_season_it_says_so_and_draws_no_flat_line(caplog):
    ahead = outlook(winters(NOVEMBER, sites=1).tail(30), horizons="1:20", season=True)
    assert "Beyond 8 weeks there is nothing to base a forecast on" in said(caplog)
    assert ahead.forecasts["horizon"].max() == 20
    assert ahead.summary["peak_date"].item() <= date(2020, 1, 11)
    header = part(ahead.briefing, "header")
    assert "The season cannot be forecast, as the data have no earlier one" in header
    assert f"8 weeks, to {(date(2019, 11, 16) + timedelta(weeks=8)).day} January 2020" in header


def test_far_intervals_hold_what_comes():
    held = []
    for seed in range(6):
        run = wardcast.backtest(winters(230, 2, seed), "auto", origins=198 + seed, horizons="9:24:3", jobs=1)
        held += run.scores.filter(model="auto")["coverage_95"].to_list()
    assert np.mean(held) >= 0.9


def test_the_moving_epidemic_method_by_hand():
    first, second = np.array([1, 2, 10, 50, 30, 5, 1, 1.0]), np.array([4, 3, 1, 100, 60, 40, 2, 0.0])
    assert [epidemic_period(each) for each in (first, second)] == [slice(2, 6), slice(3, 6)]
    before, logs = np.array([1, 2, 4, 3, 1]), np.log([10, 50, 30, 5, 100, 60, 40])
    expected = [before.mean() + 1.645 * before.std(ddof=1)]
    expected += [np.exp(logs.mean() + score * logs.std(ddof=1)) for score in (-0.2533, 1.2816, 1.96)]
    np.testing.assert_allclose(limits := thresholds([first, second]), expected, rtol=1e-3)
    assert [intensity(each, limits) for each in (1, 10, 50, 150, 300)] == [
        "baseline",
        "low",
        "medium",
        "high",
        "very high",
    ]
    assert np.isnan(thresholds([first])).all()


def test_unfinished_weeks_are_part_of_the_season():
    summary = outlook(winters(NOVEMBER, sites=1), season=True, incomplete=2).summary
    assert summary["season_peak_date_low"].item() < date(2020, 2, 1) < summary["season_peak_date_high"].item()


def test_a_site_without_patients_has_no_peak_and_shapes_no_others():
    alone = winters(NOVEMBER, sites=1)
    both = pl.concat([alone, alone.with_columns(series=pl.lit("empty"), admissions=0 * pl.col("admissions"))])
    expected, (busy, empty) = outlook(alone, season=True).summary, outlook(both, season=True).summary.rows(named=True)
    assert empty["worse_than_last_chance"] is None
    assert busy["season_peak_high"] == pytest.approx(expected["season_peak_high"].item(), rel=0.25)
    assert abs((busy["season_peak_date"] - expected["season_peak_date"].item()).days) <= 7


def test_a_late_sites_peak_may_lie_in_the_weeks_that_it_has_not_reported():
    data = winters(216, sites=2).filter((pl.col("series") == "B") | (pl.col("date") <= date(2020, 2, 1)))
    ahead = outlook(data, season=True)
    highest = ahead.paths.filter(series="A").group_by("path").agg(pl.max("value"))["value"]
    so_far = data.filter(series="A").tail(20)["admissions"].max()
    assert ahead.summary["season_peak_high"][0] == pytest.approx(highest.clip(so_far).quantile(0.95), rel=0.02)


def test_a_gap_over_the_peak_gives_no_peak():
    data = winters(APRIL, sites=1).filter(~pl.col("date").is_between(date(2020, 1, 1), date(2020, 2, 29)))
    ahead = outlook(data, season=True)
    assert ahead.summary["season_peak"].item() is None
    assert "in which its peak may lie" in part(ahead.briefing, "header")


@pytest.mark.parametrize(("weeks", "words"), [(190, "can be forecast only to"), (183, "of the season that has ended")])
def test_in_summer_it_says_what_is_out_of_reach(caplog, weeks, words):
    outlook(winters(weeks, sites=1), season=True)
    assert words in said(caplog)


def test_a_model_that_knows_no_seasons_is_refused():
    with raises("flatline does not draw on earlier seasons.* Give --model auto"):
        outlook(winters(NOVEMBER, sites=1), model="flatline", season=True)
