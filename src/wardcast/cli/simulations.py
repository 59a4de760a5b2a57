"""`wardcast study`, `simulate` and `design`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import wardcast
from wardcast.cli.flags import with_flags
from wardcast.cli.terminal import say, show_table
from wardcast.phrases import counted
from wardcast.request.other_jobs import NOT_IN_A_STUDY, DesignOptions, SimulateOptions, StudyOptions

_ROWS_SHOWN = 10


@with_flags(StudyOptions, without=NOT_IN_A_STUDY)
def study(
    settings: Annotated[
        str | None,
        Argument(metavar="[STUDY.toml]", help="A study file, a suite file or a preset.  [default: the 324 pandemics]"),
    ] = None,
    **given: Any,
) -> None:
    """Rank models over hundreds of simulated pandemics."""
    from wardcast.cli.rankings import show_top

    out = given.setdefault("out", Path("runs", "quick" if given.get("quick") else "study"))
    show_top(wardcast.study(settings, **given))
    say(f"Every model at each horizon: {out / 'leaderboard.csv'}")
    say(f"Report: {out / 'report.html'}")


@with_flags(SimulateOptions, required=["out"])
def simulate(
    suite: Annotated[str, Argument(metavar="PRESET|SUITE.toml", help="study, pandemic1, pandemic2, or a suite file.")],
    **given: Any,
) -> None:
    """Simulate outbreaks, and write them as a series table."""
    table = wardcast.simulate(suite, **given)
    count = table["series"].n_unique()
    print(f"{given['out']}: {counted(count, 'outbreak')} of {table.n_unique(['series', 'date']) // count} days")


@with_flags(DesignOptions, required=["out"])
def design(**given: Any) -> None:
    """Find the four parameters that make the most diverse suite."""
    ranking, options, out = wardcast.design(**given).ranking, DesignOptions(**given), given["out"]
    spread = ["diversity_sd", "best_rank", "worst_rank"] if options.replicates > 1 else []
    if options.search == "one-at-a-time":
        best = ranking.filter(rank=1).select("distance", "parameters", "diversity", *spread)
        show_table(best, "The four most diverse outbreaks under each distance")
    else:
        best, squared = ranking.head(_ROWS_SHOWN).select("rank", "parameters", "diversity", *spread), options.squared
        show_table(best, f"The most diverse of {ranking.height} sets under {'squared ' * squared}{options.distance}")
    say(f"The report is {out / 'report.html'}, and the best set's suite is {out / 'suite.toml'}.")
