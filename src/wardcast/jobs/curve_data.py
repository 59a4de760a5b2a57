"""Reading data for a curve fit: a dated series table of any shape, or a long table whose time is a number."""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from wardcast.curvefit.preparing import covariate_column
from wardcast.curvefit.shapes import is_logged
from wardcast.curvefit.spec import CurveSpec
from wardcast.data.history import DEFAULT_TARGET, NAMED_INDICATORS
from wardcast.data.observations import Observations
from wardcast.errors import InputError, setting
from wardcast.reading import DataSource, ReadingOptions, Table, load_table, read_series
from wardcast.reading.structure.timeline import find_timeline
from wardcast.reading.structure.variables import Variables
from wardcast.reading.variables.roles import NAMED_ROLES
from wardcast.reading.variables.steps import aligned
from wardcast.reading.variables.variable import read_variable

_TIME_NAMES = ("t", "time", "day", "days")
_SERIES_NAMES = ("series", "location", "region", "group", "state", "country")
_MOST_TIME = 30_000  # larger numbers, such as 20200301 or a spreadsheet's 43891, are dates


class CurveData(NamedTuple):
    """Rows for `prepare`, the source's name, what is counted, and the days in a unit of time if there are dates."""

    rows: pl.DataFrame
    place: str
    target: str
    step_days: int = 1


def read_curve_data(data: DataSource, spec: CurveSpec, options: ReadingOptions) -> CurveData:
    options = replace(
        options,
        date_column=options.date_column or spec.time_column,
        series_column=options.series_column or spec.series_column,
        target=options.target or spec.target,
    )
    extras = {covariate_column(name): name for name in spec.covariates}
    extras |= {"population": spec.population} if spec.population else {}
    extras |= {"error": spec.standard_error} if isinstance(spec.standard_error, str) else {}
    if isinstance(data, Observations):
        table = Table(data.frame, "the data", ReadingOptions(target="observed"))
        return _from_series(replace(data, frame=_unlogged(table, spec).frame), table, extras)
    table = _unlogged(load_table(data, options).narrowed(options.where), spec)
    time = table.find(options.date_column) if options.date_column else table.find("date", *_TIME_NAMES)
    if time and options.first_date is None and options.weeks is None and _counts_time(table, time):
        return _from_numbered(table, time, extras, options)
    return _from_series(read_series(table, options, checks=(), needs_kind=False), table, extras)


def _unlogged(table: Table, spec: CurveSpec) -> Table:
    """Before anything else, because a negative logarithm would be taken for a faulty count."""
    if spec.recorded_as is None or not is_logged(spec.recorded_as):
        return table
    column = table.require(table.options.target or DEFAULT_TARGET, option="target")
    return replace(table, frame=table.frame.with_columns(table.numbers(column).exp().alias(column)))


def _counts_time(table: Table, column: str) -> bool:
    numbers = table.sample(column).str.replace(",", ".").cast(pl.Float64, strict=False)
    return 2 * (numbers.abs() < _MOST_TIME).sum() > len(numbers)


def _from_numbered(table: Table, time: str, extras: dict[str, str], options: ReadingOptions) -> CurveData:
    if options.covariates is not None:
        raise InputError(
            f"{table.name}: {setting('covariates')} joins by date, and '{time}' has numbers. Add "
            f"{setting('first_date')}."
        )
    columns = {key: table.require(_flagged(name, options)) for key, name in extras.items()}
    names = _series_names(table, {time, options.target, *columns.values()})
    others = [name for name in table.frame.columns if name not in (time, names.name, *columns.values())]
    if options.target or len(others) != 1:
        others = [table.require(options.target or DEFAULT_TARGET, option="target")]
    columns |= {"time": time, "observed": others[0]}
    rows = pl.DataFrame({"series": names} | {key: table.numbers(column) for key, column in columns.items()})
    for key, column in columns.items():
        if (infinite := rows[key].is_infinite()).any():
            raise InputError(f"{table.cell(column, infinite)} is infinite. Mend it, or leave it empty.")
    rows = rows.with_row_index("row")
    for key in ("series", "time"):
        if (blank := rows.filter(pl.col(key).is_null() & pl.col("observed").is_not_null())).height:
            raise InputError(f"{table.place(blank['row'][0])}: the {key} is blank. Fill it in, or remove the row.")
    rows = rows.drop_nulls(["series", "time"]).sort("series", "time", maintain_order=True)
    if (repeated := rows.filter(pl.len().over("series", "time") > 1)).height:
        if options.duplicates is None:
            raise InputError(
                f"{table.place(*repeated['row'][:2])}: two values for one location and time. Name the locations' "
                f"column with {setting('series_column')}, or choose between them with {setting('duplicates')}."
            )
        observed = getattr(pl.col("observed").drop_nulls(), options.duplicates)()
        rows = rows.group_by("series", "time", maintain_order=True).agg(observed, pl.exclude("observed").last())
    return CurveData(rows.drop("row"), table.name, others[0])


def _series_names(table: Table, taken: set[str | None]) -> pl.Series:
    """The column that the user named, one with a usual name, or the only one that holds words."""
    if named := table.options.series_column:
        texts = list(map(table.text, table.require_all(named, "series_column")))
        return pl.DataFrame(texts).select(pl.concat_str(pl.all(), separator=" / ")).to_series()
    if usual := table.find(*_SERIES_NAMES):
        return table.text(usual)
    texts = [table.text(name) for name in table.frame.columns if name not in taken]
    worded = [cells for cells in texts if 2 * cells.str.contains(r"^\p{L}").sum() > len(cells)]
    return worded[0] if len(worded) == 1 else pl.repeat("all", table.frame.height, eager=True)


def _from_series(observations: Observations, table: Table, extras: dict[str, str]) -> CurveData:
    frame, date = observations.frame, pl.col("date")
    elapsed = (date - date.min().over("series")).dt.total_days() / observations.step_days
    rows = frame.select("series", "date", "observed", time=elapsed)
    for key, name in extras.items():
        if name in frame.columns and (name in NAMED_INDICATORS or name == "population"):
            column = frame[name]
        else:
            raw = Variables(find_timeline(table)).require(name)
            # Read as mobility is: it may be negative, and duplicates are not added up.
            column = aligned(frame, read_variable(raw, NAMED_ROLES["mobility"]).values, observations.step_days)
        rows = rows.with_columns(column.alias(key))
    return CurveData(rows, table.name, observations.target, observations.step_days)


def _flagged(name: str, options: ReadingOptions) -> str:
    return (getattr(options, name) if name in NAMED_INDICATORS else None) or name
