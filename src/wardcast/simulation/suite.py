"""A suite of outbreaks as the user describes it, and the presets."""

from collections.abc import Mapping
from datetime import date, timedelta
from math import prod
from typing import Annotated, Any, Literal, Self

import polars as pl
from pydantic import BeforeValidator, Field, field_validator, model_validator

from wardcast.errors import suggest
from wardcast.runtime.settings import Settings
from wardcast.simulation.disease import DURATIONS, PARAMETERS
from wardcast.simulation.interventions import Intervention
from wardcast.simulation.mobility import PATTERNS, Mobility
from wardcast.simulation.observation import Noise

STUDY_SCALINGS = (2.0, 0.5, 1.0)
_STUDY_DAYS = 306
_MOST_DAYS = 3660
_MOST_OUTBREAKS = 1_000_000
_MOST_AGENTS = 50_000_000  # their contacts are numbered in 32 bits
_GRID_RANGES = {
    **dict.fromkeys(PARAMETERS, (0.0, 100.0)),
    **dict.fromkeys(DURATIONS, (0.01, 100.0)),
    "beta": (0.0, 1.0),
    "population": (100, _MOST_AGENTS),
    "initial_infections": (1, _MOST_AGENTS),
}
_ONE_OR_MORE = BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])


class Suite(Settings):
    """Outbreaks for every combination of a mobility pattern, the grid's values and a replicate.

    The grid's keys are the scalable parameters, whose values multiply the defaults, and `beta`, `population` and
    `initial_infections`, whose values replace the suite's own. Text names one of `PRESETS`.
    """

    engine: Literal["native", "covasim"] = "native"
    population: int = Field(default=1_000_000, ge=100, le=_MOST_AGENTS)
    initial_infections: int = Field(default=10, ge=1)
    beta: float = Field(default=0.015, ge=0, le=1)
    start: date = date(2020, 3, 1)
    end: date | None = None
    days: int | None = Field(default=None, ge=2, le=_MOST_DAYS)
    seed: int = Field(default=1, ge=0)
    replicates: int = Field(default=1, ge=1)
    target: Literal["hospitalized", "admissions", "deaths", "infections"] = "hospitalized"
    mobility: Annotated[tuple[Mobility, ...], _ONE_OR_MORE] = (Mobility(name="constant"),)
    grid: dict[str, Annotated[tuple[float, ...], _ONE_OR_MORE]] = Field(default_factory=dict)
    interventions: Annotated[tuple[Intervention, ...], _ONE_OR_MORE] = ()
    observation: Noise | None = None

    @property
    def length(self) -> int:
        """The number of days, the first and the last included."""
        return (self.days or _STUDY_DAYS) if self.end is None else (self.end - self.start).days + 1

    @property
    def dates(self) -> pl.Series:
        return pl.date_range(self.start, self.start + timedelta(days=self.length - 1), eager=True)

    def overridden(self, changes: Mapping[str, Any]) -> Self:
        """A value that is given leaves the grid."""
        grid = {key: values for key, values in self.grid.items() if changes.get(key) is None}
        return super().overridden({"grid": grid, **changes})

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        if isinstance(given, str) and given not in PRESETS:
            raise ValueError(f"unknown preset '{given}'. {suggest(given, PRESETS)}")
        for key in given if isinstance(given, Mapping) else ():
            if key in PARAMETERS or (key in _GRID_RANGES and isinstance(given[key], list)):
                raise ValueError(f"scalings and lists of values belong in the [grid] table. Move '{key}' there.")
        return PRESETS[given] if isinstance(given, str) else given

    @field_validator("grid")
    @classmethod
    def _check_grid(cls, grid: dict[str, tuple[float, ...]]) -> dict[str, tuple[float, ...]]:
        for key, values in grid.items():
            if key in cls.model_fields and key not in _GRID_RANGES:
                raise ValueError(f"'{key}' is a key of the suite. Move it above the [grid] line.")
            if key not in _GRID_RANGES:
                raise ValueError(f"unknown key '{key}'. {suggest(key, _GRID_RANGES)}")
            if not values or len(set(values)) < len(values):
                raise ValueError(f"'{key}' is {list(values)}. Give one or more values, each once.")
            least, most = _GRID_RANGES[key]
            for value in values:
                if not least <= value <= most or (isinstance(least, int) and not value.is_integer()):
                    kind = "whole numbers" if isinstance(least, int) else "numbers"
                    raise ValueError(f"'{key}' cannot be {value:g}. Give {kind} from {least:g} to {most:,.0f}.")
        return grid

    @field_validator("mobility")
    @classmethod
    def _check_mobility(cls, patterns: tuple[Mobility, ...]) -> tuple[Mobility, ...]:
        names = [pattern.name for pattern in patterns]
        if not names or len(set(names)) < len(names):
            raise ValueError(f"the patterns are named {names}. Give one or more, each with a name of its own.")
        return patterns

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.end is not None and self.days is not None:
            raise ValueError("both 'end' and 'days' are given. Keep one.")
        if not 2 <= self.length <= min(_MOST_DAYS, (date.max - self.start).days):
            raise ValueError(f"it starts on {self.start}, and must last 2 to {_MOST_DAYS} days. Mend the dates.")
        last = self.dates[-1]
        for pattern in self.mobility:
            if pattern.dates and pattern.dates[0] > self.start:
                raise ValueError(
                    f"mobility '{pattern.name}' begins on {pattern.dates[0]}, after the start on {self.start}. "
                    "Set 'start' to that date, or add earlier values."
                )
            if pattern.dates and pattern.dates[-1] < self.start:
                raise ValueError(
                    f"mobility '{pattern.name}' ends on {pattern.dates[-1]}, before the start on {self.start}. "
                    "Set 'start' to one of its dates."
                )
        for number, intervention in enumerate(self.interventions, 1):
            if intervention.start > last or (intervention.end or last) < self.start:
                raise ValueError(f"intervention {number} lies outside {self.start} to {last}. Mend its dates.")
        return self

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        infections = max(self.grid.get("initial_infections", [self.initial_infections]))
        agents = min(self.grid.get("population", [self.population]))
        if infections > agents:
            raise ValueError(f"{infections:.0f} initial infections exceed the population of {agents:.0f}. Give fewer.")
        count = self.replicates * len(self.mobility) * prod(map(len, self.grid.values()))
        if count > _MOST_OUTBREAKS:
            raise ValueError(f"it has {count:,} outbreaks, and the most is {_MOST_OUTBREAKS:,}. Make the grid smaller.")
        return self


_FIRST_PANDEMICS = {"start": date(2020, 3, 2), "mobility": "vasttrafik"}
PRESETS: dict[str, dict[str, Any]] = {
    "study": {
        "mobility": list(PATTERNS),
        "grid": dict.fromkeys(("sym2sev", "asym2rec", "rel_symp_prob", "rel_severe_prob"), STUDY_SCALINGS),
    },
    "pandemic1": _FIRST_PANDEMICS | {"end": date(2020, 7, 1), "initial_infections": 20, "target": "deaths"},
    "pandemic2": _FIRST_PANDEMICS | {"end": date(2021, 1, 1), "initial_infections": 100},
}
