"""Whether a simulation fits in memory. The system would otherwise end it without a word, minutes later."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from wardcast.errors import InputError, change, setting
from wardcast.runtime.parallel import Workers

# Measured peaks of one process: bytes before any agent, and for each.
_BYTES = {"native": (250e6, 250), "covasim": (400e6, 850)}
_BYTES_PER_ROW = 200  # of the series table, with the copy that sorts it
_PROC, _GROUPS = Path("/proc"), Path("/sys/fs/cgroup")


def check_memory(engine: str, agents: int, workers: Workers, tasks: int, rows: int = 0) -> None:
    """Refuse `tasks` with this many agents each, and a result of `rows` rows, if this machine cannot hold them."""
    free, table = free_memory(), rows * _BYTES_PER_ROW
    if table > free:
        raise InputError(
            f"The suite's {rows:,} rows need about {table / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB are free. "
            f"Simulate a part of it with {setting('only')}, or give it fewer days or replicates."
        )
    processes, (fixed, per_agent) = workers.local_processes(tasks), _BYTES[engine]
    each, room = fixed + agents * per_agent, min(free, _process_limit())
    if processes and each > room:
        most = max(0, math.floor((room - fixed) / per_agent / 1e5)) * 100_000
        raise InputError(
            f"{setting('population')}: {agents:,} agents need about {each / 1e9:.1f} GB of memory, and "
            f"{room / 1e9:.1f} GB are free. Give at most {most} with {setting('jobs', 1)}, or use a larger machine."
        )
    if processes * each > free:
        raise InputError(
            f"{setting('jobs')}: {processes} processes with {agents:,} agents each need about "
            f"{processes * each / 1e9:.1f} GB of memory, and {free / 1e9:.1f} GB are free. Give "
            f"{change(jobs=int(free // each))}, or a smaller {setting('population')}."
        )


def free_memory() -> float:
    """The bytes that new work can take; infinite where the system does not tell."""
    amounts = [math.inf, *_group_limits()]
    with suppress(AttributeError, ValueError):
        amounts.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError):
        amounts += [1024 * int(size) for size in re.findall(r"MemAvailable: *(\d+)", (_PROC / "meminfo").read_text())]
    return min(amounts)


def _group_limits() -> Iterator[int]:
    """Those that a container or a batch system sets, on this process's control group or one above it."""
    with suppress(OSError):
        for kind, group in re.findall(r"^\d+:(memory|):/(.*)", (_PROC / "self" / "cgroup").read_text(), re.MULTILINE):
            for level in (Path(group), *Path(group).parents):
                with suppress(OSError, ValueError):  # absent, or "max"
                    yield int(
                        (_GROUPS / kind / level / ("memory.limit_in_bytes" if kind else "memory.max")).read_text()
                    )


def _process_limit() -> float:
    """What `ulimit -v` allows."""
    if sys.platform == "win32":
        return math.inf
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return math.inf if limit == resource.RLIM_INFINITY else limit
