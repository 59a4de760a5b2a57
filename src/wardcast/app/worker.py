"""A process that answers requests, one at a time, with lines of JSON: progress, then a result or an error."""

import json
import os
import signal
import sys
import traceback
from contextlib import nullcontext
from typing import Any

from wardcast.app.answers import answer
from wardcast.app.pool import LENGTH
from wardcast.runtime import progress
from wardcast.runtime.parallel import exit_with_parent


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

    progress.display.set(lambda label: nullcontext(lambda share: tell({"stage": label, "share": share})))
    while length := requests.read(LENGTH.size):
        tell(_answer_or_failure(requests.read(*LENGTH.unpack(length))))
        send(b"")


def _answer_or_failure(request: bytes) -> dict[str, Any]:
    try:
        return answer(request)
    except BaseException as error:  # Polars' panics are no Exception
        # The error's own words may quote a patient's cell, so only its kind and place are told.
        print(*traceback.format_tb(error.__traceback__), type(error).__name__, sep="", file=sys.stderr)
        return {"error": f"Wardcast failed on this file ({type(error).__name__}). Try other choices, or another file."}


if __name__ == "__main__":
    main()
