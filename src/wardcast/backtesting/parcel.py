"""A user's forecaster, packed for another process or machine."""

import hashlib
import inspect
import pickle
import sys
import sysconfig
import uuid
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, Self

import cloudpickle
import joblib

from wardcast.errors import InputError
from wardcast.forecasts import Forecaster
from wardcast.plugins import SourceFile, source_file_of


class Parcel(NamedTuple):
    """The forecaster with its own code. What that code imports must be installed where it is opened."""

    pickled: bytes
    source_file: SourceFile | None
    search_path: tuple[str, ...]

    @classmethod
    def pack(cls, name: str, forecaster: Forecaster) -> Self:
        source_file, module = source_file_of(forecaster), sys.modules.get(type(forecaster).__module__)
        try:
            pickled = cloudpickle.dumps(forecaster)
        except Exception as error:
            raise InputError(
                f"Model {name}: cannot be sent to a worker process ({error}). Keep only settings in its fields, and "
                "open files or connections inside its forecast method."
            ) from error
        if module and not source_file and not _installed(module):
            with suppress(Exception):  # if the code cannot travel, the other side imports it
                pickled = _with_code(forecaster, module)
        return cls(pickled, source_file, tuple(sys.path))

    def open(self) -> Forecaster:
        sys.path += [folder for folder in self.search_path if folder not in sys.path]
        if self.source_file:
            self.source_file.load()
        return pickle.loads(self.pickled)


def identify(forecaster: Forecaster) -> str:
    """Text that changes when the forecaster's settings or source file do. It is always new if that cannot be told."""
    kind = type(forecaster)
    try:
        source_file = source_file_of(forecaster)
        source = source_file.text if source_file else inspect.getsource(sys.modules[kind.__module__])
        content = f"{source}{joblib.hash(forecaster.__getstate__())}"
    except Exception:
        content = uuid.uuid4().hex
    return f"{kind.__name__} {hashlib.sha256(content.encode()).hexdigest()[:16]}"


def _installed(module: ModuleType) -> bool:
    file = Path(getattr(module, "__file__", None) or "")
    return module.__name__.startswith("wardcast.") or file.is_relative_to(sysconfig.get_path("purelib"))


def _with_code(forecaster: Forecaster, module: ModuleType) -> bytes:
    cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(forecaster)
    finally:
        cloudpickle.unregister_pickle_by_value(module)
