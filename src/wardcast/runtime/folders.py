"""Output folders: one writer at a time, one set of settings each, and finished parts kept for resuming."""

import hashlib
import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock, Timeout

from wardcast.errors import InputError, check_format, setting
from wardcast.runtime.files import UNFINISHED_PREFIX, write_table, write_text

FORMAT_VERSION = 1
RECORD = "run.json"
_LOCK = ".lock"
_PARTS = "parts"


class Parts:
    """Finished pieces of a job, by any name. Without a folder they last only as long as this object."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder
        self._in_memory: dict[str, pl.DataFrame] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._in_memory if self._folder is None else _part_path(self._folder, name).exists()

    def __getitem__(self, name: str) -> pl.DataFrame:
        if self._folder is None:
            return self._in_memory[name]
        return pl.read_parquet(_part_path(self._folder, name), glob=False)

    def __setitem__(self, name: str, table: pl.DataFrame) -> None:
        if self._folder is None:
            self._in_memory[name] = table
        else:
            write_table(table, _part_path(self._folder, name))

    def clear(self) -> None:
        self._in_memory.clear()
        if self._folder is not None and self._folder.exists():
            shutil.rmtree(self._folder)


@contextmanager
def claim(folder: Path | None, kind: str, settings: Mapping[str, Any]) -> Iterator[Parts]:
    """Hold `folder` for one job, refusing it if it is in use or holds other work.

    `settings` is everything that decides the results, as JSON values, the data's fingerprint included. Write the
    results before the block ends: the parts are kept if it is interrupted, and removed if it finishes.
    """
    if folder is None:
        yield Parts()
        return
    _refuse_foreign_files(folder)
    is_new = not folder.exists()
    with _locked(folder):
        settings = json.loads(json.dumps(settings))
        if (folder / RECORD).exists():
            refuse_other_work(folder, read_record(folder), kind, settings)
        else:
            write_record(folder, {"kind": kind, "settings": settings})
        for leftover in folder.glob(f"{UNFINISHED_PREFIX}*"):
            leftover.unlink()
        try:
            yield Parts(folder / _PARTS)
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                error.add_note("Finished work is kept: give the same command again to resume.")
            if {path.name for path in folder.iterdir()} <= {RECORD, _LOCK}:
                (folder / RECORD).unlink(missing_ok=True)  # nothing was made, so other settings may follow
                if is_new:
                    shutil.rmtree(folder, ignore_errors=True)
            raise
        shutil.rmtree(folder / _PARTS, ignore_errors=True)


def read_record(folder: Path) -> dict[str, Any]:
    """The folder's `run.json`."""
    path = folder / RECORD
    try:
        record = json.loads(path.read_text(encoding="utf-8"))
        version = int(record["format_version"])
    except OSError as error:
        raise InputError(
            f"{folder}: not a run folder (it has no {RECORD}). Name a folder made with {setting('out')}."
        ) from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: damaged ({error}). Restore it, or run the job again in a new folder.") from error
    check_format(version, FORMAT_VERSION, str(path))
    return record


def write_record(folder: Path, record: Mapping[str, Any]) -> None:
    write_text(json.dumps({"format_version": FORMAT_VERSION, **record}, indent=2) + "\n", folder / RECORD)


def fingerprint(table: pl.DataFrame) -> str:
    """A digest of a table's names and values that does not depend on the library's version."""
    digest = hashlib.sha256()
    for column in table.iter_columns():
        digest.update(column.name.encode())
        if column.dtype.is_numeric() or column.dtype == pl.Date:
            digest.update(column.to_physical().cast(pl.Float64).fill_null(float("nan")).to_numpy().tobytes())
        else:
            digest.update(column.cast(pl.String).fill_null("").str.join("\x1f").item().encode())
    return digest.hexdigest()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    # The system drops the lock when its process dies, so a killed run never blocks its own resumption.
    lock = FileLock(folder / _LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout as error:
        raise InputError(
            f"{folder}: another run is writing here. Wait for it, or choose another {setting('out')}."
        ) from error
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another {setting('out')}.") from error
    try:
        yield
    finally:
        lock.release()


def _refuse_foreign_files(folder: Path) -> None:
    if folder.is_file():
        raise InputError(f"{folder}: is a file, and the results need a folder. Choose another {setting('out')}.")
    if folder.is_dir() and not (folder / RECORD).exists():
        foreign = sorted(path.name for path in folder.iterdir() if not path.name.startswith("."))
        if foreign:
            raise InputError(
                f"{folder}: holds files that are not from a run, such as {foreign[0]}. Choose a new or empty folder."
            )


def refuse_other_work(folder: Path, record: Mapping[str, Any], kind: str, settings: Mapping[str, Any]) -> None:
    stored = {"command": record["kind"], **record["settings"]}
    wanted = {"command": kind, **settings}
    for key in wanted | stored:
        if stored.get(key) != wanted.get(key):
            values = f" ({stored.get(key)!r} there, {wanted.get(key)!r} now)"
            raise InputError(
                f"{folder}: holds a run that differs in its {key.replace('_', ' ')}"
                f"{values if len(values) < 100 else ''}. Choose another {setting('out')}, or delete the folder to "
                "start again."
            )


def _part_path(folder: Path, name: str) -> Path:
    # Names hold users' text, which must not steer a path.
    return folder / f"{hashlib.sha256(name.encode()).hexdigest()[:24]}.parquet"
