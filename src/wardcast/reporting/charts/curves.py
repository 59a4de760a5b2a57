"""Small multiples of a curve fit: each location's observations, curve and forecast."""

import altair as alt
import polars as pl

from wardcast.curvefit.results import CurveResult
from wardcast.curvefit.shapes import is_daily, is_logged
from wardcast.curvefit.spec import CurveSpec
from wardcast.reporting.charts.colours import BLUE, INK, ORANGE
from wardcast.reporting.charts.style import Chart, date_axis, inline, themed

_MOST_PANELS = 60
_HEADROOM = 3  # a band is cut at this multiple of its panel's highest value, or it would flatten the data


def curve_chart(result: CurveResult, spec: CurveSpec, target: str) -> Chart:
    table, observed = result.curves, pl.col("observed")
    sizes = table.group_by("series").agg(observed.max()).sort("observed", "series", descending=True)
    shown = min(sizes.height, _MOST_PANELS)
    ceiling = _HEADROOM * pl.max_horizontal(observed.abs().max(), pl.col("predicted").max()).over("series")
    # A forecast that is not anchored goes on from the last fitted point.
    onward = (pl.col("horizon").shift(0 if spec.anchor else -1).fill_null(pl.col("horizon")) > 0).over("series")
    table = table.filter(pl.col("series").is_in(sizes["series"].head(shown).implode())).select(
        pl.exclude("upper", "curve_lower", "curve_upper"), pl.min_horizontal("upper", ceiling), onward=onward
    )
    dated = "date" in table.columns
    x = date_axis(3) if dated else alt.X("time:Q", title=None, scale=alt.Scale(nice=False), axis=alt.Axis(grid=False))
    base = alt.Chart().encode(x=x)

    def y(field: str) -> alt.Y:
        return alt.Y(f"{field}:Q", title=None, axis=alt.Axis(tickCount=3, minExtent=42))

    layers = []
    for part, colour in (("datum.horizon == 0", BLUE), ("datum.onward", ORANGE)):
        stretch = base.transform_filter(part)
        layers.append(stretch.mark_area(color=colour, opacity=0.2).encode(y=y("lower"), y2="upper:Q"))
        layers.append(stretch.mark_line(color=colour, strokeWidth=1.6).encode(y=y("predicted")))
    tooltip = ["series:N", "date:N" if dated else "time:Q", "observed:Q", "predicted:Q"]
    layers.append(base.mark_circle(color=INK, size=7, opacity=0.8).encode(y=y("observed"), tooltip=tooltip))
    panels = (
        alt.layer(*layers, data=inline(table))
        .properties(width=170, height=110)
        .facet(alt.Facet("series:N", title=None, header=alt.Header(labelLimit=170)), columns=4 if shown <= 24 else 6)
        .resolve_scale(x="independent", y="independent")
    )
    waves = spec.anchor == "wave"
    source = "the model" if spec.uncertainty == "model" and not waves else "predictive validity"
    caption = (
        f"Observed (dots), fitted (blue) and forecast (orange), with {100 * spec.level:g}% intervals for an "
        f"observation; the forecast's are from {source}."
        + (" The forecast adds the current wave's increases to the last observation." if waves else "")
        + (" Fitted to the logarithms." if is_logged(spec.space) else "")
        + (f" The {shown} largest of {sizes.height:,} locations." if shown < sizes.height else "")
        + ("" if result.converged else " The fit did not converge.")
    )
    rate = f" per unit of {spec.population}" if spec.population else ""
    return themed(panels, f"{target}{rate}, {'each step' if is_daily(spec.space) else 'cumulative'}", caption)
