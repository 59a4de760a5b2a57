"""One model's fans over one series of a run."""

from collections.abc import Sequence
from typing import Any

import altair as alt
import polars as pl

from wardcast.errors import InputError, suggest
from wardcast.reporting.charts.colours import STAND_IN
from wardcast.reporting.charts.fan_layers import fan_layers
from wardcast.reporting.charts.fans import Bands, FanChart, nearby
from wardcast.reporting.charts.layouts import coloured
from wardcast.reporting.charts.style import count_axis, date_axis, inline, log_count_axis, themed
from wardcast.reporting.ranking.coverage import level_counts
from wardcast.reporting.ranking.standings import per_run, standings, task_scores
from wardcast.runs import Run

_LEAST_MARGIN_STEPS = 8
_READABLE_FANS = 40


def fans(
    run: Run, series: str | None = None, model: str | None = None, *, every: int | None = None, log: bool = False
) -> alt.LayerChart:
    """A model's forecast at each origin, over what happened.

    Args:
        series: By default one with many forecasts that are large enough to see.
        model: By default the best.
        every: Draw one origin in this many. By default as many are drawn as do not hide each other.
        log: Put the counts on a log scale.
    """
    models, names = standings(run, None).models, task_scores(run).tasks["series"].unique(maintain_order=True).to_list()
    series, model = fullest_series(run.scores) if series is None else series, models[0] if model is None else model
    for noun, name, known in (("series", series, names), ("model", model, models)):
        if name not in known:
            raise InputError(f"The run has no {noun} '{name}'. {suggest(str(name), known)}")
    every = readable_strides(run.scores.filter(series=series))[series] if every is None else every
    if every < 1:
        raise InputError(f"every={every} leaves no origin to draw. Give 1 for all of them, or more for fewer.")
    chart = run_fans(run, run.forecast_scan.filter(series=series, model=model), [series])
    rows = coloured_rows(chart).filter(pl.col("nth") % every == 0).drop("series", "model")
    drawn = drawing(run, chart, inline(rows), chart.ranges[series], log)
    return themed(drawn, f"{model} on {series}", fan_caption(run) + f" One origin in {every} is drawn." * (every > 1))


def run_fans(run: Run, forecasts: pl.LazyFrame, series: Sequence[str]) -> FanChart:
    history = histories_of(run).filter(pl.col("series").is_in(series))
    return FanChart.of(history, run_bands(run), run_bands(run).steps(forecasts), in_hindsight=True)


def coloured_rows(chart: FanChart) -> pl.DataFrame:
    """`nth` counts a model's fans over a series, for thinning them out. The history's is 0, so it always stays."""
    colour = pl.when("fallback").then(pl.lit(STAND_IN)).otherwise("colour")
    nth = pl.col("origin").rle_id().over("series", "model")
    return coloured(chart.rows).with_columns(colour=colour, nth=nth).drop("fallback")


def drawing(run: Run, chart: FanChart, data: Any, ends: tuple[float, float], log: bool) -> alt.LayerChart:
    target, scale = run.observations.target, {"domain": [{"expr": "ends[0]"}, {"expr": "ends[1]"}], "nice": False}
    y = log_count_axis(target, ends[1], scale) if log else count_axis(target, scale)
    params = [alt.VariableParameter(name="ends", value=list(ends))]
    return alt.LayerChart(data=data, layer=fan_layers(chart, date_axis(), y), params=params, width=680, height=340)


def fan_caption(run: Run) -> str:
    caption = f"Black: observed. Colour: {run_bands(run).caption}."
    caption += " Dashed: the count without noise, which is scored." * ("truth" in run.observations.frame.columns)
    return caption + " Pale grey: the baseline stood in." * run.scores["fallback"].is_not_null().any()


@per_run
def run_bands(run: Run) -> Bands:
    return Bands.of(level_counts(run))


@per_run
def histories_of(run: Run) -> pl.DataFrame:
    return nearby(run.observations, run.scores.select("series", "origin", date="target_date"), _LEAST_MARGIN_STEPS)


def readable_strides(tasks: pl.DataFrame) -> dict[str, int]:
    """One origin in how many to draw of each series, so that its fans neither overlap nor crowd."""
    origins = pl.col("origin").unique().sort().to_physical()
    ahead = (pl.col("target_date") - pl.col("origin")).dt.total_days()
    overlap = (ahead.max().clip(0) - ahead.min().clip(upper_bound=0)) / origins.diff().median()
    stride = pl.max_horizontal(overlap, origins.len() / _READABLE_FANS).ceil().cast(pl.Int64)
    return dict(tasks.group_by("series").agg(stride).iter_rows())


def fullest_series(scores: pl.DataFrame) -> str:
    """The series whose forecasts fill a chart best: many, and not dwarfed by one peak."""
    size = pl.col("observed").abs()
    filled = scores.group_by("series").agg(filled=(size.sum() / (size.max() + 1)).round(6))
    return filled.sort("filled", "series", descending=[True, False])["series"][0]
