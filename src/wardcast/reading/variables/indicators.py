"""Indicators and known inputs, also from a second file, matched to the target's series."""

from dataclasses import replace
from functools import partial

import polars as pl

from wardcast.data.history import NAMED_INDICATORS
from wardcast.errors import InputError, logger, setting
from wardcast.phrases import counted, listed, shown
from wardcast.reading import names
from wardcast.reading.files.cells import distinct_names
from wardcast.reading.files.sources import load_table
from wardcast.reading.files.table import Table
from wardcast.reading.options import DataSource
from wardcast.reading.structure.timeline import Timeline
from wardcast.reading.structure.triangles import find_releases
from wardcast.reading.structure.variables import RawVariable, Variables, split_names

log = logger(__name__)

_RESERVED = ("series", "date", "observed", "population", "truth")


def find_inputs(
    main: Variables, target: RawVariable, series: pl.Series
) -> tuple[dict[str, RawVariable], dict[str, RawVariable]]:
    """The indicators and the known inputs, by their names in the result. The second file has the first say."""
    options = main.table.options
    second = None if options.covariates is None else _second_timeline(options.covariates, main, series)

    def is_whole(name: str) -> object:
        return main.find(name) or (second and second.table.find(name))

    def in_second(key: str, name: str | None, option: str) -> RawVariable | None:
        if not (second and (raw := _find(second, key, name, option, main))):
            return None
        late = 6 if _is_week_start(second) and not _is_week_start(main.timeline) else 0
        relabel = partial(_under_names, series=series, name=second.table.name, indicator=key, later_days=late)
        return replace(raw, source=f"{raw.source} of {second.table.name}", relabel=relabel)

    def for_each_series(raw: RawVariable, key: str) -> RawVariable:
        if main.series_columns:
            return raw
        # It may stand beside a column for each location.
        return replace(raw, relabel=partial(_under_names, series=series, name=main.table.name, indicator=key))

    known, is_second_used = {}, False
    for name in split_names(options.known, is_whole):
        is_second_used |= bool(raw := in_second(name, name, "known"))
        raw = raw or for_each_series(main.require(name, "known"), name)
        known[raw.name] = raw
    wanted = {key: getattr(options, key) for key in NAMED_INDICATORS}
    for name in split_names(options.indicators, is_whole):
        key = next((key for key in NAMED_INDICATORS if names.fold(name) == key and not wanted[key]), name)
        wanted[key] = name
    from_second: dict[str, RawVariable] = {}
    from_main: dict[str, RawVariable] = {}
    for key, name in wanted.items():
        option = key if key in NAMED_INDICATORS else "indicators"
        if raw := in_second(key, name, option):
            found = from_second
        elif raw := main.require(name, option) if name else main.find(*names.NAMED_INDICATORS[key]):
            if raw.name == target.name and raw.source == target.source and not (key in NAMED_INDICATORS and name):
                continue
            found, raw = from_main, for_each_series(raw, key)
        else:
            continue
        found[key if key in NAMED_INDICATORS else _column_name(raw, key)] = raw
    if second and not (from_second or is_second_used):
        raise second.table.error(
            f"no indicator was found among {listed(second.table.frame.columns, 30)}. "
            f"Name its column with {setting('indicators')}, {setting('known')}, {setting('infectious')} or "
            f"{setting('mobility')}.",
            {"indicators": Variables(second).choices()},
        )
    return from_second | from_main, known


def _column_name(raw: RawVariable, wanted: str) -> str:
    """As the file spells it, unless the result has a column of that name with another meaning."""
    name = raw.name if names.matches(wanted, [raw.name]) else wanted
    return f"{name}_indicator" if name in _RESERVED else distinct_names([name])[0]


def _second_timeline(source: DataSource, main: Variables, series: pl.Series) -> Timeline:
    options = main.table.options
    listed_names = split_names((*options.indicators, *options.known), main.find)
    mentioned = options.infectious or options.mobility or next(iter(listed_names), None)
    table = load_table(source, replace(options, sheet=None, query=None, target=mentioned))
    table = table.narrowed([rule for rule in options.where if table.find(rule.partition("=")[0].rstrip("! "))])
    date_column = options.date_column if _has_all(table, options.date_column) else None
    series_column = options.series_column if _has_all(table, options.series_column) else _best_match(table, series)
    options = replace(options, date_column=date_column, series_column=series_column)
    if not _has_all(table, options.as_of_column):
        options = replace(options, as_of_column=None)
    return find_releases(replace(table, options=options), main.timeline.zero)


def _find(timeline: Timeline, key: str, wanted: str | None, option: str, main: Variables) -> RawVariable | None:
    options = replace(timeline.table.options, target=wanted or key, infectious=None, mobility=None, groups=None)
    variables = Variables(replace(timeline, table=replace(timeline.table, options=options)))
    if wanted is None:
        return variables.find(*names.NAMED_INDICATORS[key])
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


def _under_names(
    values: pl.DataFrame, series: pl.Series, name: str, indicator: str, later_days: int = 0
) -> pl.DataFrame:
    """An indicator's values for each of the target's `series`."""
    theirs = values["series"].unique(maintain_order=True).to_list()
    by_key = {_key(their): their for their in theirs} | {their: their for their in theirs}
    pairs = {ours: by_key.get(ours) or by_key.get(_key(ours)) for ours in series}
    if len(theirs) == 1 and not any(pairs.values()):
        if len(series) > 1:
            log.warning(f"{name}: has one series of {indicator}, which is used for all {len(series):,}.")
        pairs = dict.fromkeys(pairs, theirs[0])
    unmatched = [ours for ours, their in pairs.items() if their is None]
    if len(unmatched) == len(pairs):
        raise InputError(
            f"{name}: its series ({listed(theirs, 3)}) do not match the target's, such as {shown(series[0])}. "
            f"Use the same names in both, or give a {setting('series_column')} that both have."
        )
    if unmatched:
        log.warning(f"{name}: has no {indicator} for {counted(len(unmatched), 'series')}: {listed(unmatched)}.")
    links = pl.DataFrame({"series": list(pairs), "theirs": list(pairs.values())})
    values = values.rename({"series": "theirs"}).with_columns(pl.col("date") + pl.duration(days=later_days))
    return links.join(values, on="theirs", maintain_order="left_right").drop("theirs")


def _key(name: str) -> str:
    return names.fold(name).lstrip("0") or "0"  # a spreadsheet turns the code 02 into 2
