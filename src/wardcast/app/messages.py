"""The library's messages in the page's words: each setting is named by its control, and each remedy is a button."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from wardcast.app.settings import CONTROLS
from wardcast.errors import Mention, Message

_PLACEHOLDER = re.compile(r"[A-Z]+(?:(?:!?=|,)[A-Z]+)+")  # such as COLUMN!=NAME, which is for typing


class Piece(NamedTuple):
    """Part of a message. With an `option`, it names that one's control."""

    text: str
    option: str | None = None


def in_words(message: Message, file: str) -> list[Piece]:
    """A message without the file's name, and with the label of each setting that it names."""
    pieces = [Piece("")]
    for part in _without_place(message, file):
        if isinstance(part, str):
            pieces.append(Piece(part))
            continue
        verb = re.sub(r"\b([Gg])ive $", lambda give: "Choose " if give[1] == "G" else "choose ", pieces[-1].text)
        pieces[-1] = pieces[-1]._replace(text=verb)
        for number, (name, value) in enumerate(part.values.items()):
            pieces += [Piece(" with ")] if number else []
            shown = None if value is None or (not part.quoted and _PLACEHOLDER.fullmatch(str(value))) else value
            is_repeat = shown is not None and len(pieces) > 1 and pieces[-2].option == name
            pieces.append(Piece(f"“{word(name, shown) if is_repeat else _label(name, shown)}”", name))
    first, *rest = [piece for piece in pieces if piece.text] or pieces
    return [first._replace(text=first.text[:1].upper() + first.text[1:]), *rest]


def buttons(message: Message, choices: Mapping[str, Sequence[Any]]) -> dict[str, dict[str, str]]:
    """By each button's label, the controls that it sets. Values that a remedy gives together share a button."""
    joint = [values for values in message.changes if len(values) > 1]
    single = [{name: value} for name, values in choices.items() for value in values]
    remedies = joint + [each for each in single if not any(each.items() <= values.items() for values in joint)]
    return {
        "; ".join(_label(*pair) for pair in values.items()): {name: str(value) for name, value in values.items()}
        for values in remedies
        if values.keys() <= CONTROLS.keys()
    }


def word(name: str, value: object) -> str:
    """What the page calls a setting's value."""
    if name == "where":
        return re.sub("!?=", lambda sign: " is " if sign[0] == "=" else " is not ", str(value), count=1)
    return (CONTROLS[name].words if name in CONTROLS else {}).get(str(value), str(value))


def _label(name: str, value: object) -> str:
    others = {"horizons": "Look ahead"}  # the page asks for it in weeks
    label = CONTROLS[name].label if name in CONTROLS else others.get(name, name.replace("_", " ").capitalize())
    return label if value is None else f"{label}: {word(name, value)}"


def _without_place(message: Message, file: str) -> list[str | Mention]:
    """The file goes without saying, and the origins are none of the user's choosing here."""
    first, *rest = [part for part in message.parts if part] or [""]
    if isinstance(first, str) and first.startswith(file):
        return [re.sub(r"^(?=(?:is|has|seems|exceeds) )", "The file ", first.removeprefix(file).lstrip(":, ")), *rest]
    if isinstance(first, Mention) and "origins" in first.values and isinstance(rest[0], str):
        return [rest[0].removeprefix(": ").replace("earlier origins or ", ""), *rest[1:]]
    return [first, *rest]
