"""Running independent tasks: here, on local processes, or on a Dask cluster, with the same results."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from wardcast import progress
from wardcast.errors import InputError, import_extra

Task = TypeVar("Task")
Result = TypeVar("Result")

_log = logging.getLogger(__name__)
_MOST_LOSSES_IN_A_ROW = 3
_MOST_TASKS_ON_CLUSTER = 2_000
_CONNECTION_SECONDS = 10
_WORKERS_KEEP_DYING = (
    "Worker processes keep dying, most likely for lack of memory. Use fewer --jobs or larger workers, and give the "
    "same command again to resume."
)


@dataclass(frozen=True)
class Workers:
    """Where tasks run: `jobs` local processes (default: all cores), or a Dask address, `Client` or cluster."""

    jobs: int | None = None
    scheduler: Any = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError(f"--jobs {self.jobs}: at least one process is needed. Leave it out to use all cores.")

    def run(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], label: str
    ) -> Iterator[tuple[int, Result]]:
        """Yield each task's position and result as it finishes. A task must carry all it needs: no shared disk."""
        if not tasks:
            return
        if self.scheduler is not None:
            finished = _on_cluster(function, tasks, self.scheduler)
        elif self.jobs == 1 or len(tasks) == 1:
            finished = (_perform(function, number, task) for number, task in enumerate(tasks))
        else:
            finished = _on_processes(function, tasks, self.jobs)
        with progress.track(label, len(tasks)) as advance, closing(finished):  # type: ignore[type-var]
            for result in finished:
                yield result
                advance(1)


def exit_with_parent(parent: int) -> None:
    """End this process soon after the one that started it, even if that one is killed outright."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":  # elsewhere an orphan keeps its parent's number
        threading.Thread(target=watch, daemon=True).start()


def _perform(function: Callable[[Task], Result], number: int, task: Task) -> tuple[int, Result]:
    # One thread a task: cores are not oversubscribed, and sums are added in the same order everywhere.
    with threadpool_limits(1):
        return number, function(task)


def _on_processes(
    function: Callable[[Task], Result], tasks: Sequence[Task], jobs: int | None
) -> Iterator[tuple[int, Result]]:
    import joblib

    waiting, losses = dict(enumerate(tasks)), 0
    while waiting:
        with joblib.parallel_config(
            "loky", inner_max_num_threads=1, initializer=_start_worker, initargs=(os.getpid(),)
        ):
            pool = joblib.Parallel(jobs or -1, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        try:
            for number, result in pool([joblib.delayed(_perform)(function, *entry) for entry in waiting.items()]):
                del waiting[number]
                losses = 0
                yield number, result
        except BrokenProcessPool as error:
            losses += 1
            if losses == _MOST_LOSSES_IN_A_ROW:
                raise InputError(_WORKERS_KEEP_DYING) from error
            _log.warning("A worker process was lost; its tasks are done again.")


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    os.environ["POLARS_MAX_THREADS"] = "1"
    exit_with_parent(parent)


def _on_cluster(
    function: Callable[[Task], Result], tasks: Sequence[Task], scheduler: Any
) -> Iterator[tuple[int, Result]]:
    distributed = import_extra("distributed", "dask", "--scheduler")
    with ExitStack() as cleanup:
        client = scheduler if hasattr(scheduler, "submit") else cleanup.enter_context(_connect(distributed, scheduler))
        if not client.nthreads():
            _log.info("The scheduler has no workers yet; waiting for them.")
        # Bound in a closure, since Dask would look inside plain arguments for graphs of its own.
        futures = (client.submit(_bind(function, *entry), pure=False) for entry in enumerate(tasks))
        running = distributed.as_completed(islice(futures, _MOST_TASKS_ON_CLUSTER), loop=client.loop)
        for future in running:
            try:
                result = future.result()
            except distributed.KilledWorker as error:
                raise InputError(_WORKERS_KEEP_DYING) from error
            except distributed.client.FutureCancelledError as error:
                raise InputError(
                    "--scheduler: the cluster was lost. Start it again and give the same command to resume."
                ) from error
            future.release()
            running.update(islice(futures, 1))
            yield result


def _bind(function: Callable[[Task], Result], number: int, task: Task) -> Callable[[], tuple[int, Result]]:
    def wardcast_task() -> tuple[int, Result]:
        return _perform(function, number, task)

    return wardcast_task


def _connect(distributed: Any, address: Any) -> Any:
    try:
        return distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--scheduler {address}: no Dask scheduler answers there ({error}). Start one with 'dask scheduler' and "
            "give the address that it prints."
        ) from error
