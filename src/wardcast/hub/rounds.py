"""Forecasting one target in one round, from nothing but the data that the assignment carries."""

from collections.abc import Mapping, Sequence
from contextvars import Context
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache, cached_property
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
from wardcast.forecasters.grid import GRID_WEEKS
from wardcast.hub.cells import MISSING, as_date
from wardcast.hub.derived import Derived
from wardcast.hub.futures import Futures
from wardcast.hub.outputs import chosen_outputs, levels_for, output_rows, sample_count
from wardcast.hub.rules import Change
from wardcast.hub.tasks import ModelTask, Output, Round, Target
from wardcast.reading.forecasts.rows import ID_SEPARATOR

_STALE_AFTER_DAYS = 91
_DRAWS = 1000


@dataclass(frozen=True, eq=False)
class Assignment:
    """`observations` name their series by the cells of the task ids `ids`. `zero` is as from `horizon_zero`.

    The rounds share the `memo`, since their hindcasts are mostly the same. It finds them by the data's contents.
    `outputs` are those to make of the target itself, and `derived` the targets that follow from it.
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
    outputs: Sequence[Output]
    derived: Sequence[Derived] = ()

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

    rows: dict[ModelTask, list[pl.DataFrame]]
    fallbacks: dict[str, str]
    left_out: set[str]
    stopped: set[str]
    targets: set[str]


def answer(assignment: Assignment) -> Answer:
    tasks, left_out = _feasible_tasks(assignment)
    if tasks.is_empty():
        return Answer({}, {}, left_out, set(), set())
    outputs = assignment.outputs
    levels = levels_for(outputs or chosen_outputs(assignment.task))
    quantiles = np.repeat(tasks["reported"].to_numpy()[:, None], len(levels), axis=1)
    ahead = (tasks["steps"] > 0).to_numpy() | assignment.nowcasts
    fallbacks: dict[str, str] = {}
    if ahead.any():
        quantiles[ahead], fallbacks = _forecast(assignment, tasks.filter(ahead), levels)
    cells, own = tasks.select(assignment.round.task_ids), tasks.select("series", "day").rows()
    distribution = Distribution.of(quantiles, tasks.select("series", origin="last"), assignment.observations, levels)
    derived = {each: found for each in assignment.derived if (found := _derived_tasks(assignment, each, tasks)).height}

    @cache
    def futures() -> Futures:
        counts = [sample_count(assignment.round, each.samples) for each in outputs if each.samples]
        wanted = [*own, *(pair for each, found in derived.items() for pair in each.needs(found))]
        forecasting = assignment.forecasting(draws=max([_DRAWS, *counts]))
        return Context().run(Futures.of, forecasting, wanted, assignment.nowcasts)

    def samples(count: int) -> Floats:
        """The first paths, spread evenly over each task's distribution."""
        paths = np.vstack([futures().at(name, [day]) for name, day in own])
        paths = np.where(np.isnan(paths), quantiles[:, :1], paths)
        even = np.quantile(paths, (np.arange(count) + 0.5) / count, axis=1, method="inverted_cdf").T
        return np.take_along_axis(even, paths[:, :count].argsort(axis=1, kind="stable").argsort(axis=1), axis=1)

    rows: dict[ModelTask, list[pl.DataFrame]] = {}
    made: dict[Assignment | Derived, list[pl.DataFrame]] = {
        assignment: [output_rows(cells, distribution, samples, each, assignment.round) for each in outputs],
        **{each: each.rows(found, futures()) for each, found in derived.items()},
    }
    for each in (written := [each for each, tables in made.items() if any(map(len, tables))]):
        rows.setdefault(each.task, []).extend(made[each])
    stopped = assignment.observations.stopped.keys() & set(tasks["series"])
    return Answer(rows, fallbacks, left_out, stopped, {each.target.name for each in written})


def _derived_tasks(assignment: Assignment, derived: Derived, own: pl.DataFrame) -> pl.DataFrame:
    """Of the series that have `own` tasks."""
    is_forecast = pl.col("series").is_in(own["series"].implode())
    if isinstance(rule := derived.rule, Change):
        tasks = _allowed_tasks(replace(assignment, task=derived.task, target=derived.target))
        has_people = pl.col("series").is_in(list(derived.people)) | (rule.per is None)
        return tasks.filter(is_forecast, has_people, pl.col(derived.task.timing).is_in(list(map(str, rule.thresholds))))
    forecasting, last = assignment.forecasting(), rule.weeks(derived.round)[-1]
    if (last - own.select(pl.max("last")).item()).days > 7 * GRID_WEEKS and forecasting.needs_seasons:
        is_forecast &= pl.col("series").is_in(list(forecasting.courses))
    return derived.cells().filter(is_forecast)


def _without_negatives(seen: Observations) -> Observations:
    versions = None if seen.versions is None else seen.versions.with_columns(pl.col("value").clip(0))
    return replace(seen, frame=seen.frame.with_columns(pl.col("observed").clip(0)), versions=versions)


def _positions(tasks: pl.DataFrame, asked: pl.DataFrame) -> pl.DataFrame:
    """Each task's `series`, and its `index` among those that were asked."""
    wanted = tasks.select("series", horizon="steps")
    return wanted.join(asked.with_row_index(), on=["series", "horizon"], maintain_order="left")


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
