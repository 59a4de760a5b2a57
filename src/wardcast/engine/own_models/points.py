"""Intervals for a user's model that gives only a point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wardcast.data.history import Floats, History, Integers
from wardcast.engine.own_models.isolation import Isolated
from wardcast.ensembles.calibrated import Calibrated
from wardcast.forecasters.abilities import Abilities


@dataclass(frozen=True)
class WithIntervals:
    """The model's quantiles as they are; or around its points, those that its own hindcasts suggest."""

    model: Isolated

    @property
    def abilities(self) -> Abilities:
        return self.model.abilities

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        return self._completed(self.model.forecast(history, horizons, levels), history, horizons, levels)

    def forecast_many(self, histories: Sequence[History], horizons: Integers, levels: Floats) -> Floats:
        answers = zip(self.model.forecast_many(list(histories), horizons, levels), histories, strict=True)
        return np.array([self._completed(*each, horizons, levels) for each in answers])

    def sample_paths(self, history: History, horizons: Integers, draws: int, random: np.random.Generator) -> Floats:
        return self.model.sample_paths(history, horizons, draws, random)

    def _completed(self, answer: Floats, history: History, horizons: Integers, levels: Floats) -> Floats:
        if answer.shape[1] == len(levels):
            return answer
        return Calibrated(self.model).around(answer.clip(0), history, horizons, levels)
