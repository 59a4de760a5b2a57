"""Forecasting a pool's locations a block at a time, which is many times faster than one by one."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import date
from functools import cached_property
from itertools import accumulate
from typing import ClassVar

import numpy as np

from wardcast.data.counts import from_counts, in_counts
from wardcast.data.history import Floats, History, Integers, Memo, Pool
from wardcast.forecasters.grid import counts_at
from wardcast.forecasters.network.signals import Neighbours, cadence, signals_of
from wardcast.forecasters.network.windows import Origins, Signals, last_known
from wardcast.forecasters.seasons.course import Course

# The origins of a block's hindcasts, in steps back from its latest, by cadence. The daily ones fall on every weekday.
LAGS = {1: np.cumsum([0] + [6] * 5 + [13] * 3 + [30] * 3), 7: np.cumsum([0] + [1] * 12 + [2] * 8 + [3] * 4)}


class Block:
    """Some locations that are forecast together, and their `neighbours` if they are part of a pool.

    `lags` are the origins of its hindcasts, in steps back from its latest.
    """

    def __init__(
        self, histories: Sequence[History], neighbours: Neighbours | None = None, lags: Integers | None = None
    ) -> None:
        self.histories, self.neighbours, self.step_days = histories, neighbours, cadence(histories[0])
        self.day: date = neighbours.day if neighbours else histories[0].origin
        self.memo: Memo = {}
        self.lags: Integers = LAGS[self.step_days] if lags is None else lags

    def on_fixed_dates(self, spacings: Sequence[int]) -> "Block":
        """With daily hindcasts that start on fixed days of the calendar, so that many origins share them.

        Going back, each starts on the next day whose number is a multiple of its spacing. That is for hindcasts that
        are dear: those of a candidate that is fitted anew at each, or of data that have another version at each.
        """
        if self.step_days > 1:
            return self
        days = accumulate(spacings, lambda day, each: (day - 1) // each * each, initial=self.day.toordinal())
        return Block(self.histories, self.neighbours, self.day.toordinal() - np.array(list(days)))

    @cached_property
    def signals(self) -> Signals:
        return signals_of(self.histories, self.neighbours)

    @cached_property
    def latest(self) -> Origins:
        """Each location's last step that is believed. Weeks that have dropped out may follow it."""
        return Origins(np.arange(len(self.histories)), last_known(self.signals.target)[:, -1])

    @property
    def unbelieved(self) -> Integers:
        """How many steps of each location follow its `latest`. Its horizons are so much longer."""
        return self.signals.target.shape[1] - 1 - self.latest.steps

    @cached_property
    def revised(self) -> bool:
        """Whether its past differs from what was known at the time, in the block or in its neighbours."""
        others = self.neighbours.members if self.neighbours else ()
        return any(each.versions and each.versions.revised for each in (*self.histories, *others))

    def at(self, day: date) -> "Block | None":
        """The block as it stood when an earlier day's values came out, without the locations that had not begun."""
        own = Pool(tuple(self.histories), self.day, self.histories[0].memo)
        pool = (self.neighbours.pool if self.neighbours else own).at(day)
        if not (then := own.as_of(pool.version or day, day)).histories:
            return None
        neighbours = self.neighbours and pool.remember(Neighbours, lambda: Neighbours(pool))
        return then.remember((Block, neighbours), lambda: Block(then.histories, neighbours))


class BlockForecaster(ABC):
    """A forecaster that gives a whole block's quantile grids at once."""

    pools: ClassVar[bool] = True

    @abstractmethod
    def grids(self, block: Block) -> Floats:
        """Quantiles of log(1 + count) from the block's `latest`: locations by `GRID_HORIZONS` by `GRID_LEVELS`."""

    def forecast(self, history: History, horizons: Integers, levels: Floats) -> Floats:
        return self.forecast_many([history], horizons, levels)[0]

    def forecast_many(self, histories: Sequence[History], horizons: Integers, levels: Floats) -> Floats:
        shown = list(map(in_counts, histories))
        grids, unbelieved = map(np.array, zip(*map(self._part_of_block, shown), strict=True))
        counts = counts_at(grids, cadence(shown[0]), horizons + unbelieved[:, None], levels)
        counts = np.minimum(counts, [[[each.population]] for each in shown])
        return np.array(list(map(from_counts, counts, histories)))

    def course(self, history: History) -> Course | None:
        """The seasons that carry its forecast past the grid's eight weeks. Without them it stays level from there."""
        return None

    def _part_of_block(self, history: History) -> tuple[Floats, int]:
        """The data alone say who is in a block, so that not even rounding depends on which forecasts are asked for."""
        pool = history.pool and history.pool.at(history.origin) if self.pools else None
        neighbours = pool.remember(Neighbours, lambda: Neighbours(pool)) if pool else None
        if not pool or not neighbours or len(neighbours.recent) < 2:
            return self._parts(Block([history]))[0]
        members, place = neighbours.places.get(history.name, ((), 0))
        if not members or not _same(members[place], history):
            return self._parts(Block([history], neighbours))[0]
        return pool.remember((self, members[0].name), lambda: self._parts(Block(members, neighbours)))[place]

    def _parts(self, block: Block) -> list[tuple[Floats, int]]:
        return list(zip(self.grids(block), block.unbelieved, strict=True))


class Candidate(BlockForecaster):
    """One of the forecasters that `auto` combines. It can forecast from many of a block's steps in one pass."""

    @abstractmethod
    def grids_from(self, block: Block, origins: Origins) -> Floats:
        """As `grids`, with a row for each origin. None of them may use a value after it."""

    def grids(self, block: Block) -> Floats:
        return self.grids_from(block, block.latest)


def _same(one: History, other: History) -> bool:
    """A wrapper may have changed the history, and left its pool as it was."""
    ones, others = ((each.recorded, *each.covariates.values(), *each.known.values()) for each in (one, other))
    facts = [(each.origin, each.group, *each.covariates, None, *each.known) for each in (one, other)]
    return facts[0] == facts[1] and all(
        a is b or np.array_equal(a, b, equal_nan=True) for a, b in zip(ones, others, strict=True)
    )
