"""Writing files so that a crash leaves the old one or the new one, and users' text stays text."""

import errno
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple, TypeVar
from uuid import uuid4

import polars as pl

from wardcast.errors import InputError

TABLE_ENDINGS = (".csv", ".parquet")
CHART_ENDINGS = (".html", ".svg", ".png", ".pdf")
UNFINISHED_PREFIX = ".unfinished-"
# A spreadsheet runs text that starts like this. Leading apostrophes count, so that the escape can be undone exactly.
_FORMULA = r"'*[=+\-@\t\r]"
_Table = TypeVar("_Table", pl.DataFrame, pl.LazyFrame)


class _Write(NamedTuple):
    """`path` is as the user named it, and `target` is the file itself, behind any link."""

    path: Path
    target: Path
    scratch: Path

    @property
    def backup(self) -> Path:
        return self.scratch.with_name(f"{self.scratch.name}.old")


# Within `together`: the files that wait to be put in place, and the folders that were made for them.
_waiting: ContextVar[tuple[list[_Write], list[Path]] | None] = ContextVar("waiting", default=None)


@contextmanager
def together() -> Iterator[None]:
    """The files that are written in this block take their places at its end: all of them, or on an error none."""
    if _waiting.get():
        yield
        return
    writes: list[_Write] = []
    folders: list[Path] = []
    token = _waiting.set((writes, folders))
    try:
        yield
        _put_in_place(writes)
        folders.clear()
    finally:
        _waiting.reset(token)
        for stray in (path for each in writes for path in (each.scratch, each.backup)):
            with suppress(OSError):
                stray.unlink()
        for folder in reversed(folders):
            with suppress(OSError):
                folder.rmdir()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path to write to. Once it is whole, it takes the place of `path`, and that file's permissions."""
    with together(), explained(path):
        (writes, folders), target = _waiting.get() or ([], []), path.resolve()
        folders += reversed([folder for folder in target.parents if not folder.exists()])
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f"{UNFINISHED_PREFIX}{uuid4().hex}{path.suffix}")
        writes.append(_Write(path, target, scratch))
        old = target.stat() if target.exists() else None
        scratch.touch(0o600 if old else 0o666)  # the old file may be private
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        if old:
            with suppress(OSError, AttributeError):  # Windows has no groups, and we may be no member of this one
                os.chown(scratch, -1, old.st_gid)
            with suppress(OSError):  # some shared drives have no permissions to set
                shutil.copymode(target, scratch)


def _put_in_place(writes: Sequence[_Write]) -> None:
    """A replaced file is backed up in case a later one fails. The last has no later one, and so needs no backup."""
    with ExitStack() as undo:
        for each in writes:
            with explained(each.path):
                if (existed := each.target.exists()) and each is not writes[-1]:
                    try:
                        each.backup.hardlink_to(each.target)
                    except OSError:  # the drive has no links
                        shutil.copy2(each.target, each.backup)
                each.scratch.replace(each.target)
            undo.callback(_undo, each, existed)
        undo.pop_all()


def _undo(write: _Write, existed: bool) -> None:
    with suppress(OSError):
        write.backup.replace(write.target) if existed else write.target.unlink()


@contextmanager
def explained(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pl.exceptions.ComputeError) as error:  # Polars reports a full disk as the latter
        cause, remedy = getattr(error, "strerror", None) or error, "Choose another place"
        if isinstance(error, PermissionError) and os.access(path, os.W_OK) and os.access(path.parent, os.W_OK):
            cause, remedy = "it is open in Excel or another program", "Close it there"
        elif not isinstance(error, OSError) or error.errno in (errno.ENOSPC, errno.EDQUOT, None):
            remedy = "Free some space or choose another place"
        raise InputError(f"{path}: cannot be written ({cause}). {remedy}, then run it again.") from error


def write_text(text: str, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def write_bytes(content: bytes, path: Path) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def check_destination(path: Path, endings: tuple[str, ...] = TABLE_ENDINGS) -> None:
    """Refuse an output whose format is unknown, or that is locked. Call it before the work, not after."""
    if path.suffix.lower() not in endings:
        raise InputError(f"{path}: the ending picks the format, and this one is unknown. Use {' or '.join(endings)}.")
    with explained(path):
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file.")
        # Windows lets nobody write to a file that Excel has open.
        if path.is_file() and os.access(path, os.W_OK):
            path.open("r+b").close()


def write_table(table: pl.DataFrame | pl.LazyFrame, path: Path) -> None:
    """Write CSV or Parquet, as the ending says."""
    check_destination(path)
    with replacing(path) as scratch:
        if path.suffix.lower() == ".csv":
            escape_formulas(table.lazy()).sink_csv(scratch, include_bom=_has_accents(table.lazy()))
        else:
            table.lazy().sink_parquet(scratch)


def csv_text(table: pl.DataFrame | pl.LazyFrame) -> str:
    """What `write_table` puts in a CSV file."""
    return escape_formulas(table.lazy().collect()).write_csv(include_bom=_has_accents(table.lazy()))


def print_table(table: pl.DataFrame | pl.LazyFrame) -> None:
    """As CSV on standard output, a part at a time."""
    print(escape_formulas(pl.DataFrame(schema=table.collect_schema())).write_csv(), end="")
    for part in table.lazy().collect_batches():
        print(escape_formulas(part).write_csv(include_header=False), end="")


def _has_accents(table: pl.LazyFrame) -> bool:
    """Excel takes a CSV file for UTF-8 only if it starts with a byte order mark. Plain ASCII needs none."""
    found = table.select(pl.col(pl.String).str.contains(r"[^\x00-\x7f]").any()).collect(engine="streaming")
    return not "".join(table.collect_schema().names()).isascii() or any(each.any() for each in found)


def escape_formulas(table: _Table) -> _Table:
    """Put an apostrophe before each text or column name that a spreadsheet would run as a formula."""
    return _replace_in_text(table, f"^({_FORMULA})", "'$1")


def unescape_formulas(table: pl.DataFrame) -> pl.DataFrame:
    """Undo `escape_formulas`."""
    return _replace_in_text(table, f"^'({_FORMULA})", "$1")


def _replace_in_text(table: _Table, pattern: str, replacement: str) -> _Table:
    names = table.collect_schema().names()
    renamed = pl.Series(names, dtype=pl.String).str.replace(pattern, replacement)
    replaced = table.with_columns(pl.col(pl.String).str.replace(pattern, replacement))
    return replaced.rename(dict(zip(names, renamed, strict=True)))
