"""`wardcast score`, `curves`, `report` and `models`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import wardcast
from wardcast.cli.flags import with_flags
from wardcast.cli.terminal import say, show_table
from wardcast.request.other_jobs import CurveOptions, ReportOptions, ScoreOptions

_MOST_ROWS = 150


@with_flags(ScoreOptions)
def score(
    forecasts: Annotated[
        str, Argument(metavar="FORECASTS", help="A forecast table, a hubverse file, or a folder of them.")
    ],
    data: Annotated[str, Argument(metavar="DATA", help="The observations.")],
    **given: Any,
) -> None:
    """Score forecasts made elsewhere."""
    from wardcast.cli.rankings import show_leaderboard

    show_leaderboard(wardcast.score(forecasts, data, **given))


@with_flags(CurveOptions, required=["out"])
def curves(
    data: Annotated[str, Argument(metavar="DATA", help="Counts by location and by date or numeric time.")], **given: Any
) -> None:
    """Fit a mixed-effects curve model across locations."""
    result = wardcast.curves(data, **given)
    show_table(result.effects, "Fixed effects")
    if result.parameters.height <= _MOST_ROWS:
        show_table(result.parameters, "Parameters by location")
    print(f"Objective {result.objective:.4f}; {'converged' if result.converged else 'did not converge'}.")
    say(f"Wrote the tables and curves.png to {given['out']}")


@with_flags(ReportOptions)
def report(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The results of study, backtest, score, hub score or design.")
    ],
    **given: Any,
) -> None:
    """Redraw a run's report, and write its figures."""
    print(page := wardcast.report(folder, **given))
    if "figures" in given:
        print(page.with_name("figures"))


def models() -> None:
    """List the models."""
    show_table(wardcast.models())
