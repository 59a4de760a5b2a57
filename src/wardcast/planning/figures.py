"""What a planner asks of a series' paths: whether and when it overflows, its peak, and its sum."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from wardcast.data.distribution import are_whole, ceilings, reaches, threshold
from wardcast.data.history import Floats, Integers
from wardcast.data.observations import Observations
from wardcast.planning.alerts import alert_column
from wardcast.planning.paths import Paths, spans

_RANGE = (0.05, 0.5, 0.95)
_CERTAINTY = 0.9
_LEAST_CHANCE_TO_DATE = 0.05
_SCHEMA = {
    "series": pl.String,
    "origin": pl.Date,
    "capacity": pl.Float64,
    "overflow_chance": pl.Float64,
    "first_overflow_date": pl.Date,
    "peak_low": pl.Float64,
    "peak": pl.Float64,
    "peak_high": pl.Float64,
    "peak_date": pl.Date,
    "beds_needed": pl.Float64,
    "bed_days_above": pl.Float64,
    "sum_low": pl.Float64,
    "sum": pl.Float64,
    "sum_high": pl.Float64,
    "peak_date_spread": pl.Int64,
    "full_chance": pl.Float64,
    "ceiling": pl.Float64,
}


def figures(paths: Paths, capacities: Floats, observations: Observations, alerts: Sequence[float] = ()) -> pl.DataFrame:
    """A row for each series. `capacities` has one for each of the paths' tasks, NaN where there is none.

    `alerts` are percentages of the capacity.
    """
    limits = ceilings(paths.tasks, observations)
    whole, dates, origins = are_whole(observations), paths.tasks["target_date"], paths.tasks["origin"]
    found = []
    for name, rows in spans(paths.tasks):
        values, capacity = paths.values[rows], capacities[rows, None]
        weights = step_weights(observations, len(values))
        peaks = np.rint(values.max(axis=0)) if whole else values.max(axis=0)
        row: dict[str, Any] = {"series": name, "origin": origins[rows.start]}
        row |= _range("peak", peaks)
        row["peak_date"] = dates[rows.start + _middle(values.argmax(axis=0))]
        row["peak_date_spread"] = _spread(values) * observations.step_days
        row["beds_needed"] = np.quantile(peaks, _CERTAINTY, method="inverted_cdf")
        # A population is a ceiling too, but one that no path comes near.
        if (limit := limits[rows.start]) == values.max():
            row["ceiling"] = limit
            if row["beds_needed"] >= limit:  # those who were turned away were never counted
                row["beds_needed"] = None
        if observations.unit != "percent":
            sums = weights @ values
            row |= _range("sum", np.rint(sums) if whole else sums)
        if not np.isnan(capacity).any():
            above = values > threshold(capacity, whole)
            overflows = above.any(axis=0)
            excess = above * ((np.rint(values) if whole else values) - capacity)
            row |= {"capacity": capacity.min(), "overflow_chance": overflows.mean()}
            row["full_chance"] = reaches(values, capacity, whole).any(axis=0).mean()
            for alert in alerts:
                level = threshold(capacity * alert / 100 * (1 + 1e-12), whole)
                row[alert_column(alert)] = (values > level).any(axis=0).mean()
            row["bed_days_above"] = weights @ excess.mean(axis=1)
            if overflows.mean() >= _LEAST_CHANCE_TO_DATE:
                row["first_overflow_date"] = dates[rows.start + _middle(above.argmax(axis=0)[overflows])]
        found.append(row)
    return pl.DataFrame(found, schema=_SCHEMA | dict.fromkeys(map(alert_column, alerts), pl.Float64))


def step_weights(observations: Observations, steps: int) -> Floats:
    """What each of the steps ahead counts for in their sum: bed-days for a stock, events for a flow."""
    if observations.kind == "stock":
        return np.full(steps, float(observations.step_days))
    # Of rolling sums, those that do not overlap; the earliest only as far as it lies after the origin.
    ahead, window = np.arange(1, steps + 1), observations.window
    return ((steps - ahead) % window == 0) * np.minimum(ahead / window, 1)


def _middle(steps: Integers, level: float = 0.5) -> int:
    return int(np.quantile(steps, level, method="inverted_cdf"))


def _spread(values: Floats) -> int:
    """The steps between the quartiles of the peak's step. A peak that is reached twice spans both steps."""
    first, last = values.argmax(axis=0), len(values) - 1 - values[::-1].argmax(axis=0)
    return _middle(last, 0.75) - _middle(first, 0.25)


def _range(name: str, values: Floats) -> dict[str, float]:
    ends = np.quantile(values, _RANGE, method="inverted_cdf")
    return dict(zip((f"{name}_low", name, f"{name}_high"), ends.tolist(), strict=True))
