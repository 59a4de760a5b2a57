"""Which past cases each forecast's weights may learn from."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wardcast.runtime.seeds import derive_seed

FOLDS = 5
LEAST_CASES = 10
_GROWTH_BEFORE_REFIT = 1.1

Mask = NDArray[np.bool_]


def by_outbreak(outbreaks: pl.Series, known: Mask) -> Iterator[tuple[Mask, Mask]]:
    """The cases to learn from and to forecast, in five folds of whole outbreaks."""
    shuffled = sorted(outbreaks.unique(), key=lambda name: derive_seed(0, "fold", name))
    fold = outbreaks.replace_strict({name: place % FOLDS for place, name in enumerate(shuffled)}).to_numpy()
    for held_out in range(FOLDS):
        yield known & (fold != held_out), fold == held_out


def by_date(origins: pl.Series, target_dates: pl.Series, known: Mask) -> Iterator[tuple[Mask, Mask]]:
    """The cases to learn from and to forecast, where the former's targets were observed by the latter's origins.

    Weights are kept until there is a tenth more to learn from, so the cost of fitting stays linear in the cases.
    """
    origin, target = origins.to_numpy(), target_dates.to_numpy()
    days = np.unique(origin)
    counts = np.searchsorted(np.sort(target[known]), days, side="right")
    refits = [0]
    for position, count in enumerate(counts):
        last = counts[refits[-1]]
        if count >= LEAST_CASES and (last < LEAST_CASES or count >= _GROWTH_BEFORE_REFIT * last) and position:
            refits.append(position)
    for first, after in zip(refits, [*refits[1:], len(days)], strict=True):
        yield known & (target <= days[first]), (origin >= days[first]) & (origin <= days[after - 1])
