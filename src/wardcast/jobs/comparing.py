"""What `backtest` and `study` share: from data and models to a scored run."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from wardcast import progress
from wardcast.backtesting.answers import as_forecasts
from wardcast.backtesting.engine import Engine, Results
from wardcast.backtesting.lineup import Lineup
from wardcast.backtesting.naming import split_names
from wardcast.forecasts import TASK_COLUMNS
from wardcast.jobs.results import assemble_run
from wardcast.jobs.resuming import EarlierWork
from wardcast.runs import Run
from wardcast.scoring import score_forecasts

_log = logging.getLogger(__name__)
_FORECASTS_SCORED_AT_ONCE = 40_000
_FALLBACKS_WORTH_A_WARNING = 0.05


def compare(
    kind: str, settings: dict[str, Any], engine: Engine, lineup: Lineup, earlier: EarlierWork, redo: str | Sequence[str]
) -> Run:
    for members in dict.fromkeys(tuple(recipe.members) for recipe in lineup.ensembles.values()):
        names = [name for name, recipe in lineup.ensembles.items() if tuple(recipe.members) == members]
        _log.info("Members of %s: %s.", ", ".join(names), ", ".join(members))
    results = engine.run(lineup, earlier.take_up(lineup, split_names(redo)))
    earlier.keep_unlisted(lineup, results)
    answers = {name: results.answers[name] for name in lineup.listed}
    for name, table in results.answers.items():
        warn_of_fallbacks(name, table["fallback"])
    forecasts = as_forecasts(answers, engine.levels, engine.observations.step_days)
    run = assemble_run(kind, settings, engine.observations, forecasts, scores=_score(answers, engine))
    weights = [table for table in results.weights.values() if table.height]
    disagreement = [
        answers[name].select(pl.lit(name).alias("model"), *TASK_COLUMNS, "disagreement") for name in lineup.ensembles
    ]
    return replace(
        run,
        models={name: _describe(name, lineup, earlier, results) for name in lineup.listed},
        weights=pl.concat(weights) if weights else None,
        disagreement=pl.concat(disagreement) if disagreement else None,
    )


def warn_of_fallbacks(name: str, reasons: pl.Series, tolerated: float = _FALLBACKS_WORTH_A_WARNING) -> None:
    share = 1 - reasons.null_count() / len(reasons)
    if share > tolerated:
        commonest = reasons.drop_nulls().mode().sort()[0]
        _log.warning("The baseline stood in for %s on %.0f%% of forecasts, mostly: %s", name, 100 * share, commonest)


def _score(answers: Mapping[str, pl.DataFrame], engine: Engine) -> pl.DataFrame:
    """Score a slice of the tasks at a time, so that the long forecast table is never in memory whole."""
    size = max(1, _FORECASTS_SCORED_AT_ONCE // len(answers))
    starts = range(0, next(iter(answers.values())).height, size)
    scores = []
    with progress.track("Scoring", len(starts)) as advance:
        for start in starts:
            sliced = {name: table.slice(start, size) for name, table in answers.items()}
            forecasts = as_forecasts(sliced, engine.levels, engine.observations.step_days).collect()
            series = next(iter(sliced.values()))["series"].unique().implode()
            frame = engine.observations.frame.filter(pl.col("series").is_in(series))
            scores.append(score_forecasts(forecasts, replace(engine.observations, frame=frame)))
            advance(1)
    return pl.concat(scores).sort("model", maintain_order=True)


def _describe(name: str, lineup: Lineup, earlier: EarlierWork, results: Results) -> dict[str, Any]:
    seconds = round(results.seconds[name], 3)
    if name in lineup.ensembles:
        definition = f"{name} of {', '.join(lineup.ensembles[name].members)}"
        return {"definition": definition, "options": lineup.ensemble_options, "seconds": seconds}
    if name in lineup.components:
        return {"definition": lineup.components[name].definition, "seconds": seconds}
    return earlier.models[name]
