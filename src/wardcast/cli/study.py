from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from wardcast.cli import options, terminal
from wardcast.cli.simulate import Engine, Population


def command(
    settings: Annotated[
        str | None,
        Argument(metavar="[STUDY.toml]", help="A study file, a suite file or a preset.  [default: the 324 pandemics]"),
    ] = None,
    quick: Annotated[bool, Option("--quick", help="A small version, in seconds.")] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="The folder for the results.  [default: runs/study or runs/quick]")
    ] = None,
    models: Annotated[str | None, Option(metavar="A,B", help="Names, groups or file.py:Class.  [default: all]")] = None,
    noise: Annotated[
        str | None, Option(metavar="A,B", help="Show the models each outbreak at these levels: none, mild, heavy.")
    ] = None,
    origins: Annotated[str | None, Option(metavar="A:B:STEP", help="Days seen.  [default: 20::20]")] = None,
    horizons: Annotated[str | None, Option(metavar="STEPS", help="Days ahead.  [default: 7,14]")] = None,
    min_level: Annotated[
        float | None, Option(min=0, metavar="N", help="Leave out origins whose last value is lower.  [default: 10]")
    ] = None,
    intervals: Annotated[str | None, options.INTERVALS] = None,
    members: options.Members = None,
    engine: Engine = None,
    only: Annotated[str | None, Option(metavar="GLOB", help="Only these outbreaks, such as 'lockdown-*'.")] = None,
    population: Population = None,
    seed: options.Seed = None,
    time_limit: options.TimeLimit = 60,
    redo: options.Redo = "",
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Rank models over hundreds of simulated pandemics."""
    from wardcast.jobs.study import study

    out = out or Path("runs", "quick" if quick else "study")
    run = study(
        settings,
        models,
        quick=quick,
        noise=noise,
        origins=origins,
        horizons=horizons,
        min_level=min_level,
        intervals=intervals,
        members=members,
        engine=engine,
        only=only,
        population=population,
        seed=seed,
        time_limit=time_limit,
        out=out,
        redo=redo,
        jobs=jobs,
        scheduler=scheduler,
    )
    terminal.show_leaderboard(run)
    terminal.say(f"Report: {out / 'report.html'}")
