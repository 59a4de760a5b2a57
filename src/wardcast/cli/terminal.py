"""What the terminal shows: results on standard output; progress and messages on standard error."""

from __future__ import annotations

import io
import logging
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wardcast.errors import listening
from wardcast.runtime import progress

if TYPE_CHECKING:
    import polars as pl


_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_SECONDS_BETWEEN_LOG_LINES = 10
_SMALLEST_WITH_THREE_DECIMALS = 0.01  # below it, as in the scores of a proportion, they would leave one digit or none


def say(message: str) -> None:
    print(*map(plain, message.split("\n")), sep="\n", file=sys.stderr)


def plain(text: str) -> str:
    """Users' text without the characters that would steer a terminal."""
    return _CONTROL_CHARACTERS.sub(lambda match: repr(match[0])[1:-1], text)


def show_table(table: pl.DataFrame, title: str | None = None, *, right: tuple[str, ...] = ()) -> None:
    """Print a whole table, with numbers and the columns named in `right` aligned to the right.

    Rich's tables would cut cells to fit the width, and take seconds for a thousand series' forecasts.
    """
    from rich.cells import cell_len

    columns = []
    for column in table.iter_columns():
        cells = [plain(column.name), *(_cell(value) for value in column)]
        widths = list(map(cell_len, cells))
        width, to_right = max(widths), column.dtype.is_numeric() or column.name in right
        pads = [" " * (width - own) for own in widths]
        columns.append([pad + cell if to_right else cell + pad for cell, pad in zip(cells, pads, strict=True)])
    heading, *rows = ("  ".join(row).rstrip() for row in zip(*columns, strict=True))
    if sys.stdout.isatty():
        heading = f"\x1b[1m{heading}\x1b[0m"
    print(*([plain(title)] if title else []), heading, *rows, "", sep="\n")


@contextmanager
def attached() -> Iterator[None]:
    """Show the library's log and progress on standard error."""
    encode_output(errors="backslashreplace")  # a name that the terminal cannot show must not cost the results
    token = progress.display.set(_bar if sys.stderr.isatty() else _log_lines)
    try:
        with listening(lambda message, level: say("Warning: " * (level >= logging.WARNING) + message.with_flags)):
            yield
    finally:
        progress.display.reset(token)


@contextmanager
def _bar(label: str) -> Iterator[progress.Show]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    with Progress(
        *columns, "left", console=Console(stderr=True), transient=True, redirect_stdout=False, speed_estimate_period=120
    ) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.update(task, completed=share)


@contextmanager
def _log_lines(label: str) -> Iterator[progress.Show]:
    """Progress for a log file: a line now and then, and none for a short stage."""
    start = last_line = time.monotonic()

    def show(share: float) -> None:
        nonlocal last_line
        if (now := time.monotonic()) - last_line >= _SECONDS_BETWEEN_LOG_LINES and 0 < share < 1:
            minutes, seconds = divmod(round((now - start) * (1 - share) / share), 60)
            say(f"{label}: {share:.0%} done, {minutes}:{seconds:02} left")
            last_line = now

    yield show


def encode_output(**settings: Any) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(**settings)


def _cell(value: object) -> str:
    if isinstance(value, float):
        size = abs(value)
        if 0 < size < _SMALLEST_WITH_THREE_DECIMALS:
            from wardcast.reporting.wording import number

            return number(value, digits=2)
        return f"{value:,.0f}" if size >= 1000 else f"{value:.1f}" if size >= 10 else f"{value:.3f}"
    return "-" if value is None else plain(str(value))
