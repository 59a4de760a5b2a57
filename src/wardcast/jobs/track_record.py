"""How a model did on a data set's recent past, beside the baseline: the evidence that comes with a forecast."""

from typing import NamedTuple

from wardcast.data.forecasts import BASELINE
from wardcast.engine.predicting import predict
from wardcast.jobs.comparing import score_predictions
from wardcast.planning.past import for_few_forecasts, recent_past
from wardcast.planning.projection import Projection
from wardcast.scoring import leaderboard

_MOST_FORECASTS = 150


class TrackRecord(NamedTuple):
    """A model's trial at `origins` past origins of `series` series.

    `ratio` is its error over the baseline's: of WIS, or of absolute error where it has no intervals.
    """

    origins: int
    series: int
    ratio: float | None
    coverage_95: float | None
    fallback_share: float


def try_on_past(projection: Projection) -> TrackRecord | None:
    """A small backtest over the last half year, on a sample if the series are many. None if it has no origin."""
    plan, lineup, horizons = projection.plan, projection.lineup, projection.horizons
    forecasts = horizons[-1] > 0  # a nowcast is the baseline's too
    horizons = horizons[horizons > 0] if forecasts else horizons
    name, (sample, past) = projection.model, recent_past(projection.observations, plan, horizons, _MOST_FORECASTS)
    if (origins := past.origins).is_empty():
        return None
    predictions = predict(sample, for_few_forecasts(plan, lineup), {BASELINE: plan.baseline, **lineup}, past)
    compared = {model: predictions[model] for model in (name, BASELINE)}
    scores = score_predictions(compared, past.tasks, projection.outcomes)
    if scores.is_empty():
        return None
    board = leaderboard(scores, by=()).rows_by_key("model", named=True, unique=True)
    metric = "mae" if board[name]["wis"] is None else "wis"
    ratio = board[name][metric] / board[BASELINE][metric] if forecasts and board[BASELINE][metric] else None
    return TrackRecord(
        origins.height, origins["series"].n_unique(), ratio, board[name]["coverage_95"], board[name]["fallback_share"]
    )
