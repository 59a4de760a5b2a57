"""Covariates at steps before the data began and after the origin."""

import numpy as np

from wardcast.series import Floats, Integers

_TREND_DAYS = 7
_DAILY_DAMPING = 0.9


def held(values: Floats, steps: Integers) -> Floats:
    """The values at these steps; outside the data, the nearest one."""
    return values[np.clip(steps, 0, len(values) - 1)]


def continued(counts: Floats, steps: int, step_days: int) -> Floats:
    """The counts and `steps` more, which carry on their latest growth rate as it fades."""
    span = min(max(_TREND_DAYS // step_days, 1), len(counts) - 1)
    first, last = np.log1p(np.maximum(counts[[-1 - span, -1]], 0))
    fading = np.cumsum(_DAILY_DAMPING ** (step_days * np.arange(1, steps + 1)))
    return np.concatenate([counts, np.expm1(last + (last - first) / span * fading).clip(0)])
