from datetime import date

import polars as pl
import pytest

import wardcast
from wardcast.data.forecasts import FORECAST_SCHEMA
from wardcast.errors import InputError
from wardcast.runs import Run

DATA = pl.DataFrame(
    {
        "series": ["02"] * 3 + ["NA"] * 3,
        "date": [date(2024, 1, day) for day in (13, 20, 27)] * 2,
        "hospitalized": [5, 10, 30, 1, 2, 3],
    }
)
HEADER = "reference_date,target,horizon,location,target_end_date,output_type,output_type_id,value"


def hubverse_file(folder, *forecasts, location="02", more=(), model="team-a"):
    """One forecast of the observation 10, from (level, value) pairs as they are to be written."""
    lines = [f"2024-01-20,flu,0,{location},2024-01-20,quantile,{level},{value}" for level, value in forecasts]
    path = folder / f"2024-01-20-{model}.csv"
    path.write_text("\n".join([HEADER, *lines, *more]) + "\n")
    return path


def wis_of(source, **options):
    return wardcast.score(source, DATA, **options).scores["wis"].item()


def own_table():
    rows = [
        (model, series, date(2024, 1, 13), 1, date(2024, 1, 20), level, value * factor, fallback)
        for model, factor, fallback in (("moving_average", 1, None), ("=mine", 1000.5, "it failed, badly"))
        for series in ("02", "NA")
        for level, value in ((0.25, 2.5), (0.5, 4), (0.75, 7))
    ]
    return pl.DataFrame(rows, schema=FORECAST_SCHEMA, orient="row")


def test_levels_with_rounding_noise(tmp_path):
    levels = [("0.15000000000000002", 2), ("0.35000000000000003", 4), (0.5, 5), (0.65, 7), ("0.8500000000000001", 12)]
    assert wis_of(hubverse_file(tmp_path, *levels)) == pytest.approx((2.5 + 0.15 * 10 + 0.35 * 3 + 3) / 2.5)


def test_levels_out_of_order(tmp_path, caplog):
    assert wis_of(hubverse_file(tmp_path, (0.75, 7), (0.25, 2), (0.5, 4))) == pytest.approx((3 + 1.25 + 3) / 1.5)
    assert "crossing" not in caplog.text


def test_levels_0_and_1(tmp_path):
    assert wis_of(hubverse_file(tmp_path, (0, 1), (0.5, 4), (1, 8))) == pytest.approx((3 + 2) / 1.5)


def test_a_level_without_its_pair_is_named(tmp_path):
    with pytest.raises(InputError, match=r"team-a.csv, line 5: the level 0.9 is without its pair 0.1 .*'02'"):
        wis_of(hubverse_file(tmp_path, (0.25, 2), (0.5, 4), (0.75, 7), (0.9, 9)))


def test_crossing_quantiles_are_named_and_sorted(tmp_path, caplog):
    assert wis_of(hubverse_file(tmp_path, (0.25, 2), (0.5, 7), (0.75, 4))) == pytest.approx((3 + 1.25 + 3) / 1.5)
    assert "team-a.csv, lines 3, 4: crossing" in caplog.text


def test_slightly_negative_quantiles_are_named_and_count_as_zero(tmp_path, caplog):
    scores = wardcast.score(hubverse_file(tmp_path, (0.25, -1.5), (0.5, 10), (0.75, 10)), DATA).scores
    assert scores.select("wis", "log_wis").row(0) == pytest.approx((2.5 / 1.5, 0.25 * 2.3978953 / 1.5))
    assert "team-a.csv, line 2: negative" in caplog.text


@pytest.mark.parametrize("location", ["2", "2.0", "002"])
def test_a_location_without_its_zero(tmp_path, location):
    run = wardcast.score(hubverse_file(tmp_path, (0.25, 2), (0.5, 4), (0.75, 7), location=location), DATA)
    assert run.scores.select("series", "observed").rows() == [("02", 10)]


def test_other_output_types_and_horizon_minus_one(tmp_path):
    more = [
        "2024-01-20,flu change,0,02,2024-01-20,pmf,increase,1",
        "2024-01-20,flu,0,02,2024-01-20,sample,s1,900",
        "2024-01-20,flu,0,02,2024-01-20,mean,NA,900",
        "2024-01-20,flu peak,NA,02,NA,quantile,0.5,900",
        *(f"2024-01-20,flu,-1,02,2024-01-13,quantile,{level},8" for level in (0.25, 0.5, 0.75)),
    ]
    board = wardcast.score(hubverse_file(tmp_path, (0.25, 2), (0.5, 4), (0.75, 7), more=more), DATA).leaderboard
    assert board["horizon"].to_list() == [-1, 0]
    assert board["wis"].to_list() == pytest.approx([3, 7.25 / 1.5])


def test_several_targets_need_a_choice(tmp_path):
    path = hubverse_file(tmp_path, (0.25, 9), (0.75, 9), more=["2024-01-20,rsv,0,02,2024-01-20,quantile,0.5,3"])
    with pytest.raises(InputError, match=r"'flu', 'rsv'.*forecast_target"):
        wis_of(path)
    with pytest.raises(InputError, match="Did you mean 'flu'"):
        wis_of(path, forecast_target="flue")
    assert wis_of(path, forecast_target="flu") == 1
    hubverse_file(tmp_path, more=["2024-01-20,rsv,0,02,2024-01-20,quantile,0.5,3"], model="team-b")
    run = wardcast.score(tmp_path, DATA.rename({"hospitalized": "flu"}), target="flu")
    assert run.scores.select("model", "wis").rows() == [("team-a", 1)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([(0.5, 1), (0.5, 2)], "lines 2, 3: the level 0.5 is given twice"),
        ([(25, 1), (75, 2)], "lines 2, 3: the level is not between 0 and 1"),
        ([(0.25, 1), (0.75, "NA")], "line 3: the value is empty"),
        ([(0.25, 1), (0.75, "many")], "line 3: 'many'"),
        ([(0.25, 1), (0.75, "inf")], "line 3: .*(finite|number)"),
        ([], "no quantile"),
    ],
)
def test_undefined_scores_are_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        wis_of(hubverse_file(tmp_path, *rows))


@pytest.mark.parametrize("cells", ["0.25,1", "0.5,1\n2024-01-20,flu,0,NA,2024-01-20,quantile,0.5,2", "0.5,"])
def test_one_bad_forecast_is_left_out_aloud(tmp_path, caplog, cells):
    more = [f"2024-01-20,flu,0,NA,2024-01-20,quantile,{cells}"]
    assert wis_of(hubverse_file(tmp_path, (0.25, 2), (0.5, 4), (0.75, 7), more=more)) == pytest.approx(7.25 / 1.5)
    assert "series 'NA'" in caplog.text
    assert "Left out 1 such forecast" in caplog.text


def test_the_layouts_of_scoringutils_and_of_the_first_hubs(tmp_path, caplog):
    levels = ((0.25, 2), (0.5, 4), (0.75, 7))
    files = {
        "a.csv": [
            "model,location,target_type,forecast_date,target_end_date,horizon,quantile_level,predicted,observed",
            "NA,02,inc hosp,NA,2024-01-13,NA,NA,NA,5",
            *(f"a,02,inc hosp,2024-01-15,2024-01-20,1,{level},{value},10" for level, value in levels),
        ],
        "2024-01-14-b.csv": [
            "forecast_date,target,target_end_date,location,type,quantile,value",
            "2024-01-14,1 wk ahead inc hosp,2024-01-20,02,point,NA,900",
            "2024-01-14,1 wk ahead cum death,2024-01-20,02,point,NA,900",
            *(f"2024-01-14,1 wk ahead inc hosp,2024-01-20,02,quantile,{level},10" for level, _ in levels),
        ],
    }
    for name, lines in files.items():
        (tmp_path / name).write_text("\n".join(lines))
    scores = wardcast.score(tmp_path, DATA, forecast_target="inc hosp").scores
    assert scores.select("model", "origin", "rank").rows() == [("a", date(2024, 1, 13), 2), ("b", date(2024, 1, 13), 1)]
    assert scores["wis"].to_list() == pytest.approx([7.25 / 1.5, 0])
    assert wardcast.score(tmp_path, DATA, forecast_target="cum death").scores["absolute_error"].item() == 890
    assert "WARNING" not in caplog.text


def test_scores_against_a_bound_say_so(caplog):
    wardcast.score(own_table(), DATA.with_columns(pl.col("hospitalized").cast(pl.String).replace("2", "<5")))
    assert "50.0% of the scores are against the middle" in caplog.text


def test_a_folder_of_models_with_its_own_baseline(tmp_path):
    hubverse_file(tmp_path, (0.25, 8), (0.75, 8))
    hubverse_file(tmp_path, (0.25, 2), (0.75, 2), model="hub-baseline")
    board = wardcast.score(tmp_path, DATA).leaderboard
    assert dict(board.select("model", "relative_wis").rows()) == pytest.approx({"team-a": 0.25, "hub-baseline": 1})
    with pytest.raises(InputError, match="Did you mean 'team-a'"):
        wardcast.score(tmp_path, DATA, baseline="team_a")


def test_own_weights(tmp_path, cli):
    path = hubverse_file(tmp_path, (0.25, 2), (0.5, 4), (0.75, 7))
    assert wis_of(path, weights={"median": 0, 50: 1}) == pytest.approx((5 + 4 * 3) / 1.5)
    DATA.write_csv(tmp_path / "data.csv")
    assert "11.3" in cli("score", path, tmp_path / "data.csv", "--weights", "median=0,50=1").out


def day_first(table):
    return table.with_columns(pl.col(pl.Date).dt.strftime("%d.%m.%Y"))


SAVERS = {
    "csv": lambda table, path: table.write_csv(path),
    "quoted": lambda table, path: table.write_csv(path, quote_style="always"),
    "r": lambda table, path: table.with_row_index("", 1).write_csv(path, null_value="NA"),
    "european": lambda table, path: day_first(table).write_csv(path, separator=";", decimal_comma=True),
    "utf16": lambda table, path: path.write_text(table.write_csv(separator="\t"), encoding="utf-16"),
    "titled": lambda table, path: path.write_text(f"My forecasts\n\n{table.write_csv()}\nSource: us\n"),
    "upper": lambda table, path: table.rename(str.upper).reverse().select(pl.nth(range(7, -1, -1))).write_csv(path),
    "xlsx": lambda table, path: table.write_excel(path),
    "float32": lambda table, path: table.cast({"quantile": pl.Float32, "origin": pl.Datetime}).write_parquet(path),
    "pandas": lambda table, path: table.to_pandas().to_csv(path),
    "no horizon": lambda table, path: table.drop("horizon").write_csv(path),
    "no target date": lambda table, path: table.drop("target_date").write_csv(path),
}


@pytest.mark.parametrize("way", SAVERS)
def test_a_table_saved_again_scores_the_same(tmp_path, way):
    SAVERS[way](own_table(), tmp_path / "saved.xlsx" if way == "xlsx" else tmp_path / "saved")
    board = wardcast.score(next(tmp_path.iterdir()), DATA).leaderboard
    assert board.equals(wardcast.score(own_table(), DATA).leaderboard)
    assert board.select("model", "n", "fallback_share").rows() == [("moving_average", 2, 0), ("=mine", 2, 1)]


def test_single_precision_levels_keep_their_pairs():
    table = own_table().with_columns(pl.col("quantile").replace({0.25: 0.025, 0.75: 0.975}).cast(pl.Float32))
    assert wardcast.score(table, DATA).scores["coverage_95"].to_list() == [0, 0, 0, 0]


def test_models_spelled_almost_alike_are_named(caplog):
    wardcast.score(own_table().with_columns(pl.col("model").replace("=mine", "Moving_Average.")), DATA)
    assert "'Moving_Average.' and 'moving_average' are scored as two" in caplog.text


def test_what_cannot_be_scored_is_explained(caplog):
    with pytest.raises(InputError, match="none of the forecasts' series"):
        wardcast.score(own_table().with_columns(series=pl.col("series") + "x"), DATA)
    with pytest.raises(InputError, match="2025-01-20 to 2025-01-20"):
        wardcast.score(own_table().with_columns(pl.col(pl.Date).dt.offset_by("1y")), DATA)
    with pytest.raises(InputError, match="no column 'value'"):
        wardcast.score(own_table().drop("value"), DATA)
    assert wardcast.score(own_table(), DATA.head(3)).scores.height == 2
    assert "not scored: 'NA'" in caplog.text


def test_the_command_writes_a_run_even_without_a_baseline(tmp_path, cli):
    own_table().filter(model="=mine").write_csv(tmp_path / "mine.csv")
    DATA.write_csv(tmp_path / "data.csv")
    result = cli("score", tmp_path / "mine.csv", tmp_path / "data.csv", "--out", tmp_path / "run")
    assert (result.code, "--baseline" in result.err, "=mine" in result.out) == (0, True, True)
    run = Run.open(tmp_path / "run")
    assert run.leaderboard.select("model", "relative_wis").rows() == [("=mine", None)]
    assert run.forecasts.equals(own_table().filter(model="=mine"))
    assert (tmp_path / "run" / "report.html").exists()

    own_table().write_csv(tmp_path / "mine.csv")
    refused = cli("score", tmp_path / "mine.csv", tmp_path / "data.csv", "--out", tmp_path / "run")
    assert refused.code == 2
    assert "holds a run that differs" in refused.err


def test_models_that_date_a_task_differently_are_refused():
    late = (pl.col("model") == "=mine") & (pl.col("series") == "02")
    table = own_table().with_columns(target_date=pl.when(late).then(date(2024, 1, 27)).otherwise("target_date"))
    with pytest.raises(InputError, match=r"'=mine', series '02'.* is 2024-01-27, and other models have 2024-01-20"):
        wardcast.score(table, DATA)


def test_each_model_is_scored_by_its_own_best_output_type_in_any_case(tmp_path, caplog):
    rows = [("a", "Quantile", 0.25, 2), ("a", "quantile", 0.75, 7), ("a", "median", "NA", 99), ("b", "median", "NA", 4)]
    lines = [f"{model},2024-01-20,flu,0,02,2024-01-20,{kind},{level},{value}" for model, kind, level, value in rows]
    lines.append("c,2024-01-20,flu,0,02,2024-01-20,quantiles,0.5,1")
    (tmp_path / "all.csv").write_text("\n".join([f"model_id,{HEADER}", *lines]))
    scores = wardcast.score(tmp_path / "all.csv", DATA).scores
    assert scores.select("model", "wis", "absolute_error").rows() == [("a", 1.25 + 3, None), ("b", None, 6)]
    assert "line 6: rows of the unknown output type 'quantiles'" in caplog.text


def test_weekly_horizons_against_daily_data_are_pointed_out(tmp_path, caplog):
    daily = pl.DataFrame(
        {"series": "02", "date": pl.date_range(date(2024, 1, 1), date(2024, 1, 31), eager=True), "n": 1}
    )
    wardcast.score(hubverse_file(tmp_path, (0.5, 7), more=["2024-01-20,flu,1,02,2024-01-27,quantile,0.5,7"]), daily)
    assert "count weeks and the data are daily" in caplog.text


def test_a_forecast_made_on_monday_for_the_weeks_end_keeps_its_origin_against_daily_data(caplog):
    daily = pl.DataFrame({"date": pl.date_range(date(2024, 1, 1), date(2024, 1, 31), eager=True), "n": 1})
    task = {"model": "a", "forecast_date": date(2024, 1, 15), "target_end_date": date(2024, 1, 20), "horizon": 1}
    scores = wardcast.score(pl.DataFrame([task | {"quantile_level": 0.5, "predicted": 7}]), daily).scores
    assert scores["origin"].to_list() == [date(2024, 1, 15)]
    assert "count weeks and the data are daily" in caplog.text
