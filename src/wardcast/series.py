"""Observed series: the validated table, and the cut of it that a forecaster is shown."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Remembered = TypeVar("Remembered")
Memo = dict[Hashable, Any]

DEFAULT_TARGET = "hospitalized"
COVARIATES = ("infectious", "mobility")
DEFAULT_POPULATION = 1_000_000


@dataclass(frozen=True, eq=False)
class History:
    """One series up to a forecast's origin, oldest value first. The arrays are read-only.

    Attributes:
        name: The series' name.
        recorded: The target at each step, NaN in gaps. The first and the last value are always present.
        origin: The date of the last value.
        step_days: The cadence: 1 for daily data, 7 for weekly.
        target: The name of what is counted.
        covariates: `infectious` and `mobility` as recorded, where the data have them.
        known_population: The population, where the user gave it.
        seed: The run's seed.
        pool: Every location cut at the same date. Only forecasters with `pools = True` get one, and only where the
            series share a world.
    """

    name: str
    recorded: Floats
    origin: date
    step_days: int = 1
    target: str = DEFAULT_TARGET
    covariates: dict[str, Floats] = field(default_factory=dict)
    known_population: float | None = None
    seed: int = 0
    pool: Pool | None = field(default=None, repr=False)
    memo: Memo = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.recorded)

    @cached_property
    def values(self) -> Floats:
        """The target with its gaps filled."""
        return _fill_gaps(self.recorded)

    @cached_property
    def infectious(self) -> Floats | None:
        """People infectious at each step, gaps filled; None if there is no value up to the origin."""
        return self._covariate("infectious")

    @cached_property
    def mobility(self) -> Floats | None:
        """Mobility at each step, gaps filled; None if there is no value up to the origin."""
        return self._covariate("mobility")

    @cached_property
    def population(self) -> float:
        """The population as given; otherwise a million, or the next power of ten that the counts so far fit into."""
        if self.known_population is not None:
            return self.known_population
        least = max(DEFAULT_POPULATION, 4 * self.values.max(), 0 if self.infectious is None else self.infectious.max())
        return float(10 ** math.ceil(math.log10(least)))

    def cut(self, length: int) -> History:
        """This history as it stood after `length` steps, or at the last observation before a gap there."""
        length = int(np.flatnonzero(~np.isnan(self.recorded[:length]))[-1]) + 1
        origin = self.origin - timedelta(days=(len(self) - length) * self.step_days)
        return replace(
            self,
            recorded=_sealed_copy(self.recorded[:length]),
            origin=origin,
            covariates={name: _sealed_copy(values[:length]) for name, values in self.covariates.items()},
            pool=self.pool and self.pool.at(origin),
        )

    def steps_until(self, day: date) -> int:
        """How many of this history's steps are dated `day` or earlier."""
        return min(len(self), max(0, len(self) + (day - self.origin).days // self.step_days))

    def remember(self, key: Hashable, compute: Callable[[], Remembered]) -> Remembered:
        """`compute()`, done once for this series and origin. Later origins reach it again through `cut`."""
        return _remember(self.memo, (self.name, self.origin, key), compute)

    def _covariate(self, name: str) -> Floats | None:
        values = self.covariates.get(name)
        return None if values is None or np.isnan(values).all() else _fill_gaps(values)


@dataclass(frozen=True, eq=False)
class Pool:
    """All the locations of one data set, as they stood on `day`."""

    sources: tuple[History, ...] = field(repr=False)
    day: date
    memo: Memo = field(default_factory=dict, repr=False)

    @cached_property
    def histories(self) -> tuple[History, ...]:
        """Each location that has an observation by `day`, in name order. Some may end earlier than `day`."""
        lengths = [source.steps_until(self.day) for source in self.sources]
        return tuple(source.cut(length) for source, length in zip(self.sources, lengths, strict=True) if length)

    def at(self, day: date) -> Pool:
        """The pool as it stood on an earlier day."""
        return Pool(self.sources, min(day, self.day), self.memo)

    def remember(self, key: Hashable, compute: Callable[[], Remembered]) -> Remembered:
        """`compute()`, done once for this day however many locations ask, such as a joint fit."""
        return _remember(self.memo, (None, self.day, key), compute)


@dataclass(frozen=True, eq=False)
class Observations:
    """A validated series table.

    Attributes:
        frame: `series` (text), `date` and `observed` (float, null in gaps), sorted, with one row a step from each
            series' first observation to its last. Optional float columns: `infectious`, `mobility`, `population`,
            and two that no model sees: `r_eff`, and `truth` (what is scored where `observed` has simulated noise).
        target: What `observed` counts, as the user names it.
        step_days: The cadence: 1 for daily data, 7 for weekly.
    """

    frame: pl.DataFrame
    target: str = DEFAULT_TARGET
    step_days: int = 1

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(name for name in COVARIATES if self._has(name))

    @property
    def simulated(self) -> bool:
        """Only a simulator knows the true `r_eff`, so that column marks the series as separate worlds."""
        return self._has("r_eff")

    @property
    def truth(self) -> pl.Expr:
        """What really happened: the simulator's `truth` where there is one, and otherwise what was observed."""
        return pl.coalesce(name for name in ("truth", "observed") if name in self.frame.columns)

    def histories(self, seed: int = 0) -> Iterator[History]:
        """Each series whole."""
        covariates = self.covariates
        for (name,), rows in self.frame.group_by("series", maintain_order=True):
            population = rows["population"].drop_nulls().first() if "population" in rows.columns else None
            yield History(
                name=str(name),
                recorded=_sealed_copy(rows["observed"].to_numpy()),
                origin=rows["date"][-1],
                step_days=self.step_days,
                target=self.target,
                covariates={column: _sealed_copy(rows[column].to_numpy()) for column in covariates},
                known_population=cast(float | None, population),
                seed=seed,
            )

    def _has(self, column: str) -> bool:
        return column in self.frame.columns and self.frame[column].null_count() < self.frame.height


def _remember(memo: Memo, key: Hashable, compute: Callable[[], Remembered]) -> Remembered:
    if key not in memo:
        memo[key] = compute()
    return memo[key]


def _sealed_copy(values: Floats) -> Floats:
    # A view would keep the future reachable through `.base`.
    copy = np.array(values, dtype=np.float64)
    copy.flags.writeable = False
    return copy


def _fill_gaps(values: Floats) -> Floats:
    """Straight lines between known values, and the nearest known value beyond them."""
    known = np.flatnonzero(~np.isnan(values))
    if len(known) == len(values):
        return values
    return _sealed_copy(np.interp(np.arange(len(values)), known, values[known]))
