"""A count beside its denominator: a column, such as the hospitals that reported, whose fall explains the count's."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from wardcast.data.observations import KEY, Observations
from wardcast.reading import names
from wardcast.reading.findings.recent import STEPS, Recent, quantile
from wardcast.reading.structure.variables import RawVariable, Variables
from wardcast.reading.variables import steps

_REPORTERS = re.compile(
    "reporting|reporters|respond|submitt|provider|coverage|completeness|meldend|meldebereich|declarant|notificante|"
    "informante|segnalant|(?:hospital|site|facilitie|trust|practice|clinic)s(?:reported|included|count|$)"
)
_MOST_COLUMNS = 40
_LEAST_FALL = 0.08


class Denominator(NamedTuple):
    """A column that may be one. `values` are on the target's steps."""

    name: str
    values: pl.DataFrame


def candidates(variables: Variables, target: RawVariable, observations: Observations) -> Iterator[Denominator]:
    """The last steps of the table's other numbers. They are read roughly, as nothing is forecast from them."""
    if target.table.headers is not None and not target.timeline.cells:  # the other columns are other places
        return
    frame, step_days = observations.frame, observations.step_days
    start = frame.select(pl.max("date") - pl.duration(days=STEPS * step_days)).item()
    for name in variables.choices()[:_MOST_COLUMNS]:
        if name != target.name and (raw := variables.find(name)):
            rows = raw.rows_with(value=raw.table.frame[raw.column]).filter(pl.col("date") > start)
            number = pl.col("value").cast(pl.String).str.strip_chars("% ").str.replace(",", ".", literal=True)
            rows = rows.select(*KEY, number.cast(pl.Float64, strict=False)).filter(pl.col("value").is_finite())
            rows = steps.with_steps(rows, frame, step_days).group_by("series", date="step").agg(pl.mean("value"))
            yield Denominator(name, rows)


def shortfalls(recent: Recent, denominators: Iterable[Denominator]) -> Iterator[tuple[str, int, int, float, float]]:
    """Each denominator that fell in a series: its name, the row, the first low step, and its usual and last value.

    Where its name does not say what it is, it must have stood nearly still, and the count must have fallen with it.
    """
    span = 2 * recent.rules.level_steps
    for name, rows in denominators:
        values, is_named = recent.beside(rows), bool(_REPORTERS.search(names.fold(name)))
        if not is_named and recent.observations.kind == "stock" and names.is_measure(name):
            continue  # beds that close take their patients with them
        if recent.observations.unit != "count":  # a rate is already in proportion
            return
        earlier = values[:, -span - max(span, 12) : -span // 2]
        usual = quantile(earlier, 0.5)
        with np.errstate(divide="ignore", invalid="ignore"):
            scatter = quantile(np.abs(earlier / usual[:, None] - 1), 0.8)
            shares = values / usual[:, None]
        is_steady = (np.isfinite(earlier).sum(axis=1) >= 5) & (is_named | (scatter <= 0.03)) & (usual > 0)
        has_fallen = (shares[:, -1] < 1 - np.maximum(_LEAST_FALL, 4 * scatter)) & (shares[:, -1] > 0)
        for row in np.flatnonzero(is_steady & has_fallen).tolist():
            is_whole = shares[row] >= 1 - max(_LEAST_FALL / 2, 2 * scatter[row])
            first = int(np.flatnonzero(is_whole)[-1]) + 1
            before = quantile(recent.levels[row, first - span // 2 : first], 0.5)
            fall = np.log(quantile(shares[row, first:], 0.5).clip(1e-3))
            # On the log scale, this is 1 where the count fell just in proportion to the column.
            follows = (quantile(recent.levels[row, first:], 0.5) - before) / fall
            is_clear = -fall * np.sqrt(STEPS - first) > 1.5 * recent.spread(first)[row]
            if is_named or (0.5 < follows < 1.8 and is_clear):
                yield name, row, first, float(usual[row]), float(values[row, -1])
