"""The quantile grid: the horizons and levels at which `auto` and its candidates forecast log(1 + count)."""

import numpy as np

from wardcast.data.distribution import Distribution
from wardcast.data.history import Floats, Integers

GRID_LEVELS: Floats = np.array([0.01, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.99])
MEDIAN = 4
GRID_WEEKS = 8
USUAL_SIZE = 0.797  # the mean of min(|z|, 3) for a standard normal z
GRID_HORIZONS: dict[int, Integers] = {1: np.array([*range(1, 29), 35, 42, 49, 56]), 7: np.arange(1, 9)}


def distribution(grid: Floats) -> Distribution:
    """That of log(1 + count). It reaches below 0, so that a likely count of 0 keeps the other quantiles' spacing."""
    return Distribution(grid, GRID_LEVELS, floor=-np.inf)


def counts_at(grids: Floats, step_days: int, horizons: Integers, levels: Floats) -> Floats:
    """Series by horizons by levels, from each series' grid. `horizons` has a row for each series."""
    return np.expm1(distribution(at_horizons(grids, GRID_HORIZONS[step_days], horizons)).at(levels).clip(0, 600))


def at_horizons(grids: Floats, known: Integers, horizons: Integers) -> Floats:
    """Between the `known` horizons by straight lines. Past the last, the spread grows like a random walk's."""
    position = np.interp(horizons, known, np.arange(len(known)))[..., None]
    before, after = (np.take_along_axis(grids, edge(position).astype(int), axis=1) for edge in (np.floor, np.ceil))
    logs = before + position % 1 * (after - before)
    median = logs[..., MEDIAN, None]
    return median + (logs - median) * np.sqrt(np.maximum(1, horizons / known[-1]))[..., None]
