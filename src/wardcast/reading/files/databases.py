"""The result of a query as a `Table`. Nothing is written, and no message shows a password or a cell."""

from __future__ import annotations

import os
import re
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any
from urllib.parse import quote, unquote

import polars as pl

from wardcast.errors import InputError, logger, setting
from wardcast.reading.files import limits
from wardcast.reading.files.cells import distinct_names
from wardcast.reading.files.frames import typed_table
from wardcast.reading.files.table import Table
from wardcast.reading.options import ReadingOptions
from wardcast.runtime.paths import is_file, user_path
from wardcast.runtime.urls import PASSWORD_VARIABLE, is_url, passwords_in, without_login_password, without_password

if TYPE_CHECKING:
    from sqlalchemy import Connection, CursorResult, Engine

log = logger(__name__)
_OF_FILES = ("http", "https", "ftp", "sftp", "file", "s3", "gs", "az", "abfss", "smb")
_PACKAGES = {"psycopg": '"psycopg[binary]"', "psycopg2": "psycopg2-binary", "MySQLdb": "mysqlclient"}
_ROWS_AT_ONCE = 100_000
_SECONDS_TO_CONNECT = "30"
_COMMENT_OR_QUOTE = re.compile(r"--[^\n]*|/\*.*?\*/|'[^']*'|\"[^\"]*\"|`[^`]*`", re.DOTALL)
# The server takes one statement for a cursor, so the query cannot end the read-only transaction and go on.
_OPEN_CURSOR = """DO $$ DECLARE result refcursor := 'wardcast';
BEGIN OPEN result NO SCROLL FOR EXECUTE current_setting('wardcast.query'); END $$"""
_ONLY_READS = "Wardcast only reads: give one SELECT statement."


def is_database(source: object) -> bool:
    return is_url(source) and str(source).partition(":")[0].lower() not in _OF_FILES


def read_database(url: str, options: ReadingOptions) -> Table:
    name = without_password(url).partition("?")[0]
    if not (options.query or "").strip():
        raise InputError(
            f"{name}: is a database. Say what to read, as in {setting('query', 'SELECT * FROM beds', quoted=True)}."
        )
    if passwords_in(url):
        log.warning(f"{name}: others on this machine may see a password in a URL. Put it in {PASSWORD_VARIABLE}.")
    with _connected(url, name) as connection:
        _prepare(connection, str(options.query), name)
        try:
            frame = _fetch(connection, options, name)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{name}: {_while_reading(error)}") from None
    if frame.is_empty():
        raise InputError(f"{name}: the query gave no rows. Check {setting('query')}.")
    return typed_table(frame, name, options)


@contextmanager
def _connected(url: str, name: str) -> Iterator[Connection]:
    """Closing it rolls back. Drivers raise errors of any class, which may quote the password, so none is chained."""
    from sqlalchemy.exc import ArgumentError, NoSuchModuleError

    try:
        connection = _engine(url, name).connect()
    except InputError:
        raise
    except NoSuchModuleError:
        remedy = "Check how the URL starts, or install SQLAlchemy's dialect for it."
        raise InputError(f"{name}: this kind of database is unknown. {remedy}") from None
    except ImportError as error:
        module = (error.name or "").partition(".")[0]
        remedy = f"Run: pip install {_PACKAGES.get(module, module)}" if module else f"Install it again ({error})."
        raise InputError(f"{name}: the database's driver is not installed. {remedy}") from None
    except (ArgumentError, ValueError):
        raise InputError(f"{name}: is not a URL. Write it like postgresql://user@host:5432/database.") from None
    except Exception as error:
        cause = _first_line(error)
        for password in sorted(filter(None, {*passwords_in(url), os.environ.get(PASSWORD_VARIABLE)}), key=len)[::-1]:
            cause = cause.replace(password, "…")
        remedy = f"Check the URL, and the password in the environment variable {PASSWORD_VARIABLE}."
        raise InputError(f"{name}: cannot be reached ({cause}). {remedy}") from None
    with closing(connection):
        yield connection


def _engine(text: str, name: str) -> Engine:
    from sqlalchemy import NullPool, create_engine, make_url

    text, written = without_login_password(re.sub("^postgres:", "postgresql:", text))
    url, password = make_url(text), unquote(written) if written else os.environ.get(PASSWORD_VARIABLE)
    if url.get_backend_name() == "sqlite":
        if not is_file(path := (url.database or "").removeprefix("file:")):
            raise InputError(f"{name}: there is no such file. Write sqlite:/// and then its path.")
        return create_engine("sqlite://", creator=partial(_open_sqlite, path), poolclass=NullPool)
    if password and not passwords_in(text):
        url = url.set(password=password)
        if odbc := url.query.get("odbc_connect"):  # it stands for the whole URL
            url = url.update_query_dict({"odbc_connect": f"{odbc};PWD={{{password.replace('}', '}}')}}}"})
    if url.get_driver_name().startswith("psycopg") and "connect_timeout" not in url.query:
        url = url.update_query_dict({"connect_timeout": _SECONDS_TO_CONNECT})
    return create_engine(url, poolclass=NullPool)


def _open_sqlite(path: str) -> sqlite3.Connection:
    whole = user_path(path).absolute().as_posix()  # a network share, too, must follow an empty host
    connection = sqlite3.connect(f"file://{'/' * (whole[0] != '/')}{quote(whole)}?mode=ro", uri=True)
    connection.setlimit(sqlite3.SQLITE_LIMIT_ATTACHED, 0)  # ATTACH and VACUUM INTO would make other files
    return connection


def _prepare(connection: Connection, query: str, name: str) -> None:
    """Have the query checked before any row is read. So far, what the database says cannot quote a cell."""
    from sqlalchemy import text
    from sqlalchemy.exc import SQLAlchemyError

    try:
        if connection.dialect.name == "postgresql":
            connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            connection.execute(text("SELECT set_config('wardcast.query', :query, true)"), {"query": query})
            connection.exec_driver_sql(_OPEN_CURSOR)
        elif connection.dialect.name == "sqlite":
            connection.exec_driver_sql(f"EXPLAIN {query}").close()
        elif not _is_one_select(query):
            raise InputError(f"{name}: {setting('query')} is refused. {_ONLY_READS}")
    except SQLAlchemyError as error:
        if _code(error).startswith(("22", "P0")):  # the planner called a function, which read a value
            raise InputError(f"{name}: {_while_reading(error)}") from None
        writes = re.search("cursor|one statement", cause := _first_line(error))
        remedy = _ONLY_READS if writes else f"Check {setting('query')}."
        raise InputError(f"{name}: the query was refused ({cause}). {remedy}") from None


def _is_one_select(query: str) -> bool:
    """For a database that has no read-only transaction, and may commit by itself."""
    bare = _COMMENT_OR_QUOTE.sub(" ", query).lower()
    writes = re.search(
        r"\b(insert|update|delete|merge|into|drop|alter|create|truncate|grant|exec|execute|call)\b", bare
    )
    return bool(re.fullmatch(r"[\s(]*(select|with)\b[^;]*[;\s]*", bare)) and not writes


def _fetch(connection: Connection, options: ReadingOptions, name: str) -> pl.DataFrame:
    run = connection.execution_options(no_parameters=True).exec_driver_sql
    is_cursor, parts = connection.dialect.name == "postgresql", list[pl.DataFrame]()
    result: CursorResult[Any] | None = None
    while True:
        if is_cursor or result is None:
            result = run(f"FETCH {_ROWS_AT_ONCE} FROM wardcast" if is_cursor else str(options.query))
        if not result.returns_rows:
            raise InputError(f"{name}: {setting('query')} gives no table. {_ONLY_READS}")
        header = distinct_names(list(result.keys()))
        if not (rows := result.fetchmany(_ROWS_AT_ONCE)):
            return pl.concat(parts, how="vertical_relaxed") if parts else pl.DataFrame()
        columns = zip(header, zip(*rows, strict=True), strict=True)
        parts.append(pl.DataFrame([_column(label, cells, bool(options.time_zone)) for label, cells in columns]))
        limits.ROWS.check(sum(map(len, parts)), name)


def _column(name: str, cells: Sequence[Any], in_utc: bool) -> pl.Series:
    """A column of SQLite may mix types. A time with a zone is read on the database's clock, unless a zone is given."""
    kinds = set(map(type, cells)) - {type(None)}
    if kinds == {datetime}:
        cells = [cell.astimezone(UTC) if in_utc and cell and cell.tzinfo else cell for cell in cells]
        return pl.Series(name, [cell and cell.replace(tzinfo=None) for cell in cells])
    if kinds <= {int, float, Decimal} and kinds - {int}:
        return pl.Series(name, [None if cell is None else float(cell) for cell in cells], pl.Float64)
    if not kinds or (len(kinds) == 1 and kinds.pop().__name__ in ("int", "bool", "str", "date")):
        return pl.Series(name, cells)
    return pl.Series(name, [None if cell is None or type(cell) is bytes else str(cell) for cell in cells], pl.String)


def _while_reading(error: Exception) -> str:
    code = _code(error)
    if code.startswith(("25006", "SQLITE_READONLY")):
        return f"the query would change the database. {_ONLY_READS}"
    return (
        f"the query failed ({type(getattr(error, 'orig', error)).__name__}{f' {code}' if code else ''}). Its "
        "message is not shown, as it may quote a patient's data. To see it, run the query in the database's own tool."
    )


def _code(error: Exception) -> str:
    """SQL's standard code of the fault, or SQLite's name for it."""
    cause = getattr(error, "orig", error)
    return str(
        next(filter(None, (getattr(cause, each, "") for each in ("sqlstate", "pgcode", "sqlite_errorname"))), "")
    )


def _first_line(error: Exception) -> str:
    return str(getattr(error, "orig", error)).strip().partition("\n")[0]
