import json
import re
from datetime import timedelta
from html import unescape

import altair as alt
import polars as pl
import pytest
from made_up_runs import START, forecasts_of, full_run, plain_run, run_of, waves

from wardcast import InputError, charts
from wardcast.reporting.charts.colours import model_colour
from wardcast.reporting.report.catalogue import BY_HORIZON, WHOLE_RUN, views

ODD = "a.b[0]'\"\\<&"


@pytest.fixture(scope="module")
def run():
    return full_run(ODD)


def rows(chart):
    return pl.DataFrame(chart.data["values"], infer_schema_length=None)


def texts(chart, folder):
    charts.save(chart, folder / "chart.svg")
    svg = (folder / "chart.svg").read_text(encoding="utf-8")
    assert "NaN" not in svg
    return [unescape(text) for text in re.findall(r">([^<>]+)</t", svg)]


@pytest.mark.parametrize("draw", [*BY_HORIZON, *WHOLE_RUN, charts.fans])
def test_every_chart_is_public_valid_and_draws_users_text_as_it_is(draw, run, tmp_path):
    chart = draw(run)
    assert getattr(charts, draw.__name__) is draw
    assert chart._repr_mimebundle_()  # what a notebook shows; it validates the chart
    assert (ODD in texts(chart, tmp_path)) == (draw is not charts.disagreement)


@pytest.mark.parametrize("name", ["constructor", "__proto__"])
def test_names_that_javascript_reserves_are_drawn(name, tmp_path):
    run = plain_run(series=1, models={"moving_average": (0.5, 0.5), name: (0.1, 0.1)})
    for draw in (charts.relative_wis, charts.calibration, charts.wis_parts):
        assert name in texts(draw(run), tmp_path)


def test_the_users_altair_settings_are_left_alone(run, tmp_path):
    with alt.theme.enable("dark"):
        charts.save(charts.ranks(run), tmp_path / "chart.html")
        assert alt.theme.active == "dark"
    assert (alt.theme.active, alt.data_transformers.options) == ("default", {})


def test_a_model_keeps_its_colour_whatever_its_company(run):
    few = plain_run(models={"sharp": (0.1, 0.1), "other": (0.2, 0.2)})
    tables = [rows(charts.relative_wis(run)), rows(charts.relative_wis(few)), rows(charts.run_time(run))]
    tables.append(rows(charts.calibration(few)).rename({"panel": "model"}))
    assert {colour for table in tables for colour in table.filter(model="sharp")["colour"]} == {model_colour("sharp")}


def test_relative_wis_is_the_leaderboards_and_an_outlier_leaves_the_scale(run):
    drawn = rows(charts.relative_wis(run, 14))
    board = run.leaderboard.filter(horizon=14).drop_nulls("relative_wis")
    assert drawn["model"].to_list() == board["model"].to_list()
    assert drawn["relative"][:-1].to_list() == pytest.approx(board["relative_wis"][:-1].to_list())
    assert board["relative_wis"][-1] > 100
    assert (drawn["shape"][-1], drawn["relative"][-1] < 2) == ("triangle-right", True)
    assert drawn.drop_nulls("low").head(3).select(pl.col("relative").is_between("low", "high", "none").all()).item()


def test_calibration_agrees_with_the_scores_also_on_the_intervals_ends():
    observations = waves(["a", "b"])
    run = run_of(observations, forecasts_of(observations).with_columns(pl.col("value").round()))
    drawn = rows(charts.calibration(run, 7))
    for model, inner, outer in run.leaderboard.filter(horizon=7)["model", "coverage_50", "coverage_95"].rows():
        held = dict(drawn.filter(panel=model)["nominal", "held"].rows())
        assert (len(held), held[0.5], held[0.95]) == pytest.approx((11, inner, outer))


def test_conditions_are_scored_on_their_own_tasks(run):
    noisy = run.scores.filter(pl.col("series").str.ends_with("noisy"), horizon=7)
    ratio = noisy.filter(model="vague")["wis"].mean() / noisy.filter(model="moving_average")["wis"].mean()
    assert rows(charts.by_noise(run, 7)).filter(model="vague", column="0.2")["shade"].exp()[0] == pytest.approx(ratio)
    growing = run.scores.filter(model="vague", regime="1.2 to 3")["rank"].mean()
    assert rows(charts.by_regime(run)).filter(model="vague", column="1.2–3")["rank"][0] == pytest.approx(growing)


def test_a_model_that_is_always_too_high_is_shown_so():
    observations = waves(["a"])
    forecasts = forecasts_of(observations, {"high": (0, 0)}).with_columns(pl.col("value") + 4)
    parts = rows(charts.wis_parts(run_of(observations, forecasts)))
    assert dict(parts["part", "value"].rows()) == {"Too low": 0, "Width": 0, "Too high": 4}


def test_weights_are_averaged_with_an_absent_member_as_zero(run):
    weights = rows(charts.ensemble_weights(run)).filter(panel="ensemble_wis")
    assert dict(weights["model", "weight"].rows()) == pytest.approx({"sharp": 0.8, ODD: 0.2})


def test_error_that_is_proportional_to_disagreement_lies_on_a_line(run):
    groups = rows(charts.disagreement(run))
    assert groups["error"].to_list() == pytest.approx((groups["disagreement"] / 3).to_list(), rel=1e-5)
    assert (groups.height, groups["correlation"][0]) == pytest.approx((10, 1))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda run: charts.by_regime(run), "r_eff"),
        (lambda run: charts.ranks(run, 3), "no horizon 3. Choose from: 7, 14"),
        (lambda run: charts.fans(run, model="shrap"), "Did you mean 'sharp'"),
    ],
)
def test_what_cannot_be_drawn_is_explained(draw, message):
    with pytest.raises(InputError, match=message):
        draw(plain_run(series=1))


@pytest.mark.parametrize("draw", [*BY_HORIZON, *WHOLE_RUN, charts.fans])
def test_a_folder_in_place_of_a_run_is_explained(draw):
    with pytest.raises(InputError, match=r"Run\.open"):
        draw("folder")


def test_of_many_horizons_the_page_offers_the_ends_and_whole_weeks():
    assert views(plain_run(series=1, horizons=range(1, 23))) == [None, 1, 7, 14, 21, 22]


def test_fans_that_would_overlap_are_thinned_unless_all_are_asked_for():
    run = plain_run(series=1, horizons=(14,), every=7)
    drawn = [rows(charts.fans(run, every=every))["origin"].drop_nulls().n_unique() for every in (None, 1)]
    assert drawn == [9, 18]


def latest(observations):
    forecasts = forecasts_of(observations, {"auto": (0.1, 0.1)}, horizons=range(1, 15), every=100)
    assert forecasts["origin"].unique().to_list() == [START + timedelta(days=99)]
    return forecasts


def test_a_forecast_has_a_panel_with_history_fan_and_capacity_for_each_location(tmp_path):
    observations = waves([ODD, "north"])
    forecasts = latest(observations)
    table = observations.frame.rename({"observed": "beds"})
    chart = charts.forecast(table.to_pandas(), forecasts.to_pandas(), {"north": 750})
    assert {ODD, "north", "beds"} <= set(texts(chart, tmp_path))
    assert rows(chart).drop_nulls("capacity")["panel", "capacity"].rows() == [("north", 750)] * 2
    fan = rows(chart).filter(panel="north").drop_nulls("origin")
    upper = forecasts.filter(series="north", quantile=0.975)["value"]
    start = table.filter(series="north", date=forecasts["origin"][0])["beds"]
    assert fan["outer_high"].to_list() == pytest.approx([*start, *upper])


@pytest.mark.parametrize("convert", [pl.DataFrame.lazy, pl.DataFrame.to_pandas])
def test_a_what_if_is_drawn_from_any_kind_of_frame(convert, tmp_path):
    observations = waves(["north"])
    baseline = latest(observations).with_columns(what_if=pl.lit("baseline"))
    both = pl.concat([baseline, baseline.with_columns(pl.col("value") * 1.2, what_if=pl.lit("admissions +20%"))])
    chart = charts.forecast(observations, convert(both))
    assert any("admissions +20%" in text for text in texts(chart, tmp_path))
    assert rows(chart).equals(rows(charts.forecast(observations, both)))


def test_a_capacity_for_a_mistyped_series_is_refused():
    observations = waves(["north"])
    with pytest.raises(InputError, match="Did you mean 'north'"):
        charts.forecast(observations, latest(observations), {"North": 750})


def test_a_wild_band_does_not_flatten_the_history(tmp_path):
    observations = waves(["north"])
    wild = pl.when(pl.col("quantile") > 0.9).then(9e5).otherwise("value")
    labels = texts(charts.forecast(observations, latest(observations).with_columns(value=wild)), tmp_path)
    assert max(int(label.replace(",", "")) for label in labels if re.fullmatch(r"[\d,]+", label)) < 5000


def test_a_chart_may_have_more_rows_than_altair_allows_a_frame():
    observations = waves([f"ward {index}" for index in range(60)])
    spec = json.loads(charts.forecast(observations, latest(observations)).to_json())
    assert len(spec["datasets"][spec["data"]["name"]]) > 5000


@pytest.mark.parametrize(("ending", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("html", b"<!doctype")])
def test_the_ending_picks_the_format(ending, start, run, tmp_path):
    charts.save(charts.fallbacks(run), tmp_path / f"chart.{ending}")
    assert [path.read_bytes()[: len(start)] for path in tmp_path.iterdir()] == [start]


def test_a_forecast_may_be_lazy():
    observations = waves(["north"])
    forecasts = latest(observations)
    assert charts.forecast(observations, forecasts.lazy()).data == charts.forecast(observations, forecasts).data


def test_a_capacity_that_is_no_number_is_refused():
    observations = waves(["north"])
    with pytest.raises(InputError, match="capacity: a chart needs numbers"):
        charts.forecast(observations, latest(observations), "beds")


def test_a_forecast_of_other_series_than_the_datas_is_pointed_out(caplog):
    charts.forecast(waves(["north"]), latest(waves(["North"])))
    assert "no series 'North', so its forecast has no history. Did you mean 'north'?" in caplog.text
