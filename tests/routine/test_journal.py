"""Week after week from one settings file and a growing database, into a journal, a workbook and a briefing."""

import html
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest
from flag_words import raises

from wardcast import forecast, outlook, score

START = date(2024, 3, 4)
NAMES = ["Ávila", "=SUM(A1:A9)"]


def beds(days, last_week=1.0):
    counts = np.random.default_rng(0).poisson([[100], [200]], (2, 200))[:, :days].astype(float)
    counts[0, -7:] = np.round(counts[0, -7:] * np.linspace(1, last_week, 8)[1:])
    dates = [START + timedelta(at) for at in range(days)]
    return pl.concat(
        pl.DataFrame({"site": name, "date": dates, "occupied": own}) for name, own in zip(NAMES, counts, strict=True)
    )


def stored(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_three_weeks_from_one_settings_file(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = ["sqlite:///beds.db", "--query", "select * from beds", "--capacity", 400, "--total", "--journal", "journal"]
    first += ["--out", "week.xlsx", "--briefing", "week.html", "--no-track-record", "--save-settings", "weekly.toml"]
    issued, kept = [], {}
    for days in (70, 77, 84):
        with closing(sqlite3.connect("beds.db")) as database, database:
            database.execute("create table if not exists beds (site, date, occupied, unique (site, date))")
            database.executemany("insert or ignore into beds values (?, ?, ?)", beds(days).cast({"date": str}).rows())
        assert cli("forecast", *(first if days == 70 else ["--settings", "weekly.toml"])).code == 0
        assert kept.items() <= (kept := stored(tmp_path / "journal")).items()
        issued.append(forecast(beds(days)))

    said = issued[1].filter(series="Ávila", horizon=7, quantile=0.5)["value"].item()
    total = beds(84).filter(date=START + timedelta(83))["occupied"].sum()
    page = Path("week.html").read_text(encoding="utf-8")
    assert f"for 26\N{NO-BREAK SPACE}May, and {total:.0f} came" in page
    run = score("journal", beds(98))
    assert run.forecasts.filter(series="Ávila", horizon=7, quantile=0.5)["value"][1] == pytest.approx(said)
    rows = pl.concat(issued).join(beds(98), left_on=["series", "target_date"], right_on=["site", "date"])
    error, level = rows["occupied"] - rows["value"], rows["quantile"]
    assert run.scores["wis"].mean() == pytest.approx(2 * np.maximum(level * error, (level - 1) * error).mean())


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda table: table, {}, "looks like a real turn"),
        (lambda table: table, {"holidays": "GB-ENG"}, "There was a holiday"),
        (
            lambda table: table.with_columns(
                occupied=pl.when(site="Ávila").then(pl.col("occupied") + 150).otherwise("occupied")
            ),
            {},
            "was since revised",
        ),
    ],
)
def test_a_miss_gets_the_cause_that_can_be_known(change, options, words, tmp_path):
    """The last day is Monday 27 May, a holiday in England."""
    options = options | {
        "journal": tmp_path,
        "capacity": {"Ávila": 150, NAMES[1]: 400},
        "horizons": "1:7",
        "nowcast": False,
    }
    forecast(beds(78), **options)
    page = html.unescape(outlook(change(beds(85, last_week=1.9)), **options).briefing)
    assert words in page
    assert "Newly at risk: Ávila." in page


def test_late_reports_get_their_versions_from_the_journal(tmp_path):
    def as_reported(weeks):
        counts = np.random.default_rng(1).poisson(400, 60)[:weeks].astype(float)
        counts[-1] = round(0.7 * counts[-1])
        return pl.DataFrame({"date": [START + timedelta(7 * at) for at in range(weeks)], "admissions": counts})

    for weeks in range(30, 36):
        found = forecast(as_reported(weeks), "flatline", journal=tmp_path, horizons=[1])
    assert found.filter(quantile=0.5)["value"].item() == pytest.approx(400, rel=0.1)
    assert forecast(as_reported(35), "flatline", horizons=[1]).filter(quantile=0.5)["value"].item() < 320


def test_a_run_that_is_repeated_adds_nothing_and_a_changed_one_rewrites_nothing(tmp_path):
    forecast(beds(40), "flatline", journal=tmp_path)
    before = stored(tmp_path)
    forecast(beds(40), "flatline", journal=tmp_path)
    assert stored(tmp_path) == before
    newer = forecast(beds(40, last_week=1.1), "flatline", journal=tmp_path)
    assert before.items() < stored(tmp_path).items()
    assert sorted(score(tmp_path, beds(60)).forecasts["value"]) == pytest.approx(sorted(newer["value"]))


def test_two_runs_at_once_and_a_kill_leave_whole_entries(tmp_path):
    script = "import os, sys, wardcast\nif sys.argv[3] == 'killed': os.rename = lambda *_: os._exit(9)\n"
    script += "wardcast.forecast(sys.argv[1], 'flatline', journal=sys.argv[2])"
    runs = []
    for days, fate in ((40, ""), (47, ""), (54, "killed")):
        beds(days).write_csv(file := tmp_path / f"{days}.csv")
        runs.append(subprocess.Popen([sys.executable, "-c", script, file, tmp_path / "journal", fate]))
    assert [each.wait() for each in runs] == [0, 0, 9]
    assert score(tmp_path / "journal", beds(80)).scores["origin"].n_unique() == 2
    forecast(beds(54), "flatline", journal=tmp_path / "journal")
    assert score(tmp_path / "journal", beds(80)).scores["origin"].n_unique() == 3


def test_what_is_not_this_forecasts_journal_is_refused(tmp_path):
    forecast(beds(40), "flatline", journal=(folder := tmp_path / "journal"))
    with raises("is not a journal, and is not empty"):
        forecast(beds(40), journal=tmp_path)
    with raises("is a journal of 'occupied'"):
        forecast(beds(47).rename({"occupied": "admissions"}), journal=folder)
    (folder / "journal.json").write_text(json.dumps({"format_version": 2}))
    with raises("newer Wardcast"):
        score(folder, beds(60))


def test_the_workbook_has_the_forecast_charts_and_no_formula(tmp_path):
    ahead = outlook(beds(60), capacity=150, out=tmp_path / "week.xlsx", title="=1+1")
    book = openpyxl.load_workbook(tmp_path / "week.xlsx")
    assert book.sheetnames == ["Summary", "Forecast", "Findings", "Charts", "Chart data"]
    assert not [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]
    assert book["Summary"]["A1"].value.startswith("=1+1: 1 of 2 sites is above capacity")
    assert len(book["Charts"]._charts) == 2
    found = pl.read_excel(tmp_path / "week.xlsx", sheet_name="Forecast")
    assert found["high_90"].to_list() == pytest.approx(ahead.forecasts.filter(quantile=0.95)["value"].to_list())


def test_a_wide_csv_with_accents_is_marked_for_excel(tmp_path):
    long = forecast(beds(40), "flatline", out=tmp_path / "wide.csv", wide=False)
    table = forecast(beds(40), "flatline", out=tmp_path / "wide.csv", wide=True)
    assert table["low_50"].to_list() == long.filter(quantile=0.25)["value"].to_list()
    assert (
        (tmp_path / "wide.csv")
        .read_bytes()
        .startswith("\ufeffmodel,series,origin,horizon,target_date,median,".encode())
    )
    forecast(beds(40).filter(site=NAMES[1]), "flatline", out=tmp_path / "plain.csv")
    assert (tmp_path / "plain.csv").read_bytes().startswith(b"model,")
