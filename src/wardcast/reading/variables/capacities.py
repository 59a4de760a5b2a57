"""Each series' capacity, however it is given, as `series`, `date` and the `value` from that date on."""

import math
import os
import re
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from typing import Any, TypeAlias

import polars as pl

from wardcast.data.observations import KEY, Observations
from wardcast.errors import InputError, change, logger, setting, suggest
from wardcast.phrases import listed, shown
from wardcast.reading import names
from wardcast.reading.files.sources import load_table
from wardcast.reading.files.table import Table
from wardcast.reading.forecasts.rows import match_names
from wardcast.reading.options import PandasFrame
from wardcast.reading.variables.measures import is_target
from wardcast.runtime.paths import is_file

Capacity: TypeAlias = float | str | os.PathLike[str] | Mapping[str, Any] | pl.DataFrame | PandasFrame

log = logger(__name__)
_SCHEMA = {"series": pl.String, "date": pl.Date, "value": pl.Float64}
_ALWAYS = date(1, 1, 1)
_LARGEST_PROPORTION = 2
_NUMBER = re.compile(r"\s*([-+]?(?:[\d.]+(?:e[-+]?\d+)?|inf|nan))\s*([x%]?)\s*", re.IGNORECASE)
_FILE = re.compile(r"\.(csv|tsv|txt|parquet|xlsx|gz)$", re.IGNORECASE)


def capacity_column(given: Capacity | None) -> str | None:
    """The data's column that is meant, if it is one."""
    return given if isinstance(given, str) and may_name_column(given) and not is_file(given) else None


def capacity_columns(given: Capacity | None) -> str | dict[str, str] | None:
    """What has to be read with the data: the target's column, or a column for each of some measures."""
    pairs = dict(_pair_pattern(()).findall(given)) if isinstance(given, str) and _is_list(given) else given
    if not isinstance(pairs, Mapping):
        return capacity_column(given)
    return {str(name): each.strip() for name, each in pairs.items() if capacity_column(each) and each.strip()} or None


def is_multiple(given: Capacity | None) -> bool:
    number = isinstance(given, str) and _NUMBER.fullmatch(given)
    return bool(number and number[2].lower() == "x")


def measure_named(name: str, observations: Observations) -> str:
    """The target or the indicator that a capacity is given for. An empty name stands for the target."""
    if found := names.matches(name, observations.indicators):
        return found[0]
    is_series = names.matches(name, observations.frame["series"].unique())
    if not name or (is_target(name, observations) and not is_series):
        return observations.target
    raise InputError(
        f"{setting('capacity')}: {shown(name)} is neither the target, {shown(observations.target)}, nor among "
        f"{setting('measures')}. Add it there, or leave it out. For a series, give the number of beds."
    )


def by_measure(given: Capacity | None, measures: Sequence[Observations]) -> dict[str, Capacity | None]:
    """The capacity of each measure that has one. It is the first one's, unless it names measures and not series."""
    target, forecast = measures[0], [each.target for each in measures]
    series = target.frame["series"].unique().to_list()
    pairs = capacity_pairs(given, series) or []
    spelled = match_names([name for name, _ in pairs], series)
    others = [name for name in spelled if spelled[name] not in series]
    if not any(is_target(name, target) or names.matches(name, target.indicators) for name in others):
        return {target.target: given}
    found: dict[str, Capacity | None] = {}
    for name, capacity in pairs:
        if (measure := measure_named(name, target)) in found:
            raise InputError(f"{setting('capacity')}: {shown(name)} is given twice. Keep one.")
        if measure not in forecast:
            raise InputError(f"{setting('capacity')}: {shown(name)} is not forecast. Add it to {setting('measures')}.")
        found[measure] = capacity.strip() if isinstance(capacity, str) else capacity
    return found


def refuse_share(place: str, observations: Observations) -> None:
    """Only a percentage can be set against one. A percentage that may pass 100 is read as a rate."""
    is_percentage = observations.unit == "rate" and (observations.frame["observed"] > _LARGEST_PROPORTION).any()
    if observations.unit != "percent" and not is_percentage:
        raise InputError(
            f"{place} is a percentage, and {shown(observations.target)} is not. Give the capacity in the data's own "
            f"numbers, as in 170 for 85% of 200 beds. If the data are percentages too, give {change(unit='percent')}."
        )


def may_name_column(given: str) -> bool:
    """Whether the text is spelled like no other form of capacity."""
    return not (_NUMBER.fullmatch(given) or "=" in given or _FILE.search(given))


def read_capacities(given: Capacity, observations: Observations, totals: Collection[str] = ()) -> pl.DataFrame:
    """From a number, a multiple such as `1.2x`, numbers by name, a table of them, or a column of the data."""
    series = observations.frame["series"].unique().sort().to_list()
    if column := capacity_column(given):
        if observations.capacities is None:
            raise InputError(
                f"{setting('capacity', column, quoted=True)}: the data were already read. Give capacity_column= to "
                "wardcast.read."
            )
        found = observations.capacities
    elif (pairs := capacity_pairs(given, series)) is not None:
        found = _named(pairs, [*series, *totals], observations)
    elif number := _NUMBER.fullmatch(str(given)):
        if is_multiple(given):
            times = _amount(number[1], setting("capacity"), observations)
            return observations.frame.select(*KEY, value=(times * pl.col("observed")).round(9)).drop_nulls()
        size = _amount(number[1] + number[2], setting("capacity"), observations)
        found = pl.DataFrame({"series": series, "date": _ALWAYS, "value": size}, _SCHEMA)
    else:
        found = _from_table(load_table(given), [*series, *totals], observations)  # type: ignore[arg-type]
    if lacking := sorted(set(series).difference(found["series"])):
        log.warning(f"{setting('capacity')}: there is none for {listed(lacking)}, so no chance of overflow either.")
    return found


def _is_list(given: str) -> bool:
    return "=" in given and not is_file(given)


def _pair_pattern(series: Collection[str]) -> re.Pattern[str]:
    """A series whose own name looks like a list of pairs is taken whole."""
    whole = [re.escape(name) for name in sorted(series, key=len, reverse=True) if "=" in name]
    return re.compile(rf"\s*({'|'.join([*whole, '.+?'])})\s*=\s*([^,=]*)(?:,|$)")


def capacity_pairs(given: Capacity | None, series: list[str]) -> list[tuple[str, Any]] | None:
    """The names and capacities of a mapping, or of NAME=N,NAME=N. None for any other form."""
    if isinstance(given, Mapping):
        return [(str(name), capacity) for name, capacity in given.items()]
    if not (isinstance(given, str) and _is_list(given)):
        return None
    pair = _pair_pattern(series)
    if "," in (rest := pair.sub("", given)) or rest.strip():
        raise InputError(
            f"{setting('capacity')}: {shown(rest)} has no name. Write NAME=N,NAME=N, with no comma in a number."
        )
    return pair.findall(given)


def _amount(cell: Any, place: str, observations: Observations) -> float:
    if str(cell).strip().endswith("%"):
        refuse_share(f"{place} {cell}", observations)
    try:
        amount = float(str(cell).strip().removesuffix("%"))
    except ValueError:
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise InputError(f"{place} {cell}: give the number of beds, 0 or more.")
    return amount


def _named(pairs: Collection[tuple[str, Any]], known: list[str], observations: Observations) -> pl.DataFrame:
    spelled = match_names([name for name, _ in pairs], known)
    rows: dict[str, float] = {}
    for given, amount in pairs:
        if (name := spelled[given]) not in known:
            raise InputError(f"{setting('capacity')}: the data have no series {shown(name)}. {suggest(name, known)}")
        if name in rows:
            raise InputError(f"{setting('capacity')}: {shown(name)} is given twice. Keep one.")
        if amount is not None:
            rows[name] = _amount(amount, f"{setting('capacity')} of {shown(name)},", observations)
    return pl.DataFrame([(name, _ALWAYS, amount) for name, amount in rows.items()], _SCHEMA, orient="row")


def _from_table(table: Table, known: list[str], observations: Observations) -> pl.DataFrame:
    """It may list other places too."""
    dated, values = table.find(*names.DATE, "from", "since"), table.find("capacity", "beds", "value")
    published = table.find(*names.VERSION, *names.PUBLICATION)
    others = [column for column in table.frame.columns if column not in (dated, published, values)]
    spellings = {column: match_names(table.text(column).drop_nulls().unique(), known) for column in others}
    named = max(others, key=lambda column: len({*spellings[column].values()} & {*known}), default=None)
    if named and {*spellings[named].values()} & {*known}:
        series = table.text(named).replace(spellings[named])
        others.remove(named)
    elif len(known) == 1 and len(others) == (values is None):
        series = pl.repeat(known[0], table.frame.height, eager=True)
    else:
        raise table.error(f"no column names the data's series, such as {shown(known[0])}. Add 'series'.")
    if values is None and len(others) != 1:
        raise table.error("it is unclear which column holds the capacity. Name it 'capacity'.")
    values = values or others[0]
    if table.sample(values).str.ends_with("%").any():
        refuse_share(f"{table.name}: {shown(values)}", observations)
    days = {name: table.dates(column) if column else None for name, column in (("date", dated), ("as_of", published))}
    rows = pl.DataFrame({"series": series, "value": table.numbers(values), **days}, _SCHEMA | {"as_of": pl.Date})
    rows = rows.with_columns(pl.col("date", "as_of").fill_null(_ALWAYS)).with_row_index().drop_nulls()
    rows = rows.filter(pl.col("series").is_in(known))
    for row, amount in rows.filter(pl.col("value") < 0).select("index", "value").iter_rows():
        _amount(amount, f"{table.place(row)}: the capacity", observations)
    if (clashes := rows.filter(pl.n_unique("value").over(*KEY, "as_of") > 1)).height:
        raise InputError(
            f"{table.place(clashes['index'][0])}: {shown(clashes['series'][0])} has several capacities. Keep one, or "
            "add a column 'date' that says from when each holds."
        )
    return (_as_published(rows, table, observations) if published else rows).select(*_SCHEMA)


def _as_published(rows: pl.DataFrame, table: Table, observations: Observations) -> pl.DataFrame:
    """Each past date has the capacity that was published by then, and the coming dates that published by today."""
    as_of, day = pl.col("as_of"), pl.col("date")
    dated = (each["date"] for each in (observations.frame, observations.unfinished) if each is not None)
    releases = () if observations.versions is None else (observations.versions["as_of"],)
    today = observations.source.as_of or pl.concat([*dated, *releases]).max()
    if (later := rows.filter(as_of > today)).height and not observations.source.as_of:
        table.warn(
            f"the capacities that were published after the data end, on {today!s}, are left out. To use them, give "
            f"{change(as_of=later['as_of'].max())}."
        )
    ends = observations.frame.group_by("series").agg(end=day.max())
    rows = rows.filter(as_of <= today).join(ends, on="series", how="left")
    rows = rows.with_columns(start=pl.max_horizontal(day, pl.min_horizontal(as_of, "end"))).sort(
        "start", "date", "as_of"
    )
    # A correction of an earlier date does not undo a change that came after that date.
    rows = rows.filter(day == day.cum_max().over("series")).with_columns(date="start")
    return rows.unique(KEY, keep="last", maintain_order=True)
