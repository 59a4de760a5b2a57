"""How sure a ranking is: relative scores on resamples of separate outbreaks, or of blocks of time."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import ndtri, stdtrit

from wardcast.data.history import Floats, Integers
from wardcast.runtime.seeds import stream
from wardcast.scoring import relative_scores

RESAMPLES = 1000
_LEAST_UNITS = 5  # of four, one of two equal models wins them all once in eight times
_MOST_BLOCKS = 8  # a wave can favour a model for months, so more time makes longer blocks, not more
_PERSISTENCE_DAYS = 14
_MOST_GROUPS = 500


@dataclass(frozen=True, eq=False)
class Units:
    """What is resampled: each task's unit, numbered from 0, and the units' plural name.

    `inflation` is the true variance over that of the resamples, which take neighbouring units to be independent.
    """

    of_task: Integers
    noun: str
    inflation: float = 1.0

    @property
    def count(self) -> int:
        return int(self.of_task.max(initial=-1)) + 1


@dataclass(frozen=True, eq=False)
class Resamples:
    """By model: its relative score in each resample of the `units`, and the units in which it has a score."""

    units: Units
    draws: dict[str, Floats]
    present: dict[str, NDArray[np.bool_]]

    def ratio_interval(self, model: str, rival: str) -> tuple[float, float] | None:
        """A 95% interval for the ratio of their scores. Only the units that they share are evidence."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = self.draws[model] / self.draws[rival]
        return interval(ratios, int((self.present[model] & self.present[rival]).sum()), self.units.inflation)


def choose_units(tasks: pl.DataFrame, worlds: Mapping[str, str], step_days: int) -> Units | None:
    """Separate worlds if there are enough, else blocks of time; None if those too are few.

    `tasks` has `series`, `origin` and `horizon`. Series that share a world err together, however many they are.
    """
    if worlds and (world := tasks["series"].cast(pl.String).replace(dict(worlds))).n_unique() >= _LEAST_UNITS:
        return Units(world.rank("dense").to_numpy().astype(np.int64) - 1, "outbreaks")

    origins, origin_of_task = np.unique(tasks["origin"].to_physical().to_numpy(), return_inverse=True)
    if len(origins) < _LEAST_UNITS:
        return None
    # Forecasts whose windows overlap err together, and what misled one goes on to mislead the next.
    length = int(np.abs(tasks["horizon"].to_numpy()).max()) * step_days + _PERSISTENCE_DAYS
    gaps = np.minimum(np.diff(origins), length)  # a summer without forecasts is no evidence
    elapsed = np.append(0, gaps.cumsum())
    span = elapsed[-1] + int(np.median(gaps))
    blocks = min(span // length, _MOST_BLOCKS)
    if blocks < _LEAST_UNITS:
        return None
    # Where the errors' correlation fades evenly over `length`, this share of it crosses a block's edges.
    crossing = length / (3 * span / blocks)
    return Units((elapsed * blocks // span)[origin_of_task], "blocks of time", 1 / (1 - crossing))


def resample(scores: Floats, models: list[str], reference: str, units: Units) -> Resamples:
    """From a tasks-by-models matrix, its units drawn with replacement."""
    # Pooling independent units into fewer groups leaves them independent, and bounds the work.
    groups = min(units.count, _MOST_GROUPS)
    group_of_task = units.of_task % groups
    # Within a group, tasks that the same models forecast count only through their sum.
    kinds = np.column_stack([group_of_task, np.packbits(np.isnan(scores), axis=1)])
    kinds, kind_of_task = np.unique(kinds, axis=0, return_inverse=True)
    sums: Floats = np.column_stack([np.bincount(kind_of_task.ravel(), weights=column) for column in scores.T])
    repeats = stream(0, "bootstrap").multinomial(groups, np.full(groups, 1 / groups), RESAMPLES).astype(np.float64)
    draws = np.array([relative_scores(sums, models.index(reference), drawn[kinds[:, 0]]) for drawn in repeats])
    present = [np.bincount(units.of_task, ~np.isnan(column)) > 0 for column in scores.T]
    return Resamples(units, dict(zip(models, draws.T, strict=True)), dict(zip(models, present, strict=True)))


def interval(ratios: Floats, count: int, inflation: float = 1.0) -> tuple[float, float] | None:
    """A 95% interval from a ratio's resamples of `count` units; None if those are few or most lack the ratio.

    Plain percentiles are too narrow for few units. These are stretched on the log scale, to Student's t.
    """
    finite = ratios[np.isfinite(ratios)]
    if count < _LEAST_UNITS or len(finite) < len(ratios) / 2:
        return None
    low, middle, high = map(float, np.quantile(finite, [0.025, 0.5, 0.975]))
    stretch = math.sqrt(inflation * count / (count - 1)) * stdtrit(count - 1, 0.975) / ndtri(0.975)
    if not middle:
        return low, high
    # At most twofold, or one absurd forecast would stretch the near end as absurdly the other way.
    lower, upper = np.clip(np.array([low, high]) / middle, 1e-9, 1e9) ** (stretch - 1)
    return float(low * max(lower, 0.5)), float(high * min(upper, 2))
