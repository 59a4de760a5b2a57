"""A user's forecaster, packed for another process or machine."""

import pickle
import sys
from collections.abc import Collection
from contextlib import suppress
from types import ModuleType
from typing import NamedTuple, Self

import cloudpickle

from wardcast.errors import InputError
from wardcast.forecasts import Forecaster
from wardcast.plugins import SourceFile, source_file_of


class Parcel(NamedTuple):
    """The forecaster with the user's own code. What that code imports must be installed where it is opened."""

    name: str
    pickled: bytes
    source_files: tuple[SourceFile, ...]
    search_path: tuple[str, ...]

    @classmethod
    def pack(cls, name: str, forecaster: Forecaster, own_modules: Collection[ModuleType]) -> Self:
        try:
            pickled = cloudpickle.dumps(forecaster)
        except Exception as error:
            raise InputError(
                f"Model {name}: cannot be sent to a worker process ({error}). Keep only settings in its fields, and "
                "open files or connections inside its forecast method."
            ) from error
        with suppress(Exception):  # if the code cannot travel, the other side imports it
            pickled = _with_code(forecaster, [module for module in own_modules if not source_file_of(module)])
        return cls(name, pickled, tuple(sorted(filter(None, map(source_file_of, own_modules)))), tuple(sys.path))

    def open(self) -> Forecaster:
        sys.path += [folder for folder in self.search_path if folder not in sys.path]
        for source_file in self.source_files:
            source_file.load()
        return pickle.loads(self.pickled)


def _with_code(forecaster: Forecaster, modules: Collection[ModuleType]) -> bytes:
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(forecaster)
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
