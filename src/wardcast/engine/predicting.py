"""Asking each model of a lineup at each origin of a schedule."""

import logging
import time
from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from wardcast.data.forecasts import TASK_COLUMNS, Prediction, pools
from wardcast.data.observations import Observations
from wardcast.engine.batches import Batch, divide
from wardcast.engine.blending import Blender
from wardcast.engine.late_reports import LateReports
from wardcast.engine.models import Model
from wardcast.engine.own_models.hosting import host
from wardcast.engine.plan import Plan
from wardcast.engine.schedule import Schedule
from wardcast.engine.tables import restored, stored
from wardcast.runtime import progress
from wardcast.runtime.folders import Parts
from wardcast.runtime.threads import one_thread

_log = logging.getLogger(__name__)


def predict(
    observations: Observations,
    plan: Plan,
    lineup: Mapping[str, Model],
    schedule: Schedule,
    parts: Parts | None = None,
    known: Mapping[str, Prediction] = {},
) -> dict[str, Prediction]:
    """Each model's predictions, in the order of the schedule's tasks.

    Finished batches are kept in `parts`, and found there after an interruption. The `known` models are not asked.
    """
    wanted = {name: model for name, model in lineup.items() if name not in known}
    schedule = replace(schedule, origins=observations.with_as_of(schedule.origins))
    late = LateReports.of(observations, schedule.origins, plan.nowcast, may_pool(observations, plan))
    predictions = {**known, **_ask(observations, plan, wanted, schedule, late, parts or Parts())}
    if ensembles := {name: model for name, model in lineup.items() if model.members}:
        blender = Blender(observations, schedule, late, plan.levels)
        with progress.track("Combining", len(ensembles)) as advance, one_thread():
            for name, model in ensembles.items():
                start = time.thread_time()
                blended = blender.blend(name, model, [predictions[member] for member in model.members])
                predictions[name] = replace(blended, seconds=time.thread_time() - start)
                advance(1)
    return predictions


def may_pool(observations: Observations, plan: Plan) -> bool:
    """Whether the series are taken for locations of one world."""
    return not (observations.worlds or observations.simulated) if plan.pool is None else plan.pool


def _ask(
    observations: Observations,
    plan: Plan,
    models: Mapping[str, Model],
    schedule: Schedule,
    late: LateReports,
    parts: Parts,
) -> dict[str, Prediction]:
    forecasters = {name: model.forecaster for name, model in models.items() if model.forecaster}
    several, baseline = observations.frame["series"].n_unique() > 1, plan.baseline.forecaster
    assert baseline
    several &= bool(schedule.horizons[-1] > 0 or observations.unfinished_days)  # a nowcast alone asks no model
    pooled = {name: several and may_pool(observations, plan) and pools(each) for name, each in forecasters.items()}
    divided = {way: divide(observations, schedule, late, way) for way in set(pooled.values())}
    batches = {
        name: {
            f"{name}\n{models[name].definition}\n{number}": Batch(
                *share, pooled[name], forecaster, baseline, plan.levels, plan.seed
            )
            for number, share in enumerate(divided[pooled[name]])
        }
        for name, forecaster in forecasters.items()
    }
    # Models take turns, so the time left is estimated well and workers compile different kernels at first.
    turns = [(number / len(own), *entry) for own in batches.values() for number, entry in enumerate(own.items())]
    waiting = [(key, batch) for _, key, batch in sorted(turns, key=lambda turn: turn[0]) if key not in parts]
    if len(waiting) < len(turns):
        _log.info("Resuming: %d of %d batches are already done.", len(turns) - len(waiting), len(turns))
    try:
        for position, prediction in plan.workers.run(Batch.run, [batch for _, batch in waiting], "Forecasting"):
            key, batch = waiting[position]
            parts[key] = stored(prediction, batch.schedule.tasks)
    finally:
        host.stop_all()
    tables = {name: (parts[key] for key in own) for name, own in batches.items()}
    return {name: restored(pl.concat(own, how="diagonal").sort(TASK_COLUMNS)) for name, own in tables.items()}
