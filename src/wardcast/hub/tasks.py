"""What a hub asks for: rounds, their model tasks, targets and output types, as in versions 2 to 6 of `tasks.json`."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product
from pathlib import Path
from typing import Any, Self

from wardcast.hub.cells import MISSING, as_date, spell
from wardcast.reading.forecasts.hubverse import TaskIdRoles, bare_name

Json = Mapping[str, Any]
_DAYS_IN = {"day": 1, "week": 7}
_MOST_SAMPLES = 1_000_000
_POINTS = ("mean", "median")


@dataclass(frozen=True)
class Values:
    """The cells that a column must have, and all that it may have. A column that is not used has only `NA`."""

    required: tuple[str, ...]
    allowed: tuple[str, ...]

    @classmethod
    def parse(cls, entry: Json) -> Self:
        required = tuple(map(spell, values_under(entry, "required")))
        return cls(
            required, tuple(dict.fromkeys(map(spell, values_under(entry, "required", "optional")))) or (MISSING,)
        )

    @property
    def used(self) -> bool:
        return self.allowed != (MISSING,)


@dataclass(frozen=True)
class Samples:
    """A model task's `output_type_id_params`. `least` and `most` bound the number of samples of a task."""

    least: int
    most: int
    integer: bool
    longest_id: int | None
    compound: tuple[str, ...] | None

    @classmethod
    def parse(cls, entry: Json) -> Self:
        compound = (
            None if entry.get("compound_taskid_set") is None else tuple(values_under(entry, "compound_taskid_set"))
        )
        counts = int(entry.get("min_samples_per_task", 1)), int(entry.get("max_samples_per_task", _MOST_SAMPLES))
        return cls(*counts, entry.get("type") == "integer", entry.get("max_length"), compound)

    def unit(self, task_ids: Iterable[str]) -> list[str]:
        """Those in which one sample need not vary. It spans all the values of the others."""
        return [name for name in task_ids if self.compound is None or name in self.compound]


def shared_counts(rules: Iterable[Samples]) -> range:
    """The numbers of samples that suit all these model tasks."""
    least, most = zip(*((each.least, each.most) for each in rules), strict=True)
    return range(max(least), min(most) + 1)


@dataclass(frozen=True)
class Output:
    """One output type of a model task. `samples` is for samples only."""

    name: str
    ids: Values
    required: bool
    integer: bool
    minimum: float
    maximum: float
    samples: Samples | None

    @classmethod
    def parse(cls, name: str, entry: Json) -> Self:
        samples, value = entry.get("output_type_id_params"), entry["value"]
        ids = Values.parse(entry.get("output_type_id") or entry.get("type_id") or {})
        # Before version 4, an output type was required by having required ids.
        required = entry.get("is_required", (samples or {}).get("is_required", bool(ids.required)))
        if name in _POINTS:
            ids = Values((MISSING,), (MISSING,))
        bounds = float(value.get("minimum", -math.inf)), float(value.get("maximum", math.inf))
        return cls(
            name, ids, bool(required), value.get("type") == "integer", *bounds, samples and Samples.parse(samples)
        )


@dataclass(frozen=True)
class Target:
    """`keys` are the cells that mark its rows. `step_days` is None unless it is forecast days or weeks ahead."""

    name: str
    keys: Mapping[str, str]
    step_days: int | None

    @classmethod
    def parse_all(cls, entry: Json) -> Iterator[Self]:
        """One target; or several, where an older hub lists several cells for a key."""
        cells = {name: values_under(part, name) for part in values_under(entry, "target_keys") for name in part}
        step_days = _DAYS_IN.get(entry.get("time_unit", "")) if entry.get("is_step_ahead") else None
        for values in product(*(map(spell, own) for own in cells.values())):
            yield cls(" ".join(values) or str(entry["target_id"]), dict(zip(cells, values, strict=True)), step_days)


@dataclass(frozen=True, eq=False)
class ModelTask:
    task_ids: Mapping[str, Values]
    outputs: Mapping[str, Output]
    targets: tuple[Target, ...]
    roles: TaskIdRoles

    @classmethod
    def parse(cls, entry: Json, round_column: str | None) -> Self:
        task_ids = {name: Values.parse(values) for name, values in entry["task_ids"].items()}
        outputs = {name: Output.parse(name, output) for name, output in entry["output_type"].items()}
        targets = tuple(target for each in entry["target_metadata"] for target in Target.parse_all(each))
        used = (name for name, values in task_ids.items() if values.used)
        keys = {name for target in targets for name in target.keys}
        return cls(task_ids, outputs, targets, TaskIdRoles.of(used, keys | {"target"}, round_column))

    @property
    def timing(self) -> str:
        """The task id that says which date a forecast is for. Empty if none does, as for a season's peak."""
        return self.roles.horizon or self.roles.target_date or ""

    @property
    def lowest_value(self) -> float:
        """That of the quantity itself, of which the bounds of probabilities say nothing."""
        bounds = (output.minimum for output in self.outputs.values() if output.name not in ("cdf", "pmf"))
        return min(bounds, default=-math.inf)

    def values(self, name: str) -> Values:
        return self.task_ids.get(name) or Values.parse({})


@dataclass(frozen=True, eq=False)
class Round:
    """One round: one file from each model.

    Attributes:
        name: The round's id, with which its files' names begin.
        column: The task id that holds the id, if one does.
        derived: The task ids that follow from the others.
        due: The last day for submissions, if known.
        formats: The file formats, where they differ from the hub's.
    """

    name: str
    column: str | None
    tasks: tuple[ModelTask, ...]
    derived: tuple[str, ...]
    due: date | None
    formats: tuple[str, ...]

    @classmethod
    def parse_all(cls, entry: Json, derived: list[str] | None) -> Iterator[Self]:
        """The rounds that one entry stands for: one for each value of the id, where that comes from a task id."""
        column = entry["round_id"] if entry["round_id_from_variable"] else None
        tasks = tuple(ModelTask.parse(task, column) for task in entry["model_tasks"])
        by_name: dict[str, list[ModelTask]] = {}
        for task in tasks:
            for name in task.task_ids[column].allowed if column else [str(entry["round_id"])]:
                by_name.setdefault(name, []).append(task)
        by_name.pop(MISSING, None)
        derived_here = tuple(entry.get("derived_task_ids") or derived or ())
        for name, own in by_name.items():
            due = _due(entry.get("submissions_due") or {}, name, column, own[0])
            yield cls(name, column, tuple(own), derived_here, due, tuple(values_under(entry, "file_format")))

    @property
    def task_ids(self) -> list[str]:
        return list(dict.fromkeys(name for task in self.tasks for name in task.task_ids))

    @property
    def day(self) -> date | None:
        """The date from which horizons count; failing that, the date in the id, or the deadline."""
        origins = (self.values(task, task.roles.origin).allowed for task in self.tasks if task.roles.origin)
        days = [day for cells in origins for cell in cells if (day := as_date(cell))]
        return (as_date(self.name) if self.column else None) or min(days, default=as_date(self.name) or self.due)

    def values(self, task: ModelTask, name: str) -> Values:
        """What a task id of one of this round's tasks can hold in this round."""
        return Values((self.name,), (self.name,)) if name == self.column else task.values(name)

    def model_of(self, file: Path) -> str:
        """From the name of one of this round's files."""
        return bare_name(file).removeprefix(f"{self.name}-")


def values_under(entry: Json, *keys: str) -> list[Any]:
    """The values under these keys, each of which may hold a list, one value or null."""
    held = (entry.get(key) for key in keys)
    return [
        value for values in held if values is not None for value in (values if isinstance(values, list) else [values])
    ]


def _due(window: Json, round_name: str, column: str | None, task: ModelTask) -> date | None:
    if "relative_to" not in window:
        return as_date(str(window.get("end")))
    anchor = window["relative_to"]
    day = as_date(min(task.task_ids[anchor].allowed) if anchor != column and anchor in task.task_ids else round_name)
    return day and day + timedelta(days=window["end"])
