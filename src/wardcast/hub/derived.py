"""Targets that follow from another one's paths: the category of its change, and its peak's week and size."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl

from wardcast.data.distribution import Distribution
from wardcast.data.history import Integers
from wardcast.hub.cells import MISSING
from wardcast.hub.futures import Futures
from wardcast.hub.outputs import chosen_outputs, levels_for, output_rows
from wardcast.hub.rules import Change, Peak, categories_of
from wardcast.hub.tasks import ModelTask, Round, Target
from wardcast.planning.seasons import peaks
from wardcast.reading.forecasts.rows import ID_SEPARATOR

_UNSEEN = 0.5  # paths' worth of chance for an outcome that none had, since a chance of 0 has an endless log score
_PARTS = 10**6  # the cumulative chances are rounded to so many parts, so that the chances still sum to 1


@dataclass(frozen=True, eq=False)
class Derived:
    """One such target in one round. `ids` are the task ids that name a series, and `people` its population."""

    round: Round
    task: ModelTask
    target: Target
    rule: Change | Peak
    ids: tuple[str, ...]
    people: Mapping[str, float]

    def cells(self) -> pl.DataFrame:
        """A peak's tasks, with their `series`."""
        keys, task = self.target.keys, self.task
        choices = [
            [keys[name]] if name in keys else self.round.values(task, name).allowed for name in self.round.task_ids
        ]
        table = pl.DataFrame(list(product(*choices)), dict.fromkeys(self.round.task_ids, pl.String), orient="row")
        names = [pl.col(name) if name in table else pl.lit(MISSING) for name in self.ids] or [pl.lit("")]
        return table.with_columns(series=pl.concat_str(names, separator=ID_SEPARATOR))

    def needs(self, tasks: pl.DataFrame) -> Iterator[tuple[str, date]]:
        """The series and dates whose paths decide these tasks."""
        if isinstance(self.rule, Peak):
            return product(tasks["series"], self.rule.weeks(self.round))
        return (
            pair for name, day in tasks.select("series", "day").rows() for pair in product([name], [self._base, day])
        )

    def rows(self, tasks: pl.DataFrame, futures: Futures) -> list[pl.DataFrame]:
        if isinstance(self.rule, Change):
            return self._changes(self.rule, tasks, futures)
        weeks = self.rule.weeks(self.round)
        sizes, rows = map(np.array, zip(*(peaks(futures.at(name, weeks)) for name in tasks["series"]), strict=True))
        cells, known = tasks.select(self.round.task_ids), ~np.isnan(sizes).any(axis=1)
        cells, sizes, rows = cells.filter(known), sizes[known], rows[known]
        if self.target.name == self.rule.week:
            return [pmf_rows(cells, list(map(str, weeks)), rows)]
        outputs = chosen_outputs(self.task)
        levels = levels_for(outputs)
        quantiles = np.quantile(sizes, levels, axis=1, method="inverted_cdf").T
        distribution = Distribution(quantiles, levels, bool((sizes % 1 == 0).all()))
        return [output_rows(cells, distribution, lambda count: sizes[:, :count], each, self.round) for each in outputs]

    def _changes(self, rule: Change, tasks: pl.DataFrame, futures: Futures) -> list[pl.DataFrame]:
        pairs = (futures.at(name, [self._base, day]) for name, day in tasks.select("series", "day").rows())
        changes = np.array([after - before for before, after in pairs])
        known = ~np.isnan(changes).any(axis=1)
        tasks, changes = tasks.filter(known), changes[known]
        places = [
            rule.categories(change, int(horizon), self.people.get(name, 1))
            for change, (name, horizon) in zip(changes, tasks.select("series", self.task.timing).rows(), strict=True)
        ]
        return [pmf_rows(tasks.select(self.round.task_ids), categories_of(self.task), places)]

    @property
    def _base(self) -> date:
        assert isinstance(self.rule, Change)
        return (self.round.day or date.max) - timedelta(self.rule.days_before)


def pmf_rows(cells: pl.DataFrame, ids: Sequence[str], outcomes: Iterable[Integers]) -> pl.DataFrame:
    """`outcomes` has for each task the place of each path's outcome among the `ids`."""
    counts = np.array([np.bincount(each, minlength=len(ids)) for each in outcomes]).reshape(-1, len(ids))
    counts = np.where(counts > 0, counts, _UNSEEN)
    edges = np.rint(counts.cumsum(axis=1) / counts.sum(axis=1, keepdims=True) * _PARTS)
    return cells[np.repeat(np.arange(cells.height), len(ids))].with_columns(
        output_type=pl.lit("pmf"),
        output_type_id=pl.Series(list(ids) * cells.height, dtype=pl.String),
        value=np.diff(edges, axis=1, prepend=0).ravel() / _PARTS,
    )
