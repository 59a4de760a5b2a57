"""`stays` as a candidate: its forecast and its hindcasts, each from the admissions that `auto` expected at the time."""

import numpy as np

from wardcast.data.history import Floats
from wardcast.forecasters.auto.hindcasts import JUDGED_STEPS
from wardcast.forecasters.blocks import Block
from wardcast.forecasters.grid import GRID_HORIZONS, GRID_LEVELS, at_horizons
from wardcast.forecasters.network.signals import Neighbours
from wardcast.forecasters.stays.course import Arrivals
from wardcast.forecasters.stays.wards import admissions_of, admissions_pool, course_of, ward_of

_DAYS = np.arange(1, GRID_HORIZONS[1][-1] + 1)


def has_stays(block: Block) -> bool:
    return all(each.flows and admissions_of(each) for each in block.histories)


def admissions_block(block: Block) -> Block:
    """The same sites' admissions, with their hindcasts on the same days."""
    histories = tuple(filter(None, map(admissions_of, block.histories)))
    if not block.neighbours:
        return Block(histories, lags=block.lags)
    pool = admissions_pool(block.neighbours.pool)
    return Block(histories, pool.remember(Neighbours, lambda: Neighbours(pool)), block.lags)


def flow_grids(block: Block, admissions: Block, expected: Floats) -> Floats:
    """Locations by lags, as the `expected` grids of the admissions are. NaN where there is no forecast."""
    grids = np.full(expected.shape, np.nan)
    for place in np.flatnonzero(block.unbelieved == admissions.unbelieved).tolist():
        history = block.histories[place]
        daily = np.expm1(at_horizons(expected[place], GRID_HORIZONS[1], _DAYS[None])).clip(0)
        late = block.unbelieved[place] - (block.day - history.origin).days
        for lag, back in enumerate((block.lags + late).tolist()):
            if not np.isnan(daily[lag, 0, 0]) and (ward := ward_of(history, len(history) - back)):
                steps = GRID_HORIZONS[1][: JUDGED_STEPS[1] if lag else None]  # nothing reads more of a hindcast
                beds = course_of(history, ward, Arrivals.of(daily[lag, : steps[-1]], GRID_LEVELS), back).beds
                grids[place, lag, : len(steps)] = np.log1p(beds.quantiles(GRID_LEVELS)[steps - 1])
    return grids
