"""`wardcast score`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wardcast.cli import terminal
from wardcast.cli.reading_options import reads_data

if TYPE_CHECKING:
    from wardcast.reading import Layout

Baseline = Annotated[
    str | None,
    Option(metavar="MODEL", help="What relative_wis is relative to.  [default: moving_average, or *baseline*]"),
]
Weights = Annotated[
    str | None,
    Option(metavar="LIST", help="Other weights in the WIS, by interval in percent, as in median=0,95=1,others=0."),
]
OptionalOut = Annotated[Path | None, Option("--out", metavar="DIR", help="A folder for the tables and the report.")]


@reads_data
def command(
    forecasts: Annotated[
        str, Argument(metavar="FORECASTS", help="A forecast table, a hubverse file, or a folder of them.")
    ],
    data: Annotated[str, Argument(metavar="DATA", help="The observations.")],
    out: OptionalOut = None,
    baseline: Baseline = None,
    weights: Weights = None,
    forecast_target: Annotated[
        str | None, Option(metavar="NAME", help="Which target to score, where hubverse files hold several.")
    ] = None,
    *,
    layout: Layout,
) -> None:
    """Score forecasts made elsewhere."""
    from wardcast.jobs.score import score
    from wardcast.reading import read_series

    run = score(
        forecasts,
        read_series(data, layout),
        forecast_target=forecast_target,
        baseline=baseline,
        weights=weights,
        date_order=layout.date_order,
        out=out,
    )
    terminal.show_leaderboard(run)
