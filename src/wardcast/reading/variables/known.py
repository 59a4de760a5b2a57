"""Inputs that are known ahead, such as planned admissions."""

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from wardcast.data.archive import ALL_ALONG
from wardcast.data.holidays import HOLIDAY
from wardcast.data.observations import KEY
from wardcast.errors import InputError, setting
from wardcast.phrases import shown
from wardcast.reading.structure.variables import RawVariable
from wardcast.reading.variables import steps
from wardcast.reading.variables.roles import KNOWN
from wardcast.reading.variables.variable import Variable, read_variable

_YES = ("yes", "y", "true", "t", "ja", "j", "oui", "si", "sí", "sì", "sim", "tak", "wahr", "vrai", "verdadero", "vero")
_NO = ("no", "n", "false", "f", "nein", "nee", "nej", "nei", "non", "não", "nie", "falsch", "faux", "falso")


def read_known(found: Mapping[str, RawVariable], target: Variable) -> pl.DataFrame | None:
    """As `Observations.known` holds them: on the target's steps, and on as many more as they reach."""
    parts = []
    for name, raw in found.items():
        if raw.source == target.raw.source:
            raise InputError(
                f"{setting('known')}: {shown(name)} is what is forecast, so it is not known ahead. Name another column."
            )
        rows = _on_steps(read_variable(_with_numbers(raw), KNOWN, target), target)
        if not rows["value"].count():
            raise raw.table.error(
                f"{shown(name)} has no value for the target's series. Leave it out of {setting('known')}."
            )
        name = f"{name}_input" if name == HOLIDAY and target.raw.table.options.holidays else name
        parts.append(rows.select("series", pl.lit(name).alias("variable"), "date", "as_of", "value"))
    return pl.concat(parts).sort("series", "variable", "date", "as_of") if parts else None


def _on_steps(known: Variable, target: Variable) -> pl.DataFrame:
    """A week has the mean of its days, as it has for an indicator."""
    frame, values = target.values, known.values
    if known.versions:
        values = known.versions.aligned(frame, target.step_days).changes
    else:
        if target.step_days > 1:
            values = steps.with_steps(values, frame, target.step_days)
            values = values.group_by("series", date="step").agg(pl.mean("value"))
        values = values.drop_nulls("value").select(*KEY, "value", as_of=pl.lit(ALL_ALONG))
    return values.filter(pl.col("series").is_in(frame["series"].unique().implode()))


def _with_numbers(raw: RawVariable) -> RawVariable:
    """Yes becomes 1, and no 0."""
    cells = raw.table.frame[raw.column]
    if cells.dtype.is_numeric():
        return raw
    cells, numbers = cells.cast(pl.String), dict.fromkeys(_YES, "1") | dict.fromkeys(_NO, "0")
    cells = cells.str.to_lowercase().replace_strict(numbers, default=None).fill_null(cells)
    return replace(raw, table=replace(raw.table, frame=raw.table.frame.with_columns(cells)))
