"""Whether the numbers count people present or events. The name is a hint, and the ups and downs are evidence."""

import polars as pl

from wardcast.data.kinds import Kind, is_person_time
from wardcast.errors import change
from wardcast.phrases import shown
from wardcast.reading import names
from wardcast.reading.variables import guesses
from wardcast.reading.variables.variable import Variable

_LEAST_COUNT = 5  # below this, both kinds mostly stand still
_FEWEST_CHANGES = 25
_RECENT_STEPS = 400
_COUNTS = {"stock": "people present", "flow": "events"}


def check_kind(variable: Variable) -> None:
    """Note a guessed kind that the data contradict or that nothing supports, where a figure depends on it.

    A stock's days are the same under both kinds. A flow's are added up to weeks, and a weekly stock counts seven times.
    """
    raw, kind, is_weekly = variable.raw, variable.kind, variable.step_days > 1
    options, name = raw.table.options, guesses.name_of(raw)
    is_settled = options.kind or options.cumulative or variable.unit == "percent" or (variable.window or 1) > 1
    is_settled = is_settled or any(each.kind in ("running_total", "cadence") for each in raw.table.findings)
    if is_settled or (kind == "stock" and not is_weekly) or is_person_time(name) or guesses.is_mean(name):
        return
    is_named, from_days = kind == "flow" or guesses.hinted_kind(raw) is not None, variable.days is not None
    steps = variable.values if variable.days is None else variable.days
    seen = shown_kind(steps, from_days or not is_weekly) if variable.unit == "count" else None
    is_contradicted = seen not in (None, kind)
    # A census of short stays scatters too, so a name that leaves no doubt outweighs that.
    if (is_named and not is_contradicted) or (kind == "stock" and is_named and names.is_census(name)):
        return
    if not is_contradicted:
        message = f"the name {shown(name)} does not say what is counted. It is read as people present"
    elif kind == "stock":
        message = f"{shown(name)} scatters from day to day as a count of events does. It is read as people present"
    else:
        message = f"{shown(name)} moves too smoothly for a count of events, as people present do. It is read as events"
    other: Kind = "flow" if kind == "stock" else "stock"
    remedy = f"If it counts {_COUNTS[other]}, give {change(kind=other)}; if not, {change(kind=kind)}."
    if kind == "stock":
        message += ", so a week has the value of one day, which counts seven times in a sum."
    else:
        message += ", so its values are added up."
        remedy += "" if is_weekly and not from_days else f" If each value sums a week, give {change(window=7)}."
    in_doubt = is_contradicted or (from_days and seen is None)  # values that came by week stand as they are
    raw.table.note("kind", variable.values["series"].unique(), message, remedy, in_doubt=in_doubt)


def shown_kind(values: pl.DataFrame, is_daily: bool) -> Kind | None:
    """What counts look like, if anything.

    Events scatter round their level at least as a Poisson count does, and a high day is followed by a fall. Most of the
    people present were there the day before, so their count scatters far less, and a change tends to last.
    """
    value, step, before = pl.col("value"), pl.col("step"), pl.col("before")
    rows = values.filter(pl.int_range(pl.len()).reverse().over("series") < _RECENT_STEPS).with_columns(
        # On this scale a Poisson count has a variance of 1.
        step=pl.when(value.shift() >= _LEAST_COUNT).then((2 * (value + 3 / 8).sqrt()).diff()).over("series"),
        irregular=value.diff(7).diff().diff().abs().over("series"),
    )
    rows = rows.with_columns(before=step.shift().over("series")).drop_nulls(["step", "before"])
    # Values that follow a rule, such as a plan, differ from a curve and a weekly pattern only by their rounding.
    if rows.height < _FEWEST_CHANGES or rows.select(pl.col("irregular").mean().fill_null(0) < 1.2).item():
        return None
    # A second difference of independent values has 1 + 4 + 1 times their variance, hence the 6.
    bends = (step - before) ** 2 / 6  # free of the trend
    scatter, persistence = rows.select(
        scatter=bends.clip(upper_bound=bends.quantile(0.9)).mean() / 0.82,  # without the outliers, and as much again
        persistence=pl.corr(step, before, method="spearman"),
    ).row(0)
    if scatter < 0.3 and persistence > -0.35:
        return "stock"
    # After a week few of the same people are left, so weekly values of both kinds may scatter.
    return "flow" if is_daily and scatter > 0.6 and persistence < -0.3 else None
