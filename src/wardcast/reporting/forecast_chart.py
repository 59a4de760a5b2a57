"""The chart of `forecast`: the history, the fan and the capacity line, a panel for each location."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import altair as alt
import polars as pl

from wardcast.errors import InputError
from wardcast.reporting.colours import ORANGE, model_colour
from wardcast.reporting.fans import Bands, count_axis, fan_layers, opened
from wardcast.reporting.style import WIDTH, inline, themed
from wardcast.series import Observations

if TYPE_CHECKING:
    from wardcast.reading import DataSource

_MOST_PANELS = 120
_LEAST_HISTORY_STEPS = 26
_HISTORY_PER_HORIZON = 4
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
        forecasts: A forecast table, such as `wardcast.forecast` returns.
        capacity: Where to draw a line: one number, or one for each series by name.
        target: The column of `observations` that was forecast, where the table leaves a doubt.
    """
    if not isinstance(observations, Observations):
        from wardcast.reading import Layout, read_series

        observations = read_series(observations, Layout(target=target))
    forecasts = _checked(forecasts)
    bands, models = Bands.of(forecasts), forecasts["model"].unique().sort().to_list()
    fans = opened(bands.table(forecasts), observations.frame)
    name = pl.col("series") if len(models) == 1 else pl.concat_str("series", "model", separator=" · ")
    every_panel = fans.group_by("series", "model", maintain_order=True).agg(
        first=pl.col("origin").min(), last=pl.col("date").max(), reach=(pl.col("date") - pl.col("origin")).max()
    )
    panels = every_panel.head(_MOST_PANELS).with_columns(panel=name).with_row_index("place")
    labels = panels.select("series", "model", "panel", "place")
    colour = pl.col("model").replace_strict({model: model_colour(model) for model in models})
    parts = [_history(observations, panels), fans.join(labels, on=["series", "model"]).with_columns(colour=colour)]

    several = panels.height > 1
    layers = fan_layers(bands, count_axis(observations.target), ticks=3 if several else 6)
    caption = f"Black: observed. Colour: {bands.caption}{f', from {models[0]}' * (len(models) == 1)}."
    if capacity is not None:
        limits = capacity if isinstance(capacity, Mapping) else dict.fromkeys(labels["series"], capacity)
        beds = pl.Series("capacity", [limits.get(series) for series in labels["series"]], pl.Float64)
        parts.append(labels.with_columns(beds).drop_nulls())
        line = alt.Chart().mark_rule(color=ORANGE, strokeDash=[5, 4], strokeWidth=1.4)
        layers.append(line.encode(y="capacity:Q", tooltip=[alt.Tooltip("capacity:Q", title="Capacity", format=",")]))
        caption += " Dashed: capacity."
    if panels.height < every_panel.height:
        caption += f" These are the first {panels.height} of {every_panel.height:,} panels."

    width, height = (250, 150) if several else (WIDTH, 280)
    rows = pl.concat(parts, how="diagonal_relaxed").drop("series", "model")
    facet = alt.Facet("panel:N", sort={"field": "place", "op": "min"}, header=alt.Header(title=None, labelLimit=width))
    chart = alt.layer(*layers, data=inline(rows)).properties(width=width, height=height)
    grid = chart.facet(facet, columns=min(panels.height, 2 if panels.height == 4 else 3))
    grid = grid.resolve_scale(x="independent", y="independent")
    return themed(grid, f"Forecast of {observations.target}", caption)


def _checked(forecasts: pl.DataFrame) -> pl.DataFrame:
    remedy = "Give a forecast table, such as wardcast.forecast returns."
    missing = [column for column in _NEEDED if column not in getattr(forecasts, "columns", ())]
    if missing:
        raise InputError(f"The forecasts have no column '{missing[0]}'. {remedy}")
    table = pl.DataFrame(forecasts[list(_NEEDED)])
    if table.is_empty():
        raise InputError(f"The forecasts have no rows. {remedy}")
    return table.cast({"model": pl.String, "series": pl.String, "origin": pl.Date, "target_date": pl.Date})


def _history(observations: Observations, panels: pl.DataFrame) -> pl.DataFrame:
    """Enough of each panel's past to judge the forecast by, but not so much that the fan is a sliver."""
    least = pl.duration(days=_LEAST_HISTORY_STEPS * observations.step_days)
    start = pl.col("first") - pl.max_horizontal(pl.col("reach") * _HISTORY_PER_HORIZON, least)
    rows = observations.frame.join(panels, on="series").filter(pl.col("date").is_between(start, pl.col("last")))
    return rows.select("series", "model", "panel", "place", "date", "observed").sort("place", "date")
