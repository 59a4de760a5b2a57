"""Forecasting a pool's locations a block at a time, which is many times faster than one by one."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

import numpy as np

from wardcast.data.history import History
from wardcast.forecasters.network.signals import Neighbours

Result = TypeVar("Result")


def in_block(
    history: History, key: Hashable, compute: Callable[[Sequence[History], Neighbours | None], Sequence[Result]]
) -> Result:
    """This history's part of `compute(block, neighbours)`, which is done once for the block.

    The data alone say who is in a block, so that not even rounding depends on which forecasts were asked for.
    """
    pool = history.pool and history.pool.at(history.origin)
    neighbours = pool.remember(Neighbours, lambda: Neighbours(pool)) if pool else None
    if not pool or not neighbours or len(neighbours.recent) < 2:
        return compute([history], None)[0]
    block, place = neighbours.places.get(history.name, ((), 0))
    if not block or not _same(block[place], history):
        return compute([history], neighbours)[0]
    return pool.remember((key, block[0].name), lambda: compute(block, neighbours))[place]


def _same(one: History, other: History) -> bool:
    """A wrapper may have changed the history, and left its pool as it was."""
    ones, others = ((each.recorded, *each.covariates.values()) for each in (one, other))
    facts = [(each.origin, each.group, *each.covariates) for each in (one, other)]
    return facts[0] == facts[1] and all(
        a is b or np.array_equal(a, b, equal_nan=True) for a, b in zip(ones, others, strict=True)
    )
