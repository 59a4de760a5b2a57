"""The baseline of the FluSight hub."""

from dataclasses import dataclass

import numpy as np

from wardcast.data.history import Floats, History, Integers
from wardcast.errors import require_length

_GRID = 4096


@dataclass(frozen=True)
class Flatline:
    """The last value, plus the sum of as many past one-step changes as the horizon has steps, each with either sign."""

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        changes = np.diff(history.recorded)
        changes = np.abs(changes[~np.isnan(changes)])
        if not len(changes):
            changes = _changes_across_gaps(history.recorded)
        offsets = np.array([_sum_quantiles(changes, int(horizon), levels) for horizon in horizons])
        return np.clip(history.recorded[-1] + offsets, 0, history.population)


def _changes_across_gaps(recorded: Floats) -> Floats:
    """One-step changes of the random walk that has these changes between its observations."""
    known = np.flatnonzero(~np.isnan(recorded))
    require_length(len(known), 2)
    return np.abs(np.diff(recorded[known])) / np.sqrt(np.diff(known))


def _sum_quantiles(sizes: Floats, steps: int, levels: Floats) -> Floats:
    """Quantiles of a sum of `steps` draws from ±`sizes`, by convolution on a grid rather than by sampling."""
    largest = sizes.max()
    if largest == 0:
        return np.zeros(len(levels))
    reach = min(steps * largest, 6 * np.sqrt(steps * np.mean(sizes**2)) + 2 * largest)
    cell = reach / (_GRID // 2 - 8)
    chances = np.bincount(np.rint(sizes / cell).astype(np.int64), minlength=_GRID) / len(sizes)
    # The real part of the transform is the transform of the symmetrised law.
    outwards = np.fft.irfft(np.fft.rfft(chances).real ** steps)[: _GRID // 2].clip(0)
    central_share = 2 * outwards.cumsum() - outwards[0]
    return np.sign(levels - 0.5) * cell * np.searchsorted(central_share, np.abs(2 * levels - 1) - 1e-9)
