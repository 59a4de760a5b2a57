"""What never changes a forecast, for every registered model."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import START

import wardcast
from wardcast.forecasters.auto import stages

# `stays` takes only counts of beds with their admissions. Its own tests hide the future from it.
# `chronos2` is tested below, on weights that are quick to get.
MODELS = wardcast.models().filter(~pl.col("model").is_in(["stays", "chronos2"]))["model"].to_list()
SLOW = ("boosting", "forest", "arima_search")  # asked at one origin only
MEMBERS = "exponential,flatline,damped_trend"
LAST_ORIGIN = START + timedelta(days=47)


def wards(seed=4):
    """One wave that turns and one that explodes, with mobility that keeps falling."""
    random, time = np.random.default_rng(seed), np.arange(75)
    means = {"north": 15 + 700 * np.exp(-(((time - 44) / 15) ** 2)), "south": 3 * np.exp(0.13 * np.minimum(time, 50))}
    return pl.concat(
        pl.DataFrame(
            {
                "series": name,
                "date": [START + timedelta(days=int(day)) for day in time],
                "hospitalized": random.poisson(mean).astype(float),
                "infectious": random.poisson(8 * np.append(mean[4:], mean[-4:])).astype(float),
                "mobility": 1 - time / 110 + 0.03 * np.sin(time),
                "population": 2e6 + 1000 * time,
            }
        )
        for name, mean in means.items()
    )


def forecasts(data, models=MODELS, **options):
    """Those of horizons 3 and 7, by model."""
    found, options = {}, {"horizons": "3,7", "jobs": 1} | options
    for names, origins in (([m for m in models if m not in SLOW], "30:48:3"), ([m for m in models if m in SLOW], "48")):
        if names:
            members = MEMBERS if any(name.startswith("ensemble") for name in names) else None
            table = wardcast.backtest(data, names, origins=origins, members=members, **options).forecasts
            found |= {name: table.filter(pl.col("horizon").is_in([3, 7]), model=name) for name in names}
    return found


def changed_future():
    later = pl.col("date") > LAST_ORIGIN
    columns = pl.col("hospitalized", "infectious", "mobility")
    population = pl.when(later).then(500).otherwise("population")
    return forecasts(wards().with_columns(columns * pl.when(later).then(2.7).otherwise(1), population=population))


def as_rate(factor=1e-4, data=None, **options):
    """The forecasts of the counts times `factor`, turned back into counts."""
    rates = (wards() if data is None else data).with_columns(pl.col("hospitalized") * factor)
    found = forecasts(wardcast.read(rates, unit="rate"), **options)
    return {name: table.with_columns(pl.col("value") / factor) for name, table in found.items()}


CHANGES = {
    "the future": changed_future,
    "other horizons": lambda: forecasts(wards(), horizons="1,3,7,120"),
    "workers and the order of the models": lambda: forecasts(wards(), MODELS[::-1], jobs=2),
    "no other model": lambda: {name: forecasts(wards(), [name])[name] for name in MODELS},
    "the unit": as_rate,
    "a unit that keeps the values whole": lambda: as_rate(10),
    "the name": lambda: forecasts(wardcast.read(wards().rename({"hospitalized": "new"}), target="new", kind="stock")),
}


@pytest.fixture(scope="module")
def usual():
    return forecasts(wards())


@pytest.fixture(scope="module", params=CHANGES)
def changed(request):
    return CHANGES[request.param]()


@pytest.mark.parametrize("model", MODELS)
def test_no_forecast_changes_with(changed, usual, model):
    assert usual[model]["fallback"].null_count() > usual[model].height / 2
    assert_frame_equal(changed[model], usual[model], rel_tol=1e-6, abs_tol=1e-6)


def test_the_data_and_the_kind_do_change_forecasts(usual):
    other = forecasts(wards(seed=5))
    assert not any(other[name].equals(usual[name]) for name in MODELS)
    flow = forecasts(replace(wardcast.read(wards()), kind="flow"), ["renewal"])
    assert not flow["renewal"].equals(usual["renewal"])


@pytest.mark.parametrize("change", [{"horizons": "2,3,7,56"}, {"unit": True}])
def test_calibrated_intervals_do_not_change_either(change):
    options = {"models": ["moving_average", "exponential", "renewal", "ensemble_wis"], "intervals": "calibrated"}
    changed = as_rate(**options) if "unit" in change else forecasts(wards(), **options | change)
    for name, table in forecasts(wards(), **options).items():
        assert_frame_equal(changed[name], table, rel_tol=1e-6, abs_tol=1e-6)


def test_a_rate_with_no_counts_behind_it_has_one_forecast_in_any_unit():
    rates = wards().with_columns(pl.col("hospitalized") * (1 + pl.col("mobility") / 50))
    small, large = (
        forecasts(rates.with_columns(pl.col("hospitalized", "infectious") * factor)) for factor in (1e-5, 0.37)
    )
    for name in MODELS:
        assert_frame_equal(small[name].with_columns(pl.col("value") * 37_000), large[name], rel_tol=1e-5, abs_tol=1e-5)


@pytest.mark.parametrize("model", ["ensemble_wis", "exponential"])
def test_a_forecast_from_the_end_does_not_depend_on_its_other_horizons(model):
    random = np.random.default_rng(1)
    days = pl.date_range(START, START + timedelta(days=299), eager=True)
    data = pl.DataFrame({"date": days, "hospitalized": random.poisson(200 * np.exp(np.sin(np.arange(300) / 25)))})
    options = {"members": MEMBERS if model == "ensemble_wis" else None, "jobs": 1}
    alone, among = (wardcast.forecast(data, model, horizons=each, **options) for each in ("7", "7,90"))
    assert_frame_equal(alone, among.filter(horizon=7))


def published(later_factor=1.0):
    """Each count is first a fifth too low, and is mended in three days. After the last origin, all are restated."""
    first = (
        wards()
        .with_columns(pl.col("hospitalized") * 0.8, as_of=pl.col("date"))
        .with_columns(pl.col("hospitalized").round())
    )
    mended = wards().with_columns(as_of=pl.col("date") + timedelta(3))
    restated = (
        wards().filter(pl.col("date") < LAST_ORIGIN - timedelta(3)).with_columns(as_of=LAST_ORIGIN + timedelta(1))
    )
    factor = pl.when(pl.col("as_of") > LAST_ORIGIN).then(later_factor).otherwise(1)
    return pl.concat([first, mended, restated]).with_columns(
        pl.col("hospitalized", "infectious", "mobility") * factor, pl.col("population") / factor**8
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"models": ["auto", "exponential", "ensemble_wis"], "intervals": "calibrated"}],
    ids=["plain", "calibrated"],
)
def test_no_forecast_changes_with_what_is_published_later(options):
    changed = forecasts(published(later_factor=3), **options)
    for name, table in forecasts(published(), **options).items():
        assert table["fallback"].null_count() > table.height / 2
        assert_frame_equal(changed[name], table, rel_tol=1e-6, abs_tol=1e-6)


def winters(change=lambda counts: counts):
    """Five years of weeks, in which `auto` gives weight to `own_past`."""
    random, weeks = np.random.default_rng(2), np.arange(260)
    season = 1 + 0.6 * np.sign(np.sin(weeks * 2 * np.pi * 7 / 365.25))
    dates = [START + timedelta(weeks=int(week)) for week in weeks]
    return pl.concat(
        pl.DataFrame({"series": f"s{size}", "date": dates, "hospitalized": change(1.0 * random.poisson(size * season))})
        for size in (80, 200, 500)
    )


def blend(data, models="auto", factor=1.0, horizons="2,4", jobs=1):
    table = wardcast.backtest(data, models, origins="231,240", horizons=horizons, jobs=jobs).forecasts
    return table.filter(pl.col("horizon").is_in([2, 4]), model="auto")["value"].to_numpy() / factor


def test_the_blend_of_several_years_does_not_change_either(monkeypatch):
    usual = blend(winters())
    changes = {
        "the future": blend(winters(lambda counts: np.append(counts[:240], 3 * counts[240:]))),
        "other horizons": blend(winters(), horizons="1,2,4,20"),
        "workers and other models": blend(winters(), "own_past,learned_pooled,auto", jobs=2),
        "the unit": blend(wardcast.read(winters(lambda counts: 10 * counts), unit="rate"), factor=10),
    }
    for name, changed in changes.items():
        np.testing.assert_allclose(changed, usual, rtol=1e-6, err_msg=name)
    monkeypatch.setattr(stages, "share_of", lambda *_: 0.0)
    assert not np.allclose(blend(winters()), usual, rtol=0.02)


@pytest.mark.parametrize("change", CHANGES)
def test_nor_does_any_forecast_of_chronos(tiny_chronos2, monkeypatch, change):
    """Its arithmetic has 32 bits, so other histories in a batch change the rounding."""
    name = f"chronos2:{tiny_chronos2}"
    monkeypatch.setitem(globals(), "MODELS", [name, "flatline"])
    monkeypatch.setattr(forecasts, "__defaults__", (MODELS,))
    usual, changed = forecasts(wards())[name], CHANGES[change]()[name]
    assert usual["fallback"].null_count() == usual.height
    assert_frame_equal(changed, usual, rel_tol=1e-4, abs_tol=1e-3)
