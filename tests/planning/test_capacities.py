"""A capacity for each measure, for weeks, as a percentage, and in versions."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from briefings import Normal, part
from samples import START, table

import wardcast
from wardcast import InputError
from wardcast.planning.capacity import capacity_on
from wardcast.reading.variables.capacities import read_capacities

TWO = table(a=np.full(30, 250)).rename({"hospitalized": "occupied"})
TWO = TWO.with_columns(beds_open=400, icu_occupied=23, icu_open=24)
MIDWEEK = table(a=np.tile([205, 225, 220, 210, 200, 185, 180], 20))


def outlook(data, **settings):
    return wardcast.outlook(data, Normal(2), draws=100, jobs=1, **settings)


@pytest.mark.parametrize(
    "capacity",
    [
        "occupied=beds_open,icu_occupied=icu_open",
        "ICU_occupied = icu_open, occupied = 400",
        {"occupied": "beds_open", "icu_occupied": 24},
        {"occupied": {"a": 400}, "icu_occupied": pl.DataFrame({"series": ["a"], "beds": [24]})},
    ],
)
def test_each_measure_has_its_own_capacity(capacity):
    ahead = outlook(TWO, target="occupied", measures="icu_occupied", capacity=capacity)
    assert ahead.summary.select("measure", "capacity", pl.col("overflow_chance") > 0.5).rows() == [
        ("occupied", 400, False),
        ("icu_occupied", 24, True),
    ]
    assert part(ahead.briefing, "h1") == "ICU occupied: capacity is likely to be exceeded by 13 April"
    assert "Occupied: capacity is unlikely to be exceeded" in part(ahead.briefing, "header")


def test_data_that_were_read_keep_each_measures_capacity():
    columns = {"occupied": "beds_open", "icu_occupied": "icu_open"}
    data = wardcast.read(TWO, indicators="icu_occupied", capacity_column=columns)
    assert outlook(data, measures="icu_occupied", capacity=columns).summary["capacity"].to_list() == [400, 24]


def test_a_measure_without_a_capacity_is_said_not_to_be_assessed(cli, tmp_path):
    TWO.write_csv(tmp_path / "data.csv")
    flags = ("--target", "occupied", "--measures", "icu_occupied", "--model", "flatline", "--jobs", 1)
    result = cli(
        "forecast", tmp_path / "data.csv", *flags, "--capacity", "beds_open", "--briefing", tmp_path / "b.html"
    )
    assert "icu_occupied was not assessed" in result.out
    assert "ICU occupied was not assessed" in part((tmp_path / "b.html").read_text(), "header")
    result = cli("forecast", tmp_path / "data.csv", *flags, "--capacity", "occupied=beds_open,icu_occupied=icu_open")
    assert "there were 23 in 24 beds (96% full)" in result.out
    assert "not assessed" not in result.out


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"capacity": "occupied=400,icu_occupied=24"}, "nor among `measures`"),
        ({"capacity": "occupied=400,icu_occupied=icu_open"}, "nor among `measures`"),
        ({"capacity": "icu_occupied=24", "indicators": "icu_occupied"}, "is not forecast"),
        ({"capacity": "occupied=400,Occupied=300"}, "twice"),
        ({"capacity": "occupied=beds"}, "no column 'beds'"),
    ],
)
def test_a_bad_capacity_for_a_measure_is_explained(settings, message):
    with pytest.raises(InputError, match=message):
        outlook(TWO, target="occupied", **settings)


def test_a_stock_by_week_is_judged_by_its_highest_days(tmp_path):
    for data, settings in ((MIDWEEK, {"cadence": "weekly"}), (wardcast.read(MIDWEEK, cadence="weekly"), {})):
        ahead = outlook(data, capacity=212, **settings)
        assert ahead.summary.select("latest", "overflow_chance").row(0) == (225, 1)
        assert ahead.forecasts["above_capacity"].min() > 0.99
        assert "On the busiest day of the week to 18 Jul there were 225 in 212 beds" in part(ahead.briefing, "header")
    wardcast.backtest(MIDWEEK, "flatline", cadence="weekly", capacity=212, out=tmp_path, jobs=1, draws=20)
    assert pl.read_csv(tmp_path / "planning.csv")["overflowed"].all()


def test_without_a_capacity_a_week_keeps_its_last_day_but_needs_beds_for_its_highest():
    ahead = outlook(MIDWEEK, cadence="weekly")
    assert ahead.forecasts.filter(quantile=0.5)["value"].to_list() == [180] * 4
    latest, needed = ahead.summary.select("latest", "beds_needed").row(0)
    assert (latest, needed) == (180, pytest.approx(229, abs=2))
    assert f"{needed:.0f} beds would be enough" in part(ahead.briefing, "header")


def test_another_measure_by_week_is_judged_by_its_highest_days_too():
    data = MIDWEEK.with_columns(icu_occupied=pl.col("hospitalized") - 170)
    found = outlook(data, cadence="weekly", measures="icu_occupied", capacity="icu_occupied=30").summary
    assert found.select("latest", "overflow_chance").rows() == [(180, None), (55, 1)]


@pytest.mark.parametrize(
    "capacity", ["85%", "a=85%", {"a": "85 %"}, pl.DataFrame({"series": "a", "beds": "85%"}), "limit"]
)
def test_a_percentage_is_never_a_number_of_beds(capacity):
    data = table(a=np.full(30, 80)).with_columns(limit=pl.lit("85%"))
    with pytest.raises(InputError, match="is a percentage, and 'hospitalized' is not") as refusal:
        outlook(data, capacity=capacity)
    (remedy,) = refusal.value.message.changes
    assert outlook(data, capacity=capacity, **remedy).summary["capacity"].item() == 85


def test_a_percentage_is_not_set_against_a_proportion():
    with pytest.raises(InputError, match="is a percentage"):
        outlook(table(a=np.full(30, 0.9)), capacity="85%")


def versions(*rows):
    days = [("a", START + timedelta(day), START + timedelta(as_of), beds) for day, as_of, beds in rows]
    return pl.DataFrame(days, ["series", "date", "as_of", "capacity"], orient="row")


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(("as_of", "beds"), [("2021-03-30", 300), ("2021-04-10", 150), (None, 150)])
def test_a_capacity_that_was_published_later_is_not_seen(as_of, beds, dated):
    capacity = versions((0, 0, 300), (0, 40, 150)).drop([] if dated else ["date"])
    found = outlook(table(a=np.full(60, 200)), capacity=capacity, as_of=as_of).summary
    assert found.select("capacity", "overflow_chance").row(0) == (beds, beds < 200)


def test_a_capacity_that_came_out_after_the_data_is_used_once_it_is_asked_for(caplog):
    data, capacity = table(a=np.full(30, 200)), versions((0, 0, 300), (35, 31, 150))
    assert outlook(data, capacity=capacity).summary["capacity"].item() == 300
    (remedy,) = (change for record in caplog.records for change in record.msg.changes)
    found = outlook(data, capacity=capacity, **remedy).summary
    assert found.select("capacity", "first_overflow_date").row(0) == (150, date(2021, 4, 5))


def test_each_past_day_has_the_capacity_that_was_published_by_then():
    rows = [(0, 0, 100), (10, 15, 120), (0, 20, 90), (10, 25, 130), (40, 28, 60), (40, 29, 70)]
    capacities = read_capacities(versions(*rows), wardcast.read(table(a=np.full(30, 50))))
    days = pl.DataFrame({"series": "a", "target_date": [START + timedelta(day) for day in range(50)]})
    known = [max(row for row in rows if max(row[:2]) <= day)[2] for day in range(50)]
    assert capacity_on(capacities, days).tolist() == known
