"""How often each central interval held the truth."""

import polars as pl

from wardcast.forecasts import TASK_COLUMNS
from wardcast.reporting.fans import level
from wardcast.reporting.standings import at_horizon, per_run
from wardcast.runs import Run


def coverage(run: Run, horizon: int | None) -> pl.DataFrame:
    """`model`, each interval's `nominal` coverage, the share that it `held`, and the number of `tasks`."""
    counts = _counts(run).filter(at_horizon(run, horizon)).group_by("model", "nominal")
    shares = counts.agg(pl.col("tasks").sum(), held=pl.col("held").sum() / pl.col("tasks").sum())
    return shares.sort("model", "nominal")


@per_run
def _counts(run: Run) -> pl.DataFrame:
    # Quantiles never cross, so the truth is inside an interval if it reached the lower end and did not pass the upper
    # one. Each end can then be counted alone, in one pass over a table that need not fit in memory.
    truths = run.scores.lazy().group_by(TASK_COLUMNS).agg(pl.col("observed").first())
    value, observed = pl.col("value"), pl.col("observed")
    ends = (
        run.forecast_scan.join(truths, on=TASK_COLUMNS, build_side="force_right")
        .group_by("model", "horizon", "quantile")
        .agg(tasks=pl.len(), reached=(observed >= value).sum(), passed=(observed > value).sum())
        .collect(engine="streaming")
        .cast({"model": pl.String, "tasks": pl.Int64, "reached": pl.Int64, "passed": pl.Int64})
    )
    lower = level() < 0.5
    return (
        ends.filter(level() != 0.5)
        .group_by("model", "horizon", nominal=(2 * level() - 1).abs().round(6))
        .agg(
            pl.col("tasks").filter(lower).sum(), held=pl.when(lower).then("reached").otherwise(-pl.col("passed")).sum()
        )
    )
