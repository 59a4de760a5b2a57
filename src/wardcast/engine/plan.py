"""What to ask of the models: the one object that a job makes and passes whole."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Integral
from typing import Any

from wardcast.data.forecasts import BASELINE, LEVELS
from wardcast.data.history import Floats
from wardcast.engine.models import Model
from wardcast.engine.naming import ModelSources, name_models
from wardcast.engine.schedule import Counts, Origins
from wardcast.ensembles.saved import SavedWeights, WeightsSource
from wardcast.errors import InputError, suggest
from wardcast.runtime.parallel import Workers

_INTERVALS = ("confidence", "prediction", "calibrated")
_LONGEST_TIME_LIMIT = 86_400


@dataclass(frozen=True, eq=False)
class Plan:
    """A field here is a keyword of the jobs' functions; a row in `cli/plan_options.py` makes it a flag too.

    Attributes:
        models: Each model by its name.
        origins: Observations seen, such as `"20:280:20"`, `"60::28"` or a list; or dates, such as
            `"2021-11-22:2022-04-29:7"`, whose step is in days. By default `"20::20"` (weekly data: `"20::4"`), closer
            together for short series, and from the first version on where there are versions.
        horizons: Steps ahead, such as `"7,14"` or a list. By default 1 to 4 weeks; for daily data, 1 to 14 days in a
            forecast, and 7 and 14 otherwise. With versions, 0 and below are the nowcast.
        min_level: Leave out origins whose last observation is below this. By default 0, and 10 in a study.
        intervals: `prediction`, `confidence` or `calibrated`.
        members: The ensembles' members, named as models are. By default the `classic` models.
        weights: An earlier run, or its folder, whose ensemble weights are used instead of learning new ones.
        pool: Whether models may pool the series as locations. By default they may, unless the data are simulated.
        nowcast: Whether data with versions are corrected for the reports that are still to come.
        draws: The sample paths behind the planning figures.
        seed: The seed of every random stream.
        time_limit: The seconds that one of your own models may take for one fit.
        redo: Models to compute again, although the folder has their results.
        jobs: Local processes. By default one for each core.
        scheduler: A Dask scheduler's address, or a `Client`, to run on instead.
        levels: The quantiles to give, 0.5 among them.
    """

    models: dict[str, Model]
    origins: Origins | None = None
    horizons: Counts | None = None
    min_level: float = 0
    intervals: str = "prediction"
    members: ModelSources | None = None
    weights: WeightsSource | None = None
    pool: bool | None = None
    nowcast: bool = True
    draws: int = 1000
    seed: int = 0
    time_limit: float = 60.0
    redo: str | Sequence[str] = ()
    jobs: int | None = None
    scheduler: Any = None
    levels: Floats = field(default_factory=lambda: LEVELS)

    def __post_init__(self) -> None:
        if self.intervals not in _INTERVALS:
            raise InputError(f"--intervals: '{self.intervals}' is unknown. {suggest(self.intervals, _INTERVALS)}")
        for name in ("min_level", "seed"):
            if not getattr(self, name) >= 0:
                raise InputError(f"--{name.replace('_', '-')} {getattr(self, name):g}: give 0 or more.")
        if not (isinstance(self.draws, Integral) and self.draws >= 1):
            raise InputError(f"--draws {self.draws}: give the number of paths, 1 or more.")
        if not 0 < self.time_limit <= _LONGEST_TIME_LIMIT:
            raise InputError(
                f"--time-limit {self.time_limit:g}: give the seconds for one fit, above 0 and up to a day."
            )

    @classmethod
    def of(cls, models: ModelSources, **settings: Any) -> "Plan":
        """Loads the models now, so that a mistyped name is refused before any work. None leaves a default as it is."""
        plan = cls({}, **{name: value for name, value in settings.items() if value is not None})
        plan.models.update(plan.prepare(models))
        if not plan.models:
            raise InputError("--models: no model is named. 'wardcast models' lists them.")
        return plan

    def prepare(self, models: ModelSources) -> dict[str, Model]:
        return {
            name: Model.of(name, source, self.intervals, self.time_limit)
            for name, source in name_models(models).items()
        }

    @cached_property
    def baseline(self) -> Model:
        return self.prepare(BASELINE)[BASELINE]

    @cached_property
    def saved_weights(self) -> SavedWeights | None:
        return None if self.weights is None else SavedWeights.load(self.weights)

    @property
    def workers(self) -> Workers:
        return Workers(self.jobs, self.scheduler)
