"""Compare models on the past of any series table."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from wardcast.backtesting import schedule
from wardcast.backtesting.engine import Engine
from wardcast.backtesting.isolation import DEFAULT_TIME_LIMIT
from wardcast.backtesting.lineup import Selection
from wardcast.backtesting.naming import Models
from wardcast.backtesting.schedule import Counts
from wardcast.errors import InputError
from wardcast.folders import claim, fingerprint
from wardcast.jobs.comparing import compare
from wardcast.jobs.inputs import WeightsSource, load_observations, load_weights
from wardcast.jobs.results import publish
from wardcast.jobs.resuming import EarlierWork
from wardcast.parallel import Workers
from wardcast.reading import DataSource
from wardcast.runs import Run

_DEFAULT_MODELS = "auto,classic,ensemble_median"


def backtest(
    data: DataSource,
    models: Models | None = None,
    *,
    origins: Counts | None = None,
    horizons: Counts | None = None,
    min_level: float = 0,
    intervals: str = "prediction",
    members: Models | None = None,
    weights: WeightsSource | None = None,
    target: str | None = None,
    population: float | None = None,
    pool: bool | None = None,
    seed: int = 0,
    time_limit: float = DEFAULT_TIME_LIMIT,
    out: str | Path | None = None,
    redo: str | Sequence[str] = (),
    jobs: int | None = None,
    scheduler: Any = None,
) -> Run:
    """Forecast from rolling origins with each model, score the forecasts and rank the models.

    Args:
        data: A file, a Polars or pandas frame, or what `read` returned.
        models: Names, groups, `file.py:Class` references or forecasters; or a mapping from your names to those.
            By default `auto`, the `classic` models and `ensemble_median`.
        origins: Observations seen, such as `"20:280:20"`, `"60::28"` or a list. By default `"20::20"` (weekly data:
            `"20::4"`), and closer together for short series.
        horizons: Steps ahead, such as `"7,14"` or a list. By default 7 and 14 days, or 1 to 4 weeks.
        min_level: Leave out origins whose last observation is below this.
        intervals: `prediction`, `confidence` or `calibrated`.
        members: The ensembles' members, named as `models` are. By default the classic models; in a run that has only
            some of them, and two or more models besides `auto` and the ensembles, those models.
        weights: An earlier run, or its folder, whose ensemble weights are used instead of learning new ones.
        target: The column to forecast, where the data leave a doubt.
        population: The people at risk in each series, for the mechanistic models and as the ceiling of forecasts.
        pool: Whether models may pool the series as locations. By default they may, unless the data are simulated.
        seed: The seed of every random stream.
        time_limit: The seconds that one of your own models may take for one fit.
        out: A folder for the results and the report. A run that was stopped there is resumed.
        redo: Models to compute again, although the folder has their results.
        jobs: Local processes. By default one for each core.
        scheduler: A Dask scheduler's address, or a `Client`, to run on instead.
    """
    observations = load_observations(data, target, population)
    steps = schedule.parse_horizons(
        horizons if horizons is not None else "7,14" if observations.step_days == 1 else "1:4"
    )
    origins = schedule.default_origins(observations, steps) if origins is None else origins
    origins = schedule.spell_origins(origins)
    plan = schedule.rolling(observations, origins, steps, min_level)
    selection = Selection(
        _DEFAULT_MODELS if models is None else models, intervals, members, load_weights(weights), time_limit
    )
    if selection.weights and selection.weights.seen_at(observations, plan.origins).any():
        raise InputError(
            f"{selection.weights.place}: these were learned from the same series, on dates after the origins, so the "
            "scores would flatter them. Use later --origins or other data, or drop the flag to learn out of sample."
        )
    engine = Engine(observations, plan, Workers(jobs, scheduler), pool, seed)
    settings = {
        "data": fingerprint(observations.frame),
        "target": observations.target,
        "origins": origins,
        "horizons": steps.tolist(),
        "min_level": float(min_level),
        "pool": engine.pooled,
        "seed": int(seed),
        "intervals": intervals,
    }
    folder = None if out is None else Path(out)
    with claim(folder, "backtest", settings) as parts:
        earlier = EarlierWork(folder, parts)
        lineup = selection.resolve(observations.covariates, list(earlier.models))
        run = compare("backtest", settings, replace(engine, parts=parts), lineup, earlier, redo)
        publish(run, folder)
    return run
