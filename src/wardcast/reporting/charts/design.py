"""Charts of a `design` folder: the sets' ranking, the chain's trace, and the most diverse outbreaks."""

from pathlib import Path
from typing import Any

import altair as alt
import polars as pl

from wardcast.data.history import DEFAULT_TARGET
from wardcast.errors import InputError, change
from wardcast.reporting.charts.colours import BLUE, ORANGE, PALETTE
from wardcast.reporting.charts.layouts import panels
from wardcast.reporting.charts.style import WIDTH, count_axis, inline, themed
from wardcast.reporting.ranking.standings import NothingToShow
from wardcast.runtime.folders import read_record
from wardcast.runtime.paths import user_path

_COLUMNS = {
    "ranking.csv": ("distance", "rank", "parameters", "diversity"),
    "trace.csv": ("step", "parameters", "diversity"),
    "diverse.parquet": ("distance", "series", "date", DEFAULT_TARGET),
}
_PANEL = pl.format("Distance {}", "distance")
_TWO_NAMES_A_LINE = "split(replace(datum.label, /^([^,]+,[^,]+,) /, '$1|'), '|')"
_DIVERSITY = alt.Y("diversity:Q", scale={"zero": False}, axis={"title": "Diversity (summed distance)", "format": "~s"})
_TIPS = [alt.Tooltip("parameters:N", title="Set"), alt.Tooltip("diversity:Q", title="Diversity", format=",.4~r")]


def design_record(folder: str | Path) -> dict[str, Any]:
    record = read_record(user_path(folder))
    if record.get("kind") != "design":
        raise InputError(f"{folder}: made by '{record.get('kind')}', not by 'design'. Name a design folder.")
    return record


def design_table(folder: str | Path, name: str) -> pl.DataFrame:
    design_record(folder)
    path = user_path(folder) / name
    try:
        if path.suffix == ".csv":
            table = pl.read_csv(path, glob=False, infer_schema_length=None)
        else:
            table = pl.read_parquet(path, glob=False)
        table.select(_COLUMNS[name])
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{path}: missing or damaged. Restore it, or run design again.") from error
    return table


def design_ranking(folder: str | Path) -> alt.FacetChart:
    """The diversity of every set that the search evaluated, best first."""
    rows = design_table(folder, "ranking.csv").select("rank", "parameters", "diversity", panel=_PANEL)
    sets = alt.Chart().encode(
        x=alt.X("rank:Q", scale={"nice": False}, axis={"title": "Rank", "grid": False, "tickMinStep": 1})
    )
    sets = sets.encode(y=_DIVERSITY, tooltip=[alt.Tooltip("rank:Q", title="Rank"), *_TIPS])
    layers = [
        sets.mark_circle(color=BLUE, size=12, opacity=0.8),
        sets.transform_filter("datum.rank == 1").mark_circle(color=ORANGE, size=70, opacity=1),
    ]
    chart = panels(rows, layers, (WIDTH, 220) if rows["panel"].n_unique() == 1 else (340, 170), 2, own_axes=("y",))
    caption = "Every set that was evaluated, best (orange) first. A flat start means that many sets are about as good."
    return themed(chart, "The ranking of the sets", caption)


def design_trace(folder: str | Path) -> alt.LayerChart:
    """The diversity of the chain's state at each step of an MCMC search."""
    if design_record(folder)["settings"].get("search") != "mcmc":
        raise NothingToShow(f"{folder}: this search has no chain. Chart a design made with {change(search='mcmc')}.")
    rows = design_table(folder, "trace.csv").select(_COLUMNS["trace.csv"])
    steps = alt.Chart().encode(x=alt.X("step:Q", axis={"title": "Step", "grid": False, "tickMinStep": 1}))
    layers = [
        steps.mark_line(color=BLUE, strokeWidth=1.4, interpolate="step-after").encode(y=_DIVERSITY),
        steps.mark_line(color=ORANGE, strokeDash=[5, 4], interpolate="step-after").encode(y=alt.Y("best:Q")),
        steps.mark_circle(color=BLUE, size=8).encode(y=_DIVERSITY, tooltip=_TIPS),
    ]
    data = inline(rows.with_columns(best=pl.col("diversity").cum_max()))
    chart = alt.LayerChart(data=data, layer=layers, width=WIDTH, height=220)
    return themed(chart, "The chain's trace", "Blue: the set at each step. Dashed: the best that it had visited.")


def diverse_outbreaks(folder: str | Path) -> alt.FacetChart:
    """The four most diverse outbreaks under each distance."""
    curves = design_table(folder, "diverse.parquet").select(
        "series",
        panel=_PANEL,
        day=(pl.col("date") - pl.col("date").min()).dt.total_days(),
        observed=DEFAULT_TARGET,
    )
    lists = curves.group_by("panel", "series").agg(pl.col("day", "observed").sort_by("day"))
    rows = lists.sort("panel", pl.col("observed").list.max(), "series", descending=[False, True, False])
    key = {"title": None, "orient": "bottom", "columns": 1, "labelLimit": 0, "labelExpr": _TWO_NAMES_A_LINE}
    lines = alt.Chart().mark_line(strokeWidth=1.8, strokeJoin="round")
    lines = lines.encode(
        x=alt.X("day:Q", scale={"nice": False}, axis={"title": "Day", "grid": False}),
        y=count_axis(DEFAULT_TARGET),
        color=alt.Color("series:N", sort=None, scale={"range": PALETTE}, legend=key),
        tooltip=alt.Tooltip("series:N"),
    )
    chart = panels(rows, [lines], (340, 170), 2, own_axes=("x", "y", "color")).transform_flatten(["day", "observed"])
    caption = "The four outbreaks that lie farthest apart under each distance, named by what was scaled."
    return themed(chart, "The most diverse outbreaks", caption)
