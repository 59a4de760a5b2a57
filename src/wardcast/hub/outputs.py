"""From a forecaster's quantiles to the output types that a hub asks for."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import polars as pl

from wardcast.data.distribution import Distribution
from wardcast.data.forecasts import LEVELS
from wardcast.data.history import Floats
from wardcast.hub.cells import MISSING
from wardcast.hub.tasks import ModelTask, Output, Round, Samples, shared_counts

_OUTERMOST_LEVEL = 0.001  # stands in for levels 0 and 1, where most forecasts are unbounded
_DIGITS = 8
_USUAL_SAMPLES = 100


def chosen_outputs(task: ModelTask, samples: bool = False) -> list[Output]:
    """Those that the task requires, and the best one to score if that is not among them. Empty if none can be made.

    With `samples`, optional ones are made too.
    """
    possible = {name: output for name, output in task.outputs.items() if _can_be_made(output)}
    best = next((name for name in ("quantile", "median", "mean", "sample", "cdf") if name in possible), None)
    if any(output.required and name not in possible for name, output in task.outputs.items()):
        return []
    return [
        output for name, output in possible.items() if output.required or name == best or (samples and output.samples)
    ]


def levels_for(outputs: Sequence[Output]) -> Floats:
    """The levels to ask the forecaster for."""
    levels = [_levels(output) if output.name == "quantile" else LEVELS for output in outputs]
    return np.unique(np.concatenate([[0.5], *levels]))


def output_rows(
    tasks: pl.DataFrame,
    distribution: Distribution,
    paths: Callable[[int], Floats],
    output: Output,
    round_: Round,
) -> pl.DataFrame:
    """`tasks` (task ids as cells) repeated with the output's columns. Samples are `paths(count)`, and count from 0."""
    if output.samples:
        values = paths(sample_count(round_, output.samples))
        ids = list(map(str, range(values.shape[1])))
    else:
        ids, values = _ids_and_values(distribution, output)
    # Hubs ask for whole patients even where their configuration would let a fraction pass.
    whole = output.integer or (distribution.whole and output.name in ("quantile", "median", "sample"))
    bounds = (np.ceil(output.minimum), np.floor(output.maximum)) if whole else (output.minimum, output.maximum)
    rounded = np.rint(values.ravel()) if whole else pl.Series(values.ravel()).round_sig_figs(_DIGITS).to_numpy()
    return tasks[np.repeat(np.arange(tasks.height), values.shape[1])].with_columns(
        output_type=pl.lit(output.name),
        output_type_id=pl.Series(ids * tasks.height, dtype=pl.String),
        value=np.clip(rounded, *bounds),
    )


def joined(parts: Mapping[ModelTask, Sequence[pl.DataFrame]]) -> pl.DataFrame:
    """A round's rows from those of its model tasks, with samples that fit together and ids that none shares."""
    tables, last_id = [], 0
    for task, own in parts.items():
        rows = pl.concat(own)
        if "sample" in rows["output_type"] and (rules := task.outputs["sample"].samples):
            rows = _same_horizons(rows, task, rules)
            is_sample, ids = pl.col("output_type") == "sample", pl.col("output_type_id")
            # A target date varies with the horizon, whatever the hub's list says.
            unit = [
                name for name in rules.unit(task.task_ids) if name != task.roles.target_date or not task.roles.horizon
            ]
            key = pl.struct(*unit, ids.cast(pl.Int32, strict=False))
            rows = rows.with_columns(number=pl.when(is_sample).then(key.rank("dense").over(is_sample) + last_id))
            last_id = rows.select(pl.max("number")).item() or last_id
            rows = rows.with_columns(output_type_id=pl.coalesce(pl.col("number").cast(pl.String), ids)).drop("number")
        tables.append(rows)
    return pl.concat(tables)


def _same_horizons(rows: pl.DataFrame, task: ModelTask, rules: Samples) -> pl.DataFrame:
    """Without a horizon that only some series have, such as -1 for one that reports late."""
    if rules.compound is None:
        return rows
    series = pl.struct(name for name in task.task_ids if name not in (task.timing, task.roles.target_date)).n_unique()
    return rows.filter(series.over(task.timing) == series)


def _ids_and_values(distribution: Distribution, output: Output) -> tuple[list[str], Floats]:
    if output.name == "mean":
        return [MISSING], distribution.mean[:, None]
    cells = [MISSING] if output.name == "median" else sorted(output.ids.allowed, key=float)
    if output.name == "cdf":
        return cells, np.stack([1 - distribution.chance_above(float(cell)) for cell in cells], axis=1)
    levels = _levels(output) if output.name == "quantile" else [0.5]
    return cells, distribution.quantiles[:, np.searchsorted(distribution.levels, levels)]


def sample_count(round_: Round, rules: Samples) -> int:
    """The same for all the round's model tasks, where they allow that."""
    everyones = [output.samples for task in round_.tasks for output in chosen_outputs(task) if output.samples]
    counts = shared_counts([rules, *everyones]) or shared_counts([rules])
    return min(max(_USUAL_SAMPLES, counts.start), counts.stop - 1)


def _levels(output: Output) -> Floats:
    levels = np.sort(np.array(output.ids.allowed, dtype=np.float64))
    margin = np.minimum(levels, 1 - levels)
    tail = margin[margin > 0].min(initial=_OUTERMOST_LEVEL)
    return np.where(margin > 0, levels, np.clip(levels, tail, 1 - tail))


def _can_be_made(output: Output) -> bool:
    if output.name in ("quantile", "cdf"):
        return not pl.Series(output.ids.allowed).cast(pl.Float64, strict=False).has_nulls()
    return output.name in ("mean", "median") or output.samples is not None
