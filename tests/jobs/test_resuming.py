"""After any interruption the same command ends with the same results, and does no finished work again."""

import errno
import json
import signal
import subprocess
import sys
import time
from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from flag_words import raises
from polars.testing import assert_frame_equal
from samples import waves

import wardcast
from wardcast.runtime import files

COUNTING = """
import time
from pathlib import Path
import numpy as np

HERE = Path(__file__).parent

class Counting:
    def forecast(self, history, horizons, levels):
        with open(HERE / "fits", "a") as log:
            log.write(".")
        if history.name == "ward3" and (HERE / "stall").exists():
            (HERE / "stalled").touch()
            time.sleep(600)
        return history.values[-1] + FACTOR * np.outer(horizons, levels)
"""
ORIGINS = 4 * 57


@pytest.fixture
def counting(tmp_path):
    (tmp_path / "counting.py").write_text(COUNTING + "FACTOR = 1")
    return f"{tmp_path}/counting.py:Counting"


@pytest.fixture(autouse=True)
def no_report(monkeypatch):
    monkeypatch.setattr("wardcast.reporting.report.page.write_report", lambda run, folder: None)


def backtest(models, out=None, data=None, **options):
    return wardcast.backtest(waves(4) if data is None else data, models, origins="20::1", out=out, jobs=1, **options)


def fits(tmp_path):
    return len((tmp_path / "fits").read_text())


def assert_same(run, other):
    for name in ("forecasts", "scores", "leaderboard"):
        assert_frame_equal(getattr(run, name), getattr(other, name), check_exact=True)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes(tmp_path, counting, stop):
    waves(4).write_csv(tmp_path / "data.csv")
    (tmp_path / "stall").touch()
    models = f"moving_average,{counting},ensemble_wis"
    command = ["backtest", "data.csv", "--models", models, "--origins", "20::1", "--jobs", "1", "--out", "run"]
    command += ["--members", members := "moving_average,Counting"]
    with subprocess.Popen(
        [sys.executable, "-m", "wardcast", *command],
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),  # a background job ignores it
    ) as process:
        while not (tmp_path / "stalled").exists():
            assert process.poll() is None
            time.sleep(0.05)
        with pytest.raises(wardcast.InputError, match="another run is writing"):
            backtest(models, tmp_path / "run", members=members)
        process.send_signal(stop)
        said = process.communicate(timeout=60)[1]
    assert "Traceback" not in said
    if stop == signal.SIGINT:
        assert process.returncode == 130
        assert said.endswith("Stopped. Finished work is kept: give the same command again to resume.\n")
    with pytest.raises(wardcast.InputError, match="not finished"):
        wardcast.Run.open(tmp_path / "run")
    (tmp_path / "stall").unlink()
    before = fits(tmp_path)
    backtest(models, tmp_path / "run", members=members)
    assert fits(tmp_path) - before == ORIGINS / 2
    assert_same(wardcast.Run.open(tmp_path / "run"), backtest(models, members=members))


def test_adding_a_model_computes_only_it_and_the_ensembles(tmp_path, counting):
    members = "moving_average,Counting"
    backtest(f"moving_average,{counting},ensemble_mean", tmp_path / "run", members=members)
    grown = backtest("flatline", tmp_path / "run", members=members)
    assert fits(tmp_path) == ORIGINS
    assert_same(grown, backtest(f"moving_average,{counting},ensemble_mean,flatline", members=members))


def test_an_edited_model_is_run_again_with_a_warning(tmp_path, counting, caplog):
    first = backtest(counting, tmp_path / "run").forecasts
    backtest(counting, tmp_path / "run")
    assert fits(tmp_path) == ORIGINS
    (tmp_path / "counting.py").write_text(COUNTING + "FACTOR = 2")
    assert (backtest(counting, tmp_path / "run").forecasts["value"] > first["value"]).all()
    assert "Counting has changed" in caplog.text


def test_a_disk_that_fills_while_a_run_is_replaced_loses_nothing(tmp_path, counting, monkeypatch):
    backtest(counting, tmp_path / "run")
    sync = files.os.fsync

    def fill_up(descriptor):
        if list((tmp_path / "run").glob(".unfinished-*.parquet")):
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    with monkeypatch.context() as patched:
        patched.setattr(files.os, "fsync", fill_up)
        with pytest.raises(wardcast.InputError, match="No space left"):
            backtest("flatline", tmp_path / "run")
    resumed = backtest("flatline", tmp_path / "run")
    assert fits(tmp_path) == ORIGINS
    assert_same(resumed, backtest(f"{counting},flatline"))


def test_other_data_never_mix_into_a_folder(tmp_path):
    first = backtest("moving_average", tmp_path)
    with pytest.raises(wardcast.InputError, match="differs in its data"):
        backtest("moving_average", tmp_path, data=waves(4, seed=1))
    assert_same(wardcast.Run.open(tmp_path), first)


KNOWN = pl.DataFrame({"series": "ward0", "variable": "planned", "date": date(2021, 3, 9), "as_of": date(2021, 3, 1)})
OTHER_READINGS = {
    "unit": "rate",
    "window": 7,
    "kind": "flow",
    "first_version": date(2021, 3, 9),
    "groups": {"ward0": "north"},
    "worlds": {"ward0": "apart"},
    "known": KNOWN.with_columns(value=3.0),
}


def as_an_earlier_release_wrote(folder):
    record = json.loads((folder / "run.json").read_text())
    for name in ("unit", "window", "first_version"):
        del record["settings"][name]
    (folder / "run.json").write_text(json.dumps(record))


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize("name", OTHER_READINGS)
def test_the_same_table_read_in_another_way_is_refused(tmp_path, name, is_old):
    usual = wardcast.read(waves(1))
    other = replace(usual, **{name: OTHER_READINGS[name]})
    for folder, first, second in ((tmp_path / "a", usual, other), (tmp_path / "b", other, usual)):
        backtest("moving_average", folder, first, pool=False)
        if is_old:
            as_an_earlier_release_wrote(folder)
        with raises(f"differs in its {name.replace('_', ' ')}"):
            backtest("flatline", folder, second, pool=False)
        assert list(backtest("flatline", folder, first, pool=False).models) == ["moving_average", "flatline"]


@pytest.mark.parametrize("is_old", [False, True])
def test_unfinished_work_is_never_taken_for_that_of_another_unit(tmp_path, monkeypatch, is_old):
    counts = wardcast.read(waves(1))
    rates = replace(counts, frame=counts.frame.with_columns(pl.col("observed") / 70), unit="rate")
    with monkeypatch.context() as patched:
        patched.setattr(wardcast.Run, "save", lambda run, folder: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            backtest("damped_trend", tmp_path, replace(rates, unit="count"))
    if is_old:
        as_an_earlier_release_wrote(tmp_path)
        assert_same(backtest("damped_trend", tmp_path, rates), backtest("damped_trend", data=rates))
    else:
        with raises(r"differs in its unit \('count' there, 'rate' now\)"):
            backtest("damped_trend", tmp_path, rates)


def test_redo_computes_a_stored_model_again(tmp_path, counting):
    backtest(counting, tmp_path / "run")
    wardcast.backtest(
        waves(4), counting, origins="20::1", seed=np.int64(0), redo="Counting", out=tmp_path / "run", jobs=1
    )
    assert fits(tmp_path) == 2 * ORIGINS


def test_members_that_are_not_listed_are_kept_too(tmp_path, counting):
    options = {"origins": "20::1", "out": tmp_path / "run", "jobs": 1}
    wardcast.backtest(waves(4), "linear", **options)
    wardcast.backtest(waves(4), "ensemble_mean", members=["flatline", counting], **options)
    run = wardcast.backtest(waves(4), "ensemble_median", members=["flatline", counting], **options)
    assert fits(tmp_path) == ORIGINS
    assert list(run.models) == ["linear", "ensemble_mean", "ensemble_median"]
    with raises("other --members"):
        wardcast.backtest(waves(4), "moving_average", **options)
