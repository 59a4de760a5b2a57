"""`wardcast simulate`: a preset or a suite file in, a series table out."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from wardcast.data.observations import KEY
from wardcast.errors import InputError, suggest
from wardcast.request.other_jobs import SimulateOptions
from wardcast.runtime.files import check_destination, together, write_table
from wardcast.runtime.folders import Parts, claim
from wardcast.runtime.keywords import takes
from wardcast.runtime.parallel import Workers
from wardcast.runtime.paths import refuse_overwriting, user_path
from wardcast.simulation.observation import observe, publish_late
from wardcast.simulation.running import check_engine, simulate_suite
from wardcast.simulation.scenarios import scenario_table
from wardcast.simulation.suite import PRESETS, Suite


@takes(SimulateOptions)
def simulate(suite: str | Path | Mapping[str, Any] = "study", **changes: Any) -> pl.DataFrame:
    """Simulate a suite of outbreaks. An argument that is given replaces what the suite says.

    Returns a row for each series and day: `series`, `date`, `hospitalized`, `infectious`, `mobility`, `infections`,
    `reinfections`, `admissions`, `deaths`, `r_eff` and `population`. With observation noise, the suite's target is as
    recorded, `truth` is what it really was, and `truth_of` names it. Records that are published late have a row for
    each version, dated `as_of`.

    Args:
        suite: A preset (`study`, `pandemic1` or `pandemic2`), a TOML file, or a dictionary with that file's keys.
    """
    asked = SimulateOptions(**changes)
    settings = _load(suite).overridden(
        {"engine": asked.engine, "population": asked.population, "seed": asked.seed, "observation": asked.noise}
    )
    workers, scenarios = Workers(asked.jobs, asked.scheduler), scenario_table(settings, asked.only)
    series_file, scenarios_file = asked.out, asked.scenarios_out
    outputs = [path for path in (series_file, scenarios_file) if path]
    for path in outputs:
        check_destination(path)
    refuse_overwriting(outputs, suite, *(pattern.file for pattern in settings.mobility))
    check_engine(settings)

    with _work_folder(series_file) as parts:
        table = simulate_suite(settings, workers, parts, asked.only)
        if settings.observation is not None:
            recorded = observe(table, settings.observation, settings.seed, settings.target)
            table = recorded.with_columns(truth=table[settings.target], truth_of=pl.lit(settings.target))
        if settings.observation and settings.observation.publication_days:
            versions = publish_late(table, settings.observation, settings.seed, settings.target)
            rows = table.drop(settings.target).join(versions, on=KEY, how="left", maintain_order="left_right")
            table = rows.select(*KEY, pl.col("as_of").fill_null(pl.col("date")), *table.drop(KEY).columns)
        with together():
            for content, file in ((table, series_file), (scenarios, scenarios_file)):
                if file:
                    write_table(content, file)
    return table


def _load(suite: str | Path | Mapping[str, Any]) -> Suite:
    if isinstance(suite, Mapping):
        return Suite.check(suite, "The suite")
    if suite in PRESETS:
        return Suite.model_validate(suite)
    path = user_path(suite)
    if not path.suffix and not path.is_file():
        raise InputError(f"{suite}: neither a preset nor a suite file. {suggest(str(suite), PRESETS)}")
    return Suite.load(path)


@contextmanager
def _work_folder(file: Path | None) -> Iterator[Parts]:
    """Finished batches wait in a hidden folder beside `file` until that is written."""
    folder = file and file.with_name(f".{file.name}.work")
    with claim(folder, "simulate", {}) as parts:  # no settings to match: each part's name carries its own
        yield parts
    if folder:
        shutil.rmtree(folder, ignore_errors=True)
