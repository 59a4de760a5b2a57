"""A run's report: one HTML file that opens offline."""

from pathlib import Path
from typing import Any

from wardcast.phrases import day_name, horizon_name, step_name
from wardcast.reporting.charts.style import figure
from wardcast.reporting.markup import REPORT, render_page
from wardcast.reporting.ranking.standings import horizons, task_scores
from wardcast.reporting.report.catalogue import BY_HORIZON, WHOLE_RUN, available, views
from wardcast.reporting.report.explorer import explorer_data
from wardcast.reporting.report.tables import fallback_table, leaderboard_table
from wardcast.reporting.report.verdict import verdict
from wardcast.reporting.wording import listed, settings_text
from wardcast.runs import Run
from wardcast.runtime.files import write_text


def write_report(run: Run, folder: Path) -> Path:
    """Write `report.html` in the folder, and return its path."""
    write_text(report_page(run), folder / REPORT)
    return folder / REPORT


def report_page(run: Run) -> str:
    content = {"kind": run.kind, "target": run.observations.target, "settings": settings_text(run.settings)}
    if run.scores.is_empty():
        return render_page("unscored.html", content)
    return render_page("run.html", content | _results(run))


def _results(run: Run) -> dict[str, Any]:
    # Each chart's versions, by the view that shows them. One that all views share has the view None.
    figures: dict[str, dict[str | None, dict[str, Any]]] = {
        name: {None: figure(chart)} for name, chart in available(WHOLE_RUN, run).items()
    }
    choices, boards = {}, {}
    for horizon in views(run):
        view = "all" if horizon is None else str(horizon)
        choices[view] = "All horizons" if horizon is None else horizon_name(horizon, run.observations.step_days)
        boards[view] = leaderboard_table(run, horizon)
        for name, chart in available(BY_HORIZON, run, horizon).items():
            figures.setdefault(name, {})[view] = figure(chart)
    return {
        "verdict": verdict(run),
        "facts": _facts(run),
        "views": choices,
        "boards": boards,
        "task_scores": task_scores(run),
        "figures": figures,
        "fallbacks": fallback_table(run),
        "explorer": explorer_data(run),
    }


def _facts(run: Run) -> dict[str, str]:
    scored, ahead = task_scores(run), horizons(run)
    origins = scored.tasks["origin"].unique().sort()
    first, last = day_name(origins[0]), day_name(origins[-1])
    steps = listed([str(horizon) for horizon in ahead]) if len(ahead) <= 4 else f"{ahead[0]} to {ahead[-1]}"
    return _data_facts(run) | {
        "Models": f"{len(scored.models):,}",
        "Series": f"{scored.tasks['series'].n_unique():,}",
        "Origins": first if first == last else f"{first} to {last}",
        "Horizons": f"{steps} {step_name(run.observations.step_days)}{'s' * (ahead != [1])}",
        "Forecasts scored": f"{run.scores.height:,}",
    }


def _data_facts(run: Run) -> dict[str, str]:
    if run.kind == "study":  # its outbreaks come from no file, and their dates mean nothing
        return {}
    file, days = run.observations.source.file, run.observations.frame["date"].sort()
    dates = f"{day_name(days[0])} to {day_name(days[-1])}"
    return {"Data": f"{file}, {dates}" if file else dates}
