"""One declaration gives every front end its setting, and one request gives them all the same files."""

from __future__ import annotations

import inspect
import json
import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from html import unescape
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import typer
from flag_words import raises
from typer.testing import CliRunner

import wardcast
from wardcast.app.answers import answer
from wardcast.cli.flags import with_flags
from wardcast.errors import flag
from wardcast.jobs import outlook
from wardcast.request.requests import BacktestRequest, ForecastRequest
from wardcast.runtime.declarations import declare, settings_of
from wardcast.runtime.keywords import takes

OUTPUTS = {"out": "wards-forecast.csv", "summary": "wards-summary.csv", "briefing": "wards-briefing.html"}


@pytest.fixture(scope="module")
def wards():
    """An export that cannot be read without options."""
    random = np.random.default_rng(3)
    rows = [
        (f"{date(2023, 1, 2) + timedelta(day):%d/%m/%Y}", site, ward, random.poisson(size + day / 4), size + 25)
        for site, size in (("Añora", 60), ("=East", 35))
        for ward in ("general", "intensive")
        for day in range(70)
    ]
    return pl.DataFrame(rows, ["day", "site", "ward", "in_use", "open"], orient="row").write_csv()


def test_the_command_line_python_toml_and_the_page_give_the_same_files(wards, cli, tmp_path, monkeypatch):
    def files_of(front_end, run):
        (folder := tmp_path / front_end).mkdir()
        (folder / "wards.csv").write_bytes(wards.encode())
        monkeypatch.chdir(folder)
        run()
        return {name: (folder / name).read_bytes() for name in OUTPUTS.values()}

    reading = {"target": "in_use", "series_column": "site", "kind": "stock", "where": "ward=general"}
    keywords = {**reading, "model": "flatline", "horizons": "1:7", "capacity": "open", "total": True, **OUTPUTS}
    flags = (
        "--target in_use --series-column site --kind stock --where ward=general --model flatline --horizons 1:7 "
        "--capacity open --total --out wards-forecast.csv --summary wards-summary.csv --briefing wards-briefing.html"
    )
    forms = {"reading": {name: [value] for name, value in reading.items()}, "model": "flatline", "total": True}
    forms |= {"job": "forecast", "name": "wards.csv", "weeks": 1, "capacity_column": "open"}
    page = answer(f"{json.dumps(forms)}\n{wards}".encode())
    printed = shlex.split(unescape(re.search("<code>(.*)</code>", page["html"])[1]))
    saved = ForecastRequest(data="wards.csv", **keywords).to_toml()

    expected = files_of("flags", lambda: cli("forecast", "wards.csv", *flags.split()))
    assert pl.read_csv(expected[OUTPUTS["summary"]])["capacity"].sort().to_list() == [60, 85, 145]
    assert files_of("python", lambda: wardcast.forecast("wards.csv", **keywords)) == expected
    assert files_of("toml", lambda: outlook.run_forecast(ForecastRequest.from_text(saved))) == expected

    def as_printed():
        Path(printed[-1]).write_text(page["files"][printed[-1]])
        cli(*printed[1:])

    assert files_of("printed", as_printed) == expected
    assert {name: page["files"][name].encode() for name in expected} == expected


def test_a_request_survives_toml():
    given = {
        "data": 'C:\\exports\\"año" 😀\x7f\n.csv',
        "where": ("ward=a, b", "age!=0"),
        "since": date(2023, 4, 5),
        "incomplete": 2,
        "cumulative": True,
        "nowcast": False,
        "horizons": [7, 14],
        "time_limit": 0.25,
        "capacity": {"St. Mary's = 1": 40.5, "b": 3},
        "out": Path("results", "a.csv"),
    }
    assert ForecastRequest.from_text(ForecastRequest(**given).to_toml()).given() == given


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ("horizon = 7", "a.toml: unknown key 'horizon'. Did you mean 'horizons'"),
        ('total = "no"', "a.toml, at total: 'no' is not allowed. Write true or false"),
        ("target = 3", "at target: 3 is not allowed. Write text in quotes"),
        ("window = true", "at window: True is not allowed. Write a whole number"),
        ("draws = 0", "--draws 0: give a whole number of 1 or more"),
        ("time_limit = nan", "--time-limit nan: give a number from 0.001 to 86,400"),
        ('kind = "level"', "--kind: 'level' is unknown. Choose from: stock, flow"),
    ],
)
def test_a_wrong_key_or_value_in_toml_is_refused(tmp_path, text, refusal):
    (path := tmp_path / "a.toml").write_text(text)
    with raises(refusal):
        ForecastRequest.from_toml(path)


def test_data_in_memory_are_not_written_as_toml():
    with pytest.raises(wardcast.InputError, match="`data`: a DataFrame cannot be written as TOML"):
        ForecastRequest(data=pl.DataFrame({"a": [1]})).to_toml()


def test_one_declaration_gives_the_flag_the_keyword_and_the_key():
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Wider(ForecastRequest):
        alert_levels: str | Sequence[str] = declare("SHARE", "Shares of capacity to watch.", default=())
        rounded: bool = declare("", "Round the figures.", default=True)

    app, received = typer.Typer(), []

    @app.command()
    @with_flags(Wider)
    def command(data: str, **given):
        received.append(Wider(data=data, **given))

    @takes(Wider)
    def function(data, **given):
        """Forecast."""
        return Wider(data=data, **given)

    expected = {"data": "a.csv", "alert_levels": ("85%", "-1"), "rounded": False}
    request = function("a.csv", alert_levels=["85%", "-1"], rounded=False)
    flags = ["a.csv", "--alert-levels=85%", "--alert-levels=-1", "--no-rounded"]
    CliRunner().invoke(app, flags, catch_exceptions=False)
    assert received[0].given() == Wider.from_text(request.to_toml()).given() == expected
    assert "rounded: Round the figures." in function.__doc__


@pytest.mark.parametrize("request_type", [ForecastRequest, BacktestRequest])
def test_each_setting_is_a_flag_and_a_documented_keyword(request_type, cli):
    function, usage = getattr(wardcast, request_type.verb), cli(request_type.verb, "--help").out
    names = settings_of(request_type).keys() - {"track_record"}  # in Python it is an attribute, made when asked for
    assert inspect.signature(function).parameters.keys() == names
    assert [name for name in names if f"{name}: " not in function.__doc__] == []
    assert [name for name in names if f"{flag(name)} " not in usage] == ["data"]


def test_a_long_list_of_capacities_is_not_taken_for_a_file_when_the_output_exists(tmp_path):
    sites = [f"{'hospital ' * 10}{number}" for number in range(4)]
    rows = [(site, date(2023, 1, 2) + timedelta(day), 50 + day % 5) for site in sites for day in range(30)]
    table = pl.DataFrame(rows, ["series", "date", "hospitalized"], orient="row")
    (out := tmp_path / "forecast.csv").write_text("last week's")
    wardcast.forecast(table, "flatline", capacity=",".join(f"{site}=60" for site in sites), out=out, jobs=1)
    assert pl.read_csv(out)["above_capacity"].null_count() == 0


def test_python_refuses_to_overwrite_its_input(wards, tmp_path):
    (path := tmp_path / "wards.csv").write_bytes(wards.encode())
    with pytest.raises(wardcast.InputError, match="is also an input"):
        wardcast.forecast(path, "flatline", out=path)
    assert path.read_bytes() == wards.encode()
