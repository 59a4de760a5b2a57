"""Model-output files of the hubverse standard, as forecast rows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Self

import polars as pl

from wardcast.errors import logger, suggest
from wardcast.reading.files.table import Table
from wardcast.reading.forecasts.rows import ID_SEPARATOR, ForecastRows

_log = logger(__name__)
OUTPUT_COLUMNS = ("output_type", "output_type_id", "value")
FILE_FORMATS = ("csv", "parquet", "arrow")
TARGET_DATE_NAMES = ("target_end_date", "target_date")
ISO_DATE = re.compile(r"\d{4}-\d{2}-\d{2}")
_ORIGIN_NAMES = ("reference_date", "origin_date", "forecast_date", "nowcast_date")
_HORIZON_NAMES = ("horizon", "target_horizon")
_MODEL_NAMES = ("model_id", "model")
_SCORED_TYPES = ("quantile", "sample", "median", "mean")  # a model is scored by the first that it has, and by samples
_SAMPLE = _SCORED_TYPES.index("sample")
_OTHER_TYPES = ("pmf", "cdf")
_CODEC = re.compile(r"\.(snappy|gzip|gz|brotli|zstd|lz4|lzo|bz2)$")
_DATED_NAME = re.compile(f"({ISO_DATE.pattern})-(.+)")


@dataclass(frozen=True)
class TaskIdRoles:
    """What each task id means. `series` are those that tell the series apart, such as location and age group."""

    origin: str | None
    horizon: str | None
    target_date: str | None
    series: tuple[str, ...]

    @classmethod
    def of(cls, task_ids: Iterable[str], target_keys: Iterable[str] = ("target",), round_id: str | None = None) -> Self:
        names = list(task_ids)
        origin, horizon, target_date = (
            next((name for name in usual if name in names), None)
            for usual in ((*_ORIGIN_NAMES, round_id), _HORIZON_NAMES, TARGET_DATE_NAMES)
        )
        taken = {origin, horizon, target_date, round_id, *_ORIGIN_NAMES, *target_keys}
        series = sorted((name for name in names if name not in taken), key=lambda name: (name != "location", name))
        return cls(origin, horizon, target_date, tuple(series))


@dataclass(frozen=True)
class TargetFilter:
    """What to take from model-output files.

    Attributes:
        roles: The meaning of the task ids.
        step_days: The days in one unit of the horizon.
        target_keys: The cells that mark the target's rows.
    """

    roles: TaskIdRoles
    step_days: int
    target_keys: Mapping[str, str] = field(default_factory=dict)


def task_ids(table: Table) -> list[str]:
    """The file's task ids in lower case, without a column of row numbers."""
    names = ("_".join(name.lower().split()) for name in table.frame.columns)
    unnamed = re.compile(r"|x|\.\.\.1|unnamed.*|column_\d+|__index_level_0__|index|row_?names?")
    return [name for name in names if name not in (*OUTPUT_COLUMNS, *_MODEL_NAMES) and not unnamed.fullmatch(name)]


def output_files(folder: Path) -> list[Path]:
    """Every table in or below a folder, hidden ones aside."""
    paths = (path for path in folder.rglob("*") if path.suffix.lower().removeprefix(".") in FILE_FORMATS)
    shown = (path for path in paths if not any(part.startswith(".") for part in path.relative_to(folder).parts))
    return sorted(path for path in shown if path.is_file())


def bare_name(path: Path) -> str:
    """Without the ending, and the compression that may stand before it, as in `.gz.parquet`."""
    return _CODEC.sub("", path.stem)


def twins(path: Path) -> list[Path]:
    """The files in its folder, itself among them, that differ from it at most in format and compression."""
    files = (file for ending in FILE_FORMATS for file in path.parent.glob(f"*.{ending}"))
    return sorted(file for file in files if bare_name(file) == bare_name(path))


def split_file_name(path: Path) -> tuple[str, date | None]:
    """The model, and the round's date if the name starts with one."""
    name = bare_name(path)
    if dated := _DATED_NAME.fullmatch(name):
        with suppress(ValueError):
            return dated[2], date.fromisoformat(dated[1])
    return path.parent.name if name.endswith(f"-{path.parent.name}") else name, None


def scored_rows(table: Table, wanted: TargetFilter) -> pl.Series:
    """Which rows hold the target's quantiles and samples, or failing those its medians or means, for a date."""
    roles = wanted.roles
    chosen = pl.repeat(True, table.frame.height, eager=True)
    for name, value in wanted.target_keys.items():
        chosen &= table.text(table.require(name)) == value
    timing = table.find(*filter(None, (roles.horizon, roles.target_date)))
    if timing and not wanted.target_keys:
        chosen &= table.text(timing).fill_null("NA") != "NA"  # a season's peak has no horizon
    rows = _preference(table).set(~chosen.fill_null(False), None).to_frame("preference")
    best = pl.col("preference").min()
    if column := table.find(*_MODEL_NAMES):
        rows, best = rows.with_columns(model=table.frame[column]), best.over("model")
    return rows.select((pl.col("preference") == best) | (pl.col("preference") == _SAMPLE)).to_series().fill_null(False)


def _preference(table: Table) -> pl.Series:
    """Each row's place in `_SCORED_TYPES`, whatever its letter case; null for other output types."""
    kinds = table.text(table.require("output_type"))
    spellings = {kind: kind.lower() for kind in kinds.drop_nulls().unique()}
    for kind in sorted(kind for kind, lower in spellings.items() if lower not in (*_SCORED_TYPES, *_OTHER_TYPES)):
        place = table.place(kinds.index_of(kind) or 0)
        _log.warning(f"{place}: rows of the unknown output type '{kind}' are left out. {suggest(kind, _SCORED_TYPES)}")
    places = {kind: _SCORED_TYPES.index(lower) for kind, lower in spellings.items() if lower in _SCORED_TYPES}
    return kinds.replace_strict(places, default=None, return_dtype=pl.UInt8)


def read_model_output(table: Table, wanted: TargetFilter, model: str, round_date: date | None) -> ForecastRows | None:
    """The file's rows for one target; None if it has none. `model` and `round_date` stand in for absent columns."""
    chosen = scored_rows(table, wanted)
    if not chosen.any():
        return None
    table, roles = table if chosen.all() else table.take(chosen.arg_true()), wanted.roles
    if roles.origin and (column := table.find(roles.origin)):
        origin = table.dates(column)
    elif round_date:
        origin = pl.repeat(round_date, table.frame.height, eager=True)
    else:
        raise table.error("nothing says when the forecasts were made. Add a column 'origin_date'.")
    model_column = table.find(*_MODEL_NAMES)
    preference, levels = _preference(table), pl.repeat(0.5, table.frame.height, eager=True)
    if (is_quantile := preference == 0).all():
        levels = table.numbers(table.require("output_type_id"))
    elif is_quantile.any():  # a sample's id need not be a number
        at = is_quantile.arg_true()
        levels = levels.scatter(at, table.take(at).numbers(table.require("output_type_id")))
    cells = {
        "model": table.text(model_column) if model_column else pl.lit(model),
        "series": series_names(table, roles.series),
        "origin": origin,
        **complete_timing(table, origin, [roles.horizon], [roles.target_date], wanted.step_days),
        "quantile": levels,
        "value": table.numbers(table.require("value")),
        "fallback": pl.lit(None, pl.String),
    }
    if (is_sample := preference == _SAMPLE).any():
        cells["sample"] = table.text(table.require("output_type_id")).fill_null("NA").set(~is_sample, None)
    return ForecastRows.of(table, cells)


def complete_timing(
    table: Table, origin: pl.Series, horizons: Sequence[str | None], dates: Sequence[str | None], step_days: int
) -> dict[str, pl.Series]:
    """`horizon` and `target_date`, from columns with these names. Either follows from the other."""
    horizon = table.numbers(column) if (column := table.find(*filter(None, horizons))) else None
    if column := table.find(*filter(None, dates)):
        target_date = table.dates(column)
        steps = (target_date - origin).dt.total_days() / step_days if horizon is None else horizon
        return {"horizon": steps, "target_date": target_date}
    if horizon is None:
        raise table.error("has neither a horizon nor a target date. Add a column 'horizon'.")
    days = (horizon * step_days).cast(pl.Int32, strict=False)
    return {"horizon": horizon, "target_date": (origin.cast(pl.Int32) + days).cast(pl.Date)}


def series_names(table: Table, ids: Sequence[str]) -> pl.Expr:
    """Each row's cells of these task ids, joined. An empty or absent one is `NA`, which is also a country."""
    columns = [table.require(name) if name == "location" else table.find(name) for name in ids]
    parts = [table.text(column).fill_null("NA") if column else pl.lit("NA") for column in columns]
    return pl.concat_str(parts, separator=ID_SEPARATOR) if parts else pl.lit("")
