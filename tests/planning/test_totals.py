from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from samples import START, table

import wardcast
from wardcast import InputError

A, B, C, D = (np.random.default_rng(n).poisson(mean, 50) for n, mean in enumerate((20, 45, 110, 300)))


def totalled(data, **settings):
    return wardcast.outlook(data, "flatline", total=True, draws=40, jobs=1, **settings)


def assert_adds_up(paths, total, parts):
    own = paths.filter(series=total).sort("path", "target_date")
    sums = paths.filter(pl.col("series").is_in(parts)).group_by("path", "target_date").agg(pl.sum("value"))
    assert own["value"].to_numpy() == pytest.approx(sums.sort("path", "target_date")["value"].to_numpy())


def test_totals_are_the_sums_of_their_parts_in_every_path():
    data = table(a=A, b=B, c=C).with_columns(area=pl.when(series="c").then(pl.lit("East")).otherwise(pl.lit("West")))
    ahead = totalled(wardcast.read(data, groups="area"), capacity={"a": 30, "b": 50, "c": 100, "Total": 170})
    assert_adds_up(ahead.paths, "Total", ["a", "b", "c"])
    assert_adds_up(ahead.paths, "Total: West", ["a", "b"])
    assert ahead.summary.select("series", "latest", "capacity").rows()[3:] == [
        ("Total", A[-1] + B[-1] + C[-1], 170),
        ("Total: East", C[-1], 100),
        ("Total: West", A[-1] + B[-1], 80),
    ]
    median = ahead.forecasts.filter(series="Total", horizon=9, quantile=0.5)["value"].item()
    assert median == pytest.approx(ahead.paths.filter(series="Total", horizon=9)["value"].median())


@pytest.mark.parametrize(("nation", "total"), [("Freedonia", "Total"), ("Total", "Total (sum)")])
def test_a_nation_beside_its_regions_is_not_counted_twice(nation, total, caplog):
    assert_adds_up(totalled(table(a=A, b=B, c=C, **{nation: A + B + C + 1})).paths, total, ["a", "b", "c"])
    assert f"already a sum of other series: '{nation}'" in caplog.text


def test_a_total_is_known_by_its_ups_and_downs_and_not_by_its_size():
    a, b, c = (np.random.default_rng(n).normal(mean, 9, 50).round() for n, mean in enumerate((1000, 2000, 3030)))
    assert_adds_up(totalled(table(a=a, b=b, c=c)).paths, "Total", ["a", "b", "c"])
    assert_adds_up(totalled(table(a=a, b=b, estimate=np.rint(0.997 * (a + b)))).paths, "Total", ["a", "b"])


def test_a_series_that_is_a_third_of_all_on_average_is_a_part():
    share = 1 + 0.1 * np.sin(np.arange(50) / 8)
    parts = {"large": np.rint(20 * D * share)} | dict.fromkeys("abcd", 10 * D)
    assert_adds_up(totalled(table(**parts)).paths, "Total", list(parts))


def test_nor_is_a_region_beside_its_sites():
    data = table(a=A, b=B, ab=A + B, c=C, d=D, cd=C + D, land=A + B + C + D)
    data = data.with_columns(area=pl.col("series").replace({"a": "ab", "b": "ab", "c": "cd", "d": "cd"}))
    assert_adds_up(totalled(wardcast.read(data, groups="area")).paths, "Total", ["a", "b", "c", "d"])
    assert_adds_up(totalled(data.drop("area")).paths, "Total", ["a", "b", "c", "d"])


def test_regions_beside_their_sites_are_noticed_without_groups_or_a_nation(caplog):
    sites = np.random.default_rng(0).poisson(np.geomspace(2, 200, 60)[:, None] * np.exp(np.sin(np.arange(50) / 9)))
    regions = {f"region {n}": sites[n::4].sum(axis=0) for n in range(4)}
    parts = {f"site {n}": each for n, each in enumerate(sites)}
    assert_adds_up(totalled(table(**parts, **regions), horizons="1").paths, "Total", list(parts))
    assert "already a sum of other series: 'region 3'" in caplog.text


def test_a_nation_beside_two_sets_of_its_parts_is_refused():
    with pytest.raises(InputError, match="'land' is the total already"):
        totalled(table(north=A + B, south=C + D, young=A + C, old=B + D, land=A + B + C + D))


def test_a_late_series_is_forecast_further_and_a_stopped_one_is_left_out(caplog):
    ahead = totalled(table(a=np.full(50, 20), late=np.full(47, 45), stopped=np.full(30, 110)))
    total = ahead.forecasts.filter(series="Total", quantile=0.5)
    assert total["target_date"].to_list() == [START + timedelta(day) for day in range(50, 64)]
    assert total["value"].to_numpy() == pytest.approx(65, abs=3)
    assert ahead.forecasts.filter(series="late")["horizon"].max() == 14
    assert "missing last reports of 'late'" in caplog.text
    assert "'stopped' (2021-03-30)" in caplog.text


@pytest.mark.parametrize("reading", [{"unit": "rate"}, {"unit": "percent"}, {"worlds": "separate"}])
def test_what_does_not_add_up_is_refused(reading):
    with pytest.raises(InputError, match="`total`"):
        totalled(wardcast.read(table(a=A, b=B), **reading))
