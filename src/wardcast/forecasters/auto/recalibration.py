"""Correcting the width of the intervals by how earlier forecasts of the same data fared."""

from typing import NamedTuple

import numpy as np

from wardcast.data.history import Floats
from wardcast.forecasters.auto.hindcasts import Hindcasts
from wardcast.forecasters.blocks import Block
from wardcast.forecasters.grid import GRID_HORIZONS, GRID_LEVELS, MEDIAN, USUAL_SIZE, distribution

# What each earlier origin counts for. Daily ones that are closer together would mostly repeat each other.
_WORTH = {1: 1.8, 7: 1.0}
_HALF_LIFE_DAYS = {1: 90, 7: 180}
# Errors at horizons within this factor of each other speak for each other.
_HORIZON_REACH = 2.5
_LARGEST_SCORE = 3.0
# As many forecasts as this are taken to have been seen already, with errors this much above what they claimed.
_PRIOR_FORECASTS = 20.0
_PRIOR_WIDTH = {1: 1.04, 7: 1.0}
# Epidemics turn, which a few months' record seldom shows. So two weeks ahead, the 95% intervals are this much wider.
_WIDER_TAILS = 0.12


class Record(NamedTuple):
    """Locations by judged horizons: the weighted number of earlier forecasts, and their absolute normal scores."""

    forecasts: Floats
    scores: Floats


def record_of(hindcasts: Hindcasts, block: Block) -> Record:
    step_days = block.step_days
    faded = _WORTH[step_days] * 0.5 ** (block.lags[:, None] * step_days / _HALF_LIFE_DAYS[step_days])
    sizes = np.abs(distribution(hindcasts.judged).scores_of(hindcasts.outcomes)).clip(max=_LARGEST_SCORE)
    weights = faded * (hindcasts.informative & ~np.isnan(sizes))
    return Record(weights.sum(axis=1), np.nansum(weights * sizes, axis=1))


def recalibrate(quantiles: Floats, record: Record, step_days: int) -> Floats:
    """Stretch the quantiles about their median by the ratio of the past errors to the claimed ones."""
    judged = np.arange(1, record.forecasts.shape[-1] + 1)
    distance = np.log(np.minimum(GRID_HORIZONS[step_days], judged[-1])[:, None] / judged) / np.log(_HORIZON_REACH)
    nearness = np.exp(-(distance**2) / 2) / judged
    nearness /= nearness.sum(axis=1, keepdims=True)
    seen = record.forecasts @ nearness.T + _PRIOR_FORECASTS
    width = (record.scores @ nearness.T / USUAL_SIZE + _PRIOR_FORECASTS * _PRIOR_WIDTH[step_days]) / seen
    median = quantiles[..., MEDIAN, None]
    return median + (quantiles - median) * width[..., None]


def with_wider_tails(quantiles: Floats) -> Floats:
    """For daily forecasts of an epidemic."""
    is_outer, median = np.abs(GRID_LEVELS - 0.5) > 0.45, quantiles[..., MEDIAN, None]
    return quantiles + (quantiles - median) * is_outer * _WIDER_TAILS * np.minimum(GRID_HORIZONS[1] / 14, 1)[:, None]
