"""Clusters that cannot do the work. All are on loopback, without a dashboard."""

import logging
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager

import pytest

from wardcast import InputError
from wardcast.runtime.parallel import Workers

distributed = pytest.importorskip("distributed")

NO_WARDCAST = "sys.modules['wardcast'] = None"
SERVER = """
import asyncio, sys, distributed
{fault}
async def serve():
    async with distributed.{kind}(*sys.argv[1:], host="127.0.0.1", port=0, dashboard_address="127.0.0.1:0") as server:
        print(server.address, flush=True)
        await server.finished()
asyncio.run(serve())
"""


@contextmanager
def machine(kind, fault, *arguments):
    """The address and the process of a `Scheduler` or `Worker` that first runs the code `fault`."""
    command = [sys.executable, "-c", SERVER.format(kind=kind, fault=fault), *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as process:
        try:
            yield process.stdout.readline().strip(), process
        finally:
            process.kill()


@pytest.fixture
def empty(tmp_path):
    """A scheduler without workers. Those that `scale` adds are threads of this process."""
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    options |= {"worker_dashboard_address": "127.0.0.1:0", "local_directory": str(tmp_path)}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **options) as cluster:
        yield cluster


@contextmanager
def on_message(words, action):
    class Listener(logging.Handler):
        def emit(self, record):
            if words in record.getMessage():
                threading.Thread(target=action).start()

    logging.getLogger("wardcast").addHandler(listener := Listener())
    yield
    logging.getLogger("wardcast").removeHandler(listener)


def test_a_scheduler_without_wardcast():
    with (
        machine("Scheduler", NO_WARDCAST) as (address, _),
        pytest.raises(InputError, match="scheduler has no Wardcast"),
    ):
        list(Workers(scheduler=address).run(abs, [1], "Nothing"))


@pytest.mark.parametrize(
    ("fault", "has"),
    [
        (NO_WARDCAST, "no Wardcast"),
        ("import wardcast; wardcast.__version__ = '0.0.1'", "Wardcast 0.0.1"),
        (
            "real = distributed.versions.get_package_info\n"
            "distributed.versions.get_package_info = lambda names: real(names) | {'python': '3.99.0.final.0'}",
            "Python 3.99",
        ),
    ],
    ids=["absent", "older", "python"],
)
def test_a_worker_that_cannot_do_the_work_is_named(empty, fault, has):
    with machine("Worker", fault, empty.scheduler_address) as (address, _), pytest.raises(InputError) as refused:
        list(Workers(scheduler=empty.scheduler_address).run(os._exit, [1], "Never run"))
    assert f"the worker {address} has {has}" in str(refused.value)


def test_the_run_waits_aloud_for_a_first_worker_and_after_the_last(empty, caplog):
    caplog.set_level(logging.INFO, "wardcast")
    with on_message("waiting for", lambda: empty.scale(1)):
        results = Workers(scheduler=empty.scheduler_address).run(time.sleep, [0.1] * 4, "Sleeping")
        first = next(results)
        empty.scale(0)
        assert sorted([first, *results]) == [(number, None) for number in range(4)]
    assert "no workers yet" in caplog.text
    assert "no worker left" in caplog.text


def test_a_killed_scheduler_gets_one_message(caplog):
    caplog.set_level(logging.INFO, "wardcast")
    with machine("Scheduler", "") as (address, process), on_message("waiting for", process.kill):
        with pytest.raises(InputError, match="cluster was lost"):
            list(Workers(scheduler=address).run(abs, [1], "Nothing"))
        assert "Traceback" not in caplog.text
