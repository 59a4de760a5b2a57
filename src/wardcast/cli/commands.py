"""Each command takes its arguments, calls its job and shows the result. Jobs are imported late, for a quick help."""

import sys
import threading
import webbrowser
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import wardcast
from wardcast.cli.flags import with_flags
from wardcast.cli.terminal import encode_output, plain, say, show_table
from wardcast.errors import InputError, setting
from wardcast.phrases import as_argument, counted
from wardcast.request import other_jobs
from wardcast.request.requests import BacktestRequest, ForecastRequest

_BEST_SETS_SHOWN = 10
_MOST_LOCATIONS_SHOWN = 150
_DATA = "A table of counts: CSV, TSV, Parquet or xlsx; - for standard input; or a database's URL."
SavedData = Annotated[str | None, Argument(metavar="[DATA]", help=f"{_DATA} Saved settings may name it.")]
Data = Annotated[str, Argument(metavar="DATA", help=_DATA)]


@with_flags(ForecastRequest)
def forecast(
    data: SavedData = None,
    **given: Any,
) -> None:
    """Forecast the next weeks from the end of your data."""
    from wardcast.cli import sentences
    from wardcast.jobs.outlook import run_forecast

    request = ForecastRequest.of(data=data, **given)
    if is_piped := "-" in map(str, (request.out, request.paths, request.summary)):
        encode_output(encoding="utf-8")  # like the files, whatever the terminal's encoding
    ahead = run_forecast(request)
    with redirect_stdout(sys.stderr if is_piped else sys.stdout):
        sentences.show_forecasts(ahead.founded.projections, tables=request.out is None or request.capacity is not None)
        sentences.show_what_ifs(ahead.founded.scenarios)
        if request.track_record:
            model, calibrated = ahead.projections[0].model, request.intervals == "calibrated"
            print(plain(sentences.describe_track_record(model, ahead.founded.track_record, calibrated)))
    if request.briefing:
        say(f"Briefing: {request.briefing}")
    if request.save_settings:
        say(f"Next time: wardcast forecast --settings {as_argument(str(request.save_settings))}")


def app(
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="The port; 0 takes any free one.")] = 0,
    browser: Annotated[bool, Option(help="Open the page in your browser.")] = True,
) -> None:
    """Open a page on this machine: drop a spreadsheet, get the briefing."""
    from wardcast.app.server import serve

    def announce(address: str) -> None:
        print(address, flush=True)
        say("Wardcast is at that address, on this machine only. Leave this window open; Ctrl-C stops it.")
        if browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(port, announce)
    say("Stopped.")


@with_flags(BacktestRequest)
def backtest(data: SavedData = None, **given: Any) -> None:
    """Rank models on the past of your own data."""
    from wardcast.cli.rankings import show_check, show_leaderboard
    from wardcast.jobs.backtest import run_backtest

    request = BacktestRequest.of(data=data, **given)
    if request.out is None:
        raise InputError(f"{setting('out')}: is missing. Name a folder for the results.")
    run, check, folder = run_backtest(request)
    assert folder
    show_leaderboard(run)
    if check is not None:
        show_check(check)
    say(f"Report: {folder / 'report.html'}")


@with_flags(other_jobs.StudyOptions, without=other_jobs.NOT_IN_A_STUDY)
def study(
    settings: Annotated[
        str | None,
        Argument(metavar="[STUDY.toml]", help="A study file, a suite file or a preset.  [default: the 324 pandemics]"),
    ] = None,
    **given: Any,
) -> None:
    """Rank models over hundreds of simulated pandemics."""
    from wardcast.cli.rankings import show_top

    out = given.setdefault("out", Path("runs", "quick" if given.get("quick") else "study"))
    show_top(wardcast.study(settings, **given))
    say(f"Every model at each horizon: {out / 'leaderboard.csv'}")
    say(f"Report: {out / 'report.html'}")


@with_flags(other_jobs.SimulateOptions, required=["out"])
def simulate(
    suite: Annotated[str, Argument(metavar="PRESET|SUITE.toml", help="study, pandemic1, pandemic2, or a suite file.")],
    **given: Any,
) -> None:
    """Simulate outbreaks, and write them as a series table."""
    table = wardcast.simulate(suite, **given)
    count = table["series"].n_unique()
    print(f"{given['out']}: {counted(count, 'outbreak')} of {table.n_unique(['series', 'date']) // count} days")


@with_flags(other_jobs.DesignOptions, required=["out"])
def design(**given: Any) -> None:
    """Find the four parameters that make the most diverse suite."""
    ranking, options, out = wardcast.design(**given).ranking, other_jobs.DesignOptions(**given), given["out"]
    spread = ["diversity_sd", "best_rank", "worst_rank"] if options.replicates > 1 else []
    if options.search == "one-at-a-time":
        best = ranking.filter(rank=1).select("distance", "parameters", "diversity", *spread)
        show_table(best, "The four most diverse outbreaks under each distance")
    else:
        best, squared = (
            ranking.head(_BEST_SETS_SHOWN).select("rank", "parameters", "diversity", *spread),
            options.squared,
        )
        show_table(best, f"The most diverse of {ranking.height} sets under {'squared ' * squared}{options.distance}")
    say(f"The report is {out / 'report.html'}, and the best set's suite is {out / 'suite.toml'}.")


@with_flags(other_jobs.ScoreOptions)
def score(
    forecasts: Annotated[
        str, Argument(metavar="FORECASTS", help="A forecast table, a hubverse file, or a folder of them.")
    ],
    data: Annotated[
        str | None, Argument(metavar="[DATA]", help="The observations. Nixtla's cross-validation table has its own.")
    ] = None,
    **given: Any,
) -> None:
    """Score forecasts made elsewhere."""
    from wardcast.cli.rankings import show_leaderboard

    show_leaderboard(wardcast.score(forecasts, data, **given))


@with_flags(other_jobs.CurveOptions, required=["out"])
def curves(
    data: Annotated[str, Argument(metavar="DATA", help="Counts by location and by date or numeric time.")], **given: Any
) -> None:
    """Fit a mixed-effects curve model across locations."""
    result = wardcast.curves(data, **given)
    show_table(result.effects, "Fixed effects")
    if result.parameters.height <= _MOST_LOCATIONS_SHOWN:
        show_table(result.parameters, "Parameters by location")
    print(f"Objective {result.objective:.4f}; {'converged' if result.converged else 'did not converge'}.")
    say(f"Wrote the tables and curves.png to {given['out']}")


@with_flags(other_jobs.ReportOptions)
def report(
    folder: Annotated[
        Path, Argument(metavar="DIR", help="The results of study, backtest, score, hub score or design.")
    ],
    **given: Any,
) -> None:
    """Redraw a run's report, and write its figures."""
    print(page := wardcast.report(folder, **given))
    if "figures" in given:
        print(page.with_name("figures"))


def models() -> None:
    """List the models."""
    show_table(wardcast.models())
