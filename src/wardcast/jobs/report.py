"""Redrawing a finished folder's report, and writing its charts as files."""

import os
from dataclasses import astuple
from pathlib import Path
from typing import Any

from wardcast.errors import InputError, change, setting, suggest
from wardcast.reporting.report.design_page import design_charts, write_design_report
from wardcast.reporting.report.figures import save_charts, write_figures
from wardcast.reporting.report.page import write_report
from wardcast.request.other_jobs import ReportOptions
from wardcast.runs import Run
from wardcast.runtime.folders import read_record
from wardcast.runtime.keywords import takes

_FORMATS = ("svg", "png", "pdf")


@takes(ReportOptions)
def report(run: Run | str | os.PathLike[str], **options: Any) -> Path:
    """Write `report.html`, and return its path. The leaderboard comes with the figures, as Markdown and LaTeX.

    Args:
        run: A run, or a folder made by `study`, `backtest`, `score`, `hub score` or `design`.
    """
    figures, horizon, out = astuple(ReportOptions(**options))
    if figures is not None and figures not in _FORMATS:
        raise InputError(f"{setting('figures')}: '{figures}' is not a format. {suggest(str(figures), _FORMATS)}")
    if horizon is not None and figures is None:
        raise InputError(
            f"{setting('horizon')} picks the figures to write; the page has its own menu. Add {change(figures='svg')}."
        )
    if isinstance(run, Run):
        if out is None:
            raise InputError(f"A run in memory has no folder for its report. Give one as {setting('out')}.")
        return _report_run(run, Path(out), figures, horizon)

    source, folder = Path(run), Path(run if out is None else out)
    record = read_record(source)
    if record.get("kind") != "design" or not record.get("complete"):
        return _report_run(Run.open(source), folder, figures, horizon)
    if horizon is not None:
        raise InputError(f"{source}: a design has no horizons. Leave out {setting('horizon')}.")
    if figures is not None:
        save_charts(design_charts(source), folder / "figures", figures)
    return write_design_report(source, folder)


def _report_run(run: Run, folder: Path, figures: str | None, horizon: int | None) -> Path:
    if figures is not None:
        write_figures(run, folder / "figures" / ("" if horizon is None else f"horizon-{horizon}"), figures, horizon)
    return write_report(run, folder)
