"""How much each candidate counts."""

from datetime import timedelta

import numpy as np

from wardcast.data.history import Pool
from wardcast.errors import FitError
from wardcast.forecasters import own_past
from wardcast.forecasters.blocks import Block
from wardcast.forecasters.grid import GRID_LEVELS
from wardcast.forecasters.learned import Learned
from wardcast.forecasters.network.signals import Neighbours, spaced
from wardcast.forecasters.network.windows import Origins, outcomes_of

_MOST_TRIED = 12
_SHARES = np.linspace(0, 1, 11)
_TRIAL_DAYS = 364
_TRIAL_HORIZONS = {1: np.array([7, 14, 21, 28]), 7: np.array([1, 2, 3, 4])}
# A share whose loss over the trial is higher by one part in this many is 1/e as likely to be the best.
_TRIAL_WORTH = 40


def share_of_own_past(networks: Learned, past: Pool) -> float:
    """The weight that did best over the last year, in a trial of a forest that had not seen that year."""
    try:
        forest = own_past.learn(past.at(past.day - timedelta(_TRIAL_DAYS)))
    except FitError:
        return 0.0
    block = Block(spaced(past.histories, _MOST_TRIED), Neighbours(past))
    signals, step_days = block.signals, block.step_days
    back = np.arange(signals.target.shape[1])[::-1]
    tried = (back * step_days <= _TRIAL_DAYS) & (back % (6 if step_days == 1 else 1) == 0)  # every weekday
    origins, horizons = Origins(*np.nonzero(tried & ~np.isnan(signals.target))), _TRIAL_HORIZONS[step_days]
    outcomes = outcomes_of(signals.target, origins, horizons)
    if (known := ~np.isnan(outcomes)).sum() < _TRIAL_WORTH:
        return 0.0
    network = networks.grids_from(block, origins, every=True)[:, horizons - 1][known]
    own = own_past.predict(forest, signals, origins, step_days)[:, horizons - 1][known]
    errors = outcomes[known][:, None] - (network + _SHARES[:, None, None] * (own - network)).clip(0)
    losses = np.maximum(GRID_LEVELS * errors, (GRID_LEVELS - 1) * errors).mean(axis=(1, 2)) + 1e-9
    return float(np.average(_SHARES, weights=np.exp(-_TRIAL_WORTH * (losses / losses.min() - 1))))
