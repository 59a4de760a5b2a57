"""Running calls on a Dask cluster, which is watched for machines that cannot do them."""

import asyncio
import logging
import pkgutil
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any, TypeVar

from wardcast import __version__
from wardcast.errors import InputError, import_extra, logger, setting

Result = TypeVar("Result")

_log = logger(__name__)
_MOST_CALLS_SUBMITTED = 2_000
_CONNECTION_SECONDS = 10
_SECONDS_BETWEEN_CHECKS = 1
_LIBRARIES = ("distributed", "numba", "numpy", "polars", "scikit-learn", "scipy")
# Asked with a function of the standard library, which a machine can unpickle whatever else it lacks.
_ASK_VERSION = (pkgutil.resolve_name, "wardcast:__version__")


def run_on_cluster(calls: Iterable[Callable[[], Result]], scheduler: Any) -> Iterator[Result]:
    """Yield each call's result as it finishes. `scheduler` is an address, a `Client` or a cluster."""
    distributed = import_extra("distributed", "dask", setting("scheduler"))
    with ExitStack() as cleanup:
        client = scheduler if hasattr(scheduler, "submit") else cleanup.enter_context(_connect(distributed, scheduler))
        watch = _Watch(client)
        watch.check()
        if not watch.workers:
            _log.info("The scheduler has no workers yet; waiting for them.")
            # An adaptive cluster starts workers only for a task, and a real one must not reach them unchecked.
            watch.wait(distributed.as_completed([client.submit(int, pure=False)], loop=client.loop))
            watch.check()
        futures = (client.submit(call, pure=False) for call in calls)
        running = distributed.as_completed(islice(futures, _MOST_CALLS_SUBMITTED), loop=client.loop)
        while not running.is_empty():
            future = watch.wait(running)
            try:
                result = future.result()
            except distributed.KilledWorker as error:
                watch.check()
                raise InputError(
                    f"{setting('scheduler')}: workers keep dying on one task, most likely for lack of memory; their "
                    "logs say why. Start larger workers, and give the same command again to resume."
                ) from error
            except distributed.client.FutureCancelledError as error:
                raise _lost() from error
            future.release()
            running.update(islice(futures, 1))
            yield result


class _Watch:
    """Checks each worker as it joins, and says when the last one has gone. Dask itself would wait in silence."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._checked_at: float | None = None
        self.workers: set[str] = set()

    def wait(self, running: Any) -> Any:
        """The next future that finishes."""
        while True:
            if time.monotonic() - (self._checked_at or 0) > _SECONDS_BETWEEN_CHECKS:
                self.check()
            if running.has_ready():
                return next(running)
            time.sleep(0.01)

    def check(self) -> None:
        if self._client.status != "running":
            raise _lost()
        try:
            present = set(self._client.nthreads())
            if self._checked_at is None or present - self.workers:
                self._check_versions(present - self.workers)
        except OSError as error:
            raise _lost() from error
        if self.workers and not present:
            _log.warning(
                "The cluster has no worker left; waiting for new ones. Start some, or stop with Ctrl-C and give the "
                "same command later to resume."
            )
        self.workers, self._checked_at = present, time.monotonic()

    def _check_versions(self, workers: set[str]) -> None:
        client = self._client
        found = client.get_versions(packages=_LIBRARIES)
        here = found["client"]["packages"]
        if self._checked_at is None:
            try:
                version = client.run_on_scheduler(*_ASK_VERSION)
            except (ImportError, AttributeError) as error:
                version = error
            _compare("the scheduler", version, found["scheduler"]["packages"], here)
        answers = client.run(*_ASK_VERSION, workers=sorted(workers), on_error="return") if workers else {}
        for address, version in answers.items():
            if address in found["workers"] and not isinstance(version, OSError):  # else it has gone again
                _compare(f"the worker {address}", version, found["workers"][address]["packages"], here)


def _compare(machine: str, version: object, there: Mapping[str, str], here: Mapping[str, str]) -> None:
    """`version` is the machine's Wardcast's, or the error from importing it; `there` has its other versions."""
    theirs, ours = (".".join(packages["python"].split(".")[:2]) for packages in (there, here))
    if theirs != ours or version != __version__:
        has = f"Wardcast {version}" if isinstance(version, str) else f"no Wardcast ({version})"
        raise InputError(
            f"{setting('scheduler')}: {machine} has {has if theirs == ours else f'Python {theirs}'}. Start it again "
            f"with Python {ours} and Wardcast {__version__}, as here, and give the same command again."
        )
    if others := [f"{name} {there[name]} ({here[name]} here)" for name in _LIBRARIES if there[name] != here[name]]:
        _log.warning(f"The cluster has {', '.join(others)}. Tasks may fail or round differently; install the same.")


def _lost() -> InputError:
    return InputError(
        f"{setting('scheduler')}: the cluster was lost. Start it again and give the same command to resume."
    )


@contextmanager
def _connect(distributed: Any, address: Any) -> Iterator[Any]:
    try:
        with warnings.catch_warnings(action="ignore", category=distributed.versions.VersionMismatchWarning):
            client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{setting('scheduler', address)}: no Dask scheduler answers there ({error}). Start one with "
            "'dask scheduler' and give the address that it prints."
        ) from error
    # Closing a client that is trying to reconnect makes Dask log a traceback.
    logging.getLogger("distributed.client").addFilter(_is_no_cancellation)
    with client:
        yield client


def _is_no_cancellation(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))
