"""What can go wrong, and how it is put to the user.

A message never spells a flag or a keyword. It names a setting with `setting`, and offers a remedy with `change`:

    InputError(f"{setting('window', 0)}: is too short. Leave out {setting('window')}, or give {change(window=7)}.")

The command line says `--window 7`, Python says `window=7`, and the page shows a button. Both functions return a mark,
which `InputError`, `Finding` and a `logger` turn into data. Any other text that holds a mark must become a `Message`
before it is shown, stored or sent to another process.
"""

import difflib
import json
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any, NamedTuple, Self

from wardcast.phrases import as_argument, first_few, shown

_MARK = os.urandom(12).hex()  # new in each process, so that no user's text can hold it
_OTHER_FLAGS = {
    "start": "from",
    "end": "to",
    "file_format": "format",
    "deadlines": "deadline",
    "scenarios_out": "scenarios",
    "capacity_column": "capacity",
}


def flag(name: str) -> str:
    """The flag of the setting that has this keyword."""
    return "--" + _OTHER_FLAGS.get(name, name).replace("_", "-")


class Mention(NamedTuple):
    """Settings that a message speaks of.

    Attributes:
        values: Each setting's value by its keyword, or None where it is only named.
        is_remedy: Whether the user is advised to set these values, all at once.
        quoted: Whether the command line puts the values in quotes, even where a shell needs none.
    """

    values: dict[str, Any]
    is_remedy: bool = False
    quoted: bool = False

    @property
    def mark(self) -> str:
        return _MARK + json.dumps(self, default=lambda value: getattr(value, "tolist", value.__str__)()) + _MARK

    def as_flags(self) -> str:
        words = []
        for name, value in self.values.items():
            words.append(flag(f"no_{name}" if value is False else name))
            if value is not None and not isinstance(value, bool):
                text = f"{value:g}" if isinstance(value, float) else str(value)
                words.append(shown(text) if self.quoted else as_argument(text) if self.is_remedy else text)
        return " ".join(words)

    def as_keywords(self) -> str:
        spelled = (f"`{name}`" if value is None else f"{name}={_literal(value)}" for name, value in self.values.items())
        return ", ".join(spelled)


def _literal(value: object) -> str:
    return json.dumps(value, ensure_ascii=not value.isprintable()) if isinstance(value, str) else repr(value)


def setting(name: str, value: object = None, *, quoted: bool = False) -> str:
    """For a message: a setting by its keyword, perhaps with the value that it was given or with an example."""
    return Mention({name: value}, quoted=quoted).mark


def change(*, quoted: bool = False, **values: object) -> str:
    """For a message: a remedy that can be followed as it stands, by giving the settings these values."""
    return Mention(values, is_remedy=True, quoted=quoted).mark


class Message(str):
    """Text in Python's words, which keeps the settings that it names as data for the other front ends.

    It is made from text with marks, or from its `parts`. Text that quotes the `InputError` being handled keeps that
    error's settings.
    """

    parts: tuple[str | Mention, ...]

    def __new__(cls, text: str | Iterable[str | Sequence[Any]] = "") -> Self:
        if isinstance(text, Message):
            text = text.parts
        elif isinstance(text, str):
            if isinstance(handled := sys.exception(), InputError):
                text = text.replace(handled.message, handled.message.marked)
            text = [json.loads(part) if odd % 2 else part for odd, part in enumerate(text.split(_MARK))]
        parts = tuple(part if isinstance(part, str) else Mention(*part) for part in text)
        message = super().__new__(cls, _worded(parts, Mention.as_keywords))
        message.parts = parts
        return message

    @property
    def marked(self) -> str:
        """For use inside another message."""
        return _worded(self.parts, lambda mention: mention.mark)

    @property
    def with_flags(self) -> str:
        """In the command line's words."""
        return _worded(self.parts, Mention.as_flags)

    @property
    def changes(self) -> list[dict[str, Any]]:
        """The remedies that it offers. Each is the keywords to give together."""
        return [part.values for part in self.parts if isinstance(part, Mention) and part.is_remedy]

    def choices(self, listed: Mapping[str, Sequence[Any]] | None = None) -> dict[str, list[Any]]:
        """The values that it offers for each setting. Those that are `listed` come first, and replace its own."""
        offered: dict[str, dict[Any, None]] = {name: {} for name in listed or ()}
        for values in self.changes:
            for name, value in values.items():
                offered.setdefault(name, {})[value] = None
        return {name: list(values) for name, values in {**offered, **(listed or {})}.items() if len(values)}


def _worded(parts: Iterable[str | Mention], word: Callable[[Mention], str]) -> str:
    return "".join(part if isinstance(part, str) else word(part) for part in parts)


def logger(name: str) -> logging.Logger:
    """A module's logger. Each record's `msg` is a `Message`."""
    log = logging.getLogger(name)
    log.addFilter(_read_marks)
    return log


def _read_marks(record: logging.LogRecord) -> bool:
    record.msg, record.args = logged(record), ()
    return True


def logged(record: logging.LogRecord) -> Message:
    return record.msg if isinstance(record.msg, Message) and not record.args else Message(record.getMessage())


@contextmanager
def listening(hear: Callable[[Message, int], None] | None = None) -> Iterator[dict[Message, int]]:
    """Collect what the library says, with its level. Each message counts once, though several stages may find it."""
    said: dict[Message, int] = {}

    class Listener(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if (message := logged(record)) not in said and hear:
                hear(message, record.levelno)
            said[message] = record.levelno

    log, listener = logging.getLogger("wardcast"), Listener()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(listener)
    try:
        yield said
    finally:
        log.removeHandler(listener)
        log.setLevel(level)


class InputError(ValueError):
    """Something that the user can mend. The message names the place, the cause and the remedy.

    Attributes:
        choices: Where a setting would settle it: for each such keyword, the values to offer.
    """

    def __init__(self, message: str = "", choices: Mapping[str, Sequence[Any]] | None = None) -> None:
        self.message = Message(message)
        self.choices = self.message.choices(choices)
        super().__init__(str(self.message))


class FitError(RuntimeError):
    """A forecaster cannot serve this history. The message is recorded as the reason for the fallback."""


TOO_SHORT = "history too short"


def require_length(length: int, least: int) -> None:
    """Decline a history with fewer than `least` values."""
    if length < least:
        raise FitError(f"{TOO_SHORT}: needs {least} observations")


def suggest(word: str, choices: Iterable[str]) -> str:
    """A remedy for a mistyped name: the nearest right one, or else the list of them."""
    names = list(choices)
    by_lower_case = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {first_few(names, 40)}."


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs the '{extra}' extra ({error}). In a checkout of Wardcast, run: pip install \".[{extra}]\""
        ) from error


def check_format(found: int, supported: int, place: str) -> None:
    if found > supported:
        raise InputError(
            f"{place}: written in format {found} by a newer Wardcast; this one reads up to format {supported}. "
            "Upgrade Wardcast to open it."
        )
