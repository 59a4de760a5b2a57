"""A distribution from its quantiles at `LEVELS`: normal between each pair of them, and beyond the outermost."""

import numpy as np
from scipy.special import ndtr, ndtri

from wardcast.data.forecasts import LEVELS
from wardcast.data.history import Floats
from wardcast.data.observations import Observations
from wardcast.planning.dependence import USUAL_COUNT

_SCORES = ndtri(LEVELS)
_RAREST = 0.002
_LARGEST_TIE = 0.5


def values_at(quantiles: Floats, scores: Floats) -> Floats:
    """For each row of quantiles, the values at its row of standard normal scores."""
    upper = np.searchsorted(_SCORES, scores).clip(1, len(LEVELS) - 1)
    low, high = (np.take_along_axis(quantiles, place, axis=-1) for place in (upper - 1, upper))
    share = (scores - _SCORES[upper - 1]) / np.diff(_SCORES)[upper - 1]
    return np.maximum(low + share * (high - low), 0)


def chance_above(quantiles: Floats, limits: Floats | float) -> Floats:
    """P(Y > limit) for each row of quantiles; NaN where the limit is."""
    limits = np.broadcast_to(limits, quantiles.shape[:-1])
    upper = (quantiles <= limits[..., None]).sum(axis=-1).clip(1, len(LEVELS) - 1)
    low, high = (np.take_along_axis(quantiles, place[..., None], axis=-1)[..., 0] for place in (upper - 1, upper))
    beyond_a_tie = np.where(limits >= high, np.inf, -np.inf)
    share = np.divide(limits - low, high - low, out=beyond_a_tie, where=high > low)
    return np.where(np.isnan(limits), np.nan, ndtr(-(_SCORES[upper - 1] + share * np.diff(_SCORES)[upper - 1])))


def are_whole(observations: Observations) -> bool:
    return bool((observations.frame["observed"] % 1 == 0).all())


def sizes(quantiles: Floats, observations: Observations) -> Floats:
    """The count that each row of quantiles expects. A rate does not tell."""
    medians = quantiles[..., len(LEVELS) // 2]
    return medians if observations.unit == "count" else np.full_like(medians, USUAL_COUNT)


def threshold(capacity: Floats, whole: bool) -> Floats:
    """A whole count is above a capacity of N if it rounds to N + 1 or more."""
    return np.floor(capacity) + 0.5 if whole else capacity


def normal_scores(quantiles: Floats, outcomes: Floats, whole: bool) -> Floats:
    """Where each outcome lay in its forecast, as a standard normal value. NaN where most of it was that one value."""
    reach = 0.5 if whole else 1e-9 * outcomes
    at_least = np.where(outcomes > 0, chance_above(quantiles, outcomes - reach), 1)
    above = chance_above(quantiles, outcomes + reach)
    scores = -ndtri(((at_least + above) / 2).clip(_RAREST, 1 - _RAREST))
    return np.where(at_least - above > _LARGEST_TIE, np.nan, scores)
