"""Every variable is read in the same way, whatever its role."""

import logging
import pickle
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from flag_words import raises, said

import wardcast
from wardcast.engine.batches import divide
from wardcast.engine.late_reports import LateReports
from wardcast.engine.schedule import Schedule
from wardcast.reading import read
from wardcast.reading.variables.measures import as_targets

START = date(2024, 1, 1)  # a Monday


def day(offset):
    return START + timedelta(days=offset)


def table(step=1, **columns):
    height = len(next(iter(columns.values())))
    return pl.DataFrame({"date": [day(step * n) for n in range(height)]}).with_columns(
        **{name: pl.Series(cells) if np.ndim(cells) else pl.lit(cells) for name, cells in columns.items()}
    )


def snapshots(column, first, second):
    """One was published on day 19, and one on day 29."""
    return pl.concat(
        table(hospitalized=[200] * (last + 1), as_of=day(last), **{column: value})
        for last, value in ((19, first), (29, second))
    )


def test_a_capacity_that_was_published_later_is_not_seen():
    data = snapshots("beds", 300, 150)
    for as_of, capacity, chance in ((day(19), 300, 0), (None, 150, 1)):
        found = read(data, capacity_column="beds", as_of=as_of)
        summary = wardcast.outlook(found, "flatline", capacity="beds", draws=20, jobs=1).summary
        assert summary.select("capacity", "overflow_chance").row(0) == (capacity, chance)


def test_each_past_date_keeps_the_capacity_that_it_had_then():
    assert read(snapshots("beds", 300, 150), capacity_column="beds").capacities["value"].to_list() == (
        [300] * 20 + [150] * 10
    )


def test_a_planned_capacity_is_seen_once_it_is_published():
    plans = pl.DataFrame({"date": [day(40), day(41)], "as_of": [day(19), day(29)], "beds": [320, 340]})
    data = pl.concat([snapshots("beds", 300, 300), plans], how="diagonal_relaxed")
    assert read(data, capacity_column="beds", as_of=day(25)).capacities.rows()[-1] == ("all", day(40), 320)


def test_a_population_keeps_its_versions():
    data = snapshots("population", 5000, 900)
    assert read(data).versions.filter(variable="population", date=START)["value"].to_list() == [5000, 900]
    for then in (read(data, as_of=day(19)), read(data).as_of(day(19))):
        assert set(then.frame["population"]) == {5000}
    assert "population" not in read(snapshots("population", 0, 900), as_of=day(19)).frame
    assert "population" not in read(snapshots("population", 0, 0)).frame


def test_what_each_increment_repeats_is_not_added_up():
    data = pl.concat(table(admissions=[n] * 9, delay=delay, beds=50, population=900) for delay, n in enumerate((8, 2)))
    found = read(data, target="admissions", reports="increments", absent="gap", capacity_column="beds")
    assert set(found.frame.select("observed", "population").rows()) == {(10, 900)}
    assert set(found.capacities["value"]) == {50}


@pytest.mark.parametrize(("name", "options"), [("admissions_7d", {}), ("cases", {}), ("cases", {"window": 7})])
def test_a_rolling_week_is_not_summed_again(name, options):
    days = np.random.default_rng(0).poisson(20, 7 * 30)
    rolling = table(**{name: np.convolve(days, np.ones(7))[: len(days)]})
    found = read(rolling, cadence="weekly", **options)
    assert found.frame["observed"].to_list() == days.reshape(-1, 7).sum(axis=1).tolist()
    assert (found.kind, found.window) == ("flow", 1)


def test_other_windows_by_week():
    data = table(cases=np.arange(28) + 100)
    found = read(data, cadence="weekly", window=14)
    assert (found.frame["observed"].to_list(), found.window) == ([106, 113, 120, 127], 2)
    assert read(data.rename({"cases": "cases_7d"}), cadence="weekly", window=1).frame["observed"][0] == 721
    with raises(match="sums of 3 days cannot be made into weeks"):
        read(data, cadence="weekly", window=3)


@pytest.mark.parametrize(("cell", "options"), [("4%", {}), (4, {"unit": "percent"})])
def test_a_percentage_of_events_is_not_summed_to_weeks(cell, options):
    assert read(table(visits=[cell] * 14), cadence="weekly", **options).frame["observed"].to_list() == [4, 4]


def four_weeks(observations):
    return wardcast.outlook(observations, "flatline", horizons="1:4", draws=20, jobs=1).summary["sum"].item()


def test_a_column_beside_its_running_total_is_a_flow():
    found = read(table(7, Rate=[2.5] * 20, **{"Cumulative Rate": np.arange(1, 21) * 2.5}), target="Rate")
    assert not found.findings
    assert four_weeks(found) == pytest.approx(10)


def test_a_weekly_name_that_tells_nothing_is_doubted():
    data = table(7, Rate=[2.5] * 20)
    (finding,) = read(data).findings
    assert (finding.kind, finding.choices) == ("kind", {"kind": ["flow", "stock"]})
    assert four_weeks(read(data, kind="flow")) == pytest.approx(10)
    assert [each.kind for each in read(table(n=[3] * 70), cadence="weekly").findings] == ["kind"]
    for settled in (read(data, kind="stock"), read(table(Rate=[2.5] * 20)), read(table(7, beds=[3] * 20))):
        assert not settled.findings


def measure(data, name, **options):
    (found,) = as_targets(read(data, indicators=name, **options), [name])
    return found


DAYS = np.random.default_rng(1).poisson(20, 70).astype(float)
BLEMISHED = table(hospitalized=DAYS + 200, admissions=np.where(np.arange(70) == 30, -5, DAYS), icu_beds=DAYS[::-1])


@pytest.mark.parametrize("name", ["admissions", "icu_beds"])
@pytest.mark.parametrize("options", [{}, {"absent": "zero"}, {"since": day(9)}, {"incomplete": 2}, {"as_of": day(50)}])
@pytest.mark.parametrize("cadence", [None, "weekly"])
def test_a_measure_is_what_it_would_be_as_the_target(name, options, cadence):
    data = BLEMISHED.filter(pl.col("date") != day(12))
    found = measure(data, name, cadence=cadence, **options)
    alone = read(data, target=name, cadence=cadence, **options)
    assert found.frame.select(alone.frame.columns).equals(alone.frame)
    assert (found.kind, found.step_days, found.indicators) == (alone.kind, alone.step_days, ("hospitalized",))


def test_a_weekly_measure_has_the_sums_of_the_targets_weeks():
    data = table(hospitalized=[200] * 70, admissions=[*[20] * 68, None, None])
    found = wardcast.outlook(
        read(data, indicators="admissions", cadence="weekly"), "flatline", measures="admissions", horizons="1:4", jobs=1
    )
    assert found.summary.select("origin", "sum").row(1) == (day(62), 4 * 7 * 20)


def test_beside_a_running_total_only_running_totals_become_increases(caplog):
    caplog.set_level(logging.INFO)
    data = table(admissions=DAYS.cumsum(), deaths=np.arange(70) * 3, icu=DAYS, beds=np.arange(70).clip(0, 30))
    options = {"target": "admissions", "cumulative": True}
    assert set(measure(data, "deaths", **options).frame["observed"]) == {3}
    assert set(measure(data, "deaths", cadence="weekly", **options).frame["observed"]) == {21}
    assert "'deaths' has its increases from 'deaths', and is guessed to be a flow" in said(caplog)
    for name in ("icu", "beds"):
        assert measure(data, name, **options).frame["observed"].to_list() == data[name].to_list()


def test_a_doubt_about_a_measure_is_remedied_with_it_as_the_target(caplog):
    data = table(hospitalized=DAYS + 200, deaths=DAYS.cumsum())
    (finding,) = measure(data, "deaths").findings
    assert "Forecast it apart, with --target deaths. For each step's increase, give --cumulative" in said(caplog)
    options = {name: finding.choices[name][0] for name in ("target", "cumulative")}
    assert read(data, **options).frame["observed"].to_list() == DAYS[1:].tolist()


def test_a_measure_sees_no_more_than_observations_that_were_cut():
    revised = read(snapshots("admissions", 7, 9), indicators="admissions")
    plain = read(table(hospitalized=[200] * 30, admissions=7), indicators="admissions")
    for whole in (revised, plain, replace(revised, measures={}), pickle.loads(pickle.dumps(revised))):
        (found,) = as_targets(whole.as_of(day(19)), ["admissions"])
        assert found.frame["observed"].to_list() == [7] * 20
    for whole in (revised, replace(revised, measures={})):
        (found,) = as_targets(whole, ["admissions"])
        assert found.versions.filter(variable="observed", date=START)["value"].to_list() == [7, 9]


def test_workers_are_not_sent_the_table(tmp_path):
    table(mobility=DAYS).write_csv(tmp_path / "mobility.csv")
    with (tmp_path / "mobility.csv").open("rb") as unpicklable:
        found = read(table(hospitalized=DAYS), covariates=unpicklable)
        schedule = Schedule(pl.DataFrame({"series": "all", "origin": [day(69)]}), np.array([1]))
        ((sent, *_),) = divide(found, schedule, LateReports(), pooled=True, many=False)
    assert pickle.loads(pickle.dumps(sent)).frame.equals(found.frame)


def test_a_weekly_rate_is_a_flow_unless_it_is_of_people_present():
    assert [read(table(7, **{name: [2.5] * 9})).kind for name in ("WEEKLY RATE", "weekly_bed_rate")] == [
        "flow",
        "stock",
    ]


def test_scoring_does_not_ask_for_the_kind():
    forecast = pl.DataFrame({"origin": [day(7)], "horizon": 1, "quantile": 0.5, "value": 4})
    assert not wardcast.score(forecast, table(7, value=[3] * 9)).observations.findings
