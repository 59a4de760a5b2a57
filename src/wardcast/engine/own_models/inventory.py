"""What a user's forecaster is made of: the settings, code and data that it reaches, as they are loaded."""

import copyreg
import hashlib
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from functools import cached_property
from operator import methodcaller
from pathlib import Path
from types import CodeType, FunctionType, MemberDescriptorType, ModuleType
from typing import Any

_SPECIAL_METHODS = ("__init__", "__post_init__", "__call__")
_LIBRARIES = [sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")]


class Inventory:
    """Walks from a forecaster through everything of the user's own that it refers to. Libraries count by name.

    Attributes:
        modules: The user's modules that were met.
        digest: Changes whenever any of it does, and is always new if something cannot be told apart.
    """

    def __init__(self, forecaster: object) -> None:
        self.modules: set[ModuleType] = set()
        self._hash = hashlib.sha256()
        self._seen: dict[int, object] = {}
        self._visit(forecaster)
        self.digest = self._hash.hexdigest()[:16]

    def _visit(self, thing: Any) -> None:
        if thing is None or thing is ... or isinstance(thing, str | bytes | int | float):
            self._hash.update((thing if isinstance(thing, bytes) else repr(thing).encode()) + b",")
        elif id(thing) not in self._seen or isinstance(thing, tuple | frozenset):
            self._seen[id(thing)] = thing  # kept, so that no other object can come to have its id
            try:
                for part in self._parts(thing):
                    self._visit(part)
            except Exception:
                self._hash.update(uuid.uuid4().bytes)
            self._hash.update(b";")

    def _parts(self, thing: Any) -> list[Any]:
        if isinstance(thing, dict):
            return [part for item in thing.items() for part in item]
        if isinstance(thing, list | tuple | set | frozenset):
            return list(thing) if isinstance(thing, list | tuple) else sorted(thing, key=repr)
        if isinstance(thing, CodeType):
            return [thing.co_code, thing.co_names, thing.co_consts]
        if isinstance(thing, ModuleType):
            return [_members(thing)] if self._is_own(thing) else [thing.__name__]
        if isinstance(thing, type | FunctionType):
            return self._code(thing) if self._is_own(sys.modules.get(thing.__module__)) else [thing.__qualname__]
        if isinstance(thing, property | cached_property):
            return [thing.fget if isinstance(thing, property) else thing.func]
        if hasattr(thing, "__wrapped__"):  # a static method, a cached function, a compiled one
            return [thing.__wrapped__]
        home = sys.modules.get(type(thing).__module__)
        if not self._is_own(home) and (names := [name for name, value in vars(home).items() if value is thing]):
            return names  # a library's own object, such as scipy.stats.norm with its random state
        recipe = copyreg.dispatch_table.get(type(thing), methodcaller("__reduce_ex__", 4))(thing)  # as pickle sees it
        return [list(part) if isinstance(part, Iterator) else part for part in recipe]

    def _code(self, thing: type | FunctionType) -> list[Any]:
        if isinstance(thing, type):
            return [thing.__bases__, _members(thing)]
        used = {name: thing.__globals__[name] for name in _names(thing.__code__) if name in thing.__globals__}
        enclosed = [cell.cell_contents for cell in thing.__closure__ or ()]
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, used, enclosed]

    def _is_own(self, module: ModuleType | None) -> bool:
        if module is None:
            return True
        file = getattr(module, "__file__", None)
        library = (
            any(Path(file).is_relative_to(folder) for folder in _LIBRARIES) if file else module.__name__ != "__main__"
        )
        if library or module.__name__.partition(".")[0] == "wardcast":
            return False
        self.modules.add(module)
        return True


def _members(holder: type | ModuleType) -> dict[str, Any]:
    """Without Python's own bookkeeping, which differs from one process to the next."""
    return {
        name: value
        for name, value in vars(holder).items()
        if not (name.startswith(("__", "_abc_")) or isinstance(value, MemberDescriptorType)) or name in _SPECIAL_METHODS
    }


def _names(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)]
    return [*code.co_names, *inner]
