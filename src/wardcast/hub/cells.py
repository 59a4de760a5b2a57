"""Cells as a hub's configuration spells them: one text for each value, whatever the file's format or type."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date

import polars as pl

from wardcast.reading.forecasts.hubverse import ISO_DATE
from wardcast.reading.forecasts.rows import ID_SEPARATOR

MISSING = "NA"
TYPES: dict[str, pl.DataType] = {
    "character": pl.String(),
    "double": pl.Float64(),
    "integer": pl.Int32(),
    "logical": pl.Boolean(),
    "Date": pl.Date(),
}


def spell(value: object) -> str:
    """Numbers get twelve digits, so that 0.15000000000000002 is 0.15 and 1.0 is 1."""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        return f"{value:.12g}"
    return MISSING if value is None or value == "" else str(value)


def spell_number(text: str) -> str:
    """The usual spelling of a number; other text as it is."""
    try:
        return spell(float(text))
    except ValueError:
        return text


def readable(series: str) -> str:
    """A series' name, which joins the cells of several task ids, as the user sees it."""
    return series.replace(ID_SEPARATOR, " / ")


def as_date(text: str) -> date | None:
    with suppress(ValueError):
        return date.fromisoformat(text) if ISO_DATE.fullmatch(text) else None
    return None


def simplest_type(values: Iterable[object]) -> str:
    """The hubverse's name of the simplest type that holds all these values of the configuration."""
    kinds = {_type_of(value) for value in values if spell(value) != MISSING}
    return kinds.pop() if len(kinds) == 1 else "double" if kinds == {"integer", "double"} else "character"


def typed(cells: pl.Series, kind: str) -> pl.Series:
    """Spelled cells as that type; null where they are missing or not of it."""
    if kind == "character":
        return cells.replace(MISSING, None)
    if kind == "Date":
        return cells.str.to_date("%Y-%m-%d", strict=False)
    return (
        cells.replace_strict({"TRUE": True, "FALSE": False}, default=None)
        if kind == "logical"
        else cells.cast(TYPES[kind], strict=False)
    )


def _type_of(value: object) -> str:
    if isinstance(value, str):
        return "Date" if as_date(value) else "character"
    return "logical" if isinstance(value, bool) else "integer" if isinstance(value, int) else "double"
