"""The paths that users give. Every one is resolved here, so that two spellings of a file are never taken for two."""

import io
import os
from collections.abc import Sequence
from pathlib import Path

from wardcast.errors import InputError


def user_path(given: str | os.PathLike[str]) -> Path:
    """With `~` as the home folder, which Windows' shells and Python leave to us. A name such as `~$beds.xlsx` stays."""
    path = Path(expanded := os.path.expanduser(given))  # noqa: PTH111 (Path's own raises on such a name)
    # Path drops the "./" that says that a folder is really named "~", and this may be called again.
    return path.absolute() if expanded.startswith(".") and str(path).startswith("~") else path


def is_file(given: object) -> bool:
    """Whether this is a file's path. It may be any text, such as a list of capacities too long for a file's name."""
    return isinstance(given, str | os.PathLike) and os.path.isfile(user_path(given))  # noqa: PTH113 (Path's own raises)


def refuse_overwriting(outputs: Sequence[Path], *inputs: object) -> None:
    """Refuse an output that would replace an input or another output."""
    # An open file counts too, but not one in memory, whose name is only a label.
    named = (each.name if isinstance(each, io.BufferedReader | io.TextIOWrapper) else each for each in inputs)
    files = [user_path(each) for each in named if isinstance(each, str | os.PathLike) and is_file(each)]
    places = [os.path.normcase(path.resolve()) for path in outputs]
    for path, place in zip(outputs, places, strict=True):
        if is_file(path) and any(map(path.samefile, files)):
            raise InputError(f"{path}: is also an input, which would be lost. Choose another name for the output.")
        if places.count(place) > 1:
            raise InputError(f"{path}: is named for two outputs, and one would be lost. Give each its own file.")
