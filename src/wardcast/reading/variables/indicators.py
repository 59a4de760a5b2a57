"""Indicators, also from a second file, matched to the target's series."""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from wardcast.data.history import NAMED_INDICATORS
from wardcast.errors import InputError, logger, setting
from wardcast.phrases import counted
from wardcast.reading import names
from wardcast.reading.files.cells import distinct_names
from wardcast.reading.files.sources import load_table
from wardcast.reading.files.table import Table
from wardcast.reading.names import listed, shown
from wardcast.reading.options import DataSource
from wardcast.reading.structure.timeline import Timeline
from wardcast.reading.structure.triangles import find_releases
from wardcast.reading.structure.variables import RawVariable, Variables, split_names
from wardcast.reading.variables.versions import Versions, read_variable

log = logger(__name__)

_RESERVED = ("series", "date", "observed", "population", "truth")


class Companion(NamedTuple):
    """A column beside the target: where it was found, and its values under the target's series."""

    source: str
    values: pl.DataFrame
    versions: Versions | None = None


def read_indicators(
    main: Variables, target: RawVariable, series: pl.Series, revised: Versions | None
) -> dict[str, Companion]:
    """By their columns in the result. The second file has the first say."""
    options = main.table.options
    second = None if options.covariates is None else _second_timeline(options.covariates, main, series)
    wanted = {role: getattr(options, role) for role in NAMED_INDICATORS}
    for name in split_names(options.indicators, lambda name: main.find(name) or (second and second.table.find(name))):
        role = next((role for role in NAMED_INDICATORS if names.fold(name) == role and not wanted[role]), name)
        wanted[role] = name
    from_second: dict[str, Companion] = {}
    from_main: dict[str, Companion] = {}
    for key, name in wanted.items():
        role, option = (key, key) if key in NAMED_INDICATORS else ("indicator", "indicators")
        if second and (variable := _find(second, key, name, option, main)):
            values, versions = _read(variable, role, revised)
            values = under_names(values, series, second.table.name, key)
            if _is_week_start(second) and not _is_week_start(main.timeline):
                values = values.with_columns(pl.col("date") + pl.duration(days=6))
            found, source = from_second, f"{variable.source} of {second.table.name}"
        elif variable := main.require(name, option) if name else main.find(*names.NAMED_INDICATORS[key]):
            if variable.name == target.name and variable.source == target.source and not getattr(options, role, None):
                continue
            found, source = from_main, variable.source
            values, versions = _read(variable, role, revised)
            if not main.series_columns:  # it may stand beside a column for each location
                values = under_names(values, series, main.table.name, key)
        else:
            continue
        if versions:
            versions = replace(versions, changes=values)
            values = versions.latest()
        found[key if key in NAMED_INDICATORS else _column_name(variable, key)] = Companion(source, values, versions)
    if second and not from_second:
        raise InputError(
            f"{second.table.name}: no indicator was found among {listed(second.table.frame.columns, 30)}. "
            f"Name its column with {setting('indicators')}, {setting('infectious')} or {setting('mobility')}.",
            {"indicators": Variables(second).choices()},
        )
    return from_second | from_main


def _read(variable: RawVariable, role: str, target: Versions | None) -> tuple[pl.DataFrame, Versions | None]:
    """The values, or else the changes and their versions."""
    values, versions = read_variable(variable, role, target)
    return values if versions is None else versions.changes, versions


def _column_name(variable: RawVariable, wanted: str) -> str:
    """As the file spells it, unless the result has a column of that name with another meaning."""
    name = variable.name if names.matches(wanted, [variable.name]) else wanted
    return f"{name}_indicator" if name in _RESERVED else distinct_names([name])[0]


def _second_timeline(source: DataSource, main: Variables, series: pl.Series) -> Timeline:
    options = main.table.options
    mentioned = options.infectious or options.mobility or next(iter(split_names(options.indicators, main.find)), None)
    table = load_table(source, replace(options, sheet=None, target=mentioned))
    table = table.narrowed([rule for rule in options.where if table.find(rule.partition("=")[0].rstrip("! "))])
    date_column = options.date_column if _has_all(table, options.date_column) else None
    series_column = options.series_column if _has_all(table, options.series_column) else _best_match(table, series)
    options = replace(options, date_column=date_column, series_column=series_column)
    if not _has_all(table, options.as_of_column):
        options = replace(options, as_of_column=None)
    return find_releases(replace(table, options=options), main.timeline.zero)


def _find(timeline: Timeline, role: str, wanted: str | None, option: str, main: Variables) -> RawVariable | None:
    options = replace(timeline.table.options, target=wanted or role, infectious=None, mobility=None, groups=None)
    variables = Variables(replace(timeline, table=replace(timeline.table, options=options)))
    if wanted is None:
        return variables.find(*names.NAMED_INDICATORS[role])
    return variables.find(wanted) if main.find(wanted) else variables.require(wanted, option)


def _has_all(table: Table, columns: str | None) -> bool:
    return columns is not None and bool(table.find(columns) or all(map(table.find, columns.split(","))))


def _best_match(table: Table, series: pl.Series) -> str | None:
    """The column of text that names the most of the target's series."""
    wanted = set(map(_key, series))
    shared = {
        cells.name: len(wanted.intersection(map(_key, cells.drop_nulls().unique().head(4 * len(wanted) + 500))))
        for cells in table.frame
        if cells.dtype == pl.String
        and (names.has_word(cells.name, names.PLACE + names.CODE) or not any(map(str.isdigit, wanted)))
    }
    return max(shared, key=lambda column: shared[column]) if any(shared.values()) else None


def _is_week_start(timeline: Timeline) -> bool:
    """A week's figure under its first day would tell the models what the next six days bring."""
    return any(names.has_word(column, names.WEEK_START) for column in timeline.columns)


def under_names(values: pl.DataFrame, series: pl.Series, name: str, role: str) -> pl.DataFrame:
    """An indicator's values for each of the target's `series`."""
    theirs = values["series"].unique(maintain_order=True).to_list()
    by_key = {_key(their): their for their in theirs} | {their: their for their in theirs}
    pairs = {ours: by_key.get(ours) or by_key.get(_key(ours)) for ours in series}
    if len(theirs) == 1 and not any(pairs.values()):
        if len(series) > 1:
            log.warning(f"{name}: has one series of {role}, which is used for all {len(series):,}.")
        pairs = dict.fromkeys(pairs, theirs[0])
    unmatched = [ours for ours, their in pairs.items() if their is None]
    if len(unmatched) == len(pairs):
        raise InputError(
            f"{name}: its series ({listed(theirs, 3)}) do not match the target's, such as {shown(series[0])}. "
            f"Use the same names in both, or give a {setting('series_column')} that both have."
        )
    if unmatched:
        log.warning(f"{name}: has no {role} for {counted(len(unmatched), 'series')}: {listed(unmatched)}.")
    links = pl.DataFrame({"series": list(pairs), "theirs": list(pairs.values())})
    return links.join(values.rename({"series": "theirs"}), on="theirs", maintain_order="left_right").drop("theirs")


def _key(name: str) -> str:
    return names.fold(name).lstrip("0") or "0"  # a spreadsheet turns the code 02 into 2
