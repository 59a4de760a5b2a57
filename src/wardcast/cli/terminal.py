"""What the terminal shows: results on standard output; progress and messages on standard error."""

from __future__ import annotations

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


def say(message: str) -> None:
    print(message, file=sys.stderr)


def show_table(table: pl.DataFrame, title: str | None = None) -> None:
    """Print a whole table for reading."""
    print(title or "")
    print(table.write_csv(separator="\t", float_precision=3))


@contextmanager
def attached() -> Iterator[None]:
    """Send the library's log to standard error."""
    log, handler = logging.getLogger("wardcast"), logging.StreamHandler()
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
