"""The hubverse's rules for samples. A unit is one combination of the task ids in the hub's `compound_taskid_set`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from wardcast.hub.cells import MISSING
from wardcast.hub.output_rules import Violation, violations
from wardcast.hub.tasks import Samples, shared_counts

_SAMPLE, _COUNT = pl.col("output_type_id"), pl.col("count")


class TaskSamples(NamedTuple):
    """One model task's sample rows, its rules for them, and the task ids that tell its tasks apart."""

    rows: pl.DataFrame
    rules: Samples
    keys: list[str]


def check_samples(tasks: Sequence[TaskSamples]) -> Iterator[Violation]:
    counted = []
    for number, (rows, rules, keys) in enumerate(tasks):
        rows = rows.with_columns(task=number, unit=pl.struct(pl.lit(0), *rules.unit(keys)).rank("dense"))
        counted.append(rows.with_columns(count=_SAMPLE.n_unique().over("unit")))
        yield from _bad_ids(rows, rules, keys)
        # Each of these faults brings the later ones with it, so only the first is told.
        yield from next(filter(None, _bad_shapes(counted[-1], rules, keys)), [])
    if len(tasks) > 1:
        rows, keys = pl.concat(counted), tasks[0].keys
        shared = pl.col("task").n_unique().over(_SAMPLE) > 1
        yield from _violation(rows, shared, keys, "a sample's id is used in two model tasks", "Give each its own ids")
        if shared_counts(task.rules for task in tasks):
            uneven = _unusual(_COUNT.max().over("task"))
            yield from _violation(
                rows, uneven, keys, "model tasks differ in their number of samples", "Give all the same"
            )


def _bad_ids(rows: pl.DataFrame, rules: Samples, keys: list[str]) -> Iterator[Violation]:
    yield from _violation(rows, _SAMPLE == MISSING, keys, "a sample has no id", "Give it one")
    if rules.integer:
        other = _SAMPLE.cast(pl.Int32, strict=False).is_null() & (_SAMPLE != MISSING)
        yield from _violation(rows, other, keys, "a sample's id is not a whole number", "Number the samples")
    elif rules.longest_id:
        long = _SAMPLE.str.len_chars() > rules.longest_id
        yield from _violation(rows, long, keys, f"a sample's id is longer than {rules.longest_id}", "Shorten it")


def _bad_shapes(rows: pl.DataFrame, rules: Samples, keys: list[str]) -> Iterator[list[Violation]]:
    if spanned := [name for name in keys if name not in rules.unit(keys)]:
        tasks = pl.struct(spanned).n_unique()
        varying = " or ".join(name for name in spanned if rows[name].n_unique() > 1)
        cause = f"a sample lacks a {varying} that others have"
        yield _violation(rows, tasks.over("unit", _SAMPLE) < tasks, keys, cause, "Give every sample the same")
    outside = ~_COUNT.is_between(rules.least, rules.most)
    yield _violation(
        rows, outside, keys, f"a task needs from {rules.least} to {rules.most} samples", "Add or remove some"
    )
    yield _violation(rows, _unusual(_COUNT), keys, "tasks differ in their number of samples", "Give all the same")
    # A sample may span several units, if all the samples of those units do.
    spans = rows.with_columns(span=pl.col("unit").unique().hash().sum().over(_SAMPLE))
    overlapping = pl.col("span").n_unique().over("unit") > 1
    yield _violation(spans, overlapping, keys, "samples share some tasks but not all", "Use each id for the same tasks")


def _unusual(count: pl.Expr) -> pl.Expr:
    return count != count.mode().max()


def _violation(rows: pl.DataFrame, faulty: pl.Expr, keys: list[str], cause: str, remedy: str) -> list[Violation]:
    return violations("samples", rows.filter(faulty), keys, cause, remedy)
