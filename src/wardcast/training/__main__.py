"""`python -m wardcast.training`: simulate outbreaks, fit the daily and the weekly network, and write their weights."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from wardcast.errors import InputError
from wardcast.training.recipes import train


class Cadence(StrEnum):
    DAILY = "daily"
    WEEKLY = "weekly"


def command(
    out: Annotated[Path, typer.Option(help="The folder for daily.npz and weekly.npz.")],
    seed: Annotated[int, typer.Option(help="The shipped weights have seed 0.")] = 0,
    only: Annotated[Cadence | None, typer.Option(help="Train one of the two networks.")] = None,
    effort: Annotated[float, typer.Option(min=1e-4, max=4, help="Scales the examples and the steps.")] = 1.0,
) -> None:
    """Train the networks behind `learned` and `auto` on simulated outbreaks."""
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    cadences = {None: (1, 7), Cadence.DAILY: (1,), Cadence.WEEKLY: (7,)}[only]
    try:
        for path in train(out, cadences, seed, effort):
            typer.echo(path)
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(2) from None


if __name__ == "__main__":
    typer.run(command)
