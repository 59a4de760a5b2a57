"""Forecast fans: a median inside two intervals, opening from the last observation."""

from dataclasses import dataclass
from typing import Any, Self

import altair as alt
import polars as pl

from wardcast.reporting.colours import INK
from wardcast.reporting.style import date_axis

EDGES = ("outer_low", "inner_low", "median", "inner_high", "outer_high")
_DIGITS = 6  # 1 - 0.975 is not 0.025 in floating point
_NUMBER = ",.4~r"


def level() -> pl.Expr:
    """A forecast table's quantile level, fit for comparing."""
    return pl.col("quantile").round(_DIGITS)


def central_intervals(forecasts: pl.DataFrame) -> dict[float, tuple[float, float]]:
    """The lower and upper level of each central interval that the table has, by nominal coverage, ascending."""
    levels = set(forecasts.select(pl.col("quantile").unique()).select(level()).to_series())
    pairs = [(low, round(1 - low, _DIGITS)) for low in sorted(levels, reverse=True) if low < 0.5]
    return {round(high - low, _DIGITS): (low, high) for low, high in pairs if high in levels}


@dataclass(frozen=True)
class Bands:
    """The quantile level of each edge of a fan: the table's intervals nearest to 50% and 95%."""

    levels: dict[str, float]

    @classmethod
    def of(cls, forecasts: pl.DataFrame) -> Self:
        intervals, levels = central_intervals(forecasts), {"median": 0.5}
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
        """A row for each model, series, origin and target `date`, with a column for each edge."""
        value = pl.col("value")
        edges = [
            (value.filter(level() == self.levels[edge]).first() if edge in self.levels else pl.lit(None, pl.Float64))
            for edge in EDGES
        ]
        return (
            forecasts.lazy()
            .filter(level().is_in(list(self.levels.values())))
            .group_by("model", "series", "origin", date="target_date")
            .agg(*(edge.alias(name) for name, edge in zip(EDGES, edges, strict=True)))
            .collect()
        )


def opened(fans: pl.DataFrame, observed: pl.DataFrame) -> pl.DataFrame:
    """Start each fan that lies wholly after its origin from the observation there. Those rows are not `ahead`."""
    starts = (
        fans.group_by("model", "series", "origin")
        .agg(pl.col("date").min(), *(pl.col(edge).is_not_null().any() for edge in EDGES))
        .filter(pl.col("date") > pl.col("origin"))
        .join(observed.select("series", "observed", origin="date").drop_nulls(), on=["series", "origin"])
        .with_columns(*(pl.when(edge).then("observed").alias(edge) for edge in EDGES), date="origin")
    )
    both = [starts.select(fans.columns).with_columns(ahead=False), fans.with_columns(ahead=True)]
    return pl.concat(both, how="vertical_relaxed").sort("series", "model", "origin", "date")


def fan_layers(bands: Bands, y: alt.Y, ticks: int = 6) -> list[alt.Chart]:
    """Layers for rows of `opened` fans with a `colour`, and rows with `observed`. `y` is the axis of the latter."""
    dated = alt.Chart().encode(x=date_axis(ticks))
    colour = alt.Color("colour:N", scale=None)
    fan = dated.transform_filter("isValid(datum.origin)").encode(color=colour, detail="origin:N")
    ahead = fan.transform_filter("datum.ahead")
    history = dated.transform_filter("!isValid(datum.origin)").encode(y=y)
    day = alt.Tooltip("date:T", timeUnit="utcyearmonthdate", format="%Y-%m-%d", title="Date")
    tips: list[Any] = [alt.Tooltip("origin:N", title="Origin"), day]
    for edge in reversed([edge for edge in EDGES if edge in bands.levels]):
        name = "Median" if edge == "median" else f"{100 * bands.levels[edge]:.4g}% quantile"
        tips.append(alt.Tooltip(f"{edge}:Q", title=name, format=_NUMBER))
    return [
        fan.mark_area(opacity=0.18, clip=True).encode(y="outer_low:Q", y2="outer_high:Q"),
        fan.mark_area(opacity=0.32, clip=True).encode(y="inner_low:Q", y2="inner_high:Q"),
        # A fan of one date has no area.
        ahead.mark_rule(opacity=0.15, clip=True).encode(y="outer_low:Q", y2="outer_high:Q"),
        history.mark_line(color=INK, strokeWidth=1.4, strokeJoin="round", clip=True),
        # Dots show observations that stand alone between gaps; their unseen outline catches the pointer.
        history.mark_circle(color=INK, size=5, opacity=1, stroke="transparent", strokeWidth=8, clip=True).encode(
            tooltip=[day, alt.Tooltip("observed:Q", title="Observed", format=",.7~r")]
        ),
        fan.mark_line(strokeWidth=1.8, clip=True).encode(y="median:Q"),
        ahead.mark_circle(size=16, opacity=1, stroke="transparent", strokeWidth=10, clip=True).encode(
            y="median:Q", tooltip=tips
        ),
    ]


def count_axis(target: str, scale: alt.Scale | None = None) -> alt.Y:
    """The `observed` field along y. The title goes on the axis: Vega-Lite pastes a field's title into expressions."""
    return alt.Y("observed:Q", axis=alt.Axis(title=target, titleLimit=260), scale=scale or alt.Scale())
