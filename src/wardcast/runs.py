"""A run: forecasts, their scores and how they came about, in memory and as a folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, Self

import polars as pl

from wardcast.data.forecasts import BASELINE
from wardcast.data.holidays import Holidays
from wardcast.data.observations import Finding, Observations
from wardcast.data.source import Source
from wardcast.errors import InputError
from wardcast.notebook import display
from wardcast.runtime.files import together, unescape_formulas, write_table
from wardcast.runtime.folders import RECORD, fingerprint, read_record, write_record
from wardcast.runtime.paths import user_path
from wardcast.scoring import leaderboard, rank_models

_OPTIONAL_TABLES = ("scenarios", "weights", "disagreement")
ROLES = ("kind", "unit", "window", "indicators", "groups", "worlds", "simulated")
_DISPLAYED = "model horizon relative_wis wis rps log_wis mae coverage_50 coverage_95 n fallback_share"
LATE_TABLES = ("versions", "unfinished")
_PACKAGES = ("wardcast", "numpy", "scipy", "numba", "polars", "scikit-learn", "covasim")


@dataclass(frozen=True, eq=False)
class Run:
    """The results of `study`, `backtest`, `score` or `hub score`.

    Attributes:
        kind: The command that made it.
        settings: What decided the results, as JSON values.
        observations: The data.
        forecast_scan: The forecast table, unread: it is by far the largest. `forecasts` is the same in memory.
        scores: One row for each model and task.
        leaderboard: One row for each model and horizon, best first.
        baseline: The model whose `relative_wis` is 1.
        models: For each model that was run here: `definition` (its settings, as text) and `seconds` (CPU time).
        scenarios: For a suite: `series`, `outbreak`, `mobility` (the pattern's name), `noise`, and the scalings.
        weights: Trained ensembles: `model`, `horizon`, `regime` (null if for all), `member`, `weight`.
        disagreement: Ensembles: `model`, `series`, `origin`, `horizon`, and `disagreement`, the coefficient of
            variation of the members' points.
    """

    kind: str
    settings: dict[str, Any]
    observations: Observations = field(repr=False)
    forecast_scan: pl.LazyFrame = field(repr=False)
    scores: pl.DataFrame = field(repr=False)
    leaderboard: pl.DataFrame
    baseline: str = BASELINE
    models: dict[str, dict[str, Any]] = field(default_factory=dict, repr=False)
    scenarios: pl.DataFrame | None = field(default=None, repr=False)
    weights: pl.DataFrame | None = field(default=None, repr=False)
    disagreement: pl.DataFrame | None = field(default=None, repr=False)

    @cached_property
    def forecasts(self) -> pl.DataFrame:
        return self.forecast_scan.collect()

    def _repr_html_(self) -> str:
        is_usual = "dispersion" in self.scores  # a hub's categories and peaks have only their own leaderboard
        overall = leaderboard(self.scores, self.baseline, ()) if is_usual else self.leaderboard
        shown = (name for name in _DISPLAYED.split() if name in overall)
        return display(
            f"{self.kind}: {self.observations.target}, best first",
            overall.select(shown),
            "The tables are leaderboard (by horizon), scores and forecasts.",
        )

    @together()
    def save(self, folder: Path) -> None:
        """Write the tables, and last the record that marks them complete."""
        if (folder / RECORD).exists():
            write_record(folder, read_record(folder) | {"complete": False})
        frame, target = self.observations.frame, self.observations.target
        target_column = "observed" if target in frame.columns else target
        write_table(frame.rename({"observed": target_column}), folder / "observations.parquet")
        write_table(self.forecast_scan, folder / "forecasts.parquet")
        for name in ("scores", *_OPTIONAL_TABLES):
            if (table := getattr(self, name)) is not None:
                write_table(table, folder / f"{name}.parquet")
        tables = [
            name for name in (*LATE_TABLES, "suppressed", "known") if getattr(self.observations, name) is not None
        ]
        for name in tables:
            write_table(getattr(self.observations, name), folder / f"{name}.parquet")
        if holidays := self.observations.holidays:
            write_table(Holidays.of(holidays).table, folder / "holidays.parquet")
            tables.append("holidays")
        write_table(self.leaderboard, folder / "leaderboard.csv")
        data = {
            "file": self.observations.source.file,
            "target": target,
            "target_column": target_column,
            "step_days": self.observations.step_days,
            "fingerprint": fingerprint(frame),
            "roles": {role: getattr(self.observations, role) for role in ROLES},
            "tables": tables,
            "findings": [finding.to_json() for finding in self.observations.findings],
            "skipped_seasons": [list(map(str, each)) for each in self.observations.skipped_seasons],
            "first_version": self.observations.first_version and str(self.observations.first_version),
        }
        record = {"kind": self.kind, "settings": self.settings, "baseline": self.baseline, "models": self.models}
        write_record(folder, record | {"data": data, "versions": _versions(), "complete": True})

    @classmethod
    def open(cls, folder: str | Path) -> Self:
        """Read a finished run's folder."""
        folder = user_path(folder)
        record = read_record(folder)
        if not record.get("complete"):
            raise InputError(f"{folder}: the run is not finished. Give the same command again to resume it.")
        if "data" not in record:
            raise InputError(f"{folder}: made by '{record['kind']}', which scores no forecasts. Name another folder.")
        data = record["data"]
        frame = _read(folder / "observations.parquet").rename({data["target_column"]: "observed"})
        paths = {name: folder / f"{name}.parquet" for name in _OPTIONAL_TABLES}
        optional = {name: _read(path) for name, path in paths.items() if path.exists()}
        # The first release stored no roles: they are the usual ones, and a study's outbreaks are its worlds.
        roles = data.get("roles") or {"worlds": worlds_of(optional["scenarios"]) if "scenarios" in optional else {}}
        late: dict[str, Any] = {name: _read(folder / f"{name}.parquet") for name in data.get("tables", ())}
        if "holidays" in late:
            late["holidays"] = dict(late["holidays"].iter_rows())
        late["skipped_seasons"] = tuple(
            tuple(map(date.fromisoformat, each)) for each in data.get("skipped_seasons", ())
        )
        if data.get("first_version"):
            late["first_version"] = date.fromisoformat(data["first_version"])
        scores, board = _read(folder / "scores.parquet"), _read(folder / "leaderboard.csv")
        if "failed" not in board:  # earlier releases ranked a failed model by the baseline's forecasts
            board = board.with_columns(failed=False)
            if scores["fallback"].count():
                scores = rank_models(scores)
                board = leaderboard(scores, record["baseline"])
        findings, source = tuple(map(Finding.from_json, data.get("findings", ()))), Source(data.get("file"))
        return cls(
            kind=record["kind"],
            settings=record["settings"],
            observations=Observations(
                frame, data["target"], data["step_days"], **roles, **late, findings=findings, source=source
            ),
            forecast_scan=_scan(folder / "forecasts.parquet"),
            scores=scores,
            leaderboard=board,
            baseline=record["baseline"],
            models=record["models"],
            **optional,
        )


def worlds_of(scenarios: pl.DataFrame) -> dict[str, str]:
    """Each series' outbreak."""
    return dict(scenarios.select("series", "outbreak").iter_rows())


def _scan(path: Path) -> pl.LazyFrame:
    with _naming_damage(path):
        scan = pl.scan_parquet(path.resolve(), glob=False, hive_partitioning=False)
        scan.collect_schema()
        return scan


def _read(path: Path) -> pl.DataFrame:
    with _naming_damage(path):
        if path.suffix == ".parquet":
            return _scan(path).collect()
        text = unescape_formulas(pl.read_csv(path, glob=False, infer_schema=False))
        return text.with_columns(
            pl.col("horizon", "n").cast(pl.Int64),
            pl.col("^failed$") == "true",
            pl.exclude("model", "horizon", "n", "failed").cast(pl.Float64),
        )


@contextmanager
def _naming_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(f"{path}: missing or damaged. Restore it, or run the job again in a new folder.") from error


def _versions() -> dict[str, str]:
    found = {}
    for package in _PACKAGES:
        try:
            found[package] = version(package)
        except PackageNotFoundError:
            continue
    return found
