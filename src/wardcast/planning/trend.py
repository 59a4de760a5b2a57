"""How fast a count is growing now, and the reproduction number that this implies.

The logarithm of the count is taken to be a line whose slope wanders (a smoothing spline), plus noise. How fast the
slope wanders and how large the noise is are not known, so the answer is averaged over both, by how well each fits.
"""

from itertools import product
from typing import Any

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri, softmax

from wardcast.data.counts import one_patient
from wardcast.data.history import Floats, History
from wardcast.data.holidays import HOLIDAY
from wardcast.data.observations import Observations

_STEPS = {1: 56, 7: 16}
_LEAST_STEPS, _LEAST_PATIENTS = {1: 10, 7: 4}, 10
# The slope's wander in a day, with its usual value and the spread of its logarithm; and the noise of a step.
_WANDERS, _USUAL_WANDER, _WANDER_SPREAD = np.geomspace(0.0002, 0.03, 9), 0.004, 1.0
_NOISES = np.geomspace(0.004, 1.5, 14)
_STAYING = 0.85  # the correlation of one day's noise with the next, where the same patients are counted again
_STEEPEST, _WEEKDAYS, _HOLIDAYS = 0.15, 0.2, 0.3
# The days by which a count follows the infections, which may have changed their pace meanwhile. Beds add the stay.
_DELAY_DAYS = {"flow": 4, "stock": 30}
_FADING = 0.07  # fast growth or decline does not last, so it also wanders by this share of itself in a day
_GENERATION_SPREADS = np.array([0.3, 0.5, 0.7])  # the standard deviation of the generation time, over its mean
_SCORES = ndtri((np.arange(101) + 0.5) / 101)
_TRENDS = {0.9: "growing", 0.75: "likely growing", 0.25: "not changing", 0.1: "likely declining", -1: "declining"}
_COLUMNS = {**dict.fromkeys(("growth_rate", "doubling_days", "growing_chance"), pl.Float64), "trend": pl.String}
_RT = dict.fromkeys(("rt", "rt_low", "rt_high"), pl.Float64)


def trends(settled: Observations, nowcast: pl.DataFrame | None, generation_days: float | None) -> pl.DataFrame:
    """A row for each series, empty where it has too few patients. `settled` has the `nowcast`'s medians."""
    errors: dict[str, Floats] = {}
    for (name,), rows in () if nowcast is None else nowcast.group_by("series"):
        low, high = (rows.filter(quantile=level).sort("target_date")["value"].to_numpy() for level in (0.1, 0.9))
        errors[name] = np.stack([low, high])
    found = [
        {"series": each.name} | _trend(each, errors.get(each.name), settled.window, generation_days)
        for each in settled.histories()
    ]
    return pl.DataFrame(found, schema={"series": pl.String} | _COLUMNS | (_RT if generation_days else {}))


def reproduction_number(growth: Floats, generation_days: float, spread: Floats | float) -> Floats:
    """For a gamma generation time (Wallinga and Lipsitch, Proc R Soc B, 2007)."""
    return (1 + growth * generation_days * spread**2).clip(0) ** (1 / spread**2)


def _trend(history: History, nowcast: Floats | None, window: int, generation_days: float | None) -> dict[str, Any]:
    patient = one_patient(history)
    counts = history.recorded[-_STEPS[history.step_days] :].clip(0) / patient
    if np.count_nonzero(~np.isnan(counts)) < _LEAST_STEPS[history.step_days]:
        return {}
    if np.nansum(counts[-28 // history.step_days :]) < _LEAST_PATIENTS:
        return {}
    unsettled = np.zeros(len(counts))
    if nowcast is not None:
        low, high = np.log(nowcast[:, -len(counts) :] / patient + 0.5)
        unsettled[-len(low) :] = np.nan_to_num(high - low) / (2 * ndtri(0.9))
    weights, slopes, variances, wanders = _slopes(history, counts, unsettled, history.kind == "stock" or window > 1)
    growth, chance = float(weights @ slopes), float(weights @ ndtr(slopes / np.sqrt(variances)))
    row = {
        "growth_rate": growth,
        "doubling_days": np.log(2) / growth if abs(growth) > 1e-6 else None,
        "growing_chance": chance,
        "trend": next(name for least, name in _TRENDS.items() if chance > least),
    }
    if generation_days:
        delay = _DELAY_DAYS[history.kind] + (window * history.step_days - 1) / 2 * (history.kind == "flow")
        rates = slopes[:, None] + np.sqrt(variances + (wanders**2 + (_FADING * slopes) ** 2) * delay)[:, None] * _SCORES
        numbers = reproduction_number(rates[..., None], generation_days, _GENERATION_SPREADS)
        shares = np.broadcast_to(weights[:, None, None], numbers.shape)
        row |= zip(_RT, np.quantile(numbers, [0.5, 0.05, 0.95], weights=shares, method="inverted_cdf"), strict=True)
    return row


def _slopes(history: History, counts: Floats, unsettled: Floats, lingers: bool) -> tuple[Floats, ...]:
    """For each wander and noise: its weight, the mean and the variance of today's slope, and the wander."""
    known = ~np.isnan(counts)
    ago = (history.step_days * np.arange(len(counts))[::-1])[known]
    counts, unsettled, apart = counts[known], unsettled[known], np.abs(ago[:, None] - ago)
    near = np.exp(-((apart / 7) ** 2))
    level = near @ counts / near.sum(axis=1) + 0.5
    # A small count's logarithm is biased and skewed, so it is replaced by its tangent at the level around it.
    logs = np.where(level < _LEAST_PATIENTS, np.log(level) + (counts + 0.5) / level - 1, np.log(counts + 0.5))
    earlier, later = np.minimum.outer(ago, ago), np.maximum.outer(ago, ago)
    fixed = 10 + _STEEPEST**2 * np.outer(ago, ago) + _WEEKDAYS**2 * (apart % 7 == 0)
    fixed += np.outer(unsettled, unsettled) * (1 + np.eye(len(ago))) / 2
    if HOLIDAY in history.known:
        fixed += np.diag(_HOLIDAYS**2 * history.known[HOLIDAY][len(history) - 1 - ago // history.step_days].clip(0, 1))
    sizes = (level[-1] / level) ** 0.35  # between noise in proportion to the count, and that of chance alone
    shapes = [np.outer(sizes, sizes) * kept**apart for kept in ((0.0, _STAYING) if lingers else (0.0,))]
    spline = earlier**2 * (3 * later - earlier) / 6
    wanders, noises, shape = map(np.array, zip(*product(_WANDERS, _NOISES, shapes), strict=True))
    covariances = fixed + wanders[:, None, None] ** 2 * spline + noises[:, None, None] ** 2 * shape
    centred, with_slope = logs - logs.mean(), -(_STEEPEST**2) * ago
    solved = np.linalg.solve(covariances, np.stack([centred, with_slope], axis=1))
    misfit = solved[..., 0] @ centred + np.linalg.slogdet(covariances)[1]
    weights = softmax(-(misfit + (np.log(wanders / _USUAL_WANDER) / _WANDER_SPREAD) ** 2) / 2)
    return weights, solved[..., 0] @ with_slope, (_STEEPEST**2 - solved[..., 1] @ with_slope).clip(1e-12), wanders
