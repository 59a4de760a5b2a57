"""How often each central interval held the truth, and whether that is often enough."""

import math
from typing import Any

import polars as pl

from wardcast.data.forecasts import TASK_COLUMNS
from wardcast.reporting.charts.fans import LEVEL
from wardcast.reporting.ranking.standings import at_horizon, per_run
from wardcast.reporting.wording import percent
from wardcast.runs import Run
from wardcast.scoring.formulas import LEVEL_DIGITS

_LEAST_FOR_COVERAGE = 20
_COVERAGE_TOLERANCES = (0.04, 0.1)  # of the 95% and the 50% interval


def coverage(run: Run, horizon: int | None) -> pl.DataFrame:
    """`model`, each interval's `nominal` coverage, the share that it `held`, and the number of `tasks`."""
    # Quantiles never cross, so the truth is inside an interval if it reached the lower end and did not pass the upper.
    lower, nominal = LEVEL < 0.5, (2 * LEVEL - 1).abs().round(LEVEL_DIGITS)
    tasks, inside = pl.col("tasks").filter(lower).sum(), pl.when(lower).then("reached").otherwise(-pl.col("passed"))
    ends = level_counts(run).filter(at_horizon(run, horizon), LEVEL != 0.5)
    return ends.group_by("model", nominal=nominal).agg(tasks, held=inside.sum() / tasks).sort("model", "nominal")


def judge_intervals(run: Run, ranked: list[str]) -> str:
    """Sentences on whether the intervals of the first of these models hold."""
    held = coverage(run, None).partition_by("model", as_dict=True)
    best = ranked[0]
    if (best,) not in held:
        return f"{best} gives point forecasts only, so there are no intervals to judge."
    (outer, inner), judgement = _outer_and_inner(held[best,]), _judgement(held[best,])
    facts = f"its {100 * outer['nominal']:.4g}% intervals contained {percent(outer['held'])} of the outcomes"
    if inner != outer:
        facts += f", and its {100 * inner['nominal']:.4g}% intervals {percent(inner['held'])}"
    if judgement is None:
        return f"There are too few forecasts to judge the intervals of {best}: {facts}."
    sound = [model for model in ranked if (model,) in held and _judgement(held[model,]) == "hold"]
    other = f" The best model whose intervals hold is {sound[0]}." if sound and sound[0] != best else ""
    return f"The intervals of {best} {judgement}: {facts}.{other}"


def _outer_and_inner(intervals: pl.DataFrame) -> list[dict[str, Any]]:
    return [intervals.sort((pl.col("nominal") - wanted).abs()).row(0, named=True) for wanted in (0.95, 0.5)]


def _judgement(intervals: pl.DataFrame) -> str | None:
    """Whether coverage is off by more than both matters and chance explains; None for too few forecasts."""
    errors = []
    for row, matters in zip(_outer_and_inner(intervals), _COVERAGE_TOLERANCES, strict=True):
        if row["tasks"] < _LEAST_FOR_COVERAGE:
            return None
        chance = 2 * math.sqrt(row["nominal"] * (1 - row["nominal"]) / row["tasks"])
        errors.append((row["held"] - row["nominal"]) / max(matters, chance))
    if min(errors) < -1:
        return "are too narrow"
    return "are wider than they need be" if max(errors) > 1 else "hold"


@per_run
def level_counts(run: Run) -> pl.DataFrame:
    """For each `model`, `horizon` and `quantile`: the `tasks`, and how often the truth `reached` and `passed` it.

    This takes one pass over a table that need not fit in memory.
    """
    truths = run.scores.lazy().group_by(TASK_COLUMNS).agg(pl.col("observed").first())
    value, observed = pl.col("value"), pl.col("observed")
    return (
        run.forecast_scan.join(truths, on=TASK_COLUMNS, build_side="force_right")
        .group_by("model", "horizon", "quantile")
        .agg(tasks=pl.len(), reached=(observed >= value).sum(), passed=(observed > value).sum())
        .collect(engine="streaming")
        .cast({"model": pl.String, "tasks": pl.Int64, "reached": pl.Int64, "passed": pl.Int64})
    )
