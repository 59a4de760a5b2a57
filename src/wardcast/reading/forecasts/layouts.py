"""The field's other forecast tables, in Wardcast's own columns: scoringutils', and the first COVID-19 hubs'."""

from dataclasses import replace

import polars as pl

from wardcast.reading.files.table import Table

_AHEAD = r"(?i)^(?P<horizon>-?\d+) (?P<unit>wk|week|day)s? ahead (?P<target>.+)$"
_ORIGINS = ("forecast_date", "reference_date", "origin_date")
SAMPLE_NAMES = ("path", "sample_id", "sample", "draw")
_VALUES = ("value", "predicted", "prediction")


def by_target(table: Table, step_days: int) -> dict[str | None, Table]:
    """A table for each target that it names. One in Wardcast's own layout keeps its columns."""
    value = table.find(*_VALUES)
    if value is None or (table.find("origin") and table.find("value")):
        if not (measure := table.find("measure")):
            return {None: table}
        measures = table.text(measure)
        return {name: table.take(measures.eq_missing(name).arg_true()) for name in measures.unique()}
    target = table.find("target", "target_type", "target_variable")
    ahead = table.text(target).str.extract_groups(_AHEAD).struct.unnest() if target else None
    if ahead is not None and ahead["target"].count():
        cells = _from_first_hubs(table, ahead)
    else:
        cells = _from_scoringutils(table, value, step_days).with_columns(target=table.text(target) if target else None)
    horizon, end = cells["horizon"], table.find("target_end_date", "target_date")
    made = table.dates(column) if (column := table.find("origin", *_ORIGINS)) else None
    origin = made
    if end and horizon.count():
        # Teams send one round on different days, so its origin is the end of the step before horizon 1.
        origin = (table.dates(end).cast(pl.Int32) - (horizon * cells["days"]).cast(pl.Int32, strict=False)).cast(
            pl.Date
        )
        if made is not None:
            # A forecast keeps its own date as the origin if it was made a week or more later, or a step earlier.
            late = (made - origin).dt.total_days()
            origin = origin.zip_with((late < 7) & (late > -cells["days"]), made)
    own = {"origin": origin, "horizon": horizon if horizon.count() else None, "value": table.frame[value]}
    own["quantile"] = cells["quantile"] if cells["quantile"].count() else None
    kept = [column for names in (("model", "model_id"), ("series", "location")) if (column := table.find(*names))]
    frame = table.frame.select(*kept, *filter(None, [end, table.find(*SAMPLE_NAMES)]))
    table = replace(table, frame=frame.with_columns(each.alias(name) for name, each in own.items() if each is not None))
    rows = cells.with_row_index().filter("scored").group_by("target").agg("index")
    return {name: table.take(pl.Series(index)) for name, index in rows.iter_rows()} or {None: table}


def _from_first_hubs(table: Table, ahead: pl.DataFrame) -> pl.DataFrame:
    """Targets such as `2 wk ahead inc death`. Rows of the type `point` count only for a target without quantiles."""
    cells = ahead.with_columns(
        pl.col("horizon").cast(pl.Float64),
        days=pl.when(pl.col("unit").str.to_lowercase() == "day").then(1).otherwise(7),
        quantile=table.numbers(table.require("quantile", "quantile_level")),
        type=table.text(column).str.to_lowercase() if (column := table.find("type")) else pl.lit("quantile"),
        model=table.text(column) if (column := table.find("model")) else pl.lit(""),
    )
    is_quantile, is_point = pl.col("type") == "quantile", pl.col("type") == "point"
    return cells.with_columns(
        quantile=pl.when(is_point).then(0.5).otherwise("quantile"),
        scored=pl.col("target").is_not_null() & (is_quantile | (is_point & ~is_quantile.any().over("model", "target"))),
    )


def _from_scoringutils(table: Table, value: str, step_days: int) -> pl.DataFrame:
    """Its tables also have rows for observations that nobody forecast, and no level for a point forecast."""
    level, horizon = table.find("quantile_level", "quantile"), table.find("horizon")
    is_point = value != table.find("value") and not table.find(*SAMPLE_NAMES)
    cells = pl.DataFrame({"value": table.numbers(value)}).with_columns(
        horizon=table.numbers(horizon) if horizon else pl.lit(None, pl.Float64),
        days=step_days,
        quantile=table.numbers(level) if level else pl.lit(0.5 if is_point else None, pl.Float64),
    )
    return cells.with_columns(scored=pl.col("value").is_not_null() | (pl.col("quantile").is_not_null() & bool(level)))
