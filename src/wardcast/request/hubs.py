"""The settings of the jobs that work with a hub."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from wardcast.request.other_jobs import ScoringOptions
from wardcast.request.plan import WorkerOptions
from wardcast.runtime.declarations import Declared, declare

if TYPE_CHECKING:
    from datetime import date

    from wardcast.engine.naming import ModelSource

_YEAR = 366
_RULES = "flusight|FILE.toml", "How the hub's categories and peaks follow from its counts."


@dataclass(frozen=True, eq=False, kw_only=True)
class RoundOptions(Declared):
    start: date | str | None = declare("DATE", "The first round's date.")
    end: date | str | None = declare("DATE", "The last round's date.")
    data: Path | None = declare("PATH", "Observations in place of the hub's target data: a file or a folder.")
    horizon_zero: int | None = declare(
        "DAYS", "From a round's date to horizon 0, where the hub leaves a doubt.", least=-_YEAR, most=_YEAR
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class HubForecastOptions(RoundOptions, WorkerOptions):
    name: str = declare("TEAM-MODEL", "The submissions' model id.")
    out: Path | None = declare("DIR", "Where to write model-output/TEAM-MODEL and draft metadata; may be the hub.")
    model: ModelSource = declare("NAME", "A name, file.py:Class, or in Python a forecaster.", default="auto")
    target: str | None = declare("NAME", "Forecast only this target. By default every one that can be made.")
    rules: str | None = declare(*_RULES)
    indicators: Sequence[str] | None = declare(
        "A,B|none", "The other targets that the model is shown. By default all that fit."
    )
    data_lag: int | None = declare(
        "DAYS", "Use data from this long before each round. By default from its deadline.", least=0, most=_YEAR
    )
    deadlines: str | Sequence[str] = declare(
        "ROUND=DATE", "Another deadline for a round; in Python also a mapping.", default=()
    )
    nowcast: bool = declare("", "Correct the data for late reports, and submit the reported dates too.", default=True)
    file_format: str | None = declare("FORMAT", "csv, parquet or arrow. By default the first that the hub takes.")
    overwrite: bool = declare("", "Replace files that hold other forecasts.", default=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class HubScoreOptions(RoundOptions, ScoringOptions):
    target: str | None = declare("NAME", "By default the first step-ahead target with forecasts and observations.")
    rules: str | None = declare(*_RULES)
    log: bool = declare("", "Compare and rank the models after log(1 + x).", default=False)
    as_of: date | str | None = declare(
        "DATE", "Take the observations as they stood on this date. By default the latest."
    )
    exclude_locations: str | Sequence[str] = declare("A,B", "Locations to leave out.", default=())
    exclude_models: str | Sequence[str] = declare("A,B", "Models whose files are not read.", default=())
    min_participation: float = declare(
        "SHARE", "Leave out models with less of the hub's tasks, as in 0.75.", default=0, least=0, most=1
    )
    horizons: str | int | Sequence[int] | None = declare(
        "LIST", "As the hub counts them, such as 0:3 or -1,0. By default all from 0 up."
    )
    include: str | Sequence[str] = declare("DIR", "Another folder of submissions, such as a replay's.", default=())
