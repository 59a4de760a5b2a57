from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from samples import START, table
from scipy.stats import norm

import wardcast
from wardcast import InputError
from wardcast.planning.figures import figures
from wardcast.planning.paths import Paths
from wardcast.reading.variables.capacities import read_capacities

FLAT = table(north=np.full(20, 30), south=np.full(20, 50))
END = date(2021, 3, 20)


def summary(data, capacity, **settings):
    return wardcast.outlook(data, "moving_average", capacity=capacity, jobs=1, draws=100, **settings).summary


@pytest.mark.parametrize(("step", "kind", "days"), [(1, "stock", 1), (7, "stock", 7), (7, "flow", 1)])
def test_figures_by_hand(step, kind, days):
    dates = [START + timedelta(step * n) for n in (1, 2, 3)]
    tasks = pl.DataFrame({"series": "a", "origin": START, "horizon": [1, 2, 3], "target_date": dates})
    futures = np.array([[5, 6, 7], [10.4, 8, 6], [9, 13, 11], [8, 12, 20], [7, 11, 12]])
    observations = wardcast.read(table(step, a=[3, 4, 5]), kind=kind)
    assert figures(Paths(tasks, futures.T), np.array([10, 10, 12]), observations).row(0, named=True) == {
        "series": "a",
        "origin": START,
        "capacity": 10,
        "overflow_chance": 3 / 5,
        "first_overflow_date": dates[1],
        "peak_low": 7,
        "peak": 12,
        "peak_high": 20,
        "peak_date": dates[2],
        "beds_needed": 20,
        "bed_days_above": pytest.approx(days * (3 + 2 + 8 + 1) / 5),
        "sum_low": days * 18,
        "sum": days * 30,
        "sum_high": days * 40,
        "peak_date_spread": step,
        "full_chance": 4 / 5,
        "ceiling": None,
    }


def test_each_way_to_give_capacities(tmp_path):
    (tmp_path / "beds.csv").write_text("site,beds\nsouth,60\nnorth,20\nelsewhere,5\n")
    with_column = FLAT.with_columns(beds=pl.when(series="north").then(20).otherwise(60))
    frame = pl.DataFrame({"series": ["north", "south"], "capacity": [20, 60]})
    for capacity in ({"north": 20, "south": 60}, "South=60, north=20", tmp_path / "beds.csv", frame, "beds"):
        assert summary(with_column, capacity).select("capacity", "overflow_chance").rows() == [(20, 1), (60, 0)]
    assert summary(FLAT, "1.2x")["capacity"].to_list() == [36, 60]
    assert summary(FLAT, {"south": 60})["overflow_chance"].to_list() == [None, 0]


def test_capacities_by_name_may_be_many_and_oddly_named():
    beds = {"=IF(a=1,b)": 3, "North, East": 5} | {f"Hospital number {number}": 10 + number for number in range(30)}
    data = pl.DataFrame([(name, START, 1) for name in beds], ["series", "date", "hospitalized"], orient="row")
    found = read_capacities(",".join(f"{name}={size}" for name, size in beds.items()), wardcast.read(data))
    assert dict(found.select("series", "value").iter_rows()) == beds


def test_a_planned_change_of_capacity_counts_from_its_date():
    closing = pl.DataFrame({"series": ["north"], "date": [END + timedelta(5)], "beds": [20]})
    data = pl.concat([FLAT.with_columns(beds=pl.lit(80, pl.Int64)), closing], how="diagonal")
    for given, capacity in ((data, "beds"), (FLAT, data.select("series", "date", "beds"))):
        north, south = summary(given, capacity).select("origin", "first_overflow_date", "bed_days_above").rows()
        assert north == (END, END + timedelta(5), pytest.approx(10 * 10, abs=1))
        assert south == (END, None, 0)


@pytest.mark.parametrize(
    ("capacity", "message"),
    [
        ("nort=20", "Did you mean 'north'"),
        ("north=1,200", "no comma in a number"),
        ("north=many", "give the number of beds"),
        ("north=1,north=2", "twice"),
        (float("nan"), "give the number of beds"),
        ("bedz", "no column 'bedz'"),
        ("hospitalized", "is what is forecast"),
        ("absent.csv", "absent.csv"),
        (pl.DataFrame({"series": "north", "beds": [3, 4]}), "several capacities"),
        (pl.DataFrame({"series": ["east"], "beds": [3]}), "no column names"),
    ],
)
def test_a_bad_capacity_is_explained(capacity, message):
    with pytest.raises(InputError, match=message):
        summary(FLAT, capacity)


def test_each_measure_has_the_others_as_indicators():
    @dataclass(frozen=True)
    class Other:
        def forecast(self, history, horizons, levels):
            (other,) = history.indicators.values()
            return np.full((len(horizons), len(levels)), other.values[-1] + (history.kind == "flow"))

    data = table(a=np.full(10, 30)).with_columns(admissions=4)
    found = wardcast.outlook(data, Other(), measures="hospitalized,admissions", capacity=9, draws=5, jobs=1).summary
    assert found.select("measure", "latest", "capacity", "sum").rows() == [
        ("hospitalized", 30, 9, 14 * 4),
        ("admissions", 4, None, 14 * 31),
    ]


@dataclass(frozen=True)
class Walk:
    def forecast(self, history, horizons, levels):
        return history.values[-1] + 8 * np.sqrt(horizons)[:, None] * norm.ppf(levels)


def test_the_figures_of_a_true_model_come_true():
    steps = np.random.default_rng(0).normal(0, 8, (30, 240))
    data = table(**{f"w{n}": np.rint(1000 + each.cumsum()) for n, each in enumerate(steps)})
    run = wardcast.backtest(data, Walk(), origins="20::10", horizons="1:10", jobs=1)
    check = wardcast.check_planning(run, "1.015x", draws=200)
    cases, scores = check.cases, check.scores.row(0, named=True)
    assert scores["cases"] == 30 * 22
    assert (scores["peak_coverage_90"], scores["sum_coverage_90"]) == pytest.approx((0.9, 0.9), abs=0.035)
    assert cases["overflow_chance"].mean() == pytest.approx(cases["overflowed"].mean(), abs=0.05)
    assert cases["largest_daily_chance"].mean() < cases["overflowed"].mean() - 0.1


def test_a_past_origins_figures_know_nothing_of_what_came_later():
    series = {name: np.random.default_rng(n).poisson(50, 90) for n, name in enumerate("ab")}
    changed = {name: np.append(values[:60], values[60:] * 5) for name, values in series.items()}
    first, second = (
        wardcast.check_planning(
            wardcast.backtest(table(**each), "flatline", origins="18:81:7", horizons="1:9", jobs=1), "1.2x", draws=50
        ).cases.filter(origin=START + timedelta(59))
        for each in (series, changed)
    )
    assert (second["observed_peak"] == 5 * first["observed_peak"]).to_list() == [True, True]
    assert first.drop("overflowed", "^observed.*$").equals(second.drop("overflowed", "^observed.*$"))


def test_a_backtest_with_a_capacity_checks_the_figures(cli, tmp_path):
    table(a=np.arange(40, 100)).write_csv(tmp_path / "data.csv")
    flags = ("backtest", tmp_path / "data.csv", "--models", "moving_average", "--capacity", 90, "--jobs", 1)
    assert "Give 1:14" in cli(*flags, "--horizons", "7,14", "--out", tmp_path / "no").err
    result = cli(*flags, "--origins", "20,40", "--out", tmp_path / "run")
    cases = pl.read_csv(tmp_path / "run" / "planning.csv")
    assert cases.select("overflowed", "observed_peak").rows() == [(False, 73), (True, 93)]
    assert "moving_average  0% to 20%      2      0%        50%" in result.out


@pytest.mark.parametrize(("reach", "weeks"), [(14, 2), (10, 10 / 7), (3, 3 / 7)])
def test_a_rolling_weeks_events_are_counted_once(reach, weeks):
    data = wardcast.read(table(a=np.full(30, 700)), kind="flow", window=7)
    found = summary(data, 630, horizons=[reach]).select("sum", "bed_days_above").row(0)
    assert found == pytest.approx((700 * weeks, 70 * weeks))


def test_all_measures_start_from_the_last_unfinished_step():
    data = wardcast.read(table(a=np.full(20, 30)).with_columns(admissions=4), indicators="admissions", incomplete=3)
    found = summary(data, None, measures="admissions")
    assert found.select("origin", "latest", "sum").rows() == [(END, 30, 14 * 30), (END, 4, 14 * 4)]
