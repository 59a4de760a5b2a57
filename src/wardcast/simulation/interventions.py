"""Changes to transmission by date and age, such as a vaccination campaign or closed schools."""

from collections.abc import Sequence
from datetime import date
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from wardcast.runtime.settings import Settings
from wardcast.simulation.outbreak import AGES, AgeEffects


class Intervention(Settings):
    """Multipliers for the agents aged `ages` (both ends included), from `start` to `end` (included).

    They move from 1 to their full value in equal steps over the first `ramp_days` days.
    """

    start: date
    end: date | None = None
    ages: tuple[int, int] = (0, AGES - 1)
    transmissibility: float = Field(default=1.0, ge=0, le=10)
    susceptibility: float = Field(default=1.0, ge=0, le=10)
    ramp_days: int = Field(default=1, ge=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.end is not None and self.end < self.start:
            raise ValueError(f"it ends on {self.end}, before its start on {self.start}. Mend the dates.")
        if not 0 <= self.ages[0] <= min(self.ages[1], AGES - 1):
            raise ValueError(f"nobody has the ages {list(self.ages)}. Give the youngest and the oldest, as [65, 99].")
        if not {"transmissibility", "susceptibility"} & self.model_fields_set:
            raise ValueError("it changes nothing. Give it a transmissibility or a susceptibility.")
        return self


def age_effects(interventions: Sequence[Intervention], start: date, days: int) -> AgeEffects | None:
    """What the interventions do together: where they overlap, they multiply."""
    if not interventions:
        return None
    effects = AgeEffects(np.ones((days, AGES)), np.ones((days, AGES)))
    day = np.arange(days)[:, np.newaxis]
    for intervention in interventions:
        reach = np.clip((day - (intervention.start - start).days + 1) / intervention.ramp_days, 0, 1)
        if intervention.end is not None:
            reach[day > (intervention.end - start).days] = 0
        ages = slice(intervention.ages[0], intervention.ages[1] + 1)
        effects.transmissibility[:, ages] *= 1 + reach * (intervention.transmissibility - 1)
        effects.susceptibility[:, ages] *= 1 + reach * (intervention.susceptibility - 1)
    return effects
