from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wardcast.cli import terminal
from wardcast.cli.options import OutFolder
from wardcast.cli.reading_options import reads_data

if TYPE_CHECKING:
    from wardcast.reading import ReadingOptions

_MOST_ROWS = 150


@reads_data
def command(
    data: Annotated[
        str, Argument(metavar="DATA", help="Counts by location and date, or by location and numeric time.")
    ],
    out: OutFolder,
    layout: ReadingOptions,
    spec: Annotated[
        Path | None,
        Option(metavar="SPEC.toml", help="The model.  [default: an error function through log cumulative counts]"),
    ] = None,
) -> None:
    """Fit a mixed-effects curve model across locations."""
    from wardcast.jobs.curves import fit_curves

    result = fit_curves(data, spec, layout, out)
    terminal.show_table(result.effects, "Fixed effects")
    if result.parameters.height <= _MOST_ROWS:
        terminal.show_table(result.parameters, "Parameters by location")
    print(f"Objective {result.objective:.4f}; {'converged' if result.converged else 'did not converge'}.")
    terminal.say(f"Wrote the tables and curves.png to {out}")
