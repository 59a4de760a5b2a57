"""Small multiples of a curve fit: each location's observations, curve and forecast."""

import altair as alt
import polars as pl

from wardcast.curvefit.results import CurveResult
from wardcast.curvefit.shapes import is_daily, is_logged
from wardcast.curvefit.spec import CurveSpec
from wardcast.reporting.charts.colours import BLUE, ORANGE
from wardcast.reporting.charts.fan_layers import fan_layers, with_cuts
from wardcast.reporting.charts.fans import Bands, FanChart
from wardcast.reporting.charts.layouts import panels
from wardcast.reporting.charts.style import Chart, date_axis, themed

_MOST_PANELS = 60


def curve_chart(result: CurveResult, spec: CurveSpec, target: str) -> Chart:
    table, dated = result.curves, "date" in result.curves
    sizes = table.group_by("series").agg(pl.max("observed")).sort("observed", "series", descending=True)
    shown = min(sizes.height, _MOST_PANELS)
    table = table.join(sizes.head(shown), on="series", how="semi").with_columns(date="date" if dated else "time")
    is_fitted = pl.col("horizon") == 0
    # The fit is drawn as a nowcast. An anchored forecast is a fan of its own, which opens from the last observation.
    steps = table.select(
        "series",
        "date",
        model=(is_fitted & bool(spec.anchor)).cast(pl.String),
        origin=pl.col("date").filter(is_fitted).max().over("series"),
        outer_low="lower",
        median="predicted",
        outer_high="upper",
        fallback=False,
    )
    bands = Bands({"outer_low": (1 - spec.level) / 2, "median": 0.5, "outer_high": (1 + spec.level) / 2})
    chart = FanChart.of(table.filter(is_fitted), bands, steps)
    colour = pl.col("part").replace_strict({"nowcast": BLUE, "forecast": ORANGE}, default=None)
    rows = with_cuts(chart).with_columns(colour=colour, panel="series").drop("series", "model", "fallback")
    x = date_axis(3) if dated else alt.X("date:Q", scale={"nice": False}, axis={"title": None, "grid": False})
    y = alt.Y("observed:Q", axis={"title": None, "tickCount": 3, "minExtent": 42})
    grid = panels(rows, fan_layers(chart, x, y, scatter=True), (170, 110), 4 if shown <= 24 else 6, own_axes=("x", "y"))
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
    return themed(grid, f"{target}{rate}, {'each step' if is_daily(spec.space) else 'cumulative'}", caption)
