"""Models see counts. A rate is scaled on its way in and back on its way out, so that its unit changes nothing."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from wardcast.data.history import Floats, History, Integers, Pool, sealed_copy

Self = TypeVar("Self")
Method = Callable[[Self, History, Integers, Floats], Floats]

_LARGEST_COUNT_BEHIND = 100_000
_LARGEST_COUNT_BESIDE_ZERO = 30
_DECIMALS = 8  # drops the rounding that differs from one unit to the next


def count_scale(values: Floats, unit: str = "count") -> float:
    """What one patient adds to these values: 1 for counts, of which a few may be imputed fractions.

    A rate is counts times a constant, so its values are whole multiples of one step, and that step is the scale.
    Where they are not, the peak is taken for ten thousand patients; for a thousand if there are zeros, which would
    otherwise lie far below all else on the log scale.
    """
    if unit == "count" and not np.count_nonzero(values != np.rint(values)):  # the usual case, and quick to tell
        return 1.0
    positive = values[values > 0]
    fractions = np.count_nonzero(np.abs(positive - np.rint(positive)) > 1e-9 * positive)
    if not len(positive) or (unit == "count" and fractions <= len(positive) / 4):
        return 1.0
    peak = float(positive.max())
    steps = _common_denominator(positive / peak)
    if (values == 0).any():  # beside zeros, real counts are small, and a rate's last decimals are not
        return peak / (steps if 0 < round(positive.min() / peak * steps) <= _LARGEST_COUNT_BESIDE_ZERO else 1000)
    return peak / (steps if steps > 1 else 10_000)  # a constant shows no step


def one_patient(history: History) -> float:
    return count_scale(history.recorded, history.unit)


def as_counts(values: Floats, scale: float | None = None) -> Floats:
    scale = scale or count_scale(values)
    return values if scale == 1 else sealed_copy(np.round(values / scale, _DECIMALS))


def in_counts(history: History) -> History:
    """The history, and each of its pool, as a model is shown it."""
    pool = history.pool and (history.pool.remember("in counts", lambda: _pool_in_counts(history)) or history.pool)
    if (scale := one_patient(history)) != 1 or history.unit != "count":
        # A rate's indicators are likely to be rates too, and their unit must not matter either.
        scales = {name: count_scale(each, "rate") for name, each in history.covariates.items() if name != "mobility"}
        history = history.converted(functools.partial(_divided, scale=scale, indicator_scales=scales))
    return history if pool is history.pool else replace(history, pool=pool)


def from_counts(quantiles: Floats, history: History) -> Floats:
    """A forecast of `in_counts(history)` in the history's own unit."""
    return np.minimum(quantiles * one_patient(history), history.ceiling)


def on_counts(forecast: Method[Self]) -> Method[Self]:
    """For a `forecast` method that is to take rates when it is called directly, outside a job."""

    @functools.wraps(forecast)
    def scaled(self: Self, history: History, horizons: Integers, levels: Floats) -> Floats:
        return from_counts(forecast(self, in_counts(history), horizons, levels), history)

    return scaled


def _divided(history: History, scale: float, indicator_scales: dict[str, float]) -> History:
    counts = as_counts(history.recorded, scale)
    real = (np.nan_to_num(counts) % 1 == 0).all()  # otherwise the population says nothing of them
    return replace(
        history,
        recorded=counts,
        covariates={name: as_counts(each, indicator_scales.get(name, 1)) for name, each in history.covariates.items()},
        known_population=history.known_population if real else None,
        unit="count",
    )


def _pool_in_counts(history: History) -> Pool | None:
    """None where it has nothing to scale."""
    assert history.pool
    scaled = tuple(map(in_counts, history.pool.histories))
    return None if scaled == history.pool.histories else Pool(scaled, history.pool.day, history.pool.memo)


def _common_denominator(shares: Floats) -> int:
    """The least n that makes each share a whole number of n-ths; 0 if there is none within reason."""
    denominator = 1
    while (astray := np.abs(shares * denominator - np.rint(shares * denominator)) > 1e-8).any():
        own = Fraction(shares[astray][0]).limit_denominator(_LARGEST_COUNT_BEHIND).denominator
        if denominator % own == 0 or (denominator := math.lcm(denominator, own)) > _LARGEST_COUNT_BEHIND:
            return 0
    return denominator
