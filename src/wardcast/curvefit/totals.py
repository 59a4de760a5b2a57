"""Forecasting a running total from its last value and the current wave of its increases.

A curve through all the totals is held by the early ones, and often says little of the present pace.
"""

import json
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import polars as pl

from wardcast.curvefit.bands import CurveBands, central_limits
from wardcast.curvefit.spec import CurveSpec
from wardcast.curvefit.validity import Residuals
from wardcast.curvefit.waves import current_wave, fit_waves
from wardcast.data.history import Floats
from wardcast.errors import InputError, logger
from wardcast.phrases import first_few
from wardcast.runtime.seeds import stream

_log = logger(__name__)
_FEWEST = 4  # totals, whose three increases tell a wave's noise
_MOST_FALLS = 0.1  # of the steps: more than corrections explain
_MOST_REFITS, _MOST_REFITTED = 15, 60
_SMALL_COUNT = 5  # below it chance decides an error, and above it the error is proportional


def anchoring(rows: pl.DataFrame) -> dict[str, Any]:
    """The settings that start a forecast of these totals from the last observation, with intervals that hold."""
    changes = rows.select(pl.col("observed").diff().over("series")).to_series().drop_nulls().to_numpy()
    if not len(changes):
        return {"anchor": True}
    if (changes < 0).mean() > _MOST_FALLS or not (rows["series"].unique_counts() > _FEWEST).any():
        return {"anchor": True, "uncertainty": "predictive_validity"}
    return {"anchor": "wave"}


def warn_if_below_recorded(rows: pl.DataFrame, bands: CurveBands) -> None:
    last = rows.unique("series", keep="last", maintain_order=True)
    recorded = last["observed"].to_numpy()[:, None]
    below = (bands.forecast[0] < recorded) & ~np.isclose(bands.forecast[0], recorded, rtol=1e-9, atol=0)
    if names := last["series"].filter(below.any(axis=1)).to_list():
        remedy = " and ".join(f"{key} = {json.dumps(value)}" for key, value in anchoring(rows).items())
        _log.warning(
            f"The forecast is below the total already recorded in {len(names)} of {last.height} locations: "
            f"{first_few(names)}. To start from the last observation, set {remedy}."
        )


def follow_waves(spec: CurveSpec, rows: pl.DataFrame, bands: CurveBands, step: float, step_days: int) -> CurveBands:
    """`bands` with the waves' forecast. A location too short for a wave keeps the anchored curve's point forecast."""
    locations, count = rows.partition_by("series"), _one_count(rows)
    totals = [_evenly_spaced(each, step) / count for each in locations]
    misses = _past_misses(totals, spec.horizon, step_days)
    last = np.array([each["observed"][-1] for each in locations])
    increases = np.maximum(bands.forecast[0] - last[:, None], 0) / count
    long = [len(each) >= _FEWEST for each in totals]
    increases[long] = _increases([each for each in totals if len(each) >= _FEWEST], spec.horizon, step_days)

    @cache
    def errors(seen: int) -> Floats:
        return misses.trajectories(seen, np.arange(1, spec.horizon + 1), spec.draws, stream(spec.seed, "misses", seen))

    forecast, kept = np.full_like(bands.forecast, np.nan), None if bands.draws is None else np.empty_like(bands.draws)
    forecast[0] = last[:, None] + count * increases
    for j, location in enumerate(locations):
        # Shuffled, or locations of one length would all err together.
        own = stream(spec.seed, "order", location["series"][0]).permutation(errors(len(totals[j])))
        paths = np.maximum.accumulate(_unstabilised(_stabilised(increases[j]) + own), axis=1)
        lower, upper = central_limits(paths.T, spec.level)
        # Whole events, or a quiet fortnight would lie just below every interval. Paths that never fall drift upward.
        forecast[3:, j] = last[j] + count * np.array([np.floor(np.minimum(lower, increases[j])), np.ceil(upper)])
        if kept is not None:
            kept[j] = last[j] + count * paths
    return replace(bands, forecast=forecast, draws=kept)


def _one_count(rows: pl.DataFrame) -> float:
    """What one event adds to a total: 1, or in a rate about the smallest increase."""
    observed = rows["observed"].to_numpy()
    rises = np.diff(observed)[np.diff(observed) > 0]
    return 1.0 if (observed == observed.round()).all() or not len(rises) else float(np.quantile(rises, 0.01))


def _evenly_spaced(location: pl.DataFrame, step: float) -> Floats:
    time = location["time"].to_numpy()
    back = np.arange(round((time[-1] - time[0]) / step), -1, -1)
    return np.interp(time[-1] - step * back, time, location["observed"].to_numpy())


def _increases(totals: list[Floats], horizon: int, step_days: int) -> Floats:
    """What each location will have added after each step, (J, horizon): its last week's pace, bent as its wave is."""
    stretches, weeks = [], []
    for each in totals:
        rises = np.maximum(np.diff(each), 0)
        weeks.append(rises[-max(1, 7 // step_days) :])
        poisson_noise = 1e-5 + 0.5 / (2 + weeks[-1].mean())
        stretches.append(current_wave(np.log1p(rises), step_days, poisson_noise))
    increases = []
    # The logistic's tails are exponential, as an epidemic's are; the error function's die out too soon.
    for wave, week in zip(fit_waves("logistic", stretches), weeks, strict=True):
        shape = np.exp(wave.predict(step_days * np.arange(1.0 - len(week), horizon + 1))[0])
        pace = max(week.sum(), 0.5) / shape[: len(week)].sum()  # a quiet week does not rule out another event
        increases.append(pace * shape[len(week) :].cumsum())
    return np.array(increases)


def _past_misses(totals: list[Floats], horizon: int, step_days: int) -> Residuals:
    """Predictive validity: the same forecast, made without the last few steps of every location."""
    totals = [each for each in totals if len(each) > _FEWEST]
    if not totals:
        raise InputError(
            f'anchor = "wave" needs a location with {_FEWEST + 1} observations. Give more data, or set anchor = true.'
        )
    longest = max(map(len, totals))
    furthest = min(longest - _FEWEST, 2 * max(horizon, 14))
    found = []
    for back in np.linspace(1, furthest, min(furthest, _MOST_REFITS)).round().astype(int):
        chosen = [each for each in totals if len(each) - back >= _FEWEST]
        chosen = chosen[:: 1 + len(chosen) // _MOST_REFITTED]
        ahead = np.arange(1, min(back, horizon) + 1)
        predicted = _increases([each[:-back] for each in chosen], len(ahead), step_days)
        for each, expected in zip(chosen, predicted, strict=True):
            seen = len(each) - back
            actual = np.maximum(each[seen - 1 + ahead] - each[seen - 1], 0)
            found.append((np.full(len(ahead), seen), ahead, _stabilised(actual) - _stabilised(expected)))
    lengths, steps, misses = map(np.concatenate, zip(*found, strict=True))
    return Residuals(lengths, steps, misses, memory=np.clip(0.1 * longest, 2, 14))


def _stabilised(counts: Floats) -> Floats:
    """A scale on which small and large locations err alike: a root for small counts, a logarithm for large ones."""
    return np.arcsinh(np.sqrt(counts / _SMALL_COUNT))


def _unstabilised(values: Floats) -> Floats:
    return _SMALL_COUNT * np.sinh(np.maximum(values, 0)) ** 2
