"""Forecast fans: a median inside two intervals, opening from the last observation."""

from dataclasses import dataclass
from typing import Any, Self

import altair as alt
import polars as pl

from wardcast.data.observations import Observations
from wardcast.reporting.charts.colours import INK, MUTED
from wardcast.reporting.charts.layouts import OWN_COLOUR
from wardcast.reporting.charts.style import date_axis
from wardcast.scoring.formulas import LEVEL_DIGITS

EDGES = ("outer_low", "inner_low", "median", "inner_high", "outer_high")
_MARGIN_PER_HORIZON = 4


def level() -> pl.Expr:
    """A forecast table's quantile level, fit for comparing: 1 - 0.975 is not 0.025 in floating point."""
    return pl.col("quantile").round(LEVEL_DIGITS)


@dataclass(frozen=True)
class Bands:
    """The quantile level of each edge of a fan: the table's intervals nearest to 50% and 95%."""

    levels: dict[str, float]

    @classmethod
    def of(cls, forecasts: pl.DataFrame) -> Self:
        """From a table with `model` and `quantile`."""
        # Where models differ in their levels, the fans take those that most of them have.
        users = forecasts.group_by(level()).agg(pl.col("model").n_unique()).filter(pl.col("quantile") != 0.5)
        common = set(users.filter(pl.col("model") == pl.col("model").max())["quantile"])
        pairs = [(low, round(1 - low, LEVEL_DIGITS)) for low in common if low < 0.5]
        intervals, levels = {high - low: (low, high) for low, high in pairs if high in common}, {"median": 0.5}
        for band, wanted in (("outer", 0.95), ("inner", 0.5)):
            if intervals:
                nearest = min((abs(nominal - wanted), nominal) for nominal in intervals)[1]
                levels[f"{band}_low"], levels[f"{band}_high"] = intervals.pop(nearest)
        return cls(levels)

    @property
    def caption(self) -> str:
        lows = [self.levels[edge] for edge in ("inner_low", "outer_low") if edge in self.levels]
        widths = " and ".join(f"{100 * (1 - 2 * low):.4g}%" for low in lows)
        return f"the median with its {widths} interval{'s' * (len(lows) > 1)}" if lows else "the point forecast"

    def table(self, forecasts: pl.DataFrame) -> pl.DataFrame:
        """A row for each model, series, origin and target `date`, with a column for each edge and `fallback`."""
        value = pl.col("value")
        edges = [
            (value.filter(level() == self.levels[edge]).first() if edge in self.levels else pl.lit(None, pl.Float64))
            for edge in EDGES
        ]
        stood_in = pl.col("fallback").is_not_null().any() if "fallback" in forecasts.columns else pl.lit(False)
        return (
            forecasts.lazy()
            .cast({"model": pl.String, "series": pl.String})
            .filter(level().is_in(list(self.levels.values())))
            .group_by("model", "series", "origin", date="target_date")
            .agg(*(edge.alias(name) for name, edge in zip(EDGES, edges, strict=True)), fallback=stood_in)
            .collect()
        )


def opened(fans: pl.DataFrame, observed: pl.DataFrame) -> pl.DataFrame:
    """Start each fan that lies wholly after its origin from the observation there. Those rows are not `ahead`."""
    starts = (
        fans.group_by("model", "series", "origin")
        .agg(pl.col("date").min(), pl.col("fallback").any(), *(pl.col(edge).is_not_null().any() for edge in EDGES))
        .filter(pl.col("date") > pl.col("origin"))
        .join(observed.select("series", "observed", origin="date").drop_nulls(), on=["series", "origin"])
        .with_columns(*(pl.when(edge).then("observed").alias(edge) for edge in EDGES), date="origin")
    )
    both = [starts.select(fans.columns).with_columns(ahead=False), fans.with_columns(ahead=True)]
    return pl.concat(both, how="vertical_relaxed").sort("series", "model", "origin", "date")


def nearby(observations: Observations, forecasts: pl.DataFrame, least_steps: int) -> pl.DataFrame:
    """The observations around forecasts (`series`, `origin`, `date`): enough to judge them by, and no more."""
    reach = (pl.col("date") - pl.col("origin")).max() * _MARGIN_PER_HORIZON
    margin = pl.max_horizontal(reach, pl.duration(days=least_steps * observations.step_days))
    start = pl.min_horizontal("origin", "date").min()
    spans = forecasts.group_by("series").agg(first=start - margin, last=pl.col("date").max() + margin)
    rows = observations.frame.join(spans, on="series", maintain_order="left")
    return rows.filter(pl.col("date").is_between("first", "last")).drop("first", "last")


def fan_layers(bands: Bands, y: alt.Y, ticks: int = 6, truth: bool = False) -> list[alt.Chart]:
    """Layers for rows of `opened` fans with a `colour`, and rows with `observed`, whose axis `y` is.

    A fan's bands are drawn no higher than its `cut`, if it has one.
    """
    dated = alt.Chart().encode(x=date_axis(ticks))
    fan = dated.transform_filter("isValid(datum.origin)").encode(color=OWN_COLOUR, detail=alt.Detail("origin:N"))
    history = dated.transform_filter("!isValid(datum.origin) && isValid(datum.date)")
    day = alt.Tooltip("date:T", timeUnit="utcyearmonthdate", format="%Y-%m-%d", title="Date")
    tips = [alt.Tooltip("origin:N", title="Origin"), day]
    for edge in reversed([edge for edge in EDGES if edge in bands.levels]):
        name = "Median" if edge == "median" else f"{100 * bands.levels[edge]:.4g}% quantile"
        tips.append(alt.Tooltip(f"{edge}:Q", title=name, format=",.3~r"))
    # The outline shows a fan of one date, which has no area.
    outline = alt.Stroke("colour:N", scale=None)
    layers = [
        fan.transform_calculate(top=f"datum.cut ? min(datum.cut, datum.{band}_high) : datum.{band}_high")
        .mark_area(opacity=opacity, strokeWidth=1.5, strokeJoin="round", clip=True)
        .encode(y=alt.Y(f"{band}_low:Q"), y2=alt.Y2("top:Q"), stroke=outline)
        for band, opacity in (("outer", 0.2), ("inner", 0.34))
        if f"{band}_low" in bands.levels
    ]
    if truth:
        layers.append(
            history.mark_line(color=MUTED, strokeWidth=1.2, strokeDash=[4, 3], clip=True).encode(y=alt.Y("truth:Q"))
        )
    # Dots show observations that stand alone between gaps; their unseen outlines catch the pointer.
    dots: dict[str, Any] = {"opacity": 1, "stroke": "transparent", "strokeWidth": 9, "clip": True}
    observed = [day, alt.Tooltip("observed:Q", title="Observed", format=",.6~r")]
    return [
        *layers,
        history.mark_line(color=INK, strokeWidth=1.4, strokeJoin="round", clip=True).encode(y=y),
        history.mark_circle(color=INK, size=4, **dots).encode(y=y, tooltip=observed),
        fan.mark_line(strokeWidth=1.8, clip=True).encode(y=alt.Y("median:Q")),
        fan.transform_filter("datum.ahead").mark_circle(size=12, **dots).encode(y=alt.Y("median:Q"), tooltip=tips),
    ]
