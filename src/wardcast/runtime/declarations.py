"""A setting is declared once, as a field. Its flag, keyword, control on the page and TOML key are derived from that."""

import inspect
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from wardcast.errors import InputError, setting, suggest
from wardcast.runtime.paths import user_path

# The annotations that the command line and the page do not take as plain text.
_TYPES = {"bool": bool, "int": int, "float": float, "Path": Path, "str | Sequence[str]": list[str]}


@dataclass(frozen=True)
class Control:
    """How the page shows a setting. A browser can give only the settings that have a control.

    Attributes:
        words: What some values are called.
        blank: What it means to choose nothing.
        typed: The type of its input, if it is not a menu.
        closed: Whether `words` has all the values that the page allows.
    """

    label: str
    words: Mapping[str, str] = field(default_factory=dict)
    blank: str = "Automatic"
    typed: str = ""
    closed: bool = False


@dataclass(frozen=True)
class Setting:
    """A field's annotation and default, and what `declare` was told."""

    annotation: str
    default: Any
    placeholder: str
    help: str
    control: Control | None
    choices: tuple[str, ...]
    bounds: tuple[float, float] | None
    has_flag: bool

    @property
    def type(self) -> Any:
        """The type in which the command line and the page take the value."""
        return _TYPES.get(self.annotation.removesuffix(" | None"), str)

    def check(self, name: str, value: Any) -> None:
        """Refuse a value that is outside the choices or the bounds."""
        if self.choices and value not in self.choices:
            remedy = suggest(str(value), self.choices)
            raise InputError(f"{setting(name)}: '{value}' is unknown. {remedy}", {name: self.choices})
        if self.bounds:
            (least, most), is_whole = self.bounds, self.type is int
            if not (isinstance(value, Integral if is_whole else Real) and least <= float(value) <= most):
                span = f"from {least:,} to {most:,}" if most < math.inf else f"of {least:,} or more"
                raise InputError(f"{setting(name, value)}: give a {'whole ' * is_whole}number {span}. {self.help}")


def declare(
    form: str | Sequence[str] | Mapping[str, str],
    text: str,
    label: str = "",
    *,
    default: Any = None,
    least: float | None = None,
    most: float = math.inf,
    flag: bool = True,
    **look: Any,
) -> Any:
    """A field of `Declared`.

    Args:
        form: The value's placeholder, such as `COLUMN`; or all the allowed values, perhaps with the page's words.
        text: The help of both the flag and the keyword.
        label: The name of its control, if the page has one.
        default: Its value if it is not given.
        least: The lowest number that is allowed.
        most: The highest, if there is a lowest.
        flag: Whether the command line has it.
        look: The other attributes of the `Control`.
    """
    choices, bounds = () if isinstance(form, str) else tuple(form), None if least is None else (least, most)
    words = look.pop("words", form if isinstance(form, Mapping) else {choice: choice for choice in choices})
    # These are the fields of `Setting`, in order, after the two that `settings_of` takes from the field itself.
    declared = (
        "|".join(choices) or form,
        text,
        Control(label, words, **look) if label else None,
        choices,
        bounds,
        flag,
    )
    return field(default=default, metadata={"declared": declared})


def settings_of(cls: type) -> dict[str, Setting]:
    """A class's settings by name, its own before those that it inherits."""
    declared = {each.name: each for each in fields(cls) if each.metadata}
    ordered = [declared[name] for base in cls.__mro__ for name in inspect.get_annotations(base) if name in declared]
    return {each.name: Setting(str(each.type), each.default, *each.metadata["declared"]) for each in ordered}


@dataclass(frozen=True, eq=False)
class Declared:
    """Settings that are checked as they are made. None stands for the default. Annotations must be postponed."""

    def __post_init__(self) -> None:
        for name, each in settings_of(type(self)).items():
            value = each.default if getattr(self, name) is None else getattr(self, name)
            if each.type is int and isinstance(value, float) and value.is_integer():
                value = int(value)
            if value is not None:
                each.check(name, value)
            if each.type == list[str] and not isinstance(value, Mapping):
                value = (value,) if isinstance(value, str | Path) and value else tuple(value or ())
            object.__setattr__(self, name, user_path(value) if each.type is Path and value is not None else value)

    def given(self, part: type | None = None) -> dict[str, Any]:
        """The keywords that differ from their defaults: all of them, or those that one of the base classes declares."""
        values = ((each, getattr(self, each.name)) for each in fields(part or self) if each.metadata)
        return {
            each.name: value
            for each, value in values
            if value is not None and (each.default is None or value != each.default)
        }
