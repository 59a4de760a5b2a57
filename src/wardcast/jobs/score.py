"""Scoring forecasts that were made elsewhere."""

from pathlib import Path

from wardcast.jobs.outside_forecasts import choose_baseline, digest, score_rows
from wardcast.jobs.results import assemble_run, publish
from wardcast.reading import DataSource, ReadingOptions, read_series
from wardcast.reading.forecasts.tables import read_forecasts
from wardcast.runs import Run
from wardcast.runtime.folders import claim, fingerprint
from wardcast.scoring import IntervalWeights
from wardcast.scoring.weights import WisWeights


def score(
    forecasts: DataSource,
    data: DataSource,
    *,
    target: str | None = None,
    forecast_target: str | None = None,
    baseline: str | None = None,
    weights: WisWeights | None = None,
    date_order: str | None = None,
    out: str | Path | None = None,
) -> Run:
    """Score forecasts against what was observed, and rank their models.

    Args:
        forecasts: A forecast table or hubverse model output: a file, a data frame, or a folder of files.
        data: The observations.
        target: The column of `data` that was forecast.
        forecast_target: Which target to score, where hubverse files hold several.
        baseline: The model that `relative_wis` is relative to. By default `moving_average`, or else the model with
            "baseline" in its name; without either, `relative_wis` is null.
        weights: The WIS's weights where they are not the standard ones, such as `{"median": 0, 95: 1}`.
        date_order: `dmy`, `mdy` or `ymd`, where the forecasts' dates could be read in several ways.
        out: A folder for the tables and the report.
    """
    interval_weights = IntervalWeights.parse(weights)
    observations = read_series(data, ReadingOptions(target=target))
    rows = read_forecasts(forecasts, observations, forecast_target, ReadingOptions(date_order=date_order))
    table, scores = score_rows(rows, observations, interval_weights)
    del rows
    baseline = choose_baseline(scores["model"].unique().sort().to_list(), baseline)
    settings = {
        "baseline": baseline,
        "weights": interval_weights.as_settings(),
        "data": fingerprint(observations.frame),
        "forecasts": digest(scores),
    }
    run = assemble_run("score", settings, observations, table, scores=scores, baseline=baseline)
    folder = None if out is None else Path(out)
    with claim(folder, run.kind, settings):
        publish(run, folder)
    return run
