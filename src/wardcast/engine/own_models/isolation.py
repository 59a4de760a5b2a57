"""A user's forecaster, packed with its code to run in a process of its own, on this machine or another."""

import pickle
import sys
from collections.abc import Collection
from contextlib import suppress
from types import ModuleType
from typing import NamedTuple, Self

import cloudpickle
import numpy as np

from wardcast.data.history import Floats, History, Integers
from wardcast.engine.own_models.hosting import host
from wardcast.engine.own_models.inventory import Inventory
from wardcast.errors import InputError
from wardcast.forecasters.abilities import Abilities, Forecaster, abilities
from wardcast.forecasters.guard import call, call_many, call_paths
from wardcast.runtime.plugins import SourceFile, source_file_of


class Isolated(NamedTuple):
    """A forecaster that passes each question on. What the user's code imports must be installed where it is opened."""

    name: str
    digest: str
    time_limit: float
    abilities: Abilities
    pickled: bytes
    source_files: tuple[SourceFile, ...]
    search_path: tuple[str, ...]

    @classmethod
    def of(cls, name: str, forecaster: Forecaster, time_limit: float) -> Self:
        inventory = Inventory(forecaster)
        try:
            pickled = cloudpickle.dumps(forecaster)
        except Exception as error:
            raise InputError(
                f"Model {name}: cannot be sent to a worker process ({error}). Keep only settings in its fields, and "
                "open files or connections inside its forecast method."
            ) from error
        with suppress(Exception):  # if the code cannot travel, the other side imports it
            pickled = _with_code(forecaster, [module for module in inventory.modules if not source_file_of(module)])
        files = tuple(sorted(filter(None, map(source_file_of, inventory.modules))))
        return cls(name, inventory.digest, time_limit, abilities(forecaster), pickled, files, (*sys.path,))

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        return host.ask(self, call, history, horizons, levels)

    def forecast_many(self, histories: list[History], horizons: Integers, levels: Floats) -> Floats:
        return host.ask(self, call_many, histories, horizons, levels)

    def sample_paths(self, history: History, horizons: Integers, draws: int, random: np.random.Generator) -> Floats:
        return host.ask(self, call_paths, history, horizons, draws, random)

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
