"""A season's intensity by the moving epidemic method (Vega and others, Influenza Other Respir Viruses, 2013, 2015)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from wardcast.data.history import Floats

INTENSITIES = ("baseline", "low", "medium", "high", "very high")
_LEAST_SEASONS, _MOST_SEASONS, _VALUES = 2, 10, 30
_LEAST_GAIN = 0.028  # the share of a season's sum that a further week must add to belong to its epidemic
_EPIDEMIC_LEVEL, _INTENSITY_LEVELS = 0.95, np.array([0.4, 0.9, 0.975])


def thresholds(seasons: Sequence[Floats]) -> Floats:
    """Where each intensity after the first begins, from earlier seasons' weeks, the newest first. NaN if unknown."""
    seasons = [each for each in seasons if each.sum() > 0][:_MOST_SEASONS]
    if len(seasons) < _LEAST_SEASONS:
        return np.full(len(INTENSITIES) - 1, np.nan)
    periods, count = list(map(epidemic_period, seasons)), round(_VALUES / len(seasons))
    before, during = (
        np.concatenate([np.sort(weeks)[-count:] for weeks in part])
        for part in zip(*((each[: at.start], each[at]) for each, at in zip(seasons, periods, strict=True)), strict=True)
    )
    logs = np.log(during[during > 0])
    intense = np.exp(logs.mean() + ndtri(_INTENSITY_LEVELS) * logs.std(ddof=1))
    epidemic = before.mean() + ndtri(_EPIDEMIC_LEVEL) * before.std(ddof=1) if len(before) > 1 else np.nan
    # Load that is high all year has no quiet weeks from which an epidemic would stand out.
    return np.append(epidemic if epidemic < intense[0] else np.nan, intense)


def epidemic_period(weeks: Floats) -> slice:
    """The run of weeks with the largest sum, lengthened as long as that adds enough."""
    sums = np.append(0, weeks.cumsum()) / weeks.sum()
    runs = [sums[length:] - sums[:-length] for length in range(1, len(weeks) + 1)]
    gains = np.diff([each.max() for each in runs], append=1)
    length = int((gains < _LEAST_GAIN).argmax()) + 1
    start = int(runs[length - 1].argmax())
    return slice(start, start + length)


def intensity(value: float, limits: Floats) -> str | None:
    if np.isnan(limits[1]):
        return None
    return INTENSITIES[int((value >= np.nan_to_num(limits, nan=-np.inf)).sum())]
