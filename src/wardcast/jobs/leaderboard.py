"""A run's models ranked within any grouping of its tasks."""

from collections.abc import Sequence

import polars as pl

from wardcast import scoring
from wardcast.data.forecasts import BASELINE
from wardcast.errors import InputError, suggest
from wardcast.runs import Run


def leaderboard(
    run: Run | pl.DataFrame, by: str | Sequence[str] = "horizon", *, baseline: str | None = None, log: bool = False
) -> pl.DataFrame:
    """A row for each model in each group of tasks, best first within the group.

    Args:
        run: A run, or its `scores`, which you may filter or add columns to.
        by: Columns of the scores or of a study's scenarios, or `group` for the series' regions; `()` for one ranking.
        baseline: The model whose `relative_wis` is 1. By default the run's.
        log: Compare the models by `log_wis`.
    """
    scores, by = run.scores if isinstance(run, Run) else run, [by] if isinstance(by, str) else list(by)
    if isinstance(run, Run):
        if run.scenarios is not None:
            scores = scores.join(run.scenarios, on="series", how="left", maintain_order="left")
        if groups := run.observations.groups:
            scores = scores.with_columns(group=pl.col("series").replace_strict(groups, default=None))
    choices, models = [name for name in scores.columns if name != "model"], scores["model"].unique().sort()
    for name in set(by).difference(choices):
        raise InputError(f"by: the scores cannot be grouped by '{name}'. {suggest(name, choices)}")
    if baseline is not None and baseline not in models:
        raise InputError(f"baseline: '{baseline}' is not among the scored models. {suggest(baseline, models)}")
    baseline = baseline or (run.baseline if isinstance(run, Run) else BASELINE)
    return scoring.leaderboard(scores, baseline, by, "log_wis" if log else "wis")
