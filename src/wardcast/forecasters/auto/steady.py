"""Telling everyday load from an epidemic, and how much say `everyday` gets in each forecast."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from wardcast.data.history import Floats, History
from wardcast.forecasters.blocks import Block
from wardcast.forecasters.everyday.forecaster import Everyday
from wardcast.forecasters.hindcasts import at_each_lag

_LEAST_WEEKS = {1: 3, 7: 12}
_WEEKS = 52
_LEAST_WEEKLY_SUM = 7
_STEADY_SPREAD = 0.3  # of the weeks' logarithms. A hospital's whole load has about 0.1, and a year with a wave over 0.5
_NOTABLE_FEAST = 0.03  # a change of the load that halves the network's weight
_SURGE = 3.5  # standard deviations, at which `everyday`'s weight is halved
_WAVE = 4.5  # and at which a wave is as likely as not


def is_steady(history: History) -> bool:
    """Whether the last year's weeks stayed near one level, beyond the scatter of small counts."""
    steps = 7 // history.step_days if history.step_days in _LEAST_WEEKS else 0
    values = history.recorded[~np.isnan(history.recorded)].clip(0)
    if not steps or (count := min(len(values) // steps, _WEEKS)) < _LEAST_WEEKS[history.step_days]:
        return False
    weeks = values[-count * steps :].reshape(count, steps).mean(axis=1)
    if weeks.mean() * steps < _LEAST_WEEKLY_SUM:
        return False
    # The same patients stay for days, so a week of a stock is hardly more certain than one day of it.
    chance = 1 / (weeks.mean() * (steps if history.kind == "flow" else min(steps, 1.5)))
    # A few calm weeks may be the top of a wave, so a short history has to be calmer.
    limit = _STEADY_SPREAD * min(count / 26, 1) ** 0.5
    return bool(np.var(np.log(weeks + 0.05 * weeks.mean())) - min(chance, _STEADY_SPREAD**2) < limit**2)


def steady_ones(histories: Sequence[History]) -> NDArray[np.bool_]:
    return np.array(list(map(is_steady, histories)))


def shares_of(block: Block, share: float) -> Floats:
    """`everyday`'s weight by location, lag and horizon, given that on an ordinary day.

    It gains where a holiday moves the load, which the network cannot see. It loses when a wave has begun.
    """
    feasts = at_each_lag(block, Everyday.feasts_from, Everyday().feasts_from)
    surges = at_each_lag(block, Everyday.surges_from, Everyday().surges_from)
    rest = (1 - share) / (1 + (feasts / _NOTABLE_FEAST) ** 2)
    calm = expit(2 * (_SURGE - surges))
    return np.nan_to_num((1 - rest) * calm[..., None]) * steady_ones(block.histories)[:, None, None]


def wave_shares(block: Block) -> Floats:
    """By location: the weight of the view that a wave has begun on top of its everyday load."""
    surges = at_each_lag(block, Everyday.surges_from, Everyday().surges_from)[:, 0]
    return np.nan_to_num(expit(2 * (surges - _WAVE))) * steady_ones(block.histories)
