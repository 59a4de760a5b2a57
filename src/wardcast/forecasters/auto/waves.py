"""A wave on top of the everyday load. The network knows waves that start from nothing, so it is shown the excess."""

from dataclasses import replace

import numpy as np

from wardcast.data.history import Floats, sealed_copy
from wardcast.forecasters.blocks import Block, Candidate
from wardcast.forecasters.everyday.forecaster import usual_counts
from wardcast.forecasters.grid import GRID_HORIZONS, MEDIAN

_DAYS_BEFORE = 28  # when the load is taken to have been free of the wave
_LEAST_WEIGHT = 0.02


def with_waves(grids: Floats, usual: Floats, weights: Floats, block: Block, network: Candidate) -> Floats:
    """Each location's grid, moved by its weight towards the load that was expected a month ago plus the wave.

    `usual` are `everyday`'s grids, which say how uncertain the load is without a wave.
    """
    grids, back, week = grids.copy(), _DAYS_BEFORE // block.step_days, 7 // block.step_days
    places = np.flatnonzero((weights > _LEAST_WEIGHT) & (block.unbelieved == 0))
    steps = back - 1 + GRID_HORIZONS[block.step_days]
    for place, expected in zip(places.tolist(), usual_counts(block, places, back), strict=True):
        excess = np.rint(block.signals.target[place, -back:] - expected[:back]).clip(0)
        if np.isnan(excess).mean() > 0.5 or np.isnan(excess[-1]):
            continue
        alone = replace(block.histories[place], recorded=sealed_copy(excess), covariates={}, known={}, pool=None)
        wave, own = np.expm1(network.grids(Block([alone]))[0]), np.expm1(usual[place])
        ahead = expected[np.where(steps < len(expected), steps, len(expected) - week + (steps - len(expected)) % week)]
        apart = wave - wave[:, MEDIAN, None]
        spread = np.sign(np.arange(wave.shape[1]) - MEDIAN) * np.hypot(apart, own - own[:, MEDIAN, None])
        both = np.log1p(((ahead + wave[:, MEDIAN])[:, None] + spread).clip(0))
        grids[place] += weights[place] * np.nan_to_num(both - grids[place])
    return grids
