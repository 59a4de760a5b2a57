"""What the user can ask of the models."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from wardcast.runtime.declarations import Declared, declare

if TYPE_CHECKING:
    from wardcast.engine.naming import ModelSources
    from wardcast.engine.schedule import Counts, Origins
    from wardcast.ensembles.saved import WeightsSource


@dataclass(frozen=True, eq=False, kw_only=True)
class WorkerOptions(Declared):
    jobs: int | None = declare("N", "Local processes. By default one for each core.", least=1)
    scheduler: Any = declare("ADDRESS", "Run on this Dask scheduler instead. In Python it may be a Client.")


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanOptions(WorkerOptions):
    horizons: Counts | None = declare(
        "STEPS",
        "Steps ahead, such as 7,14. By default 1:4 for weekly data; for daily data 1:14 in a forecast, and 7,14 "
        "otherwise. With versions, 0 and below are the nowcast.",
    )
    intervals: str = declare(
        ("prediction", "confidence", "calibrated"),
        "prediction: for the count itself; confidence: for the fitted curve; calibrated: from past misses.",
        default="prediction",
    )
    members: ModelSources | None = declare("A,B", "The ensembles' members, named as models are. By default classic.")
    weights: WeightsSource | None = declare("DIR", "Use the ensemble weights of this earlier run, and learn none.")
    pool: bool | None = declare("", "Let models learn across the series. By default they may, unless simulated.")
    nowcast: bool = declare("", "Correct data with versions for the reports that are still to come.", default=True)
    draws: int = declare("N", "The sample paths behind the planning figures.", default=1000, least=1)
    seed: int = declare("N", "The seed of every random stream.", default=0, least=0)
    time_limit: float = declare(
        "SECONDS", "The seconds that your own model may take for one fit.", default=60.0, least=0.001, most=86_400
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class RollingOptions(PlanOptions):
    """For forecasts from many origins."""

    origins: Origins | None = declare(
        "A:B:STEP",
        "Observations seen, as in 20:280:20, or dates, as in 2021-11-22:2022-04-29:7; without B, to the end. By "
        "default 20::20, or 20::4 for weekly data; closer together for short series, and not before the first version.",
    )
    min_level: float = declare("N", "Leave out origins whose last value is lower. In a study, 10.", default=0, least=0)
    redo: str | Sequence[str] = declare("A,B", "Compute these models again, although the folder has them.", default=())
