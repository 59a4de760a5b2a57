"""From a forecaster's quantiles to the output types that a hub asks for."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from wardcast.forecasts import LEVELS
from wardcast.hub.cells import MISSING
from wardcast.hub.tasks import ModelTask, Output
from wardcast.seeds import stream
from wardcast.series import Floats

_OUTERMOST_LEVEL = 0.001  # stands in for levels 0 and 1, where most forecasts are unbounded
_DIGITS = 8
_MEAN_GRID = (np.arange(1000) + 0.5) / 1000


def chosen_outputs(task: ModelTask) -> list[Output]:
    """Those that the task requires, and the best one to score if that is not among them. Empty if none can be made."""
    possible = {name: output for name, output in task.outputs.items() if _can_be_made(output)}
    best = next((name for name in ("quantile", "median", "mean", "sample", "cdf") if name in possible), None)
    if any(output.required and name not in possible for name, output in task.outputs.items()):
        return []
    return [output for name, output in possible.items() if output.required or name == best]


def levels_for(outputs: Sequence[Output]) -> Floats:
    """The levels to ask the forecaster for."""
    levels = [_levels(output) if output.name == "quantile" else LEVELS for output in outputs]
    return np.unique(np.concatenate([[0.5], *levels]))


def output_rows(tasks: pl.DataFrame, quantiles: Floats, levels: Floats, output: Output, name: str) -> pl.DataFrame:
    """`tasks` (task ids as cells) repeated with the output's columns. `name` seeds the order of samples."""
    ids, values = _ids_and_values(tasks, quantiles, levels, output, name)
    bounds = (np.ceil(output.minimum), np.floor(output.maximum)) if output.integer else (output.minimum, output.maximum)
    rounded = (
        np.rint(values.ravel()) if output.integer else pl.Series(values.ravel()).round_sig_figs(_DIGITS).to_numpy()
    )
    return tasks[np.repeat(np.arange(tasks.height), values.shape[1])].with_columns(
        output_type=pl.lit(output.name), output_type_id=pl.Series(ids, dtype=pl.String), value=np.clip(rounded, *bounds)
    )


def _ids_and_values(
    tasks: pl.DataFrame, quantiles: Floats, levels: Floats, output: Output, name: str
) -> tuple[list[str], Floats]:
    def at(wanted: Floats) -> Floats:
        return np.array([np.interp(wanted, levels, row) for row in quantiles])

    if output.samples:
        ids, draws = zip(*_samples(tasks, output, name), strict=True)
        values = [np.interp(wanted, levels, row) for wanted, row in zip(draws, quantiles, strict=True)]
        return [each for task_ids in ids for each in task_ids], np.array(values)
    if output.name in ("mean", "median"):
        grid = _MEAN_GRID if output.name == "mean" else np.array([0.5])
        return [MISSING] * tasks.height, at(grid).mean(axis=1, keepdims=True)
    cells = sorted(output.ids.allowed, key=float)
    if output.name == "quantile":
        return cells * tasks.height, at(_levels(output))
    thresholds = np.array(cells, dtype=np.float64)
    return cells * tasks.height, np.array([np.interp(thresholds, row, levels, left=0, right=1) for row in quantiles])


def _samples(tasks: pl.DataFrame, output: Output, name: str) -> Iterator[tuple[list[str], Floats]]:
    """For each task, its samples' ids and levels. A sample keeps one level through all the tasks that it spans."""
    rules = output.samples or {}
    count = int(np.clip(100, rules.get("min_samples_per_task", 1), rules.get("max_samples_per_task", 100)))
    unit = [column for column in tasks.columns if column in (rules.get("compound_taskid_set") or tasks.columns)]
    numbers: dict[tuple[str, ...], int] = {}
    for cells in tasks.select(unit).iter_rows():
        first = numbers.setdefault(cells, len(numbers)) * count + 1
        levels = stream(0, name, *cells).permutation((np.arange(count) + 0.5) / count)
        yield [str(number) for number in range(first, first + count)], levels


def _levels(output: Output) -> Floats:
    levels = np.sort(np.array(output.ids.allowed, dtype=np.float64))
    margin = np.minimum(levels, 1 - levels)
    tail = margin[margin > 0].min(initial=_OUTERMOST_LEVEL)
    return np.where(margin > 0, levels, np.clip(levels, tail, 1 - tail))


def _can_be_made(output: Output) -> bool:
    if output.name in ("quantile", "cdf"):
        return not pl.Series(output.ids.allowed).cast(pl.Float64, strict=False).has_nulls()
    return output.name in ("mean", "median") or output.samples is not None
