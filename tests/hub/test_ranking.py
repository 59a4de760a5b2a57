from datetime import date
from math import log
from pathlib import Path

import polars as pl
import pytest
from made_up_hubs import (
    ROUNDS,
    model_task,
    optional,
    output,
    round_entry,
    submission,
    submit,
    versioned_series,
    write,
    write_hub,
)

from wardcast.errors import InputError
from wardcast.hub import score
from wardcast.runs import Run

LATEST = versioned_series().filter(pl.col("as_of") == pl.col("as_of").max())  # 130 in `02`, 1300 in `US`


def flat(value, day=ROUNDS[0], locations=("02",), horizons=(0,)):
    """With every quantile equal, the WIS is the absolute error."""
    return submission(day, [value] * 3, locations, horizons)


def figures(run, column="relative_wis"):
    return dict(run.ranking.select("model", column).rows())


@pytest.fixture
def hub(tmp_path):
    folder = write_hub(tmp_path / "hub")
    for day, value in zip(ROUNDS, (134, 136, 140), strict=True):
        submit(folder, "hub-baseline", flat(value, day))
    return folder


def test_models_that_skipped_rounds(hub):
    for model, day, value in (("a-x", 0, 132), ("a-x", 1, 131), ("b-x", 1, 127), ("b-x", 2, 128)):
        submit(hub, model, flat(value, ROUNDS[day]), "parquet" if day == 1 else "csv")
    baseline = (10 / 3 * 16 / 5) ** (1 / 3)
    expected = {"a-x": 0.1 ** (1 / 3) / baseline, "b-x": (15 / 16) ** (1 / 3) / baseline, "hub-baseline": 1}
    assert figures(score(hub)) == pytest.approx(expected)
    assert list(figures(score(hub))) == list(expected)
    assert figures(score(hub), "participation") == pytest.approx({"a-x": 2 / 3, "b-x": 2 / 3, "hub-baseline": 1})
    assert figures(score(hub, min_participation=0.75)) == {"hub-baseline": 1}
    assert figures(score(hub, start=ROUNDS[2])) == pytest.approx({"b-x": 0.2, "hub-baseline": 1})
    assert figures(score(hub, exclude_models="b-x")) == pytest.approx({"a-x": 0.3, "hub-baseline": 1})


def test_a_model_that_shares_no_task(hub, caplog):
    submit(hub, "a-x", flat(131))
    submit(hub, "far-away", flat(1295, locations=["US"]))
    run = score(hub)
    assert figures(run) == pytest.approx({"a-x": 0.25, "hub-baseline": 1, "far-away": None})
    assert figures(run, "wis")["far-away"] == 5
    assert "No shared task links far-away" in caplog.text


def test_log_scale_versions_locations_and_horizons(hub):
    submit(hub, "a-x", flat(99, locations=["2", "US"], horizons=[-1, 0]))
    assert figures(score(hub), "n")["a-x"] == 2
    assert figures(score(hub, horizons="-1:0"), "n")["a-x"] == 4
    assert figures(score(hub, exclude_locations="2,78"), "wis") == {"a-x": 1201}
    run = score(hub, log=True, as_of="2024-01-15", exclude_locations=["US"])  # the version of week 10
    assert figures(run)["a-x"] == pytest.approx(log(101 / 100) / log(135 / 101))
    assert run.scores["series"].unique().to_list() == ["02"]


@pytest.mark.parametrize("name", ["time-series.parquet", "admissions.csv", "time-series/target=flu/part-0.parquet"])
def test_target_data_in_other_forms(tmp_path, name):
    data = LATEST.drop("as_of", "target").rename({"target_end_date": "date"})
    hub = write_hub(tmp_path, data=data, data_name=name)
    submit(hub, "a-x", flat(127))
    assert figures(score(hub), "wis") == {"a-x": 3}
    with pytest.raises(InputError, match="no column as_of"):
        score(hub, as_of="2024-01-20")


def test_versions_as_partitions_that_hold_only_changes(tmp_path):
    first = LATEST.drop("as_of")
    hub = write_hub(tmp_path, data=first, data_name="time-series/as_of=2024-02-03/part.csv")
    change = first.filter(target_end_date=date(2024, 1, 6)).with_columns(observation=140)
    write(change, hub / "target-data/time-series/as_of=2024-02-10/part.csv")
    submit(hub, "a-x", flat(127, horizons=[0, 1]))
    assert score(hub).scores["observed"].to_list() == [140, 130]
    assert score(hub, as_of="2024-02-09").scores["observed"].to_list() == [130, 130]


def test_oracle_output_is_the_truth_where_there_is_some(hub):
    oracle = LATEST.drop("as_of", "observation").join(pl.DataFrame({"horizon": [0, 1]}), how="cross")
    kinds = pl.DataFrame({"output_type": ["quantile", "pmf"], "oracle_value": [133, 1]})
    write(oracle.join(kinds, how="cross"), hub / "target-data" / "oracle-output.csv")
    assert score(hub).scores["wis"].to_list() == [1, 3, 7]


def test_other_task_ids_make_other_series(tmp_path):
    task = model_task(age_group=optional("young", "old"), scenario_id=optional("A", "B"), target_end_date=None)
    ages = pl.DataFrame({"age_group": ["young", "old"], "observation": [30, 100]})
    hub = write_hub(tmp_path, round_entry(task), data=LATEST.drop("observation").join(ages, how="cross"))
    ids = pl.DataFrame({"age_group": ["young", "old", "old"], "scenario_id": ["A", "A", "B"]})
    submit(hub, "a-x", flat(90).drop("target_end_date").join(ids, how="cross"))
    scores = score(hub).scores.select("series", "wis").rows()
    assert scores == [("02 / old / A", 10), ("02 / old / B", 10), ("02 / young / A", 60)]


@pytest.mark.parametrize(("ending", "place"), [("csv", "line 4"), ("parquet", "row 3")])
def test_a_fault_is_placed_in_its_own_file(hub, ending, place, caplog):
    submit(hub, "a-x", flat(1), ending)
    submit(hub, "a-x", flat(1, ROUNDS[1]).with_columns(pl.col("output_type_id").replace(0.75, 0.7)).reverse(), ending)
    score(hub)
    assert f"2024-01-13-a-x.{ending}, {place}: the level 0.25 is without its pair 0.75" in caplog.text


def test_a_round_submitted_twice_is_refused(hub):
    submit(hub, "hub-baseline", flat(1), "parquet")
    with pytest.raises(InputError, match=r"baseline.csv, line 2; .*baseline.parquet, row 1: .* twice"):
        score(hub)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--min-participation", "75"], "0.75"),
        (["--as-of", "soon"], "not a date"),
        (["--as-of", "2020-01-01"], "starts on 2023-11-04"),
        (["--horizons", "3:1"], "ends before it starts"),
        (["--horizons", "7"], "Widen the choice"),
        (["--target", "flue"], "Did you mean 'flu'"),
        (["--exclude-models", "nobody"], "no model 'nobody'"),
        (["--include", "nowhere"], "not a folder with submissions"),
    ],
)
def test_bad_flags(hub, cli, flags, message):
    result = cli("hub", "score", hub, *flags)
    assert (result.code, message in result.err) == (2, True)


@pytest.mark.parametrize(("content", "message"), [("{", "not valid JSON"), ("{}", "'rounds'"), ("[]", "no JSON")])
def test_a_broken_configuration(hub, content, message):
    (hub / "hub-config" / "tasks.json").write_text(content)
    with pytest.raises(InputError, match=message):
        score(hub)
    with pytest.raises(InputError, match="not a hub"):
        score(hub / "model-output")


def test_the_command_prints_the_ranking_and_writes_a_run(hub, cli, tmp_path):
    submit(tmp_path / "mine", "a-x", flat(131))
    result = cli("hub", "score", hub, "--include", tmp_path / "mine", "--out", tmp_path / "run")
    assert (result.code, "0.250" in result.out) == (0, True)
    assert Run.open(tmp_path / "run").leaderboard.select("model", "horizon").rows() == [("a-x", 0), ("hub-baseline", 0)]
    assert {"ranking.csv", "report.html"} <= {path.name for path in (tmp_path / "run").iterdir()}


def test_flusight_as_cdc_ranked_it(public_data):
    run = score(public_data / "flusight", log=True, exclude_locations="US,78", as_of="2024-04-27")
    expected = {"UMass-flusion": 0.63, "FluSight-ensemble": 0.71, "FluSight-baseline": 1}
    assert figures(run) == pytest.approx(expected, abs=0.005)
    assert figures(run, "log_wis")["FluSight-baseline"] == pytest.approx(0.3781, abs=5e-5)
    assert figures(run, "n")["FluSight-baseline"] == 5720


def test_rounds_with_only_a_point_are_no_participation(hub):
    submit(hub, "a-x", flat(131))
    for day in ROUNDS[1:]:
        submit(hub, "a-x", flat(130, day).filter(output_type_id=0.5))
    run = score(hub)
    assert (figures(run, "participation")["a-x"], figures(run, "n")["a-x"]) == (pytest.approx(1 / 3), 1)


def test_the_rounds_chosen_are_those_of_the_rows_and_not_of_a_files_name(hub):
    submit(hub, "a-x", flat(130, ROUNDS[1]), day=ROUNDS[0])
    assert figures(score(hub, end=ROUNDS[0])) == {"hub-baseline": 1}


@pytest.mark.parametrize("model", ["mine-x", "b-x"])
def test_rounds_that_only_a_replay_has_cost_no_team_its_participation(tmp_path, model):
    hub = write_hub(tmp_path / "hub")
    for team, day in (("hub-baseline", 0), ("hub-baseline", 1), ("b-x", 1)):
        submit(hub, team, flat(134, ROUNDS[day]))
    for day in ROUNDS[::2]:
        submit(tmp_path / "mine", model, flat(131, day, horizons=(0, 1)))
    shares = {"b-x": 1} if model == "b-x" else {"b-x": 0.5, "mine-x": 0.5}
    run = score(hub, include=[tmp_path / "mine"], min_participation=0.5)
    assert figures(run, "participation") == {"hub-baseline": 1} | shares


@pytest.mark.parametrize(("late", "kept"), [(["a-x", "a-y"], ["t-m"]), (["a-x", "b-x"], ["a-x", "b-x"])])
def test_a_misdated_file_is_left_out(tmp_path, caplog, late, kept):
    hub = write_hub(tmp_path, data=LATEST)
    submit(hub, "t-m", flat(120))
    for model in late:
        submit(hub, model, flat(120, horizons=(0, 1)).with_columns(pl.col("target_end_date").dt.offset_by("1w")))
    assert sorted(score(hub).ranking.select("model", "wis").rows()) == [(model, 10) for model in kept]
    assert "misdated forecasts are left out" in caplog.text


@pytest.mark.parametrize("given", [str, Path, lambda folder: iter([folder])])
def test_one_folder_and_one_horizon_need_no_list(hub, tmp_path, monkeypatch, given):
    monkeypatch.chdir(tmp_path)
    submit(tmp_path / "mine", "a-x", flat(131, horizons=(0, 1)))
    run = score(hub, include=given("mine"), horizons=0)
    assert figures(run) == pytest.approx({"a-x": 0.25, "hub-baseline": 1})
    assert figures(run, "n")["a-x"] == 1


def test_quantiles_are_scored_where_the_task_lists_only_probabilities(tmp_path):
    hub = write_hub(tmp_path, round_entry(model_task(outputs={"cdf": output([100, 200], maximum=1)})))
    submit(hub, "a-x", flat(127))
    assert figures(score(hub), "wis") == {"a-x": 3}
