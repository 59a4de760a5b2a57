"""`wardcast hub forecast`, `hub score` and `hub validate`."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument

import wardcast
from wardcast.cli import terminal
from wardcast.cli.flags import with_flags
from wardcast.cli.help import TaskHelp
from wardcast.errors import InputError
from wardcast.phrases import counted
from wardcast.request.hubs import HubForecastOptions, HubScoreOptions, RoundOptions

app = typer.Typer(help="Work with a hubverse forecast hub.", no_args_is_help=True, rich_markup_mode=None)

HubFolder = Annotated[Path, Argument(metavar="HUB", help="The hub's folder, which holds hub-config.")]


@app.command(cls=TaskHelp)
@with_flags(HubForecastOptions, required=["name", "out"])
def forecast(hub: HubFolder, **given: Any) -> None:
    """Write submissions, each round from the data as they stood then."""
    wardcast.hub.forecast(hub, **given)


@app.command(cls=TaskHelp)
@with_flags(HubScoreOptions)
def score(hub: HubFolder, **given: Any) -> None:
    """Rank a hub's models by relative WIS."""
    run = wardcast.hub.score(hub, **given)
    scale = "after log(1 + x)" if given.get("log") else "on the natural scale (--log for the log scale)"
    shown = "model relative_rps rps log_score relative_wis wis log_wis mae coverage_50 coverage_95 n participation"
    table = run.ranking.select(name for name in (*shown.split(), "crps", "energy_score") if name in run.ranking)
    about = "relative RPS; lower is better" if "rps" in table else f"relative WIS {scale}"
    terminal.show_table(table, f"{run.settings['target']}, all horizons; {about}")


@app.command(cls=TaskHelp)
@with_flags(RoundOptions, without=["start", "end", "data"])
def validate(
    hub: HubFolder,
    files: Annotated[list[Path], Argument(metavar="FILE...", help="Submissions, or metadata files.")],
    **given: Any,
) -> None:
    """Check submissions against the hub's rules, and list every problem."""
    failed = []
    for file in files:
        problems = wardcast.hub.validate(hub, file, **given)
        failed += [f"  {place}: {message}" for place, message in problems.select("place", "message").iter_rows()]
        if problems.is_empty():
            print(f"{file.name}: valid")
    if failed := list(dict.fromkeys(failed)):  # a model's metadata are checked with each of its files
        raise InputError("\n".join([f"the hub would refuse this, for {counted(len(failed), 'problem')}:", *failed]))
