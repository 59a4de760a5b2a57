from __future__ import annotations

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from wardcast.cli import options, terminal
from wardcast.cli.reading_options import reads_data

if TYPE_CHECKING:
    from wardcast.reading import Layout


@reads_data
def command(
    data: options.Data,
    layout: Layout,
    model: Annotated[str, Option(metavar="NAME", help="A model's name, or file.py:Class.")] = "auto",
    horizons: Annotated[str | None, Option(metavar="STEPS", help="Steps ahead.  [default: 1:14; weekly: 1:4]")] = None,
    capacity: Annotated[float | None, Option(metavar="N", help="Give the chance of a count above N.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw it: .html, .svg, .png or .pdf.")] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="Write all the quantiles: .csv, .parquet, or - for standard output.")
    ] = None,
    track_record: Annotated[bool, Option(help="Also try the model on the last half year.")] = True,
    intervals: options.Intervals = "prediction",
    members: options.Members = None,
    weights: options.Weights = None,
    population: options.Population = None,
    pool: options.Pool = None,
    time_limit: options.TimeLimit = 60,
    seed: options.Seed = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Forecast the next weeks from the end of your data."""
    from wardcast.backtesting.lineup import Selection
    from wardcast.cli import outlook
    from wardcast.files import CHART_ENDINGS, check_ending, escape_formulas, refuse_overwriting, write_table
    from wardcast.jobs.forecast import forecast
    from wardcast.jobs.inputs import load_observations, load_weights
    from wardcast.jobs.track_record import try_on_past
    from wardcast.parallel import Workers
    from wardcast.reading import read_series

    piped = str(out) == "-"
    if out and not piped:
        check_ending(out)
        refuse_overwriting(out, data, layout.covariates)
    if plot:
        check_ending(plot, CHART_ENDINGS)
    observations = load_observations(read_series(data, layout), None, population)
    forecasts = forecast(
        observations,
        model,
        horizons=horizons,
        capacity=capacity,
        intervals=intervals,
        members=members,
        weights=weights,
        pool=pool,
        seed=seed or 0,
        time_limit=time_limit,
        jobs=jobs,
        scheduler=scheduler,
    )
    if piped:
        print(escape_formulas(forecasts).write_csv(), end="")
    elif out:
        write_table(forecasts, out)
    if plot:
        from wardcast.reporting.forecast_chart import forecast_chart
        from wardcast.reporting.style import save_chart

        save_chart(forecast_chart(observations, forecasts, capacity), plot)
    with redirect_stdout(sys.stderr if piped else sys.stdout):
        outlook.show_forecasts(observations, forecasts, capacity, tables=out is None or capacity is not None)
        if track_record:
            selection = Selection([model], intervals, members, load_weights(weights), time_limit)
            steps = forecasts["horizon"].unique().sort().to_numpy()
            record = try_on_past(observations, selection, steps, Workers(jobs, scheduler), pool, seed or 0)
            print(
                terminal.plain(outlook.describe_track_record(forecasts["model"][0], record, intervals == "calibrated"))
            )
