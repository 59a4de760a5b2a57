"""`wardcast design`: which four parameters make the most diverse suite."""

import json
import logging
from pathlib import Path
from typing import Any

from wardcast.runtime.files import write_table, write_text
from wardcast.runtime.folders import claim, write_record
from wardcast.runtime.parallel import Workers
from wardcast.simulation.diversity import LEAST_PEAK
from wardcast.simulation.mobility import PATTERNS
from wardcast.simulation.running import check_engine
from wardcast.simulation.searches import Design, Search, run_search
from wardcast.simulation.suite import STUDY_SCALINGS, Suite

__all__ = ["Design", "design"]

_log = logging.getLogger(__name__)
_YEAR = 365


def design(
    search: str = "exhaustive",
    distance: str = "l2",
    *,
    squared: bool = False,
    replicates: int = 1,
    steps: int = 200,
    population: int = 10_000,
    engine: str = "native",
    seed: int = 1,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
) -> Design:
    """Search for the four parameters whose scalings give the most diverse curves of hospital occupancy.

    Each outbreak lasts a year, under constant mobility, from 10 initial infections.

    Args:
        search: `one-at-a-time` (each parameter doubled alone), `mcmc` or `exhaustive` (sets of 81 outbreaks).
        distance: `l1`, `l2`, `l3` or `l4`. A set's diversity is the sum of this over its pairs of outbreaks.
        squared: Sum the squares of the distances instead.
        replicates: Simulate every outbreak with this many seeds, to learn how much of the ranking is chance.
        steps: The length of the `mcmc` chain.
        population: The number of agents.
        engine: `native` or `covasim`.
        seed: The seed of every random stream.
        out: A folder for the tables, the best set's `suite.toml` and a report. With it, an interrupted call resumes.
        jobs: The number of local processes; all cores by default.
        scheduler: A Dask scheduler's address, or a `Client`, to run on instead.
    """
    method = {"search": search, "distance": distance, "squared": squared, "steps": steps}
    world = {"replicates": replicates, "population": population, "engine": engine, "seed": seed}
    plan, suite = Search.check(method, "The options"), Suite.check(world | {"days": _YEAR}, "The options")
    workers = Workers(jobs, scheduler)
    check_engine(suite)
    settings = plan.model_dump() | suite.model_dump(include=set(world))
    if search != "mcmc":
        settings["steps"] = None
    folder = None if out is None else Path(out)
    with claim(folder, "design", settings) as parts:
        result = run_search(plan, suite, workers, parts)
        if (share := result.ranking["died_out"].to_numpy().mean()) > 0.5:
            _log.warning(
                f"{share:.0%} of the outbreaks never filled {LEAST_PEAK} beds and were left out, so the ranking says "
                "little. Use a larger --population."
            )
        if folder is not None:
            _publish(result, settings, folder)
    return result


def _publish(result: Design, settings: dict[str, Any], folder: Path) -> None:
    from wardcast.reporting.report.design_page import write_design_report

    write_table(result.ranking, folder / "ranking.csv")
    if result.trace is not None:
        write_table(result.trace, folder / "trace.csv")
    write_table(result.diverse, folder / "diverse.parquet")
    lines = [
        f"# The most diverse set that the {settings['search']} search found under {settings['distance']}.",
        f"population = {Suite().population:_}",
        f"mobility = {json.dumps(list(PATTERNS))}",
        "",
        "[grid]",
        *(f"{name} = {list(STUDY_SCALINGS)}" for name in result.parameters),
    ]
    write_text("\n".join(lines) + "\n", folder / "suite.toml")
    write_record(folder, {"kind": "design", "settings": settings, "complete": True})
    write_design_report(folder)
