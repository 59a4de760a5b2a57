"""Real files, each compared in full with a look-up that shares no code with the reader."""

import csv
import re
import zipfile
from datetime import date, datetime, timedelta

import pytest

from wardcast import InputError
from wardcast.reading import read


@pytest.fixture
def folder(public_data):
    return public_data / "as-saved"


def raw(path, separator=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, delimiter=separator))


def cells(observations, column="observed"):
    return {
        (name, day): value
        for name, day, value in observations.frame.select("series", "date", column).drop_nulls().rows()
    }


def austrian(path, dates, column):
    return {
        (row["Bundesland"], datetime.strptime(row[dates][:10], "%d.%m.%Y").date()): float(row[column].replace(",", "."))
        for row in raw(path, ";")
    }


def test_italy(folder, public_data):
    clean = raw(public_data / "real" / "italy_occupancy.csv")
    expected = {(row["series"], date.fromisoformat(row["date"])): float(row["hospitalized"]) for row in clean}
    assert cells(read(folder / "italy_regions.csv", target="totale_ospedalizzati")) == expected


def test_austria(folder):
    beds, cases = folder / "austria_hosp_semicolon.csv", folder / "austria_cases_bom_decimalcomma.csv"
    incidence = austrian(cases, "Time", "SiebenTageInzidenzFaelle")
    assert cells(read(cases, target="SiebenTageInzidenzFaelle")) == incidence
    both = read(beds, target="FZHosp", covariates=cases, infectious="SiebenTageInzidenzFaelle")
    assert cells(both) == austrian(beds, "Meldedat", "FZHosp")
    assert cells(both, "infectious") == {key: incidence[key] for key in cells(both) if key in incidence}
    daily = {key: value for key, value in austrian(cases, "Time", "AnzahlFaelle").items() if key[1] > date(2020, 2, 26)}
    assert cells(read(cases, target="AnzahlFaelleSum", cumulative=True)) == daily


def test_switzerland(folder):
    path = folder / "switzerland_hosp_wide.csv"
    assert cells(read(path)) == {
        (canton, date.fromisoformat(row["Date"])): float(cell)
        for row in raw(path)
        for canton, cell in row.items()
        if cell and canton != "Date"
    }


def test_swedish_workbook(folder):
    path = folder / "sweden_deaths_title_rows.xlsx"
    with zipfile.ZipFile(path) as archive:
        row = re.search(r'<(?:x:)?row r="4".*?row>', archive.read("xl/worksheets/sheet1.xml").decode(), re.S)[0]
    deaths = re.findall(r"v>([\d.]+)<", row)[-305:]
    days = [date(2020, 3, 2) + timedelta(days=offset) for offset in range(305)]
    assert cells(read(path)) == {("all", day): float(n) for day, n in zip(days, deaths, strict=True)}


def test_swedish_day_numbers(folder):
    path = folder / "sweden_days_across_columns.csv"
    rows = {row.pop(""): list(row.values()) for row in raw(path)}
    observations = read(path, infectious="n_infected")
    for column, label in {"observed": "n_hospitalized", "infectious": "n_infected", "mobility": "mobility"}.items():
        assert observations.frame[column].to_list() == [float(cell) for cell in rows[label]]
    assert not observations.simulated


def test_flusight(folder):
    path = folder / "flusight_admissions_asof_2024-04-27.csv"
    observations = read(path)
    assert observations.step_days == 7
    assert cells(observations) == {
        (row["location"], date.fromisoformat(row["date"])): float(row["value"]) for row in raw(path)
    }


def test_offered_choices_lead_to_series(folder):
    for path in folder.iterdir():
        options = {}
        for _ in range(3):
            try:
                observations = read(path, **options)
                break
            except InputError as error:
                name, values = next(iter(error.choices.items()))
                options[name] = values[0]
        else:
            pytest.fail(f"{path.name} is still refused with {options}")
        assert observations.frame.height


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("real/italy_occupancy.csv", None),
        ("real/germany_weekly_versions.csv", None),
        ("england/trusts.csv", "admissions"),
        ("england/all_cause_beds.csv", None),
        ("as-saved/switzerland_hosp_wide.csv", None),
        ("as-saved/sweden_deaths_title_rows.xlsx", None),
        ("as-saved/us_ilinet_states.csv", "%UNWEIGHTED ILI"),
        ("flusight/target-data/time-series.parquet", None),
    ],
)
def test_clean_files_raise_no_alarm(public_data, name, target):
    found = [(each.kind, *each.series) for each in read(public_data / name, target=target).findings]
    # The published file has one trust at 170 for a day, between two days above 400.
    assert found == ([("jump", "RXK")] if "all_cause" in name else [])
