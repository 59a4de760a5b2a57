"""Public holidays, and how many fall in each step of a series."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cached_property, lru_cache
from typing import Any, ClassVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

HOLIDAY = "holiday"  # the known input that counts them
DAYS_BEFORE, DAYS_AFTER = 366, 731  # how far the calendar reaches beyond the data
COUNTED_DAYS_AHEAD = 400


class Holidays(Mapping[date, str]):
    """Each holiday's name, in date order. It cannot be changed, so it can be shared and used as a key."""

    SCHEMA: ClassVar[dict[str, Any]] = {"date": pl.Date, "name": pl.String}

    def __init__(self, names: Mapping[date, str] = {}) -> None:
        self._names = dict(sorted(names.items()))
        self._ordinals = np.array([day.toordinal() for day in self._names], dtype=np.int64)

    @classmethod
    def of(cls, names: Mapping[date, str]) -> Holidays:
        return names if isinstance(names, Holidays) else cls(names)

    def __getitem__(self, day: date) -> str:
        return self._names[day]

    def __iter__(self) -> Iterator[date]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __eq__(self, other: object) -> bool:
        return self.digest == other.digest if isinstance(other, Holidays) else self._names == other

    def __repr__(self) -> str:
        return f"Holidays({len(self)} dates)"

    @cached_property
    def digest(self) -> bytes:
        return hashlib.blake2b(repr(self._names).encode(), digest_size=16).digest()

    @property
    def table(self) -> pl.DataFrame:
        return pl.DataFrame(list(self.items()), self.SCHEMA, orient="row")

    def seen_from(self, origin: date) -> Holidays:
        """Up to two years after an origin. The whole calendar would tell a model where the data end."""
        return _seen_from(self, origin)

    def in_steps(self, origin: date, length: int, step_days: int) -> NDArray[np.float64]:
        """The number of holidays in each of `length` steps that end on `origin`, and in those of the next 400 days."""
        return _in_steps(self, origin, length, step_days)


NO_HOLIDAYS = Holidays()


# The series of one table mostly have the same dates, so they share these answers.
@lru_cache(4096)
def _seen_from(holidays: Holidays, origin: date) -> Holidays:
    count = int(np.searchsorted(holidays._ordinals, origin.toordinal() + DAYS_AFTER, side="right"))
    return holidays if count == len(holidays) else _first(holidays, count)


@lru_cache(512)
def _first(holidays: Holidays, count: int) -> Holidays:
    return Holidays(dict(list(holidays.items())[:count]))


@lru_cache(1024)
def _in_steps(holidays: Holidays, origin: date, length: int, step_days: int) -> NDArray[np.float64]:
    ends = origin.toordinal() + step_days * np.arange(-length, -(-COUNTED_DAYS_AHEAD // step_days) + 1)
    counts = np.diff(np.searchsorted(holidays._ordinals, ends, side="right")).astype(np.float64)
    counts.flags.writeable = False
    return counts
