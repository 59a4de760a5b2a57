import math
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises
from hypothesis import given, strategies as st
from made_up_hubs import (
    LEVELS,
    ROUNDS,
    WEEKS,
    model_task,
    optional,
    output,
    required,
    round_entry,
    samples,
    submission,
    submit,
    versioned_series,
    write_hub,
)

import wardcast
from wardcast.errors import InputError
from wardcast.hub import forecast, score, validate

# Week w has the value w² in both locations, and no versions.
SQUARES = pl.DataFrame({"date": WEEKS, "observation": np.arange(len(WEEKS)) ** 2}).join(
    pl.DataFrame({"location": ["02", "US"]}), how="cross"
)


def replay(hub, **options):
    """The rows, once the files are found valid. Without a nowcast, their values tell which version was seen."""
    usual = {"name": "a-x", "model": "moving_average", "out": hub, "nowcast": False, "jobs": 1}
    rows = forecast(hub, **usual | options)
    files = list((hub / "model-output" / "a-x").iterdir())
    assert files
    assert [problem for file in files for problem in validate(hub, file)["message"]] == []
    return rows


def medians(rows):
    return rows.filter(pl.col("output_type_id").cast(pl.String) == "0.5", location="02")["value"].to_list()


def mean_of_squares(last):
    return np.mean(np.arange(last - 6, last + 1) ** 2)


def test_each_round_sees_the_version_of_its_deadline(tmp_path):
    hub = write_hub(tmp_path)
    rows = replay(hub)
    assert medians(rows) == [80, 80, 90, 90, 100, 100]
    assert sorted(file.name for file in (hub / "model-output/a-x").iterdir()) == [f"{day}-a-x.csv" for day in ROUNDS]
    assert score(hub, exclude_locations="US").scores["wis"].to_list() == [50, 50, 40, 40, 30, 30]
    assert medians(replay(hub, data_lag=14, start=ROUNDS[2], overwrite=True)) == [90, 90, 90]


def test_later_versions_change_nothing(tmp_path):
    data = versioned_series().with_columns(pl.col("observation") + pl.col("target_end_date").dt.day())
    spoiled = data.with_columns(pl.col("observation") * pl.when(pl.col("as_of") >= WEEKS[9]).then(7).otherwise(1))
    first, second = (
        replay(write_hub(tmp_path / name, data=table), model="flatline", end=ROUNDS[1], nowcast=True)
        for name, table in (("a", data), ("b", spoiled))
    )
    assert first.filter(reference_date=WEEKS[9]).equals(second.filter(reference_date=WEEKS[9]))
    assert not first.equals(second)


def first_reports(share):
    """Every week settles at 10,000 in its second version. The weeks before the fourth have no versions."""
    rows = [(None, week, 10_000.0) for week in WEEKS[:3]]
    rows += [
        (week + timedelta(days), week, value)
        for week in WEEKS[3:]
        for days, value in ((4, 10_000 * share), (11, 10_000.0))
    ]
    return pl.DataFrame(rows, ["as_of", "date", "observation"], orient="row").with_columns(location=pl.lit("02"))


def test_reported_weeks_are_nowcast_and_the_rest_are_forecast_from_that(tmp_path):
    hub = write_hub(tmp_path, data=first_reports(0.8))
    rows = replay(hub, model="flatline", end=ROUNDS[0], nowcast=True)
    assert rows["horizon"].unique(maintain_order=True).to_list() == [-1, 0, 1]
    assert medians(rows) == pytest.approx([10_000] * 3, rel=0.005)
    assert rows.filter(horizon=-1)["value"].n_unique() == len(LEVELS)
    assert medians(replay(hub, model="flatline", end=ROUNDS[0], overwrite=True)) == [8000, 8000]


def test_weeks_that_are_never_revised_are_not_submitted_as_nowcasts(tmp_path):
    rows = replay(write_hub(tmp_path, data=first_reports(1)), end=ROUNDS[0], nowcast=True)
    assert set(rows["horizon"]) == {0, 1}


def test_a_window_for_replaying_the_past_does_not_open_later_versions(tmp_path):
    assert medians(replay(write_hub(tmp_path, round_entry(due=1000), data=published()), end=ROUNDS[0])) == [80, 80]


def test_each_horizon_gets_its_own_number_of_steps(tmp_path):
    class Steps:
        def forecast(self, history, horizons, levels):
            return horizons[:, None] + 0 * levels

    late = versioned_series().filter((pl.col("location") == "US") | (pl.col("target_end_date") < WEEKS[7]))
    rows = replay(write_hub(tmp_path, data=late), model=Steps(), end=ROUNDS[0])
    steps = rows.select("location", "horizon", "value").unique().rows()
    assert sorted(steps) == [("02", -1, 2), ("02", 0, 3), ("02", 1, 4), ("US", 0, 1), ("US", 1, 2)]


@pytest.mark.parametrize("name", ["time-series.csv", "oracle-output.parquet"])
def test_data_without_versions_are_cut_by_date(tmp_path, caplog, name):
    data = SQUARES.rename({"observation": "oracle_value"}) if "oracle" in name else SQUARES
    rows = replay(write_hub(tmp_path, round_entry(due=0), data=data, data_name=name), end=ROUNDS[0])
    assert medians(rows) == pytest.approx([mean_of_squares(8)] * 2)
    assert "no versions" in caplog.text


def test_a_daily_hub_with_origin_dates_integers_and_parquet(tmp_path):
    days = pl.date_range(date(2024, 1, 1), date(2024, 1, 31), eager=True)
    task = model_task(
        outputs={"quantile": output([0, *LEVELS, 1], type="integer"), "mean": output(type="integer")},
        unit="day",
        reference_date=None,
        target_end_date=None,
        origin_date=optional("2024-01-15"),
        horizon=required(-1, 1, 7),
        location=required("NA"),
    )
    task["task_ids"]["location"]["optional"] = ["SE"]
    data = pl.DataFrame({"date": days, "location": "NA", "observation": range(1, 32)})
    hub = write_hub(tmp_path, round_entry(task, round_id="origin_date", due=1), data=data, formats=["parquet"])
    rows = replay(hub)
    assert rows.filter(output_type="mean").select("location", "horizon", "value").rows() == [
        ("NA", -1, 14),
        ("NA", 1, 11),
        ("NA", 7, 11),
    ]
    written = pl.read_parquet(hub / "model-output/a-x/2024-01-15-a-x.parquet")
    assert written.select("origin_date", "horizon", "value").dtypes == [pl.Date, pl.Int32, pl.Int32]
    assert score(hub).scores["observed"].to_list() == [16, 22]


def test_a_round_with_a_name_and_target_dates_only(tmp_path):
    task = model_task(reference_date=optional(ROUNDS[0]), horizon=None, target_end_date=optional(*ROUNDS[1:]))
    entry = {
        "round_id_from_variable": False,
        "round_id": "round-1",
        "model_tasks": [task],
        "submissions_due": {"start": "2024-01-01", "end": "2024-01-03"},
    }
    hub = write_hub(tmp_path, entry)
    assert medians(replay(hub)) == [80, 80]
    assert (hub / "model-output/a-x/round-1-a-x.csv").exists()
    assert score(hub).leaderboard.select("model", "horizon").rows() == [("a-x", 1), ("a-x", 2)]


def test_a_hub_that_counts_horizons_its_own_way(tmp_path):
    wednesdays = [str(date.fromisoformat(day) + timedelta(4)) for day in ROUNDS]
    hub = write_hub(tmp_path, round_entry(model_task(reference_date=optional(*wednesdays), horizon=optional(1, 2))))
    with raises(match="--horizon-zero"):
        replay(hub)
    told = forecast(hub, name="a-x", model="moving_average", horizon_zero=-4, nowcast=False, jobs=1)
    submit(hub, "b-x", submission(wednesdays[0], horizons=[1]).with_columns(target_end_date=WEEKS[10]))
    assert replay(hub).equals(told)
    assert told.select("horizon", "target_end_date").row(0) == (1, WEEKS[10])


def test_several_targets_and_required_output_types(tmp_path):
    counts = {"type": "integer", "min_samples_per_task": 50, "max_samples_per_task": 80}
    outputs = {
        "sample": {"output_type_id_params": counts | {"compound_taskid_set": ["location"]}, "is_required": True}
        | {"value": {"type": "double"}},
        "cdf": output([0, 29, 500], maximum=1),
        "median": output(),
    }
    tasks = model_task(outputs=outputs), model_task("share", {"quantile": output(LEVELS, maximum=0.03)})
    shares = SQUARES.with_columns(target=pl.lit("share"), observation=pl.col("observation") / 1000)
    data = pl.concat([SQUARES.with_columns(target=pl.lit("flu")), shares], how="vertical_relaxed")
    hub = write_hub(tmp_path, round_entry(*tasks, model_task("no data")), data=data)
    rows = replay(hub, end=ROUNDS[0]).filter(location="02", horizon=0)
    assert mean_of_squares(8) == 29
    assert rows.filter(output_type="median")["value"].to_list() == [29]
    at_most_29, at_most_500 = rows.filter(output_type="cdf")["value"].to_list()[1:]
    assert 0.5 < at_most_29 < 0.55  # a count of 29 stands for all that rounds to it
    assert at_most_500 == 1
    assert rows.filter(output_type="sample").select(pl.len(), pl.median("value")).row(0) == pytest.approx((80, 29))
    assert rows.filter(target="share")["value"].to_list()[1:] == pytest.approx([0.029, 0.03])


def test_the_cdf_is_what_a_capacity_leaves_even_beyond_the_outermost_quantile(tmp_path):
    seen = SQUARES.filter(pl.col("date") < date.fromisoformat(str(ROUNDS[0])), location="02").drop("location")
    highest = wardcast.forecast(seen, "moving_average", horizons=1)["value"].max()
    limits = [20, 40, math.ceil(highest)]
    hub = write_hub(tmp_path, round_entry(model_task(outputs={"cdf": output(limits, maximum=1)})), data=SQUARES)
    cdf = replay(hub, end=ROUNDS[0]).filter(location="02", horizon=0)["value"]
    above = [
        wardcast.forecast(seen, "moving_average", horizons=1, capacity=each)["above_capacity"][0] for each in limits
    ]
    assert 0.005 < above[-1] < 0.01
    assert (1 - cdf).to_list() == pytest.approx(above, abs=1e-7)


def test_samples_are_the_paths_and_are_scored(tmp_path):
    hub = write_hub(tmp_path, round_entry(model_task(outputs=samples(100, 100))), data=SQUARES)
    rows = replay(hub, end=ROUNDS[0], out=hub).filter(location="02")
    first, second = (rows.filter(horizon=horizon).sort("output_type_id")["value"] for horizon in (0, 1))
    assert 0.2 < np.corrcoef(first, second)[0, 1] < 0.999
    assert (first.rank() != second.rank()).any()
    scores = score(hub).scores.filter(series="02", horizon=0)
    draws, observed = first.to_numpy(), scores["observed"].item()
    assert scores["crps"].item() == pytest.approx(abs(draws - observed).mean() - abs(draws - draws[:, None]).mean() / 2)


def test_totals_are_not_passed_off_as_age_groups(tmp_path):
    by_age = model_task(reference_date=optional(ROUNDS[1]), age_group=optional("young", "old"))
    hub = write_hub(tmp_path, round_entry(model_task(reference_date=optional(ROUNDS[0]))), round_entry(by_age))
    assert replay(hub)["reference_date"].unique().to_list() == [WEEKS[9]]
    submit(hub, "b-x", submission(ROUNDS[1]).with_columns(age_group=pl.lit("old")))
    assert score(hub).ranking.select("model", "n").rows() == [("a-x", 4)]


def test_rounds_on_another_weekday_than_the_data(tmp_path):
    task = model_task(reference_date=optional("2024-01-08"), horizon=optional(1), target_end_date=None)
    hub = write_hub(tmp_path, round_entry(task))
    with raises(match=r"Monday.*Saturday.*--horizon-zero"):
        replay(hub)
    replay(hub, horizon_zero=-2)
    assert score(hub, horizon_zero=-2).scores["target_date"].unique().to_list() == [WEEKS[10]]


def test_what_the_hub_would_refuse_is_not_written(tmp_path):
    hub = write_hub(tmp_path, round_entry(model_task(location=required("02", "06"))))
    with pytest.raises(InputError, match=r"would refuse .* location '06'"):
        replay(hub)
    assert not list(hub.glob("model-output/*/*"))


def test_other_submissions_are_never_overwritten_silently(tmp_path):
    hub = write_hub(tmp_path)
    theirs = submit(hub, "a-x", submission(ROUNDS[2]), "parquet")
    with raises(r"2024-01-20-a-x.parquet: .* --overwrite"):
        replay(hub)
    assert list(theirs.parent.iterdir()) == [theirs]
    assert replay(hub, overwrite=True).equals(replay(hub))
    assert not theirs.exists()
    with raises("--overwrite"):
        replay(hub, data_lag=14)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--name", "../a-x"], "not a model's id"),
        (["--name", "a-x\n"], "not a model's id"),
        (["--name", "a-x+y"], "not a model's id"),
        (["--deadline", "2024-01-04"], "ROUND=DATE"),
        (["--deadline", "2024-01-07=2024-01-04"], "no round '2024-01-07'"),
        (["--deadline", "2024-01-06=2025-01-04"], "has ended"),
        (["--from", "2025-01-01"], "dated 2024-01-06 to 2024-01-20"),
        (["--to", "2024-13-01"], "not a date"),
        (["--model", "nothing"], "Unknown model"),
        (["--format", "xlsx"], "csv or parquet"),
        (["--data-lag", "300"], "first version is of 2023-11-04"),
    ],
)
def test_bad_flags_write_nothing(tmp_path, cli, flags, message):
    result = cli("hub", "forecast", write_hub(tmp_path / "hub"), "--name", "a-x", "--out", tmp_path / "out", *flags)
    assert (result.code, message in result.err) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["hub"]


def published(days_later=4):
    """As `versioned_series`, but dated by publication."""
    return versioned_series().with_columns(pl.col("as_of") + timedelta(days_later))


@pytest.mark.parametrize("due", [-3, 0, 1, 6, 1000])
@pytest.mark.parametrize(
    ("data", "last"), [(SQUARES, mean_of_squares(8)), (versioned_series(), 80)], ids=["none", "named for a week"]
)
def test_without_dates_of_publication_no_round_sees_horizon_zero(tmp_path, data, last, due):
    hub = write_hub(tmp_path, round_entry(due=due), data=data)
    assert medians(replay(hub, end=ROUNDS[0])) == [last, last]


def test_horizon_zero_is_seen_where_the_user_or_the_versions_say_so(tmp_path):
    hub = write_hub(tmp_path / "a", round_entry(due=1), data=SQUARES)
    assert medians(replay(hub, end=ROUNDS[0], data_lag=0)) == [mean_of_squares(9)]
    hub = write_hub(tmp_path / "b", round_entry(due=3), data=published(2))
    assert medians(replay(hub, end=ROUNDS[0])) == [90]


def test_horizon_zero_before_the_rounds_date_is_not_seen_either(tmp_path):
    hub = write_hub(tmp_path, round_entry(model_task(target_end_date=None)), data=SQUARES)
    assert medians(replay(hub, end=ROUNDS[0], horizon_zero=-7)) == [mean_of_squares(7)] * 2


@given(delay=st.integers(1, 12), due=st.integers(-6, 0), seed=st.integers(0, 99))
def test_a_round_sees_the_newest_version_by_its_deadline_and_no_other(tmp_path_factory, delay, due, seed):
    data = published(delay).sample(fraction=1, shuffle=True, seed=seed)
    hub = write_hub(tmp_path_factory.mktemp("hub"), round_entry(due=due), data=data)
    rows = forecast(hub, name="a-x", model="moving_average", end=ROUNDS[0], nowcast=False, jobs=1)
    assert set(medians(rows)) == {10 * (9 + (due - delay) // 7)}


@pytest.mark.parametrize("days_early", [3, 0])
def test_an_unfinished_week_is_forecast_and_not_copied(tmp_path, caplog, days_early):
    row = {"as_of": WEEKS[9] - timedelta(days_early), "target_end_date": WEEKS[9], "location": "02", "target": "flu"}
    data = pl.concat([published(), pl.DataFrame(row | {"observation": 33.0})])
    hub = write_hub(tmp_path, round_entry(model_task(horizon=required(0, 1)), due=0), data=data)
    rows = replay(hub, end=ROUNDS[0]).filter(location="02")
    assert medians(rows) == [80, 80]
    assert "1 value whose period had not ended" in caplog.text


@pytest.mark.parametrize("data", [published(), versioned_series(), published(6)])
def test_regular_versions_are_not_called_old(tmp_path, caplog, data):
    forecast(write_hub(tmp_path, data=data), name="a-x", model="moving_average", jobs=1)
    assert [record.message for record in caplog.records if record.levelname == "WARNING"] == []


def test_a_late_version_is_named_with_the_deadline_that_sees_it(tmp_path, cli):
    data = published().with_columns(pl.col("as_of").replace(date(2024, 1, 3), date(2024, 1, 4)))
    hub = write_hub(tmp_path, data=data)
    command = ("hub", "forecast", hub, "--name", "a-x", "--model", "moving_average", "--out", hub, "--jobs", 1)
    command += ("--no-nowcast",)
    said = cli(*command).err
    assert "round 2024-01-06 sees the version of 2023-12-27, which ends on 2023-12-23" in said
    flags = said.partition(", give ")[2].partition(".\n")[0].split()
    assert flags == ["--deadline", "2024-01-06=2024-01-04"]
    assert "Warning" not in cli(*command, *flags, "--overwrite").err
    assert medians(replay(hub, deadlines={ROUNDS[0]: date(2024, 1, 4)})) == [80, 80, 90, 90, 100, 100]


@pytest.mark.parametrize("data", [published().filter(pl.col("as_of") < WEEKS[4]), SQUARES.head(8)])
def test_data_that_stopped_are_called_old(tmp_path, caplog, data):
    replay(write_hub(tmp_path, data=data))
    assert "Old data of 'flu' in 3 rounds" in caplog.text
    assert "on 2023-11-25" in caplog.text


def test_one_of_two_required_targets_can_be_written(tmp_path):
    tasks = [model_task(name) for name in ("flu", "rsv")]
    for task in tasks:
        task["task_ids"]["target"] = required(*task["task_ids"]["target"]["optional"])
    assert medians(replay(write_hub(tmp_path, round_entry(*tasks)), end=ROUNDS[0])) == [80, 80]


def test_one_misdated_team_does_not_move_our_dates(tmp_path):
    hub = write_hub(tmp_path)
    submit(hub, "b-x", submission().with_columns(pl.col("target_end_date") + timedelta(7)))
    assert replay(hub).select("horizon", "target_end_date").row(0) == (0, WEEKS[9])


@pytest.mark.parametrize("compound", [["location", "target"], ["reference_date", "target"], [], None])
def test_samples_of_two_tasks_and_a_late_location_fit_together(tmp_path, compound):
    late = published().filter((pl.col("location") == "US") | (pl.col("target_end_date") < WEEKS[8]))
    data = pl.concat([late, published().with_columns(target=pl.lit("rsv"))])
    tasks = model_task("flu", samples(2, 9, compound)), model_task("rsv", samples(3, 4, compound))
    rows = replay(write_hub(tmp_path, round_entry(*tasks), data=data), end=ROUNDS[0])
    assert set(rows.group_by("target", "location", "horizon").len()["len"]) == {4}
    assert set(rows["horizon"]) == ({-1, 0, 1} if compound is None else {0, 1})
    assert set(rows.filter(target="flu")["output_type_id"]).isdisjoint(rows.filter(target="rsv")["output_type_id"])


def test_one_location_with_old_data_is_named(tmp_path, caplog):
    data = SQUARES.filter((pl.col("location") == "US") | (pl.col("date") <= date(2023, 11, 25)))
    replay(write_hub(tmp_path, data=data))
    assert "where theirs ended before the others': 02." in caplog.text


def test_a_rates_samples_do_not_depend_on_its_unit(tmp_path):
    def draws(unit):
        data = SQUARES.with_columns((pl.col("observation") + 0.37) * unit)
        hub = write_hub(tmp_path / str(unit), round_entry(model_task(outputs=samples(50, 50))), data=data)
        return replay(hub, end=ROUNDS[0])["value"].to_numpy() / unit

    assert draws(0.001) == pytest.approx(draws(10), rel=1e-6)
