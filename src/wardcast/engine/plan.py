"""What to ask of the models: the one object that a job makes and passes whole."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from wardcast.data.forecasts import BASELINE, LEVELS
from wardcast.data.history import Floats
from wardcast.engine.models import Model
from wardcast.engine.naming import ModelSources, name_models
from wardcast.ensembles.saved import SavedWeights
from wardcast.errors import InputError, setting
from wardcast.request.plan import RollingOptions
from wardcast.runtime.parallel import Workers


@dataclass(frozen=True, eq=False)
class Plan(RollingOptions):
    """The user's options, with the models loaded.

    Attributes:
        models: Each model by its name.
        levels: The quantiles to give, 0.5 among them.
    """

    models: dict[str, Model]
    levels: Floats = field(default_factory=lambda: LEVELS)

    @classmethod
    def of(cls, models: ModelSources, **settings: Any) -> "Plan":
        """Loads the models now, so that a mistyped name is refused before any work."""
        plan = cls({}, **settings)
        plan.models.update(plan.prepare(models))
        if not plan.models:
            raise InputError(f"{setting('models')}: no model is named. 'wardcast models' lists them.")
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
