"""The tables of a run's report."""

from collections.abc import Callable
from typing import Any

import polars as pl

from wardcast.reporting.charts.colours import model_colour
from wardcast.reporting.ranking.standings import scope, standings, task_scores
from wardcast.reporting.report.listings import Cell, Column, Listing
from wardcast.reporting.wording import MISSING, number, percent
from wardcast.runs import Run

_REASONS_PER_MODEL = 3


def leaderboard_table(run: Run, horizon: int | None) -> Listing:
    """The leaderboard, less any column in which no model has a figure."""
    table, scored, unit = standings(run, horizon).table, task_scores(run), run.observations.target
    relative = f"Relative {scored.metric_name}"
    figures: dict[str, tuple[Column, Callable[[Any], str]]] = {
        "relative": (Column(relative, f"On shared tasks, as a multiple of {scored.reference}'s"), number),
        "low": (Column("95% interval", f"Of the {relative}, by bootstrap"), number),
        "wis": (Column("WIS", f"Mean weighted interval score, in {unit}"), number),
        "log_wis": (Column("Log WIS", "Mean WIS of log(1 + x): about the relative error"), number),
        "crps": (Column("CRPS", f"Mean continuous ranked probability score of the samples, in {unit}"), number),
        "energy_score": (Column("Energy score", f"Of the samples' whole paths, in {unit}"), number),
        "mae": (Column("MAE", f"Mean absolute error of the point forecast, in {unit}"), number),
        "rmse": (Column("RMSE", f"Root mean squared error of the point forecast, in {unit}"), number),
        "coverage_50": (Column("50% coverage", "Outcomes inside the 50% interval"), percent),
        "coverage_95": (Column("95% coverage", "Outcomes inside the 95% interval"), percent),
        "mean_rank": (Column("Mean rank", "Mean place among the models of a task"), "{:.1f}".format),
        "fallback_share": (Column("Fallbacks", "Forecasts for which the baseline stood in"), percent),
        "n": (Column("Tasks", "Forecasts scored"), "{:,}".format),
    }
    shown = {name: figure for name, figure in figures.items() if name in table and table[name].count()}
    shown = {"relative": figures["relative"]} | shown  # which says "failed", also where every model did
    if not table["fallback_share"].sum():
        del shown["fallback_share"]

    def cell(row: dict[str, Any], name: str) -> Cell:
        if row[name] is None:
            return Cell("failed" if row["failed"] and name == "relative" else MISSING)
        text = shown[name][1](row[name])
        return Cell(f"{text}–{number(row['high'])}" if name == "low" else text, row[name])

    rows = [[_model(row["model"]), *(cell(row, name) for name in shown)] for row in table.iter_rows(named=True)]
    columns = [Column("Model", numeric=False), *(column for column, _ in shown.values())]
    return Listing(f"Leaderboard, {scope(run, horizon)}", columns, rows)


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
    columns = [
        Column("Model", numeric=False),
        Column("Reason", numeric=False),
        Column("Forecasts"),
        Column("Share", "Of the model's forecasts"),
    ]
    rows = [
        [_model(model), Cell(why), Cell(f"{count:,}", count), Cell(percent(share), share)]
        for model, why, count, share in reasons.iter_rows()
    ]
    return Listing("Why the baseline stood in", columns, rows)


def _model(name: str) -> Cell:
    return Cell(name, colour=model_colour(name))
