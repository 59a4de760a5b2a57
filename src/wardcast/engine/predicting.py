"""Asking each model of a lineup at each origin of a schedule."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from wardcast.data.forecasts import TASK_COLUMNS, Prediction
from wardcast.data.history import Memo
from wardcast.data.observations import Observations
from wardcast.engine.batches import Batch, divide
from wardcast.engine.blending import Blender
from wardcast.engine.late_reports import LateReports
from wardcast.engine.models import Model
from wardcast.engine.own_models.hosting import host
from wardcast.engine.plan import Plan
from wardcast.engine.schedule import Schedule
from wardcast.engine.tables import restored, stored
from wardcast.errors import logger
from wardcast.forecasters.abilities import abilities
from wardcast.forecasters.hindcasts import HindcastStore
from wardcast.runtime import progress
from wardcast.runtime.folders import Parts
from wardcast.runtime.threads import one_thread

_log = logger(__name__)


def predict(
    observations: Observations,
    plan: Plan,
    lineup: Mapping[str, Model],
    schedule: Schedule,
    parts: Parts | None = None,
    known: Mapping[str, Prediction] = {},
    memo: Memo | None = None,
) -> dict[str, Prediction]:
    """Each model's predictions, in the order of the schedule's tasks.

    Finished batches are kept in `parts`, and found there after an interruption. The `known` models are not asked.
    What a `memo`'s store of hindcasts holds for these observations is not asked for, and the rest is added to it.
    """
    wanted = {name: model for name, model in lineup.items() if name not in known}
    schedule = replace(schedule, origins=observations.with_as_of(schedule.origins))
    own = None if memo is None else memo.setdefault(observations, {})
    late = LateReports.of(observations, schedule.origins, plan.nowcast, may_pool(observations, plan), own)
    ask = partial(_ask, observations, plan, wanted, late, parts or Parts(), memo)
    predictions = {**known, **(ask(schedule) if own is None else _through_store(ask, wanted, schedule, plan, own))}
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


def _through_store(
    ask: Callable[[Schedule], dict[str, Prediction]],
    models: Mapping[str, Model],
    schedule: Schedule,
    plan: Plan,
    memo: Memo,
) -> dict[str, Prediction]:
    stores = {
        name: HindcastStore(memo, (name, model.definition, schedule.draws), plan.levels)
        for name, model in models.items()
        if model.forecaster
    }
    origins = schedule.origins.rows()
    lacking = np.any([store.lacking(origins, schedule.horizons) for store in stores.values()], axis=0)
    for pattern in np.unique(lacking[lacking.any(axis=1)], axis=0):  # the origins that lack the same horizons
        alike = (lacking == pattern).all(axis=1)
        part = replace(schedule, origins=schedule.origins.filter(alike), horizons=schedule.horizons[pattern])
        for name, prediction in ask(part).items():
            stores[name].add(part.origins.rows(), part.horizons, prediction)
    return {name: store.get(origins, schedule.horizons) for name, store in stores.items()}


def _ask(
    observations: Observations,
    plan: Plan,
    models: Mapping[str, Model],
    late: LateReports,
    parts: Parts,
    memo: Memo | None,
    schedule: Schedule,
) -> dict[str, Prediction]:
    forecasters = {name: model.forecaster for name, model in models.items() if model.forecaster}
    several, baseline = observations.frame["series"].n_unique() > 1, plan.baseline.forecaster
    assert baseline
    several &= bool(schedule.horizons[-1] > 0 or observations.unfinished_days)  # a nowcast alone asks no model
    pooling = several and may_pool(observations, plan)
    ways = {
        name: (pooling and able.pools, able.forecasts_many)
        for name, each in forecasters.items()
        if (able := abilities(each))
    }
    divided = {way: divide(observations, schedule, late, *way) for way in set(ways.values())}
    batches = {
        name: {
            f"{name}\n{models[name].definition}\n{_extent(share[1])}": Batch(
                *share, ways[name][0], forecaster, baseline, plan.levels, plan.seed, memo
            )
            for share in divided[ways[name]]
        }
        for name, forecaster in forecasters.items()
    }
    # Models take turns, so the time left is estimated well and workers compile different kernels at first.
    turns = [(number / len(own), *entry) for own in batches.values() for number, entry in enumerate(own.items())]
    waiting = [(key, batch) for _, key, batch in sorted(turns, key=lambda turn: turn[0]) if key not in parts]
    if len(waiting) < len(turns):
        _log.info("Resuming: %d of %d batches are already done.", len(turns) - len(waiting), len(turns))
    try:
        for is_here, workers in ((False, plan.workers), (True, replace(plan.workers, jobs=1))):
            chosen = [(key, batch) for key, batch in waiting if abilities(batch.forecaster).in_process == is_here]
            for position, prediction in workers.run(Batch.run, [batch for _, batch in chosen], "Forecasting"):
                key, batch = chosen[position]
                parts[key] = stored(prediction, batch.schedule.tasks)
    finally:
        host.stop_all()
    tables = {name: (parts[key] for key in own) for name, own in batches.items()}
    return {name: restored(pl.concat(own, how="diagonal").sort(TASK_COLUMNS)) for name, own in tables.items()}


def _extent(schedule: Schedule) -> str:
    """Tells one batch from another among a job's parts."""
    return f"{schedule.origins.row(0)} {schedule.origins.height} {schedule.horizons.tolist()}"
