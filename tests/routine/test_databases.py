"""A database is read as a file would be. It is never changed, and neither its password nor a cell gets out."""

import json
import sqlite3
import sys
import traceback
from contextlib import closing
from datetime import date
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import pytest
from flag_words import raises
from polars.testing import assert_frame_equal
from samples import waves
from sqlalchemy.dialects import registry
from sqlalchemy.dialects.sqlite.pysqlite import SQLiteDialect_pysqlite

import wardcast
from wardcast.app.answers import answer
from wardcast.reading.files import databases

BEDS = waves(2, days=40)
EVERY_ROW = "SELECT * FROM beds"


def fill(run):
    for table in ("beds", "stays"):
        run(f"DROP TABLE IF EXISTS {table}")
    run("CREATE TABLE beds (series text, date date, hospitalized numeric)")
    run("INSERT INTO beds VALUES " + ", ".join(f"('{name}', '{day}', {count})" for name, day, count in BEDS.rows()))
    run("CREATE TABLE stays (name text, admitted date)")
    run("INSERT INTO stays VALUES ('Ada Quill', '2024-01-02')")


@pytest.fixture
def sqlite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(sqlite3.connect("año #1.db", isolation_level=None)) as connection:
        fill(connection.execute)
        yield SimpleNamespace(url="sqlite:///año #1.db", run=connection.execute)


@pytest.fixture
def server(postgresql, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WARDCAST_DB_PASSWORD", postgresql.password)
    fill(postgresql.run)
    return postgresql


@pytest.fixture(params=["sqlite", "server"])
def database(request):
    return request.getfixturevalue(request.param)


def refusal(url, query):
    """The message, with all that a traceback would print of what led to it."""
    with pytest.raises(wardcast.InputError) as refused:
        wardcast.read(url, query=query)
    return "".join(traceback.format_exception(refused.value))


def test_a_query_gives_what_the_file_would(database, monkeypatch):
    monkeypatch.setattr(databases, "_ROWS_AT_ONCE", 7)
    query = "-- a comment; with ':marks'\nSELECT * FROM beds WHERE series LIKE 'ward%';"
    assert_frame_equal(wardcast.read(database.url, query=query).frame, wardcast.read(BEDS).frame)


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM beds",
        "DELETE FROM beds RETURNING *",
        "DROP TABLE beds",
        "COMMIT; DELETE FROM beds; COMMIT; SELECT 1",
        "SELECT 1; COMMIT; BEGIN READ WRITE; DELETE FROM beds; COMMIT",
        "WITH gone AS (DELETE FROM beds RETURNING *) SELECT * FROM gone",
        "VACUUM INTO 'copy.db'",
        "ATTACH 'other.db' AS other",
        "PRAGMA user_version = 5",
    ],
)
def test_nothing_can_be_written(database, query):
    files = {path: path.read_bytes() for path in Path().iterdir()}
    refusal(database.url, query)
    assert database.run("SELECT count(*) FROM beds").fetchone() == (80,)
    assert {path: path.read_bytes() for path in Path().iterdir()} == files


def test_the_server_refuses_a_write_that_no_rollback_would_undo(server):
    server.run("CREATE SEQUENCE tickets")
    assert "would change the database" in refusal(server.url, "SELECT nextval('tickets')")
    assert server.run("SELECT nextval('tickets')").fetchone() == (1,)


class OtherDialect(SQLiteDialect_pysqlite):
    """Stands for a database that Wardcast cannot make read-only."""

    name, supports_statement_cache = "other", True

    def on_connect(self):
        return lambda connection: connection.execute("BEGIN")

    def create_connect_args(self, url):
        return [url.database], {}


def test_on_another_database_nothing_is_committed(sqlite, monkeypatch):
    monkeypatch.setitem(registry.impls, "other", lambda: OtherDialect)
    url = sqlite.url.replace("sqlite", "other")
    assert wardcast.read(url, query=f"/* a; b */ {EVERY_ROW} WHERE series != ';';").frame.height == 80
    for query in ("DROP TABLE beds", "SELECT 1; DROP TABLE beds", "WITH a AS (SELECT 1) DELETE FROM beds"):
        assert "only reads" in refusal(url, query)
    assert sqlite.run("SELECT count(*) FROM beds").fetchone() == (80,)


def test_a_missing_file_is_not_made(sqlite):
    for url in ("sqlite:///bed.db", "sqlite:///file:bed.db?mode=rwc&uri=true"):
        assert "there is no such file" in refusal(url, EVERY_ROW)
    assert not Path("bed.db").exists()


def test_a_fault_in_the_query_is_quoted(database):
    assert "bedz" in refusal(database.url, "SELECT * FROM bedz").splitlines()[-1]
    assert "the query gave no rows" in refusal(database.url, f"{EVERY_ROW} WHERE 1 = 0")
    with raises("is a database. Say what to read, as in --query 'SELECT"):
        wardcast.read(database.url)


def test_a_cell_is_not_quoted(sqlite, server):
    sqlite.run("INSERT INTO stays VALUES (CAST(X'416461205175696C6CE9' AS text), '2024-01-03')")
    for url, query in (
        (sqlite.url, "SELECT json_extract('{}', name) FROM stays"),
        (sqlite.url, "SELECT * FROM stays"),
        (server.url, "SELECT name::integer FROM stays"),
        (server.url, "SELECT replace(name, ' ', '')::regclass FROM stays"),
    ):
        message = refusal(url, query)
        assert "may quote a patient's data" in message
        assert "quill" not in message.lower()


def test_times_with_a_zone_keep_their_local_day(server):
    query = "SELECT series, date::timestamptz AS date, hospitalized FROM beds"
    for zone in (None, "Europe/Madrid"):
        assert wardcast.read(server.url, query=query, time_zone=zone).frame["date"].min() == date(2021, 3, 1)


@pytest.mark.parametrize("place", ["environment", "login", "unquoted login", "parameter"])
def test_the_password_reaches_no_message_and_no_file(server, cli, place, monkeypatch):
    url = {
        "environment": server.url,
        "login": server.url.replace("@", f":{quote(server.password, '')}@"),
        "unquoted login": server.url.replace("@", f":{server.password.replace('%', '%25')}@"),
        "parameter": f"{server.url}?password={quote(server.password, '')}",
    }[place]
    if place != "environment":
        monkeypatch.delenv("WARDCAST_DB_PASSWORD")
    quick = ["--query", EVERY_ROW, "--horizons", "3", "--jobs", "1"]
    files = ["--briefing", "b.html", "--save-settings", "s.toml", "--no-track-record"]
    results = [
        cli("forecast", url, *quick, "--model", "flatline", *files),
        cli("backtest", url, *quick, "--models", "flatline", "--out", "run"),
        cli("forecast", f"{url}{'&' if '?' in url else '?'}dbname=absent", *quick),
        cli("forecast", url, url),
        cli("forecast", url, *quick, "--draws", url),
        cli("forecast", url, *quick, "--covariates", url),
    ]
    assert [result.code for result in results] == [0, 0, 2, 2, 2, 2]
    written = [path.read_bytes() for path in Path().rglob("*") if path.is_file()]
    for text in (*written, *((result.out + result.err).encode() for result in results)):
        assert b"s3cr" not in text
        assert b"Zq?" not in text
        assert b"Zq%" not in text


def test_a_wrong_password_gets_a_remedy(server, monkeypatch):
    monkeypatch.setenv("WARDCAST_DB_PASSWORD", "mistyped")
    message = refusal(server.url, EVERY_ROW)
    assert "password authentication failed" in message
    assert "WARDCAST_DB_PASSWORD" in message
    assert "mistyped" not in message


def test_a_missing_driver_gets_a_remedy(server, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    assert 'pip install "psycopg[binary]"' in refusal(server.url, EVERY_ROW)
    assert "kind of database is unknown" in refusal(server.url.replace("postgresql", "postgress"), EVERY_ROW)


def test_a_file_is_not_queried(sqlite):
    with raises("--query: needs a database's URL"):
        wardcast.read(BEDS, query=EVERY_ROW)
    with raises("is a SQLite database"):
        wardcast.read("año #1.db")


@pytest.mark.parametrize("key", ["query", "data", "name", "settings", "save_settings"])
def test_the_page_takes_no_url_and_no_query(sqlite, key):
    forms = {"job": "forecast", "name": "beds.csv", key: EVERY_ROW if key == "query" else sqlite.url}
    assert f"cannot be used: {key}" in answer(f"{json.dumps(forms)}\n{BEDS.write_csv()}".encode())["error"]
