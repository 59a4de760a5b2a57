"""`wardcast design`: which four parameters make the most diverse suite."""

import json
from pathlib import Path
from typing import Any

from wardcast.errors import logger, setting
from wardcast.request.other_jobs import DesignOptions
from wardcast.runtime.files import together, write_table, write_text
from wardcast.runtime.folders import claim, write_record
from wardcast.runtime.keywords import takes
from wardcast.runtime.parallel import Workers
from wardcast.simulation.diversity import LEAST_PEAK
from wardcast.simulation.mobility import PATTERNS
from wardcast.simulation.running import check_engine
from wardcast.simulation.searches import Design, run_search
from wardcast.simulation.suite import STUDY_SCALINGS, Suite

_log = logger(__name__)
_YEAR = 365


@takes(DesignOptions)
def design(search: str = DesignOptions.search, distance: str = DesignOptions.distance, **options: Any) -> Design:
    """Search for the four parameters whose scalings give the most diverse curves of hospital occupancy.

    Each outbreak lasts a year, under constant mobility, from 10 initial infections. With `out`, a stopped call resumes.
    """
    asked = DesignOptions(search=search, distance=distance, **options)
    world = {key: getattr(asked, key) for key in ("engine", "population", "seed", "replicates")}
    suite = Suite.check(world | {"days": _YEAR}, "The options")
    check_engine(suite)
    steps = asked.steps if search == "mcmc" else None
    settings = {"search": search, "distance": distance, "squared": bool(asked.squared), "steps": steps}
    settings |= suite.model_dump(include=set(world))
    with claim(folder := asked.out, "design", settings) as parts:
        result = run_search(asked, suite, Workers(asked.jobs, asked.scheduler), parts)
        if (share := result.ranking["died_out"].to_numpy().mean()) > 0.5:
            _log.warning(
                f"{share:.0%} of the outbreaks never filled {LEAST_PEAK} beds and were left out, so the ranking says "
                f"little. Use a larger {setting('population')}."
            )
        if folder is not None:
            _publish(result, settings, folder)
    return result


def _publish(result: Design, settings: dict[str, Any], folder: Path) -> None:
    from wardcast.reporting.report.design_page import write_design_report

    with together():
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
