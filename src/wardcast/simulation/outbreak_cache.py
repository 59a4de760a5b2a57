"""The outbreaks that the sets of parameters share, each simulated once."""

from collections.abc import Iterable
from itertools import combinations, product

import numpy as np
import polars as pl

from wardcast.data.history import Floats
from wardcast.runtime.folders import Parts
from wardcast.runtime.parallel import Workers
from wardcast.simulation.disease import PARAMETERS
from wardcast.simulation.memory import check_memory
from wardcast.simulation.running import run_scenario
from wardcast.simulation.scenarios import Scenario
from wardcast.simulation.suite import Suite

ParameterSet = tuple[int, ...]  # parameters' numbers, ascending


class OutbreakCache:
    """Occupancy curves of `suite`'s population, with some parameters scaled by each of `scalings`.

    They are kept by the parameters that are scaled. A set's grid is the outbreaks of all its subsets, from the empty
    one, which has the default outbreak, to the set itself.
    """

    def __init__(self, suite: Suite, scalings: tuple[float, ...], workers: Workers, parts: Parts) -> None:
        self.suite, self._scalings, self._workers, self._parts = suite, scalings, workers, parts
        self.replicates = range(1, suite.replicates + 1)
        self._curves: dict[tuple[ParameterSet, int], Floats] = {}

    def simulate(self, scaled_sets: Iterable[ParameterSet]) -> None:
        """Simulate the outbreaks that scale each of these sets, in every replicate, unless they are kept already."""
        distinct = list(dict.fromkeys(scaled_sets))
        wanted = [(scaled, replicate) for replicate in self.replicates for scaled in distinct]
        missing = [key for key in wanted if key not in self._curves]
        waiting = [key for key in missing if repr(key) not in self._parts]
        tasks = [(self.suite, self._scenarios(*key)) for key in waiting]
        check_memory(self.suite.engine, self.suite.population, self._workers, len(tasks))
        for number, table in self._workers.run(_occupancy, tasks, "Simulating"):
            self._parts[repr(waiting[number])] = table
        for key in missing:
            self._curves[key] = self._parts[repr(key)]["hospitalized"].to_numpy().reshape(-1, self.suite.length)

    def curves(self, scaled_sets: Iterable[ParameterSet], replicate: int) -> Floats:
        """The outbreaks that `simulate` has made for these sets, one a row."""
        return np.concatenate([self._curves[scaled, replicate] for scaled in scaled_sets])

    def names(self, scaled_sets: Iterable[ParameterSet]) -> list[str]:
        """What each row of `curves` is."""
        return [scenario.name for scaled in scaled_sets for scenario in self._scenarios(scaled, 1)]

    def _scenarios(self, scaled: ParameterSet, replicate: int) -> list[Scenario]:
        scenarios = []
        for point in product(self._scalings, repeat=len(scaled)):
            values = {PARAMETERS[number]: scaling for number, scaling in zip(scaled, point, strict=True)}
            name = ", ".join(f"{parameter}×{scaling:g}" for parameter, scaling in values.items()) or "default"
            scenarios.append(Scenario(name, self.suite.mobility[0], values, replicate))
        return scenarios


def subsets_of(parameters: ParameterSet) -> list[ParameterSet]:
    return [scaled for size in range(len(parameters) + 1) for scaled in combinations(parameters, size)]


def _occupancy(task: tuple[Suite, list[Scenario]]) -> pl.DataFrame:
    suite, scenarios = task
    curves = [run_scenario(suite, scenario).hospitalized for scenario in scenarios]
    return pl.DataFrame({"hospitalized": np.concatenate(curves).astype(np.int32)})
