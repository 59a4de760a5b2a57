import logging
from datetime import timedelta

import polars as pl
import pytest
from made_up_hubs import (
    LEVELS,
    model_task,
    optional,
    output,
    required,
    round_entry,
    samples,
    submission,
    submit,
    write,
    write_hub,
)

from wardcast.hub import score, validate

GOOD = submission()
SAMPLES = {
    "output_type_id_params": {
        "type": "character",
        "max_length": 3,
        "min_samples_per_task": 2,
        "max_samples_per_task": 2,
        "compound_taskid_set": ["reference_date", "location", "target"],
    },
    "is_required": False,
    "value": {"type": "integer", "minimum": 0},
}


def changed(column, row, cell, table=GOOD):
    text = table.cast(pl.String)
    return text.with_columns(text[column].scatter(row, cell))


def problems(tmp_path, table, *tasks, ending="csv"):
    hub = write_hub(tmp_path, round_entry(*tasks))
    return validate(hub, submit(hub, "a-x", table, ending, "2024-01-06"))


def rows_of(kind, ids, values, target="flu", horizons=(0,)):
    task = submission(locations=["02"], horizons=horizons).drop("output_type_id", "value").unique(maintain_order=True)
    own = pl.DataFrame({"output_type_id": ids, "value": values})
    return task.with_columns(target=pl.lit(target), output_type=pl.lit(kind)).join(own, how="cross").cast(pl.String)


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_a_good_file_in_any_order_with_rounding_noise(tmp_path, ending):
    table = GOOD.with_columns(pl.col("output_type_id") + 1e-16).reverse().select(GOOD.columns[::-1])
    assert problems(tmp_path, table, ending=ending).is_empty()


@pytest.mark.parametrize(
    ("table", "check", "message", "lines"),
    [
        (GOOD.drop("horizon"), "columns", "'horizon' is missing", []),
        (GOOD.with_columns(note=1), "columns", "'note' is not one", []),
        (GOOD.clear(), "required", "no rows", []),
        (changed("location", [6, 7, 8], "2"), "values", "Write '02'", [8, 9, 10]),
        (changed("horizon", [0, 1, 2], "0.5"), "values", "horizon '0.5'", [2, 3, 4]),
        (changed("reference_date", [0, 1, 2], "2024-01-13"), "values", "reference_date '2024-01-13'", [2, 3, 4]),
        (changed("target_end_date", [0], "06/01/2024"), "values", "'06/01/2024'", [2]),
        (changed("target_end_date", [0], "2024-01-13"), "dates", "'2024-01-13', expected '2024-01-06'", [2]),
        (changed("output_type", [0, 1, 2], "point"), "values", "output_type 'point'", [2, 3, 4]),
        (GOOD.slice(1), "required", "quantile 0.25 is missing for .*horizon '0', location 'US'", []),
        (pl.concat([GOOD, GOOD.head(1)]), "unique", "duplicate", [2, 14]),
        (changed("value", [0], "-0.001"), "value", "below the minimum of 0", [2]),
        (changed("value", [0, 4], "NA"), "value", "missing", [2, 6]),
        (changed("value", [2], "inf"), "value", "finite", [4]),
        (changed("value", [4], "3.5"), "order", "crossing", [6, 7]),
    ],
)
def test_each_fault_is_one_problem(tmp_path, table, check, message, lines):
    found = problems(tmp_path, table)
    assert found.select("check", "rows").rows() == [(check, lines)]
    assert found["message"].str.contains(message).all()


def test_column_types_in_parquet(tmp_path):
    table = GOOD.filter(location="02").cast({"location": pl.Int64, "reference_date": pl.String, "horizon": pl.Float64})
    found = problems(tmp_path, table, ending="parquet")
    assert found["check"].to_list() == ["types", "types", "types", "values"]


@pytest.mark.parametrize(
    ("column", "dtype", "is_refused"),
    [
        ("value", pl.Int32, True),
        ("location", pl.Categorical, True),
        ("target", pl.Enum(["flu"]), True),
        ("horizon", pl.Int64, False),
        ("value", pl.Float32, False),
    ],
)
def test_types_are_judged_by_the_class_that_r_gives_them(tmp_path, column, dtype, is_refused):
    found = problems(tmp_path, GOOD.cast({column: dtype}), ending="parquet")
    assert found["check"].to_list() == ["types"] * is_refused


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("2024-01-07-a-x.csv", "not one of the hub's rounds"),
        ("mine.csv", "does not begin"),
        ("2024-01-06-a-x-y.csv", "not a model's id"),
        ("2024-01-06-a-x+y.csv", "not a model's id"),
        ("2024-01-06-a-x.v2.csv", "not a model's id"),
        ("model-output/b-x/2024-01-06-a-x.csv", "Move it"),
        ("2024-01-06-a-x.parquet", "does not take"),
    ],
)
def test_names_and_formats(tmp_path, name, message):
    found = validate(write_hub(tmp_path, formats=["csv"]), write(GOOD, tmp_path / name))
    assert [message in text for text in found["message"]] == [True]


@pytest.mark.parametrize("content", [b"", b"\xff\xfe\x00a,b\n\xe9,1", GOOD.write_csv(separator=";").encode()])
@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_unreadable_files(tmp_path, content, ending):
    (path := tmp_path / f"2024-01-06-a-x.{ending}").write_bytes(content)
    assert validate(write_hub(tmp_path), path)["check"].to_list() == ["format"]


def test_required_values_go_with_each_optional_one(tmp_path):
    task = model_task(horizon={"required": [0], "optional": [1]})
    assert problems(tmp_path / "a", GOOD.filter(horizon=0), task).is_empty()
    (message,) = problems(tmp_path / "b", GOOD.slice(3), task)["message"]
    assert "horizon '0', location 'US'" in message


@pytest.mark.parametrize(
    ("task_ids", "checks"),
    [
        ({}, []),
        ({"horizon": required(0), "location": required("US")}, []),
        ({"horizon": required(0), "location": required("US"), "target_end_date": optional()}, ["required"]),
    ],
)
def test_a_model_task_can_be_left_out_unless_all_its_ids_are_required(tmp_path, task_ids, checks):
    rsv = model_task("rsv", **task_ids)
    rsv["task_ids"]["target"] = required("rsv")
    assert problems(tmp_path, GOOD, model_task(), rsv)["check"].to_list() == checks


def test_older_schemas_mark_required_outputs_by_their_ids(tmp_path):
    outputs = {
        "quantile": {"output_type_id": {"required": LEVELS, "optional": [0.1, 0.9]}, "value": {"type": "integer"}},
        "mean": {"output_type_id": {"required": ["NA"], "optional": None}, "value": {"type": "double"}},
    }
    found = problems(tmp_path, changed("value", [0], "0.5").head(3), model_task(outputs=outputs))
    assert found["message"].str.extract("(required mean|whole number)").to_list() == ["required mean", "whole number"]


@pytest.mark.parametrize(
    ("extra", "checks"),
    [
        (rows_of("pmf", ["down", "up"], [0.3, 0.7], "trend"), []),
        (rows_of("pmf", ["down", "up"], [0.3, 0.6], "trend"), ["sum"]),
        (rows_of("pmf", ["down", "up"], [0.3, 0.6999999], "trend"), ["sum"]),
        (rows_of("pmf", ["down", "up"], [0.3, 0.69999999], "trend"), []),
        (rows_of("pmf", ["down", "up"], [0.3, 0.7]), ["values"]),
        (rows_of("cdf", ["10", "5"], [0.7, 0.3]), []),
        (rows_of("cdf", ["10", "5"], [0.3, 0.7]), ["order"]),
        (rows_of("sample", ["s1", "s2"], [4, 2], horizons=(0, 1)), []),
        (rows_of("sample", ["s1"], [4]), ["samples"]),
        (rows_of("sample", ["s1", "long"], [4, 2]), ["samples"]),
        (changed("output_type_id", [0], "s3", rows_of("sample", ["s1", "s2"], [4, 2], horizons=(0, 1))), ["samples"]),
        (rows_of("quantile", LEVELS, [1, 2, 3], "peak").with_columns(horizon=None, target_end_date=pl.lit("NA")), []),
    ],
)
def test_other_output_types_and_tasks(tmp_path, extra, checks):
    tasks = (
        model_task(outputs={"quantile": output(LEVELS), "cdf": output([5, 10], is_required=False), "sample": SAMPLES}),
        model_task("trend", {"pmf": output(["down", "up"], is_required=False)}),
        model_task("peak", unit=None, horizon=optional(), target_end_date=optional()),
    )
    assert problems(tmp_path, pl.concat([GOOD.cast(pl.String), extra]), *tasks)["check"].to_list() == checks


def test_the_command_lists_every_problem(tmp_path, cli):
    hub = write_hub(tmp_path)
    assert cli("hub", "validate", hub, submit(hub, "a-x", GOOD)).code == 0
    bad = changed("value", [0, 4], "-1", changed("location", [9, 10, 11], "99"))
    result = cli("hub", "validate", hub, write(bad, tmp_path / "mine.csv"))
    assert result.code == 2
    for words in ("4 problems", "does not begin", "lines 2, 6: a quantile value is below", "crossing", "location '99'"):
        assert words in result.err


def test_flusight_submissions_are_valid(public_data):
    hub = public_data / "flusight"
    files = sorted(hub.glob("model-output/*/2024-01-06-*"))
    assert [validate(hub, file).height for file in files] == [0, 0, 0]


@pytest.mark.parametrize("codec", ["gz", "snappy"])
def test_a_compressed_file_is_its_models(tmp_path, codec):
    hub = write_hub(tmp_path / "hub")
    file = submit(tmp_path / "mine", "a-x", GOOD, f"{codec}.parquet")
    assert validate(hub, file).is_empty()
    assert score(hub, include=[tmp_path / "mine"]).ranking["model"].to_list() == ["a-x"]
    (message,) = validate(hub, submit(tmp_path / "mine", "a-x", GOOD))["message"]
    assert f"{file.name} is for the same round" in message


def draws(location, ids, horizons=(0, 1), target="flu"):
    rows = rows_of("sample", list(ids), range(len(ids)), target, horizons)
    return rows.with_columns(location=pl.lit(location))


@pytest.mark.parametrize(
    ("parts", "fault"),
    [
        ([draws("US", "ab"), draws("02", "cd"), draws("US", "ef", target="rsv")], None),
        ([draws("US", "ab"), draws("02", "ab")], None),
        ([draws("US", "ab"), draws("02", "cde")], "tasks differ in their number"),
        ([draws("US", "ab"), draws("02", "cd", [0])], "lacks a horizon"),
        ([draws("US", "ab", [0]), draws("US", "cd", [1])], "lacks a horizon"),
        ([draws("US", "ab"), draws("02", "bc")], "share some tasks but not all"),
        ([draws("US", "ab"), draws("US", "ab", target="rsv")], "used in two model tasks"),
        ([draws("US", "ab"), draws("US", "cde", target="rsv")], "model tasks differ in their number"),
    ],
)
def test_samples_must_fit_together(tmp_path, parts, fault):
    found = problems(tmp_path, pl.concat(parts), model_task("flu", samples()), model_task("rsv", samples()))
    assert [fault in message for message in found["message"]] == ([True] if fault else [])


def test_an_empty_compound_set_asks_for_samples_that_span_everything(tmp_path):
    task = model_task(outputs=samples(compound=[]))
    assert problems(tmp_path / "a", pl.concat([draws("US", "ab"), draws("02", "ab")]), task).is_empty()
    (message,) = problems(tmp_path / "b", pl.concat([draws("US", "ab"), draws("02", "cd")]), task)["message"]
    assert "lacks a horizon or location" in message


OWN_CHECKS = """
default:
  validate_model_data:
    dates: {fn: opt_check_tbl_horizon_timediff, pkg: hubValidations}
    below_population:
      fn: opt_check_tbl_counts_lt_popn
      args:
        targets: !expr list(target = 'flu')
2024-01-06:
  validate_model_file: {this_round: {fn: one}}
2024-01-13:
  validate_model_file: {next_round: {fn: other}}
"""


@pytest.mark.parametrize(
    ("shifted", "right", "own_checks", "checks"),
    [
        (["b-x"], [], "", []),
        (["b-x", "b-y", "b-z"], [], "", []),
        (["b-x", "c-x"], ["d-x", "e-x"], "", []),
        (["b-x", "c-x"], ["d-x"], "", ["dates"]),
        (["b-x", "c-x"], [], OWN_CHECKS, []),
    ],
)
def test_only_most_teams_overrule_the_hubverses_dates(tmp_path, shifted, right, own_checks, checks):
    hub = write_hub(tmp_path)
    (hub / "hub-config" / "validations.yml").write_text(own_checks)
    for model in shifted:
        submit(hub, model, GOOD.with_columns(pl.col("target_end_date") + timedelta(7)))
    for model in right:
        submit(hub, model, GOOD)
    file = submit(hub, "a-x", GOOD)
    assert validate(hub, file)["check"].to_list() == checks
    assert validate(hub, file, horizon_zero=7)["check"].to_list() == ["dates"]


@pytest.mark.parametrize(("content", "listed"), [(OWN_CHECKS, "below_population, this_round."), ("a: [", "be read.")])
def test_checks_that_are_not_run_are_listed(tmp_path, caplog, content, listed):
    caplog.set_level(logging.INFO, "wardcast")
    hub = write_hub(tmp_path)
    (hub / "hub-config" / "validations.yml").write_text(content)
    assert validate(hub, submit(hub, "a-x", GOOD)).is_empty()
    assert caplog.messages[-1].startswith("Not checked: the submission window, and the hub's own checks in R")
    assert caplog.messages[-1].endswith(listed)


@pytest.mark.parametrize("gap", ["\n\n", "\r\r\n"], ids=["empty lines", "Python's csv module on Windows"])
def test_empty_lines_are_skipped_as_by_the_hub_and_still_counted(tmp_path, gap):
    hub = write_hub(tmp_path)
    file = submit(hub, "a-x", GOOD)
    file.write_bytes(GOOD.write_csv(line_terminator=gap).encode())
    assert validate(hub, file).is_empty()
    file.write_bytes(changed("value", 2, "oops").write_csv(line_terminator=gap).encode())
    assert validate(hub, file)["rows"].to_list() == [[7 if gap == "\n\n" else 4]]


def test_a_folder_is_not_called_missing(tmp_path, cli):
    folder = submit(write_hub(tmp_path), "a-x", GOOD).parent
    assert cli("hub", "validate", tmp_path, folder).err == f"Error: {folder}: is a folder. Name the files in it.\n"
