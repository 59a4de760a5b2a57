"""Any source to a `Table`. A file's first bytes decide its format, not its name."""

import gzip
import io
import os
import sys
import zlib
from collections.abc import Collection
from typing import IO

import polars as pl

from wardcast.data.observations import Observations
from wardcast.errors import InputError, setting
from wardcast.reading.files import limits
from wardcast.reading.files.databases import is_database, read_database
from wardcast.reading.files.decoding import to_utf8
from wardcast.reading.files.delimited import read_delimited
from wardcast.reading.files.frames import from_pandas, typed_table
from wardcast.reading.files.table import Table
from wardcast.reading.files.workbooks import read_workbook
from wardcast.reading.options import UNAIDED, DataSource, ReadingOptions
from wardcast.reading.values.numbers import middle
from wardcast.runtime.paths import user_path
from wardcast.runtime.urls import without_password

FRAME = "the data frame"
COLUMNAR_MARKS = (b"PAR1", b"ARROW1")
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # a zip archive, as xlsx and ods are; and xls
_CHUNK = 1 << 24
_Stream = IO[bytes] | io.BufferedIOBase


def load_table(source: DataSource, options: ReadingOptions = UNAIDED, *, numeric: Collection[str] = ()) -> Table:
    """Read a path, "-" for standard input, a database, an open file or a frame. `numeric` columns save memory."""
    if options.suppressed is not None and middle(str(options.suppressed)) is None:
        raise InputError(f"{setting('suppressed')}: '{options.suppressed}' is not a bound. Write it like 1-4.")
    if is_database(source):
        return read_database(str(source), options)
    if options.query:
        raise InputError(f"{setting('query')}: needs a database's URL in place of the file, such as sqlite:///beds.db.")
    if isinstance(source, Observations):
        return Table(source.frame, FRAME, options)
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return typed_table(source.lazy().collect(), FRAME, options)
    if isinstance(source, str | os.PathLike):
        name = "standard input" if (path := os.fspath(source)) == "-" else without_password(path)
        return _from_bytes(read_bytes(path, name), name, options, numeric)
    if isinstance(source, io.BufferedIOBase):
        name = str(getattr(source, "name", "the file"))
        return _from_bytes(read_bytes(source, name), name, options, numeric)
    if hasattr(source, "reset_index"):
        return typed_table(from_pandas(source), FRAME, options)
    raise InputError(f"A {type(source).__name__} cannot be read. Give a path, or a Polars or pandas data frame.")


def _from_bytes(content: bytes, name: str, options: ReadingOptions, numeric: Collection[str]) -> Table:
    if content.startswith(COLUMNAR_MARKS):
        return typed_table(_read_columnar(content, name), name, options)
    if content.startswith(b"SQLite format 3\0"):
        remedy = f"Export the table as CSV, or put sqlite:/// before its path and give {setting('query')}."
        raise InputError(f"{name}: is a SQLite database. {remedy}")
    if content.startswith(WORKBOOK_MARKS):
        return read_workbook(content, name, options)
    content = to_utf8(content, name, options)
    return read_delimited(content, name, options, numeric)


def read_bytes(source: str | _Stream, name: str) -> bytes:
    try:
        if not isinstance(source, str):
            content = _read_stream(source, name)
        elif source == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise InputError("standard input: nothing is piped in. Pipe a table, or name a file.")
            content = _read_stream(sys.stdin.buffer, name)
        else:
            file = user_path(source)
            limits.FILE_BYTES.check(file.stat().st_size, name)
            with file.open("rb") as stream:
                content = stream.read() if file.is_file() else _read_stream(stream, name)
        if content.startswith(b"\x1f\x8b"):
            content = _read_stream(gzip.GzipFile(fileobj=io.BytesIO(content)), name)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name}: is a damaged gzip file ({error}). Fetch it again.") from error
    except OSError as error:
        remedy = "Download it first." if "://" in name else "Check the path."
        raise InputError(f"{name}: cannot be read ({error.strerror}). {remedy}") from error
    return content


def _read_stream(stream: _Stream, name: str) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        limits.FILE_BYTES.check(content.tell() + len(chunk), name)
        content.write(chunk)
    return content.getvalue()


def _read_columnar(content: bytes, name: str) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(content) if content.startswith(b"PAR1") else pl.scan_ipc(content)
        limits.ROWS.check(scan.select(pl.len()).collect().item(), name)
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{name}: is damaged or cut short ({cause}). Export it again.") from error
