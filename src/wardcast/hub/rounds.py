"""Forecasting one target in one round, from nothing but the data that the assignment carries."""

from collections.abc import Mapping
from contextvars import Context
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from wardcast.data.distribution import Distribution
from wardcast.data.history import Floats, Memo
from wardcast.data.observations import KEY, Observations
from wardcast.engine.forecasting import Forecasting
from wardcast.engine.models import Model
from wardcast.engine.plan import Plan
from wardcast.engine.schedule import LONGEST_HORIZON
from wardcast.errors import InputError, setting
from wardcast.hub.cells import MISSING, as_date
from wardcast.hub.outputs import chosen_outputs, levels_for, output_rows
from wardcast.hub.tasks import ModelTask, Round, Target
from wardcast.planning.past import PastForecasts
from wardcast.planning.paths import latest_paths
from wardcast.reading.forecasts.rows import ID_SEPARATOR

_STALE_AFTER_DAYS = 91


@dataclass(frozen=True, eq=False)
class Assignment:
    """`observations` name their series by the cells of the task ids `ids`. `zero` is as from `horizon_zero`.

    The rounds share the `memo`, since their hindcasts are mostly the same. It finds them by the data's contents.
    """

    round: Round
    task: ModelTask
    target: Target
    zero: int
    observations: Observations
    ids: tuple[str, ...]
    plan: Plan
    lineup: Mapping[str, Model]
    memo: Memo

    def forecasting(self, **changes: Any) -> Forecasting:
        """The model on this assignment's data, with these changes to the plan."""
        return Forecasting(_without_negatives(self.observations), replace(self.plan, **changes), self.lineup, self.memo)

    @cached_property
    def nowcasts(self) -> bool:
        """Whether the dates that are already reported are nowcast: only once some value has been revised."""
        versions = self.observations.versions
        if versions is None or not self.plan.nowcast:
            return False
        return bool(versions.filter(variable="observed").drop_nulls("value").select(KEY).is_duplicated().any())


@dataclass(frozen=True, eq=False)
class Answer:
    """The submission's rows as cells; the series that fell back, with why; those left out; those with old data."""

    rows: list[pl.DataFrame]
    fallbacks: dict[str, str]
    left_out: set[str]
    stopped: set[str]


def answer(assignment: Assignment) -> Answer:
    tasks, left_out = _feasible_tasks(assignment)
    if tasks.is_empty():
        return Answer([], {}, left_out, set())
    outputs = chosen_outputs(assignment.task)
    levels = levels_for(outputs)
    quantiles = np.repeat(tasks["reported"].to_numpy()[:, None], len(levels), axis=1)
    ahead = (tasks["steps"] > 0).to_numpy() | assignment.nowcasts
    fallbacks: dict[str, str] = {}
    if ahead.any():
        quantiles[ahead], fallbacks = _forecast(assignment, tasks.filter(ahead), levels)
    cells = tasks.select(assignment.round.task_ids)

    def paths(draws: int) -> Floats:
        values = np.repeat(quantiles[:, :1], draws, axis=1)
        if ahead.any():
            values[ahead] = Context().run(_draw_paths, assignment, tasks.filter(ahead), draws)
        return values

    distribution = Distribution.of(quantiles, tasks.select("series", origin="last"), assignment.observations, levels)
    rows = [output_rows(cells, distribution, paths, output, assignment.round) for output in outputs]
    return Answer(rows, fallbacks, left_out, assignment.observations.stopped.keys() & set(tasks["series"]))


def _without_negatives(seen: Observations) -> Observations:
    versions = None if seen.versions is None else seen.versions.with_columns(pl.col("value").clip(0))
    return replace(seen, frame=seen.frame.with_columns(pl.col("observed").clip(0)), versions=versions)


def _positions(tasks: pl.DataFrame, asked: pl.DataFrame) -> pl.DataFrame:
    """Each task's `series`, and its `index` among those that were asked."""
    wanted = tasks.select("series", horizon="steps")
    return wanted.join(asked.with_row_index(), on=["series", "horizon"], maintain_order="left")


def _draw_paths(assignment: Assignment, tasks: pl.DataFrame, draws: int) -> Floats:
    forecasting, steps = assignment.forecasting(draws=draws), tasks["steps"].unique().to_list()
    paths = latest_paths(forecasting, steps, PastForecasts.of(forecasting, max(steps)))
    return paths.values[_positions(tasks, paths.tasks)["index"]]


def _forecast(assignment: Assignment, tasks: pl.DataFrame, levels: Floats) -> tuple[Floats, dict[str, str]]:
    forecasting = assignment.forecasting(levels=levels)
    # In a context of its own, so that the rounds have one progress bar between them.
    asked, prediction = Context().run(forecasting.latest, tasks["steps"].unique().to_list())
    if prediction.quantiles.shape[1] != len(levels):
        raise InputError(
            f"{setting('model')}: {forecasting.model} gives a point only, and a hub needs quantiles. Choose another."
        )
    rows = _positions(tasks, asked)
    reasons = zip(rows["series"], prediction.fallbacks[rows["index"]], strict=True)
    return prediction.quantiles[rows["index"]], {series: reason for series, reason in reasons if reason}


def _feasible_tasks(assignment: Assignment) -> tuple[pl.DataFrame, set[str]]:
    """The tasks, with `series`, `steps` past its end and what was `reported`; and the series left out."""
    frame, step_days = assignment.observations.frame, assignment.observations.step_days
    ends = frame.group_by("series").agg(last=pl.col("date").max())
    reported = frame.select("series", day="date", reported=pl.col("observed").forward_fill().clip(0))
    tasks = _allowed_tasks(assignment).join(ends, on="series", how="left", maintain_order="left")
    tasks = tasks.join(reported, on=["series", "day"], how="left", maintain_order="left")
    days = (pl.col("day") - pl.col("last")).dt.total_days()
    if (astray := tasks.filter(days % step_days != 0)).height:
        raise InputError(
            f"Round {assignment.round.name}: the target date {astray['day'][0]} is a {astray['day'][0]:%A}, and the "
            f"data's weeks are dated by their {astray['last'][0]:%A}. Give {setting('horizon_zero')}, the days "
            "from a round's date to the data's date for horizon 0."
        )
    current = pl.col("last") >= (assignment.round.day or date.min) - timedelta(days=_STALE_AFTER_DAYS)
    usable = (current & (days.abs() <= LONGEST_HORIZON * step_days)).fill_null(False)
    # Without a nowcast, what is already reported is given only where the hub insists.
    wanted = (pl.col("required") | assignment.nowcasts) & pl.col("reported").is_not_null()
    chosen = tasks.filter(usable, (days > 0) | wanted)
    return chosen.with_columns(steps=days // step_days), set(tasks["series"]).difference(tasks.filter(usable)["series"])


def _allowed_tasks(assignment: Assignment) -> pl.DataFrame:
    """Every task that the round allows for the target: its cells, `series`, `day`, and if its timing is `required`."""
    round_, task, roles = assignment.round, assignment.task, assignment.task.roles
    timing, derived = task.timing, roles.target_date if roles.horizon else None
    choices = {
        name: [assignment.target.keys[name]] if name in assignment.target.keys else round_.values(task, name).allowed
        for name in round_.task_ids
        if name != derived
    }
    allowed_dates = set(task.task_ids[derived].allowed) if derived else set()
    rows = []
    for combination in product(*choices.values()):
        cells = dict(zip(choices, combination, strict=True))
        day = _target_day(assignment, cells)
        if day and (not derived or str(day) in allowed_dates):
            series = ID_SEPARATOR.join(cells.get(name, MISSING) for name in assignment.ids)
            facts = {"series": series, "day": day, "required": cells[timing] in task.task_ids[timing].required}
            rows.append(cells | ({derived: str(day)} if derived else {}) | facts)
    schema = dict.fromkeys([*round_.task_ids, "series"], pl.String) | {"day": pl.Date, "required": pl.Boolean}
    return pl.DataFrame(rows, schema=schema)


def _target_day(assignment: Assignment, cells: dict[str, str]) -> date | None:
    roles = assignment.task.roles
    if not roles.horizon:
        return as_date(cells[assignment.task.timing])
    origin = (as_date(cells[roles.origin]) if roles.origin else None) or assignment.round.day
    if origin is None or not cells[roles.horizon].removeprefix("-").isdigit():
        return None
    return origin + timedelta(days=assignment.zero + int(cells[roles.horizon]) * (assignment.target.step_days or 1))
