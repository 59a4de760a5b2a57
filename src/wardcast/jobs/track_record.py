"""How a model did on a data set's recent past, beside the baseline: the evidence that comes with a forecast."""

from typing import NamedTuple

from wardcast.data.forecasts import BASELINE
from wardcast.jobs.comparing import score_predictions
from wardcast.planning.past import recent_past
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
    name, horizons = projection.model, projection.horizons
    forecasts = horizons[-1] > 0  # a nowcast is the baseline's too
    sample, past = recent_past(
        projection.forecasting, horizons[horizons > 0] if forecasts else horizons, _MOST_FORECASTS
    )
    if (origins := past.origins).is_empty():
        return None
    compared = {BASELINE: sample.hindcasts(past, baseline=True), name: sample.hindcasts(past)}
    scores = score_predictions(compared, past.tasks, projection.outcomes)
    if scores.is_empty():
        return None
    board = leaderboard(scores, by=()).rows_by_key("model", named=True, unique=True)
    metric = "mae" if board[name]["wis"] is None else "wis"
    is_compared = forecasts and board[BASELINE][metric] and not board[name]["failed"]
    ratio = board[name][metric] / board[BASELINE][metric] if is_compared else None
    return TrackRecord(
        origins.height, origins["series"].n_unique(), ratio, board[name]["coverage_95"], board[name]["fallback_share"]
    )
