"""Asking a forecaster safely: it is shown counts, and the baseline stands in at each horizon where it fails."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from wardcast.data.counts import from_counts, in_counts
from wardcast.data.forecasts import LEVELS, Prediction
from wardcast.data.history import Floats, History, Integers
from wardcast.data.kinds import is_admissions
from wardcast.errors import FitError, logger
from wardcast.forecasters.abilities import Forecaster, abilities
from wardcast.forecasters.classic.moving_average import MovingAverage
from wardcast.runtime.seeds import stream

_log = logger(__name__)
_LONGEST_REASON = 200
_BASELINE = MovingAverage()

# The quantiles, and for each horizon the reason why they are of no use, or None.
_Attempt = tuple[Floats, np.ndarray]


class Unanswered(FitError):
    """The model hung or crashed, which costs too much to try again horizon by horizon."""


def ask(forecaster: Forecaster, history: History, horizons: Integers, levels: Floats = LEVELS) -> Prediction:
    return ask_many(forecaster, [history], horizons, levels)[0]


def ask_many(
    forecaster: Forecaster,
    histories: Sequence[History],
    horizons: Integers,
    levels: Floats = LEVELS,
    baseline: Forecaster = _BASELINE,
    draws: int = 0,
) -> list[Prediction]:
    """For histories with one origin and one pool. With `draws`, the forecaster is asked for its own paths too."""
    shown, predictions = list(map(in_counts, histories)), []
    together = _attempt_together(forecaster, shown, horizons, levels)
    for place, (history, counts) in enumerate(zip(histories, shown, strict=True)):
        quantiles, fallbacks = together.get(place) or _attempt(forecaster, counts, horizons, levels)
        if (failed := fallbacks.astype(bool)).any():
            quantiles[failed] = baseline.forecast(counts, horizons[failed], levels)
        paths = np.full((len(horizons), draws), np.nan) if draws else None
        if paths is not None and not failed.all():
            paths[~failed] = from_counts(_attempt_paths(forecaster, counts, horizons[~failed], draws), history)
        predictions.append(Prediction(from_counts(quantiles, history), fallbacks, paths=paths))
    return predictions


def call(forecaster: Forecaster, history: History, horizons: Integers, levels: Floats) -> Floats:
    """What the forecaster returns, if that is an array of the right shape."""
    if name := _unmet_need(forecaster, history):
        raise FitError(f"no {name} up to the origin")
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        returned = forecaster.forecast(history, horizons.copy(), levels.copy())
    return _as_array(returned, "horizons, levels", len(horizons), len(levels))


def call_many(forecaster: Any, histories: Sequence[History], horizons: Integers, levels: Floats) -> Floats:
    """What the forecaster's `forecast_many` returns, if that is an array of the right shape."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        returned = forecaster.forecast_many(list(histories), horizons.copy(), levels.copy())
    return _as_array(returned, "histories, horizons, levels", len(histories), len(horizons), len(levels))


def call_paths(
    forecaster: Any, history: History, horizons: Integers, draws: int, random: np.random.Generator
) -> Floats:
    """What the forecaster's `sample_paths` returns, if that is an array of the right shape."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        returned = forecaster.sample_paths(history, horizons.copy(), draws, random)
    return _as_array(returned, "draws, horizons", draws, len(horizons))


def describe(error: Exception) -> str:
    """An error as one short line."""
    reason = str(error) if isinstance(error, FitError) else f"{type(error).__name__}: {error}"
    return " ".join(reason.split())[:_LONGEST_REASON] or "failed"


def _unmet_need(forecaster: Forecaster, history: History) -> str | None:
    for name in abilities(forecaster).needs:
        if name == "admissions" and (history.flows or any(map(is_admissions, history.indicators))):
            continue
        is_there = name in history.indicators or name in history.known
        if not is_there or (name == "infectious" and history.infectious is None):
            return name
    return None


def _as_array(returned: Any, axes: str, *shape: int) -> Floats:
    try:
        values = np.asarray(returned, dtype=np.float64)
    except (TypeError, ValueError):
        raise FitError(f"returned {type(returned).__name__}, not an array of numbers") from None
    if axes.endswith("levels") and values.shape == shape[:-1]:  # points, which are given their intervals later
        return values[..., None]
    if values.shape != shape:
        raise FitError(f"returned shape {values.shape}, not ({axes}) = {shape}")
    return values


def _attempt_paths(forecaster: Forecaster, history: History, horizons: Integers, draws: int) -> Floats:
    """Horizons by draws; NaN if they fail."""
    try:
        random = stream(history.seed, "own paths", history.name, str(history.origin))
        paths = call_paths(forecaster, history, horizons, draws, random)
        if not np.isfinite(paths).all():
            raise FitError("non-finite paths")
    except Exception as error:
        _log.warning("sample_paths failed (%s), so paths are drawn from the model's quantiles.", describe(error))
        return np.full((len(horizons), draws), np.nan)
    return np.maximum(paths.T, 0)


def _attempt_together(
    forecaster: Forecaster, histories: Sequence[History], horizons: Integers, levels: Floats
) -> dict[int, _Attempt]:
    """By their places, those histories that one call of `forecast_many` has served."""
    if len(histories) < 2 or not abilities(forecaster).forecasts_many:
        return {}
    served = {place: each for place, each in enumerate(histories) if not _unmet_need(forecaster, each)}
    if not served:
        return {}
    try:
        answers = call_many(forecaster, list(served.values()), horizons, levels)
    except Exception:
        return {}  # an error does not say which history caused it, so each is asked for alone
    return {place: _checked(answer, served[place]) for place, answer in zip(served, answers, strict=True)}


def _attempt(forecaster: Forecaster, history: History, horizons: Integers, levels: Floats) -> _Attempt:
    try:
        quantiles = call(forecaster, history, horizons, levels)
    except Exception as error:
        if len(horizons) == 1 or isinstance(error, Unanswered):
            return np.empty((len(horizons), len(levels))), np.full(len(horizons), describe(error), dtype=object)
        # An error does not say which horizon caused it, and the others must not depend on that one being asked.
        rows, alone = zip(*(_attempt(forecaster, history, each, levels) for each in horizons[:, None]), strict=True)
        return np.concatenate(rows), np.concatenate(alone)
    return _checked(quantiles, history)


def _checked(quantiles: Floats, history: History) -> _Attempt:
    reasons = np.full(len(quantiles), None)
    reasons[quantiles.max(axis=1) > history.population] = "forecast above the population"
    reasons[~np.isfinite(quantiles).all(axis=1)] = "non-finite forecast"
    return np.sort(np.maximum(quantiles, 0), axis=1), reasons
