import gc
import os
import subprocess
import sys
import time

import pytest
from polars.testing import assert_frame_equal
from samples import waves

import wardcast
from wardcast.runtime.parallel import Workers
from wardcast.runtime.plugins import load_object

OWN_MODEL = """
import numpy as np
class Last:
    def forecast(self, history, horizons, levels):
        return history.values[-1] + np.outer(horizons, levels)
"""


def dying_once(marker):
    def square(number):
        if number == 3 and not marker.exists():
            marker.touch()
            os._exit(1)
        return number**2

    return square


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A real scheduler with two worker processes, on loopback."""
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "local_directory": str(tmp_path_factory.mktemp("dask")),
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as running:
        yield running


def test_a_lost_local_worker_has_its_tasks_done_again(tmp_path, caplog):
    results = Workers(jobs=2).run(dying_once(tmp_path / "died"), range(6), "Squaring")
    assert sorted(results) == [(number, number**2) for number in range(6)]
    assert "was lost" in caplog.text


def test_workers_that_always_die_end_in_a_message():
    with pytest.raises(wardcast.InputError, match="keep dying"):
        list(Workers(jobs=2).run(os._exit, [1, 1], "Dying"))


def test_a_lost_cluster_worker_has_its_tasks_done_again(cluster, tmp_path):
    results = Workers(scheduler=cluster.scheduler_address).run(dying_once(tmp_path / "died"), range(6), "Squaring")
    assert sorted(results) == [(number, number**2) for number in range(6)]
    assert (tmp_path / "died").exists()


def test_a_cluster_gives_the_local_results_without_the_models_file(cluster, tmp_path):
    (tmp_path / "own.py").write_text(OWN_MODEL)
    own = load_object(f"{tmp_path / 'own.py'}:Last")
    (tmp_path / "own.py").unlink()
    models, data = ["moving_average", "linear", "auto", own, "ensemble_wis"], waves(4)
    local = wardcast.backtest(data, models, origins="30::1", jobs=1)
    with cluster.get_client() as client:
        remote = wardcast.backtest(data, models, origins="30::1", scheduler=client)
    assert remote.forecasts["fallback"].null_count() == remote.forecasts.height
    assert_frame_equal(remote.forecasts, local.forecasts, check_exact=True)
    processes = wardcast.backtest(data, models, origins="30::1", jobs=2)
    assert_frame_equal(processes.forecasts, local.forecasts, check_exact=True)


def test_a_study_on_a_cluster_equals_the_local_one(cluster, cli, tmp_path):
    study = ("study", "--quick", "--population", 20_000, "--only", "constant-*", "--models", "moving_average,var")
    assert cli(*study, "--jobs", 1, "--out", tmp_path / "here").code == 0
    assert cli(*study, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "there").code == 0
    here, there = (wardcast.Run.open(tmp_path / name) for name in ("here", "there"))
    assert_frame_equal(there.observations.frame, here.observations.frame, check_exact=True)
    assert_frame_equal(there.leaderboard, here.leaderboard, check_exact=True)


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(wardcast.InputError, match=r'pip install "\.\[dask\]"'):
        list(Workers(scheduler=object()).run(abs, [1], "Nothing"))


def test_workers_end_with_a_killed_parent():
    script = (
        "import os, time\nfrom wardcast.runtime.parallel import Workers\n"
        "list(Workers(2).run(lambda _: (print(os.getpid(), flush=True), time.sleep(600)), [0, 1], 'Sleeping'))"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert int(parent.stdout.readline()) != parent.pid
        parent.kill()
        parent.communicate(timeout=120)  # the pipe closes only when the last worker has gone


def test_a_consumer_that_stops_early_gets_no_advice_from_joblib(recwarn):
    results = Workers(jobs=2).run(time.sleep, [0, 0, 600, 600], "Sleeping")
    next(results)
    results.close()
    del results
    gc.collect()
    assert [str(warning.message) for warning in recwarn if "tasks" in str(warning.message)] == []


def test_workers_that_are_used_again_follow_the_working_folder(tmp_path, monkeypatch):
    for name in ("first", "second"):
        (folder := tmp_path / name).mkdir()
        monkeypatch.chdir(folder)
        assert {found for _, found in Workers(jobs=2).run(os.path.abspath, ["."] * 4, "Asking")} == {str(folder)}
        monkeypatch.chdir(tmp_path)
        folder.rmdir()
