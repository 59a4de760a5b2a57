"""`python -m wardcast.training`: simulate outbreaks, fit the daily and weekly networks, and write their weights."""

import logging
from pathlib import Path
from typing import Annotated, Literal

import typer

from wardcast.errors import InputError, import_extra, logger
from wardcast.forecasters.network.model import WEIGHT_FILES, write_weights
from wardcast.runtime.files import replacing
from wardcast.runtime.paths import user_path
from wardcast.runtime.threads import one_thread
from wardcast.training.examples import make_examples
from wardcast.training.hyperparameters import BY_CADENCE, NETWORKS

_log = logger(__name__)


def train(folder: Path, step_days: int, seed: int, effort: float) -> Path:
    """Train and write one cadence's networks, on one thread so that the result depends on the seed alone."""
    import_extra("torch", "train", "Training")
    from wardcast.training.fitting import fit

    settings, path = BY_CADENCE[step_days].scaled(effort), folder / WEIGHT_FILES[step_days]
    with replacing(path) as scratch, one_thread():  # a folder that cannot be written to shows before the training
        networks = []
        for own_seed in range(NETWORKS * seed, NETWORKS * (seed + 1)):
            _log.info("%s: simulating %s examples", path.name, f"{settings.rows:,}")
            networks.append(fit(make_examples(own_seed, step_days, settings.rows), step_days, settings, own_seed))
        write_weights(networks, scratch)
    return path


def command(
    out: Annotated[Path, typer.Option(help="The folder for daily.npz and weekly.npz.")],
    seed: Annotated[int, typer.Option(help="The shipped weights have seed 0.")] = 0,
    only: Annotated[Literal["daily", "weekly"] | None, typer.Option(help="Train one of the two networks.")] = None,
    effort: Annotated[float, typer.Option(min=1e-4, max=4, help="Scales the examples and the steps.")] = 1.0,
) -> None:
    """Train the networks behind `learned` and `auto` on simulated outbreaks."""
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    cadences = {None: (1, 7), "daily": (1,), "weekly": (7,)}[only]
    try:
        for step_days in cadences:
            typer.echo(train(user_path(out), step_days, seed, effort))
    except InputError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(2) from None


if __name__ == "__main__":
    typer.run(command)
