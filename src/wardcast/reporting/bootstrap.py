"""How sure a ranking is: relative scores on resamples of whole series, or of blocks of time."""

import math
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import ndtr, stdtrit

from wardcast.scoring import relative_scores
from wardcast.seeds import stream
from wardcast.series import Floats, Integers

RESAMPLES = 1000
_LEAST_SERIES = 10
_LEAST_BLOCKS = 4
_MOST_GROUPS = 500


@dataclass(frozen=True, eq=False)
class Units:
    """What is resampled: each task's unit, numbered from 0, and the units' plural name."""

    of_task: Integers
    noun: str

    @property
    def count(self) -> int:
        return int(self.of_task.max(initial=-1)) + 1


def choose_units(tasks: pl.DataFrame, step_days: int) -> Units | None:
    """Whole outbreaks or series if there are enough, else blocks of origins; None if those too are few.

    `tasks` has `series`, `origin` and `horizon`; in a suite also `outbreak`, which the noise levels share.
    """
    whole, noun = ("outbreak", "outbreaks") if "outbreak" in tasks.columns else ("series", "series")
    if tasks[whole].n_unique() >= _LEAST_SERIES:
        return Units(tasks[whole].rank("dense").to_numpy().astype(np.int64) - 1, noun)

    origins, origin_of_task = np.unique(tasks["origin"].to_physical().to_numpy(), return_inverse=True)
    if len(origins) < _LEAST_BLOCKS:
        return None
    # Forecasts whose windows overlap err together, so a block spans the longest horizon at least.
    reach = int(tasks["horizon"].to_numpy().max()) * step_days
    length = max(math.ceil(reach / np.median(np.diff(origins))), round(len(origins) ** (1 / 3)))
    blocks = len(origins) // length
    return Units(origin_of_task * blocks // len(origins), "blocks of time") if blocks >= _LEAST_BLOCKS else None


def resample(scores: Floats, reference: int, units: Units) -> Floats:
    """Relative scores (resamples by models) of a tasks-by-models matrix, its units drawn with replacement."""
    # Pooling independent units into fewer groups leaves them independent, and bounds the work.
    groups = min(units.count, _MOST_GROUPS)
    group_of_task = units.of_task % groups
    # Within a group, tasks that the same models forecast count only through their sum.
    kinds = np.column_stack([group_of_task, np.packbits(np.isnan(scores), axis=1)])
    kinds, kind_of_task = np.unique(kinds, axis=0, return_inverse=True)
    sums: Floats = np.column_stack([np.bincount(kind_of_task.ravel(), weights=column) for column in scores.T])
    repeats = stream(0, "bootstrap").multinomial(groups, np.full(groups, 1 / groups), RESAMPLES).astype(np.float64)
    return np.array([relative_scores(sums, reference, drawn[kinds[:, 0]]) for drawn in repeats])


def interval(draws: Floats, units: Units) -> tuple[float, float] | None:
    """A 95% interval from one figure's resamples; None if most of them lack the figure.

    Plain percentiles are too narrow for few units n. These are at Φ(√(n/(n − 1))·t), with t Student's 2.5% point.
    """
    finite, count = draws[np.isfinite(draws)], units.count
    if len(finite) < len(draws) / 2:
        return None
    tail = ndtr(math.sqrt(count / (count - 1)) * stdtrit(count - 1, 0.025))
    low, high = np.quantile(finite, [tail, 1 - tail])
    return float(low), float(high)
