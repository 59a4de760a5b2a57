"""Weeks whose report is all but missing, and stands in the data as a zero or nearly one."""

import numpy as np

from wardcast.data.history import Floats

_LEAST_LEVEL = 15.0  # below this, chance alone can give a zero
_LARGEST_SHARE = 0.1
_LONGEST_WEEKS = 3


def without_dropouts(counts: Floats, step_days: int) -> Floats:
    """`counts` (locations by steps) with a gap for each week that is below a tenth of both weeks before the fall.

    No epidemic ends so fast, but a fall that lasts over three weeks is believed. Each step is judged by the steps up to
    it. Daily data stay as they are: their zeros may be weekends, and the network has learned to tell.
    """
    if step_days == 1:
        return counts
    limit = np.full(counts.shape, np.nan)
    level = np.minimum(counts[:, 1:-1], np.where(np.isnan(counts[:, :-2]), np.inf, counts[:, :-2]))
    limit[:, 2:] = np.where(level >= _LEAST_LEVEL, _LARGEST_SHARE * level, np.nan)
    trusted = counts.copy()
    for _ in range(_LONGEST_WEEKS):
        fallen = counts < limit
        trusted[fallen] = np.nan
        # A fallen week hands its limit on, so that the next is judged by the level before the fall too.
        limit[:, 1:] = np.where(fallen, limit, np.nan)[:, :-1]
    return trusted
