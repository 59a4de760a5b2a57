"""Whether a backtest's planning figures came true."""

from pathlib import Path

import numpy as np
import polars as pl

from wardcast.data.forecasts import LEVELS
from wardcast.data.history import Integers
from wardcast.engine.plan import Plan
from wardcast.engine.schedule import Schedule
from wardcast.engine.tables import from_forecasts
from wardcast.errors import InputError, logger, setting
from wardcast.planning.checks import PlanningCheck
from wardcast.planning.past import PastForecasts
from wardcast.reading.variables.capacities import Capacity, read_capacities
from wardcast.runs import Run
from wardcast.scoring.failures import failed_models

_log = logger(__name__)


def check_planning(
    run: Run | str | Path, capacity: Capacity | None = None, *, draws: int | None = None
) -> PlanningCheck:
    """Work out the planning figures at each origin of a backtest, and set them beside what happened.

    Args:
        run: A backtest or its folder, with every horizon from 1 to its last, such as `"1:14"`.
        capacity: As in `outlook`. Each origin has the capacity that it had then.
        draws: The sample paths of each forecast. By default 1,000.
    """
    run = run if isinstance(run, Run) else Run.open(run)
    if run.kind not in ("backtest", "study"):
        raise InputError(f"Planning figures are checked on a backtest, and this run was made by '{run.kind}'.")
    plan = Plan({}, draws=Plan.draws if draws is None else draws, seed=run.settings["seed"])
    ahead = run.forecast_scan.filter(pl.col("horizon") > 0)
    tasks = ahead.select("series", "origin", "horizon").unique().collect()
    horizons = tasks["horizon"].unique().sort().to_numpy()
    require_every_step(horizons)
    schedule, pasts = Schedule(tasks.select("series", "origin").unique().sort("series", "origin"), horizons), {}
    failed = failed_models(run.scores)
    for model in run.models:
        quantiles = from_forecasts(ahead, model)["quantiles"].to_numpy()
        if model in failed:
            _log.warning("%s failed on every task, so it has no planning figures.", model)
        elif quantiles.shape[1] == len(LEVELS):
            pasts[model] = PastForecasts(schedule, quantiles.reshape(schedule.origins.height, len(horizons), -1))
        else:
            _log.warning("%s gives no intervals, so it has no planning figures.", model)
    if not pasts:
        raise InputError(f"No model gives intervals, so no chance can be told. Choose other {setting('models')}.")
    capacities = None if capacity is None else read_capacities(capacity, run.observations)
    check = PlanningCheck.of(pasts, run.observations, capacities, plan.draws, plan.seed)
    if check.cases.is_empty():
        raise InputError(
            f"No origin has an observation at every horizon. Choose earlier {setting('origins')} or fewer "
            f"{setting('horizons')}."
        )
    return check


def require_every_step(horizons: Integers) -> None:
    ahead = horizons[horizons > 0]
    if not len(ahead) or not np.array_equal(ahead, np.arange(1, len(ahead) + 1)):
        last = ahead[-1] if len(ahead) else 14
        raise InputError(f"{setting('horizons')}: planning figures need every step up to the last. Give 1:{last}.")
