"""The tables of a run's report."""

import polars as pl

from wardcast.reporting.ranking.standings import scope, standings, task_scores
from wardcast.reporting.report.listings import Column, Listing
from wardcast.reporting.wording import number, percent
from wardcast.runs import Run

_REASONS_PER_MODEL = 3


def leaderboard_table(run: Run, horizon: int | None) -> Listing:
    """The leaderboard, less any column in which no model has a figure."""
    table, scored, unit = standings(run, horizon).table, task_scores(run), run.observations.target
    relative = f"Relative {scored.metric_name}"
    columns = {
        "model": Column("Model"),
        "relative": Column(relative, f"On shared tasks, as a multiple of {scored.reference}'s", number),
        "low": Column("95% interval", f"Of the {relative}, by bootstrap", number),
        "wis": Column("WIS", f"Mean weighted interval score, in {unit}", number),
        "log_wis": Column("Log WIS", "Mean WIS of log(1 + x): about the relative error", number),
        "crps": Column("CRPS", f"Mean continuous ranked probability score of the samples, in {unit}", number),
        "energy_score": Column("Energy score", f"Of the samples' whole paths, in {unit}", number),
        "mae": Column("MAE", f"Mean absolute error of the point forecast, in {unit}", number),
        "rmse": Column("RMSE", f"Root mean squared error of the point forecast, in {unit}", number),
        "coverage_50": Column("50% coverage", "Outcomes inside the 50% interval", percent),
        "coverage_95": Column("95% coverage", "Outcomes inside the 95% interval", percent),
        "mean_rank": Column("Mean rank", "Mean place among the models of a task", "{:.1f}".format),
        "fallback_share": Column("Fallbacks", "Forecasts for which the baseline stood in", percent),
        "n": Column("Tasks", "Forecasts scored", "{:,}".format),
    }
    spans = [None if low is None else f"{number(low)}–{number(high)}" for low, high in table["low", "high"].rows()]
    table = table.with_columns(relative_text=pl.when("failed").then(pl.lit("failed")), low_text=pl.Series(spans))
    table = table if table["fallback_share"].sum() else table.drop("fallback_share")
    return Listing.of(f"Leaderboard, {scope(run, horizon)}", table, columns)


def fallback_table(run: Run) -> Listing:
    """Why the baseline stood in: each model's commonest reasons, and the rest together."""
    reason, forecasts = pl.col("fallback"), pl.col("forecasts")
    common = pl.int_range(pl.len()).over("model") < _REASONS_PER_MODEL
    reasons = (
        run.scores.group_by("model", "fallback")
        .len("forecasts")
        .with_columns(share=forecasts / forecasts.sum().over("model"))
        .drop_nulls("fallback")
        .sort(pl.col("share").sum().over("model"), "model", forecasts, reason, descending=[True, False, True, False])
        .with_columns(pl.when(common).then(reason).otherwise(pl.lit("other reasons")))
        .group_by("model", "fallback", maintain_order=True)
        .sum()
    )
    columns = {
        "model": Column("Model"),
        "fallback": Column("Reason"),
        "forecasts": Column("Forecasts", wording="{:,}".format),
        "share": Column("Share", "Of the model's forecasts", percent),
    }
    return Listing.of("Why the baseline stood in", reasons, columns)
