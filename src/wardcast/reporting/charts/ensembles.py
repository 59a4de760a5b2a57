"""Charts of the ensembles: whom they listen to, and whether their members' disagreement warns of an error."""

import altair as alt
import polars as pl

from wardcast.data.forecasts import REGIMES
from wardcast.reporting.charts.colours import MUTED
from wardcast.reporting.charts.layouts import OWN_COLOUR, coloured, model_rows, panels
from wardcast.reporting.charts.style import themed
from wardcast.reporting.ranking.standings import NothingToShow, at_horizon, scope, standings
from wardcast.reporting.wording import SHORT_REGIMES
from wardcast.runs import Run
from wardcast.scoring.blocks import FORECAST_KEY

_MOST_GROUPS = 10
_LEAST_PER_GROUP = 5


def ensemble_weights(run: Run, horizon: int | None = None) -> alt.FacetChart:
    """The members' weights in each trained ensemble. Without a horizon, their mean over the horizons."""
    order = standings(run, horizon).models
    weights = None if run.weights is None else run.weights.filter(at_horizon(run, horizon))
    if weights is None or weights.is_empty():
        raise NothingToShow("The run has no trained ensemble. Add one, such as ensemble_wis, to its models.")
    regime = pl.col("regime").cast(pl.String)
    rows = (
        weights.sort("model", regime.cast(pl.Enum(REGIMES), strict=False), "horizon")
        .with_columns(panel=pl.concat_str("model", regime.replace(SHORT_REGIMES), separator=", R ", ignore_nulls=True))
        # A member that is absent at some horizon has no weight there.
        .with_columns(pl.col("weight") / pl.col("horizon").n_unique().over("panel"))
        .group_by("panel", "member", maintain_order=True)
        .agg(pl.col("weight").sum())
        .rename({"member": "model"})
    )
    members = list(dict.fromkeys([*order, *rows["model"]]))
    bars = alt.Chart().mark_bar(height=10)
    bars = bars.encode(
        x=alt.X("weight:Q", axis={"title": "Weight", "tickCount": 3, "format": "~g"}),
        y=model_rows(rows, members),
        color=OWN_COLOUR,
        tooltip=[alt.Tooltip("model:N", title="Member"), alt.Tooltip("weight:Q", title="Weight", format=".3f")],
    )
    chart = panels(coloured(rows), [bars], (200, 15 * rows["model"].n_unique()), 4, own_axes=("x",))
    chart.usermeta = {"axisRoom": 130}
    caption = "How much each member counts in each trained ensemble. The panels' scales differ."
    return themed(chart, f"Ensemble weights, {scope(run, horizon)}", caption)


def disagreement(run: Run, horizon: int | None = None) -> alt.FacetChart:
    """Each ensemble's relative error against the coefficient of variation of its members' points."""
    order, rows = standings(run, horizon).models, _errors_by_disagreement(run, horizon)
    if rows.is_empty():
        raise NothingToShow("No ensemble forecast of this run was scored. Chart another horizon or run.")
    x = alt.X("disagreement:Q", axis={"title": "Disagreement (SD / mean)", "tickCount": 4})
    y = alt.Y("error:Q", axis={"title": "Error / outcome", "format": "~%", "tickCount": 4})
    groups = alt.Chart().encode(x=x, color=OWN_COLOUR)
    tips = [
        alt.Tooltip("disagreement:Q", title="Disagreement", format=".2f"),
        alt.Tooltip("error:Q", title="Median error", format=".1%"),
    ]
    label = (
        alt.Chart()
        .transform_filter("datum.group == 0 && isValid(datum.correlation)")
        .transform_calculate(label="'ρ = ' + format(datum.correlation, '.2f')")
    )
    layers = [
        groups.mark_area(opacity=0.2).encode(y=alt.Y("low:Q"), y2=alt.Y2("high:Q")),
        groups.mark_line(strokeWidth=2).encode(y=y),
        groups.mark_circle(size=28, opacity=1).encode(y=y, tooltip=tips),
        label.mark_text(x=6, y=8, align="left", color=MUTED).encode(text=alt.Text("label:N")),
    ]
    chart = panels(coloured(rows, "panel"), layers, (230, 130), 3, order, own_axes=("y",))
    caption = (
        "Forecasts in equal groups by how much the members' points differed: the median absolute error and its "
        "quartiles. Where the line rises, disagreement is a warning. ρ is the rank correlation over all forecasts."
    )
    return themed(chart, f"Error against disagreement, {scope(run, horizon)}", caption)


def _errors_by_disagreement(run: Run, horizon: int | None) -> pl.DataFrame:
    """For each ensemble, as `panel`, and each `group` of its forecasts: the medians, and the errors' quartiles."""
    if run.disagreement is None:
        raise NothingToShow("The run has no ensemble. Add one, such as ensemble_median, to its models.")
    spread, error, count = pl.col("disagreement"), pl.col("error"), pl.len().over("model")
    errors = (
        run.scores.lazy()
        .filter(at_horizon(run, horizon), pl.col("model").is_in(run.disagreement["model"].unique().to_list()))
        .select(*FORECAST_KEY, error=pl.col("absolute_error") / pl.col("observed").clip(lower_bound=1))
    )
    groups = (count // _LEAST_PER_GROUP).clip(1, _MOST_GROUPS)
    return (
        run.disagreement.filter(spread.is_finite())
        .join(errors.collect(), on=FORECAST_KEY)
        .with_columns(
            group=(spread.rank("min").over("model") - 1) * groups // count,
            correlation=pl.corr(spread, error, method="spearman").over("model").fill_nan(None),
        )
        .group_by("group", panel="model")
        .agg(
            spread.median(),
            error.median(),
            pl.col("correlation").first(),
            low=error.quantile(0.25, "linear"),
            high=error.quantile(0.75, "linear"),
        )
        .sort("panel", "group")
    )
