"""TOML settings files, checked by pydantic, with errors that name the key and the nearest right one."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from wardcast.errors import InputError, check_format, suggest

FORMAT_VERSION = 1


class Settings(BaseModel):
    """A table of a settings file. Validators raise ValueError with the cause and the remedy."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, table: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in table if isinstance(table, Mapping) else ():
            if key not in known:
                raise ValueError(f"unknown key '{key}'. {suggest(str(key), known)}")
        return table

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read a file. Validators find its folder, for relative paths, in `info.context["folder"]`."""
        return cls.check(read_toml(path), str(path), path.parent)

    @classmethod
    def check(cls, table: Mapping[str, Any], place: str, folder: Path = Path()) -> Self:
        try:
            return cls.model_validate(table, context={"folder": folder})
        except ValidationError as error:
            problem = error.errors()[0]
            key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"])
            where = f"{place}, at {key.lstrip('.')}" if key else place
            if problem["type"] == "value_error":
                cause = str(problem["ctx"]["error"])
            elif problem["type"] == "missing":
                cause = "this key is required. Add it."
            else:
                cause = f"{problem['input']!r} is not allowed. {problem['msg']}."
            raise InputError(f"{where}: {cause}") from error

    def overridden(self, changes: Mapping[str, Any]) -> Self:
        """With other values, such as the command line's. None leaves a key as it is."""
        given = {key: value for key, value in changes.items() if value is not None}
        return self.check(dict(self) | given, "The options")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    return parse_toml(content, str(path))


def parse_toml(content: str | bytes, name: str) -> dict[str, Any]:
    """A settings file's keys, without the optional `format_version`, which is checked."""
    try:
        if isinstance(content, bytes):
            content = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        table = tomllib.loads(content)
    except UnicodeDecodeError as error:
        raise InputError(f"{name}: byte {error.start} is not UTF-8 text. Save the file as UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        remedy = "Mend that line; text needs quotes, and a path needs / between its folders."
        raise InputError(f"{name}: not valid TOML: {error}. {remedy}") from error
    version = table.pop("format_version", FORMAT_VERSION)
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{name}: format_version is {version!r}. Write {FORMAT_VERSION}, or leave the key out.")
    check_format(version, FORMAT_VERSION, name)
    return table
