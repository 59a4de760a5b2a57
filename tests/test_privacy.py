"""A marker in every personal field of a list of patients reaches no output, message, stored file or page."""

import json
import subprocess
import sys
from datetime import date, timedelta
from string import ascii_lowercase

import numpy as np
import polars as pl
import pytest

from wardcast import InputError, backtest, forecast, read
from wardcast.app.answers import answer

MARKER = "Zq"
BORN = 1931  # everybody's year of birth, which no other date has


def patients(count=420):
    rng = np.random.default_rng(0)
    came = [date(2024, 3, 1) + timedelta(int(at)) for at in np.sort(rng.integers(0, 70, count))]
    tags = [MARKER + "".join(rng.choice(list(ascii_lowercase), 5)) for _ in range(count // 2)]
    who = np.arange(count) // 2
    return pl.DataFrame(
        {
            "name": [f"Ada {tags[at]}" for at in who],
            "number": [f"{tags[at]}{at}" for at in who],
            "born": [date(BORN, 1, 1) + timedelta(int(at)) for at in who],
            "diagnosis": [f"{MARKER} disease {at % 7}" for at in who],
            "ward": rng.choice(["East", "West"], count),
            "came": came,
            "days": rng.integers(0, 12, count),
        }
    ).with_columns(left=pl.col("came") + pl.duration(days="days"))


def each_day(table):
    rows = table.with_columns(date=pl.date_ranges("came", "left")).explode("date").unique(["name", "date"])
    return rows.sort("date", "name").select("date", "name", "ward", score=pl.int_range(pl.len()) % 9)


# Each shape, with its columns of the start, the end, a number and a person.
SHAPES = {
    "stays": (
        lambda table: table.rename({"name": "Surname", "born": "DOB", "came": "Admitted", "left": "Discharged"}),
        ("Admitted", "Discharged", "days", "Surname"),
    ),
    "ward moves": (
        lambda table: table.select("ward", "days", Name="name", Start="came", End="left"),
        ("Start", "End", "days", "Name"),
    ),
    "another language": (
        lambda table: table.select(Navn="name", Afd="ward", Ind="came", Ud="left", Dage="days"),
        ("Ind", "Ud", "Dage", "Navn"),
    ),
    "a line list": (
        lambda table: table.select("diagnosis", date="came", who="number", value="days"),
        ("date", None, "value", "who"),
    ),
    "a row for each patient's day": (each_day, ("date", None, "score", "name")),
    "a column for each day": (
        lambda table: each_day(table).pivot("date", index="name", values="score"),
        (None, None, None, "name"),
    ),
    "no header": (lambda table: table, (None, None, None, None)),
}


def saved(shape, folder):
    path = folder / "list.csv"
    SHAPES[shape][0](patients()).write_csv(path, include_header=shape != "no header")
    return path


def ways_to_read(shape):
    """The right ways, and the wrong ones that a user might try."""
    start, end, number, person = SHAPES[shape][1]
    ways = [
        {"target": number},
        {"target": number, "duplicates": "sum"},
        {"target": number, "series_column": person, "duplicates": "last"},
        {"target": person},
        {"target": number, "groups": person, "duplicates": "sum"},
        {"target": number, "date_column": person},
        {"target": number, "where": person and f"{person}=nobody"},
        {"admitted": start, "discharged": end},
        {"admitted": start, "discharged": end, "patient": end and person},
        {"admitted": start, "series_column": person},
        {"admitted": start, "discharged": person},
        {"admitted": person},
    ]
    return [{name: value for name, value in way.items() if value} for way in [{}, *ways]]


def assert_clean(text, context):
    at = max(text.find(MARKER + " disease"), text.find("Ada " + MARKER), text.find(f"{BORN}-"))
    tags = patients()["number"].unique()
    assert at < 0, (context, text[max(at - 200, 0) : at + 100])
    assert not [tag for tag in tags if tag in text], (context, text[:300])


@pytest.mark.parametrize("shape", SHAPES)
def test_no_way_of_reading_shows_a_person(shape, tmp_path, caplog):
    path = saved(shape, tmp_path)
    for options in ways_to_read(shape):
        caplog.clear()
        try:
            found = read(path, **options)
            text = f"{found!r} {found.frame.write_csv()} {found.findings} {found.groups}"
        except InputError as error:
            text = f"{error} {error.choices}"
        assert_clean(text + caplog.text, options)


@pytest.mark.parametrize("shape", SHAPES)
def test_the_page_shows_no_person(shape, tmp_path):
    content = saved(shape, tmp_path).read_bytes()
    for options in ways_to_read(shape):
        request = json.dumps({"job": "read", "name": "list.csv", **options}).encode()
        assert_clean(str(answer(request + b"\n" + content)), options)


def test_no_output_or_stored_file_holds_a_person(tmp_path):
    path, out = saved("stays", tmp_path), tmp_path / "out"
    options = {"admitted": "Admitted", "discharged": "Discharged", "patient": "Surname", "series_column": "ward"}
    files = {name: out / f"{name}.csv" for name in ("out", "summary", "paths")}
    forecast(path, **options, **files, capacity=20, briefing=out / "b.html", save_settings=out / "s.toml")
    backtest(path, **options, models=["auto"], origins="40::14", out=out / "run")
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    printed = subprocess.run(
        [sys.executable, "-m", "wardcast", "forecast", path, *flags], capture_output=True, text=True
    )
    assert "East" in printed.stdout
    assert_clean(printed.stdout + printed.stderr, "the terminal")
    written = [each for each in out.rglob("*") if each.is_file()]
    assert len(written) > 7
    for each in written:
        text = str(pl.read_parquet(each).rows()) if each.suffix == ".parquet" else each.read_text(errors="ignore")
        assert_clean(text, each.name)
