"""The settings of the jobs that simulate, score others' forecasts, fit curves and redraw reports."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wardcast.request.plan import RollingOptions, WorkerOptions
from wardcast.request.reading import ReadingOptions
from wardcast.runtime.declarations import Declared, declare

if TYPE_CHECKING:
    from wardcast.engine.naming import ModelSources
    from wardcast.scoring.weights import WisWeights

NOT_IN_A_STUDY = ("weights", "pool", "draws")


@dataclass(frozen=True, eq=False, kw_only=True)
class SuiteOptions(WorkerOptions):
    engine: str | None = declare(("native", "covasim"), "The simulator, in place of the suite's own.")
    only: str | None = declare("GLOB", "Make only the outbreaks whose names match this, such as 'lockdown-*'.")
    population: int | None = declare("N", "The number of agents in each outbreak.")


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulateOptions(SuiteOptions):
    seed: int | None = declare("N", "The seed of every random stream.")
    noise: str | Mapping[str, Any] | None = declare(
        "LEVEL", "Add observation noise: none, mild, heavy or late; in Python also the keys of [observation]."
    )
    out: Path | None = declare("FILE", "The series table, as .csv or .parquet. With it, a stopped run resumes.")
    scenarios_out: Path | None = declare("FILE", "Also write each series' mobility and grid values here.")


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyOptions(RollingOptions, SuiteOptions):
    quick: bool = declare("", "Run a small version: at most 100,000 agents and four points of the grid.", default=False)
    models: ModelSources | None = declare("A,B", "Names, groups or file.py:Class, as in a backtest. By default all.")
    noise: Sequence[str] | None = declare(
        "A,B", "Show the models each outbreak at these levels: none, mild, heavy, late. Scores are against the truth."
    )
    out: Path | None = declare("DIR", "A folder for the results. The command's is runs/study or runs/quick.")


@dataclass(frozen=True, eq=False, kw_only=True)
class DesignOptions(WorkerOptions):
    search: str = declare(
        ("one-at-a-time", "mcmc", "exhaustive"),
        "Each parameter doubled alone, a chain, or all sets of 81.",
        default="exhaustive",
    )
    distance: str = declare(("l1", "l2", "l3", "l4"), "A set's diversity sums this over its pairs.", default="l2")
    squared: bool = declare("", "Sum the squares of the distances, as the published study did.", default=False)
    replicates: int = declare("N", "Seeds for each outbreak, to learn how much of the ranking is chance.", default=1)
    steps: int = declare("N", "The length of the mcmc chain.", default=200, least=1)
    population: int = declare("N", "The number of agents in each outbreak.", default=10_000)
    engine: str = declare(("native", "covasim"), "The simulator.", default="native")
    seed: int = declare("N", "The seed of every random stream.", default=1)
    out: Path | None = declare("DIR", "A folder for the tables, the best set's suite.toml and a report.")


@dataclass(frozen=True, eq=False, kw_only=True)
class ScoringOptions(Declared):
    baseline: str | None = declare(
        "MODEL", "What relative_wis is relative to. By default moving_average, or *baseline*."
    )
    weights: WisWeights | None = declare(
        "LIST", "Other weights in the WIS, by interval in percent, as in median=0,95=1,others=0; in Python a mapping."
    )
    out: Path | None = declare("DIR", "A folder for the tables and the report.")


@dataclass(frozen=True, eq=False, kw_only=True)
class ScoreOptions(ScoringOptions, ReadingOptions):
    forecast_target: str | None = declare("NAME", "Which target to score, where hubverse files hold several.")


@dataclass(frozen=True, eq=False, kw_only=True)
class CurveOptions(ReadingOptions):
    spec: Any = declare("SPEC.toml", "The model. By default an error function through log cumulative counts.")
    out: Path | None = declare("DIR", "A folder for the tables and the plot.")


@dataclass(frozen=True, eq=False, kw_only=True)
class ReportOptions(Declared):
    figures: str | None = declare(("svg", "png", "pdf"), "Write each chart to figures/, and the leaderboard too.")
    horizon: int | None = declare("N", "Make the figures of this horizon alone, in figures/horizon-N/.")
    out: Path | None = declare("DIR", "Write here instead of in the run's folder.")
