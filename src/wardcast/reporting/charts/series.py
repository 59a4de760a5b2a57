"""One model's fans over one series of a run."""

import math
from typing import Any

import altair as alt
import numpy as np
import polars as pl

from wardcast.data.history import Integers
from wardcast.errors import InputError, suggest
from wardcast.reporting.charts.colours import STAND_IN, model_colour
from wardcast.reporting.charts.fans import Bands, fan_layers, nearby, opened
from wardcast.reporting.charts.style import count_axis, inline, log_count_axis, themed
from wardcast.reporting.ranking.coverage import level_counts
from wardcast.reporting.ranking.standings import per_run, standings, task_scores
from wardcast.runs import Run

_LEAST_MARGIN_STEPS = 8
_READABLE_FANS = 40
_HEADROOM = 1.5
DAYS_OF_TASK = pl.col("origin", "target_date").to_physical()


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
    forecasts = run.forecast_scan.filter(series=series, model=model).collect(engine="streaming")
    if every is None:
        every = readable_stride(*run.scores.filter(series=series).select(DAYS_OF_TASK).to_numpy().T)
    if every < 1:
        raise InputError(f"every={every} leaves no origin to draw. Give 1 for all of them, or more for fewer.")
    forecasts = forecasts.filter((pl.col("origin").rank("dense") - 1) % every == 0)
    observed = histories_of(run).filter(series=series)
    shown = opened(run_bands(run).table(forecasts), observed)
    colour = pl.when("fallback").then(pl.lit(STAND_IN)).otherwise(pl.lit(model_colour(model)))
    rows = pl.concat([observed, shown.with_columns(colour=colour)], how="diagonal").drop("series", "model", "fallback")
    chart = fan_chart(run, inline(rows), axis_ranges(observed)[series], log)
    return themed(chart, f"{model} on {series}", fan_caption(run) + f" One origin in {every} is drawn." * (every > 1))


def fan_chart(run: Run, data: Any, ends: tuple[float, float], log: bool) -> alt.LayerChart:
    target, scale = run.observations.target, {"domain": [{"expr": "ends[0]"}, {"expr": "ends[1]"}], "nice": False}
    y = log_count_axis(target, ends[1], scale) if log else count_axis(target, scale)
    layers = fan_layers(run_bands(run), y, truth="truth" in run.observations.frame.columns)
    params = [alt.VariableParameter(name="ends", value=list(ends))]
    return alt.LayerChart(data=data, layer=layers, params=params, width=680, height=340)


def fan_caption(run: Run) -> str:
    caption = f"Black: observed. Colour: {run_bands(run).caption}."
    caption += " Dashed: the count without noise, which is scored." * ("truth" in run.observations.frame.columns)
    return caption + " Pale grey: the baseline stood in." * run.scores["fallback"].is_not_null().any()


@per_run
def run_bands(run: Run) -> Bands:
    return Bands.of(level_counts(run))


@per_run
def histories_of(run: Run) -> pl.DataFrame:
    frame = nearby(run.observations, run.scores.select("series", "origin", date="target_date"), _LEAST_MARGIN_STEPS)
    return frame.select("series", "date", "observed", *({"truth"} & set(frame.columns)))


def axis_ranges(observed: pl.DataFrame) -> dict[str, tuple[float, float]]:
    """Each series' y axis. It follows the data and not the forecasts, so that a wild fan flattens nothing."""
    counts = pl.exclude("series", "date")
    low, high = pl.min_horizontal(counts.min(), 0) * _HEADROOM, pl.max_horizontal(counts.max(), 0) * _HEADROOM
    ends = observed.group_by("series").agg(low=low, high=pl.when(high > low).then(high).otherwise(1.0))
    return {series: (bottom, top) for series, bottom, top in ends.iter_rows()}


def readable_stride(origin: Integers, target: Integers) -> int:
    """One origin in how many to draw, so that one series' fans neither overlap nor crowd. Dates are in days."""
    origins = np.unique(origin)
    overlap = np.ptp(np.append(target - origin, 0)) / np.median(np.diff(origins)) if len(origins) > 1 else 1
    return math.ceil(max(overlap, len(origins) / _READABLE_FANS))


def fullest_series(scores: pl.DataFrame) -> str:
    """The series whose forecasts fill a chart best: many, and not dwarfed by one peak."""
    size = pl.col("observed").abs()
    filled = scores.group_by("series").agg(filled=(size.sum() / (size.max() + 1)).round(6))
    return filled.sort("filled", "series", descending=[True, False])["series"][0]
