"""Scoring a hub's forecasts of categories and peaks, whose outcomes follow from another target's observations."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from wardcast.data.observations import Observations
from wardcast.errors import InputError, logger, setting
from wardcast.hub.cells import readable
from wardcast.hub.config import Hub
from wardcast.hub.rules import Change, Peak, Rules, categories_of
from wardcast.hub.selection import Scope, excluded_series, submitted_files
from wardcast.hub.tasks import ModelTask, Target
from wardcast.phrases import counted
from wardcast.reading.forecasts.hubverse import series_names
from wardcast.reading.forecasts.rows import match_names
from wardcast.reading.forecasts.stacks import OutputFile, load_outputs
from wardcast.scoring import IntervalWeights
from wardcast.scoring.formulas import covered, exact_levels, log_scale, wis

_log = logger(__name__)
_FORECAST = ("model", "series", "origin", "horizon")
_WORST_LOG_SCORE = 10  # as FluSight has it, so that one chance of 0 does not decide a season
_SUM_TOLERANCE = 0.01


def read_derived(
    hub: Hub, include: Sequence[str | Path], target: Target, task: ModelTask, scope: Scope
) -> pl.DataFrame:
    """A row for each `output_type_id` of each forecast. A peak's horizon is 0."""
    kind = "pmf" if "pmf" in task.outputs else "quantile"
    parts = list(_rows(submitted_files(hub, include, scope), target, task, kind))
    if not parts:
        raise InputError(
            f"{hub.submissions}: has no {kind} forecasts of '{target.name}' for the rounds chosen. Widen the choice, "
            f"or add a folder with {setting('include')}."
        )
    rows = pl.concat(parts).drop_nulls().unique([*_FORECAST, "output_type_id"], keep="last", maintain_order=True)
    rows = rows.with_columns(
        pl.col("series").replace(match_names(rows["series"].unique(), hub.series(task.roles.series)))
    )
    horizons = pl.col("horizon") >= 0 if scope.horizons is None else pl.col("horizon").is_in(scope.horizons)
    return rows.filter(
        horizons | (not task.timing),
        pl.col("origin").is_between(scope.start or date.min, scope.end or date.max),
        ~pl.col("series").is_in(excluded_series(rows["series"].unique().to_list(), scope.excluded_locations)),
    )


def score_derived(
    hub: Hub,
    rules: Rules,
    target: Target,
    task: ModelTask,
    rows: pl.DataFrame,
    truth: Observations,
    zero: int,
    weights: IntervalWeights,
) -> pl.DataFrame:
    """A row for each forecast whose outcome is known: `rps` and `log_score` for chances, and the WIS for quantiles."""
    values = {
        (name, day): value for name, day, value in truth.frame.select("series", "date", "observed").drop_nulls().rows()
    }
    rounds = {each.day: each for each in hub.rounds.values()}
    people, last, scores, unsound = rules.people(rows["series"].unique().to_list()), max(truth.frame["date"]), [], 0
    forecasts = rows.group_by(_FORECAST, maintain_order=True).agg("output_type_id", "value")
    for model, series, origin, horizon, ids, given in forecasts.iter_rows():
        rule, row = (
            rules.rule(target, origin),
            dict(zip(_FORECAST, (model, readable(series), origin, horizon), strict=True)),
        )
        if isinstance(rule, Change) and horizon in rule.thresholds and (series in people or not rule.per):
            days = origin - timedelta(rule.days_before), origin + timedelta(zero + horizon * (target.step_days or 1))
            before, after = (values.get((series, day), np.nan) for day in days)
            if np.isnan(after - before):
                continue
            order, place = (
                categories_of(task),
                int(rule.categories(np.array(after - before), horizon, people.get(series, 1))),
            )
        elif (
            isinstance(rule, Peak) and origin in rounds and (weeks := rule.weeks(rounds[origin])) and weeks[-1] <= last
        ):
            counts = np.array([values.get((series, day), np.nan) for day in weeks])
            if np.isnan(counts).all():
                continue
            if "pmf" not in task.outputs:
                scores.append(row | _quantile_scores(ids, given, float(np.nanmax(counts)), weights))
                continue
            order, place = list(map(str, weeks)), int(np.nanargmax(counts))
        else:
            continue
        chances = dict(zip(ids, given, strict=True))
        ordered = np.array([chances.get(each, 0.0) for each in order])
        if abs(ordered.sum() - 1) > _SUM_TOLERANCE or ordered.min() < 0:
            unsound += 1
        else:
            scores.append(row | {"observed": order[place]} | chance_scores(ordered, place))
    if unsound:
        _log.warning(f"Left out {counted(unsound, 'forecast')} whose chances of the hub's outcomes do not sum to 1.")
    if not scores:
        remedy = f"The data must have the target weeks, and a peak's last week. Give newer {setting('data')}."
        if any(each.target == target.name and each.per for each in rules.changes) and not people:
            remedy = f"Its thresholds are rates, so put the locations' populations in {rules.source}."
        raise InputError(f"No forecast of '{target.name}' has a known outcome. {remedy}")
    return pl.DataFrame(scores, infer_schema_length=None).fill_nan(None).sort(_FORECAST)


def chance_scores(chances: np.ndarray, place: int) -> dict[str, float]:
    """The ranked probability score and the negative log score of ordered outcomes. Lower is better for both."""
    rps = ((chances.cumsum() - (np.arange(len(chances)) >= place)) ** 2).sum()
    return {"rps": float(rps), "log_score": float(-np.log(max(chances[place], np.exp(-_WORST_LOG_SCORE))))}


def _quantile_scores(
    ids: Sequence[str], given: Sequence[float], peak: float, weights: IntervalWeights
) -> dict[str, float]:
    levels, quantiles, observed = exact_levels(np.sort(np.array(ids, dtype=float))), np.sort(given), np.array(peak)
    return {
        "observed": peak,
        "wis": float(wis(quantiles, observed, levels, weights.emphasis(levels))),
        "log_wis": float(wis(log_scale(quantiles), log_scale(observed), levels, weights.emphasis(levels))),
        **{f"coverage_{percent}": float(covered(quantiles, observed, levels, percent)) for percent in (50, 95)},
    }


def _rows(files: Iterable[OutputFile], target: Target, task: ModelTask, kind: str) -> Iterator[pl.DataFrame]:
    for table, file in load_outputs(files):
        wanted = {"output_type": kind, **target.keys}
        if not all(map(table.find, wanted)):
            continue
        origin, horizon = (name and table.find(name) for name in (task.roles.origin, task.roles.horizon))
        ids = table.text(table.require("output_type_id"))
        rows = table.frame.select(
            model=pl.lit(file.model),
            series=series_names(table, task.roles.series),
            origin=table.text(origin).str.slice(0, 10).str.to_date("%F", strict=False) if origin else pl.lit(file.day),
            horizon=table.text(horizon).cast(pl.Float64, strict=False).cast(pl.Int64)
            if horizon
            else pl.lit(0, pl.Int64),
            output_type_id=ids,
            value=table.text(table.require("value")).cast(pl.Float64, strict=False).fill_nan(None),
        )
        chosen = [table.text(table.require(name)) == cell for name, cell in wanted.items()]
        if (rows := rows.filter(*chosen, (kind == "pmf") | ids.cast(pl.Float64, strict=False).is_not_null())).height:
            yield rows
