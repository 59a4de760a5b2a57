"""What the way of exporting does to a list of stays, and the counts that the remedies lead to."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises

from wardcast import InputError, read
from wardcast.reading.files import limits

START, DAYS = datetime(2024, 3, 4), 90
END = START + timedelta(DAYS)
BOTH = {"admitted": "came", "discharged": "left"}


def stays(mean_days=5.0, count=1200, hours=(0, 24), seed=0):
    """With every stay's true end, even if that comes after the export."""
    rng = np.random.default_rng(seed)
    minutes = np.sort(1440 * rng.integers(0, DAYS, count) + rng.integers(60 * hours[0], 60 * hours[1], count))
    came = [START + timedelta(minutes=int(at)) for at in minutes]
    left = [at + timedelta(minutes=1 + int(rng.gamma(4, mean_days * 360))) for at in came]
    return pl.DataFrame({"patient_id": [f"P{number}" for number in range(count)], "came": came, "left": left})


def exported(table, when=END):
    return table.filter(pl.col("came") < when).with_columns(left=pl.when(pl.col("left") < when).then("left"))


def present(table, moment):
    return sum(came <= moment < left for came, left in table["came", "left"].rows())


def at_midnight(table, day):
    return present(table, datetime.combine(day, time.max))


def found(observations, kind):
    return next((finding for finding in observations.findings if finding.kind == kind), None)


@pytest.mark.parametrize("has_times", [True, False])
def test_where_exports_are_pasted_together_the_closed_row_wins(has_times):
    table = stays()
    older = exported(table, END - timedelta(14)).filter(pl.col("left").is_null())
    pasted = pl.concat([older, exported(table)])
    pasted = pasted if has_times else pasted.cast({"came": pl.Date, "left": pl.Date})
    finding = found(read(pasted, **BOTH), "repeated_stay")
    assert (finding.in_doubt, finding.choices) == (True, {"patient": ["patient_id"]})
    for day, count in read(pasted, **BOTH, patient="patient_id").frame["date", "observed"].rows():
        assert count == at_midnight(table, day)


def test_a_patient_who_comes_back_on_the_same_day_stays_in():
    table = pl.DataFrame({"id": [7, 7], "came": [date(2024, 3, 4)] * 2, "left": [date(2024, 3, 4), None]})
    assert read(table, **BOTH, patient="id").frame["observed"].to_list() == [1]


def test_the_advice_names_the_first_and_the_last_date_of_a_stay():
    table = exported(stays()).select(
        "patient_id", dt_b=pl.col("came") + timedelta(1), dt_c="left", dt_a="came", dt_d=pl.lit(END)
    )
    with pytest.raises(InputError) as refusal:
        read(table)
    assert [refusal.value.choices[name][0] for name in BOTH] == ["dt_a", "dt_c"]


@pytest.mark.parametrize("as_counts", [False, True])
def test_quiet_days_at_the_end_are_zeros_up_to_the_given_date(as_counts):
    table, last = stays(count=30).select("patient_id", "came"), END.date() + timedelta(20)
    options = {"admitted": "came", "as_of": last}
    assert found(read(table, **options), "absent_zeros").choices == {"absent": ["zero", "gap"]}
    if as_counts:
        table, options = table.group_by(date=pl.col("came").dt.date()).len("admissions"), {"as_of": last}
    frame = read(table, **options, absent="zero").frame
    assert (frame["date"][-1], frame["observed"].sum(), frame["observed"][-20:].sum()) == (last, 30, 0)


def test_the_limit_on_the_length_applies_after_since(monkeypatch):
    monkeypatch.setattr(limits, "STEPS", replace(limits.STEPS, most=DAYS // 2))
    table, since = stays(), END.date() - timedelta(8)
    with raises("steps in a series"):
        read(exported(table), **BOTH)
    counts = read(exported(table), **BOTH, since=since).frame
    assert counts["observed"].to_list() == [at_midnight(table, since + timedelta(at)) for at in range(8)]


@pytest.mark.parametrize("target", ["hospitalized", "admissions"])
def test_an_export_of_discharges_names_the_last_date_to_trust(target):
    table = stays()
    finished = exported(table).drop_nulls()
    finding = found(read(finished, **BOTH, target=target), "finished_stays")
    assert finding.in_doubt
    trusted = read(finished, **BOTH, as_of=finding.choices["as_of"][0])
    assert not found(trusted, "finished_stays")
    day, count = trusted.frame["date", "observed"].row(-1)
    assert count == pytest.approx(at_midnight(table, day), abs=2)
    assert (END.date() - day).days < 15
    assert not found(read(exported(table), **BOTH, target=target), "finished_stays")


def test_a_unit_that_empties_at_night_is_counted_at_its_fullest():
    table = stays(0.12, hours=(7, 15))
    finding = found(read(table, **BOTH), "day_unit")
    assert (finding.in_doubt, finding.choices) == (True, {"census": ["peak", "midnight"]})
    peaks = read(table, **BOTH, census="peak")
    assert not peaks.findings
    for day, count in peaks.frame["date", "observed"].rows()[::9]:
        arrivals = table.filter(pl.col("came").dt.date() == day)["came"]
        assert count == max(present(table, moment) for moment in arrivals)
    assert not found(read(table, **BOTH, census="midnight"), "day_unit")


def _times_apart(table):
    parts = {"": "%d/%m/%Y", " time": "%H:%M"}
    return table.select(
        pl.col(name).dt.strftime(parts[end]).alias(name + end) for name in BOTH.values() for end in parts
    )


def _in_utc(table):
    local = pl.col("came", "left").dt.replace_time_zone("Asia/Tokyo")
    return table.with_columns(local.dt.convert_time_zone("UTC").dt.strftime("%Y-%m-%dT%H:%M:%SZ"))


@pytest.mark.parametrize(("saved", "options"), [(None, {}), (_times_apart, {}), (_in_utc, {"time_zone": "Asia/Tokyo"})])
@pytest.mark.parametrize("clock", ["08:00", "0:00", "17:45"])
def test_a_census_at_a_time_of_day(clock, saved, options):
    table = stays(1.5)
    counts = read((saved or exported)(exported(table)), **BOTH, census=clock, **options).frame
    for day, count in counts["date", "observed"].rows()[::4]:
        assert count == present(table, datetime.combine(day, time(*map(int, clock.split(":")))))


def test_a_census_needs_times_of_day():
    with raises("needs times of day"):
        read(exported(stays()).cast({"came": pl.Date, "left": pl.Date}), **BOTH, census="peak")
    with raises("a time such as 08:00"):
        read(exported(stays()), **BOTH, census="25:00")
