"""Charts of how each model errs, fails and costs."""

from typing import Any

import altair as alt
import polars as pl

from wardcast.reporting.charts.colours import GOOD_TO_BAD, MUTED, RULE
from wardcast.reporting.charts.layouts import MODEL_TIP, OWN_COLOUR, by_rows, coloured, model_rows, panels
from wardcast.reporting.charts.style import themed
from wardcast.reporting.ranking.coverage import coverage
from wardcast.reporting.ranking.standings import NothingToShow, own_scores, scope, standings
from wardcast.reporting.wording import number, percent
from wardcast.runs import Run

_PARTS = {"underprediction": "Too low", "dispersion": "Width", "overprediction": "Too high"}
_NO_INTERVALS = "The run has point forecasts only. Chart a run with quantiles."


def calibration(run: Run, horizon: int | None = None) -> alt.FacetChart:
    """Nominal against observed coverage of every central interval, a panel for each model."""
    order = standings(run, horizon).models
    judged = pl.col("model").is_in(order) & ~pl.col("model").is_in(standings(run, horizon).failed)
    rows = coloured(coverage(run, horizon).filter(judged)).rename({"model": "panel"})
    if rows.is_empty():
        raise NothingToShow(_NO_INTERVALS)
    unit, ticks = {"domain": [0, 1]}, {"values": [0, 0.5, 1], "format": ".0%", "grid": True, "labelFlush": True}
    points = alt.Chart().encode(
        x=alt.X("nominal:Q", scale=unit, axis=ticks | {"title": "Nominal"}),
        y=alt.Y("held:Q", scale=unit, axis=ticks | {"title": "Observed"}),
        color=OWN_COLOUR,
    )
    tips = [
        alt.Tooltip("panel:N", title="Model"),
        alt.Tooltip("nominal:Q", title="Interval", format=".1~%"),
        alt.Tooltip("held:Q", title="Contained", format=".1%"),
    ]
    corners: dict[str, Any] = {"x": alt.XDatum(0), "y": alt.YDatum(0), "x2": alt.X2Datum(1), "y2": alt.Y2Datum(1)}
    diagonal = alt.Chart().transform_aggregate(rows="count()").encode(**corners)
    layers = [
        diagonal.mark_rule(color=MUTED, strokeDash=[3, 3], strokeWidth=0.8),
        points.mark_line(strokeWidth=2),
        points.mark_circle(size=22, opacity=1).encode(tooltip=tips),
    ]
    size = (116, 100) if rows["panel"].n_unique() > 4 else (160, 150)
    caption = "The share of outcomes inside each central interval. Below the diagonal, the intervals are too narrow."
    return themed(panels(rows, layers, size, 6, order), f"Calibration, {scope(run, horizon)}", caption)


def wis_parts(run: Run, horizon: int | None = None) -> alt.LayerChart:
    """The shares of each model's WIS that come from underprediction, dispersion and overprediction."""
    order = standings(run, horizon).models
    scored = own_scores(run, horizon).drop_nulls("wis")
    means = scored.group_by("model").agg(pl.col(*_PARTS).mean()).sort("model").collect()
    if means.is_empty():
        raise NothingToShow(_NO_INTERVALS)
    total = pl.col("value").sum().over("model")  # stacked here: Vega fails to stack a model named "constructor"
    parts = means.rename(_PARTS).unpivot(index="model", variable_name="part")
    rows = parts.with_columns(share=pl.col("value") / total, end=pl.col("value").cum_sum().over("model") / total)
    rows = rows.with_columns(start=pl.col("end") - pl.col("share"))
    totals = means.select("model", wis=pl.sum_horizontal(*_PARTS))
    rows = rows.join(totals.with_columns(text=pl.Series([number(wis) for wis in totals["wis"]])), on="model")

    row = alt.Chart().encode(y=model_rows(rows, order))
    shades = {"domain": list(_PARTS.values()), "range": [GOOD_TO_BAD[0], RULE, GOOD_TO_BAD[-1]]}
    bars = row.mark_bar(height=14).encode(
        x=alt.X("start:Q", scale={"domain": [0, 1]}, axis={"title": "Share of the model's WIS", "format": ".0%"}),
        x2=alt.X2("end:Q"),
        color=alt.Color("part:N", scale=shades, legend={"title": None, "symbolType": "square", "columns": 3}),
        tooltip=[
            MODEL_TIP,
            alt.Tooltip("part:N", title="Part"),
            alt.Tooltip("share:Q", title="Share", format=".0%"),
            alt.Tooltip("value:Q", title="Mean", format=",.3~r"),
        ],
    )
    sums = (
        row.transform_filter("datum.part == 'Width'")
        .mark_text(x="width", align="left", dx=8)
        .encode(text=alt.Text("text:N"))
    )
    caption = (
        "The penalties for forecasting too low and too high, and the intervals' width (dispersion). "
        "At the right is their sum, the mean WIS, in the units of the data."
    )
    return themed(by_rows(rows, [bars, sums]), f"What the WIS is made of, {scope(run, horizon)}", caption)


def fallbacks(run: Run) -> alt.LayerChart:
    """The share of forecasts for which the baseline stood in, for each model that has any."""
    shares = standings(run, None).table.select("model", value="fallback_share").filter(pl.col("value") > 0)
    if shares.is_empty():
        raise NothingToShow("Every model gave its own forecast every time, so there are no fallbacks to chart.")
    rows = shares.with_columns(text=pl.Series([percent(share) for share in shares["value"]]))
    chart = _bars(rows, alt.X("value:Q", axis={"title": "Share of the model's forecasts", "format": "~%"}))
    return themed(chart, "Fallbacks", "Where a model failed, the baseline's forecast was scored in its place.")


def run_time(run: Run) -> alt.LayerChart:
    """The CPU time of each model that was run here."""
    order = standings(run, None).models
    timed = {model: float(seconds) for model in order if (seconds := run.models.get(model, {}).get("seconds"))}
    if not timed:
        raise NothingToShow("The run has no timings. Chart a run of study or backtest.")
    texts = [f"{number(seconds, 2)} s" for seconds in timed.values()]
    rows = pl.DataFrame({"model": list(timed), "value": list(timed.values()), "text": texts})
    axis = {"title": "CPU seconds (square-root scale)", "tickCount": 4, "labelOverlap": "greedy"}
    chart = _bars(rows, alt.X("value:Q", scale={"type": "sqrt"}, axis=axis))
    return themed(chart, "Run time", "The processor time that each model took for all its forecasts.")


def _bars(table: pl.DataFrame, x: alt.X) -> alt.LayerChart:
    rows = coloured(table.sort("value", "model", descending=[True, False]))
    row = alt.Chart().encode(y=model_rows(rows, rows["model"].to_list()), tooltip=[MODEL_TIP])
    bars = row.mark_bar(height=12).encode(x=x, color=OWN_COLOUR)
    return by_rows(rows, [bars, row.mark_text(x="width", align="left", dx=8).encode(text=alt.Text("text:N"))], 400)
