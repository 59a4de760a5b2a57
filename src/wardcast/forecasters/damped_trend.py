"""Exponential smoothing with a damped trend, on the log scale."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.special import stdtrit

from wardcast.data.history import Floats, History, Integers
from wardcast.errors import require_length
from wardcast.forecasters.weekdays import weekday_effects

_LEVEL_GAINS = (0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0)
_TREND_SHARES = (0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 0.9)
_WEEKLY_DAMPINGS = (0.5, 0.7, 0.85, 0.93)
_GRID = [axis.ravel() for axis in np.meshgrid(_LEVEL_GAINS, _TREND_SHARES, _WEEKLY_DAMPINGS)]
_TAIL_DEGREES = 6


@dataclass(frozen=True)
class DampedTrend:
    """ETS(A,Ad,N) for log(1 + x), without its weekday pattern.

    With error e = y − (l + φb), the level becomes l + φb + αe and the trend φb + βe. The parameters are those on a grid
    with the least squared error over the last `window` steps; an error's weight halves every `half_life` steps.
    """

    window: int = 120
    half_life: float = 28.0

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        require_length(len(history), 4)
        logs = np.log1p(history.values[-self.window :].clip(0))
        weekdays = weekday_effects(history)
        logs = logs - weekdays[np.arange(len(logs))[::-1] % 7]
        alpha, share, weekly = _GRID
        beta, phi = alpha * share, weekly ** (history.step_days / 7)
        level, trend, errors = smooth(logs, alpha, beta, phi)
        weights = 0.5 ** (np.arange(len(errors))[::-1] / self.half_life)
        variances = weights @ errors**2 / weights.sum()
        best = variances.argmin()

        damped_steps = np.cumsum(phi[best] ** np.arange(1, horizons[-1] + 1))
        median = level[best] + trend[best] * damped_steps[horizons - 1] + weekdays[-horizons % 7]
        carried = np.append(1, alpha[best] + beta[best] * damped_steps) ** 2
        spread = np.sqrt(variances[best] * carried.cumsum()[horizons - 1])
        scores = stdtrit(min(_TAIL_DEGREES, len(errors)), levels.clip(1e-6, 1 - 1e-6))
        return np.expm1((median[:, None] + spread[:, None] * scores).clip(0, 600)).clip(max=history.population)


@njit(cache=True)
def smooth(values: Floats, alpha: Floats, beta: Floats, phi: Floats) -> tuple[Floats, Floats, Floats]:
    """The last level and trend, and the one-step errors (steps by candidates), for each candidate's parameters."""
    start = min(len(values) - 1, 7)
    level, trend = np.full(len(alpha), values[0]), np.full(len(alpha), (values[start] - values[0]) / start)
    errors = np.empty((len(values) - 1, len(alpha)))
    for step in range(len(errors)):
        for k in range(len(alpha)):
            damped = phi[k] * trend[k]
            errors[step, k] = error = values[step + 1] - level[k] - damped
            level[k], trend[k] = level[k] + damped + alpha[k] * error, damped + beta[k] * error
    return level, trend, errors
