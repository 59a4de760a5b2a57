"""Several rows for one series and date: repeats, times of day, or parts, which may have their total among them."""

import polars as pl

from wardcast.data.kinds import guess_kind
from wardcast.data.observations import KEY
from wardcast.errors import InputError, change, logger, setting
from wardcast.phrases import counted, shown
from wardcast.reading import names
from wardcast.reading.files.outline import CellType
from wardcast.reading.findings.checks import find_total
from wardcast.reading.stays.columns import columns_of_dates, identifies, stays_error
from wardcast.reading.structure.series_names import ONLY_SERIES, usual_type
from wardcast.reading.structure.variables import RawVariable
from wardcast.reading.variables.roles import Role

log = logger(__name__)

_MOST_PARTS = 200
_VALUE = pl.col("value")


def settle_duplicates(
    rows: pl.DataFrame, key: tuple[str, ...], again: pl.Series, raw: RawVariable, role: Role
) -> pl.DataFrame:
    """One value for each `key`. `rows` also has each one's `row` in the table, and `again` those of the repeats."""
    table, rule = raw.table, raw.table.options.duplicates
    groups = rows.group_by(key, maintain_order=True)
    if rule is None:
        clashes = groups.agg("row", "value", differ=_VALUE.min() != _VALUE.max()).filter("differ")
        if clashes.height:
            raise _clash(rows, clashes, raw)
    if rule == "sum":
        # A sum that lacks a part would pass for a fall.
        settled = pl.when(_VALUE.null_count() == 0).then(_VALUE.sum()) if role.is_additive else _VALUE.mean()
    else:
        settled = getattr(_VALUE.drop_nulls(), rule or "first")()
    if role.is_forecast:
        fate = f"settled by {setting('duplicates', rule)}" if rule else "dropped, having no other value"
        place = table.place(again.sort()[0])
        log.warning(f"{place}: {counted(len(again), 'row')} with a duplicate date {fate}, starting here.")
        if rule in ("sum", "mean", "max") and key == KEY:
            _doubt_last_day(rows, raw)
        if rule == "sum" and (total := _find_total(rows, raw)):
            message = f"{_about_total(*total)}, so {setting('duplicates', 'sum')} counts everything twice."
            remedy = f"Give {change(where='='.join(total))} instead."
            table.note("total_among_parts", rows["series"].unique(), message, remedy, in_doubt=True)
    return groups.agg(settled.alias("value"))


def _clash(rows: pl.DataFrame, clashes: pl.DataFrame, raw: RawVariable) -> InputError:
    table, first = raw.table, clashes.row(0, named=True)
    differing = pl.DataFrame({name: first[name] for name in ("row", "value")}).drop_nulls()
    differing = differing.unique("value", keep="first", maintain_order=True).head(4)
    place, values = table.place(*differing["row"]), ", ".join(f"{value:.10g}" for value in differing["value"])
    if _has_times(raw, differing["row"]) and clashes.height > rows.select(KEY).n_unique() / 2:
        return _several_a_day(place, clashes, raw)
    if _are_people(raw, clashes):
        dated = columns_of_dates(raw.timeline.table) or [*raw.timeline.columns]
        return stays_error(table, dated, f"give {setting('duplicates')} and {setting('target')}")
    more = f", as do {counted(clashes.height - 1, 'more date')}" if clashes.height > 1 else ""
    fault = (
        f"{place}: duplicate date. Series {shown(first['series'])} has different values of "
        f"{shown(raw.name)} on {first['date']} ({values}){more}."
    )
    separating = [name for name in _categories(raw) if _cells(raw, name).gather(differing["row"]).n_unique() > 1]
    by_parts = [",".join([*raw.series_columns, column]) for column in separating]
    if total := _find_total(rows, raw):
        return InputError(
            f"{fault} {_about_total(*total)}. For the total, give {change(where='='.join(total))}; "
            f"for each value, {change(series_column=','.join([*raw.series_columns, total[0]]))}."
        )
    rules = ["last", "first", "sum", "mean", "max"]
    remedy = f"Remove one, or give {change(duplicates='last')}, first, sum, mean or max."
    if separating:
        remedy += f" If {shown(separating[0])} tells them apart, give {change(series_column=by_parts[0])}"
        remedy += f", or use {setting('where')}."
    elif first["series"] == ONLY_SERIES:
        remedy += " If they are different series, add a column that names them."
    if _has_times(raw, differing["row"]):
        remedy += f" If the times are local midnights in UTC, give their {setting('time_zone')}."
    if later := raw.timeline.other_dates():
        remedy = f"If {shown(later[0])} says when each was published, give it as {setting('as_of_column')}. {remedy}"
    return InputError(f"{fault} {remedy}", {"as_of_column": later, "series_column": by_parts, "duplicates": rules})


def _are_people(raw: RawVariable, clashes: pl.DataFrame) -> bool:
    """Whether rows that share their dates each have a label of their own, and nothing says that they hold counts."""
    table, timeline = raw.timeline.table, raw.timeline
    if timeline.cells or 2 * clashes["row"].list.len().sum() < len(raw.dates):
        return False
    if raw.column in table.frame.columns and names.is_count(raw.column):
        return False
    types = {name: usual_type(table, name) for name in table.frame.columns[:_MOST_PARTS]}
    if any(held is CellType.TEXT and identifies(table, name) for name, held in types.items()):
        return True
    # Any table may number its rows, so that counts only beside a second date.
    is_numbered = any(held is CellType.NUMBER and table.frame[name].is_unique().all() for name, held in types.items())
    return is_numbered and bool(timeline.other_dates()) and table.frame.height > 20


def _has_times(raw: RawVariable, rows: pl.Series) -> bool:
    timeline = raw.timeline
    return any(_cells(raw, name).gather(rows).n_unique() > 1 for name in (*timeline.columns, *timeline.clocks))


def _several_a_day(place: str, clashes: pl.DataFrame, raw: RawVariable) -> InputError:
    usual = clashes["row"].list.len().mode().max()
    cadence = "hourly" if usual == 24 else f"taken {usual!s} times a day"
    rules = {"mean": "for each day's mean", "max": "for its peak", "sum": "for events, such as arrivals"}
    order = ["sum", "mean", "max"] if guess_kind(raw.name) == "flow" else list(rules)
    remedy = ", ".join(f"{change(duplicates=rule)} {rules[rule]}" for rule in order)
    return InputError(
        f"{place}: {shown(raw.name)} is {cadence}, and Wardcast reads daily or weekly data. Give {remedy}."
    )


def _doubt_last_day(rows: pl.DataFrame, raw: RawVariable) -> None:
    """An export that was made at noon has half of its last day."""
    days = rows.group_by(KEY).len().with_columns(usual=pl.median("len").over("series"))
    short = days.filter(pl.col("date") == pl.max("date"), pl.col("len") < 0.9 * pl.col("usual")).sort("series")
    if short.height and raw.table.options.incomplete is None:
        name, day, count, usual = short.row(0)
        message = f"{shown(name)} has {counted(count, 'row')} on its last date, {day}, and usually {usual:g}."
        raw.table.note(
            "unfinished", short["series"], message, f"If that date is unfinished, give {change(incomplete=1)}."
        )


def _categories(raw: RawVariable) -> list[str]:
    """The columns that could split a series into parts: each of their few values recurs."""
    timeline = raw.timeline
    taken = {raw.column, *raw.series_columns, *timeline.columns, *timeline.aside, *timeline.clocks}
    taken.update(timeline.other_dates())
    frame = timeline.table.frame
    most = min(_MOST_PARTS, frame.height / 2)
    found = [name for name in frame.columns[:_MOST_PARTS] if name not in taken and 1 < frame[name].n_unique() <= most]
    return sorted(found, key=lambda name: frame[name].n_unique())


def _cells(raw: RawVariable, column: str) -> pl.Series:
    return raw.beside(raw.timeline.table.text(column)).fill_null("")


def _find_total(rows: pl.DataFrame, raw: RawVariable) -> tuple[str, str] | None:
    """The column that splits each date into parts, and the label of their total."""
    key = [name for name in (*KEY, "as_of") if name in rows]
    for column in _categories(raw)[:8]:
        parts = rows.select("value", moment=pl.struct(key).hash(), part=_cells(raw, column).gather(rows["row"]))
        if (label := find_total(parts.drop_nulls())) is not None:
            return column, label
    return None


def _about_total(column: str, label: str) -> str:
    return f"{shown(label)} in {shown(column)} is the total of that column's other values"
