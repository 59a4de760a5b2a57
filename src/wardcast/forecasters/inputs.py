"""Indicators and known inputs as whole rows, for models that take neither gaps nor an early end."""

import numpy as np

from wardcast.data.history import Floats, History


def known_inputs(history: History, steps: int) -> list[Floats]:
    """Each one over the history and so many steps ahead. Its last value holds where it has no more."""
    return [_whole(each, len(history) + steps) for _, each in sorted(history.known.items()) if not np.isnan(each).all()]


def indicator_inputs(history: History, steps: int) -> list[Floats]:
    """Likewise. A late one is moved forward, so that its past is always as late as its present is."""
    moved = (
        np.pad(each.values, (each.late, 0), constant_values=np.nan) for _, each in sorted(history.indicators.items())
    )
    return [_whole(each, len(history) + steps) for each in moved]


def _whole(values: Floats, length: int) -> Floats:
    present = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(length), present, values[present])
