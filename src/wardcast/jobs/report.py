"""Redrawing a finished folder's report, and writing its charts as files."""

import os
from pathlib import Path

from wardcast.errors import InputError, suggest
from wardcast.reporting.report.design_page import design_charts, write_design_report
from wardcast.reporting.report.figures import save_charts, write_figures
from wardcast.reporting.report.page import write_report
from wardcast.runs import Run
from wardcast.runtime.folders import read_record

_FORMATS = ("svg", "png", "pdf")


def report(
    run: Run | str | os.PathLike[str],
    *,
    figures: str | None = None,
    horizon: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Path:
    """Write `report.html`, and return its path.

    Args:
        run: A run, or a folder made by `study`, `backtest`, `score`, `hub score` or `design`.
        figures: `svg`, `png` or `pdf`, to write every chart to `figures/` too, with the leaderboard as Markdown and
            LaTeX.
        horizon: Make the figures of this horizon alone, in `figures/horizon-N/`.
        out: The folder to write in. By default it is the one given as `run`.
    """
    if figures is not None and figures not in _FORMATS:
        raise InputError(f"--figures: '{figures}' is not a format. {suggest(str(figures), _FORMATS)}")
    if horizon is not None and figures is None:
        raise InputError("--horizon picks the figures to write; the page has its own menu. Add --figures svg.")
    if isinstance(run, Run):
        if out is None:
            raise InputError("A run in memory has no folder for its report. Give one as out=.")
        return _report_run(run, Path(out), figures, horizon)

    source, folder = Path(run), Path(run if out is None else out)
    record = read_record(source)
    if record.get("kind") != "design" or not record.get("complete"):
        return _report_run(Run.open(source), folder, figures, horizon)
    if horizon is not None:
        raise InputError(f"{source}: a design has no horizons. Leave out --horizon.")
    if figures is not None:
        save_charts(design_charts(source), folder / "figures", figures)
    return write_design_report(source, folder)


def _report_run(run: Run, folder: Path, figures: str | None, horizon: int | None) -> Path:
    if figures is not None:
        write_figures(run, folder / "figures" / ("" if horizon is None else f"horizon-{horizon}"), figures, horizon)
    return write_report(run, folder)
