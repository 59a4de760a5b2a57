"""Compare models on the past of any series table."""

from pathlib import Path
from typing import Any

from wardcast.data.observations import Observations
from wardcast.engine import schedule
from wardcast.engine.naming import DEFAULT_MODEL, ModelSources
from wardcast.engine.plan import Plan
from wardcast.engine.predicting import may_pool
from wardcast.errors import InputError
from wardcast.jobs.comparing import compare
from wardcast.jobs.inputs import load_observations
from wardcast.jobs.results import publish
from wardcast.jobs.resuming import EarlierWork
from wardcast.reading import DataSource
from wardcast.runs import LATE_TABLES, ROLES, Run
from wardcast.runtime.folders import claim, fingerprint
from wardcast.runtime.keywords import takes

_DEFAULT_MODELS = "auto,classic,ensemble_median"


@takes(Plan, without=("draws",))
def backtest(
    data: DataSource,
    models: ModelSources | None = None,
    *,
    target: str | None = None,
    population: float | None = None,
    out: str | Path | None = None,
    **settings: Any,
) -> Run:
    """Forecast from rolling origins with each model, score the forecasts and rank the models.

    Args:
        data: A file, a Polars or pandas frame, or what `read` returned.
        models: Names, groups, `file.py:Class` references or forecasters; or a mapping from your names to those.
            By default `auto`, the `classic` models and `ensemble_median`; for a nowcast alone, `auto`.
        target: The column to forecast, where the data leave a doubt.
        population: The people at risk in each series, for the mechanistic models and as the ceiling of forecasts.
        out: A folder for the results and the report. A run that was stopped there is resumed.
    """
    plan = Plan.of(_DEFAULT_MODELS if models is None else models, **settings)
    observations = load_observations(data, target, population, plan)
    horizons = schedule.choose_horizons(plan.horizons, observations, daily="7,14")
    if models is None and horizons[-1] <= 0 and observations.unfinished is None:  # every model has the same nowcast
        plan = Plan.of(DEFAULT_MODEL, **settings)
    origins = schedule.default_origins(observations, horizons) if plan.origins is None else plan.origins
    origins = schedule.spell_origins(origins)
    rolling = schedule.rolling(observations, origins, horizons, plan.min_level)
    if plan.saved_weights and plan.saved_weights.seen_at(observations, rolling.origins).any():
        raise InputError(
            f"{plan.saved_weights.place}: these were learned from the same series, on dates after the origins, so the "
            "scores would flatter them. Use later --origins or other data, or drop the flag to learn out of sample."
        )
    record = {
        "data": fingerprint(observations.frame),
        "target": observations.target,
        "origins": origins,
        "horizons": horizons.tolist(),
        "min_level": float(plan.min_level),
        "pool": may_pool(observations, plan),
        "seed": int(plan.seed),
        "intervals": plan.intervals,
        **_unusual_roles(observations),
        **_late_reports(observations, plan),
    }
    folder = None if out is None else Path(out)
    with claim(folder, "backtest", record) as parts:
        earlier = EarlierWork(folder, parts, plan, observations.indicators)
        run = compare("backtest", record, observations, rolling, earlier)
        publish(run, folder)
    return run


def _late_reports(observations: Observations, plan: Plan) -> dict[str, Any]:
    """Nothing for settled data, so that the folders of the first release still resume."""
    tables = {name: getattr(observations, name) for name in LATE_TABLES}
    record: dict[str, Any] = {name: fingerprint(table) for name, table in tables.items() if table is not None}
    return record | ({} if observations.versions is None else {"nowcast": bool(plan.nowcast)})


def _unusual_roles(observations: Observations) -> dict[str, Any]:
    """The roles that the table alone would not give. A folder whose record names none has the usual ones."""
    usual = Observations(observations.frame, observations.target, observations.step_days)
    roles = {role: getattr(observations, role) for role in ROLES if role not in ("unit", "window")}
    return {role: value for role, value in roles.items() if value != getattr(usual, role)}
