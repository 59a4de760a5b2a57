"""`stays`: those who are present leave at their rates, and new patients come as `auto` expects."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from wardcast.data.history import Floats, History, Integers
from wardcast.errors import TOO_SHORT, FitError
from wardcast.forecasters.auto.forecaster import Auto
from wardcast.forecasters.stays.course import Arrivals, Course
from wardcast.forecasters.stays.rates import LEAST_DAYS
from wardcast.forecasters.stays.wards import NEEDS, admissions_of, admissions_pool, course_of, ward_of

_LEVELS = np.array([0.1, 0.5, 0.9])


@dataclass(frozen=True)
class Stays:
    """A forecaster of patient flow."""

    pools: ClassVar[bool] = True
    needs: ClassVar[tuple[str, ...]] = ("admissions",)
    what_ifs: ClassVar[tuple[str, ...]] = ("admissions", "stay")

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        return (
            coming(history, int(horizons[-1]))
            .beds.quantiles(levels)[horizons - 1]
            .clip(max=min(history.ceiling, history.population))
        )

    def sample_paths(self, history: History, horizons: Integers, draws: int, random: np.random.Generator) -> Floats:
        return (
            coming(history, int(horizons[-1]))
            .sample(draws, random)[:, horizons - 1]
            .clip(max=min(history.ceiling, history.population))
        )


def coming(history: History, days: int) -> Course:
    if not (admissions := admissions_of(history)):
        raise FitError(f"it needs {NEEDS}")
    if not (ward := ward_of(history)):
        raise FitError(f"{TOO_SHORT}: it needs {LEAST_DAYS} days")
    admissions = replace(admissions, pool=history.pool and admissions_pool(history.pool))
    quantiles = Auto().forecast(admissions, np.arange(1, days + 1), _LEVELS)
    return course_of(history, ward, Arrivals.of(quantiles, _LEVELS))
