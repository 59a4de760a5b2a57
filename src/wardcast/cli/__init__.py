"""The command line: arguments, progress and messages. Commands import their jobs late, so `--help` stays quick."""

import sys

import typer

from wardcast.cli import terminal
from wardcast.errors import InputError

app = typer.Typer(
    help="Forecast hospital load in an epidemic, and find out which forecaster to trust.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _common() -> None:
    pass


def main(arguments: list[str] | None = None) -> None:
    try:
        with terminal.attached():
            app(arguments, prog_name="wardcast")
    except InputError as error:
        terminal.say(f"Error: {error}")
        sys.exit(2)
