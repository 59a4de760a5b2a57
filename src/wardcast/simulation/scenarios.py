"""A suite's scenarios: their names, and the outbreak that each one stands for."""

from dataclasses import dataclass
from fnmatch import fnmatchcase
from itertools import product

import polars as pl

from wardcast.errors import InputError, setting, suggest
from wardcast.runtime.seeds import derive_seed
from wardcast.simulation.disease import PARAMETERS
from wardcast.simulation.interventions import age_effects
from wardcast.simulation.mobility import Mobility, daily_beta
from wardcast.simulation.outbreak import Outbreak
from wardcast.simulation.suite import Suite

_RUN_ON_DAYS = 2  # past the suite's end, because a day's r_eff is smoothed over the next two


@dataclass(frozen=True)
class Scenario:
    """One point of a suite's grid, under one mobility pattern, in one replicate (the first is 1)."""

    name: str
    mobility: Mobility
    values: dict[str, float]
    replicate: int = 1

    def population(self, suite: Suite) -> int:
        return int(self.values.get("population", suite.population))

    def outbreak(self, suite: Suite) -> Outbreak:
        # The seed follows what is simulated and not the scenario's number, which a larger grid would change.
        scalings = {name: float(self.values[name]) for name in PARAMETERS if self.values.get(name, 1) != 1}
        beta, days = self.values.get("beta", suite.beta), suite.length + _RUN_ON_DAYS
        return Outbreak(
            population=self.population(suite),
            initial_infections=int(self.values.get("initial_infections", suite.initial_infections)),
            beta=daily_beta(beta, self.mobility.daily(suite.start, days)),
            scalings=scalings,
            age_effects=age_effects(suite.interventions, suite.start, days),
            world_seed=suite.seed if self.replicate == 1 else derive_seed(suite.seed, "replicate", self.replicate),
            seed=derive_seed(suite.seed, "outbreak", self.replicate, self.mobility.name, repr((beta, scalings))),
        )


def list_scenarios(suite: Suite, only: str | None = None) -> list[Scenario]:
    """The scenarios whose names match the glob `only`. The grid's last key changes fastest."""
    points = list(product(*suite.grid.values()))
    digits = max(2, len(str(len(points) - 1)))
    scenarios = [
        Scenario(
            f"{pattern.name}-{number:0{digits}}" + (f"-r{replicate}" if suite.replicates > 1 else ""),
            pattern,
            dict(zip(suite.grid, point, strict=True)),
            replicate,
        )
        for pattern in suite.mobility
        for number, point in enumerate(points)
        for replicate in range(1, suite.replicates + 1)
    ]
    if only is None:
        return scenarios
    chosen = [scenario for scenario in scenarios if scenario.name == only or fnmatchcase(scenario.name, only)]
    if not chosen:
        names = [f"{pattern.name}-*" for pattern in suite.mobility] + [scenario.name for scenario in scenarios[:1000]]
        raise InputError(
            f"{setting('only', only)}: matches no outbreak; they run from {scenarios[0].name} to "
            f"{scenarios[-1].name}. {suggest(only, names)}"
        )
    return chosen


def scenario_table(suite: Suite, only: str | None = None) -> pl.DataFrame:
    """`series`, `mobility` (the pattern's name), a column for each key of the grid, and `replicate` if above one."""
    table = pl.DataFrame(
        {
            "series": scenario.name,
            "mobility": scenario.mobility.name,
            **scenario.values,
            "replicate": scenario.replicate,
        }
        for scenario in list_scenarios(suite, only)
    )
    return table if suite.replicates > 1 else table.drop("replicate")
