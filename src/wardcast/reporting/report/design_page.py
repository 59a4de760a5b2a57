"""The report of `design`."""

from pathlib import Path

import polars as pl

from wardcast.reporting.charts.design import (
    design_ranking,
    design_record,
    design_table,
    design_trace,
    diverse_outbreaks,
)
from wardcast.reporting.charts.style import Chart, figure
from wardcast.reporting.markup import REPORT, render_page
from wardcast.reporting.report.catalogue import available
from wardcast.reporting.report.listings import Column, Listing
from wardcast.reporting.wording import listed, number, percent, settings_text
from wardcast.runtime.files import write_text

_LISTED_SETS = 20


def design_charts(folder: Path) -> dict[str, Chart]:
    return available((design_ranking, design_trace, diverse_outbreaks), folder)


def write_design_report(folder: Path, out: Path | None = None) -> Path:
    """Write `report.html` from the folder's tables, there or in `out`, and return its path."""
    settings, ranking = design_record(folder)["settings"], design_table(folder, "ranking.csv")
    chosen = ranking.filter(pl.col("distance") == pl.col("distance").first())
    content = {
        "paragraphs": _answer(chosen, settings.get("search")),
        "facts": {"Search": settings.get("search"), "Distance": chosen["distance"][0], "Sets": f"{chosen.height:,}"},
        "best_sets": _best_sets(ranking),
        "figures": {name: figure(chart) for name, chart in design_charts(folder).items()},
        "settings": settings_text(settings),
    }
    page = (out or folder) / REPORT
    write_text(render_page("design.html", content), page)
    return page


def _answer(ranking: pl.DataFrame, search: str | None) -> list[str]:
    best, middle = ranking.row(0, named=True), ranking["diversity"][ranking.height // 2]
    names = listed(best["parameters"].split(", "))
    if search == "one-at-a-time":
        opening = f"With each parameter doubled alone, the four most diverse outbreaks are {names}."
    else:
        opening = f"Scaling {names} gives the most diverse suite{' that the chain met' * (search == 'mcmc')}."
    margin = f"This set's diversity is {number(best['diversity'])}"
    if ranking.height > 1:
        margin += f", against {number(ranking['diversity'][1])} for the next set and {number(middle)} for the median"
    if best.get("diversity_sd") is None:
        doubt = "This rests on one random draw of each outbreak; another may put other sets first."
    elif best["worst_rank"] == 1:
        doubt = "It came first in every replicate."
    else:
        doubt = f"In single replicates its rank ran from {best['best_rank']:g} to {best['worst_rank']:g}."
    return [opening, f"{margin}. {doubt}"]


def _best_sets(ranking: pl.DataFrame) -> Listing:
    best = ranking.filter(pl.col("rank") <= _LISTED_SETS // ranking["distance"].n_unique())
    columns = {
        "parameters": Column("Parameters"),
        "rank": Column("Rank", wording=str),
        "diversity": Column("Diversity", "The sum of the distances between the set's outbreaks", number),
        "diversity_sd": Column("SD", "Of the diversity, over the replicates", number),
        "died_out": Column("Died out", "The share of the set's outbreaks that never took off", percent),
        "distance": Column("Distance"),
    }
    return Listing.of("The best sets", best, columns)
