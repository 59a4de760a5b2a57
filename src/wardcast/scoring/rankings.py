"""Summaries of the scores: the leaderboard, and how often each model takes each place."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from wardcast.data.forecasts import BASELINE, REGIMES, TASK_COLUMNS
from wardcast.data.history import Floats
from wardcast.errors import InputError
from wardcast.scoring.failures import OWN
from wardcast.scoring.relative import relative_scores
from wardcast.scoring.samples import SAMPLE_SCORES

_SUMMARISED = ("wis", "log_wis", "coverage_50", "coverage_95", "absolute_error", "rank", "fallback")
_FIGURES = (
    *("n", "wis", "log_wis", "relative_wis", "rmse", "mae"),
    *("coverage_50", "coverage_95", "mean_rank", "fallback_share", "failed"),
)


def leaderboard(
    scores: pl.DataFrame, baseline: str | None = BASELINE, by: Sequence[str] = ("horizon",), metric: str = "wis"
) -> pl.DataFrame:
    """A row for each model in each group, best first within the group.

    A model with no forecast of its own in a group has `failed`. It comes last, and has no scores there.

    Args:
        scores: As from `score_forecasts`.
        baseline: What `relative_wis` is relative to. It is null where this model is absent.
        by: The grouping columns, such as `("horizon", "regime")`, or `()` for one ranking over everything.
        metric: The score that `relative_wis` compares: `wis` or `log_wis`.
    """
    by, of_samples = list(dict.fromkeys(by)), [name for name in SAMPLE_SCORES if name in scores]
    needed = dict.fromkeys(["model", *TASK_COLUMNS, *by, *_SUMMARISED, *of_samples])
    if lacking := [name for name in needed if name not in scores]:
        raise InputError(f"The scores have no column '{lacking[0]}'. Give a run's scores with all their columns.")
    if taken := [name for name in by if name in (*_FIGURES, *of_samples)]:
        raise InputError(f"by: '{taken[0]}' is a figure of the leaderboard. Group by a copy of it with another name.")
    scores = scores.select(*needed, _is_own=OWN)  # the rest is not copied
    groups = scores.partition_by(by) if by and scores.height else [scores]
    board = pl.concat(_summarise(group, baseline, by, metric) for group in groups)
    measured = pl.exclude("model", *by, "n", "fallback_share", "failed")
    board = board.with_columns(pl.when(~pl.col("failed")).then(measured))
    best_first = ("failed", "relative_wis", metric, "mae", "model")
    return board.sort(*_group_order(by), *best_first, nulls_last=True).select("model", *by, *_FIGURES, *of_samples)


def rank_distribution(scores: pl.DataFrame) -> pl.DataFrame:
    """`model`, a whole-numbered `rank`, and the `share` of the model's tasks on which it has it.

    Tied models divide the places that they span equally, so the distribution's mean is the mean rank.
    """
    places = (
        scores.drop_nulls("rank")
        .with_columns(tied=pl.len().over(*TASK_COLUMNS, "rank").cast(pl.Int64))
        .group_by("model", "rank", "tied")
        .len("tasks")
        .with_columns(best=(pl.col("rank") - (pl.col("tied") - 1) / 2).cast(pl.Int64))
        .with_columns(rank=pl.int_ranges("best", pl.col("best") + pl.col("tied")))
        .explode("rank")
        .sort("tied")
        .group_by("model", "rank")
        .agg(share=(pl.col("tasks") / pl.col("tied")).sum())
        .sort("model", "rank")
    )
    return places.with_columns(pl.col("share") / pl.col("share").sum().over("model"))


def score_matrix(scores: pl.DataFrame, metric: str = "wis") -> tuple[pl.DataFrame, list[str], Floats]:
    """The sorted tasks, the sorted models, and `metric` as a tasks-by-models matrix with NaN where there is none."""
    tasks = scores.select(TASK_COLUMNS).unique().sort(TASK_COLUMNS)
    models = scores["model"].unique().sort().to_list()
    cells = scores.select("model", *TASK_COLUMNS, metric).join(tasks.with_row_index("task"), on=TASK_COLUMNS)
    matrix = np.full((tasks.height, len(models)), np.nan)
    column = cells["model"].cast(pl.Enum(models)).to_physical()
    matrix[cells["task"].to_numpy(), column.to_numpy()] = cells[metric].to_numpy()
    return tasks, models, matrix


def _summarise(scores: pl.DataFrame, baseline: str | None, by: Sequence[str], metric: str) -> pl.DataFrame:
    relative = np.full(scores["model"].n_unique(), np.nan)
    if baseline is not None and baseline in scores["model"]:
        _, models, matrix = score_matrix(scores, metric)
        relative = relative_scores(matrix, models.index(baseline))
    # One model at a time: a grouped mean adds in an order that depends on the threads, and its last digit with it.
    rows = [
        rows.rechunk().select(
            pl.col("model", *by).first(),
            pl.len().cast(pl.Int64).alias("n"),
            pl.col("wis", "log_wis", "coverage_50", "coverage_95").mean(),
            *(pl.mean(name) for name in SAMPLE_SCORES if name in scores),
            rmse=pl.col("absolute_error").pow(2).mean().sqrt(),
            mae=pl.col("absolute_error").mean(),
            mean_rank=pl.col("rank").mean(),
            fallback_share=pl.col("fallback").is_not_null().mean(),
            failed=~pl.col("_is_own").any(),
        )
        for rows in scores.partition_by("model") or [scores]
    ]
    board = pl.concat(rows).filter(pl.col("n") > 0).sort("model")
    return board.with_columns(pl.Series("relative_wis", relative, nan_to_null=True))


def _group_order(by: Sequence[str]) -> Iterator[pl.Expr]:
    """What to sort groups by. A simulation's regimes go by their reproduction number, a user's own by name."""
    for name in by:
        if name == "regime":
            yield pl.col(name).cast(pl.String).cast(pl.Enum(REGIMES), strict=False)
        yield pl.col(name)
