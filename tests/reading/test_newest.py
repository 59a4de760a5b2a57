"""A fault in the newest values puts its series in doubt, and each remedy leads to the right numbers."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises

from wardcast.reading import read

START = date(2024, 2, 5)  # a Monday, and no Christmas follows within the data
BEDS = {"target": "occupied", "capacity_column": "beds"}


def day(offset):
    return START + timedelta(days=int(offset))


def table(series="Oak", step=1, start=0, **columns):
    length = len(next(iter(columns.values())))
    return pl.DataFrame({"series": series, "date": [day(start + step * at) for at in range(length)], **columns})


def census(level=200, length=120, seed=0):
    rng, away = np.random.default_rng(seed), [0.0]
    for _ in range(length - 1):
        away.append(0.8 * away[-1] + rng.normal(0, 0.02))
    return np.round(level * np.exp(away)).astype(int)


def events(mean=100, length=120, seed=0):
    return np.random.default_rng(seed).poisson(mean, length)


def doubt(data, kind, **options):
    (finding,) = read(data, **options).findings
    assert (finding.kind, finding.in_doubt) == (kind, True)
    return finding


def mended(data, finding, verb, **options):
    """The observations after the finding's mend that starts with this verb."""
    (text,) = [text for text in finding.choices["mend"] if text.startswith(verb)]
    found = read(data, **options, mend=text)
    assert not found.findings
    return found


def values(observations, series="Oak"):
    return observations.frame.filter(series=series)["observed"].to_list()


@pytest.mark.parametrize(("step", "length"), [(1, 120), (7, 40)])
@pytest.mark.parametrize(("age", "factor"), [(1, 10), (1, 4), (2, 10), (3, 0.1)])
def test_a_wrong_value_is_dated_and_can_be_dropped_or_kept(step, length, age, factor):
    cells = events(length=length)
    cells[-age] *= factor
    data = pl.concat([table(step=step, admissions=cells), table("Elm", step, admissions=events(40, length, 1))])
    finding = doubt(data, "jump")
    assert finding.series == ("Oak",)
    assert str(day(step * (length - age))) in finding.message
    dropped = mended(data, finding, "drop")
    assert [each for each in values(dropped) if each is not None] == np.delete(cells, -age).tolist()
    assert values(dropped, "Elm") == events(40, length, 1).tolist()
    assert values(mended(data, finding, "keep")) == cells.tolist()


@pytest.mark.parametrize("days", [1, 4, 10])
def test_sites_that_were_joined_get_a_past_of_their_new_size(days):
    cells, beds = census(), np.full(120, 220)
    cells[-days:] *= 2
    beds[-days:] *= 2
    data = table(occupied=cells, beds=beds)
    finding = doubt(data, "jump", **BEDS)
    assert "capacity from 220 to 440" in finding.message
    scaled = mended(data, finding, "scale", **BEDS)
    assert values(scaled) == (2 * census()).tolist()
    assert set(scaled.capacities["value"]) == {440}


def test_batches_are_spread_to_the_rate_that_they_stand_for():
    true, reports = events(20), [*range(80), 83, 90, 92, 101, 108, 111, 119]
    cells = np.zeros(120, int)
    cells[reports] = np.diff(np.cumsum(true)[reports], prepend=0)
    data = table(admissions=cells)
    spread = values(mended(data, doubt(data, "batches"), "spread"))
    assert spread[:80] == true[:80].tolist()
    assert (spread[118], spread[119]) == (None, round(true[112:].mean()))


@pytest.mark.parametrize("column", ["hospitals_reporting", "n_kliniken"])
def test_a_fall_that_fewer_reports_explain(column):
    reporting = np.r_[np.full(38, 40), 27, 26]
    data = table(step=7, admissions=events(20 * reporting, 40), **{column: reporting})
    finding = doubt(data, "fewer_reporting", target="admissions")
    assert column in finding.message
    assert finding.choices["incomplete"] == [2]
    found = read(data, target="admissions", incomplete=2)
    assert not found.findings
    assert values(found) == data["admissions"][:38].to_list()


def test_no_patients_in_no_beds_is_a_missing_report_of_that_site_alone():
    oak = table(occupied=np.r_[census(length=118), 0, 0], beds=np.r_[np.full(118, 300), 0, 0])
    data = pl.concat([oak, table("Elm", occupied=census(seed=1), beds=np.full(120, 250))])
    found = read(data, **BEDS)
    (finding,) = found.findings
    assert (finding.kind, finding.series) == ("false_zero", ("Oak",))
    assert (values(found), values(found, "Elm")) == (census(length=118).tolist(), census(seed=1).tolist())
    assert found.capacities.filter(series="Oak")["value"][-1] == 300
    assert values(mended(data, finding, "keep", **BEDS))[-2:] == [0, 0]


def test_sudden_zeros_are_dropped_from_that_site_alone():
    data = pl.concat([table(occupied=np.r_[census(length=118), 0, 0]), table("Elm", occupied=census(seed=1))])
    found = mended(data, doubt(data, "false_zero"), "drop")
    assert (values(found), values(found, "Elm")) == (census(length=118).tolist(), census(seed=1).tolist())


@pytest.mark.parametrize("wrong", [22, 2200])
def test_a_mistyped_last_capacity(wrong):
    data = table(occupied=census(), beds=np.r_[np.full(119, 220), wrong])
    found = mended(data, doubt(data, "capacity_jump", **BEDS), "drop", **BEDS)
    assert (found.capacities["value"][-1], values(found)) == (220, census().tolist())


@pytest.mark.parametrize("successor", ["Oak 2", "Elm"])
def test_a_site_under_a_new_code_or_within_another_is_counted_once(successor):
    oak, elm = census(120), census(300, seed=1)
    later = [table("Oak 2", start=115, occupied=oak[115:])] if successor == "Oak 2" else []
    taken_in = np.where(np.arange(120) >= 115, oak, 0) * (successor == "Elm")
    data = pl.concat([table(occupied=oak[:115]), table("Elm", occupied=elm + taken_in), *later])
    finding = doubt(data, "new_code")
    assert set(finding.series) == {"Oak", successor}
    joined = mended(data, finding, "join").frame
    assert joined.group_by("date").agg(pl.sum("observed")).sort("date")["observed"].to_list() == (oak + elm).tolist()


def test_a_clinic_has_no_visits_on_the_days_that_it_is_closed():
    data = table(attendances=events(70, 117)).filter(pl.col("date").dt.weekday() <= 5)
    found = read(data)
    assert [finding.kind for finding in found.findings] == ["closed_days"]
    weekends = pl.col("date").dt.weekday() > 5
    assert found.frame.filter(weekends)["observed"].to_list() == [0] * 32
    assert read(data, absent="gap").frame.filter(weekends)["observed"].null_count() == 32


def test_a_dip_on_a_given_holiday_is_no_doubt():
    cells = events(300, 113)
    cells[-1] //= 3  # 27 May 2024
    assert read(table(admissions=cells)).findings
    assert not read(table(admissions=cells), holidays="GB-ENG").findings


def test_a_mend_of_a_measure_leaves_the_target_alone():
    data = table(occupied=census(), icu=census(30, seed=1))
    found = read(data, target="occupied", indicators="icu", mend=f"drop Oak on {day(50)} in icu")
    assert values(found) == census().tolist()
    assert found.frame.filter(pl.col("icu").is_null())["date"].to_list() == [day(50)]


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("forget Oak", "is not understood"),
        ("scale Oak before 2024-03-01", "is not understood"),
        ("drop Oka on 2024-03-01", "the data have no 'Oka'"),
        ("drop Oak on 2024-03-01 in icu", "the data have no 'icu'"),
        ("drop Oak from 2024-03-02 to 2024-03-01", "ends before it starts"),
        ("drop Oak", "no value is left"),
    ],
)
def test_a_mend_that_cannot_work_is_refused(text, error):
    with raises(error):
        read(table(occupied=census()), mend=text)
