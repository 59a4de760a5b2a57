"""A site's stays as daily counts: who came, and who left on which day of their stay. No stay's row is kept."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

LONG_STAY = 60  # days of stay from this one on are counted together
ARRIVAL = -1  # in place of a day of stay
ONLY_TYPE = "all"


class Tally(NamedTuple):
    """By day, type and day of stay. Day 0 of a stay is that of its admission.

    Attributes:
        at_risk: The patients who were in at some time on that day.
        left: Those of them who left.
    """

    at_risk: NDArray[np.float64]
    left: NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Flows:
    """`rows` are in the order of their days, with the day's number, the type's place, the day of stay and a count."""

    types: tuple[str, ...]
    rows: NDArray[np.int32]

    @classmethod
    def each(cls, table: pl.DataFrame) -> dict[str, Flows]:
        """By series, from a table with `series`, `date`, `type`, `day_of_stay` and `count`."""
        found = {}
        for (name,), own in table.sort("date", "type", "day_of_stay").partition_by("series", as_dict=True).items():
            types = own["type"].unique(maintain_order=True).to_list()
            columns = pl.col("date"), pl.col("type").cast(pl.Enum(types)), "day_of_stay", "count"
            found[name] = cls(
                tuple(types), own.select(columns).select(pl.all().to_physical().cast(pl.Int32)).to_numpy()
            )
        return found

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(repr(self.types).encode() + self.rows.tobytes()).digest()

    def until(self, day: int) -> Flows:
        """As they stood at that day's end. A stay that ended later is still open, and a later type is unknown."""
        if (count := np.searchsorted(self.rows[:, 0], day, side="right")) == len(self.rows):
            return self
        rows = self.rows[:count].copy()
        return Flows(self.types[: rows[:, 1].max(initial=0) + 1], rows)

    def arrivals(self, last_day: int, days: int) -> NDArray[np.float64]:
        """The admissions of so many days, up to and with `last_day`."""
        step = self.rows[:, 0] - last_day + days - 1
        wanted = (self.rows[:, 2] == ARRIVAL) & (step >= 0) & (step < days)
        return np.bincount(step[wanted], self.rows[wanted, 3], days).astype(float)

    def tally(self, last_day: int, days: int) -> Tally:
        """Of so many days, up to and with `last_day`."""
        span, rows = days + LONG_STAY, self.until(last_day).rows
        step, kind, age, count = (rows[:, 0] - last_day + span - 1, *rows.T[1:])
        shape = span, len(self.types), LONG_STAY + 2
        # The first day gathers all before it, and is not returned.
        cells = np.ravel_multi_index((step.clip(0), kind, age), shape, mode="wrap")
        events = np.bincount(cells, count, np.prod(shape)).astype(float).reshape(shape)
        left, arrived, at_risk = events[..., :-1], events[..., ARRIVAL], np.zeros(events[..., :-1].shape)
        at_risk[..., 0] = arrived
        for day in range(1, LONG_STAY):
            at_risk[1:, :, day] = at_risk[:-1, :, day - 1] - left[:-1, :, day - 1]
        gone = left.sum(axis=2)
        at_risk[..., LONG_STAY] = np.cumsum(arrived - gone, axis=0) + gone - at_risk.sum(axis=2)
        return Tally(at_risk[LONG_STAY:], left[LONG_STAY:])
