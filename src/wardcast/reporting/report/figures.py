"""A run's charts and leaderboard as files for a paper."""

from collections.abc import Mapping
from pathlib import Path

from wardcast.reporting.charts.series import fans
from wardcast.reporting.charts.style import Chart, save_chart
from wardcast.reporting.report.catalogue import BY_HORIZON, WHOLE_RUN, available, views
from wardcast.reporting.report.tables import leaderboard_table
from wardcast.runs import Run
from wardcast.runtime import progress
from wardcast.runtime.files import together, write_text


@together()
def write_figures(run: Run, folder: Path, ending: str, horizon: int | None) -> None:
    """Every chart of the run and its leaderboards; or, given a horizon, those that show that horizon alone."""
    boards = [leaderboard_table(run, view) for view in (views(run) if horizon is None else [horizon])]
    write_text("\n".join(board.markdown() for board in boards), folder / "leaderboard.md")
    tabulars = "\n\\bigskip\n\n".join(board.latex() for board in boards)
    write_text(f"% Needs \\usepackage{{booktabs}}\n{tabulars}", folder / "leaderboard.tex")
    shared = available((*WHOLE_RUN, fans), run) if horizon is None else {}
    save_charts(available(BY_HORIZON, run, horizon) | shared, folder, ending)


@together()
def save_charts(charts: Mapping[str, Chart], folder: Path, ending: str) -> None:
    with progress.track("Drawing the figures", len(charts)) as advance:
        for name, chart in charts.items():
            save_chart(chart, folder / f"{name}.{ending}")
            advance(1)
