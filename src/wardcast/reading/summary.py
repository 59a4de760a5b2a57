"""The one line that says what was understood."""

from collections.abc import Mapping

import polars as pl

from wardcast.data.observations import Observations
from wardcast.errors import setting
from wardcast.phrases import counted, listed, shown, step_name
from wardcast.reading.findings.checks import find_total
from wardcast.reading.variables.variable import Variable

_UNITS = {"count": "as counts", "rate": "as a rate", "percent": "in percent"}


def summarise(observations: Observations, target: Variable, beside: Mapping[str, Variable], stays: str) -> str:
    """`beside` has the variables of the other columns, and `stays` says how rows were counted, if they were."""
    raw, versions, frame, step_days = target.raw, target.versions, observations.frame, observations.step_days
    timeline = raw.timeline
    table, options = timeline.table, timeline.table.options
    guessed = ", ".join(setting(name) for name in ("kind", "unit") if getattr(options, name) is None)
    rolled = counted(observations.window, step_name(step_days))
    parts = [
        f"{raw.name} {stays}" if stays else f"{'increases' if options.cumulative else 'target'} from {raw.source}",
        f"a {observations.kind}, {_UNITS[observations.unit]}" + (f" (guessed: see {guessed})" if guessed else ""),
        *([f"a rolling sum of {rolled} (see {setting('window')})"] if observations.window > 1 else []),
        *(f"{column} from {each.raw.source}" for column, each in beside.items() if column in frame),
    ]
    if observations.groups:
        parts.append(f"{counted(len(set(observations.groups.values())), 'group')} from {shown(options.groups)}")
    if options.worlds:
        parts.append("each series a world of its own" if observations.worlds else "all series in one world")
    if raw.series_columns and not stays:
        parts.append(f"series from {listed(raw.series_columns)}")
    if total := _total(observations):
        parts.append(f"{shown(total)} is a total of other series")
    if not stays:
        parts.append(timeline.describe())
    if versions:
        releases = f"{counted(versions.releases.height, 'version')} since {versions.first}"
        parts.append(
            releases if stays else f"{releases} {timeline.releases}, as {versions.reports} (see {setting('reports')})"
        )
    if options.as_of:
        parts.append(
            f"as they stood on {options.as_of}" if versions else f"no versions, so only cut at {options.as_of}"
        )
    if observations.unfinished is not None:
        parts.append(
            "then " + counted(observations.unfinished["date"].n_unique(), f"unfinished {step_name(step_days)}")
        )
    if table.skipped:
        parts.append(f"{counted(table.skipped, table.unit)} of titles, totals or notes skipped")
    first, last = frame.select(first=pl.min("date"), last=pl.max("date")).row(0)
    series = counted(frame["series"].n_unique(), "daily series" if step_days == 1 else "weekly series")
    return f"{table.name}: {series}, {first} to {last}; {'; '.join(parts)}."


def _total(observations: Observations) -> str | None:
    """As a series of its own, a total does no harm."""
    recent = observations.frame.filter(pl.col("date") > pl.max("date") - pl.duration(days=30 * observations.step_days))
    return find_total(recent.select(part="series", moment="date", value="observed").drop_nulls())
