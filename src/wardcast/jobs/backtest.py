"""Compare models on the past of any series table."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from wardcast.data.observations import Observations
from wardcast.engine import schedule
from wardcast.engine.naming import DEFAULT_MODEL, ModelSources
from wardcast.engine.plan import Plan
from wardcast.engine.predicting import may_pool
from wardcast.errors import InputError, setting
from wardcast.jobs.check_planning import check_planning, require_every_step
from wardcast.jobs.comparing import compare
from wardcast.jobs.inputs import capacities_of, read_request
from wardcast.jobs.results import publish
from wardcast.jobs.resuming import EarlierWork, data_settings, resumed
from wardcast.planning.checks import PlanningCheck
from wardcast.planning.paths import require_room
from wardcast.reading import DataSource
from wardcast.reading.variables.capacities import read_capacities
from wardcast.request.plan import RollingOptions
from wardcast.request.requests import BacktestRequest
from wardcast.runs import Run
from wardcast.runtime.files import write_table
from wardcast.runtime.keywords import takes

DEFAULT_MODELS = "auto,classic,ensemble_median"


@takes(BacktestRequest)
def backtest(data: DataSource | None = None, models: ModelSources | None = None, **keywords: Any) -> Run:
    """Forecast from rolling origins with each model, score the forecasts and rank the models.

    With a capacity, the cases of `check_planning` are written to `planning.csv` in `out` too.
    """
    return run_backtest(BacktestRequest.of(data=data, models=models, **keywords))[0]


def run_backtest(request: BacktestRequest) -> tuple[Run, PlanningCheck | None, Path | None]:
    """Make the run, and give its folder. With a capacity, its planning figures are checked too."""
    plan = Plan.of(DEFAULT_MODELS if request.models is None else request.models, **request.given(RollingOptions))
    observations = read_request(request)
    if request.saved and request.out and str(request.out) == str(request.saved.keywords.get("out")):
        # A folder holds one run, and saved settings are used again on new data.
        request = replace(request, out=request.out / f"{observations.frame.select(pl.max('date')).item()}")
    (capacity,) = capacities_of(request, [observations])
    if capacity is None:
        if "draws" in request.given():
            raise InputError(
                f"{setting('draws')} is for the planning figures. Add {setting('capacity')}, or leave it out."
            )
        return _backtest(request, plan, observations, daily="7,14"), None, request.out
    # What the check would refuse is refused before the work.
    if request.out is None:
        raise InputError(
            f"{setting('capacity')}: needs a folder. Give {setting('out')}, or call check_planning on the run."
        )
    require_every_step(horizons := schedule.choose_horizons(plan.horizons, observations, daily="1:14"))
    require_room(observations, observations.frame["series"].n_unique(), horizons[horizons > 0], plan.draws)
    read_capacities(capacity, observations)
    run = _backtest(request, plan, observations.by_highest_day(), daily="1:14")
    check = check_planning(run, capacity, draws=plan.draws)
    write_table(check.cases, request.out / "planning.csv")
    return run, check, request.out


def _backtest(request: BacktestRequest, plan: Plan, observations: Observations, daily: str) -> Run:
    folder = request.out
    horizons = schedule.choose_horizons(plan.horizons, observations, daily)
    if (
        request.models is None and horizons[-1] <= 0 and observations.unfinished is None
    ):  # every model has the same nowcast
        plan = Plan.of(DEFAULT_MODEL, **request.given(RollingOptions))
    origins = schedule.default_origins(observations, horizons) if plan.origins is None else plan.origins
    origins = schedule.spell_origins(origins)
    rolling = schedule.rolling(observations, origins, horizons, plan.min_level)
    if plan.saved_weights and plan.saved_weights.seen_at(observations, rolling.origins).any():
        raise InputError(
            f"{plan.saved_weights.place}: these were learned from the same series, on dates after the origins, so the "
            f"scores would flatter them. Use later {setting('origins')} or other data, or leave out "
            f"{setting('weights')} to learn out of sample."
        )
    record = {
        **data_settings(observations),
        "origins": origins,
        "horizons": horizons.tolist(),
        "min_level": float(plan.min_level),
        "pool": may_pool(observations, plan),
        "seed": int(plan.seed),
        "intervals": plan.intervals,
        **({} if observations.versions is None else {"nowcast": bool(plan.nowcast)}),
    }
    with resumed(folder, "backtest", record) as parts:
        earlier = EarlierWork(folder, parts, plan, observations.inputs)
        run = compare("backtest", record, observations, rolling, earlier)
        publish(run, folder)
    return run
