"""How the models of a run fared, as tables."""

import polars as pl

from wardcast.cli.terminal import plain, show_table
from wardcast.jobs.leaderboard import leaderboard
from wardcast.jobs.models import models
from wardcast.phrases import horizon_name, step_name
from wardcast.planning.checks import PlanningCheck
from wardcast.runs import Run

_SHARES = pl.col("coverage_50", "coverage_95", "fallback_share")
_HEADINGS = {
    "relative_wis": "relative",
    "coverage_50": "in 50%",
    "coverage_95": "in 95%",
    "mean_rank": "rank",
    "fallback_share": "fallback",
    "peak_coverage_90": "peak in 90%",
    "sum_coverage_90": "sum in 90%",
}
_LEAST_WEIGHT_SHOWN = 0.05
_PLACES_SHOWN = 10


def show_top(run: Run) -> None:
    """The best models over all horizons, and further down only the baseline and the user's own."""
    board = leaderboard(run, by=()).with_row_index("place", offset=1)
    rivals = [name for name in models()["model"] if name != run.baseline]
    shown = board.filter((pl.col("place") <= _PLACES_SHOWN) | pl.col("failed") | ~pl.col("model").is_in(rivals))
    title = f"All horizons, best first{_relative_to(run, board)}"
    if shown.height < board.height:
        title += f": {shown.height} of {board.height} models"
    figures = "relative_wis", "wis", "log_wis", "mae", _percent(_SHARES)
    _show_scores(shown.select("place", "model", *figures, "failed"), title)


def show_leaderboard(run: Run) -> None:
    """A table for each horizon, and then the trained ensembles' weights."""
    board, step_days = run.leaderboard.with_columns(_percent(_SHARES)), run.observations.step_days
    nowcasts = board.filter(pl.col("horizon") <= 0, failed=False).sort("horizon", "wis", nulls_last=True)
    are_alike = 0 < nowcasts.n_unique(["horizon", "mae"]) == nowcasts["horizon"].n_unique()
    if are_alike and run.kind != "score":  # a horizon 0 from elsewhere is that model's own forecast
        shared = nowcasts.unique("horizon", keep="first", maintain_order=True)
        title = f"The nowcast, which all the models share; horizons in {step_name(step_days)}s"
        _show_scores(shared.drop("model", "relative_wis", "mean_rank", "fallback_share", "failed"), title)
        board = board.filter(pl.col("horizon") > 0)
    for (horizon,), rows in board.group_by("horizon", maintain_order=True):
        distance = f"{horizon_name(abs(horizon), step_days)} {'back' if horizon < 0 else 'ahead'}"
        _show_scores(rows.drop("horizon"), f"{distance}, best first{_relative_to(run, rows)}")
    if run.weights is not None:
        _show_weights(run.weights, step_days)


def show_check(check: PlanningCheck) -> None:
    """How a backtest's planning figures fared."""
    shares = _percent(pl.col("^(chance|frequency|full|.*_coverage_90)$"))
    _show_scores(check.scores.with_columns(shares), "Planning figures, by the Brier score of overflow")
    band = pl.format("{} to {}", _percent(pl.col("low")), _percent(pl.col("high")))
    chances = check.chances.select("model", band.alias("given"), "cases", shares)
    title = "Chances of overflow, how often it came, and how often it was at least full: by the capacity at the origin"
    show_table(chances, title, right=("chance", "frequency", "full"))


def _show_weights(weights: pl.DataFrame, step_days: int) -> None:
    longest, size = weights.select(pl.max("horizon")).item(), pl.col("weight").abs()
    largest = (
        weights.filter(size >= _LEAST_WEIGHT_SHOWN, horizon=longest)
        .sort(size, descending=True, maintain_order=True)
        .group_by("model", "regime", maintain_order=True)
        .agg(weights=pl.format("{} {}", "member", pl.col("weight").round(2)).str.join(", "))
        .sort("model", "regime")
        .with_columns(pl.col("regime").fill_null("any"))
    )
    show_table(largest, f"Largest ensemble weights, {horizon_name(longest, step_days)} ahead")


def _show_scores(scores: pl.DataFrame, title: str) -> None:
    """A table, under which the models that have `failed` are named. They are its last rows."""
    failed = scores.filter("failed")["model"].to_list() if "failed" in scores else []
    ranked = scores.head(scores.height - len(failed)).drop("failed", strict=False)
    show_table(ranked.rename(_HEADINGS, strict=False), title, right=tuple(_HEADINGS.values()))
    if failed:
        print(plain(f"Failed on every task, and not ranked: {', '.join(failed)}."), end="\n\n")


def _percent(share: pl.Expr) -> pl.Expr:
    return (share * 100).round().cast(pl.Int64).cast(pl.String) + "%"


def _relative_to(run: Run, board: pl.DataFrame) -> str:
    return f" (WIS relative to {run.baseline})" if run.baseline in board["model"] else ""
