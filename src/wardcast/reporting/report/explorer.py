"""Every model's fans over every series, packed so that a page can draw any pair."""

import base64
import math
import zlib
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from wardcast.data.forecasts import TASK_COLUMNS
from wardcast.reporting.charts.colours import STAND_IN, model_colour
from wardcast.reporting.charts.fans import EDGES, level
from wardcast.reporting.charts.series import (
    DAYS_OF_TASK,
    axis_ranges,
    fan_caption,
    fan_chart,
    fullest_series,
    histories_of,
    readable_stride,
    run_bands,
)
from wardcast.reporting.charts.style import specification, themed
from wardcast.reporting.ranking.standings import standings, task_scores
from wardcast.runs import Run
from wardcast.runtime.seeds import derive_seed

MOST_NUMBERS = 3_600_000  # about 3 bytes each in the page
_MOST_SERIES = 2000
_LEAST_SERIES = 8
_DROPPED_BITS = 11  # of a float32's 23, which leaves a forecast right to 1 part in 8,000


def explorer_data(run: Run) -> dict[str, Any]:
    """What explorer.js needs: the chart without data, and each series as compressed float32 arrays."""
    tasks, note = _sample(run)
    models, observed = standings(run, None).models, histories_of(run).join(tasks, on="series", how="semi")
    values, ranges = _values(run, tasks, models), axis_ranges(observed)
    days = tasks.select(DAYS_OF_TASK).to_numpy().T
    histories = observed.select(pl.exclude("series").to_physical().cast(pl.Float32)).to_numpy().T
    steps_of, packed = _rows_by_series(observed), []
    for name, own in _rows_by_series(tasks).items():
        steps = steps_of[name]
        numbers = np.concatenate([days[:, own], histories[:, steps], values[:, :, own]], axis=None, dtype=np.float32)
        view = {"range": ranges[name], "stride": readable_stride(*days[:, own])}
        packed.append({"name": name, "tasks": len(own), "steps": len(steps), **view, "numbers": _compressed(numbers)})
    names = [series["name"] for series in packed]
    first = fullest_series(run.scores.select("series", "observed").filter(pl.col("series").is_in(names)))
    widest = (0.0, max(top for _, top in ranges.values()))
    return {
        "specs": {
            scale: specification(themed(fan_chart(run, {"name": "rows"}, widest, scale == "log")))
            for scale in ("linear", "log")
        },
        "caption": fan_caption(run) + note,
        "edges": EDGES,
        "history": observed.drop("series").columns,
        "standIn": STAND_IN,
        "models": [{"name": model, "colour": model_colour(model)} for model in models],
        "series": packed,
        "first": names.index(first),
    }


def _rows_by_series(table: pl.DataFrame) -> dict[str, list[int]]:
    return dict(table.with_row_index().group_by("series", maintain_order=True).agg("index").iter_rows())


def _sample(run: Run) -> tuple[pl.DataFrame, str]:
    """The tasks that fit in a page, and a sentence on what was left out."""
    tasks = run.scores.select(*TASK_COLUMNS, "target_date").unique(TASK_COLUMNS).sort(TASK_COLUMNS)
    per_task, every, note = len(task_scores(run).models) * len(EDGES), tasks["series"].n_unique(), ""
    largest = int(tasks.group_by("series").len()["len"].to_numpy().max()) * per_task
    stride = math.ceil(largest * min(every, _LEAST_SERIES) / MOST_NUMBERS)
    if stride > 1:
        tasks = tasks.filter((pl.col("origin").rank("dense").over("series") - 1) % stride == 0)
        note += f" To keep the file small, it holds one origin in {stride}."
    steps = histories_of(run).group_by("series").len("steps")
    sizes = tasks.group_by("series").len().join(steps, on="series")
    sizes = sizes.with_columns(draw=pl.Series([derive_seed(0, "sample", name) for name in sizes["series"]]))
    numbers = pl.col("len").cast(pl.Int64) * per_task + 2 * pl.col("steps")
    fitting = sizes.sort("draw").filter((numbers.cum_sum() <= MOST_NUMBERS) | (pl.int_range(pl.len()) == 0))
    chosen = fitting.head(_MOST_SERIES)
    if chosen.height < every:
        note += f" To keep the file small, it holds a random {chosen.height:,} of the {every:,} series."
    return tasks.join(chosen, on="series", how="semi", maintain_order="left"), note


def _values(run: Run, tasks: pl.DataFrame, models: list[str]) -> NDArray[np.float32]:
    """Float32 of shape (models, edges + 1, tasks), NaN where there is none. The last plane marks the fallbacks."""
    planes = {quantile: EDGES.index(edge) for edge, quantile in run_bands(run).levels.items()}
    cells = (
        run.forecast_scan.filter(level().is_in(list(planes)), pl.col("model").is_in(models))
        .join(tasks.lazy().select(TASK_COLUMNS).with_row_index("task"), on=TASK_COLUMNS, build_side="force_right")
        .select(
            pl.col("model").cast(pl.Enum(models)).to_physical(),
            level().replace_strict(planes, return_dtype=pl.UInt8),
            "task",
            pl.col("value").clip(-1e30, 1e30).cast(pl.Float32),
            pl.col("fallback").is_not_null(),
        )
        .collect(engine="streaming")
    )
    model, plane, task, value, fallback = (column.to_numpy() for column in cells)
    rounded = (value.view(np.uint32) + (1 << _DROPPED_BITS - 1)) >> _DROPPED_BITS << _DROPPED_BITS
    values = np.full((len(models), len(EDGES) + 1, tasks.height), np.nan, np.float32)
    values[model, plane, task] = rounded.view(np.float32)
    values[model, -1, task] = fallback
    return values


def _compressed(numbers: NDArray[np.float32]) -> str:
    # Every number's first byte, then every second byte, and so on: bytes of one rank resemble each other.
    shuffled = numbers.astype("<f4").view(np.uint8).reshape(-1, 4).T
    return base64.b64encode(zlib.compress(shuffled.tobytes(), 3)).decode()
