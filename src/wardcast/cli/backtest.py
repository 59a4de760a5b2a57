from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Option

from wardcast.cli import options, terminal
from wardcast.cli.reading_options import reads_data

if TYPE_CHECKING:
    from wardcast.reading import Layout


@reads_data
def command(
    data: options.Data,
    out: options.OutFolder,
    layout: Layout,
    models: Annotated[
        str | None,
        Option(metavar="A,B", help="Names, groups or file.py:Class.  [default: auto,classic,ensemble_median]"),
    ] = None,
    origins: Annotated[
        str | None,
        Option(metavar="A:B:STEP", help="Observations seen; no B means to the end.  [default: 20::20; weekly: 20::4]"),
    ] = None,
    horizons: Annotated[str | None, Option(metavar="STEPS", help="Steps ahead.  [default: 7,14; weekly: 1:4]")] = None,
    min_level: Annotated[float, Option(min=0, metavar="N", help="Leave out origins whose last value is lower.")] = 0,
    intervals: options.Intervals = "prediction",
    members: options.Members = None,
    weights: options.Weights = None,
    population: options.Population = None,
    pool: options.Pool = None,
    time_limit: options.TimeLimit = 60,
    seed: options.Seed = None,
    redo: options.Redo = "",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Rank models on the past of your own data."""
    from wardcast.jobs.backtest import backtest
    from wardcast.reading import read_series

    run = backtest(
        read_series(data, layout),
        models,
        origins=origins,
        horizons=horizons,
        min_level=min_level,
        intervals=intervals,
        members=members,
        weights=weights,
        population=population,
        pool=pool,
        seed=seed or 0,
        time_limit=time_limit,
        out=out,
        redo=redo,
        jobs=jobs,
        scheduler=scheduler,
    )
    terminal.show_leaderboard(run)
    terminal.say(f"Report: {out / 'report.html'}")
