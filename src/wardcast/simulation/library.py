"""The outbreaks that the sets of parameters share, each simulated once."""

from collections.abc import Iterable
from itertools import combinations, product

import numpy as np
import polars as pl

from wardcast.folders import Parts
from wardcast.parallel import Workers
from wardcast.series import Floats
from wardcast.simulation.disease import PARAMETERS
from wardcast.simulation.running import run_scenario
from wardcast.simulation.scenarios import Scenario
from wardcast.simulation.suite import Suite

ParameterSet = tuple[int, ...]  # parameters' numbers, ascending


class Library:
    """Occupancy curves of `suite`'s population, with some parameters scaled by each of `scalings`.

    They are shelved by the parameters that are scaled. A set's grid is the shelves of all its subsets, from the empty
    one, which holds the default outbreak, to the set itself.
    """

    def __init__(self, suite: Suite, scalings: tuple[float, ...], workers: Workers, parts: Parts) -> None:
        self.suite, self._scalings, self._workers, self._parts = suite, scalings, workers, parts
        self.replicates = range(1, suite.replicates + 1)
        self._shelves: dict[tuple[ParameterSet, int], Floats] = {}

    def stock(self, shelves: Iterable[ParameterSet]) -> None:
        """Simulate those of the shelves that are still missing, in every replicate."""
        distinct = list(dict.fromkeys(shelves))
        wanted = [(shelf, replicate) for replicate in self.replicates for shelf in distinct]
        missing = [key for key in wanted if key not in self._shelves]
        waiting = [key for key in missing if repr(key) not in self._parts]
        tasks = [(self.suite, self._scenarios(*key)) for key in waiting]
        for number, table in self._workers.run(_occupancy, tasks, "Simulating"):
            self._parts[repr(waiting[number])] = table
        for key in missing:
            self._shelves[key] = self._parts[repr(key)]["hospitalized"].to_numpy().reshape(-1, self.suite.length)

    def curves(self, shelves: Iterable[ParameterSet], replicate: int) -> Floats:
        """The stocked shelves' outbreaks, one a row."""
        return np.concatenate([self._shelves[shelf, replicate] for shelf in shelves])

    def names(self, shelves: Iterable[ParameterSet]) -> list[str]:
        """What each row of `curves` is."""
        return [scenario.name for shelf in shelves for scenario in self._scenarios(shelf, 1)]

    def _scenarios(self, shelf: ParameterSet, replicate: int) -> list[Scenario]:
        scenarios = []
        for point in product(self._scalings, repeat=len(shelf)):
            values = {PARAMETERS[number]: scaling for number, scaling in zip(shelf, point, strict=True)}
            name = ", ".join(f"{parameter}×{scaling:g}" for parameter, scaling in values.items()) or "default"
            scenarios.append(Scenario(name, self.suite.mobility[0], values, replicate))
        return scenarios


def shelves_of(parameters: ParameterSet) -> list[ParameterSet]:
    return [shelf for size in range(len(parameters) + 1) for shelf in combinations(parameters, size)]


def _occupancy(task: tuple[Suite, list[Scenario]]) -> pl.DataFrame:
    suite, scenarios = task
    curves = [run_scenario(suite, scenario).hospitalized for scenario in scenarios]
    return pl.DataFrame({"hospitalized": np.concatenate(curves).astype(np.int32)})
