"""Totals that add up: each is the sum of its parts in every path."""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
import polars as pl

from wardcast.data.history import Integers
from wardcast.data.observations import KEY, Observations
from wardcast.engine import schedule
from wardcast.errors import InputError, change, logger, setting
from wardcast.phrases import first_few, listed, shown
from wardcast.planning.aggregates import find_aggregates, find_sums_of_some, members_of_groups, refuse_overlaps
from wardcast.planning.capacity import capacity_on
from wardcast.planning.paths import Paths

_log = logger(__name__)
TOTAL = "Total"


@dataclass(frozen=True)
class Totals:
    """`parts` has the series of each total by its name: first of all the series, then of each group.

    Attributes:
        origin: The newest of the parts' origins, which is the totals'.
        notes: What was left out or made up for, in words.
    """

    parts: dict[str, list[str]]
    origin: date
    notes: list[str]

    @classmethod
    def of(cls, observations: Observations) -> Self:
        if observations.unit != "count":
            unit = "rate" if observations.unit == "rate" else "percentage"
            raise InputError(
                f"{setting('total')}: {shown(observations.target)} is a {unit}, and those do not add up. Forecast the "
                f"counts behind it, or if it is a count, give {change(unit='count')}."
            )
        if observations.worlds:
            raise InputError(
                f"{setting('total')}: the series are separate worlds. If they are places in one, give "
                f"{change(worlds='shared')}."
            )
        origins = dict(schedule.recent(observations, np.array([1])).origins.select("series", "origin").iter_rows())
        newest, step, stopped = max(origins.values()), observations.step_days, observations.stopped
        behind = {name: (newest - origin).days for name, origin in origins.items()}
        current = [name for name in origins if name not in stopped and behind[name] % step == 0]
        groups, aggregates = members_of_groups(observations), find_aggregates(observations)
        summed = [name for name in current if name not in aggregates]
        nested = find_sums_of_some(observations, summed)
        aggregates, summed = aggregates + nested, [name for name in summed if name not in nested]
        if not summed:
            raise InputError(
                f"{setting('total')}: only {listed(current)} is up to date, and it is a total already. Leave it out."
            )
        refuse_overlaps(observations, summed + nested[:1])  # the largest may be a nation

        notes = []
        if aggregates:
            notes.append(f"Left out of the totals, as already a sum of other series: {listed(aggregates)}.")
        if ended := [f"{shown(name)} ({origins[name]})" for name in origins if name not in current]:
            notes.append(f"Left out of the totals, as the data end on another date: {first_few(ended)}.")
        if late := [name for name in summed if behind[name]]:
            notes.append(f"The totals use forecasts for the missing last reports of {listed(late)}.")
        for note in notes:
            _log.warning(note)
        parts = {TOTAL: summed} | {
            f"{TOTAL}: {group}": kept for group, members in groups.items() if (kept := sorted({*members} & {*summed}))
        }
        named = {_unused(name, origins): members for name, members in parts.items()}
        return cls(named, newest, notes)

    def paths(self, paths: Paths, horizons: Integers, step_days: int) -> Paths:
        """From the parts' paths, which reach the same dates even where a part is late."""
        tasks = pl.DataFrame({"horizon": horizons, "target_date": np.datetime64(self.origin) + horizons * step_days})
        wanted = paths.tasks["target_date"].is_in(tasks["target_date"].implode())
        totals = []
        for name, members in self.parts.items():
            chosen = (wanted & paths.tasks["series"].is_in(members)).to_numpy()
            sums = paths.values[chosen].reshape(len(members), len(horizons), -1).sum(axis=0)
            totals.append(
                Paths(tasks.select(pl.lit(name).alias("series"), pl.lit(self.origin).alias("origin"), pl.all()), sums)
            )
        return Paths.join(*totals)

    def history(self, frame: pl.DataFrame) -> pl.DataFrame:
        """`series`, `date` and `observed`, from when all the parts report. A part's gap takes the values around it."""
        wide = frame.pivot("series", index="date", values="observed", column_naming="combine").sort("date")
        filled = wide.with_columns(pl.exclude("date").interpolate().forward_fill()).filter(
            pl.col("date") <= self.origin
        )
        sums = (
            pl.DataFrame({"series": name, "date": filled["date"], "observed": _sum(filled, members)})
            for name, members in self.parts.items()
        )
        return pl.concat(sums).drop_nulls()

    def capacities(self, capacities: pl.DataFrame) -> pl.DataFrame:
        """With the sum of its parts' for each total that has none of its own, if they all have one."""
        tables, known = [capacities], set(capacities["series"])
        for name, members in self.parts.items():
            if name not in known and known.issuperset(members):
                days = capacities.filter(pl.col("series").is_in(members)).select(pl.col("date").unique())
                rows = days.join(pl.DataFrame({"series": members}), how="cross")
                rows = rows.with_columns(value=capacity_on(capacities, rows, "date"), series=pl.lit(name))
                tables.append(rows.group_by(KEY).agg(pl.sum("value")))
        return pl.concat(tables)


def _sum(wide: pl.DataFrame, members: list[str]) -> pl.Series:
    columns = np.array([wide[f"observed_{name}"].to_numpy() for name in members])
    return pl.Series(columns.sum(axis=0), nan_to_null=True)


def _unused(name: str, taken: dict[str, date]) -> str:
    return _unused(f"{name} (sum)", taken) if name in taken else name
