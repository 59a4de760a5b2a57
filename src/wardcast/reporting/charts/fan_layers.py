"""A fan chart drawn with Altair."""

from typing import Any

import altair as alt
import polars as pl

from wardcast.reporting.charts.colours import INK, MUTED, ORANGE
from wardcast.reporting.charts.fans import EDGES, FanChart
from wardcast.reporting.charts.layouts import OWN_COLOUR

_DAY = alt.Tooltip("date:T", timeUnit="utcyearmonthdate", format="%Y-%m-%d", title="Date")
# Dots show observations that stand alone between gaps; their unseen outlines catch the pointer.
_DOTS: dict[str, Any] = {"opacity": 1, "stroke": "transparent", "strokeWidth": 9, "clip": True}


def with_cuts(chart: FanChart) -> pl.DataFrame:
    """The rows, with the `cut` at which a band leaves its series' range. A panel's axis follows what is drawn."""
    high = pl.col("series").replace_strict({name: high for name, (_, high) in chart.ranges.items()}, default=None)
    return chart.rows.with_columns(cut=pl.when(pl.col("outer_high") > high).then(high))


def fan_layers(chart: FanChart, x: alt.X, y: alt.Y, *, scatter: bool = False) -> list[alt.Chart]:
    """Layers for the chart's rows, whose fans have been given a `colour`. A `scatter` has dots only for the history."""
    dated, levels = alt.Chart().encode(x=x), chart.bands.levels
    fan = dated.transform_filter("isValid(datum.origin)").encode(color=OWN_COLOUR, detail=["origin:N", "part:N"])
    history = dated.transform_filter("datum.part == 'history'")
    day = _DAY if x["shorthand"] == "date:T" else alt.Tooltip("date:Q", title="Time")
    tips = [alt.Tooltip("origin:N", title="Origin"), day]
    for edge in reversed([edge for edge in EDGES if edge in levels]):
        name = "Median" if edge == "median" else f"{100 * levels[edge]:.4g}% quantile"
        tips.append(alt.Tooltip(f"{edge}:Q", title=name, format=",.3~r"))
    # The outline shows a fan of one date, which has no area.
    layers = [
        fan.transform_calculate(top=f"datum.cut ? min(datum.cut, datum.{band}_high) : datum.{band}_high")
        .mark_area(opacity=opacity, strokeWidth=1.5, strokeJoin="round", clip=True)
        .encode(y=alt.Y(f"{band}_low:Q"), y2=alt.Y2("top:Q"), stroke=alt.Stroke("colour:N", scale=None))
        for band, opacity in (("outer", 0.2), ("inner", 0.34))
        if f"{band}_low" in levels
    ]
    if "truth" in chart.rows:
        layers.append(history.mark_line(color=MUTED, strokeWidth=1.2, strokeDash=[4, 3], clip=True).encode(y="truth:Q"))
    if "capacity" in chart.rows:
        line = dated.transform_filter("datum.part == 'capacity'")
        line = line.mark_line(color=ORANGE, strokeDash=[5, 4], strokeWidth=1.4, interpolate="step-after")
        layers.append(line.encode(y="capacity:Q", tooltip=alt.Tooltip("capacity:Q", title="Capacity", format=",")))
    observed = history.encode(y=y, tooltip=[day, alt.Tooltip("observed:Q", title="Observed", format=",.6~r")])
    medians = fan.transform_filter("!datum.opening").encode(y="median:Q", tooltip=tips)
    return [
        *layers,
        history.mark_line(color=INK, strokeWidth=0 if scatter else 1.4, strokeJoin="round", clip=True).encode(y=y),
        fan.mark_line(strokeWidth=1.8, clip=True).encode(y="median:Q"),
        medians.mark_circle(size=1 if scatter else 12, **_DOTS),
        observed.mark_circle(color=INK, size=7 if scatter else 4, **_DOTS),
    ]
