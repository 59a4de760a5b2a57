"""Reading data for a curve fit: a dated series table of any shape, or a long table whose time is a number."""

from dataclasses import replace
from typing import NamedTuple

import polars as pl

from wardcast.curvefit.preparing import covariate_column
from wardcast.curvefit.spec import CurveSpec
from wardcast.errors import InputError
from wardcast.reading import DataSource, Layout, Table, load_table, read_series
from wardcast.series import COVARIATES, DEFAULT_TARGET, Observations

_TIME_NAMES = ("t", "time", "day", "days")
_SERIES_NAMES = ("series", "location", "region", "group", "state", "country")
_YEAR_AND_MORE = 10_000  # a number as large as 20200301 or a spreadsheet's 43891 is a date


class CurveData(NamedTuple):
    """Rows for `prepare`, the source's name, what is counted, and the days in a unit of time if there are dates."""

    rows: pl.DataFrame
    place: str
    target: str
    step_days: int = 1


def read_curve_data(data: DataSource, spec: CurveSpec, layout: Layout) -> CurveData:
    layout = replace(
        layout,
        date_column=layout.date_column or spec.time_column,
        series_column=layout.series_column or spec.series_column,
        target=layout.target or spec.target,
    )
    extras = {covariate_column(name): name for name in spec.covariates}
    extras |= {"population": spec.population} if spec.population else {}
    extras |= {"error": spec.standard_error} if isinstance(spec.standard_error, str) else {}
    if isinstance(data, Observations):
        return _from_series(data, Table(data.frame, "the data"), extras)
    table = load_table(data, layout)
    time = table.find(layout.date_column) if layout.date_column else table.find("date", *_TIME_NAMES)
    if time and layout.first_date is None and layout.weeks is None and _counts_time(table, time):
        return _from_numbered(table, time, extras, layout)
    source = table.frame if isinstance(data, str) and data == "-" else data  # standard input can be read only once
    return _from_series(read_series(source, layout), table, extras)


def _counts_time(table: Table, column: str) -> bool:
    cells = table.text(column).drop_nulls().head(200).str.replace(",", ".")
    return bool(len(cells) and 2 * (cells.cast(pl.Float64, strict=False).abs() < _YEAR_AND_MORE).sum() > len(cells))


def _from_numbered(table: Table, time: str, extras: dict[str, str], layout: Layout) -> CurveData:
    if layout.covariates is not None:
        raise InputError(f"{table.name}: --covariates joins by date, and '{time}' has numbers. Add --first-date.")
    columns = {key: table.require(_flagged(name, layout)) for key, name in extras.items()}
    names = _series_names(table, {time, layout.target, *columns.values()})
    others = [name for name in table.frame.columns if name not in (time, names.name, *columns.values())]
    if layout.target or len(others) != 1:
        others = [table.require(layout.target or DEFAULT_TARGET, flag="--target")]
    columns |= {"time": time, "observed": others[0]}
    rows = pl.DataFrame({"series": names} | {key: table.numbers(column) for key, column in columns.items()})
    rows = rows.with_row_index("row")
    for key in ("series", "time"):
        if (blank := rows.filter(pl.col(key).is_null() & pl.col("observed").is_not_null())).height:
            raise InputError(f"{table.place(blank['row'][0])}: the {key} is blank. Fill it in, or remove the row.")
    rows = rows.drop_nulls(["series", "time"]).sort("series", "time", maintain_order=True)
    if (repeated := rows.filter(pl.len().over("series", "time") > 1)).height:
        if layout.duplicates is None:
            raise InputError(
                f"{table.place(*repeated['row'][:2])}: two values for one location and time. Name the locations' "
                "column with --series-column, or choose between them with --duplicates."
            )
        observed = getattr(pl.col("observed").drop_nulls(), layout.duplicates)()
        rows = rows.group_by("series", "time", maintain_order=True).agg(observed, pl.exclude("observed").last())
    return CurveData(rows.drop("row"), table.name, others[0])


def _series_names(table: Table, taken: set[str | None]) -> pl.Series:
    """The column that the user named, one with a usual name, or the only one that holds words."""
    if named := table.layout.series_column:
        parts = [named] if table.find(named) else named.split(",")
        texts = [table.text(table.require(part.strip(), flag="--series-column")) for part in parts]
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
        if name in frame.columns and (name in COVARIATES or name == "population"):
            rows = rows.with_columns(frame[name].alias(key))
        else:
            rows = _joined(rows, table, table.require(name), key)
    return CurveData(rows, table.name, observations.target, observations.step_days)


def _joined(rows: pl.DataFrame, table: Table, column: str, key: str) -> pl.DataFrame:
    """`rows` with one more column of the long table that they came from."""
    when = table.require(table.layout.date_column or "date", "time", "day", "week", flag="--date-column")
    values = pl.DataFrame({"date": table.dates(when), key: table.numbers(column)})
    if rows["series"].n_unique() > 1:
        values = values.with_columns(series=_series_names(table, {when, column, table.layout.target}))
    on = [name for name in values.columns if name != key]
    return rows.join(values.drop_nulls().unique(on, keep="last"), on=on, how="left", maintain_order="left")


def _flagged(name: str, layout: Layout) -> str:
    return (getattr(layout, name) if name in COVARIATES else None) or name
