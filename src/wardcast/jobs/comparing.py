"""What `backtest` and `study` share: from data and models to a scored run."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from wardcast.data.forecasts import LEVELS, Prediction
from wardcast.data.observations import Observations
from wardcast.engine.predicting import predict
from wardcast.engine.schedule import Schedule
from wardcast.engine.tables import as_forecasts
from wardcast.ensembles.saved import weights_table
from wardcast.errors import logger, setting
from wardcast.jobs.results import assemble_run
from wardcast.jobs.resuming import EarlierWork
from wardcast.runs import Run
from wardcast.runtime import progress
from wardcast.scoring import rank_models, score_forecasts

_log = logger(__name__)
_FORECASTS_SCORED_AT_ONCE = 40_000
_FALLBACKS_WORTH_A_WARNING = 0.05


def compare(
    kind: str, record: dict[str, Any], observations: Observations, schedule: Schedule, earlier: EarlierWork
) -> Run:
    lineup, tasks = earlier.lineup, schedule.tasks
    ensembles = {name: model.members for name, model in lineup.items() if model.members}
    for members in dict.fromkeys(ensembles.values()):
        names = [name for name in ensembles if ensembles[name] == members]
        _log.info("Members of %s: %s (see %s).", ", ".join(names), ", ".join(members), setting("members"))
    predictions = predict(observations, earlier.plan, lineup, schedule, earlier.parts, earlier.take_up())
    earlier.keep_unlisted(predictions, tasks)
    for name, prediction in predictions.items():
        warn_of_fallbacks(name, prediction)

    listed = {name: predictions[name] for name, model in lineup.items() if model.listed}
    forecasts = as_forecasts(listed, tasks, LEVELS, observations.step_days)
    weights = [weights_table(name, ensembles[name], each.weights) for name, each in listed.items() if each.weights]
    disagreement = [
        tasks.select(pl.lit(name).alias("model"), pl.all(), disagreement=listed[name].disagreement)
        for name in ensembles
    ]
    return replace(
        assemble_run(kind, record, observations, forecasts, score_predictions(listed, tasks, observations)),
        models={name: lineup[name].as_record(each.seconds) for name, each in listed.items()},
        weights=pl.concat(weights) if weights else None,
        disagreement=pl.concat(disagreement) if disagreement else None,
    )


def warn_of_fallbacks(name: str, prediction: Prediction, tolerated: float = _FALLBACKS_WORTH_A_WARNING) -> None:
    reasons = Counter(sorted(filter(None, prediction.fallbacks)))
    if (share := reasons.total() / len(prediction.fallbacks)) > tolerated:
        commonest = reasons.most_common(1)[0][0]
        _log.warning("The baseline stood in for %s on %.0f%% of forecasts, mostly: %s", name, 100 * share, commonest)


def score_predictions(
    predictions: Mapping[str, Prediction], tasks: pl.DataFrame, observations: Observations
) -> pl.DataFrame:
    """Score a slice of the tasks at a time, so that the long forecast table is never in memory whole."""
    size = max(1, _FORECASTS_SCORED_AT_ONCE // len(predictions))
    slices = [slice(start, start + size) for start in range(0, tasks.height, size)]
    scores = []
    with progress.track("Scoring", len(slices)) as advance:
        for rows in slices:
            sliced = {name: prediction.rows(rows) for name, prediction in predictions.items()}
            forecasts = as_forecasts(sliced, tasks[rows], LEVELS, observations.step_days).collect()
            scores.append(score_forecasts(forecasts, observations.only(tasks[rows]["series"].unique())))
            advance(1)
    return rank_models(pl.concat(scores).sort("model", maintain_order=True))  # no slice shows which models failed
