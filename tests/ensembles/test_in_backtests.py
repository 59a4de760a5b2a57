from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import START, points, table, waves

import wardcast
from wardcast.data.forecasts import LEVELS
from wardcast.ensembles.methods import METHODS
from wardcast.ensembles.out_of_sample import by_outbreak

MEMBERS = "moving_average,flatline,damped_trend"


def backtest(data, **options):
    return wardcast.backtest(
        data, f"{MEMBERS},ensembles", members=MEMBERS, **{"origins": "20::3", "horizons": "2,7", "jobs": 1} | options
    )


@pytest.mark.parametrize(
    ("intervals", "columns"), [("prediction", {}), ("calibrated", {}), ("prediction", {"r_eff": 1})]
)
def test_nothing_after_an_origin_reaches_its_weights_or_calibration(intervals, columns):
    day = START + timedelta(days=55)
    data = waves(6 if columns else 3).with_columns(**columns)
    changed = data.with_columns(pl.col("hospitalized") * pl.when(pl.col("date") > day).then(3).otherwise(1))
    before, after = (backtest(each, intervals=intervals).forecasts for each in (data, changed))
    assert_frame_equal(before.filter(pl.col("origin") <= day), after.filter(pl.col("origin") <= day), check_exact=True)
    trained, median = (
        points(before).filter(model=name, origin=day)["value"] for name in ("ensemble_wis", "ensemble_median")
    )
    assert not trained.equals(median)


def test_on_a_suite_an_outbreaks_own_outcome_never_reaches_its_weights():
    data = waves(count=12, days=50).with_columns(r_eff=1.0)
    late = (pl.col("series") == "ward3") & (pl.col("date") >= START + timedelta(days=40))
    changed = data.with_columns(pl.col("hospitalized") * pl.when(late).then(2).otherwise(1))
    before, after = (
        backtest(wardcast.read(each, worlds="separate"), origins="30,40").forecasts.filter(model="ensemble_linear")
        for each in (data, changed)
    )
    assert_frame_equal(before.filter(series="ward3"), after.filter(series="ward3"), check_exact=True)
    assert not before.equals(after)


def test_five_folds_hold_out_every_outbreak_once():
    outbreaks = pl.Series([f"outbreak{number // 3}" for number in range(60)])
    folds = list(by_outbreak(outbreaks, np.ones(60, dtype=bool)))
    assert sum(held_out.astype(int) for _, held_out in folds).tolist() == [1] * 60
    for past, held_out in folds:
        assert past.sum() == 48
        assert not set(outbreaks.filter(past)) & set(outbreaks.filter(held_out))


def test_saved_weights_are_applied_to_new_data(tmp_path):
    weights = backtest(waves(), out=tmp_path).weights.filter(model="ensemble_linear", horizon=7)
    new = waves(count=1, seed=5)
    combined = wardcast.forecast(new, "ensemble_linear", horizons=7, weights=tmp_path, jobs=1)
    members = [points(wardcast.forecast(new, member, horizons=7))["value"].item() for member in weights["member"]]
    assert combined["quantile"].to_list() == [0.5]
    assert combined["value"].item() == pytest.approx(weights["weight"].to_numpy() @ members)
    assert combined["disagreement"].item() == pytest.approx(np.std(members) / np.mean(members))


def test_saved_weights_are_shared_out_where_a_member_cannot_run():
    data = waves().with_columns(infectious=pl.col("hospitalized").shift(-2).fill_null(50) * 9, mobility=1.0)
    run = wardcast.backtest(data, "ensembles", members="var,flatline,damped_trend", origins="30::3", horizons=2, jobs=1)
    applied = wardcast.backtest(waves(seed=1), "ensemble_rmse", weights=run, horizons=2, jobs=1).weights
    assert applied["member"].to_list() == ["damped_trend", "flatline"]
    assert applied["weight"].sum() == pytest.approx(1)
    with pytest.raises(wardcast.InputError, match="fitted with var"):
        wardcast.forecast(waves(), "ensemble_linear", weights=run)


def test_an_ensemble_object_gives_what_the_backtest_does():
    data = waves(count=1)
    members = {name: wardcast.forecaster(name) for name in ("flatline", "linear", "moving_average")}
    ensemble = replace(wardcast.forecaster("ensemble_mean"), members=members)
    direct = ensemble.forecast(next(wardcast.read(data).histories()), np.array([1, 5]), LEVELS)
    combined = wardcast.forecast(data, "ensemble_mean", members=list(members), horizons="1,5", jobs=1)
    assert direct.ravel() == pytest.approx(combined["value"].to_numpy())


@pytest.mark.parametrize("name", METHODS)
def test_every_ensemble_gives_valid_quantiles_on_awkward_series(name):
    data = table(
        zeros=np.zeros(60),
        constant=np.full(60, 7),
        short=[1, 5, 2],
        spike=[1] * 59 + [9000],
        boom=1.22 ** np.arange(60),
    )
    forecasts = wardcast.forecast(
        data, name, members="moving_average,exponential,linear,flatline", horizons="1,14", jobs=1
    )
    values = forecasts["value"].to_numpy().reshape(10, -1)
    assert np.isfinite(values).all()
    assert values.min() >= 0
    assert (np.diff(values) >= 0).all()


def test_weights_are_not_tried_on_the_data_that_they_learned_from():
    run = backtest(waves().filter(pl.col("date") < START + timedelta(days=60)))
    with pytest.raises(wardcast.InputError, match="same series"):
        backtest(waves(), weights=run, origins="59::5")
    assert backtest(waves(), weights=run, origins="60::5").scores["origin"].min() == START + timedelta(days=59)


def test_a_trained_ensemble_as_an_object_needs_its_weights():
    with pytest.raises(wardcast.InputError, match="has no weights"):
        wardcast.forecaster("ensemble_wis")
    run, new = backtest(waves()), waves(count=1, seed=5)
    direct = wardcast.forecaster("ensemble_wis", run).forecast(
        next(wardcast.read(new).histories()), np.array([7]), LEVELS
    )
    assert direct[0] == pytest.approx(
        wardcast.forecast(new, "ensemble_wis", horizons=7, weights=run, jobs=1)["value"].to_numpy()
    )


@pytest.mark.parametrize("name", METHODS)
def test_an_ensemble_of_fallbacks_is_a_fallback(name):
    data = table(long=waves(1)["hospitalized"], short=[1, 5, 2])
    forecasts = points(wardcast.forecast(data, name, members="linear,arima", horizons=1, jobs=1))
    assert forecasts["fallback"][0] is None
    assert forecasts["fallback"][1].startswith("its members fell back: history too short")


def test_no_ensemble_exceeds_the_population():
    assert backtest(table(a=np.minimum(2 * np.arange(90), 100)), population=100).forecasts["value"].max() == 100
