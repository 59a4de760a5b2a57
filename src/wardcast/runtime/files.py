"""Writing files so that a crash leaves the old one or the new one, and users' text stays text."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

import polars as pl

from wardcast.errors import InputError

TABLE_ENDINGS = (".csv", ".parquet")
CHART_ENDINGS = (".html", ".svg", ".png", ".pdf")
UNFINISHED_PREFIX = ".unfinished-"
# A spreadsheet runs text that starts like this. Leading apostrophes count, so that the escape can be undone exactly.
_FORMULA = r"'*[=+\-@\t\r]"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path to write to, which takes the place of `path` only once it is whole."""
    scratch = path.with_name(f"{UNFINISHED_PREFIX}{os.getpid()}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    except (OSError, pl.exceptions.ComputeError) as error:  # Polars reports a full disk as the latter
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"{path}: cannot be written ({cause}). Free some space or choose another place, then run it again."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(text: str, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def check_ending(path: Path, endings: tuple[str, ...] = TABLE_ENDINGS) -> None:
    """Refuse an output name whose format is unknown. Call it before the work, not after."""
    if path.suffix.lower() not in endings:
        raise InputError(f"{path}: the ending picks the format, and this one is unknown. Use {' or '.join(endings)}.")
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name a file.")


def refuse_overwriting(outputs: Sequence[Path], *inputs: object) -> None:
    """Refuse an output that would replace an input or another output."""
    # Path.is_file would raise on a list of sites' capacities that is too long for a file's name.
    files = [each for each in inputs if isinstance(each, str | Path) and os.path.isfile(each)]  # noqa: PTH113
    for path in outputs:
        if path.exists() and any(map(path.samefile, files)):
            raise InputError(f"{path}: is also an input, which would be lost. Choose another name for the output.")
        if sum(other.resolve() == path.resolve() for other in outputs) > 1:
            raise InputError(f"{path}: is named for two outputs, and one would be lost. Give each its own file.")


def write_table(table: pl.DataFrame | pl.LazyFrame, path: Path) -> None:
    """Write CSV or Parquet, as the ending says."""
    check_ending(path)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".csv":
            escape_formulas(table.lazy().collect()).write_csv(scratch)
        else:
            table.lazy().sink_parquet(scratch)


def csv_text(table: pl.DataFrame) -> str:
    """What `write_table` puts in a CSV file."""
    return escape_formulas(table).write_csv()


def escape_formulas(table: pl.DataFrame) -> pl.DataFrame:
    """Put an apostrophe before each text or column name that a spreadsheet would run as a formula."""
    return _replace_in_text(table, f"^({_FORMULA})", "'$1")


def unescape_formulas(table: pl.DataFrame) -> pl.DataFrame:
    """Undo `escape_formulas`."""
    return _replace_in_text(table, f"^'({_FORMULA})", "$1")


def _replace_in_text(table: pl.DataFrame, pattern: str, replacement: str) -> pl.DataFrame:
    names = pl.Series(table.columns, dtype=pl.String).str.replace(pattern, replacement)
    replaced = table.with_columns(pl.col(pl.String).str.replace(pattern, replacement))
    return replaced.rename(dict(zip(table.columns, names, strict=True)))
