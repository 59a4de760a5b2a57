"""The reader settles what the target, the other columns and the series are."""

import logging
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
import samples
from flag_words import raises, said

import wardcast
from wardcast.reading import ReadingOptions, read, read_series


def table(columns):
    height = len(next(iter(columns.values())))
    return pl.DataFrame({"date": [date(2021, 3, 1) + timedelta(days=n) for n in range(height)]} | columns)


def test_the_kind_is_guessed_aloud_or_given(caplog):
    caplog.set_level(logging.INFO)
    assert read(table({"admissions": [1, 2]})).kind == "flow"
    assert "a flow, as counts (guessed: see --kind" in said(caplog)
    assert read(table({"admissions": [1, 2]}), kind="stock").kind == "stock"
    assert read(table({"beds": [1, 2]})).kind == "stock"
    assert read(table({"beds": [1, 2]}), cumulative=True).kind == "flow"


@pytest.mark.parametrize(
    ("name", "cells", "unit"),
    [
        ("beds", [3.0, 4.5, 5.0], "count"),
        ("beds", [0.0003, 0.0004, 0.0], "rate"),
        ("cases per 100,000", [3, 4, 5], "rate"),
        ("beds", ["70%", "71.5 %", "80%"], "percent"),
        ("%ILI", [1.2, 1.4, 2.0], "percent"),
        ("beds", [*map(float, range(1, 31)), *[40.5] * 99], "count"),
    ],
)
def test_the_unit(name, cells, unit):
    assert read(table({name: cells})).unit == unit
    assert read(table({name: cells}), unit="count").unit == "count"


def test_indicators_keep_their_names_signs_and_lateness():
    data = table({"beds": [1, 2, 3], "Tests, all": [-5, 6, None], "truth": [7, 8, 9], "mobility": [1, 1, 2]})
    found = read(data, indicators=["tests, all", "truth"])
    assert (found.target, found.indicators) == ("beds", ("mobility", "Tests, all", "truth_indicator"))
    assert found.frame.drop("series", "date").rows() == [(1, 1, -5, 7), (2, 1, 6, 8), (3, 2, None, 9)]


def test_indicators_from_rows_and_from_a_second_file():
    rows = table({"beds": [1, 2], "visits": [30, 40]}).unpivot(index="date")
    found = read(rows, target="beds", indicators="visits,sewage", covariates=table({"sewage": [0.5], "ph": [7]}))
    assert found.frame.select("observed", "visits", "sewage").rows() == [(1, 30, 0.5), (2, 40, None)]
    with raises(match=r"--indicators.*Did you mean 'visits'"):
        read(rows, target="beds", indicators="visit")


def test_groups_stay_out_of_the_names():
    sites = pl.DataFrame({"region": ["N", "N", "S"], "name": ["a", "b", "c"]}).join(table({"n": [1, 2]}), how="cross")
    assert read(sites, groups="region").groups == {"a": "N", "b": "N", "c": "S"}
    assert read(sites.slice(2), groups="region").groups == {"b": "N", "c": "S"}
    assert read(sites, series_column=["region", "name"], groups="region").groups["S / c"] == "S"


def test_only_a_flag_makes_separate_worlds():
    data = table({"hospitalized": [1, 2], "r_eff": [1.1, 0.9]})
    roles = [(found.simulated, found.worlds) for found in (read(data, worlds=w) for w in (None, "separate", "shared"))]
    assert roles == [(True, {}), (True, {"all": "all"}), (False, {})]
    assert not read(data, indicators="r_eff").simulated


def test_options_for_data_already_read_are_not_ignored():
    found = read(table({"beds": [1, 2, 4]}), cumulative=True)
    assert read_series(found, ReadingOptions(target="Beds", kind="flow")) is found
    with raises(match="'nonsense': the data were already read"):
        wardcast.forecast(found, target="nonsense")
    for options in ({"where": "a=1"}, {"kind": "stock"}, {"covariates": table({"mobility": [1]})}):
        with raises(match="already read"):
            read(found, **options)


@pytest.mark.parametrize("level", [3, 100, 5000])
@pytest.mark.parametrize("seed", range(3))
def test_a_rolling_week_is_told_from_daily_counts_and_from_their_mean(level, seed):
    days = np.random.default_rng(seed).poisson(level * np.exp(np.sin(np.arange(200) / 20)))
    weeks = np.convolve(days, np.ones(7), "valid")
    spellings = [(days, 1), (days.cumsum(), 1), (weeks, 7), (weeks / 8.31, 7), ((weeks / 7).round(2), 1)]
    for values, window in spellings:
        assert wardcast.read(samples.table(a=values), kind="flow").window == window
    assert wardcast.read(samples.table(a=weeks), kind="stock").window == 1
    assert wardcast.read(samples.table(a=weeks), kind="flow", window=1).window == 1


@pytest.mark.parametrize(("name", "window"), [("admissions_7d", 7), ("admissions_7day_avg", 1), ("admissions", 1)])
def test_a_short_series_is_a_rolling_week_by_its_name(name, window):
    weeks = np.convolve(np.random.default_rng(0).poisson(np.arange(50, 80)), np.ones(7), "valid")
    assert wardcast.read(samples.table(a=weeks).rename({"hospitalized": name})).window == window


def test_a_rolling_week_of_large_counts_with_lasting_ups_and_downs():
    days = np.rint(1000 * np.exp(np.random.default_rng(0).normal(0, 0.05, 300).cumsum()))
    for values, window in ((days, 1), (np.convolve(days, np.ones(7), "valid"), 7)):
        assert wardcast.read(samples.table(a=values), kind="flow").window == window


def test_people_present_are_no_rolling_sum():
    with raises(match="--kind flow"):
        wardcast.read(samples.table(a=np.arange(20)), window=7)
