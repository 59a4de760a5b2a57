from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wardcast.cli.options import Baseline, OptionalOut, Weights
from wardcast.cli.reading_options import reads_data

if TYPE_CHECKING:
    from wardcast.reading import ReadingOptions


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
    layout: ReadingOptions,
) -> None:
    """Score forecasts made elsewhere."""
    from wardcast.cli.rankings import show_leaderboard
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
    show_leaderboard(run)
