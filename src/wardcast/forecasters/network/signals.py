"""From histories to the arrays that the network looks back on, for many locations at once."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from typing import TypeVar

import numpy as np

from wardcast.data.counts import as_counts
from wardcast.data.history import NAMED_INDICATORS, Floats, History, Pool
from wardcast.forecasters.network.dropouts import without_dropouts
from wardcast.forecasters.network.pooling import pool_signals
from wardcast.forecasters.network.windows import Measure, Signals

Item = TypeVar("Item")

# A sample of this many locations says what all of them would, so the work for a date is bounded.
_MOST_POOLED = 200
_BLOCK = 32
_LEAST_MOBILITY = 0.02


def cadence(history: History) -> int:
    """Which network serves this history. Steps of any other length are taken for days or weeks, whichever is nearer."""
    return 1 if history.step_days < 4 else 7


def spaced(items: Sequence[Item], most: int) -> list[Item]:
    count = min(most, len(items))
    return [items[place * len(items) // count] for place in range(count)]


class Neighbours:
    """The locations of a pool that have reported in its last week, and what they are doing together."""

    def __init__(self, pool: Pool) -> None:
        self.pool, self.day = pool, pool.day
        self.recent = [each for each in pool.histories if (pool.day - each.origin).days <= max(7, each.step_days)]
        self.members = spaced(self.recent, _MOST_POOLED)
        self.blocks = [self.recent[start : start + _BLOCK] for start in range(0, len(self.recent), _BLOCK)]
        self._indicators: dict[str, Floats | None] = {}
        self._groups: dict[str | None, Floats | None] = {}

    @cached_property
    def places(self) -> dict[str, tuple[Sequence[History], int]]:
        """For each location: the block in which it is forecast, and its place there."""
        return {each.name: (block, place) for block in self.blocks for place, each in enumerate(block)}

    @cached_property
    def target(self) -> Floats | None:
        return self._together(self.members)

    def indicator(self, name: str) -> Floats | None:
        if name not in self._indicators:
            signals = self._together([each for each in self.members if name in each.covariates], name)
            self._indicators[name] = None if signals is None else signals[0]
        return self._indicators[name]

    def group(self, name: str | None) -> Floats | None:
        """None for a group that is the whole pool, and so adds nothing."""
        if name not in self._groups:
            members = self._by_group[name]
            apart = name is not None and len(members) < len(self.recent)
            self._groups[name] = self._together(spaced(members, _MOST_POOLED)) if apart else None
        return self._groups[name]

    @cached_property
    def _by_group(self) -> dict[str | None, list[History]]:
        groups = defaultdict(list)
        for each in self.recent:
            groups[each.group].append(each)
        return groups

    def _together(self, members: list[History], indicator: str | None = None) -> Floats | None:
        """`pool_signals` of the target or an indicator, if at least two locations have it."""
        if len(members) < 2:
            return None
        return pool_signals(counts_of(members, self.day, indicator), cadence(members[0]))


def counts_of(histories: Sequence[History], day: date, indicator: str | None = None) -> Floats:
    """The target or an indicator, locations by the steps up to `day`, without its dropouts."""
    rows = [each.recorded if indicator is None else _as_size(each.covariates.get(indicator)) for each in histories]
    return without_dropouts(_aligned(histories, day, rows).clip(0), cadence(histories[0]))


def signals_of(histories: Sequence[History], neighbours: Neighbours | None = None) -> Signals:
    """The steps run up to the neighbours' day, or without them to the first history's origin."""
    day, step_days = neighbours.day if neighbours else histories[0].origin, cadence(histories[0])
    target = counts_of(histories, day)
    steps = target.shape[1]

    def covariate(name: str) -> Floats | None:
        recorded = [each.covariates.get(name) for each in histories]
        convert = _as_ratio if name == "mobility" else lambda values: as_counts(values).clip(0)
        rows = [None if values is None or np.isnan(values).all() else convert(values) for values in recorded]
        return None if all(row is None for row in rows) else _aligned(histories, day, rows)

    def fitted(shared: Floats | None) -> Floats | None:
        """Cut, or continued backwards, to these histories' steps."""
        return None if shared is None else shared[..., np.maximum(np.arange(-steps, 0) + shared.shape[-1], 0)]

    groups = [fitted(neighbours.group(each.group)) for each in histories] if neighbours else []
    grouped = None
    if any(each is not None for each in groups):
        grouped = np.stack([np.full((3, steps), np.nan) if each is None else each for each in groups], axis=1)
    indicators = [
        Measure(counts_of(histories, day, name), fitted(neighbours.indicator(name)) if neighbours else None)
        for name in indicator_names(histories)
    ]
    first_day = day.timetuple().tm_yday - 1 - (steps - 1) * step_days
    pooled = fitted(neighbours.target) if neighbours else None
    return Signals(target, first_day, covariate("infectious"), covariate("mobility"), pooled, grouped, indicators)


def indicator_names(histories: Sequence[History]) -> list[str]:
    """Those whose meaning is not known."""
    return sorted({name for each in histories for name in each.covariates} - set(NAMED_INDICATORS))


def _aligned(histories: Sequence[History], day: date, rows: Sequence[Floats | None]) -> Floats:
    behind = [(day - each.origin).days // each.step_days for each in histories]
    steps = max(len(each) + lag for each, lag in zip(histories, behind, strict=True))
    table = np.full((len(histories), steps), np.nan)
    for whole, lag, row in zip(table, behind, rows, strict=True):
        if row is not None:
            whole[steps - lag - len(row) : steps - lag] = row
    return table


def _as_size(values: Floats | None) -> Floats | None:
    """An indicator as counts. One with a sign, such as a temperature, runs from 500 to 1,000 over its range."""
    if values is None or np.isnan(values).all():
        return None
    if np.count_nonzero(values < 0) <= 0.05 * np.count_nonzero(values > 0):  # a few are corrections to counts
        return as_counts(values)
    low, high = np.nanmin(values), np.nanmax(values)
    return 500 * (1 + (values - low) / ((high - low) or 1))


def _as_ratio(mobility: Floats) -> Floats:
    """Only ratios of mobility matter. Negative values show that it is a change from normal, perhaps in per cent."""
    if np.nanmin(mobility) < 0:
        mobility = 1 + mobility / (100 if np.nanmax(np.abs(mobility)) > 2 else 1)
    return np.maximum(mobility, _LEAST_MOBILITY * (np.nanmax(mobility) or 1.0))
