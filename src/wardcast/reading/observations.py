"""From any source to validated series."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import polars as pl

from wardcast.phrases import counted
from wardcast.reading import names, steps
from wardcast.reading.covariates import read_second_file, under_names
from wardcast.reading.layout import UNAIDED, DataSource, Layout
from wardcast.reading.names import listed
from wardcast.reading.sources import load_table
from wardcast.reading.table import Table
from wardcast.reading.timeline import find_timeline
from wardcast.reading.values import read_values
from wardcast.reading.variables import Variable, Variables
from wardcast.series import COVARIATES, DEFAULT_TARGET, Observations

log = logging.getLogger(__name__)


def read(
    source: DataSource,
    *,
    date_column: str | None = None,
    series_column: str | None = None,
    target: str | None = None,
    infectious: str | None = None,
    mobility: str | None = None,
    covariates: DataSource | None = None,
    where: str | Sequence[str] = (),
    cumulative: bool = False,
    duplicates: str | None = None,
    date_order: str | None = None,
    weeks: str | None = None,
    first_date: date | str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Observations:
    """Read daily or weekly series. Every function that takes data takes the result.

    The options are needed only where the source leaves a doubt, and then the error names the one that settles it.

    Args:
        source: A CSV, TSV, Parquet or xlsx file, "-" for standard input, or a Polars or pandas frame.
        date_column: The column of dates, weeks or day numbers; or several, as in "year,week".
        series_column: The column that names the locations; or several, as in "region,age".
        target: The column or row of counts. A pattern such as "beds_*" makes each matching column a series.
        infectious: The column or row of people infectious.
        mobility: The column or row of mobility.
        covariates: A second source that holds `infectious` or `mobility`.
        where: Rules such as "age=all" that choose the rows.
        cumulative: Whether the target is a running total, whose increases are wanted.
        duplicates: "first", "last" or "sum", for a series that has several values on one date.
        date_order: "dmy", "mdy" or "ymd".
        weeks: "iso" or "mmwr", the calendar of week numbers.
        first_date: The date of the lowest day or week number.
        decimal: "." or ",".
        encoding: The encoding of a text file, such as "cp1250".
        sheet: The sheet of a workbook.

    Raises:
        InputError: If the source cannot be read, or can be read in several ways.
    """
    layout = Layout(
        date_column=date_column,
        series_column=series_column,
        target=target,
        infectious=infectious,
        mobility=mobility,
        covariates=covariates,
        where=(where,) if isinstance(where, str) else tuple(where),
        cumulative=cumulative,
        duplicates=duplicates,
        date_order=date_order,
        weeks=weeks,
        first_date=first_date,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    return read_series(source, layout)


def read_series(source: DataSource | Table, layout: Layout = UNAIDED) -> Observations:
    """Read a source as `layout` says, and log what was understood. Observations are returned as they are."""
    if isinstance(source, Observations):
        return source
    table = replace(source, layout=layout) if isinstance(source, Table) else load_table(source, layout)
    table = table.narrowed(layout.where)
    variables = Variables(find_timeline(table))
    target = variables.target()
    values = read_values(target, "observed")
    step_days = steps.find_cadence(values, table.name)
    if step_days > 1:
        values = steps.on_one_weekday(values, table.name)
    if layout.cumulative:
        values = steps.increases(values, step_days, table.name)
    frame = steps.regular_steps(values, step_days, table.name).rename({"value": "observed"})

    sources = {"increases" if layout.cumulative else "target": target.source}
    for role, (found_in, values) in _companions(variables, target, frame["series"]).items():
        column = steps.aligned(frame, values, step_days).alias(role)
        column = column.set((column == 0).fill_null(False), None) if role == "population" else column
        if column.count():
            frame, sources[role] = frame.with_columns(column), found_in
        elif role in COVARIATES:
            log.warning(f"{table.name}: {role} from {found_in} has no value on the target's dates, and is left out.")
    log.info(_summary(variables, frame, step_days, sources))
    name = DEFAULT_TARGET if names.fold(target.name) in names.HOSPITALIZED else target.name
    return Observations(frame, f"increase in {name}" if layout.cumulative else name, step_days)


def _companions(variables: Variables, target: Variable, series: pl.Series) -> dict[str, tuple[str, pl.DataFrame]]:
    """The other columns of the result: where each was found, and its values."""
    layout, series = variables.table.layout, series.unique(maintain_order=True)
    results = {} if layout.covariates is None else read_second_file(layout.covariates, variables, series)
    found: dict[str, Variable | None] = {}
    for role in COVARIATES:
        if role not in results and (wanted := getattr(layout, role)):
            found[role] = variables.require(wanted, f"--{role}")
        elif role not in results and names.fold(target.name) not in names.COVARIATES[role]:
            found[role] = variables.find(*names.COVARIATES[role])
    found["population"] = variables.find("population")
    # Agencies publish estimates called R_eff too, so only the simulator's exact spelling marks simulated data.
    r_eff = variables.find("r_eff")
    if r_eff and r_eff.name == "r_eff" and _holds_numbers(r_eff):
        found["r_eff"] = r_eff
        marker = variables.table.find("truth_of")
        truth_of = variables.table.frame[marker][0] if marker else DEFAULT_TARGET
        if target.name in (truth_of, "observed") and not layout.cumulative:
            found["truth"] = variables.find("truth")
    for role, variable in found.items():
        if variable and (role in COVARIATES or _holds_numbers(variable)):
            values = read_values(variable, role)
            if role in COVARIATES and not variables.series_columns:  # it may stand beside a column for each location
                values = under_names(values, series, variables.table.name, role)
            results[role] = variable.source, values
    return results


def _holds_numbers(variable: Variable) -> bool:
    """A column called population may hold a group's name, such as adults."""
    return variable.table.lenient_numbers(variable.column).values.count() > 0


def _summary(variables: Variables, frame: pl.DataFrame, step_days: int, sources: dict[str, str]) -> str:
    table = variables.table
    parts = [f"{role} from {source}" for role, source in sources.items()]
    if variables.series_columns:
        parts.append(f"series from {listed(variables.series_columns)}")
    parts.append(variables.timeline.describe())
    if table.skipped:
        parts.append(f"{counted(table.skipped, table.unit)} of titles, totals or notes skipped")
    first, last = frame.select(first=pl.min("date"), last=pl.max("date")).row(0)
    series = counted(frame["series"].n_unique(), "daily series" if step_days == 1 else "weekly series")
    return f"{table.name}: {series}, {first} to {last}; {'; '.join(parts)}."
