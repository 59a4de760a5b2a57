import sys
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from flag_words import raises
from samples import waves

import wardcast
from wardcast.forecasters import chronos

LEVELS = [0.1, 0.25, 0.5, 0.9]


def ours(forecasts, model):
    chosen = forecasts.filter(pl.col("quantile").is_in(LEVELS), model=model).sort(
        "origin", "series", "horizon", "quantile"
    )
    return chosen["value"].to_numpy()


def test_a_checkpoint_from_the_hub_gives_what_the_library_does():
    library, torch = pytest.importorskip("chronos"), pytest.importorskip("torch")
    data, name = waves(), "chronos2:amazon/chronos-bolt-tiny"
    run = wardcast.backtest(data, name, origins="40,70", horizons="1:14")
    series = [rows["hospitalized"].to_numpy() for rows in data.sort("series", "date").partition_by("series")]
    inputs = [torch.tensor(each[:length]) for length in (40, 70) for each in series]
    pipeline = library.BaseChronosPipeline.from_pretrained("amazon/chronos-bolt-tiny")
    direct = pipeline.predict_quantiles(inputs, prediction_length=14, quantile_levels=LEVELS)[0].numpy()
    np.testing.assert_allclose(ours(run.forecasts, name), np.sort(direct).clip(0).ravel(), rtol=1e-4, atol=1e-3)
    outer = run.forecasts.filter(pl.col("quantile") >= 0.9, horizon=7).group_by("quantile").agg(pl.mean("value"))
    assert outer["value"].n_unique() == 4  # its own levels end at 90%


def test_chronos2_from_a_folder_is_shown_indicators_and_known_inputs_in_one_batch(tiny_chronos2, monkeypatch):
    from chronos import Chronos2Pipeline

    random, name = np.random.default_rng(0), f"chronos2:{tiny_chronos2}"
    data = waves(count=1).with_columns(visits=random.poisson(50, 90), planned=random.poisson(9, 90))
    calls, predict = [], Chronos2Pipeline.predict
    monkeypatch.setattr(Chronos2Pipeline, "predict", lambda *given, **more: calls.append(1) or predict(*given, **more))
    chronos._pipeline.cache_clear()
    run = wardcast.backtest(
        data, name, origins="40,60", horizons="1:16", indicators="visits", known="planned", target="hospitalized"
    )
    assert (len(calls), chronos._pipeline.cache_info().misses) == (1, 1)
    beds, visits, planned = (data[column].to_numpy().astype(float) for column in ("hospitalized", "visits", "planned"))
    inputs = [
        {
            "target": beds[:now],
            "past_covariates": {"visits": visits[:now], "planned": planned[:now]},
            "future_covariates": {"planned": planned[now : now + 16]},
        }
        for now in (40, 60)
    ]
    pipeline, levels = Chronos2Pipeline.from_pretrained(tiny_chronos2), wardcast.LEVELS.tolist()

    def direct(inputs):
        found = np.sort(np.vstack(pipeline.predict_quantiles(inputs, 16, levels)[0])).clip(0)
        return found[..., np.isin(levels, LEVELS)].ravel()

    np.testing.assert_allclose(ours(run.forecasts, name), direct(inputs), rtol=1e-4, atol=1e-3)
    assert not np.allclose(ours(run.forecasts, name), direct([each["target"] for each in inputs]), rtol=0.01)


def test_missing_weights_are_one_message_and_no_fallback(tmp_path):
    pytest.importorskip("chronos")
    for model in (f"chronos2:{tmp_path}", replace(wardcast.forecaster("chronos2"), checkpoint="./nowhere")):
        with raises("the weights .* cannot be loaded .* name their folder as chronos2:FOLDER"):
            wardcast.forecast(waves(), model)


def test_a_missing_extra_is_one_message(monkeypatch, cli, tmp_path):
    monkeypatch.setitem(sys.modules, "chronos", None)
    chronos._pipeline.cache_clear()
    waves().write_csv(tmp_path / "beds.csv")
    result = cli("forecast", tmp_path / "beds.csv", "--model", "chronos2")
    assert (result.code, result.out) == (2, "")
    assert 'pip install ".[pretrained]"' in result.err
