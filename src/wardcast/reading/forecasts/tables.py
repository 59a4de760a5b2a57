"""Forecasts made elsewhere: Wardcast's own tables as people save them again, other layouts, and folders of these."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path

import polars as pl

from wardcast.data.observations import Observations
from wardcast.errors import InputError, logger, setting, suggest
from wardcast.reading.files.sources import load_table
from wardcast.reading.files.table import Table
from wardcast.reading.forecasts import hubverse, layouts, nixtla
from wardcast.reading.forecasts.rows import ID_SEPARATOR, ForecastRows, match_names
from wardcast.reading.forecasts.stacks import NUMERIC_COLUMNS, OutputFile, load_outputs
from wardcast.reading.options import UNAIDED, DataSource, ReadingOptions
from wardcast.runtime.paths import user_path

_log = logger(__name__)
_NO_REASON = ("", "NA", "NaN", "nan", "None", "null", "NULL", "<NA>", "false", "False", "FALSE")


def read_forecasts(
    source: DataSource, observations: Observations, target: str | None = None, options: ReadingOptions = UNAIDED
) -> ForecastRows:
    """The forecasts in a file, a frame or a folder, with their series named as in `observations`.

    `target` picks one of the targets in hubverse files. `options` settles doubts about spelling.
    """
    # A target that is not read still gets its key, so that a message can offer it.
    by_target: dict[str | None, list[ForecastRows | None]] = defaultdict(list)
    for table, (_, model, round_date) in _tables(source, options):
        table = nixtla.as_forecast_table(table) if nixtla.is_cross_validation(table) else table
        if not table.find("output_type"):
            for offered, own in layouts.by_target(table, observations.step_days).items():
                by_target.setdefault(offered, [])
                if offered is None or target in (None, offered):
                    by_target[offered].append(_read_own_table(own, model, observations.step_days))
            continue
        wanted = hubverse.TargetFilter(hubverse.TaskIdRoles.of(hubverse.task_ids(table)), observations.step_days)
        for offered in _targets(table, wanted):
            by_target.setdefault(offered, [])
            if offered is None or target in (None, offered):
                keys = {} if offered is None else {"target": offered}
                rows = hubverse.read_model_output(table, replace(wanted, target_keys=keys), model, round_date)
                by_target[offered].append(rows)
    name = str(source) if isinstance(source, str | os.PathLike) else "the forecasts"
    chosen = _choose(sorted(filter(None, by_target)), target, observations.target, name)
    parts = [part for key in dict.fromkeys([None, chosen]) for part in by_target[key] if part]
    if not parts:
        raise InputError(f"{name}: holds no quantile, sample or point forecasts for a date. Name a forecast table.")
    return _named_as_in(ForecastRows.joined(parts), observations)


def own_observations(source: DataSource, options: ReadingOptions) -> Observations:
    """Those that the forecasts bring with them."""
    return nixtla.observed([table for table, _ in _tables(source, options)])


def _choose(targets: list[str], asked: str | None, observed: str, name: str) -> str | None:
    if asked is not None and targets and asked not in targets:
        raise InputError(f"{name}: has no forecasts of '{asked}'. {suggest(asked, targets)}")
    if asked is None and len(targets) > 1 and observed not in targets:
        raise InputError(
            f"{name}: holds forecasts of {', '.join(map(repr, targets))}. Pick one with {setting('forecast_target')}."
        )
    return asked or (targets[0] if len(targets) == 1 else observed)


def _tables(source: DataSource, options: ReadingOptions) -> Iterator[tuple[Table, OutputFile]]:
    if not isinstance(source, str | os.PathLike) or source == "-":
        return iter([(load_table(source, options, numeric=NUMERIC_COLUMNS), OutputFile(Path(), "forecasts", None))])
    path = user_path(source)
    if path.is_dir():
        path = next((inner for name in ("model-output", "forecasts.parquet") if (inner := path / name).exists()), path)
    files = hubverse.output_files(path) if path.is_dir() else [path]
    return load_outputs((OutputFile(file, *hubverse.split_file_name(file)) for file in files), options)


def _targets(table: Table, wanted: hubverse.TargetFilter) -> list[str | None]:
    """Those with forecasts that can be scored; just None if the file names no targets."""
    if not (column := table.find("target")):
        return [None]
    return table.text(column).filter(hubverse.scored_rows(table, wanted)).drop_nulls().unique().sort().to_list()


def _read_own_table(table: Table, model: str, step_days: int) -> ForecastRows | None:
    def text(*names: str, otherwise: str | None) -> pl.Series | pl.Expr:
        column = table.find(*names)
        return table.text(column).cast(pl.Categorical) if column else pl.lit(otherwise, pl.Categorical)

    origin_column, value_column = table.require("origin"), table.require("value")
    sample_column = None if table.find("quantile", "quantile_level") else table.find(*layouts.SAMPLE_NAMES)
    level_column = sample_column or table.require("quantile", "quantile_level")
    if table.frame.is_empty():
        return None
    origin = table.dates(origin_column)
    reason = pl.lit(None, pl.String)
    if column := table.find("fallback"):
        reasons = table.text(column)
        reason = pl.when(~reasons.is_in(_NO_REASON)).then(reasons)
    cells = {
        "model": text("model", "model_id", otherwise=model),
        "series": text("series", "location", otherwise=""),
        "origin": origin,
        **hubverse.complete_timing(table, origin, ["horizon"], ["target_date", "target_end_date"], step_days),
        "quantile": pl.lit(0.5) if sample_column else table.numbers(level_column),
        "value": table.numbers(value_column),
        "fallback": reason,
    }
    if sample_column:
        cells["sample"] = table.text(sample_column).fill_null("NA")
    rows = ForecastRows.of(table, cells)
    days_ahead = pl.col("target_date").cast(pl.Int32) - pl.col("origin").cast(pl.Int32)
    astray = rows.frame.select(pl.arg_where(days_ahead != pl.col("horizon") * step_days)).to_series()
    if len(astray):
        _log.warning(
            f"{rows.locate(astray.to_numpy())}: the target date is not the horizon's number of "
            f"{step_days}-day steps after the origin. The target date decides what is scored."
        )
    return rows


def _named_as_in(rows: ForecastRows, observations: Observations) -> ForecastRows:
    known = observations.frame["series"].unique().sort().to_list()
    names = rows.series
    if names == [""]:
        if len(known) > 1:
            raise InputError(f"The forecasts name no series, and the data hold {len(known)}. Add a column 'series'.")
        return rows.renamed({"": known[0]})
    # A task id with one value throughout, such as age_group = all, need not be in the data's names.
    ids = [name.split(ID_SEPARATOR) for name in names]
    varying = {0, *(place for place, values in enumerate(zip_longest(*ids)) if len(set(values)) > 1)}
    shortened = [[value for place, value in enumerate(values) if place in varying] for values in ids]
    spellings = []
    for parts in (ids, shortened):
        written = [" / ".join(each) for each in parts]
        matches = match_names(written, known)
        spellings.append({name: matches[each] for name, each in zip(names, written, strict=True)})
    return rows.renamed(max(spellings, key=lambda spelling: len(set(known).intersection(spelling.values()))))
