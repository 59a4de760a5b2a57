"""The command line: arguments, progress and messages. Commands import their jobs late, so `--help` stays quick."""

import sys
from typing import Annotated

import typer

from wardcast import __version__
from wardcast.cli import backtest, curves, design, forecast, hub, models, report, score, simulate, study, terminal
from wardcast.errors import InputError

app = typer.Typer(
    help="Forecast hospital load in an epidemic, and find out which forecaster to trust.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in (forecast, backtest, study, score, simulate, design, curves, report, models):
    app.command(module.__name__.rpartition(".")[2])(module.command)
app.add_typer(hub.app, name="hub")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"wardcast {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    try:
        with terminal.attached():
            app(arguments, prog_name="wardcast")
    except InputError as error:
        terminal.say(f"Error: {error}")
        sys.exit(2)
