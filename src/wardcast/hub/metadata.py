"""A model's metadata file: checking it against the hub's schema, and drafting one."""

import re
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, FormatChecker, SchemaError
from jsonschema.validators import validator_for
from referencing import Registry
from referencing.exceptions import Unresolvable

from wardcast import __version__
from wardcast.errors import logger
from wardcast.hub.config import Hub, read_json
from wardcast.hub.tasks import Json
from wardcast.runtime.files import write_text

_log = logger(__name__)
METADATA_ENDINGS = (".yml", ".yaml")
METADATA_FOLDER = "model-metadata"
SCHEMA = Path("hub-config", "model-metadata-schema.json")
_TODO = "TODO"
_DRAFT = f"# {_TODO}: a draft by Wardcast. Settle each {_TODO}, then delete this line.\n"
_USUAL_SCHEMA: Json = {"required": ["team_name", "team_abbr", "model_name", "model_abbr", "model_version", "methods"]}
_TODO_BY_FORMAT = {"email": f"{_TODO}@example.org", "uri": f"https://example.org/{_TODO}"}
_LONGEST_MESSAGE = 200
_FORMATS = FormatChecker()
_FORMATS.checks("uri")(lambda text: not isinstance(text, str) or bool(re.fullmatch(r"[A-Za-z][\w+.-]*:\S+", text)))


class _Loader(yaml.SafeLoader):  # type: ignore[misc]
    """Reads as R does: a date stays text, and a key may occur only once."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        names = [key.value for key, _ in node.value]
        for place, (key, _) in enumerate(node.value):
            if key.value in names[:place]:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
        return super().construct_mapping(node, deep)


_Loader.add_constructor("tag:yaml.org,2002:timestamp", _Loader.construct_yaml_str)


def find_metadata(model: str, *folders: Path) -> Path | None:
    """In the first of these hubs, or folders laid out like one, that has it."""
    paths = (folder / METADATA_FOLDER / f"{model}{ending}" for folder in folders for ending in METADATA_ENDINGS)
    return next(filter(Path.is_file, paths), None)


def keeps_metadata(hub: Hub) -> bool:
    """Whether any model has its file there. A partial copy of a hub has none, or only drafts."""
    files = (file for ending in METADATA_ENDINGS for file in (hub.folder / METADATA_FOLDER).glob(f"*{ending}"))
    return any(file.is_file() and not file.read_bytes().startswith(_DRAFT.strip().encode()) for file in files)


def metadata_faults(hub: Hub, path: Path) -> Iterator[str]:
    """Each with its remedy."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f" at line {error.problem_mark.line + 1}" if error.problem_mark else ""
        yield f"not valid YAML{line} ({error.problem}). Mend it there."
        return
    except (yaml.YAMLError, ValueError, OSError, RecursionError) as error:
        yield f"cannot be read ({str(error).splitlines()[0]}). Write it again as UTF-8 text."
        return
    if not isinstance(content, dict):
        yield "holds no fields. Write a line for each, like 'team_abbr: myteam'."
        return
    if _TODO in text:
        _log.info(f"{path} still has a {_TODO}. Settle it before you submit.")
    named = content.get("model_id") or "-".join(str(content.get(key, "")) for key in ("team_abbr", "model_abbr"))
    if named != path.stem:
        yield f"its model_id, or team_abbr and model_abbr, give '{named}'. Make them give '{path.stem}', its name."
    yield from _schema_faults(hub, content)


def write_draft(hub: Hub, model: str, out: Path, method: str) -> None:
    """Give a model that has no metadata a file with the fields that the hub requires. `method` names its forecaster."""
    if find_metadata(model, hub.folder, out):
        return
    schema = read_json(hub.folder / SCHEMA) or _USUAL_SCHEMA
    team, _, name = model.partition("-")
    methods = f"The model '{method}' of Wardcast {__version__}."
    known = {"team_abbr": team, "model_abbr": name, "model_id": model, "model_name": name, "model_version": __version__}
    known |= {"methods": methods, "data_inputs": "The hub's target data."}
    fields = schema.get("properties", {})
    # The hub tells whose file it is by these, whether or not its schema requires them.
    naming = ["model_id"] if "model_id" in fields and "team_abbr" not in fields else ["team_abbr", "model_abbr"]
    lines = [_DRAFT]
    for key in dict.fromkeys([*naming, *schema.get("required", [])]):
        field = fields.get(key, {})
        if key not in known:
            choices = f" One of: {', '.join(map(str, field['enum']))}." if "enum" in field else ""
            lines.append(" ".join(f"# {_TODO}: {field.get('description', key).rstrip('.')}.{choices}".split()) + "\n")
        lines.append(yaml.safe_dump({key: known.get(key) or _placeholder(field)}, sort_keys=False))
    path = out / METADATA_FOLDER / f"{model}.yml"
    write_text("".join(lines), path)
    _log.info(f"Wrote a draft of the model's metadata to {path}. Settle each {_TODO} in it before you submit.")


def _placeholder(field: Json) -> Any:
    kind = field.get("type")
    if "enum" in field:
        return field["enum"][0]
    if kind == "object":
        return {key: _placeholder(field.get("properties", {}).get(key, {})) for key in field.get("required", [])}
    if kind == "array":
        return [_placeholder(field.get("items", {}))]
    if kind in ("integer", "number"):
        return field.get("minimum", 0)
    return False if kind == "boolean" else _TODO_BY_FORMAT.get(field.get("format", ""), _TODO)


def _schema_faults(hub: Hub, content: Json) -> Iterator[str]:
    schema = read_json(hub.folder / SCHEMA)
    validator = validator_for(schema, Draft202012Validator)
    try:
        validator.check_schema(schema)
        # With a registry of its own, it fetches nothing that the schema refers to.
        faults = list(validator(schema, format_checker=_FORMATS, registry=Registry()).iter_errors(content))
    except (SchemaError, Unresolvable, re.error) as error:
        _log.warning(f"{hub.folder / SCHEMA}: cannot be used ({str(error).splitlines()[0]}), so no field is checked.")
        return
    for fault in faults:
        field, cause = "/".join(map(str, fault.absolute_path)), fault.message
        cause = cause if len(cause) <= _LONGEST_MESSAGE else f"…{cause[-_LONGEST_MESSAGE:]}"
        yield f"{field}{': ' * bool(field)}{cause}. Follow the hub's {SCHEMA.name}."
