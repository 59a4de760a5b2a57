"""What all the locations are doing together."""

import numpy as np

from wardcast.data.history import Floats

# A location with this count has half the say of a very large one: below it, chance outweighs local trends.
_HALF_SAY = 30.0


def pool_signals(counts: Floats, step_days: int) -> Floats:
    """Three rows from `counts` (locations by steps, NaN in gaps), each step using only the steps up to it.

    They are a chained index of the common log level, the effective number of locations, and how much the locations'
    weekly growth differs. No location dominates, so a national total among its regions does no harm.
    """
    week, time = 7 // step_days, np.arange(counts.shape[1])
    last_report = np.maximum.accumulate(np.where(np.isnan(counts), 0, time), axis=1)
    held = np.take_along_axis(counts, last_report, axis=1)
    reporting = ~np.isnan(held) & (time - last_report <= week)
    held = np.where(reporting, held, 0.0)
    previous, last_week, earlier = (np.maximum(time - lag, 0) for lag in (1, week, 2 * week))

    totals = held.cumsum(axis=1)
    level = (totals - totals[:, earlier] + held[:, earlier]) / (time - earlier + 1)
    # Each link of the chain compares the same locations, so one that joins or leaves does not move the index. Dividing
    # by a location's level makes its counts relative, and leaves it the say level / (level + _HALF_SAY).
    weights = (reporting & reporting[:, previous]) / (level + _HALF_SAY)
    now, before = ((weights * values).sum(axis=0) + 1 / _HALF_SAY for values in (held, held[:, previous]))

    say = weights * level * reporting[:, last_week]
    size = say.sum(axis=0)
    logs = np.log1p(held)
    growth = logs - logs[:, last_week]
    common = (say * growth).sum(axis=0) / (size + 1e-9)
    disagreement = (say * np.abs(growth - common)).sum(axis=0) / (size + 1e-9)
    return np.array([np.log(now / before).cumsum(), size, disagreement])
