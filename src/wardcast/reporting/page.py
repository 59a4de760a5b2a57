"""A run's report."""

from pathlib import Path

from wardcast.files import write_text
from wardcast.runs import Run


def write_report(run: Run, folder: Path) -> Path:
    """Write `report.html` in the folder, and return its path."""
    path = folder / "report.html"
    write_text(f"<!doctype html><meta charset='utf-8'>{run.leaderboard._repr_html_()}", path)
    return path
