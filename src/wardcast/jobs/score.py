"""Scoring forecasts that were made elsewhere."""

from dataclasses import replace
from typing import Any

from wardcast.data.observations import Observations
from wardcast.jobs.journal import Journal, is_journal
from wardcast.jobs.outside_forecasts import choose_baseline, score_rows, scoring_record
from wardcast.jobs.results import assemble_run, publish
from wardcast.reading import DataSource, ReadingOptions, read_series
from wardcast.reading.forecasts.tables import own_observations, read_forecasts
from wardcast.request.other_jobs import ScoreOptions
from wardcast.runs import Run
from wardcast.runtime.folders import claim
from wardcast.runtime.keywords import takes
from wardcast.runtime.paths import user_path
from wardcast.scoring import IntervalWeights


@takes(ScoreOptions)
def score(forecasts: DataSource, data: DataSource | None = None, **options: Any) -> Run:
    """Score forecasts against what was observed, and rank their models. Without a baseline, `relative_wis` is null.

    Args:
        forecasts: A forecast table, hubverse model output or Nixtla's cross-validation table: a file, a data frame, a
            folder of files, or a journal.
        data: The observations. The reading options are about these, and `date_order` about the forecasts too.
            A cross-validation table needs none, since it has its own.
    """
    asked = ScoreOptions(**options)
    interval_weights, reading = IntervalWeights.parse(asked.weights), ReadingOptions(**asked.given(ReadingOptions))
    reading = replace(reading, date_order=None) if isinstance(data, Observations) else reading
    data = own_observations(forecasts, ReadingOptions(date_order=asked.date_order)) if data is None else data
    observations = read_series(data, reading, needs_kind=False)
    forecasts = Journal(user_path(str(forecasts))).forecasts() if is_journal(forecasts) else forecasts
    rows = read_forecasts(forecasts, observations, asked.forecast_target, ReadingOptions(date_order=asked.date_order))
    table, scores = score_rows(rows, observations, interval_weights)
    del rows
    baseline = choose_baseline(scores["model"].unique().sort().to_list(), asked.baseline)
    settings = scoring_record(baseline, interval_weights, observations, scores)
    run = assemble_run("score", settings, observations, table, scores=scores, baseline=baseline)
    with claim(asked.out, run.kind, settings):
        publish(run, asked.out)
    return run
