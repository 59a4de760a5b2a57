"""Saved settings: a request as commented TOML, which holds no password and can be moved with its folder."""

import json
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self

from wardcast.errors import InputError, flag, setting, suggest
from wardcast.runtime.declarations import Setting, settings_of
from wardcast.runtime.paths import is_file, user_path
from wardcast.runtime.settings import FORMAT_VERSION, parse_toml, read_toml
from wardcast.runtime.urls import PASSWORD_VARIABLE, is_url, sqlite_parts, without_password

_NOT_SAVED = ("settings", "save_settings")
_HEADING = (
    f"Wardcast's settings. To use them: wardcast forecast {flag('settings')} THIS_FILE. Each key is a flag of that "
    "command, and a flag given beside the file wins. Paths start from this file's folder."
)
_OF_THE_DATA = {
    False: "The file of data. To read another, name it in the command.",
    True: f"The database. If it needs a password, put that in the environment variable {PASSWORD_VARIABLE}.",
}
_OF_THE_SITES = "The series when this was saved. One that is new or missing is named, and does not stop the forecast."
# The TOML types that each annotation allows. Settings with other annotations are checked where they are parsed.
_IN_TOML: dict[str, tuple[str, list[type]]] = {
    "bool": ("true or false", [bool]),
    "int": ("a whole number", [int]),
    "float": ("a number", [int, float]),
    "str | Sequence[str]": ("text in quotes, or a list", [str, list]),
    **dict.fromkeys(("str", "Path", "DataSource"), ("text in quotes", [str])),
}
_PLACES = {"DATA", "FILE", "DIR", "FOLDER"}
_FILE_NAME = re.compile(r"[^=]*\.(csv|tsv|txt|parquet|xlsx|gz|ics)", re.IGNORECASE)
_CODE_FILE = re.compile(r"[^,\s][^,]*\.py(?=:)")
_WIDTH = 100


@dataclass(frozen=True)
class SavedSettings:
    """What a settings file says.

    Attributes:
        name: What messages call the file.
        keywords: The request's.
        sites: The series that the data had, if the file lists them.
    """

    name: str
    keywords: Mapping[str, Any]
    sites: tuple[str, ...] = ()

    @classmethod
    def load(cls, path: Path, request: type) -> Self:
        """From a file, with paths that start from the current folder, as a flag's do."""
        saved, declared = cls._checked(read_toml(path), str(path), request), settings_of(request)
        found = {key: _moved(declared[key], each, path.parent, _within) for key, each in saved.keywords.items()}
        return cls(saved.name, found, saved.sites)

    @classmethod
    def parse(cls, text: str | bytes, name: str, request: type) -> Self:
        """From the text of `settings_text`. Paths stay as they are written, and no file is opened."""
        return cls._checked(parse_toml(text, name), name, request)

    @classmethod
    def _checked(cls, table: dict[str, Any], name: str, request: type) -> Self:
        known = {key: each.annotation for key, each in settings_of(request).items() if key not in _NOT_SAVED}
        known["sites"] = "str | Sequence[str]"
        for key, value in table.items():
            if key not in known:
                raise InputError(f"{name}: unknown key '{key}'. {suggest(key, known)}")
            wanted, types = _IN_TOML.get(known[key].removesuffix(" | None"), ("", [type(value)]))
            if type(value) not in types or (wanted and type(value) is list and set(map(type, value)) - {str}):
                given = without_password(value) if isinstance(value, str) else value
                raise InputError(f"{name}, at {key}: {given!r} is not allowed. Write {wanted}.")
        sites = table.pop("sites", ())
        return cls(name, table, (sites,) if isinstance(sites, str) else tuple(sites))


def settings_text(given: Mapping[str, Any], request: type, folder: Path | None, sites: Iterable[str]) -> str:
    """Each setting below its help. With the `folder` that the text is for, paths are made to start from there."""
    declared, entries = settings_of(request), [(_HEADING, "format_version", FORMAT_VERSION)]
    for name in sorted(given, key=lambda name: name != "data"):
        if name not in _NOT_SAVED:
            value = given[name] if folder is None else _moved(declared[name], given[name], folder, _seen_from)
            entries.append((_OF_THE_DATA[is_url(value)] if name == "data" else declared[name].help, name, value))
    listed: Any = sorted(sites)
    entries += [(_OF_THE_SITES, "sites", listed)] if listed else []
    comments = (textwrap.fill(text, _WIDTH, initial_indent="# ", subsequent_indent="# ") for text, _, _ in entries)
    return "\n".join(
        f"{comment}\n{key} = {_toml(key, value)}\n" for comment, (_, key, value) in zip(comments, entries, strict=True)
    )


def _moved(declared: Setting, value: Any, folder: Path, move: Callable[[Path, Path], str]) -> Any:
    """With each path in the value moved. The placeholder and the annotation tell which settings may hold one."""
    forms = set(declared.placeholder.split("|"))
    is_path = declared.type is Path or forms <= _PLACES or isinstance(value, os.PathLike)
    if isinstance(value, list | tuple):
        return [_moved(declared, each, folder, move) for each in value]
    if not isinstance(value, str | os.PathLike) or (text := os.fspath(value)) == "-":
        return value
    if is_url(text):
        if not (parts := sqlite_parts(text)) or not parts[1]:
            return text
        return parts[0] + move(user_path(parts[1]), folder).replace("%", "%25").replace("?", "%3F") + parts[2]
    if declared.annotation.startswith("ModelSource"):
        return _CODE_FILE.sub(lambda found: move(user_path(found[0]), folder), text)
    # Text that may also be a code or a column is a path only if it ends like a file's name, or such a file exists.
    if not is_path and (forms & _PLACES or declared.annotation.startswith("Capacity")):
        is_path = bool(_FILE_NAME.fullmatch(text)) or is_file(folder / text if move is _within else text)
    return move(user_path(text), folder) if is_path else text


def _within(path: Path, folder: Path) -> str:
    found = str(folder / path)
    return f"./{found}" if found.startswith(("-", "~")) else found  # a file's name is not standard input, or a home


def _seen_from(path: Path, folder: Path) -> str:
    """Relative, unless the two share only a drive. A link such as `latest.csv` stays a link."""
    whole = Path(os.path.abspath(path))  # noqa: PTH100 (Path's own follows links)
    whole = whole if whole.resolve() == path.resolve() else path.absolute()
    for start in (folder.absolute(), folder.resolve()):  # ".." leads elsewhere from a folder that is a link
        with suppress(ValueError):  # they are on two drives
            relative = Path(os.path.relpath(whole, start))
            is_near = Path(os.path.commonpath([whole, start])) != Path(whole.anchor)
            if is_near and (folder / relative).resolve() == path.resolve():
                return "./" * str(relative).startswith("~") + relative.as_posix()
    return whole.as_posix()


def _toml(name: str, value: object) -> str:
    if isinstance(value, str | os.PathLike):
        text = without_password(os.fspath(value))
        if "\n" in text and "'''" not in text and text.replace("\n", "").isprintable():  # a query keeps its lines
            return f"'''\n{text}'''"
        return json.dumps(text, ensure_ascii=False).replace("\x7f", r"\u007f")
    if isinstance(value, Real | date):
        return str(value).lower() if isinstance(value, Integral | date) else repr(float(value))
    if isinstance(value, Mapping):
        pairs = (f"{json.dumps(str(key), ensure_ascii=False)} = {_toml(name, each)}" for key, each in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list | tuple | range):
        items = [_toml(name, each) for each in value]
        line = f"[{', '.join(items)}]"
        return line if len(line) <= _WIDTH else "[\n" + "".join(f"    {each},\n" for each in items) + "]"
    raise InputError(f"{setting(name)}: a {type(value).__name__} cannot be written as TOML. Give a name or a path.")
