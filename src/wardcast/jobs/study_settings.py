"""A study as its settings file describes it."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from wardcast.runtime.settings import Settings
from wardcast.simulation.observation import Noise
from wardcast.simulation.suite import Suite

_QUICK_POPULATION = 100_000
_QUICK_GRID = (2, 2)  # how many values the grid's last keys keep; the others keep one

_Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda given: given.split(",") if isinstance(given, str) else given)
]


class Study(Settings):
    """What to simulate, what the models are shown of it, and how they are tried."""

    suite: Suite = Field(default_factory=lambda: Suite.model_validate("study"))
    only: str | None = None
    noise: dict[str, Noise] = Field(default_factory=dict)
    models: _Names = ("all",)
    members: _Names | None = None
    origins: str | int | tuple[int, ...] = "20::20"
    horizons: str | int | tuple[int, ...] = (7, 14)
    min_level: float = Field(10, ge=0)
    intervals: str = "prediction"

    @property
    def noise_levels(self) -> dict[str, Noise]:
        return self.noise or ({"noisy": self.suite.observation} if self.suite.observation else {})

    def quick(self) -> Self:
        """A small version: fewer agents, one replicate, and at most four points of the grid."""
        varied = [key for key, values in self.suite.grid.items() if len(values) > 1 and key != "population"]
        kept = dict(zip(reversed(varied), _QUICK_GRID, strict=False))
        grid = {key: values[-kept.get(key, 1) :] for key, values in self.suite.grid.items()}
        population = min(_QUICK_POPULATION, *map(int, grid.get("population", [self.suite.population])))
        grid.pop("population", None)
        return self.overridden(
            {"suite": self.suite.overridden({"population": population, "replicates": 1, "grid": grid})}
        )

    @field_validator("suite", mode="before")
    @classmethod
    def _from_file(cls, given: Any, info: ValidationInfo) -> Any:
        return Suite.load(_folder(info) / given) if isinstance(given, str) and given.endswith(".toml") else given

    @field_validator("noise", mode="before")
    @classmethod
    def _from_names(cls, given: Any) -> Any:
        names = given.split(",") if isinstance(given, str) else given
        if not isinstance(names, list | tuple):
            return given
        return {str(name).strip(): str(name).strip() for name in names}

    @field_validator("models", "members")
    @classmethod
    def _beside_the_file(cls, names: tuple[str, ...] | None, info: ValidationInfo) -> tuple[str, ...] | None:
        return names and tuple(str(_folder(info) / name.strip()) if ".py:" in name else name for name in names)


def _folder(info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path())
