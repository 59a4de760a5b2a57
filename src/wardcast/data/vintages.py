"""Making histories from observations: each series as it stood on some day."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from wardcast.data.archive import Archive, day_number
from wardcast.data.history import History, Memo, Pool, sealed_copy

if TYPE_CHECKING:
    from wardcast.data.observations import Observations

_POOLS_KEPT = 8  # the series of one origin may have been published on several days

# Given a history, the day of its version and its origin, this returns it with its late reports made up for.
Correction = Callable[[History, date, date], History]


class Vintages:
    """What a model is shown of some observations at any origin.

    Where the data end in unfinished steps, as many are hidden at every origin.
    """

    def __init__(
        self, observations: Observations, seed: int = 0, correct: Correction | None = None, memo: Memo | None = None
    ) -> None:
        self._observations, self._correct = observations, correct
        self._memo = {} if memo is None else memo
        self._whole = {each.name: replace(each, memo=self._memo) for each in _whole_histories(observations, seed)}
        self._archives = {} if observations.versions is None else Archive.each(observations.versions)
        self._pool = lru_cache(_POOLS_KEPT)(self._pool_of)

    def whole(self) -> Iterator[History]:
        """Each series in its last version."""
        return iter(self._whole.values())

    def at(self, origins: pl.DataFrame, pooled: bool = False) -> Iterator[History]:
        """The history of each `series` at its `origin`, and if `pooled`, all the others as they stood then."""
        for name, origin, as_of in self._observations.with_as_of(origins).iter_rows():
            history = self._stood(name, as_of, origin, origin)
            assert history, "an origin has an observation"
            yield replace(history, pool=self._pool(as_of, origin, self._finished(name, origin))) if pooled else history

    def _finished(self, name: str, origin: date) -> date:
        return origin - timedelta(days=self._observations.unfinished_days.get(name, 0))

    def _pool_of(self, as_of: date, origin: date, until: date) -> Pool:
        histories = (self._stood(name, as_of, origin, until) for name in self._whole)
        return Pool(tuple(filter(None, histories)), until, self._memo)

    def _stood(self, name: str, as_of: date, origin: date, until: date) -> History | None:
        history = self._restored(self._whole[name], as_of) if self._archives else self._whole[name]
        if not (history and (length := history.steps_until(min(until, self._finished(name, origin))))):
            return None
        return self._correct(history.cut(length), as_of, origin) if self._correct else history.cut(length)

    def _restored(self, last: History, as_of: date) -> History | None:
        """A whole series as it stood on `as_of`. None if it had no value yet."""
        target, day, step = self._archives[last.name, "observed"], day_number(as_of), last.step_days
        dates = np.arange(target.dates[0], min(day, target.dates[-1]) + 1, step)
        recorded = target.on(dates, day)
        if not len(known := np.flatnonzero(~np.isnan(recorded))):
            return None
        dates, recorded = dates[known[0] : known[-1] + 1], recorded[known[0] : known[-1] + 1]
        later_steps = (dates - day_number(last.origin)) // step
        # Indicators without versions are taken from the last version's span, and are NaN beyond it.
        places = (later_steps + len(last)).clip(0, len(last) + 1)
        covariates = {
            name: self._archives[last.name, name].on(dates, day)
            if (last.name, name) in self._archives
            else np.pad(values, 1, constant_values=np.nan)[places]
            for name, values in last.covariates.items()
        }
        origin = last.origin + timedelta(days=int(later_steps[-1]) * step)
        return replace(last, recorded=recorded, origin=origin, covariates=covariates)


def _whole_histories(data: Observations, seed: int) -> Iterator[History]:
    frame = data.frame
    columns = {name: frame[name].to_numpy() for name in ("observed", *data.indicators)}
    population = pl.col("population").drop_nulls().first() if "population" in frame else pl.lit(None)
    spans = frame.group_by("series", maintain_order=True).agg(pl.len(), pl.last("date"), population)
    for (name, length, origin, people), end in zip(spans.iter_rows(), np.cumsum(spans["len"]), strict=True):
        own = {column: sealed_copy(values[end - length : end]) for column, values in columns.items()}
        recorded = own.pop("observed")
        roles: dict[str, Any] = {"kind": data.kind, "unit": data.unit, "group": data.groups.get(name)}
        yield History(name, recorded, origin, data.step_days, data.target, own, people, seed, **roles)
