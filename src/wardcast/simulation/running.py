"""Simulating a suite: its scenarios in batches, on workers, with finished batches kept."""

import hashlib
from itertools import groupby

import numpy as np
import polars as pl

from wardcast.runtime.folders import Parts
from wardcast.runtime.parallel import Workers
from wardcast.simulation.covasim_engine import import_covasim, run_covasim
from wardcast.simulation.memory import check_memory
from wardcast.simulation.native_engine import run_native
from wardcast.simulation.outbreak import Counts
from wardcast.simulation.population import shared_population
from wardcast.simulation.scenarios import Scenario, list_scenarios
from wardcast.simulation.suite import Suite

_AGENTS_PER_BATCH = 2_000_000  # about half a second of the native engine


def check_engine(suite: Suite) -> None:
    """Say at once if the suite's engine is not installed."""
    if suite.engine == "covasim":
        import_covasim()


def run_scenario(suite: Suite, scenario: Scenario) -> Counts:
    engine = run_native if suite.engine == "native" else run_covasim
    return Counts._make(series[: suite.length] for series in engine(scenario.outbreak(suite)))


def simulate_suite(suite: Suite, workers: Workers, parts: Parts, only: str | None = None) -> pl.DataFrame:
    """The true series of the scenarios that match the glob `only`, in the suite's order; no noise is applied."""
    scenarios = list_scenarios(suite, only)
    check_engine(suite)
    # The digest keeps apart whatever a suite with other settings left among the parts.
    digest = hashlib.sha256(suite.model_dump_json(exclude={"observation", "target"}).encode()).hexdigest()
    batches = {
        " ".join(["outbreaks", digest, *(scenario.name for scenario in batch)]): batch
        for batch in _batches(suite, scenarios)
    }
    waiting = [name for name in batches if name not in parts]
    agents = max((batches[name][0].population(suite) for name in waiting), default=0)
    check_memory(suite.engine, agents, workers, len(waiting), rows=len(scenarios) * suite.length)
    for number, table in workers.run(_simulate_batch, [(suite, batches[name]) for name in waiting], "Simulating"):
        parts[waiting[number]] = table
    shared_population.cache_clear()
    order = pl.Enum([scenario.name for scenario in scenarios])
    return pl.concat(parts[name] for name in batches).sort(pl.col("series").cast(order), "date")


def _batches(suite: Suite, scenarios: list[Scenario]) -> list[list[Scenario]]:
    """Scenarios that share a population are neighbours, so that a worker seldom has to build another."""

    def world(scenario: Scenario) -> tuple[int, int]:
        return scenario.population(suite), scenario.replicate

    batches = []
    for (population, _), group in groupby(sorted(scenarios, key=world), world):
        members = list(group)
        size = max(1, _AGENTS_PER_BATCH // population) if suite.engine == "native" else 1
        batches += [members[first : first + size] for first in range(0, len(members), size)]
    return batches


def _simulate_batch(task: tuple[Suite, list[Scenario]]) -> pl.DataFrame:
    suite, scenarios = task
    dates, tables = suite.dates, []
    for scenario in scenarios:
        counts = run_scenario(suite, scenario)._asdict()
        leading = {name: counts.pop(name) for name in ("hospitalized", "infectious")}
        mobility = scenario.mobility.daily(suite.start, suite.length)
        population = np.full(suite.length, scenario.population(suite))
        columns = {"date": dates, **leading, "mobility": mobility, **counts, "population": population}
        tables.append(pl.DataFrame({"series": scenario.name, **columns}))
    return pl.concat(tables, rechunk=True)
