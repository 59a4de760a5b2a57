"""The whole study: simulate a suite, backtest every model on it, combine, score and report."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from wardcast.data.history import NAMED_INDICATORS
from wardcast.data.observations import Observations
from wardcast.engine import schedule
from wardcast.engine.naming import ModelSources
from wardcast.engine.plan import Plan
from wardcast.errors import InputError
from wardcast.jobs.comparing import compare
from wardcast.jobs.results import publish
from wardcast.jobs.resuming import EarlierWork
from wardcast.jobs.study_settings import Study
from wardcast.request.other_jobs import NOT_IN_A_STUDY, StudyOptions
from wardcast.runs import Run, worlds_of
from wardcast.runtime.declarations import settings_of
from wardcast.runtime.folders import Parts, claim
from wardcast.runtime.keywords import takes
from wardcast.runtime.parallel import Workers
from wardcast.runtime.paths import user_path
from wardcast.runtime.settings import read_toml
from wardcast.simulation.observation import observe, publish_late
from wardcast.simulation.running import check_engine, simulate_suite
from wardcast.simulation.scenarios import scenario_table
from wardcast.simulation.suite import PRESETS, Suite


@takes(StudyOptions, without=NOT_IN_A_STUDY)
def study(
    settings: str | Path | Mapping[str, Any] | None = None, models: ModelSources | None = None, **changes: Any
) -> Run:
    """Rank models over a suite of simulated outbreaks. An argument that is given replaces what the settings say.

    Args:
        settings: A study file, a suite file, a preset's name, or a dictionary with a study file's keys. By default
            the 324-pandemic study.
    """
    asked = StudyOptions(**changes)
    described = _load(settings).quick() if asked.quick else _load(settings)
    suite = described.suite.overridden({key: changes.get(key) for key in ("engine", "population", "seed")})
    described = described.overridden({"suite": suite, "noise": asked.noise, "only": asked.only})
    stated = {key: getattr(described, key) for key in ("origins", "horizons", "min_level", "intervals", "members")}
    stated |= {key: changes[key] for key in settings_of(Plan) if changes.get(key) is not None}
    plan = Plan.of(described.models if models is None else models, **stated | {"seed": suite.seed, "pool": False})
    late = any(level.publication_days for level in described.noise_levels.values())
    origins, horizons = schedule.spell_origins(stated["origins"]), schedule.parse_horizons(stated["horizons"], late)
    scenarios = _scenarios(described)
    check_engine(suite)
    record = {
        **described.model_dump(mode="json", exclude={"models", "members"}),
        "origins": origins,
        "horizons": horizons.tolist(),
        "min_level": float(plan.min_level),
        "intervals": plan.intervals,
        "seed": suite.seed,
        **({"nowcast": bool(plan.nowcast)} if late else {}),
    }
    folder = asked.out
    with claim(folder, "study", record) as parts:
        earlier = EarlierWork(folder, parts, plan, NAMED_INDICATORS)
        frame = earlier.observations
        frame = _observed(described, plan.workers, parts) if frame is None else frame
        versions = _published(described, frame, scenarios) if late else None
        observations = Observations(frame, suite.target, worlds=worlds_of(scenarios), versions=versions)
        rolling = schedule.rolling(observations, origins, horizons, plan.min_level, count_gaps=True)
        run = replace(compare("study", record, observations, rolling, earlier), scenarios=scenarios)
        publish(run, folder)
    return run


def _load(settings: str | Path | Mapping[str, Any] | None) -> Study:
    if settings is None or isinstance(settings, Mapping):
        return Study.check(settings or {}, "The study")
    if settings in PRESETS:
        return Study.check({"suite": settings}, "The study")
    path = user_path(settings)
    keys = read_toml(path).keys()
    if keys & Suite.model_fields.keys() and not keys & Study.model_fields.keys():
        return Study.check({"suite": Suite.load(path)}, str(path))
    for key in keys & Suite.model_fields.keys():
        raise InputError(f"{path}: '{key}' is a key of the suite. Put it in the [suite] table.")
    return Study.load(path)


def _series_name(described: Study, level: str) -> pl.Expr:
    return pl.col("series") + f"/{level}" if len(described.noise_levels) > 1 else pl.col("series")


def _scenarios(described: Study) -> pl.DataFrame:
    outbreaks = scenario_table(described.suite, described.only)
    return pl.concat(
        outbreaks.select(
            _series_name(described, level),
            pl.col("series").alias("outbreak"),
            pl.lit(level).alias("noise"),
            pl.exclude("series"),
        )
        for level in described.noise_levels or ["none"]
    )


def _observed(described: Study, workers: Workers, parts: Parts) -> pl.DataFrame:
    """The suite as the models see it: once for each noise level, with the `truth` beside it."""
    target = described.suite.target
    true = simulate_suite(described.suite, workers, parts, described.only)
    views = [
        observe(true, noise, described.suite.seed, target).with_columns(
            _series_name(described, level), truth=true[target]
        )
        for level, noise in described.noise_levels.items()
    ]
    frame = pl.concat(views or [true], how="vertical_relaxed").rename({target: "observed"})
    return frame.with_columns(pl.exclude("series", "date").cast(pl.Float64)).sort("series", "date")


def _published(described: Study, frame: pl.DataFrame, scenarios: pl.DataFrame) -> pl.DataFrame:
    """The versions of the observed frame, each noise level with its own delays."""
    outbreaks = frame.join(scenarios.select("series", "outbreak", "noise"), on="series", maintain_order="left")
    outbreaks = outbreaks.select("noise", "date", "observed", series="outbreak")
    versions = pl.concat(
        publish_late(outbreaks.filter(noise=level), noise, described.suite.seed, "observed").select(
            _series_name(described, level), pl.lit("observed").alias("variable"), "date", "as_of", value="observed"
        )
        for level, noise in described.noise_levels.items()
    )
    return versions.cast({"value": pl.Float64}).sort("series", "date", "as_of")
