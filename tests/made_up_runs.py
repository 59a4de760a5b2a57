"""Runs with known answers, for the tests of the report. Each model errs by a chosen factor and spread."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy.special import ndtri

from wardcast.data.forecasts import FORECAST_SCHEMA, LEVELS, REGIMES
from wardcast.data.observations import Observations
from wardcast.runs import Run, worlds_of
from wardcast.runtime.folders import write_record
from wardcast.scoring import leaderboard, score_forecasts

START = date(2021, 3, 1)
# name: (standard deviation of the log error, the one that the model claims)
MODELS = {"moving_average": (0.6, 0.1), "sharp": (0.05, 0.05), "vague": (0.15, 0.6)}


def waves(names, steps=140, step_days=1, target="hospitalized", simulated=False):
    rng, step, frames = np.random.default_rng(1), np.arange(steps), []
    for name in names:
        peak, width = rng.uniform(0.35, 0.65) * steps, rng.uniform(0.12, 0.2) * steps
        counts = np.round(5 + rng.uniform(300, 900) * np.exp(-(((step - peak) / width) ** 2) / 2))
        dates = [START + timedelta(days=int(index) * step_days) for index in step]
        frame = pl.DataFrame({"series": name, "date": dates, "observed": counts})
        if simulated:
            frame = frame.with_columns(r_eff=np.exp((peak - step) / width / 2), mobility=1 + np.sin(step / 30) / 2)
        frames.append(frame)
    return Observations(pl.concat(frames).sort("series", "date"), target, step_days)


def forecasts_of(observations, models=MODELS, horizons=(7, 14), every=14, levels=LEVELS):
    frame, step, rng = observations.frame, observations.step_days, np.random.default_rng(2)
    origins = frame.filter(pl.int_range(pl.len()).over("series") % every == every - 1).select("series", origin="date")
    tasks = (
        origins.join(pl.DataFrame({"horizon": horizons}), how="cross")
        .with_columns(target_date=pl.col("origin") + pl.duration(days=pl.col("horizon") * step))
        .join(frame.select("series", "observed", target_date="date"), on=["series", "target_date"])
        .sort("series", "origin", "horizon")
    )
    tables = []
    for model, (error, claimed) in models.items():
        own = np.array([0.5]) if claimed is None else np.asarray(levels)
        centre = tasks["observed"].to_numpy() * np.exp(error * rng.standard_normal(tasks.height))
        values = centre[:, None] * np.exp((claimed or 0) * ndtri(own))
        rows = tasks[np.repeat(np.arange(tasks.height), len(own))]
        quantile = np.tile(own, tasks.height)
        tables.append(rows.with_columns(model=pl.lit(model), quantile=quantile, value=values.ravel(), fallback=None))
    return pl.concat(tables).select(list(FORECAST_SCHEMA)).cast(FORECAST_SCHEMA)


def run_of(observations, forecasts, kind="backtest", settings=None):
    scores = score_forecasts(forecasts, observations)
    return Run(kind, settings or {}, observations, forecasts.lazy(), scores, leaderboard(scores))


def plain_run(series=12, models=MODELS, horizons=(7, 14), every=14):
    observations = waves([f"ward {index:02}" for index in range(series)])
    return run_of(observations, forecasts_of(observations, models, horizons, every))


def full_run(odd="odd"):
    """A run with something for every chart. `odd` names a series, a model, a pattern, the target and a reason."""
    outbreaks = [odd, *(f"outbreak {index}" for index in range(11))]
    scenarios = pl.DataFrame(
        [
            (name + suffix, name, odd if index % 2 else "seasonal", noise)
            for index, name in enumerate(outbreaks)
            for suffix, noise in (("", 0.0), (" noisy", 0.2))
        ],
        schema=["series", "outbreak", "mobility", "noise"],
        orient="row",
    )
    observations = waves(scenarios["series"], target=odd, simulated=True)
    frame = observations.frame.with_columns(truth="observed")
    observations = replace(observations, frame=frame, worlds=worlds_of(scenarios))
    models = MODELS | {odd: (0.3, 0.3), "wild": (6, 0.1), "ensemble_wis": (0.1, 0.1), "ensemble_linear": (0.1, None)}
    fails = (pl.col("model") == odd) & (pl.col("origin") < START + timedelta(days=30))
    forecasts = forecasts_of(observations, models).with_columns(fallback=pl.when(fails).then(pl.lit(odd)))
    run = run_of(observations, forecasts, "study", {odd: odd})
    weights = [
        ("ensemble_wis", 7, None, "sharp", 1.0),
        ("ensemble_wis", 14, None, "sharp", 0.6),
        ("ensemble_wis", 14, None, odd, 0.4),
        ("ensemble_rank", 7, REGIMES[0], "vague", 1.0),
    ]
    return replace(
        run,
        models={model: {"seconds": 3.0**index} for index, model in enumerate(models)},
        scenarios=scenarios,
        weights=pl.DataFrame(weights, schema=["model", "horizon", "regime", "member", "weight"], orient="row"),
        disagreement=run.scores.filter(model="ensemble_wis").select(
            "model", "series", "origin", "horizon", disagreement=pl.col("absolute_error") / pl.col("observed") * 3
        ),
    )


def made_up_design(folder):
    """The folder of a three-step MCMC search."""
    sets = {"parameters": ["a, b, c, d", "a, b, c, e", "a, b, e, f"], "diversity": [900.0, 700.0, 400.0]}
    pl.DataFrame(sets | {"distance": "l2", "rank": [1, 2, 3]}).write_csv(folder / "ranking.csv")
    pl.DataFrame(sets).reverse().with_row_index("step").write_csv(folder / "trace.csv")
    names = ["default", "a×2", "a×0.5, b×2", "rel_symp_prob×0.5, rel_severe_prob×0.5, rel_crit_prob×2, sym2sev×0.5"]
    curves = waves(names).frame.rename({"observed": "hospitalized"})
    curves.join(pl.DataFrame({"distance": ["l1", "l2"]}), how="cross").write_parquet(folder / "diverse.parquet")
    write_record(folder, {"kind": "design", "settings": {"search": "mcmc", "distance": "l2"}, "complete": True})
    return folder
