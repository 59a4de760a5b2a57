"""A forecast is made again from its saved settings, wherever their folder is and whatever became of the sites."""

import shutil
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote, quote_plus

import polars as pl
import pytest
import typer
from hypothesis import given, strategies as st
from samples import waves

import wardcast
from wardcast.cli import main
from wardcast.request.requests import ForecastRequest
from wardcast.runtime.declarations import declare
from wardcast.runtime.urls import without_password

QUICK = ["--model", "flatline", "--horizons", "1:3", "--no-track-record", "--jobs", "1"]
COLUMNS = ["--target", "in_use", "--series-column", "site", "--kind", "stock"]
BEDS = "ward0=200,ward1=400,ward2=600"


def export(count=3):
    return waves(count, days=40).rename({"series": "site", "hospitalized": "in_use"})


@pytest.fixture
def home(tmp_path, monkeypatch):
    (folder := tmp_path / "home").mkdir()
    monkeypatch.chdir(folder)
    export().write_csv("beds.csv")
    return folder


def save(cli, *flags, to="weekly.toml"):
    result = cli("forecast", "beds.csv", *COLUMNS, *QUICK, *flags, "--save-settings", to)
    assert result.code == 0, result.err
    return tomllib.loads(Path(to).read_text())


def test_the_folder_can_be_moved_and_run_from_elsewhere(home, cli, monkeypatch):
    Path("open.csv").write_text("series,capacity\nward0,200\nward1,400\nward2,600\n")
    saved = save(cli, "--capacity", "open.csv", "--out", home / "results" / "f.csv", to="conf/weekly.toml")
    assert (saved["data"], saved["capacity"], saved["out"]) == ("../beds.csv", "../open.csv", "../results/f.csv")
    assert (saved["format_version"], saved["sites"]) == (1, ["ward0", "ward1", "ward2"])
    assert "# Steps ahead" in Path("conf/weekly.toml").read_text()
    first = Path("results/f.csv").read_bytes()
    monkeypatch.chdir(home.parent)
    shutil.rmtree(home / "results")
    home.rename("moved")
    assert cli("forecast", "--settings", "moved/conf/weekly.toml").code == 0
    assert Path("moved/results/f.csv").read_bytes() == first


def test_what_is_given_beside_the_file_wins(home, cli):
    save(cli, "--total", "--seed", "3", "--out", "f.csv")
    export(2).write_csv("other.csv")
    flags = ["other.csv", "--no-total", "--horizons", "5", "--seed", "0", "--save-settings", "weekly.toml"]
    assert cli("forecast", "--settings", "weekly.toml", *flags).code == 0
    assert set(pl.read_csv("f.csv").select("series", "horizon").rows()) == {("ward0", 5), ("ward1", 5)}
    assert {"seed", "total", "settings"}.isdisjoint(tomllib.loads(Path("weekly.toml").read_text()))
    assert wardcast.forecast(settings="weekly.toml")["model"][0] == "flatline"
    assert ForecastRequest.of(model="auto", settings="weekly.toml").model == "auto"


def test_without_data_or_settings_it_says_so(cli):
    result = cli("forecast")
    assert (result.code, result.err) == (
        2,
        "Error: There are no data. Name a file, or give --settings that name one.\n",
    )


@pytest.mark.parametrize(("old", "key"), [("in_use", "target"), ("site", "series_column")])
def test_a_renamed_column_is_named(home, cli, old, key):
    save(cli)
    export().rename({old: f"{old}_now"}).write_csv("beds.csv")
    result = cli("forecast", "--settings", "weekly.toml")
    assert result.code == 2
    assert f"no column '{old}'" in result.err
    assert f"Did you mean '{old}_now'? If it was renamed, write the new name at {key} in weekly.toml." in result.err


@pytest.mark.parametrize(
    ("flags", "forecast"),
    [
        (["--capacity", BEDS, "--total"], {"ward0", "ward2", "ward3", "Total"}),
        (["--capacity", "ward1=400"], {"ward0", "ward2", "ward3"}),
        (["--where", "site=ward0", "--where", "site=ward1"], {"ward0"}),
    ],
)
def test_a_missing_or_new_site_is_named_and_stops_nothing(home, cli, flags, forecast):
    save(cli, *flags, "--out", "f.csv", "--briefing", "b.html")
    export(4).filter(pl.col("site") != "ward1").write_csv("beds.csv")
    result = cli("forecast", "--settings", "weekly.toml")
    assert result.code == 0, result.err
    assert set(pl.read_csv("f.csv")["series"]) == forecast
    assert "no longer have 'ward1'" in result.err
    assert ("the data have 'ward3'" in result.err) == ("ward3" in forecast)
    assert "no longer have &#39;ward1&#39;" in Path("b.html").read_text()


def test_a_rule_that_left_out_a_site_outlives_it(home, cli):
    save(cli, "--where", "site!=ward2")
    export(2).write_csv("beds.csv")
    result = cli("forecast", "--settings", "weekly.toml")
    assert result.code == 0
    assert "no row has the value in 'site!=ward2'" in result.err


def test_the_only_site_that_was_asked_for_is_not_replaced_by_all_the_others(home, cli):
    save(cli, "--where", "site=ward2")
    export(2).write_csv("beds.csv")
    assert cli("forecast", "--settings", "weekly.toml").code == 2


def test_a_mistyped_flag_beside_the_file_is_still_refused(home, cli):
    save(cli, "--capacity", BEDS)
    assert "no series 'wadr0'" in (result := cli("forecast", "--settings", "weekly.toml", "--capacity", "wadr0=3")).err
    assert result.code == 2


def test_a_site_that_was_a_column_may_go(home, cli):
    wide = export().pivot("site", index="date")
    wide.write_csv("beds.csv")
    cli("forecast", "beds.csv", "--target", "ward0,ward1,ward2", *QUICK, "--save-settings", "weekly.toml")
    wide.drop("ward1").write_csv("beds.csv")
    assert set(wardcast.forecast(settings="weekly.toml")["series"]) == {"ward0", "ward2"}


def test_a_saved_day_is_not_used_in_silence(home, cli):
    save(cli, "--as-of", "2021-04-01")
    assert "data after 2021-04-01 are left out" in cli("forecast", "--settings", "weekly.toml").err


def test_paths_are_found_in_settings_that_are_declared_later(home):
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Wider(ForecastRequest):
        days_off: "str | Sequence[str]" = declare("CODE|FILE", "Days off.", default=())  # noqa: F821

    Path("days").write_text("2024-01-01\n")
    asked = {"days_off": ("US", "days"), "model": "mine.py:Model", "members": "ridge, a/b.py:C", "summary": Path("-")}
    request = Wider(data="sqlite:///beds.db", capacity="open", **asked)
    Path("conf").mkdir()
    Path("conf/a.toml").write_text(request.to_toml(Path("conf")))
    assert Wider.from_text(Path("conf/a.toml").read_text()).given() == {
        "data": "sqlite:///../beds.db",
        "capacity": "open",
        "days_off": ("US", "../days"),
        "model": "../mine.py:Model",
        "members": "ridge, ../a/b.py:C",
        "summary": Path("-"),
    }
    assert Wider.from_toml(Path("conf/a.toml")).days_off == ("US", str(Path("conf/../days")))


def test_a_link_to_the_newest_export_stays_a_link(home):
    Path("latest.csv").symlink_to("beds.csv")
    (home.parent / "far" / "away").mkdir(parents=True)
    Path("conf").symlink_to(home.parent / "far" / "away")
    saved = tomllib.loads(ForecastRequest(data="latest.csv").to_toml(Path("conf")))
    assert saved["data"] == "../../home/latest.csv"


@given(st.text("ab7 @:/?#%+&;={}'\"", max_size=8).map("Z{}Z".format))
def test_no_password_is_saved_from_any_place_in_a_url(password):
    odbc = "DRIVER={{SQL Server}};UID=me;{}DATABASE=beds".format
    braced = "PWD={" + password.replace("}", "}}") + "};"
    for url, expected in {
        f"postgresql://me:{password}@db:5432/beds": "postgresql://me@db:5432/beds",
        f"postgresql://me:{quote(password)}@db/beds?sslmode=require": "postgresql://me@db/beds?sslmode=require",
        f"postgresql://me@db:5432/beds?password={quote(password, '@')}": "postgresql://me@db:5432/beds",
        f"mysql://db/beds?user=me&passwd={quote(password)}&a=1": "mysql://db/beds?user=me&a=1",
        f"postgresql://db/beds?passfile=x&sslpassword={quote(password)}": "postgresql://db/beds?passfile=x",
        f"mssql+pyodbc:///?odbc_connect={quote_plus(odbc(braced))}": f"mssql+pyodbc:///?odbc_connect={quote_plus(odbc(''))}",
        f"mssql+pyodbc:///?odbc_connect={odbc(braced)}": f"mssql+pyodbc:///?odbc_connect={odbc('')}",
    }.items():
        assert without_password(url) == expected
        request = ForecastRequest(data=url)
        assert ForecastRequest.from_text(request.to_toml(Path())).data == expected


def test_windows_does_not_take_a_pattern_of_columns_for_files(home, capsys, monkeypatch):
    export().pivot("site", index="date").write_csv("beds.csv")
    Path("wardrobe.txt").touch()
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(typer.core.os) | {"name": "nt"}))
    monkeypatch.setattr(sys, "argv", ["wardcast", "forecast", "beds.csv", "--target", "ward*", *QUICK])
    with pytest.raises(SystemExit) as stopped:
        main()
    assert stopped.value.code == 0
    assert "ward2" in capsys.readouterr().out
