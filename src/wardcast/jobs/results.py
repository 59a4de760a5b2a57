"""The end of every job that scores forecasts: rank them, and write the folder with its report."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import polars as pl

from wardcast.data.forecasts import BASELINE
from wardcast.data.observations import Observations
from wardcast.errors import logger
from wardcast.runs import Run
from wardcast.runtime import progress
from wardcast.scoring import leaderboard

_log = logger(__name__)


def assemble_run(
    kind: str,
    settings: dict[str, Any],
    observations: Observations,
    forecasts: pl.LazyFrame,
    scores: pl.DataFrame,
    baseline: str = BASELINE,
) -> Run:
    if observations.suppressed is not None:
        bounds = observations.suppressed.rename({"date": "target_date"})
        if share := scores.join(bounds, on=bounds.columns, how="semi").height / max(scores.height, 1):
            _log.warning(
                f"{share:.1%} of the scores are against the middle of a suppressed count's bounds, as the count is "
                "unknown. Those scores and their coverage are only rough."
            )
    return Run(kind, settings, observations, forecasts, scores, leaderboard(scores, baseline), baseline)


def publish(run: Run, folder: Path | None) -> None:
    """Write the run into a folder held by `folders.claim`, if there is one."""
    if folder is None:
        return
    # The tables are written by Polars' own threads, while this one imports Altair and draws.
    with progress.track("Writing the report", 2) as advance, ThreadPoolExecutor(1) as background:
        saving = background.submit(run.save, folder)
        from wardcast.reporting.report.page import write_report

        write_report(run, folder)
        advance(1)
        saving.result()
        advance(1)
