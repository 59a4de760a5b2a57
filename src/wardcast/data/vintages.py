"""Making histories from observations: each series as it stood on some day."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import date, timedelta
from functools import cache, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from wardcast.data.archive import ALL_ALONG, Archive, day_number
from wardcast.data.flows import Flows
from wardcast.data.history import Floats, History, Integers, Memo, Pool, Versions, sealed_copy

if TYPE_CHECKING:
    from wardcast.data.observations import Observations

_HISTORIES_KEPT = 8192  # a model that looks back asks for the same ones at origin after origin
_POOLS_KEPT = 8  # the series of one origin may have been published on several days

_LAST_DAY = date(9000, 1, 1)

# Given a history, the day of its version and its origin, this returns it with its late reports made up for.
Correction = Callable[[History, date, date], History]


class Vintages:
    """What a model is shown of some observations at any origin.

    Where the data end in unfinished steps, as many are hidden at every origin.
    """

    def __init__(
        self, observations: Observations, seed: int = 0, correct: Correction | None = None, memo: Memo | None = None
    ) -> None:
        self._observations, self._seed, self._correct = observations, seed, correct
        self._memo = {} if memo is None else memo
        self._known: dict[str, dict[str, Archive]] = {}
        for (name, variable), archive in (
            {} if observations.known is None else Archive.each(observations.known)
        ).items():
            self._known.setdefault(name, {})[variable] = archive
        self._known_changes = _known_changes(observations)
        flows = {} if observations.flows is None else Flows.each(observations.flows)
        self._whole = {
            each.name: replace(
                each,
                memo=self._memo,
                known=self._ahead(each, ALL_ALONG),
                holidays=observations.holidays,
                skipped_seasons=observations.skipped_seasons,
                flows=flows.get(each.name),
            )
            for each in _whole_histories(observations, seed)
        }
        self._archives = {} if observations.versions is None else Archive.each(observations.versions)
        self._archives = _changing_populations(observations) | self._archives
        self._pool = lru_cache(_POOLS_KEPT)(self._pool_of)
        self._stood = lru_cache(_HISTORIES_KEPT if self._archives or self._known_changes else 0)(self._stood_of)
        self._publication = cache(self._publication_of)

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Vintages, (self._observations, self._seed, self._correct)

    def whole(self) -> Iterator[History]:
        """Each series in its last version."""
        for name, history in self._whole.items():
            then = self._stood(name, _LAST_DAY, _LAST_DAY, _LAST_DAY) if self._has_versions(name) else None
            yield then or history

    def at(self, origins: pl.DataFrame, pooled: bool = False) -> Iterator[History]:
        """The history of each `series` at its `origin`, and if `pooled`, all the others as they stood then."""
        for name, origin, as_of in self._observations.with_as_of(origins).iter_rows():
            until = self._finished(name, origin)
            history = self._stood(name, as_of, origin, until)
            assert history, "an origin has an observation"
            yield replace(history, pool=self._pool(as_of, origin, until)) if pooled else history

    def _finished(self, name: str, origin: date) -> date:
        return origin - timedelta(days=self._observations.unfinished_days.get(name, 0))

    def _pool_of(self, as_of: date, origin: date, until: date) -> Pool:
        histories = (self._stood(name, as_of, origin, until) for name in self._whole)
        return Pool(tuple(filter(None, histories)), until, self._memo)

    def _has_versions(self, name: str) -> bool:
        return name in self._known_changes or any((name, each) in self._archives for each in ("observed", "population"))

    def _stood_of(self, name: str, as_of: date, origin: date, until: date) -> History | None:
        whole, until = self._whole[name], min(until, self._finished(name, origin))
        history = self._restored(whole, as_of) if (name, "observed") in self._archives else whole
        if not (history and history.steps_until(until)):
            return None
        history = history.cut(history.steps_until(until))
        if not self._has_versions(name):
            return self._correct(history, as_of, origin) if self._correct else history
        history = replace(history, known_population=self._population(history, as_of), known=self._ahead(history, as_of))
        history = self._correct(history, as_of, origin) if self._correct else history
        published, first_revision = history.dates, _LAST_DAY
        if (name, "observed") in self._archives:
            dates, firsts, first_revision = self._publication(name)
            published = firsts[np.searchsorted(dates, published.astype(int))].astype("datetime64[D]")
            published = published.clip(max=np.datetime64(as_of))  # a gap may be filled later
        restore = partial(self._earlier, name, as_of, until)
        changes = self._known_changes.get(name, ())
        # What came out after the history's first step was missing from some earlier origin.
        was_late = bisect_right(changes, as_of) > bisect_right(changes, published[0].item())
        return history.with_versions(Versions(restore, published, first_revision <= as_of or was_late))

    def _earlier(self, name: str, latest: date, last_date: date, as_of: date, until: date) -> History | None:
        until = min(until, last_date)
        origin = until + timedelta(days=self._observations.unfinished_days.get(name, 0))
        return self._stood(name, min(as_of, latest), origin, until)

    def _publication_of(self, name: str) -> tuple[Integers, Integers, date]:
        """A series' dates, the day on which each first had a value, and the day of its first revision."""
        target = self._archives[name, "observed"]
        has_value = ~np.isnan(target.values)
        dates, first_rows = np.unique(target.dates[has_value], return_index=True)
        firsts = np.maximum(target.as_of[has_value][first_rows], dates)
        reached = np.append(np.minimum.accumulate(firsts[::-1])[::-1], day_number(_LAST_DAY))
        revisions = [
            each.as_of[each.as_of > reached[np.searchsorted(dates, each.dates)]].min(initial=reached[-1])
            for variable in ("observed", *self._observations.indicators)
            if (each := self._archives.get((name, variable)))
        ]
        return dates, firsts, np.datetime64(int(min(revisions)), "D").item()

    def _population(self, history: History, as_of: date) -> float | None:
        if not (archive := self._archives.get((history.name, "population"))):
            return history.known_population
        values = archive.on(archive.dates[archive.dates <= day_number(history.origin)], day_number(as_of))
        return float(values[values > 0][-1]) if (values > 0).any() else None

    def _ahead(self, history: History, as_of: date) -> dict[str, Floats]:
        """The known inputs, from the history's first step to the last value that had been published."""
        found, start = {}, day_number(history.origin) - (len(history) - 1) * history.step_days
        for variable, archive in self._known.get(history.name, {}).items():
            values = archive.on(np.arange(start, archive.dates[-1] + 1, history.step_days), day_number(as_of))
            if len(present := np.flatnonzero(~np.isnan(values))):
                found[variable] = sealed_copy(values[: present[-1] + 1])
        return found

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


def _known_changes(data: Observations) -> dict[str, list[date]]:
    """For each series whose known inputs have versions, the days on which any of them came out."""
    if data.known is None:
        return {}
    rows = data.known.filter(pl.col("as_of") > ALL_ALONG)
    return dict(rows.group_by("series").agg(pl.col("as_of").unique().sort()).iter_rows())


def _changing_populations(data: Observations) -> dict[tuple[Any, ...], Archive]:
    """Where a series does not have one population from its first day on. Each value counts from its own date."""
    if "population" not in data.frame:
        return {}
    people = pl.col("population").forward_fill()
    rows = data.frame.filter((people.n_unique() > 1).over("series"), pl.col("population").is_not_null())
    return Archive.each(rows.select("series", "date", variable=pl.lit("population"), as_of="date", value="population"))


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
