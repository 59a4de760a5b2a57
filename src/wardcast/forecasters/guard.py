"""Asking a forecaster safely: valid quantiles come back, from the baseline if need be, with the reason."""

import warnings
from typing import NamedTuple

import numpy as np

from wardcast.errors import FitError
from wardcast.forecasters.moving_average import MovingAverage
from wardcast.forecasts import LEVELS, Forecaster, needs
from wardcast.series import Floats, History, Integers

_LONGEST_REASON = 200
_BASELINE = MovingAverage()


class Answer(NamedTuple):
    """Finite, non-negative, ordered quantiles (horizons by levels), and why the baseline gave them, if it did."""

    quantiles: Floats
    fallback: str | None = None


def ask(
    forecaster: Forecaster,
    history: History,
    horizons: Integers,
    levels: Floats = LEVELS,
    baseline: Forecaster = _BASELINE,
) -> Answer:
    try:
        for covariate in needs(forecaster):
            if getattr(history, covariate) is None:
                raise FitError(f"no {covariate} up to the origin")
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            returned = forecaster.forecast(history, horizons.copy(), levels.copy())
        return Answer(_checked(returned, (len(horizons), len(levels)), history.population))
    except Exception as error:
        return Answer(baseline.forecast(history, horizons, levels), describe(error))


def describe(error: Exception) -> str:
    """An error as one short line."""
    reason = str(error) if isinstance(error, FitError) else f"{type(error).__name__}: {error}"
    return " ".join(reason.split())[:_LONGEST_REASON] or "failed"


def _checked(returned: object, shape: tuple[int, int], population: float) -> Floats:
    try:
        quantiles = np.asarray(returned, dtype=np.float64)
    except (TypeError, ValueError):
        raise FitError(f"returned {type(returned).__name__}, not an array of numbers") from None
    if quantiles.shape != shape:
        raise FitError(f"returned shape {quantiles.shape}, not (horizons, levels) = {shape}")
    if not np.isfinite(quantiles).all():
        raise FitError("non-finite forecast")
    if quantiles.max() > population:
        raise FitError("forecast above the population")
    return np.sort(np.maximum(quantiles, 0), axis=1)
