"""`wardcast simulate`: a preset or a suite file in, a series table out."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import polars as pl

from wardcast.data.observations import KEY
from wardcast.errors import InputError, suggest
from wardcast.runtime.files import check_ending, refuse_overwriting, write_table
from wardcast.runtime.folders import Parts, claim
from wardcast.runtime.parallel import Workers
from wardcast.simulation.observation import observe, publish_late
from wardcast.simulation.running import check_engine, simulate_suite
from wardcast.simulation.scenarios import scenario_table
from wardcast.simulation.suite import PRESETS, Suite


def simulate(
    suite: str | Path | Mapping[str, Any] = "study",
    *,
    engine: str | None = None,
    only: str | None = None,
    population: int | None = None,
    seed: int | None = None,
    noise: str | Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    scenarios_out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
) -> pl.DataFrame:
    """Simulate a suite of outbreaks.

    Args:
        suite: A preset (`study`, `pandemic1` or `pandemic2`), a TOML file, or a dictionary with that file's keys.
        engine: `native` or `covasim`. This, `population`, `seed` and `noise` replace the suite's own.
        only: A glob; only the outbreaks whose names match it are made.
        population: The number of agents.
        seed: The seed of every random stream.
        noise: A level of observation noise (`none`, `mild`, `heavy` or `late`), or the keys of `[observation]`.
        out: A `.csv` or `.parquet` file for the result. With it, an interrupted call resumes when it is repeated.
        scenarios_out: A `.csv` or `.parquet` file for each series' mobility pattern and grid values.
        jobs: The number of local processes; all cores by default.
        scheduler: A Dask scheduler's address, or a `Client`, to run on instead.

    Returns:
        A row for each series and day: `series`, `date`, `hospitalized`, `infectious`, `mobility`, `infections`,
        `reinfections`, `admissions`, `deaths`, `r_eff` and `population`. With observation noise, the suite's target
        is as recorded, `truth` is what it really was, and `truth_of` names it. Records that are published late
        have a row for each version, dated `as_of`.
    """
    changes = {"engine": engine, "population": population, "seed": seed, "observation": noise}
    settings = _load(suite).overridden(changes)
    workers, scenarios = Workers(jobs, scheduler), scenario_table(settings, only)
    series_file, scenarios_file = (None if name is None else Path(name) for name in (out, scenarios_out))
    for path in filter(None, (series_file, scenarios_file)):
        check_ending(path)
        refuse_overwriting(path, *(pattern.file for pattern in settings.mobility))
    if series_file and scenarios_file and series_file.resolve() == scenarios_file.resolve():
        raise InputError(f"{series_file}: named for both the series and the scenarios. Give each a file of its own.")
    check_engine(settings)

    with _work_folder(series_file) as parts:
        if scenarios_file:
            write_table(scenarios, scenarios_file)
        table = simulate_suite(settings, workers, parts, only)
        if settings.observation is not None:
            recorded = observe(table, settings.observation, settings.seed, settings.target)
            table = recorded.with_columns(truth=table[settings.target], truth_of=pl.lit(settings.target))
        if settings.observation and settings.observation.publication_days:
            versions = publish_late(table, settings.observation, settings.seed, settings.target)
            rows = table.drop(settings.target).join(versions, on=KEY, how="left", maintain_order="left_right")
            table = rows.select(*KEY, pl.col("as_of").fill_null(pl.col("date")), *table.drop(KEY).columns)
        if series_file:
            write_table(table, series_file)
    return table


def _load(suite: str | Path | Mapping[str, Any]) -> Suite:
    if isinstance(suite, Mapping):
        return Suite.check(suite, "The suite")
    if suite in PRESETS:
        return Suite.model_validate(suite)
    path = Path(suite)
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
