"""The hubverse's rules for a submission's columns and their types. The rules for its rows follow from here."""

from collections.abc import Iterator, Mapping

import polars as pl

from wardcast.errors import suggest
from wardcast.hub.cells import MISSING, TYPES, spell, spell_number
from wardcast.hub.config import Hub
from wardcast.hub.output_rules import Violation
from wardcast.hub.task_rules import check_rows
from wardcast.hub.tasks import ModelTask, Round
from wardcast.reading.forecasts.hubverse import OUTPUT_COLUMNS


def check_table(
    hub: Hub, round_: Round, table: pl.DataFrame, zeros: Mapping[tuple[ModelTask, str], int], *, has_types: bool
) -> Iterator[Violation]:
    """The problems of a file's content. A CSV file's columns are all text, so it does not have types."""
    expected = [*round_.task_ids, *OUTPUT_COLUMNS]
    absent = [name for name in expected if name not in table.columns]
    for name in absent:
        yield Violation("columns", f"the column '{name}' is missing. Add it.")
    for name in table.columns:
        if name not in expected:
            remedy = suggest(name, absent) if absent else "Remove it."
            yield Violation("columns", f"the column '{name}' is not one of the hub's. {remedy}")
    for column in table.select(name for name in expected if has_types and name not in absent):
        if not _has_type(column, kind := hub.types[column.name]):
            yield Violation(
                "types", f"the column '{column.name}' is {column.dtype}. Write it as {kind} ({TYPES[kind]})."
            )
    if table.is_empty():
        yield Violation("required", "there are no rows. Add the forecasts.")
    if absent or table.is_empty() or any(table[name].dtype.is_nested() for name in expected):
        return
    cells = pl.DataFrame(_spelled(table[name], hub.types[name]) for name in expected if name != "value")
    values = table["value"] if table["value"].dtype.is_numeric() else _spelled(table["value"], "character")
    numbers = values.cast(pl.Float64, strict=False)
    if len(unusable := (~numbers.is_finite()).fill_null(True).arg_true()):
        message = f"a value is missing or not a finite number, such as '{spell(values[unusable[0]])}'. Mend it."
        yield Violation("value", message, unusable.to_list())
    cells = cells.with_columns(value=pl.when(numbers.is_finite()).then(numbers)).with_row_index("row")
    yield from check_rows(cells, round_, zeros)


def _has_type(column: pl.Series, kind: str) -> bool:
    """hubValidations compares the class that R gives a column: a categorical one is a factor, and no number is both."""
    dtype = column.dtype
    if kind == "integer":  # a wider column is read as integers too, as long as its values fit
        return dtype.is_integer() and column.cast(pl.Int32, strict=False).null_count() == column.null_count()
    return dtype.is_float() or dtype.is_decimal() if kind == "double" else dtype == TYPES[kind]


def _spelled(column: pl.Series, kind: str) -> pl.Series:
    if column.dtype == pl.Datetime:  # reported as a wrong type, and not again for each date
        column = column.dt.date()
    text = column.cast(pl.String, strict=False).fill_null(MISSING).replace("", MISSING)
    if kind in ("integer", "double"):
        return text.replace({cell: spell_number(cell) for cell in text.unique()})
    return text.str.to_uppercase() if kind == "logical" else text
