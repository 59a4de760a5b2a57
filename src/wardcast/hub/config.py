"""A hub's folder and its configuration."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Self

import yaml

from wardcast.errors import InputError, setting, suggest
from wardcast.hub.cells import TYPES, simplest_type
from wardcast.hub.tasks import Json, ModelTask, Round, Target, values_under
from wardcast.reading.forecasts.rows import ID_SEPARATOR
from wardcast.runtime.paths import user_path

MODEL_ID = re.compile(r"[A-Za-z0-9_]+-[A-Za-z0-9_]+")
MODEL_ID_RULE = "TEAM-MODEL: two words of letters, digits or _, with one hyphen between them"
_ROUND_ID = re.compile(r"[\w-][\w.-]*")
_TEXT_OR_COMMENT = re.compile(r'("(?:[^"\\]|\\.)*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_ID_OF_TYPE = {"character": "text", "integer": 1}


@dataclass(frozen=True, eq=False)
class Hub:
    """A hubverse hub.

    Attributes:
        rounds: By id.
        types: The hubverse's name of each column's type, which is the same in every round.
        formats: The accepted file formats.
        output_folder: The name of the folder of submissions.
        date_column: The target data's column of dates, where the hub names it.
    """

    folder: Path
    rounds: Mapping[str, Round]
    types: Mapping[str, str]
    formats: tuple[str, ...]
    output_folder: str
    date_column: str | None

    @classmethod
    def open(cls, folder: str | Path) -> Self:
        folder = user_path(folder)
        path = folder / "hub-config" / "tasks.json"
        if not path.is_file():
            raise InputError(f"{folder}: not a hub, as it has no hub-config/tasks.json. Name the hub's top folder.")
        tasks, admin, target_data = (read_json(path.with_stem(name)) for name in ("tasks", "admin", "target-data"))
        try:
            derived = tasks.get("derived_task_ids")
            rounds = {each.name: each for entry in tasks["rounds"] for each in Round.parse_all(entry, derived)}
            types = _column_types(tasks)
        except (KeyError, TypeError, AttributeError, ValueError, IndexError, OverflowError) as error:
            cause = f"the key {error} is missing" if isinstance(error, KeyError) else f"an entry is malformed ({error})"
            raise InputError(f"{path}: {cause}. Check the file against the hubverse's schema.") from error
        if not rounds:
            raise InputError(f"{path}: lists no rounds. Give the task id that names the rounds its values.")
        output_folder = str(admin.get("model_output_dir") or "model-output")
        if Path(output_folder).is_absolute() or ".." in Path(output_folder).parts:
            raise InputError(f"{path.with_stem('admin')}: model_output_dir leads out of the hub. Name a folder in it.")
        if odd := [name for name in rounds if not _ROUND_ID.fullmatch(name)]:
            raise InputError(f"{path}: the round id '{odd[0]}' cannot start a file's name. Use a date or a plain word.")
        formats = tuple(values_under(admin, "file_format")) or ("csv", "parquet")
        return cls(folder, rounds, types, formats, output_folder, target_data.get("date_col"))

    @property
    def submissions(self) -> Path:
        return self.folder / self.output_folder

    def dated_targets(self, name: str | None = None, option: str = "target") -> dict[str, tuple[Target, ModelTask]]:
        """The quantities forecast some days or weeks ahead, or the one named, each with its most detailed task."""
        found: dict[str, tuple[Target, ModelTask]] = {}
        for task in self.tasks():
            if task.outputs.keys() - {"pmf"} and task.timing:
                for target in task.targets:
                    earlier = len(found[target.name][1].roles.series) if target.name in found else -1
                    if target.step_days and len(task.roles.series) > earlier:
                        found[target.name] = target, task
        if not found:
            raise InputError(
                f"{self.folder}: no target is a quantity forecast days or weeks ahead, and Wardcast handles only "
                "those. Check is_step_ahead and time_unit in tasks.json."
            )
        if name is not None and name not in found:
            is_derived = option == "target" and any(name == each.name for task in self.tasks() for each in task.targets)
            remedy = f"If it follows from one, give {setting('rules')}." if is_derived else suggest(name, found)
            raise InputError(f"{setting(option)}: the hub has no step-ahead quantity '{name}'. {remedy}")
        return found if name is None else {name: found[name]}

    def tasks(self) -> Iterator[ModelTask]:
        return iter(dict.fromkeys(task for each in self.rounds.values() for task in each.tasks))

    def series(self, ids: Sequence[str]) -> set[str]:
        """Every series that the configuration allows, named by its cells of these task ids."""
        choices = ([task.values(name).allowed for name in ids] for task in self.tasks())
        return {ID_SEPARATOR.join(cells) for allowed in choices for cells in product(*allowed)}

    def own_checks(self, round_: Round | None) -> dict[str, str]:
        """The checks in R that the hub adds to hubValidations' own: each one's name and function."""
        path = self.folder / "hub-config" / "validations.yml"
        if not path.exists():
            return {}
        try:
            scopes = yaml.load(path.read_bytes(), yaml.BaseLoader) or {}  # which takes R's !expr as text
            stages = [stage for name in ("default", round_ and round_.name) for stage in _entries(scopes.get(name))]
            return {name: check["fn"] for _, stage in stages for name, check in _entries(stage)}
        except (yaml.YAMLError, OSError, AttributeError, KeyError, TypeError):
            return {f"those of {path.name}, which cannot be read": ""}

    def round_of(self, file: Path) -> Round | None:
        """The round with whose id the file's name begins."""
        words = file.name.split("-")
        beginnings = ("-".join(words[:count]) for count in range(len(words) - 1, 0, -1))
        return next((self.rounds[name] for name in beginnings if name in self.rounds), None)


def read_json(path: Path) -> Json:
    """Empty if there is no such file. Comments are skipped, as R skips them."""
    if not path.exists():
        return {}
    try:
        raw = path.read_bytes()
        text = raw.decode(json.detect_encoding(raw))
        # Blanks take a comment's place, so that a fault keeps its line and column.
        content = json.loads(_TEXT_OR_COMMENT.sub(lambda found: found[1] or re.sub(".", " ", found[0]), text))
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from error
    except ValueError as error:
        raise InputError(f"{path}: not valid JSON ({error}). Mend it there.") from error
    if not isinstance(content, dict):
        raise InputError(f"{path}: holds no JSON object. Check the file against the hubverse's schema.")
    return content


def _entries(section: Any) -> list[tuple[str, Any]]:
    return list(section.items()) if isinstance(section, dict) else []


def _column_types(tasks: Json) -> dict[str, str]:
    values: dict[str, list[Any]] = defaultdict(list, output_type=[], output_type_id=[])
    value_types = set()
    for task in (task for entry in tasks["rounds"] for task in entry["model_tasks"]):
        for name, cells in task["task_ids"].items():
            values[name] += values_under(cells, "required", "optional")
        for output in task["output_type"].values():
            if samples := output.get("output_type_id_params"):
                values["output_type_id"].append(_ID_OF_TYPE[samples["type"]])
            values["output_type_id"] += values_under(output.get("output_type_id") or {}, "required", "optional")
            value_types.add(output["value"].get("type"))
    types = {name: simplest_type(cells) for name, cells in values.items()}
    if tasks.get("output_type_id_datatype") in TYPES:
        types["output_type_id"] = tasks["output_type_id_datatype"]
    return types | {"value": "integer" if value_types == {"integer"} else "double"}
