"""Redrawing a finished folder's report, and writing its charts as files."""

import os
from dataclasses import astuple
from pathlib import Path
from typing import Any

from wardcast.errors import InputError, change, setting
from wardcast.reporting.report.design_page import design_charts, write_design_report
from wardcast.reporting.report.figures import save_charts, write_figures
from wardcast.reporting.report.page import write_report
from wardcast.request.other_jobs import ReportOptions
from wardcast.runs import Run
from wardcast.runtime.folders import read_record
from wardcast.runtime.keywords import takes
from wardcast.runtime.paths import user_path


@takes(ReportOptions)
def report(run: Run | str | os.PathLike[str], **options: Any) -> Path:
    """Write `report.html`, and return its path. The leaderboard comes with the figures, as Markdown and LaTeX.

    Args:
        run: A run, or a folder made by `study`, `backtest`, `score`, `hub score` or `design`.
    """
    figures, horizon, out = astuple(ReportOptions(**options))
    if horizon is not None and figures is None:
        raise InputError(
            f"{setting('horizon')} picks the figures to write; the page has its own menu. Add {change(figures='svg')}."
        )
    if not isinstance(run, Run):
        source, out = user_path(run), out or user_path(run)
        if (record := read_record(source)).get("kind") == "design" and record.get("complete"):
            if horizon is not None:
                raise InputError(f"{source}: a design has no horizons. Leave out {setting('horizon')}.")
            if figures is not None:
                save_charts(design_charts(source), out / "figures", figures)
            return write_design_report(source, out)
        run = Run.open(source)
    if out is None:
        raise InputError(f"A run in memory has no folder for its report. Give one as {setting('out')}.")
    if figures is not None:
        write_figures(run, out / "figures" / ("" if horizon is None else f"horizon-{horizon}"), figures, horizon)
    return write_report(run, out)
