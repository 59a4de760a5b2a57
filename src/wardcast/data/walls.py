"""Recognising a count of patients that the beds cap."""

import math

import numpy as np
from numpy.typing import NDArray

_DAYS = 365
_LEAST_DAYS = 56
_LEAST_BEDS = 4
_LEAST_SPELLS = 8  # a count that is free to rise would have passed that level in one of them
_LEAST_SHARE = 0.05


def wall_of(counts: NDArray[np.float64], step_days: int) -> float:
    """The level that the last year's counts reached again and again, lately too, and never passed; or infinity.

    Without a wall, the highest count is rare, and much rarer than the one below it. `counts` are NaN in gaps.
    """
    counts = counts[-(_DAYS // step_days) :]
    counts = counts[~np.isnan(counts)]
    if len(counts) * step_days < _LEAST_DAYS or (top := counts.max()) < _LEAST_BEDS:
        return math.inf
    is_full = counts == top
    # Every forecast asks for the wall, and most histories are at their highest too seldom to need the tests below.
    if (full_steps := np.count_nonzero(is_full)) < _LEAST_SPELLS:
        return math.inf
    spells = np.count_nonzero(np.diff(is_full.astype(int), prepend=0) == 1)
    is_piled_up = full_steps >= max(_LEAST_SHARE * len(counts), 0.5 * np.count_nonzero(counts == top - 1))
    # A count that only wavers between two or three values is rounded, or hardly changes.
    is_lively = len(np.unique(counts)) >= _LEAST_BEDS
    is_current = is_full[-(_LEAST_DAYS // step_days) :].any() or is_full.mean() >= 2 * _LEAST_SHARE
    return float(top) if spells >= _LEAST_SPELLS and is_piled_up and is_lively and is_current else math.inf
