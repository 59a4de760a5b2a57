from __future__ import annotations

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from wardcast.cli import options, terminal
from wardcast.cli.plan_options import makes_plan
from wardcast.cli.reading_options import reads_data
from wardcast.errors import InputError

if TYPE_CHECKING:
    from wardcast.reading import ReadingOptions

_TABLE = ".csv, .parquet, or - for standard output."


@reads_data
@makes_plan("origins", "min_level", "redo")
def command(
    data: options.Data,
    layout: ReadingOptions,
    model: options.Model = "auto",
    capacity: options.Capacity = None,
    total: Annotated[bool, Option("--total", help="Also the sum of all the series, and of each group.")] = False,
    measures: Annotated[list[str] | None, Option(metavar="A,B", help="Forecast these columns too.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw it: .html, .svg, .png or .pdf.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help=f"Write all the quantiles: {_TABLE}")] = None,
    paths: Annotated[Path | None, Option(metavar="FILE", help=f"Write joint sample paths: {_TABLE}")] = None,
    summary: Annotated[Path | None, Option(metavar="FILE", help=f"Write the planning figures: {_TABLE}")] = None,
    briefing: Annotated[Path | None, Option(metavar="FILE", help="Write the page for a manager: .html.")] = None,
    track_record: Annotated[bool, Option(help="Also try the model on the last half year.")] = True,
    population: options.Population = None,
    *,
    plan: dict[str, Any],
) -> None:
    """Forecast the next weeks from the end of your data."""
    from wardcast.cli import sentences
    from wardcast.jobs.inputs import read_for_planning
    from wardcast.jobs.outlook import outlook
    from wardcast.runtime.files import CHART_ENDINGS, TABLE_ENDINGS, write_table

    files = {"forecasts": out, "paths": paths, "summary": summary}
    outputs = [*((path, TABLE_ENDINGS) for path in files.values()), (plot, CHART_ENDINGS), (briefing, (".html",))]
    _check_outputs(outputs, data, layout.covariates, capacity)
    wanted: dict[str, Any] = {"capacity": capacity, "measures": measures or ()}
    ahead = outlook(
        read_for_planning(data, layout, **wanted), model, total=total, population=population, **wanted, **plan
    )
    # Everything is made before anything is written, so that a refusal leaves no part of the results behind.
    tables = {path: getattr(ahead, name) for name, path in files.items() if path}
    target = ahead.projections[0]
    if briefing:
        ahead.write_briefing(briefing)
    for path, table in tables.items():
        if _is_piped(path):
            terminal.pipe(table)
        else:
            write_table(table, path)
    if plot:
        from wardcast.reporting.charts.forecast import forecast_chart
        from wardcast.reporting.charts.style import save_chart

        save_chart(forecast_chart(target.with_totals, target.with_nowcast, target.lowest_capacities), plot)
    with redirect_stdout(sys.stderr if any(map(_is_piped, tables)) else sys.stdout):
        for projection in ahead.projections:
            sentences.show_forecasts(projection, tables=out is None or capacity is not None)
        if track_record:
            calibrated = plan.get("intervals") == "calibrated"
            print(terminal.plain(sentences.describe_track_record(target.model, ahead.track_record, calibrated)))
    if briefing:
        terminal.say(f"Briefing: {briefing}")


def _is_piped(path: Path) -> bool:
    return str(path) == "-"


def _check_outputs(outputs: list[tuple[Path | None, tuple[str, ...]]], *inputs: object) -> None:
    """Each is given with the endings that it may have."""
    from wardcast.runtime.files import TABLE_ENDINGS, check_ending, refuse_overwriting

    taken = set()
    for path, endings in outputs:
        if path is None:
            continue
        if not (_is_piped(path) and endings == TABLE_ENDINGS):
            check_ending(path, endings)
            refuse_overwriting(path, *inputs)
        if path.resolve() in taken:
            raise InputError(f"{path}: is named for two outputs, and one would be lost. Give each its own file.")
        taken.add(path.resolve())
