from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from wardcast.cli import options, terminal
from wardcast.cli.plan_options import makes_plan
from wardcast.cli.reading_options import reads_data

if TYPE_CHECKING:
    from wardcast.reading import ReadingOptions


@reads_data
@makes_plan()
def command(
    data: options.Data,
    out: options.OutFolder,
    layout: ReadingOptions,
    models: Annotated[
        str | None,
        Option(metavar="A,B", help="Names, groups or file.py:Class.  [default: auto,classic,ensemble_median]"),
    ] = None,
    capacity: options.Capacity = None,
    population: options.Population = None,
    *,
    plan: dict[str, Any],
) -> None:
    """Rank models on the past of your own data."""
    from wardcast.cli.rankings import show_check, show_leaderboard
    from wardcast.engine.plan import Plan
    from wardcast.engine.schedule import choose_horizons
    from wardcast.errors import InputError
    from wardcast.jobs.backtest import backtest
    from wardcast.jobs.check_planning import check_planning, require_every_step
    from wardcast.jobs.inputs import read_for_planning
    from wardcast.reading.variables.capacities import read_capacities
    from wardcast.runtime.files import write_table

    if capacity is None and "draws" in plan:
        raise InputError("--draws is for the planning figures. Add --capacity, or drop the flag.")
    observations, draws = read_for_planning(data, layout, capacity), plan.pop("draws", Plan.draws)
    if capacity is not None:  # what the check would refuse is refused before the work
        plan["horizons"] = choose_horizons(plan.get("horizons"), observations, daily="1:14")
        require_every_step(plan["horizons"])
        read_capacities(capacity, observations)
        Plan({}, draws=draws)
    run = backtest(observations, models, population=population, out=out, **plan)
    show_leaderboard(run)
    if capacity is not None:
        check = check_planning(run, capacity, draws=draws)
        write_table(check.cases, out / "planning.csv")
        show_check(check)
    terminal.say(f"Report: {out / 'report.html'}")
