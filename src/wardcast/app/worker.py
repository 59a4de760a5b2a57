"""A process that answers requests, one at a time, with lines of JSON: progress, then a result or an error."""

import json
import os
import signal
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from wardcast.app.answers import answer
from wardcast.app.pool import LENGTH
from wardcast.runtime import progress
from wardcast.runtime.parallel import exit_with_parent

# Each stage fills this share of what is left of the progress bar.
_PART = 0.4


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    exit_with_parent(os.getppid())
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a crash must not write the upload to disk
    requests, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # so that nothing printed can pass for an answer

    def send(line: bytes) -> None:
        answers.write(LENGTH.pack(len(line)) + line)
        answers.flush()

    def tell(message: dict[str, Any]) -> None:
        send(json.dumps(message).encode() + b"\n")

    while length := requests.read(LENGTH.size):
        progress.display.set(_OneBar(tell).stage)
        tell(_answer_or_failure(requests.read(*LENGTH.unpack(length))))
        send(b"")


@dataclass
class _OneBar:
    """The number of stages is not known ahead, so each fills a part of what is left. The bar never goes back."""

    tell: Callable[[dict[str, Any]], None]
    done: float = 0.0

    @contextmanager
    def stage(self, label: str) -> Iterator[Callable[[float], None]]:
        start = self.done

        def show(share: float) -> None:
            self.done = max(self.done, start + _PART * (1 - start) * share)
            self.tell({"stage": label, "share": self.done})

        yield show


def _answer_or_failure(request: bytes) -> dict[str, Any]:
    try:
        return answer(request)
    except BaseException as error:  # Polars' panics are no Exception
        # The error's own words may quote a patient's cell, so only its kind and place are told.
        print(*traceback.format_tb(error.__traceback__), type(error).__name__, sep="", file=sys.stderr)
        return {"error": f"Wardcast failed on this file ({type(error).__name__}). Try other choices, or another file."}


if __name__ == "__main__":
    main()
