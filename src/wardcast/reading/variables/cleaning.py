"""A variable's cells as one number for each series and date. Whatever is not a usable number becomes a gap."""

import polars as pl

from wardcast.data.findings import Finding
from wardcast.data.observations import KEY
from wardcast.errors import InputError, logger, setting
from wardcast.phrases import counted
from wardcast.reading.findings.isolated_dates import in_order
from wardcast.reading.names import fold
from wardcast.reading.structure.variables import RawVariable
from wardcast.reading.values import numbers
from wardcast.reading.variables.duplicates import settle_duplicates
from wardcast.reading.variables.guesses import guess_kind, is_percentage
from wardcast.reading.variables.roles import POPULATION, Role

log = logger(__name__)


def read_values(raw: RawVariable, role: Role, versioned: bool = False) -> pl.DataFrame:
    """`series`, `date` and `value`, sorted, with no date twice.

    Where dates were revised, or the table is known to be `versioned`, there is also `as_of`, and a date once for
    each. Negative values are then kept, as they may be corrections.
    """
    rows = raw.rows_with(value=_numbers(raw, role)).with_row_index("row")
    rows = _with_whole_weeks(in_order(rows, raw, role.is_forecast), raw, role)
    if role is POPULATION:  # a place whose population is unknown often has 0
        rows = rows.with_columns(pl.col("value").replace(0, None))
    if "as_of" in rows:
        rows = rows.sort(*KEY, "as_of", maintain_order=True)
        # The date of a value's last update tells nothing about when it first came out.
        if versioned or rows.select((repeats(*KEY) & ~repeats("as_of")).any()).item():
            return _without_duplicates(rows, (*KEY, "as_of"), raw, role)
        rows = rows.drop("as_of").sort("row")
    if not is_signed(raw, role) and (negative := (rows["value"] < 0).fill_null(False)).any():
        _warn_of_gaps(raw, negative, "negative count")
        rows = rows.with_columns(rows["value"].set(negative, None))
    return _without_duplicates(rows.sort(KEY, maintain_order=True), KEY, raw, role)


def _with_whole_weeks(rows: pl.DataFrame, raw: RawVariable, role: Role) -> pl.DataFrame:
    """A week that New Year splits into two rows has the sum of a flow's parts, and otherwise the later part."""
    if raw.timeline.years is None or raw.table.options.duplicates == "sum":
        return rows
    key, year, value = rows.drop("row", "value").columns, pl.col("year"), pl.col("value")
    rows = rows.with_columns(year=raw.beside(raw.timeline.years).gather(rows["row"]))
    is_split = ((pl.len() == 2) & (year.n_unique() == 2)).over(key)
    if (parts := rows.filter(is_split)).is_empty():
        return rows.drop("year")
    options = raw.table.options
    is_flow = ((role.is_forecast and options.kind) or guess_kind(raw)) == "flow"
    adds = is_flow and role.is_counted and not (options.cumulative or is_percentage(raw))
    if role.is_forecast:
        fate = "are added up" if adds else "give the value of the later one"
        place = raw.table.place(*parts.sort(key)["row"].head(2))
        log.warning(f"{place}: New Year splits the week to {parts.sort(key)['date'][0]} into two rows, which {fate}.")
    whole = pl.when(value.null_count() == 0).then(value.sum()) if adds else value.sort_by(year).last()
    weeks = parts.group_by(key).agg(pl.min("row"), whole.alias("value"))
    return pl.concat([rows.filter(~is_split).drop("year"), weeks], how="diagonal").sort("row")


def repeats(*columns: str) -> pl.Expr:
    """Whether a row is like the one above it in these columns."""
    return pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in columns)


def is_signed(raw: RawVariable, role: Role) -> bool:
    return role.is_signed or fold(raw.name) == "mobility"


def midpoints(raw: RawVariable, suppressed: pl.Series) -> pl.Series:
    """For each suppressed cell whose bounds are known, their middle. Null for all the other cells."""
    cells, signs = raw.table.text(raw.column), raw.table.options.suppressed
    found = {cell: numbers.middle(cell, signs) for cell in cells.filter(suppressed).unique()}
    return cells.replace_strict(found, default=None, return_dtype=pl.Float64)


def _numbers(raw: RawVariable, role: Role) -> pl.Series:
    table, column = raw.table, raw.column
    read = table.lenient_numbers(column)
    unreadable = read.unreadable | read.values.is_infinite().fill_null(False)
    if unreadable.sum() > (read.values.is_finite() | read.suppressed).sum():
        raise InputError(
            f"{table.cell(column, unreadable)} is not a number, nor are most of that column's cells. "
            f"Name a column of numbers, or check {setting('decimal')}."
        )
    if unreadable.any():
        _warn_of_gaps(raw, unreadable, "unreadable number")
    values = read.values.set(unreadable, None)
    if not read.suppressed.any():
        return values
    middle = midpoints(raw, read.suppressed)
    if (boundless := read.suppressed & middle.is_null()).any():
        remedy = f" If it hides a small count, give its bounds, as in {setting('suppressed', '1-4')}."
        are_counts = (values.drop_nulls() % 1 == 0).all() and not is_percentage(raw)
        _warn_of_gaps(raw, boundless, "suppressed count", remedy * are_counts)
    if (bounded := middle.is_not_null()).any() and role.is_forecast:
        message = (
            f"{table.cell(column, bounded)} is a bound, and is read as its middle, {middle.drop_nulls()[0]:g} "
            f"({counted(int(bounded.sum()), 'suppressed count')}). Models see these middles, and scores use them."
        )
        series = tuple(raw.series.filter(bounded).unique().sort())
        table.findings.append(Finding("suppressed", series, message, "For exact scores, get the counts themselves."))
    return values.fill_null(middle)


def _warn_of_gaps(raw: RawVariable, flagged: pl.Series, fault: str, remedy: str = "") -> None:
    cell = raw.table.cell(raw.column, flagged)
    log.warning(f"{cell} is read as a gap ({counted(int(flagged.sum()), fault)}).{remedy}")


def _without_duplicates(rows: pl.DataFrame, key: tuple[str, ...], raw: RawVariable, role: Role) -> pl.DataFrame:
    again = rows.filter(repeats(*key))["row"]
    return settle_duplicates(rows, key, again, raw, role) if len(again) else rows.drop("row")
