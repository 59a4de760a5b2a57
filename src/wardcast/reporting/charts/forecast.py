"""The chart of `forecast`: the history, the fan and the capacity line, a panel for each location."""

from __future__ import annotations

from collections.abc import Mapping, Set
from datetime import date
from typing import TYPE_CHECKING

import altair as alt
import polars as pl

from wardcast.data.observations import Observations
from wardcast.errors import InputError, logger, suggest
from wardcast.planning.what_ifs import BASELINE
from wardcast.reporting.charts.colours import INK, NOWCAST
from wardcast.reporting.charts.fan_layers import fan_layers, with_cuts
from wardcast.reporting.charts.fans import Bands, FanChart, nearby
from wardcast.reporting.charts.layouts import coloured, panels
from wardcast.reporting.charts.style import WIDTH, count_axis, date_axis, themed

if TYPE_CHECKING:
    from wardcast.reading import DataSource

_log = logger(__name__)
_WHAT_IF = "#7b3294"
_DASHES = [[1, 0], [2, 2], [8, 3], [8, 2, 2, 2], [1, 4], [14, 3], [4, 6], [12, 2, 2, 2, 2, 2]]
_MOST_PANELS = 120
_LEAST_HISTORY_STEPS = 26
_NEEDED = ("model", "series", "origin", "target_date", "quantile", "value")


def forecast_chart(
    observations: DataSource,
    forecasts: pl.DataFrame,
    capacity: float | Mapping[str, float] | None = None,
    *,
    target: str | None = None,
) -> alt.FacetChart:
    """The recent history and the forecast, a panel for each location.

    Args:
        observations: The series table that was forecast: a frame or a file.
        forecasts: A forecast table, such as `wardcast.forecast` returns. Dates up to the origin are drawn as the
            nowcast, which an outlook's `with_nowcast` includes.
        capacity: Where to draw a line: one number, or one for each series by name.
        target: The column of `observations` that was forecast, where the table leaves a doubt.
    """
    if not isinstance(observations, Observations):
        from wardcast.reading import ReadingOptions, read_series

        observations = read_series(observations, ReadingOptions(target=target))
    forecasts, others = _checked(forecasts, observations), None
    if "what_if" in forecasts:
        is_baseline = pl.col("what_if") == BASELINE
        others = forecasts.filter(~is_baseline, pl.col("horizon") > 0, quantile=0.5)
        forecasts = forecasts.filter(is_baseline).drop("what_if")
    bands = Bands.of(forecasts)
    steps = bands.steps(forecasts)
    every_panel = _panel_names(steps, observations)
    labels, history = every_panel.head(_MOST_PANELS), nearby(observations, steps, _LEAST_HISTORY_STEPS)
    capacities = None if capacity is None else _capacities(capacity, {*observations.frame["series"], *steps["series"]})
    chart = FanChart.of(history.drop("truth", strict=False), bands, steps, capacities)
    colour = pl.when(part="nowcast").then(pl.lit(NOWCAST)).otherwise("colour")
    rows = coloured(with_cuts(chart)).with_columns(colour=colour)

    several = labels.height > 1
    sign = " (%)" if observations.unit == "percent" and "%" not in observations.target else ""
    ticks = 3 if several else 6
    layers = fan_layers(chart, date_axis(ticks), count_axis(observations.target + sign))
    caption = _colour_key(steps, bands)
    if observations.unfinished is not None:
        rows = pl.concat([rows, observations.unfinished.rename({"observed": "unfinished"})], how="diagonal_relaxed")
        rings = alt.Chart().mark_point(color=INK, size=18, strokeWidth=1, opacity=1, filled=False)
        tip = alt.Tooltip("unfinished:Q", title="So far", format=",.6~r")
        layers.append(rings.encode(x=date_axis(ticks), y=alt.Y("unfinished:Q"), tooltip=[tip]))
        caption += " Rings: unfinished, and not shown to the model."
    if others is not None and others.height:
        lines = others.select("series", "what_if", date="target_date", changed="value")
        rows, names = (
            pl.concat([rows, lines], how="diagonal_relaxed"),
            lines["what_if"].unique(maintain_order=True).to_list(),
        )
        dashes = alt.StrokeDash(
            "what_if:N",
            title="What if",
            scale=alt.Scale(domain=names, range=_DASHES),
            legend=alt.Legend(orient="bottom", labelLimit=400, symbolSize=700),
        )
        line = alt.Chart().transform_filter("isValid(datum.what_if)").mark_line(color=_WHAT_IF, strokeWidth=1.6)
        layers.append(line.encode(x=date_axis(ticks), y=alt.Y("changed:Q"), strokeDash=dashes))
        caption += " Purple: the median under each what-if."
    caption += " Dashed: capacity." * (capacity is not None)
    if stood_in := steps.filter("fallback")["series"].n_unique():
        caption += f" The baseline stood in for {stood_in} series."
    if labels.height < every_panel.height:
        caption += f" These are the first {labels.height} of {every_panel.height:,} panels."

    # What belongs to no model is drawn in each of its series' panels.
    rows = rows.join(labels, on="series", maintain_order="left")
    rows = rows.filter(pl.coalesce("model", "model_right") == pl.col("model_right")).drop("^(series|model.*|fallback)$")
    caption += " A band with a flat top goes higher than is drawn." * rows["cut"].is_not_null().any()
    size, columns = (250, 150) if several else (WIDTH, 280), 2 if labels.height == 4 else 3
    grid = panels(rows, layers, size, columns, labels["panel"].to_list(), own_axes=("x", "y"))
    return themed(grid, f"Forecast of {observations.target}", caption)


def _panel_names(fans: pl.DataFrame, observations: Observations) -> pl.DataFrame:
    """The `panel` of each series and model, with the series that have stopped last."""
    name = pl.col("series") if fans["model"].n_unique() == 1 else pl.concat_str("series", "model", separator=" · ")
    behind = pl.col("series").replace_strict(observations.stopped, default=0, return_dtype=pl.Int64)
    name = pl.when(behind > 0).then(pl.format("{} (stopped {} days early)", name, behind)).otherwise(name)
    doubted = [series for each in observations.findings if each.in_doubt for series in each.series]
    name = pl.when(pl.col("series").is_in(doubted)).then(pl.format("{} (check the data)", name)).otherwise(name)
    return fans.select("series", "model", panel=name).unique(maintain_order=True).sort(behind, "series", "model")


def _colour_key(fans: pl.DataFrame, bands: Bands) -> str:
    forecast = bands.caption + (f", from {fans['model'][0]}" if fans["model"].n_unique() == 1 else "")
    if (fans["date"] > fans["origin"]).all():
        return f"Black: observed. Colour: {forecast}."
    key = "Black: reported so far. Purple: the nowcast of what that will settle at."
    return f"{key} The forecast: {forecast}." if (fans["date"] > fans["origin"]).any() else key


def _capacities(capacity: float | Mapping[str, float], known: Set[str]) -> pl.DataFrame:
    limits = capacity if isinstance(capacity, Mapping) else dict.fromkeys(known, capacity)
    if unknown := [name for name in limits if name not in known]:
        raise InputError(f"capacity: the data have no series '{unknown[0]}'. {suggest(str(unknown[0]), sorted(known))}")
    try:
        beds = pl.Series("value", list(limits.values()), pl.Float64)
    except TypeError:
        raise InputError("capacity: a chart needs numbers. Give one, or a dictionary of them by series.") from None
    return beds.to_frame().with_columns(series=pl.Series(list(limits), dtype=pl.String), date=date.min)


def _checked(forecasts: pl.DataFrame | pl.LazyFrame, observations: Observations) -> pl.DataFrame:
    forecasts = forecasts.collect() if isinstance(forecasts, pl.LazyFrame) else forecasts
    remedy = "Give a forecast table, such as wardcast.forecast returns."
    missing = [column for column in _NEEDED if column not in getattr(forecasts, "columns", ())]
    if missing:
        raise InputError(f"The forecasts have no column '{missing[0]}'. {remedy}")
    table = pl.DataFrame(forecasts)
    if table.is_empty():
        raise InputError(f"The forecasts have no rows. {remedy}")
    table = table.cast({"model": pl.String, "series": pl.String, "origin": pl.Date, "target_date": pl.Date})
    known = observations.frame["series"].unique().sort()
    if not table["series"].is_in(known.implode()).any():
        name = table["series"][0]
        _log.warning(f"The data have no series '{name}', so its forecast has no history. {suggest(name, known)}")
    return table
