"""What a hub's `tasks.json` leaves unsaid: how its categories and peaks follow from the counts."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Self

import numpy as np
import polars as pl
from pydantic import BaseModel, ConfigDict, Field, PositiveFloat, ValidationError

from wardcast.data.history import Floats, Integers
from wardcast.errors import InputError, setting, suggest
from wardcast.hub.cells import as_date
from wardcast.hub.config import Hub
from wardcast.hub.tasks import ModelTask, Round, Target
from wardcast.reading.forecasts.rows import match_names
from wardcast.runtime.paths import user_path

_BUILT_IN = {"flusight": Path(__file__).with_name("flusight.toml")}


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Change(_Entry):
    """Categories of the change in `of` since the week that ends `days_before` the round's date.

    `thresholds` has a rising list for each horizon. They are rates `per` so many people, or else counts.
    """

    target: str
    of: str
    thresholds: dict[int, Annotated[list[PositiveFloat], Field(min_length=1)]]
    days_before: int = 7
    per: PositiveFloat | None = None
    least_count: float = 0
    until: date = date.max

    def categories(self, changes: Floats, horizon: int, population: float) -> Integers:
        """Each change's place among the categories, from the largest decrease to the largest increase."""
        limits = sorted(self.thresholds[horizon])
        sizes = np.abs(changes) * (self.per / population if self.per else 1)
        steps = np.searchsorted(limits, sizes.round(10), side="right") * (np.abs(changes) >= self.least_count)
        return len(limits) + steps * np.sign(changes).astype(int)


class Peak(_Entry):
    """The targets that ask for the `week` and the `size` of the highest value of `of`.

    The weeks that count are those that the week's target lists, or else those from `first` to `last`.
    """

    of: str
    week: str | None = None
    size: str | None = None
    first: date | None = None
    last: date | None = None

    def weeks(self, round_: Round) -> list[date]:
        tasks = (task for task in round_.tasks if any(each.name == self.week for each in task.targets))
        listed = {as_date(cell) for task in tasks if "pmf" in task.outputs for cell in task.outputs["pmf"].ids.allowed}
        if (days := sorted(filter(None, listed))) or not (self.first and self.last):
            return days
        return list(pl.date_range(self.first, self.last, "1w", eager=True))


class _File(_Entry):
    populations: str | dict[str, PositiveFloat] = {}
    samples: bool = False
    change: list[Change] = []
    peak: list[Peak] = []


@dataclass(frozen=True)
class Rules:
    """`samples` says that optional samples are to be submitted too. `source` is where populations were looked for."""

    changes: tuple[Change, ...] = ()
    peaks: tuple[Peak, ...] = ()
    populations: Mapping[str, float] = field(default_factory=dict)
    source: str = ""
    samples: bool = False

    @classmethod
    def load(cls, given: str | Path | None, hub: Hub) -> Self:
        if given is None:
            return cls()
        is_own, path = str(given).lower() not in _BUILT_IN, _BUILT_IN.get(str(given).lower()) or user_path(given)
        content = _parse(path)
        populations, source = content.populations, f"{path}"
        if isinstance(populations, str):
            file = path.parent / populations if (path.parent / populations).is_file() else hub.folder / populations
            populations, source = _read_populations(file) if is_own or file.is_file() else {}, str(file)
        rules = cls(tuple(content.change), tuple(content.peak), populations, source, content.samples)
        rules._check(hub, path, is_own)
        return rules

    @property
    def sources(self) -> dict[str, str]:
        """For each target that follows from another, that other one."""
        peaks = {name: each.of for each in self.peaks for name in (each.week, each.size) if name}
        return {each.target: each.of for each in self.changes} | peaks

    def rule(self, target: Target, day: date) -> Change | Peak | None:
        """That of a round on this day."""
        changes = (each for each in self.changes if each.target == target.name and day <= each.until)
        peak = next((each for each in self.peaks if target.name in (each.week, each.size)), None)
        return min(changes, key=lambda each: each.until, default=peak)

    def people(self, series: list[str]) -> dict[str, float]:
        """Of those of these series that have a population. A spreadsheet may have made 1 of the code 01."""
        matches = match_names(list(self.populations), set(series))
        return {name: self.populations[own] for own, name in matches.items() if name in series}

    def _check(self, hub: Hub, path: Path, is_own: bool) -> None:
        tasks = {target.name: task for task in hub.tasks() for target in task.targets}
        for name in [*self.sources.values(), *(self.sources if is_own else ())]:
            if name not in tasks:
                raise InputError(f"{setting('rules', path)}: the hub has no target '{name}'. {suggest(name, tasks)}")
        for rule in (each for each in self.changes if each.target in tasks):
            count = len(categories_of(tasks[rule.target]))
            if odd := [horizon for horizon, each in rule.thresholds.items() if 2 * len(each) + 1 != count]:
                raise InputError(
                    f"{path}: '{rule.target}' has {count} categories, which the thresholds of horizon {odd[0]} do not "
                    "make. Give one threshold for each size of change, such as two for five categories."
                )


def categories_of(task: ModelTask) -> list[str]:
    """From the largest decrease to the largest increase, in whichever direction the hub lists them."""
    ids = list(task.outputs["pmf"].ids.allowed) if "pmf" in task.outputs else []
    return ids[::-1] if ids and "increas" in ids[0].lower() else ids


def _parse(path: Path) -> _File:
    try:
        return _File.model_validate(tomllib.loads(path.read_text(encoding="utf-8-sig")))
    except OSError as error:
        raise InputError(
            f"{setting('rules', path)}: cannot be read ({error.strerror}). Give flusight, or a TOML file."
        ) from error
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(str(part) for part in fault["loc"] if isinstance(part, str))
        raise InputError(f"{path}: {place}: {fault['msg'].lower()}. Mend it there.") from error
    except ValueError as error:
        raise InputError(f"{path}: not valid TOML ({error}). Mend it there.") from error


def _read_populations(path: Path) -> dict[str, float]:
    try:
        table = pl.read_csv(path, infer_schema=False).rename(lambda name: name.strip().lower())
        rows = table.select("location", pl.col("population").cast(pl.Float64, strict=False))
    except (OSError, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"{path}: is no CSV file with the columns location and population. Mend it, or name another in the rules."
        ) from error
    return dict(rows.drop_nulls().filter(pl.col("population") > 0).iter_rows())
