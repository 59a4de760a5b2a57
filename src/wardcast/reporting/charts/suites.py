"""Charts of a simulated suite: its mobility patterns, and the spread of its outbreaks."""

import math

import altair as alt
import polars as pl

from wardcast.reporting.charts.colours import BLUE, INK
from wardcast.reporting.charts.layouts import panels
from wardcast.reporting.charts.style import log_count_axis, themed
from wardcast.reporting.ranking.standings import NothingToShow, per_run
from wardcast.runs import Run
from wardcast.runtime.seeds import derive_seed

_MOST_OUTBREAKS = 400
_MOST_PATTERNS = 12
_POINTS_PER_CURVE = 80
_DAY = alt.X("day:Q", scale={"nice": False}, axis={"title": "Day", "grid": False, "tickCount": 4})


def mobility_patterns(run: Run) -> alt.FacetChart:
    """Each mobility pattern of a suite, day by day."""
    curves = _curves(run)
    if "mobility" not in run.observations.indicators:
        raise NothingToShow("The run's data have no mobility. Chart a run of study.")
    rows = curves.filter(pl.col("series") == pl.col("series").first().over("panel")).select("panel", "day", "mobility")
    line = alt.Chart().mark_line(color=BLUE, strokeWidth=2)
    line = line.encode(x=_DAY, y=alt.Y("mobility:Q", axis={"title": "Mobility (1 is normal)", "tickCount": 4}))
    chart = panels(rows, [line], (200, 125), 4)
    return themed(chart, "Mobility patterns", f"Mobility multiplies transmission.{_patterns_left_out(run)}")


def outbreaks(run: Run) -> alt.FacetChart:
    """The outbreaks of a suite, without reporting noise, a panel for each mobility pattern."""
    curves = _curves(run)
    every = curves["series"].unique().to_list()
    drawn = sorted(every, key=lambda series: derive_seed(0, "sample", series))[:_MOST_OUTBREAKS]
    stride = math.ceil(curves["day"].n_unique() / _POINTS_PER_CURVE)
    curves = curves.filter((pl.col("day").rank("dense") - 1) % stride == 0)
    lines = curves.filter(pl.col("series").is_in(drawn)).select("panel", "series", "day", "observed")
    medians = curves.group_by("panel", "day", maintain_order=True).agg(pl.col("observed").median())
    # A list for each curve is a tenth the size of a row for each point.
    points = pl.col("day"), pl.col("observed").round_sig_figs(3)
    rows = pl.concat([lines, medians], how="diagonal").group_by("panel", "series", maintain_order=True).agg(*points)

    y = log_count_axis(run.observations.target, float(curves["observed"].drop_nulls().to_numpy().max(initial=1)))
    curve = alt.Chart().encode(x=_DAY, y=y)
    opacity = min(0.7, 1.6 * math.sqrt(curves["panel"].n_unique() / len(drawn)))
    layers = [
        curve.transform_filter("isValid(datum.series)")
        .mark_line(color=BLUE, strokeWidth=0.8, opacity=opacity)
        .encode(detail=alt.Detail("series:N")),
        curve.transform_filter("!isValid(datum.series)").mark_line(color=INK, strokeWidth=2),
    ]
    which = "each outbreak" if len(drawn) == len(every) else f"a random {len(drawn)} of the {len(every):,} outbreaks"
    caption = f"Blue: {which}, on a log scale. Black: the median.{_patterns_left_out(run)}"
    chart = panels(rows, layers, (200, 190), 4, curves["panel"].unique(maintain_order=True).to_list())
    return themed(chart.transform_flatten(["day", "observed"]), "The spread of the outbreaks", caption)


@per_run
def _curves(run: Run) -> pl.DataFrame:
    """One series for each outbreak: its pattern as `panel`, `day`, the noiseless count as `observed`, `mobility`."""
    if run.scenarios is None:
        raise NothingToShow("The run is not of a simulated suite. Chart a run of study.")
    kept = pl.col("mobility").rank("dense") <= _MOST_PATTERNS
    firsts = run.scenarios.filter(kept).unique("outbreak", keep="first").select("series", panel="mobility")
    frame = run.observations.frame
    return (
        frame.join(firsts, on="series")
        .with_columns(
            observed=run.observations.truth,
            day=(pl.col("date") - pl.col("date").min().over("series")).dt.total_days(),
        )
        .sort("panel", "series", "day")
    )


def _patterns_left_out(run: Run) -> str:
    count = 0 if run.scenarios is None else run.scenarios["mobility"].n_unique()
    return f" These are the first {_MOST_PATTERNS} of {count} patterns." if count > _MOST_PATTERNS else ""
