"""Running independent tasks: here, on local processes, or on a Dask cluster, with the same results."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import joblib

from wardcast import progress

Task = TypeVar("Task")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Workers:
    """Where tasks run: `jobs` local processes (default: all cores), or a Dask scheduler's address or `Client`."""

    jobs: int | None = None
    scheduler: Any = None

    def run(
        self, function: Callable[[Task], Result], tasks: Sequence[Task], label: str
    ) -> Iterator[tuple[int, Result]]:
        """Yield each task's position and result as it finishes. A task must carry all it needs: no shared disk."""
        jobs = max(1, min(self.jobs or joblib.cpu_count(), len(tasks)))
        calls = (joblib.delayed(_numbered)(function, number, task) for number, task in enumerate(tasks))
        with progress.track(label, len(tasks)) as advance:
            for finished in joblib.Parallel(jobs, return_as="generator_unordered")(calls):
                advance(1)
                yield finished


def _numbered(function: Callable[[Task], Result], number: int, task: Task) -> tuple[int, Result]:
    return number, function(task)
