"""A row for each stay becomes counts, and nothing about a patient is shown."""

import logging
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises, said

from wardcast import InputError
from wardcast.reading import read

START, DAYS = datetime(2024, 3, 1), 40
END = START + timedelta(days=DAYS)
BOTH = {"admitted": "in", "discharged": "out"}


def stays(seed=0, count=600):
    rng = np.random.default_rng(seed)
    arrivals = [START + timedelta(minutes=int(at)) for at in np.sort(rng.uniform(0, DAYS * 1440, count))]
    departures = [at + timedelta(minutes=int(rng.exponential(5 * 1440))) for at in arrivals]
    return pl.DataFrame(
        {
            "surname": [f"Zürcher{number}" for number in range(count)],
            "ward": rng.choice(["East", "ICU"], count, p=[0.9, 0.1]),
            "in": arrivals,
            "out": [at if at < END else None for at in departures],
            "age": rng.integers(18, 99, count),
        }
    )


def present(table, day):
    return sum(came.date() <= day and (left is None or left.date() > day) for came, left in table["in", "out"].rows())


def kinds(observations):
    return {finding.kind: finding for finding in observations.findings}


@pytest.mark.parametrize("seed", range(3))
def test_each_ward_against_counting_by_hand(seed):
    table = stays(seed)
    found = read(table, **BOTH, series_column="ward", indicators="admissions")
    assert (found.target, found.kind, found.frame["date"].max()) == ("hospitalized", "stock", END.date() - timedelta(1))
    for ward, day, census, admissions in found.frame.rows():
        own = table.filter(ward=ward)
        assert (census, admissions) == (present(own, day), (own["in"].dt.date() == day).sum())
    assert set(kinds(found)) == {"ramp_up"}


@pytest.mark.parametrize(
    ("spelling", "still_in"),
    [
        ("%d.%m.%Y %H:%M", "31.12.9999 00:00"),
        ("%m/%d/%Y %I:%M %p", "Still in"),
        ("%Y%m%d", "NULL"),
        ("%F", "1900-01-01"),
        ("%d%b%Y:%H:%M:%S", "."),
        ("%Y%m%d%H%M", "999912312359"),
        ("%Y%m%d%H%M%S", ""),
        ("%Y%m%dT%H%M%S", ""),
        ("%d/%m/%Y %Hh%M", "31/12/4712"),
        ("%F-%H.%M.%S", "4712-12-31"),
        ("%d-%b-%y %I.%M.%S.000000 %p", ""),
        ("%m/%d/%y", "12/31/99"),
    ],
)
def test_spellings_of_times_and_of_patients_still_in(saved, spelling, still_in):
    table = stays()
    text = table.with_columns(pl.col("in", "out").dt.strftime(spelling).fill_null(still_in)).write_csv(separator=";")
    found = read(saved(text), **BOTH, where="ward=east")
    assert found.frame.equals(read(table.filter(ward="East"), **BOTH).frame)
    assert "reversed_stay" not in kinds(found)


def test_a_same_day_stay_is_an_admission_but_fills_no_bed(saved):
    path = saved("in,out\n2024-03-01 09:00,2024-03-01 17:00\n2024-03-01 23:50,2024-03-03 00:10\n2024-03-03 08:00,\n")
    assert read(path, **BOTH).frame["observed"].to_list() == [1, 1, 1]
    assert read(path, admitted="in").frame["observed"].to_list() == [2, 0, 1]


def test_a_discharge_before_its_admission_is_named_by_its_line(saved):
    lines = stays().write_csv(datetime_format="%F %R").splitlines()
    lines[7], lines[20] = "A,ICU,2024-03-09 10:00,2024-03-02 10:00,50", "B,ICU,2024-03-09 10:00,2024-03-09 08:00,50"
    found = read(saved("\n".join(lines)), **BOTH, target="admissions")
    assert (
        "lines 8, 21: 2 stays with a discharge before the admission left out" in kinds(found)["reversed_stay"].message
    )
    assert found.frame["observed"].sum() == 598
    with raises(match="Swap --admitted and --discharged"):
        read(stays().drop_nulls(), admitted="out", discharged="in")


def test_what_the_way_of_exporting_does_is_said():
    table, noon, middle = stays(), END - timedelta(hours=16), START + timedelta(days=20)
    at_noon = table.filter(pl.col("in") < noon).with_columns(pl.when(pl.col("out") < noon).then("out"))
    assert kinds(read(at_noon, **BOTH))["unfinished"].choices == {"incomplete": [1]}
    assert "finished_stays" in kinds(read(table.drop_nulls(), **BOTH))
    assert "repeated_stay" in kinds(read(pl.concat([table, table[5]]), **BOTH))
    assert read(table.filter(pl.col("in") < middle), **BOTH).frame["date"].max() == middle.date() - timedelta(1)
    by_presence = table.filter(pl.col("out").fill_null(END) > middle)
    since = kinds(read(by_presence, **BOTH))["ramp_up"].choices["since"][0]
    assert read(by_presence, **BOTH, since=since).frame.row(0)[1:] == (middle.date(), present(table, middle.date()))


def test_a_mistyped_year_adds_no_year_of_zeros():
    table = stays()
    wrong = table[0].with_columns(pl.col("in", "out").dt.offset_by("1y"))
    found = read(pl.concat([table, wrong]), **BOTH)
    assert found.frame.equals(read(table, **BOTH).frame)
    assert "row 601" in kinds(found)["isolated_date"].message


def test_dates_of_report_give_versions():
    table = stays().with_columns(reported=pl.col("in") + pl.duration(days=pl.col("age") % 4))
    seen = read(table, admitted="in", as_of_column="reported").as_of(date(2024, 3, 20))
    assert seen.frame["observed"].sum() == (table["reported"].dt.date() <= date(2024, 3, 20)).sum()


@pytest.mark.parametrize(
    "header",
    [
        {"in": "Aufnahmedatum", "out": "Entlassdatum", "surname": "Bemerkung"},
        {"in": "kezdet", "out": "vég", "surname": "azonosító", "age": "kor"},
        {"in": "date", "out": None},
    ],
)
def test_stays_are_never_read_as_counts(header):
    table = stays().drop(name for name in header if not header[name])
    table = table.rename({name: new for name, new in header.items() if new})
    for options in ({}, {"date_column": header["in"], "duplicates": "sum"}, {"target": "admissions"}):
        with raises(match="--admitted") as refusal:
            read(table, **options)
    assert read(table, admitted=refusal.value.choices["admitted"][0]).frame["observed"].sum() == 600


def test_counts_by_date_of_admission_are_no_stays():
    table = stays().group_by("ward", admission_date=pl.col("in").dt.date()).len("n")
    assert read(table).frame["observed"].sum() == 600
    assert 'target="n"' in kinds(read(table, admitted="admission_date"))["counted_rows"].remedy


def test_numbered_stays_in_an_unknown_language():
    table = stays().drop_nulls().select(tulo=pl.col("in").dt.date(), lähtö=pl.col("out").dt.date(), ikä="age")
    with raises(match=r"--admitted 'tulo'.*--discharged 'lähtö'"):
        read(table.with_row_index("nro"), date_column="tulo", target="ikä")


@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("A,ICU,Zürcher,,50", BOTH),
        ("A,ICU,2024-03-09,Zürcher,50", BOTH),
        ("A,ICU,2024-03-09,,50,Zürcher", BOTH),
        ("", BOTH | {"where": "surname=Zürch"}),
        ("", BOTH | {"series_column": "surname"}),
        ("", BOTH | {"groups": "surname"}),
        ("", {}),
        ("", {"target": "age", "date_column": "in", "duplicates": "sum"}),
    ],
)
def test_no_message_shows_a_patient(saved, caplog, line, options):
    caplog.set_level(logging.INFO)
    with pytest.raises(InputError) as refusal:
        read(saved((stays().write_csv() + line).encode("cp1252")), **options)
    assert "cp1252" in said(caplog)
    assert "rcher" not in f"{refusal.value} {refusal.value.choices} {said(caplog)}"


def test_transfers_are_named_and_joined():
    table = stays().rename({"surname": "mrn"})
    move = pl.col("in") + timedelta(days=2)
    is_long = pl.col("out").fill_null(END) > move
    again = table.filter(is_long).with_columns(move, ward=pl.lit("Rehab"))
    moved = pl.concat([table.with_columns(out=pl.when(is_long).then(move).otherwise("out")), again])
    finding = kinds(read(moved, **BOTH))["transfer"]
    assert (finding.choices, f"{again.height} stays" in finding.message) == ({"patient": ["mrn"]}, True)
    assert "rcher" not in str(finding)
    both = BOTH | {"indicators": "admissions"}
    assert read(moved, **both, patient="mrn").frame.equals(read(table, **both).frame)
    by_ward = read(moved, **BOTH, patient="mrn", series_column="ward", target="admissions").frame
    assert by_ward.filter(series="Rehab")["observed"].sum() == again.height


def test_a_readmission_is_a_new_stay_and_a_row_within_a_stay_is_none(saved):
    path = saved("id,in,out\n1,2024-03-01,2024-03-05\n1,2024-03-02,2024-03-03\n1,2024-03-04,2024-03-05\n1,2024-03-06,")
    found = read(path, **BOTH, patient="id", indicators="admissions").frame
    assert found.select("observed", "admissions").rows() == [(1, 1), (1, 0), (1, 0), (1, 0), (0, 0), (1, 1)]


def test_groups_tell_apart_what_the_wards_do_not():
    table, last = stays().with_columns(site=pl.Series(["N", "S", "S"] * 200)), END.date() - timedelta(1)
    by_site = read(table, **BOTH, groups="site").frame.filter(date=last)
    assert by_site.select("series", "observed").rows() == [(at, present(table.filter(site=at), last)) for at in "NS"]
    by_ward = read(table, **BOTH, groups="site", series_column="ward")
    assert by_ward.groups == {"N / East": "N", "N / ICU": "N", "S / East": "S", "S / ICU": "S"}


@pytest.mark.parametrize(
    "columns",
    [
        {"patient_id": pl.format("Zürcher{}", pl.int_range(600) % 200), "los": pl.col("age") % 9},
        {"name": pl.col("surname"), "los": pl.col("age") % 9},
        {"Nr": pl.int_range(600), "Alter": pl.col("age"), "Liegedauer": pl.col("age") % 9},
    ],
)
def test_stays_with_one_date_and_other_numbers(columns):
    with raises(match="give --admitted 'date'") as refusal:
        read(stays().select(date=pl.col("in").dt.date(), **columns))
    assert "rcher" not in str(refusal.value)


def test_counts_with_numbered_records_are_no_stays():
    table = stays().group_by(date=pl.col("in").dt.date()).len("admissions").with_row_index("record_id")
    assert read(table).frame["observed"].sum() == 600
