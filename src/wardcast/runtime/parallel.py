"""Running independent tasks: here, on local processes, or on a Dask cluster, with the same results."""

import gc
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from wardcast.errors import InputError, logger, setting
from wardcast.runtime import progress
from wardcast.runtime.cluster import run_on_cluster
from wardcast.runtime.threads import one_thread

Task = TypeVar("Task")
Result = TypeVar("Result")

_log = logger(__name__)
_MOST_LOSSES_IN_A_ROW = 3


@dataclass(frozen=True)
class Workers:
    """Where tasks run: `jobs` local processes (default: all cores), or a Dask address, `Client` or cluster."""

    jobs: int | None = None
    scheduler: Any = None

    def local_processes(self, tasks: int) -> int:
        """How many of this machine's processes would work at once."""
        import joblib

        return 0 if self.scheduler is not None else min(tasks, self.jobs or joblib.cpu_count())

    def run(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], label: str
    ) -> Iterator[tuple[int, Result]]:
        """Yield each task's position and result as it finishes. A task must carry all it needs: no shared disk."""
        if not tasks:
            return
        if self.scheduler is not None:
            finished = run_on_cluster((_bind(function, *entry) for entry in enumerate(tasks)), self.scheduler)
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
    with one_thread():
        return number, function(task)


def _perform_in_worker(folder: Path, function: Callable[[Task], Result], number: int, task: Task) -> tuple[int, Result]:
    os.chdir(folder)  # workers outlive a call, and the folder that they started in may be another, or gone
    # The count of modules is only the cache's key: the work is done again after a new import.
    _spare_imports(len(sys.modules))
    return _perform(function, number, task)


@lru_cache(maxsize=1)
def _spare_imports(modules: int) -> None:
    """Hide what imports made from the garbage collector, which joblib may run every second."""
    gc.collect()
    gc.freeze()


def _on_processes(
    function: Callable[[Task], Result], tasks: Sequence[Task], jobs: int | None
) -> Iterator[tuple[int, Result]]:
    import joblib

    waiting, losses = dict(enumerate(tasks)), 0
    perform, folder = joblib.delayed(_perform_in_worker), Path.cwd()
    while waiting:
        with joblib.parallel_config(
            "loky", inner_max_num_threads=1, initializer=_start_worker, initargs=(os.getpid(),)
        ):
            pool = joblib.Parallel(jobs or -1, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        results = None
        try:
            results = pool([perform(folder, function, *entry) for entry in waiting.items()])
            for number, result in results:
                del waiting[number]
                losses = 0
                yield number, result
        except BrokenProcessPool as error:
            losses += 1
            if losses == _MOST_LOSSES_IN_A_ROW:
                raise InputError(
                    f"Worker processes keep dying, most likely for lack of memory. Use fewer {setting('jobs')}, and "
                    "give the same command again to resume."
                ) from error
            _log.warning("A worker process was lost; its tasks are done again.")
        finally:
            if results is not None:
                with warnings.catch_warnings(action="ignore"):  # joblib's advice on unused results is for programmers
                    results.close()


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer
    os.environ["POLARS_MAX_THREADS"] = "1"
    exit_with_parent(parent)


def _bind(function: Callable[[Task], Result], number: int, task: Task) -> Callable[[], tuple[int, Result]]:
    """A closure, since Dask would look inside plain arguments for graphs of its own."""

    def wardcast_task() -> tuple[int, Result]:
        return _perform(function, number, task)

    return wardcast_task
