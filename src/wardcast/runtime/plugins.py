"""Users' own code, named as `file.py:Name` or `package.module:Name`."""

import hashlib
import sys
import traceback
from contextlib import redirect_stdout
from importlib import import_module
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from wardcast.errors import InputError, suggest
from wardcast.runtime.paths import user_path


class SourceFile(NamedTuple):
    """A user's Python file, in a form that can travel to a machine that does not have it."""

    path: Path
    text: str

    def load(self) -> ModuleType:
        name = f"wardcast_user_{hashlib.sha256(f'{self.path}{self.text}'.encode()).hexdigest()[:16]}"
        if name not in sys.modules:
            _make_importable(self.path.parent)
            module = sys.modules[name] = ModuleType(name)
            vars(module).update(__file__=str(self.path), __source_file__=self)
            try:
                exec(compile(self.text, self.path, "exec"), vars(module))
            except BaseException:
                del sys.modules[name]
                raise
        return sys.modules[name]


def source_file_of(module: ModuleType) -> SourceFile | None:
    """The file that `load_object` made a module from, if it did."""
    return getattr(module, "__source_file__", None)


def load_object(reference: str, folder: Path = Path()) -> Any:
    """The object that `reference` names. Relative paths and modules are looked for in `folder`."""
    home, _, name = reference.rpartition(":")
    if not home or not name.isidentifier():
        raise InputError(f"'{reference}' does not name Python code. Write it as file.py:Name or package.module:Name.")
    path = (folder / user_path(home)).resolve()
    if home.endswith(".py") and not path.is_file():
        raise InputError(f"{folder / home}: no such file. Check the path in '{reference}'.")
    try:
        with redirect_stdout(sys.stderr):  # standard output is for results
            if home.endswith(".py"):
                module = SourceFile(path, decode_source(path.read_bytes())).load()
            else:
                _make_importable(folder.resolve())
                module = import_module(home)
    except (Exception, SystemExit) as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        place = f"{home}, line {lines[-1]}" if lines else home
        raise InputError(
            f"{place}: cannot be imported ({type(error).__name__}: {error}). Mend it, or install what it needs."
        ) from error
    if not hasattr(module, name):
        defined = [key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__]
        raise InputError(f"{home}: defines no '{name}'. {suggest(name, defined) if defined else 'Define it there.'}")
    return getattr(module, name)


def _make_importable(folder: Path) -> None:
    # Last, so that a user's statistics.py cannot shadow a library.
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
