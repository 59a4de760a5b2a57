"""Each series' capacity, however it is given, as `series`, `date` and the `value` from that date on."""

import math
import os
import re
from collections.abc import Collection, Mapping
from datetime import date
from typing import Any, TypeAlias

import polars as pl

from wardcast.data.observations import KEY, Observations
from wardcast.errors import InputError, logger, setting, suggest
from wardcast.phrases import listed, shown
from wardcast.reading import names
from wardcast.reading.files.sources import load_table
from wardcast.reading.files.table import Table
from wardcast.reading.forecasts.rows import match_names
from wardcast.reading.options import PandasFrame
from wardcast.runtime.paths import is_file

Capacity: TypeAlias = float | str | os.PathLike[str] | Mapping[str, float] | pl.DataFrame | PandasFrame

log = logger(__name__)
_SCHEMA = {"series": pl.String, "date": pl.Date, "value": pl.Float64}
_ALWAYS = date(1, 1, 1)
_NUMBER = re.compile(r"\s*([-+]?(?:[\d.]+(?:e[-+]?\d+)?|inf|nan))\s*([x%]?)\s*", re.IGNORECASE)
_FILE = re.compile(r"\.(csv|tsv|txt|parquet|xlsx|gz)$", re.IGNORECASE)


def capacity_column(given: Capacity | None) -> str | None:
    """The data's column that is meant, if it is one."""
    return given if isinstance(given, str) and may_name_column(given) and not is_file(given) else None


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
    elif isinstance(given, Mapping):
        found = _named(given.items(), [*series, *totals])
    elif isinstance(given, str) and "=" in given and not is_file(given):
        found = _named(_pairs(given, series), [*series, *totals])
    elif number := _NUMBER.fullmatch(str(given)):
        size = _amount(number[1], setting("capacity"))
        if number[2].lower() == "x":
            return observations.frame.select(*KEY, value=(size * pl.col("observed")).round(9)).drop_nulls()
        found = pl.DataFrame({"series": series, "date": _ALWAYS, "value": size}, _SCHEMA)
    else:
        found = _from_table(load_table(given), [*series, *totals])  # type: ignore[arg-type]
    if lacking := sorted(set(series).difference(found["series"])):
        log.warning(f"{setting('capacity')}: there is none for {listed(lacking)}, so no chance of overflow either.")
    return found


def _pairs(given: str, series: list[str]) -> list[tuple[str, str]]:
    """The names and numbers of NAME=N,NAME=N. A series whose own name looks like such a list is taken whole."""
    whole = [re.escape(name) for name in sorted(series, key=len, reverse=True) if "=" in name]
    pair = re.compile(rf"\s*({'|'.join([*whole, '.+?'])})\s*=\s*([^,=]*)(?:,|$)")
    if "," in (rest := pair.sub("", given)) or rest.strip():
        raise InputError(
            f"{setting('capacity')}: {shown(rest)} has no name. Write NAME=N,NAME=N, with no comma in a number."
        )
    return pair.findall(given)


def _amount(cell: Any, place: str) -> float:
    try:
        amount = float(str(cell).removesuffix("%"))
    except ValueError:
        amount = math.nan
    if not 0 <= amount < math.inf:
        raise InputError(f"{place} {cell}: give the number of beds, 0 or more.")
    return amount


def _named(pairs: Collection[tuple[Any, Any]], known: list[str]) -> pl.DataFrame:
    spelled = match_names([str(name) for name, _ in pairs], known)
    rows: dict[str, float] = {}
    for given, amount in pairs:
        if (name := spelled[str(given)]) not in known:
            raise InputError(f"{setting('capacity')}: the data have no series {shown(name)}. {suggest(name, known)}")
        if name in rows:
            raise InputError(f"{setting('capacity')}: {shown(name)} is given twice. Keep one.")
        if amount is not None:
            rows[name] = _amount(amount, f"{setting('capacity')} of {shown(name)},")
    return pl.DataFrame([(name, _ALWAYS, amount) for name, amount in rows.items()], _SCHEMA, orient="row")


def _from_table(table: Table, known: list[str]) -> pl.DataFrame:
    """It may list other places too."""
    dated, values = table.find(*names.DATE, "from", "since"), table.find("capacity", "beds", "value")
    others = [column for column in table.frame.columns if column not in (dated, values)]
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
    rows = pl.DataFrame(
        {"series": series, "date": table.dates(dated) if dated else None, "value": table.numbers(values or others[0])},
        _SCHEMA,
    )
    rows = rows.with_columns(pl.col("date").fill_null(_ALWAYS)).with_row_index().drop_nulls()
    rows = rows.filter(pl.col("series").is_in(known))
    for row, _, _, amount in rows.filter(pl.col("value") < 0).iter_rows():
        _amount(amount, f"{table.place(row)}: the capacity")
    if (clashes := rows.filter(pl.n_unique("value").over(KEY) > 1)).height:
        raise InputError(
            f"{table.place(clashes['index'][0])}: {shown(clashes['series'][0])} has several capacities. Keep one, or "
            "add a column 'date' that says from when each holds."
        )
    return rows.drop("index")
