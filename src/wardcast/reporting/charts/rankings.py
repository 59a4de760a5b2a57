"""Charts of who is ahead: overall, and under each condition."""

import math

import altair as alt
import polars as pl

from wardcast.phrases import step_name
from wardcast.reporting.charts.colours import GOOD_TO_BAD, GRID, LIGHT_TO_DARK, MUTED
from wardcast.reporting.charts.layouts import MODEL_TIP, OWN_COLOUR, by_rows, coloured, heat_map, model_rows
from wardcast.reporting.charts.style import WIDTH, themed
from wardcast.reporting.ranking.standings import (
    NothingToShow,
    own_scores,
    rank_by_regime,
    relative_by,
    scope,
    standings,
    task_scores,
)
from wardcast.reporting.wording import SHORT_REGIMES, level_name, number
from wardcast.runs import Run
from wardcast.scoring import rank_distribution

_FARTHEST = 8.0  # a model this many times worse than the baseline and the middle model is an outlier
_MOST_PLACES = 40
_SHADED_RANGE = 4.0
_SHADES = {"range": GOOD_TO_BAD, "interpolate": "lab"}


def relative_wis(run: Run, horizon: int | None = None) -> alt.LayerChart:
    """Each model's relative WIS with its 95% bootstrap interval, on a log axis."""
    ranking, scored = standings(run, horizon), task_scores(run)
    table = coloured(ranking.table.drop_nulls("relative"))
    if table.height < 2:
        raise NothingToShow("A ranking needs two models that share tasks. Add a model to the run.")
    left, right = _axis_range(table)
    relative = pl.col("relative")
    rows = table.select(
        "model",
        "colour",
        pl.col("relative", "low", "high").clip(left, right),
        shape=pl.when(relative > right)
        .then(pl.lit("triangle-right"))
        .when(relative < left)
        .then(pl.lit("triangle-left"))
        .otherwise(pl.lit("circle")),
        text=pl.Series([number(value) for value in table["relative"]]),
    )
    name = f"Relative {scored.metric_name}"
    axis = {"title": f"{name} (log scale)", "format": "~g", "tickCount": 10, "labelOverlap": "greedy"}
    x = alt.X("relative:Q", scale={"type": "log", "domain": [left, right], "nice": False}, axis=axis)
    row = alt.Chart().encode(y=model_rows(rows, ranking.models), tooltip=[MODEL_TIP, alt.Tooltip("text:N", title=name)])
    layers = [
        row.mark_rule(color=GRID),
        alt.Chart({"values": [{"relative": 1}]}).mark_rule(color=MUTED, strokeDash=[3, 3]).encode(x=x),
        row.mark_rule(strokeWidth=2.5, strokeCap="round").encode(
            x=alt.X("low:Q"), x2=alt.X2("high:Q"), color=OWN_COLOUR
        ),
        row.mark_point(filled=True, size=75, opacity=1, stroke="white", strokeWidth=1).encode(
            x=x, color=OWN_COLOUR, shape=alt.Shape("shape:N", scale=None)
        ),
        row.mark_text(x="width", align="left", dx=10).encode(text=alt.Text("text:N")),
    ]
    caption = f"Lower is better; {scored.reference} is 1. "
    if ranking.resamples is None:
        caption += "The origins span too little time for intervals."
    else:
        units = ranking.resamples.units
        caption += f"Lines are 95% intervals from resampling the {units.count:,} {units.noun}."
    if (rows["shape"] != "circle").any():
        caption += " A triangle lies off the scale."
    return themed(by_rows(rows, layers), f"{name}, {scope(run, horizon)}", caption)


def ranks(run: Run, horizon: int | None = None) -> alt.LayerChart:
    """How often each model took each place."""
    order = standings(run, horizon).models
    shares = rank_distribution(own_scores(run, horizon).collect())
    if shares["model"].n_unique() < 2:
        raise NothingToShow("Ranks need two models with intervals. Add a model to the run.")
    last = int(shares["rank"].to_numpy().max())
    together = math.ceil(last / _MOST_PLACES)
    first_of_bin = (pl.col("rank") - 1) // together * together + 1
    rows = shares.group_by("model", rank=first_of_bin, maintain_order=True).agg(pl.col("share").sum())
    places = list(range(1, last + 1, together))
    axis = alt.Axis(title="Place (1 is best)", labelAngle=0, labelFontSize=11, labelOverlap=True, labelSeparation=4)
    legend = {
        "title": "Share of tasks",
        "format": ".0%",
        "gradientThickness": 8,
        "labelSeparation": 8,
        "orient": "bottom",
    }
    cells = alt.Chart().mark_rect(stroke="white", strokeWidth=0.75)
    cells = cells.encode(
        x=alt.X("rank:O", scale={"domain": places}, axis=axis),
        y=model_rows(rows, order),
        color=alt.Color("share:Q", scale={"range": LIGHT_TO_DARK, "type": "sqrt", "domainMin": 0}, legend=legend),
        tooltip=[MODEL_TIP, alt.Tooltip("rank:O", title="Place"), alt.Tooltip("share:Q", title="Share", format=".1%")],
    )
    caption = "How often each model took each place. Dark at both ends means often best and often worst."
    caption += f" A column holds {together} places." * (together > 1)
    return themed(by_rows(rows, [cells], min(WIDTH, 60 * len(places))), f"Ranks, {scope(run, horizon)}", caption)


def by_regime(run: Run, horizon: int | None = None) -> alt.LayerChart:
    """Mean rank by the true reproduction number at the origin. Simulated data only."""
    table = rank_by_regime(run, horizon)
    texts = pl.Series("text", [f"{rank:.1f}" for rank in table["score"]])
    rows = table.select("model", texts, rank="score", column=pl.col("level").replace_strict(SHORT_REGIMES))
    colour = alt.Color("rank:Q", scale={**_SHADES, "domain": [1, table["model"].n_unique()]}, legend=None)
    order = standings(run, horizon).models
    chart = heat_map(rows, order, "Reproduction number R", colour, "Mean rank")
    caption = "Mean rank (1 is best) by the true R at the origin. Where R exceeds 1, the outbreak is growing."
    return themed(chart, f"By transmission regime, {scope(run, horizon)}", caption)


def by_horizon(run: Run) -> alt.LayerChart:
    """Relative WIS at each horizon."""
    return _by_condition(run, "horizon", None, "By horizon", "Horizon")


def by_mobility(run: Run, horizon: int | None = None) -> alt.LayerChart:
    """Relative WIS under each of a suite's mobility patterns."""
    return _by_condition(run, "mobility", horizon, f"By mobility, {scope(run, horizon)}", "Mobility pattern")


def by_noise(run: Run, horizon: int | None = None) -> alt.LayerChart:
    """Relative WIS at each of a suite's levels of reporting noise."""
    return _by_condition(run, "noise", horizon, f"By reporting noise, {scope(run, horizon)}", "Noise level")


def _by_condition(run: Run, condition: str, horizon: int | None, title: str, axis: str) -> alt.LayerChart:
    table, scored = relative_by(run, condition, horizon), task_scores(run)
    if table["model"].n_unique() < 2:
        raise NothingToShow("A comparison needs two models that share tasks. Add a model to the run.")
    if condition == "horizon":
        axis += f" ({step_name(run.observations.step_days)}s)"
    rows = table.select(
        "model",
        column=pl.Series([level_name(level) for level in table["level"]]),
        text=pl.Series([number(value, 2) for value in table["score"]]),
        shade=pl.col("score").clip(1e-6, 1e6).log(),
    )
    # The shades reach as far as the good models need; a wild one is simply the darkest orange.
    reach = max(math.log(_SHADED_RANGE), -float(rows["shade"].to_numpy().min()))
    scale = {**_SHADES, "domain": [-reach, -reach / 2, 0, reach / 2, reach], "clamp": True}
    name, colour = f"Relative {scored.metric_name}", alt.Color("shade:Q", scale=scale, legend=None)
    chart = heat_map(rows, standings(run, horizon).models, axis, colour, name)
    return themed(chart, title, f"{name}. Blue is better than {scored.reference}, orange worse.")


def _axis_range(table: pl.DataFrame) -> tuple[float, float]:
    """Room for 1 and for every model's interval, except those of outliers."""
    relative = pl.col("relative")
    middle = table.select(relative.filter(relative > 0).quantile(0.5, "lower")).item()
    least, most = min(middle, 1) / _FARTHEST**2, min(max(middle, 1), _FARTHEST) * _FARTHEST
    kept = table.filter(relative.is_between(least, most))
    ends = kept.select("relative", "low", "high").unpivot()["value"].drop_nulls().to_numpy().clip(least, most)
    margin = 1.1 if kept.height == table.height else 1.4
    return float(ends.min(initial=1)) / margin, float(ends.max(initial=1)) * margin
